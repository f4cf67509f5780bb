"""Finding the counts, timing and lanes in a table, whatever stands above, beside and between them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from cosim.building.corridor import Note, Place
from cosim.building.sheets.headers import MOST_HEADER_ROWS, PHASE, Header, Kind, header_at, names_bounds
from cosim.building.sheets.vocabulary import Heading, heading_of, part_of_day, without_unit
from cosim.building.tables import Row, Table, is_blank, label, words
from cosim.errors import InputError

_OF_MOVEMENTS = {"movement", "permitted", "approach"}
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
_IN_A_TITLE = re.compile(r"(?i)\b(cycle|offset)(?: length| time)? ?[:=]? ?(\d+(?:\.\d+)?(?: ?%)?)(?: ?s\w*)?")
_JUNCTION = re.compile(
    r"(?i)\b(?:intersection|junction|int|node|signal|site)\b[ .:#]*(?:no\b\.?|id\b)? ?(\w*\d.*)"
)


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
        headers: dict[int, Header] = {}
        for n, row in enumerate(rows):
            is_across = bool(headers and next(reversed(headers.values())).phases)
            fields = {heading_of(cell).field for cell in row.cells} if is_across else set()
            names_movements = fields & _OF_MOVEMENTS and fields <= {*_OF_MOVEMENTS, "count", ""}
            if not names_movements and (found := header_at(self._table, n, self._notes)):
                headers[n] = found
        for n, row in enumerate(rows):
            if n in headers:
                header, self._above, self._across = headers[n], {}, {}
            elif any(n + k in headers for k in range(1, MOST_HEADER_ROWS)) and names_bounds(row):
                continue
            elif header and header.phases:
                yield from self._phases(row, header)
            elif self._take_facts(row, header) or header is None:
                continue
            elif (entry := self._entry(row, header)) and not header.series:
                yield entry
            elif entry:
                for k, (name, title) in header.series.items():
                    own = {name: Cell(title, row, Heading(name), name.title())}
                    own["count"] = Cell(row.at(k), row, Heading("count"), title)
                    yield replace(entry, cells=entry.cells | own)

    def _take_facts(self, row: Row, header: Header | None) -> bool:
        """Whether it is a title, such as "Intersection: 101" or "PM peak"."""
        filled = [cell for cell in row.cells if cell]
        if header and len(filled) > 2 and heading_of(filled[0].partition(":")[0]).field not in _FACTS:
            return False
        found = {}
        is_sentence = len(filled) == 1 and bool(_IN_A_TITLE.search(filled[0]))
        for n, cell in enumerate(() if is_sentence else filled):
            title, *own = re.split(r" ?[:=] ?", cell, maxsplit=1)
            value = "".join(own) or "".join(filled[n + 1 : n + 2])
            if (heading := heading_of(title)).field in _FACTS and value and not value.endswith(":"):
                found[heading.field] = Cell(value, row, heading, title)
        if header and len(filled) > max(2 * len(found), 3) and ":" not in filled[0]:
            return False
        if len(filled) == 1 and not found:
            for stated in _IN_A_TITLE.finditer(filled[0]):
                found[stated[1].lower()] = Cell(stated[2], row, heading_of(stated[1]), stated[1])
            if named := _JUNCTION.search(_IN_A_TITLE.sub("", filled[0])):
                found["junction"] = Cell(named[1].strip(" ,;"), row, Heading("junction"), "Intersection")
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

    def _entry(self, row: Row, header: Header) -> Entry | None:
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

    def _phases(self, row: Row, header: Header) -> Iterator[Entry]:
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
                found = PHASE.fullmatch(words(header.phases[k]))
                names = [found[1] if found else "", *(h.field for h, _ in header.columns.values())]
                name = "stage" if "stage" in names else "phase"
                cells = {name: Cell(header.phases[k], row, Heading(name), name.title()), **self._above}
                entry = Entry(Kind.TIMING, self._table, row, cells, [], self._facts)
                self._across[junction, period, k] = entry
                yield entry
            entry.cells[heading.field] = Cell(text, row, heading, title)


def is_summary(text: str) -> bool:
    return bool(re.search(r"(?i)\b(sub)?totals?\b|\b(sum|phf|average|factor)\b|%", text))
