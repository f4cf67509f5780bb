"""What each car does in one step, from what it senses and what it last heard from the car ahead.

Positions are on each car's own odometer. A message holds no position: the car behind measures the gap.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from planners.arrays import Bools, Floats, Ints
from planners.platoon import touching
from planners.platoon.trajectory import (
    MESSAGE_WIDTH,
    Trajectory,
    cruise_at_s,
    end_s,
    from_row,
    position_at,
    shifted,
    speed_at,
    stopping,
    to_row,
    unhindered,
    with_departure,
)

# Roles. Only a car that is FOLLOWING is held to its plan; the others announce how they expect to drive.
SILENT, RELEASED, LEADING, QUEUEING, FOLLOWING = range(5)

LINE = MESSAGE_WIDTH  # a message is a path and the number of the stop line it is for
STOP_SHORT_M = 1.0
STANDING_MPS = 0.1
HELD_UP_S = 4.0  # a car closer than this to the vehicle ahead does not expect to go faster than that does
PULL_UP_MPS = 3.0  # a follower that has to stop anyway speeds up no further than this
OVERDUE_S = 2.0  # how much longer a wait that should be over is taken to last
QUEUE_REACH_M = 150.0  # further from the line, a standing vehicle is a blockage and not the end of a queue
OFF_PLAN_MPS, OFF_PLAN_M = 1.0, 2.0  # a car this far from its own plan makes a new one
NEWS_M = 2.0  # so does one whose way out has moved this far
DISTRUST_MPS = 2.5  # a car this far from the speed it announced is not believed
CLOSE_M = 0.5  # a car that is already inside its margin plans as if it had this much room


class Tuning(NamedTuple):
    alpha: float
    reaction_s: float
    margin_m: float
    crawl_mps: float
    blockage_s: float
    resend_s: float
    stale_s: float


class Sensed(NamedTuple):
    """One entry per car."""

    odometer_m: Floats
    speed_mps: Floats
    limit_mps: Floats
    accel_mps2: Floats
    decel_mps2: Floats
    length_m: Floats
    min_gap_m: Floats
    time_gap_s: Floats
    gap_m: Floats
    ahead_mps: Floats
    ahead_serial: Ints
    line: Ints  # -1 without a signal
    line_m: Floats
    closes_s: Floats  # the last moment to cross before the red; -inf once it shows, inf if none is in sight
    opens_s: Floats  # the end of that red, or of the last one; NaN if unknown
    may_join: Bools
    advised: Bools  # slowed by GLOSA


class Kept(NamedTuple):
    """What each car remembers."""

    role: Ints
    plan: Floats  # (cars, fields of Trajectory)
    line: Ints  # the stop line that the plan is for,
    line_at_m: Floats  # and where that is
    way_out_m: Floats  # `_way_out_m` of what the plan was made for
    quiet_at_s: Floats
    sent_at_s: Floats
    heard: Floats  # (cars, LINE + 1)
    heard_from: Ints
    heard_sent_at_s: Floats
    blocked_since_s: Floats


def fresh_memory() -> dict[str, np.ndarray | float]:
    """What a new car starts with."""
    return {
        "role": SILENT,
        "plan": np.full(len(Trajectory._fields), math.nan),
        "line": -1,
        "line_at_m": math.inf,
        "way_out_m": math.nan,
        "quiet_at_s": -math.inf,
        "sent_at_s": -math.inf,
        "heard": np.zeros(LINE + 1),
        "heard_from": -1,
        "heard_sent_at_s": -math.inf,
        "blocked_since_s": math.inf,
    }


@njit(cache=True)
def listen(
    kept: Kept,
    ahead_serial: Ints,
    receiver: Ints,
    message: Ints,
    sender: Ints,
    sent_s: Floats,
    payload: Floats,
) -> None:
    """Each car keeps the newest message of the vehicle right ahead of it."""
    for delivery, car in enumerate(receiver):
        m = message[delivery]
        if sender[m] == ahead_serial[car] and (
            sender[m] != kept.heard_from[car] or sent_s[m] > kept.heard_sent_at_s[car]
        ):
            kept.heard_from[car], kept.heard_sent_at_s[car] = sender[m], sent_s[m]
            for field in range(LINE + 1):
                kept.heard[car, field] = payload[m, field]


@njit(cache=True)
def _way_out_m(path: Trajectory) -> float:
    """The path's last phase, traced back to time 0: one number that moves whenever its delay does."""
    return position_at(path, end_s(path)) - path.top_mps * end_s(path)


@njit(cache=True)
def _bound(cars: Sensed, kept: Kept, car: int, now_s: float, tuning: Tuning) -> tuple[bool, Trajectory]:
    """Whether the car has a plan from ahead that it can believe, and the path it must then stay behind."""
    told = from_row(kept.heard[car], 0.0)
    if not (
        cars.ahead_serial[car] >= 0
        and kept.heard_from[car] == cars.ahead_serial[car]
        and now_s - kept.heard_sent_at_s[car] <= tuning.stale_s
        and kept.heard[car, LINE] == cars.line[car]
        and abs(speed_at(told, now_s) - cars.ahead_mps[car]) <= DISTRUST_MPS
    ):
        return False, told
    room_m = cars.gap_m[car] - cars.min_gap_m[car] - tuning.margin_m
    bound = shifted(told, cars.time_gap_s[car], cars.odometer_m[car] + room_m - position_at(told, now_s))
    # That the car ahead likes to drive more slowly is a matter for the driver, not for the string.
    top_mps = max(bound.top_mps, cars.limit_mps[car], cars.speed_mps[car])
    return True, with_departure(bound, bound.go_at_s, bound.accel_mps2, top_mps)


@njit(cache=True)
def _queue_moves_s(cars: Sensed, car: int, stop_m: float) -> float:
    """When a car that stands `stop_m` further on can leave, if the queue before it starts car by car."""
    places = (cars.line_m[car] - STOP_SHORT_M - stop_m) / (cars.length_m[car] + cars.min_gap_m[car])
    return cars.opens_s[car] + max(places, 0.0) * cars.time_gap_s[car]


@njit(cache=True)
def _blockage(cars: Sensed, kept: Kept, car: int, now_s: float, tuning: Tuning) -> tuple[float, float]:
    """How far the car can go until a standing vehicle stops it, and when that ends. It may be that one."""
    if cars.ahead_mps[car] < STANDING_MPS:
        stop_m, noticed_s = max(cars.gap_m[car] - cars.min_gap_m[car], 0.0), 0.0
    elif cars.speed_mps[car] < STANDING_MPS and cars.gap_m[car] > 2.0 * cars.length_m[car]:
        stop_m, noticed_s = 0.0, 1.0  # a car that has just set out stands for a moment too
    else:
        kept.blocked_since_s[car] = math.inf
        return math.inf, now_s
    since_s = kept.blocked_since_s[car] = min(kept.blocked_since_s[car], now_s)
    if now_s < since_s + noticed_s:
        return math.inf, now_s
    if cars.line_m[car] - stop_m < QUEUE_REACH_M:
        moves_s = _queue_moves_s(cars, car, stop_m)
        if now_s < moves_s + OVERDUE_S:
            return stop_m, max(moves_s, now_s)
    due_s = since_s + tuning.blockage_s
    return stop_m, due_s if due_s >= now_s else now_s + OVERDUE_S


@njit(cache=True)
def _red(
    cars: Sensed, car: int, path: Trajectory, told: bool, now_s: float, step_s: float
) -> tuple[float, float]:
    """How far the car can go until the light stops it, and when that ends; inf if it gets through."""
    stop_m, speed_mps, decel_mps2 = cars.line_m[car] - STOP_SHORT_M, cars.speed_mps[car], cars.decel_mps2[car]
    closes_s, opens_s = cars.closes_s[car], cars.opens_s[car]
    if (
        not opens_s >= now_s
        or closes_s == math.inf
        or speed_mps**2 / (2.0 * decel_mps2) > cars.line_m[car] + speed_mps * step_s / 2.0
        or (closes_s > now_s and position_at(path, closes_s) > cars.odometer_m[car] + stop_m)
    ):
        return math.inf, now_s
    if told:  # the plan from ahead covers the queue, but that car's light may not be this one's
        return max(stop_m, 0.0), opens_s
    ahead_m = cars.line_m[car] - cars.gap_m[car] - cars.length_m[car]
    if ahead_m > max(cars.ahead_mps[car] ** 2 / (2.0 * decel_mps2), cars.ahead_mps[car] * (closes_s - now_s)):
        stop_m -= cars.length_m[car] + cars.min_gap_m[car]  # the vehicle ahead stops too
    stop_m = max(stop_m, 0.0)
    return stop_m, _queue_moves_s(cars, car, stop_m)


@njit(cache=True)
def _is_stopped_by(path: Trajectory, stop_at_m: float, until_s: float, decel_mps2: float) -> bool:
    return position_at(path, until_s) + speed_at(path, until_s) ** 2 / (2.0 * decel_mps2) >= stop_at_m


@njit(cache=True)
def _expected_stop(
    free: Trajectory, stop_m: float, go_at_s: float, decel_mps2: float, pace_mps: float
) -> Trajectory:
    """How a driver will stop. One too slow to get there is taken to have sped up, to `pace_mps` at most."""
    now_s, stop_m = free.start_s, max(stop_m, 0.01)
    speed_mps = max(free.speed_mps, min(2.0 * stop_m / max(go_at_s - now_s, 1.0), pace_mps, free.top_mps))
    free = unhindered(now_s, free.position_m, speed_mps, free.accel_mps2, free.top_mps)
    return stopping(free, stop_m, decel_mps2, go_at_s)


@njit(cache=True)
def _lead(cars: Sensed, car: int, free: Trajectory, stop_m: float, go_at_s: float) -> Trajectory:
    """The path that a car expects to drive when something will stop it and no plan from ahead helps."""
    now_s, decel_mps2 = free.start_s, cars.decel_mps2[car]
    if cars.advised[car]:  # GLOSA nears a line much as a follower nears a car that stands there
        standing = unhindered(now_s, free.position_m + stop_m, 0.0, free.accel_mps2, free.top_mps)
        bound = with_departure(standing, go_at_s, free.accel_mps2, free.top_mps)
        case, path, _ = touching.stay_behind(bound, free, now_s, decel_mps2, 0.5)
        if case != touching.NO_SAFE_PLAN:
            return path
    held_up = cars.gap_m[car] < cars.min_gap_m[car] + HELD_UP_S * free.speed_mps
    return _expected_stop(free, stop_m, go_at_s, decel_mps2, cars.ahead_mps[car] if held_up else math.inf)


@njit(cache=True)
def _braking_room_s(bound: Trajectory, cruise_mps: float, decel_mps2: float) -> float:
    """How much later the car ahead should be taken to leave, so that the driver need not brake for it.

    A driver who closes in on a slower car also wants the difference of their braking distances as a gap.
    What the plan lacks of that peaks while the car ahead accelerates, `before_s` before their speeds match.
    """
    accel_mps2, closing_mps = bound.accel_mps2, cruise_mps - bound.cruise_mps
    if closing_mps <= 0.0:
        return 0.0
    before_s = min(cruise_mps / (decel_mps2 + accel_mps2), closing_mps / accel_mps2)
    lacking_m = accel_mps2 * before_s * (cruise_mps - (decel_mps2 + accel_mps2) * before_s / 2.0) / decel_mps2
    return lacking_m / closing_mps


@njit(cache=True)
def _follow(
    cars: Sensed, car: int, bound: Trajectory, free: Trajectory, tuning: Tuning
) -> tuple[int, Trajectory]:
    """The role and plan of a car behind `bound`; SILENT if there is no safe plan."""
    now_s, decel_mps2, time_gap_s = free.start_s, cars.decel_mps2[car], cars.time_gap_s[car]
    begin_s = max(now_s, bound.start_s - time_gap_s + tuning.reaction_s)
    bound = shifted(bound, 0.0, max(free.position_m + CLOSE_M - position_at(bound, now_s), 0.0))
    case, path, touch_s = touching.stay_behind(bound, free, begin_s, decel_mps2, tuning.alpha)
    if case == touching.NO_SAFE_PLAN:
        return SILENT, free
    if math.isnan(touch_s):
        return RELEASED, free
    if bound.go_at_s <= now_s:
        return FOLLOWING, path
    if path.cruise_mps < tuning.crawl_mps:
        stop_m = position_at(bound, bound.go_at_s) - free.position_m
        return QUEUEING, _expected_stop(free, stop_m, bound.go_at_s, decel_mps2, PULL_UP_MPS)
    go_at_s = bound.go_at_s + _braking_room_s(bound, path.cruise_mps, decel_mps2)
    later = with_departure(bound, go_at_s, bound.accel_mps2, bound.top_mps)
    case, roomy, _ = touching.stay_behind(later, free, begin_s, decel_mps2, tuning.alpha)
    if case == touching.NO_SAFE_PLAN:
        return FOLLOWING, path
    # Once the speeds match the room is no longer needed, and keeping it would waste green.
    matched_s = max(touching.speeds_up_through_s(bound, roomy.cruise_mps) - time_gap_s, cruise_at_s(roomy))
    cruising = with_departure(roomy, matched_s, roomy.accel_mps2, roomy.cruise_mps)
    return FOLLOWING, touching.leave_early(bound, cruising, roomy.top_mps)


@njit(cache=True)
def _decide(
    cars: Sensed, kept: Kept, car: int, old: Trajectory, now_s: float, step_s: float, tuning: Tuning
) -> tuple[int, Trajectory, float]:
    """The car's role, its plan (`old` if that still serves), and the way out that the plan is made for."""
    here_m, speed_mps, decel_mps2 = cars.odometer_m[car], cars.speed_mps[car], cars.decel_mps2[car]
    old_role, old_way_out_m = kept.role[car], kept.way_out_m[car]
    on_plan = (
        old_role != SILENT
        and abs(speed_at(old, now_s) - speed_mps) <= OFF_PLAN_MPS
        and abs(position_at(old, now_s) - here_m) <= OFF_PLAN_M + speed_mps * step_s / 2.0
    )
    stop_m, go_at_s = _blockage(cars, kept, car, now_s, tuning)
    if on_plan and here_m >= kept.line_at_m[car] and now_s < end_s(old):
        return old_role, old, old_way_out_m  # past the line, a plan is driven to its end
    if not cars.may_join[car]:
        return SILENT, old, old_way_out_m
    on_plan = on_plan and kept.line[car] == cars.line[car]

    free = unhindered(now_s, here_m, speed_mps, cars.accel_mps2[car], max(cars.limit_mps[car], speed_mps))
    role, path = RELEASED, free
    believed, bound = _bound(cars, kept, car, now_s, tuning)
    if believed:
        no_news = abs(_way_out_m(bound) - old_way_out_m) <= NEWS_M
        if on_plan and no_news and old_role in (FOLLOWING, QUEUEING) and now_s < end_s(old):
            role, path = old_role, old
        else:
            role, path = _follow(cars, car, bound, free, tuning)
        if role == SILENT:
            role, believed = RELEASED, False
    if believed or stop_m == math.inf:
        stop_m, go_at_s = _red(cars, car, path, believed, now_s, step_s)
    if stop_m < math.inf and _is_stopped_by(path, here_m + stop_m, go_at_s, decel_mps2):
        role, path = LEADING, _lead(cars, car, free, stop_m, go_at_s)
    if role in (FOLLOWING, QUEUEING):
        return role, path, _way_out_m(bound)
    if role == RELEASED and now_s >= kept.quiet_at_s[car]:
        return SILENT, old, old_way_out_m
    keeps = on_plan and old_role in (LEADING, RELEASED) and abs(_way_out_m(path) - old_way_out_m) <= NEWS_M
    return role, old if keeps else path, _way_out_m(path)


@njit(cache=True)
def step(cars: Sensed, kept: Kept, now_s: float, step_s: float, tuning: Tuning) -> tuple[Floats, Bools, int]:
    """Each car's speed cap, whether it sends its plan, and how many followers made a new one."""
    cap_mps, sends = np.full(len(kept.role), np.inf), np.zeros(len(kept.role), dtype=np.bool_)
    plans = 0
    for car in range(len(cap_mps)):
        old = from_row(kept.plan[car], kept.plan[car, MESSAGE_WIDTH])
        role, path, way_out_m = _decide(cars, kept, car, old, now_s, step_s, tuning)
        kept.role[car], is_new = role, path.start_s == now_s
        if is_new:
            to_row(path, kept.plan[car])
            kept.way_out_m[car], kept.line[car] = way_out_m, cars.line[car]
            kept.line_at_m[car] = cars.odometer_m[car] + cars.line_m[car]
        if role > RELEASED:
            kept.quiet_at_s[car] = now_s + tuning.stale_s
        if role == FOLLOWING:
            cap_mps[car] = speed_at(path, now_s + step_s)
            plans += is_new
        elif role == QUEUEING and now_s + step_s < path.go_at_s:
            cap_mps[car] = max(cars.speed_mps[car], PULL_UP_MPS)
        if role != SILENT and (is_new or now_s - kept.sent_at_s[car] >= tuning.resend_s - step_s / 2.0):
            sends[car], kept.sent_at_s[car] = True, now_s
    return cap_mps, sends, plans
