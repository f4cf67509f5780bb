"""When traffic is saturated, so that a car stops making plans and queues.

A lane's *load* is the share of a stretch around the car that its vehicles need, with their time gaps. That is
its flow over its capacity at their speed. The *saturation* is the load of all lanes together, for each lane
that goes on. One full lane beside a lane with room is only a platoon, and plans deal with that better.

A car moves with the traffic, so it sees the same ten seconds of demand all along. Far from a merge it cannot
tell a platoon, which has time to spread out, from demand that lasts. So it queues only once traffic has
broken down, or if vehicles reach the funnel that the other lanes cannot hold.
"""

import numpy as np

from planners.contract.surroundings import INDICATES_WITHIN_M, SIGHT_LANES
from planners.kernels.arrays import Floats, Ints
from planners.kernels.jit import inner_leaf, kernel
from planners.kernels.records import Record, Table
from planners.motorway.funnel import FUNNEL_M, must_move_by_m, to_funnel_end_m
from planners.motorway.gap_request import ROUTE_S, may_enter
from planners.motorway.prediction import FLOWING_MPS
from planners.motorway.records import OWN, Car, Message, Parameters, Plan, Scene, Seen

LANES = 2 * SIGHT_LANES + 3  # those in sight, and those that their vehicles may head for
MIDDLE = LANES // 2  # the car's own
_BEHIND_M, _AHEAD_M = 100.0, 150.0  # the stretch
_STILL_FULL = 0.6  # the saturation at which a car goes on queueing, or begins to in slow traffic
_CLEAR_S = 4.0  # with no reason to queue, after which it plans again


class Place(Record):
    """A car's place in the traffic."""

    queueing: bool
    full_at_s: float = -np.inf  # when it last had a reason to queue
    changed_at_s: float = -np.inf  # when it last changed lane in a queue
    is_merged_into: bool  # a vehicle in sight must change to its lane
    merge_m: float  # to the nearest place by which the car, or a vehicle on the stretch, must change lane
    load: Floats = np.zeros(LANES)  # without the car; a vehicle counts in the lane that it heads for
    goes_on: Ints = np.zeros(LANES, np.int64)  # 1 if it does for the car, or for a vehicle in it
    speed_mps: Floats = np.zeros(LANES)  # of the nearest vehicle on the stretch; 0 if there is none


@inner_leaf
def _concern_m(car: Car) -> float:
    """How far ahead the end of a lane concerns the car."""
    return max(ROUTE_S * car.speed_limit_mps, INDICATES_WITHIN_M)


@inner_leaf
def _must_move(car: Car) -> int:
    side, best_m = 0, car.leave_by_m[OWN] + 1.0
    if car.leave_by_m[OWN] < _concern_m(car):
        for other in (-1, 1):
            if may_enter(car, other) and car.leave_by_m[OWN + other] > best_m:
                side, best_m = other, car.leave_by_m[OWN + other]
    return side


@inner_leaf
def must_move_of(other: Seen, scene: Scene) -> int:
    """The side to which a vehicle must change, by its indicator or its message."""
    if other.indicating or other.message < 0:
        return other.indicating
    sent = scene.messages[other.message]
    return int(sent.must_move) * (sent.lanes_moved == other.lanes_moved)


@inner_leaf
def _load(car: Car, length_m: float, time_gap_s: float, speed_mps: float) -> float:
    return (length_m + car.min_gap_m + time_gap_s * speed_mps) / (_BEHIND_M + _AHEAD_M)


@inner_leaf
def own_load(car: Car) -> float:
    return _load(car, car.length_m, car.time_gap_s, car.speed_mps)


@inner_leaf
def _survey(car: Car, place: Place, scene: Scene) -> None:
    for lane in range(LANES):
        place.load[lane], place.speed_mps[lane], place.goes_on[lane] = 0.0, 0.0, 0
    place.is_merged_into, place.merge_m = False, car.leave_by_m[OWN] if car.must_move else np.inf
    for i in range(car.end_seen - 1, car.first_seen - 1, -1):  # nearest last
        other = scene.seen[i]
        must_move = must_move_of(other, scene)
        place.is_merged_into |= must_move * other.lanes_left == -1
        place.goes_on[MIDDLE + other.lanes_left] |= other.ahead_m > -_BEHIND_M and not must_move
        if -_BEHIND_M < other.ahead_m < _AHEAD_M:
            lane = MIDDLE + other.lanes_left + (must_move or other.request)
            time_gap_s = car.time_gap_s if other.message < 0 else scene.messages[other.message].time_gap_s
            place.load[lane] += _load(car, other.length_m, time_gap_s, other.speed_mps)
            place.speed_mps[MIDDLE + other.lanes_left] = other.speed_mps
            if must_move:
                place.merge_m = min(place.merge_m, must_move_by_m(car, other, scene))
    for side in range(-1, 2):  # of a lane on its own route, the car knows better than the others show
        if car.ends_m[OWN + side] >= _concern_m(car):
            place.goes_on[MIDDLE + side] = car.leave_by_m[OWN + side] >= _concern_m(car)


@inner_leaf
def _is_saturated(car: Car, place: Place) -> bool:
    load, lanes = own_load(car), 0
    for lane in range(LANES):
        load, lanes = load + place.load[lane], lanes + place.goes_on[lane]
    saturation = load / max(lanes, 1)
    if place.queueing or car.speed_mps < FLOWING_MPS:
        return saturation > _STILL_FULL
    return saturation > 1.0 and to_funnel_end_m(car, place.merge_m) < FUNNEL_M


@kernel
def find_queueing(
    cars: Table[Car],
    plans: Table[Plan],
    places: Table[Place],
    seen: Table[Seen],
    messages: Table[Message],
    params: Table[Parameters],
    time_s: float,
) -> int:
    """Set each car's `must_move` and `queueing`. Returns how many queue."""
    scene, count = Scene(seen, messages, params[0], time_s), 0
    for row in range(len(cars)):
        car, plan, place = cars[row], plans[row], places[row]
        car.must_move = _must_move(car)
        _survey(car, place, scene)
        if _is_saturated(car, place):
            place.full_at_s = time_s
        car.queueing = car.on_motorway and time_s - place.full_at_s < _CLEAR_S
        if car.queueing != place.queueing:
            plan.active = False
        place.queueing, count = car.queueing, count + car.queueing
    return count
