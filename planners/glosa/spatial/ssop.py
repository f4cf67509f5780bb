"""SSOP: the cheapest path through the graph that does not cross on red, when the offset is known.

    p* = argmin over paths p of Σ c(e),  such that the light is not red at t = Σ δt(e)    (eqs. 15 and 16)

The paper tries every path. This is the same depth-first search with exact times, but it takes the most
promising branch first and drops those whose lower bound cannot beat the best path so far. Notation: `graph`.
"""

import math
from typing import NamedTuple

import numpy as np

from planners.glosa.spatial.graph import (
    Graph,
    cost_to_go,
    count_bins,
    graph_of,
    knots_of,
    line_cost_g,
    stretches,
)
from planners.glosa.spatial.model import TINY, Cycle, Params, fuel_and_cost_g, wait_s
from planners.kernels.arrays import Floats, Ints
from planners.kernels.jit import kernel

MAX_VISITS = 20_000_000


class Bounds(NamedTuple):
    """What the search needs. It serves every offset, start speed and distance up to its number of points."""

    graph: Graph
    cycle: Cycle
    least_g: Floats  # [k, v, j]


def make_bounds(params: Params, cycle: Cycle, points: int) -> Bounds:
    """Each stretch blurs the bound by one bin, so a longer road gets finer ones."""
    graph = graph_of(params)
    bins = count_bins(graph, cycle, points, min(6.0 / points**2, 1.0))
    return Bounds(graph, cycle, cost_to_go(graph, cycle, points, bins, True))


@kernel
def best_path(
    bounds: Bounds, points: int, distance_m: float, speed_mps: float, clock_s: float, max_visits: int
) -> tuple[Ints, float, bool]:
    """The speed at each point up to the line, the cost (inf if none is legal), and whether it is proven."""
    graph, cycle, least_g = bounds
    params, cost_g, time_s, exit_g, _ = graph
    speeds, bins = least_g.shape[1:]
    per_s = bins / cycle.length_s
    # Per depth and next speed: cost so far, clock, and the bound on the whole, which is inf once it is tried.
    spent_g, clocks_s, bound_g = np.empty((3, points, speeds))
    stretches(params, distance_m - (points - 1) * params.spacing_m, speed_mps, spent_g[0], clocks_s[0])
    clock_s %= cycle.length_s
    for w in range(speeds):
        clocks_s[0, w] += clock_s
    path, best = np.zeros(points, dtype=np.int64), np.zeros(points, dtype=np.int64)
    best_g, depth, visits, fresh = math.inf, 0, 0, True

    while depth >= 0 and visits < max_visits:
        k, choice = points - 1 - depth, 0
        for w in range(speeds if fresh else 0):
            later_g = math.inf
            if spent_g[depth, w] < best_g and k == 0:
                later_g = line_cost_g(params, exit_g[w], w, wait_s(cycle, clocks_s[depth, w]))
            elif spent_g[depth, w] < best_g:
                j = int(clocks_s[depth, w] * per_s)
                later_g = least_g[k, w, j if j < bins else j % bins]
            bound_g[depth, w] = spent_g[depth, w] + later_g
        lowest_g = math.inf
        for w in range(speeds):
            if bound_g[depth, w] < lowest_g:
                choice, lowest_g = w, bound_g[depth, w]
        path[depth], fresh = choice, False
        if not lowest_g < best_g - TINY:
            depth -= 1
        elif k == 0:
            best_g = lowest_g
            for i in range(points):
                best[i] = path[i]
            depth -= 1
        else:
            bound_g[depth, choice] = math.inf
            so_far_g, clock_s = spent_g[depth, choice], clocks_s[depth, choice]
            for w in range(speeds):
                spent_g[depth + 1, w] = so_far_g + cost_g[choice, w]
                clocks_s[depth + 1, w] = clock_s + time_s[choice, w]
            depth, visits, fresh = depth + 1, visits + 1, True
    return best, best_g, depth < 0


@kernel
def drive(
    bounds: Bounds, distance_m: float, speed_mps: float, clock_s: float, max_visits: int
) -> tuple[Floats, float, float, bool]:
    """The best path from the farthest point: rows of time, position and speed, fuel, cost and proof."""
    path, cost_g, proven = best_path(bounds, len(bounds.least_g), distance_m, speed_mps, clock_s, max_visits)
    if math.isinf(cost_g):
        return np.empty((3, 0)), cost_g, cost_g, proven
    knots = knots_of(bounds.graph, bounds.cycle, distance_m, speed_mps, clock_s, path)
    fuel_g, _ = fuel_and_cost_g(bounds.graph.params, knots)
    return knots, fuel_g, cost_g, proven
