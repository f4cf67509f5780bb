"""DDP with its bounds as primal-dual barriers. It needs no feasible start, and does not stall at corners.

The problem and symbols are in `stages`. Each node has five constraints c >= 0. Each of those has a slack s,
equal to c once the path is feasible, and a multiplier z. An iteration is one Newton step towards c = s and
s z = μ, with μ led down to 0: Q gains the slope -(μ - z (c - s)) c' / s and the curvature z c'² / s - z c".
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from planners.glosa.ddp import stages
from planners.glosa.ddp.stages import Derivatives, Law, Path, Tree, advance, copy_rows, evaluate, new_path
from planners.glosa.model import Params
from planners.kernels.arrays import Floats
from planners.kernels.jit import inner, inner_leaf, kernel

_MAX_ITERATIONS = 80
_CLEARANCE_M = 1e-7
_LEAST_WEIGHT = 0.01
_SLACK, _DUAL = range(2)  # s and z in `bounds[node, :, constraint]`
_MAX_ACCEL, _MAX_DECEL, _MAX_SPEED, _MIN_SPEED, _LINE = range(5)  # the constraints


class Iterate(NamedTuple):
    """All that a Newton step changes, or the change itself."""

    path: Path
    bounds: Floats


@njit(inline="always")
def _constraints(params: Params, tree: Tree, path: Path, n: int) -> tuple[float, ...]:
    a, d, v, side = path[n].a, path[n].d, path[n].v, tree[n].side
    line = side * d - tree[n].brake * v * v - (_CLEARANCE_M if side < 0.0 else 0.0)
    return params.accel_mps2 - a, params.decel_mps2 + a, params.limit_mps - v, v, line if side else 1.0


@inner
def _backward(params: Params, tree: Tree, now: Iterate, target: float, value: Derivatives, law: Law) -> float:
    """The law of the next step, and the decrease it promises; NaN if the expansion is not convex."""
    (path, bounds), t, decrease = now, params.step_s, 0.0
    pull, stiffness = np.empty(5), np.empty(5)
    for n in range(len(tree) - 1, -1, -1):
        c, mu = _constraints(params, tree, path, n), target * max(tree[n].p_drive, _LEAST_WEIGHT)
        for i in range(5):
            inverse = 1.0 / bounds[n, _SLACK, i]
            stiffness[i] = bounds[n, _DUAL, i] * inverse
            pull[i] = mu * inverse - stiffness[i] * (c[i] - bounds[n, _SLACK, i])
        own, side, line_by_v = value[n], tree[n].side, -2.0 * tree[n].brake * path[n].v
        bend = 2.0 * tree[n].brake * bounds[n, _DUAL, _LINE]
        own.d -= side * pull[_LINE]
        own.v += pull[_MAX_SPEED] - pull[_MIN_SPEED] - line_by_v * pull[_LINE]
        own.dd += side * side * stiffness[_LINE]
        own.dv += side * line_by_v * stiffness[_LINE]
        own.vv += stiffness[_MAX_SPEED] + stiffness[_MIN_SPEED] + line_by_v**2 * stiffness[_LINE] + bend
        q_a, q_aa, q_ad, q_av = stages.control_terms(t, value, n)
        q_a += tree[n].p_drive * t * path[n].a + pull[_MAX_ACCEL] - pull[_MAX_DECEL]
        q_aa += tree[n].p_drive * t + stiffness[_MAX_ACCEL] + stiffness[_MAX_DECEL]
        if not q_aa > 0.0:
            return math.nan
        inverse = -1.0 / q_aa
        law[n].alpha, law[n].beta_d, law[n].beta_v = q_a * inverse, q_ad * inverse, q_av * inverse
        decrease -= q_a * law[n].alpha
        stages.pull_back(t, value, n, tree[n].parent, (q_a, q_aa, q_ad, q_av), law)
    return decrease


@inner_leaf
def _forward(
    params: Params, tree: Tree, now: Iterate, target: float, law: Law, step: Iterate
) -> tuple[float, float]:
    """Write the full `step`, and return the parts of it that keep s, and z, above 0."""
    (path, bounds), (move, shift) = now, step
    primal = dual = 0.995
    for n in range(len(tree)):
        parent = tree[n].parent
        change = law[n].alpha + law[n].beta_d * move[parent].d + law[n].beta_v * move[parent].v
        advance(params, move, n, parent, change)
        a, d, v = move[n].a, move[n].d, move[n].v
        changes = (-a, a, -v, v, tree[n].side * d - 2.0 * tree[n].brake * path[n].v * v)
        c, mu = _constraints(params, tree, path, n), target * max(tree[n].p_drive, _LEAST_WEIGHT)
        for i in range(5):
            s, z, inverse = bounds[n, _SLACK, i], bounds[n, _DUAL, i], 1.0 / bounds[n, _SLACK, i]
            shift[n, _SLACK, i] = ds = changes[i] + c[i] - s
            shift[n, _DUAL, i] = dz = (mu - z * ds) * inverse - z
            primal = max(primal, -ds * inverse)
            if -dz > dual * z:
                dual = -dz / z
    return 0.995 / primal, 0.995 / dual


@inner_leaf
def _cost_change(
    params: Params, tree: Tree, path: Path, terminal: Derivatives, move: Path
) -> tuple[float, float]:
    """Slope and curvature of the expanded cost along the move."""
    slope = curvature = 0.0
    for n in range(len(tree)):
        a, d, v = move[n].a, move[n].d, move[n].v
        weight, end = tree[n].p_drive * params.step_s, terminal[n]
        slope += weight * path[n].a * a + end.d * d + end.v * v
        curvature += weight * a * a + end.dd * d * d + 2.0 * end.dv * d * v + end.vv * v * v
    return slope, curvature


@kernel
def barrier_ddp(
    params: Params, tree: Tree, path: Path, tolerance: float, give_up_above: float
) -> tuple[float, int, bool]:
    """Improve `path` in place, to a relative `tolerance`. Returns cost, iterations and whether it converged.

    The cost is infinite if no feasible path was found, or if the optimum is seen to be over `give_up_above`.
    """
    nodes = len(tree)
    terminal, trial_terminal, value = stages.new_derivatives(nodes)
    law, move, trial = np.empty(nodes, stages.LAW), new_path(nodes, 0.0, 0.0), path.copy()
    bounds, shift = np.empty((nodes, 2, 5)), np.empty((nodes, 2, 5))
    now, step = Iterate(path, bounds), Iterate(move, shift)
    cost = evaluate(params, tree, path, terminal)
    if cost == math.inf:
        return cost, 0, False
    weights = 0.0
    for n in range(nodes):
        weights += 5.0 * max(tree[n].p_drive, _LEAST_WEIGHT)
    gap = 0.5 * cost + 1e-3
    for n in range(nodes):
        for i, c in enumerate(_constraints(params, tree, path, n)):
            bounds[n, _SLACK, i] = max(c, 0.2)
            bounds[n, _DUAL, i] = gap / weights * max(tree[n].p_drive, _LEAST_WEIGHT) / bounds[n, _SLACK, i]
    shrink, stalls, violation = 0.2, 0, math.inf
    for iteration in range(1, _MAX_ITERATIONS + 1):
        allowed_gap = tolerance * cost + 1e-12
        target = max(shrink * gap, 0.2 * allowed_gap) / weights
        copy_rows(terminal, value)
        decrease = _backward(params, tree, now, target, value, law)
        if math.isnan(decrease) or stalls:
            stages.make_convex(terminal)
            copy_rows(terminal, value)
            decrease = _backward(params, tree, now, target, value, law)
            if math.isnan(decrease):
                break
        primal, dual = _forward(params, tree, now, target, law, step)
        slope, curvature = _cost_change(params, tree, path, terminal, move)
        trial_cost = cost
        for _ in range(12):
            for n in range(nodes):
                advance(params, trial, n, tree[n].parent, path[n].a + primal * move[n].a)
            trial_cost = evaluate(params, tree, trial, trial_terminal)
            model_error = trial_cost - cost - primal * (slope + 0.5 * primal * curvature)
            if model_error <= 0.4 * primal * decrease + 0.01 * allowed_gap:
                break
            primal *= 0.3
        if trial_cost == math.inf:
            break
        cost, terminal, trial_terminal = trial_cost, trial_terminal, terminal
        copy_rows(trial, path)
        gap = violation = dual_term = 0.0
        for n in range(nodes):
            for i, c in enumerate(_constraints(params, tree, path, n)):
                bounds[n, _SLACK, i] += primal * shift[n, _SLACK, i]
                bounds[n, _DUAL, i] += dual * shift[n, _DUAL, i]
                gap += bounds[n, _SLACK, i] * bounds[n, _DUAL, i]
                dual_term += c * bounds[n, _DUAL, i]
                violation = max(violation, -c)
        if violation < 1e-10 and gap < allowed_gap and decrease < allowed_gap:
            return cost, iteration, True
        if cost - dual_term - decrease > give_up_above:
            return math.inf, iteration, False
        stalls = stalls + 1 if primal < 0.01 else 0
        if stalls == 5:
            break
        shrink = min(max((1.0 - min(primal, dual)) ** 2, 0.05), 0.8)
    return cost if violation < 1e-10 else math.inf, iteration, False
