"""Where a new timing plan is less safe than the one that it replaces, or leaves someone out."""

from collections.abc import Iterable, Iterator

import numpy as np

from cosim.timing.limits import SignalLimits
from cosim.timing.plan import TimingPlan
from cosim.timing.safety import signal_of
from cosim.timing.signal import GO, Layout, Signal

_SLACK_S = 0.05


def doubts(new: TimingPlan, old: TimingPlan, layout: Layout) -> Iterator[str]:
    """Each completes a sentence whose subject is the signal."""
    if not (new.phases and old.phases):
        return
    limits = SignalLimits()
    after, before = signal_of(new, layout, limits), signal_of(old, layout, limits)
    if pairs := _clashes(after, layout) - _clashes(before, layout):
        yield "gives priority at once to the links {} and {}, which cross or merge".format(*min(pairs))
    if links := _served(old, layout) - _served(new, layout):
        yield f"never lets {_named(links)} go"
    now, then = _changes_s(after), _changes_s(before)
    for i, name in enumerate(("yellow", "clearance")):
        needed_s = {link: times_s[i] for link, times_s in then.items()}
        for link, crossing in layout.crossings.items() if name == "clearance" else ():
            needed_s[link] = min(needed_s.get(link, 0.0), crossing.length_m / limits.walking_mps)
        if links := {link for link in now if now[link][i] < needed_s.get(link, 0.0) - _SLACK_S < np.inf}:
            yield f"gives {_named(links)} a shorter {name} than the scenario does"


def _named(links: Iterable[int]) -> str:
    numbers = [str(link) for link in sorted(links)]
    return f"link {numbers[0]}" if len(numbers) == 1 else f"the links {', '.join(numbers)}"


def _clashes(signal: Signal, layout: Layout) -> set[tuple[int, int]]:
    states = [stage.state for stage in signal.stages]
    return {(i, j) for i, j in layout.foes for state in states if state[i : i + 1] == state[j : j + 1] == "G"}


def _served(plan: TimingPlan, layout: Layout) -> set[int]:
    states = (layout.fitted(phase.state) for phase in plan.phases)
    return {link for state in states for link, letter in enumerate(state) if letter in "GgOos"}


def _changes_s(signal: Signal) -> dict[int, tuple[float, float]]:
    """By link: its yellow, and the least time until a conflicting green."""
    found: dict[int, tuple[float, float]] = {}
    for g, group in enumerate(signal.groups):
        intergreens_s = signal.intergreens.seconds[2 * g + GO, GO::2]
        counts = intergreens_s > 0 if group.is_crossing else intergreens_s >= 0
        found |= dict.fromkeys(group.links, (group.yellow_s, intergreens_s[counts].min(initial=np.inf)))
    return found
