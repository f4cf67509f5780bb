"""A car's plan, kept from step to step for as long as it holds, and the advice that follows from it."""

import numpy as np

from planners.glosa.layer import energy
from planners.glosa.layer.problem import Car, Problem
from planners.glosa.layer.value import plan_ml
from planners.kernels.arrays import Floats
from planners.kernels.jit import inner_leaf, stage
from planners.kernels.records import Record

STEPS = 16  # the most in a plan

# A car gets a new plan when it is this far from the old one's speed, or the queue's tail from its old place.
_OFF_PLAN_MPS, _MOVED_TAIL_M = 0.2, 5.0


class Plan(Record):
    """Speeds that are linear between the knots, and steady after the last."""

    age_s: float = np.inf  # since it was made; inf for none
    knots: int  # 0 if there was nothing to plan for, or no plan was found
    time_s: Floats = np.zeros(STEPS + 1)
    speed_mps: Floats = np.zeros(STEPS + 1)
    tail_m: float  # from the stop line back to the queue's tail
    is_solved: bool  # the solver has offered speeds whose cost is finite
    is_usual: bool  # the solver found nothing better than to drive on


@inner_leaf
def planned_mps(plan: Plan, in_s: float) -> float:
    t = plan.age_s + in_s
    for n in range(1, plan.knots):
        if t < plan.time_s[n]:
            share = (t - plan.time_s[n - 1]) / (plan.time_s[n] - plan.time_s[n - 1])
            return plan.speed_mps[n - 1] + share * (plan.speed_mps[n] - plan.speed_mps[n - 1])
    return plan.speed_mps[plan.knots - 1]


@inner_leaf
def still_holds(plan: Plan, v: float, tail_m: float, for_s: float) -> bool:
    on_plan = plan.knots == 0 or plan.is_usual or abs(planned_mps(plan, 0.0) - v) <= _OFF_PLAN_MPS
    return plan.age_s < for_s and on_plan and abs(plan.tail_m - tail_m) <= _MOVED_TAIL_M


@inner_leaf
def advised_mps(car: Car, plan: Plan, step_s: float) -> float:
    """A plan coasts at one mean rate, and the car at the true one."""
    if plan.knots == 0 or plan.is_usual:
        return np.inf
    after_mps = planned_mps(plan, step_s)
    coasts = abs((planned_mps(plan, 0.0) - after_mps) / step_s - car.c) < 0.25 * car.c
    if coasts and car.v > car.floor:
        return car.v - energy.coasting_mps2(car.vehicle, car.v) * step_s
    return after_mps


@stage
def drive_on(problem: Problem, plan: Plan) -> float:
    """Begin with the plan to drive on as usual, so that a car is slowed only where that pays. Its cost."""
    car, until_s = problem.car, problem.prospects[len(problem.prospects) - 1].shows_s
    until_s = min(until_s, problem.line_m / car.V + (car.V - car.v) / problem.accel + 1.0)
    plan.age_s, plan.knots, plan.is_usual, plan.is_solved = 0.0, STEPS // 2 + 1, True, False
    for n in range(plan.knots):
        plan.time_s[n] = until_s * n / (plan.knots - 1)
        plan.speed_mps[n] = min(car.v + problem.accel * plan.time_s[n], car.V)
    return plan_ml(problem, plan.time_s[: plan.knots], plan.speed_mps[: plan.knots])


@stage
def offer(problem: Problem, plan: Plan, least_ml: float, time_s: Floats, speed_mps: Floats) -> float:
    """Keep these speeds if they cost less than the plan, which costs `least_ml`. Returns the lower cost."""
    cost_ml = plan_ml(problem, time_s, speed_mps)
    plan.is_solved |= len(time_s) > 1 and cost_ml < np.inf
    if len(time_s) < 2 or not cost_ml < least_ml:
        return least_ml
    plan.knots, plan.is_usual = min(len(time_s), STEPS + 1), False
    for n in range(plan.knots):
        plan.time_s[n], plan.speed_mps[n] = time_s[n], speed_mps[n]
    return cost_ml
