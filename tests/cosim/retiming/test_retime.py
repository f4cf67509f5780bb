"""`cosim retime` from end to end, in real SUMO."""

import shutil
import xml.etree.ElementTree as ET
from functools import cache

import numpy as np
import pytest
import scenes
from studies import on_loopback, quickly, shared_workers

import cosim
from cosim.cli import main
from cosim.report.retiming import page
from cosim.retiming import procedure, search
from cosim.study.change import paired_change

APART_M, LIMIT_MPS = 300, 13.89


def street(folder, kind="static"):
    """One way, eastbound, through the signals A and B. B turns red as A's platoon comes."""
    nodes, edges = '<node id="W" x="-200" y="0"/><node id="E" x="400" y="0"/>', ""
    roads, flows = (
        ["WA", "AB", "BE"],
        '<flow id="main" from="WA" to="BE" probability="0.2" end="600" departSpeed="max"/>',
    )
    programs = routes = ""
    for name, x, offset_s in (("A", 0, 0), ("B", APART_M, 52)):
        north, south = name.lower(), {"A": "c", "B": "d"}[name]
        nodes += f'<node id="{name}" x="{x}" y="0" type="traffic_light"/>'
        nodes += f'<node id="{north}" x="{x}" y="150"/><node id="{south}" x="{x}" y="-60"/>'
        roads += [north + name, name + south]
        flows += scenes.flow(name, None, end_s=600, probability=0.06, type=None, route=name)
        routes += f'<route id="{name}" edges="{north}{name} {name}{south}"/>'
        phases = [("rrGG", 27), ("rryy", 3), ("GGrr", 27), ("yyrr", 3)]
        programs += scenes.program(name, phases, offset_s=offset_s, kind=kind)
    edges = "".join(f'<edge id="{a}{b}" from="{a}" to="{b}" speed="{LIMIT_MPS}"/>' for a, b in roads)
    return scenes.scene(
        folder, nodes=nodes, edges=edges, routes=routes + flows, additionals=programs, options={"end": 600}
    )


@pytest.fixture(scope="module", autouse=True)
def short_searches():
    with pytest.MonkeyPatch.context() as patch, shared_workers():
        patch.setattr(search, "USUAL_RUNS", 5)
        yield


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    return street(tmp_path_factory.mktemp("street"))


@pytest.fixture(scope="module")
def result(config):
    return cosim.retime(config, min_cycle_s=60, max_cycle_s=60, out=config.parent / "out")


@cache
def plain_delay_s(config, seed, *words):
    trips = config.with_name("trips.xml")
    scenes.tool("sumo", "-c", config, "--end", -1, "--seed", seed, "--tripinfo-output", trips, *words)
    return np.mean(
        [float(t.get("timeLoss")) + float(t.get("departDelay")) for t in ET.parse(trips).iter("tripinfo")]
    )


def test_it_finds_the_green_wave(result):
    first, second = result.manifest.signals
    assert first.cycles_s == second.cycles_s == (60, 60)
    assert (second.offsets_s[1] - first.offsets_s[1]) % 60 == pytest.approx(APART_M / LIMIT_MPS, abs=7)
    through = result.movements.query("signal == 'B' and movement == 'EBT'").iloc[0]
    assert through["delay_s"] < through["baseline_delay_s"] / 3


def test_plain_sumo_shows_the_stated_gain_on_seeds_that_the_search_never_used(result, config):
    check = result.manifest.checks[0]
    seeds = [pair.seed for pair in check.arm.pairs]
    before, after = (
        np.mean([plain_delay_s(config, s, *words) for s in seeds]) for words in ((), ("+a", result.plan))
    )
    assert result.improved
    assert 100 * (after / before - 1) == pytest.approx(check.change("delay_s").pct, abs=1)
    assert len(seeds) == 5
    assert not {*seeds} & {*result.manifest.search_seeds}
    assert [one.arm.scale for one in result.manifest.checks] == [1, 0.9, 1.1]


def test_the_report_has_its_diagrams_and_says_who_loses(result):
    html = (result.folder / "report.html").read_text("utf-8")
    assert html.count('alt="Ring diagram') == 2
    assert "Time-space diagrams" in html
    assert "Delay clearly rises at" in html
    assert "pairs of plans from the same round" in html
    assert result.timing["Old Split"].tolist() == [27, 3, 27, 3] * 2


def test_it_warns_of_greens_that_are_too_short_to_walk_in(result):
    shortest_s = result.timing.query("Phase == '3'")["Split"].min()
    (warning,) = (line for line in result.warnings if "pedestrians" in line)
    assert shortest_s < 15
    assert f"{shortest_s:g} s at" in warning


@pytest.fixture
def briefly(monkeypatch):
    monkeypatch.setattr(procedure, "OTHER_DEMANDS", ())
    with quickly():
        yield


def test_the_plan_for_fuel_uses_no_more_than_the_plan_for_delay(result, config, tmp_path, briefly):
    shutil.copytree(result.folder, tmp_path / "out")
    frugal = cosim.retime(config, objective="fuel", min_cycle_s=60, max_cycle_s=60, out=tmp_path / "out")
    assert frugal.manifest.trials[: len(result.manifest.trials)] == result.manifest.trials
    assert frugal.manifest.trials[-1].objective == "fuel"
    for_fuel, for_delay = (one.manifest.checks[0].change("dyno_fuel_ml") for one in (frugal, result))
    assert for_fuel.value <= for_delay.value


def test_dask_finds_the_same_plan(result, config, tmp_path, briefly):
    with on_loopback(1, tmp_path / "dask") as cluster:
        asked = {"min_cycle_s": 60, "max_cycle_s": 60, "scheduler": cluster.scheduler_address}
        there = cosim.retime(config, seeds=2, out=tmp_path / "out", **asked)
    assert there.manifest.trials == result.manifest.trials
    assert there.plan.read_text() == result.plan.read_text()


def test_the_budget_buys_runs_at_the_time_of_the_first(config, tmp_path, monkeypatch, briefly):
    """A quarter of it is the model's. The race takes a third of the rest."""
    monkeypatch.setattr(search, "stored_duration_s", lambda folder: 60.0)
    for budget_min, trials, seeds in ((0.1, 1, 1), (16, 7, 2)):
        manifest = cosim.retime(config, budget_min=budget_min, seeds=2, workers=1, out=tmp_path).manifest
        assert (len(manifest.trials), len(manifest.search_seeds)) == (trials, seeds)
    assert "By chance alone, one run can put two equal plans" in page._ranking(manifest)


def test_with_a_share_both_plans_have_advised_cars(config, tmp_path, monkeypatch, briefly):
    monkeypatch.setattr(search, "USUAL_RUNS", 2)
    result = cosim.retime(config, share=0.5, seeds=2, out=tmp_path)
    runs = [cosim.RunResult(folder) for folder in (tmp_path / "runs").iterdir()]
    assert len(runs) == 2 + 2 * 2
    assert all(0.3 < run.trips["equipped"].mean() < 0.7 for run in runs)
    assert all(run.summary["commands"]["advised_cars"] for run in runs)
    assert result.manifest.checks[0].change("delay_s").pct < -20


def test_an_interrupted_search_keeps_its_best_plan_and_goes_on(config, tmp_path, monkeypatch, briefly):
    def interrupt(*_):
        raise KeyboardInterrupt

    def retime():
        return cosim.retime(config, lock="A", objective="fuel", favour="eb", seeds=3, out=tmp_path)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(search.Search, "_race", interrupt)
        retime()
    before, after = (
        [plain_delay_s(config, seed, *words) for seed in range(1, 6)]
        for words in ((), ("+a", tmp_path / "best-so-far.add.xml"))
    )
    assert paired_change(before, after).high < 0
    stored = {run: run.stat().st_mtime_ns for run in (tmp_path / "runs").iterdir()}
    result = retime()
    assert stored == {run: run.stat().st_mtime_ns for run in stored}
    assert result.manifest.checks[0].change("dyno_fuel_ml").high < 0
    assert [logic.get("id") for logic in ET.parse(result.plan).iter("tlLogic")] == ["B"]
    assert not (tmp_path / "best-so-far.add.xml").exists()


def test_a_plan_that_fails_its_check_is_not_handed_over(config, tmp_path, monkeypatch):
    best = search.Search.best

    def starved(self, *arguments):
        best(self, *arguments)
        return tuple(one._replace(spare_s=(0, 0, 44, 0)) for one in self.present)

    monkeypatch.setattr(search, "USUAL_RUNS", 0)
    monkeypatch.setattr(search.Search, "best", starved)
    result = cosim.retime(config, seeds=2, out=tmp_path)
    assert result.manifest.answer.startswith("Keep the present plan: none clearly beats it.")
    assert plain_delay_s(config, 1, "+a", result.plan) == plain_delay_s(config, 1)
    assert result.timing["Split"].equals(result.timing["Old Split"])


def test_signals_that_run_by_their_detectors_are_handed_back(tmp_path, capsys):
    config = street(tmp_path, "actuated")
    with pytest.raises(SystemExit, match=r"^0$"):
        main(["retime", str(config), "--out", str(tmp_path / "out")])
    said = capsys.readouterr()
    assert "Keep the present plan: none of its signals can be retimed." in said.out
    assert "its detectors set its cycle: A, B" in said.err
    handed_back = cosim.run(config, "none", share=0, plan=tmp_path / "out/plan.add.xml", out=tmp_path / "a")
    assert handed_back.trips.equals(cosim.run(config, "none", share=0, out=tmp_path / "b").trips)


@pytest.mark.parametrize(
    ("asked", "said"),
    [
        ({"objective": "noise"}, "--objective is 'noise'"),
        ({"lock": "A,Z"}, "--lock names 'Z'"),
        ({"min_cycle_s": 90, "max_cycle_s": 60}, "above --max-cycle"),
        ({"max_cycle_s": 12}, "safety times of signal 'A' take 16 s"),
        ({"favour": "up"}, "Give a direction of travel"),
        ({"budget_min": -1}, "--budget is -1"),
        ({"seeds": 1}, "two seeds or more"),
    ],
)
def test_wrong_input_is_refused_before_anything_is_written(asked, said, config, tmp_path):
    with pytest.raises(cosim.InputError, match=said):
        cosim.retime(config, out=tmp_path / "out", **asked)
    assert not (tmp_path / "out").exists()
