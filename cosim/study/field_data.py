"""A small table of measurements, whose columns go by their headings, as a spreadsheet may have saved it."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from cosim.building import tables
from cosim.building.sheets.entries import is_summary
from cosim.errors import InputError

_TITLE_ROWS = 30


class Row(NamedTuple):
    table: tables.Table
    row: tables.Row
    columns: Mapping[str, int]

    def error(self, cause: str, cure: str) -> InputError:
        return InputError(f"{self.table.place(self.row)}: {cause}. {cure}.")

    def text(self, column: str) -> str:
        return self.row.at(self.columns.get(column)).removeprefix("'")

    def number(self, column: str) -> float:
        """From 0 up; NaN if the cell is empty."""
        value = self.table.number(self.text(column), self.row, column)
        if value is not None and not 0 <= value < 1e9:
            raise self.error(f"{column} is {value:g}, which cannot be", "Correct it")
        return math.nan if value is None else value


def _plain(heading: str) -> str:
    return tables.words(heading).replace(" ", "")


def _sums_up(row: Row, needed: Collection[str]) -> bool:
    return is_summary(" ".join(row.row.cells)) and not all(map(row.text, needed))


def rows_in(
    sheets: Sequence[tables.Table], headings: Mapping[str, Collection[str]], needed: Collection[str]
) -> list[Row] | None:
    """`headings` has those that each column may go by. None if no sheet has all that are needed."""
    ours = {_plain(heading): name for name, known in headings.items() for heading in known}
    found: list[Row] | None = None
    for table in sheets:
        for top, head in enumerate(table.rows[:_TITLE_ROWS]):
            columns = {ours[key]: n for n, cell in enumerate(head.cells) if (key := _plain(cell)) in ours}
            if columns.keys() >= set(needed):
                body = (Row(table, row, columns) for row in table.rows[top + 1 :] if row.cells != head.cells)
                found = [*(found or ()), *(row for row in body if not _sums_up(row, needed))]
                break
    return found
