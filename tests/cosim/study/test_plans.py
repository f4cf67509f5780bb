"""A timing plan as an arm, against plain sumo, and the change between any two arms."""

import tomllib
import xml.etree.ElementTree as ET

import numpy as np
import pytest
import scenes
import studies

import cosim
from cosim.cli import main
from cosim.study.definition import define
from cosim.study.engine import Engine
from cosim.study.executors.portable import dump_job, load_job
from cosim.study.jobs import rootless
from cosim.study.plan import plan_study
from cosim.study.progress import ProgressReporter

SEEDS = (1, 2, 3)


def plan_file(path, red_s, signal="mid", state="{}", kind="static"):
    phases = "".join(
        f'<phase state="{state.format(colour)}" duration="{seconds}" minDur="3" maxDur="{seconds}"/>'
        for colour, seconds in (("r", red_s), ("G", 30), ("y", 3))
    )
    logic = f'<tlLogic id="{signal}" programID="new" type="{kind}" offset="0">{phases}</tlLogic>'
    path.write_text(f"<additional>{logic}</additional>")
    return path


@pytest.fixture(scope="module")
def plans(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plans")
    return [plan_file(folder / f"red{red_s}.add.xml", red_s) for red_s in (10, 40)]


@pytest.fixture(scope="module")
def study(config, plans):
    words = ["compare", config, "--plan", plans[0], "--plan", plans[1], "--seeds", len(SEEDS), "--workers", 1]
    with studies.quickly(), pytest.raises(SystemExit, match=r"^0$"):
        main(list(map(str, [*words, "--out", plans[0].parent / "out"])))
    return cosim.StudyResult(plans[0].parent / "out")


def by_plain_sumo(config, folder, *options):
    """Travel time and CO2 of a trip, as the mean over the seeds."""
    means = []
    for seed in SEEDS:
        output = ("--device.emissions.probability", 1, "--tripinfo-output", folder / "trips.xml")
        scenes.tool("sumo", "-c", config, "--seed", seed, *output, *options)
        trips = [trip.attrib | trip[0].attrib for trip in ET.parse(folder / "trips.xml").getroot()]
        rows = [(float(t["duration"]) + float(t["departDelay"]), float(t["CO2_abs"]) / 1000) for t in trips]
        means.append(np.mean(rows, axis=0))
    return np.mean(means, axis=0)


def test_each_plan_and_the_change_between_two_agree_with_plain_sumo(study, config, plans, tmp_path):
    own, short, long = (by_plain_sumo(config, tmp_path, *o) for o in ((), ("+a", plans[0]), ("+a", plans[1])))
    assert short[0] < own[0] < long[0]
    assert [arm.planners for arm in study.arms] == ["plan red10.add.xml", "plan red40.add.xml"]
    tables = *map(study.changes, study.arms), study.between(*study.arms)
    for table, before, after in zip(tables, (own, own, short), (short, long, long), strict=True):
        found = table.loc["all"].loc[["travel_time_s", "co2_g"]]
        assert found["baseline"].tolist() == pytest.approx(before, rel=1e-4)
        assert found["value"].tolist() == pytest.approx(after, rel=1e-4)
        assert found["change_pct"].tolist() == pytest.approx(100 * (after / before - 1), abs=0.01)
        assert ((found["low_pct"] < found["change_pct"]) & (found["change_pct"] < found["high_pct"])).all()


def test_the_engine_pairs_any_two_arms_and_does_no_run_twice(study, config, plans):
    """As the page on the architecture shows it."""
    stored, common = (
        studies.stored(study.folder),
        define({"scenarios": config, "planners": "none", "shares": 0}),
    )
    with Engine(common, config.parent, 1, None, ProgressReporter(quiet=True)) as engine:
        engine.open(study.folder)
        first, second = engine.arms(plans=plans, seeds=SEEDS)
        (arm,) = engine.run([second.against(first)], "Trying two plans")
        delay = engine.paired(arm).change("delay_s")
        _, findings = engine.examine([arm])
    expected = study.between(*study.arms).loc["all", "delay_s"].tolist()
    assert [delay.baseline, delay.value, *delay.percents] == pytest.approx(expected, abs=1e-5)
    assert "few_seeds" in {one.code for one in findings} and studies.stored(study.folder) == stored


def test_a_single_run_takes_a_plan_too(study, config, plans, tmp_path):
    run = cosim.run(config, "none", share=0, seed=1, plan=plans[0], out=tmp_path)
    assert run.trips.equals(study.run(study.arms[0].pairs[0].run).trips)


def test_advice_under_a_plan_is_told_from_the_plan(config, plans, tmp_path):
    study = cosim.compare(
        config, ["none", "gentle"], plans=[None, plans[0]], seeds=2, workers=1, out=tmp_path
    )
    nothing, _, plan, both = study.arms
    assert both.planners == "plan red10.add.xml with gentle"
    assert study.between(nothing, both).equals(study.changes(both))
    assert study.between(plan, both).equals(study.part(both, "advice"))
    assert study.changes(plan).equals(study.part(both, "signals"))
    with pytest.raises(cosim.InputError, match="not an arm of this study"):
        study.between(plan, "gentle")


@pytest.mark.parametrize(("wrong", "named"), [({"signal": "J7"}, "'J7'"), ({"state": "{}rr"}, "'mid'")])
def test_a_plan_for_another_network_is_refused_with_the_signal(config, tmp_path, wrong, named):
    plan = plan_file(tmp_path / "other.add.xml", 10, **wrong)
    for command, given in ((cosim.compare, {"plans": plan}), (cosim.run, {"plan": plan})):
        with pytest.raises(cosim.InputError, match=rf"other\.add\.xml does not fit.*signal {named}"):
            command(config, out=tmp_path / "out", **given)
    assert not (tmp_path / "out").exists()


def planned(config, folder, **keys):
    scratch = folder / f"scratch{len(list(folder.iterdir()))}"
    return plan_study(define({"scenarios": config, "seeds": 1} | keys), folder, scratch)


def test_keys_follow_a_plans_content_and_the_stored_study_file_finds_it(config, tmp_path):
    for name, red_s in (("a.xml", 10), ("same.xml", 10), ("other.xml", 11)):
        plan_file(tmp_path / name, red_s)
    first, same, other = (
        planned(config, tmp_path, plans=name) for name in ("a.xml", "same.xml", "other.xml")
    )
    assert first.jobs.keys() == same.jobs.keys()
    assert first.jobs.keys() & other.jobs.keys() == {first.arms[0].pairs[0].baseline}
    (tmp_path / "elsewhere").mkdir()
    again = planned(config, tmp_path / "elsewhere", **tomllib.loads(first.repeat()))
    assert again.jobs.keys() == first.jobs.keys()


def test_an_actuated_plan_is_learned_from_and_travels_to_a_cluster(config, tmp_path):
    text = plan_file(tmp_path / "a.xml", 10, kind="actuated").read_text()
    made = planned(config, tmp_path, plans=["scenario", "a.xml"], planners="glosa")
    (tmp_path / "a.xml").write_text("edited meanwhile")
    own, actuated = made.arms
    assert own.signals is None
    for job in (made.jobs[actuated.signals], made.jobs[actuated.pairs[0].run]):
        there = {tmp_path / "there" / rootless(path): path for path in job.files()}
        assert there[load_job(dump_job(job), tmp_path / "there").spec.plan].read_text() == text


def test_advice_that_nobody_gets_is_not_blamed_for_crawling(tmp_path):
    """On this slow road, a car crawls for long only if no red light breaks its trip."""
    sizes = {"limit_mps": 4.0, "before_m": 45, "after_m": 45}
    config = scenes.road(tmp_path / "s", scenes.car("a"), phases=[("r", 30), ("G", 60)], **sizes)
    plan = plan_file(tmp_path / "green.add.xml", red_s=3)
    result = cosim.compare(config, "none", shares=0, plans=plan, seeds=1, workers=1, out=tmp_path / "out")
    crawl = result.changes(result.arms[0]).loc[("all", "crawl_s")]
    assert crawl["value"] > crawl["baseline"] + 15
    assert not [text for text in result.warnings if "crawling" in text]
