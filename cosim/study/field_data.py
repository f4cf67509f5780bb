"""A small table of measurements, whose columns go by their headings, as a spreadsheet may have saved it."""

import csv
import io
import math
import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import NamedTuple

from cosim.errors import InputError
from cosim.files import encoding_of

_MOST_BYTES, _TITLE_LINES = 50 * 2**20, 30


class Row(NamedTuple):
    path: Path
    line: int
    cells: dict[str, str]

    def error(self, cause: str, cure: str) -> InputError:
        return InputError(f"{self.path}, row {self.line}: {cause}. {cure}.")

    def text(self, column: str) -> str:
        return self.cells.get(column, "").removeprefix("'")

    def number(self, column: str) -> float:
        """From 0 up; NaN if the cell is empty."""
        text = self.text(column)
        digits = re.sub(r"(?<=\d)[,\s'](?=\d{3}(?!\d))", "", text).replace(",", ".")
        if text and not re.fullmatch(r"\+?(\d{1,9}\.?\d*|\.\d+)([eE][-+]?0?\d)?", digits):
            raise self.error(f"{column} is {text[:40]!r}", "Give a number from 0 up")
        return float(digits) if text else math.nan


def _plain(heading: str) -> str:
    return re.sub(r"[\W_]+", "", heading).lower()


def read_rows(
    path: Path, headings: Mapping[str, Collection[str]], needed: Collection[str]
) -> list[Row] | None:
    """`headings` has those that each column may go by. None if no row has all that are needed."""
    try:
        with path.open("rb") as file:
            content = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if len(content) > _MOST_BYTES:
        raise InputError(f"{path} has over {_MOST_BYTES:,} bytes. Give a table of means, not of raw data.")
    try:
        text = content.decode(encoding_of(content[:200]))
    except UnicodeError:
        text = content.decode("cp1252", "replace")
    ours = {_plain(heading): name for name, known in headings.items() for heading in known}
    for separator in ",;\t":
        try:
            table = list(
                csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
            )
        except csv.Error:
            continue
        for top, cells in enumerate(table[:_TITLE_LINES]):
            columns = {ours[key]: n for n, cell in enumerate(cells) if (key := _plain(cell)) in ours}
            if columns.keys() >= set(needed):
                return [
                    Row(path, line, {name: row[n].strip() for name, n in columns.items() if n < len(row)})
                    for line, row in enumerate(table[top + 1 :], top + 2)
                    if "".join(row).strip("\x1a \t") and row != cells
                ]
    return None
