"""counts.csv: the counted vehicles an hour from edge to edge, as `cosim build` puts it beside a scenario."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from cosim.building.tables import Table, label, read_tables
from cosim.errors import InputError
from cosim.study.field_data import rows_in

COUNTS_FILE = "counts.csv"
NEEDED = ("from_edge", "to_edge", "counted")
_OPTIONAL = ("signal", "name", "movement", "saturation_vph", "lanes")


class Count(NamedTuple):
    signal: str
    name: str
    movement: str
    from_edge: str  # both are empty if the network has no such movement
    to_edge: str
    counted: float  # vehicles an hour; NaN if it was not counted
    saturation_vph: float = math.nan  # of its group of lanes
    lanes: float = math.nan


def counts_in(tables: Sequence[Table]) -> list[Count] | None:
    """None if the file does not have our columns."""
    rows = rows_in(tables, {name: (name,) for name in (*NEEDED, *_OPTIONAL)}, NEEDED)
    if rows is None:
        return None
    counts: dict[object, Count] = {}
    for row in rows:
        texts = [label(row.text("signal")), *(row.text(name) for name in Count._fields[1:5])]
        count = Count._make([*texts, *(row.number(name) for name in Count._fields[5:])])
        if not count.from_edge and math.isnan(count.counted):
            continue  # a remark
        key = (count.from_edge, count.to_edge) if count.from_edge else row.row.number
        if key in counts:
            raise row.error(f"the turn from {count.from_edge} to {count.to_edge} comes twice", "Keep one")
        counts[key] = count
    return list(counts.values())


def counts_beside(config: Path) -> Sequence[Count]:
    """For their names and saturation flows. A study does not need them, so a faulty file is passed over."""
    try:
        return counts_in(read_tables(config.parent / COUNTS_FILE)) or ()
    except InputError:
        return ()
