"""Scenarios as people save them give the tidy scenario's result, and are never written to."""

import gzip
import re
import shutil

import pandas as pd
import probes
import pytest
import scenes

import cosim
from cosim.scenario.reader import read_scenario
from cosim.scenario.staging import Stage

CONFIG, NET, ROUTES, ADDITIONAL = (f"scene.{kind}" for kind in ("sumocfg", "net.xml", "rou.xml", "add.xml"))


@pytest.fixture(scope="module")
def tidy(tmp_path_factory):
    vehicles = '<vType id="t"/>' + scenes.flow("Müller", 900, end_s=30, type="t") + scenes.car("=1+1", 40)
    config = scenes.road(tmp_path_factory.mktemp("tidy"), vehicles, phases=[("r", 45), ("G", 90)])
    return config, probes.run(config, "gentle", share=0.5).trips


@pytest.fixture
def folder(tidy, tmp_path):
    return shutil.copytree(tidy[0].parent, tmp_path / "s")


def assert_same(tidy, config, **options):
    pd.testing.assert_frame_equal(probes.run(config, "gentle", share=0.5, **options).trips, tidy[1])


def edit(path, old, new):
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new), "utf-8")


def configure(folder, xml):
    edit(folder / CONFIG, "</configuration>", xml + "</configuration>")


def snapshot(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.parametrize(
    ("declared", "codec"),
    [
        ("ISO-8859-1", "latin-1"),
        ("windows-1252", "cp1252"),
        ("UTF-16", "utf-16"),
        ("UTF-16", "utf-16-be"),
        ("UTF-8", "utf-8-sig"),
        ("UTF-8", "utf-16"),  # as Notepad saves it
        ("GB2312", "gb2312"),
    ],
)
def test_encodings_with_windows_line_ends(tidy, folder, declared, codec):
    for name in (CONFIG, NET, ROUTES, ADDITIONAL):
        text = re.sub(r"<\?xml.*?\?>", "", (folder / name).read_text("utf-8"))
        text = f'<?xml version="1.0" encoding="{declared}"?>\n{text}'
        (folder / name).write_bytes(text.replace("\n", "\r\n").encode(codec))
    assert_same(tidy, folder / CONFIG)


def test_gzipped_inputs(tidy, folder):
    edit(folder / ADDITIONAL, "</additional>", '<edgeData id="e" file="edges.xml"/></additional>')
    for name in (NET, ROUTES, ADDITIONAL):
        (folder / f"{name}.gz").write_bytes(gzip.compress((folder / name).read_bytes()))
        (folder / name).unlink()
        edit(folder / CONFIG, name, f"{name}.gz")
    assert_same(tidy, folder / CONFIG)


def test_loose_spellings_in_the_configuration(tidy, folder, monkeypatch):
    monkeypatch.setenv("ROADS", str(folder))
    (folder / "more types.xml").write_text("<additional/>")
    (folder / CONFIG).write_text(
        f'<sumoConfiguration><time><n v="${{ROADS}}/{NET}"/></time><r>{ROUTES}</r>'
        '<output><e value="0:02:00"/></output>'
        f'<a value="{ADDITIONAL} , more%20types.xml"/>'
        '<seed value=""/><g value="lost.xml"/></sumoConfiguration>'
    )
    assert_same(tidy, folder / CONFIG)


def test_includes_and_modest_entities(tidy, folder):
    (folder / "parts").mkdir()
    (folder / ADDITIONAL).rename(folder / "parts" / "signal.xml")
    (folder / "parts" / "all.xml").write_text('<additional><include href="signal.xml"/></additional>')
    (folder / ADDITIONAL).write_text('<additional><include href="parts/all.xml"/></additional>')
    edit(folder / ROUTES, '"in out"', '"&way;"')
    edit(folder / ROUTES, "<routes>", '<!DOCTYPE routes [<!ENTITY a "in"><!ENTITY way "&a; out">]><routes>')
    assert_same(tidy, folder / CONFIG)


@pytest.mark.parametrize("name", ["Köln & Bonn", "100% a,b", "a%20b", "run 12:30", "${HOME} 'q'"])
def test_odd_folder_names_for_input_and_output(tidy, folder, name):
    moved = folder.rename(folder.with_name(name))
    trips = moved.with_name(f"{name} out") / "mine.xml"
    assert_same(tidy, moved / CONFIG, out=trips.parent, sumo_options=["--tripinfo-output", trips])
    assert len(probes.trips_in(trips)) == len(tidy[1])


def test_all_that_a_scenario_would_write_goes_under_out(tidy, folder, tmp_path, monkeypatch):
    (folder / "sub").mkdir()
    (folder / "trips.xml").write_text("an earlier result")
    configure(
        folder,
        '<tripinfo-output value="trips.xml"/><log value="sub/log.txt"/><output-prefix value="TIME"/>'
        f'<summary value="{folder}/summary.xml"/><save-state.times value="10"/><verbose value="true"/>'
        '<device.ssm.probability value="1"/><fcd-output value="localhost:9"/>',
    )
    edit(
        folder / ADDITIONAL,
        "</additional>",
        '<inductionLoop id="a" lane="in_0" pos="9" file="loop.xml"/>'
        '<timedEvent type="SaveTLSStates" dest="tls.xml"/>'
        '<inductionLoop id="b" lane="in_0" pos="9" file="sub/loop.xml"/></additional>',
    )
    monkeypatch.chdir(folder)
    before = snapshot(folder)
    for path in [*before, folder]:
        path.chmod(0o555)
    assert_same(tidy, folder / CONFIG, out=tmp_path / "out")
    assert snapshot(folder) == before
    kept = {path.name for path in (tmp_path / "out" / "sumo").iterdir()}
    assert {
        "trips.xml",
        "log.txt",
        "summary.xml",
        "loop.xml",
        "tls.xml",
        "ssm.xml",
        "state_10.00.xml.gz",
    } < kept
    assert sum(name.endswith("loop.xml") for name in kept) == 2
    for path in [*before, folder]:
        path.chmod(0o755)


@pytest.mark.parametrize(
    "xml",
    [
        '<tripinfo-output value="t.csv.gz"/><output.column-separator value=","/>',
        '<tripinfo-output value="t.csv"/><output.column-header value="plain"/>',
        '<tripinfo-output value="t.csv"/><output.column-header value="full"/>',
        '<tripinfo-output value="t.csv"/><output.column-header value="none"/>',
        '<tripinfo-output value="t"/><output.format value="csv"/>',
        '<tripinfo-output value="t.parquet"/>',
        '<tripinfo-output value="NUL"/><output.format value="csv"/>',
        '<device.emissions.explicit value="nobody"/><device.tripinfo.explicit value="nobody"/>',
    ],
)
def test_the_scenarios_way_of_recording_trips_does_not_change_the_figures(tidy, folder, xml):
    configure(folder, xml)
    assert_same(tidy, folder / CONFIG)


def test_a_packed_trip_file_is_written_where_the_user_wants_it(folder, tmp_path):
    result = probes.run(folder / CONFIG, sumo_options=["--tripinfo-output", tmp_path / "t.xml.gz"])
    with gzip.open(tmp_path / "t.xml.gz") as file:
        assert set(probes.trips_in(file)) == set(result.trips["id"][result.trips["finished"]]) != set()


def test_random_is_ignored_with_a_warning(tidy, folder):
    configure(folder, '<random value="true"/>')
    assert_same(tidy, folder / CONFIG)
    assert "`random` is ignored" in probes.run(folder / CONFIG).summary["warnings"][0]


def test_the_seed_is_the_scenarios_unless_we_or_sumos_options_name_one(folder):
    configure(folder, '<seed value="5"/>')
    choices = ({}, {"seed": 6}, {"seed": 6, "sumo_options": "--seed 7"})
    assert [probes.run(folder / CONFIG, **c).summary["settings"]["seed"] for c in choices] == [5, 6, 7]


def test_options_win_over_the_configuration_and_name_files_from_the_current_folder(
    folder, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "more.xml").write_text(f"<routes>{scenes.car('extra', 1)}</routes>")
    options = "-e 30 +r more.xml --tripinfo-output=t.xml --error-log e.log --output-prefix my-"
    result = probes.run(folder / CONFIG, sumo_options=options)
    assert (result.summary["time"]["end_s"], len(result.trips)) == (30, 9)
    assert {path.name for path in tmp_path.glob("my-*")} == {"my-t.xml", "my-e.log"}


def test_an_output_may_not_overwrite_an_input(folder):
    before = snapshot(folder)
    with pytest.raises(cosim.InputError, match="one of the scenario's inputs"):
        probes.run(folder / CONFIG, sumo_options=["--fcd-output", folder / ROUTES])
    assert snapshot(folder) == before


def test_ids_stay_text_in_a_spreadsheet_and_come_back_as_they_were(tidy):
    result = probes.run(tidy[0])
    assert "\n'=1+1," in (result.folder / "trips.csv").read_text("utf-8")
    assert {"=1+1", "Müller.0"} < set(result.trips["id"])


def test_a_copy_without_links_stands_alone(tidy, folder, tmp_path):
    config = Stage(read_scenario(folder / CONFIG), tmp_path / "copy", link=False).write_configuration()
    shutil.rmtree(folder)
    assert_same(tidy, config)
