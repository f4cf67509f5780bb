"""The events of a controller's log that bear on its colours, as one array for each junction."""

import re
from array import array
from collections.abc import Collection
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cosim.errors import InputError
from cosim.learning import event_codes as codes
from cosim.learning import log_columns, timestamps
from cosim.learning.table import Table, clean, open_table
from planners.kernels.arrays import Ints

MAX_PHASE = 64
MAX_JUNCTIONS = 5000
JUNCTION, TIME, CODE, PARAMETER, ZONE, DATE = range(6)  # columns of the rows that are kept
_UNUSED = -2
_FILE_ENDING = re.compile(r"(\.(csv|tsv|txt|log|dat|xml|gz|zip))+$", re.I)


class Events(NamedTuple):
    """One junction's events, in time order."""

    times_ms: Ints
    codes: Ints
    parameters: Ints
    zones_ms: Ints  # add these to the times for the clock as the log writes it

    def of(self, wanted: Collection[int]) -> "Events":
        chosen = np.isin(self.codes, list(wanted))
        return Events(*(column[chosen] for column in self))


def read_events(path: Path, dates: str | None) -> tuple[dict[str, Events], list[str]]:
    """The events by junction, and notes on what had to be guessed."""
    with open_table(path, log_columns.COLUMNS, log_columns.OPTIONAL, log_columns.guess_header) as table:
        reader = _Reader(table)
        for line, cells in table.rows(reader.take_preamble):
            reader.take(line, cells)
    rows = reader.dated_rows(dates)
    notes = reader.notes(rows)
    names = list(reader.junctions)
    if len(names) == 1 and "DeviceId" not in table.columns:
        names = [_FILE_ENDING.sub("", path.name) or path.name]
    rows = rows[np.lexsort(rows.T[PARAMETER::-1])]
    parts = np.split(rows, np.flatnonzero(np.diff(rows[:, JUNCTION])) + 1)
    return {names[part[0, JUNCTION]]: Events(*part.T[TIME:DATE]) for part in parts}, notes


@lru_cache(MAX_JUNCTIONS)
def junction_name(cell: str) -> str:
    """A spreadsheet may write junction 227 as 227.0 or 2.27E+02, or in full-width digits."""
    name = clean(cell)
    if name.isdecimal():
        return "".join(str(int(digit)) for digit in name)
    if re.fullmatch(r"\d[.,]\d+[eE]\+0\d", name) and (number := float(name.replace(",", "."))).is_integer():
        return str(int(number))
    return name[:-2] if name[:-2].isdecimal() and name[-2:] in (".0", ",0") else name


class _Reader:
    def __init__(self, table: Table) -> None:
        self.junctions: dict[str, int] = {}
        self._table, self._at = table, table.columns
        self._codes: dict[str, int] = {}
        self._dates: dict[str, int] = {}
        self._kept = array("q")
        self._named = table.path.name  # by the latest preamble, since files may have been joined
        # Without a junction column, any other may be one: its values, and which of them each kept row has.
        is_sure = "DeviceId" in self._at and not table.guessed
        unknown = set() if is_sure else set(range(len(table.header))) - set(self._at.values())
        self._unknown: dict[int, tuple[dict[str, int], array[int]]] = {at: ({}, array("h")) for at in unknown}

    def take_preamble(self, cells: list[str]) -> bool:
        self._named = log_columns.junction_in_preamble(cells) or self._named
        return log_columns.is_preamble(cells)

    def take(self, line: int, cells: list[str]) -> None:
        event = cells[self._at["EventId"]]
        code = self._codes.get(event)
        if code is None:
            if not clean(event).isdecimal() and self.take_preamble(cells):
                return
            code = self._table.whole_number(line, event, "EventId", signed=True)
            code = code if code in codes.USED else _UNUSED
            if len(self._codes) < 10_000:
                self._codes[event] = code
        if code != _UNUSED:
            self._keep(line, cells, code)

    def _keep(self, line: int, cells: list[str], code: int) -> None:
        table, at = self._table, self._at
        cell = cells[at["Parameter"]]
        if code not in codes.COLOUR_EVENTS and clean(cell).upper() in ("", "NULL", "NA"):
            cell = "0"
        parameter = table.whole_number(line, cell, "Parameter", signed=True)
        if code in codes.PHASE_EVENTS and not 1 <= parameter <= MAX_PHASE:
            raise table.error(
                line,
                f"there is no phase {parameter}",
                "Check that the header names the columns in their order",
            )
        if code in codes.COLOUR_EVENTS and not 1 <= parameter <= MAX_PHASE:
            return  # a vendor's own use of an overlap's or an arrow's code
        name = junction_name(cells[at["DeviceId"]]) if "DeviceId" in at else self._named
        if not name:
            raise table.error(line, "the junction's name is missing", "Fill it in on every row")
        junction = self.junctions.setdefault(name, len(self.junctions))
        if junction >= MAX_JUNCTIONS:
            raise table.error(line, f"there are over {MAX_JUNCTIONS} junctions", "Export fewer junctions")
        try:
            date, clock_ms, zone_ms = timestamps.split(clean(cells[at["TimeStamp"]]))
            if not date and "Date" in at:
                date = clean(cells[at["Date"]])
            timestamps.readings(date)
        except timestamps.TimestampError as error:
            raise table.error(line, *error.args) from None
        day = self._dates.setdefault(date, len(self._dates))
        self._kept.extend((junction, clock_ms - zone_ms, code, parameter, zone_ms, day))
        for column, (values, held) in list(self._unknown.items()):
            held.append(values.setdefault(clean(cells[column]) if column < len(cells) else "", len(values)))
            if len(values) > MAX_JUNCTIONS:
                del self._unknown[column]

    def dated_rows(self, order: str | None) -> Ints:
        path, rows = self._table.path, np.frombuffer(self._kept, dtype=np.int64).reshape(-1, DATE + 1)
        if not np.isin(rows[:, CODE], list(codes.COLOUR_EVENTS)).any():
            raise InputError(f"{path} has no change of colour. Export the events 1, 8 and 10 too.")
        try:
            days = np.array(timestamps.day_numbers(list(self._dates), order))
        except timestamps.TimestampError as error:
            raise InputError("{}: {}. {}.".format(path, *error.args)) from None
        rows[:, TIME] += timestamps.DAY_MS * days[rows[:, DATE]]
        if "" in self._dates and np.ptp(rows[:, TIME]) > timestamps.DAY_MS - codes.GAP_MS:
            raise InputError(f"{path} has no dates and may run past midnight. Export the dates too.")
        return rows

    def notes(self, rows: Ints) -> list[str]:
        table, notes = self._table, []
        if table.guessed:
            notes.append(
                f"{table.path} has no header, so its columns are taken as {', '.join(table.header)}. "
                "Add a header if that is wrong."
            )
        varying = {
            at: column for at, column in sorted(self._unknown.items()) if 1 < len(column[0]) < len(rows) / 2
        }
        for at, (values, held) in varying.items():
            if side_by_side := _side_by_side(rows, np.array(held)):
                first, second = (list(values)[value][:40] for value in sorted(side_by_side))
                raise InputError(
                    f"{table.path} has no junction column that we know, but {table.header[at][:40]!r} may be "
                    f"one: {first!r} and {second!r} each have greens of their own. "
                    "If it names the junction, call it DeviceId in the header. If not, delete it."
                )
        if varying:
            names = ", ".join(repr(table.header[at][:40]) for at in list(varying)[:5])
            notes.append(
                f"{table.path} has no junction column that we know, so all its rows are taken for one "
                f"junction, and {names} is not read. If that names the junction, call it DeviceId."
            )
        return notes


def _side_by_side(rows: Ints, values: Ints) -> tuple[int, int] | None:
    """Two values of a column under which greens begin and end over the same time, as at two junctions."""
    greens, ends = rows[:, CODE] == 1, np.isin(rows[:, CODE], (7, 8))
    names, phases = values[greens].tolist(), rows[greens, PARAMETER].tolist()
    if len(set(zip(names, phases, strict=True))) == len(set(names)) == len(set(phases)):
        return None  # it only gives each phase a name
    spans = []
    for value in np.intersect1d(values[greens], values[ends]).tolist():
        times_ms = rows[greens & (values == value), TIME]
        if len(times_ms) >= 3:
            spans.append((times_ms.min(), times_ms.max(), value))
    spans.sort()
    for (_, until_ms, first), (from_ms, _, second) in pairwise(spans):
        if from_ms < until_ms:
            return first, second
    return None
