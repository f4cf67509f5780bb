"""Building a planner's `Traffic` from the fleet: the basics always, and each sense only if it is declared."""

from collections.abc import Callable, Collection
from itertools import chain, repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cosim.bridge.coupling import Bridge
from cosim.bridge.lookahead import GIVE_WAY_MPS, SIGHT_M, SIGNALS, SLOW_PLACES
from cosim.bridge.onboard import OnboardReader
from cosim.bridge.queues import QueueReader
from cosim.bridge.reception import Reception
from cosim.bridge.session import for_each
from planners.contract.senses import Leaders, RoadAhead, SignalsAhead
from planners.contract.traffic import Traffic
from planners.kernels.arrays import Floats, Ints, first_from, unfilled
from planners.kernels.jit import inner_leaf, leaf
from planners.signals.lights import Lights

_LEADER_SIGHT_M = 250.0
_SLOW_SIGHT_M = 300.0
_COASTING_MPS2 = 0.4
_REAL_BASICS = (
    "speed_mps",
    "speed_limit_mps",
    "accel_mps2",
    "odometer_m",
    "length_m",
    "min_gap_m",
    "time_gap_s",
    "max_accel_mps2",
    "max_decel_mps2",
    "trait",
    "stopping_mps2",
)
_WHOLE_BASICS = ("serial", "lane", "lane_count")


@leaf
def _basics(real: Floats, whole: Ints, vehicles: NDArray, serials: Ints, paths: NDArray) -> None:
    """The rows are `_REAL_BASICS` and `_WHOLE_BASICS`."""
    for i in range(len(serials)):
        car = vehicles[serials[i]]
        path = paths[car["path"]]
        real[0, i], real[1, i], real[2, i] = car["speed_mps"], car["limit_mps"], car["accel_mps2"]
        real[3, i], real[4, i], real[5, i] = car["odometer_m"], car["length_m"], car["min_gap_m"]
        real[6, i], real[7, i], real[8, i] = car["time_gap_s"], car["max_accel_mps2"], car["max_decel_mps2"]
        real[9, i], real[10, i] = car["trait"], car["stopping_mps2"]
        whole[0, i], whole[1, i], whole[2, i] = serials[i], path["lane_index"], path["lane_count"]


@inner_leaf
def _limit(car: Any, lane_limit_mps: float) -> float:
    return min(lane_limit_mps * car["speed_factor"], car["top_speed_mps"])


@leaf
def _signals(ahead: SignalsAhead, vehicles: NDArray, serials: Ints, paths: NDArray, colour: Ints) -> None:
    for row in range(len(serials)):
        car = vehicles[serials[row]]
        path = paths[car["path"]]
        for k in range(SIGNALS):
            at, distance_m = (row, k), path["signal_m"][k] - car["position_m"]
            if distance_m > SIGHT_M:
                ahead.link[at], ahead.colour[at], ahead.stop_lane[at] = -1, 0, -1
                ahead.distance_m[at], ahead.junction_m[at], ahead.entry_m[at] = np.inf, 0.0, np.inf
                ahead.approach_limit_mps[at] = ahead.crossing_limit_mps[at] = car["limit_mps"]
                ahead.exit_limit_mps[at] = car["limit_mps"]
                continue
            ahead.link[at], ahead.colour[at] = path["link"][k], colour[path["link"][k]]
            ahead.distance_m[at], ahead.stop_lane[at] = distance_m, path["stop_lane"][k]
            ahead.approach_limit_mps[at] = _limit(car, path["approach_limit_mps"][k])
            ahead.crossing_limit_mps[at] = _limit(car, path["crossing_limit_mps"][k])
            ahead.exit_limit_mps[at] = _limit(car, path["exit_limit_mps"][k])
            ahead.junction_m[at], ahead.entry_m[at] = path["junction_m"][k], path["entry_m"][k]


@leaf
def _road(road: RoadAhead, vehicles: NDArray, serials: Ints, paths: NDArray) -> None:
    """Of several slow places, the one that a coasting car must heed first."""
    for row in range(len(serials)):
        car = vehicles[serials[row]]
        path = paths[car["path"]]
        road.lane[row], road.lane_position_m[row] = car["lane"], car["position_m"]
        road.in_junction[row], road.slow_speed_mps[row] = path["in_junction"], car["limit_mps"]
        road.slow_distance_m[row] = road.lane_ends_m[row] = lowest = np.inf
        for k in range(SLOW_PLACES):
            distance_m = path["slow_m"][k] - car["position_m"]
            if distance_m <= _SLOW_SIGHT_M:
                speed_mps = _limit(car, path["slow_limit_mps"][k])
                if path["gives_way"][k]:
                    speed_mps = min(speed_mps, GIVE_WAY_MPS)
                if speed_mps**2 + 2 * _COASTING_MPS2 * distance_m < lowest:
                    lowest = speed_mps**2 + 2 * _COASTING_MPS2 * distance_m
                    road.slow_distance_m[row], road.slow_speed_mps[row] = distance_m, speed_mps
        if path["lane_ends_m"] - car["position_m"] < SIGHT_M:
            road.lane_ends_m[row] = path["lane_ends_m"] - car["position_m"]


@leaf
def _leaders(leaders: Leaders, vehicles: NDArray, serials: Ints) -> None:
    """From `serial`, and from SUMO's `gap_m`, which leaves out the gap that a car keeps at a standstill."""
    for row in range(len(serials)):
        serial, gap_m = leaders.serial[row], leaders.gap_m[row] + vehicles[serials[row]]["min_gap_m"]
        if serial >= 0 and gap_m <= _LEADER_SIGHT_M:
            leader, at = vehicles[serial], first_from(serials, 0, len(serials), serial)
            leaders.speed_mps[row], leaders.accel_mps2[row] = leader["speed_mps"], leader["accel_mps2"]
            leaders.gap_m[row] = gap_m
            leaders.car[row] = at if at < len(serials) and serials[at] == serial else -1
        else:
            leaders.speed_mps[row] = leaders.accel_mps2[row] = np.nan
            leaders.gap_m[row], leaders.serial[row], leaders.car[row] = np.inf, -1, -1


class Observer:
    """Reads the senses that SUMO can answer. The loop adds `forecast` and `messages`."""

    def __init__(self, bridge: Bridge, senses: Collection[str], sensors: Reception) -> None:
        self._fleet = fleet = bridge.fleet
        self._signals, self._seed = "signals" in senses, bridge.equipment.seed
        readers: dict[str, Callable[[], Any]] = {
            "queue": QueueReader(bridge).everything,
            "roadside": QueueReader(bridge, sensors).from_roadside,
            "onboard": OnboardReader(fleet).read,
            "road": self._road,
            "leader": self._leader,
        }
        if "neighbours" in senses:
            from cosim.bridge.surroundings import SurroundingsReader

            readers["neighbours"] = SurroundingsReader(fleet).read
        self._readers = {sense: reader for sense, reader in readers.items() if sense in senses}

    def traffic(self, lights: Lights, step_s: float, **senses: Any) -> Traffic:
        fleet = self._fleet
        vehicles, serials = fleet.vehicles, fleet.controlled
        real = np.empty((len(_REAL_BASICS), len(serials)))
        whole = np.empty((len(_WHOLE_BASICS), len(serials)), np.int64)
        _basics(real, whole, vehicles, serials, fleet.paths.table)
        senses.update(zip(_REAL_BASICS + _WHOLE_BASICS, chain(real, whole), strict=True))
        for sense, reader in self._readers.items():
            senses[sense] = reader()
        if self._signals:
            own: dict[str, Any] = {"colour": lights.colour.copy(), "first_link": lights.first_link.copy()}
            shown, ahead = Lights(**vars(lights) | own), unfilled(SignalsAhead, (len(serials), SIGNALS))
            _signals(ahead, vehicles, serials, fleet.paths.table, lights.colour)
            senses |= {"lights": shown, "signals": ahead}
        return Traffic(
            time_s=lights.time_s,
            step_s=step_s,
            ballistic=fleet.ballistic,
            seed=self._seed,
            ids=fleet.controlled_ids,
            **senses,
        )

    def positions_m(self) -> Floats:
        """Where the controlled cars are on the map, with shape (cars, 2)."""
        ids = self._fleet.controlled_ids
        places = for_each(self._fleet.session.vehicle.getPosition, ids)
        return np.fromiter(chain.from_iterable(places), float, 2 * len(ids)).reshape(-1, 2)

    def _road(self) -> RoadAhead:
        fleet, road = self._fleet, unfilled(RoadAhead, len(self._fleet.controlled))
        _road(road, fleet.vehicles, fleet.controlled, fleet.paths.table)
        return road

    def _leader(self) -> Leaders:
        fleet = self._fleet
        found = for_each(fleet.session.vehicle.getLeader, fleet.controlled_ids, repeat(_LEADER_SIGHT_M))
        seen = [one or ("", np.inf) for one in found]
        leaders = unfilled(Leaders, len(seen))
        leaders.serial[:] = [fleet.serial_of.get(leader_id, -1) for leader_id, _ in seen]
        leaders.gap_m[:] = [gap_m for _, gap_m in seen]
        _leaders(leaders, fleet.vehicles, fleet.controlled)
        return leaders
