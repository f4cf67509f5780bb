"""A stratified sample of the nearest neighbours, each played forward into windows of green.

A sample lasts until the light proves it wrong or it has drifted out of its stratum, so that most are the same
from one step to the next.
"""

from typing import NamedTuple

import numpy as np

from planners.kernels.arrays import Bools, Floats, Ints
from planners.kernels.jit import inner_leaf, leaf
from planners.kernels.records import Record, Table
from planners.signals.coordination import off_by
from planners.signals.event_log import AGE, YIELDING, EventLog, LogArrays, is_green
from planners.signals.neighbours import MOST_NEIGHBOURS, Neighbour, order_of, replayed_length

SAMPLES = 16
WINDOWS = 3
HORIZON_S = 600.0  # after the end of the present state
MOST_STATES = 200  # in one sample

Windows = tuple[Floats, Floats, Bools]  # one controller's rows of `opens_at_s`, `closes_at_s` and `yields`


class Sample(Record):
    neighbour: int  # row of the pool; -1 for none
    rest: float  # the share of that neighbour's weight that lies on longer lengths
    next: int = -1  # the event that it plays after the present state; -1 for none
    ends_s: float  # when the present state ends


class Scratch(NamedTuple):
    """Room for `renew` to work in."""

    by_neighbour: Floats
    places: Floats  # this and the next three: by sample
    order: Ints
    new: Bools
    empty: Bools
    opened_s: Floats  # these two: by link
    closed: Ints

    @classmethod
    def of(cls, links: int) -> tuple:
        by_sample = np.empty(SAMPLES), np.empty(SAMPLES, np.int64), *np.empty((2, SAMPLES), np.bool_)
        return np.empty((2, MOST_NEIGHBOURS + 1)), *by_sample, np.empty(links), np.empty(links, np.int64)


@inner_leaf
def begin_sample(showing: Ints, opened_s: Floats, k: int, windows: Windows) -> None:
    """Empty sample k, but for the windows that are open now."""
    opens, closes, yields = windows
    for link in range(len(showing)):
        for w in range(WINDOWS):
            opens[link, k, w], closes[link, k, w], yields[link, k, w] = np.inf, np.inf, False
        if is_green(showing[link]):
            opens[link, k, 0], yields[link, k, 0] = opened_s[link], showing[link] == YIELDING


@inner_leaf
def write_switch(shows: Ints, old: int, new: int, at_s: float, closed: Ints, k: int, windows: Windows) -> int:
    """Write a switch into sample k. `closed` counts each link's windows. Returns how many links it filled."""
    (opens, closes, yields), filled = windows, 0
    for link in range(len(closed)):
        if shows[old, link] != shows[new, link] and closed[link] < WINDOWS:
            was_green, green = is_green(shows[old, link]), is_green(shows[new, link])
            if green and not was_green:
                opens[link, k, closed[link]] = at_s
                yields[link, k, closed[link]] = shows[new, link] == YIELDING
            elif was_green and not green:
                closes[link, k, closed[link]] = at_s
                closed[link] += 1
                filled += closed[link] == WINDOWS
    return filled


def follow_plan(
    shows: Ints, lengths_s: Floats, started_s: float, now_s: float, step_s: float, windows: Windows
) -> None:
    """Write a fixed plan into every sample. A switch acts from the start of the step it falls in."""
    links = shows.shape[1]
    _follow_plan(
        shows, lengths_s, started_s, now_s, step_s, windows, np.empty(links), np.zeros(links, np.int64)
    )


@leaf
def _follow_plan(
    shows: Ints,
    lengths_s: Floats,
    started_s: float,
    now_s: float,
    step_s: float,
    windows: Windows,
    opened_s: Floats,
    closed: Ints,
) -> None:
    phases, first, cycle_s = len(lengths_s), 0, 0.0
    for length_s in lengths_s:
        cycle_s += length_s
    started_s += cycle_s * max(0.0, np.floor((now_s - step_s - started_s) / cycle_s))
    while started_s + lengths_s[first] < now_s - 1e-6:
        started_s, first = started_s + lengths_s[first], (first + 1) % phases
    for link in range(shows.shape[1]):
        time_s = started_s
        for back in range(1, phases):
            if not is_green(shows[first - back, link]):
                break
            time_s -= lengths_s[first - back]
        opened_s[link] = on_step(time_s - 0.4999 * step_s, now_s, step_s)
    begin_sample(shows[first], opened_s, 0, windows)
    time_s = started_s
    for i in range(first, first + (WINDOWS + 1) * phases):
        time_s += lengths_s[i % phases]
        at_s = on_step(time_s - 0.4999 * step_s, now_s, step_s)
        write_switch(shows, i % phases, (i + 1) % phases, at_s, closed, 0, windows)
    opens, closes, yields = windows
    for link in range(shows.shape[1]):
        for k in range(1, SAMPLES):
            for w in range(WINDOWS):
                opens[link, k, w], closes[link, k, w] = opens[link, 0, w], closes[link, 0, w]
                yields[link, k, w] = yields[link, 0, w]


@inner_leaf
def on_step(time_s: float, now_s: float, step_s: float) -> float:
    """The nearest start of a step, in whole milliseconds as SUMO counts them."""
    return np.rint(1000.0 * (now_s + step_s * np.rint((time_s - now_s) / step_s))) / 1000.0


@inner_leaf
def _rest(pool: Table[Neighbour], i: int, length_s: float) -> float:
    """The share of neighbour i's weight that lies on this length and longer ones."""
    low_s, high_s = pool[i].low_s, pool[i].high_s
    if length_s <= low_s:
        return 1.0
    if i == len(pool) - 1:  # the longer a state has outlasted all others, the longer it may go on
        return (1.0 + (length_s - low_s) / (high_s - low_s)) ** -2.0
    return 0.0 if length_s >= high_s else (high_s - length_s) / (high_s - low_s)


@inner_leaf
def _length(pool: Table[Neighbour], i: int, rest: float) -> float:
    """The inverse of `_rest`."""
    low_s, high_s = pool[i].low_s, pool[i].high_s
    return low_s + (high_s - low_s) * (rest**-0.5 - 1.0 if i == len(pool) - 1 else 1.0 - rest)


@inner_leaf
def _stratify(pool: Table[Neighbour], samples: Table[Sample], age_s: float, scratch: Scratch) -> None:
    """Give each stratum of the neighbours that are still possible one sample. `scratch.new` tells which."""
    left, upto, places = scratch.by_neighbour[0], scratch.by_neighbour[1], scratch.places
    new, empty = scratch.new, scratch.empty
    total = 0.0
    for i in range(len(pool)):
        left[i] = _rest(pool, i, age_s)
        total += pool[i].weight * left[i]
        upto[i] = total
    for k in range(SAMPLES):
        places[k], new[k], empty[k] = np.inf, True, True
        i = samples[k].neighbour
        if i >= 0 and samples[k].rest < left[i]:
            places[k] = SAMPLES * (upto[i] - pool[i].weight * samples[k].rest) / total
    order_of(places, scratch.order)
    for reach in (0.5, 1.0):
        for k in scratch.order:
            for stratum in range(SAMPLES):
                if new[k] and empty[stratum] and abs(places[k] - stratum - 0.5) <= reach:
                    new[k], empty[stratum] = False, False
    k, i = 0, 0
    for stratum in range(SAMPLES):
        if empty[stratum]:
            while not new[k]:
                k += 1
            middle = total * (stratum + 0.5) / SAMPLES
            while upto[i] <= middle:
                i += 1
            samples[k].neighbour, samples[k].next = i, -1
            samples[k].rest = min((upto[i] - middle) / pool[i].weight, left[i])
            k += 1


@inner_leaf
def _draw_event(log: EventLog, s: int, k: int, clock_s: float, period_s: float) -> int:
    """A recent event of state s for sample k to go on from, at about this position of the clock."""
    best, least = -1, np.inf
    j = log.states[log.states[s].similar].latest
    for i in range(32):
        if j < 0:
            break
        cost = (49471 * (i + 1) * (k + 1) + 37345 * i * i) % 65536 / 65536  # spreads the samples evenly
        if not np.isnan(clock_s):
            apart_s = abs(off_by(clock_s - log.events[j].clock_s, period_s))
            cost += 0.05 * apart_s if apart_s < 40.0 else 2.0
        if cost < least:
            best, least = j, cost
        j = log.events[j].before
    return best


@inner_leaf
def _switching_links(shows: Ints) -> int:
    """How many links are green in some states and not in others."""
    count = 0
    for link in range(shows.shape[1]):
        for s in range(1, len(shows)):
            if is_green(shows[s, link]) != is_green(shows[0, link]):
                count += 1
                break
    return count


@leaf
def carry_over(pool: Table[Neighbour], samples: Table[Sample]) -> None:
    """After a switch, find in the new pool the events that the samples were about to play."""
    for k in range(SAMPLES):
        ahead, alike = 0, 0
        for other in range(SAMPLES):
            if samples[other].next == samples[k].next:
                ahead, alike = ahead + (other < k), alike + 1
        samples[k].neighbour, samples[k].rest = -1, (ahead + 0.5) / alike
        for i in range(len(pool) - 1):
            if pool[i].event == samples[k].next:
                samples[k].neighbour = i
                break
        samples[k].ends_s = np.nan


@leaf
def renew(
    arrays: LogArrays,
    n: int,
    learn_below: int,
    period_s: float,
    pool: Table[Neighbour],
    samples: Table[Sample],
    now_s: float,
    step_s: float,
    windows: Windows,
    room: tuple,  # from `Scratch.of`
) -> float:
    """Replace the samples that no longer fit event n. Returns the last time at which all of them hold."""
    log, scratch = EventLog(*arrays), Scratch(*room)
    events, shows, opened_s, closed = log.events, log.shows, scratch.opened_s, scratch.closed
    start_s = events[n].start_s
    new = scratch.new
    _stratify(pool, samples, now_s - start_s - 0.5 * step_s, scratch)
    for link in range(len(opened_s)):
        age_s = log.link_s[n, AGE, link]
        opened_s[link] = on_step(start_s - (0.0 if np.isnan(age_s) else age_s), now_s, step_s)
    switching = _switching_links(shows)
    holds_s = np.inf
    for k in range(SAMPLES):
        sample = samples[k]
        if new[k] or np.isnan(sample.ends_s):
            time_s = start_s + _length(pool, sample.neighbour, sample.rest)
            sample.ends_s = at_s = max(now_s, on_step(time_s, now_s, step_s))
            state, j = events[n].state, pool[sample.neighbour].event + 1
            repeats = False  # samples of one neighbour part ways after the present state
            for other in range(SAMPLES):
                repeats |= other != k and samples[other].next == j and (other < k or not new[other])
            begin_sample(shows[state], opened_s, k, windows)
            for link in range(len(closed)):
                closed[link] = 0
            unfilled = switching
            for played in range(MOST_STATES):
                unfilled -= write_switch(shows, state, events[j].state, at_s, closed, k, windows)
                state, clock_s = events[j].state, events[n].clock_s + time_s - start_s
                if repeats or j + 1 >= learn_below or np.isnan(events[j].length_s):
                    j, repeats = _draw_event(log, state, k, clock_s, period_s), False
                if played == 0:
                    sample.next = j
                time_s += replayed_length(events, log.states, j, clock_s, period_s)
                at_s, j = max(at_s + step_s, on_step(time_s, now_s, step_s)), j + 1
                if unfilled == 0 or at_s > sample.ends_s + HORIZON_S:
                    break
        holds_s = min(holds_s, sample.ends_s)
    return holds_s
