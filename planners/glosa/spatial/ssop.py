"""SSOP: the cheapest path through the graph that does not cross on red, when the offset is known.

The paper tries every path. This is the same depth-first search with exact times, but it takes the most
promising branch first and drops those whose lower bound cannot beat the best path so far. Notation: `graph`.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from planners.arrays import Floats, Ints
from planners.glosa.spatial.graph import Graph, cost_to_go, count_bins, graph_of, line_cost_g, stretches
from planners.glosa.spatial.model import TINY, Car, Cycle, wait_s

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
    """The speed at each point from the farthest to the line, the cost (inf if none), and whether it is proven."""
    graph, cycle, least_g = bounds
    car, speeds, bins = graph.car, least_g.shape[1], least_g.shape[2]
    # Per depth and next speed: cost so far, phase, and the bound on the whole, which is inf once it is tried.
    spent_g, phases_s, hope_g = (
        np.empty((points, speeds)),
        np.empty((points, speeds)),
        np.empty((points, speeds)),
    )
    stretches(car, distance_m - (points - 1) * car.spacing_m, speed_mps, spent_g[0], phases_s[0])
    for w in range(speeds):
        phases_s[0, w] += phase_s % cycle.length_s
    path, best = np.zeros(points, dtype=np.int64), np.zeros(points, dtype=np.int64)
    best_g, depth, visits, fresh = math.inf, 0, 0, True

    while depth >= 0 and visits < max_visits:
        k, choice = points - 1 - depth, 0
        for w in range(speeds):
            if fresh:
                later_g = math.inf
                if spent_g[depth, w] < best_g and k == 0:
                    later_g = line_cost_g(car, graph.leave_g[w], w, wait_s(cycle, phases_s[depth, w]))
                elif spent_g[depth, w] < best_g:
                    later_g = least_g[k, w, int(phases_s[depth, w] * (bins / cycle.length_s)) % bins]
                hope_g[depth, w] = spent_g[depth, w] + later_g
            if hope_g[depth, w] < hope_g[depth, choice]:
                choice = w
        path[depth], fresh = choice, False
        if not hope_g[depth, choice] < best_g - TINY:
            depth -= 1
        elif k == 0:
            best_g = hope_g[depth, choice]
            for i in range(points):
                best[i] = path[i]
            depth -= 1
        else:
            hope_g[depth, choice] = math.inf
            for w in range(speeds):
                spent_g[depth + 1, w] = spent_g[depth, choice] + graph.cost_g[choice, w]
                phases_s[depth + 1, w] = phases_s[depth, choice] + graph.time_s[choice, w]
            depth, visits, fresh = depth + 1, visits + 1, True
    return best, best_g, depth < 0
