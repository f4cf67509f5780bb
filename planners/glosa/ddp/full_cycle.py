"""The full cycle for one car (thesis, chapter 6), with no grid.

A policy is a tree. Its trunk is driven while the green lasts; from each step at which the light may turn red,
a branch waits for the next green. Once the step in which the trunk crosses the line is fixed, the best tree
is the smooth problem of `stages`. So J = min over that step of the tree's least cost, found in three rounds:

1. a bound: no branch costs less than waiting from the start, no trunk less than the best one that can stop;
2. an estimate, from a tree in which both distributions are thinned to a few times;
3. the whole tree.
"""

import math

import numpy as np

from planners.glosa.ddp import stages
from planners.glosa.ddp.active_set import follow, follow_pessimistic, wait_for_green
from planners.glosa.ddp.barrier import barrier_ddp
from planners.glosa.ddp.stages import Path, Tree, copy_rows, new_path
from planners.glosa.model import Approach, Params, SpeedPath, Timing
from planners.glosa.pmp import best_legs, cross_at, duration
from planners.glosa.solution import Plan, infeasible
from planners.kernels.arrays import Floats
from planners.kernels.jit import inner, kernel

Optimum = tuple[Path, float, int, bool]  # with its cost, the iterations, and whether they converged

MAX_NODES = 50_000
_TOLERANCE = 1e-3  # relative, on the cost of a tree
_ESTIMATE_ERROR = 0.005
_THINNED_REDS, _THINNED_GREENS = 2, 3  # besides the last


@inner
def _trunk(nodes: int, steps: int) -> Tree:
    """A tree whose first nodes cross the line in the last of `steps`."""
    tree = np.zeros(nodes, stages.NODE)
    for n in range(steps):
        tree[n].parent, tree[n].p_drive, tree[n].side = n - 1, 1.0, 1.0 if n == steps - 2 else 0.0
    tree[steps - 1].p_end, tree[steps - 1].side = 1.0, -1.0
    return tree


@kernel
def _best_trunk(
    params: Params, distance: float, speed: float, steps: int, last_risk: int, wait_s: float, ceiling: float
) -> Optimum:
    """The cheapest way to cross in step `steps` that could still, at step `last_risk`, wait for `wait_s`."""
    tree, path = _trunk(steps, steps), new_path(steps, distance, speed)
    time_s = steps * params.step_s
    rising_s = min(time_s, (params.limit_mps - speed) / params.accel_mps2)
    if speed * time_s + params.accel_mps2 * rising_s * (time_s - 0.5 * rising_s) <= distance:
        return path, math.inf, 0, True
    if last_risk > 0 and wait_s * params.decel_mps2 >= params.limit_mps:
        tree[last_risk - 1].side, tree[last_risk - 1].brake = 1.0, 0.5 / params.decel_mps2
    for early in (0.5, 0.01, 0.99):
        legs = timed, _ = cross_at(params, distance, speed, time_s - early * params.step_s)
        if duration(timed) < math.inf:
            break
    else:  # a car near the line can cross in only a small part of the step, if at all
        braking_s = min(time_s - params.step_s, speed / params.decel_mps2)
        if (speed - 0.5 * params.decel_mps2 * braking_s) * braking_s > distance:
            return path, math.inf, 0, True
        legs = best_legs(params, distance, speed, 0.0, 0.0)
    follow(params, legs, path, -1, 0, steps, False)
    cost, iterations, converged = barrier_ddp(params, tree, path, 0.1 * _TOLERANCE, ceiling)
    return path, cost, iterations, converged


@kernel
def _best_tree(params: Params, trunk: Path, red_pmf: Floats, switch_pmf: Floats, ceiling: float) -> Optimum:
    """The best policy that crosses in the same step as `trunk`. Its branches are stored in time order."""
    steps, last = len(trunk) - 1, len(switch_pmf) - 1
    nodes = steps
    for k in range(steps):
        nodes += last - k if red_pmf[k] > 0.0 else 0
    tree, path = _trunk(nodes, steps), new_path(nodes, trunk[-1].d, trunk[-1].v)
    copy_rows(trunk[:-1], path)
    green = 0.0
    for k in range(len(red_pmf) - 1, 0, -1):
        green += red_pmf[k]
        if k <= steps:
            tree[k - 1].p_drive = green
    tree[steps - 1].p_end = tree[steps - 1].p_drive
    first = steps
    for k in range(steps):
        if red_pmf[k] > 0.0:
            stop = stages.add_wait(tree, first, k - 1, red_pmf[k], switch_pmf[k + 1 :])
            follow_pessimistic(params, path, k - 1, first, stop)
            first = stop
    cost, iterations, converged = barrier_ddp(params, tree, path, _TOLERANCE, ceiling)
    return path, cost, iterations, converged


@kernel
def _thinned(chance: Floats, stop: int, groups: int) -> Floats:
    """The last chance before `stop` stays. Those before it gather, in equal groups, at their mean steps."""
    thinned, last, total = chance.copy(), 0, 0.0
    for k in range(stop):
        if chance[k] > 0.0:
            last, total = k, total + chance[k]
    share, mass, moment = (total - chance[last]) / groups, 0.0, 0.0
    for k in range(last):
        thinned[k], mass, moment = 0.0, mass + chance[k], moment + k * chance[k]
        if mass > 0.0 and (mass >= 0.999 * share or k == last - 1):
            thinned[round(moment / mass)] += mass
            mass = moment = 0.0
    return thinned


def _paths(path: Path, steps: int, timing: Timing) -> dict[int, SpeedPath]:
    speeds = np.maximum(path["v"], 0.0)
    trunk, first, paths = np.concatenate((speeds[-1:], speeds[:steps])), steps, {}
    for k in np.flatnonzero(timing.red_pmf).tolist():
        if k >= steps:
            paths[k] = SpeedPath(trunk, crosses=True)
        else:
            stop = first + len(timing.switch_pmf) - 1 - k
            paths[k], first = SpeedPath(np.concatenate((trunk[: k + 1], speeds[first:stop]))), stop
    return paths


def ddp(problem: Approach, params: Params, timing: Timing, _grid_mps2: float) -> Plan:
    return best_policy(params, float(problem.distance_m), float(problem.speed_mps), timing)


def best_policy(params: Params, distance: float, speed: float, timing: Timing) -> Plan:
    """DDP for any light: one that is red now has no trunk to look for."""
    red_pmf, switch_pmf = timing.red_pmf, timing.switch_pmf
    red_steps = np.flatnonzero(red_pmf).tolist()
    if (nodes := len(red_steps) * len(switch_pmf)) > MAX_NODES:
        raise ValueError(
            f"The policy would have {nodes} steps in all, and the limit is {MAX_NODES}. "
            "Raise step_s, or give fewer times in red_at_s."
        )
    speeds, waiting, iterations, converged = wait_for_green(params, distance, speed, switch_pmf)
    if red_pmf[0] > 0.0 and len(red_pmf) > 1:  # a red at step 0 is seen at once, so it is solved apart
        if waiting == math.inf:
            raise infeasible()
        later_pmf = np.r_[0.0, red_pmf[1:] / red_pmf[1:].sum()]
        later = best_policy(params, distance, speed, timing._replace(red_pmf=later_pmf))
        paths = {0: SpeedPath(speeds)} | later.paths
        return Plan(paths, iterations + later.iterations, converged and later.converged)
    best, paths = waiting, dict.fromkeys(red_steps, SpeedPath(speeds))

    candidates, risk, last_risk = [], 0.0, 0  # risk: the probability that the red comes before the crossing
    for steps, chance in enumerate(red_pmf[:-1].tolist(), start=1):
        if chance:
            risk, last_risk = risk + chance, steps - 1
        lost = risk * waiting if risk else 0.0
        if lost >= best or risk >= 1:
            break
        wait_s = (len(switch_pmf) - 1 - last_risk) * params.step_s
        ceiling = (best - lost) / (1 - risk)
        trunk, cost, more, settled = _best_trunk(params, distance, speed, steps, last_risk, wait_s, ceiling)
        iterations += more
        if risk:
            candidates.append((lost + (1 - risk) * cost, steps, risk, trunk))
        elif cost < best:
            best, paths, converged = cost, _paths(trunk, steps, timing), settled

    estimates, ceiling = [], best * (1 + 2 * _ESTIMATE_ERROR)
    candidates = [(bound, steps, risk, trunk) for bound, steps, risk, trunk in candidates if bound < best]
    if candidates:
        thin_switch = _thinned(switch_pmf, len(switch_pmf), _THINNED_GREENS)
        _, thin_waiting, _, _ = wait_for_green(params, distance, speed, thin_switch)
    for bound, steps, risk, trunk in sorted(candidates):
        if bound >= ceiling:
            break
        thin_red, offset = _thinned(red_pmf, steps, _THINNED_REDS), risk * (waiting - thin_waiting)
        path, cost, more, _ = _best_tree(params, trunk, thin_red, thin_switch, ceiling - offset)
        iterations += more
        if cost + offset < ceiling:
            estimates.append((cost + offset, steps, path[[*range(steps), -1]]))
            ceiling = min(ceiling, (cost + offset) * (1 + 2 * _ESTIMATE_ERROR))

    for rank, (estimate, steps, trunk) in enumerate(sorted(estimates)):
        if rank and estimate >= best * (1 - _ESTIMATE_ERROR):
            break
        path, cost, more, settled = _best_tree(params, trunk, red_pmf, switch_pmf, best)
        iterations += more
        if cost < best:
            best, paths, converged = cost, _paths(path, steps, timing), settled
    if best == math.inf:
        raise infeasible()
    return Plan(paths=paths, iterations=iterations, converged=converged)
