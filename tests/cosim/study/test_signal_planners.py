"""A signal planner is one more dimension of an arm, and its share of a change is told from that of advice."""

import tomllib
from pathlib import Path

import pandas as pd
import pytest
import scenes
import studies

import cosim
from cosim.cli.study_output import show
from cosim.simulation.spec import RunSpec
from cosim.study.jobs import Job

MAIN_ROAD_FIRST = """
import numpy as np
from planners import Switches

class MainRoadFirst:
    def __init__(self, main_s=45.0):
        self.main_s = main_s

    def switch(self, junctions):
        return Switches(end_s=junctions.green_start_s + np.where(junctions.green == 2, self.main_s, 8))
"""
PHASES = [("GGgrrrGGgrrr", 20), ("yyyrrryyyrrr", 3), ("rrrGGgrrrGGg", 20), ("rrryyyrrryyy", 3)]
TRAFFIC = '<vType id="bus" vClass="bus"/>' + "".join(
    f'<flow id="{route}" type="{kind}" route="{route}" end="300" period="exp({rate})" departSpeed="max"/>'
    for route, kind, rate in (
        ("WE", "steady", 0.2),
        ("EW", "steady", 0.05),
        ("NS", "steady", 0.07),
        ("SN", "bus", 0.03),
    )
)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("signals")
    scenes.crossing(folder / "scene", TRAFFIC, additionals=scenes.program("C", PHASES), options={"end": None})
    (folder / "mine.py").write_text(MAIN_ROAD_FIRST)
    (folder / "study.toml").write_text(
        'scenarios = ["scene/scene.sumocfg"]\nplanners = ["gentle", "none"]\nseeds = 2\ntrajectories_s = 0\n'
        'signal_planners = ["mine.py:MainRoadFirst", "scenario"]\n'
        "settings = { main_s = 48, accel_mps2 = 1 }\n"
    )
    with studies.shared_workers():
        return cosim.batch(folder / "study.toml", workers=1, out=folder / "out")


def test_each_planner_runs_under_each_signal_planner_against_the_scenarios_own_signals(study):
    both, signals, advice, nothing = study.arms
    assert [arm.planners for arm in study.arms] == [
        "mine.py:MainRoadFirst control with gentle",
        "mine.py:MainRoadFirst control",
        "gentle",
        "none",
    ]
    assert {arm.pairs[0].baseline for arm in study.arms} == {nothing.pairs[0].run}
    assert both.pairs[0].signals_only == signals.pairs[0].run
    assert len({arm.pairs[0].run for arm in study.arms}) == 4
    ran = study.run(both.pairs[0].run).summary["settings"]
    assert (ran["signal_settings"]["main_s"], ran["planner_settings"]["accel_mps2"]) == (48, 1)
    assert "signal_planner" not in study.run(advice.pairs[0].run).summary["settings"]
    assert set(study.comparison["signal_planner"]) == {"mine.py:MainRoadFirst", "scenario"}


def test_the_parts_multiply_to_the_whole(study):
    both, signals, *_ = study.arms
    whole, alone = (study.changes(arm).loc["all", "arrb_fuel_ml"] for arm in (both, signals))
    first, second = (study.part(both, part).loc["all", "arrb_fuel_ml"] for part in ("signals", "advice"))
    assert first.tolist() == alone.tolist()
    assert abs(second["change_pct"]) > 1
    assert (100 + first["change_pct"]) * (100 + second["change_pct"]) / 100 == pytest.approx(
        100 + whole["change_pct"]
    )


def test_side_roads_and_buses_are_seen_to_pay(study):
    arm = study.arms[1]
    changes = study.changes(arm)
    for side, key in (("baseline", "baseline"), ("value", "run")):
        runs = [study.run(getattr(pair, key)).trips for pair in arm.pairs]
        for group, ids in (("main_roads", "WE|EW"), ("side_roads", "NS|SN"), ("buses", "SN")):
            by_sumo_s = pd.Series(
                [trips["delay_s"][trips["id"].str.match(ids)].mean() for trips in runs]
            ).mean()
            # Roads leave out the time lost while pulling away beyond the line.
            assert (
                by_sumo_s - 5 * (group != "buses") - 1e-3
                < changes.loc[(group, "delay_s"), side]
                < by_sumo_s + 1e-3
            )
    assert changes.loc[("main_roads", "delay_s"), "change_pct"] < -30
    assert changes.loc[("side_roads", "delay_s"), "change_pct"] > 30
    assert ("pedestrians", "delay_s") not in changes.index


def test_the_report_and_the_terminal_tell_the_parts_apart(study, capsys):
    page = (study.folder / "report.html").read_text()
    advice_pct = study.part(study.arms[0], "advice").loc[("all", "dyno_fuel_ml"), "change_pct"]
    assert f"advice then gives {advice_pct:+.1f}%".replace("-", "−") in page
    assert all(words in page for words in ("advice adds", "side roads", "main_s=48"))
    show(study)
    printed = capsys.readouterr().out
    assert all(words in printed for words in ("the signals alone", "side roads", "buses"))
    assert max(map(len, printed.splitlines()[:-2])) <= 100


def test_a_changed_signal_planner_repeats_only_its_own_runs(study, tmp_path):
    from cosim.study.plan import plan_study
    from cosim.study.studyfile import read_study

    home = study.folder.parent
    stored = {path.name for path in (study.folder / "runs").iterdir()}
    assert tomllib.loads(study.manifest.repeat)["signal_planners"][0] == f"{home / 'mine.py'}:MainRoadFirst"
    assert plan_study(read_study(study.folder / "repeat.toml"), home, tmp_path / "a").jobs.keys() == stored
    (home / "mine.py").write_text(MAIN_ROAD_FIRST.replace(", 8)", ", 9)"))
    jobs = plan_study(read_study(home / "study.toml"), home, tmp_path / "b").jobs
    assert {key for key, job in jobs.items() if job.spec.signal_planner} == jobs.keys() - stored != set()


def test_only_sumos_actuation_needs_a_training_run_and_it_is_trained_on_itself(tmp_path):
    from cosim.study.definition import define
    from cosim.study.plan import plan_study

    for number, scenario in enumerate(("corridor-fixed", "corridor")):
        planners = {"signal_planners": ["actuated", "max-pressure"], "settings": {"by_sumo": True}}
        study = define({"scenarios": scenario, "seeds": 1} | planners)
        plan = plan_study(study, tmp_path, tmp_path / str(number))
        actuated, max_pressure = plan.arms
        assert plan.jobs[actuated.signals].spec.signal_planner == "actuated"
        assert max_pressure.signals is None


def test_a_signal_planners_file_travels_to_a_cluster(tmp_path):
    file, data = tmp_path / "mine.py", tmp_path / "plan.csv"
    spec = RunSpec(
        scenario=tmp_path / "s.sumocfg", signal_planner=f"{file}:Mine", signal_settings={"plan": str(data)}
    )
    moved = (
        Job(key="", label="", spec=spec, scenario="", data={str(data): data}).under(tmp_path / "there").spec
    )
    for path in (moved.signal_planner, moved.signal_settings["plan"]):
        assert Path(path).is_relative_to(tmp_path / "there")
