"""Attaching a log's phases to a scenario's links, so that its model can forecast the scenario's signals."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

from cosim.errors import InputError, suggest
from cosim.learning.log_events import junction_name
from cosim.learning.table import Table, clean, open_table
from cosim.scenario.controllers import Controllers
from cosim.scenario.reader import Scenario
from cosim.timing.plan import TimingPlan
from planners.signals.model import Stretch, Switching

_COLUMNS = {
    "junction": ("junction", "deviceid", "device"),
    "signal": ("signal", "tls", "tlsid", "controller"),
    "phase": ("phase",),
    "links": ("links", "link", "linkindex"),
    "yielding": ("yielding", "permissive"),
}
_PRECEDENCE = "rygG"  # of a link that several phases serve


@dataclass
class _PhaseMap:
    """Which links of one signal each phase of one junction turns green."""

    junction: Switching
    program: TimingPlan
    letters: dict[int, dict[str, str]] = field(default_factory=lambda: defaultdict(dict))  # by link and group


def attach(
    junctions: tuple[Switching, ...], links: Path, scenario: Scenario
) -> tuple[tuple[Switching, ...], list[str]]:
    """The signals that the table `links` names, each switching as its junction did, and any warnings."""
    programs = {name: plan for name, plan in Controllers(scenario).plans.items() if plan.phases}
    by_name = {junction.controller: junction for junction in junctions}
    mappings: dict[str, _PhaseMap] = {}
    with open_table(links, _COLUMNS, optional={"phase", "links", "yielding"}) as table:
        for line, cells in table.rows():
            row = defaultdict(str, {column: clean(cells[at]) for column, at in table.columns.items()})
            junction = junction_name(row["junction"])
            signal = row["signal"] if row["signal"] in programs else junction_name(row["signal"])
            if junction not in by_name:
                cure = suggest(junction, by_name).rstrip(".") or "Check its name"
                raise table.error(line, f"the log has no junction {junction!r}", cure)
            if signal not in programs:
                cure = suggest(signal, programs).rstrip(".") or "Give the id of a tlLogic"
                raise table.error(line, f"the scenario has no signal {signal!r}", cure)
            mapping = mappings.setdefault(signal, _PhaseMap(by_name[junction], programs[signal]))
            if mapping.junction.controller != junction:
                raise table.error(
                    line, f"signal {signal!r} is assigned to two junctions of the log", "Keep one"
                )
            _add_row(mapping, row, table, line)
    if not mappings:
        raise InputError(f"{links} has no rows. Add one for each phase: junction, signal, phase and links.")
    warnings = [
        f"Signal {name!r} is fixed-time in the scenario, so a run forecasts it from its plan, not the log."
        for name, mapping in mappings.items()
        if mapping.program.kind == "static"
    ]
    return tuple(_mapped_signal(name, mapping, links) for name, mapping in mappings.items()), warnings


def _add_row(mapping: _PhaseMap, row: dict[str, str], table: Table, line: int) -> None:
    logged, size = mapping.junction.groups, len(mapping.program.phases[0].state)
    if not (row["phase"] or row["links"] or row["yielding"]):
        if mapping.program.kind != "NEMA":
            cause = f"signal {row['signal']!r} is not a NEMA controller, so its phases have no numbers"
            raise table.error(line, cause, "Give a row with phase and links for each phase")
        for name, state in ((phase.name, phase.state) for phase in mapping.program.phases):
            for link, letter in enumerate(state):
                if letter in "Gg" and name.isdecimal() and f"phase {int(name)}" in logged:
                    mapping.letters[link][f"phase {int(name)}"] = letter
        return
    if not row["phase"] or not (row["links"] or row["yielding"]):
        raise table.error(line, "the row has a phase but no links, or links but no phase", "Fill in both")
    phase = _signal_group(row["phase"], table, line)
    if phase not in logged:
        cause = f"junction {mapping.junction.controller!r} never shows {phase}"
        raise table.error(line, cause, f"Use one of: {', '.join(logged)}")
    for column, letter in (("links", "g" if phase.startswith("arrow") else "G"), ("yielding", "g")):
        for word in re.sub(r"\s*[-–]\s*", "-", row[column]).replace(",", " ").replace(";", " ").split():
            span = re.fullmatch(r"(\d{1,4})(?:-(\d{1,4})|\.0)?", word)
            if not span or not int(span[1]) <= int(span[2] or span[1]) < size:
                cause = f"{word[:40]!r} is not a link of signal {row['signal']!r}"
                raise table.error(line, cause, f"Give link indices from 0 to {size - 1}, like 0 1 4-6")
            for link in range(int(span[1]), int(span[2] or span[1]) + 1):
                mapping.letters[link][phase] = letter


def _signal_group(cell: str, table: Table, line: int) -> str:
    """From `2`, `overlap 1`, `overlap A` or `arrow 1`. Controllers' manuals give overlaps letters."""
    named = re.fullmatch(r"(phase|overlap|arrow) *(\d{1,2})|(?:overlap *)?([a-p])", cell.lower())
    if not named:
        return f"phase {table.whole_number(line, cell, 'phase')}"
    return f"overlap {ord(named[3]) - ord('a') + 1}" if named[3] else f"{named[1]} {int(named[2])}"


def _mapped_signal(name: str, mapping: _PhaseMap, links: Path) -> Switching:
    groups = mapping.junction.groups
    junction, own = mapping.junction, [phase.state for phase in mapping.program.phases]
    shown_as = ["".join(letters) for letters in zip(*own, strict=False)]  # per link, in the scenario
    unmapped = [
        link
        for link, letters in enumerate(shown_as)
        if link not in mapping.letters and set(letters) & set("Gg") and set(letters) - set("Gg")
    ]
    if unmapped:
        raise InputError(
            f"{links} gives no phase for {'links' if len(unmapped) > 1 else 'link'} "
            f"{' '.join(map(str, unmapped))} of signal {name!r}. "
            "Add each to the logged phase that it turns green with."
        )

    def letter(link: int, state: str) -> str:
        phases = {phase: state[groups.index(phase)] for phase in mapping.letters.get(link, {})}
        letters = (
            mapping.letters[link][phase] if shown in "Gg" else shown for phase, shown in phases.items()
        )
        return max(letters, key=_PRECEDENCE.index, default=shown_as[link][0])

    renamed = ["".join(letter(link, state) for link in range(len(shown_as))) for state in junction.states]
    number = {state: i for i, state in enumerate(dict.fromkeys(renamed))}
    stretches = []
    for stretch in junction.stretches:
        shown: list[int] = []
        lengths_s: list[float] = []
        for old, length_s in zip(stretch.shown, stretch.lengths_s, strict=True):
            if shown and shown[-1] == number[renamed[old]]:  # only a phase without links switched
                lengths_s[-1] = round(lengths_s[-1] + length_s, 3)
            else:
                shown.append(number[renamed[old]])
                lengths_s.append(length_s)
        stretches.append(Stretch(shown=tuple(shown), lengths_s=tuple(lengths_s)))
    return Switching(controller=name, states=tuple(number), stretches=tuple(stretches))
