"""Finding the counts, timing and lanes in a table, whatever stands above, beside and between them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import PurePath
from typing import NamedTuple

from cosim.building.corridor import Note, Place
from cosim.building.sheets.vocabulary import Heading, bound_in, heading_of, part_of_day, without_unit
from cosim.building.tables import Row, Table, is_blank, label, words
from cosim.errors import InputError

_OF_A_PHASE = {"split", "green", "max_green", "min_green", "yellow"}
_OF_MOVEMENTS = {"movement", "permitted", "approach"}
_OF_LANES = {"lanes", "lanes_T", "distance", "spacing", "to_next", "x", "latitude", "speed"}
_CARRIED_DOWN = ("junction", "name", "period", "date")  # as in merged cells
_FACTS = {
    *_CARRIED_DOWN,
    "cycle",
    "offset",
    "reference",
    "coordinated",
    "control",
    "side",
    "units",
    "distance",
}
_PHASE = re.compile(r"(?:(phase|ph|p|d|ø|φ|stage) ?)?(\d\d?|[a-h])")
_JUNCTION = re.compile(
    r"(?i)(?:intersection|junction|int|node|signal|site)\b[ .#]*(?:no\b\.?|id\b)? ?(\w*\d.*)"
)
_MOST_HEADER_ROWS = 3


class Kind(StrEnum):
    COUNTS = "counts"
    TIMING = "timing"
    LANES = "lanes"


class Cell(NamedTuple):
    text: str
    row: Row
    heading: Heading
    title: str  # the heading, as it is written


@dataclass
class Entry:
    """A row of counts or lanes, or a phase."""

    kind: Kind
    table: Table
    row: Row
    cells: dict[str, Cell]  # by field
    by_bound: list[Cell]  # those whose heading names a bound or a turn
    facts: dict[str, Cell]  # from the titles above and below
    junction: str = ""  # its id, once all sheets have been read

    @property
    def place(self) -> Place:
        return self.table.place(self.row)

    @property
    def period(self) -> str:
        """By its own word, or else by its sheet's or its file's name."""
        return self.text("period") or part_of_day(self.table.sheet) or part_of_day(self.table.file)

    def cell(self, name: str) -> Cell | None:
        return self.cells.get(name) or self.facts.get(name)

    def text(self, name: str) -> str:
        return label(cell.text) if (cell := self.cell(name)) else ""

    def unit(self, cell: Cell) -> str:
        return _split_unit(cell.text)[1] or cell.heading.unit

    def value(self, cell: Cell, least: float = 0.0, most: float = 1e8) -> float | None:
        what = f"{cell.title} at junction {self.junction}"
        value = self.table.number(_split_unit(cell.text)[0], cell.row, what)
        if value is not None and not least <= value <= most:
            raise InputError(
                f"{self.table.place(cell.row)}: {what} is {cell.text}, which cannot be. Correct it."
            )
        return value

    def number(self, name: str, least: float = 0.0, most: float = 1e8) -> float | None:
        return self.value(cell, least, most) if (cell := self.cell(name)) else None

    def says_yes(self, name: str) -> bool:
        return self.text(name).lower() in ("yes", "y", "x", "true", "1", "on", "✓", "allowed", name)

    def note(self, text: str, is_assumption: bool = False) -> Note:
        return Note(text, self.place, self.junction, is_assumption)

    def error(self, name: str, cure: str) -> InputError:
        cell = self.cell(name)
        assert cell
        what = f"{cell.title} at junction {self.junction} is {cell.text[:60]!r}"
        return InputError(f"{self.table.place(cell.row)}: {what}. {cure}")


def _split_unit(text: str) -> tuple[str, str]:
    if found := re.fullmatch(r"(.*\d) ?([^\d.,]+\.?)", text):
        rest, unit = without_unit(f"0 {words(found[2])}")
        if unit and rest == "0":
            return found[1], unit
    return text, ""


@dataclass
class _Header:
    kind: Kind
    columns: dict[int, tuple[Heading, str]]
    phases: dict[int, str] = field(default_factory=dict)  # by column, if the phases run across the page


def entries_in(table: Table, notes: list[Note]) -> list[Entry]:
    return list(_Reader(table, notes).entries())


class _Reader:
    def __init__(self, table: Table, notes: list[Note]) -> None:
        self._table, self._notes = table, notes
        self._facts: dict[str, Cell] = {}
        self._above: dict[str, Cell] = {}
        self._across: dict[tuple[str, str, int], Entry] = {}  # by junction, period and column

    def entries(self) -> Iterator[Entry]:
        rows, header = self._table.rows, None
        headers: dict[int, _Header] = {}
        for n, row in enumerate(rows):
            is_across = bool(headers and next(reversed(headers.values())).phases)
            fields = {heading_of(cell).field for cell in row.cells} if is_across else set()
            names_movements = fields & _OF_MOVEMENTS and fields <= {*_OF_MOVEMENTS, "count", ""}
            if not names_movements and (found := self._header(n)):
                headers[n] = found
        for n, row in enumerate(rows):
            if n in headers:
                header, self._above, self._across = headers[n], {}, {}
            elif any(n + k in headers for k in range(1, _MOST_HEADER_ROWS)) and _names_bounds(row):
                continue
            elif header and header.phases:
                yield from self._phases(row, header)
            elif self._take_facts(row, header) or header is None:
                continue
            elif entry := self._entry(row, header):
                yield entry

    def _header(self, n: int) -> _Header | None:
        row = self._table.rows[n]
        if phases := _phases_across(row):
            before = {k: (heading_of(c), c) for k, c in enumerate(row.cells[: min(phases)])}
            return _Header(Kind.TIMING, before, phases)
        filled = [cell for cell in row.cells if cell]
        if len(filled) < 2 or 3 * sum(cell[0].isdigit() for cell in filled) > len(filled):
            return None
        above = self._table.rows[max(n - _MOST_HEADER_ROWS + 1, 0) : n][::-1]
        columns = {k: (heading_of(cell), cell) for k, cell in enumerate(row.cells) if cell}
        if upper := next(filter(_names_bounds, above), None):
            columns = _under_bounds(columns, upper, above)
        if (kind := self._kind([heading for heading, _ in columns.values()])) is None:
            return None
        seen = set()
        for k, (heading, title) in list(columns.items()):
            if kind is Kind.LANES and heading.bound and not heading.field:
                columns[k] = heading._replace(field="lanes"), title
            elif not heading.field or (heading in seen and heading.field not in ("unused", "peds")):
                if heading.field == "count":
                    raise InputError(
                        f"{self._table.place(row)}: two columns are {title!r}. Give each its bound, "
                        "as in NBL, and put each period in rows of its own."
                    )
                why = "comes twice, and only the first is used" if heading.field else "is not used"
                self._notes.append(Note(f"The column {title!r} {why}.", self._table.place(row)))
                columns[k] = Heading("unused"), title
            seen.add(heading)
        return _Header(kind, columns)

    def _kind(self, headings: list[Heading]) -> Kind | None:
        fields = {heading.field for heading in headings}
        turns = [heading for heading in headings if heading.turn]
        names = words(f"{self._table.sheet or PurePath(self._table.file).stem}")
        is_lanes = bool(re.search("lane|geometry", names) and not re.search("count|volume", names))
        if fields & {"phase", "stage"} and fields & _OF_A_PHASE:
            return Kind.TIMING
        if len(turns) > 1 and (any(turn.bound for turn in turns) or fields & {"approach", "leg"}):
            return Kind.LANES if is_lanes or fields & {"speed", "left_bay"} else Kind.COUNTS
        if {"movement", "count"} <= fields:
            return Kind.COUNTS
        return Kind.LANES if fields & _OF_LANES and fields & {"approach", "leg", "junction", "name"} else None

    def _take_facts(self, row: Row, header: _Header | None) -> bool:
        """Whether it is a title, such as "Intersection: 101" or "PM peak"."""
        filled = [cell for cell in row.cells if cell]
        if header and len(filled) > 2 and heading_of(filled[0].partition(":")[0]).field not in _FACTS:
            return False
        found = {}
        for n, cell in enumerate(filled):
            title, *own = re.split(r" ?[:=] ?", cell, maxsplit=1)
            value = "".join(own) or "".join(filled[n + 1 : n + 2])
            if (heading := heading_of(title)).field in _FACTS and value and not value.endswith(":"):
                found[heading.field] = Cell(value, row, heading, title)
        if len(filled) == 1 and not found:
            if named := _JUNCTION.match(filled[0]):
                found["junction"] = Cell(named[1], row, Heading("junction"), "Intersection")
            elif re.search(r"\w (&|@|at) \w", filled[0]) and len(filled[0]) < 60:
                found["title"] = Cell(filled[0], row, Heading("name"), "Intersection")
            if part := part_of_day(filled[0]):
                found["period"] = Cell(part, row, Heading("period"), "Period")
        if found.keys() & {*self._facts, *_CARRIED_DOWN, "title"}:  # else it holds for the rows above too
            outdated = (
                ("name", "title", "offset", "distance") if "junction" in found.keys() & self._facts else ()
            )
            self._facts = {name: cell for name, cell in self._facts.items() if name not in outdated}
            self._above = {}
        self._facts.update(found)
        return bool(found) or (len(filled) == 1 and not filled[0][0].isdigit())

    def _entry(self, row: Row, header: _Header) -> Entry | None:
        cells = [Cell(row.at(k), row, *column) for k, column in header.columns.items()]
        filled = [cell for cell in cells if not is_blank(cell.text) and cell.heading.field != "unused"]
        own = {c.heading.field: c for c in filled if not (c.heading.bound or c.heading.turn)}
        if not filled:
            return None
        is_same = all(
            name not in own or name not in self._above or own[name].text == self._above[name].text
            for name in ("junction", "name")
        )
        carried = (
            self._above if is_same else {k: c for k, c in self._above.items() if k in ("period", "date")}
        )
        own = carried | own
        is_long = header.kind is Kind.COUNTS and not any(cell.heading.bound for cell in cells)
        kept = (*_CARRIED_DOWN, *(("time", "end", "approach", "leg") if is_long else ()))
        if not is_summary(" ".join(cell.text for cell in filled if cell.heading.field in kept)):
            self._above = {name: cell for name, cell in own.items() if name in kept}
        by_bound = [cell for cell in cells if cell.heading.bound or cell.heading.turn]
        return Entry(header.kind, self._table, row, own, by_bound, self._facts)

    def _phases(self, row: Row, header: _Header) -> Iterator[Entry]:
        """Each row adds one time to every phase."""
        first = min(header.phases)
        title = next((cell for cell in reversed(row.cells[:first]) if cell), "")
        heading = heading_of(title)
        for k, (column, name) in header.columns.items():
            if column.field in _CARRIED_DOWN and k < first - 1 and row.at(k):
                self._above[column.field] = Cell(row.at(k), row, column, name)
        values = {k: row.at(k) for k in header.phases if not is_blank(row.at(k))}
        is_shared = heading.field in _FACTS and heading.field != "coordinated"
        if not (values and heading.field) or (is_shared and not self._above):
            if not self._take_facts(row, None) and values:
                self._notes.append(Note(f"The row {title!r} is not used.", self._table.place(row)))
            return
        junction, period = (self._above[n].text if n in self._above else "" for n in ("junction", "period"))
        for k, text in values.items():
            if (entry := self._across.get((junction, period, k))) is None:
                found = _PHASE.fullmatch(words(header.phases[k]))
                names = [found[1] if found else "", *(h.field for h, _ in header.columns.values())]
                name = "stage" if "stage" in names else "phase"
                cells = {name: Cell(header.phases[k], row, Heading(name), name.title()), **self._above}
                entry = Entry(Kind.TIMING, self._table, row, cells, [], self._facts)
                self._across[junction, period, k] = entry
                yield entry
            entry.cells[heading.field] = Cell(text, row, heading, title)


def phase_label(text: str) -> str:
    """Such as 2 for "Phase 2", and b for "B". Empty if it is no phase."""
    return found[2] if (found := _PHASE.fullmatch(words(label(text)))) else ""


def is_summary(text: str) -> bool:
    return bool(re.search(r"(?i)\b(sub)?totals?\b|\b(sum|phf|average|factor)\b|%", text))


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


def _names_bounds(row: Row) -> bool:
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
