"""The *funnel*: the stretch before the end of a lane along which queueing cars merge in turn."""

import math

from planners.contract.surroundings import INDICATES_WITHIN_M
from planners.kernels.jit import inner_leaf
from planners.motorway.records import OWN, Car, Scene, Seen

FUNNEL_M = 400.0
FIRM_MPS2 = 2.5  # the braking with which a car comes up to the end of its lane; only safety calls for more
_DONE_BEFORE_M = 30.0  # from the funnel's end to the lane's, at the least


@inner_leaf
def to_funnel_end_m(car: Car, left_m: float) -> float:
    """With `left_m` of lane. Past that place a merging car brakes for the lane's end, and loses its gap."""
    stopping_m = car.speed_mps * (car.time_gap_s + car.speed_mps / (2.0 * FIRM_MPS2))
    return max(left_m - max(stopping_m, _DONE_BEFORE_M), 0.0)


@inner_leaf
def must_move_by_m(car: Car, other: Seen, scene: Scene) -> float:
    """How far ahead of the car a vehicle must have left its lane, by its message or indicator; or inf."""
    if other.message >= 0 and scene.messages[other.message].must_move:
        return other.ahead_m + scene.messages[other.message].leave_by_m - other.sent_m
    if not other.indicating:
        return math.inf
    known_m = car.leave_by_m[OWN + other.lanes_left] if abs(other.lanes_left) <= 1 else math.inf
    return min(known_m, other.ahead_m + INDICATES_WITHIN_M)
