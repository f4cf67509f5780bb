"""Who really waits at each driven link, and since when. The limit on waiting needs no sense."""

import numpy as np
from numpy.typing import NDArray

from cosim.bridge.coupling import Bridge
from cosim.bridge.network import NO_LANE, edge_of
from planners.contract.senses import NEARLY_STANDING_MPS, ROADSIDE_RANGE_M, STANDING_MPS
from planners.kernels.arrays import Bools, Floats, Ints
from planners.kernels.jit import kernel
from planners.signals.timing import Timing


@kernel
def _note_calls(
    since_s: Floats, cars: NDArray, live: Ints, people: Ints, is_served: Bools, now_s: float
) -> float:
    """Returns the longest wait so far among those who still wait."""
    stands, is_near = people > 0, people > 0
    for serial in live:
        car = cars[serial]
        if car["crossed_link"] >= 0:
            since_s[car["crossed_link"]] = np.inf
        if car["lane"] != NO_LANE and car["signal_m"] < ROADSIDE_RANGE_M and not car["at_stop"]:
            is_near[car["link"]] = True
            stands[car["link"]] |= car["speed_mps"] < NEARLY_STANDING_MPS
    longest_s = 0.0
    for link in range(len(since_s)):
        if is_served[link] or not is_near[link]:
            since_s[link] = np.inf
        elif stands[link]:
            since_s[link] = min(since_s[link], now_s)
        longest_s = max(longest_s, now_s - since_s[link])
    return longest_s


class Calls:
    """A wait ends when the link gets the most right of way that it ever has, or somebody crosses its line."""

    def __init__(self, bridge: Bridge, timing: Timing) -> None:
        self._fleet, self._person, self._timing = bridge.fleet, bridge.session.api.person, timing
        programs, lane_ids = timing.programs, bridge.fleet.network.lane_ids
        self.since_s = np.full(len(programs.controller), np.inf)  # by link
        self.people = np.zeros(len(programs.controller), np.int64)  # by link: those who wait to cross
        self.longest_s = 0.0
        driven = np.flatnonzero(programs.controller >= 0)
        rows = programs.controller[driven]
        columns = driven - programs.first_link[rows]
        has_green = timing.changes.serves[rows, :, columns].any(axis=1)
        self._links, self._rows, self._columns = driven[has_green], rows[has_green], columns[has_green]
        self._links_of_crossing: dict[str, list[int]] = {}
        for link, lane_in, lane_out in programs.movements.tolist():
            if lane_ids[lane_in].startswith(":") and lane_ids[lane_out].startswith(":"):
                ends = (edge_of(lane_ids[lane]) for lane in (lane_in, lane_out))
                for crossing in (edge for edge in ends if edge.rpartition("_")[2].startswith("c")):
                    self._links_of_crossing.setdefault(crossing, []).append(link)

    def update(self, now_s: float) -> None:
        timing, fleet, person = self._timing, self._fleet, self._person
        if self._links_of_crossing:
            self.people[:] = 0
            for name in person.getIDList():
                if person.getSpeed(name) < STANDING_MPS:
                    self.people[self._links_of_crossing.get(person.getNextEdge(name), [])] += 1
        is_served = np.ones(len(self.since_s), np.bool_)
        is_served[self._links] = timing.changes.serves[self._rows, timing.phase[self._rows], self._columns]
        waited_s = _note_calls(self.since_s, fleet.vehicles, fleet.live, self.people, is_served, now_s)
        self.longest_s = max(self.longest_s, waited_s)
