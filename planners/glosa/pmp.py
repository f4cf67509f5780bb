"""Known switching: the solution of Pontryagin's conditions, with bounds on speed and acceleration.

The cost is weight x time + effort. The optimum is one *free* leg to the exit (the thesis's unconstrained
problem) or, if that would cross on red, a *timed* leg that reaches the line as the light switches, and then a
free leg. Legs are described in `legs`. All is in closed form but for one unknown in each kind of leg.
"""

import math

from numba import njit

from planners.glosa.legs import IMPOSSIBLE, NO_LEG, Leg, along, duration, effort, huber, ramp, unhuber
from planners.glosa.model import Model

Bracket = tuple[float, float, float, float]  # the older end, its residual, the newer end, its residual

_ROOT_STEPS = 100
_EDGE_MPS = 1e-8


@njit(cache=True, error_model="numpy")
def _guess(bracket: Bracket, attempt: int) -> float:
    old, old_miss, new, new_miss = bracket
    secant = new - new_miss * (new - old) / (new_miss - old_miss)
    inside = min(old, new) < secant < max(old, new)
    return secant if inside and (attempt < 10 or attempt % 2) else 0.5 * (old + new)


@njit(cache=True, error_model="numpy")
def _narrow(bracket: Bracket, guess: float, miss: float) -> Bracket:
    """One step of regula falsi, with Anderson and Björck's scaling of an end that stays."""
    old, old_miss, new, new_miss = bracket
    if miss * new_miss < 0.0:
        return new, new_miss, guess, miss
    return old, old_miss * max(1.0 - miss / new_miss, 0.1), guess, miss


@njit(cache=True, error_model="numpy")
def _unbounded_leg(car: Model, distance: float, v0: float) -> Leg:
    """With y = 3 x mean speed, the best duration solves y²((y - v0 - v1)² - v0 v1) = 4.5 weight distance²."""
    v1 = car.exit_mps
    total, product, target = v0 + v1, v0 * v1, 4.5 * car.weight * distance * distance
    least = total + math.sqrt(product)
    y = 0.5 * (least + math.sqrt(least * least + 4.0 * math.sqrt(target)))  # Newton falls from here
    for _ in range(60):
        excess = y - total
        square = excess * excess - product
        step = (y * y * square - target) / (2.0 * y * (square + y * excess))
        y -= step
        if step < 1e-8 * excess:
            break
    rate = y / (3.0 * distance)
    return 2.0 * rate * (y - 2.0 * v0 - v1), -2.0 * rate * (y - v0 - 2.0 * v1), 1.0 / rate, 0.0


@njit(cache=True, error_model="numpy")
def _rising_leg(
    weight: float, low: float, high: float, u1: float, down: float, up: float
) -> tuple[Leg, float]:
    """The free leg from speed `low` to `high` that ends with u1, and its length. Its Hamiltonian is 0."""
    jerk = (huber(u1, down, up) - weight) / high
    u0 = unhuber(weight + jerk * low, up)
    time_s = (u1 - u0) / jerk if u1 <= 0.0 else (high - low) / ramp(u0, u1, 1.0, down, up)[1]
    return (u0, u1, time_s, 0.0), low * time_s + ramp(u0, u1, time_s, down, up)[0]


@njit(cache=True, error_model="numpy")
def _saturated_leg(car: Model, distance: float, v0: float, unbounded: Leg) -> Leg:
    """A free leg that meets a bound on acceleration. One that loses speed is a rising one in reverse."""
    rising = v0 <= car.exit_mps
    low, high = min(v0, car.exit_mps), max(v0, car.exit_mps)
    down, up = (car.decel, car.accel) if rising else (car.accel, car.decel)
    if high * high - low * low >= 2.0 * up * distance * (1.0 - 1e-12):
        return IMPOSSIBLE
    softest = -unhuber(car.weight * (1.0 - high / car.limit_mps), down)
    u1 = max(unbounded[1] if rising else -unbounded[0], softest)
    leg, length = _rising_leg(car.weight, low, high, u1, down, up)
    miss = min(distance / length - 1.0, 1e3)
    bracket, stride = (u1, miss, u1, miss), -math.copysign(0.05 * (abs(u1) + up), miss)
    while bracket[1] * bracket[3] > 0.0 and abs(stride) < 1e12:
        u1, stride = max(u1 + stride, softest), 4.0 * stride
        leg, length = _rising_leg(car.weight, low, high, u1, down, up)
        bracket = (bracket[2], bracket[3], u1, min(distance / length - 1.0, 1e3))
    for attempt in range(_ROOT_STEPS):
        if abs(bracket[3]) < 1e-12 or abs(bracket[2] - bracket[0]) < 1e-15:
            break
        u1 = _guess(bracket, attempt)
        leg, length = _rising_leg(car.weight, low, high, u1, down, up)
        bracket = _narrow(bracket, u1, min(distance / length - 1.0, 1e3))
    return leg if rising else (-leg[1], -leg[0], leg[2], 0.0)


@njit(cache=True, error_model="numpy")
def free_leg(car: Model, distance: float, speed: float) -> Leg:
    """The best way to have the exit speed after `distance`, with no light."""
    if distance <= 0.0:
        return IMPOSSIBLE
    leg = _unbounded_leg(car, distance, speed)
    u0, u1, time_s, _ = leg
    peak = speed + 0.5 * u0 * u0 * time_s / (u0 - u1) if u0 > 0.0 > u1 else speed
    if -car.decel <= min(u0, u1) and max(u0, u1) <= car.accel and peak <= car.limit_mps:
        return leg
    jerk = car.weight / car.limit_mps
    u0 = unhuber(jerk * (car.limit_mps - speed), car.accel)
    u1 = -unhuber(jerk * (car.limit_mps - car.exit_mps), car.decel)
    time_s = (u0 - u1) / jerk
    spare = distance - speed * time_s - ramp(u0, u1, time_s, car.decel, car.accel)[0]
    if spare >= 0.0:
        return u0, u1, time_s, spare / car.limit_mps
    return _saturated_leg(car, distance, speed, leg)


@njit(cache=True, error_model="numpy")
def _timed_leg(car: Model, v0: float, v1: float, u1: float, time_s: float) -> Leg:
    """The leg that takes `time_s` from speed v0 to v1, and ends with u1."""
    mean = (v1 - v0) / time_s
    down, up = car.decel + mean, car.accel - mean
    value = huber(u1 - mean, down, up)
    u0 = mean - unhuber(value, down) if u1 > mean else mean + unhuber(value, up)
    if u0 * u1 < 0.0:
        last = huber(u1, car.decel, car.accel)
        turning = v1 - last * time_s / (u1 - u0)
        if not 0.0 <= turning <= car.limit_mps:
            held = 0.0 if u1 > 0.0 else car.limit_mps
            jerk = last / (v1 - held)
            u0 = -unhuber(jerk * v0, car.decel) if u1 > 0.0 else unhuber(jerk * (v0 - held), car.accel)
            return u0, u1, (u1 - u0) / jerk, max(time_s - (u1 - u0) / jerk, 0.0)
    return u0, u1, time_s, 0.0


@njit(cache=True, error_model="numpy")
def _settling_leg(car: Model, distance: float, v0: float, held: float, time_s: float) -> Leg:
    """The timed leg that reaches a bound on speed and keeps it up to the line."""
    sign, bound = (1.0, car.accel) if held > 0.0 else (-1.0, car.decel)
    change, lag = sign * (held - v0), sign * (held * time_s - distance)
    if change < _EDGE_MPS:
        return (0.0, 0.0, 0.0, time_s) if lag > -1e-9 else IMPOSSIBLE
    spare = lag - 0.5 * change * change / bound
    if spare < -1e-9:
        return IMPOSSIBLE
    ramp_s = 3.0 * lag / change
    u0 = 2.0 * change / ramp_s
    if u0 > bound:
        easing_s = math.sqrt(24.0 * max(spare, 1e-16) / bound)
        ramp_s = change / bound + 0.5 * easing_s
        u0 = bound * ramp_s / easing_s
    return (sign * u0, 0.0, ramp_s, max(time_s - ramp_s, 0.0)) if ramp_s < time_s + 1e-6 else IMPOSSIBLE


@njit(cache=True, error_model="numpy")
def _crossing_at(car: Model, v0: float, v1: float, time_s: float) -> tuple[Leg, Leg, float]:
    """Both legs for the crossing speed v1, joined with no jump in acceleration, and the first's length."""
    second = free_leg(car, car.exit_m, v1)
    first = _timed_leg(car, v0, v1, second[0], time_s)
    return first, second, along(car, first, v0, time_s)[0]


@njit(cache=True, error_model="numpy")
def cross_at(car: Model, distance: float, speed: float, time_s: float) -> tuple[Leg, Leg]:
    """The best way to be at the line at exactly `time_s`, and from there to the exit."""
    square = car.exit_mps**2
    low = max(math.sqrt(max(square - 2.0 * car.accel * car.exit_m, 0.0)), speed - car.decel * time_s)
    high = min(math.sqrt(square + 2.0 * car.decel * car.exit_m), speed + car.accel * time_s, car.limit_mps)
    if high - low <= 2.0 * _EDGE_MPS:
        return IMPOSSIBLE, IMPOSSIBLE
    low_miss = _crossing_at(car, speed, low + _EDGE_MPS, time_s)[2] - distance
    first, second, length = _crossing_at(car, speed, high - _EDGE_MPS, time_s)
    if low_miss > 0.0 or length < distance:
        held = low if low_miss > 0.0 else high
        if 0.0 < held < car.limit_mps:
            return IMPOSSIBLE, IMPOSSIBLE
        return _settling_leg(car, distance, speed, held, time_s), free_leg(car, car.exit_m, held)
    bracket = (low + _EDGE_MPS, low_miss, high - _EDGE_MPS, length - distance)
    for attempt in range(_ROOT_STEPS):
        if abs(bracket[3]) < 1e-11 or abs(bracket[2] - bracket[0]) < 1e-15 * bracket[2]:
            break
        crossing = _guess(bracket, attempt)
        first, second, length = _crossing_at(car, speed, crossing, time_s)
        bracket = _narrow(bracket, crossing, length - distance)
    return first, second


@njit(cache=True, error_model="numpy")
def _cost(car: Model, legs: tuple[Leg, Leg]) -> float:
    time_s = duration(legs[0]) + duration(legs[1])
    return (
        car.weight * time_s + effort(car, legs[0]) + effort(car, legs[1]) if time_s < math.inf else math.inf
    )


@njit(cache=True, error_model="numpy")
def best_legs(car: Model, distance: float, speed: float, red_s: float, green_s: float) -> tuple[Leg, Leg]:
    """The optimum if the light is red from `red_s` to `green_s`. If there is none, it lasts for ever."""
    free = free_leg(car, distance + car.exit_m, speed)
    if green_s <= 0.0 or free[2] == math.inf:
        return NO_LEG, free
    if green_s < duration(free) and along(car, free, speed, green_s)[0] <= distance:
        return NO_LEG, free
    if red_s <= 0.0:
        return cross_at(car, distance, speed, green_s)
    if red_s >= duration(free) or along(car, free, speed, red_s)[0] >= distance:
        return NO_LEG, free
    before, after = cross_at(car, distance, speed, red_s), cross_at(car, distance, speed, green_s)
    return before if _cost(car, before) < _cost(car, after) else after


@njit(cache=True)
def state_at(car: Model, legs: tuple[Leg, Leg], speed: float, time_s: float) -> tuple[float, float, float]:
    """Distance driven, speed and acceleration on a pair of legs. Past their end the speed is kept."""
    driven = 0.0
    for leg in legs:
        length, after, accel = along(car, leg, speed, min(time_s, duration(leg)))
        driven, speed = driven + length, min(max(after, 0.0), car.limit_mps)
        if time_s < duration(leg):
            return driven, speed, accel
        time_s -= duration(leg)
    return driven + speed * time_s, speed, 0.0
