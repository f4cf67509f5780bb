"""Gap actuation, as a real controller does it. Every signal planner should be held against this.

Each lane has a loop ahead of its stop line, and detects who is between that and the line. Such a vehicle
*calls* the greens of its lane. A green goes on while its loops report traffic or its queue is moving off.
Then the next green in the plan's order that has a call follows. With no call, the green rests.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from planners.contract.junctions import Junctions, Switches
from planners.contract.senses import STALLED_MPS, Queues
from planners.kernels.arrays import Bools, Floats, Ints
from planners.kernels.jit import inner, kernel
from planners.kernels.records import Record, Table
from planners.settings import require_physical, setting
from planners.signal_control.lanes import StopLanes, detected, of_this_run, stop_lanes
from planners.signals.discharge import USUAL_SPACING_M
from planners.signals.lights import Colour
from planners.signals.timing import Programs

_BLOCKED_S = 4.0  # a lane in which nobody has moved for this long of a green does not extend it
_STARTING = 0.5  # of the speed limit: a slower vehicle is part of a queue
_GREEN = int(Colour.GREEN)


class Detector(Record):
    """Of one lane."""

    actuated_s: float = -np.inf  # when it last extended a green
    is_occupied: bool
    starts: bool  # a queue is moving off between the loop and the line
    stalled_s: float  # for how long its first vehicle has stood at green


class Greens(NamedTuple):
    """The part of `Junctions` that the kernels need."""

    green: Ints
    start_s: Floats
    earliest_change_s: Floats
    latest_end_s: Floats
    now_s: float
    step_s: float


@kernel
def _detect(
    detectors: Table[Detector], lanes: StopLanes, seen: Queues, lane_of: Ints, greens: Greens, ahead_s: float
) -> None:
    for detector in detectors:
        detector.is_occupied = detector.starts = False
    for row, lane in enumerate(lane_of):
        speed_mps, loop_m = seen.speed_mps[row], max(ahead_s * seen.speed_limit_mps[row], USUAL_SPACING_M)
        if lane < 0 or seen.distance_m[row] > loop_m:
            continue
        detector, c = detectors[lane], lanes.controller[lane]
        if not detector.is_occupied:
            is_open = lanes.opens[lane, greens.green[c]] and greens.start_s[c] <= greens.now_s
            is_stalled = is_open and speed_mps < STALLED_MPS
            detector.stalled_s = detector.stalled_s + greens.step_s if is_stalled else 0.0
        detector.is_occupied = True
        is_on_loop = seen.distance_m[row] + max(speed_mps * greens.step_s, seen.length_m[row]) >= loop_m
        if is_on_loop and detector.stalled_s < _BLOCKED_S:
            detector.actuated_s = greens.now_s
        elif speed_mps < _STARTING * seen.speed_limit_mps[row] and detector.stalled_s < _BLOCKED_S:
            detector.starts = True


@inner
def _calls(detector: Detector, lanes: StopLanes, lane: int, colour: Ints, green: int, other: int) -> bool:
    """One who is blocked at green, as a turn is that finds no gap, calls the green that protects a turn."""
    if not detector.is_occupied:
        return False
    if not lanes.opens[lane, green]:
        return lanes.opens[lane, other]
    protects = False
    for link in lanes.links[lane]:
        protects |= link >= 0 and colour[link, other] == _GREEN and colour[link, green] != _GREEN
    return protects and detector.stalled_s >= _BLOCKED_S


@kernel
def _next_greens(
    detectors: Table[Detector],
    lanes: StopLanes,
    programs: Programs,
    following: Ints,
    greens: Greens,
    gap_s: float,
) -> Ints:
    """-1 where the green goes on."""
    chosen, now_s = np.full(len(greens.green), -1), greens.now_s
    for c, green in enumerate(greens.green):
        first, end = np.searchsorted(lanes.controller, c), np.searchsorted(lanes.controller, c + 1)
        calls: Bools = np.zeros((lanes.opens.shape[1], end - first), np.bool_)
        cuts = np.zeros(len(calls), np.bool_)  # that green would stop traffic that is still flowing
        for lane in range(first, end):
            detector = detectors[lane]
            flows = lanes.opens[lane, green] and (detector.starts or now_s - detector.actuated_s < gap_s)
            for other in range(len(calls)):
                cuts[other] |= flows and not lanes.opens[lane, other]
                if other != green and programs.adjustable[c, other]:
                    calls[other, lane - first] = _calls(detector, lanes, lane, programs.colour, green, other)
        called, stop = following[c, green], following[c, green]
        while not calls[called].any():
            called = following[c, called]
            if called == stop:
                break
        if not calls[called].any():
            continue
        if greens.earliest_change_s[c, called] == np.inf:  # it may not skip, so it goes there step by step
            called = stop
        is_over = greens.latest_end_s[c] < now_s + greens.step_s / 2
        most = -1
        # The two rings of a dual-ring controller move on each by itself, which gives its further stages.
        for other in range(len(calls)):
            is_spare = other >= programs.phases[c]
            is_in_turn = other == called or (is_spare and (calls[other] & calls[called]).any())
            may_go = greens.earliest_change_s[c, other] < np.inf and (is_over or not cuts[other])
            if is_in_turn and may_go and calls[other].sum() > most:
                chosen[c], most = other, calls[other].sum()
    return chosen


@dataclass(frozen=True, kw_only=True)
class Actuated:
    """Gap actuation: a green ends when its loops find a gap, and one that nobody has called is skipped."""

    max_gap_s: float = setting(3.0, "the gap between vehicles that ends a green")
    detector_gap_s: float = setting(2.0, "how far before the stop line the loops lie, at the speed limit")
    by_sumo: bool = setting(False, "leave it to SUMO's own actuated logic, which skips nothing")

    def __post_init__(self) -> None:
        require_physical(self, "max_gap_s", "detector_gap_s")

    @property
    def senses(self) -> frozenset[str]:
        return frozenset({"detectors", "pedestrians"} if self.switches_itself else ())

    @property
    def sumo_actuation(self) -> dict[str, float]:
        return {"max-gap": self.max_gap_s, "detector-gap": self.detector_gap_s}

    @property
    def switches_itself(self) -> bool:
        """A subclass with parameters of its own for SUMO means those to be used."""
        return not self.by_sumo and type(self).sumo_actuation is Actuated.sumo_actuation

    def switch(self, junctions: Junctions) -> Switches:
        lanes, detectors = of_this_run(self, junctions, _equip)
        seen, now_s = detected(junctions), float(junctions.time_s)
        greens = Greens(
            junctions.green,
            junctions.green_start_s,
            junctions.earliest_change_s,
            junctions.latest_end_s,
            now_s,
            float(junctions.step_s),
        )
        _detect(detectors, lanes, seen, lanes.of(seen), greens, float(self.detector_gap_s))
        detectors["is_occupied"] |= lanes.people(junctions) > 0
        following = junctions.changes.following
        chosen = _next_greens(detectors, lanes, junctions.programs, following, greens, float(self.max_gap_s))
        return Switches(end_s=np.where(chosen < 0, np.nan, now_s), next_green=chosen, rests=True)


def _equip(programs: Programs) -> tuple[StopLanes, np.ndarray]:
    lanes = stop_lanes(programs)
    return lanes, np.full(len(lanes.controller), Detector.default)
