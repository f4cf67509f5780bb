"""A car that receives the plan of the car ahead: whether it believes it, and how it follows."""

import math

from planners.kernels.jit import inner
from planners.platoon import optimal_braking
from planners.platoon.leader import expected_stop
from planners.platoon.link_quality import is_reliable
from planners.platoon.records import FOLLOWING, LINE, QUEUEING, RELEASED, SILENT, Memory, Parameters, Sensed
from planners.platoon.trajectory import (
    Trajectory,
    cruise_at_s,
    from_row,
    position_at,
    shifted,
    speed_at,
    with_departure,
)

PULL_UP_MPS = 3.0  # a follower that has to stop anyway speeds up no further than this
DISTRUST_MPS = 2.5  # a car this far from the speed it announced is not believed
CLOSE_M = 0.5  # a car that is already inside its margin plans as if it had this much room


@inner
def announced_bound(
    car: Sensed, memory: Memory, now_s: float, step_s: float, params: Parameters
) -> tuple[bool, Trajectory]:
    """Whether the car has a plan from ahead that it can believe, and the path it must then stay behind."""
    announced = from_row(memory.message, 0.0)
    if not (
        car.ahead_serial >= 0
        and memory.message_from == car.ahead_serial
        and now_s - memory.message_sent_at_s <= params.stale_s
        and memory.message[LINE] == car.line
        and abs(speed_at(announced, now_s) - car.ahead_mps) <= DISTRUST_MPS
        and (memory.role >= QUEUEING or is_reliable(memory, now_s, step_s, params))
    ):
        return False, announced
    room_m = car.gap_m - car.min_gap_m - params.margin_m
    bound = shifted(announced, car.time_gap_s, car.odometer_m + room_m - position_at(announced, now_s))
    # That the car ahead likes to drive more slowly is a matter for the driver, not for the string.
    top_mps = max(bound.top_mps, car.speed_limit_mps, car.speed_mps)
    return True, with_departure(bound, bound.go_at_s, bound.accel_mps2, top_mps)


@inner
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


@inner
def follow_bound(
    car: Sensed, bound: Trajectory, free: Trajectory, params: Parameters
) -> tuple[int, Trajectory]:
    """The role and plan of a car behind `bound`; SILENT if there is no safe plan."""
    now_s, decel_mps2, time_gap_s = free.start_s, car.max_decel_mps2, car.time_gap_s
    begin_s = max(now_s, bound.start_s - time_gap_s + params.reaction_s)
    bound = shifted(bound, 0.0, max(free.position_m + CLOSE_M - position_at(bound, now_s), 0.0))
    case, path, closest_s = optimal_braking.stay_behind(bound, free, begin_s, decel_mps2, params.alpha)
    if case == optimal_braking.NO_SAFE_PLAN:
        return SILENT, free
    if math.isnan(closest_s):
        return RELEASED, free
    if bound.go_at_s <= now_s:
        return FOLLOWING, path
    if path.cruise_mps < params.crawl_mps:
        stop_m = position_at(bound, bound.go_at_s) - free.position_m
        return QUEUEING, expected_stop(free, stop_m, bound.go_at_s, decel_mps2, PULL_UP_MPS)
    go_at_s = bound.go_at_s + _braking_room_s(bound, path.cruise_mps, decel_mps2)
    later = with_departure(bound, go_at_s, bound.accel_mps2, bound.top_mps)
    case, roomy, _ = optimal_braking.stay_behind(later, free, begin_s, decel_mps2, params.alpha)
    if case == optimal_braking.NO_SAFE_PLAN:
        return FOLLOWING, path
    # Once the speeds match the room is no longer needed, and keeping it would waste green.
    matched_s = max(
        optimal_braking.speeds_up_through_s(bound, roomy.cruise_mps) - time_gap_s, cruise_at_s(roomy)
    )
    cruising = with_departure(roomy, matched_s, roomy.accel_mps2, roomy.cruise_mps)
    return FOLLOWING, optimal_braking.leave_early(bound, cruising, roomy.top_mps)
