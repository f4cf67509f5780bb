"""Driving in saturated traffic: following closely, and merging in turn.

What passes a bottleneck depends on the gaps of the cars that leave it, and a car's own cost does not hold
that. So a queueing car solves nothing, and takes the highest acceleration that these rules allow:

    following   a = (v* - v) / tau             v* is the speed from which it could stop behind its leader
    zipping     a = (vi - v + spare / T) / tau    behind each vehicle i that it is about to share a lane with

tau is the time gap. `spare` is what a gap has beyond the wanted one, and shrinks at the rate 1/T if negative.
Along a funnel before a lane's end, the wanted gap grows to the safe one. That holds the merge at the
bottleneck, so the queue keeps all lanes and the cars are already gaining speed as they merge.
"""

import math

from planners.kernels.arrays import Floats, Ints
from planners.kernels.jit import inner_leaf, leaf
from planners.kernels.records import Table
from planners.motorway.driving import activity_of
from planners.motorway.dynamics import (
    AX,
    HALF_CHANGE_S,
    MAX_JERK_MPS3,
    STEP_S,
    STEPS,
    VX,
    VY,
    X,
    Y,
    state_at,
    take_step,
)
from planners.motorway.formulation import EASING_MPS2, POWER_W_PER_KG
from planners.motorway.funnel import FIRM_MPS2, FUNNEL_M, must_move_by_m, to_funnel_end_m
from planners.motorway.gap_request import REVIEW_EVERY_S, may_enter
from planners.motorway.prediction import FLOWING_MPS, preferences_of
from planners.motorway.records import OWN, Car, Message, Parameters, Plan, Scene, Seen
from planners.motorway.saturation import MIDDLE, Place, must_move_of, own_load

_POWER_W_PER_KG = 2.0 * POWER_W_PER_KG  # a car that leaves a queue slowly opens a gap that nobody uses
_GENTLE_MPS2 = 1.5  # the braking with which a car comes up to slower traffic, or lets another in
_REACH_SPEED_S = 1.0  # in which it makes up a small lack of speed

_FIRST_SHARE = 0.3  # of the safe distance, at the start of the funnel
_MARGIN_M = 1.0  # beyond the safe gap, so that an opening gap gets there
_LEAST_OPENING_S, _FREE_OPENING_S = 2.0, 8.0  # T at the least, and for a change that nothing forces

_MOST_LOAD = 0.95  # to which a car fills another lane of its own accord
_FEWER_CARS = 1.5  # that the lane must have on the stretch
_MOST_FASTER_MPS = 4.0  # entering a faster lane than this would break it down too

_FADE_S = 2.0  # of the present acceleration, in the path that others are told of
_OFF_PATH_MPS = 0.5  # at which they are told anew


@inner_leaf
def following_mps2(v: float, ahead_mps: float, gap_m: float, time_gap_s: float, decel_mps2: float) -> float:
    """The acceleration for one time gap after which a car could still stop behind a leader that does."""
    half_mps = decel_mps2 * time_gap_s / 2.0
    square = half_mps**2 + ahead_mps**2 + decel_mps2 * (2.0 * gap_m - time_gap_s * v)
    return (max(math.sqrt(max(square, 0.0)) - half_mps, 0.0) - v) / time_gap_s


@inner_leaf
def _zipping_mps2(car: Car, other: Seen, left_m: float) -> float:
    """Behind a vehicle in another lane, with `left_m` to merge in. inf if it is too soon or too late."""
    v, share, opening_s = car.speed_mps, 1.0, _FREE_OPENING_S
    if max(v - other.speed_mps, 0.0) ** 2 > 2.0 * _GENTLE_MPS2 * other.ahead_m:
        return math.inf
    if left_m < math.inf:
        funnel_m = to_funnel_end_m(car, left_m)
        if funnel_m > FUNNEL_M:
            return math.inf
        share = 1.0 - (1.0 - _FIRST_SHARE) * (funnel_m / FUNNEL_M) ** 2
        opening_s = max(funnel_m / max(v, 1.0) / 2.0, _LEAST_OPENING_S)
    tau = share * car.time_gap_s
    gap_m = other.ahead_m - share * (other.length_m + car.min_gap_m + _MARGIN_M)
    if gap_m > tau * v:
        return max(following_mps2(v, other.speed_mps, gap_m, tau, _GENTLE_MPS2), -_GENTLE_MPS2)
    return max((other.speed_mps - v + (gap_m - tau * v) / opening_s) / tau, -_GENTLE_MPS2)


@inner_leaf
def _letting_in_mps2(car: Car, other: Seen, scene: Scene) -> float:
    """Behind a vehicle in the next lane that heads for the car's."""
    left_m = must_move_by_m(car, other, scene)
    if left_m < other.length_m + car.min_gap_m + _MARGIN_M:  # it cannot get ahead: both would wait for ever
        return math.inf
    return _zipping_mps2(car, other, left_m)


@inner_leaf
def _not_passing_mps2(car: Car, other: Seen) -> float:
    """Under European rules, a car passes a vehicle to its left only as slow traffic may."""
    v, tau = car.speed_mps, car.time_gap_s
    alongside = following_mps2(v, other.speed_mps, other.ahead_m + tau * v, tau, _GENTLE_MPS2)
    return max(alongside, (FLOWING_MPS - v) / _REACH_SPEED_S, -_GENTLE_MPS2)


@inner_leaf
def _free_mps2(car: Car) -> float:
    """What the road allows: the limits here and ahead, the engine, and the end of the lane."""
    v = car.speed_mps
    left_m = max(car.slower_m - v * _REACH_SPEED_S, 0.0)
    allowed_mps = min(car.speed_limit_mps, math.sqrt(car.slower_mps**2 + 2.0 * EASING_MPS2 * left_m))
    to_speed = max((allowed_mps - v) / _REACH_SPEED_S, -_GENTLE_MPS2)
    to_end = following_mps2(v, 0.0, car.ends_m[OWN] - _MARGIN_M, car.time_gap_s, FIRM_MPS2)
    return min(to_speed, max(to_end, -FIRM_MPS2), car.max_accel_mps2, _POWER_W_PER_KG / max(v, 1.0))


@inner_leaf
def _acceleration_mps2(car: Car, side: int, scene: Scene, step_s: float) -> float:
    """`side` is that of the gap which the car lines up with, or 0."""
    v, tau, a, safe = car.speed_mps, car.time_gap_s, _free_mps2(car), math.inf
    standing_m = 0.0  # the room that the vehicles so far in its lane would need at a standstill
    for i in range(car.first_seen, car.end_seen):
        other = scene.seen[i]
        if other.ahead_m < 0.0 or (other.ahead_m == 0.0 and other.lanes_left >= 0):
            continue
        heads_for = other.lanes_left + (must_move_of(other, scene) or other.request)
        if other.lanes_left == 0:  # it looks past its leader, so a wave does not take it by surprise
            standing_m += other.length_m + car.min_gap_m
            gap_m = other.ahead_m - standing_m
            safe = min(safe, following_mps2(v, other.speed_mps, gap_m, tau, car.max_decel_mps2))
            a = min(a, max(following_mps2(v, other.speed_mps, gap_m, tau, _GENTLE_MPS2), -FIRM_MPS2))
        elif side and heads_for == side:
            a = min(a, _zipping_mps2(car, other, car.leave_by_m[OWN] if car.must_move else math.inf))
        elif heads_for == 0:
            a = min(a, _letting_in_mps2(car, other, scene))
        elif scene.params.european and other.lanes_left > 0 and not car.must_move:
            a = min(a, _not_passing_mps2(car, other))
    jolt = MAX_JERK_MPS3 * step_s
    a = min(max(a, min(car.accel_mps2, 0.0) - jolt), car.accel_mps2 + jolt)
    return max(min(a, safe), -car.max_decel_mps2)


@inner_leaf
def _has_gap(car: Car, side: int, scene: Scene) -> bool:
    """Whether the car and the one behind would both be near a safe gap in that lane, and brake gently."""
    for i in range(car.first_seen, car.end_seen):
        other = scene.seen[i]
        if other.lanes_left != side:
            continue
        v, ahead_mps, tau = car.speed_mps, other.speed_mps, car.time_gap_s
        gap_m = other.ahead_m - other.length_m - car.min_gap_m
        if other.ahead_m <= 0.0:
            _, its_tau, min_gap_m = preferences_of(car, other, scene)
            tau = tau if car.must_move and other.message < 0 else its_tau
            v, ahead_mps, gap_m = other.speed_mps, car.speed_mps, -other.ahead_m - car.length_m - min_gap_m
        if gap_m < 0.0 or following_mps2(v, ahead_mps, gap_m, tau, _GENTLE_MPS2) < -_GENTLE_MPS2:
            return False
        if following_mps2(v, ahead_mps, gap_m, tau, car.max_decel_mps2) < -_GENTLE_MPS2 / 2.0:
            return False
    return True


@inner_leaf
def _is_heard_behind(car: Car, side: int, scene: Scene) -> bool:
    """Whether the next vehicle behind in that lane is connected, if there is one."""
    for i in range(car.first_seen, car.end_seen):
        if scene.seen[i].lanes_left == side and scene.seen[i].ahead_m <= 0.0:
            return scene.seen[i].heard
    return True


@inner_leaf
def _emptier_side(car: Car, place: Place, requested: int) -> int:
    """A next lane with clearly less load and room for the car, or 0. That fills all the lanes that go on."""
    best, least, own = 0, place.load[MIDDLE], own_load(car)
    for side in (-1, 1):
        load, anew = place.load[MIDDLE + side], side != requested
        fits = (
            load + anew * own < _MOST_LOAD
            and place.speed_mps[MIDDLE + side] < car.speed_mps + _MOST_FASTER_MPS
        )
        leads_on = may_enter(car, side) and car.leave_by_m[OWN + side] >= car.leave_by_m[OWN]
        if fits and leads_on and load + anew * _FEWER_CARS * own < least:
            best, least = side, load + anew * _FEWER_CARS * own
    return best


@inner_leaf
def _wanted_side(car: Car, plan: Plan, place: Place, scene: Scene) -> int:
    """The side to change to if there is a gap. Also renews `plan.request`, for which one is opened.

    Of its own accord a car requests a gap only to make room for a merge. Elsewhere that would start a wave.
    """
    time_s, every_s = scene.time_s, REVIEW_EVERY_S[car.serial % len(REVIEW_EVERY_S)]
    if car.lanes_moved != plan.lanes_moved:
        plan.request, place.changed_at_s, plan.review_at_s = 0, time_s, time_s + 2.0 * HALF_CHANGE_S + every_s
    elif not plan.active:
        plan.request, plan.review_at_s = 0, time_s + every_s - min(REVIEW_EVERY_S)
    if car.must_move:
        plan.request = car.must_move
    elif time_s >= plan.review_at_s:
        side, plan.review_at_s = _emptier_side(car, place, plan.request), time_s + every_s
        may_request = place.is_merged_into and scene.params.requests_gaps and not scene.params.sublanes
        plan.request = side * may_request
        return side
    return plan.request


@inner_leaf
def _announce(car: Car, plan: Plan, a: float, time_s: float) -> None:
    """Make the plan that others are told of."""
    path = plan.path
    path[0, X], path[0, Y], path[0, VX], path[0, VY] = 0.0, 0.0, car.speed_mps, 0.0
    path[0, AX] = max(a, -car.speed_mps / _FADE_S)
    for k in range(STEPS):
        take_step(path, k, -path[0, AX] / _FADE_S if k * STEP_S < _FADE_S else 0.0, 0.0)
    plan.active, plan.side, plan.made_at_s, plan.lanes_moved = True, 0, time_s, car.lanes_moved


@leaf
def zip_along(
    cars: Table[Car],
    plans: Table[Plan],
    places: Table[Place],
    seen: Table[Seen],
    messages: Table[Message],
    params: Table[Parameters],
    time_s: float,
    step_s: float,
    moves: tuple[Floats, Ints, Ints],
) -> None:
    """Write the speed, the side to change to and the activity of each queueing car into `moves`."""
    scene, (speed_mps, change, activity) = Scene(seen, messages, params[0], time_s), moves
    for row in range(len(cars)):
        car, plan, place = cars[row], plans[row], places[row]
        if not car.queueing:
            continue
        requested, side = plan.request, _wanted_side(car, plan, place, scene)
        # Nobody can see that it must leave a closed lane. Slowing for a gap that stays shut would block it.
        lines_up = not car.in_closed_lane or _is_heard_behind(car, side, scene)
        a = _acceleration_mps2(car, plan.request * lines_up, scene, step_s)
        speed_mps[row] = max(min(car.speed_mps + a * step_s, max(car.speed_limit_mps, car.speed_mps)), 0.0)
        if side and time_s - place.changed_at_s >= HALF_CHANGE_S and _has_gap(car, side, scene):
            change[row] = side
        activity[row] = activity_of(change[row] != 0, a)
        age_s = time_s - plan.made_at_s
        stale = not plan.active or car.lanes_moved != plan.lanes_moved or plan.request != requested
        if stale or age_s >= _FADE_S or abs(state_at(plan.path, age_s)[VX] - car.speed_mps) > _OFF_PATH_MPS:
            _announce(car, plan, a, time_s)
