"""The stage cost of one step, and the terminal cost J* of a state: the cost of driving on from it by `pmp`.

J* is the thesis's J*_DG. Its legs always follow from the time weight; `Params.objective` says what they cost.
"""

import math
from typing import NamedTuple

from planners.fuel import arrb_mlps
from planners.glosa.model import DURATION, EFFORT_AND_TIME, FUEL, Params
from planners.glosa.pmp import Leg, Legs, along, best_legs, clip, duration, effort, free_leg, fuel_ml
from planners.kernels.arrays import Floats
from planners.kernels.jit import inner, kernel

_NUDGE = 1e-7
Expansion = tuple[float, ...]  # J*, and its derivatives in distance d and speed v: by d, v, dd, dv and vv


class Sensitivity(NamedTuple):
    u0: float
    jerk: float
    duration: float


@inner
def _objective(params: Params, spent: float, time_s: float) -> float:
    if params.objective == DURATION:
        return time_s
    return spent + params.time_weight * time_s if params.objective == EFFORT_AND_TIME else spent


@inner
def stage_cost(params: Params, speed: float, next_speed: float) -> float:
    change = next_speed - speed
    accel = change / params.step_s
    if params.objective == FUEL:
        middle, spread = speed + 0.5 * change, 0.5 * change / math.sqrt(3.0)
        rates = arrb_mlps(middle - spread, accel, 0.0) + arrb_mlps(middle + spread, accel, 0.0)
        return 0.5 * params.step_s * rates
    return _objective(params, 0.5 * accel * change, params.step_s)


@inner
def _leg_cost(params: Params, leg: Leg, speed: float) -> float:
    if duration(leg) == math.inf:
        return math.inf
    if params.objective == FUEL:
        return fuel_ml(params, leg, speed)
    return _objective(params, effort(params, leg), duration(leg))


@kernel
def legs_cost(params: Params, legs: Legs, speed: float) -> float:
    first, second = legs
    if duration(first) == 0.0:
        return _leg_cost(params, second, speed)
    if duration(first) == math.inf:
        return math.inf
    crossing_mps = along(params, first, speed, duration(first)).speed
    return _leg_cost(params, first, speed) + _leg_cost(params, second, crossing_mps)


@inner
def green_terminal_cost(params: Params, distance: float, speed: float) -> float:
    """J* at `distance` upstream of the stop line, if the light is green."""
    return _leg_cost(params, free_leg(params, distance + params.exit_m, speed), speed)


@kernel
def known_switch_cost(params: Params, distance: float, speed: float, red_s: float, green_s: float) -> float:
    return legs_cost(params, best_legs(params, distance, speed, red_s, green_s), speed)


@kernel
def terminal_cost(params: Params, distance: float, speed: float, green_s: float) -> float:
    """J* at `distance` upstream of the stop line (negative: downstream), if it is red for `green_s` more."""
    return known_switch_cost(params, distance, speed, 0.0, green_s)


@inner
def _sensitivity(params: Params, leg: Leg, v0: float, more_m: float, more_mps: float) -> Sensitivity:
    """How u0, the jerk and the duration of a free leg move when its length and its first speed do.

    They keep three things true: the exit speed, the length, and a Hamiltonian of 0. Only the part of the
    ramp that is within the bounds, from t0 to t1, can change its acceleration.
    """
    u0, u1, time_s, hold_s = leg
    a0, a1 = clip(params, u0), clip(params, u1)
    if hold_s > 0.0:
        by_speed = -more_mps / (params.limit_mps * max(a0, 1e-4))
        more_s = more_m / params.limit_mps + (params.limit_mps - v0) * by_speed
        return Sensitivity(params.time_weight * by_speed, 0.0, more_s)
    jerk = (u1 - u0) / time_s
    t0, t1 = (a0 - u0) / jerk if a0 != u0 else 0.0, (a1 - u0) / jerk if a1 != u1 else time_s
    m0, m1, m2 = t1 - t0, 0.5 * (t1 * t1 - t0 * t0), (t1 * t1 * t1 - t0 * t0 * t0) * (1.0 / 3.0)
    n0, n1, rest_m = time_s * m0 - m1, time_s * m1 - m2, more_m - time_s * more_mps
    ratio = a1 / params.exit_mps
    on_u0, on_jerk, wanted = m0 - ratio * n0, m1 - ratio * n1, -more_mps - ratio * rest_m
    scale = 1.0 / (on_u0 * v0 + on_jerk * a0)
    more_u0 = scale * (wanted * v0 + on_jerk * jerk * more_mps)
    more_jerk = scale * (wanted * a0 - on_u0 * jerk * more_mps)
    return Sensitivity(more_u0, more_jerk, (rest_m - n0 * more_u0 - n1 * more_jerk) / params.exit_mps)


@inner
def _nudged(leg: Leg, by: Sensitivity) -> Leg:
    u0, u1, time_s, hold_s = leg
    more_u0, more_jerk, more_s = _NUDGE * by.u0, _NUDGE * by.jerk, _NUDGE * by.duration
    jerk = (u1 - u0) / max(time_s, 1e-300) + more_jerk
    return Leg(u0 + more_u0, u0 + more_u0 + jerk * (time_s + more_s), time_s + more_s, hold_s)


@inner
def _free_expansion(params: Params, value: float, leg: Leg, speed: float) -> Expansion:
    """With time counted, the slopes are the co-states. Without, those of the duration are taken off."""
    by_d, by_v = _sensitivity(params, leg, speed, 1.0, 0.0), _sensitivity(params, leg, speed, 0.0, 1.0)
    jerk = -params.time_weight / params.limit_mps if leg.hold_s > 0.0 else (leg.u1 - leg.u0) / leg.ramp_s
    d, v, dd, dv, vv = -jerk, -leg.u0, -by_d.jerk, -by_v.jerk, -by_v.u0
    if params.objective == EFFORT_AND_TIME:
        return value, d, v, dd, dv, vv
    farther, faster, scale = _nudged(leg, by_d), _nudged(leg, by_v), params.time_weight / _NUDGE
    dd -= scale * (_sensitivity(params, farther, speed, 1.0, 0.0).duration - by_d.duration)
    dv -= scale * (_sensitivity(params, farther, speed, 0.0, 1.0).duration - by_v.duration)
    vv -= scale * (_sensitivity(params, faster, speed + _NUDGE, 0.0, 1.0).duration - by_v.duration)
    return value, d - params.time_weight * by_d.duration, v - params.time_weight * by_v.duration, dd, dv, vv


@inner
def _is_unbounded(params: Params, leg: Leg) -> bool:
    within = clip(params, leg.u0) == leg.u0 and clip(params, leg.u1) == leg.u1
    return within and leg.hold_s == 0.0 and leg.ramp_s < math.inf


@inner
def _by_duration(a: float, b: float, c: float, rate: float) -> tuple[float, float, float]:
    """f = a / T - b / T² + c / T³ and its first two derivatives by T, for `rate` = 1 / T."""
    a, b, c = a * rate, b * rate**2, c * rate**3
    return a - b + c, (2.0 * b - a - 3.0 * c) * rate, (2.0 * a - 6.0 * b + 12.0 * c) * rate**2


@inner
def _unbounded_expansion(params: Params, length_m: float, v: float, time_s: float) -> Expansion:
    """`_free_expansion` in closed form, for a leg that meets no bound. With v1 the exit speed, its effort is

        E = 2 (v² + v v1 + v1²) / T - 6 d (v + v1) / T² + 6 d² / T³,   where T(d, v) solves dE/dT + w = 0

    A t in a name is a derivative by T.
    """
    d, v1, w, rate = length_m, params.exit_mps, params.time_weight, 1.0 / time_s
    a, b, c = 2.0 * (v * v + v * v1 + v1 * v1), 6.0 * d * (v + v1), 6.0 * d * d
    e, _, e_tt = _by_duration(a, b, c, rate)
    e_d, e_dt, e_dtt = _by_duration(0.0, 6.0 * (v + v1), 12.0 * d, rate)
    e_v, e_vt, e_vtt = _by_duration(4.0 * v + 2.0 * v1, 6.0 * d, 0.0, rate)
    e_dd, e_dv, e_vv, scale = 12.0 * rate**3, -6.0 * rate**2, 4.0 * rate, -1.0 / e_tt
    t_d, t_v = scale * e_dt, scale * e_vt
    dd, dv, vv = e_dd + e_dt * t_d, e_dv + e_dt * t_v, e_vv + e_vt * t_v
    if params.objective == EFFORT_AND_TIME:
        return e + w * time_s, e_d, e_v, dd, dv, vv
    e_ttt = (-6.0 * a + (24.0 * b - 60.0 * c * rate) * rate) * rate**4
    t_dd = scale * (-3.0 * rate * e_dd + (2.0 * e_dtt + e_ttt * t_d) * t_d)
    t_dv = scale * (-2.0 * rate * e_dv + e_dtt * t_v + (e_vtt + e_ttt * t_v) * t_d)
    t_vv = scale * (-rate * e_vv + (2.0 * e_vtt + e_ttt * t_v) * t_v)
    return e, e_d - w * t_d, e_v - w * t_v, dd - w * t_dd, dv - w * t_dv, vv - w * t_vv


@inner
def _fit_expansion(params: Params, value: float, distance: float, speed: float, green_s: float) -> Expansion:
    """Where the car must still wait for the green: a quadratic through points on the side with more room."""
    h = 1e-3
    for _ in range(4):
        k = -h if speed > 2.0 * h else h
        far = terminal_cost(params, distance + h, speed, green_s)
        farther = terminal_cost(params, distance + 2.0 * h, speed, green_s)
        slow = terminal_cost(params, distance, speed + k, green_s)
        slower = terminal_cost(params, distance, speed + 2.0 * k, green_s)
        both = terminal_cost(params, distance + h, speed + k, green_s)
        if farther + slower < math.inf:
            d, dd = (4.0 * far - 3.0 * value - farther) / (2.0 * h), (farther - 2.0 * far + value) / (h * h)
            v, vv = (4.0 * slow - 3.0 * value - slower) / (2.0 * k), (slower - 2.0 * slow + value) / (k * k)
            return value, d, v, dd, (both - far - slow + value) / (h * k), vv
        h *= 0.1
    return math.inf, 0.0, 0.0, 0.0, 0.0, 0.0


@kernel
def terminal_expansion(params: Params, distance: float, speed: float, green_s: float) -> Expansion:
    """`terminal_cost` to second order, for the smooth objectives. It continues past the speed bounds."""
    inside = min(max(speed, 0.0), params.limit_mps)
    legs = timed, free = best_legs(params, distance, inside, 0.0, green_s)
    if duration(timed) == 0.0 and _is_unbounded(params, free):
        value, d, v, dd, dv, vv = _unbounded_expansion(params, distance + params.exit_m, inside, free.ramp_s)
    else:
        cost = legs_cost(params, legs, inside)
        if cost == math.inf:
            return cost, 0.0, 0.0, 0.0, 0.0, 0.0
        if duration(timed) == 0.0:
            value, d, v, dd, dv, vv = _free_expansion(params, cost, free, inside)
        else:
            value, d, v, dd, dv, vv = _fit_expansion(params, cost, distance, inside, green_s)
    beyond = speed - inside
    return value + beyond * (v + 0.5 * beyond * vv), d + beyond * dv, v + beyond * vv, dd, dv, vv


@kernel
def path_cost(params: Params, distance: float, speeds: Floats, end_pmf: Floats, green_s: float) -> float:
    """E{stage costs + J*} (eq. 4.28) of `speeds`, one a step, which end at step k with `end_pmf[k]`."""
    total = spent = 0.0
    for k in range(1, len(end_pmf)):
        spent += stage_cost(params, speeds[k - 1], speeds[k])
        distance -= 0.5 * (speeds[k - 1] + speeds[k]) * params.step_s
        if end_pmf[k] > 0.0:
            clear = max(distance, 0.0) if green_s > 0.0 else distance  # rounding must not cross on red
            total += end_pmf[k] * (spent + terminal_cost(params, clear, speeds[k], green_s))
    return total
