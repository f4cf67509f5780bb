import os
import subprocess
import sys

import numpy as np
import psutil
import pytest
import scenes
import studies

import cosim
from cosim import api
from cosim.cli import main
from planners import Commands

COLUMNS = ["scenario", "planner", "share", "group", "metric"]
COLUMNS += ["baseline", "value", "change_pct", "low_pct", "high_pct"]


def cli(capsys, *words):
    with pytest.raises(SystemExit) as ended:
        main(list(map(str, words)))
    return ended.value.code, *capsys.readouterr()


def test_the_figures_are_those_of_single_runs(unbroken, config, tmp_path):
    result = cosim.StudyResult(unbroken)
    assert list(result.comparison) == COLUMNS
    changes = result.changes(result.arms[0])
    for column, planner in (("baseline", "none"), ("value", f"{unbroken.parent}/code/capped.py:Capped")):
        runs = [
            cosim.run(config, planner, share=0.5, seed=seed, out=tmp_path).summary for seed in (1, 2, 3, 4)
        ]
        for group in ("all", "equipped", "unequipped"):
            for metric in ("arrb_fuel_ml", "sumo_fuel_ml", "co2_g", "travel_time_s", "stops", "trips"):
                expected = np.mean([run[group][metric] for run in runs])
                assert changes.loc[(group, metric), column] == pytest.approx(expected, abs=1e-5)
    time = changes.loc[("equipped", "travel_time_s")]
    assert time.change_pct == pytest.approx(100 * (time.value / time.baseline - 1), abs=1e-3)
    assert time.change_pct > 0 and time.low_pct < time.change_pct < time.high_pct
    (warning,) = result.warnings
    assert "4 seeds are too few" in warning
    first, second = (result.run(pair.baseline).summary for pair in result.arms[0].pairs[:2])
    assert "trajectories.csv.gz" in set(first["files"]) - set(second["files"])
    assert first["settings"]["scenario"] == str(config)


def test_the_command_prints_the_table_and_writes_the_report(config, tmp_path, capsys, monkeypatch, no_report):
    monkeypatch.setattr(api, "_report", no_report)
    monkeypatch.chdir(tmp_path)
    before = {path: path.stat().st_mtime_ns for path in config.parent.iterdir()}
    words = [
        "compare",
        config,
        "--planner",
        "gentle",
        "--planner",
        "sumo-glosa",
        "--share",
        "50%",
        "--seeds",
        2,
    ]
    words += ["--set", "cruise_mps=9", "--workers", 1, "--", "--summary-output", "steps.xml", "--begin", 10]
    status, out, err = cli(capsys, *words)
    assert status == 0 and "remaining" in err and "Drawing the report" in err
    warnings = [line for line in err.splitlines(keepends=True) if "Warning" in line]
    (warning,) = warnings
    assert all(words in warning for words in ("2 seeds are too few", "gentle on", "sumo-glosa on"))
    (folder,) = (tmp_path / "results").iterdir()
    result = cosim.StudyResult(folder)
    fuel = result.changes(result.arms[0]).loc[("all", "dyno_fuel_ml")]
    table = out.splitlines()[2:13]
    assert table[0].split() == ["baseline", "all", "equipped", "unequipped"]
    measures = ["dyno", "ARRB", "SUMO", "VT-CPFM", "MOVES", "CO2", "travel", "stops", "distinct", "crawling"]
    assert [line.split()[0].strip(",") for line in table[1:]] == measures
    assert f"{fuel.change_pct:+.1f}% [{fuel.low_pct:+.1f}, {fuel.high_pct:+.1f}]" in table[1]
    assert max(map(len, table)) <= 100 and "collisions 0 (0)" in out
    assert (folder / "report.html").stat().st_size > 10_000

    # Options after -- reach every arm, and each run has its own copy of an output.
    assert {result.run(key).summary["time"]["begin_s"] for key in studies.stored(folder)} == {10}
    assert len(list(folder.glob("runs/*/sumo/steps.xml"))) == 6
    assert [path.name for path in tmp_path.iterdir()] == ["results"]
    assert {path: path.stat().st_mtime_ns for path in config.parent.iterdir()} == before

    assert cli(capsys, *words) == (0, out, "".join(["6 of 6 runs are already stored.\n", *warnings]))


class Idle:
    driving_model = "IDM"

    def plan(self, traffic):
        return Commands()


def test_a_swapped_driving_model_is_not_passed_off_as_the_planners_work(config, tmp_path, capsys):
    from cosim.cli.study_output import show

    result = cosim.compare(config, Idle(), seeds=2, workers=1, out=tmp_path)
    (arm,) = result.arms
    assert list(result.comparison)[:10] == COLUMNS
    assert not result.comparison.duplicated(COLUMNS[:5]).any()
    assert abs(result.changes(arm).loc[("all", "arrb_fuel_ml"), "change_pct"]) > 1
    assert (result.changes(arm, same_model=True)["change_pct"] == 0).all()
    assert "No car was advised" in result.warnings[0]
    show(result)
    assert "same driving model (IDM) with no planner" in capsys.readouterr().out


def test_a_study_does_not_write_over_the_users_own_report(config, tmp_path):
    (tmp_path / "report.html").write_text("for the council")
    with pytest.raises(cosim.InputError, match="would write over it"):
        cosim.compare(config, "gentle", seeds=1, out=tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["for the council"]


def test_no_process_of_a_local_study_opens_a_port(config, tmp_path):
    def ports(process):
        return {connection.laddr for connection in process.net_connections("inet")}

    coordinator, before = os.getpid(), ports(psutil.Process())

    class Looks:
        def plan(self, traffic):
            if traffic.time_s == 30:
                family = [psutil.Process(), psutil.Process().parent(), psutil.Process(coordinator)]
                self.opened = set().union(*map(ports, family)) - before
            return Commands()

        def counts(self):
            return {"ports": len(self.opened)}

    result = cosim.compare(config, Looks, seeds=1, workers=1, out=tmp_path)
    assert result.run(result.arms[0].pairs[0].run).summary["planner_counts"] == {"ports": 0}


def test_sweeps_scales_and_what_a_reader_must_be_warned_of(tmp_path, capsys):
    config = studies.light(
        tmp_path / "=city", scenes.flow("f", 900, end_s=90), end=90, **{"max-depart-delay": 2}
    )
    (tmp_path / "s.toml").write_text(
        'scenarios = "=city/scene.sumocfg"\nplanners = ["gentle", "sumo-glosa"]\nshares = [0, 1]\nseeds = 1\n'
        "scales = [1, 2]\nsettings = {range_m = 0.01}\nsweep = {cruise_mps = [3, 13]}"
    )
    status, out, _ = cli(capsys, "batch", tmp_path / "s.toml", "--workers", 1, "--out", tmp_path / "out")
    result = cosim.StudyResult(tmp_path / "out")
    table = result.comparison
    assert status == 0 and "gentle on =city/scene.sumocfg at 2x demand" in out and "100%, cruise_mps=3" in out
    assert list(table) == [*COLUMNS, "scale", "sweep", "doubts"]
    assert set(table["doubts"]) == {"; ".join(arm.doubts) for arm in result.arms}
    assert table.low_pct.isna().all() and result.warnings[0].startswith("One seed gives no interval")
    assert (table[table.share == 0].change_pct == 0).all()
    trips = table.query("metric == 'trips' and group == 'all'").groupby("scale").baseline.max()
    assert trips[2] > 1.2 * trips[1]
    assert (tmp_path / "out/comparison.csv").read_text().splitlines()[1].startswith(f"'=city/{config.name},")

    def warned(label, text):
        return any(label in warning and text in warning for warning in result.warnings)

    assert warned("0% equipped", "No car was equipped")
    assert warned("sumo-glosa on =city/scene.sumocfg, 100%", "No car was advised")
    assert warned("cruise_mps=3", "Unfinished trips count in no mean")
    assert warned("cruise_mps=3", "vehicles are unpaired")


def test_two_planners_each_get_their_own_module_of_one_name(config, tmp_path):
    for cap_mps in (5, 12):
        (tmp_path / f"v{cap_mps}").mkdir()
        (tmp_path / f"v{cap_mps}/tuning.py").write_text(f"CAP_MPS = {cap_mps}.0")
        source = "import tuning\n" + studies.PLANNER.replace("cap_mps=10.0", "cap_mps=tuning.CAP_MPS")
        (tmp_path / f"v{cap_mps}/mine.py").write_text(source)
    planners = [f"{tmp_path}/{version}/mine.py:Capped" for version in ("v5", "v12")]
    result = cosim.compare(config, planners, seeds=1, out=tmp_path / "out")
    assert [arm.settings["cap_mps"] for arm in result.arms] == [5, 12]
    slow, fast = (result.changes(arm).value["all", "travel_time_s"] for arm in result.arms)
    assert slow > 1.3 * fast
    assert not any(str(tmp_path) in folder for folder in sys.path)


def test_cars_that_take_another_route_are_counted(tmp_path, unbroken):
    from cosim.study.pairing import match, write_cars

    result = cosim.StudyResult(unbroken)
    trips = result.run(result.arms[0].pairs[0].baseline).trips.copy()
    write_cars(trips, tmp_path / "baseline.npy")
    trips["distance_m"] += np.where(trips.index < 2, 150, 8)
    trips.loc[3, "type"] = "lorry"
    write_cars(trips.iloc[::-1], tmp_path / "run.npy")
    assert match(tmp_path / "baseline.npy", tmp_path / "run.npy")[:3] == (len(trips), 1, 2)


def test_a_script_needs_no_main_guard_and_its_planner_gets_the_learned_model(tmp_path):
    (tmp_path / "script.py").write_text(
        "import cosim, planners\n"
        "print('started')\n"
        "class Mine:\n"
        "    senses = {'forecast'}\n"
        "    def plan(self, traffic):\n"
        "        self.known = int(traffic.forecast.known.any())\n"
        "        return planners.Commands(speed_cap_mps=traffic.speed_limit_mps / 2)\n"
        "    def counts(self):\n"
        "        return {'known': self.known}\n"
        "from cosim import api\n"
        "api._report = lambda *_: None\n"
        "cosim.compare('junction', Mine, seeds=1, sumo_options='--end 300', workers=1, out='out')\n"
    )
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "started\n", "")
    result = cosim.StudyResult(tmp_path / "out")
    (arm,) = result.arms
    assert result.signal_model(arm).is_file()
    assert result.run(arm.pairs[0].run).summary["settings"]["signals"] == arm.signals
    assert result.run(arm.pairs[0].run).summary["planner_counts"] == {"known": 1}


def test_a_scenario_that_sumo_rejects_is_one_line_in_the_users_terms(tmp_path, capsys):
    config = studies.light(tmp_path / "city", '<trip id="a" depart="0" from="in" to="nowhere"/>')
    status, out, err = cli(
        capsys, "compare", config, "--planner", "gentle", "--workers", 1, "--out", tmp_path / "out"
    )
    assert (status, out, len(err.splitlines())) == (2, "", 1)
    assert str(config.with_name("scene.rou.xml")) in err and "'nowhere'" in err
    assert not (tmp_path / "out").exists()
