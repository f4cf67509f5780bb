"""A follower's best path behind a known one, the `bound`, as a search over one variable.

    minimise  alpha a + (1 - alpha) drop,  such that the follower never passes the bound

t      time since the follower began to brake
v      its speed until then
a      its deceleration
drop   the speed it gives up: a times the time spent braking
D(t)   how far it would be past the bound at t if it did not brake

For a given drop, each instant requires a least deceleration:

    2 D / t²                      if the car is still braking then, which is so for 2 D <= drop t
    drop² / (2 (drop t - D))      if it is cruising

The largest is required at the closest approach, the paper's "touch". That is where the bound speeds up
through the cruising speed v - drop, or at one instant per phase of the bound at which the braking arc is
tangent to it. Each requirement is convex in the drop, so bisection on the cost's slope finds the optimum.

The paper's variable, the time of that approach, is linear in the drop. Its eq. 17 keeps the braking arc clear
by never braking harder than the car ahead. The exact condition here also solves strings which that rules out.
"""

import math

from planners.kernels.jit import inner, kernel
from planners.platoon.trajectory import (
    Trajectory,
    cruise_at_s,
    least_gap_m,
    next_change,
    position_at,
    speed_at,
    with_braking,
    with_departure,
)

NO_SAFE_PLAN, NO_BRAKING, BRAKING = 1, 2, 3

_HALVINGS = 40
_ROUNDING_M = 1e-9
_AT_BOUND_M = 1e-7


@inner
def speeds_up_through_s(bound: Trajectory, speed_mps: float) -> float:
    """When the bound's speed rises through this one; -inf if it is never slower."""
    if speed_mps >= bound.cruise_mps:
        return bound.go_at_s + (speed_mps - bound.cruise_mps) / bound.accel_mps2
    if speed_mps > bound.speed_mps:
        return bound.brake_at_s + (bound.speed_mps - speed_mps) / bound.decel_mps2
    return -math.inf


@inner
def _overrun_m(bound: Trajectory, free: Trajectory, t: float) -> float:
    """D(t)."""
    time_s = free.brake_at_s + t
    return free.position_m + free.speed_mps * (time_s - free.start_s) - position_at(bound, time_s)


@inner
def _tangent(bound: Trajectory, free: Trajectory) -> tuple[float, float]:
    """The instant t that requires most of a car which brakes until it stands, and D there."""
    best_mps2, best_t, time_s = 0.0, 0.0, free.brake_at_s
    while time_s < math.inf:
        until_s, accel_mps2 = next_change(bound, time_s)
        t = time_s - free.brake_at_s
        closing_mps = free.speed_mps - speed_at(bound, time_s)
        # On this phase D is d0 + d1 t + d2 t², and D / t² peaks at -2 d0 / d1.
        d1 = closing_mps + accel_mps2 * t
        d0 = _overrun_m(bound, free, t) - closing_mps * t - accel_mps2 * t**2 / 2.0
        if d1 > 0.0 and d0 < 0.0:
            t = -2.0 * d0 / d1
            required_mps2, _ = _required(t, _overrun_m(bound, free, t), free.speed_mps)
            if required_mps2 > best_mps2:
                best_mps2, best_t = required_mps2, t
        time_s = until_s
    return best_t, _overrun_m(bound, free, best_t)


@inner
def _required(t: float, overrun_m: float, drop_mps: float) -> tuple[float, float]:
    """The least deceleration that one instant requires, and its slope in the drop."""
    if t <= 0.0 or overrun_m <= 0.0:
        return 0.0, 0.0
    if 2.0 * overrun_m <= drop_mps * t:
        return 2.0 * overrun_m / t**2, 0.0
    spare_m = drop_mps * t - overrun_m
    if spare_m <= 0.0:
        return math.inf, -math.inf
    return drop_mps**2 / (2.0 * spare_m), drop_mps * (spare_m - overrun_m) / (2.0 * spare_m**2)


@inner
def _least_decel(
    bound: Trajectory, free: Trajectory, tangent: tuple[float, float], drop_mps: float
) -> tuple[float, float, float]:
    """The least safe deceleration for a drop, its slope in the drop, and the t of the closest approach."""
    t = max(speeds_up_through_s(bound, free.speed_mps - drop_mps) - free.brake_at_s, 0.0)
    tangent_t, tangent_m = tangent
    cruising, cruising_slope = _required(t, _overrun_m(bound, free, t), drop_mps)
    braking, slope = _required(tangent_t, tangent_m, drop_mps)
    return (cruising, cruising_slope, t) if cruising >= braking else (braking, slope, tangent_t)


@inner
def best_braking(
    bound: Trajectory, free: Trajectory, max_decel_mps2: float, alpha: float
) -> tuple[float, float, float]:
    """The best drop, its deceleration, which is safe only within the limit, and the closest approach."""
    tangent = _tangent(bound, free)
    low_mps, high_mps = max(free.speed_mps - bound.top_mps, 0.0), free.speed_mps
    for _ in range(_HALVINGS):
        drop_mps = (low_mps + high_mps) / 2.0
        decel_mps2, slope, _ = _least_decel(bound, free, tangent, drop_mps)
        if decel_mps2 > max_decel_mps2 or alpha * slope + (1.0 - alpha) < 0.0:
            low_mps = drop_mps
        else:
            high_mps = drop_mps
    decel_mps2, _, t = _least_decel(bound, free, tangent, high_mps)
    return high_mps, decel_mps2, free.brake_at_s + t


@inner
def _cruising(free: Trajectory, decel_mps2: float, cruise_mps: float) -> Trajectory:
    """Change to a speed and keep it for ever."""
    path = with_braking(free, free.brake_at_s, decel_mps2, cruise_mps)
    return with_departure(path, cruise_at_s(path), free.accel_mps2, cruise_mps)


@inner
def _is_safe(bound: Trajectory, path: Trajectory) -> bool:
    return least_gap_m(bound, path, path.brake_at_s, math.inf) >= -_ROUNDING_M


@inner
def leave_early(bound: Trajectory, cruising: Trajectory, top_mps: float) -> Trajectory:
    """End a safe cruise as early after its `go_at_s` as is safe, accelerating no harder than the bound."""
    accel_mps2 = min(cruising.accel_mps2, bound.accel_mps2)
    early_s = cruising.go_at_s
    late_s = max(speeds_up_through_s(bound, cruising.cruise_mps), bound.go_at_s, early_s)
    if position_at(bound, late_s) - position_at(cruising, late_s) > _AT_BOUND_M:
        for _ in range(_HALVINGS):
            go_at_s = (early_s + late_s) / 2.0
            if _is_safe(bound, with_departure(cruising, go_at_s, accel_mps2, top_mps)):
                late_s = go_at_s
            else:
                early_s = go_at_s
    return with_departure(cruising, late_s, accel_mps2, top_mps)


@inner
def _fastest_cruise(bound: Trajectory, free: Trajectory) -> Trajectory:
    """Speed up as far as is possible without having to brake later."""
    low_mps, high_mps = free.speed_mps, free.top_mps
    for _ in range(_HALVINGS):
        cruise_mps = (low_mps + high_mps) / 2.0
        if _is_safe(bound, _cruising(free, -free.accel_mps2, cruise_mps)):
            low_mps = cruise_mps
        else:
            high_mps = cruise_mps
    return _cruising(free, -free.accel_mps2, low_mps)


@kernel
def stay_behind(
    bound: Trajectory, car: Trajectory, begin_s: float, max_decel_mps2: float, alpha: float
) -> tuple[int, Trajectory, float]:
    """The case, the best path that never passes `bound`, and when it is closest (NaN if it is unhindered).

    `car` gives the follower's state, acceleration and top speed. It cannot react before `begin_s`.
    """
    speed_mps, top_mps = car.speed_mps, min(car.top_mps, bound.top_mps)
    free = with_departure(with_braking(car, begin_s, 0.0, speed_mps), begin_s, car.accel_mps2, top_mps)
    steady = _cruising(free, 0.0, speed_mps)
    if least_gap_m(bound, steady, car.start_s, begin_s) < -_ROUNDING_M:
        return NO_SAFE_PLAN, steady, math.nan
    if _is_safe(bound, steady):
        if _is_safe(bound, free):
            return NO_BRAKING, free, math.nan
        path = leave_early(bound, _fastest_cruise(bound, free), top_mps)
        return NO_BRAKING, path, path.go_at_s
    drop_mps, decel_mps2, closest_s = best_braking(bound, free, max_decel_mps2, alpha)
    cruising = _cruising(free, min(decel_mps2, max_decel_mps2), min(speed_mps - drop_mps, top_mps))
    if decel_mps2 == 0.0 or least_gap_m(bound, cruising, begin_s, math.inf) < -_AT_BOUND_M:
        return NO_SAFE_PLAN, steady, math.nan
    return BRAKING, leave_early(bound, cruising, top_mps), closest_s
