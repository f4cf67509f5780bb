"""The shape of every optimal stretch: an acceleration that is linear in time, cut off at its bounds.

u          the acceleration that is wished for; the car's is u clipped to [-decel, accel]
leg        (u0, u1, ramp_s, hold_s): u runs from u0 to u1 in ramp_s seconds, and pauses for hold_s seconds
           where it passes 0. The pause is a stop, or a cruise at the speed limit
huber(u)   the integral of the clipped u over u. Along a leg, huber(u) - jerk x speed is constant
effort     half the integral of acceleration squared
"""

import math

from numba import njit

from planners.fuel import arrb_mlps
from planners.glosa.model import Model

Leg = tuple[float, float, float, float]

NO_LEG = (0.0, 0.0, 0.0, 0.0)
IMPOSSIBLE = (0.0, 0.0, math.inf, 0.0)
_FUEL_PANELS = 8


@njit(cache=True)
def huber(u: float, decel: float, accel: float) -> float:
    a = min(max(u, -decel), accel)
    return a * (u - 0.5 * a)


@njit(cache=True, error_model="numpy")
def unhuber(value: float, bound: float) -> float:
    """The size of the u that has this `huber`, on the side whose bound has this size."""
    return math.sqrt(2.0 * max(value, 0.0)) if 2.0 * value <= bound * bound else value / bound + 0.5 * bound


@njit(cache=True, error_model="numpy")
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


@njit(cache=True)
def duration(leg: Leg) -> float:
    return leg[2] + leg[3]


@njit(cache=True, error_model="numpy")
def _turn_s(leg: Leg) -> float:
    """When u passes 0; the start or the end if it does not."""
    u0, u1, ramp_s, _ = leg
    return ramp_s * min(max(u0 / (u0 - u1), 0.0), 1.0) if u0 != u1 else 0.0


@njit(cache=True, error_model="numpy")
def along(car: Model, leg: Leg, speed: float, time_s: float) -> tuple[float, float, float]:
    """Distance driven, speed and acceleration at a time on a leg that is entered at `speed`."""
    u0, u1, ramp_s, hold_s = leg
    ramped_s, held_m = time_s, 0.0
    turn_s = _turn_s(leg) if hold_s > 0.0 else math.inf
    if time_s > turn_s:
        ramped_s = max(turn_s, time_s - hold_s)
        held_m = (time_s - ramped_s) * (speed + ramp(u0, 0.0, turn_s, car.decel, car.accel)[1])
    u = u0 + (u1 - u0) * ramped_s / ramp_s if ramp_s > 0.0 else 0.0
    distance, gained, _ = ramp(u0, u, ramped_s, car.decel, car.accel)
    return speed * ramped_s + distance + held_m, speed + gained, min(max(u, -car.decel), car.accel)


@njit(cache=True)
def effort(car: Model, leg: Leg) -> float:
    return ramp(leg[0], leg[1], leg[2], car.decel, car.accel)[2]


@njit(cache=True, error_model="numpy")
def fuel_ml(car: Model, leg: Leg, speed: float) -> float:
    """ARRB fuel, by two-point Gauss quadrature over the ramp."""
    moving = (leg[0], leg[1], leg[2], 0.0)
    total = leg[3] * arrb_mlps(along(car, moving, speed, _turn_s(leg))[1], 0.0, 0.0)
    panel_s = leg[2] / _FUEL_PANELS
    for point in range(2 * _FUEL_PANELS):
        offset = 0.5 + (point % 2 - 0.5) / math.sqrt(3.0)
        _, v, a = along(car, moving, speed, (point // 2 + offset) * panel_s)
        total += 0.5 * panel_s * arrb_mlps(v, a, 0.0)
    return total
