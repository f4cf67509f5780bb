"""What will stop a car, a red light or a standing vehicle, and the path that it then announces."""

import math

from planners.contract.senses import STANDING_MPS, STOP_SHORT_M
from planners.kernels.jit import inner
from planners.platoon import optimal_braking
from planners.platoon.records import Memory, Parameters, Sensed
from planners.platoon.trajectory import (
    Trajectory,
    position_at,
    speed_at,
    stopping,
    unhindered,
    with_departure,
)

HELD_UP_S = 4.0  # a car closer than this to the vehicle ahead does not expect to go faster than that does
OVERDUE_S = 2.0  # how much longer a wait that should be over is taken to last
QUEUE_REACH_M = 150.0  # further from the line, a standing vehicle is a blockage and not the end of a queue


@inner
def _queue_moves_s(car: Sensed, stop_m: float) -> float:
    """When a car that stands `stop_m` further on can leave, if the queue before it starts car by car."""
    places = (car.line_m - STOP_SHORT_M - stop_m) / (car.length_m + car.min_gap_m)
    return car.opens_s + max(places, 0.0) * car.time_gap_s


@inner
def blockage(car: Sensed, memory: Memory, now_s: float, params: Parameters) -> tuple[float, float]:
    """How far the car can go until a standing vehicle stops it, and when that ends. It may be that one."""
    if car.ahead_mps < STANDING_MPS:
        stop_m, noticed_s = max(car.gap_m - car.min_gap_m, 0.0), 0.0
    elif car.speed_mps < STANDING_MPS and car.gap_m > 2.0 * car.length_m:
        stop_m, noticed_s = 0.0, 1.0  # a car that has just set out stands for a moment too
    else:
        memory.blocked_since_s = math.inf
        return math.inf, now_s
    since_s = memory.blocked_since_s = min(memory.blocked_since_s, now_s)
    if now_s < since_s + noticed_s:
        return math.inf, now_s
    if car.line_m - stop_m < QUEUE_REACH_M:
        moves_s = _queue_moves_s(car, stop_m)
        if now_s < moves_s + OVERDUE_S:
            return stop_m, max(moves_s, now_s)
    due_s = since_s + params.blockage_s
    return stop_m, due_s if due_s >= now_s else now_s + OVERDUE_S


@inner
def red(car: Sensed, path: Trajectory, announced: bool, now_s: float, step_s: float) -> tuple[float, float]:
    """How far the car can go until the light stops it, and when that ends; inf if it gets through."""
    stop_m, speed_mps, decel_mps2 = car.line_m - STOP_SHORT_M, car.speed_mps, car.max_decel_mps2
    closes_s, opens_s = car.closes_s, car.opens_s
    if (
        not opens_s >= now_s
        or closes_s == math.inf
        or speed_mps**2 / (2.0 * decel_mps2) > car.line_m + speed_mps * step_s / 2.0
        or (closes_s > now_s and position_at(path, closes_s) > car.odometer_m + stop_m)
    ):
        return math.inf, now_s
    if announced:  # the plan from ahead covers the queue, but that car's light may not be this one's
        return max(stop_m, 0.0), opens_s
    ahead_m = car.line_m - car.gap_m - car.length_m
    if ahead_m > max(car.ahead_mps**2 / (2.0 * decel_mps2), car.ahead_mps * (closes_s - now_s)):
        stop_m -= car.length_m + car.min_gap_m  # the vehicle ahead stops too
    stop_m = max(stop_m, 0.0)
    return stop_m, _queue_moves_s(car, stop_m)


@inner
def is_stopped_by(path: Trajectory, stop_at_m: float, until_s: float, decel_mps2: float) -> bool:
    return position_at(path, until_s) + speed_at(path, until_s) ** 2 / (2.0 * decel_mps2) >= stop_at_m


@inner
def expected_stop(
    free: Trajectory, stop_m: float, go_at_s: float, decel_mps2: float, pace_mps: float
) -> Trajectory:
    """How a driver will stop. One too slow to get there is taken to have sped up, to `pace_mps` at most."""
    now_s, stop_m = free.start_s, max(stop_m, 0.01)
    speed_mps = max(free.speed_mps, min(2.0 * stop_m / max(go_at_s - now_s, 1.0), pace_mps, free.top_mps))
    free = unhindered(now_s, free.position_m, speed_mps, free.accel_mps2, free.top_mps)
    return stopping(free, stop_m, decel_mps2, go_at_s)


@inner
def lead(car: Sensed, free: Trajectory, stop_m: float, go_at_s: float) -> Trajectory:
    """The path that a car expects to drive when something will stop it and no plan from ahead helps."""
    now_s, decel_mps2 = free.start_s, car.max_decel_mps2
    if car.advised:  # GLOSA nears a line much as a follower nears a car that stands there
        standing = unhindered(now_s, free.position_m + stop_m, 0.0, free.accel_mps2, free.top_mps)
        bound = with_departure(standing, go_at_s, free.accel_mps2, free.top_mps)
        case, path, _ = optimal_braking.stay_behind(bound, free, now_s, decel_mps2, 0.5)
        if case != optimal_braking.NO_SAFE_PLAN:
            return path
    held_up = car.gap_m < car.min_gap_m + HELD_UP_S * free.speed_mps
    return expected_stop(free, stop_m, go_at_s, decel_mps2, car.ahead_mps if held_up else math.inf)
