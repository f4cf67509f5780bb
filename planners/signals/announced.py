"""The forecast of controllers that a signal planner drives.

A promised end of green is the same in every sample. One that is only planned is spread by as much as this
controller's plans have been off so far. An open one gets the lengths that this green has had of late.
"""

from statistics import NormalDist

import numpy as np

from planners.kernels.arrays import Floats
from planners.kernels.jit import inner, kernel
from planners.kernels.records import Record, Table
from planners.signals.event_log import is_green
from planners.signals.samples import SAMPLES, WINDOWS, Windows, begin_sample, on_step, write_switch
from planners.signals.timing import MOST_GREENS, Timing

_NORMAL_SCORES = np.array([NormalDist().inv_cdf((k + 0.5) / SAMPLES) for k in range(SAMPLES)])
_KEPT_PER_GREEN = 0.97  # of the record of errors, each time that a green ends


class Past(Record):
    """Of one controller. An error is that of a planned end; its square grows in proportion to the lead."""

    phase: int = -1
    phase_start_s: float
    greens_ended: int
    squared_error_per_lead_s: float = 100.0  # summed over `statements`; it begins with a guess
    statements: float = 100.0
    # By the green's number modulo MOST_GREENS: sums over its planned ends e of 1, 1/lead, e/lead and e²/lead.
    pending: Floats = np.zeros((MOST_GREENS, 4))


class Announced:
    """Call `update` in every step."""

    def __init__(self, timing: Timing) -> None:
        programs = timing.programs
        self._past = np.full(len(programs.phases), Past.default)
        self._recent_s = np.repeat(programs.usual_s[:, :, None], SAMPLES, axis=2)  # the latest first
        self._opened_s = np.full(len(programs.controller), np.nan)

    def update(self, timing: Timing, now_s: float, step_s: float, windows: Windows) -> None:
        """`windows` are those of all links."""
        _remember(timing, now_s, self._past, self._recent_s, self._opened_s)
        _sample(timing, now_s, step_s, self._past, self._recent_s, self._opened_s, _NORMAL_SCORES, windows)


@kernel
def _remember(timing: Timing, now_s: float, pasts: Table[Past], recent_s: Floats, opened_s: Floats) -> None:
    programs = timing.programs
    for c in range(len(pasts)):
        past, start_s = pasts[c], timing.phase_start_s[c]
        if timing.greens_ended[c] > past.greens_ended and past.phase >= 0:
            lengths_s, sums = recent_s[c, past.phase], past.pending[past.greens_ended % MOST_GREENS]
            for k in range(SAMPLES - 1, 0, -1):
                lengths_s[k] = lengths_s[k - 1]
            lengths_s[0] = start_s - past.phase_start_s
            errors = max(sums[1] * start_s**2 - 2 * sums[2] * start_s + sums[3], 0.0)
            past.squared_error_per_lead_s = _KEPT_PER_GREEN * past.squared_error_per_lead_s + errors
            past.statements = _KEPT_PER_GREEN * past.statements + sums[0]
            sums[:] = 0.0
        past.phase, past.phase_start_s, past.greens_ended = timing.phase[c], start_s, timing.greens_ended[c]
        for link in range(programs.first_link[c], programs.end_link[c]):
            if not is_green(timing.changes.shows[c, past.phase, link - programs.first_link[c]]):
                opened_s[link] = np.nan
            elif np.isnan(opened_s[link]):
                opened_s[link] = start_s
        for n in range(timing.promised[c], MOST_GREENS):
            end_s, sums = timing.end_s[c, n], past.pending[(past.greens_ended + n) % MOST_GREENS]
            if end_s > now_s:
                sums[0] += 1.0
                for power in range(3):
                    sums[1 + power] += end_s**power / (end_s - now_s)


@inner
def _open_length_s(recent_s: Floats, age_s: float, max_s: float, k: int) -> float:
    """For sample k, one of the recent lengths that this green has not yet outlasted."""
    longer = 0
    for length_s in recent_s:
        longer += length_s > age_s
    if longer == 0:  # one that has outlasted its longest is resting, and may do so for as long again
        return age_s + (max_s - age_s if age_s <= max_s else max_s) * ((k + 0.5) / SAMPLES) ** 2
    place = k % longer
    for length_s in recent_s:
        place -= length_s > age_s
        if place < 0:
            break
    return length_s


@kernel
def _sample(
    timing: Timing,
    now_s: float,
    step_s: float,
    pasts: Table[Past],
    recent_s: Floats,
    opened_s: Floats,
    scores: Floats,
    windows: Windows,
) -> None:
    programs, changes = timing.programs, timing.changes
    for c in range(len(pasts)):
        first, end, shows = programs.first_link[c], programs.end_link[c], changes.shows[c]
        own = (windows[0][first:end], windows[1][first:end], windows[2][first:end])
        closed = np.empty(end - first, np.int64)
        variance_per_s = pasts[c].squared_error_per_lead_s / pasts[c].statements
        for k in range(SAMPLES):
            phase, start_s, n = timing.phase[c], timing.phase_start_s[c], 0
            green, change, place = timing.green[c], timing.change[c], timing.place[c]
            begin_sample(shows[phase, : end - first], opened_s[first:end], k, own)
            closed[:] = 0
            for _ in range((WINDOWS + 1) * programs.phases[c]):
                end_s = start_s + changes.interval_s[c, phase]
                if phase == green:
                    said_s = timing.end_s[c, n] if n < MOST_GREENS else np.nan
                    max_s, named = (
                        programs.max_s[c, phase],
                        timing.next_green[c, n] if n < MOST_GREENS else -1,
                    )
                    latest_s = said_s if said_s > start_s + max_s else start_s + max_s  # held for safety
                    if np.isnan(said_s):
                        age_s = now_s - start_s
                        said_s = start_s + _open_length_s(recent_s[c, phase], age_s, max_s, k)
                        latest_s = max(latest_s, said_s)
                    elif n >= timing.promised[c]:
                        said_s += scores[k] * np.sqrt(variance_per_s * (said_s - now_s))
                    if not timing.end_s[c, 0] <= now_s:  # it has not been ended in this step
                        said_s = max(said_s, now_s + step_s)
                    end_s, n = min(max(said_s, end_s), latest_s), n + 1
                    green = named if named >= 0 else changes.following[c, phase]
                    change, place = changes.number[c, phase, green], -1
                place += 1
                start_s, following = on_step(end_s, now_s, step_s), changes.path[change, place]
                write_switch(shows, phase, following, start_s, closed, k, own)
                phase = following
