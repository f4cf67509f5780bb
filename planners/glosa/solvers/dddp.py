"""Discrete differential dynamic programming (thesis, section 5.4) on the traffic layer's problem.

Each iteration solves the recursion V(x, k) = min over a of [stage cost + W(f(x, a), k + 1)] exactly, but only
on a grid in a corridor round the last path. The grid is halved when an iteration gains little.

m, j   a cell's speed is the path's plus m δ, and its distance the path's plus (j - m / 2) δ T. A step into
       speed m then adds m to j, whatever the speed before it was
"""

import numpy as np
from numpy.typing import NDArray

from planners.glosa.layer.kept_plan import STEPS, Plan
from planners.glosa.layer.problem import Posed, Problem, problem_of, speed_range_mps
from planners.glosa.solvers import stages
from planners.glosa.solvers.stages import Grid
from planners.kernels.arrays import Floats
from planners.kernels.jit import inner_leaf, leaf, stage
from planners.kernels.records import Table

_ROWS, _COLUMNS = 1, 4  # cells to each side, in speed and in distance
_FIRST_MPS = 1.0
_ITERATIONS = 14
_SETTLED_ML = 0.02
_SLACK_MPS = 1e-9


def scratch() -> tuple[Floats, Floats]:
    return np.zeros((STEPS + 1, 2 * _ROWS + 1, 2 * _COLUMNS + 1)), np.zeros((3, STEPS + 1))


@inner_leaf
def _move_ml(problem: Problem, grid: Grid, v: float, next_mps: float) -> float:
    low, high = speed_range_mps(problem, v, grid.step_s)
    return (
        stages.stage_ml(problem, grid, v, next_mps)
        if low - _SLACK_MPS <= next_mps <= high + _SLACK_MPS
        else np.inf
    )


@stage
def _search(
    problem: Problem, grid: Grid, speed_mps: Floats, delta: float, value: Floats, rows: Floats
) -> float:
    """Move `speed_mps` to the best path in the corridor, and return its cost."""
    h, x, last = grid.step_s, 0.0, grid.steps
    for n in range(1, last + 1):
        x = rows[n] = x + 0.5 * (speed_mps[n - 1] + speed_mps[n]) * h
    for n in range(last, 0, -1):
        shown = stages.shown_by(problem, grid, n - 1, 0), stages.shown_by(problem, grid, n, 0)
        chance = stages.chance_of(problem, shown[1])
        is_due = shown[0] < shown[1] or stages.has_deadline(problem, grid, n)
        for m in range(-_ROWS, _ROWS + 1):
            v, cells = speed_mps[n] + m * delta, value[n, m + _ROWS]
            for j in range(len(cells)):
                cells[j] = 0.0 if n == last else np.inf
            for onto in range(-_ROWS, _ROWS + 1 if n < last else -_ROWS):
                move_ml = _move_ml(problem, grid, v, speed_mps[n + 1] + onto * delta)
                for j in range(max(-onto, 0), len(cells) - max(onto, 0) if move_ml < np.inf else 0):
                    cells[j] = min(cells[j], chance * move_ml + value[n + 1, onto + _ROWS, j + onto])
            for j in range(len(cells) if is_due else 0):
                if abs(j - _COLUMNS - m) > (n - 1) * _ROWS or not 0 <= v <= problem.car.V + _SLACK_MPS:
                    cells[j] = np.inf  # out of reach
                elif cells[j] < np.inf:
                    cells[j] += stages.arrival_ml(
                        problem, grid, n, shown, rows[n] + (j - _COLUMNS - 0.5 * m) * delta * h, v
                    )
    j, cost_ml = _COLUMNS, np.inf
    for n in range(1, last + 1):
        best, least_ml, chance = (
            0,
            np.inf,
            stages.chance_of(problem, stages.shown_by(problem, grid, n - 1, 0)),
        )
        for m in range(max(-_ROWS, -j), min(_ROWS, 2 * _COLUMNS - j) + 1):
            move_ml = _move_ml(problem, grid, speed_mps[n - 1], speed_mps[n] + m * delta)
            if chance * move_ml + value[n, m + _ROWS, j + m] < least_ml:
                best, least_ml = m, chance * move_ml + value[n, m + _ROWS, j + m]
        speed_mps[n], j, cost_ml = speed_mps[n] + best * delta, j + best, least_ml if n == 1 else cost_ml
    return cost_ml


@stage
def improve(
    problem: Problem,
    grid: Grid,
    speed_mps: Floats,
    cost_ml: float,
    finest_mps: float,
    value: Floats,
    spare: Floats,
) -> None:
    delta = max(_FIRST_MPS, finest_mps)
    for _ in range(_ITERATIONS):
        found_ml = _search(problem, grid, speed_mps, delta, value, spare)
        if not cost_ml - found_ml > _SETTLED_ML:
            if delta <= finest_mps:
                break
            delta = max(0.5 * delta, finest_mps)
        cost_ml = found_ml


@leaf
def solve_all(
    posed: Table[Posed],
    prospects: NDArray,
    plans: Table[Plan],
    step_s: float,
    grid_mps2: float,
    value: Floats,
    rows: Floats,
) -> None:
    for n in range(len(posed)):
        problem, plan = problem_of(posed[n], prospects[n]), plans[posed[n].row]
        grids = stages.grid_of(problem, stages.ROLLS, step_s), stages.grid_of(problem, stages.STOPS, step_s)
        for kind in range(2):
            if grids[kind].steps:
                cost_ml = stages.first_path(problem, grids[kind], kind, plan, rows[kind], rows[2])
                improve(problem, grids[kind], rows[kind], cost_ml, grid_mps2 * step_s, value, rows[2])
        stages.keep_best(problem, plan, grids, rows)
