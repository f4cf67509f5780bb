import shutil

import pytest
import scenes
import studies

import cosim
from cosim.study.result import StudyResult


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    """An actuated crossing, with markup and formulas wherever a user gives a name."""
    home = tmp_path_factory.mktemp("study")
    flows = "".join(
        scenes.flow(f"={way}", None, end_s=150, route=way, probability=chance)
        for way, chance in (("WE", 0.2), ("NS", 0.08))
    )
    config = scenes.crossing(
        home / "plain", flows, options={"end": None}, netconvert=["--tls.default-type", "actuated"]
    )
    net = config.with_name("scene.net.xml")
    net.write_text(
        net.read_text().replace('tlLogic id="C"', 'tlLogic id="$\\x$"').replace('tl="C"', 'tl="$\\x$"')
    )
    config = config.rename(config.with_name("<img src=x onerror=alert(1)>$_^{$.sumocfg"))
    with studies.shared_workers():
        return cosim.compare(
            config, ["glosa", "gentle"], shares=[0.5, 1], seeds=2, workers=1, out=home / "out"
        )


@pytest.fixture
def copy(study, tmp_path):
    return StudyResult(shutil.copytree(study.folder, tmp_path / "copy"))


@pytest.fixture(scope="session")
def one_seed(tmp_path_factory):
    """A road with two lanes and no signal, and one seed."""
    home = tmp_path_factory.mktemp("one-seed")
    config = scenes.road(home / "road", studies.RANDOM_FLOW, lanes=2, options={"end": None})
    with studies.shared_workers():
        return cosim.compare(
            config, "gentle", settings={"cruise_mps": 10}, seeds=1, workers=1, out=home / "out"
        )
