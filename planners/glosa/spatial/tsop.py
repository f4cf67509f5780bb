"""TSOP: dynamic programming over time, position and speed, which the paper compares with SSOP.

    V(n, v, x) = min over w of [c(v, w) + V(n + 1, w, x - v - w)],  over the steps that do not cross on red

n       time step. After the last one the line is taken to be open for ever
v, w    speed before and after a step, in speed steps
x       distance to the end of the road, in cells of half a speed step times a time step; a step covers v + w
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planners.glosa.spatial import model
from planners.glosa.spatial.model import POSITION, SPEED, TIME, TINY, Cycle, Params, stretch_cost_g
from planners.kernels.arrays import Floats
from planners.kernels.jit import inner, kernel

MAX_STATES = 50_000_000  # four bytes each


class Lattice(NamedTuple):
    params: Params
    cycle: Cycle
    clock_s: float  # at step 0
    step_s: float
    cell_m: float
    shift_m: float  # cell x is x cells and this much from the end of the road; above 0, and at most one cell


class TimeTable(NamedTuple):
    lattice: Lattice
    least_g: NDArray[np.float32]  # V[n, v, x]


class Step(NamedTuple):
    time_s: float
    end_mps: float
    cost_g: float


def count_cells(params: Params, step_s: float, steps: int, range_m: float) -> int:
    if params.speed_step_mps / step_s > min(params.accel_mps2, params.decel_mps2) + TINY:
        raise ValueError(
            "The car cannot change speed on this grid. Give a longer step_s or a smaller speed_step_mps."
        )
    cells = (range_m + params.spacing_m) / (0.5 * params.speed_step_mps * step_s) + 1
    speeds = model.count_speeds(params)
    moves = speeds * min((params.accel_mps2 + params.decel_mps2) * step_s / params.speed_step_mps + 1, speeds)
    near = min(params.spacing_m / (0.5 * params.speed_step_mps * step_s) + 2 * speeds, cells)
    if max((steps + 1) * speeds * cells, 4 * moves * near) > MAX_STATES:  # near the line, 16 bytes a move
        raise ValueError(
            f"The grid has over {MAX_STATES:,} states (times by positions by speeds). "
            "Give a larger step_s or speed_step_mps."
        )
    return int(cells)


def make_table(
    params: Params, cycle: Cycle, clock_s: float, step_s: float, steps: int, anchor_m: float, range_m: float
) -> TimeTable:
    """For cars up to `range_m` upstream of the stop line, with one cell exactly `anchor_m` upstream."""
    shape = steps + 1, model.count_speeds(params), count_cells(params, step_s, steps, range_m)
    cell_m = 0.5 * params.speed_step_mps * step_s
    shift_m = (anchor_m + params.spacing_m - TINY) % cell_m + TINY
    lattice = Lattice(params, cycle, clock_s, step_s, cell_m, shift_m)
    table = TimeTable(lattice, np.full(shape, np.inf, dtype=np.float32))
    _fill(table)
    return table


@inner
def _line_s(lattice: Lattice, to_end_m: float, from_mps: float, to_mps: float) -> float:
    """When in a step the line is crossed: -1 if it is not, and inf if that is too fast for the exit."""
    to_line_m, accel_mps2 = to_end_m - lattice.params.spacing_m, (to_mps - from_mps) / lattice.step_s
    if to_line_m >= 0.5 * (from_mps + to_mps) * lattice.step_s - TINY:
        return -1.0
    line_s = model.reach_s(from_mps, accel_mps2, to_line_m)
    if max(from_mps + accel_mps2 * line_s, to_mps) > lattice.params.exit_speed_mps + TINY:
        return math.inf
    return line_s if to_line_m >= -TINY else -1.0


@inner
def _forbidden(lattice: Lattice, n: int, steps: int, line_s: float) -> bool:
    if line_s < 0.0 or math.isinf(line_s):
        return line_s > 0.0
    return n < steps and model.wait_s(lattice.cycle, lattice.clock_s + n * lattice.step_s + line_s) > 0.0


@inner
def _last_step(lattice: Lattice, to_end_m: float, from_mps: float, to_mps: float) -> Step:
    """The part of a step that lies on the road."""
    accel_mps2 = (to_mps - from_mps) / lattice.step_s
    took_s = model.reach_s(from_mps, accel_mps2, to_end_m)
    end_mps = max(from_mps + accel_mps2 * took_s, 0.0)
    cost_g = stretch_cost_g(lattice.params.time_weight, from_mps, end_mps, took_s)
    return Step(took_s, end_mps, cost_g + model.terminal_cost_g(lattice.params, end_mps))


@kernel
def _fill(table: TimeTable) -> None:
    lattice, least_g = table
    params, (steps, speeds, cells) = lattice.params, least_g.shape
    steps -= 1
    step_mps, step_s = params.speed_step_mps, lattice.step_s
    moves = [
        (v, w, np.float32(stretch_cost_g(params.time_weight, v * step_mps, w * step_mps, step_s)))
        for v in range(speeds)
        for w in range(speeds)
        if model.within_limits(params, (w - v) * step_mps / step_s)
    ]
    # Only from the `near` cells can a step reach the line.
    near = min(int(params.spacing_m / lattice.cell_m) + 2 * speeds, cells)
    line_s, last_g = np.empty((len(moves), near)), np.empty((len(moves), near))
    for move, (v, w, _) in enumerate(moves):
        from_mps, to_mps = v * step_mps, w * step_mps
        for x in range(near):
            to_end_m = lattice.shift_m + x * lattice.cell_m
            line_s[move, x] = _line_s(lattice, to_end_m, from_mps, to_mps)
            last_g[move, x] = _last_step(lattice, to_end_m, from_mps, to_mps).cost_g if x < v + w else 0.0

    slow = math.ceil(params.min_speed_mps / step_mps)  # speeds kept for stopping, in the last cells
    stopping = int((params.spacing_m + 2.0 * params.min_speed_mps * lattice.step_s) / lattice.cell_m)

    # With the line open, waiting never pays, so every step leads to a cell that is already done.
    for x in range(cells):
        for move, (v, w, cost_g) in enumerate(moves):
            if (x >= near or line_s[move, x] < math.inf) and (v >= slow or x < stopping):
                total_g = last_g[move, x] if x < v + w else cost_g + least_g[steps, w, x - v - w]
                least_g[steps, v, x] = min(least_g[steps, v, x], total_g)
    for n in range(steps - 1, -1, -1):
        for move, (v, w, cost_g) in enumerate(moves):
            now, later = least_g[n, v], least_g[n + 1, w]
            for x in range(near):
                if not _forbidden(lattice, n, steps, line_s[move, x]):
                    now[x] = min(now[x], last_g[move, x] if x < v + w else cost_g + later[x - v - w])
            now, later = now[near:], later[max(near - v - w, 0) :]
            for x in range(len(now)):
                now[x] = min(now[x], cost_g + later[x])
        least_g[n, :slow, stopping:] = np.inf


@kernel
def drive(
    table: TimeTable, n: int, distance_m: float, speed_mps: float, first_s: float
) -> tuple[Floats, float]:
    """Rows of time, position and speed from step n on, and when the line is crossed (inf if it cannot be).

    The first step takes `first_s` and ends with step n. It leads from any speed onto the lattice: unless that
    was anchored for this car, into the next cell nearer the line.
    """
    grid, least_g = table
    params, steps = grid.params, len(least_g) - 1
    knots = np.zeros((3, steps + least_g.shape[2] + 2))
    to_end_m, crosses_s, knots[SPEED, 0] = distance_m + params.spacing_m, math.inf, speed_mps
    for i in range(1, knots.shape[1]):
        step_s = first_s if i == 1 else grid.step_s
        clock_s = grid.clock_s + (n + 1) * (grid.step_s - step_s)
        lattice = Lattice(params, grid.cycle, clock_s, step_s, grid.cell_m, grid.shift_m)
        best_g, best_mps, best_x = math.inf, 0.0, 0
        for w in range(least_g.shape[1]):
            to_mps = w * params.speed_step_mps
            if not model.within_limits(params, (to_mps - speed_mps) / step_s):
                continue
            if _forbidden(lattice, n, steps, _line_s(lattice, to_end_m, speed_mps, to_mps)):
                continue
            ends_m = to_end_m - 0.5 * (speed_mps + to_mps) * step_s
            x = -1 if ends_m < TINY else max(int((ends_m - lattice.shift_m) / lattice.cell_m + 1e-6), 0)
            if x < 0:
                total_g = _last_step(lattice, to_end_m, speed_mps, to_mps).cost_g
            else:
                later_g = least_g[min(n + 1, steps), w, x]
                total_g = stretch_cost_g(params.time_weight, speed_mps, to_mps, step_s) + later_g
            if total_g < best_g:
                best_g, best_mps, best_x = total_g, to_mps, x
        if math.isinf(best_g):
            break
        line_s = _line_s(lattice, to_end_m, speed_mps, best_mps)
        if line_s >= 0.0:
            crosses_s = knots[TIME, i - 1] + line_s
        took_s = step_s
        if best_x < 0:
            took_s, best_mps, _ = _last_step(lattice, to_end_m, speed_mps, best_mps)
        n, speed_mps = n + 1, best_mps
        to_end_m = 0.0 if best_x < 0 else lattice.shift_m + best_x * lattice.cell_m
        knots[TIME, i] = knots[TIME, i - 1] + took_s
        knots[POSITION, i], knots[SPEED, i] = distance_m + params.spacing_m - to_end_m, speed_mps
        if best_x < 0:
            return knots[:, : i + 1].copy(), crosses_s
    return knots[:, :1].copy(), math.inf
