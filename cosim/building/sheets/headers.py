"""Telling a row of headings from the rest, and what each of its columns holds."""

import re
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import PurePath

from cosim.building.corridor import Note
from cosim.building.sheets.vocabulary import Heading, bound_in, heading_of, minutes_in, part_of_day
from cosim.building.tables import Row, Table, label, words
from cosim.errors import InputError

MOST_HEADER_ROWS = 3
PHASE = re.compile(r"(?:(phase|ph|p|d|ø|φ|stage) ?)?(\d\d?|[a-h])")
_OF_A_PHASE = {"split", "green", "max_green", "min_green", "yellow"}
_OF_LANES = {"lanes", "lanes_T", "distance", "spacing", "to_next", "x", "latitude", "speed"}


class Kind(StrEnum):
    COUNTS = "counts"
    TIMING = "timing"
    LANES = "lanes"


@dataclass
class Header:
    kind: Kind
    columns: dict[int, tuple[Heading, str]]
    phases: dict[int, str] = field(default_factory=dict)  # by column, if the phases run across the page
    series: dict[int, tuple[str, str]] = field(default_factory=dict)  # of counts: a field and its value


def header_at(table: Table, n: int, notes: list[Note]) -> Header | None:
    row = table.rows[n]
    if phases := _phases_across(row):
        before = {k: (heading_of(c), c) for k, c in enumerate(row.cells[: min(phases)])}
        return Header(Kind.TIMING, before, phases)
    filled = [cell for cell in row.cells if cell]
    if series := _counts_across(row):
        before = {k: (heading_of(c), c) for k, c in enumerate(row.cells[: min(series)]) if c}
        return Header(Kind.COUNTS, before, series=series)
    if len(filled) < 2 or 3 * sum(cell[0].isdigit() for cell in filled) > len(filled):
        return None
    above = table.rows[max(n - MOST_HEADER_ROWS + 1, 0) : n][::-1]
    columns = {k: (heading_of(cell), cell) for k, cell in enumerate(row.cells) if cell}
    if upper := next(filter(names_bounds, above), None):
        columns = _under_bounds(columns, upper, above)
    if (kind := _kind(table, [heading for heading, _ in columns.values()])) is None:
        return None
    if kind is Kind.COUNTS and not {"time", "end"} & {heading.field for heading, _ in columns.values()}:
        for below in table.rows[n + 1 : n + 2]:  # times are known by their look, whatever their heading
            for k, cell in enumerate(below.cells):
                heading, title = columns.get(k, (Heading(""), "Time"))
                if ":" in cell and minutes_in(cell) and heading.field in ("", "period", "date"):
                    columns[k] = Heading("time"), title
    seen = set()
    for k, (heading, title) in list(columns.items()):
        if kind is Kind.LANES and heading.bound and not heading.field:
            columns[k] = heading._replace(field="lanes"), title
        elif not heading.field or (heading in seen and heading.field not in ("unused", "peds")):
            if heading.field == "count":
                raise InputError(
                    f"{table.place(row)}: two columns are {title!r}. Give each its bound, "
                    "as in NBL, and put each period in rows of its own."
                )
            why = "comes twice, and only the first is used" if heading.field else "is not used"
            notes.append(Note(f"The column {title!r} {why}.", table.place(row)))
            columns[k] = Heading("unused"), title
        seen.add(heading)
    return Header(kind, columns)


def _kind(table: Table, headings: list[Heading]) -> Kind | None:
    fields = {heading.field for heading in headings}
    turns = [heading for heading in headings if heading.turn]
    names = words(f"{table.sheet or PurePath(table.file).stem}")
    is_lanes = bool(re.search("lane|geometry", names) and not re.search("count|volume", names))
    if fields & {"phase", "stage"} and fields & _OF_A_PHASE:
        return Kind.TIMING
    if (
        fields & {"junction", "name"}
        and "" not in fields
        and fields & {"cycle", "offset"}
        and not fields & {"count", *_OF_LANES}
    ):
        return Kind.TIMING
    if len(turns) > 1 and (any(turn.bound for turn in turns) or fields & {"approach", "leg"}):
        return Kind.LANES if is_lanes or fields & {"speed", "left_bay"} else Kind.COUNTS
    if {"movement", "count"} <= fields:
        return Kind.COUNTS
    return Kind.LANES if fields & _OF_LANES and fields & {"approach", "leg", "junction", "name"} else None


def phase_label(text: str) -> str:
    """Such as 2 for "Phase 2", and b for "B". Empty if it is no phase."""
    return found[2] if (found := PHASE.fullmatch(words(label(text)))) else ""


def _phases_across(row: Row) -> dict[int, str]:
    phases = {}
    for k in reversed(range(1, len(row.cells))):
        if row.cells[k] and not phase_label(row.cells[k]):
            break
        phases[k] = row.cells[k]
    phases = {k: text for k, text in reversed(phases.items()) if text}
    if len({phase_label(text) for text in phases.values()}) < max(len(phases), 2):
        return {}
    before = {heading_of(cell).field for cell in row.cells[: min(phases)] if cell}
    is_named = all(len(words(text)) > 1 and not text[0].isdigit() for text in phases.values())
    return phases if is_named or before & {"phase", "stage"} or before >= {"junction", ""} else {}


def _counts_across(row: Row) -> dict[int, tuple[str, str]]:
    """A row for each movement, and a column for each time, period or junction."""
    fields = {k: heading_of(cell) for k, cell in enumerate(row.cells[:8]) if cell and not cell[0].isdigit()}
    known = {heading.field for heading in fields.values()}
    if "movement" not in known or known - {"", "movement", "approach", "leg", "junction", "name", "unused"}:
        return {}
    start = 1 + max(k for k, heading in fields.items() if heading.field not in ("", "unused"))
    titles = {k: c for k, c in enumerate(row.cells) if k >= start and c and heading_of(c).field != "unused"}
    if all(":" in title and minutes_in(title) for title in titles.values()):
        name = "time"
    elif all(map(part_of_day, titles.values())):
        name = "period"
    elif known & {"junction", "name"} or not all(re.search(r"\d|&|@", title) for title in titles.values()):
        return {}
    else:
        name = "junction"
    return {k: (name, title) for k, title in titles.items()}


def names_bounds(row: Row) -> bool:
    named = [cell for cell in row.cells if cell and not cell[0].isdigit() and not heading_of(cell).field]
    return sum(bool(bound_in(cell)) for cell in named) > 1


def _under_bounds(
    columns: dict[int, tuple[Heading, str]], upper: Row, above: list[Row]
) -> dict[int, tuple[Heading, str]]:
    """A bound stands over the first of its columns, or over the middle one."""
    bounds = {k: bound for k, cell in enumerate(upper.cells) if (bound := bound_in(cell))}
    turns = [k for k, (heading, _) in columns.items() if heading.turn and not heading.bound]
    if not turns:
        return columns
    shift = min(min(bounds) - turns[0], 2) if min(bounds) > turns[0] else 0
    found: dict[int, tuple[Heading, str]] = {}
    for k in range(max(len(upper.cells), max(columns) + 1)):
        if k not in columns:
            title = next((row.at(k) for row in above if heading_of(row.at(k)).field), "")
            found |= {k: (heading_of(title), title)} if title else {}
            continue
        heading, title = columns[k]
        if (over := [n for n in bounds if n - shift <= k]) and heading.field in ("count", "peds", "heavy"):
            heading, title = heading._replace(bound=bounds[over[-1]]), f"{bounds[over[-1]]} {title}"
        found[k] = heading, title
    return found
