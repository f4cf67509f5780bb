"""The lengths of a controller's next greens that cost its arrivals least.

Each lane is a first-in, first-out queue. A vehicle leaves at the first moment of green that is after its
arrival, and a headway after the vehicle ahead. With a delay d, after a wait w so far, it costs

    d + ((w + d)² - w²) / (2 patience) + stop × d / (d + T)

The second term keeps anyone from waiting very long. The third is the fuel to regain speed, which is lost in
full once the delay is well over T. The search is local: it lengthens or shortens one green at a
time, alone or at the expense of one of the next two.
Times are from now.
"""

from typing import NamedTuple

import numpy as np

from planners.kernels.arrays import Bools, Floats, Ints
from planners.kernels.jit import kernel, leaf
from planners.kernels.records import Table
from planners.signal_control.cooperative.arrivals import Arrival
from planners.signal_control.cooperative.survey import HORIZON_S, USUAL_HEADWAY_S, Survey, headway_s
from planners.signals.event_log import is_green
from planners.signals.timing import MOST_GREENS, Programs

_MOVES_S = (16.0, 8.0, 4.0, 2.0, 1.0)
_ROUNDS = 4
_START_UP_S = 2.0  # from the start of green until the first vehicle crosses
_FULL_STOP_S = 5.0  # T above
_LEFT_OVER_S = 30.0  # the further wait of one whom the schedule does not serve


class Showing(NamedTuple):
    """The part of `Junctions` that the kernels need. Its times are those of the clock."""

    phase: Ints
    phase_start_s: Floats
    promised_end_s: Floats
    pedestrians: Ints
    now_s: float


class Problem(NamedTuple):
    """The phases of one controller are laid out as *slots*, from the one that is showing on."""

    arrivals: Table[Arrival]
    free_s: Floats  # by lane: when the next vehicle can cross at the earliest
    first_link: int
    is_open: Bools  # by the controller's link and slot
    headway_s: Floats  # likewise
    slot_of_green: Ints
    phase: Ints  # by slot
    min_s: Floats
    max_s: Floats
    pedestrians: Floats  # by slot: those who wait for it to begin
    begin_s: float  # of the first slot
    patience_s: float


@kernel
def pose(
    c: int, programs: Programs, showing: Showing, survey: Survey, arrivals: Table[Arrival], patience_s: float
) -> Problem:
    phases, now_s = programs.phases[c], showing.now_s
    first_link, links = programs.first_link[c], programs.end_link[c] - programs.first_link[c]
    slots, greens = 0, 0
    while greens < MOST_GREENS:
        greens, slots = greens + programs.adjustable[c, (showing.phase[c] + slots) % phases], slots + 1
    problem = Problem(
        arrivals=arrivals,
        free_s=np.zeros(len(survey.lanes)),
        first_link=first_link,
        is_open=np.zeros((links, slots), np.bool_),
        headway_s=np.zeros((links, slots)),
        slot_of_green=np.empty(MOST_GREENS, np.int64),
        phase=(showing.phase[c] + np.arange(slots)) % phases,
        min_s=np.empty(slots),
        max_s=np.empty(slots),
        pedestrians=np.zeros(slots),
        begin_s=showing.phase_start_s[c] - now_s,
        patience_s=patience_s,
    )
    start_s, n = problem.begin_s, 0
    for slot, phase in enumerate(problem.phase):
        problem.min_s[slot] = max(programs.min_s[c, phase], -start_s)
        problem.max_s[slot] = max(programs.max_s[c, phase], problem.min_s[slot])
        if programs.adjustable[c, phase]:
            if not np.isnan(showing.promised_end_s[c, n]):
                problem.min_s[slot] = problem.max_s[slot] = showing.promised_end_s[c, n] - now_s - start_s
            problem.slot_of_green[n], n = slot, n + 1
        start_s += problem.min_s[slot]
        if 0 < slot < phases:
            problem.pedestrians[slot] = showing.pedestrians[c, phase]
        for link in range(links):
            problem.is_open[link, slot] = is_green(programs.colour[first_link + link, phase])
            problem.headway_s[link, slot] = headway_s(survey, first_link + link, phase)
    for lane in range(survey.first_lane[c], survey.first_lane[c + 1]):
        # One that stands at green is blocked, and the longer it has stood, the longer it is likely to.
        problem.free_s[lane] = 2 * max(survey.lanes[lane].stalled_s - 1.0, 0.0)
    return problem


@leaf
def lay_out(problem: Problem, length_s: Floats, start_s: Floats) -> None:
    start_s[0] = problem.begin_s
    for slot in range(len(length_s)):
        start_s[slot + 1] = start_s[slot] + length_s[slot]


@leaf
def cost(problem: Problem, length_s: Floats, start_s: Floats) -> float:
    """Also writes `start_s`, and each arrival's `leaves_s`."""
    lay_out(problem, length_s, start_s)
    slots, is_open = len(length_s), problem.is_open
    total, lane, slot, free_s = 0.0, -1, 0, 0.0
    per_patience = 0.5 / problem.patience_s
    for i in range(len(problem.arrivals)):
        arrival = problem.arrivals[i]
        link = arrival.link - problem.first_link
        if arrival.lane != lane:
            lane, slot, free_s = arrival.lane, 0, problem.free_s[arrival.lane]
        leaves_s = max(arrival.at_s, free_s)
        while slot < slots:
            if is_open[link, slot]:
                goes_on = slot + 1 < slots and is_open[link, slot + 1]
                if leaves_s <= start_s[slot + 1] + (0.0 if goes_on else arrival.leeway_s):
                    break
                leaves_s = max(arrival.at_s, min(free_s, start_s[slot + 1] + USUAL_HEADWAY_S))
            else:
                leaves_s = max(arrival.at_s, start_s[slot + 1] + _START_UP_S)
            slot += 1
        if slot < slots:
            free_s = leaves_s + arrival.vehicles * problem.headway_s[link, slot]
        else:
            leaves_s = max(leaves_s, start_s[slots] + _LEFT_OVER_S)
            free_s = leaves_s + arrival.vehicles * 2 * USUAL_HEADWAY_S
        arrival.leaves_s, delay_s = leaves_s, leaves_s - arrival.at_s
        per_second = (
            1.0 + (2 * arrival.waited_s + delay_s) * per_patience + arrival.stop_s / (delay_s + _FULL_STOP_S)
        )
        total += arrival.weight * delay_s * per_second
    for slot in range(slots):
        total += problem.pedestrians[slot] * start_s[slot]
    return total


@leaf
def _try(
    problem: Problem, length_s: Floats, start_s: Floats, slot: int, other: int, by_s: float, best: float
) -> float:
    """Lengthen a slot, at the expense of `other` unless that is -1. Keeps the change if it costs less."""
    was_s, other_was_s = length_s[slot], length_s[other]
    length_s[slot] = min(max(was_s + by_s, problem.min_s[slot]), problem.max_s[slot])
    if length_s[slot] == was_s:
        return best
    if other >= 0:
        length_s[other] = min(
            max(other_was_s + was_s - length_s[slot], problem.min_s[other]), problem.max_s[other]
        )
    if other < 0 or length_s[other] != other_was_s:
        found = cost(problem, length_s, start_s)
        if found < best - 1e-6:
            return found
    length_s[other] = other_was_s
    length_s[slot] = was_s
    return best


@kernel
def improve(problem: Problem, length_s: Floats, start_s: Floats) -> float:
    """Change `length_s` until no single move lowers the cost, which is returned."""
    best, greens = cost(problem, length_s, start_s), problem.slot_of_green
    for _ in range(_ROUNDS):
        before = best
        for n, slot in enumerate(greens):
            lay_out(problem, length_s, start_s)
            if start_s[slot] > HORIZON_S:
                break
            for by_s in _MOVES_S:
                if by_s < start_s[slot] / 20:  # far ahead, a second does not matter
                    break
                for sign in (-1.0, 1.0):
                    best = _try(problem, length_s, start_s, slot, -1, sign * by_s, best)
                    for other in greens[n + 1 : n + 3]:
                        best = _try(problem, length_s, start_s, slot, other, sign * by_s, best)
        if best > 0.999 * before:
            break
    return best


@kernel
def best_ends_s(problem: Problem, last_s: Floats, usual_s: Floats) -> Floats:
    """The ends of the greens. The search starts from `last_s`, and again from `usual_s`."""
    usual_length_s = np.minimum(np.maximum(np.rint(usual_s[problem.phase]), problem.min_s), problem.max_s)
    length_s, start_s = usual_length_s.copy(), np.empty(len(problem.phase) + 1)
    for n, slot in enumerate(problem.slot_of_green):
        if last_s[n] < HORIZON_S:
            lay_out(problem, length_s, start_s)
            length_s[slot] = min(max(last_s[n] - start_s[slot], problem.min_s[slot]), problem.max_s[slot])
    best = improve(problem, length_s, start_s)
    if improve(problem, usual_length_s, start_s) < best:
        length_s = usual_length_s
    cost(problem, length_s, start_s)
    return start_s[problem.slot_of_green + 1]
