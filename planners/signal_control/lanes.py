"""The lanes that end at the driven stop lines, and the greens that let each of them go."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from planners.contract.junctions import Junctions
from planners.contract.senses import Queues
from planners.kernels.arrays import Bools, Ints
from planners.signals.event_log import are_green
from planners.signals.timing import Programs

WAYS = 8  # from one lane
_Kept = TypeVar("_Kept")


class StopLanes(NamedTuple):
    """A row for each lane, by controller. The place where people wait to cross is a lane too."""

    lane_of: Ints  # by network-wide lane number: its row, or -1
    controller: Ints
    links: Ints  # shape (lanes, WAYS), padded with -1
    opens: Bools  # by phase: a green that lets all of the lane go or, if it has no such green, some of it

    def of(self, seen: Queues) -> Ints:
        """The row of each vehicle's lane, or -1."""
        return self.lane_of[np.minimum(seen.stop_lane, len(self.lane_of) - 1)]

    def people(self, junctions: Junctions) -> Ints:
        """By lane, those who wait to cross."""
        if junctions.waiting_to_cross is None:
            return np.zeros(len(self.links), np.int64)
        return np.where(self.links >= 0, junctions.waiting_to_cross[self.links], 0).sum(axis=1)


def stop_lanes(programs: Programs) -> StopLanes:
    links_of: dict[tuple[int, int], list[int]] = {}
    for link, lane in np.unique(programs.movements[:, :2], axis=0).tolist():
        links_of.setdefault((programs.controller[link], lane), []).append(link)
    lane_of = np.full(programs.movements[:, 1].max(initial=0) + 2, -1)  # the last is for all others
    links = np.full((len(links_of), WAYS), -1)
    opens = np.zeros((len(links_of), programs.colour.shape[1]), np.bool_)
    for row, ((c, lane), own) in enumerate(sorted(links_of.items())):
        lane_of[lane], links[row, : len(own)] = row, own[:WAYS]
        green = are_green(programs.colour[own]) & programs.adjustable[c]
        green = green[green.any(axis=1)]
        opens[row] = green.any(axis=0) & (green.all(axis=0) | ~green.all(axis=0).any())
    return StopLanes(lane_of, programs.controller[links[:, 0]], links, opens)


def detected(junctions: Junctions) -> Queues:
    """A user's planner that asks one of ours may have declared only `roadside`."""
    return junctions.detectors or junctions.roadside


def of_this_run(planner: object, junctions: Junctions, begin: Callable[[Programs], _Kept]) -> _Kept:
    """What a planner with frozen settings remembers. It begins anew with each run."""
    programs, kept = vars(planner).get("_run", (None, None))
    if programs is not junctions.programs:
        _, kept = vars(planner)["_run"] = junctions.programs, begin(junctions.programs)
    return kept
