"""High-resolution controller logs in the ATSPM format, as the states that each junction showed."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from cosim.errors import InputError
from cosim.learning import event_codes as codes
from cosim.learning.hours import Hours
from cosim.learning.interruptions import Interruption, find_interruptions
from cosim.learning.log_events import Events, read_events
from cosim.learning.signal_groups import Colours, colours_of
from cosim.learning.timing_plans import TimingPlan, find_plans
from planners.kernels.arrays import Bools, Ints
from planners.signals.model import Stretch, Switching

LEAST_CLEAN_SHARE = 0.25  # of a signal group's cycles, and of a junction's time
MOST_LOSS = 0.1  # of a junction's time, that the missing events of one overlap or arrow may cost
_KINDS = {"phase": codes.PHASE_EVENTS, "overlap": codes.OVERLAP_EVENTS, "arrow": codes.ARROW_EVENTS}
_GARBLED = (
    "green, yellow and red do not follow in turn. "
    "Export the events 1, 8 and 10, with the junction and the full time on each row."
)

Groups = dict[tuple[str, int], Colours]  # by kind and number


@dataclass(frozen=True)
class Log:
    signals: tuple[Switching, ...]  # one for each junction, with one letter for each signal group
    notes: tuple[str, ...]  # what was left out or guessed, and why
    plans: tuple[TimingPlan, ...] = field(default=(), compare=False)  # these alone tell the time of day


def read_log(path: Path, dates: str | None = None, hours: Hours | None = None) -> Log:
    """`dates` is 'dmy' or 'mdy', for a log of several days in which that is not clear."""
    junctions, notes = read_events(path, dates)
    signals, plans = [], []
    for name in sorted(junctions, key=lambda name: (len(name), name)):
        try:
            signal, found, remarks = _junction(name, junctions[name], hours)
        except _LeftOutError as error:
            notes.append(f"Junction {name!r} is left out: {error}")
        else:
            signals.append(signal)
            plans += found
            notes += [f"Junction {name!r}: {remark}" for remark in remarks]
    if not signals:
        raise InputError(f"{path} has nothing to learn from. {notes[-1]}")
    return Log(tuple(signals), tuple(notes), tuple(plans))


class _LeftOutError(Exception):
    """Why a junction cannot be learned, and the cure."""


def _junction(
    name: str, events: Events, hours: Hours | None
) -> tuple[Switching, list[TimingPlan], list[str]]:
    """One junction's states. A span with a doubtful colour or abnormal timing is left out."""
    switches = events.of(codes.COLOUR_EVENTS)
    instants_ms, first = np.unique(switches.times_ms, return_index=True)
    clock_ms = instants_ms + switches.zones_ms[first]
    lasts_ms = np.diff(instants_ms, append=instants_ms[-1:])
    chosen = hours.hold(clock_ms, lasts_ms) if hours else np.ones(len(clock_ms), dtype=bool)
    if len(chosen) and not chosen.any():
        span = Hours.around(clock_ms[0], clock_ms[-1])
        raise _LeftOutError(f"it has no switch in {hours}, and its log covers {span}. Give other --hours.")
    interruptions = find_interruptions(events, instants_ms)
    spoilt, causes = _spoilt(instants_ms, interruptions, chosen)
    restarts_ms = np.sort([one.until_ms for one in interruptions if one.restarts])
    groups, remarks = _usable(_groups(switches, instants_ms, restarts_ms), lasts_ms * ~spoilt)
    doubtful = np.any([group.doubtful for group in groups.values()], axis=0) & ~spoilt
    signal, starts = _switching(name, groups, instants_ms, chosen & ~spoilt & ~doubtful)
    causes["span of missing or disordered events"] = int(np.diff(doubtful & chosen, prepend=False).sum()) // 2
    if causes := +causes:
        kept_s = sum(sum(stretch.lengths_s) for stretch in signal.stretches)
        listed = ", ".join(_counted(count, cause) for cause, count in causes.items())
        remarks.append(
            f"{1 - 1000 * kept_s / lasts_ms[chosen].sum():.1%} of the time is left out, for {listed}."
        )
    patterns = events.of([codes.PATTERN_CHANGE])
    plans = find_plans(signal, instants_ms[starts], (clock_ms - instants_ms)[starts], patterns)
    return signal, plans, remarks


def _counted(count: int, noun: str) -> str:
    head, of, rest = noun.partition(" of ")
    return f"{count} {head}{'s' if count > 1 else ''}{of}{rest}"


def _spoilt(
    instants_ms: Ints, interruptions: list[Interruption], chosen: Bools
) -> tuple[Bools, Counter[str]]:
    """The instants from which the lights stood into an interruption, and the causes in the chosen hours."""
    spoilt, causes = np.zeros(len(instants_ms), dtype=bool), Counter[str]()
    for one in interruptions:
        first, end = np.searchsorted(instants_ms, (one.from_ms, one.until_ms), "right")
        span = slice(max(first - 1, 0), end)
        spoilt[span] = True
        causes[one.cause] += bool(chosen[span].any())
    return spoilt, causes


def _groups(switches: Events, instants_ms: Ints, restarts_ms: Ints) -> Groups:
    groups = {}
    for kind, meanings in _KINDS.items():
        own = switches.of(meanings)
        says = np.array([meanings[code] for code in own.codes.tolist()], dtype=np.int64)
        if kind == "phase" and codes.YELLOW not in says:  # an export without event 8
            says[says == codes.GREEN_ENDS] = codes.YELLOW
        for number in np.unique(own.parameters[says == codes.GREEN]).tolist():
            its = own.parameters == number
            groups[kind, number] = colours_of(own.times_ms[its], says[its], instants_ms, restarts_ms)
    return groups


def _usable(groups: Groups, lasts_ms: Ints) -> tuple[Groups, list[str]]:
    """One garbled signal group is left out, rather than all the time in which it is in doubt."""
    if not groups:
        raise _LeftOutError("no green begins in it. Export event 1 too.")
    usable = {key: group for key, group in groups.items() if group.clean_share >= LEAST_CLEAN_SHARE}
    phases = {key: group for key, group in usable.items() if key[0] == "phase"}
    if not usable or (not phases and any(kind == "phase" for kind, _ in groups)):
        raise _LeftOutError(_GARBLED)
    if phases:
        sound_ms = lasts_ms * ~np.any([group.doubtful for group in phases.values()], axis=0)
        if sound_ms.sum() < LEAST_CLEAN_SHARE * lasts_ms.sum():
            raise _LeftOutError(_GARBLED)
        limit_ms = MOST_LOSS * sound_ms.sum()
        usable = {key: group for key, group in usable.items() if sound_ms[group.doubtful].sum() <= limit_ms}
    remarks = []
    if garbled := _named([key for key in groups if key not in usable]):
        remarks.append(
            f"the model leaves out {garbled}, whose green, yellow and red come out of order. "
            "Check that the export has all their events, and names the junction on each row."
        )
    if no_yellow := _named([key for key, group in usable.items() if group.lacks_yellow]):
        remarks.append(
            f"the log does not say when yellow ends for {no_yellow}, so yellow counts as red. "
            "The greens are exact. Export event 9 or 10 to learn the yellows too."
        )
    return usable, remarks


def _named(keys: list[tuple[str, int]]) -> str:
    return ", ".join(f"{kind} {number}" for kind, number in keys)


def _switching(name: str, groups: Groups, instants_ms: Ints, sound: Bools) -> tuple[Switching, Ints]:
    """The states that began and ended in view, and the instant at which each stretch of them begins."""
    letters = np.column_stack([group.letters for group in groups.values()])
    letters[(letters == ord("G")) & [kind == "arrow" for kind, _ in groups]] = ord("g")
    letters[~sound] = 0
    changes = np.flatnonzero(np.r_[True, (letters[1:] != letters[:-1]).any(axis=1)])
    # A state next to a doubtful span may have begun or ended within it.
    fine = sound[changes]
    whole = np.flatnonzero(fine[:-1] & fine[1:] & np.r_[True, fine[:-2]]) if len(changes) > 1 else changes[:0]
    runs = [run for run in np.split(whole, np.flatnonzero(np.diff(whole) > 1) + 1) if len(run)]
    if sum(map(len, runs)) < 3:
        raise _LeftOutError("it shows no whole cycle. Export a longer time.")
    texts = letters[changes].view(f"S{len(groups)}").ravel()
    states, lengths_s = np.unique(texts[np.concatenate(runs)]), np.diff(instants_ms[changes]) / 1000
    numbers = {kind: tuple(number for its, number in groups if its == kind) for kind in _KINDS}
    signal = Switching(
        controller=name,
        states=tuple(state.decode() for state in states),
        stretches=tuple(
            Stretch(
                shown=tuple(np.searchsorted(states, texts[run]).tolist()),
                lengths_s=tuple(lengths_s[run].tolist()),
            )
            for run in runs
        ),
        phases=numbers["phase"],
        overlaps=numbers["overlap"],
        arrows=numbers["arrow"],
    )
    return signal, changes[[run[0] for run in runs]]
