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
    MOST_HIDDEN,
    STAYS_BLOCKED,
    Arrival,
    Outflow,
    Sight,
    Weights,
    arrivals_at,
    first_rows,
    note_outflow,
)
from planners.signal_control.cooperative.schedule import Problem, Stages, best_schedule
from planners.signal_control.cooperative.stages import stages_of
from planners.signal_control.lanes import WAYS
from planners.signal_control.survey import (
    BINS,
    HORIZON_S,
    Survey,
    Surveyor,
    foresight_s,
    headway_s,
    yellow_used_s,
)
from planners.signals.timing import MOST_GREENS

_RENEW_S, _HELD_RENEW_S = 2.0, 4.0  # the second while the present green cannot end yet
_PROMISED_FORESIGHT = 0.5  # the share of a controller's foresight for which it promises


class Settled(NamedTuple):
    """What is no longer open. As in `Problem`, but greens are phases, and times are the clock's."""

    greens: Ints
    ends_s: Floats
    earliest_s: Floats  # of the present green, by the phase that follows
    cycle: tuple[float, float]
    to_yield_s: Floats  # by phase


class Controller(NamedTuple):
    row: int
    first_link: int
    phases: Ints  # of its greens
    stages: Stages


@kernel
def _renew(
    controller: Controller,
    settled: Settled,
    survey: Survey,
    sight: Sight,
    outflow: Outflow,
    weights: Weights,
    now_s: float,
    room: Table[Arrival],
) -> tuple[Ints, Floats]:
    """The ends of the greens from the present one on, and the phase that follows each."""
    c, first_link, phases, stages = controller
    arrivals = room[
        : arrivals_at(c, survey, sight, first_rows(survey, sight.seen), outflow, weights, now_s, room)
    ]
    first, free_s = np.empty(len(arrivals) + 1, np.int64), np.zeros(len(arrivals))
    headways_s, lanes = np.zeros(stages.is_open.shape), 0
    for i, arrival in enumerate(arrivals):
        if i == 0 or arrival.lane < 0 or arrival.lane != arrivals[i - 1].lane:
            first[lanes] = i
            if arrival.lane >= 0:
                free_s[lanes] = STAYS_BLOCKED * max(survey.lanes[arrival.lane].stalled_s - 1.0, 0.0)
            lanes += 1
        link = arrival.link - first_link
        if arrival.lane >= 0 and not headways_s[0, link]:
            for green, phase in enumerate(phases):
                headways_s[green, link] = headway_s(survey, arrival.lane, arrival.link, phase)
        arrival.link = link
    first[lanes] = len(arrivals)
    greens, ends_s = np.searchsorted(phases, settled.greens), settled.ends_s - now_s
    earliest_s = settled.earliest_s[phases] - now_s
    if len(greens) > 2:
        before, last = greens[-2], greens[-1]
        earliest_s = ends_s[-1] + stages.change_s[before, last] + stages.min_s[before, last]
    problem = Problem(
        stages,
        arrivals,
        first[: lanes + 1],
        free_s[:lanes],
        headways_s,
        greens,
        ends_s,
        earliest_s,
        (settled.cycle[0], settled.cycle[1] - now_s),
        settled.to_yield_s[phases],
        weights.patience_s,
    )
    greens, ends_s, _ = best_schedule(problem)
    note_outflow(outflow, first_link, first_link + stages.is_open.shape[1], arrivals, now_s)
    return phases[greens[2 : 2 + MOST_GREENS]], now_s + ends_s[1 : 1 + MOST_GREENS]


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
            )
            greens, ends_s = _renew(
                self._controllers[c], settled, survey, sight, self._outflow, weights, now_s, self._room
            )
            self._end_s[c], self._next_green[c] = np.nan, -1
            self._end_s[c, : len(ends_s)], self._next_green[c, : len(greens)] = ends_s, greens
            if junctions.cars_listen:
                self._foresight_s[c] = foresight_s(survey, c)
