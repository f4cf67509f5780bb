"""The records of a file in the Universal Traffic Data Format (UTDF), which Synchro and Vistro write."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from cosim.building.corridor import Note, Place
from cosim.building.tables import Row, Table, label
from cosim.errors import InputError

_SECTION = re.compile(r"\[(\w+)\]")
_SECTIONS = ("network", "nodes", "links", "lanes", "timeplans", "phases")
_ONLY = ""  # the junction of the network's own settings, and the record of a node


def _key(name: str) -> str:
    return name.replace(" ", "").lower()


@dataclass
class Records:
    """What one section says of one node: rows by their names, with a cell in each column."""

    node: str
    table: Table
    columns: dict[str, int]
    rows: dict[str, Row] = field(default_factory=dict)

    def text(self, record: str, column: str = "DATA") -> str:
        row = self.rows.get(_key(record))
        return label(row.at(self.columns.get(column))) if row else ""

    def number(self, record: str, column: str = "DATA", least: float = 0.0) -> float | None:
        if not (text := self.text(record, column)):
            return None
        what = " of ".join(part for part in (record, column) if part not in ("", "DATA"))
        what += f" at junction {self.node}" if self.node else ""
        value = self.table.number(text.lstrip("*"), self.rows[_key(record)], what)
        if value is not None and not least <= value < 1e8:
            raise InputError(f"{self.place(record)}: {what} is {text}, which cannot be. Correct it.")
        return value

    def place(self, record: str = "") -> Place:
        return self.table.place(self.rows.get(_key(record)) or next(iter(self.rows.values()), None))

    def note(self, record: str, text: str) -> Note:
        return Note(text, self.place(record), self.node)


def is_utdf(table: Table) -> bool:
    return any(_section(row) in _SECTIONS for row in table.rows[:50])


def _section(row: Row) -> str | None:
    found = _SECTION.fullmatch(next(filter(None, row.cells)))
    return found[1].lower() if found else None


def read_sections(tables: Sequence[Table], notes: list[Note]) -> dict[str, dict[str, Records]]:
    """By section, in small letters, and then by node."""
    sections: dict[str, dict[str, Records]] = {name: {} for name in _SECTIONS}
    for table in tables:
        section: str | None = None
        columns: dict[str, int] = {}
        for row in table.rows:
            if named := _section(row):
                section, columns = named, {}
                if named not in sections:
                    notes.append(Note(f"The section [{named}] is not used.", table.place(row)))
            elif section not in sections:
                continue
            elif _key(next(filter(None, row.cells))) in ("recordname", "intid"):
                columns = {cell.upper(): n for n, cell in enumerate(row.cells) if cell}
            elif columns:
                node, name = label(row.at(columns.get("INTID"))), _key(row.at(columns.get("RECORDNAME")))
                if not node and section != "network":
                    notes.append(Note("This row names no junction, and is not used.", table.place(row)))
                    continue
                records = sections[section].setdefault(node, Records(node, table, columns))
                if (first := records.rows.setdefault(name, row)).cells != row.cells:
                    text = f"This row contradicts row {first.number}, which is the one used."
                    notes.append(Note(text, table.place(row), node))
    sections["network"].setdefault(_ONLY, Records(_ONLY, tables[0], {}))
    return sections
