"""The graph of speeds at points in space (paper, section III-A), and tables of the cost to go over it.

k       a point, counted back from the stop line, which is 0. The first stretch, from wherever the car is
        to the farthest point, is between half a spacing and one and a half
v, w    speed before and after a stretch, in speed steps. Only at the line may it be 0
j       a phase, in bins of equal length that fill the cycle
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numba import njit

from planners.arrays import Floats, Ints
from planners.glosa.spatial.model import (
    TINY,
    Car,
    Cycle,
    count_speeds,
    ending_cost_g,
    standing_g_per_s,
    stretch_cost_g,
    wait_s,
    within_limits,
)

MAX_VERTICES = 5000
_MAX_CELLS = 2_000_000  # of one table; a large graph gets fewer bins


class Graph(NamedTuple):
    car: Car
    cost_g: Floats  # [v, w]; inf beyond the car's limits
    time_s: Floats  # [v, w]
    leave_g: Floats  # [v]: the least cost from the line to the end of the road,
    leave_to: Ints  # and the speed there


def count_points(car: Car, distance_m: float) -> int:
    points = distance_m / car.spacing_m + 0.5
    if points >= MAX_VERTICES // count_speeds(car) + 1:
        raise ValueError(
            f"The grid has over {MAX_VERTICES} vertices (points times speeds). "
            "Give a larger spacing_m or speed_step_mps."
        )
    return max(int(points), 1)


def count_bins(graph: Graph, cycle: Cycle, points: int, bin_s: float) -> int:
    return min(math.ceil(cycle.length_s / bin_s), _MAX_CELLS // (points * len(graph.leave_g)))


@lru_cache(maxsize=32)
def graph_of(car: Car) -> Graph:
    speeds = count_speeds(car)
    cost_g, time_s = np.empty((2, speeds, speeds))
    for v in range(speeds):
        stretches(car, car.spacing_m, v * car.speed_step_mps, cost_g[v], time_s[v])
    leave_g = cost_g + [ending_cost_g(car, w * car.speed_step_mps) for w in range(speeds)]
    leave_g[:, 0] = leave_g[np.arange(speeds) * car.speed_step_mps > car.exit_speed_mps + TINY] = np.inf
    return Graph(car, cost_g, time_s, leave_g.min(axis=1), leave_g.argmin(axis=1))


@njit(cache=True)
def stretches(car: Car, length_m: float, speed_mps: float, cost_g: Floats, time_s: Floats) -> None:
    """Fill in the cost and the time of a stretch, for each speed at its end."""
    for w in range(len(cost_g)):
        end_mps = w * car.speed_step_mps
        cost_g[w], time_s[w] = math.inf, 0.0
        if 0.0 < end_mps < car.min_speed_mps:
            continue
        if speed_mps + end_mps > 0.0 and within_limits(car, (end_mps**2 - speed_mps**2) / (2.0 * length_m)):
            time_s[w] = 2.0 * length_m / (speed_mps + end_mps)
            cost_g[w] = stretch_cost_g(car.time_weight, speed_mps, end_mps, time_s[w])


@njit(cache=True)
def line_cost_g(car: Car, leave_g: float, v: int, red_s: float) -> float:
    """The cost to go from the line, if it stays red so long."""
    return math.inf if v and red_s > 0.0 else leave_g + standing_g_per_s(car) * red_s


@njit(cache=True)
def cost_to_go(graph: Graph, cycle: Cycle, points: int, bins: int, bound: bool) -> Floats:
    """[k, v, j] under a known offset: a lower bound over all of bin j, or else an estimate at its start."""
    speeds, bin_s = len(graph.leave_g), cycle.length_s / bins
    table = np.full((points, speeds, bins), np.inf)
    for j in range(bins):
        red_s = wait_s(cycle, j * bin_s)
        if bound:
            red_s = min(red_s, wait_s(cycle, (j + 1) * bin_s))
        for v in range(speeds):
            table[0, v, j] = line_cost_g(graph.car, graph.leave_g[v], v, red_s)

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


@njit(cache=True)
def knots_of(
    graph: Graph, cycle: Cycle, distance_m: float, speed_mps: float, phase_s: float, path: Ints
) -> Floats:
    """Rows of time, position and speed, for the speed at each point from the farthest to the line."""
    car, knots = graph.car, np.zeros((3, len(path) + 3))
    time_s, position_m, knots[2, 0] = 0.0, 0.0, speed_mps
    for i in range(1, len(path) + 1):
        knots[1, i], knots[2, i] = (
            distance_m - (len(path) - i) * car.spacing_m,
            path[i - 1] * car.speed_step_mps,
        )
        time_s += 2.0 * (knots[1, i] - position_m) / (knots[2, i - 1] + knots[2, i])
        knots[0, i], position_m = time_s, knots[1, i]
    last, red_s = len(path) + 1, wait_s(cycle, phase_s + time_s) if path[-1] == 0 else 0.0
    if red_s > 0.0:
        knots[0, last], knots[1, last] = time_s + red_s, distance_m
        last += 1
    w = graph.leave_to[path[-1]]
    knots[0, last] = time_s + red_s + graph.time_s[path[-1], w]
    knots[1, last], knots[2, last] = distance_m + car.spacing_m, w * car.speed_step_mps
    return knots[:, : last + 1].copy()
