"""The paths that `glosa` chooses among, and what each costs if the way clears at a given time.

A *glide* has the shape that optimal control gives for a car whose fuel is proportional to its traction work:
speed up or brake, hold the limit, coast, hold a lower speed. Two numbers fix it. The car joins and follows

    r(t) = min(V, max(p - c t, u))

V  the speed limit        c  deceleration when coasting     p  where the coasting line starts
v  speed                  u  the speed held at the end      w  cost of a second: idling plus the price of time

Costs are in ml, by the model of `energy`, over and above cruising the same distance at V.
"""

import math
from typing import NamedTuple

from planners.contract.senses import NEARLY_STANDING_MPS
from planners.glosa.advisor import energy
from planners.glosa.advisor.energy import Vehicle
from planners.kernels.jit import inner_leaf

_LEAST_ACCEL_MPS2 = 0.4  # so that the limit is reached in a finite time


class Car(NamedTuple):
    vehicle: Vehicle
    v: float
    V: float
    w: float
    c: float
    max_accel: float
    decel: float  # its driver's normal braking
    join: float  # the rate at which it brakes to join a lower speed


class Glide(NamedTuple):
    """Joins at `a` until t1, holds v1 until t2, coasts until t3, then holds u. x1..x3 are the distances."""

    a: float
    v1: float
    u: float
    t1: float
    t2: float
    t3: float
    x1: float
    x2: float
    x3: float


class Obstacle(NamedTuple):
    """A stop line that opens, or the back of a queue that pulls away."""

    distance_m: float
    clears_s: float  # from now; above 0
    speed_mps: float  # its speed by then


@inner_leaf
def with_limit(car: Car, V: float) -> Car:
    return Car(car.vehicle, car.v, V, car.w, car.c, car.max_accel, car.decel, car.join)


@inner_leaf
def metre_ml(car: Car) -> float:
    """The cost of a metre at the limit."""
    return car.w / car.V + energy.cruising_ml_per_m(car.vehicle, car.V)


@inner_leaf
def best_accel_mps2(car: Car, v: float) -> float:
    """The acceleration that balances the cost of a hard pedal against that of still being slow."""
    slow_mlps = max(car.w + (energy.cruising_ml_per_m(car.vehicle, v) - metre_ml(car)) * v, 1e-9)
    return min(
        max(math.sqrt(slow_mlps / (car.vehicle.inertia * max(v, 0.1))), _LEAST_ACCEL_MPS2), car.max_accel
    )


@inner_leaf
def braking_point_mps(car: Car) -> float:
    """Ahead of a slow place it pays to coast from V down to this speed, and to brake from there."""
    recovered = energy.recovered_share(car.vehicle, 0.5 * car.V, car.decel)
    return car.w / (metre_ml(car) - recovered * energy.cruising_ml_per_m(car.vehicle, car.V))


@inner_leaf
def slow_place_mps(car: Car, distance_m: float, slow_mps: float, floor_mps: float, step_s: float) -> float:
    """The next speed ahead of a turn or a stop: coast once that leads to the braking point."""
    v, end_mps = car.v, max(slow_mps, braking_point_mps(car), floor_mps)
    coasting_m = max(distance_m - (end_mps**2 - slow_mps**2) / (2 * car.decel) - v * step_s, 0.0)
    cap_mps = math.sqrt(end_mps**2 + 2 * energy.coasting_mps2(car.vehicle, 0.5 * (v + end_mps)) * coasting_m)
    return cap_mps if cap_mps > v else v - energy.coasting_mps2(car.vehicle, v) * step_s


@inner_leaf
def regain_ml(car: Car, v: float) -> float:
    """The cost of getting back from v to V, at the best steady acceleration."""
    short = max(car.V - v, 1e-6)
    per_mps = max(
        metre_ml(car)
        - 2 * energy.cruising_ml_per_m(car.vehicle, car.V)
        + energy.cruising_ml_per_m(car.vehicle, 0.5 * v),
        0.01,
    )
    a = min(math.sqrt(per_mps * short / (car.vehicle.inertia * (car.V + v))), car.max_accel)
    return energy.speeding_up_ml(car.vehicle, v, car.V, a) + per_mps * short * short / (2 * a)


@inner_leaf
def make_glide(car: Car, p: float, u: float, accel: float) -> Glide:
    v, c = car.v, car.c
    if v < max(p, u):
        a, t1 = accel, min((car.V - v) / accel, max((p - v) / (accel + c), (u - v) / accel))
    else:
        a, t1 = -car.join, min((v - u) / car.join, (v - p) / (car.join - c))
    v1 = v + a * t1
    t2 = max(t1, (p - car.V) / c)
    t3 = t2 + max(v1 - u, 0.0) / c
    x1 = 0.5 * (v + v1) * t1
    x2 = x1 + v1 * (t2 - t1)
    return Glide(a, v1, u, t1, t2, t3, x1, x2, x2 + 0.5 * (v1 + u) * (t3 - t2))


@inner_leaf
def state_at(car: Car, g: Glide, t: float) -> tuple[float, float]:
    """Distance and speed."""
    if t >= g.t3:
        return g.x3 + g.u * (t - g.t3), g.u
    if t >= g.t2:
        v = g.v1 - car.c * (t - g.t2)
        return g.x2 + 0.5 * (g.v1 + v) * (t - g.t2), v
    if t >= g.t1:
        return g.x1 + g.v1 * (t - g.t1), g.v1
    v = car.v + g.a * t
    return 0.5 * (car.v + v) * t, v


@inner_leaf
def time_at(car: Car, g: Glide, x: float) -> float:
    if x >= g.x3:
        return g.t3 + (x - g.x3) / g.u
    if x >= g.x2:
        return g.t2 + (g.v1 - math.sqrt(max(g.v1**2 - 2 * car.c * (x - g.x2), 0.0))) / car.c
    if x >= g.x1:
        return g.t1 + (x - g.x1) / g.v1
    return (math.sqrt(max(car.v**2 + 2 * g.a * max(x, 0.0), 0.0)) - car.v) / g.a


@inner_leaf
def traction_ml(car: Car, g: Glide, t: float) -> float:
    """Energy above idling, up to time t."""
    vehicle, v = car.vehicle, car.v + g.a * min(t, g.t1)
    used_ml = energy.cruising_ml_per_m(vehicle, g.v1) * g.v1 * max(min(t, g.t2) - g.t1, 0.0)
    used_ml += energy.cruising_ml_per_m(vehicle, g.u) * g.u * max(t - g.t3, 0.0)
    if g.a < 0:
        return used_ml + energy.braking_ml(vehicle, car.v, v, -g.a)
    resisted_ml = energy.cruising_ml_per_m(vehicle, 0.5 * (v + car.v)) * (v * v - car.v**2) / (2 * g.a)
    return used_ml + resisted_ml + energy.speeding_up_ml(vehicle, car.v, v, g.a)


@inner_leaf
def braking_m(car: Car, v: float, obstacle: Obstacle) -> float:
    """The room that the driver wants, or it brakes."""
    return max(v - obstacle.speed_mps, 0.0) ** 2 / (2 * car.decel)


@inner_leaf
def overshoot_m(car: Car, g: Glide, obstacle: Obstacle) -> float:
    """By how much the glide is too early; negative if it has room to spare."""
    x, v = state_at(car, g, obstacle.clears_s)
    return x + braking_m(car, v, obstacle) - obstacle.distance_m


@inner_leaf
def cost_ml(car: Car, g: Glide, obstacle: Obstacle, useful_mps: float, stop_ml: float) -> float:
    """Follow the glide until the obstacle clears, braking for it if need be, and then drive on.

    Speed above `useful_mps` is worth nothing by then, because of a turn.
    """
    T = left_at_s = obstacle.clears_s
    x, v = state_at(car, g, T)
    spent_ml = car.w * T
    if overshoot_m(car, g, obstacle) > 0:
        v = max(car.v, g.v1)
        for _ in range(3):
            left_at_s = min(time_at(car, g, max(obstacle.distance_m - braking_m(car, v, obstacle), 0.0)), T)
            v = state_at(car, g, left_at_s)[1]
        braked_mps = max(v - (T - left_at_s) * car.decel, min(obstacle.speed_mps, v))
        spent_ml += energy.braking_ml(car.vehicle, v, braked_mps, car.decel)
        spent_ml += stop_ml if braked_mps < NEARLY_STANDING_MPS < car.v else 0.0
        x, v = obstacle.distance_m - braking_m(car, braked_mps, obstacle), braked_mps
    return spent_ml + traction_ml(car, g, left_at_s) - metre_ml(car) * x + regain_ml(car, min(v, useful_mps))


@inner_leaf
def timed_glide(
    car: Car, obstacle: Obstacle, slow: tuple[float, float], fast: tuple[float, float], accel: float
) -> Glide:
    """Of the glides on the line from one (p, u) to another, the one that meets the obstacle as it clears."""
    low, high = 0.0, 1.0
    g = make_glide(car, slow[0], slow[1], accel)
    at_low = overshoot_m(car, g, obstacle)
    if at_low >= 0:
        return g
    g = make_glide(car, fast[0], fast[1], accel)
    at_high = overshoot_m(car, g, obstacle)
    if at_high <= 0:
        return g
    for _ in range(8):  # regula falsi, with the stale end halved
        share = low + (high - low) * at_low / (at_low - at_high)
        g = make_glide(
            car, slow[0] + share * (fast[0] - slow[0]), slow[1] + share * (fast[1] - slow[1]), accel
        )
        miss_m = overshoot_m(car, g, obstacle)
        if abs(miss_m) < 0.1 + 0.02 * obstacle.clears_s:
            break
        if miss_m > 0:
            high, at_high, at_low = share, miss_m, at_low * (0.5 if miss_m > 0.3 * at_high else 1.0)
        else:
            low, at_low, at_high = share, miss_m, at_high * (0.5 if miss_m < 0.3 * at_low else 1.0)
    return g
