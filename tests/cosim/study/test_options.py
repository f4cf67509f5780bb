"""An option of `RunOptions` reaches every way of asking for a run. The warm-up stands for them all."""

import pytest
import studies

import cosim
from cosim.cli import main
from cosim.study.studyfile import read_study


def test_a_warm_up_reaches_the_runs_their_keys_the_study_file_and_the_report(config, tmp_path):
    whole = cosim.compare(config, "gentle", seeds=1, workers=1, out=tmp_path)
    (before,), words = whole.arms[0].pairs, ["compare", config, "--planner", "gentle", "--seeds", 1]
    with pytest.raises(SystemExit, match=r"^0$"):
        main(list(map(str, [*words, "--warm-up", 30, "--workers", 1, "--out", tmp_path])))
    warmed = cosim.StudyResult(tmp_path)
    assert len(studies.stored(tmp_path)) == 4
    (after,) = warmed.arms[0].pairs
    kept = whole.run(before.run).trips.query("depart_s - entry_wait_s >= 30")
    assert 0 < len(kept) < len(whole.run(before.run).trips)
    for key in (after.baseline, after.run):
        assert set(warmed.run(key).trips["id"]) == set(warmed.run(key).trajectories["id"]) == set(kept["id"])
    time_s = warmed.changes(warmed.arms[0]).value["all", "travel_time_s"]
    assert time_s == pytest.approx(kept["travel_time_s"].mean(), abs=1e-3)
    assert read_study(tmp_path / "repeat.toml").warm_up_s == 30
    assert "in the first 30 s are a warm-up" in cosim.report(tmp_path).read_text("utf-8")


@pytest.mark.parametrize("wrong", [-1, "soon", "nan", True, None])
def test_a_wrong_warm_up_is_refused(wrong):
    for command in (cosim.run, cosim.compare, cosim.assess):
        with pytest.raises(cosim.InputError, match=r"warm_up_s is .*number of seconds"):
            command("junction", warm_up_s=wrong)
