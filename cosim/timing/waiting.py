"""The limit on waiting.

Each link at which somebody waits has a *deadline*. A *rescue* serves them all as fast as it can, the most
urgent first. A wish stands for as long as a rescue after it would still be in time.
Deadlines are by link of one controller, and inf where there is none.
"""

import numpy as np

from cosim.timing.bounds import Place, bounds_s, may_follow
from planners.kernels.arrays import Floats
from planners.kernels.jit import inner
from planners.signals.samples import on_step
from planners.signals.timing import Timing, note_change

_ROUNDING_S = 1e-6


@inner
def deadlines_s(timing: Timing, c: int, waiting_since_s: Floats, now_s: float, anybody: bool) -> Floats:
    """Of those whom the present green and the way to it do not serve. With `anybody`, of all who may come."""
    programs, changes = timing.programs, timing.changes
    first, path = programs.first_link[c], changes.path[timing.change[c]]
    due_s = np.full(programs.end_link[c] - first, np.inf)
    for link in range(len(due_s)):
        is_served, is_ever_served = False, False
        for place in range(timing.place[c] + (timing.phase[c] != timing.green[c]), len(path)):
            is_served |= path[place] >= 0 and changes.serves[c, path[place], link]
        for phase in range(programs.phases[c]):
            is_ever_served |= changes.serves[c, phase, link]
        if is_ever_served and not is_served:
            due_s[link] = min(waiting_since_s[first + link], now_s if anybody else np.inf)
        elif is_ever_served and anybody and not changes.serves[c, timing.green[c], link]:
            due_s[link] = now_s
    return due_s + timing.rules.max_wait_s[c]


@inner
def renew_deadlines(timing: Timing, at: Place, following: int, end_s: float, due_s: Floats) -> None:
    """After a change, somebody may wait at each link that it closes."""
    changes = timing.changes
    for link in range(len(due_s)):
        serves_s = changes.serves_s[changes.number[at.c, at.green, following], link]
        if changes.serves[at.c, following, link]:
            due_s[link] = np.inf
        elif serves_s < np.inf or changes.serves[at.c, at.green, link]:
            due_s[link] = end_s + (serves_s if serves_s < np.inf else 0.0) + timing.rules.max_wait_s[at.c]


@inner
def _is_better(due_s: Floats, serves_s: Floats, than_s: Floats) -> bool:
    """Of the links that only one of two changes serves, the first change serves the most urgent."""
    urgent_s, is_better = np.inf, False
    for link in range(len(due_s)):
        if due_s[link] < urgent_s and (serves_s[link] < np.inf) != (than_s[link] < np.inf):
            urgent_s, is_better = due_s[link], serves_s[link] < np.inf
    return is_better


@inner
def most_urgent(timing: Timing, c: int, green: int, due_s: Floats) -> int:
    """The green that a rescue goes to. Some links are served only within a change of the own cycle."""
    changes, urgent = timing.changes, due_s.argmin()
    numbers = changes.number[c]
    best = changes.following[c, green]
    for other in range(len(numbers)):
        if numbers[green, other] >= 0 and _is_better(
            due_s, changes.serves_s[numbers[green, other]], changes.serves_s[numbers[green, best]]
        ):
            best = other
    if due_s[urgent] == np.inf or changes.serves_s[numbers[green, best], urgent] < np.inf:
        return best
    for other in range(len(numbers)):
        onward = numbers[other, changes.following[c, other]]
        if numbers[green, other] >= 0 and changes.serves_s[onward, urgent] < np.inf:
            return other
    return changes.following[c, green]


@inner
def _rescue(timing: Timing, at: Place, last_s: Floats, due_s: Floats) -> tuple[float, int]:
    """Its first change."""
    following = most_urgent(timing, at.c, at.green, due_s)
    if not may_follow(timing, at, following, at.now_s, last_s):
        following = timing.changes.following[at.c, at.green]
    return on_step(bounds_s(timing, at, following, last_s, False)[0], at.now_s, at.step_s), following


@inner
def is_in_time(
    timing: Timing, at: Place, end_s: float, following: int, last_s: Floats, due_s: Floats
) -> bool:
    """Whether this change, and a rescue after it, meet every deadline."""
    changes, last_s, due_s = timing.changes, last_s.copy(), due_s.copy()
    for _ in range(2 * len(due_s) + changes.number.shape[1]):
        number = changes.number[at.c, at.green, following]
        for link in range(len(due_s)):
            if changes.serves_s[number, link] < np.inf:
                if end_s + changes.serves_s[number, link] > due_s[link] + _ROUNDING_S:
                    return False
                due_s[link] = np.inf
        if due_s.min() == np.inf:
            return True
        note_change(changes, number, end_s, last_s)
        at = Place(at.c, following, end_s + changes.length_s[number], at.now_s, at.step_s)
        end_s, following = _rescue(timing, at, last_s, due_s)
    return False


@inner
def in_time(
    timing: Timing, at: Place, end_s: float, following: int, last_s: Floats, due_s: Floats
) -> tuple[float, int]:
    """The wish for the present green if it may stand in this step, and else the rescue."""
    if due_s.min() == np.inf or (end_s < np.inf and is_in_time(timing, at, end_s, following, last_s, due_s)):
        return end_s, following
    if not end_s < at.now_s + at.step_s / 2:
        later = Place(at.c, at.green, at.start_s, at.now_s + at.step_s, at.step_s)
        later_s, rescuing = _rescue(timing, later, last_s, due_s)
        if is_in_time(timing, later, later_s, rescuing, last_s, due_s):
            return end_s, following
    return _rescue(timing, at, last_s, due_s)
