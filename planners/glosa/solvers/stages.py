"""The problem in equal steps of time, for the methods that improve a first path.

A sample shows itself at the nearest step. With p the chance that none has done so yet, a path costs

    Σ over steps of p × energy of the step  +  Σ over samples of chance × terminal cost at its step

Advice never goes below the floor. So a car may have two kinds of plan: to roll until the last obstacle that
it can meet rolling, or to end its plan where its driver brakes. Each has a path and a horizon of its own.
"""

import math
from typing import NamedTuple

import numpy as np

from planners.glosa.layer import energy
from planners.glosa.layer.kept_plan import STEPS, Plan, drive_on, offer, planned_mps
from planners.glosa.layer.problem import Problem, Prospect, obstacle_of, speed_range_mps
from planners.glosa.layer.value import MOMENT_S, cleared_ml, late_ml, shown_ml
from planners.glosa.solvers import profiles
from planners.kernels.arrays import Floats
from planners.kernels.jit import inner_leaf, stage

ROLLS, STOPS = 0, 1
_LAST, _STEADY, _COASTS = 0, 1, 2


class Grid(NamedTuple):
    steps: int  # 0 if there is no such plan
    step_s: float


@inner_leaf
def grid_of(problem: Problem, kind: int, least_step_s: float) -> Grid:
    car, last = problem.car, problem.prospects[len(problem.prospects) - 1]
    coasting, until_s = profiles.make_glide(car, car.v, car.floor, problem.accel), 0.0
    stops_s = max(profiles.braking_from_s(car, coasting, obstacle_of(last)), MOMENT_S)
    slowest = profiles.make_glide(car, 0.0, car.floor, problem.accel)
    for prospect in problem.prospects:
        if profiles.overshoot_m(car, slowest, obstacle_of(prospect)) <= 0:
            until_s = prospect.shows_s
    if stops_s >= last.shows_s:
        until_s = last.shows_s if kind == ROLLS else 0.0
    elif kind == STOPS:
        until_s = stops_s
    elif until_s < stops_s:
        until_s = 0.0
    steps = min(max(math.ceil(until_s / least_step_s), 2), STEPS)
    return Grid(steps, until_s / steps) if until_s >= MOMENT_S else Grid(0, 0.0)


@inner_leaf
def step_of(prospect: Prospect, grid: Grid) -> int:
    return min(max(int(prospect.shows_s / grid.step_s + 0.5), 1), grid.steps)


@inner_leaf
def shown_by(problem: Problem, grid: Grid, n: int, shown: int) -> int:
    """How many samples have shown themselves by the end of step n, given that `shown` had before."""
    while shown < len(problem.prospects) and step_of(problem.prospects[shown], grid) <= n:
        shown += 1
    return shown


@inner_leaf
def chance_of(problem: Problem, shown: int) -> float:
    """That a step is driven before which so many samples have shown themselves."""
    return (len(problem.prospects) - shown) / len(problem.prospects)


@inner_leaf
def sample_ml(problem: Problem, prospect: Prospect, grid: Grid, t: float, x: float, v: float) -> float:
    """The terminal cost of a sample whose step ends at t."""
    off_s = prospect.clears_s - t
    if off_s > 0.5 * grid.step_s:
        return shown_ml(problem, prospect, t, x, v)
    held_ml = energy.pulling_mlps(problem.car.vehicle, v, 0.0) * off_s
    return held_ml + cleared_ml(problem, prospect, x + v * off_s, v)


@inner_leaf
def due_ml(problem: Problem, grid: Grid, n: int, x: float, v: float) -> float:
    """The deadline, if it falls in step n."""
    return late_ml(problem, (n - 1) * grid.step_s, n * grid.step_s, n * grid.step_s, x, v)


@inner_leaf
def arrival_ml(problem: Problem, grid: Grid, n: int, shown: tuple[int, int], x: float, v: float) -> float:
    """All that falls due at the end of step n. `shown` counts the samples before it and after it."""
    total_ml, count = 0.0, len(problem.prospects)
    for k in range(*shown):
        total_ml += sample_ml(problem, problem.prospects[k], grid, n * grid.step_s, x, v)
    return (total_ml + (count - shown[0]) * due_ml(problem, grid, n, x, v)) / count


@inner_leaf
def stage_ml(problem: Problem, grid: Grid, v: float, next_mps: float) -> float:
    a = (next_mps - v) / grid.step_s
    return energy.pulling_mlps(problem.car.vehicle, 0.5 * (v + next_mps), a) * grid.step_s


@stage
def path_ml(problem: Problem, grid: Grid, speed_mps: Floats) -> float:
    total_ml, x, shown = 0.0, 0.0, 0
    for n in range(1, grid.steps + 1):
        before, shown = shown, shown_by(problem, grid, n, shown)
        x += 0.5 * (speed_mps[n - 1] + speed_mps[n]) * grid.step_s
        total_ml += chance_of(problem, before) * stage_ml(problem, grid, speed_mps[n - 1], speed_mps[n])
        total_ml += arrival_ml(problem, grid, n, (before, shown), x, speed_mps[n])
    return total_ml


@stage
def first_path(
    problem: Problem, grid: Grid, kind: int, last: Plan, speed_mps: Floats, spare: Floats
) -> float:
    """The cheapest of a few guesses, and its cost.

    They are the car's last plan, the thesis's pessimistic path of one steady speed for the latest obstacle,
    and a coast down to the speed for the middle one.
    """
    car, count, least_ml = problem.car, 0, np.inf
    for prospect in problem.prospects:
        count += prospect.shows_s <= grid.steps * grid.step_s + 1e-6
    latest, middle = problem.prospects[max(count - 1, 0)], problem.prospects[count // 2]
    speed_mps[0] = spare[0] = car.v
    for guess in (_LAST, _STEADY, _COASTS):
        if (guess == _LAST and (last.age_s == np.inf or last.knots == 0)) or (
            guess == _STEADY and kind == STOPS
        ):
            continue
        held_mps = car.floor
        if guess != _LAST and kind == ROLLS:
            p, aim = (0.0, latest) if guess == _STEADY else (car.v, middle)
            held_mps = profiles.timed_glide(
                car, obstacle_of(aim), (p, car.floor), (p, car.V), problem.accel
            ).u
        for n in range(1, grid.steps + 1):
            v, wanted_mps = spare[n - 1], held_mps
            if guess == _LAST:
                wanted_mps = planned_mps(last, n * grid.step_s)
            elif guess == _COASTS:
                wanted_mps = max(held_mps, v - energy.coasting_mps2(car.vehicle, v) * grid.step_s)
            low, high = speed_range_mps(problem, v, grid.step_s)
            spare[n] = min(max(wanted_mps, low), high)
        cost_ml = path_ml(problem, grid, spare)
        for n in range(grid.steps + 1 if cost_ml <= least_ml else 0):
            speed_mps[n] = spare[n]
        least_ml = min(least_ml, cost_ml)
    return least_ml


@stage
def keep_best(problem: Problem, plan: Plan, grids: tuple[Grid, Grid], rows: Floats) -> None:
    """Of the two kinds of plan, whose speeds are the first two rows, and of driving on."""
    least_ml = drive_on(problem, plan)
    for kind in range(2):
        knots = grids[kind].steps + 1
        for n in range(knots):
            rows[2, n] = n * grids[kind].step_s
        if knots > 1:
            least_ml = offer(problem, plan, least_ml, rows[2, :knots], rows[kind, :knots])


@inner_leaf
def has_deadline(problem: Problem, grid: Grid, n: int) -> bool:
    return due_ml(problem, grid, n, -np.inf, problem.car.V) != 0
