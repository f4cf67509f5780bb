"""Analogues: the past events that resemble the present one, and how much each counts.

An analogue showed the same state. Its weight is exp(-sum of strength x distance) over five distances: the
states before, the ages of the greens, the ages of the reds, the lengths of the last greens, and the position
of the clock. The strengths are those that best forecast the controller's own past, each event left out in
turn, so a distance that tells nothing about this controller gets none. The arrays are those of `tape`.
"""

import numpy as np
from numba import njit

from planners.arrays import Floats, Ints
from planners.signals.clock import off_by
from planners.signals.tape import Table, is_green, varies

DISTANCES = 5
MOST_ANALOGUES = 200
HALF_LIFE = 30.0  # in events of one state: how fast the present run outweighs what came before

ANALOGUE = np.dtype(
    [
        ("event", "i8"),
        ("weight", "f8"),
        ("low_s", "f8"),  # it stands for lengths of the present state from here
        ("high_s", "f8"),  # to here; the last analogue stands for all longer ones, on this scale
    ]
)


@njit(cache=True)
def replayed_length(events: Table, states: Table, j: int, clock_s: float, period_s: float) -> float:
    """How long event j would last if it began at this position of the clock."""
    event = events[j]
    if not event.timed or np.isnan(clock_s):
        return event.length_s
    late_s = off_by(clock_s + event.length_s - events[j + 1].clock_s, period_s)
    return max(event.length_s - late_s, states[event.state].shortest_s)


@njit(cache=True)
def _outcome(events: Table, states: Table, shows: Ints, j: int, clock_s: float, period_s: float) -> float:
    """One number for how slowly things went from event j on: the links' mean wait for their next switch."""
    links = shows.shape[1]
    waiting = np.ones(links, np.bool_)
    left, time_s, total = links, 0.0, 0.0
    for i in range(j, j + 40):
        if np.isnan(events[i].length_s):
            time_s += 30.0
            break
        time_s += replayed_length(events, states, i, clock_s + time_s, period_s)
        if time_s > 120.0:
            break
        for link in range(links):
            if waiting[link] and is_green(shows[events[i + 1].state, link]) != is_green(
                shows[events[j].state, link]
            ):
                waiting[link] = False
                left -= 1
                total += np.sqrt(time_s)
        if left == 0:
            break
    return (total + left * np.sqrt(min(time_s, 120.0))) / links


@njit(cache=True)
def _gather(
    events: Table, states: Table, shows: Ints, n: int, most: int, period_s: float
) -> tuple[Ints, Floats]:
    """The latest analogues of event n, itself apart, and their outcomes."""
    found, outcomes_s = np.empty(most, np.int64), np.empty(most)
    count, j = 0, states[states[events[n].state].like].latest
    while j >= 0 and count < most:
        if j != n:
            found[count], outcomes_s[count] = (
                j,
                _outcome(events, states, shows, j, events[n].clock_s, period_s),
            )
            count += 1
        j = events[j].before
    return found[:count], outcomes_s[:count]


@njit(cache=True)
def order_of(values: Floats) -> Ints:
    """A stable argsort. On lists this short it is as fast as numpy's, and compiles seconds sooner."""
    order = np.arange(len(values))
    for i in range(1, len(values)):
        j = i
        while j > 0 and values[order[j - 1]] > values[i]:
            order[j] = order[j - 1]
            j -= 1
        order[j] = i
    return order


@njit(cache=True)
def _distances(events: Table, traits: Table, shows: Ints, n: int, found: Ints, period_s: float) -> Floats:
    """From event n to each analogue, as multiples of their mean. An unknown distance is an average one."""
    apart = np.zeros((DISTANCES, len(found)))
    for i, j in enumerate(found):
        for back in range(4):
            if not (events[n - back].follows and events[j - back].follows):
                break
            if events[n - back - 1].state != events[j - back - 1].state:
                apart[0, i] = 8.0 - 2.0 * back
                break
        for link in range(shows.shape[1]):
            kind = 1 if is_green(shows[events[n].state, link]) else 2
            for row, trait in ((kind, 0), (3, 1)):
                if not np.isnan(traits[n, trait, link]):
                    gap_s = abs(traits[n, trait, link] - traits[j, trait, link])
                    apart[row, i] += (gap_s if gap_s < 30.0 else 30.0) / shows.shape[1]
        apart[4, i] = abs(off_by(events[n].clock_s - events[j].clock_s, period_s))
    for row in range(DISTANCES):
        total, known = 0.0, 0
        for i in range(len(found)):
            if not np.isnan(apart[row, i]):
                total, known = total + apart[row, i], known + 1
        for i in range(len(found)):
            apart[row, i] = 1.0 if np.isnan(apart[row, i]) else apart[row, i] / (total / known + 0.2)
    return apart


@njit(cache=True)
def weigh(
    events: Table,
    traits: Table,
    states: Table,
    shows: Ints,
    n: int,
    first_live: int,
    strengths: Floats,
    period_s: float,
    pool: Table,
) -> int:
    """Fill `pool` with the analogues of event n, quickest outcome first. Returns how many there are."""
    found, outcomes_s = _gather(events, states, shows, n, MOST_ANALOGUES, period_s)
    count = len(found)
    apart = _distances(events, traits, shows, n, found, period_s)
    live = 0
    lengths_s, weights = np.empty(count), np.empty(count)
    for i, j in enumerate(found):
        lengths_s[i] = replayed_length(events, states, j, events[n].clock_s, period_s)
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
    by_length = order_of(lengths_s)
    half_s = np.zeros(count)
    for rank, i in enumerate(by_length):
        below_s = lengths_s[i] - lengths_s[by_length[rank - 1]] if rank > 0 else np.inf
        above_s = lengths_s[by_length[rank + 1]] - lengths_s[i] if rank < count - 1 else np.inf
        if min(below_s, above_s) > 0.05:
            half_s[i] = 0.5 * min(0.5 * (below_s + above_s), 2.0 * min(below_s, above_s), 0.5 * lengths_s[i])
    for rank, i in enumerate(order_of(outcomes_s)):
        entry = pool[rank]
        entry.event, entry.weight = found[i], weights[i]
        entry.low_s, entry.high_s = lengths_s[i] - half_s[i], lengths_s[i] + half_s[i]

    longest = by_length[-1]
    ties, tied_weight = 0, 0.0
    for i in range(count):
        if lengths_s[i] > lengths_s[longest] - 0.05:
            ties, tied_weight = ties + 1, tied_weight + weights[i]
    tail = pool[count]
    tail.event, tail.weight = found[longest], 0.5 * tied_weight / ties**2
    tail.low_s = lengths_s[longest] + half_s[longest]
    tail.high_s = tail.low_s + 2.0 + 0.3 * lengths_s[longest]
    return count + 1


@njit(cache=True)
def _crps(outcomes_s: Floats, weights: Floats, truth_s: float) -> float:
    """The continuous ranked probability score of a weighted, sorted sample."""
    total, below, score = 0.0, 0.0, 0.0
    for weight in weights:
        total += weight
    for i in range(len(weights)):
        share = weights[i] / total
        miss_s = outcomes_s[i] - truth_s
        score += 2.0 * share * miss_s * ((miss_s > 0.0) - below - 0.5 * share)
        below += share
    return score


@njit(cache=True)
def tune(
    events: Table, traits: Table, states: Table, shows: Ints, period_s: float, strengths: Floats
) -> float:
    """Choose the strengths, one after another, on a sample of these events. Returns the score they reach."""
    queries, most, levels = 160, 60, 6
    sizes, truths_s = np.zeros(queries, np.int64), np.zeros(queries)
    outcomes_s, weights = np.zeros((queries, most)), np.ones((queries, most))
    factors = np.ones((queries, DISTANCES, most))
    for q in range(min(queries, len(events))):
        n = q if len(events) <= queries else int((q * 0.6180339887 % 1.0) * len(events))
        if np.isnan(events[n].length_s) or states[events[n].state].count < 4:
            continue
        found, unsorted_s = _gather(events, states, shows, n, most, period_s)
        apart = _distances(events, traits, shows, n, found, period_s)
        sizes[q], truths_s[q] = len(found), _outcome(events, states, shows, n, np.nan, period_s)
        for rank, i in enumerate(order_of(unsorted_s)):
            outcomes_s[q, rank] = unsorted_s[i]
            for row in range(DISTANCES):
                factors[q, row, rank] = np.exp(-0.5 * min(apart[row, i], 8.0))

    strengths[:] = 0.0
    trial, best = np.empty(most), np.inf
    for _ in range(DISTANCES):
        scores = np.zeros((DISTANCES, levels))  # level 0 leaves it out; then strengths 0.5, 1, 2, 4, 8
        for row in range(DISTANCES):
            for q in range(queries if strengths[row] == 0.0 else 0):
                size = sizes[q]
                for i in range(size):
                    trial[i] = weights[q, i]
                for level in range(levels):
                    scores[row, level] += _crps(outcomes_s[q, :size], trial[:size], truths_s[q])
                    for i in range(size):
                        step = factors[q, row, i] if level == 0 else trial[i] / weights[q, i]
                        trial[i] *= step
        chosen, chosen_level, least = -1, 0, np.inf
        for row in range(DISTANCES):
            if strengths[row] == 0.0:
                best = scores[row, 0]
                for level in range(1, levels):
                    priced = scores[row, level] * (1.0 + 0.01 * level)  # sharpness must earn its keep
                    if priced < min(least, best):
                        chosen, chosen_level, least = row, level, priced
        if chosen < 0:
            break
        strengths[chosen], best = 2.0 ** (chosen_level - 2), scores[chosen, chosen_level]
        for q in range(queries):
            for i in range(sizes[q]):
                weights[q, i] *= factors[q, chosen, i] ** (2.0 * strengths[chosen])
    return best
