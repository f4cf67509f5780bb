"""Constrained DDP for a light that is red now (thesis, section 5.5). The problem and symbols are in `stages`.

This is Murray and Yakowitz's method. Each stage minimises Q over one acceleration, low(x) <= a <= high(x):
α = -Q_a / Q_aa and β = -Q_ax / Q_aa, unless a bound is active, which then is the law. The forward pass drives
a = ā + ε α + β δx, with ε lowered until the cost falls. Where that stalls, `barrier` takes over.
"""

import math
from typing import NamedTuple

import numpy as np

from planners.glosa.cost import path_cost
from planners.glosa.ddp import stages
from planners.glosa.ddp.barrier import barrier_ddp
from planners.glosa.ddp.stages import Derivatives, Law, Path, Tree, advance, copy_rows, evaluate, new_path
from planners.glosa.model import Params
from planners.glosa.pmp import IMPOSSIBLE, NO_LEG, Legs, best_legs, motion_at, total_duration
from planners.kernels.arrays import Floats
from planners.kernels.jit import inner, inner_leaf, kernel

ACCEL_TOLERANCE_MPS2 = 1e-4  # on the norm of one iteration's change
_MAX_ITERATIONS = 12


class Accel(NamedTuple):
    a: float
    by_d: float  # its slopes in the state
    by_v: float


@inner_leaf
def _bounds(params: Params, d: float, v: float, steps_after: int) -> tuple[Accel, Accel]:
    """The lowest and highest acceleration after which the car can stay upstream for `steps_after`."""
    t, accel, decel, limit = params.step_s, params.accel_mps2, params.decel_mps2, params.limit_mps
    per_s = 1.0 / t
    low = Accel(-decel, 0.0, 0.0) if v > decel * t else Accel(-v * per_s, 0.0, -per_s)
    high = Accel(accel, 0.0, 0.0) if v + accel * t < limit else Accel((limit - v) * per_s, 0.0, -per_s)
    room, steps = d * per_s - 0.5 * v, 0.0
    for k in range(steps_after + 1):  # under full braking, the way to a stop is the largest of these sums
        if k * decel * t > v + high.a * t:
            break
        share = 1.0 if k < steps_after else 0.5
        room, steps = room + share * k * decel * t, steps + share
        if room < steps * (v + high.a * t):
            each = 1.0 / steps
            high = Accel((room * each - v) * per_s, each * per_s * per_s, -(0.5 * each + 1.0) * per_s)
    return low, high


@inner_leaf
def follow(params: Params, legs: Legs, path: Path, parent: int, first: int, stop: int, wait: bool) -> None:
    """Fill a chain of nodes with steps that track the legs. With `wait`, they try to stay upstream."""
    t, distance, speed = params.step_s, path[parent].d, path[parent].v
    possible = total_duration(legs) < math.inf
    for n in range(first, stop):
        d, v = path[parent].d, path[parent].v
        low, high = _bounds(params, d if wait else 1e9, v, stop - n - 1)
        accel = low.a if wait else 0.0
        if possible:  # the speed at the end of this step sets the position half a step later
            aim = distance - motion_at(params, legs, speed, (n - first + 1.5) * t).distance
            accel = ((d - aim) / t - 1.5 * v) / t
        advance(params, path, n, parent, max(min(accel, high.a), low.a))
        parent = n


@inner_leaf
def follow_pessimistic(params: Params, path: Path, parent: int, first: int, stop: int) -> None:
    """Track the known-switching optimum for the latest green."""
    green_s = (stop - first) * params.step_s + params.notice_s
    legs = best_legs(params, path[parent].d, path[parent].v, 0.0, green_s)
    follow(params, legs, path, parent, first, stop, True)


@inner
def speeds_of(path: Path) -> Floats:
    speeds = np.empty(len(path))
    for k in range(len(path)):
        speeds[k] = max(path[k - 1].v, 0.0)
    return speeds


@kernel
def pessimistic_speeds(params: Params, distance: float, speed: float, steps: int) -> Floats:
    path = new_path(steps, distance, speed)
    follow_pessimistic(params, path, -1, 0, steps)
    return speeds_of(path)


@inner_leaf
def _backward(params: Params, tree: Tree, path: Path, value: Derivatives, law: Law) -> float:
    """The law of the next iteration, and the norm of its change; NaN if the expansion is not convex."""
    t, change = params.step_s, 0.0
    for n in range(len(tree) - 1, -1, -1):
        q_a, q_aa, q_ad, q_av = stages.control_terms(t, value, n)
        q_a, q_aa = q_a + tree[n].p_drive * t * path[n].a, q_aa + tree[n].p_drive * t
        if not q_aa > 0.0:
            return math.nan
        low, high = _bounds(params, path[n - 1].d, path[n - 1].v, len(tree) - 1 - n)
        inverse = -1.0 / q_aa
        best = Accel(path[n].a + q_a * inverse, q_ad * inverse, q_av * inverse)
        best = high if best.a > high.a else low if best.a < low.a else best
        law[n].alpha, law[n].beta_d, law[n].beta_v = best.a - path[n].a, best.by_d, best.by_v
        change += law[n].alpha ** 2
        stages.pull_back(t, value, n, n - 1, (q_a, q_aa, q_ad, q_av), law)
    return math.sqrt(change)


@inner
def _active_set_ddp(params: Params, tree: Tree, path: Path) -> tuple[float, int, bool]:
    """Improve a feasible `path` in place. Returns cost, iterations and whether it converged."""
    nodes = len(tree)
    terminal, trial_terminal, value = stages.new_derivatives(nodes)
    law, trial = np.empty(nodes, stages.LAW), path.copy()
    cost = evaluate(params, tree, path, terminal)
    if cost == math.inf:
        return cost, 0, False
    for iteration in range(1, _MAX_ITERATIONS + 1):
        copy_rows(terminal, value)
        change = _backward(params, tree, path, value, law)
        if math.isnan(change):
            stages.make_convex(terminal)
            copy_rows(terminal, value)
            change = _backward(params, tree, path, value, law)
        if change < ACCEL_TOLERANCE_MPS2:
            return cost, iteration, True
        for epsilon in (1.0, 0.3, 0.1):
            for n in range(nodes):
                d, v = trial[n - 1].d, trial[n - 1].v
                feedback = law[n].beta_d * (d - path[n - 1].d) + law[n].beta_v * (v - path[n - 1].v)
                low, high = _bounds(params, d, v, nodes - 1 - n)
                accel = path[n].a + epsilon * law[n].alpha + feedback
                advance(params, trial, n, n - 1, max(min(accel, high.a), low.a))
            trial_cost = evaluate(params, tree, trial, trial_terminal)
            if trial_cost < cost:
                break
        if not trial_cost < cost:
            break
        cost, terminal, trial_terminal = trial_cost, trial_terminal, terminal
        copy_rows(trial, path)
    return cost, iteration, False


@kernel
def wait_for_green(
    params: Params, distance: float, speed: float, switch_pmf: Floats
) -> tuple[Floats, float, int, bool]:
    """The speeds, the expected cost (infinite if infeasible), iterations, and whether it converged."""
    steps = len(switch_pmf) - 1
    tree, path = np.empty(steps, stages.NODE), new_path(steps, distance, speed)
    if distance == 0.0 and speed == 0.0:  # nothing to choose, and no room to take slopes in
        standing = np.zeros(steps + 1)
        return standing, path_cost(params, distance, standing, switch_pmf, params.notice_s), 0, True
    stages.add_wait(tree, 0, -1, 1.0, switch_pmf[1:])
    follow_pessimistic(params, path, -1, 0, steps)
    if path[steps - 1].d < -1e-9:
        return speeds_of(path), math.inf, 0, False
    cost, iterations, converged = _active_set_ddp(params, tree, path)
    if cost == math.inf:  # tracking has lost the little room there was: start from full braking
        follow(params, (IMPOSSIBLE, NO_LEG), path, -1, 0, steps, True)
        cost, iterations, converged = _active_set_ddp(params, tree, path)
    if not converged and cost < math.inf:
        other = path.copy()
        other_cost, more, converged = barrier_ddp(params, tree, other, 1e-6, math.inf)
        iterations += more
        if other_cost < cost:
            path, cost = other, other_cost
    return speeds_of(path), cost, iterations, converged
