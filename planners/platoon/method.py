"""Plans for a leader that stops at a red light and for the string of cars behind it.

After "Cooperative Vehicles versus Non-Cooperative Traffic Light: Safe and Efficient Passing",
Computers 12(8):154, 2023.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum

from planners.kernels.jit import kernel
from planners.platoon import optimal_braking
from planners.platoon.trajectory import Trajectory, cruise_at_s, position_at, shifted, stopping, unhindered
from planners.settings import require_between, require_physical

_LARGEST = 1e6  # of any length, time or speed; beyond it rounding would eat the safety margin


class Case(IntEnum):
    """The three outcomes of the paper's Proposition 1."""

    NO_SAFE_PLAN = optimal_braking.NO_SAFE_PLAN  # no braking within its limits keeps the margin
    NO_BRAKING = optimal_braking.NO_BRAKING  # the gap stays above the margin without it
    TOUCHING = optimal_braking.BRAKING  # the paper's word: the gap shrinks to the margin, and no further


@dataclass(frozen=True, kw_only=True)
class Car:
    """A car at the moment the plan ahead of it is made."""

    gap_m: float  # to the rear of the car ahead; for a leader, to where it must stop
    speed_mps: float  # at that moment, in m/s
    speed_limit_mps: float  # the highest speed allowed, in m/s
    max_accel_mps2: float = 2.6  # the highest acceleration, in m/s²
    max_decel_mps2: float = 4.5  # the hardest braking, as a positive number of m/s²
    length_m: float = 5.0  # bumper to bumper, in metres

    def __post_init__(self) -> None:
        require_physical(self, "speed_limit_mps", "max_accel_mps2", "max_decel_mps2")
        require_between(self, "speed_mps", 0.0, self.speed_limit_mps)
        require_between(self, "gap_m", 0.0, _LARGEST)
        require_between(self, "length_m", 0.0, _LARGEST)


@dataclass(frozen=True, kw_only=True)
class Rules:
    """What the followers of a string have in common."""

    alpha: float = 0.5  # 1: brake as gently as possible; 0: lose as little speed as possible
    delay_s: float = 0.005  # τ: the longest time from the plan of the car ahead to one's own reaction
    real_delay_s: float | None = None  # if the message comes sooner than that, braking starts sooner
    margin_m: float = 0.0  # the gap kept to the rear of the car ahead,
    time_gap_s: float = 0.0  # as it was this long ago

    def __post_init__(self) -> None:
        require_between(self, "alpha", 0.0, 1.0)
        for name in ("delay_s", "margin_m", "time_gap_s"):
            require_between(self, name, 0.0, _LARGEST)
        if self.real_delay_s is not None:
            require_between(self, "real_delay_s", 0.0, self.delay_s)


@dataclass(frozen=True, kw_only=True)
class Plan:
    """A follower's answer to the plan ahead of it."""

    case: Case  # which of the three outcomes it is
    trajectory: Trajectory | None  # None if there is no safe plan
    touch_s: float | None = None  # when the gap is down to the margin, for a car that has to brake
    touch_interval_s: tuple[float, float] | None = None  # feasible touches: those of alpha 1 and of alpha 0
    cost: float | None = None  # alpha x deceleration + (1 - alpha) x speed given up


def stop_for_red(
    leader: Car, red_s: float, *, now_s: float = 0.0, decel_mps2: float | None = None
) -> Trajectory:
    """The leader's path to a stop at position 0, where it may go on `red_s` from now.

    `red_s` may be an upper bound: the plan is safe for any shorter red. The car brakes as late as
    `decel_mps2` allows (by default its limit), and does not come to a stop if green comes first.
    """
    decel_mps2 = leader.max_decel_mps2 if decel_mps2 is None else decel_mps2
    if not (0.0 <= red_s <= _LARGEST and abs(now_s) <= _LARGEST):
        raise ValueError(
            f"red_s is {red_s} and now_s is {now_s}. Give times up to {_LARGEST:g} s, with red_s at least 0."
        )
    if not 0.0 < decel_mps2 <= leader.max_decel_mps2:
        raise ValueError(
            f"decel_mps2 is {decel_mps2}. Give a number above 0, up to {leader.max_decel_mps2:g}."
        )
    needed_m = leader.speed_mps**2 / (2.0 * leader.max_decel_mps2)
    if needed_m > leader.gap_m * (1.0 + 1e-12) or leader.gap_m == 0.0 < leader.speed_mps:
        raise ValueError(
            f"The leader needs {needed_m:.4g} m to stop and has {leader.gap_m:g}. Let the next car lead."
        )
    state = (now_s, -leader.gap_m, leader.speed_mps, leader.max_accel_mps2, leader.speed_limit_mps)
    free = unhindered(*map(float, state))
    return stopping(free, float(leader.gap_m), float(decel_mps2), float(now_s + red_s))


def follow(ahead: Trajectory, car: Car, rules: Rules | None = None, *, ahead_length_m: float = 5.0) -> Plan:
    """The best plan of one car behind the path `ahead`."""
    return plan_string(ahead, [car], rules, leader_length_m=ahead_length_m)[0]


def plan_string(
    leader: Trajectory, cars: Iterable[Car], rules: Rules | None = None, *, leader_length_m: float = 5.0
) -> list[Plan]:
    """Pass the leader's plan down a string of cars, given as they are at `leader.start_s`.

    A car without a safe plan has nothing to pass on, so the list ends with it.
    """
    rules = rules or Rules()
    real_delay_s = rules.delay_s if rules.real_delay_s is None else rules.real_delay_s
    numbers = tuple(map(float, (rules.alpha, rules.delay_s, real_delay_s, rules.margin_m, rules.time_gap_s)))
    ahead, length_m = _checked(leader), float(leader_length_m)
    if not 0.0 <= length_m <= _LARGEST:
        raise ValueError(f"The length of the car ahead is {length_m}. Give a number of metres, from 0.")
    now_s, position_m = ahead.start_s, ahead.position_m
    plans: list[Plan] = []
    for car in cars:
        position_m -= length_m + car.gap_m
        state = tuple(map(float, (now_s, position_m, car.speed_mps, car.max_accel_mps2, car.speed_limit_mps)))
        answer = _plan_car(tuple(ahead), length_m, state, float(car.max_decel_mps2), numbers)
        case, fields, touch_s, interval_s = answer
        if case == Case.NO_SAFE_PLAN:
            return [*plans, Plan(case=Case.NO_SAFE_PLAN, trajectory=None)]
        ahead, length_m = Trajectory(*fields), float(car.length_m)
        if case == Case.NO_BRAKING:
            plans.append(Plan(case=Case.NO_BRAKING, trajectory=ahead, cost=0.0))
            continue
        cost = rules.alpha * ahead.decel_mps2 + (1.0 - rules.alpha) * (ahead.speed_mps - ahead.cruise_mps)
        plans.append(
            Plan(
                case=Case.TOUCHING, trajectory=ahead, touch_s=touch_s, touch_interval_s=interval_s, cost=cost
            )
        )
    return plans


def _checked(path: Trajectory) -> Trajectory:
    """The path with floats for fields, if a car can drive it."""
    path = Trajectory(*map(float, path))
    drop_mps = path.speed_mps - path.cruise_mps
    if not (
        all(abs(figure) <= 10.0 * _LARGEST for figure in path)
        and path.speed_mps >= 0.0
        and 0.0 <= path.cruise_mps <= path.top_mps
        and path.accel_mps2 > 0.0
        and (drop_mps == 0.0 or drop_mps * path.decel_mps2 > 0.0)
        and path.start_s <= path.brake_at_s
        and cruise_at_s(path) <= path.go_at_s + 1e-6
    ):
        raise ValueError(
            f"No car can drive {path}. Give numbers below {10.0 * _LARGEST:g}, phases in order of time, "
            "speeds from 0 with cruise_mps up to top_mps, a decel_mps2 that leads to cruise_mps, "
            "and an accel_mps2 above 0."
        )
    return path


@kernel
def _plan_car(
    fields: tuple, ahead_length_m: float, state: tuple, max_decel_mps2: float, rules: tuple
) -> tuple[int, tuple[float, ...], float, tuple[float, float]]:
    """One car's case, path, closest approach and its interval. Plain tuples cross into a kernel fastest."""
    alpha, delay_s, real_delay_s, margin_m, time_gap_s = rules
    ahead, car = Trajectory(*fields), unhindered(*state)
    bound = shifted(ahead, time_gap_s, -ahead_length_m - margin_m)
    begin_s = ahead.start_s + delay_s
    case, path, closest_s = optimal_braking.stay_behind(bound, car, begin_s, max_decel_mps2, alpha)
    received_s = ahead.start_s + real_delay_s
    earliest_s = latest_s = math.nan
    brake_at_s = path.brake_at_s
    if case == optimal_braking.BRAKING:
        _, _, gentlest_s = optimal_braking.best_braking(bound, path, max_decel_mps2, 1.0)
        _, _, hardest_s = optimal_braking.best_braking(bound, path, max_decel_mps2, 0.0)
        earliest_s, latest_s = min(gentlest_s, hardest_s), max(gentlest_s, hardest_s)
        # Only the braking moves forward. Leaving the cruise sooner too could overtake the planned path.
        brake_at_s = received_s
    phases = (brake_at_s, path.decel_mps2, path.cruise_mps, path.go_at_s, path.accel_mps2, path.top_mps)
    driven = (received_s, car.speed_mps, *phases, position_at(path, received_s))
    return case, driven, closest_s, (earliest_s, latest_s)
