"""A plan as one round of intervals, each with the limits within which a signal planner may stretch it."""

from collections.abc import Iterator, Mapping
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from cosim.timing.changes import change
from cosim.timing.limits import USUAL_MAX_WAIT_S, SignalLimits
from cosim.timing.plan import Kind, Phase, TimingPlan
from cosim.timing.safety import (
    LONGEST_CLEARANCE_S,
    ring_limits_s,
    ring_stages,
    signal_of,
    walk_and_clearance_s,
)
from cosim.timing.signal import Layout, Signal, Stage, is_steady

_RIGHT_OF_WAY = {"G": 2, "g": 1}
_SLACK_S = 1e-6


class Interval(NamedTuple):
    state: str
    own_s: float
    min_s: float
    max_s: float
    number: int = -1  # of the phase in the plan's list


class Coordination(NamedTuple):
    cycle_s: float
    main: int  # the interval that is the main green
    yield_point_s: float  # a time at which the own plan ends it


class Cycle(NamedTuple):
    signal: Signal
    intervals: tuple[Interval, ...]  # in the order in which they run
    spare: Mapping[Interval, int]  # stages that rings allow besides, each with the interval that it leads to
    max_wait_s: float
    keeps_order: bool
    coordination: Coordination | None  # if it is to be kept


def cycle_of(plan: TimingPlan, layout: Layout, limits: SignalLimits, step_s: float) -> Cycle:
    signal = signal_of(plan, layout, limits)
    if plan.rings:
        intervals, spare = _of_rings(plan, layout, signal, limits, step_s)
    else:
        intervals, spare = list(_of_a_list(plan, layout, limits)), {}
    safe = _made_safe(intervals, signal)
    cycle_s = plan.common_cycle_s or sum(i.own_s for i in safe)
    max_wait_s = limits.max_wait_s or max(USUAL_MAX_WAIT_S, cycle_s)
    coordination = _coordination(plan, safe, cycle_s) if limits.keep_cycle else None
    return Cycle(signal, safe, spare, max_wait_s, limits.keep_order, coordination)


def _coordination(plan: TimingPlan, intervals: tuple[Interval, ...], cycle_s: float) -> Coordination | None:
    """The main green is the coordinated one, or a fixed-time plan's longest. None if it runs free."""
    greens = [i for i, interval in enumerate(intervals) if interval.max_s > interval.min_s]
    for i in greens if plan.common_cycle_s and not plan.rings else ():
        if (end_s := plan.latest_end_s(intervals[i].number)) is not None:
            return Coordination(cycle_s, i, (plan.offset_s or 0.0) + end_s)
    if not greens or not (plan.rings.coordinated if plan.rings else plan.kind == Kind.FIXED_TIME):
        return None
    starts_s = list(accumulate((interval.own_s for interval in intervals), initial=0.0))
    shows, reference_s = np.zeros(len(intervals), int), 0.0  # how many coordinated phases
    if plan.rings:
        for state in (phase.state for phase in plan.phases if phase.name in plan.rings.main_phases):
            links = [link for link, letter in enumerate(state[: len(intervals[0].state)]) if letter == "G"]
            shows += [bool(links) and all(one.state[link] == "G" for link in links) for one in intervals]
    main = max(greens, key=lambda i: (shows[i], intervals[i].own_s))
    if plan.rings:
        reference_s = starts_s[int(np.argmax(shows > 0)) if plan.counts_from_start_of_green else main + 1]
    return Coordination(cycle_s, main, (plan.offset_s or 0.0) + starts_s[main + 1] - reference_s)


def _default_limits_s(phase: Phase, before: str, layout: Layout, limits: SignalLimits) -> tuple[float, float]:
    """A phase that lets nobody new go may be clearing the junction, or holding a least length."""
    letters, own_s = list(zip(layout.fitted(phase.state), before, strict=False)), phase.planned_s
    longest_s = max(limits.max_green_s, own_s)
    if any(_RIGHT_OF_WAY.get(now, 0) > _RIGHT_OF_WAY.get(then, 0) for now, then in letters):
        return min(limits.min_green_s, own_s), longest_s
    clears_people = any(now != then and link in layout.crossings for link, (now, then) in enumerate(letters))
    if clears_people or own_s <= LONGEST_CLEARANCE_S:
        return own_s, own_s
    return min(max(limits.min_green_s, LONGEST_CLEARANCE_S), own_s), longest_s


def _of_a_list(plan: TimingPlan, layout: Layout, limits: SignalLimits) -> Iterator[Interval]:
    order = plan.order() or []
    # In a program that SUMO stretches itself, a phase without limits is meant to keep its length.
    says_all = plan.kind != Kind.FIXED_TIME and any((p.min_s, p.max_s) != (None, None) for p in plan.phases)
    for place, number in enumerate(order):
        phase, before = plan.phases[number], plan.phases[order[place - 1]].state
        state, own_s = layout.fitted(phase.state), phase.planned_s
        if not is_steady(state):
            yield Interval(state, own_s, own_s, own_s, number)
            continue
        min_s, max_s = (own_s, own_s) if says_all else _default_limits_s(phase, before, layout, limits)
        if phase.min_s is not None:
            min_s, max_s = phase.min_s, max(limits.max_green_s, own_s, phase.min_s)
        if phase.max_s is not None:
            max_s = phase.max_s
        if limits.raises_min_green:
            min_s = max(min_s, min(limits.min_green_s, own_s))
        for link, crossing in layout.crossings.items():
            if state[link : link + 1] in _RIGHT_OF_WAY:
                min_s = max(min_s, min(own_s, walk_and_clearance_s(crossing.length_m, limits)))
        yield Interval(state, own_s, min(min_s, max_s), max_s, number)


def _of_rings(
    plan: TimingPlan, layout: Layout, signal: Signal, limits: SignalLimits, step_s: float
) -> tuple[list[Interval], dict[Interval, int]]:
    """The stages that the rings show when every phase runs to its longest green."""
    greens: list[Interval] = []
    spare: dict[Interval, int] = {}  # by the number of the green, at first
    for stages in ring_stages(plan, layout):
        lengths_s = _overlaps_s(plan, stages, limits)
        for stage, length_s in lengths_s.items():
            greens.append(_ring_green(plan, stage, length_s, limits))
        spare |= {_ring_green(plan, s, 0.0, limits): len(greens) - 1 for s in stages if s not in lengths_s}
    intervals: list[Interval] = []
    places = []
    for green, following in pairwise([*greens, *greens[:1]]):
        places.append(len(intervals))
        between = change(signal, green.state, following.state, step_s)
        intervals += [green, *(Interval(state, s, s, s) for state, s in between)]
    shown = {green.state for green in greens}
    return intervals, {green: places[n] for green, n in spare.items() if green.state not in shown}


def _overlaps_s(plan: TimingPlan, stages: list[Stage], limits: SignalLimits) -> dict[Stage, float]:
    """On one side of the barrier, the stages in their order, and for how long each is green."""
    spans_s: dict[int, tuple[float, float]] = {}  # by phase, the start and end of its green
    rings = [list(dict.fromkeys(ring)) for ring in zip(*(stage.phases for stage in stages), strict=True)]
    splits_s = {
        i: ring_limits_s(plan.phases[i], limits)[1] + plan.phases[i].change_s for r in rings for i in r
    }
    side_s = max(sum(splits_s[i] for i in ring) for ring in rings)
    for ring in rings:
        starts_s = list(accumulate((splits_s[i] for i in ring[:-1]), initial=0.0))
        for i, (start_s, end_s) in zip(ring, pairwise([*starts_s, side_s]), strict=True):
            spans_s[i] = start_s, end_s - plan.phases[i].change_s

    def span_s(stage: Stage) -> tuple[float, float]:
        return max(spans_s[i][0] for i in stage.phases), min(spans_s[i][1] for i in stage.phases)

    overlaps_s = {stage: span_s(stage)[1] - span_s(stage)[0] for stage in stages}
    kept: list[Stage] = []
    for stage in sorted(stages, key=overlaps_s.__getitem__, reverse=True):
        is_needed = bool({*stage.phases} - {i for other in kept for i in other.phases})
        if is_needed or overlaps_s[stage] >= limits.min_green_s:
            kept.append(stage)
    return {stage: overlaps_s[stage] for stage in sorted(kept, key=span_s)}


def _ring_green(plan: TimingPlan, stage: Stage, length_s: float, limits: SignalLimits) -> Interval:
    """Its groups' own shortest greens come on top. A coordinated plan's splits are no limit."""
    shortest_s, longest_s = zip(*(ring_limits_s(plan.phases[i], limits) for i in stage.phases), strict=True)
    min_s, max_s = min(*shortest_s, limits.min_green_s), max(*longest_s, length_s)
    if plan.rings and plan.rings.coordinated:
        max_s = max(max_s, limits.max_green_s)
    return Interval(stage.state, max(length_s, min_s), min_s, max_s)


def _made_safe(intervals: list[Interval], signal: Signal) -> tuple[Interval, ...]:
    """Raise the shortest lengths until the cycle keeps every safety time even at its fastest."""
    count = len(intervals)
    switches = [signal.switch(intervals[i - 1].state, intervals[i].state) for i in range(count)]
    last = np.full(4 * len(signal.groups), -1)  # by event, the interval at whose start it happened
    spans: dict[tuple[int, int], float] = {}
    for i in range(2 * count):
        events, needs_s = switches[i % count]
        last[events] = i
        for event in np.flatnonzero((needs_s > 0) & (last >= 0)) if i >= count else ():
            spans[last[event], i] = max(spans.get((last[event], i), 0.0), needs_s[event])
    min_s = [interval.min_s for interval in intervals]
    for (first, end), needed_s in sorted(spans.items(), key=lambda span: span[0][1] - span[0][0]):
        inside = [i % count for i in reversed(range(first, end))]
        greens = [i for i in inside if is_steady(intervals[i].state)]
        # Only a link's own shortest green can ask for more than the plan gives.
        for i, most_s in [*((i, intervals[i].own_s) for i in greens), *((i, np.inf) for i in greens)]:
            lacking_s = needed_s - sum(min_s[j] for j in inside)
            if lacking_s > _SLACK_S:
                min_s[i] = max(min_s[i], round(float(min(min_s[i] + lacking_s, most_s)), 3))
    return tuple(
        interval._replace(min_s=least_s, max_s=max(interval.max_s, least_s))
        for interval, least_s in zip(intervals, min_s, strict=True)
    )
