"""Approach 2: the smoothed ARRB model itself, by the feasible direction algorithm (eqs. 2.38, 2.39, 2.48).

    minimise  p1/2 (x(K) - xe)² + p2/2 (v(K) - ve)² + Σ_k [fs(v, a) dt + p3/2 outside² + p4 beyond²]
    with      x(k+1) = x(k) + v(k) dt + a(k) dt²/2,  v(k+1) = v(k) + a(k) dt

fs is the smoothed rate at a step's mean speed, `outside` the speed below 0 or above the limit, and `beyond`
the distance downstream of the stop line on red. The co-states lx and lv run backward from the terminal cost.
"""

import math
from typing import NamedTuple

import numpy as np

from planners import fda
from planners.fuel_optimal.problem import ACCEL, POSITION, SPEED, Trip
from planners.fuel_optimal.rates import smoothed_with_gradient
from planners.kernels.arrays import Floats, Ints
from planners.kernels.jit import compiled, kernel

# p1 to p4. The thesis does not give p4.
END_POSITION_WEIGHT, END_SPEED_WEIGHT, SPEED_BOUND_WEIGHT, STOP_LINE_WEIGHT = 1e2, 1e3, 1e2, 1e2
_GRADIENT_TOLERANCE_PER_S = 1e-4
_COST_TOLERANCE = 1e-9  # a search that has just left a coarser answer gains very little at first
_FEWEST_STEPS = 20


class Discrete(NamedTuple):
    """A `Trip` as the kernels take it."""

    distance_m: float
    step_s: float
    speed_mps: float
    exit_speed_mps: float
    stop_line_m: float
    green_at_s: float
    speed_limit_mps: float
    min_accel_mps2: float
    max_accel_mps2: float
    fuel_sign: float  # -1 to burn as much as possible


def discretise(trip: Trip, steps: int, fuel_sign: float = 1.0) -> Discrete:
    figures = (
        *(trip.distance_m, trip.duration_s / steps, trip.speed_mps, trip.exit_speed_mps),
        *(trip.stop_line_m or math.inf, trip.green_at_s or 0.0, trip.speed_limit_mps or math.inf),
        *(-(trip.max_decel_mps2 or math.inf), trip.max_accel_mps2 or math.inf, fuel_sign),
    )
    return Discrete(*map(float, figures))


@compiled(error_model="numpy", no_cfunc_wrapper=True, fastmath={"contract"})
def evaluate(trip: Discrete, a: Floats, gradient: Floats, held: Ints) -> float:
    """Cost and reduced gradient, as `planners.fda` asks for them."""
    dt, x, v = trip.step_s, 0.0, trip.speed_mps
    for k in range(len(a)):
        a[k] = min(max(a[k], trip.min_accel_mps2), trip.max_accel_mps2)
        x += (v + 0.5 * a[k] * dt) * dt
        v += a[k] * dt
    lx, lv = END_POSITION_WEIGHT * (x - trip.distance_m), END_SPEED_WEIGHT * (v - trip.exit_speed_mps)
    cost = 0.5 * (lx * (x - trip.distance_m) + lv * (v - trip.exit_speed_mps))

    fuel_weight = trip.fuel_sign * dt
    for k in range(len(a) - 1, -1, -1):
        outside = v - min(max(v, 0.0), trip.speed_limit_mps)
        lv += SPEED_BOUND_WEIGHT * outside
        mean_v = v - 0.5 * a[k] * dt
        x, v = x - mean_v * dt, v - a[k] * dt  # back to the start of the step
        red_s = min(trip.green_at_s - k * dt, dt)
        beyond = max(x + (v + 0.5 * a[k] * red_s) * red_s - trip.stop_line_m, 0.0) if red_s > 0.0 else 0.0
        push = 2.0 * STOP_LINE_WEIGHT * beyond
        rate, by_v, by_a = smoothed_with_gradient(mean_v, a[k])

        cost += fuel_weight * rate + 0.5 * SPEED_BOUND_WEIGHT * outside**2 + STOP_LINE_WEIGHT * beyond**2
        gradient[k] = (
            fuel_weight * (by_a + 0.5 * dt * by_v) + (lv + 0.5 * dt * lx) * dt + 0.5 * push * red_s**2
        )
        held[k] = fda.held_at(a[k], trip.min_accel_mps2, trip.max_accel_mps2, gradient[k])
        lv += lx * dt + fuel_weight * by_v + push * red_s
        lx += push
    return cost


def optimise_coarse_first(
    trip: Trip, steps: int, method: int, max_iterations: int
) -> tuple[Floats, fda.Outcome]:
    """Start from the answer with half the steps, and so on down: most iterations are then cheap."""
    if steps < 2 * _FEWEST_STEPS:
        return optimise(discretise(trip, steps), np.zeros(steps), method, max_iterations)
    guess, before = optimise_coarse_first(trip, steps // 2, method, max_iterations)
    a, outcome = optimise(
        discretise(trip, steps), resample(guess, steps), method, max_iterations - before.iterations
    )
    return a, outcome._replace(iterations=before.iterations + outcome.iterations)


@kernel
def resample(a: Floats, steps: int) -> Floats:
    """The mean acceleration in each of another number of equal steps."""
    means = np.zeros(steps)
    for k in range(steps):
        begin, end = k * len(a), (k + 1) * len(a)
        for old in range(begin // steps, (end - 1) // steps + 1):
            means[k] += a[old] * (min(end, (old + 1) * steps) - max(begin, old * steps)) / len(a)
    return means


@kernel
def optimise(
    trip: Discrete, first_guess: Floats, method: int, max_iterations: int
) -> tuple[Floats, fda.Outcome]:
    tolerance = _GRADIENT_TOLERANCE_PER_S * trip.step_s
    search = fda.start(first_guess, method, tolerance, _COST_TOLERANCE, max_iterations, None)
    while fda.advance(search, evaluate(trip, search.controls, search.gradient, search.held)):
        pass
    return search.controls, fda.outcome(search)


@kernel
def trajectory(trip: Discrete, a: Floats, parts: int) -> Floats:
    """Rows of position, speed and acceleration, `parts` times a step and once more at the end."""
    rows = np.empty((3, len(a) * parts + 1))
    x, v, dt = 0.0, trip.speed_mps, trip.step_s / parts
    for k, accel in enumerate(a):
        for i in range(k * parts, (k + 1) * parts):
            rows[POSITION, i], rows[SPEED, i], rows[ACCEL, i] = x, v, accel
            x += (v + 0.5 * accel * dt) * dt
            v += accel * dt
    rows[POSITION, -1], rows[SPEED, -1], rows[ACCEL, -1] = x, v, a[-1]
    return rows
