"""The sequencer: it turns whatever a signal planner wishes into a safe sequence of colours.

A planner names the end of a green, and may name the green that is to follow. The change between the two
keeps the yellows, all-reds and red-yellows. What reaches further back, a shortest green or a pedestrian
clearance that began earlier, holds the end back. A promised end can no longer be moved, nor can the green
that follows it. Whoever waits gets a green in time, whatever is wished.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cosim.timing.bounds import Place, bounds_s, may_follow
from cosim.timing.tables import Tables
from cosim.timing.waiting import deadlines_s, in_time, is_in_time, most_urgent, renew_deadlines
from planners.kernels.arrays import Bools, Floats, Ints
from planners.kernels.jit import inner, kernel
from planners.signals.event_log import is_green
from planners.signals.samples import on_step
from planners.signals.timing import MOST_GREENS, Timing, note_change


class Wishes(NamedTuple):
    """As in `Switches`, with a row for each controller."""

    end_s: Floats
    next_green: Ints  # -1 for the plan's own order
    promised: Ints
    rests: Bools
    is_held: Bools  # it outlasts its longest even if somebody waits, as far as the limit on waiting allows


@kernel
def _present_greens(timing: Timing, now_s: float, step_s: float) -> tuple[Floats, Floats, Floats, Bools]:
    programs, changes = timing.programs, timing.changes
    earliest_s, latest_s = timing.end_s[:, 0].copy(), timing.end_s[:, 0].copy()
    before_s = np.full(programs.min_s.shape, np.inf)
    serves = np.zeros(len(programs.controller), np.bool_)
    for c, green in enumerate(timing.green):
        at = Place(c, green, timing.green_start_s[c], now_s, step_s)
        for following in range(len(before_s[c])):
            if changes.number[c, green, following] >= 0 and not timing.promised[c]:
                low_s, high_s = bounds_s(timing, at, following, timing.last_s[c], False)
                before_s[c, following] = on_step(low_s, now_s, step_s)
                if following == changes.following[c, green]:
                    earliest_s[c], latest_s[c] = before_s[c, following], on_step(high_s, now_s, step_s)
        for link in range(programs.first_link[c], programs.end_link[c]):
            serves[link] = is_green(programs.colour[link, green])
    return earliest_s, latest_s, before_s, serves


@inner
def _within_limits(
    timing: Timing, at: Place, asked_s: float, named: int, last_s: Floats, rests: bool
) -> tuple[float, int]:
    """The end, or NaN if it is open, and the green that follows."""
    following = named if may_follow(timing, at, named, asked_s, last_s) else -1
    following = timing.changes.following[at.c, at.green] if following < 0 else following
    earliest_s, latest_s = bounds_s(timing, at, following, last_s, rests)
    end_s = min(max(asked_s, earliest_s), latest_s)
    if np.isnan(asked_s) or named == at.green or end_s == np.inf:
        return (at.now_s if latest_s < at.now_s + at.step_s / 2 else np.nan), following
    return on_step(end_s, at.now_s, at.step_s), following


@kernel
def _accept(timing: Timing, wishes: Wishes, waiting_since_s: Floats, now_s: float, step_s: float) -> Bools:
    """Write what the limits and the earlier promises leave of the wishes into `timing`.

    Returns where a green is ended now, otherwise than was wished, because somebody has waited long enough.
    """
    changes, overruled = timing.changes, np.zeros(len(timing.green), np.bool_)
    for c in range(len(timing.green)):
        ends_s, nexts, kept = timing.end_s[c], timing.next_green[c], timing.promised[c]
        ends_s[kept:], nexts[kept:] = np.nan, -1
        at, last_s = (
            Place(c, timing.green[c], timing.green_start_s[c], now_s, step_s),
            timing.last_s[c].copy(),
        )
        due_s = deadlines_s(timing, c, waiting_since_s, now_s, False)
        anybody_s = deadlines_s(timing, c, waiting_since_s, now_s, True)  # a promise binds whoever may come
        rests = wishes.is_held[c] or (wishes.rests[c] and due_s.min() == np.inf)
        for n in range(MOST_GREENS):
            if n >= kept:
                asked_s = wishes.end_s[c, n] if n < wishes.end_s.shape[1] else np.nan
                named = wishes.next_green[c, n] if n < wishes.next_green.shape[1] else -1
                if n == 0 and wishes.rests[c] and named in (-1, at.green) and np.isnan(asked_s):
                    named = most_urgent(timing, c, at.green, due_s)
                end_s, nexts[n] = _within_limits(timing, at, asked_s, named, last_s, rests and n == 0)
                binds = timing.promised[c] == n < wishes.promised[c] and not np.isnan(asked_s + end_s)
                if binds and is_in_time(timing, at, end_s, nexts[n], last_s, anybody_s):
                    timing.promised[c] += 1
                elif n == 0:
                    ends_s[0], following = in_time(timing, at, end_s, nexts[0], last_s, due_s)
                    is_other = following != nexts[0] or not end_s <= ends_s[0]
                    overruled[c] = is_other and ends_s[0] < now_s + step_s / 2
                    nexts[0] = following
                    if is_other:
                        break
                ends_s[n] = end_s
                if np.isnan(asked_s + end_s):
                    break
            number = changes.number[c, at.green, nexts[n]]
            note_change(changes, number, ends_s[n], last_s)
            renew_deadlines(timing, at, nexts[n], ends_s[n], anybody_s)
            at = Place(c, nexts[n], ends_s[n] + changes.length_s[number], now_s, step_s)
    return overruled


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
            rules=tables.rules,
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

    def present_greens(self, now_s: float) -> tuple[Floats, Floats, Floats, Bools]:
        """As in `Junctions`: `earliest_end_s`, `latest_end_s`, `earliest_change_s` and `serves`."""
        return _present_greens(self.timing, now_s, self._step_s)

    def accept(self, wishes: Wishes, waiting_since_s: Floats, now_s: float) -> Bools:
        """`waiting_since_s` is by link, and inf where nobody waits. Returns where that overrules a wish."""
        return _accept(self.timing, wishes, waiting_since_s, now_s, self._step_s)

    def advance(self, now_s: float) -> list[int]:
        """Begin the intervals that are due. Returns their controllers, and those whose green runs over."""
        return _advance(self.timing, now_s, self._step_s).tolist()
