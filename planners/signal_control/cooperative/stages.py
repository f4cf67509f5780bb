"""A controller's greens and the changes between them, in the form that the search needs."""

from collections.abc import Iterable

import numpy as np

from planners.kernels.arrays import Bools, Floats, Ints
from planners.signal_control.cooperative.interlock import Road, may_fill
from planners.signal_control.cooperative.schedule import AFTER, BEFORE, BETWEEN, Stages
from planners.signals.event_log import are_green
from planners.signals.lights import Colour
from planners.signals.timing import Changes, Programs


def _windows_s(is_open: Bools, starts_s: Floats) -> Floats:
    """By link, as in `Stages`. `is_open` has a row for the old green, each interval and the new green."""
    windows_s = np.full((is_open.shape[1], 3, 2), -np.inf)
    edges_s = np.array([-np.inf, *starts_s, np.inf])
    for link, column in enumerate(is_open.T):
        for opens_s, closes_s in edges_s[
            np.flatnonzero(np.diff(column, prepend=False, append=False))
        ].reshape(-1, 2):
            window = AFTER if closes_s == np.inf else BEFORE if opens_s == -np.inf else BETWEEN
            windows_s[link, window] = opens_s, closes_s
    return windows_s


def stages_of(
    programs: Programs, changes: Changes, c: int, tight: Iterable[Road] = ()
) -> tuple[Ints, Stages]:
    """The phase of each green, and the greens."""
    phases, links = np.flatnonzero(programs.adjustable[c]), programs.end_link[c] - programs.first_link[c]
    count, number = len(phases), changes.number[c][np.ix_(phases, phases)]
    shows = changes.shows[c, :, :links]
    is_open = are_green(shows) | (shows == Colour.NONE)
    for road in tight:
        own, fills = may_fill(road, programs, changes, c, is_open)
        is_open[:, own] &= ~fills
    change_s = np.where(number >= 0, changes.length_s[number], np.inf)
    window_s = np.full((count, count, links, 3, 2), -np.inf)
    for old, new in np.argwhere(number >= 0):
        path = changes.path[number[old, new]]
        path = path[path >= 0]
        starts_s = np.cumsum([0.0, *changes.interval_s[c, path[:-1]]])
        window_s[old, new] = _windows_s(is_open[[phases[old], *path]], starts_s)
    # A safety time that began in the change before may hold the green's end back.
    since_s = np.nan_to_num(changes.at_s[number], nan=-np.inf) - changes.length_s[number][:, :, None]
    held_s = (since_s[:, :, None] + changes.hold_s[number][None]).max(axis=3)
    min_s = np.where(number[None] >= 0, np.maximum(held_s, programs.min_s[c, phases][:, None]), np.inf)
    min_s[:, np.arange(count), np.arange(count)] = min_s.min(axis=2)  # before whichever is soonest
    return phases, Stages(
        following=np.searchsorted(phases, changes.following[c, phases]),
        change_s=change_s,
        window_s=window_s,
        min_s=min_s,
        max_s=programs.max_s[c, phases],
        is_open=is_open[phases],
        is_free=bool((number >= 0).sum() >= count * (count - 1)),
    )
