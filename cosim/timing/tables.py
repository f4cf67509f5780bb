"""The driven controllers as arrays: their own cycles, and the change from each green to each other."""

from collections.abc import Sequence
from itertools import pairwise, permutations
from typing import NamedTuple

import numpy as np

from cosim.timing.changes import change, steps_in
from cosim.timing.cycle import Cycle, Interval
from cosim.timing.signal import Signal
from planners.kernels.arrays import Bools, Floats, Ints
from planners.signals.lights import colours
from planners.signals.timing import Changes, Programs, Rules

_AS_GREEN = str.maketrans("Oos", "Ggg")  # whoever meets these does not wait for the signal
_RIGHT_OF_WAY = {"G": 2, "g": 1}


class Tables(NamedTuple):
    programs: Programs
    changes: Changes
    rules: Rules
    states: list[list[str]]  # by controller and interval


def _in_steps(interval: Interval, step_s: float) -> Interval:
    min_s = step_s * max(steps_in(interval.min_s, step_s), 1)
    max_s = max(-step_s * steps_in(-interval.max_s, step_s), min_s)
    own_s = min(max(step_s * round(interval.own_s / step_s), min_s), max_s)
    return interval._replace(own_s=own_s, min_s=min_s, max_s=max_s)


def greens_of(cycle: Cycle, step_s: float) -> list[int]:
    """The intervals of its own round whose length may vary."""
    stepped = (_in_steps(interval, step_s) for interval in cycle.intervals)
    return [i for i, interval in enumerate(stepped) if interval.max_s > interval.min_s]


class _Controller:
    """Its intervals are those of its cycle, then its spare stages, then those that only a skip shows."""

    def __init__(self, cycle: Cycle, step_s: float) -> None:
        self.own, self.signal = len(cycle.intervals), cycle.signal
        self.intervals = [_in_steps(interval, step_s) for interval in (*cycle.intervals, *cycle.spare)]
        self.phases, greens = len(self.intervals), greens_of(cycle, step_s)
        self.following = dict(pairwise([*greens, greens[0]]))
        self.paths = {
            (a, b): [(a + 1 + i) % self.own for i in range((b - a - 1) % self.own + 1)]
            for a, b in self.following.items()
        }
        for i, leads_to in enumerate(cycle.spare.values(), start=self.own):
            if self.intervals[i].max_s > self.intervals[i].min_s:
                self.following[i] = min(greens, key=lambda green: (green - leads_to) % self.own)
        numbers: dict[Interval, int] = {}
        for a, b in permutations(self.following, 2):
            if (a, b) not in self.paths and _may_skip(cycle, a, b):
                between = change(self.signal, self.intervals[a].state, self.intervals[b].state, step_s)
                new = (Interval(state, s, s, s) for state, s in between)
                self.paths[a, b] = [*(numbers.setdefault(i, self.phases + len(numbers)) for i in new), b]
        self.intervals += numbers
        self.to_yield_s = [0.0] * self.phases
        if cycle.coordination:
            for back in range(1, self.own):
                i, after = ((cycle.coordination.main - back + n) % self.own for n in (0, 1))
                self.to_yield_s[i] = self.to_yield_s[after] + self.intervals[after].min_s

    def serves(self, links: int) -> Bools:
        """By interval and link, as in `Changes`."""
        states = (interval.state.ljust(links, "r")[:links] for interval in self.intervals)
        right = np.array([[_RIGHT_OF_WAY.get(x, 0) for x in state.translate(_AS_GREEN)] for state in states])
        return right >= right[: self.own].max(axis=0).clip(min=1)


def _may_skip(cycle: Cycle, old: int, new: int) -> bool:
    """A cycle that is kept runs forwards only, and never leaves out its main green."""
    if cycle.keeps_order or not cycle.coordination:
        return not cycle.keeps_order
    own, main = len(cycle.intervals), cycle.coordination.main
    return max(old, new) < own and (old - main) % own < ((new - main) % own or own)


def _events_s(signal: Signal, way: Sequence[Interval]) -> tuple[Floats, Floats]:
    """`at_s` and `hold_s` of the change from the first of these intervals to the last."""
    at_s, hold_s = np.full(4 * len(signal.groups), np.nan), np.full(4 * len(signal.groups), -np.inf)
    time_s = 0.0
    for old, new in pairwise(way):
        events, needs_s = signal.switch(old.state, new.state)
        at_s[events] = time_s
        hold_s = np.where(np.isnan(at_s), np.maximum(hold_s, needs_s - time_s), hold_s)
        time_s += new.min_s
    return at_s, hold_s


def _padded(rows: Sequence[Sequence[float] | Floats], fill: float) -> np.ndarray:
    table = np.full((len(rows), max(map(len, rows), default=1)), fill)
    for i, row in enumerate(rows):
        table[i, : len(row)] = row
    return table


def tabulate(
    cycles: Sequence[Cycle], first_link: Ints, end_link: Ints, links: int, movements: Ints, step_s: float
) -> Tables:
    """`movements` may be those of all signals."""
    found = [_Controller(cycle, step_s) for cycle in cycles]
    phases = [one.intervals[: one.phases] for one in found]
    min_s, max_s = (
        _padded([[getattr(p, n) for p in row] for row in phases], 0.0) for n in ("min_s", "max_s")
    )
    interval_s = _padded([[interval.min_s for interval in one.intervals] for one in found], 0.0)
    controller, colour = np.full(links, -1), np.zeros((links, min_s.shape[1]), np.int64)
    shows = np.zeros((*interval_s.shape, (end_link - first_link).max(initial=1)), np.int64)
    number, following = np.full((*min_s.shape, min_s.shape[1]), -1), np.full(min_s.shape, -1)
    paths: list[list[int]] = []
    serves = np.zeros(shows.shape, np.bool_)
    lengths_s, events_s, serves_s = [], [], []
    for c, one in enumerate(found):
        size = end_link[c] - first_link[c]
        controller[first_link[c] : end_link[c]] = c
        for i, interval in enumerate(one.intervals):
            state = interval.state.ljust(size, "r")[:size]
            shows[c, i, :size] = colours(state)
            if i < one.phases:
                colour[first_link[c] : end_link[c], i] = colours(state.translate(_AS_GREEN))
        serves[c, : len(one.intervals), :size] = one.serves(size)
        following[c, list(one.following)] = list(one.following.values())
        for (a, b), path in one.paths.items():
            number[c, a, b] = len(paths)
            paths.append(path)
            lengths_s.append(interval_s[c, path[:-1]].sum())
            starts_s = np.cumsum([0.0, *interval_s[c, path[:-1]]])
            serves_s.append(np.where(serves[c, path], starts_s[:, None], np.inf).min(axis=0))
            events_s.append(_events_s(one.signal, [one.intervals[i] for i in (a, *path)]))
    programs = Programs(
        phases=np.array([one.own for one in found], np.int64),
        adjustable=max_s > min_s,
        min_s=min_s,
        max_s=max_s,
        usual_s=_padded([[phase.own_s for phase in row] for row in phases], 0.0),
        first_link=first_link,
        end_link=end_link,
        controller=controller,
        colour=colour,
        movements=movements[controller[movements[:, 0]] >= 0],
    )
    changes = Changes(
        following=following,
        number=number,
        length_s=np.array(lengths_s, float),
        path=_padded(paths, -1),
        interval_s=interval_s,
        shows=shows,
        at_s=_padded([at_s for at_s, _ in events_s], np.nan),
        hold_s=_padded([hold_s for _, hold_s in events_s], -np.inf),
        serves=serves,
        serves_s=_padded(serves_s, np.inf),
    )
    kept = [cycle.coordination for cycle in cycles]
    rules = Rules(
        max_wait_s=np.array([cycle.max_wait_s for cycle in cycles], float),
        cycle_s=np.array([one.cycle_s if one else 0.0 for one in kept], float),
        yield_point_s=np.array([one.yield_point_s if one else 0.0 for one in kept], float),
        to_yield_s=_padded([one.to_yield_s for one in found], 0.0),
    )
    for array in (*programs, *changes, *rules):
        array.flags.writeable = False
    states = [[interval.state for interval in one.intervals] for one in found]
    return Tables(programs, changes, rules, states)
