"""The colours of one phase, overlap or flashing yellow arrow, from whichever of its events a log has."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cosim.learning.event_codes import CLEARED, GREEN, GREEN_ENDS, OFF, RED, YELLOW
from planners.kernels.arrays import Bools, Ints

SAME_MS = 1000  # events this close may tell of one switch
LONGEST_YELLOW_MS = 30_000
GARBLED_FAULTS, GARBLED_MS = 5, 300_000  # so many faults, each so soon after the last, spoil all around them
_G, _Y, _R = b"Gyr"


class Colours(NamedTuple):
    letters: NDArray[np.uint8]  # from each of the junction's instants on
    doubtful: Bools  # an event is missing there
    clean_share: float  # of its cycles, from green to green, that lack no event
    lacks_yellow: bool  # the log does not say when its yellows end


def _covered(instants_ms: Ints, from_ms: Ints, until_ms: Ints) -> Bools:
    """Which instants lie in any of the spans, each of which holds its beginning and not its end."""
    depth = np.zeros(len(instants_ms) + 1, dtype=np.int64)
    np.add.at(depth, np.searchsorted(instants_ms, from_ms), 1)
    np.add.at(depth, np.searchsorted(instants_ms, until_ms), -1)
    return np.cumsum(depth)[:-1] > 0


def colours_of(at_ms: Ints, says: Ints, instants_ms: Ints, restarts_ms: Ints) -> Colours:
    """`says` holds what each of the group's events says. Nothing is inferred across a restart."""
    at_ms, says = _distinct(at_ms, says)
    part = np.searchsorted(restarts_ms, at_ms, "right")
    joined, lasted_ms, now, then = np.diff(part) == 0, np.diff(at_ms), says[:-1], says[1:]
    ends = np.count_nonzero((says == YELLOW) | (says == GREEN_ENDS))
    yellows = np.count_nonzero(says == YELLOW)
    logs_red, logs_cleared = (np.count_nonzero(says == step) > 0.5 * yellows for step in (RED, CLEARED))

    # Where the end of a yellow is not in the log, it counts as red: no planner may then bank on it.
    turns_red = np.r_[np.where(joined, (then == RED) | ((then == OFF) & (now == YELLOW)), logs_red), logs_red]
    letter = np.where(says == GREEN, _G, np.where((says <= YELLOW) & turns_red, _Y, _R))
    before = np.select([says <= YELLOW, says == RED], [_G, _Y], _R)

    follows = np.select(
        [then == OFF, now == OFF, now == GREEN, now == YELLOW, now == GREEN_ENDS, now == RED],
        [
            True,
            True,
            then <= YELLOW,
            (then == RED) | (not logs_red) & ((then == CLEARED) | (then == GREEN) & (not logs_cleared)),
            then != GREEN_ENDS,
            then > RED,
        ],
        then == GREEN,
    )
    broken = joined & (~follows | (letter[:-1] == _Y) & (lasted_ms > LONGEST_YELLOW_MS))
    doubtful = _covered(instants_ms, *_widened(at_ms[:-1][broken], at_ms[1:][broken]))

    part_now = np.searchsorted(restarts_ms, instants_ms, "right")
    last = np.searchsorted(at_ms, instants_ms, side="right") - 1
    following = np.minimum(last + 1, len(at_ms) - 1)
    seen, foreseen = (last >= 0) & (part[last] == part_now), part[following] == part_now
    letters = np.where(seen, letter[last], np.where(foreseen, before[following], _R))
    faults = np.diff(np.r_[0, np.cumsum(broken)][says == GREEN])
    return Colours(
        letters=letters.astype(np.uint8),
        doubtful=doubtful,
        clean_share=float(np.mean(faults == 0)) if len(faults) else 1.0,
        lacks_yellow=bool(yellows > 0.5 * ends and not (letter[:-1] == _Y).any()),
    )


def _widened(from_ms: Ints, until_ms: Ints) -> tuple[Ints, Ints]:
    """Faults come thick and fast where two logs overlie each other, as when clocks go back an hour.

    What lies between them may then follow in turn by chance, so it is in doubt too.
    """
    cluster = np.cumsum(from_ms - np.roll(until_ms, 1) > GARBLED_MS)
    margin_ms = GARBLED_MS * (np.bincount(cluster)[cluster] >= GARBLED_FAULTS)
    return from_ms - margin_ms, until_ms + margin_ms


def _distinct(at_ms: Ints, says: Ints) -> tuple[Ints, Ints]:
    """In order, and one event for each switch: 7 and 8 tell of the same one, as do 9 and 10."""
    order = np.lexsort((says, at_ms))
    at_ms, says = at_ms[order], says[order]
    for _ in range(2):  # a repeated row may stand between 7 and 8
        close = np.diff(at_ms) <= SAME_MS
        says[:-1][close & (says[:-1] == GREEN_ENDS) & (says[1:] == YELLOW)] = YELLOW
        new = np.r_[True, ~(close & (says[1:] == says[:-1]))]
        at_ms, says = at_ms[new], says[new]
    return at_ms, says
