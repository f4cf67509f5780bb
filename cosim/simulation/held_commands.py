"""A planner that has `plan_every_s` is called less often than SUMO steps.

Its step is then the time to its next call: that is its `Traffic.step_s`, and its commands are for the end of
it. In between, each speed goes there in a straight line from the car's speed at the call, and a sideways move
is spread evenly. A car that departs in between is left alone until the next call.
"""

import numpy as np
from numpy.typing import NDArray

from cosim.bridge.act import CheckedCommands
from cosim.bridge.fleet import Fleet
from planners.kernels.arrays import Ints, unfilled
from planners.kernels.jit import inner_leaf, leaf


@inner_leaf
def _on_the_way_mps(from_mps: float, to_mps: float, done: float) -> float:
    return (1 - done) * from_mps + done * (0.0 if to_mps < 0 else to_mps)


@leaf
def _share_out(
    now: CheckedCommands,
    vehicles: NDArray,
    serials: Ints,
    held: CheckedCommands,
    held_cars: NDArray,
    held_serials: Ints,
    paths: NDArray,
    step: int,
    steps: int,
) -> None:
    at = 0
    for row in range(len(serials)):
        while at < len(held_serials) and held_serials[at] < serials[row]:
            at += 1
        if at == len(held_serials) or held_serials[at] != serials[row]:
            now.speed_cap_mps[row] = now.speed_mps[row] = now.lateral_move_m[row] = np.nan
            now.lane[row] = now.activity[row] = -1
            continue
        car, then = vehicles[serials[row]], held_cars[at]
        now.speed_cap_mps[row] = _on_the_way_mps(then["speed_mps"], held.speed_cap_mps[at], step / steps)
        now.speed_mps[row] = _on_the_way_mps(then["speed_mps"], held.speed_mps[at], step / steps)
        now.lateral_move_m[row], now.activity[row] = held.lateral_move_m[at] / steps, held.activity[at]
        # An index names a lane of the road that the car was on. On the next road, it keeps its lane.
        index = paths[car["path"]]["lane_index"]
        same_road = car["lane"] - index == then["lane"] - paths[then["path"]]["lane_index"]
        now.lane[row] = held.lane[at] if same_road or held.lane[at] == -1 else index


class HeldCommands:
    """One answer, given at `time_s`, which lasts for `steps` of SUMO's."""

    def __init__(self, commands: CheckedCommands, fleet: Fleet, steps: int, time_s: float) -> None:
        self._fleet, self._steps, self._since_s = fleet, steps, time_s
        self._held = commands, fleet.vehicles.take(fleet.controlled), fleet.controlled

    def at(self, time_s: float) -> CheckedCommands | None:
        """For the step that begins then. None once they have run out."""
        fleet = self._fleet
        step = round((time_s - self._since_s) / fleet.step_s) + 1
        if step > self._steps:
            return None
        now = unfilled(CheckedCommands, len(fleet.controlled))
        _share_out(now, fleet.vehicles, fleet.controlled, *self._held, fleet.paths.table, step, self._steps)
        return now
