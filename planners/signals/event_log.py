"""The arrays in which a controller's past is kept, and the kernels that write them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planners.kernels.arrays import Bools, Ints
from planners.kernels.jit import inner_leaf, leaf
from planners.kernels.records import Record, Table
from planners.signals.lights import Colour

_GREEN, YIELDING = int(Colour.GREEN), int(Colour.GREEN_YIELD)
# At the start of an event: how long a link had been green (or not green), and how long its last green lasted.
AGE, LAST_GREEN = range(2)


class Event(Record):
    """One time that a state came up."""

    state: int
    start_s: float  # only differences within a stretch mean anything
    length_s: float  # NaN unless it was seen whole and event n + 1 followed it
    follows: bool  # it came straight after event n - 1
    before: int  # the last event of this state to learn from; -1 if there is none
    closes: int  # the first link whose green ended with it; -1 if none did
    clock_s: float  # where the coordination clock stood at its start; NaN without a clock
    outcome: float  # how slowly things went on from it, kept once that is settled; else NaN
    timed: bool  # it was ended by that clock


class State(Record):
    count: int  # events to learn from
    latest: int = -1  # the last of them
    similar: int = -1  # the state to learn from: itself, or the most similar one if it has no events
    shortest_s: float = np.inf
    longest_s: float


class EventLog(NamedTuple):
    events: Table[Event]  # oldest first
    states: Table[State]  # each distinct one
    shows: Ints  # (states, links): the `Colour`
    link_s: NDArray[np.float32]  # (events, AGE or LAST_GREEN, links); NaN if unknown


# `log[:]`, for the calls of every step: a plain tuple crosses into a kernel faster than a named one.
LogArrays = tuple[Table[Event], Table[State], Ints, NDArray[np.float32]]


def are_green(shows: Ints) -> Bools:
    return (shows == _GREEN) | (shows == YIELDING)


def distinct_links(shows: Ints) -> Ints:
    """One link of each group that is always green together."""
    groups = {column.tobytes(): link for link, column in reversed(list(enumerate(are_green(shows).T)))}
    return np.array(sorted(groups.values()), dtype=np.int64)


@inner_leaf
def is_green(colour: int) -> bool:
    return (colour == _GREEN) | (colour == YIELDING)


@inner_leaf
def varies(states: Table[State], s: int) -> bool:
    """Whether the state's length is open, as a green's is and a yellow's is not."""
    return states[s].longest_s - states[s].shortest_s > 0.45


@leaf
def admit(events: Table[Event], states: Table[State], n: int) -> None:
    """Make a complete event one to learn from."""
    event = events[n]
    state = states[event.state]
    event.before = state.latest
    state.latest = n
    state.similar = event.state
    state.count += 1
    state.shortest_s = min(state.shortest_s, event.length_s)
    state.longest_s = max(state.longest_s, event.length_s)


@leaf
def write(arrays: LogArrays, n: int, s: int, start_s: float, follows: bool) -> None:
    """Begin event n, which completes the one before it if it follows that."""
    log = EventLog(*arrays)
    event = log.events[n]
    event.state, event.start_s, event.follows = s, start_s, follows
    event.length_s, event.clock_s, event.outcome = np.nan, np.nan, np.nan
    event.before, event.closes, event.timed = -1, -1, False
    if not follows:
        for link in range(log.shows.shape[1]):
            log.link_s[n, AGE, link] = log.link_s[n, LAST_GREEN, link] = np.nan
        return
    last = log.events[n - 1]
    passed_s = start_s - last.start_s
    if last.follows:
        last.length_s = passed_s
    last.closes = -1
    for link in range(log.shows.shape[1] - 1, -1, -1):
        was_green = is_green(log.shows[last.state, link])
        age_s = log.link_s[n - 1, AGE, link] + passed_s
        changed = was_green != is_green(log.shows[s, link])
        log.link_s[n, AGE, link] = 0.0 if changed else age_s
        log.link_s[n, LAST_GREEN, link] = log.link_s[n - 1, LAST_GREEN, link]
        if changed and was_green:
            log.link_s[n, LAST_GREEN, link], last.closes = age_s, link


@leaf
def write_all(arrays: LogArrays, rows: Table[Event], learn_below: int) -> None:
    """Write the log afresh from the state, start and `follows` of these rows."""
    log = EventLog(*arrays)
    for n in range(len(rows)):
        write(arrays, n, rows[n].state, rows[n].start_s, rows[n].follows)
        if 0 < n < learn_below and not np.isnan(log.events[n - 1].length_s):
            admit(log.events, log.states, n - 1)


@leaf
def find_similar(states: Table[State], shows: Ints) -> None:
    """Give each state that has never been seen whole the most similar one that has."""
    for s in range(len(states)):
        if states[s].count > 0:
            continue
        least = np.inf
        for other in range(len(states)):
            if states[other].count > 0:
                distance = 0.5 / states[other].count
                for link in range(shows.shape[1]):
                    a, b = shows[s, link], shows[other, link]
                    if a != b:
                        distance += 0.01 if is_green(a) and is_green(b) else 1.0
                        distance += 1.0 if is_green(a) != is_green(b) else 0.0
                if distance < least:
                    least, states[s].similar = distance, other
