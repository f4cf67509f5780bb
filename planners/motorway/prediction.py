"""Where other vehicles will be, and the obstacles that follow from that.

A connected car expects a neighbour to follow the last path that it broadcast, and then to keep speed and
lane. Everyone else is expected to keep speed and lane from now on. Positions are in the frame of `dynamics`.
"""

import numpy as np

from planners.contract.surroundings import INDICATES_WITHIN_M
from planners.kernels.jit import inner_leaf, kernel
from planners.kernels.records import Table
from planners.motorway.cost import room_behind_m
from planners.motorway.dynamics import HORIZON_S, STEP_S, STEPS, formula, state_at
from planners.motorway.records import (
    BESIDE,
    FOLLOWER,
    LEADER,
    MAX_OBSTACLES,
    MAX_WATCHED,
    OWN,
    Car,
    Message,
    Obstacle,
    Scene,
    Seen,
)

OBSTACLE = Obstacle.dtype

_SIDE_GAP_M = 0.5
_RELAX_S = 4.0  # in which to regain the time gap behind a faster vehicle that has cut in
_NOT_PASSING_M = 25.0  # behind a vehicle to the left, which then has room to move over
_LORRY_M = 7.5
FLOWING_MPS = 60 / 3.6  # slower traffic may be passed on either side
_COURTESY_MPS2 = 1.0  # the most that a car brakes to let another in, or so as not to pass it
_END_IN_SIGHT_M = 400.0
_SHRINK = 1.25  # shrunk by this much, an ellipse holds a car about 3 m outside its safe gap
_SHRINK_CONNECTED_LEADER = 1.41  # 1 m will do behind a leader whose plan is known
_SHRINK_CONNECTED_OTHER = 1.2  # a wider berth helps to open a gap
_HOLD_SHARE = 0.85  # of the time gap: what SUMO's check of an accelerating follower comes to
_DROP_BACK_MPS, _DROP_BACK_FOR_ROUTE_MPS = 1.6, 3.0


@formula
def predict(
    car: Car, other: Seen, messages: Table[Message], time_s: float, in_s: float
) -> tuple[float, float, float]:
    """x, y and speed of a vehicle `in_s` from now."""
    if other.message < 0:
        y = other.lanes_left * car.lane_width_m + other.offset_m
        return other.ahead_m + other.speed_mps * in_s, y, other.speed_mps
    sent = messages[other.message]
    x, y, v, _, _ = state_at(sent.path, time_s - sent.made_at_s + in_s)
    lanes_left = float(other.lanes_left)
    if other.heeded:
        lanes_left += y / sent.lane_width_m - (other.lanes_moved - sent.lanes_moved)
    error = other.speed_mps - other.sent_mps
    return other.ahead_m + x - other.sent_m + error * in_s, lanes_left * car.lane_width_m, max(v + error, 0.0)


@formula
def preferences_of(car: Car, other: Seen, scene: Scene) -> tuple[float, float, float]:
    """A vehicle's desired speed, time gap and standstill gap, as far as the car knows them."""
    if other.message < 0:
        return other.speed_mps, scene.params.others_time_gap_s, car.min_gap_m
    sent = scene.messages[other.message]
    return sent.desired_mps, sent.time_gap_s, sent.min_gap_m


@formula
def reach_m(car: Car, other: Seen) -> float:
    """How far apart sideways two vehicles must be to pass. Those in the middles of their lanes always can."""
    return min((car.width_m + other.width_m) / 2.0 + _SIDE_GAP_M, 0.85 * car.lane_width_m)


@formula
def in_planning_zone(car: Car, other: Seen) -> bool:
    """Whether a vehicle is in the planning zone: in a lane that the car could use, or about to be."""
    if abs(other.ahead_m) > max(car.speed_limit_mps, car.speed_mps) * HORIZON_S:
        return False
    if abs(other.lanes_left) < 2 or abs(other.lanes_left + other.request) < 2:
        return True
    y = other.ends_left * car.lane_width_m + (other.offset_m if other.message < 0 else 0.0)
    return abs(y) < car.lane_width_m + reach_m(car, other)


@formula
def wants_to_merge(car: Car, other: Seen) -> bool:
    """Whether a vehicle in the next lane indicates or requests this one, and can be let in with ease."""
    side = other.indicating or other.request
    return side * other.lanes_left == -1 and _can_stay_behind(car, other, other.length_m)


@inner_leaf
def _vehicle(obstacle: Obstacle, car: Car, other: Seen, scene: Scene) -> None:
    _, messages, _, time_s = scene
    for k in range(STEPS + 1):
        obstacle.x[k], obstacle.y[k], obstacle.v[k] = predict(car, other, messages, time_s, k * STEP_S)
        obstacle.behind_m[k] = other.length_m + car.min_gap_m
    obstacle.real, obstacle.reach_m, obstacle.behind_s = True, reach_m(car, other), car.time_gap_s
    obstacle.desired_mps, obstacle.ahead_s, min_gap_m = preferences_of(car, other, scene)
    obstacle.ahead_m, obstacle.hold_s = car.length_m + min_gap_m, 0.0
    obstacle.shrink = _SHRINK if other.message < 0 else _SHRINK_CONNECTED_OTHER

    obstacle.role = BESIDE if other.lanes_left else LEADER if other.ahead_m > 0.0 else FOLLOWER
    if obstacle.role == LEADER:
        obstacle.ahead_s = 0.0  # the car will not get ahead of it, and a short ellipse has a sharp edge
        obstacle.hold_s = _HOLD_SHARE * car.time_gap_s
        if other.message >= 0:
            obstacle.shrink = _SHRINK_CONNECTED_LEADER
        spare_m = other.ahead_m - room_behind_m(obstacle, 0, car.speed_mps, car.max_decel_mps2)
        if spare_m < 0.0 and other.speed_mps > car.speed_mps + 0.5:
            _relax_gap(obstacle, -spare_m, _RELAX_S)


@inner_leaf
def _barrier(obstacle: Obstacle, x: float, y: float, v: float, reach: float, behind_m: float) -> None:
    """Something to stay behind that is not a vehicle."""
    for k in range(STEPS + 1):
        obstacle.x[k], obstacle.y[k], obstacle.v[k], obstacle.behind_m[k] = x + v * k * STEP_S, y, v, behind_m
    obstacle.real, obstacle.role, obstacle.reach_m, obstacle.behind_s = False, LEADER, reach, 0.0
    obstacle.ahead_m, obstacle.ahead_s, obstacle.desired_mps = 10.0, 1.5, v
    obstacle.shrink, obstacle.hold_s, obstacle.drop_back_mps = _SHRINK, 0.0, 0.0


@inner_leaf
def _relax_gap(obstacle: Obstacle, short_m: float, within_s: float) -> None:
    """Let the car be too close by this much now, and less and less over time."""
    for k in range(STEPS + 1):
        obstacle.behind_m[k] -= max(short_m, 0.0) * max(1.0 - k * STEP_S / within_s, 0.0)


@formula
def _can_stay_behind(car: Car, other: Seen, behind_m: float) -> bool:
    faster = max(car.speed_mps - other.speed_mps, 0.0)
    return other.ahead_m - behind_m > faster * (1.0 + faster / (2.0 * _COURTESY_MPS2))


@inner_leaf
def _drop_back_mps(car: Car, other: Seen, request: int) -> float:
    """A car drops back behind a vehicle that it lets in, and behind those ahead in the lane it requests."""
    in_that_lane = request != 0 and request in (other.lanes_left, other.lanes_left + other.request)
    if not ((in_that_lane and other.ahead_m > 0.0) or wants_to_merge(car, other)):
        return 0.0
    for_route = other.indicating != 0 or car.leave_by_m[OWN] < INDICATES_WITHIN_M
    return _DROP_BACK_FOR_ROUTE_MPS if for_route else _DROP_BACK_MPS


@kernel
def gather_obstacles(car: Car, request: int, scene: Scene) -> Table[Obstacle]:
    """The vehicles in the planning zone, the ends of lanes, and the places that European rules forbid."""
    seen, _, params, _ = scene
    obstacles, n, width = np.empty(MAX_OBSTACLES, dtype=OBSTACLE), 0, car.lane_width_m
    for i in range(car.first_seen, car.end_seen):
        if n < MAX_WATCHED and in_planning_zone(car, seen[i]):
            _vehicle(obstacles[n], car, seen[i], scene)
            obstacles[n].drop_back_mps = _drop_back_mps(car, seen[i], request)
            n += 1
    for lane in range(3):
        if (lane == OWN or car.ends_m[lane] > 0.0) and car.ends_m[lane] < _END_IN_SIGHT_M:
            _barrier(obstacles[n], car.ends_m[lane], (lane - OWN) * width, 0.0, 0.6 * width, 1.0)
            n += 1
    if params.european and car.leave_by_m[OWN] > _END_IN_SIGHT_M:
        for i in range(car.first_seen, car.end_seen):
            other = seen[i]
            flowing = other.lanes_left >= 0 and other.speed_mps > FLOWING_MPS and not other.indicating
            if n < MAX_OBSTACLES and flowing and _can_stay_behind(car, other, 0.0):
                y = (other.lanes_left - 3) * width  # it covers every lane to the right of the vehicle
                _barrier(obstacles[n], other.ahead_m, y, other.speed_mps, 2.5 * width, _NOT_PASSING_M)
                if other.length_m > _LORRY_M:  # leave it room to move back to the right
                    obstacles[n].behind_s = car.time_gap_s
                    for k in range(STEPS + 1):
                        obstacles[n].behind_m[k] += other.length_m
                room_m = room_behind_m(obstacles[n], 0, car.speed_mps, car.max_decel_mps2)
                _relax_gap(obstacles[n], room_m - other.ahead_m, 2.0 * HORIZON_S)
                n += 1
    return obstacles[:n]
