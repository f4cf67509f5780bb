"""Weighted nearest neighbours: the past events that resemble the present one, and how much each counts.

A neighbour j of event n showed the same state. Its weight is exp(-Σ_r strength_r distance_r(n, j)), over the
five distances below. `tune` forecasts past events from the others, and gives each distance the strength at
which the links' waits for their next switch come out best. One that tells nothing about a controller gets 0.
"""

from typing import NamedTuple

import numpy as np

from planners.kernels.arrays import Floats, Ints
from planners.kernels.jit import inner_leaf, leaf
from planners.kernels.records import Record, Table
from planners.signals.coordination import off_by
from planners.signals.event_log import AGE, LAST_GREEN, Event, EventLog, LogArrays, State, is_green

DISTANCES = 5
STATES_BEFORE, GREEN_AGES, RED_AGES, LAST_GREENS, CLOCK = range(DISTANCES)
MOST_NEIGHBOURS = 100
LONGEST_WAIT_S = 120.0
QUERIES, QUERY_NEIGHBOURS = 160, 60  # events that `tune` forecasts, and neighbours for each
LEVELS = 6  # of strength: 0, 0.5, 1, 2, 4, 8
HALF_LIFE = 30.0  # in events of one state: how fast the present run outweighs what came before


class Neighbour(Record):
    event: int
    weight: float
    low_s: float  # it stands for lengths of the present state from here
    high_s: float  # to here; the last neighbour stands for all longer ones, on this scale


@inner_leaf
def replayed_length(
    events: Table[Event], states: Table[State], j: int, clock_s: float, period_s: float
) -> float:
    """How long event j would last if it began at this position of the clock."""
    event = events[j]
    if not event.timed or np.isnan(clock_s):
        return event.length_s
    late_s = off_by(clock_s + event.length_s - events[j + 1].clock_s, period_s)
    return max(event.length_s - late_s, states[event.state].shortest_s)


@inner_leaf
def waits_from(log: EventLog, j: int, clock_s: float, period_s: float, waits: Floats) -> None:
    """The root of each link's wait for its next switch, from the start of event j: near ones count most."""
    events, states, shows = log.events, log.states, log.shows
    for link in range(len(waits)):
        waits[link] = np.nan
    left, time_s = len(waits), 0.0
    for i in range(j, j + 40):
        if np.isnan(events[i].length_s):
            time_s += 0.25 * LONGEST_WAIT_S
            break
        time_s += replayed_length(events, states, i, clock_s + time_s, period_s)
        if time_s > LONGEST_WAIT_S:
            break
        now, then = events[j].state, events[i + 1].state
        for link in range(len(waits)):
            if np.isnan(waits[link]) and is_green(shows[now, link]) != is_green(shows[then, link]):
                waits[link], left = np.sqrt(time_s), left - 1
        if left == 0:
            return
    for link in range(len(waits)):
        if np.isnan(waits[link]):
            waits[link] = np.sqrt(min(time_s, LONGEST_WAIT_S))


@inner_leaf
def gather(log: EventLog, n: int, found: Ints) -> int:
    """Fill `found` with the latest neighbours of event n, itself apart. Returns how many there are."""
    count, j = 0, log.states[log.states[log.events[n].state].similar].latest
    while j >= 0 and count < len(found):
        if j != n:
            found[count] = j
            count += 1
        j = log.events[j].before
    return count


@inner_leaf
def order_of(values: Floats, order: Ints) -> None:
    """A stable argsort, into the start of `order`. Numpy's would take seconds to compile."""
    for i in range(len(values)):
        j = i
        while j > 0 and values[order[j - 1]] > values[i]:
            order[j] = order[j - 1]
            j -= 1
        order[j] = i


@inner_leaf
def distances(log: EventLog, n: int, found: Ints, period_s: float, wanted: Floats, apart: Floats) -> None:
    """From event n to each neighbour, as multiples of their mean. Only the wanted ones are measured."""
    events, shows = log.events, log.shows
    share = 1.0 / shows.shape[1]
    for i in range(len(found)):
        j = found[i]
        for row in range(DISTANCES):
            apart[row, i] = 0.0
        for back in range(4 if wanted[STATES_BEFORE] > 0.0 else 0):
            if not (events[n - back].follows and events[j - back].follows):
                break
            if events[n - back - 1].state != events[j - back - 1].state:
                apart[STATES_BEFORE, i] = 8.0 - 2.0 * back
                break
        if wanted[CLOCK] > 0.0:
            apart[CLOCK, i] = abs(off_by(events[n].clock_s - events[j].clock_s, period_s))
    for link in range(shows.shape[1]):
        ages = GREEN_AGES if is_green(shows[events[n].state, link]) else RED_AGES
        for row, column in ((ages, AGE), (LAST_GREENS, LAST_GREEN)):
            present_s = log.link_s[n, column, link]
            if wanted[row] > 0.0 and not np.isnan(present_s):
                for i in range(len(found)):
                    gap_s = abs(present_s - log.link_s[found[i], column, link])
                    apart[row, i] += (gap_s if gap_s < 30.0 else 30.0) * share
    for row in range(DISTANCES):
        if wanted[row] == 0.0:
            continue
        total, known = 0.0, 0
        for i in range(len(found)):
            if not np.isnan(apart[row, i]):
                total, known = total + apart[row, i], known + 1
        for i in range(len(found)):
            apart[row, i] = 1.0 if np.isnan(apart[row, i]) else apart[row, i] / (total / known + 0.2)


def weigh(
    arrays: LogArrays, n: int, first_live: int, strengths: Floats, period_s: float, pool: Table[Neighbour]
) -> int:
    """Fill `pool` with the neighbours of event n, quickest outcome first. Returns how many there are."""
    rows, figures = np.empty((2, MOST_NEIGHBOURS), np.int64), np.empty((4 + DISTANCES, MOST_NEIGHBOURS))
    return _weigh(
        arrays, n, first_live, strengths, period_s, pool, rows, figures, np.empty(arrays[2].shape[1])
    )


@leaf
def _weigh(
    arrays: LogArrays,
    n: int,
    first_live: int,
    strengths: Floats,
    period_s: float,
    pool: Table[Neighbour],
    rows: Ints,  # these three are scratch
    figures: Floats,
    waits: Floats,
) -> int:
    log = EventLog(*arrays)
    events, found = log.events, rows[0][: gather(log, n, rows[0])]
    count, live, apart = len(found), 0, figures[4:]
    lengths_s, weights, outcomes, half_s = figures[0], figures[1], figures[2], figures[3]
    distances(log, n, found, period_s, strengths, apart)
    for i in range(count):
        j = found[i]
        lengths_s[i] = replayed_length(events, log.states, j, events[n].clock_s, period_s)
        outcomes[i] = events[j].outcome
        if np.isnan(outcomes[i]) or not np.isnan(period_s):
            waits_from(log, j, events[n].clock_s, period_s, waits)
            outcomes[i] = 0.0
            for wait in waits:
                outcomes[i] += wait
            settled = j < first_live or events[n].start_s > events[j].start_s + LONGEST_WAIT_S
            if np.isnan(period_s) and settled:
                events[j].outcome = outcomes[i]
        unlike = 0.0
        for row in range(DISTANCES):
            unlike += strengths[row] * apart[row, i]
        weights[i] = np.exp(-min(unlike, 200.0))
        if j >= first_live:
            weights[i] *= 0.5 ** (live / HALF_LIFE)
            live += 1
        else:
            weights[i] *= 0.5 ** (2.0 * live / HALF_LIFE) * min(1.0, HALF_LIFE / (count - live))

    # A length that came up once stands for those around it. One that came up again is a limit, and is exact.
    by_length = by_outcome = rows[1]
    order_of(lengths_s[:count], by_length)
    longest = by_length[count - 1]
    for rank in range(count):
        i = by_length[rank]
        half_s[i] = 0.0
        below_s = lengths_s[i] - lengths_s[by_length[rank - 1]] if rank > 0 else np.inf
        above_s = lengths_s[by_length[rank + 1]] - lengths_s[i] if rank < count - 1 else np.inf
        if min(below_s, above_s) > 0.05:
            half_s[i] = 0.5 * min(0.5 * (below_s + above_s), 2.0 * min(below_s, above_s), 0.5 * lengths_s[i])
    order_of(outcomes[:count], by_outcome)
    for rank in range(count):
        entry, i = pool[rank], by_outcome[rank]
        entry.event, entry.weight = found[i], weights[i]
        entry.low_s, entry.high_s = lengths_s[i] - half_s[i], lengths_s[i] + half_s[i]

    ties, tied_weight = 0, 0.0
    for i in range(count):
        if lengths_s[i] > lengths_s[longest] - 0.05:
            ties, tied_weight = ties + 1, tied_weight + weights[i]
    tail = pool[count]
    tail.event, tail.weight = found[longest], 0.5 * tied_weight / ties**2
    tail.low_s = lengths_s[longest] + half_s[longest]
    tail.high_s = tail.low_s + 2.0 + 0.3 * lengths_s[longest]
    return count + 1


@inner_leaf
def _score(misses: Floats, order: Ints, weights: Floats) -> float:
    """The continuous ranked probability score, summed over links. `misses` are sorted by `order`."""
    total, score = 0.0, 0.0
    for weight in weights:
        total += weight
    for link in range(len(misses)):
        below = 0.0
        for rank in range(len(weights)):
            weight, miss = weights[order[link, rank]], misses[link, rank]
            score += 2.0 * weight * miss * (total * (miss > 0.0) - below - 0.5 * weight)
            below += weight
    return score / total**2 if total > 0.0 else 0.0


class _Queries(NamedTuple):
    """Past events, each with the neighbours from which it is forecast."""

    sizes: Ints  # (QUERIES,) how many neighbours
    misses: Floats  # (QUERIES, links, QUERY_NEIGHBOURS), rising along the last
    order: Ints  # which neighbour each miss is of
    factors: Floats  # (QUERIES, DISTANCES, QUERY_NEIGHBOURS), on a weight, at strength 0.5


@leaf
def _ask(
    queries: _Queries, log: EventLog, links: Ints, period_s: float, wanted: Floats, rows: Ints, waits: Floats
) -> None:
    """`rows` and `waits` are scratch. The last row of `waits` takes the truth."""
    events, truths = log.events, waits[-1]
    for q in range(min(QUERIES, len(events))):
        n = q if len(events) <= QUERIES else int((q * 0.6180339887 % 1.0) * len(events))
        if np.isnan(events[n].length_s) or log.states[events[n].state].count < 4:
            continue
        found, factors = rows[: gather(log, n, rows)], queries.factors[q]
        count = queries.sizes[q] = len(found)
        for i in range(count):
            waits_from(log, found[i], events[n].clock_s, period_s, waits[i])
        waits_from(log, n, np.nan, period_s, truths)
        for place in range(len(links)):
            link, misses, order = links[place], queries.misses[q, place], queries.order[q, place]
            for i in range(count):
                misses[i] = waits[i, link]
            order_of(misses[:count], order)
            for rank in range(count):
                misses[rank] = waits[order[rank], link] - truths[link]
        distances(log, n, found, period_s, wanted, factors)
        for row in range(DISTANCES):
            for i in range(count):
                factors[row, i] = np.exp(-0.5 * min(factors[row, i], 8.0))


@leaf
def _try(queries: _Queries, weights: Floats, row: int, level: int, trial: Floats) -> float:
    """The score if a distance gets a level of strength. `trial` takes the weights that this gives."""
    score = 0.0
    for q in range(QUERIES):
        for i in range(queries.sizes[q]):
            factor = queries.factors[q, row, i] if level else 1.0
            for _ in range(level - 1):
                factor *= factor
            trial[q, i] = weights[q, i] * factor
        score += _score(queries.misses[q], queries.order[q], trial[q][: queries.sizes[q]])
    return score


def tune(log: EventLog, links: Ints, period_s: float, strengths: Floats) -> float:
    """Choose the strengths, the most telling first, for these links. Returns the score that they reach."""
    shape = QUERIES, len(links), QUERY_NEIGHBOURS
    factors = np.empty((QUERIES, DISTANCES, QUERY_NEIGHBOURS))
    queries = _Queries(np.zeros(QUERIES, np.int64), np.empty(shape), np.empty(shape, np.int64), factors)
    rows, waits = np.empty(QUERY_NEIGHBOURS, np.int64), np.empty((QUERY_NEIGHBOURS + 1, log.shows.shape[1]))
    _ask(queries, log, links, period_s, np.ones(DISTANCES), rows, waits)

    strengths[:] = 0.0
    weights, trial = np.ones((2, QUERIES, QUERY_NEIGHBOURS))
    best = _try(queries, weights, 0, 0, trial)
    for _ in range(3):
        chosen, chosen_level, least = -1, 0, best
        for row in np.flatnonzero(strengths == 0.0).tolist():
            last = best
            for level in range(1, LEVELS):
                score = _try(queries, weights, row, level, trial)
                priced = score * (1.0 + 0.005 * level)  # a higher strength must gain more
                if priced < least:
                    chosen, chosen_level, least = row, level, priced
                if score >= last:
                    break
                last = score
        if chosen < 0:
            break
        strengths[chosen], best = (
            2.0 ** (chosen_level - 2),
            _try(queries, weights, chosen, chosen_level, weights),
        )
    return best
