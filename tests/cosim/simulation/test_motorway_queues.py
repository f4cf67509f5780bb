"""The motorway planner at a bottleneck, and ahead of an emergency vehicle."""

import numpy as np
import pytest
from motorway_runs import assert_safe
from probes import run
from scenes import car, road, scene

from cosim.study.change import paired_change
from planners.motorway.zipper import following_mps2

SEEDS = range(1, 6)
OPTIONS = {"step-length": 0.5, "step-method.ballistic": "true", "end": 400}
STEADY = 'sigma="0" speedDev="0" lcKeepRight="0" minGapLat="0.1"'
AMBULANCE = f'<vType id="ambulance" vClass="emergency" speedFactor="1.5" maxSpeed="45" {STEADY}>{{}}</vType>'
BLUE_LIGHT = '<param key="has.bluelight.device" value="true"/>'


def traffic(per_hour, end_s):
    """SUMO's default drivers, at random times."""
    when = f'begin="0" end="{end_s}" period="exp({per_hour / 3600})"'
    return f'<flow id="car" route="through" {when} departLane="free" departSpeed="avg"/>'


def narrowing(folder, vehicles, lanes=(3, 2), zipper=False, limit_mps=28):
    """A road that loses its right lane, if any, after 700 m."""
    lost = lanes[0] - lanes[1]
    joints = [(i + lost, i) for i in range(lanes[1])] + [(0, 0)] * zipper
    return scene(
        folder / "s",
        nodes='<node id="a" x="0" y="0"/><node id="c" x="950" y="0"/>'
        f'<node id="b" x="700" y="0" type="{"zipper" if zipper else "priority"}"/>',
        edges=f'<edge id="in" from="a" to="b" numLanes="{lanes[0]}" speed="28"/>'
        f'<edge id="out" from="b" to="c" numLanes="{lanes[1]}" speed="{limit_mps}"/>',
        connections="".join(
            f'<connection from="in" to="out" fromLane="{i}" toLane="{j}"/>' for i, j in joints
        ),
        routes=f'<vType id="steady" {STEADY}/><route id="through" edges="in out"/>{vehicles}',
        options=OPTIONS,
    )


def change(before, after, metric):
    return paired_change(*([result.trips[metric].mean() for result in arm] for arm in (before, after)))


@pytest.mark.parametrize("zipper", [False, True])
def test_at_a_lane_drop_it_has_less_delay_and_hard_braking_than_the_default_driver(tmp_path, zipper):
    config = narrowing(tmp_path, traffic(6000, 80), zipper=zipper)
    seeds = SEEDS if zipper else range(1, 11)  # without one, the gain is no more than its spread by seed
    plain = [run(config, share=0, seed=seed) for seed in seeds]
    planned = [run(config, "mpc", seed=seed, trajectories=not zipper) for seed in seeds]
    assert change(plain, planned, "delay_s").high < 0
    assert change(plain, planned, "hard_braking_s").high < 0
    for result in planned:
        assert result.summary["planner_counts"]["queueing_steps"] > 0
        assert result.summary["safety"]["collisions"] == 0
    for result in [] if zipper else planned:  # at a zipper SUMO's drivers have the last 200 m
        assert_safe(result)


def test_nobody_is_stuck_behind_a_breakdown_beside_a_full_lane(tmp_path):
    stop = '<stop lane="in_0" endPos="500" duration="120"/>'
    broken = car("broken", inside=stop, departLane=0, departPos=490, departSpeed=0)
    config = narrowing(tmp_path, broken + traffic(3000, 60), lanes=(2, 2))
    for seed in SEEDS:
        result = run(config, "mpc", seed=seed, trajectories=True)
        assert_safe(result)
        assert result.trips.set_index("id")["waiting_s"].drop("broken").max() < 15


def test_a_car_that_is_handed_back_before_road_works_does_not_brake_hard_for_them(tmp_path):
    config = narrowing(tmp_path, car("auto"), lanes=(2, 2), limit_mps=14)
    assert run(config, share=0).trips["hard_braking_s"].sum() > 1
    assert run(config, "mpc").trips["hard_braking_s"].sum() < 1


def test_the_following_rule_is_sumos_safe_speed(tmp_path):
    random, errors_mps2 = np.random.default_rng(1), []

    def ask_sumo(traci):
        for name in traci.vehicle.getIDList():
            v, ahead_mps, gap_m = random.uniform((3, 0, 5), (25, 25, 60))
            a = following_mps2(v, ahead_mps, gap_m, 1.0, 4.5)
            if -4 < a < 2:
                errors_mps2.append(
                    a - (traci.vehicle.getFollowSpeed(name, v, gap_m, ahead_mps, 4.5) - v) / 0.5
                )

    run(road(tmp_path / "s", car("auto"), before_m=2500, options=OPTIONS), traci=ask_sumo)
    assert len(errors_mps2) > 30
    assert np.abs(errors_mps2).max() < 0.01


def ambulance_s(result):
    trip = result.trips.set_index("id").loc["ambulance"]
    return trip["travel_time_s"] - trip["entry_wait_s"]


def with_ambulance(folder, vehicles, depart_s, device="", options=None):
    vehicles = AMBULANCE.format(device) + vehicles
    vehicles += car("ambulance", depart_s, type="ambulance", departLane=2, departSpeed="avg")
    options = OPTIONS | (options or {})
    return road(folder / "s", vehicles, lanes=3, limit_mps=28, before_m=700, after_m=800, options=options)


def test_in_dense_traffic_an_ambulance_gets_through_sooner(tmp_path):
    config = with_ambulance(tmp_path, traffic(5000, 35), 30)
    planned = [run(config, "mpc", seed=seed, trajectories=True) for seed in SEEDS]
    for result in planned:
        assert_safe(result)
    for rival in ({"calm": True}, {"planner": "mpc", "settings": {"makes_way": False}}):
        others = [run(config, seed=seed, **rival) for seed in SEEDS]
        assert paired_change(*(list(map(ambulance_s, arm)) for arm in (others, planned))).high < 0


@pytest.mark.parametrize("settings", [{}, {"connected": False}, {"preset": "thesis"}])
def test_a_car_leaves_the_ambulances_lane_and_keeps_out_until_it_has_passed(tmp_path, settings):
    config = with_ambulance(tmp_path, car("auto", departLane=2, departPos=300), 0)
    result = run(config, "mpc", trajectories=True, settings=settings | {"rules": "american"})
    assert_safe(result)
    steps = result.trajectories
    assert steps["speed_mps"][(steps["id"] == "ambulance") & (steps["time_s"] > 8)].min() > 41
    assert steps["lane"][steps["id"] == "ambulance"].str.endswith("_2").all()


def test_with_sublanes_a_car_does_not_steer_back_into_the_rescue_lane(tmp_path):
    abreast = "".join(car(f"auto{i}", departLane=i, departPos=200, speedFactor=0.6) for i in range(3))
    options = {"lateral-resolution": 0.4, "device.bluelight.reactiondist": 200}
    config = with_ambulance(tmp_path, abreast, 0, BLUE_LIGHT, options)
    planned = [run(config, "mpc", seed=seed, trajectories=True) for seed in SEEDS]
    plain_s = [ambulance_s(run(config, share=0, seed=seed)) for seed in SEEDS]
    for result in planned:
        assert_safe(result)
    assert list(map(ambulance_s, planned)) == pytest.approx(plain_s, abs=1)
    assert np.median(plain_s) < 50  # behind the cars it takes 79 s; whether they leave room is up to chance
