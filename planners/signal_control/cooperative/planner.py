"""The planner itself: it renews each controller's schedule, and says how much of it is promised."""

from dataclasses import dataclass

import numpy as np

from planners.contract.junctions import Junctions, Switches
from planners.kernels.arrays import Ints, with_room
from planners.settings import require_between, require_physical, setting
from planners.signal_control.cooperative.arrivals import (
    MOST_HIDDEN,
    Arrival,
    Outflow,
    Sight,
    Weights,
)
from planners.signal_control.cooperative.interlock import Road, tight_roads
from planners.signal_control.cooperative.renewal import Controller, Settled, renewed_schedule
from planners.signal_control.cooperative.stages import stages_of
from planners.signal_control.lanes import WAYS
from planners.signal_control.survey import (
    BINS,
    HORIZON_S,
    Surveyor,
    foresight_s,
    yellow_used_s,
)
from planners.signals.timing import MOST_GREENS

_RENEW_S, _HELD_RENEW_S = 2.0, 4.0  # the second while the present green cannot end yet
_LOOK_S = 20.0  # between looks for signals that are very close
_PROMISED_FORESIGHT = 0.5  # the share of a controller's foresight for which it promises


@dataclass(kw_only=True)
class Cooperative:
    """Schedules the greens for the vehicles that it knows are coming, and promises its switches."""

    senses = frozenset({"roadside", "buses", "pedestrians"})

    promise_s: float | None = setting(None, "how far ahead it promises; by default half as far as it sees")
    stop_s: float = setting(12.0, "the delay that is as bad as a stop from 50 km/h, with its fuel")
    bus_weight: float = setting(1.0, "the number of cars that a bus counts for")
    patience_s: float = setting(30.0, "after this long a wait, each further second counts twice")

    def __post_init__(self) -> None:
        if self.promise_s is not None:
            require_between(self, "promise_s", 0, HORIZON_S)
        require_between(self, "stop_s", 0, 1000)
        require_between(self, "bus_weight", 0, 1000)
        require_physical(self, "patience_s")
        self._last: Junctions | None = None

    def switch(self, junctions: Junctions) -> Switches:
        if self._last is None or self._last.programs is not junctions.programs:
            self._begin(junctions)
        else:
            self._move_on(self._last, junctions)
        self._last, now_s = junctions, junctions.time_s
        self._surveyor.update(junctions, junctions.roadside)
        if now_s - self._looked_s >= _LOOK_S:
            self._find_tight_roads(junctions)
        is_open = np.isnan(junctions.promised_end_s[:, 0])
        may_end = junctions.earliest_change_s.min(axis=1) < now_s + junctions.step_s / 2
        age_s = now_s - self._renewed_s + 1e-6
        ends = is_open & (self._end_s[:, 0] < now_s + junctions.step_s / 2)
        due = np.flatnonzero((ends | (age_s > np.where(may_end, _RENEW_S, _HELD_RENEW_S))) & self._has_choice)
        if len(due):
            self._renew(due, junctions)
        ahead_s = (
            _PROMISED_FORESIGHT * self._foresight_s[:, None] if self.promise_s is None else self.promise_s
        )
        return Switches(
            end_s=self._end_s.copy(),
            next_green=self._next_green.copy(),
            promised=(self._end_s < now_s + ahead_s).sum(axis=1) if junctions.cars_listen else 0,
            rests=True,
        )

    def _begin(self, junctions: Junctions) -> None:
        programs, changes, count = junctions.programs, junctions.changes, len(junctions.ids)
        self._surveyor = Surveyor(programs)
        self._tight: dict[int, list[Road]] = {}
        self._looked_s = -np.inf
        self._controllers = [
            Controller(c, int(programs.first_link[c]), *stages_of(programs, changes, c)) for c in range(count)
        ]
        self._has_choice = programs.adjustable.sum(axis=1) > 1
        self._end_s, self._next_green = (
            np.full((count, MOST_GREENS), np.nan),
            np.full((count, MOST_GREENS), -1),
        )
        rows = np.arange(count)
        self._before = (changes.following == junctions.green[:, None]).argmax(axis=1)  # the last green
        self._ended_s = (
            junctions.green_start_s - changes.length_s[changes.number[rows, self._before, junctions.green]]
        )
        self._foresight_s, self._renewed_s = np.zeros(count), np.full(count, -np.inf)
        self._outflow = Outflow(
            np.zeros((len(programs.controller), BINS)), np.zeros(len(programs.controller))
        )
        self._room = np.zeros(0, Arrival.dtype)

    def _move_on(self, last: Junctions, junctions: Junctions) -> None:
        """Drop the greens that have just ended."""
        for c in np.flatnonzero(last.green != junctions.green):
            self._before[c], self._ended_s[c] = last.green[c], last.time_s
            if self._next_green[c, 0] != junctions.green[c]:
                self._renewed_s[c] = -np.inf
            self._end_s[c], self._next_green[c] = (
                (*self._end_s[c, 1:], np.nan),
                (*self._next_green[c, 1:], -1),
            )

    def _find_tight_roads(self, junctions: Junctions) -> None:
        self._looked_s, programs = junctions.time_s, junctions.programs
        tight = tight_roads(self._surveyor.survey, programs)
        for c in tight.keys() | self._tight.keys():
            if tight.get(c) != self._tight.get(c):
                _, stages = stages_of(programs, junctions.changes, c, tight.get(c, ()))
                self._controllers[c] = self._controllers[c]._replace(stages=stages)
        self._tight = tight

    def _renew(self, due: Ints, junctions: Junctions) -> None:
        now_s, survey, seen, rules = (
            float(junctions.time_s),
            self._surveyor.survey,
            junctions.roadside,
            junctions.rules,
        )
        self._renewed_s[due] = now_s
        self._room = with_room(
            self._room, len(seen.serial) + (BINS + WAYS + 2 * MOST_HIDDEN) * len(survey.lanes)
        )
        sight = Sight(
            seen,
            junctions.buses.is_bus,
            self._surveyor.vehicles,
            junctions.cars_listen,
            yellow_used_s(survey),
            junctions.exits.room_m,
            junctions.waiting_to_cross,
        )
        weights = Weights(float(self.stop_s), float(self.bus_weight), float(self.patience_s))
        for c in due.tolist():
            promised = np.count_nonzero(junctions.promised_green[c] >= 0)
            settled = Settled(
                np.array([self._before[c], junctions.green[c], *junctions.promised_green[c, :promised]]),
                np.array([self._ended_s[c], *junctions.promised_end_s[c, :promised]]),
                junctions.earliest_change_s[c],
                (rules.cycle_s[c], rules.yield_point_s[c]),
                rules.to_yield_s[c],
                float(rules.max_wait_s[c]),
            )
            greens, ends_s = renewed_schedule(
                self._controllers[c], settled, survey, sight, self._outflow, weights, now_s, self._room
            )
            self._end_s[c], self._next_green[c] = np.nan, -1
            self._end_s[c, : len(ends_s)], self._next_green[c, : len(greens)] = ends_s, greens
            if junctions.cars_listen:
                self._foresight_s[c] = foresight_s(survey, c)
