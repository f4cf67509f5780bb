"""The rule that the RESCO benchmark (Ault and Sharon, 2021) calls greedy, or max-wave."""

from dataclasses import dataclass

import numpy as np

from planners.contract.junctions import Junctions, Switches
from planners.settings import require_physical, setting
from planners.signal_control.highest import HighestFirst
from planners.signal_control.lanes import StopLanes, detected, of_this_run, stop_lanes
from planners.signals.timing import Programs


def _begin(programs: Programs) -> tuple[StopLanes, HighestFirst]:
    return stop_lanes(programs), HighestFirst(len(programs.phases))


@dataclass(frozen=True, kw_only=True)
class Greedy:
    """A rule of a few lines: show the green whose lanes have the most vehicles near the stop line."""

    senses = frozenset({"detectors", "pedestrians"})

    interval_s: float = setting(5.0, "time between decisions")
    near_m: float = setting(50.0, "how far from the stop line vehicles count")

    def __post_init__(self) -> None:
        require_physical(self, "interval_s", "near_m")

    def switch(self, junctions: Junctions) -> Switches:
        lanes, chooser = of_this_run(self, junctions, _begin)
        if (due := chooser.are_due(junctions, self.interval_s)).any():
            seen = detected(junctions)
            near = lanes.of(seen)[seen.distance_m < self.near_m]
            counts = np.bincount(near[near >= 0], minlength=len(lanes.links)) + lanes.people(junctions)
            score = np.zeros(junctions.programs.adjustable.shape)
            np.add.at(score, lanes.controller, counts[:, None] * lanes.opens)
            chooser.decide(junctions, due, score)
        return chooser.switches(junctions)
