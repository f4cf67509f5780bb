"""The motorway planner and its sense in SUMO: what a driver would notice."""

import numpy as np
import pytest
from motorway_runs import assert_safe, emergency_brakings
from probes import Probe, change
from probes import run as run_scene
from scenes import car, road, scene

import cosim
from planners import Commands
from planners.motorway import Mpc

OPTIONS = {
    "step-length": 0.25,
    "step-method.ballistic": "true",
    "end": 200,
    "lanechange.overtake-right": "true",
}
LATERAL = {"lanes": {}, "sublanes": {"lateral-resolution": 0.8}, "slow changes": {"lanechange.duration": 3}}
STUBBORN = 'sigma="0" speedDev="0" lcKeepRight="0" lcSpeedGain="0" lcCooperative="0"'
TYPES = f"""
    <vType id="auto" carFollowModel="IDM" speedDev="0" tau="1.2"/>
    <vType id="lorry" vClass="truck" length="12" maxSpeed="20" {STUBBORN}/>
    <vType id="rude" maxSpeed="22" {STUBBORN.replace('lcSpeedGain="0"', 'lcSpeedGain="0" lcAssertive="3"')}/>
    <vType id="other" decel="7" {STUBBORN}/>"""
both_models = pytest.mark.parametrize("lateral", ["lanes", "sublanes"])


def auto(name="auto", lane=0, position_m=10, **more):
    return car(name, type="auto", departLane=lane, departPos=position_m, **more)


def lorry(lane, position_m):
    return car(f"lorry{lane}", type="lorry", departLane=lane, departPos=position_m)


def motorway(folder, vehicles, lanes, lateral="lanes"):
    options = OPTIONS | LATERAL[lateral]
    return road(
        folder / "s", TYPES + vehicles, lanes=lanes, limit_mps=30, before_m=800, after_m=700, options=options
    )


def lane_drop(folder, vehicles, lateral):
    """Two lanes, of which the right one ends after 700 m."""
    return scene(
        folder / "s",
        nodes='<node id="a" x="0" y="0"/><node id="b" x="700" y="0"/><node id="c" x="1200" y="0"/>',
        edges='<edge id="in" from="a" to="b" numLanes="3" speed="30"/>'
        '<edge id="out" from="b" to="c" numLanes="2" speed="30"/>',
        connections="".join(
            f'<connection from="in" to="out" fromLane="{i + 1}" toLane="{i}"/>' for i in (0, 1)
        ),
        routes=f'{TYPES}<route id="through" edges="in out"/>{vehicles}',
        options=OPTIONS | LATERAL[lateral],
    )


def drive(config, planner="mpc", **settings):
    """A safe run, and each vehicle's trajectory by time, with its lane index and its place on the road."""
    result = run_scene(config, planner, equip_types=["auto"], trajectories=True, settings=settings)
    assert_safe(result)
    rows = result.trajectories.set_index("time_s")
    rows["index"] = rows["lane"].str.rpartition("_")[2].astype(int)
    rows["x"] = rows.groupby("id")["lane_position_m"].transform("first") + rows["distance_m"]
    return result, dict(list(rows.groupby("id")))


def overridden(result):
    return (
        result.summary["commands"]["overridden_steps"]
        + result.summary["planner_counts"]["lane_changes_refused"]
    )


def test_the_check_of_safety_catches_a_braking_that_sumo_does_not_count(tmp_path):
    """SUMO counts only one at the full `emergencyDecel`. Here the leaders halve their speed in one step."""

    def crash_ahead(traci):
        for name in ("l0", "l1") if traci.simulation.getTime() == 10 else ():
            traci.vehicle.setEmergencyDecel(name, 100)
            traci.vehicle.setSpeedMode(name, 0)
            traci.vehicle.setSpeed(name, 14)

    leaders = [car(f"l{i}", type="other", departLane=i, departPos=70) for i in (0, 1)]
    config = motorway(tmp_path, "".join(leaders) + auto(), 2)
    result = run_scene(config, "mpc", equip_types=["auto"], trajectories=True, traci=crash_ahead)
    assert result.summary["safety"]["emergency_braking"] == 0
    assert set(emergency_brakings(result)["id"]) == {"auto"}
    with pytest.raises(AssertionError):
        assert_safe(result)


@both_models
def test_these_scenes_leave_nothing_to_chance_so_one_seed_stands_for_all(tmp_path, lateral):
    others = [car(kind, type=kind, departLane=0, departPos=m) for kind, m in (("rude", 560), ("other", 300))]
    config = lane_drop(tmp_path, lorry(2, 520) + "".join(others) + auto(lane=1, position_m=480), lateral)
    first, *rest = (
        run_scene(config, "mpc", equip_types=["auto"], trajectories=True, seed=n) for n in (1, 2, 3)
    )
    assert all(result.trajectories.equals(first.trajectories) for result in rest)


@pytest.mark.parametrize("lateral", LATERAL)
def test_it_overtakes_a_slow_lorry_without_slowing(tmp_path, lateral):
    result, paths = drive(motorway(tmp_path, lorry(0, 250) + auto(), 2, lateral))
    assert paths["auto"].index[-1] < paths["lorry0"].index[-1]
    assert paths["auto"]["speed_mps"].between(29, 30.01).all()
    assert overridden(result) == 0


def test_with_sublanes_it_follows_a_smooth_path_into_the_middle_of_the_next_lane(tmp_path):
    planner, places_m = Mpc(connected=False), []

    def plan(traffic):
        around = traffic.neighbours
        places_m.append(around.lanes_moved[0] * around.lane_width_m[0] + around.offset_m[0])
        return planner.plan(traffic)

    drive(motorway(tmp_path, lorry(0, 250) + auto(), 2, "sublanes"), Probe(plan, {"neighbours"}, "Krauss"))
    assert places_m[-1] == pytest.approx(3.2, abs=0.05)
    assert np.abs(np.diff(places_m, 2)).max() / 0.25**2 < 1.6


@both_models
def test_it_waits_at_its_own_time_gap_when_boxed_in(tmp_path, lateral):
    result, paths = drive(motorway(tmp_path, lorry(0, 200) + lorry(1, 200) + auto(), 2, lateral))
    own = paths["auto"].loc[:60]
    gap_m = (paths["lorry0"]["x"] - 12 - own["x"]).dropna()
    assert own["index"].nunique() == 1
    assert own["speed_mps"].iloc[-1] == pytest.approx(20, abs=0.1)
    assert 2.5 + 1.2 * 20 - 0.5 < gap_m.min() <= gap_m.iloc[-1] < 2.5 + 1.2 * 20 + 6
    assert own["speed_mps"].diff().min() / 0.25 > -2
    assert overridden(result) == 0


@both_models
def test_it_survives_a_cut_in(tmp_path, lateral):
    # The other driver leaves a lane that ends by the smallest gap it will take. A lorry has the third lane.
    rude = car("rude", type="rude", departLane=0, departPos=560)
    _, paths = drive(lane_drop(tmp_path, lorry(2, 520) + rude + auto(lane=1, position_m=480), lateral))
    own, other = paths["auto"], paths["rude"]
    cut_at_s = other.index[other["lane"] != "in_0"][0]
    assert 0 < other["x"][cut_at_s] - own["x"][cut_at_s] < 80
    assert own["speed_mps"].min() < 25
    assert own["speed_mps"].diff().min() / 0.25 >= -4.51


@both_models
def test_it_survives_a_leaders_hard_stop_and_drives_on(tmp_path, lateral):
    stop = '<stop lane="in_{}" endPos="700" duration="15"/>'
    leaders = [car(f"l{i}", inside=stop.format(i), type="other", departLane=i, departPos=110) for i in (0, 1)]
    result, paths = drive(motorway(tmp_path, "".join(leaders) + auto(position_m=60), 2, lateral))
    own = paths["auto"]
    assert paths["l0"]["speed_mps"].diff().min() / 0.25 < -6.5
    assert own["speed_mps"].min() < 0.5
    assert (paths["l0"]["x"] - 5 - own["x"]).min() > 2
    assert own["speed_mps"].iloc[-1] > 28
    assert result.summary["planner_counts"]["safety_overrides"] > 0


@both_models
@pytest.mark.parametrize("connected", [True, False])
def test_two_cars_do_not_take_the_same_gap(tmp_path, lateral, connected):
    vehicles = lorry(0, 250) + lorry(2, 250) + auto("right", 0) + auto("left", 2)
    result, paths = drive(motorway(tmp_path, vehicles, 3, lateral), connected=connected)
    right, left = paths["right"], paths["left"]
    together = (right["index"] - left["index"]) == 0
    assert (right["x"] - left["x"])[together].abs().min() > 7.5 + 0.7 * 1.2 * 20
    assert max(right.index[-1], left.index[-1]) < paths["lorry0"].index[-1]
    if connected and lateral == "lanes":  # with sublanes SUMO still trims the second car's change a little
        assert overridden(result) == 0


@both_models
def test_connected_cars_open_a_gap_for_a_slow_one_that_holds_others_up(tmp_path, lateral):
    # The gaps in the right lane are about 10 m too short for the slow car.
    right = [auto(f"right{i}", 0, 430 - 60 * i, speedFactor=0.75) for i in range(5)]
    left = [auto("slow", 1, 340, speedFactor=0.75), *(auto(f"fast{i}", 1, 220 - 60 * i) for i in range(3))]
    config = motorway(tmp_path, "".join(right + left), 2, lateral)
    result, paths = drive(config)
    assert paths["right1"].index[-1] < paths["slow"].index[-1] < paths["right2"].index[-1]
    assert paths["slow"]["index"].iloc[-1] == 0
    assert paths["right2"]["speed_mps"].diff().min() / 0.25 > -1.5
    assert result.summary["planner_counts"]["lane_changes_refused"] == 0
    assert paths["fast0"].index[-1] < drive(config, connected=False)[1]["fast0"].index[-1] - 5


@both_models
def test_it_leaves_a_lane_that_ends_in_good_time(tmp_path, lateral):
    result, paths = drive(lane_drop(tmp_path, auto("beside", 1) + auto(), lateral))
    own = paths["auto"]
    assert own["x"][own["lane"] == "in_0"].max() < 500
    assert own["speed_mps"].min() > 20
    assert result.summary["planner_counts"]["lane_changes"] > 0


def test_in_town_the_car_is_handed_back(tmp_path):
    config = road(tmp_path / "s", TYPES + auto(), lanes=2, phases=[("r", 60), ("G", 60)])
    result, _ = drive(config)
    assert result.summary["commands"]["commanded_steps"] == 0


def test_before_a_signal_the_car_is_handed_back(tmp_path):
    config = road(tmp_path / "s", TYPES + auto(), lanes=2, limit_mps=25, phases=[("r", 60), ("G", 60)])
    own = drive(config)[1]["auto"]
    assert own["asked_speed_mps"][own["x"] < 250].notna().all()
    assert own["asked_speed_mps"][own["x"].between(310, 499)].isna().all()


def with_ramps(folder, seeds, options, **settings):
    """Dense traffic magnifies a processor's last digits, so a share is judged over several seeds."""
    how = {"settings": settings, "until_empty": True, "trajectories": True, "sumo_options": options}
    return [cosim.run("motorway-ramps", "mpc", seed=seed, out=folder / str(seed), **how) for seed in seeds]


@both_models
def test_with_ramps_and_half_the_messages_lost_every_car_reaches_its_exit(tmp_path, lateral):
    options = [word for name, value in LATERAL[lateral].items() for word in (f"--{name}", value)]
    results = with_ramps(tmp_path, range(1, 5), ["--end", 60, *options], loss=0.5)
    for result in results:  # see the limits in docs/motorway.md
        assert_safe(result, cut_ins=lateral == "sublanes")
        assert set(result.trips["id"].str.partition(".")[0]) == {"through", "leaving", "joining"}
    share, stops = (0.015, 0.02) if lateral == "lanes" else (0.02, 0.1)
    commanded = sum(result.summary["commands"]["commanded_steps"] for result in results)
    assert sum(map(overridden, results)) < share * commanded
    assert np.mean([result.summary["all"]["stops"] for result in results]) <= stops


def test_connected_cars_that_must_wait_for_a_gap_on_the_on_ramp_are_not_handed_back(tmp_path):
    last_2_s_from_m, merged_by_plan = 274 - 2 * 40, []
    for result in with_ramps(tmp_path, range(1, 9), ["--end", 100]):
        assert_safe(result)
        steps, trips = result.trajectories, result.trips
        waiting = steps[steps["id"].isin(trips["id"][trips["equipped"]]) & (steps["lane"] == "merge_0")]
        assert waiting["asked_speed_mps"][waiting["lane_position_m"] < last_2_s_from_m].notna().all()
        merged_by_plan += waiting.groupby("id").tail(1)["asked_speed_mps"].notna().tolist()
    assert len(merged_by_plan) > 40
    assert np.mean(merged_by_plan) > 0.8


def test_platoons_at_ramps_do_not_make_cars_queue_so_they_have_less_delay_than_idm(tmp_path):
    how = {"until_empty": True, "sumo_options": ["--end", 200]}
    plain, planned = (
        [
            cosim.run("motorway-ramps", name, seed=n, out=tmp_path / f"{name}{n}", **how).summary
            for n in range(1, 6)
        ]
        for name in ("none", "mpc")
    )
    assert change(plain, planned, "delay_s").high < 0
    queueing = sum(summary["planner_counts"]["queueing_steps"] for summary in planned)
    assert queueing < 0.1 * sum(summary["commands"]["commanded_steps"] for summary in planned)


def test_the_nearest_vehicle_sensed_ahead_is_sumos_leader_across_joints_and_curves(tmp_path):
    errors_m = []

    def look(traffic):
        seen, leader = traffic.neighbours.vehicles, traffic.leader
        for row in np.flatnonzero(leader.gap_m < 100):
            match = (seen.car == row) & (seen.serial == leader.serial[row]) & (seen.lanes_left == 0)
            gap_m = (seen.ahead_m - seen.length_m)[match]
            errors_m.append(abs(gap_m[0] - leader.gap_m[row]) if len(gap_m) else np.inf)
        assert (np.diff(np.abs(seen.ahead_m))[np.diff(seen.car) == 0] >= 0).all()
        return Commands()

    probe = Probe(look, {"neighbours", "leader"})
    cosim.run("motorway-ramps", probe, seed=1, sumo_options=["--end", 130], out=tmp_path)
    assert len(errors_m) > 3000
    assert np.mean(np.array(errors_m) < 0.01) > 0.995
