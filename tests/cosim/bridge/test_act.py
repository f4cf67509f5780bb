"""Commands are followed where they can be, and do no harm where they cannot."""

import libsumo
import numpy as np
import probes
import pytest
import scenes

from planners import CarMemory, Commands
from planners.signals.lights import Colour

ODD = np.array([np.nan, np.inf, -np.inf, -5, 0, 1e300, 1e-12])
RANGES = {"speed_cap_mps": (0, 20), "speed_mps": (0, 25), "lane": (-1, 3), "lateral_move_m": (-0.5, 0.5)}
SEEDS = (1, 2, 3, 4)  # of the traffic and of the commands
HARMS = ("collisions", "emergency_stops", "emergency_braking", "teleports", "red_lights_run")


class Wild:
    """Gives each car senseless commands, and new ones every few seconds."""

    senses = frozenset({"signals"})

    def __init__(self, seed, fields):
        self._random, self._fields = np.random.default_rng(seed), fields
        self._memory = CarMemory(**dict.fromkeys(fields, np.nan))
        self.hard_steps = 0  # in which a car braked beyond its normal rate, and not for a closed signal

    def plan(self, traffic):
        random, cars = self._random, len(traffic.ids)
        at_closed_line = (traffic.signals.colour[:, 0] >= Colour.YELLOW) & (
            traffic.signals.distance_m[:, 0] < 2
        )
        self.hard_steps += np.sum((-traffic.accel_mps2 > traffic.max_decel_mps2 + 0.05) & ~at_closed_line)
        self._memory.follow(traffic.serial)
        for name in self._fields:
            new = np.where(
                random.random(cars) < 0.3, random.choice(ODD, cars), random.uniform(*RANGES[name], cars)
            )
            new[random.random(cars) < 0.3] = np.nan
            changed = random.random(cars) < traffic.step_s / 3
            self._memory[name][changed] = new[changed]
        return Commands(
            **{name: self._memory[name] for name in self._fields}, activity=random.choice(ODD, cars)
        )


def busy_crossing(folder, options, **rest):
    per_hour = {"WE": 500, "EW": 400, "WN": 100, "ES": 100, "NS": 300, "SN": 200, "SE": 100, "NE": 80}
    flows = "".join(
        scenes.flow(way, n, end_s=250, route=way, departLane="best") for way, n in per_hour.items()
    )
    options = {"end": 300, "collision.check-junctions": "true", **options}
    return scenes.crossing(folder, flows, lanes=2, options=options, **rest)


def speeds(config, command, **options):
    """The speed of the first car in each step."""
    seen = []

    def plan(traffic):
        seen.append(traffic.speed_mps[0])
        return command(traffic)

    result = probes.run(config, plan, **options)
    return np.array(seen), result


def everyone(field, value):
    return lambda traffic: Commands(**{field: np.full(len(traffic.ids), value)})


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    ("options", "kind"),
    [
        ({}, "traffic_light"),
        ({"step-length": 0.5, "step-method.ballistic": "true"}, "traffic_light"),
        ({"step-length": 0.2, "end": 200}, "traffic_light"),
        ({}, "priority"),
    ],
)
def test_wild_commands_do_no_harm_at_a_busy_crossing(tmp_path, seed, options, kind):
    """Without an all-red, the last left turn makes cross traffic brake hard even if nobody is commanded."""
    config = busy_crossing(tmp_path / "s", options, kind=kind, netconvert=["--tls.allred.time", "2"])
    summary = probes.run(config, Wild(seed, ["speed_cap_mps", "speed_mps", "lane"]), seed=seed).summary
    assert {harm: summary["safety"][harm] for harm in HARMS} == dict.fromkeys(HARMS, 0)
    assert summary["all"]["trips"] > 40
    assert summary["commands"]["overridden_steps"] > 100


@pytest.mark.parametrize("seed", [7, 8, 9])
def test_wild_commands_among_sublanes_run_no_red_light_and_strand_nobody(tmp_path, seed):
    """They can cause side collisions there, as the manual says."""
    config = busy_crossing(tmp_path / "s", {"step-length": 0.5, "lateral-resolution": 0.8})
    summary = probes.run(config, Wild(seed, ["speed_cap_mps", "speed_mps", "lane"]), seed=seed).summary
    assert (summary["safety"]["red_lights_run"], summary["safety"]["emergency_stops"]) == (0, 0)
    assert summary["all"]["trips"] > 40
    assert summary["commands"]["overridden_steps"] > 100


@pytest.mark.parametrize("seed", SEEDS)
def test_wild_sideways_moves_cause_no_collision_and_no_missed_turn(tmp_path, seed):
    config = busy_crossing(tmp_path / "s", {"step-length": 0.2, "lateral-resolution": 0.8, "end": 150})
    safety = probes.run(config, Wild(seed, ["lateral_move_m"]), seed=seed).summary["safety"]
    assert (safety["collisions"], safety["emergency_stops"], safety["red_lights_run"]) == (0, 0, 0)


def test_wild_lane_requests_make_nobody_brake_hard(tmp_path):
    config = busy_crossing(tmp_path / "s", {"step-length": 0.2, "end": 200})
    planners = {seed: Wild(seed, ["lane"]) for seed in SEEDS}
    for seed, wild in planners.items():
        summary = probes.run(config, wild, seed=seed).summary
        assert summary["commands"]["lane_requests"] > 100
        assert [summary["safety"][harm] for harm in HARMS] == [0] * len(HARMS)
    assert [wild.hard_steps for wild in planners.values()] == [0] * len(SEEDS)


@pytest.mark.parametrize("ballistic", ["true", "false"])
@pytest.mark.parametrize("step_s", [0.1, 1])
def test_wild_speeds_never_run_a_red_or_brake_beyond_normal(tmp_path, step_s, ballistic):
    """At ballistic steps of 1 s, a sudden stop for yellow can leave the next car under its minimum gap."""
    only_contact = {"collision.mingap-factor": 0} if (step_s, ballistic) == (1, "true") else {}
    config = scenes.road(
        tmp_path / "s",
        scenes.flow("f", 600, end_s=250),
        before_m=150,
        after_m=50,
        phases=[("G", 11), ("y", 3), ("r", 7)],
        options={
            "end": 300 if step_s == 1 else 200,
            "step-length": step_s,
            "step-method.ballistic": ballistic,
            **only_contact,
        },
    )
    for seed in SEEDS:
        wild = Wild(seed, ["speed_cap_mps", "speed_mps"])
        summary = probes.run(config, wild, seed=seed).summary
        assert [summary["safety"][harm] for harm in HARMS] == [0] * len(HARMS), seed
        assert summary["all"]["trips"] > (20 if step_s == 1 else 13)
        assert wild.hard_steps == 0, seed


def test_a_car_that_ignores_red_is_counted(tmp_path):
    rogue = '<vType id="rogue" sigma="0" jmDriveAfterRedTime="300"/>' + scenes.car("a", type="rogue")
    result = probes.run(scenes.road(tmp_path / "s", rogue, phases=[("G", 5), ("r", 200)]))
    assert result.summary["safety"]["red_lights_run"] == 1


@pytest.mark.parametrize("model", ["Krauss", "IDM", "CACC"])
@pytest.mark.parametrize("field", ["speed_cap_mps", "speed_mps"])
def test_every_driving_model_follows_a_feasible_command_and_is_then_free(tmp_path, model, field):
    kind = f'<vType id="t" carFollowModel="{model}" sigma="0" speedDev="0"/>'
    config = scenes.road(tmp_path / "s", kind + scenes.car("a", type="t"), options={"step-length": 0.5})
    asked = np.interp(np.arange(60) / 2, [0, 6, 15, 19, 30], [13, 6, 6, 9, 9])

    def command(traffic):
        step = round(traffic.time_s * 2) - 1
        return Commands(**{field: [asked[step] if step < len(asked) else np.nan]})

    driven, result = speeds(config, command)
    assert driven[1:61] == pytest.approx(asked, abs=0.05)
    assert driven[-1] == pytest.approx(13.89, abs=0.05)
    assert result.summary["commands"]["overridden_steps"] == 0


def test_a_cap_above_what_an_idm_driver_would_do_does_not_slow_it(tmp_path):
    kind = '<vType id="t" carFollowModel="IDM" speedDev="0"/>'
    config = scenes.road(tmp_path / "s", kind + scenes.car("a", type="t", departSpeed=0))
    capped, _ = speeds(config, lambda traffic: Commands(speed_cap_mps=traffic.speed_mps + 3))
    assert capped == pytest.approx(speeds(config, lambda traffic: None)[0])


@pytest.mark.parametrize("field", ["speed_cap_mps", "speed_mps"])
def test_an_order_to_stop_at_once_is_met_at_the_normal_rate_and_counted(tmp_path, field):
    config = scenes.road(tmp_path / "s", scenes.car("a"), options={"step-length": 0.1, "end": 10})
    driven, result = speeds(config, everyone(field, -3.0))
    assert np.diff(driven)[:30] == pytest.approx(-0.45)
    assert driven[-1] < 0.01
    assert result.summary["commands"]["overridden_steps"] == 30


def test_a_driven_car_keeps_its_emergency_braking(tmp_path):
    cars = scenes.car("front", departPos=35) + scenes.car("rear", departPos=0)
    config = scenes.road(tmp_path / "s", cars, limit_mps=25, options={"step-length": 0.1, "end": 12})
    hardest = []

    def plan(traffic):
        hardest.append(traffic.accel_mps2[-1])
        if traffic.time_s > 3:
            libsumo.vehicle.setSpeedMode("front", 0)
            libsumo.vehicle.setSpeed("front", max(traffic.speed_mps[0] - 0.8, 0.0))
        return Commands(speed_mps=[np.nan, 25.0][: len(traffic.ids)])

    assert probes.run(config, plan).summary["safety"]["collisions"] == 0
    assert min(hardest) < -5


def test_a_car_cannot_be_parked_on_a_crossing(tmp_path):
    config = scenes.crossing(
        tmp_path / "s", scenes.car("a", route="WE"), kind="priority", options={"end": 60}
    )
    entered = []

    def plan(traffic):
        entered.append(traffic.road.in_junction[0])
        return Commands(
            speed_cap_mps=[0.0 if any(entered) else 2.0 if traffic.odometer_m[0] > 200 else np.nan]
        )

    last = probes.run(config, plan, senses={"road"}, trajectories=True).trajectories.iloc[-1]
    assert (last["lane"], last["speed_mps"]) == ("CE_0", pytest.approx(0, abs=0.01))
    assert last["lane_position_m"] > 5


def test_a_car_whose_green_is_over_clears_the_junction_at_its_own_pace(tmp_path):
    """Held at 5 m/s, it enters the junction in the last second of its green."""
    phases = [("G" * 16, 10), ("y" * 16, 3), ("r" * 16, 60)]
    car = scenes.car("a", route="WE", departPos=195, departSpeed=5)
    config = scenes.crossing(tmp_path / "s", car, lanes=2, additionals=scenes.program("C", phases))
    path = probes.run(config, everyone("speed_cap_mps", 5.0), trajectories=True).trajectories
    on_junction = path[path["lane"].str.startswith(":")]
    assert on_junction["speed_mps"].iloc[0] == pytest.approx(5)
    assert on_junction["speed_mps"].max() > 7.5
    assert path["speed_mps"].iloc[-1] == pytest.approx(5)


@pytest.mark.parametrize("field", ["speed_cap_mps", "speed_mps"])
def test_a_planner_that_echoes_the_speed_does_not_strand_cars_unnoticed(tmp_path, field):
    config = scenes.road(
        tmp_path / "s", scenes.car("a"), phases=[("r", 50), ("G", 500)], options={"end": 200}
    )
    summary = probes.run(config, lambda traffic: Commands(**{field: traffic.speed_mps})).summary
    assert summary["safety"]["stranded"] == summary["safety"]["unfinished"] == 1
    assert any("stranded" in warning for warning in summary["warnings"])


def test_a_jam_is_not_blamed_on_a_planner_that_would_let_cars_go(tmp_path):
    blocker = scenes.car("bus", inside='<stop lane="in_0" endPos="100" duration="150"/>')
    config = scenes.road(
        tmp_path / "s", blocker + scenes.car("a", 3), options={"step-length": 0.2, "end": 170}
    )
    assert probes.run(config, "gentle").summary["safety"]["stranded"] == 0


@pytest.mark.parametrize("options", [{}, {"lateral-resolution": 0.8, "step-length": 0.2}])
def test_a_car_takes_the_asked_lane_holds_it_and_is_then_its_own_again(tmp_path, options):
    config = scenes.road(
        tmp_path / "s", scenes.car("a", departLane=0), lanes=3, before_m=1200, options=options
    )
    lanes = {}

    def plan(traffic):
        lanes[round(traffic.time_s)] = traffic.lane[0]
        return Commands(lane=[2 if traffic.time_s < 40 else -1])

    probes.run(config, plan)
    assert {lanes[t] for t in range(12, 40)} == {2}
    assert lanes[max(lanes)] == 0


@pytest.mark.parametrize("lane", [2, 99, -7])
def test_a_lane_that_the_road_lacks_is_ignored_and_counted(tmp_path, lane):
    config = scenes.road(tmp_path / "s", scenes.car("a"), lanes=2, options={"end": 10})
    summary = probes.run(config, everyone("lane", lane)).summary
    assert (summary["commands"]["missing_lane_requests"], summary["commands"]["lane_requests"]) == (10, 0)
    assert any("lane that the road lacks" in warning for warning in summary["warnings"])


@pytest.mark.parametrize("options", [{}, {"lateral-resolution": 0.8, "step-length": 0.5}])
def test_a_car_told_to_keep_the_wrong_lane_at_full_speed_still_makes_its_turn(tmp_path, options):
    config = scenes.crossing(
        tmp_path / "s", scenes.flow("f", 400, end_s=60, route="WN"), lanes=2, kind="priority", options=options
    )
    summary = probes.run(config, lambda t: Commands(lane=t.lane * 0, speed_mps=t.speed_limit_mps)).summary
    assert (summary["all"]["trips"], summary["safety"]["unfinished"], summary["safety"]["teleports"]) == (
        7,
        0,
        0,
    )


def test_sideways_moves_follow_a_smooth_path_into_the_next_lane(tmp_path):
    options = {"lateral-resolution": 0.8, "step-length": 0.1, "end": 6}
    config = scenes.road(tmp_path / "s", scenes.car("a", departLane=0), lanes=2, options=options)
    errors_m = []

    def path_m(time_s):
        x = np.clip((time_s - 1) / 4, 0, 1)
        return 3.2 * x**3 * (10 - 15 * x + 6 * x**2)

    def plan(traffic):
        y_m = 3.2 * traffic.lane[0] + libsumo.vehicle.getLateralLanePosition("a")
        errors_m.append(abs(y_m - path_m(traffic.time_s)))
        return Commands(lateral_move_m=[path_m(traffic.time_s + traffic.step_s) - y_m])

    probes.run(config, plan)
    assert max(errors_m) < 0.02


def test_one_number_commands_every_car(tmp_path):
    speeds_mps = []

    def cap_all(traffic):
        speeds_mps[:] = traffic.speed_mps
        return Commands(speed_cap_mps=8.0)

    probes.run(
        scenes.road(tmp_path / "s", scenes.car("a") + scenes.car("b", 5), options={"end": 20}), cap_all
    )
    assert speeds_mps == pytest.approx([8.0, 8.0])
