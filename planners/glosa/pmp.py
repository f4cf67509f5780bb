"""Known switching times, by Pontryagin's minimum principle (thesis, section 4.3), with bounds on v and a.

    minimise  J = w t_e + ½ ∫ a² dt,  where x' = v and v' = a,  x(t_e) and v(t_e) are given, and t_e is free
    H = ½ a² + λ1 v + λ2 a,  so λ1 is constant, u = -λ2 is linear in time, and H(t_e) + w = 0

The optimum is one *free* leg to the exit or, if that would cross on red, a *timed* leg that reaches the stop
line as the light switches, and then a free leg. All is in closed form but for one unknown in each leg.

u          the unconstrained acceleration; a is u clipped to its bounds. Its slope is the jerk
huber(u)   the integral of a over u. Along a leg, huber(u) - jerk x speed is constant
effort     ½ ∫ a² dt
"""

import math
from typing import NamedTuple

import numpy as np

from planners.fuel import arrb_mlps
from planners.glosa.model import Params
from planners.kernels.arrays import Floats
from planners.kernels.jit import inner, kernel


class Leg(NamedTuple):
    u0: float
    u1: float
    ramp_s: float  # u runs from u0 to u1 in this time,
    hold_s: float  # and pauses this long where it passes 0: a stop, or a cruise at the speed limit


class Motion(NamedTuple):
    distance: float  # driven
    speed: float
    accel: float


class Bracket(NamedTuple):
    old: float  # the two ends of an interval that holds a root, each with its residual
    old_miss: float
    new: float
    new_miss: float


Legs = tuple[Leg, Leg]  # to the stop line and from it, or NO_LEG and a free leg all the way

NO_LEG, IMPOSSIBLE = Leg(0.0, 0.0, 0.0, 0.0), Leg(0.0, 0.0, math.inf, 0.0)
_FUEL_PANELS = 8
_ROOT_STEPS = 100
_EDGE_MPS = 1e-8


@inner
def clip(params: Params, u: float) -> float:
    return min(max(u, -params.decel_mps2), params.accel_mps2)


@inner
def huber(u: float, decel: float, accel: float) -> float:
    a = min(max(u, -decel), accel)
    return a * (u - 0.5 * a)


@inner
def unhuber(value: float, bound: float) -> float:
    """The size of the u that has this `huber`, on the side whose bound has this size."""
    return math.sqrt(2.0 * max(value, 0.0)) if 2.0 * value <= bound * bound else value / bound + 0.5 * bound


@inner
def ramp(u0: float, u1: float, time_s: float, decel: float, accel: float) -> tuple[float, float, float]:
    """Distance gained over coasting, speed gained and effort while u runs from u0 to u1."""
    a0, a1 = min(max(u0, -decel), accel), min(max(u1, -decel), accel)
    first_s = last_s = 0.0
    if a0 != a1 and (a0 != u0 or a1 != u1):
        first_s, last_s = time_s * (a0 - u0) / (u1 - u0), time_s * (u1 - a1) / (u1 - u0)
    middle_s = time_s - first_s - last_s
    speed = a0 * first_s
    distance = speed * (0.5 * first_s + middle_s) + middle_s**2 * (2.0 * a0 + a1) * (1.0 / 6.0)
    speed += 0.5 * (a0 + a1) * middle_s
    distance += (speed + 0.5 * a1 * last_s) * last_s
    effort = a0 * a0 * first_s + (a0 * a0 + a0 * a1 + a1 * a1) * middle_s * (1.0 / 3.0) + a1 * a1 * last_s
    return distance, speed + a1 * last_s, 0.5 * effort


@inner
def duration(leg: Leg) -> float:
    return leg.ramp_s + leg.hold_s


@inner
def total_duration(legs: Legs) -> float:
    """Infinite if there is no feasible way."""
    first, second = legs
    return duration(first) + duration(second)


@inner
def _turn_s(leg: Leg) -> float:
    """When u passes 0; the start or the end if it does not."""
    u0, u1, ramp_s, _ = leg
    return ramp_s * min(max(u0 / (u0 - u1), 0.0), 1.0) if u0 != u1 else 0.0


@inner
def along(params: Params, leg: Leg, speed: float, time_s: float) -> Motion:
    """The motion at a time on a leg that is entered at `speed`."""
    u0, u1, ramp_s, hold_s = leg
    ramped_s, held_m = time_s, 0.0
    turn_s = _turn_s(leg) if hold_s > 0.0 else math.inf
    if time_s > turn_s:
        ramped_s = max(turn_s, time_s - hold_s)
        _, gained, _ = ramp(u0, 0.0, turn_s, params.decel_mps2, params.accel_mps2)
        held_m = (time_s - ramped_s) * (speed + gained)
    u = u0 + (u1 - u0) * ramped_s / ramp_s if ramp_s > 0.0 else 0.0
    distance, gained, _ = ramp(u0, u, ramped_s, params.decel_mps2, params.accel_mps2)
    return Motion(speed * ramped_s + distance + held_m, speed + gained, clip(params, u))


@inner
def effort(params: Params, leg: Leg) -> float:
    _, _, spent = ramp(leg.u0, leg.u1, leg.ramp_s, params.decel_mps2, params.accel_mps2)
    return spent


@inner
def fuel_ml(params: Params, leg: Leg, speed: float) -> float:
    """ARRB fuel, by two-point Gauss quadrature over the ramp."""
    moving = Leg(leg.u0, leg.u1, leg.ramp_s, 0.0)
    total = leg.hold_s * arrb_mlps(along(params, moving, speed, _turn_s(leg)).speed, 0.0, 0.0)
    panel_s = leg.ramp_s / _FUEL_PANELS
    for point in range(2 * _FUEL_PANELS):
        offset = 0.5 + (point % 2 - 0.5) / math.sqrt(3.0)
        _, v, a = along(params, moving, speed, (point // 2 + offset) * panel_s)
        total += 0.5 * panel_s * arrb_mlps(v, a, 0.0)
    return total


@inner
def _guess(bracket: Bracket, attempt: int) -> float:
    old, old_miss, new, new_miss = bracket
    secant = new - new_miss * (new - old) / (new_miss - old_miss)
    inside = min(old, new) < secant < max(old, new)
    return secant if inside and (attempt < 10 or attempt % 2) else 0.5 * (old + new)


@inner
def _narrow(bracket: Bracket, guess: float, miss: float) -> Bracket:
    """One step of regula falsi, with Anderson and Björck's scaling of an end that stays."""
    old, old_miss, new, new_miss = bracket
    if miss * new_miss < 0.0:
        return Bracket(new, new_miss, guess, miss)
    return Bracket(old, old_miss * max(1.0 - miss / new_miss, 0.1), guess, miss)


@inner
def _unbounded_leg(params: Params, distance: float, v0: float) -> Leg:
    """With y = 3 x mean speed, the best duration solves y²((y - v0 - v1)² - v0 v1) = 4.5 w distance²."""
    v1 = params.exit_mps
    total, product, target = v0 + v1, v0 * v1, 4.5 * params.time_weight * distance * distance
    least = total + math.sqrt(product)
    y = 0.5 * (least + math.sqrt(least * least + 4.0 * math.sqrt(target)))  # Halley's method falls from here
    for _ in range(60):
        excess = y - total
        square = excess * excess - product
        miss, slope = y * y * square - target, y * (square + y * excess)  # and half its two derivatives
        bend = square + y * (4.0 * excess + y)
        step = 2.0 * miss * slope / (4.0 * slope * slope - miss * bend)
        y -= step
        if abs(step) < 1e-5 * excess:  # the error left is about the cube of this
            break
    rate = y / (3.0 * distance)
    return Leg(2.0 * rate * (y - 2.0 * v0 - v1), -2.0 * rate * (y - v0 - 2.0 * v1), 1.0 / rate, 0.0)


@inner
def _rising_leg(w: float, low: float, high: float, u1: float, down: float, up: float) -> tuple[Leg, float]:
    """The free leg from speed `low` to `high` that ends with u1, and its length. Its Hamiltonian is 0."""
    jerk = (huber(u1, down, up) - w) / high
    u0 = unhuber(w + jerk * low, up)
    if u1 <= 0.0:
        time_s = (u1 - u0) / jerk
    else:
        _, mean_accel, _ = ramp(u0, u1, 1.0, down, up)
        time_s = (high - low) / mean_accel
    gained_m, _, _ = ramp(u0, u1, time_s, down, up)
    return Leg(u0, u1, time_s, 0.0), low * time_s + gained_m


@inner
def _saturated_leg(params: Params, distance: float, v0: float, unbounded: Leg) -> Leg:
    """A free leg that meets a bound on acceleration. One that loses speed is a rising one in reverse."""
    rising = v0 <= params.exit_mps
    low, high = min(v0, params.exit_mps), max(v0, params.exit_mps)
    down, up = (params.decel_mps2, params.accel_mps2) if rising else (params.accel_mps2, params.decel_mps2)
    if high * high - low * low >= 2.0 * up * distance * (1.0 - 1e-12):
        return IMPOSSIBLE
    softest = -unhuber(params.time_weight * (1.0 - high / params.limit_mps), down)
    u1 = max(unbounded.u1 if rising else -unbounded.u0, softest)
    leg, length = _rising_leg(params.time_weight, low, high, u1, down, up)
    miss = min(distance / length - 1.0, 1e3)
    bracket, stride = Bracket(u1, miss, u1, miss), -math.copysign(0.05 * (abs(u1) + up), miss)
    while bracket.old_miss * bracket.new_miss > 0.0 and abs(stride) < 1e12:
        u1, stride = max(u1 + stride, softest), 4.0 * stride
        leg, length = _rising_leg(params.time_weight, low, high, u1, down, up)
        bracket = Bracket(bracket.new, bracket.new_miss, u1, min(distance / length - 1.0, 1e3))
    for attempt in range(_ROOT_STEPS):
        if abs(bracket.new_miss) < 1e-12 or abs(bracket.new - bracket.old) < 1e-15:
            break
        u1 = _guess(bracket, attempt)
        leg, length = _rising_leg(params.time_weight, low, high, u1, down, up)
        bracket = _narrow(bracket, u1, min(distance / length - 1.0, 1e3))
    return leg if rising else Leg(-leg.u1, -leg.u0, leg.ramp_s, 0.0)


@kernel
def free_leg(params: Params, distance: float, speed: float) -> Leg:
    """The best way to have the exit speed after `distance`, with no light."""
    if distance <= 0.0:
        return IMPOSSIBLE
    leg = _unbounded_leg(params, distance, speed)
    u0, u1, time_s, _ = leg
    peak = speed + 0.5 * u0 * u0 * time_s / (u0 - u1) if u0 > 0.0 > u1 else speed
    if -params.decel_mps2 <= min(u0, u1) and max(u0, u1) <= params.accel_mps2 and peak <= params.limit_mps:
        return leg
    jerk = params.time_weight / params.limit_mps
    u0 = unhuber(jerk * (params.limit_mps - speed), params.accel_mps2)
    u1 = -unhuber(jerk * (params.limit_mps - params.exit_mps), params.decel_mps2)
    time_s = (u0 - u1) / jerk
    gained_m, _, _ = ramp(u0, u1, time_s, params.decel_mps2, params.accel_mps2)
    spare = distance - speed * time_s - gained_m
    if spare >= 0.0:
        return Leg(u0, u1, time_s, spare / params.limit_mps)
    return _saturated_leg(params, distance, speed, leg)


@inner
def _timed_leg(params: Params, v0: float, v1: float, u1: float, time_s: float) -> Leg:
    """The leg that takes `time_s` from speed v0 to v1, and ends with u1."""
    mean = (v1 - v0) / time_s
    down, up = params.decel_mps2 + mean, params.accel_mps2 - mean
    value = huber(u1 - mean, down, up)
    u0 = mean - unhuber(value, down) if u1 > mean else mean + unhuber(value, up)
    if u0 * u1 < 0.0:
        last = huber(u1, params.decel_mps2, params.accel_mps2)
        turning = v1 - last * time_s / (u1 - u0)
        if not 0.0 <= turning <= params.limit_mps:
            held = 0.0 if u1 > 0.0 else params.limit_mps
            jerk = last / (v1 - held)
            size = unhuber(jerk * (v0 - held), params.decel_mps2 if u1 > 0.0 else params.accel_mps2)
            u0 = -size if u1 > 0.0 else size
            return Leg(u0, u1, (u1 - u0) / jerk, max(time_s - (u1 - u0) / jerk, 0.0))
    return Leg(u0, u1, time_s, 0.0)


@inner
def _settling_leg(params: Params, distance: float, v0: float, held: float, time_s: float) -> Leg:
    """The timed leg that reaches a bound on speed and keeps it up to the line."""
    sign, bound = (1.0, params.accel_mps2) if held > 0.0 else (-1.0, params.decel_mps2)
    change, lag = sign * (held - v0), sign * (held * time_s - distance)
    if change < _EDGE_MPS:
        return Leg(0.0, 0.0, 0.0, time_s) if lag > -1e-9 else IMPOSSIBLE
    spare = lag - 0.5 * change * change / bound
    if spare < -1e-9:
        return IMPOSSIBLE
    ramp_s = 3.0 * lag / change
    u0 = 2.0 * change / ramp_s
    if u0 > bound:
        easing_s = math.sqrt(24.0 * max(spare, 1e-16) / bound)
        ramp_s = change / bound + 0.5 * easing_s
        u0 = bound * ramp_s / easing_s
    return Leg(sign * u0, 0.0, ramp_s, max(time_s - ramp_s, 0.0)) if ramp_s < time_s + 1e-6 else IMPOSSIBLE


@inner
def _crossing_at(params: Params, v0: float, v1: float, time_s: float) -> tuple[Leg, Leg, float]:
    """Both legs for the crossing speed v1, joined with no jump in acceleration, and the first's length."""
    second = free_leg(params, params.exit_m, v1)
    first = _timed_leg(params, v0, v1, second.u0, time_s)
    return first, second, along(params, first, v0, time_s).distance


@kernel
def cross_at(params: Params, distance: float, speed: float, time_s: float) -> Legs:
    """The best way to be at the line at exactly `time_s`, and from there to the exit."""
    square, down, up = params.exit_mps**2, params.decel_mps2, params.accel_mps2
    low = max(math.sqrt(max(square - 2.0 * up * params.exit_m, 0.0)), speed - down * time_s)
    high = min(math.sqrt(square + 2.0 * down * params.exit_m), speed + up * time_s, params.limit_mps)
    if high - low <= 2.0 * _EDGE_MPS:
        return IMPOSSIBLE, IMPOSSIBLE
    _, _, shortest = _crossing_at(params, speed, low + _EDGE_MPS, time_s)
    first, second, length = _crossing_at(params, speed, high - _EDGE_MPS, time_s)
    if shortest > distance or length < distance:
        held = low if shortest > distance else high
        if 0.0 < held < params.limit_mps:
            return IMPOSSIBLE, IMPOSSIBLE
        return _settling_leg(params, distance, speed, held, time_s), free_leg(params, params.exit_m, held)
    bracket = Bracket(low + _EDGE_MPS, shortest - distance, high - _EDGE_MPS, length - distance)
    for attempt in range(_ROOT_STEPS):
        if abs(bracket.new_miss) < 1e-11 or abs(bracket.new - bracket.old) < 1e-15 * bracket.new:
            break
        crossing = _guess(bracket, attempt)
        first, second, length = _crossing_at(params, speed, crossing, time_s)
        bracket = _narrow(bracket, crossing, length - distance)
    return first, second


@inner
def _cost(params: Params, legs: Legs) -> float:
    (first, second), time_s = legs, total_duration(legs)
    if time_s < math.inf:
        return params.time_weight * time_s + effort(params, first) + effort(params, second)
    return math.inf


@kernel
def best_legs(params: Params, distance: float, speed: float, red_s: float, green_s: float) -> Legs:
    """The optimum if the light is red from `red_s` to `green_s`. If there is none, it lasts for ever."""
    free = free_leg(params, distance + params.exit_m, speed)
    if green_s <= 0.0 or free.ramp_s == math.inf:
        return NO_LEG, free
    if green_s < duration(free) and along(params, free, speed, green_s).distance <= distance:
        return NO_LEG, free
    if red_s <= 0.0:
        return cross_at(params, distance, speed, green_s)
    if red_s >= duration(free) or along(params, free, speed, red_s).distance >= distance:
        return NO_LEG, free
    before, after = cross_at(params, distance, speed, red_s), cross_at(params, distance, speed, green_s)
    return before if _cost(params, before) < _cost(params, after) else after


@kernel
def motion_at(params: Params, legs: Legs, speed: float, time_s: float) -> Motion:
    """The motion on a pair of legs. Past their end the speed is kept."""
    driven = 0.0
    for leg in legs:
        length, after, accel = along(params, leg, speed, min(time_s, duration(leg)))
        driven, speed = driven + length, min(max(after, 0.0), params.limit_mps)
        if time_s < duration(leg):
            return Motion(driven, speed, accel)
        time_s -= duration(leg)
    return Motion(driven + speed * time_s, speed, 0.0)


@kernel
def sample_legs(params: Params, legs: Legs, speed: float, times_s: Floats) -> Floats:
    """Rows of distance driven, speed and acceleration."""
    samples = np.empty((3, len(times_s)))
    distances, speeds, accels = samples
    for i in range(len(times_s)):
        distances[i], speeds[i], accels[i] = motion_at(params, legs, speed, times_s[i])
    return samples
