"""The sequencer: it turns whatever a signal planner wishes into a safe sequence of colours.

A planner names the end of a green, and may name the green that is to follow. The change between the two
keeps the yellows, all-reds and red-yellows. What reaches further back, a shortest green or a pedestrian
clearance that began earlier, holds the end back. A promised end can no longer be moved, nor can the green
that follows it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cosim.timing.tables import Tables
from planners.kernels.arrays import Bools, Floats, Ints
from planners.kernels.jit import inner, kernel
from planners.signals.event_log import is_green
from planners.signals.samples import on_step
from planners.signals.timing import MOST_GREENS, Timing, held_until_s, note_change

_ROUNDING_STEPS = 1e-6


class Wishes(NamedTuple):
    """As in `Switches`, with a row for each controller."""

    end_s: Floats
    next_green: Ints  # -1 for the plan's own order
    promised: Ints


@inner
def _bounds_s(
    timing: Timing,
    c: int,
    green: int,
    following: int,
    start_s: float,
    last_s: Floats,
    now_s: float,
    step_s: float,
) -> tuple[float, float]:
    """The earliest and latest end of a green. Safety comes before the longest green."""
    programs, changes = timing.programs, timing.changes
    held_s = held_until_s(changes, changes.number[c, green, following], last_s)
    held_s = now_s + step_s * np.ceil((held_s - now_s) / step_s - _ROUNDING_STEPS)
    earliest_s = max(start_s + programs.min_s[c, green], held_s, now_s)
    return earliest_s, max(start_s + programs.max_s[c, green], earliest_s)


@kernel
def _present_greens(timing: Timing, now_s: float, step_s: float) -> tuple[Floats, Floats, Bools]:
    programs = timing.programs
    earliest_s, latest_s = timing.end_s[:, 0].copy(), timing.end_s[:, 0].copy()
    serves = np.zeros(len(programs.controller), np.bool_)
    for c, green in enumerate(timing.green):
        if not timing.promised[c]:
            following, start_s = timing.changes.following[c, green], timing.green_start_s[c]
            low_s, high_s = _bounds_s(timing, c, green, following, start_s, timing.last_s[c], now_s, step_s)
            earliest_s[c], latest_s[c] = on_step(low_s, now_s, step_s), on_step(high_s, now_s, step_s)
        for link in range(programs.first_link[c], programs.end_link[c]):
            serves[link] = is_green(programs.colour[link, green])
    return earliest_s, latest_s, serves


@kernel
def _accept(timing: Timing, wishes: Wishes, now_s: float, step_s: float) -> None:
    """Write what the limits and the earlier promises leave of the wishes into `timing`."""
    changes = timing.changes
    for c in range(len(timing.green)):
        ends_s, nexts, kept = timing.end_s[c], timing.next_green[c], timing.promised[c]
        ends_s[kept:], nexts[kept:] = np.nan, -1
        green, start_s, last_s = timing.green[c], timing.green_start_s[c], timing.last_s[c].copy()
        for n in range(MOST_GREENS):
            if n >= kept:
                asked_s = wishes.end_s[c, n] if n < wishes.end_s.shape[1] else np.nan
                named = wishes.next_green[c, n] if n < wishes.next_green.shape[1] else -1
                nexts[n] = changes.following[c, green] if named in (-1, green) else named
                earliest_s, latest_s = _bounds_s(timing, c, green, nexts[n], start_s, last_s, now_s, step_s)
                if np.isnan(asked_s) or named == green:
                    if latest_s < now_s + step_s / 2:
                        ends_s[n] = now_s
                    break
                ends_s[n] = on_step(min(max(asked_s, earliest_s), latest_s), now_s, step_s)
                timing.promised[c] += n < wishes.promised[c]
            number = changes.number[c, green, nexts[n]]
            note_change(changes, number, ends_s[n], last_s)
            green, start_s = nexts[n], ends_s[n] + changes.length_s[number]


@kernel
def _advance(timing: Timing, now_s: float, step_s: float) -> Ints:
    changes, switched = timing.changes, np.zeros(len(timing.phase), np.bool_)
    for c, phase in enumerate(timing.phase):
        is_green_now = phase == timing.green[c]
        end_s = timing.end_s[c, 0] if is_green_now else timing.phase_start_s[c] + changes.interval_s[c, phase]
        if not end_s < now_s + step_s / 2:
            if is_green_now:
                switched[c] = timing.phase_start_s[c] + timing.programs.max_s[c, phase] < now_s + step_s / 2
            continue
        if is_green_now:
            timing.green[c] = timing.next_green[c, 0]
            timing.change[c], timing.place[c] = changes.number[c, phase, timing.green[c]], -1
            timing.green_start_s[c] = now_s + changes.length_s[timing.change[c]]
            note_change(changes, timing.change[c], now_s, timing.last_s[c])
            for n in range(1, MOST_GREENS):
                timing.end_s[c, n - 1], timing.next_green[c, n - 1] = (
                    timing.end_s[c, n],
                    timing.next_green[c, n],
                )
            timing.end_s[c, -1], timing.next_green[c, -1] = np.nan, -1
            timing.promised[c] = max(timing.promised[c] - 1, 0)
            timing.greens_ended[c] += 1
        timing.place[c] += 1
        timing.phase[c], timing.phase_start_s[c] = changes.path[timing.change[c], timing.place[c]], now_s
        if timing.phase[c] == timing.green[c]:
            timing.green_start_s[c] = now_s
        switched[c] = True
    return np.flatnonzero(switched)


class Sequencer:
    """In each step: `accept`, and then `advance`."""

    def __init__(self, tables: Tables, phases: Sequence[int], now_s: float, step_s: float) -> None:
        """Each controller begins this phase of its own cycle now, as if the cycle had run before."""
        count, self._step_s = len(phases), step_s
        self.timing = Timing(
            programs=tables.programs,
            changes=tables.changes,
            phase=np.array(phases, np.int64),
            phase_start_s=np.full(count, float(now_s)),
            green=np.zeros(count, np.int64),
            green_start_s=np.zeros(count),
            change=np.zeros(count, np.int64),
            place=np.zeros(count, np.int64),
            last_s=np.full((count, tables.changes.at_s.shape[1]), -np.inf),
            greens_ended=np.zeros(count, np.int64),
            end_s=np.full((count, MOST_GREENS), np.nan),
            next_green=np.full((count, MOST_GREENS), -1),
            promised=np.zeros(count, np.int64),
        )
        for c, phase in enumerate(phases):
            self._begin(c, phase, now_s)

    def _begin(self, c: int, phase: int, now_s: float) -> None:
        timing, programs, changes = self.timing, self.timing.programs, self.timing.changes
        greens = np.flatnonzero(programs.adjustable[c, : programs.phases[c]])
        greens = np.roll(greens, -int(np.searchsorted(greens, phase)))  # the present one first
        time_s = 0.0
        for green in greens:
            number = changes.number[c, green, changes.following[c, green]]
            time_s += programs.usual_s[c, green]
            at_s = changes.at_s[number]
            timing.last_s[c] = np.where(np.isnan(at_s), timing.last_s[c], time_s + at_s)
            time_s += changes.length_s[number]
        path = changes.path[number].tolist()
        timing.green[c], timing.change[c], timing.place[c] = greens[0], number, path.index(phase)
        to_come = path[path.index(phase) : path.index(greens[0])]
        timing.green_start_s[c] = now_s + changes.interval_s[c, to_come].sum()
        timing.last_s[c] += timing.green_start_s[c] - time_s

    def present_greens(self, now_s: float) -> tuple[Floats, Floats, Bools]:
        """As in `Junctions`: the earliest and latest end of each, and the links that they serve."""
        return _present_greens(self.timing, now_s, self._step_s)

    def accept(self, wishes: Wishes, now_s: float) -> None:
        _accept(self.timing, wishes, now_s, self._step_s)

    def advance(self, now_s: float) -> list[int]:
        """Begin the intervals that are due. Returns their controllers, and those whose green runs over."""
        return _advance(self.timing, now_s, self._step_s).tolist()
