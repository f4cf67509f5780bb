"""Discrete differential dynamic programming (DDDP; thesis, section 5.4), for a light that is red now.

Each iteration solves the recursion of `sdp` only in a corridor round the last path x̄(k):

    V(x, k) = min over a of [stage cost(a) + W(f(x, a), k + 1)],  for |x - x̄(k)| <= the corridor's width
"""

import math

import numpy as np

from planners.glosa import sdp
from planners.glosa.cost import path_cost
from planners.glosa.ddp.active_set import pessimistic_speeds
from planners.glosa.model import Approach, Params, SpeedPath, Timing, hazards
from planners.glosa.solution import Iteration, Plan, infeasible
from planners.kernels.arrays import Floats
from planners.kernels.jit import kernel

FIRST_GRID_MPS2 = 0.5
CORRIDOR_COLUMNS, CORRIDOR_ROWS = 20, 4  # cells to each side, in position and in speed
MAX_ITERATIONS = 200


@kernel
def _improve(
    params: Params, lattice: sdp.Lattice, hazard: Floats, distance: float, speeds: Floats, width: int
) -> Floats:
    """The best speeds within the corridor round `speeds`. They end in NaN if it holds no feasible path."""
    steps, top = len(speeds) - 1, sdp.top_speed(params, lattice)
    side_rows, side_columns = width * CORRIDOR_ROWS, width * CORRIDOR_COLUMNS
    rows, columns = min(2 * side_rows, top) + 1, 2 * side_columns + 1
    speed_mps = lattice.grid_mps2 * params.step_s
    corners, column = [], 0.0
    for k in range(1, steps + 1):
        row = min(max(round(speeds[k] / speed_mps) - side_rows, 0), top + 1 - rows)
        corners.append((row, round(column) - side_columns))
        column -= speeds[k] / speed_mps
    arrivals = np.full((steps, rows, columns), np.inf, dtype=np.float32)
    terminal = np.empty((rows, columns), dtype=np.float32)
    for k in range(steps - 1, -1, -1):
        if k + 1 < steps:
            sdp.bellman(params, lattice, arrivals[k + 1], corners[k + 1], corners[k], arrivals[k])
        if hazard[k + 1] > 0.0:
            sdp.fill_terminal(params, lattice, corners[k], False, terminal)
            sdp.expect_switch(params, lattice, corners[k], hazard[k + 1], terminal, arrivals[k])
    better = np.full(steps + 1, np.nan)
    better[0] = speeds[0]
    for k in range(steps):
        better[k + 1], _ = sdp.best_move(params, lattice, arrivals[k], corners[k], distance, better[k])
        if math.isnan(better[k + 1]):
            break
        distance -= 0.5 * (better[k] + better[k + 1]) * params.step_s
    return better


def corridor_search(
    params: Params, distance: float, speeds: Floats, switch_pmf: Floats, grid_mps2: float
) -> tuple[Floats, list[Iteration], bool]:
    """From any path, on or off the grid. The grid is halved when an iteration gains nothing.

    On the finest grid, a corridor of twice the width must gain nothing either.
    """
    hazard, cost, history = hazards(switch_pmf), math.inf, []
    grid, width = float(grid_mps2), 1
    while 2 * grid <= min(FIRST_GRID_MPS2, params.accel_mps2, params.decel_mps2):
        grid *= 2
    for _ in range(MAX_ITERATIONS):
        lattice = sdp.lattice_through(params, grid, distance, speeds[0])
        found, found_cost = _improve(params, lattice, hazard, distance, speeds, width), math.inf
        if not math.isnan(found[-1]):
            found_cost = path_cost(params, distance, found, switch_pmf, params.notice_s)
        improved = found_cost < cost * (1 - 1e-7)
        if improved:
            speeds, cost = found, found_cost
        history.append(Iteration(cost, grid))
        if improved:
            width = 1
        elif grid > grid_mps2:
            grid /= 2
        elif width == 1:
            width = 2
        else:
            return speeds, history, True
    return speeds, history, False


def dddp(problem: Approach, params: Params, timing: Timing, grid_mps2: float) -> Plan:
    if len(timing.red_pmf) > 1:
        raise ValueError("'dddp' solves only a light that is red now. For the full cycle use 'ddp' or 'sdp'.")
    distance = float(problem.distance_m)
    start = pessimistic_speeds(params, distance, float(problem.speed_mps), len(timing.switch_pmf) - 1)
    speeds, history, converged = corridor_search(params, distance, start, timing.switch_pmf, grid_mps2)
    if history[-1].cost == math.inf:
        raise infeasible(" on this grid")
    return Plan({0: SpeedPath(speeds)}, len(history), converged, tuple(history))
