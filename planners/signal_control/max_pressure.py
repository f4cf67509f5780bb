"""Max-pressure control (Varaiya, 2013), with the phases kept in their order.

A movement's pressure is the number of vehicles that wait for it, less those on the lane that it leads to.
A green's pressure is the sum over the movements that it serves. Every `interval_s` after its least length,
the present green ends if another has more pressure.
"""

from dataclasses import dataclass

import numpy as np

from planners.contract.junctions import Junctions, Switches
from planners.kernels.arrays import Floats
from planners.settings import require_physical, setting
from planners.signals.event_log import are_green


def pressures(junctions: Junctions) -> Floats:
    """Of each phase, with shape (controllers, phases). A movement that nobody waits for has none."""
    programs, seen = junctions.programs, junctions.roadside
    link, _, lane_out = programs.movements.T
    waiting = np.bincount(seen.link[seen.link >= 0], minlength=len(programs.controller))[link]
    beyond = np.bincount(seen.lane, minlength=lane_out.max(initial=0) + 1)[lane_out]
    pressure = np.maximum(waiting / np.bincount(link)[link] - beyond, 0.0)  # ways may share a link
    total = np.zeros(programs.adjustable.shape)
    np.add.at(total, programs.controller[link], pressure[:, None] * are_green(programs.colour[link]))
    return total


@dataclass(frozen=True, kw_only=True)
class MaxPressure:
    """The research baseline: a green ends when another has more vehicles before it than beyond it."""

    senses = frozenset({"roadside"})

    interval_s: float = setting(10.0, "time between decisions")

    def __post_init__(self) -> None:
        require_physical(self, "interval_s")

    def switch(self, junctions: Junctions) -> Switches:
        rows, now_s = np.arange(len(junctions.ids)), junctions.time_s
        over_s = now_s - junctions.green_start_s - junctions.programs.min_s[rows, junctions.green] + 1e-6
        decides = (over_s >= 0) & (over_s % self.interval_s < junctions.step_s)
        if not decides.any():
            return Switches()
        pressure = pressures(junctions)
        pressure[np.arange(pressure.shape[1]) >= junctions.programs.phases[:, None]] = 0.0
        return Switches(
            end_s=np.where(decides & (pressure.max(axis=1) > pressure[rows, junctions.green]), now_s, np.nan)
        )
