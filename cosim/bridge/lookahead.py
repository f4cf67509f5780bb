"""What lies ahead on a route, seen from the start of a lane: signals, slow places, and the lane's end.

This depends only on the lane, the next few edges with their present rules, and the vehicle class, so it is
worked out once and shared.
A vehicle then needs no more from SUMO in each step than its lane and its position on it.
"""

import math
from collections.abc import Hashable, Iterator
from functools import cache, lru_cache, partial

import numpy as np

from cosim.bridge.network import Lane, Link, Network, edge_of
from planners.kernels.arrays import with_room

SIGHT_M = 1000.0
SIGNALS = 2
SLOW_PLACES = 4
LANES = 10
GIVE_WAY_MPS = 6.0  # SUMO's drivers slow to about this where they must look for foes, even with none in sight

PATH = np.dtype(
    [
        ("lane_index", "i8"),
        ("lane_count", "i8"),
        ("in_junction", "?"),
        ("limit_mps", "f8"),
        ("lane_ends_m", "f8"),  # where the route can no longer be followed without changing lane
        ("lanes", "i8", LANES),  # this one and the next, as far as they are reached without a change; then -1
        ("lane_end_m", "f8", LANES),
        ("conflict_m", "f8"),  # where the next lane that others cross or join begins; 0 if this is one
        ("link", "i8", SIGNALS),
        ("signal_m", "f8", SIGNALS),
        ("stop_lane", "i8", SIGNALS),
        ("approach_limit_mps", "f8", SIGNALS),  # limits are for the class, before a driver's speed factor
        ("crossing_limit_mps", "f8", SIGNALS),
        ("exit_limit_mps", "f8", SIGNALS),
        ("exit_lane", "i8", SIGNALS),
        ("junction_m", "f8", SIGNALS),
        ("entry_m", "f8", SIGNALS),
        ("slow_m", "f8", SLOW_PLACES),
        ("slow_limit_mps", "f8", SLOW_PLACES),
        ("gives_way", "i8", SLOW_PLACES),
    ],
    align=True,
)

Route = tuple[str, ...]


class Paths:
    """`find(lane id, route from the present edge on, vehicle class)` gives a row of `table`."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._rows = 0
        self.table = np.zeros(0, dtype=PATH)
        self.find = lru_cache(maxsize=1 << 15)(self._find)
        self._build_once = cache(self._build)
        self._reach_m = lru_cache(maxsize=1 << 15)(self._measure_reach)

    def forget(self) -> None:
        """The network's rules have changed. Rows stay, and are found again if their rules come back."""
        self.find.cache_clear()
        self._reach_m.cache_clear()

    def _find(self, lane_id: str, route: Route, vehicle_class: str) -> int:
        ahead_m, signals, edges = 0.0, 0, 1
        while edges < len(route) and ahead_m < SIGHT_M and signals < SIGNALS + lane_id.startswith(":"):
            signals += (route[edges - 1], route[edges]) in self._network.signalled_turns
            ahead_m += self._network.lanes(route[edges])[0].length_m
            edges += 1
        way = lane_id, route[:edges]
        return self._build_once(*way, vehicle_class, self._network.rules_along(*way))

    def _onward(self, lane: Lane, route: Route, vehicle_class: str) -> Link | None:
        """The link from this lane of `route[0]` on which one gets furthest without changing lane."""
        links = [
            link
            for link in lane.links
            if edge_of(link.to_lane) == route[1] and self._network.lane(link.to_lane).allows(vehicle_class)
        ]
        if len(links) < 2:
            return links[0] if links else None
        return max(links, key=lambda link: self._reach_m(link.to_lane, route[1:], vehicle_class))

    def _measure_reach(self, lane_id: str, route: Route, vehicle_class: str) -> float:
        if len(route) == 1:
            return math.inf
        lane = self._network.lane(lane_id)
        link = self._onward(lane, route, vehicle_class)
        return lane.length_m + (self._reach_m(link.to_lane, route[1:], vehicle_class) if link else 0.0)

    def follow(
        self, lane_id: str, route: Route, vehicle_class: str
    ) -> Iterator[tuple[Lane, Link | None, bool]]:
        """The lanes to be driven, each with the link that leaves it and whether it takes a lane change."""
        lane = self._network.lane(lane_id)
        if not lane.in_junction and lane.edge != route[0]:  # overtaking on the opposite side
            route = route[:1]
        while len(route) > 1:
            link, changes = self._onward(lane, route, vehicle_class), False
            if link is None and not lane.in_junction:
                here = lane.index
                for other in sorted(
                    self._network.lanes(lane.edge), key=lambda other: abs(other.index - here)
                ):
                    if other.allows(vehicle_class) and (link := self._onward(other, route, vehicle_class)):
                        lane, changes = other, True
                        break
            if link is None:
                break
            yield lane, link, changes
            lane = self._network.lane(link.via_lane or link.to_lane)
            route = route if link.via_lane else route[1:]
        yield lane, None, False

    def _build(self, lane_id: str, route: Route, vehicle_class: str, rules: Hashable) -> int:
        network, limit_mps = self._network, partial(self._network.limit_mps, vehicle_class=vehicle_class)
        self._rows += 1
        self.table = with_room(self.table, self._rows)
        path, first = self.table[self._rows - 1], network.lane(lane_id)
        path["lane_index"], path["lane_count"] = first.index, len(network.lanes(first.edge))
        path["in_junction"], path["limit_mps"] = first.in_junction, limit_mps(first)
        for distance in ("lane_ends_m", "conflict_m", "signal_m", "slow_m"):
            path[distance] = math.inf
        path["link"] = path["stop_lane"] = path["lanes"] = -1

        way = list(self.follow(lane_id, route, vehicle_class))
        end_m, signals, slow_places = 0.0, 0, 0
        for step, (lane, link, changes) in enumerate(way):
            if lane.has_foes:
                path["conflict_m"] = min(path["conflict_m"], end_m)
            end_m += lane.length_m
            if step < LANES and path["lane_ends_m"] == math.inf:
                entered = way[step - 1][1] if step else None
                path["lanes"][step] = (
                    network.lane(entered.via_lane or entered.to_lane).number if entered else first.number
                )
                path["lane_end_m"][step] = end_m
            if link is None:
                break
            if changes:
                path["lane_ends_m"] = min(path["lane_ends_m"], end_m)
            following = network.lane(link.via_lane or link.to_lane)
            if link.signal >= 0 and signals < SIGNALS and not lane.in_junction:
                inner = [later.length_m for later, _, _ in way[step + 1 : step + 3]]
                inner_lanes = sum(bool(later and later.via_lane) for _, later, _ in way[step : step + 2])
                path["link"][signals], path["signal_m"][signals] = link.signal, end_m
                exit_lane = network.lane(link.to_lane)
                path["stop_lane"][signals], path["exit_lane"][signals] = lane.number, exit_lane.number
                path["approach_limit_mps"][signals] = limit_mps(lane)
                path["crossing_limit_mps"][signals] = limit_mps(following)
                path["exit_limit_mps"][signals] = limit_mps(exit_lane)
                path["junction_m"][signals] = sum(inner[:inner_lanes]) if link.via_lane else 0.0
                path["entry_m"][signals] = network.entry_m(lane.edge)
                signals += 1
            gives_way = link.gives_way and link.signal < 0 and not lane.in_junction
            slower = limit_mps(following) < limit_mps(lane)
            if (gives_way or slower) and slow_places < SLOW_PLACES:
                path["slow_m"][slow_places], path["slow_limit_mps"][slow_places] = end_m, limit_mps(following)
                path["gives_way"][slow_places] = gives_way
                slow_places += 1
        return self._rows - 1
