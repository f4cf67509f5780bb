"""One `solve` for the methods of chapter 2. Whichever ran, its trajectory is measured in the same way."""

import math
from numbers import Integral

import numpy as np

from planners import fda
from planners.fuel import arrb_mlps
from planners.fuel_optimal import analytic, max_fuel, numeric
from planners.fuel_optimal.problem import ACCEL, POSITION, SPEED, Solution, Trip
from planners.fuel_optimal.rates import QuadraticArrb
from planners.kernels.arrays import Floats
from planners.kernels.jit import kernel
from planners.settings import require_one_of

METHODS = ("quadratic", "acceleration", "smoothed", "most-fuel")
MAX_STEPS = 2000
PARTS = 8  # samples in a step
_SLACK = 0.05  # in m, m/s or m/s²: approach 2 holds its constraints by penalties, so not exactly
_VIOLATIONS = (
    "misses the end position",
    "misses the exit speed",
    "reverses",
    "breaks the speed limit",
    "accelerates too hard",
    "brakes too hard",
    "runs the red light",
)


def solve(
    problem: Trip,
    method: str = "smoothed",
    *,
    steps: int = 100,
    direction: str = "bfgs",
    max_iterations: int = 5000,
    coarse_first: bool = True,
    quadratic: QuadraticArrb | None = None,
) -> Solution:
    """Plan a trip. Check `feasible` and `converged` on the result.

    quadratic      approach 1: the closed form for `quadratic`, by default ARRB around 15 m/s and 0.05 m/s²
    acceleration   approach 1-a: the closed form for the square of the acceleration
    smoothed       approach 2: smoothed ARRB by the feasible direction algorithm, along `direction`
    most-fuel      as much fuel as can be burnt within the trip's limits on acceleration

    Approach 2 starts from its own answers on coarser steps, or without `coarse_first` from zero.
    """
    require_one_of("method", method, METHODS)
    require_one_of("direction", direction, fda.DIRECTIONS)
    if not (isinstance(steps, Integral) and 2 <= steps <= MAX_STEPS):
        raise ValueError(f"steps is {steps}. Give a whole number from 2 to {MAX_STEPS}.")
    if not (isinstance(max_iterations, Integral) and max_iterations >= 0):
        raise ValueError(f"max_iterations is {max_iterations}. Give a whole number, 0 or more.")

    discrete = numeric.discretise(problem, steps, -1.0 if method == "most-fuel" else 1.0)
    if method in ("quadratic", "acceleration"):
        h11, h22 = (quadratic or QuadraticArrb()).hessian.diagonal() if method == "quadratic" else (0.0, 1.0)
        time_s = np.linspace(0.0, problem.duration_s, steps * PARTS + 1)
        rows = analytic.trajectory(problem, math.sqrt(h11 / h22), time_s)
        return _solution(discrete, rows)

    effort = fda.DIRECTIONS[direction], max_iterations
    if method == "most-fuel":
        accel_mps2, outcome = numeric.optimise(discrete, max_fuel.first_guess(discrete, steps), *effort)
    elif coarse_first:
        accel_mps2, outcome = numeric.optimise_coarse_first(problem, steps, *effort)
    else:
        accel_mps2, outcome = numeric.optimise(discrete, np.zeros(steps), *effort)
    rows = numeric.trajectory(discrete, accel_mps2, PARTS)
    return _solution(discrete, rows, outcome.iterations, outcome.converged)


def _solution(trip: numeric.Discrete, rows: Floats, iterations: int = 0, converged: bool = True) -> Solution:
    """The record of rows of position, speed and acceleration that are sampled `PARTS` times a step."""
    fuel_ml, excess = _measure(trip, rows)
    position_m, speed_mps, accel_mps2 = rows[:, ::PARTS].copy()
    return Solution(
        time_s=np.arange(len(position_m), dtype=np.float64) * trip.step_s,
        position_m=position_m,
        speed_mps=speed_mps,
        accel_mps2=accel_mps2,
        fuel_ml=fuel_ml,
        iterations=iterations,
        converged=converged,
        violations=tuple(what for what, by in zip(_VIOLATIONS, excess, strict=True) if not by <= _SLACK),
    )


@kernel
def _measure(trip: numeric.Discrete, rows: Floats) -> tuple[float, tuple[float, ...]]:
    """The exact fuel, and by how much the trajectory commits each of `_VIOLATIONS`."""
    x, v, a, dt = rows[POSITION], rows[SPEED], rows[ACCEL], trip.step_s / PARTS
    fuel_ml = on_red_m = 0.0
    low_v, high_v, low_a, high_a = v[0], v[0], a[0], a[0]
    for i in range(1, len(x)):
        fuel_ml += dt * arrb_mlps(max(0.5 * (v[i - 1] + v[i]), 0.0), (v[i] - v[i - 1]) / dt, 0.0)
        low_v, high_v = min(low_v, v[i]), max(high_v, v[i])
        low_a, high_a = min(low_a, a[i]), max(high_a, a[i])
        if i * dt <= trip.green_at_s:
            on_red_m = max(on_red_m, x[i])
    return fuel_ml, (
        abs(x[-1] - trip.distance_m),
        abs(v[-1] - trip.exit_speed_mps),
        -low_v,
        high_v - trip.speed_limit_mps,
        high_a - trip.max_accel_mps2,
        trip.min_accel_mps2 - low_a,
        on_red_m - trip.stop_line_m,
    )
