"""SSOP: the cheapest path through the graph that does not cross on red, when the offset is known.

The paper tries every path. This is the same depth-first search with exact times, but it takes the most
promising branch first and drops those whose lower bound cannot beat the best path so far. Notation: `graph`.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from planners.arrays import Floats, Ints
from planners.glosa.spatial.graph import (
    Graph,
    cost_to_go,
    count_bins,
    graph_of,
    knots_of,
    line_cost_g,
    stretches,
)
from planners.glosa.spatial.model import TINY, Car, Cycle, price, wait_s

MAX_VISITS = 20_000_000


class Bounds(NamedTuple):
    """What the search needs. It serves every offset, start speed and distance up to its number of points."""

    graph: Graph
    cycle: Cycle
    least_g: Floats  # [k, v, j]


def make_bounds(car: Car, cycle: Cycle, points: int) -> Bounds:
    """Each stretch blurs the bound by one bin, so a longer road gets finer ones."""
    graph = graph_of(car)
    bins = count_bins(graph, cycle, points, min(6.0 / points**2, 1.0))
    return Bounds(graph, cycle, cost_to_go(graph, cycle, points, bins, True))


@njit(cache=True)
def best_path(
    bounds: Bounds, points: int, distance_m: float, speed_mps: float, phase_s: float, max_visits: int
) -> tuple[Ints, float, bool]:
    """The speed at each point up to the line, the cost (inf if none is legal), and whether it is proven."""
    graph, cycle, least_g = bounds
    car, cost_g, time_s, leave_g, _ = graph
    speeds, bins = least_g.shape[1:]
    per_s = bins / cycle.length_s
    # Per depth and next speed: cost so far, phase, and the bound on the whole, which is inf once it is tried.
    spent_g, phases_s, hope_g = (
        np.empty((points, speeds)),
        np.empty((points, speeds)),
        np.empty((points, speeds)),
    )
    stretches(car, distance_m - (points - 1) * car.spacing_m, speed_mps, spent_g[0], phases_s[0])
    phase_s %= cycle.length_s
    for w in range(speeds):
        phases_s[0, w] += phase_s
    path, best = np.zeros(points, dtype=np.int64), np.zeros(points, dtype=np.int64)
    best_g, depth, visits, fresh = math.inf, 0, 0, True

    while depth >= 0 and visits < max_visits:
        k, choice = points - 1 - depth, 0
        for w in range(speeds if fresh else 0):
            later_g = math.inf
            if spent_g[depth, w] < best_g and k == 0:
                later_g = line_cost_g(car, leave_g[w], w, wait_s(cycle, phases_s[depth, w]))
            elif spent_g[depth, w] < best_g:
                j = int(phases_s[depth, w] * per_s)
                later_g = least_g[k, w, j if j < bins else j % bins]
            hope_g[depth, w] = spent_g[depth, w] + later_g
        top_g = math.inf
        for w in range(speeds):
            if hope_g[depth, w] < top_g:
                choice, top_g = w, hope_g[depth, w]
        path[depth], fresh = choice, False
        if not top_g < best_g - TINY:
            depth -= 1
        elif k == 0:
            best_g = top_g
            for i in range(points):
                best[i] = path[i]
            depth -= 1
        else:
            hope_g[depth, choice] = math.inf
            so_far_g, phase_s = spent_g[depth, choice], phases_s[depth, choice]
            for w in range(speeds):
                spent_g[depth + 1, w], phases_s[depth + 1, w] = (
                    so_far_g + cost_g[choice, w],
                    phase_s + time_s[choice, w],
                )
            depth, visits, fresh = depth + 1, visits + 1, True
    return best, best_g, depth < 0


@njit(cache=True)
def drive(
    bounds: Bounds, distance_m: float, speed_mps: float, phase_s: float, max_visits: int
) -> tuple[Floats, float, float, bool]:
    """The best path from the farthest point: rows of time, position and speed, fuel, cost and proof."""
    path, cost_g, proven = best_path(bounds, len(bounds.least_g), distance_m, speed_mps, phase_s, max_visits)
    if math.isinf(cost_g):
        return np.empty((3, 0)), cost_g, cost_g, proven
    knots = knots_of(bounds.graph, bounds.cycle, distance_m, speed_mps, phase_s, path)
    return knots, price(bounds.graph.car, knots)[0], cost_g, proven
