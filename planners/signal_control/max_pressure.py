"""Max-pressure control, as Varaiya (2013) defines it.

A movement's weight is its queue, less the queues that its vehicles will join at the next signal, each by the
share that goes there. A green's pressure is the sum of weight × saturation flow over the movements that it
serves, and the green of most pressure is shown. Shares and flows are measured during the run.
"""

from dataclasses import dataclass

import numpy as np

from planners.contract.junctions import Junctions, Switches
from planners.contract.senses import Queues
from planners.kernels.arrays import Bools, Floats, Ints
from planners.kernels.jit import kernel
from planners.settings import require_physical, setting
from planners.signal_control.highest import HighestFirst
from planners.signal_control.lanes import WAYS, StopLanes, detected, of_this_run, stop_lanes
from planners.signal_control.survey import Survey, Surveyor, headway_s
from planners.signals.event_log import is_green
from planners.signals.timing import Programs


@kernel
def _pressures(survey: Survey, programs: Programs, opens: Bools, counts: Ints) -> Floats:
    """By controller and phase. `counts` are by lane, and are split as the lane's traffic has turned."""
    queues, beyond = np.zeros((len(counts), WAYS)), np.zeros(len(survey.links))
    for number, lane in enumerate(survey.lanes):
        took = (lane.took + 1.0) * (lane.links >= 0)
        queues[number] = counts[number] * took / took.sum()
        for feed in survey.feeds[number]:
            if feed.vehicles > 0:
                share = min(feed.vehicles / survey.links[feed.link].crossings, 1.0)
                beyond[feed.link] += share * (queues[number] * took).sum() / took.sum()
    total = np.zeros(programs.adjustable.shape)
    for number, lane in enumerate(survey.lanes):
        for way, link in enumerate(lane.links):
            for phase in range(opens.shape[1] if link >= 0 else 0):
                if opens[number, phase] and is_green(programs.colour[link, phase]):
                    weight = max(queues[number, way] - beyond[link], 0.0)
                    total[lane.controller, phase] += weight / headway_s(survey, number, link, phase)
    return total


def _begin(programs: Programs) -> tuple[StopLanes, Surveyor, HighestFirst]:
    return stop_lanes(programs), Surveyor(programs), HighestFirst(len(programs.phases))


def _counts(lanes: StopLanes, seen: Queues, junctions: Junctions) -> Ints:
    lane = lanes.of(seen)
    return np.bincount(lane[lane >= 0], minlength=len(lanes.links)) + lanes.people(junctions)


@dataclass(frozen=True, kw_only=True)
class MaxPressure:
    """The research baseline: show the green with the most vehicles before its lines, less those beyond."""

    senses = frozenset({"detectors", "pedestrians"})

    interval_s: float = setting(10.0, "time between decisions")

    def __post_init__(self) -> None:
        require_physical(self, "interval_s")

    def switch(self, junctions: Junctions) -> Switches:
        (lanes, surveyor, chooser), seen = of_this_run(self, junctions, _begin), detected(junctions)
        surveyor.update(junctions, seen)
        if (due := chooser.are_due(junctions, self.interval_s)).any():
            counts = _counts(lanes, seen, junctions)
            chooser.decide(
                junctions, due, _pressures(surveyor.survey, junctions.programs, lanes.opens, counts)
            )
        return chooser.switches(junctions)
