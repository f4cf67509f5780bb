"""Differential dynamic programming (thesis, section 5.5) on the traffic layer's problem, as in `stages`.

The backward pass expands the cost to go to second order round the last path, and minimises it over each
acceleration by the law δa = α + β δx. A bound that is active is the law. So is coasting, where the energy has
a kink. The terminal cost is expanded by a local quadratic fit, as in the thesis.

The work that speeds a car up is counted as the kinetic energy that it ends with. What is left for the steps
is convex: the resistance, the work that is braked away, and the loss to a hard pedal.
"""

import numpy as np
from numpy.typing import NDArray

from planners.glosa.layer import energy
from planners.glosa.layer.kept_plan import STEPS, Plan
from planners.glosa.layer.problem import Posed, Problem, braking_m, problem_of, speed_range_mps
from planners.glosa.solvers import stages
from planners.glosa.solvers.stages import Grid
from planners.kernels.arrays import Floats
from planners.kernels.jit import inner_leaf, leaf, stage
from planners.kernels.records import Record, Table

_ITERATIONS = 8
_FIT_M, _FIT_MPS = 2.0, 0.3  # half the width of the fit
_FIRST_DAMPING = 0.3  # in ml for each second, per (m/s²)²
_SETTLED_ML = 0.01


class Node(Record):
    """The end of one step."""

    x: float
    chance: float
    by_x: float  # the slopes of what falls due there
    by_v: float
    by_xx: float
    by_xv: float
    by_vv: float
    alpha: float  # the law of the step that leads there
    beta_x: float
    beta_v: float


def scratch() -> tuple[Table[Node], Floats]:
    return Node.table(STEPS + 1), np.zeros((3, STEPS + 1))


@stage
def _expand(problem: Problem, grid: Grid, speed_mps: Floats, nodes: Table[Node]) -> None:
    """The fit is along and across the line on which the driver begins to brake, where the cost bends most."""
    car, x, shown, share = problem.car, 0.0, 0, 1.0 / len(problem.prospects)
    mass = energy.WORK * car.vehicle.mass_t
    for n in range(1, grid.steps + 1):
        node, v, t = nodes[n], speed_mps[n], n * grid.step_s
        node.x = x = x + 0.5 * (speed_mps[n - 1] + v) * grid.step_s
        before, shown = shown, stages.shown_by(problem, grid, n, shown)
        node.chance = stages.chance_of(problem, before)
        behind_ml, ahead_ml = (
            stages.due_ml(problem, grid, n, x - _FIT_M, v),
            stages.due_ml(problem, grid, n, x + _FIT_M, v),
        )
        node.by_x = node.chance * (ahead_ml - behind_ml) / (2 * _FIT_M)
        node.by_xx = (
            node.chance * (ahead_ml + behind_ml - 2 * stages.due_ml(problem, grid, n, x, v)) / _FIT_M**2
        )
        node.by_v, node.by_xv, node.by_vv = 0.0, 0.0, 0.0
        for k in range(before, shown):
            prospect = problem.prospects[k]
            its_mps, off_s = prospect.speed_mps, min(prospect.clears_s - t, 0.5 * grid.step_s)
            lever_s = max(v - its_mps, 0.0) / car.decel + off_s
            here_ml = stages.sample_ml(problem, prospect, grid, t, x, v)
            back_ml = stages.sample_ml(problem, prospect, grid, t, x - _FIT_M, v)
            on_ml = stages.sample_ml(problem, prospect, grid, t, x + _FIT_M, v)
            by_x, by_xx = (
                (on_ml - back_ml) / (2 * _FIT_M),
                max(on_ml + back_ml - 2 * here_ml, 0.0) / _FIT_M**2,
            )
            by_v, by_vv, centre = 0.0, 0.0, min(max(v, _FIT_MPS), car.V - _FIT_MPS)
            for side in (-1.0, 1.0):
                u = centre + side * _FIT_MPS
                shift_m = braking_m(car, v, its_mps) - braking_m(car, u, its_mps) + (v - u) * off_s
                more_ml = stages.sample_ml(problem, prospect, grid, t, x + shift_m, u) - here_ml
                more_ml += 0.5 * mass * (u * u - v * v)
                by_v, by_vv = by_v + side * more_ml / (2 * _FIT_MPS), by_vv + more_ml / _FIT_MPS**2
            node.by_x += share * by_x
            node.by_v += share * (by_v + lever_s * by_x)
            node.by_xx += share * by_xx
            node.by_xv += share * lever_s * by_xx
            node.by_vv += share * (max(by_vv, 0.0) * (centre == v) + lever_s**2 * by_xx)


@stage
def _backward(problem: Problem, grid: Grid, speed_mps: Floats, nodes: Table[Node], damping: float) -> None:
    vehicle, h = problem.car.vehicle, grid.step_s
    vx, vv, vxx, vxv, vvv = 0.0, 0.0, 0.0, 0.0, 0.0  # the slopes of the cost to go
    for n in range(grid.steps, 0, -1):
        node, v = nodes[n], speed_mps[n - 1]
        a, mean_mps, weight = (speed_mps[n] - v) / h, 0.5 * (v + speed_mps[n]), nodes[n].chance * h
        vx, vv = vx + node.by_x, vv + node.by_v
        vxx, vxv, vvv = vxx + node.by_xx, vxv + node.by_xv, vvv + node.by_vv
        coast = -energy.coasting_mps2(vehicle, mean_mps)
        braking = weight * energy.WORK * vehicle.mass_t * (1.0 - vehicle.recovery)  # per m/s² and m/s
        resisted = energy.WORK * (vehicle.r0_kn + (2 * vehicle.r1 + 3 * vehicle.r2 * mean_mps) * mean_mps)
        lv = weight * (resisted + vehicle.inertia * max(a, 0.0) ** 2) + braking * max(coast - a, 0.0)
        lvv = weight * energy.WORK * (2 * vehicle.r1 + 6 * vehicle.r2 * mean_mps)
        qx, qv, qa = vx, h * vx + vv + lv, h * (0.5 * h * vx + vv + 0.5 * lv)
        qxx, qxv, qvv = vxx, h * vxx + vxv, h * (h * vxx + 2 * vxv) + vvv + lvv
        qax = h * (0.5 * h * vxx + vxv)
        qav = h * (qax + 0.5 * h * vxv + vvv + 0.5 * lvv)
        qaa = h * h * (0.25 * h * h * vxx + h * vxv + vvv + 0.25 * lvv) + damping * weight
        # The least of a convex function with three pieces: braking, pulling while slowing, and speeding up.
        best, is_free, slope, bend = a - qa / qaa, True, 0.0, 0.0
        if best > 0.0:
            bend = 2 * weight * vehicle.inertia * mean_mps
            slope, best = bend * a, (qaa * a - qa) / (qaa + bend)
        elif best < coast:
            slope = -braking * mean_mps
            best = a - (qa + slope) / qaa
            if best > coast:
                best, is_free, slope = coast, False, 0.0
        qa, qaa = qa + slope, qaa + bend
        beta_x, beta_v = (-qax / qaa, -qav / qaa) if is_free else (0.0, 0.0)
        low, high = speed_range_mps(problem, v, h)
        if not low <= v + best * h <= high:
            bound = low if v + best * h < low else high
            is_speed = bound in (problem.car.floor, problem.car.V)
            best, beta_x, beta_v = (bound - v) / h, 0.0, -1.0 / h if is_speed else 0.0
        node.alpha, node.beta_x, node.beta_v = best - a, beta_x, beta_v
        left = qa + qaa * node.alpha
        vx, vv = qx + beta_x * left + qax * node.alpha, qv + beta_v * left + qav * node.alpha
        vxx = qxx + beta_x * (qaa * beta_x + 2 * qax)
        vxv = qxv + beta_x * (qaa * beta_v + qav) + beta_v * qax
        vvv = qvv + beta_v * (qaa * beta_v + 2 * qav)


@inner_leaf
def _forward(
    problem: Problem, grid: Grid, speed_mps: Floats, nodes: Table[Node], epsilon: float, trial: Floats
) -> None:
    x, trial[0] = 0.0, speed_mps[0]
    for n in range(1, grid.steps + 1):
        node, v = nodes[n], trial[n - 1]
        change = (
            epsilon * node.alpha + node.beta_x * (x - nodes[n - 1].x) + node.beta_v * (v - speed_mps[n - 1])
        )
        low, high = speed_range_mps(problem, v, grid.step_s)
        trial[n] = min(max(v + speed_mps[n] - speed_mps[n - 1] + change * grid.step_s, low), high)
        x += 0.5 * (v + trial[n]) * grid.step_s


@stage
def improve(
    problem: Problem, grid: Grid, speed_mps: Floats, cost_ml: float, nodes: Table[Node], trial: Floats
) -> None:
    damping, has_moved = _FIRST_DAMPING, True
    for _ in range(_ITERATIONS):
        if has_moved:
            _expand(problem, grid, speed_mps, nodes)
        _backward(problem, grid, speed_mps, nodes, damping)
        for epsilon in (1.0, 0.4, 0.12):
            _forward(problem, grid, speed_mps, nodes, epsilon, trial)
            gain_ml = cost_ml - stages.path_ml(problem, grid, trial)
            if gain_ml > 0:
                break
        has_moved = gain_ml > 0
        damping *= (0.5 if epsilon == 1.0 else 1.5) if has_moved else 6.0
        if has_moved:
            cost_ml -= gain_ml
            for n in range(grid.steps + 1):
                speed_mps[n] = trial[n]
        if abs(gain_ml) < _SETTLED_ML and epsilon != 0.4:
            break


@leaf
def solve_all(
    posed: Table[Posed],
    prospects: NDArray,
    plans: Table[Plan],
    step_s: float,
    nodes: Table[Node],
    rows: Floats,
) -> None:
    for n in range(len(posed)):
        problem, plan = problem_of(posed[n], prospects[n]), plans[posed[n].row]
        grids = stages.grid_of(problem, stages.ROLLS, step_s), stages.grid_of(problem, stages.STOPS, step_s)
        for kind in range(2):
            if grids[kind].steps:
                cost_ml = stages.first_path(problem, grids[kind], kind, plan, rows[kind], rows[2])
                improve(problem, grids[kind], rows[kind], cost_ml, nodes, rows[2])
        stages.keep_best(problem, plan, grids, rows)
