"""SSSP: the least expected cost while the offset is unknown (paper, section III-B).

The colour is known, and ends at a time that is uniform over an interval. A change is acted on at the next
point, from where SSOP takes over; until then there is one history, so the policy is one path. The chance of a
change depends on the time driven (eq. 20), so that is part of the state. With P that chance in a stretch,

    V(k, v, left) = min over w of [c(v, w) + P E{SSOP's cost to go} + (1 - P) V(k - 1, w, left - δt)]

as in eq. 18. The other symbols are those of `graph`.

left    time until the latest possible change; in the table, in bins
spread  length of the interval in which the change comes, before the passing of time shortens it
"""

import math
from typing import NamedTuple

import numpy as np

from planners.glosa.spatial.graph import Graph, cost_to_go, count_bins, graph_of, stretches
from planners.glosa.spatial.model import TINY, Cycle, Params
from planners.kernels.arrays import Floats, Ints
from planners.kernels.jit import inner, kernel

_BIN_S = 0.01
_COST, _ILLEGAL = range(2)  # the last axis of `AfterChange.sums`


class AfterChange(NamedTuple):
    """SSOP's cost to go, summed over the cycle so that its mean over any interval is one difference."""

    graph: Graph
    cycle: Cycle
    sums: Floats  # [k, v, j]: the cost over the bins before j, and how many of them have no legal path


class Policy(NamedTuple):
    after: AfterChange
    change_clock_s: float  # the clock at which the present colour ends
    spread_s: float
    expected_g: Floats  # [k, v, left], if no change has been seen


def make_after_change(params: Params, cycle: Cycle, points: int, bin_s: float = _BIN_S) -> AfterChange:
    graph = graph_of(params)
    at_start = cost_to_go(graph, cycle, points, count_bins(graph, cycle, points, bin_s), False)
    in_bin = 0.5 * (at_start + np.roll(at_start, -1, axis=2))
    sums = np.zeros((*in_bin.shape[:2], in_bin.shape[2] + 1, 2))
    np.cumsum(np.nan_to_num(in_bin, posinf=0.0), axis=2, out=sums[:, :, 1:, _COST])
    np.cumsum(np.isinf(in_bin), axis=2, out=sums[:, :, 1:, _ILLEGAL])
    return AfterChange(graph, cycle, sums)


def make_policy(after: AfterChange, change_clock_s: float, spread_s: float, latest_s: float) -> Policy:
    """For a change that is at most `latest_s` away."""
    points, speeds, edges, _ = after.sums.shape
    lefts = math.ceil(latest_s / after.cycle.length_s * (edges - 1)) + 2
    policy = Policy(after, change_clock_s, spread_s, np.full((points, speeds, lefts), np.inf))
    _fill(policy)
    return policy


@inner
def _mean_g(sums: Floats, k: int, v: int, begin: float, end: float) -> float:
    """The mean cost to go between two times on the clock, in bins."""
    bins = sums.shape[2] - 1
    begin, end = begin + 1e-6, max(end - 1e-6, begin + 2e-6)  # a bin that is only touched does not count
    cost_g = illegal = 0.0
    for place, sign in ((begin, -1.0), (end, 1.0)):
        cycles = math.floor(place / bins)
        place -= cycles * bins
        j = min(int(place), bins - 1)
        part, before_g, after_g = place - j, sums[k, v, j, _COST], sums[k, v, j + 1, _COST]
        cost_g += sign * (cycles * sums[k, v, bins, _COST] + (1 - part) * before_g + part * after_g)
        edge = j + 1 if sign > 0.0 else j
        illegal += sign * (cycles * sums[k, v, bins, _ILLEGAL] + sums[k, v, edge, _ILLEGAL])
    return math.inf if illegal > 0.5 else cost_g / (end - begin)


@inner
def _onward_g(
    sums: Floats, expected_g: Floats, change: float, spread: float, k: int, w: int, left: float, took: float
) -> float:
    """The expected cost to go at the end of a stretch, as seen from its start. Times are in bins."""
    soonest = max(left - spread, 0.0)
    if took >= left - TINY or k == 0:  # at the line nothing is left to decide
        return _mean_g(sums, k, w, change + took - left, change + took - soonest)
    j = int(left - took)
    part = min(max(left - took - j, TINY), 1.0 - TINY)
    unchanged_g = (1.0 - part) * expected_g[k, w, j] + part * expected_g[k, w, j + 1]
    if took <= soonest:
        return unchanged_g
    chance = (took - soonest) / (left - soonest)
    return chance * _mean_g(sums, k, w, change, change + took - soonest) + (1.0 - chance) * unchanged_g


@kernel
def _fill(policy: Policy) -> None:
    graph, cycle, sums = policy.after
    expected_g, per_s = policy.expected_g, (sums.shape[2] - 1) / cycle.length_s
    change, spread = policy.change_clock_s * per_s, policy.spread_s * per_s
    points, speeds, lefts = expected_g.shape
    for k in range(1, points):
        for v in range(1, speeds):
            for w in range(speeds):
                cost_g, took = graph.cost_g[v, w], graph.time_s[v, w] * per_s
                if math.isinf(cost_g) or (w == 0 and k > 1):
                    continue
                for left in range(lefts):
                    if cost_g < expected_g[k, v, left]:
                        onward_g = _onward_g(sums, expected_g, change, spread, k - 1, w, float(left), took)
                        expected_g[k, v, left] = min(expected_g[k, v, left], cost_g + onward_g)


@kernel
def path_until_change(
    policy: Policy, points: int, distance_m: float, speed_mps: float, left_s: float
) -> tuple[Ints, float]:
    """The speeds to have while the colour lasts, and the expected cost (inf if none is safe).

    The path ends at the line, or at the first point by which the colour must have changed.
    """
    graph, cycle, sums = policy.after
    per_s, speeds = (sums.shape[2] - 1) / cycle.length_s, len(graph.exit_g)
    change, spread, left = policy.change_clock_s * per_s, policy.spread_s * per_s, left_s * per_s
    cost_g, time_s = np.empty(speeds), np.empty(speeds)
    stretches(graph.params, distance_m - (points - 1) * graph.params.spacing_m, speed_mps, cost_g, time_s)
    path, expected_g = np.zeros(points, dtype=np.int64), math.inf
    for i in range(points):
        k, best_g = points - 1 - i, math.inf
        for w in range(1 if k else 0, speeds):
            if cost_g[w] < best_g:
                onward_g = _onward_g(sums, policy.expected_g, change, spread, k, w, left, time_s[w] * per_s)
                if cost_g[w] + onward_g < best_g:
                    path[i], best_g = w, cost_g[w] + onward_g
        if i == 0 or math.isinf(best_g):
            expected_g = best_g
        left -= time_s[path[i]] * per_s
        if left <= TINY or math.isinf(best_g):
            return path[: i + 1], expected_g
        cost_g, time_s = graph.cost_g[path[i]], graph.time_s[path[i]]
    return path, expected_g
