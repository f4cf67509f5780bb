"""The spatial search and its rival in time (Li and Gopalswamy), on the traffic layer's problem.

The graph has a vertex for each speed at each point, and the points are evenly spaced in distance or in time.
An edge is one steady acceleration. The search runs forward with exact times and places. Of the paths that
reach a vertex it keeps the most promising: the least cost so far, plus an estimate of the cost to go.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planners.glosa.layer import energy
from planners.glosa.layer.kept_plan import STEPS, Plan, drive_on, offer
from planners.glosa.layer.problem import Posed, Problem, braking_m, problem_of
from planners.glosa.layer.value import overruns, rest_ml, step_ml
from planners.kernels.arrays import Floats
from planners.kernels.jit import inner_leaf, leaf, stage
from planners.kernels.records import Record, Table

_SPEEDS = 32  # vertices at a point
_BEAM = 4  # how many of them are followed on
_LEAST_POINTS = 3


class Spacing(NamedTuple):
    in_space: bool
    length: float  # in metres or in seconds
    speed_mps: float


class Vertex(Record):
    t: float
    x: float
    v: float
    cost_ml: float
    promise_ml: float  # inf if no path reaches it
    parent: int


def scratch() -> tuple[NDArray, Floats]:
    return np.zeros((STEPS + 1, _SPEEDS), Vertex.dtype), np.zeros((2, STEPS + 1))


@inner_leaf
def _edge(problem: Problem, in_space: bool, length: float, v: float, a: float) -> tuple[float, float]:
    """Its duration and its last speed, within the bounds."""
    car = problem.car
    fastest = math.sqrt(v * v + 2 * problem.accel * length) if in_space else v + problem.accel * length
    u = math.sqrt(max(v * v + 2 * a * length, 0.0)) if in_space else v + a * length
    u = max(min(u, car.V), min(car.floor, fastest))
    return (2 * length / (v + u) if in_space else length), u


@inner_leaf
def _most_promising(vertices: Table[Vertex], above_ml: float) -> int:
    best = -1
    for i in range(len(vertices)):
        if above_ml < vertices[i].promise_ml < (np.inf if best < 0 else vertices[best].promise_ml):
            best = i
    return best


@stage
def _search(problem: Problem, spacing: Spacing, graph: NDArray, rows: Floats) -> int:
    """Write the best path's times and speeds into `rows`. Returns how many there are."""
    car, last = problem.car, problem.prospects[len(problem.prospects) - 1]
    room_m = min(last.distance_m - braking_m(car, car.floor, last.speed_mps), car.V * last.shows_s)
    span = room_m if spacing.in_space else min(last.shows_s, room_m / car.floor)
    if not room_m > 1.0:
        return 0
    length = max(min(spacing.length, span / _LEAST_POINTS), span / STEPS)
    cell_mps, accel = max(spacing.speed_mps, car.V / (_SPEEDS - 1)), problem.accel
    start, end, end_point, least_ml = graph[0, 0], 0, 0, np.inf
    for point in range(STEPS + 1):
        for i in range(_SPEEDS):
            graph[point, i].promise_ml = np.inf
    start.t, start.x, start.v, start.cost_ml, start.promise_ml = 0.0, 0.0, car.v, 0.0, 0.0
    for point in range(STEPS + 1):
        above_ml = -np.inf
        for _ in range(_BEAM):
            i = _most_promising(graph[point], above_ml)
            if i < 0:
                break
            here, goes_on = graph[point, i], False
            above_ml, coast = here.promise_ml, -energy.coasting_mps2(car.vehicle, here.v)
            for a in (-car.join, 0.5 * (coast - car.join), coast, 0.0, 0.5 * accel, accel):
                step_s, u = _edge(problem, spacing.in_space, length, here.v, a)
                t, x = here.t + step_s, here.x + 0.5 * (here.v + u) * step_s
                if point == STEPS or here.t >= last.shows_s - 1e-6 or overruns(problem, t, x, u):
                    continue
                cost_ml = here.cost_ml + step_ml(
                    problem, here.t, here.x, here.v, step_s, (u - here.v) / step_s
                )
                promise_ml, goes_on = cost_ml + rest_ml(problem, t, x, u), goes_on or a >= coast
                there = graph[point + 1, int(u / cell_mps + 0.5)]
                if promise_ml < there.promise_ml:
                    there.t, there.x, there.v, there.parent = t, x, u, i
                    there.cost_ml, there.promise_ml = cost_ml, promise_ml
            if point and not goes_on and here.promise_ml < least_ml:
                end, end_point, least_ml = i, point, here.promise_ml
    for point in range(end_point, -1, -1):
        rows[0, point], rows[1, point], end = (
            graph[point, end].t,
            graph[point, end].v,
            graph[point, end].parent,
        )
    return end_point + 1


@leaf
def solve_all(
    posed: Table[Posed],
    prospects: NDArray,
    plans: Table[Plan],
    spacing: Spacing,
    graph: NDArray,
    rows: Floats,
) -> None:
    for n in range(len(posed)):
        problem, plan = problem_of(posed[n], prospects[n]), plans[posed[n].row]
        least_ml, knots = drive_on(problem, plan), _search(problem, spacing, graph, rows)
        if knots > 1:
            offer(problem, plan, least_ml, rows[0, :knots], rows[1, :knots])
