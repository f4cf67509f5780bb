"""The planner itself: it renews each controller's schedule, and says how much of it is promised."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from planners.contract.junctions import Junctions, Switches
from planners.kernels.arrays import Floats, Ints, with_room
from planners.kernels.jit import kernel
from planners.kernels.records import Table
from planners.settings import require_between, require_physical, setting
from planners.signal_control.cooperative.arrivals import (
    Arrival,
    Outflow,
    Sight,
    Weights,
    arrivals_at,
    first_rows,
    note_outflow,
)
from planners.signal_control.cooperative.schedule import Showing, best_ends_s, pose
from planners.signal_control.cooperative.survey import (
    BINS,
    HORIZON_S,
    Survey,
    Surveyor,
    foresight_s,
    yellow_used_s,
)
from planners.signals.timing import MOST_GREENS, Programs

_RENEW_S = 2.0
_PROMISED_FORESIGHT = 0.5  # the share of a controller's foresight for which it promises
_NEW_LENGTH_WEIGHT = 0.3  # in a green's usual length


class Schedules(NamedTuple):
    """A row for each controller."""

    end_s: Floats  # shape (controllers, MOST_GREENS), from the present green on
    usual_s: Floats  # by phase: its length of late
    foresight_s: Floats
    outflow: Outflow


@kernel
def _renew(
    due: Ints,
    schedules: Schedules,
    programs: Programs,
    showing: Showing,
    survey: Survey,
    sight: Sight,
    weights: Weights,
    room: Table[Arrival],
) -> None:
    now_s, first_row = showing.now_s, first_rows(survey, sight.seen)
    for c in due:
        arrivals = room[: arrivals_at(c, survey, sight, first_row, schedules.outflow, weights, now_s, room)]
        problem = pose(c, programs, showing, survey, arrivals, weights.patience_s)
        last_s = schedules.end_s[c] - now_s
        schedules.end_s[c] = now_s + best_ends_s(problem, last_s, schedules.usual_s[c])
        schedules.foresight_s[c] = foresight_s(survey, c)
        note_outflow(schedules.outflow, programs.first_link[c], programs.end_link[c], arrivals, now_s)


@dataclass(kw_only=True)
class Cooperative:
    """Schedules the greens for the vehicles that it knows are coming, and promises its switches."""

    senses = frozenset({"roadside", "buses", "pedestrians"})

    promise_s: float | None = setting(None, "how far ahead it promises; by default half as far as it sees")
    stop_s: float = setting(12.0, "the delay that is as bad as a stop from 50 km/h, with its fuel")
    bus_weight: float = setting(1.0, "the number of cars that a bus counts for")
    patience_s: float = setting(120.0, "after this long a wait, each further second counts twice")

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
        self._last = junctions
        self._surveyor.update(junctions)
        now_s, schedules = junctions.time_s, self._schedules
        may_end = np.isnan(junctions.promised_end_s[:, 0]) & (
            schedules.end_s[:, 0] < now_s + junctions.step_s / 2
        )
        due = np.flatnonzero(may_end | (now_s - self._renewed_s > _RENEW_S - 1e-6))
        if len(due):
            self._renew(due, junctions)
        if not junctions.cars_listen:
            return Switches(end_s=schedules.end_s.copy())
        ahead_s = (
            _PROMISED_FORESIGHT * schedules.foresight_s[:, None] if self.promise_s is None else self.promise_s
        )
        return Switches(
            end_s=schedules.end_s.copy(), promised=(schedules.end_s < now_s + ahead_s).sum(axis=1)
        )

    def _begin(self, junctions: Junctions) -> None:
        controllers, links = len(junctions.ids), len(junctions.programs.controller)
        self._surveyor = Surveyor(junctions.programs)
        self._schedules = Schedules(
            end_s=np.full((controllers, MOST_GREENS), np.nan),
            usual_s=junctions.programs.usual_s.copy(),
            foresight_s=np.zeros(controllers),
            outflow=Outflow(np.zeros((links, BINS)), np.zeros(links)),
        )
        self._renewed_s = np.full(controllers, -np.inf)
        self._room = np.zeros(0, Arrival.dtype)

    def _move_on(self, last: Junctions, junctions: Junctions) -> None:
        """Drop the greens that have just ended."""
        end_s, usual_s = self._schedules.end_s, self._schedules.usual_s
        for c in np.flatnonzero((last.phase == last.green) & (junctions.phase != last.phase)):
            length_s = junctions.phase_start_s[c] - last.green_start_s[c]
            usual_s[c, last.green[c]] += _NEW_LENGTH_WEIGHT * (length_s - usual_s[c, last.green[c]])
            end_s[c] = *end_s[c, 1:], np.nan

    def _renew(self, due: Ints, junctions: Junctions) -> None:
        now_s, survey, seen = float(junctions.time_s), self._surveyor.survey, junctions.roadside
        self._renewed_s[due] = now_s
        self._room = with_room(self._room, len(seen.serial) + BINS * len(survey.lanes))
        showing = Showing(
            junctions.phase,
            junctions.phase_start_s,
            junctions.promised_end_s,
            junctions.pedestrians.waiting,
            now_s,
        )
        sight = Sight(
            seen,
            junctions.buses.is_bus,
            self._surveyor.vehicles,
            junctions.cars_listen,
            yellow_used_s(survey),
        )
        weights = Weights(float(self.stop_s), float(self.bus_weight), float(self.patience_s))
        _renew(due, self._schedules, junctions.programs, showing, survey, sight, weights, self._room)
