"""One plan from start to finish (section 3.4).

`lane_search` picks a lane and a gap, and its path is the first guess u for the problem of `cost`. `fda` then
repeats u <- u + ξ s along descent directions s. If the result is unsafe, the safety override plans again.
"""

import math

import numpy as np
from numba import njit

from planners import fda
from planners.kernels.arrays import Floats, Ints
from planners.kernels.jit import inner, inner_leaf, kernel, leaf
from planners.kernels.records import Table
from planners.motorway.cost import (
    OVERRIDE_SPEED_WEIGHT,
    W_SPEED,
    Problem,
    evaluate,
    room_ahead_m,
    room_behind_m,
)
from planners.motorway.dynamics import AX, HALF_CHANGE_S, STATES, STEP_S, STEPS, VX, VY, X, Y, take_step
from planners.motorway.formulation import (
    coarse_guess,
    keep_relevant,
    lower_desired_speed,
    set_coarse,
    set_road,
    set_start,
    warm_guess,
)
from planners.motorway.lane_search import SECONDS, STEPS_PER_S, CoarseProblem, leads, search_forward
from planners.motorway.prediction import gather_obstacles
from planners.motorway.records import OWN, Car, Message, Obstacle, Parameters, Plan, Scene, Seen
from planners.motorway.triggers import off_sideways, start_watching

Metrics = tuple[Floats, ...]  # `cost.inverse_hessian` at [2 x override + steers]

_PROBLEM, _COARSE_PROBLEM = Problem.dtype, CoarseProblem.dtype
_GRADIENT_TOLERANCE = 1e-2
COST_TOLERANCE = 1e-4
_MAX_ITERATIONS = 60
# The pause after giving up a lane change to the right and to the left. They differ so that two cars which
# have backed out of one gap do not try again together.
_PAUSE_RIGHT_S, _PAUSE_LEFT_S = 3.0, 1.0
_UNSAFE_SHARE = 0.8  # of the safe distance
_OVERRIDE_SHARE = 0.95  # of the leader's speed


@kernel
def refine(
    problem: Problem, obstacles: Table[Obstacle], guess: Floats, metric: Floats, tolerance: float
) -> fda.Outcome:
    """Run the feasible direction algorithm, which leaves the best path in `problem.path`."""
    search = fda.start(guess, fda.BFGS, _GRADIENT_TOLERANCE, tolerance, _MAX_ITERATIONS, metric)
    while fda.advance(search, evaluate(problem, obstacles, search.controls, search.gradient, search.held)):
        pass
    return fda.outcome(search)


@inner
def cost_of(problem: Problem, obstacles: Table[Obstacle], controls: Floats) -> float:
    return evaluate(problem, obstacles, controls, np.empty(len(controls)), np.empty(len(controls), np.int64))


@kernel
def formulate(
    problem: Problem,
    coarse: CoarseProblem,
    car: Car,
    plan: Plan,
    obstacles: Table[Obstacle],
    params: Parameters,
    time_s: float,
    desired_mps: float,
    seconds: int,
    not_before: int,
) -> tuple[Table[Obstacle], Floats, float]:
    """Search coarsely and complete `problem`. Returns its obstacles, first guess, and time to the lane line.

    The car does not cross the lane line before the second `not_before`.
    """
    coarse.seconds, coarse.desired_mps = seconds, desired_mps
    set_coarse(coarse, car, plan, obstacles, params, time_s)
    for lane in range(3):
        if 0 < coarse.earliest[lane] < not_before:
            coarse.earliest[lane] = not_before
    search_forward(coarse, obstacles)
    side, cross_in_s = coarse.lane - OWN, float(coarse.crossing)
    under_way = side != 0 and side == plan.side and plan.cross_at_s - time_s < HALF_CHANGE_S
    if under_way and not not_before and coarse.crossing == coarse.earliest[coarse.lane]:
        cross_in_s = plan.cross_at_s - time_s
    problem.steps = seconds * STEPS_PER_S
    set_road(problem, car, side, cross_in_s, desired_mps)
    relevant = keep_relevant(problem, coarse, obstacles, car.lane_width_m, cross_in_s)
    lower_desired_speed(problem, coarse, obstacles, car.lane_width_m, cross_in_s)
    guess = coarse_guess(problem, coarse, side * car.lane_width_m, cross_in_s, params.sublanes)
    if plan.active and side == plan.side:
        warm = warm_guess(problem, plan, len(guess) > problem.steps, time_s)
        if cost_of(problem, relevant, warm) < cost_of(problem, relevant, guess):
            guess = warm
    return relevant, guess, cross_in_s


@inner_leaf
def endangered_by_mps(problem: Problem, obstacles: Table[Obstacle]) -> float:
    """The speed of the slowest leader that the path comes too close to, and closer than now; or inf."""
    slowest, path = math.inf, problem.path
    for i in range(len(obstacles)):
        obstacle, ahead = obstacles[i], False
        if not obstacle.real:
            continue
        now = obstacle.x[0] / room_behind_m(obstacle, 0, path[0, VX], problem.max_decel_mps2)
        least = min(_UNSAFE_SHARE, max(0.95 * now, 0.5))
        for k in range(1, problem.steps + 1):
            if obstacle.counts[k] and abs(obstacle.y[k] - path[k, Y]) < 0.7 * obstacle.reach_m:
                ahead = ahead or leads(obstacle, k, True, path[k, X])
                room_m = room_behind_m(obstacle, k, path[k, VX], problem.max_decel_mps2)
                if ahead and obstacle.x[k] - path[k, X] < least * room_m:
                    slowest = min(slowest, obstacle.v[0], obstacle.v[k])
    return slowest


@inner_leaf
def enters_too_close(
    problem: Problem, obstacles: Table[Obstacle], car: Car, side: int, sublanes: bool
) -> bool:
    """Whether a gap is too short as the path enters the next lane, which a coarse path can do sooner."""
    path, line_m = problem.path, car.lane_width_m / 2.0
    enters_m = line_m - car.width_m / 2.0 if sublanes else line_m
    for k in range(1, problem.steps + 1):
        if side * path[k, Y] < enters_m:
            continue
        for obstacle in obstacles:
            if obstacle.real and abs(obstacle.y[k] - 2.0 * side * line_m) < line_m:
                apart_m = obstacle.x[k] - path[k, X]
                behind_m = room_behind_m(obstacle, k, path[k, VX], car.max_decel_mps2)
                ahead_m = room_ahead_m(obstacle, k, path[k, VX], car.max_decel_mps2)
                if -ahead_m < apart_m < behind_m:
                    return True
        if side * path[k, Y] > line_m:
            break
    return False


@leaf
def begin_plan(problem: Problem, car: Car, plan: Plan, params: Parameters, time_s: float) -> None:
    """Set the start state, and settle whether the old plan's lane change is over or still to come."""
    set_start(problem, car, plan, params, time_s)
    if not plan.active:
        plan.side, plan.may_change_at_s = 0, -math.inf
    elif car.lanes_moved != plan.lanes_moved or off_sideways(car, plan, params, time_s):
        plan.may_change_at_s = min(plan.cross_at_s, time_s) + HALF_CHANGE_S if plan.side else time_s
        if plan.side < 0 and car.lanes_moved == plan.lanes_moved:
            plan.may_change_at_s = time_s + _PAUSE_RIGHT_S + HALF_CHANGE_S
        plan.side = 0


@njit(inline="always")  # a call would have all that it calls compiled once more
def replan(car: Car, plan: Plan, scene: Scene, metrics: Metrics) -> None:
    """Replace a car's plan. A lane change into too short a gap is put off by a second at a time.

    An unsafe path is dropped for one of half the length, slower than the leader.
    """
    params, time_s = scene.params, scene.time_s
    problems, coarse_problems = np.empty(1, dtype=_PROBLEM), np.empty(1, dtype=_COARSE_PROBLEM)
    problem, coarse = problems[0], coarse_problems[0]
    begin_plan(problem, car, plan, params, time_s)
    obstacles = gather_obstacles(car, plan.request, scene)
    desired_mps, cross_in_s = car.speed_limit_mps, 0.0
    for override in range(2):
        # A plain 0 would have numba compile `formulate` twice.
        not_before, seconds = int(np.int64(0)), SECONDS // 2 if override else SECONDS
        while True:  # it ends, since the coarse search has a last second for crossing
            relevant, guess, cross_in_s = formulate(
                problem, coarse, car, plan, obstacles, params, time_s, desired_mps, seconds, not_before
            )
            metric = metrics[2 * override + (len(guess) > problem.steps)]
            refine(problem, relevant, guess, metric, COST_TOLERANCE)
            side = coarse.lane - OWN
            if side == 0 or not enters_too_close(problem, obstacles, car, side, params.sublanes):
                break
            not_before = coarse.crossing + 1
        plan.overridden, leader_mps = override > 0, endangered_by_mps(problem, relevant)
        if leader_mps == math.inf:
            break
        desired_mps = min(desired_mps, _OVERRIDE_SHARE * leader_mps)
        problem.weights[W_SPEED] = OVERRIDE_SPEED_WEIGHT

    path = problem.path
    for k in range(problem.steps, STEPS):
        take_step(path, k, -path[k, AX] / STEP_S, -path[k, VY] / STEP_S)
    for k in range(STEPS + 1):
        for state in range(STATES):
            plan.path[k, state] = path[k, state]
    if plan.side and coarse.lane - OWN != plan.side and plan.cross_at_s - time_s < HALF_CHANGE_S:
        plan.may_change_at_s = time_s + (_PAUSE_LEFT_S if plan.side > 0 else _PAUSE_RIGHT_S)
    # A record does not keep its array alive, so the last reads go through the arrays.
    plan.active, plan.lanes_moved, plan.side = True, car.lanes_moved, coarse_problems[0].lane - OWN
    plan.made_at_s, plan.cross_at_s = time_s, time_s + cross_in_s
    plan.due_at_s = time_s + problems[0].steps * STEP_S / 2.0
    start_watching(car, plan, scene)


@kernel
def replan_all(
    due: Ints,
    cars: Table[Car],
    plans: Table[Plan],
    seen: Table[Seen],
    messages: Table[Message],
    params: Table[Parameters],
    metrics: Metrics,
    time_s: float,
) -> None:
    """Replan the cars in the rows `due`. None sees what another decides in this call."""
    scene = Scene(seen, messages, params[0], time_s)
    for row in due:
        replan(cars[row], plans[row], scene, metrics)
