"""Paths in closed form, which give the solvers their horizon and their first guesses.

A *glide* has the shape that optimal control gives for a car whose fuel is proportional to its traction work:
speed up or brake, hold the limit, coast, hold a lower speed. Two numbers fix it. The car joins and follows

    r(t) = min(V, max(p - c t, u))

p is where the coasting line starts, and u is the speed held at the end. The other symbols are the layer's.
"""

import math
from typing import NamedTuple

from planners.glosa.layer.problem import Car, Obstacle, braking_m
from planners.kernels.jit import inner_leaf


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
def overshoot_m(car: Car, g: Glide, obstacle: Obstacle) -> float:
    """By how much the glide is too early; negative if it has room to spare."""
    x, v = state_at(car, g, obstacle.clears_s)
    return x + braking_m(car, v, obstacle.speed_mps) - obstacle.distance_m


@inner_leaf
def braking_from_s(car: Car, g: Glide, obstacle: Obstacle) -> float:
    """When the driver begins to brake for the obstacle, or else when that clears."""
    if not overshoot_m(car, g, obstacle) > 0:
        return obstacle.clears_s
    v = max(car.v, g.v1)
    for _ in range(3):
        room_m = max(obstacle.distance_m - braking_m(car, v, obstacle.speed_mps), 0.0)
        from_s = min(time_at(car, g, room_m), obstacle.clears_s)
        v = state_at(car, g, from_s)[1]
    return from_s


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
