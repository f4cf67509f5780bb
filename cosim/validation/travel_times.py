"""Travel times that were measured from one signal's stop line to another's, and the simulated ones."""

import heapq
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import numpy as np
import pandas as pd

from cosim.building.cut import is_same_street
from cosim.building.sites import streets_in
from cosim.building.tables import label, read_tables
from cosim.errors import InputError, suggest
from cosim.metrics.results import RunResult
from cosim.study.field_data import Row, rows_in

TOLERANCE_PCT = 15.0
_HEADINGS = {
    "from": ("from", "from signal", "from junction", "from intersection", "start", "origin"),
    "to": ("to", "to signal", "to junction", "to intersection", "end", "destination"),
    "travel_time_s": ("travel time s", "travel time sec", "travel time", "time s", "seconds", "measured s"),
    "travel_time_min": ("travel time min", "time min", "minutes"),
}
_COLUMNS = [
    "from",
    "to",
    "runs",
    "measured_s",
    "simulated_s",
    "difference_pct",
    "length_m",
    "delay_s",
    "cause",
]
_ANOTHER_UNIT = 20.0  # times as long or as short
_TURN_M = 500.0  # a test car goes straight on at a signal, unless that is this much further


class Stretch(NamedTuple):
    start: str  # signals
    end: str
    times_s: list[float]  # of each run of the test car


class Section(NamedTuple):
    """From one stop line to the next, by rows of the table of movements."""

    start: int
    end: int
    cars: int
    time_s: float
    length_m: float


def sections_of(runs: Sequence[RunResult]) -> list[Section]:
    parts: dict[tuple[int, int], list[tuple[float, ...]]] = {}
    for run in runs:
        for start, end, cars, time_s, length_m in run.sections.itertuples(index=False):
            parts.setdefault((start, end), []).append((cars, cars * time_s, cars * length_m))
    sums = {ends: np.sum(own, axis=0).tolist() for ends, own in parts.items()}
    return [Section(*ends, int(cars), s / cars, m / cars) for ends, (cars, s, m) in sums.items()]


def read_travel_times(path: Path, names: Mapping[str, str]) -> list[Stretch]:
    """`names` has each signal's, by its id. Rows with the same ends are runs along one stretch."""
    if not (rows := rows_in(read_tables(path), _HEADINGS, ("from", "to"))):
        raise InputError(
            f"{path} has no travel times. Give a sheet with the columns from, to and travel_time_s, "
            "and a row for each run from one signal to another."
        )
    stretches: dict[tuple[str, str], list[float]] = {}
    for row in rows:
        start, end = (_signal(row, column, names) for column in ("from", "to"))
        if start == end:
            raise row.error(f"it begins and ends at the signal {start}", "Name two signals")
        stretches.setdefault((start, end), []).append(_seconds(row))
    return [Stretch(*ends, times_s) for ends, times_s in stretches.items()]


def _signal(row: Row, column: str, names: Mapping[str, str]) -> str:
    """By its id, its name, or a street that only it has."""

    def fits(name: str) -> bool:
        return all(any(is_same_street(one, other) for other in streets_in(name)) for one in streets_in(text))

    if (text := label(row.text(column))) in names:
        return text
    found = [signal for signal, name in names.items() if text and fits(name)]
    if len(found) != 1:
        cure = f"Give one of their ids: {', '.join(found[:10])}" if found else suggest(text, names.values())
        cause = f"{len(found) or 'no'} signals go by {text[:60]!r}"
        raise row.error(cause, cure.rstrip(".") or "Give a signal's id, or its streets")
    return found[0]


def _seconds(row: Row) -> float:
    column = "travel_time_min" if row.text("travel_time_min") else "travel_time_s"
    if re.fullmatch(r"\d{1,3}(:[0-5]\d){1,2}(\.\d+)?", row.text(column)):
        seconds = sum(float(part) * 60**n for n, part in enumerate(reversed(row.text(column).split(":"))))
    else:
        seconds = row.number(column) * (60 if column == "travel_time_min" else 1)
    if not seconds > 0:
        raise row.error("it has no travel time", "Give it under travel_time_s, such as 95 or 1:35")
    return seconds


def _way(stretch: Stretch, table: pd.DataFrame, sections: Sequence[Section]) -> list[Section]:
    """The shortest chain of sections, so the stretch need not be driven whole by any one car."""
    onward: dict[int, list[Section]] = {}
    for section in sections:
        onward.setdefault(section.start, []).append(section)
    signals, turns_m = table["signal"].tolist(), np.where(table["turn"] == "T", 0.0, _TURN_M).tolist()
    heap: list[tuple[float, int, list[Section]]] = sorted(
        (turns_m[row], row, []) for row, signal in enumerate(signals) if signal == stretch.start
    )
    reached = set()
    while heap:
        cost_m, row, way = heapq.heappop(heap)
        if signals[row] == stretch.end:
            return way
        if row not in reached:
            reached.add(row)
            for one in onward.get(row, ()):
                heapq.heappush(heap, (cost_m + one.length_m + turns_m[one.end], one.end, [*way, one]))
    return []


def travel_time_table(
    stretches: Sequence[Stretch], table: pd.DataFrame, sections: Sequence[Section]
) -> pd.DataFrame:
    """`table` is the `movement_table` of the runs that the sections are from."""
    return pd.DataFrame(list(_rows(stretches, table, sections)), columns=_COLUMNS)


def _rows(stretches: Sequence[Stretch], table: pd.DataFrame, sections: Sequence[Section]) -> Iterator[tuple]:
    names = dict(zip(table["signal"], table["name"], strict=True))
    for stretch in stretches:
        measured_s = fmean(stretch.times_s)
        known = (*(names.get(end, end) for end in stretch[:2]), len(stretch.times_s), measured_s)
        if not (way := _way(stretch, table, sections)):
            yield (
                *known,
                *[np.nan] * 4,
                "No simulated car drives this way. Check the direction, and the routes.",
            )
            continue
        simulated_s, length_m = sum(one.time_s for one in way), sum(one.length_m for one in way)
        passed = table.iloc[[one.end for one in way]]
        difference_pct = 100 * (simulated_s / measured_s - 1)
        cause = (
            _cause(measured_s, simulated_s, length_m, passed) if abs(difference_pct) > TOLERANCE_PCT else ""
        )
        yield *known, simulated_s, difference_pct, length_m, passed["delay_s"].sum(), cause


def _cause(measured_s: float, simulated_s: float, length_m: float, passed: pd.DataFrame) -> str:
    delay_s, worst = passed["delay_s"].sum(), passed.iloc[int(passed["delay_s"].fillna(0).argmax())]
    running_s = max(simulated_s - delay_s, 1.0)
    speed = f"{3.6 * length_m / running_s:.0f} km/h"
    if max(measured_s / simulated_s, simulated_s / measured_s) > _ANOTHER_UNIT:
        return "Check the unit. A spreadsheet takes 1:21 for hours and minutes, so type 0:01:21 or 81."
    if measured_s < running_s:
        return (
            f"Even with no delay at the signals the model takes {running_s:.0f} s, at {speed}. "
            f"Check the speed limits, and that the stretch is {length_m:,.0f} m long."
        )
    if measured_s < simulated_s:
        return (
            f"The model loses {delay_s:.0f} s at the signals, most at {worst['name']} {worst['movement']} "
            f"({worst['delay_s']:.0f} s). Check the offset and the splits there."
        )
    return (
        f"The model loses only {delay_s:.0f} s at the signals, and runs at {speed} between them. Check the "
        "offsets and speeds, and look for what it lacks, such as parking, buses or a queue from beyond."
    )
