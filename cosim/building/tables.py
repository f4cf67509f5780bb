"""The cells of a CSV file or an Excel workbook, however it was saved."""

import csv
import datetime
import io
import math
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from cosim.building.corridor import Place
from cosim.errors import InputError
from cosim.files import encoding_of
from cosim.scenario.file_kinds import kind_of, xml_root

MAX_MEGABYTES = 100  # a city of 250 signals takes 2
_MAX_COLUMNS, _MAX_EMPTY_ROWS = 1000, 10_000  # a workbook may claim every cell that was ever formatted
_DELIMITERS = ",;\t|"
_GROUPED = r"[-+]?[1-9]\d{{0,2}}({0}\d{{3}})+({1}\d*)?"
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_UNSEEN = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\x7f\u200b\u200e\u200f\ufeff\ufffe\uffff]")
_NOTHING = {"", "-", "--", "–", "—", "n/a", "na", "#n/a", "null", "nan"}
_CURE = "Give a UTDF file, or sheets as CSV or .xlsx. `cosim build --template` writes a workbook to fill in."


class Row(NamedTuple):
    number: int
    cells: list[str]

    def at(self, column: int | None) -> str:
        return self.cells[column] if column is not None and column < len(self.cells) else ""


@dataclass
class Table:
    """A CSV file, or one sheet of a workbook. Empty rows are left out."""

    file: str
    rows: list[Row]
    sheet: str = ""
    delimiter: str = ","

    def place(self, row: Row | None = None) -> Place:
        return Place(
            f"{self.file}, sheet {self.sheet}" if self.sheet else self.file, row.number if row else 0
        )

    @cached_property
    def _decimal_mark(self) -> str:
        """Empty if no cell shows it."""
        for mark, pattern in ((",", r"-?[\d. ]+,\d{1,2}"), (".", r"-?[\d, ]+\.\d{1,2}")):
            matches = re.compile(pattern).fullmatch
            if any(matches(cell) for row in self.rows for cell in row.cells if cell):
                return mark
        return ""

    def number(self, cell: str, row: Row, what: str) -> float | None:
        """None for an empty cell."""
        if is_blank(cell):
            return None
        text = cell.replace("−", "-").removeprefix("'").removesuffix("%").strip()
        if re.fullmatch(_GROUPED.format("[ '’]", "[.,]"), text):
            text = re.sub("[ '’]", "", text)
        if re.fullmatch(_GROUPED.format(r"\.", ","), text):
            if self.delimiter == ";" and self._decimal_mark == ".":
                raise InputError(
                    f"{self.place(row)}: {what} is {cell}, and that point may mark thousands or decimals. "
                    "Save the file without separators of thousands."
                )
            if self.delimiter == ";" or self._decimal_mark == ",":
                text = text.replace(".", "")
        elif re.fullmatch(_GROUPED.format(",", r"\."), text) and self._decimal_mark != ",":
            text = text.replace(",", "")
        text = text.replace(",", ".")
        if not _NUMBER.fullmatch(text) or not math.isfinite(float(text)):
            raise InputError(f"{self.place(row)}: {what} is {cell[:40]!r}, which is no number. Correct it.")
        return float(text)


def is_blank(cell: str) -> bool:
    return cell.lower() in _NOTHING


def label(cell: str) -> str:
    """An id, which a spreadsheet may have made a number of."""
    text = cell.removeprefix("'")
    if (
        re.fullmatch(r"\d+([.,]0+)?|\d([.,]\d+)?[eE]\+0?\d", text)
        and (number := float(text.replace(",", "."))) % 1 == 0
    ):
        return text if text.isascii() and text.isdigit() else f"{number:.0f}"
    return text


def words(cell: str) -> str:
    """A heading in small letters, with only spaces between its words."""
    return " ".join(re.findall(r"[^\W_]+|[%#]", re.sub("(?<=[a-z])(?=[A-Z])", " ", cell).lower()))


def read_tables(path: Path) -> list[Table]:
    if not path.is_file():
        raise InputError(f"{path} {'is not a file' if path.exists() else 'does not exist'}. {_CURE}")
    _check_size(path, path.stat().st_size)
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check that it is readable.") from None
    if content.startswith(b"PK"):
        return _read_workbook(path, content)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or a locked Excel workbook. Save it as .xlsx, with no password.")
    start = content[:4096]
    if kind := kind_of(start) or (xml_root(start) is not None and "XML"):
        raise InputError(f"{path} is {kind}. {_CURE}")
    try:
        text = content.decode(encoding_of(start))
    except UnicodeError:
        text = content.decode("cp1252", "replace")
    if "\0" in text.rstrip("\0"):
        raise InputError(f"{path} is not text. From Synchro, export a combined UTDF file. {_CURE}")
    return [_read_csv(path, text.rstrip("\0\x1a"))]


def _check_size(path: Path, size: int) -> None:
    if size > MAX_MEGABYTES * 1e6:
        raise InputError(
            f"{path} holds {size / 1e6:,.0f} MB, and the limit is {MAX_MEGABYTES} MB. Export a part of it."
        )


def _rows(lines: Iterable[Iterable[object]]) -> list[Row]:
    rows: list[Row] = []
    for number, line in enumerate(lines, start=1):
        cells = [_text(cell) if cell != "" else "" for cell in line]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(Row(number, cells))
        elif number - (rows[-1].number if rows else 0) > _MAX_EMPTY_ROWS:
            break
    return rows


def _text(cell: object) -> str:
    if isinstance(cell, str):
        if not cell.isalnum():
            cell = " ".join(_UNSEEN.sub("", unicodedata.normalize("NFC", cell)).split())
        return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell
    if isinstance(cell, datetime.timedelta):
        cell = (datetime.datetime.min + cell % datetime.timedelta(days=1)).time()
    if isinstance(cell, float):
        return f"{cell:.10g}"
    return "" if cell is None else str(cell)


def _read_csv(path: Path, text: str) -> Table:
    if declared := re.match(r'"?sep=(.)"?[ \t]*(?=[\r\n])', text):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        unquoted = re.sub(r'"[^"]*"', "", text[:50_000])
        commas = unquoted.count(",")  # decimal commas are at most one to a cell
        other = max(_DELIMITERS[1:], key=unquoted.count)
        delimiter = other if unquoted.count(other) > commas / 2 else ","
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    try:
        return Table(path.name, _rows(reader), delimiter=delimiter)
    except csv.Error as error:
        raise InputError(f"{path}, row {reader.line_num}: {error}. Look for an unclosed quote.") from None


def _read_workbook(path: Path, content: bytes) -> list[Table]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            _check_size(path, sum(part.file_size for part in archive.infolist()))
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which we do not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            tables = []
            for sheet in book.worksheets:
                sheet.reset_dimensions()
                lines = (map(_shown, row[:_MAX_COLUMNS]) for row in sheet.iter_rows())
                tables.append(Table(path.name, _rows(lines), sheet.title))
            return tables
    except InputError:
        raise
    except Exception:  # a damaged archive fails in any of a dozen ways
        raise InputError(f"{path} is no Excel workbook, or is damaged. Save it as .xlsx or CSV.") from None


def _shown(cell: object) -> object:
    """A workbook stores 2% as 0.02."""
    value = getattr(cell, "value", None)
    is_percent = isinstance(value, int | float) and "%" in getattr(cell, "number_format", "")
    return f"{100 * value:.10g}%" if value is not None and is_percent else value
