"""An agency's files, given to the commands that run a scenario."""

import xml.etree.ElementTree as ET

import pytest
from agency import UTDF, written
from sheets import TIMING, workbook
from studies import shared_workers

import cosim
from cosim.building.plan_files import programs_of
from cosim.scenario.reader import read_scenario

SHEET = (
    "Intersection,Offset,Stage,Movement,Green,Yellow,All Red\n2,10,1,EB + WB,30,1,2\n2,10,2,NB + SB,14,4,2\n"
)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plans")
    return cosim.build(written(folder), out=folder / "out")


def starts_of_eastbound_green(built, plan, folder):
    """At signal 2, and the run's warnings."""
    events = written(
        folder, '<a><timedEvent type="SaveTLSSwitchTimes" source="2" dest="t.xml"/></a>', "t.add.xml"
    )
    options = ["--end", "200", "+a", str(events)]
    run = cosim.run(built, "none", plan=plan, sumo_options=options, out=folder / "run")
    switches = ET.parse(next(folder.rglob("t.xml"))).iter("tlsSwitch")
    ahead = (s for s in switches if s.get("fromLane") == "1_2_1" and s.get("toLane").startswith("2_3"))
    return sorted({float(s.get("begin")) for s in ahead} - {0}), run.summary["warnings"]


def test_a_timing_sheet_is_a_plan(built, tmp_path):
    starts, warnings = starts_of_eastbound_green(built, written(tmp_path, SHEET, "new.csv"), tmp_path)
    assert starts == [10, 63, 116, 169]
    assert any("new.csv, row 2, junction 2: Phase 1 has a yellow of 1 s" in warning for warning in warnings)


def test_a_time_that_a_sheet_lacks_is_named(built, tmp_path):
    plan = written(tmp_path, SHEET, "new.csv", no_yellow=("14,4,2", "14,,2"))
    oddities = programs_of(plan, read_scenario(built.config, ()))[1]
    assert "new.csv, row 3, junction 2: Phase 2 has no yellow. It gets 3 s." in oddities


TIMING_ALONE = UTDF[UTDF.index("[Timeplans]") :]
FILES = {
    "whole": UTDF,
    "timing alone": TIMING_ALONE,
    "the other signal's lanes alone": UTDF[: UTDF.index("Up Node,2")] + TIMING_ALONE,
}


@pytest.mark.parametrize("text", FILES.values(), ids=FILES)
def test_a_utdf_file_is_a_plan(text, built, tmp_path):
    plan = written(tmp_path, text, offset=("Offset,2,60", "Offset,2,70"))
    assert starts_of_eastbound_green(built, plan, tmp_path)[0] == [34, 114]


def test_the_files_own_timing_changes_nothing_and_another_does(built, tmp_path):
    plans = [written(tmp_path), written(tmp_path, SHEET, "new.csv")]
    with shared_workers():
        study = cosim.compare(
            built, plans=plans, seeds=1, sumo_options=["--end", "250"], out=tmp_path / "out"
        )
    rows = study.comparison.query("metric == 'travel_time_s' and group == 'all'").set_index("plan")
    assert rows["change_pct"]["city.csv"] == 0 != rows["change_pct"]["new.csv"]


def test_a_sheet_that_does_not_fit_is_refused(built, tmp_path):
    plan = workbook(tmp_path, Counts=[], Timing=TIMING, Lanes=[])
    with pytest.raises(cosim.InputError, match="times none of the signals"):
        cosim.run(built, plan=plan, out=tmp_path / "out")
    with pytest.raises(cosim.InputError, match="only a scenario that cosim build has made"):
        cosim.run("junction", plan=plan, out=tmp_path / "out")


@pytest.mark.parametrize("command", [cosim.run, cosim.compare, cosim.assess])
def test_a_source_in_place_of_a_scenario_points_to_build(command, tmp_path):
    sources = written(tmp_path), written(tmp_path, SHEET.replace(",", ";"), "new.csv"), workbook(tmp_path)
    for source, kind in zip(sources, ("a UTDF file", "a spreadsheet", "a spreadsheet"), strict=True):
        with pytest.raises(cosim.InputError, match=f"is {kind}, not a scenario.*cosim build"):
            command(source, out=tmp_path / "out")
