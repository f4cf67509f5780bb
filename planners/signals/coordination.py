"""The coordination clock: a fixed cycle that forces some greens to end, whenever they began.

Nobody tells us of it. Its period shows in the past ends of one link's green, the *marker*, and its position
is read from the marker's latest ends, so it needs no time of day and follows a change of offset.
"""

from typing import NamedTuple

import numpy as np

from planners.kernels.arrays import Floats, Ints
from planners.kernels.jit import inner_leaf, leaf
from planners.kernels.records import Table
from planners.signals.event_log import Event, EventLog, LogArrays, are_green, is_green, varies

TOLERANCE_S = 0.35
VOTERS = 6  # ends of the marker's green that vote on the clock's position
PERIODS_S = (20.0, 400.0)


class Clock(NamedTuple):
    period_s: float
    marker: int


NO_CLOCK = Clock(np.nan, -1)


@inner_leaf
def off_by(time_s: float, period_s: float) -> float:
    """The signed distance from the nearest multiple of the period."""
    return time_s - period_s * np.rint(time_s / period_s)


def candidates(events: Table[Event], shows: Ints, links: Ints) -> list[Clock]:
    """The few links whose greens keep best to a period over several cycles."""
    green = are_green(shows)[events["state"]]
    ended = green[:-1] & ~green[1:] & events["follows"][1:, None]
    stretch = np.cumsum(~events["follows"])[1:]
    ranked = []
    for link in links.tolist():
        period_s, share = _find_period(events["start_s"][1:][ended[:, link]], stretch[ended[:, link]])
        if share > 0.1:
            ranked.append((share, Clock(period_s, link)))
    return [found for _, found in sorted(ranked, reverse=True)[:3]]


@leaf
def _find_period(ends_s: Floats, stretch: Ints) -> tuple[float, float]:
    """The commonest interval of late, and the share of ends that keep to it three ends later.

    A free signal may repeat an interval too, but does not make up for a longer one.
    """
    first = max(1, len(ends_s) - 100)
    period_s, most = np.nan, 3
    for i in range(first, len(ends_s)):
        interval_s = ends_s[i] - ends_s[i - 1]
        if stretch[i] == stretch[i - 1] and PERIODS_S[0] <= interval_s <= PERIODS_S[1]:
            votes, total_s = 0, 0.0
            for j in range(first, len(ends_s)):
                if abs(ends_s[j] - ends_s[j - 1] - interval_s) < TOLERANCE_S:
                    votes, total_s = votes + 1, total_s + ends_s[j] - ends_s[j - 1]
            if votes > most:
                period_s, most = np.rint(10.0 * total_s / votes) / 10.0, votes
    pairs, next_kept, later_kept = 0, 0, 0
    for i in range(first + 2, len(ends_s)):
        if stretch[i] == stretch[i - 3]:
            pairs += 1
            next_kept += abs(off_by(ends_s[i] - ends_s[i - 1], period_s)) < TOLERANCE_S
            later_kept += abs(off_by(ends_s[i] - ends_s[i - 3], period_s)) < TOLERANCE_S
    if pairs < 4 or later_kept < 0.4 * next_kept:
        return np.nan, 0.0
    return period_s, later_kept / (pairs + 2)


@inner_leaf
def _position(log: EventLog, n: int, period_s: float, marker: int, ages_s: Floats) -> float:
    """Where the clock stood at the start of event n, by the vote of the marker's last ends."""
    events, shows = log.events, log.shows
    found, j = 0, n
    while found < VOTERS and events[j].follows and n - j < 300:
        if is_green(shows[events[j - 1].state, marker]) and not is_green(shows[events[j].state, marker]):
            ages_s[found] = events[n].start_s - events[j].start_s
            found += 1
        j -= 1
    position_s, most = np.nan, 0.0
    for a in range(found):
        votes = 0.0
        for b in range(found):
            if abs(off_by(ages_s[a] - ages_s[b], period_s)) < TOLERANCE_S:
                votes += 0.8**b
        if votes > most:
            position_s, most = ages_s[a] % period_s, votes
    return position_s


@inner_leaf
def _is_timed(log: EventLog, n: int, count: int, period_s: float) -> bool:
    """Whether event n ended a green at a position of the clock where that green often ends."""
    if log.events[n].closes < 0 or not varies(log.states, log.events[n].state):
        return False
    events, alike, ends = log.events, 0, 0
    for j in range(max(0, n - 400), min(count - 1, n + 400)):
        if events[j].closes == events[n].closes:
            ends += 1
            alike += abs(off_by(events[j + 1].clock_s - events[n + 1].clock_s, period_s)) < TOLERANCE_S
    return alike >= max(3.0, 0.15 * ends)


def set_clock(arrays: LogArrays, first: int, count: int, period_s: float, marker: int) -> None:
    """Fill in `clock_s` from event `first` on, and `timed` for the events that these ended."""
    if marker >= 0:
        _set_clock(arrays, first, count, period_s, marker, np.empty(VOTERS))
    else:
        events = arrays[0]
        events["clock_s"][first:count], events["timed"][max(0, first - 1) : max(0, count - 1)] = np.nan, False


@leaf
def _set_clock(
    arrays: LogArrays, first: int, count: int, period_s: float, marker: int, scratch: Floats
) -> None:
    log = EventLog(*arrays)
    for n in range(first, count):
        log.events[n].clock_s = _position(log, n, period_s, marker, scratch)
    for n in range(max(0, first - 1), count - 1):
        log.events[n].timed = _is_timed(log, n, count, period_s)
