"""The full cycle for one car, with no grid.

A policy is a tree. Its trunk is driven while the green lasts; from each step at which the light may turn red,
a branch waits for the next green. Once the step in which the trunk crosses the line is fixed, the best tree is a
smooth problem, which DDP solves. That step is found by branch and bound: no branch can cost less than waiting
from the start, and no trunk less than the cheapest one that is always able to stop.
"""

import math

import numpy as np
from numba import njit

from planners.arrays import Floats
from planners.glosa.approach import Approach
from planners.glosa.barrier import barrier_ddp
from planners.glosa.ddp import follow, follow_cautiously, wait_for_green
from planners.glosa.legs import duration
from planners.glosa.model import Model, Timing
from planners.glosa.pmp import cross_at
from planners.glosa.solution import Plan, Route, infeasible
from planners.glosa.stages import BRAKE, LEAVE, PARENT, SIDE, VISIT, add_wait, copy_rows, new_path

MAX_NODES = 50_000
_TOLERANCE = 1e-3  # relative, on the cost of a tree


@njit(cache=True)
def _trunk(nodes: int, steps: int) -> Floats:
    """A tree whose first nodes cross the line in the last of `steps`."""
    tree = np.zeros((nodes, 5))
    for n in range(steps):
        tree[n, PARENT], tree[n, VISIT], tree[n, SIDE] = n - 1, 1.0, n == steps - 2
    tree[steps - 1, LEAVE], tree[steps - 1, SIDE] = 1.0, -1.0
    return tree


@njit(cache=True)
def _best_trunk(
    car: Model, distance: float, speed: float, steps: int, last_risk: int, wait_s: float, ceiling: float
) -> tuple[Floats, float, int, bool]:
    """The cheapest way to cross in step `steps`, able at step `last_risk` to keep behind the line for `wait_s`."""
    tree, path = _trunk(steps, steps), new_path(steps, distance, speed)
    time_s = steps * car.step_s
    rising_s = min(time_s, (car.limit_mps - speed) / car.accel)
    if speed * time_s + car.accel * rising_s * (time_s - 0.5 * rising_s) <= distance:
        return path, math.inf, 0, True
    if last_risk > 0 and wait_s * car.decel >= car.limit_mps:
        tree[last_risk - 1, SIDE], tree[last_risk - 1, BRAKE] = 1.0, 0.5 / car.decel
    for early in (0.5, 0.01, 0.99):
        legs = cross_at(car, distance, speed, time_s - early * car.step_s)
        if duration(legs[0]) < math.inf:
            follow(car, legs, path, -1, 0, steps, False)
            cost, iterations, converged = barrier_ddp(car, tree, path, 0.1 * _TOLERANCE, ceiling)
            return path, cost, iterations, converged
    return path, math.inf, 0, True


@njit(cache=True)
def _best_tree(
    car: Model, trunk: Floats, red: Floats, news: Floats, ceiling: float
) -> tuple[Floats, float, int, bool]:
    """The best policy that crosses in the same step as `trunk`. Its branches follow the trunk in time order."""
    steps, last = len(trunk) - 1, len(news) - 1
    nodes = steps
    for k in range(steps):
        nodes += last - k if red[k] > 0.0 else 0
    tree, path = _trunk(nodes, steps), new_path(nodes, trunk[-1, 1], trunk[-1, 2])
    copy_rows(trunk[:-1], path)
    green = 0.0
    for k in range(len(red) - 1, 0, -1):
        green += red[k]
        if k <= steps:
            tree[k - 1, VISIT] = green
    tree[steps - 1, LEAVE] = tree[steps - 1, VISIT]
    first = steps
    for k in range(steps):
        if red[k] > 0.0:
            stop = add_wait(tree, first, k - 1, red[k], news[k + 1 :])
            follow_cautiously(car, path, k - 1, first, stop)
            first = stop
    cost, iterations, converged = barrier_ddp(car, tree, path, _TOLERANCE, ceiling)
    return path, cost, iterations, converged


def _routes(path: Floats, steps: int, timing: Timing) -> dict[int, Route]:
    speeds = np.maximum(path[:, 2], 0.0)
    trunk, first, routes = np.concatenate((speeds[-1:], speeds[:steps])), steps, {}
    for k in np.flatnonzero(timing.red).tolist():
        if k >= steps:
            routes[k] = Route(trunk, crosses=True)
        else:
            stop = first + len(timing.news) - 1 - k
            routes[k], first = Route(np.concatenate((trunk[: k + 1], speeds[first:stop]))), stop
    return routes


def ddp(problem: Approach, car: Model, timing: Timing, _grid_mps2: float) -> Plan:
    """DDP for any light: one that is red now has no trunk to look for."""
    red, news = timing.red, timing.news
    red_steps = np.flatnonzero(red).tolist()
    if len(red_steps) * len(news) > MAX_NODES:
        raise ValueError(
            f"The policy would have {len(red_steps) * len(news)} steps in all, and the limit is {MAX_NODES}. "
            "Raise step_s, or give fewer times in red_at_s."
        )
    distance, speed = float(problem.distance_m), float(problem.speed_mps)
    speeds, waiting, iterations, converged = wait_for_green(car, distance, speed, news)
    best, routes = waiting, dict.fromkeys(red_steps, Route(speeds))

    candidates, risk, last_risk = [], 0.0, 0
    for steps, chance in enumerate(red[:-1].tolist(), start=1):
        if chance:
            risk, last_risk = risk + chance, steps - 1
        lost = risk * waiting if risk else 0.0
        if lost >= best or risk >= 1:
            break
        wait_s = (len(news) - 1 - last_risk) * car.step_s
        ceiling = (best - lost) / (1 - risk)
        trunk, cost, more, settled = _best_trunk(car, distance, speed, steps, last_risk, wait_s, ceiling)
        iterations += more
        if risk:
            candidates.append((lost + (1 - risk) * cost, steps, trunk))
        elif cost < best:
            best, routes, converged = cost, _routes(trunk, steps, timing), settled
    for bound, steps, trunk in sorted(candidates):
        ceiling = best * (1 - _TOLERANCE)
        if bound >= ceiling:
            break
        path, cost, more, settled = _best_tree(car, trunk, red, news, ceiling)
        iterations += more
        if cost < best:
            best, routes, converged = cost, _routes(path, steps, timing), settled
    if best == math.inf:
        raise infeasible()
    return Plan(routes=routes, iterations=iterations, converged=converged)
