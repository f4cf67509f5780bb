"""The spans of a log in which a junction did not run its normal timing, or its clock cannot be trusted.

preemption  from its entry (events 105 to 107) to its exit (111), or by its call (102, 104) if the log has no
            entries
power       a cut, by events 182 and 184
flash       event 173, or pattern 255 in event 131
manual      manual control (178), and a stopped timer (180)
clock       event 181; as much time as the clock was moved by is left out, both before and after
gap         event -1, which some exporters write, or no change of colour for over ten minutes
pause       no change for over three minutes, and for over three times the second longest wait among the 200
            switches around it
"""

from typing import NamedTuple

import numpy as np

from cosim.learning import event_codes as codes
from cosim.learning.log_events import Events
from planners.kernels.arrays import Bools, Ints

LONGEST_CLOCK_STEP_S = 3600
ROUTINE_UPDATE_MS = 900_000  # a clock that is set this often is kept in step, not changed
PAUSE_RATIO, LEAST_PAUSE_MS = 3, 180_000
LEAST_NEIGHBOURS, NEIGHBOURS = 30, 100  # switches: in all, and at most on each side


class Interruption(NamedTuple):
    """It may last no time at all. The state that was showing is then still left out."""

    cause: str
    from_ms: int
    until_ms: int
    restarts: bool = True  # the colours after it need not follow from those before


def find_interruptions(events: Events, instants_ms: Ints) -> list[Interruption]:
    """Those that the events tell of, and those that show only in the instants at which a colour changed."""
    logged = _logged(events)
    holes = [
        Interruption("long gap", instants_ms[at], instants_ms[at + 1] - 1)
        for at in np.flatnonzero(np.diff(instants_ms) > codes.GAP_MS)
    ]
    pauses = [
        Interruption("unexplained pause", from_ms, until_ms)
        for from_ms, until_ms in _pauses(instants_ms)
        if not any(one.from_ms <= until_ms + 1 and from_ms <= one.until_ms for one in logged)
    ]
    return logged + holes + pauses


def _pauses(instants_ms: Ints) -> list[tuple[int, int]]:
    """An export of colours alone shows a power cut or a preemption only as lights that stand still.

    So do quiet nights, so a wait is held against those around it, of which one may be such a pause too.
    """
    waits_ms, pauses = np.diff(instants_ms), []
    for at in np.flatnonzero((waits_ms > LEAST_PAUSE_MS) & (waits_ms <= codes.GAP_MS)).tolist():
        around_ms = np.r_[waits_ms[max(at - NEIGHBOURS, 0) : at], waits_ms[at + 1 : at + 1 + NEIGHBOURS]]
        if len(around_ms) >= LEAST_NEIGHBOURS and waits_ms[at] > PAUSE_RATIO * np.sort(around_ms)[-2]:
            pauses.append((int(instants_ms[at]), int(instants_ms[at + 1]) - 1))
    return pauses


def _logged(events: Events) -> list[Interruption]:
    power = events.of([codes.POWER_FAILURE, codes.POWER_RESTORED])
    flash, patterns = events.of([codes.FLASH_STATUS]), events.of([codes.PATTERN_CHANGE])
    manual, stop = events.of([codes.MANUAL_CONTROL]), events.of([codes.STOP_TIME])
    spans = {
        "power cut": _spans(power.times_ms, power.codes == codes.POWER_FAILURE, lone_end_counts=True),
        "flashing period": [
            *_spans(flash.times_ms, ~np.isin(flash.parameters, (0, codes.NOT_FLASHING))),
            *_spans(patterns.times_ms, patterns.parameters == codes.FLASH_PATTERN),
        ],
        "manual period": _spans(manual.times_ms, manual.parameters > 0),
        "timer stop": _spans(stop.times_ms, stop.parameters > 0),
        "clock change": _clock_changes(events.of([codes.CLOCK_UPDATE])),
        "marked gap": [(at_ms, at_ms) for at_ms in events.of([codes.GAP_MARKER]).times_ms.tolist()],
    }
    return [
        *(Interruption(cause, *span) for cause, found in spans.items() for span in _merged(found)),
        *(Interruption("preemption", *span, restarts=False) for span in _merged(_preemptions(events))),
    ]


def _merged(spans: list[tuple[int, int]]) -> list[tuple[int, int]]:
    merged: list[tuple[int, int]] = []
    for from_ms, until_ms in sorted(spans):
        if merged and from_ms <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(merged[-1][1], until_ms)
        else:
            merged.append((from_ms, until_ms))
    return merged


def _spans(times_ms: Ints, begins: Bools, lone_end_counts: bool = False) -> list[tuple[int, int]]:
    """From each beginning to the end that follows it directly. Without that end, it is only an instant."""
    ends_next = np.r_[~begins[1:], False][: len(begins)]
    until_ms = np.where(begins & ends_next, np.roll(times_ms, -1), times_ms)
    counts = begins | lone_end_counts
    return list(zip(times_ms[counts].tolist(), until_ms[counts].tolist(), strict=True))


def _clock_changes(updates: Events) -> list[tuple[int, int]]:
    """The event does not say which way the clock went, so its correction is left out on both sides."""
    times_ms, steps_ms = updates.times_ms, 1000 * np.minimum(abs(updates.parameters), LONGEST_CLOCK_STEP_S)
    intervals_ms = np.diff(np.unique(times_ms))
    if len(intervals_ms) >= 3 and np.median(intervals_ms) <= ROUTINE_UPDATE_MS:
        times_ms, steps_ms = times_ms[steps_ms > 1000], steps_ms[steps_ms > 1000]
    return list(zip((times_ms - steps_ms).tolist(), (times_ms + steps_ms).tolist(), strict=True))


def _preemptions(events: Events) -> list[tuple[int, int]]:
    """From the entry to the exit. Some controllers log no exit, and some exports hold only the calls."""
    entries = events.of(codes.PREEMPT_SERVICE)
    entries = entries if len(entries.codes) else events.of([codes.PREEMPT_CALL])
    calls, exits_ms = (
        events.of([codes.PREEMPT_CALL, codes.PREEMPT_CALL_OFF]),
        events.of([codes.PREEMPT_EXIT])[0],
    )
    spans = [(at_ms, at_ms) for at_ms in exits_ms.tolist()]
    for number in np.unique(entries.parameters).tolist():
        own = calls.parameters == number
        calls_ms, is_off = calls.times_ms[own], calls.codes[own] == codes.PREEMPT_CALL_OFF
        offs_ms = calls_ms[is_off]
        for from_ms in entries.times_ms[entries.parameters == number].tolist():
            latest = np.searchsorted(calls_ms, from_ms, "right") - 1
            off_ms = from_ms if latest >= 0 and is_off[latest] else _next(offs_ms, from_ms)
            exit_ms = _next(exits_ms, from_ms)
            if off_ms is None:
                until_ms = from_ms + codes.GAP_MS if exit_ms is None else exit_ms
            else:
                until_ms = exit_ms if exit_ms is not None and exit_ms - off_ms < codes.GAP_MS else off_ms
            spans.append((from_ms, until_ms))
    return spans


def _next(times_ms: Ints, from_ms: int) -> int | None:
    at = np.searchsorted(times_ms, from_ms)
    return int(times_ms[at]) if at < len(times_ms) else None
