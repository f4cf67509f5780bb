"""One `solve` for the paper's four methods. Their tables are kept for the next call."""

import math
from functools import lru_cache

import numpy as np

from planners.glosa.model import InfeasibleError
from planners.glosa.spatial import human, ssop, sssp, tsop
from planners.glosa.spatial.graph import count_points, knots_of
from planners.glosa.spatial.model import POSITION, SPEED, TIME, Cycle, Params, fuel_and_cost_g, wait_s
from planners.glosa.spatial.problem import Crossing, Solution, cycle_of, params_of, showing_s
from planners.kernels.arrays import Floats
from planners.settings import require_one_of
from planners.signals.lights import Colour

bounds_of = lru_cache(maxsize=4)(ssop.make_bounds)
_after_change = lru_cache(maxsize=2)(sssp.make_after_change)


def solve(problem: Crossing, method: str = "ssop") -> Solution:
    """Drive one crossing. Raises `InfeasibleError` if the method cannot keep from running the red light.

    ssop    the best path over speeds at points in space, knowing the offset
    sssp    the same knowing only the colour, until it changes. The plan is what happens at the true offset
    tsop    the best path over positions and speeds at steps in time, knowing the offset
    human   keeps `desired_speed_mps`, and stops if it cannot pass on yellow
    """
    require_one_of("method", method, _METHODS)
    plan = _METHODS[method](problem, params_of(problem), cycle_of(problem))
    if plan is None:
        raise InfeasibleError(
            f"{method} has no legal way past the light from {problem.speed_mps:g} m/s "
            f"at {problem.distance_m:g} m. Start slower or farther away, or give a finer grid."
        )
    return plan


def policy_of(crossing: Crossing, colour: Colour) -> sssp.Policy:
    params = params_of(crossing)
    points = count_points(params, crossing.distance_m)
    return _policy(params, cycle_of(crossing), points, *showing_s(crossing, colour))


@lru_cache(maxsize=6)
def _policy(params: Params, cycle: Cycle, points: int, begins_s: float, ends_s: float) -> sssp.Policy:
    lasts_s = ends_s - begins_s
    return sssp.make_policy(_after_change(params, cycle, points), ends_s, lasts_s, lasts_s)


def _solution(
    knots: Floats, fuel_g: float, cost_g: float, converged: bool = True, expected_cost_g: float | None = None
) -> Solution:
    return Solution(
        time_s=knots[TIME],
        position_m=knots[POSITION],
        speed_mps=knots[SPEED],
        fuel_g=fuel_g,
        cost_g=cost_g,
        converged=converged,
        expected_cost_g=expected_cost_g,
    )


def _ssop(crossing: Crossing, params: Params, cycle: Cycle) -> Solution | None:
    bounds = bounds_of(params, cycle, count_points(params, crossing.distance_m))
    start = float(crossing.distance_m), float(crossing.speed_mps), crossing.phase_s
    plan = _solution(*ssop.drive(bounds, *start, ssop.MAX_VISITS))
    return plan if plan.cost_g < math.inf else None


def _sssp(crossing: Crossing, params: Params, cycle: Cycle) -> Solution | None:
    policy, points = policy_of(crossing, crossing.colour), count_points(params, crossing.distance_m)
    distance_m, speed_mps, clock_s = float(crossing.distance_m), float(crossing.speed_mps), crossing.phase_s
    path, expected_g = sssp.path_until_change(policy, points, distance_m, speed_mps, policy.spread_s)
    if math.isinf(expected_g):
        return None

    lengths_m = np.r_[distance_m - (points - 1) * params.spacing_m, np.full(len(path) - 1, params.spacing_m)]
    speeds_mps = np.r_[speed_mps, path * params.speed_step_mps]
    clocks_s = clock_s + np.cumsum(2 * lengths_m / (speeds_mps[:-1] + speeds_mps[1:]))
    seen = min(int(np.searchsorted(clocks_s, policy.change_clock_s)) + 1, len(path))
    converged = True
    if seen < points:
        left = points - seen
        start = left * params.spacing_m, speeds_mps[seen], clocks_s[seen - 1]
        bounds = bounds_of(params, cycle, points)
        rest, cost_g, converged = ssop.best_path(bounds, left, *start, ssop.MAX_VISITS)
        if math.isinf(cost_g):
            return None
        path = np.r_[path[:seen], rest]
    knots = knots_of(policy.after.graph, cycle, distance_m, speed_mps, clock_s, path)
    return _solution(knots, *fuel_and_cost_g(params, knots), converged, expected_g)


def _tsop(crossing: Crossing, params: Params, cycle: Cycle) -> Solution | None:
    """Looks one red further each time, until the plan does not cross in a red that it has not looked at."""
    distance_m, speed_mps, step_s = map(float, (crossing.distance_m, crossing.speed_mps, crossing.step_s))
    clock_s, horizon_s = crossing.phase_s, 0.0
    while True:
        steps, anchor_m = math.ceil(horizon_s / step_s), distance_m - 0.5 * speed_mps * step_s
        table = tsop.make_table(params, cycle, clock_s, step_s, steps, anchor_m, distance_m)
        knots, crosses_s = tsop.drive(table, 0, distance_m, speed_mps, step_s)
        if math.isinf(crosses_s):
            return None
        red_s = wait_s(cycle, clock_s + crosses_s)
        if not red_s:
            return _solution(knots, *fuel_and_cost_g(params, knots))
        horizon_s = max(crosses_s + red_s, horizon_s + step_s)


def _human(crossing: Crossing, params: Params, cycle: Cycle) -> Solution | None:
    knots = human.drive(crossing)
    return None if knots is None else _solution(knots, *fuel_and_cost_g(params, knots))


_METHODS = {"ssop": _ssop, "sssp": _sssp, "tsop": _tsop, "human": _human}
