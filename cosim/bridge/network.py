"""The road network as a graph of lanes, fetched from SUMO as far as it is driven on."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

NO_LANE = -1


@dataclass(frozen=True, slots=True)
class Link:
    """A way from the end of one lane to a lane of the next edge."""

    to_lane: str
    via_lane: str  # the next lane inside the junction; "" if there is none
    signal: int  # link number in `Lights`; -1 without a signal
    gives_way: bool


@dataclass(frozen=True, slots=True)
class Lane:
    id: str
    number: int
    edge: str
    index: int
    length_m: float
    allowed: frozenset[str]  # vehicle classes; empty for all
    links: tuple[Link, ...]
    has_foes: bool  # it lies in a junction, and other ways cross or join it

    @property
    def in_junction(self) -> bool:
        return self.id.startswith(":")

    def allows(self, vehicle_class: str) -> bool:
        return not self.allowed or vehicle_class in self.allowed or vehicle_class == "ignoring"


def edge_of(lane_id: str) -> str:
    return lane_id.rpartition("_")[0]


class Network:
    """`lane(id)`, `lanes(edge id)` and `entry_m(edge id)` are cached. `limit_mps` is by lane number."""

    def __init__(self, api: Any, signals: dict[tuple[str, str], int]) -> None:
        self._api = api
        self._signals = signals
        self.lane_ids: tuple[str, ...] = tuple(api.lane.getIDList())
        self.lane_numbers = {lane_id: number for number, lane_id in enumerate(self.lane_ids)} | {"": NO_LANE}
        self.limit_mps = np.full(len(self.lane_ids), np.nan)
        self.signalled_turns = {(edge_of(lane_in), edge_of(lane_out)) for lane_in, lane_out in signals}
        signs = api.variablespeedsign
        self._variable = [lane for sign in signs.getIDList() for lane in signs.getLanes(sign)]
        self.lane = cache(self._fetch_lane)
        self.lanes = cache(self._fetch_lanes)
        self.entry_m = cache(self._measure_entry)

    def refresh_limits(self) -> None:
        """Follow the variable speed signs."""
        for lane_id in self._variable:
            self.limit_mps[self.lane_numbers[lane_id]] = self._api.lane.getMaxSpeed(lane_id)

    def _fetch_lane(self, lane_id: str) -> Lane:
        api, number = self._api.lane, self.lane_numbers[lane_id]
        self.limit_mps[number] = api.getMaxSpeed(lane_id)
        links = tuple(
            Link(to_lane, via_lane, self._signals.get((lane_id, to_lane), -1), gives_way=state in "m=sw")
            for to_lane, _, _, _, via_lane, state, _, _ in api.getLinks(lane_id)
        )
        edge, _, index = lane_id.rpartition("_")
        return Lane(
            lane_id,
            number,
            edge,
            int(index),
            api.getLength(lane_id),
            frozenset(api.getAllowed(lane_id)),
            links,
            lane_id.startswith(":") and bool(api.getInternalFoes(lane_id)),
        )

    def _fetch_lanes(self, edge: str) -> tuple[Lane, ...]:
        return tuple(self.lane(f"{edge}_{index}") for index in range(self._api.edge.getLaneNumber(edge)))

    def _measure_entry(self, edge: str) -> float:
        """From the end of an edge back to where other roads last meet it, or to where it begins."""
        api, length_m, seen = self._api, 0.0, set()
        while edge not in seen:
            seen.add(edge)
            length_m += self.lanes(edge)[0].length_m
            start, end = api.edge.getFromJunction(edge), api.edge.getToJunction(edge)
            roads_in = [e for e in api.junction.getIncomingEdges(start) if not e.startswith(":")]
            roads_out = [e for e in api.junction.getOutgoingEdges(start) if not e.startswith(":")]
            feeders = [e for e in roads_in if api.edge.getFromJunction(e) != end]
            neighbours = {*map(api.edge.getFromJunction, roads_in), *map(api.edge.getToJunction, roads_out)}
            if len(feeders) != 1 or len(neighbours) > 2 or (feeders[0], edge) in self.signalled_turns:
                break
            edge = feeders[0]
        return length_m
