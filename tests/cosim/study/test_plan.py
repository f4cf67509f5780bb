import gzip
import shutil
import subprocess
import sys
import tomllib
from itertools import count

import pytest
import studies

import cosim
from cosim.errors import InputError
from cosim.study import engine, keys
from cosim.study.definition import define
from cosim.study.plan import plan_study
from cosim.study.store import Store

FORECASTER = """
class Seer:
    senses = {"forecast"}
    def __init__(self, boldness=1.0): ...
    def plan(self, traffic): ...
"""


@pytest.fixture
def plan(tmp_path):
    numbers = count()

    def plan(scenarios="junction", base=tmp_path, **study):
        scratch = tmp_path / f"scratch{next(numbers)}"
        scratch.mkdir()
        return plan_study(
            define({"scenarios": scenarios, "planners": "gentle", "seeds": 2} | study), base, scratch
        )

    return plan


def runs(plan):
    return {pair.run for arm in plan.arms for pair in arm.pairs}


def baselines(plan):
    return {pair.baseline for arm in plan.arms for pair in arm.pairs}


def test_arms_share_a_baseline_exactly_when_scenario_seed_and_equipped_cars_are_the_same(plan):
    made = plan(
        planners=["gentle", "sumo-glosa"], shares=[0.2, 1], scales=[1, 1.5], sweep={"accel_mps2": [1, 2]}
    )
    assert (len(made.arms), len(runs(made)), len(baselines(made)), len(made.jobs)) == (12, 24, 8, 32)
    for arm in made.arms:
        for pair in arm.pairs:
            run, baseline = made.jobs[pair.run].spec, made.jobs[pair.baseline].spec
            assert vars(baseline) == vars(run) | {"planner": "none", "settings": {}}
            assert (run.share, run.seed) == (arm.share, pair.seed)


def test_one_training_run_serves_all_arms_of_a_scenario_and_its_seed_is_never_scored(plan, tmp_path):
    (tmp_path / "seer.py").write_text(FORECASTER)
    made = plan(
        ["junction", "corridor-fixed"],
        planners=["seer.py:Seer", "gentle"],
        shares=[0.5, 1],
        scales=[1, 2],
        seeds=[1, 1_000_003],
        sweep={"boldness": [1, 2]},
    )
    training_runs = {job.key: job for job in made.jobs.values() if job.is_training}
    assert [job.scenario for job in training_runs.values()] == ["junction"] * 2
    assert not {job.spec.seed for job in training_runs.values()} & set(made.study.seeds)
    for arm in made.arms:
        assert (arm.signals in training_runs) == ((arm.scenario, arm.planner) == ("junction", "seer.py:Seer"))


def test_a_setting_goes_to_the_planners_that_have_it_and_one_under_a_planners_name_wins(plan):
    settings = {"range_m": "200", "accel_mps2": 1, "gentle": {"accel_mps2": 2}}
    gentle, device = plan(planners=["gentle", "sumo-glosa"], settings=settings).arms
    assert (gentle.settings, device.settings) == ({"accel_mps2": 2, "cruise_mps": None}, {"range_m": 200})


@pytest.mark.parametrize(
    ("study", "cause"),
    [
        ({"scenarios": ["junction", "coridor"]}, "Did you mean 'corridor'"),
        ({"scenarios": "x" * 5000}, "Check the path|no scenario"),
        ({"planners": ["gentle", "gentel"]}, "Did you mean 'gentle'"),
        ({"planners": [3]}, "3 is not a planner"),
        ({"planners": "gone.py:Mine"}, "does not exist"),
        ({"settings": {"acel_mps2": 1}}, "Did you mean 'accel_mps2'"),
        ({"settings": {"seeds": 1}}, "above the first"),
        ({"sweep": {"scale": [1, 2]}}, "the key scales"),
        ({"settings": {"gentel": {"accel_mps2": 1}}}, "not among the planners. Did you mean 'gentle'"),
        ({"sweep": {"accel_mps2": [1, -1]}}, "accel_mps2 is -1"),
        ({"sweep": {"accel_mps2": []}}, "empty"),
        ({"sweep": {"accel_mps2": [1]}, "settings": {"accel_mps2": 2}}, "both set and swept"),
        ({"equip_types": "lorry"}, "no vehicle type 'lorry'"),
        ({"sumo_options": "--seed 3"}, "same seed"),
        ({"sumo_options": "--ennd 3"}, "Did you mean 'end'"),
        ({"signals": "gone.json"}, "gone.json"),
        ({"signals": {"junktion": "a.json"}}, "Did you mean 'junction'"),
    ],
)
def test_a_mistake_stops_the_study_before_anything_is_written(tmp_path, study, cause):
    with pytest.raises(InputError, match=cause):
        cosim.batch({"scenarios": "junction", "planners": "gentle"} | study, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_study_far_too_large_is_refused_under_a_cap_on_memory_and_time(tmp_path):
    values = list(range(1, 30_000))
    study = (
        f"scenarios = 'junction'\nplanners = 'gentle'\n[sweep]\naccel_mps2 = {values}\ncruise_mps = {values}"
    )
    (tmp_path / "huge.toml").write_text(study)
    capped = (
        "import resource as r; r.setrlimit(r.RLIMIT_DATA, (2**30, 2**30));"
        "r.setrlimit(r.RLIMIT_CPU, (30, 30));"
        "import os; os.environ['OPENBLAS_NUM_THREADS'] = '1';"
        "from cosim.cli import main; main(['batch', 'huge.toml'])"
    )
    done = subprocess.run([sys.executable, "-c", capped], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (2, "")
    assert "4,499,700,005 runs, and the limit is 100,000" in done.stderr


def test_keys_follow_the_content_of_a_scenario_and_not_its_place(plan, config, tmp_path):
    moved = shutil.copytree(config.parent, tmp_path / "else, where") / config.name
    before = plan(config).jobs.keys()
    assert plan(moved).jobs.keys() == before
    net = moved.with_name("scene.net.xml")
    net.write_text(net.read_text().replace('speed="13.89"', 'speed="13.88"'))
    assert not plan(moved).jobs.keys() & before


def test_keys_reach_files_that_other_files_include(plan, config, tmp_path):
    moved = shutil.copytree(config.parent, tmp_path / "moved") / config.name
    moved.with_name("scene.add.xml").write_text('<additional><include href="types.xml.gz"/></additional>')
    seen = []
    for length_m in (4, 5):
        types = f'<additional><vType id="van" length="{length_m}"/></additional>'
        moved.with_name("types.xml.gz").write_bytes(gzip.compress(types.encode()))
        seen.append(plan(moved).jobs.keys())
    assert not seen[0] & seen[1]


@pytest.mark.parametrize(
    "change",
    [
        {"calm": True},
        {"until_empty": True},
        {"scales": 2},
        {"sumo_options": "--end 50"},
        {"equip_types": "human"},
    ],
)
def test_every_option_that_changes_the_traffic_changes_every_key(plan, config, change):
    assert not plan(config, **change).jobs.keys() & plan(config).jobs.keys()


def test_what_cannot_change_a_run_keeps_its_key(plan):
    same = plan(settings={"accel_mps2": "1.5"}, time_limit_s=9, seeds=3, shares=[0.5, 1])
    assert plan().jobs.keys() < same.jobs.keys()


@pytest.mark.parametrize("edited", ["mine.py", "tables.py", "more/deep.py"])
def test_an_edit_to_a_planner_or_its_modules_renews_its_runs_and_keeps_the_baselines(plan, tmp_path, edited):
    (tmp_path / "more").mkdir()
    (tmp_path / "mine.py").write_text("class Mine:\n    def plan(self, traffic):\n        import tables\n")
    (tmp_path / "tables.py").write_text("from more import deep\n")
    (tmp_path / "more/deep.py").write_text("")
    before = plan(planners="mine.py:Mine")
    with (tmp_path / edited).open("a") as file:
        file.write("GAIN = 2\n")
    after = plan(planners="mine.py:Mine")
    assert baselines(after) == baselines(before) and not runs(after) & runs(before)


def test_an_edit_to_our_own_planners_renews_every_key(plan, tmp_path, monkeypatch):
    (tmp_path / "planners").mkdir()
    monkeypatch.setattr(keys, "__file__", str(tmp_path / "cosim/study/keys.py"))
    seen = []
    for text in ("GAIN = 1", "GAIN = 2"):
        (tmp_path / "planners/simple.py").write_text(text)
        seen.append(plan().jobs.keys())
    assert not seen[0] & seen[1]


def test_runs_made_while_our_source_changed_are_flagged_and_not_trusted_again(config, tmp_path, monkeypatch):
    study = {"scenarios": config, "planners": "none", "seeds": 2}
    monkeypatch.setattr(engine, "versions", lambda: keys.versions() | {"code": "edited"})
    result = cosim.batch(study, workers=1, out=tmp_path)
    assert "changed while the study ran" in result.warnings[0]
    assert not any(Store(tmp_path).has(pair.run) for pair in result.arms[0].pairs)


def test_the_stored_study_file_repeats_the_study_from_another_folder(plan, config, tmp_path):
    shutil.copytree(config.parent, tmp_path / "city")
    (tmp_path / "capped.py").write_text(studies.PLANNER)
    (tmp_path / "extra.xml").write_text("<additional/>")
    made = plan(
        ["city/scene.sumocfg", "junction"],
        planners=["capped.py:Capped", "gentle"],
        seeds=[7, 3],
        calm=True,
        sumo_options="+a=extra.xml",
        settings={"capped.py:Capped": {"cap_mps": 9}},
        sweep={"cruise_mps": [None, 12.5]},
    )
    again = plan(base=config.parent, **tomllib.loads(made.repeat()))
    assert list(again.jobs) == list(made.jobs)
