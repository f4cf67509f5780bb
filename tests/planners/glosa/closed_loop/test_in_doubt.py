"""One car in SUMO, with a light whose timing is in doubt: each planner must drive as its own method does."""

from dataclasses import replace

import numpy as np
import pytest
import scenes
from probes import Probe, run

from planners.fuel import arrb_rates_mlps
from planners.glosa import Approach, solve
from planners.glosa.closed_loop.fuel_optimal import FuelOptimal
from planners.glosa.closed_loop.full_cycle import FullCycle
from planners.glosa.closed_loop.spatial import Ssop, Sssp, Tsop
from planners.glosa.closed_loop.thesis import Dddp, Ddp, Pessimistic, Pmp, Sdp

LIMIT_MPS, STEP_S = 14.0, 0.5
OPTIONS = {"step-length": STEP_S, "step-method.ballistic": "true"}
LATE_GREEN = [("r", 40), ("G", 60), ("y", 3)]


def road(folder, phases, vehicles=None):
    return scenes.road(
        folder / "s",
        vehicles or scenes.car("a"),
        phases=phases,
        limit_mps=LIMIT_MPS,
        before_m=280,
        options=OPTIONS,
    )


def drive(config, planner, doubt=None, **options):
    """The car's steps by time, and the tasks that the method got. `doubt` rewrites the forecast."""
    tasks, profile = [], planner.profile
    planner.profile = lambda task: tasks.append(task) or profile(task)

    def plan(traffic):
        if doubt:
            true = traffic.forecast
            opens_at_s, closes_at_s = true.opens_at_s.copy(), true.closes_at_s.copy()
            doubt(traffic.time_s, opens_at_s[0], closes_at_s[0])
            forecast = replace(true, opens_at_s=opens_at_s, closes_at_s=closes_at_s, adaptive=true.known)
            traffic = replace(traffic, forecast=forecast)
        return planner.plan(traffic)

    result = run(config, Probe(plan, planner.senses), trajectories=True, **options)
    assert not any(result.summary["safety"].values())
    return result.trajectories.set_index("time_s"), tasks


def may_open_from_24_s(now_s, opens_at_s, _closes_at_s):
    """Mostly early: the median is 28 s, the mean 29.5 s and the middle of the range 32 s."""
    if now_s < 40:
        opens_at_s[:, 0] = np.maximum(24 + 16 * np.linspace(0, 1, len(opens_at_s)) ** 2, now_s)


def problem_of(task, green_at_s, step_s=1.0):
    return Approach(
        distance_m=task.distance_m,
        speed_mps=task.speed_mps,
        exit_distance_m=LIMIT_MPS**2 / 2,
        exit_speed_mps=LIMIT_MPS,
        speed_limit_mps=LIMIT_MPS,
        max_accel_mps2=2,
        max_decel_mps2=2,
        time_weight=1.5,
        step_s=step_s,
        green_at_s=green_at_s,
    )


def first_speeds(steps):
    """The speeds driven in the 16 s after the first plan, and their times since it."""
    speed_mps = steps.speed_mps.iloc[: round(16 / STEP_S) + 1]
    return speed_mps.index.to_numpy() - speed_mps.index[0], speed_mps.to_numpy()


@pytest.mark.parametrize(("method", "aims_at", "at_s"), [(Pmp, np.median, 28), (Pessimistic, np.max, 40)])
def test_an_analytic_planner_aims_at_its_own_opening(tmp_path, method, aims_at, at_s):
    steps, (task, *_) = drive(road(tmp_path, LATE_GREEN), method(), may_open_from_24_s)
    opens_s = float(aims_at(task.opens_s))
    assert at_s < opens_s < at_s + 3  # the braking margin
    best = solve(problem_of(task, opens_s), "pmp").trajectory
    time_s, speed_mps = first_speeds(steps)
    assert speed_mps == pytest.approx(np.interp(time_s, best.time_s, best.speed_mps), abs=0.03)


@pytest.mark.parametrize(
    ("method", "name", "step_s", "within_mps"),
    [(Ddp, "ddp", 1, 0.03), (Dddp, "dddp", 2, 0.03), (Sdp, "sdp", 2, 0.6)],  # sdp's table rounds the forecast
)
def test_a_stochastic_planner_drives_its_own_solvers_answer(tmp_path, method, name, step_s, within_mps):
    planner = method()
    steps, (task, *_) = drive(road(tmp_path, LATE_GREEN), planner, may_open_from_24_s)
    times_s, counts = np.unique(step_s * np.rint(task.opens_s / step_s), return_counts=True)
    problem = problem_of(task, dict(zip(times_s.tolist(), counts / counts.sum(), strict=True)), step_s)
    best = solve(problem, name, objective="time", grid_mps2=0.25).trajectory
    time_s, speed_mps = first_speeds(steps)
    assert speed_mps == pytest.approx(np.interp(time_s, best.time_s, best.speed_mps), abs=within_mps)
    grid_steps = np.diff(speed_mps[time_s >= step_s]) / STEP_S / 0.25
    assert np.allclose(grid_steps, np.rint(grid_steps), atol=0.01) == (name != "ddp")
    assert ("tables_built" in planner.counts() and planner.counts()["tables_built"] > 0) == (name == "sdp")


@pytest.mark.parametrize(("method", "at_s"), [(FuelOptimal, 28), (Ssop, 28), (Tsop, 28), (Sssp, 40)])
def test_a_planner_for_fuel_first_plans_to_reach_the_line_at_its_own_opening(tmp_path, method, at_s):
    _, (task, *_) = drive(road(tmp_path, LATE_GREEN), method(), may_open_from_24_s)
    profile, time_s = method().profile(task), np.arange(0, 60, 0.01)
    driven_m = np.cumsum(np.interp(time_s, *profile)) * 0.01
    assert at_s < time_s[driven_m > task.distance_m + 0.5][0] < at_s + 5


@pytest.mark.parametrize("share", [0.25, 0.875])
def test_while_the_green_lasts_full_cycle_drives_the_trunk_of_its_solvers_policy(tmp_path, share):
    config = road(tmp_path, [("G", 60), ("y", 3), ("r", 25)])
    steps, (task, *_) = drive(config, FullCycle(), may_end_at_12_s(share))
    green_at_s, red_at_s = round(task.green.reopens_s[0]), int(task.green.red_s.min())
    problem = replace(problem_of(task, green_at_s), red_at_s={red_at_s: share, green_at_s - 1: 1 - share})
    best = solve(problem, "ddp", objective="time").trajectory
    time_s, speed_mps = (values[: round(10 / STEP_S)] for values in first_speeds(steps))
    assert speed_mps == pytest.approx(np.interp(time_s, best.time_s, best.speed_mps), abs=0.03)
    time_s = np.arange(20.0)  # also past the early end, where the branch for a red parts from it
    planned_mps = np.interp(time_s, *FullCycle().profile(task))
    assert planned_mps == pytest.approx(np.interp(time_s, best.time_s, best.speed_mps), abs=0.03)


def test_full_cycle_counts_the_yellow_only_where_the_car_gets_through(tmp_path):
    config = road(tmp_path, [("G", 60), ("y", 3), ("r", 25)])
    steps, (task, *_) = drive(config, FullCycle(), may_end_at_12_s(0.5))
    assert np.unique(task.green.red_s) + steps.index[0] == pytest.approx([12, 63], abs=STEP_S)


def test_fuel_optimal_burns_less_than_pmp_in_the_same_time(tmp_path):
    config = road(tmp_path, LATE_GREEN)
    least, smooth = (drive(config, planner)[0].speed_mps.to_numpy() for planner in (FuelOptimal(), Pmp()))
    least_ml, smooth_ml = (
        STEP_S * arrb_rates_mlps((v[1:] + v[:-1]) / 2, np.diff(v) / STEP_S).sum() for v in (least, smooth)
    )
    assert least_ml < 0.997 * smooth_ml  # the thesis too finds that a² stands in well for fuel
    assert len(least) == pytest.approx(len(smooth), abs=1 / STEP_S)
    assert least.min() > 2


def may_end_at_12_s(share):
    """In the other samples the green lasts until 60 s. After the early end, the next begins at 40 s."""

    def doubt(now_s, opens_at_s, closes_at_s):
        if now_s < 12:
            early = np.arange(len(opens_at_s)) < share * len(opens_at_s)
            closes_at_s[:, 0] = np.where(early, 12, 60)
            opens_at_s[:, 1] = np.where(early, 40, 88)
            closes_at_s[:, 1] = opens_at_s[:, 1] + 30

    return doubt


def test_full_cycle_eases_off_for_a_green_that_may_end_where_ddp_waits_for_the_yellow(tmp_path):
    config = road(tmp_path, [("G", 12), ("y", 3), ("r", 25), ("G", 60)])
    hedging, waiting = (drive(config, method(), may_end_at_12_s(0.875))[0] for method in (FullCycle, Ddp))
    assert waiting.speed_mps.loc[:12].min() == pytest.approx(LIMIT_MPS)
    assert hedging.speed_mps[12] < LIMIT_MPS - 2
    assert hedging.speed_mps.min() > waiting.speed_mps.min() + 0.5
    assert hedging.speed_mps.diff().min() > waiting.speed_mps.diff().min()


def test_full_cycle_eases_off_the_more_the_likelier_the_end_and_still_makes_a_green_that_lasts(tmp_path):
    config, speeds_mps = road(tmp_path, [("G", 60), ("y", 3), ("r", 25)]), []
    for share in (0.0, 0.25, 0.625, 0.875):
        steps, _ = drive(config, FullCycle(), may_end_at_12_s(share))
        speeds_mps.append(steps.speed_mps[12])
        assert steps.index[-1] < 45
    assert speeds_mps[0] == pytest.approx(LIMIT_MPS)
    assert (np.diff(speeds_mps) < -0.1).all()


@pytest.mark.parametrize("red_s", [25, 35, 45])
def test_seeing_only_the_colour_sssp_drives_alike_until_that_changes(tmp_path, red_s):
    """Both lights have 50 s of red in a cycle of 90 s. One has `red_s` of it left, and the other all."""
    early, late = (
        road(tmp_path / name, [("r", left_s), ("G", 37), ("y", 3), ("r", 50.5 - left_s)])
        for name, left_s in (("early", red_s), ("late", 50))
    )
    blind = [drive(config, Sssp(knows="colour"))[0].speed_mps for config in (early, late)]
    assert blind[0].loc[: red_s - 4].equals(blind[1].loc[: red_s - 4])
    assert blind[0].loc[:15].min() < LIMIT_MPS - 2
    assert blind[0].index[-1] < blind[1].index[-1] - 3
    told = [drive(config, Sssp())[0].speed_mps for config in (early, late)]
    assert not told[0].loc[:15].equals(told[1].loc[:15])
    assert Sssp(knows="colour").senses == {"signals"}


def test_seeing_only_the_colour_sssp_knows_the_timing_once_it_has_seen_a_change(tmp_path):
    config = road(tmp_path, [("G", 2), ("y", 3), ("r", 30), ("G", 25)])
    (_, seen), (_, told) = (drive(config, planner) for planner in (Sssp(knows="colour"), Ssop()))
    assert np.ptp(seen[0].opens_s) < 0.01
    assert seen[0].distance_m > 220
    waited_s = (told[0].distance_m - seen[0].distance_m) / LIMIT_MPS
    assert seen[0].opens_s[0] + waited_s == pytest.approx(told[0].opens_s[0], abs=STEP_S)


@pytest.mark.parametrize("method", [Pmp, Ddp, FullCycle, FuelOptimal, Ssop, Sssp, Tsop])
def test_without_queue_a_car_knows_only_of_the_vehicle_right_ahead(tmp_path, method):
    """Four unequipped cars stand at the red. A fifth still drives up to them, right ahead of ours."""
    waiting = "".join(scenes.car(f"q{n}", departPos=275 - 8 * n, departSpeed=0) for n in range(4))
    ours = '<vType id="ours" sigma="0" speedDev="0"/>' + scenes.car("a", type="ours")
    opens_s = {}
    for name, standing in (("empty", ""), ("queue", waiting)):
        config = road(tmp_path / name, LATE_GREEN, standing + scenes.car("ahead", departPos=140) + ours)
        for queue in (True, False):
            _, (task, *_) = drive(config, method(queue=queue), equip_types=["ours"])
            opens_s[name, queue] = task.opens_s[0]
    assert opens_s["queue", True] > opens_s["empty", True] + 4
    assert (
        opens_s["queue", False] == opens_s["empty", False] == pytest.approx(opens_s["empty", True], abs=0.5)
    )
    assert method(queue=False).senses - {"road", "onboard"} == {"signals", "forecast", "leader"}
