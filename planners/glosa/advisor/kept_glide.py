"""A car's glide, kept from step to step for as long as it holds."""

import numpy as np

from planners.glosa.advisor import energy
from planners.glosa.advisor.profiles import Car, Glide
from planners.glosa.advisor.selection import SPEEDS_UP, pedal_of
from planners.kernels.jit import inner_leaf
from planners.kernels.records import Record

# A car gets a new glide when it is this far from the old one's speed, or the queue's tail from its old place.
_OFF_PLAN_MPS, _MOVED_TAIL_M = 0.2, 5.0


class KeptGlide(Record):
    age_s: float = np.inf  # since it was chosen; inf for none
    pedal: int = SPEEDS_UP
    tail_m: float  # from the stop line back to the queue's tail
    # The speeds of the `Glide`, and of the `Car` that it was made for
    v: float
    c: float
    a: float
    v1: float
    u: float
    t1: float
    t2: float
    t3: float


@inner_leaf
def keep(plan: KeptGlide, car: Car, g: Glide, tail_m: float, step_s: float) -> None:
    plan.age_s, plan.pedal, plan.tail_m, plan.v, plan.c = 0.0, pedal_of(car, g, step_s), tail_m, car.v, car.c
    plan.a, plan.v1, plan.u, plan.t1, plan.t2, plan.t3 = g.a, g.v1, g.u, g.t1, g.t2, g.t3


@inner_leaf
def _planned_mps(plan: KeptGlide, in_s: float) -> float:
    t = plan.age_s + in_s
    if t >= plan.t3:
        return plan.u
    return plan.v + plan.a * t if t < plan.t1 else plan.v1 - plan.c * max(t - plan.t2, 0.0)


@inner_leaf
def still_holds(plan: KeptGlide, v: float, tail_m: float, for_s: float) -> bool:
    return (
        plan.age_s < for_s
        and abs(_planned_mps(plan, 0.0) - v) <= _OFF_PLAN_MPS
        and abs(plan.tail_m - tail_m) <= _MOVED_TAIL_M
    )


@inner_leaf
def next_speed_mps(car: Car, plan: KeptGlide, step_s: float) -> float:
    """A glide coasts at one mean rate, and the car at the true one."""
    after_mps = _planned_mps(plan, step_s)
    coasts = abs((_planned_mps(plan, 0.0) - after_mps) / step_s - car.c) < 0.25 * car.c
    return car.v - energy.coasting_mps2(car.vehicle, car.v) * step_s if coasts else after_mps
