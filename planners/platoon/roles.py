"""Each car's role in one step. Strings form and split by these choices alone; nobody keeps a list."""

import math

import numpy as np

from planners.kernels.arrays import Bools, Floats
from planners.kernels.jit import inner, kernel
from planners.kernels.records import Table
from planners.platoon.follower import PULL_UP_MPS, announced_bound, follow_bound
from planners.platoon.leader import blockage, is_stopped_by, lead, red
from planners.platoon.records import (
    FOLLOWING,
    LEADING,
    QUEUEING,
    RELEASED,
    SILENT,
    Memory,
    Parameters,
    Sensed,
)
from planners.platoon.trajectory import (
    MESSAGE_WIDTH,
    Trajectory,
    end_s,
    from_row,
    position_at,
    speed_at,
    to_row,
    unhindered,
)

OFF_PLAN_MPS, OFF_PLAN_M = 1.0, 2.0  # a car this far from its own plan makes a new one
REPLAN_M = 2.0  # so does one whose `_departure_m` has moved this far


@inner
def _departure_m(path: Trajectory) -> float:
    """The path's last phase, traced back to time 0: one number that moves whenever its delay does."""
    return position_at(path, end_s(path)) - path.top_mps * end_s(path)


@inner
def _decide(
    car: Sensed, memory: Memory, old: Trajectory, now_s: float, step_s: float, params: Parameters
) -> tuple[int, Trajectory, float]:
    """The car's role, its plan (`old` if that still serves), and the departure that the plan is made for."""
    here_m, speed_mps, decel_mps2 = car.odometer_m, car.speed_mps, car.max_decel_mps2
    old_role, old_departure_m = memory.role, memory.departure_m
    on_plan = (
        old_role != SILENT
        and abs(speed_at(old, now_s) - speed_mps) <= OFF_PLAN_MPS
        and abs(position_at(old, now_s) - here_m) <= OFF_PLAN_M + speed_mps * step_s / 2.0
    )
    stop_m, go_at_s = blockage(car, memory, now_s, params)
    if on_plan and here_m >= memory.line_at_m and now_s < end_s(old):
        return old_role, old, old_departure_m  # downstream of the line, a plan is driven to its end
    if not car.may_join:
        return SILENT, old, old_departure_m
    on_plan = on_plan and memory.line == car.line

    free = unhindered(now_s, here_m, speed_mps, car.max_accel_mps2, max(car.speed_limit_mps, speed_mps))
    role, path = RELEASED, free
    believed, bound = announced_bound(car, memory, now_s, step_s, params)
    if believed:
        unchanged = abs(_departure_m(bound) - old_departure_m) <= REPLAN_M
        if on_plan and unchanged and old_role in (FOLLOWING, QUEUEING) and now_s < end_s(old):
            role, path = old_role, old
        else:
            role, path = follow_bound(car, bound, free, params)
        if role == SILENT:
            role, believed = RELEASED, False
    if believed or stop_m == math.inf:
        stop_m, go_at_s = red(car, path, believed, now_s, step_s)
    if stop_m < math.inf and is_stopped_by(path, here_m + stop_m, go_at_s, decel_mps2):
        role, path = LEADING, lead(car, free, stop_m, go_at_s)
    if role in (FOLLOWING, QUEUEING):
        return role, path, _departure_m(bound)
    if role == RELEASED and now_s >= memory.quiet_at_s:
        return SILENT, old, old_departure_m
    unchanged = abs(_departure_m(path) - old_departure_m) <= REPLAN_M
    keeps = on_plan and unchanged and old_role in (LEADING, RELEASED)
    return role, old if keeps else path, _departure_m(path)


@kernel
def step(
    cars: Table[Sensed], memories: Table[Memory], now_s: float, step_s: float, params: Parameters
) -> tuple[Floats, Bools, int]:
    """Each car's speed cap, whether it sends a message, and how many followers made a new one."""
    cap_mps, sends = np.full(len(cars), np.inf), np.zeros(len(cars), dtype=np.bool_)
    plans = 0
    for row in range(len(cars)):
        car, memory = cars[row], memories[row]
        old = from_row(memory.plan, memory.plan[MESSAGE_WIDTH])
        role, path, departure_m = _decide(car, memory, old, now_s, step_s, params)
        memory.role, is_new = role, path.start_s == now_s
        if is_new:
            to_row(path, memory.plan)
            memory.departure_m, memory.line = departure_m, car.line
            memory.line_at_m = car.odometer_m + car.line_m
        if role > RELEASED:
            memory.quiet_at_s = now_s + params.stale_s
        if role == FOLLOWING:
            cap_mps[row] = speed_at(path, now_s + step_s)
            plans += is_new
        elif role == QUEUEING and now_s + step_s < path.go_at_s:
            cap_mps[row] = max(car.speed_mps, PULL_UP_MPS)
        if is_new or now_s - memory.sent_at_s >= params.resend_s - step_s / 2.0:
            sends[row], memory.sent_at_s = True, now_s
    return cap_mps, sends, plans
