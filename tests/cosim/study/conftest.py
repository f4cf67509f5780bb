import pytest
import studies

import cosim
from cosim import api


@pytest.fixture(autouse=True)
def no_report(monkeypatch):
    """Drawing takes longer than these studies do. Asking for this fixture gives the real function."""
    real = api._report
    monkeypatch.setattr(api, "_report", lambda folder, reporter: None)
    return real


@pytest.fixture(autouse=True)
def shared_workers():
    with studies.shared_workers():
        yield


@pytest.fixture(scope="session")
def config(tmp_path_factory):
    return studies.light(tmp_path_factory.mktemp("light"))


@pytest.fixture(scope="session")
def unbroken(config, tmp_path_factory):
    """The folder of `studies.study_file`, run in one go by one worker."""
    home = tmp_path_factory.mktemp("unbroken")
    with studies.quickly():
        return cosim.batch(studies.study_file(home, config), workers=1, out=home / "out").folder
