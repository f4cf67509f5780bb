"""The graph of speeds at points in space (paper, section III-A), and tables of the cost to go over it.

An edge is a stretch Δx at constant acceleration. It takes δt = 2 Δx / (v + w), and its cost c is fuel and
time. With t the cycle clock, the cost to go is V(k, v, t) = min over w of [c(v, w) + V(k - 1, w, t + δt)].

k       a point, counted upstream from the stop line, which is 0. The first stretch, from wherever the car is
        to the farthest point, is between half a spacing and one and a half
v, w    speed before and after a stretch, in speed steps. Only at the line may it be 0
j       the cycle clock, in bins of equal length that fill the cycle
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from planners.glosa.spatial import model
from planners.glosa.spatial.model import POSITION, SPEED, TIME, TINY, Cycle, Params, wait_s
from planners.kernels.arrays import Floats, Ints
from planners.kernels.jit import inner, kernel

MAX_VERTICES = 5000
_MAX_CELLS = 2_000_000  # of one table; a large graph gets fewer bins


class Graph(NamedTuple):
    params: Params
    cost_g: Floats  # [v, w]; inf beyond the car's limits
    time_s: Floats  # [v, w]
    exit_g: Floats  # [v]: the least cost from the stop line to the end of the road,
    exit_speed: Ints  # and the speed there


def count_points(params: Params, distance_m: float) -> int:
    points = distance_m / params.spacing_m + 0.5
    if points >= MAX_VERTICES // model.count_speeds(params) + 1:
        raise ValueError(
            f"The grid has over {MAX_VERTICES} vertices (points times speeds). "
            "Give a larger spacing_m or speed_step_mps."
        )
    return max(int(points), 1)


def count_bins(graph: Graph, cycle: Cycle, points: int, bin_s: float) -> int:
    return min(math.ceil(cycle.length_s / bin_s), _MAX_CELLS // (points * len(graph.exit_g)))


@lru_cache(maxsize=32)
def graph_of(params: Params) -> Graph:
    speeds = model.count_speeds(params)
    cost_g, time_s = np.empty((2, speeds, speeds))
    for v in range(speeds):
        stretches(params, params.spacing_m, v * params.speed_step_mps, cost_g[v], time_s[v])
    exit_g = cost_g + [model.terminal_cost_g(params, w * params.speed_step_mps) for w in range(speeds)]
    too_fast = np.arange(speeds) * params.speed_step_mps > params.exit_speed_mps + TINY
    exit_g[:, 0] = exit_g[too_fast] = np.inf
    return Graph(params, cost_g, time_s, exit_g.min(axis=1), exit_g.argmin(axis=1))


@kernel
def stretches(params: Params, length_m: float, speed_mps: float, cost_g: Floats, time_s: Floats) -> None:
    """Fill in the cost and the time of a stretch, for each speed at its end."""
    for w in range(len(cost_g)):
        end_mps = w * params.speed_step_mps
        cost_g[w], time_s[w] = math.inf, 0.0
        if 0.0 < end_mps < params.min_speed_mps:
            continue
        accel_mps2 = (end_mps**2 - speed_mps**2) / (2.0 * length_m)
        if speed_mps + end_mps > 0.0 and model.within_limits(params, accel_mps2):
            time_s[w] = 2.0 * length_m / (speed_mps + end_mps)
            cost_g[w] = model.stretch_cost_g(params.time_weight, speed_mps, end_mps, time_s[w])


@inner
def line_cost_g(params: Params, exit_g: float, v: int, red_s: float) -> float:
    """The cost to go from the line, if it stays red so long."""
    return math.inf if v and red_s > 0.0 else exit_g + model.standing_g_per_s(params) * red_s


@kernel
def cost_to_go(graph: Graph, cycle: Cycle, points: int, bins: int, bound: bool) -> Floats:
    """[k, v, j] under a known offset: a lower bound over all of bin j, or else an estimate at its start."""
    speeds, bin_s = len(graph.exit_g), cycle.length_s / bins
    table = np.full((points, speeds, bins), np.inf)
    for j in range(bins):
        red_s = wait_s(cycle, j * bin_s)
        if bound:
            red_s = min(red_s, wait_s(cycle, (j + 1) * bin_s))
        for v in range(speeds):
            table[0, v, j] = line_cost_g(graph.params, graph.exit_g[v], v, red_s)

    twice = np.empty(2 * bins + 1)  # a row and its next cycle
    for k in range(1, points):
        for w in range(speeds):
            for j in range(bins):
                twice[j] = twice[bins + j] = table[k - 1, w, j]
            twice[-1] = twice[0]
            for v in range(1, speeds):
                cost_g, place = graph.cost_g[v, w], graph.time_s[v, w] / bin_s
                if math.isinf(cost_g):
                    continue
                part = min(max(place % 1.0, TINY), 1.0 - TINY)
                row, early, late = table[k, v], twice[int(place) % bins :], twice[int(place) % bins + 1 :]
                for j in range(bins):
                    later_g = min(early[j], late[j]) if bound else (1.0 - part) * early[j] + part * late[j]
                    row[j] = min(row[j], cost_g + later_g)
    return table


@kernel
def knots_of(
    graph: Graph, cycle: Cycle, distance_m: float, speed_mps: float, clock_s: float, path: Ints
) -> Floats:
    """Rows of time, position and speed, for the speed at each point from the farthest to the line."""
    params, knots = graph.params, np.zeros((3, len(path) + 3))
    times, positions, speeds = knots[TIME], knots[POSITION], knots[SPEED]
    speeds[0], line = speed_mps, len(path)
    for i in range(1, line + 1):
        positions[i] = distance_m - (line - i) * params.spacing_m
        speeds[i] = path[i - 1] * params.speed_step_mps
        times[i] = times[i - 1] + 2.0 * (positions[i] - positions[i - 1]) / (speeds[i - 1] + speeds[i])
    last, red_s = line + 1, wait_s(cycle, clock_s + times[line]) if path[-1] == 0 else 0.0
    if red_s > 0.0:
        times[last], positions[last] = times[line] + red_s, distance_m
        last += 1
    w = graph.exit_speed[path[-1]]
    times[last] = times[line] + red_s + graph.time_s[path[-1], w]
    positions[last], speeds[last] = distance_m + params.spacing_m, w * params.speed_step_mps
    return knots[:, : last + 1].copy()
