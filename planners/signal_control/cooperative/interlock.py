"""Keeping the turns of two very close signals from interlocking.

Those who wait for a gap to turn fill the short road from the other signal, and back up into that junction.
Once that happens both ways, each queue stands in the other's way, and no green can free either. It takes
less than a shortest green, so it cannot be watched for. Instead, the schedule counts on such a road only
while its turn has priority, and the two directions then take turns, as at a tight diamond interchange.
"""

from collections import defaultdict

import numpy as np

from planners.kernels.arrays import Bools, Ints
from planners.signal_control.survey import Survey
from planners.signals.lights import Colour
from planners.signals.timing import Changes, Programs

_CLOSE_M, _CLOSE_S = 50.0, 10.0  # from stop line to stop line: it fills within a shortest green

Road = tuple[int, ...]  # the links at its end


def tight_roads(survey: Survey, programs: Programs) -> dict[int, list[Road]]:
    """By controller, the roads from each signal that traffic has shown to be close both ways."""
    feeds, lanes = survey.feeds, survey.lanes
    between: dict[tuple[int, int], set[int]] = defaultdict(set)
    for lane, feed in np.argwhere(feeds["travel_s"] < _CLOSE_S * feeds["vehicles"]).tolist():
        between[programs.controller[feeds["link"][lane, feed]], lanes["controller"][lane]].add(lane)
    close = {ends: [*own] for ends, own in between.items() if lanes["sight_m"][[*own]].max() < _CLOSE_M}
    roads = defaultdict(list)
    for (start, end), own in sorted(close.items()):
        if start != end and (end, start) in close:
            roads[int(end)].append(tuple(sorted({*lanes["links"][own].ravel().tolist()} - {-1})))
    return roads


def may_fill(road: Road, programs: Programs, changes: Changes, c: int, is_open: Bools) -> tuple[Ints, Bools]:
    """The road's links, counted from the controller's first, and by interval and link: do not count on it.

    That is while a turn waits for gaps that has priority at another time. No link loses its only green.
    """
    links = np.array(road) - programs.first_link[c]
    waits = ((changes.shows[c][:, links] == Colour.GREEN_YIELD) & ~changes.serves[c][:, links]).any(axis=1)
    greens = np.flatnonzero(programs.adjustable[c])
    return links, np.outer(waits, is_open[np.ix_(greens[~waits[greens]], links)].any(axis=0))
