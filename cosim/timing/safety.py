"""Reading a signal's groups, conflicts and safety times off its own timing plan.

Two rights conflict if the plan never gives them together. Their intergreen is the time that the plan leaves
between them, but no more than the ending one's *clearance*: the longest change that follows it in the plan.
A crossing clears for those who drive over it in the time that the walk takes.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from cosim.timing.limits import SignalLimits
from cosim.timing.plan import Kind, Phase, TimingPlan
from cosim.timing.signal import (
    GO,
    PRIORITY,
    RED_YELLOW,
    YELLOWS,
    Intergreens,
    Layout,
    Signal,
    SignalGroup,
    Stage,
    is_steady,
    rights_in,
)
from planners.kernels.arrays import Bools, Floats

STEP_OFF_S = 4.0  # for people to notice their green and leave the kerb
LONGEST_CLEARANCE_S = 10.0  # of vehicles; a longer phase that lets nobody new go is a green
_SLOW_WALK_MPS = 0.9  # agencies time a crossing for slow walkers, but hardly for slower ones than this
_SHORTEST_STAGE_S = 5.0  # a shorter phase only staggers the starts of one change
_USUAL_YELLOW_S = 3.0
_PRECEDENCE = "rsoOgG"  # of a link that the phases of two rings switch


class _Times(NamedTuple):
    """What a plan does, in seconds."""

    green_s: Floats  # by right, its shortest; inf if it never ends
    walk_s: Floats  # the same, as long as a crossing may count on
    clearance_s: Floats  # by right
    gap_s: Floats  # by right that ends and right that starts, the shortest time between
    walkers_gap_s: Floats  # the same, as long as a crossing may count on
    yellow_s: Floats  # by group
    red_yellow_s: Floats


def walk_and_clearance_s(length_m: float, limits: SignalLimits) -> float:
    return math.ceil(STEP_OFF_S + length_m / limits.walking_mps)


def signal_of(plan: TimingPlan, layout: Layout, limits: SignalLimits) -> Signal:
    order = range(len(plan.phases)) if plan.rings else plan.order() or range(len(plan.phases))
    phases = [replace(plan.phases[i], state=layout.fitted(plan.phases[i].state)) for i in order]
    by_column: dict[tuple[object, ...], list[int]] = {}
    for link, column in enumerate(zip(*(phase.state for phase in phases), strict=False)):
        by_column.setdefault((link in layout.crossings, *column), []).append(link)
    members = [tuple(links) for links in by_column.values()]

    def letters(state: str) -> str:
        return "".join(state[links[0]] for links in members)

    of_phases = [letters(phase.state) for phase in phases]
    if plan.rings:
        stages = tuple(stage for side in ring_stages(plan, layout) for stage in side)
        shown, times = [letters(stage.state) for stage in stages], _in_rings(phases, of_phases, limits)
    else:
        stages = tuple(Stage(p.state, (i,)) for i, p in zip(order, phases, strict=True) if is_steady(p.state))
        shown, times = of_phases, _in_a_list(phases, of_phases, plan.kind == Kind.FIXED_TIME)
    rights = np.array([rights_in(state) for state in shown])
    conflicts = ~(rights.T @ rights) & np.outer(rights.any(axis=0), rights.any(axis=0))
    seconds = np.minimum(times.gap_s, times.clearance_s[:, None])
    groups = []
    for g, links in enumerate(members):
        crossings = [layout.crossings[link] for link in links if link in layout.crossings]
        own = slice(2 * g, 2 * g + 2)
        if crossings:
            length_m = max(crossing.length_m for crossing in crossings)
            over = {link for crossing in crossings for link in crossing.driven_over_by}
            drives_over = np.repeat([bool(over & {*others}) for others in members], 2)
            # Whoever does not drive over it has only its plan's word against going with it.
            seconds[own] = np.where(
                drives_over, _walkers_s(times, own, conflicts[own] & drives_over, length_m, limits), 0
            )
            min_green_s = min(times.walk_s[2 * g], walk_and_clearance_s(length_m, limits))
        else:
            min_green_s = (
                times.green_s[2 * g] if plan.rings else min(times.green_s[2 * g], limits.min_green_s)
            )
        in_turn = "".join(state[g] for state in of_phases)
        usual_yellow_s = 0.0 if crossings else times.yellow_s.max() or _USUAL_YELLOW_S
        groups.append(
            SignalGroup(
                links=links,
                is_crossing=bool(crossings),
                min_green_s=max(min_green_s, *(plan.link_min_s.get(link, 0.0) for link in links)),
                min_priority_s=times.green_s[2 * g + PRIORITY] if plan.rings and "G" in in_turn else 0.0,
                yellow_s=0.0 if crossings and plan.rings else times.yellow_s[g] or usual_yellow_s,
                red_yellow_s=times.red_yellow_s[g],
                yields_at_once=not plan.rings and "Gg" in in_turn + in_turn[0],
                waits_for=frozenset(
                    o
                    for o, others in enumerate(members)
                    if o != g and layout.oncoming & {*product(links, others)}
                ),
            )
        )
    return Signal(tuple(groups), Intergreens(np.where(conflicts, seconds, np.nan)), stages)


def _walkers_s(times: _Times, own: slice, against: Bools, length_m: float, limits: SignalLimits) -> Floats:
    """A crossing's intergreens. The plan's own clearance is kept, as far as a slow walker needs it."""
    gap_s, walk_s = times.walkers_gap_s[own], length_m / limits.walking_mps
    planned_s = gap_s[GO, against[GO]].min(initial=np.inf)
    return np.minimum(gap_s, max(walk_s, min(planned_s, length_m / _SLOW_WALK_MPS)))


def ring_stages(plan: TimingPlan, layout: Layout) -> list[list[Stage]]:
    """By side of the barrier: every way to take one phase of each ring."""
    place = {phase.name: i for i, phase in enumerate(plan.phases)}

    def stage(names: Sequence[str]) -> Stage:
        states = zip(*(plan.phase(name).state for name in names), strict=False)
        state = "".join(max(letters, key=_PRECEDENCE.find) for letters in states)
        return Stage(layout.fitted(state), tuple(place[name] for name in names))

    return [[stage(names) for names in product(*side)] for side in plan.rings.sides()] if plan.rings else []


def _in_rings(phases: list[Phase], shown: list[str], limits: SignalLimits) -> _Times:
    """Any phase may follow any other, after its own yellow and all-red."""
    has = np.array([rights_in(state) for state in shown])

    def over_phases(seconds: list[float], most: bool) -> Floats:
        column = np.array(seconds)[:, None]
        found = np.where(has, column, 0.0).max(axis=0) if most else np.where(has, column, np.inf).min(axis=0)
        return np.where(has.any(axis=0), found, 0.0)

    clearance_s = over_phases([phase.change_s for phase in phases], most=True)
    gap_s = np.tile(clearance_s[:, None], len(clearance_s))
    yellow_s = over_phases([phase.yellow_s or 0.0 for phase in phases], most=True)[GO::2]
    green_s = over_phases([ring_limits_s(phase, limits)[0] for phase in phases], most=False)
    walk_s = over_phases([ring_limits_s(phase, limits)[1] for phase in phases], most=False)
    return _Times(green_s, walk_s, clearance_s, gap_s, gap_s, yellow_s, np.zeros(len(yellow_s)))


def ring_limits_s(phase: Phase, limits: SignalLimits) -> tuple[float, float]:
    """The shortest and the longest green of a phase in a ring."""
    min_s = limits.min_green_s if phase.min_s is None else phase.min_s
    max_s = max(limits.max_green_s if phase.max_s is None else phase.max_s, min_s)
    return (max(min_s, min(limits.min_green_s, max_s)) if limits.raises_min_green else min_s), max_s


def _spells(on: Bools) -> Iterator[range]:
    """Each run of phases in a cycle in which something is on. The numbers go on past the cycle's end."""
    for start in np.flatnonzero(on & ~np.roll(on, 1)).tolist():
        yield range(start, start + int(np.argmin(np.roll(on, -start))))


def _in_a_list(phases: list[Phase], shown: list[str], is_fixed: bool) -> _Times:
    count, has = len(phases), np.array([rights_in(state) for state in shown])
    planned_s = np.array([p.planned_s if is_fixed else max(p.planned_s, p.shortest_s) for p in phases])
    least_s = planned_s if is_fixed else np.array([phase.shortest_s for phase in phases])
    starts, ends = has & ~np.roll(has, 1, axis=0), ~has & np.roll(has, 1, axis=0)

    def spells_s(on: Bools, lengths_s: Floats) -> list[float]:
        return [float(lengths_s.take(spell, mode="wrap").sum()) for spell in _spells(on)]

    def shortest_s(lengths_s: Floats) -> Floats:
        return np.array([min(spells_s(on, lengths_s), default=np.inf) for on in has.T])

    def longest_s(letters: str) -> Floats:
        shows = np.array([[letter in letters for letter in state] for state in shown])
        return np.array([max(spells_s(on, planned_s), default=0.0) for on in shows.T])

    def gaps_s(lengths_s: Floats) -> Floats:
        begins_s = np.cumsum(lengths_s) - lengths_s
        between_s = (begins_s - begins_s[:, None]) % max(lengths_s.sum(), 1e-3)  # from one phase to another
        to_start_s = np.where(starts, between_s[:, :, None], np.inf).min(axis=1)
        return np.where(ends[:, :, None], to_start_s[:, None, :], np.inf).min(axis=0)

    def change_s(first: int) -> float:
        """From the start of this phase until the next stage is under way."""
        total_s, has_begun = 0.0, False
        for i in np.arange(first, first + count) % count:
            has_begun |= i != first and starts[i].any()
            if has_begun and is_steady(shown[i]) and planned_s[i] >= _SHORTEST_STAGE_S:
                break
            total_s += min(least_s[i], LONGEST_CLEARANCE_S) if is_steady(shown[i]) else least_s[i]
        return total_s

    changes_s = np.array([change_s(i) if ends[i].any() else 0.0 for i in range(count)])
    return _Times(
        green_s=shortest_s(least_s),
        walk_s=shortest_s(planned_s),
        clearance_s=np.where(ends, changes_s[:, None], 0.0).max(axis=0),
        gap_s=gaps_s(least_s),
        walkers_gap_s=gaps_s(planned_s),
        yellow_s=longest_s(YELLOWS),
        red_yellow_s=longest_s(RED_YELLOW),
    )
