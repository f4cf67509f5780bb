"""Stochastic dynamic programming (SDP; thesis, sections 4.4 and 6.3): the table of best accelerations.

The state x is the distance to the stop line and the speed. With p(0|k) the probability that the green is
announced in step k, given that it has not been before, and J* the terminal cost, eq. 4.30 is

    V(x, k) = min over a of [stage cost(a) + W(f(x, a), k + 1)]                `bellman`
    W(x, k + 1) = p(0|k) J*(x) + (1 - p(0|k)) V(x, k + 1)                      `expect_switch`

W is the *arrival* value. While a green lasts the recursion is the same, with the red's V in place of J*
upstream of the line, and W = J* downstream of it (eq. 6.11). Accelerations are multiples of Δ, and a step
takes T. With y = distance + v T / 2, a step lowers y by v T whatever a is. A Bellman step is then a minimum
over shifted rows, and half of the thesis's grid is never reached.

m, i       v = m Δ T and y = anchor + i Δ T²
window     an array over [m - m0, i - i0], given with its `corner` (m0, i0). It is infinite where not allowed
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planners.glosa.cost import green_terminal_cost, stage_cost, terminal_cost
from planners.glosa.model import Params, SpeedPath, hazards
from planners.kernels.arrays import Floats
from planners.kernels.jit import compiled, inner, kernel

Window = NDArray[np.float32]
Corner = tuple[int, int]

MAX_TABLE_VALUES = 250_000_000  # 1 GB
MAX_TABLE_MOVES = 50_000_000_000  # some seconds
_SLACK = 1e-7  # in cells
_NO_NANS = {"nnan", "nsz", "contract"}


class Lattice(NamedTuple):
    grid_mps2: float
    anchor_m: float


def lattice_through(params: Params, grid_mps2: float, distance_m: float, speed_mps: float) -> Lattice:
    """The lattice on which a car lands with its first step, from any state."""
    return Lattice(float(grid_mps2), distance_m - 0.5 * speed_mps * params.step_s)


@inner
def top_speed(params: Params, lattice: Lattice) -> int:
    return int(params.limit_mps / (lattice.grid_mps2 * params.step_s) + _SLACK)


@inner
def line_column(params: Params, lattice: Lattice, m: int) -> int:
    """The least i at which a car of speed m has not crossed the line."""
    return math.ceil(0.5 * m - lattice.anchor_m / (lattice.grid_mps2 * params.step_s**2) - _SLACK)


@kernel
def fill_terminal(params: Params, lattice: Lattice, corner: Corner, downstream: bool, out: Window) -> None:
    """J* of each cell. Those downstream of the stop line are infinite, unless `downstream` is set."""
    m0, i0 = corner
    speed_mps, cell_m = lattice.grid_mps2 * params.step_s, lattice.grid_mps2 * params.step_s**2
    for row in range(out.shape[0]):
        m = m0 + row
        line = line_column(params, lattice, m)
        speed = min(m * speed_mps, params.limit_mps)
        for column in range(out.shape[1]):
            i = i0 + column
            distance = lattice.anchor_m + (i - 0.5 * m) * cell_m
            if i < line and not downstream:
                out[row, column] = math.inf
            elif i < line or params.notice_s == 0.0:
                out[row, column] = green_terminal_cost(params, distance, speed)
            else:
                out[row, column] = terminal_cost(params, max(distance, 0.0), speed, params.notice_s)


@compiled(error_model="numpy", no_cfunc_wrapper=True, fastmath=_NO_NANS)
def expect_switch(
    params: Params, lattice: Lattice, corner: Corner, hazard: float, switched: Window, value: Window
) -> None:
    """Turn V into W, in place: the light switches with probability `hazard`. Only upstream cells change."""
    if hazard == 0.0:
        return
    m0, i0 = corner
    chance, rest = np.float32(hazard), np.float32(1.0 - hazard)
    for row in range(value.shape[0]):
        first = max(line_column(params, lattice, m0 + row) - i0, 0)
        stays, switches = value[row, first:], switched[row, first:]
        if rest == 0.0:
            for column in range(len(stays)):
                stays[column] = switches[column]
        else:
            for column in range(len(stays)):
                stays[column] = chance * switches[column] + rest * stays[column]


@compiled(error_model="numpy", no_cfunc_wrapper=True, fastmath=_NO_NANS)
def bellman(
    params: Params, lattice: Lattice, arrival: Window, after: Corner, corner: Corner, out: Window
) -> None:
    """Lower `out` to V, one step before `arrival`, whose corner is `after`. Only upstream cells change."""
    (m0, i0), (after_m0, after_i0), grid = corner, after, lattice.grid_mps2
    speed_mps = grid * params.step_s
    down, up = int(params.decel_mps2 / grid + _SLACK), int(params.accel_mps2 / grid + _SLACK)
    for row in range(out.shape[0]):
        m = m0 + row
        shift = i0 - m - after_i0
        first = max(line_column(params, lattice, m) - i0, -shift, 0)
        stop = min(out.shape[1], arrival.shape[1] - shift)
        if first >= stop:
            continue
        best = out[row, first:stop]
        last = min(m + up, after_m0 + arrival.shape[0] - 1)
        for m1 in range(max(m - down, after_m0), last + 1, 3):  # three moves at a time, for fewer stores
            m2, m3 = min(m1 + 1, last), min(m1 + 2, last)
            cost1 = np.float32(stage_cost(params, m * speed_mps, m1 * speed_mps))
            cost2 = np.float32(stage_cost(params, m * speed_mps, m2 * speed_mps))
            cost3 = np.float32(stage_cost(params, m * speed_mps, m3 * speed_mps))
            row1 = arrival[m1 - after_m0, first + shift :]
            row2 = arrival[m2 - after_m0, first + shift :]
            row3 = arrival[m3 - after_m0, first + shift :]
            for j in range(len(best)):
                best[j] = min(min(best[j], cost1 + row1[j]), min(cost2 + row2[j], cost3 + row3[j]))


@kernel
def best_move(
    params: Params, lattice: Lattice, arrival: Window, after: Corner, distance: float, speed: float
) -> tuple[float, float]:
    """The best next speed from any state, and its expected cost. Between two columns it interpolates."""
    speed_mps, cell_m = lattice.grid_mps2 * params.step_s, lattice.grid_mps2 * params.step_s**2
    after_m0, after_i0 = after
    place = (distance - 0.5 * speed * params.step_s - lattice.anchor_m) / cell_m - after_i0
    column = math.floor(place + _SLACK)
    part = place - column if place - column > _SLACK else 0.0
    best, least = math.nan, math.inf
    if column < 0 or (column + 1 if part > 0.0 else column) >= arrival.shape[1]:
        return best, least
    slowest = max(math.ceil((speed - params.decel_mps2 * params.step_s) / speed_mps - _SLACK), after_m0)
    fastest = int((speed + params.accel_mps2 * params.step_s) / speed_mps + _SLACK)
    for m in range(slowest, min(fastest + 1, after_m0 + len(arrival))):
        cost = float(arrival[m - after_m0, column])
        if part > 0.0:
            cost = (1.0 - part) * cost + part * arrival[m - after_m0, column + 1]
        cost += stage_cost(params, speed, m * speed_mps)
        if cost < least:
            best, least = min(m * speed_mps, params.limit_mps), cost
    return best, least


class Grid(NamedTuple):
    """All states from just downstream of the stop line to some way upstream, with their terminal costs."""

    params: Params
    lattice: Lattice
    corner: Corner
    terminal: Window


def check_size(params: Params, grid_mps2: float, distance_m: float, steps: int) -> None:
    """Refuse, before any work, a table that would take too much memory or time."""
    t = params.step_s
    speeds = params.limit_mps / (grid_mps2 * t) + 1
    values = (steps + 1) * speeds * (distance_m + params.limit_mps * t) / (grid_mps2 * t**2)
    moves = values * min((params.accel_mps2 + params.decel_mps2) / grid_mps2, speeds)
    if values > MAX_TABLE_VALUES or moves > MAX_TABLE_MOVES:
        raise ValueError(
            f"The table would have {values:.2g} values and {moves:.2g} moves; the limits are "
            f"{MAX_TABLE_VALUES:.2g} and {MAX_TABLE_MOVES:.2g}. Raise grid_mps2 or step_s, or use 'ddp'."
        )


def make_grid(
    params: Params, lattice: Lattice, distance_m: float, steps: int, downstream: bool = False
) -> Grid:
    """A grid for tables of up to so many steps. With `downstream`, the cells there get J* too."""
    check_size(params, lattice.grid_mps2, distance_m, steps)
    cell_m, margin_m = lattice.grid_mps2 * params.step_s**2, 0.5 * params.limit_mps * params.step_s
    first = math.floor((-margin_m - lattice.anchor_m) / cell_m)
    last = math.ceil((distance_m + margin_m - lattice.anchor_m) / cell_m)
    terminal = np.empty((top_speed(params, lattice) + 1, last - first + 1), dtype=np.float32)
    fill_terminal(params, lattice, (0, first), downstream, terminal)
    return Grid(params, lattice, (0, first), terminal)


class FeedbackTable:
    """The best acceleration at every step and in every state, while the next green is not yet announced."""

    def __init__(self, grid: Grid, red_pmf: Floats, switch_pmf: Floats) -> None:
        self._grid, self._red_hazard = grid, hazards(red_pmf)
        params, lattice, corner, terminal = grid
        # Entry k is the arrival at step k + 1, for a car that sees red, or green, at step k.
        self._on_red = np.full((len(switch_pmf) - 1, *terminal.shape), np.inf, dtype=np.float32)
        self._on_green = np.empty((len(red_pmf) - 1, *terminal.shape), dtype=np.float32)
        self._on_green[:] = terminal
        forbidden = np.full(terminal.shape, np.inf, dtype=np.float32)
        for step, hazard in reversed(list(enumerate(hazards(switch_pmf)[1:]))):
            red_value = self._on_red[step]
            if step + 1 < len(self._on_red):
                bellman(params, lattice, self._on_red[step + 1], corner, corner, red_value)
            if step < len(self._on_green):
                green_value = self._on_green[step]
                if step + 1 < len(self._on_green):
                    expect_switch(params, lattice, corner, 1.0, forbidden, green_value)
                    bellman(params, lattice, self._on_green[step + 1], corner, corner, green_value)
                expect_switch(params, lattice, corner, self._red_hazard[step + 1], red_value, green_value)
            expect_switch(params, lattice, corner, hazard, terminal, red_value)

    def _move(self, step: int, distance_m: float, speed_mps: float, green: bool) -> tuple[float, float]:
        """The best next speed, and its expected cost."""
        params, lattice, corner, _ = self._grid
        arrivals = self._on_green if green else self._on_red
        if not 0 <= step < len(arrivals):
            colour = "green" if green else "red"
            raise ValueError(f"The light cannot be {colour} at step {step} of this table.")
        return best_move(params, lattice, arrivals[step], corner, float(distance_m), float(speed_mps))

    def accel_mps2(self, step: int, distance_m: float, speed_mps: float, *, green: bool = False) -> float:
        """What to do `distance_m` upstream of the line. NaN if nothing is feasible, or outside the table."""
        next_mps, _ = self._move(step, distance_m, speed_mps, green)
        return (next_mps - speed_mps) / self._grid.params.step_s

    def value(self, step: int, distance_m: float, speed_mps: float, *, green: bool = False) -> float:
        """The expected cost from there on; infinite where the acceleration is NaN."""
        _, cost = self._move(step, distance_m, speed_mps, green)
        return cost

    def route(
        self, distance_m: float, speed_mps: float, red_step: int = 0, first_step: int = 0
    ) -> SpeedPath | None:
        """Follow the table, if the light turns red at `red_step`. None if that is infeasible."""
        speeds = [speed_mps]
        for step in range(first_step, len(self._on_red)):
            next_mps, _ = self._move(step, distance_m, speeds[-1], step < red_step)
            distance_m -= 0.5 * (speeds[-1] + next_mps) * self._grid.params.step_s
            speeds.append(next_mps)
            if math.isnan(distance_m):
                return None
            if step < red_step and distance_m < -1e-8:
                return SpeedPath(np.array(speeds), crosses=True)
        return SpeedPath(np.array(speeds))
