"""When to plan again: the four events of section 3.4.4, and a change in the gap that a car requests."""

from planners.kernels.jit import inner_leaf
from planners.motorway.dynamics import VX, X, Y, state_at
from planners.motorway.prediction import in_planning_zone, predict, wants_to_merge
from planners.motorway.records import MAX_WATCHED, Car, Parameters, Plan, Scene, Seen

NOT_DUE, FIRST_PLAN, HALF_DRIVEN, DEVIATION, NEWCOMER, OFF_PATH, GAP_REQUEST = range(7)
EVENT_NAMES = {
    FIRST_PLAN: "first_plans",
    HALF_DRIVEN: "replans_half_driven",
    DEVIATION: "replans_deviation",
    NEWCOMER: "replans_newcomer",
    OFF_PATH: "replans_off_path",
    GAP_REQUEST: "replans_asking",
}

_COMPARED_AT_S = 6.0  # predictions are compared by where they put a vehicle this long after planning
_OFF_SPEED_MPS = 0.2
_OFF_SIDE_M = 0.3
_PAST_THE_LINE_M = 0.5  # without sublanes, how far the plan may be in one lane and the car in another
_IN_THE_WAY = 0.85  # lanes to either side
_ASIDE = 4.0  # times the tolerance, for a vehicle that the car neither follows nor will cut in front of


@inner_leaf
def planned_offset_m(car: Car, plan: Plan, time_s: float) -> float:
    """Where the plan has the car, from the middle of the lane that it is really in."""
    moved_m = (car.lanes_moved - plan.lanes_moved) * car.lane_width_m
    return state_at(plan.path, time_s - plan.made_at_s)[Y] - moved_m


@inner_leaf
def off_sideways(car: Car, plan: Plan, params: Parameters, time_s: float) -> bool:
    offset_m = planned_offset_m(car, plan, time_s)
    if params.sublanes:
        return abs(offset_m - car.offset_m) > _OFF_SIDE_M
    return abs(offset_m) > car.lane_width_m / 2.0 + _PAST_THE_LINE_M


@inner_leaf
def off_speed(car: Car, plan: Plan, time_s: float) -> bool:
    return abs(state_at(plan.path, time_s - plan.made_at_s)[VX] - car.speed_mps) > _OFF_SPEED_MPS


@inner_leaf
def start_watching(car: Car, plan: Plan, scene: Scene) -> None:
    """Note what a new plan expects of the vehicles around."""
    seen, messages, _, time_s = scene
    n, plan.lets_in = 0, 0
    for i in range(car.first_seen, car.end_seen):
        plan.lets_in += wants_to_merge(car, seen[i])
        if n < MAX_WATCHED and in_planning_zone(car, seen[i]):
            plan.watched[n] = seen[i].serial
            plan.watched_x[n], plan.watched_y[n], _ = predict(car, seen[i], messages, time_s, _COMPARED_AT_S)
            n += 1
    plan.watching = n


@inner_leaf
def _concerns(car: Car, plan: Plan, other: Seen, params: Parameters) -> bool:
    """Whether a vehicle bears on the plan of a car that requests a lane before it changes to it."""
    side = plan.side - (car.lanes_moved - plan.lanes_moved) or plan.request
    if side and side in (other.lanes_left, other.lanes_left + other.request, round(other.ends_left)):
        return True
    if other.ahead_m <= 0.0:
        return False
    in_its_way = (
        other.lanes_left == 0 or abs(other.ends_left + other.offset_m / car.lane_width_m) < _IN_THE_WAY
    )
    return in_its_way or wants_to_merge(car, other) or (params.european and other.lanes_left > 0)


@inner_leaf
def why_replan(car: Car, plan: Plan, scene: Scene) -> int:
    """The event that calls for a new plan, or NOT_DUE."""
    seen, messages, params, time_s = scene
    if not plan.active:
        return FIRST_PLAN
    if off_speed(car, plan, time_s) or off_sideways(car, plan, params, time_s):
        return OFF_PATH
    if time_s >= plan.due_at_s - 1e-6:
        return HALF_DRIVEN

    lets_in = 0
    for i in range(car.first_seen, car.end_seen):
        lets_in += wants_to_merge(car, seen[i])
    if lets_in != plan.lets_in:
        return DEVIATION

    moved = car.lanes_moved - plan.lanes_moved
    driven_m, in_s = state_at(plan.path, time_s - plan.made_at_s)[X], plan.made_at_s + _COMPARED_AT_S - time_s
    counted = 0
    for i in range(car.first_seen, car.end_seen):
        other = seen[i]
        if counted == MAX_WATCHED // 2 or not in_planning_zone(car, other):
            continue
        counted += 1
        if params.requests_gaps and not params.sublanes and not _concerns(car, plan, other, params):
            continue
        lane = other.lanes_left + moved
        n = 0
        while n < plan.watching and plan.watched[n] != other.serial:
            n += 1
        if n == plan.watching:
            if lane in (0, plan.side) and (other.ahead_m > 0.0 or plan.side != moved):
                return NEWCOMER
            continue
        x, y, _ = predict(car, other, messages, time_s, in_s)
        close = (lane in (0, plan.side) and other.ahead_m > 0.0) or (lane == plan.side and plan.side != moved)
        tolerance_m = (params.deviation_m + 0.01 * abs(other.ahead_m)) * (1.0 if close else _ASIDE)
        tolerance_m *= max(1.0, (other.ahead_m / 80.0) ** 2)
        if abs(driven_m + x - plan.watched_x[n]) > tolerance_m:
            return DEVIATION
        if abs(y + moved * car.lane_width_m - plan.watched_y[n]) > car.lane_width_m / 6.0:
            return DEVIATION
    return NOT_DUE
