"""When a green may end, and which may follow it. Safety comes before the cycle and the longest green."""

from typing import NamedTuple

import numpy as np

from planners.kernels.arrays import Floats
from planners.kernels.jit import inner
from planners.signals.timing import Timing, held_until_s, yield_point_s

_ROUNDING_STEPS = 1e-6


class Place(NamedTuple):
    """A present or later green of one controller, as seen from now."""

    c: int
    green: int
    start_s: float
    now_s: float
    step_s: float


@inner
def bounds_s(timing: Timing, at: Place, following: int, last_s: Floats, rests: bool) -> tuple[float, float]:
    """The earliest and latest end."""
    programs, changes, (c, green, start_s, now_s, step_s) = timing.programs, timing.changes, at
    held_s = held_until_s(changes, changes.number[c, green, following], last_s)
    held_s = now_s + step_s * np.ceil((held_s - now_s) / step_s - _ROUNDING_STEPS)
    earliest_s = max(start_s + programs.min_s[c, green], held_s, now_s)
    latest_s = np.inf if rests else start_s + programs.max_s[c, green]
    forced_off_s = yield_point_s(timing.rules, c, start_s) - timing.rules.to_yield_s[c, green]
    if forced_off_s < np.inf and not timing.rules.to_yield_s[c, green]:  # the main green
        earliest_s = max(earliest_s, forced_off_s)
    return earliest_s, max(min(latest_s, forced_off_s), earliest_s)


@inner
def may_follow(timing: Timing, at: Place, following: int, asked_s: float, last_s: Floats) -> bool:
    """There is such a change, and it leaves the time to keep the cycle."""
    c, rules = at.c, timing.rules
    number = timing.changes.number[c, at.green, following] if following >= 0 else -1
    if number < 0 or not rules.cycle_s[c]:
        return number >= 0
    earliest_s, latest_s = bounds_s(timing, at, following, last_s, False)
    end_s = latest_s if np.isnan(asked_s) else min(max(asked_s, earliest_s), latest_s)
    needs_s = timing.changes.length_s[number] + timing.programs.min_s[c, following]
    needs_s += rules.to_yield_s[c, following]
    point_s = yield_point_s(rules, c, at.start_s) + (
        0.0 if rules.to_yield_s[c, at.green] else rules.cycle_s[c]
    )
    return end_s + needs_s < point_s + at.step_s / 2
