"""A planner that asks to be called less often than SUMO steps."""

import numpy as np
import probes
import pytest
import scenes

from cosim import InputError
from planners import Commands

FINE = {"step-length": 0.25}


class Seldom(probes.Probe):
    plan_every_s = 1.0


class Own(Seldom):
    def plan(self, traffic):
        return super().plan(traffic)


def every(seconds, kind=Seldom):
    def make(function):
        planner = kind(function)
        planner.plan_every_s = seconds
        return planner

    return make


def track(config, planner, name="a"):
    rows = probes.run(config, planner, trajectories=True).trajectories
    return rows[rows["id"] == name].set_index("time_s")


@pytest.mark.parametrize(
    ("make", "step_s"),
    [(probes.Probe, 0.25), (Seldom, 1.0), (Own, 0.25), (every(0.6, Own), 0.5), (every(0.1), 0.25)],
)
def test_its_step_is_the_time_to_its_next_call(tmp_path, make, step_s):
    config = scenes.road(tmp_path / "s", scenes.car("a"), options=FINE | {"end": 10})
    calls = []
    probes.run(config, make(lambda traffic: calls.append((traffic.time_s, traffic.step_s))))
    times_s, steps_s = np.transpose(calls)
    assert {*np.diff(times_s), *steps_s} == {step_s}
    assert not (times_s % step_s).any()


@pytest.mark.parametrize("field", ["accel_mps2", "speed_mps", "speed_cap_mps"])
def test_a_steady_rate_is_driven_as_if_it_were_asked_for_in_every_step(tmp_path, field):
    def slow_down(traffic):
        wanted = -0.5 if field == "accel_mps2" else traffic.speed_mps - 0.5 * traffic.step_s
        return Commands(**{field: wanted})

    config = scenes.road(tmp_path / "s", scenes.car("a", 0.75), options=FINE | {"end": 12})
    seldom, often = (track(config, make(slow_down))["speed_mps"] for make in (Seldom, probes.Probe))
    assert np.diff(seldom) == pytest.approx(-0.125, abs=2e-3)
    assert seldom.to_numpy() == pytest.approx(often.to_numpy())


def test_each_car_keeps_its_own_command_while_others_come_and_go(tmp_path):
    cars = scenes.car("gone", 0, departPos=300, arrivalPos=10, departLane=0)
    cars += scenes.car("a", 0.75, departLane=1) + scenes.car("late", 2.25, departLane=0)
    config = scenes.road(tmp_path / "s", cars, lanes=2, before_m=350, options=FINE | {"end": 8})
    rates = {"gone": np.nan, "a": -0.4, "late": -1.0}
    planner = Seldom(lambda traffic: Commands(accel_mps2=[rates[name] for name in traffic.ids]))
    rows = probes.run(config, planner, trajectories=True).trajectories
    gone, a, late = (rows[rows["id"] == name] for name in rates)
    assert gone["time_s"].max() % 1 in (0.0, 0.25, 0.5)  # it is missed between two calls
    assert np.diff(a["speed_mps"]) == pytest.approx(-0.1, abs=2e-3)
    assert np.diff(late["speed_mps"])[:4] == pytest.approx([0, 0, -0.25, -0.25], abs=2e-3)


def test_a_lane_is_held_between_the_calls(tmp_path):
    """Left to itself, the driver goes back to the right."""
    config = scenes.road(
        tmp_path / "s", scenes.car("a", 19.75, departLane=1), lanes=2, before_m=900, options=FINE
    )
    free, held = (track(config, every(20.0)(lambda _, lane=lane: Commands(lane=lane))) for lane in (-1, 1))
    assert "in_0" in set(free["lane"])
    assert {lane[-1] for lane in held["lane"]} == {"1"}


@pytest.mark.parametrize("wrong", [-1, "often", np.nan, np.inf])
def test_it_must_be_a_time(tmp_path, wrong):
    config = scenes.road(tmp_path / "s", scenes.car("a"))
    with pytest.raises(InputError, match=r"plan_every_s = .* Give seconds"):
        probes.run(config, every(wrong)(lambda _: None))
