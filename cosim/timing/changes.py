"""The way from one green to another, where the plan itself has none."""

from itertools import pairwise

import numpy as np

from cosim.timing.signal import GO, PRIORITY, RED_YELLOW, Signal, rights_in

_ROUNDING_STEPS = 1e-6


def steps_in(seconds: float, step_s: float) -> int:
    """Rounded up."""
    return int(np.ceil(seconds / step_s - _ROUNDING_STEPS))


def change(signal: Signal, old: str, new: str, step_s: float) -> list[tuple[str, float]]:
    """The states between two stages, and their lengths in whole steps.

    Crossings end first. Vehicles end together, as late as their intergreens allow, and all starts come last.
    """
    groups, before, after = signal.groups, signal.letters(old), signal.letters(new)
    had, has = rights_in(before).reshape(-1, 2), rights_in(after).reshape(-1, 2)
    yields = had[:, PRIORITY] & ~has[:, PRIORITY]
    stops = (had[:, GO] & ~has[:, GO]) | (yields & [not group.yields_at_once for group in groups])
    # A driver who waits to turn takes a yellow to mean that oncoming traffic stops too.
    for _ in groups:
        for g in np.flatnonzero(stops & ~has[:, GO] & ~had[:, PRIORITY]):
            stops[[other for other in groups[g].waits_for if had[other, GO]]] = True
    stays = had & has & ~stops[:, None]
    starts = has & ~stays
    intergreen_s = np.where(had & ~stays, signal.intergreens.before(starts.ravel()).reshape(-1, 2), 0.0)
    yellow = [steps_in(group.yellow_s, step_s) * int(stops[g]) for g, group in enumerate(groups)]
    red_yellow = [steps_in(group.red_yellow_s, step_s) * int(starts[g, GO]) for g, group in enumerate(groups)]
    needs = [
        max(steps_in(intergreen_s[g].max().clip(0), step_s), yellow[g] + red_yellow[g])
        for g in range(len(groups))
    ]
    total = max(needs)
    for_vehicles = max(
        (n for n, group in zip(needs, groups, strict=True) if not group.is_crossing), default=0
    )
    ends = [0 if group.is_crossing else total - for_vehicles for group in groups]

    def letter(g: int, at: int) -> str:
        if at >= total - red_yellow[g]:
            return RED_YELLOW
        if had[g, GO] and at < ends[g]:
            return before[g]
        if stays[g, GO]:
            return after[g] if yields[g] else before[g]
        if at < ends[g] + yellow[g] and stops[g]:
            return "y"
        return before[g] if before[g] == after[g] and not had[g, GO] else "r"

    marks = {0, total, *ends, *np.add(ends, yellow).tolist(), *(total - steps for steps in red_yellow)}
    shown: list[tuple[str, int]] = []
    for at, until in pairwise(sorted(marks)):
        state = signal.state("".join(letter(g, at) for g in range(len(groups))))
        so_far = shown.pop()[1] if shown and shown[-1][0] == state else 0
        shown.append((state, so_far + until - at))
    return [(state, steps * step_s) for state, steps in shown]
