"""The planner `glosa-lanes`: speed advice, and the lane with the shorter queue at the next signal.

Arrays of shape (cars, 3) are for the right, own and left lane.
"""

from dataclasses import dataclass, replace

import numpy as np

from planners.contract.memory import CarMemory
from planners.contract.surroundings import SIGHT_AHEAD_M
from planners.contract.traffic import Commands, Traffic
from planners.glosa.advisor.planner import EVERY_MEANING, Glosa
from planners.kernels.arrays import Bools, Floats, Ints
from planners.settings import setting

_RIGHT, _OWN, _LEFT = range(3)
_ROOM_AFTER_M = 300.0  # a lane must follow the route this far past the stop line
_SOLID_LINE_M = 30.0  # no change is advised this near the stop line,
_ROLLING_MPS = 3.0  # or below this speed, at which only SUMO's cars can move sideways
_SETTLING_S = 5.0  # from one change to the next
_TIME_GAP_S, _EASING_MPS2 = 1.2, 1.0  # the gap that a change must leave, and the braking that it may ask


def serving_lanes(traffic: Traffic) -> Bools:
    """The lanes that the car may enter, and need not leave for its route until well past the signal."""
    around = traffic.neighbours
    return (around.ends_m > 0) & (around.leave_by_m > traffic.signals.distance_m[:, :1] + _ROOM_AFTER_M)


def queue_lengths_m(traffic: Traffic) -> Floats:
    """How long a queue the vehicles between the car and the stop line would make."""
    others = traffic.neighbours.vehicles
    line_m = traffic.signals.distance_m[others.car, 0]
    ahead = (np.abs(others.lanes_left) <= 1) & (others.ahead_m > 0) & (others.ahead_m < line_m)
    car, lengths_m = others.car[ahead], np.zeros((len(traffic.ids), 3))
    np.add.at(
        lengths_m, (car, _OWN + others.lanes_left[ahead]), others.length_m[ahead] + traffic.min_gap_m[car]
    )
    return lengths_m


def roomy_lanes(traffic: Traffic) -> Bools:
    """The lanes beside the car that it could join with nobody having to brake."""
    others, roomy = traffic.neighbours.vehicles, np.ones((len(traffic.ids), 3), dtype=np.bool_)
    ahead, own_mps = others.ahead_m > 0, traffic.speed_mps[others.car]
    rear_mps = np.where(ahead, own_mps, others.speed_mps)
    closing_mps = np.maximum(np.where(ahead, 1, -1) * (own_mps - others.speed_mps), 0.0)
    gap_m = np.abs(others.ahead_m) - np.where(ahead, others.length_m, traffic.length_m[others.car])
    needed_m = traffic.min_gap_m[others.car] + rear_mps * _TIME_GAP_S + closing_mps**2 / (2 * _EASING_MPS2)
    tight = (np.abs(others.lanes_left) == 1) & (gap_m < needed_m)
    roomy[others.car[tight], _OWN + others.lanes_left[tight]] = False
    return roomy


def better_sides(traffic: Traffic) -> Ints:
    """-1 or 1 where the queue to the right or left is shorter by the car's own place in it; otherwise 0."""
    own_m = traffic.length_m + traffic.min_gap_m
    lengths_m = queue_lengths_m(traffic)
    gain_m = np.where(serving_lanes(traffic) & roomy_lanes(traffic), lengths_m[:, [_OWN]] - lengths_m, 0.0)
    line_m = traffic.signals.distance_m[:, 0]
    free = (line_m > _SOLID_LINE_M) & (line_m < SIGHT_AHEAD_M) & (traffic.speed_mps > _ROLLING_MPS)
    side = np.where(gain_m[:, _RIGHT] >= gain_m[:, _LEFT], -1, 1)
    return np.where(free & (gain_m.max(axis=1) > own_m - 1e-6), side, 0)


@dataclass(kw_only=True)
class GlosaLanes(Glosa):
    """The speed advice of glosa, and advice to keep the lane or take the one with the shorter queue."""

    plan_every_s: float = setting(Glosa.plan_every_s, EVERY_MEANING)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._changes = CarMemory(lanes_moved=0, last_s=-np.inf)
        self._advising: Bools | None = None  # by link; the last entry stands for no signal

    @property
    def senses(self) -> set[str]:
        return {*super().senses, "neighbours"}

    def plan(self, traffic: Traffic) -> Commands:
        commands = super().plan(traffic)
        if not traffic.ids:
            return commands
        if self._advising is None:
            self._advising = np.append(self._broadcasting_links(traffic.lights), False)
        around, signals, changes = traffic.neighbours, traffic.signals, self._changes
        changes.follow(traffic.serial)
        changes["last_s"][changes["lanes_moved"] != around.lanes_moved] = traffic.time_s
        changes["lanes_moved"][:] = around.lanes_moved
        settled = traffic.time_s - changes["last_s"] > _SETTLING_S
        listens = self._advising[signals.link[:, 0]] & (signals.distance_m[:, 0] < self.range_m)
        listens &= (traffic.trait < self.compliance) & ~around.in_junction
        # A car that must change lane for its route is left to its driver.
        advised = listens & serving_lanes(traffic)[:, _OWN]
        return replace(commands, lane=np.where(advised, traffic.lane + settled * better_sides(traffic), -1))
