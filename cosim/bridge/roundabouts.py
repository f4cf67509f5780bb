"""Keeping a signalised roundabout from locking, whatever a signal planner wishes.

A ring locks only if it is full all the way round. So an entry gets a green only while the ring has room for
all who would then get in, and loses it when that room is used up.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from cosim.bridge.fleet import Fleet
from cosim.bridge.network import edge_of
from cosim.timing.sequencer import Wishes
from planners.signals.discharge import USUAL_HEADWAY_S, USUAL_SPACING_M
from planners.signals.event_log import are_green
from planners.signals.timing import Timing

_NEAR_M = 50.0  # those further from the line do not get in during a shortest green


class RingGate:
    """The entries of one roundabout."""

    def __init__(self, edges: Sequence[str], fleet: Fleet, timing: Timing) -> None:
        self._fleet, self._timing, network, programs = fleet, timing, fleet.network, timing.programs
        lanes = [lane for edge in edges for lane in network.lanes(edge) if lane.allows("passenger")]
        self._is_ring = np.zeros(len(network.lane_ids) + 1, np.bool_)  # the last is for no lane
        self._is_ring[[lane.number for lane in lanes]] = True
        for name in network.lane_ids:
            if name.startswith(":") and any(edge_of(w.to_lane) in edges for w in network.lane(name).links):
                self._is_ring[network.lane_numbers[name]] = True
        # One lane of several may lock by itself, so each further lane counts for half.
        self._holds = sum(
            max(lane.length_m // USUAL_SPACING_M, 1) * (0.5 if place else 1.0)
            for edge in edges
            for place, lane in enumerate(lane for lane in lanes if lane.edge == edge)
        )
        link, lane_in, lane_out = programs.movements.T
        entries = np.unique(link[~self._is_ring[lane_in] & self._is_ring[lane_out]])
        is_open = are_green(programs.colour[entries])
        self._entries: dict[int, tuple[np.ndarray, np.ndarray]] = {}  # by controller: links, and when open
        for c in np.unique(programs.controller[entries]).tolist():
            own = programs.controller[entries] == c
            if (programs.adjustable[c] & ~is_open[own].any(axis=0)).any():  # it can shut them all
                self._entries[c] = entries[own], is_open[own]

    @property
    def controllers(self) -> Iterable[int]:
        return self._entries

    def restrain(self, wishes: Wishes, waiting_since_s: np.ndarray, now_s: float) -> None:
        """Change the wishes in place. The entry that has waited longest gets the room first."""
        timing, cars = self._timing, self._fleet.vehicles.take(self._fleet.live)
        programs, is_near = timing.programs, cars["signal_m"] < _NEAR_M
        near = np.bincount(cars["link"][is_near], minlength=len(programs.controller))
        room = self._holds - 1 - np.count_nonzero(self._is_ring[cars["lane"]])

        def getting_in(c: int, green: int, for_s: float) -> float:
            links, is_open = self._entries[c]
            return np.minimum(near[links[is_open[:, green]]], 1 + max(for_s, 0.0) // USUAL_HEADWAY_S).sum()

        for c in self._entries:
            green = timing.green[c]
            room -= getting_in(c, green, timing.green_start_s[c] + programs.min_s[c, green] - now_s)
        is_full = room < 0
        for c in sorted(self._entries, key=lambda c: waiting_since_s[self._entries[c][0]].min()):
            green, lets_in = timing.green[c], self._entries[c][1].max(axis=0)
            named = wishes.next_green[c, 0]
            following = timing.changes.following[c, green] if named in (-1, green) else named
            wishes.promised[c] = 0
            if lets_in[green] and is_full:
                shut = np.flatnonzero(~lets_in & (timing.changes.number[c, green] >= 0))
                wishes.end_s[c, 0] = now_s
                wishes.next_green[c, 0] = shut[0] if lets_in[following] and len(shut) else following
            elif lets_in[following] and not lets_in[green]:
                latest_s = timing.green_start_s[c] + programs.max_s[c, green]
                if np.fmin(wishes.end_s[c, 0], latest_s) <= now_s:
                    room -= getting_in(c, following, programs.min_s[c, following])
                    if room < 0:
                        wishes.end_s[c, 0], wishes.is_held[c] = np.nan, True
