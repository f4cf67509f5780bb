"""What the sensors see beyond the stop lines: who has just crossed, and the room that is left."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from cosim.bridge.coupling import Bridge
from cosim.bridge.network import NO_LANE, Network
from cosim.bridge.queues import is_missed
from planners.contract.junctions import Exits, Turns
from planners.kernels.arrays import Floats, Ints
from planners.kernels.jit import kernel
from planners.signals.discharge import USUAL_MIN_GAP_M
from planners.signals.timing import Programs

EXIT_RANGE_M = 60.0
_QUEUED_MPS = 1.0
_BEYOND = -1  # the sensors of the exits miss other vehicles than those of any approach
_PIECE = np.dtype([("link", "i8"), ("lane", "i8"), ("start_m", "f8")])


def _pieces(network: Network, link: int, exit_lane: int) -> Iterator[tuple[int, int, float]]:
    """The lanes after a link, for as long as there is only one way on and no further signal."""
    lane, start_m = network.lane(network.lane_ids[exit_lane]), 0.0
    while start_m < EXIT_RANGE_M:
        yield link, lane.number, start_m
        if len(lane.links) != 1 or lane.links[0].signal >= 0:
            return
        start_m += lane.length_m
        lane = network.lane(lane.links[0].via_lane or lane.links[0].to_lane)


@kernel
def _exits(
    pieces: NDArray, cars: NDArray, live: Ints, lanes: int, links: int, miss: float
) -> tuple[Floats, Ints]:
    seen = [serial for serial in live if not is_missed(cars[serial], _BEYOND, miss)]
    tail_m, rolling_m = np.full(lanes, np.inf), np.zeros(lanes)
    stands = [
        serial
        for serial in seen
        if cars[serial]["lane"] != NO_LANE and cars[serial]["speed_mps"] < _QUEUED_MPS
    ]
    for serial in stands:
        car = cars[serial]
        tail_m[car["lane"]] = min(tail_m[car["lane"]], car["position_m"] - car["length_m"])
    for serial in seen:
        car = cars[serial]
        if car["lane"] != NO_LANE and car["position_m"] < tail_m[car["lane"]]:
            rolling_m[car["lane"]] += car["length_m"] + USUAL_MIN_GAP_M
    room_m, standing, needed_m = np.full(links, np.inf), np.zeros(links, np.int64), 0.0
    for piece in pieces:
        needed_m = rolling_m[piece["lane"]] + (needed_m if piece["start_m"] else 0.0)
        behind_m = piece["start_m"] + tail_m[piece["lane"]]
        if behind_m < EXIT_RANGE_M:
            room_m[piece["link"]] = min(room_m[piece["link"]], max(behind_m - needed_m, 0.0))
            for serial in stands:
                car = cars[serial]
                is_near = piece["start_m"] + car["position_m"] - car["length_m"] < EXIT_RANGE_M
                standing[piece["link"]] += is_near and car["lane"] == piece["lane"]
    return room_m, standing


@kernel
def _turns(cars: NDArray, live: Ints, driven: Ints, signal: Ints, miss: float) -> tuple[Ints, Ints, Ints]:
    found, count = np.empty((3, len(live)), np.int64), 0
    for serial in live:
        car, link = cars[serial], cars[serial]["crossed_link"]
        if link >= 0 and driven[link] >= 0 and not is_missed(car, signal[link], miss):
            found[0, count], found[1, count], found[2, count] = serial, link, car["crossed_lane"]
            count += 1
    return found[0, :count], found[1, :count], found[2, :count]


class ExitReader:
    def __init__(self, bridge: Bridge, programs: Programs, miss: float) -> None:
        self._fleet, self._controller, network = bridge.fleet, programs.controller, bridge.fleet.network
        self._signal_of_link, self._miss = bridge.lights.controller_of_link, float(miss)
        self._pieces = np.array(
            [
                piece
                for link, _, lane_out in programs.movements.tolist()
                if not network.lane_ids[lane_out].startswith(":")
                for piece in _pieces(network, link, lane_out)
            ],
            _PIECE,
        )

    def exits(self) -> Exits:
        fleet, links = self._fleet, len(self._controller)
        lanes = len(fleet.network.lane_ids)
        return Exits(*_exits(self._pieces, fleet.vehicles, fleet.live, lanes, links, self._miss))

    def turns(self) -> Turns:
        cars = self._fleet.vehicles
        return Turns(*_turns(cars, self._fleet.live, self._controller, self._signal_of_link, self._miss))
