"""The senses `queue` and `roadside`: vehicles in the order of their stop lines, and who is in whose way."""

from heapq import heappop, heappush

import numpy as np
from numpy.typing import NDArray

from cosim.bridge.chance import mix, normal, uniform
from cosim.bridge.coupling import Bridge
from cosim.bridge.lookahead import LANES, SIGHT_M, Route
from cosim.bridge.network import NO_LANE, Lane, edge_of
from cosim.bridge.reception import PERFECT, Reception
from planners.contract.senses import Queues
from planners.kernels.arrays import Ints, unfilled
from planners.kernels.jit import inner_leaf, kernel, leaf

_LONGER_THAN_ANY_LANE_M = 1e6
_RANK = np.dtype([("key", "f8"), ("place", "f8"), ("car", "i8"), ("serial", "i8"), ("row", "i8")])


@leaf
def _rank(ranks: NDArray, cars: NDArray, rows: Ints, live: Ints, paths: NDArray, lanes: int) -> int:
    """Give each vehicle its `key` in the order of `Queues`, its `place` by lane from the front, and its row
    in Traffic. Returns how many drive."""
    on_road = controlled = 0
    for i in range(len(rows)):
        car, rank = cars[rows[i]], ranks[i]
        rank["key"], rank["car"], rank["serial"], rank["row"] = np.inf, -1, live[i], rows[i]
        rank["place"] = car["lane"] * _LONGER_THAN_ANY_LANE_M - car["position_m"]
        if car["lane"] != NO_LANE:
            on_road += 1
            rank["key"] = lanes * 2 * SIGHT_M
            if car["signal_m"] <= SIGHT_M:
                rank["key"] = paths[car["path"]]["stop_lane"][0] * 2 * SIGHT_M + car["signal_m"]
            if car["equipped"]:
                rank["car"] = controlled
                controlled += 1
    return on_road


@leaf
def _fill(
    queue: Queues, ranks: NDArray, by_lane: Ints, cars: NDArray, paths: NDArray, path_of: Ints, hindmost: Ints
) -> None:
    """`ranks` are in the queue's order. `path_of` is scratch."""
    for row in range(len(ranks)):
        car = cars[ranks[row]["row"]]
        path_of[row], queue.car[row], queue.serial[row] = car["path"], ranks[row]["car"], ranks[row]["serial"]
        queue.speed_mps[row] = car["speed_mps"]
        queue.speed_limit_mps[row] = queue.crossing_limit_mps[row] = car["limit_mps"]
        queue.length_m[row], queue.min_gap_m[row] = car["length_m"], car["min_gap_m"]
        queue.time_gap_s[row], queue.max_accel_mps2[row] = car["time_gap_s"], car["max_accel_mps2"]
        queue.lane[row], queue.lane_position_m[row] = car["lane"], car["position_m"]
        queue.link[row] = queue.stop_lane[row] = queue.exit_lane[row] = -1
        queue.distance_m[row] = queue.gap_m[row] = queue.shared_m[row] = np.inf
        if car["signal_m"] <= SIGHT_M:
            path = paths[car["path"]]
            queue.link[row], queue.stop_lane[row] = car["link"], path["stop_lane"][0]
            queue.exit_lane[row], queue.distance_m[row] = path["exit_lane"][0], car["signal_m"]
            crossing_mps = path["crossing_limit_mps"][0] * car["speed_factor"]
            queue.crossing_limit_mps[row] = min(crossing_mps, car["top_speed_mps"])
    _link_up(queue, by_lane, paths, path_of, hindmost)


@inner_leaf
def _link_up(queue: Queues, by_lane: Ints, paths: NDArray, path_of: Ints, hindmost: Ints) -> None:
    """Fill in `ahead`, `gap_m` and `shared_m`. `hindmost` is scratch by lane number, -1 before and after."""
    position_m = queue.lane_position_m
    for row in by_lane:
        queue.ahead[row], hindmost[queue.lane[row]] = hindmost[queue.lane[row]], row
    for row in range(len(path_of)):
        lanes, end_m = paths[path_of[row]]["lanes"], paths[path_of[row]]["lane_end_m"]
        ahead, step = queue.ahead[row], 0
        while ahead < 0 and step + 1 < LANES and lanes[step + 1] >= 0:
            step += 1
            ahead = hindmost[lanes[step]]
        if ahead < 0 or ahead == row:
            continue
        start_m = end_m[step - 1] if step else 0.0
        queue.ahead[row] = ahead
        queue.gap_m[row] = start_m + position_m[ahead] - queue.length_m[ahead] - position_m[row]
        its_lanes, last = paths[path_of[ahead]]["lanes"], step
        while last + 1 < LANES and lanes[last + 1] >= 0 and lanes[last + 1] == its_lanes[last + 1 - step]:
            last += 1
        queue.shared_m[row] = end_m[last] - position_m[row]
    for lane in queue.lane:
        hindmost[lane] = -1


@leaf
def _keep_what_sensors_see(cars: NDArray, paths: NDArray, assumed_path: Ints, range_m: float) -> None:
    """Take from the unequipped vehicles all that is private, and take those out of range off the road."""
    for car in cars:
        if car["equipped"] or car["lane"] == NO_LANE:
            continue
        car["path"] = assumed_path[car["lane"]]
        path = paths[car["path"]]
        car["link"], car["signal_m"] = path["link"][0], path["signal_m"][0] - car["position_m"]
        car["min_gap_m"] = car["time_gap_s"] = car["max_accel_mps2"] = np.nan
        car["limit_mps"], car["speed_factor"], car["top_speed_mps"] = path["limit_mps"], 1.0, np.inf
        if car["signal_m"] > range_m:
            car["lane"] = NO_LANE


@inner_leaf
def _sighting(car: np.void, controller: int) -> np.uint64:
    return mix(mix(np.uint64(0), int(car["trait"] * 2.0**48)), controller)


@kernel
def is_missed(car: np.void, controller: int, miss: float) -> bool:
    """By the sensors of this signal."""
    return miss > 0 and uniform(_sighting(car, controller)) < miss


@kernel
def _spoil(cars: NDArray, paths: NDArray, controller: Ints, second: int, miss: float, noise_m: float) -> None:
    """A signal misses a vehicle for its whole approach. The error in a place is new in each second.

    The draws go by `trait`, which the seed and the vehicle's id decide, so all planners share the sensors.
    """
    for car in cars:
        if car["equipped"] or car["lane"] == NO_LANE:
            continue
        sighting = _sighting(car, controller[car["link"]])
        if is_missed(car, controller[car["link"]], miss):
            car["lane"] = NO_LANE
            continue
        room_m = min(paths[car["path"]]["lane_end_m"][0] - car["position_m"], car["signal_m"])
        error_m = max(min(noise_m * normal(mix(sighting, second)), room_m), -car["position_m"])
        car["position_m"] += error_m
        car["signal_m"] -= error_m


class QueueReader:
    def __init__(self, bridge: Bridge, sensors: Reception = PERFECT) -> None:
        self._fleet = fleet = bridge.fleet
        self._sensors, self._clock, self._controller = sensors, bridge.clock, bridge.lights.controller_of_link
        self._hindmost = np.full(len(fleet.network.lane_ids), -1)
        self._assumed_path = np.full(len(fleet.network.lane_ids), -1)  # by lane number
        self._rules_version = fleet.network.rules_version

    def everything(self) -> Queues:
        fleet = self._fleet
        return self._queues(fleet.vehicles, fleet.live)

    def from_roadside(self, cars_tell: bool = True) -> Queues:
        fleet, network = self._fleet, self._fleet.network
        if self._rules_version != network.rules_version:
            self._assumed_path[:], self._rules_version = -1, network.rules_version
        if cars_tell and len(fleet.controlled) == len(fleet.live):
            return self.everything()
        cars = fleet.vehicles.take(fleet.live)  # on records, several times as fast as indexing
        cars["equipped"] &= cars_tell
        lanes = cars["lane"][~cars["equipped"] & (cars["lane"] != NO_LANE)]
        for number in set(lanes[self._assumed_path[lanes] < 0].tolist()):
            lane = network.lane(network.lane_ids[number])
            self._assumed_path[number] = fleet.paths.find(lane.id, self._way_to_line(lane), "ignoring")
        paths, miss, noise_m = fleet.paths.table, self._sensors.sensor_miss, self._sensors.sensor_noise_m
        _keep_what_sensors_see(cars, paths, self._assumed_path, float(self._sensors.sensor_range_m))
        if miss or noise_m:
            _spoil(cars, paths, self._controller, int(self._clock.time_s), float(miss), float(noise_m))
        queue = self._queues(cars, np.arange(len(cars)))
        if noise_m:  # misplaced vehicles may overlap
            np.maximum(queue.gap_m, 0.0, out=queue.gap_m)
        return queue

    def _queues(self, cars: NDArray, rows: Ints) -> Queues:
        """`rows` are those of the live vehicles in `cars`."""
        paths, ranks = self._fleet.paths.table, np.empty(len(rows), _RANK)
        on_road = _rank(ranks, cars, rows, self._fleet.live, paths, len(self._hindmost))
        order = ranks["key"].argsort(kind="stable")[:on_road]
        queue, ranks = unfilled(Queues, on_road), ranks.take(order)
        _fill(queue, ranks, ranks["place"].argsort(kind="stable"), cars, paths, order, self._hindmost)
        return queue

    def _way_to_line(self, first: Lane) -> Route:
        """The edges over the nearest stop line, by the fastest turn; the lane's own if none is in range."""
        network, range_m, seen = self._fleet.network, self._sensors.sensor_range_m, set()
        waiting: list[tuple[float, str, Route]] = [(0.0, first.id, (first.edge,))]
        while waiting:
            distance_m, lane_id, route = heappop(waiting)
            lane = network.lane(lane_id)
            if signalled := [link for link in lane.links if link.signal >= 0 and not lane.in_junction]:
                link = max(signalled, key=lambda link: network.lane(link.via_lane or link.to_lane).limit_mps)
                return (*route, edge_of(link.to_lane))
            for link in lane.links if distance_m < range_m and lane_id not in seen else ():
                following = network.lane(link.via_lane or link.to_lane)
                onward = route if following.in_junction else (*route, following.edge)
                heappush(waiting, (distance_m + following.length_m, following.id, onward))
            seen.add(lane_id)
        return (first.edge,)
