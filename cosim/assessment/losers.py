"""The movements, crossings and bus lines that an option leaves clearly worse off."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from cosim.bridge.twins import BUS_CLASSES
from cosim.metrics.results import RunResult
from cosim.scenario.reader import Scenario
from cosim.scenario.xmlfile import is_xml, walk
from cosim.study.arms import Arm
from cosim.study.before_after import CHANGE, before_and_after, clearly_worse
from cosim.study.change import paired_difference
from cosim.study.counts import Count

MOVEMENT, CROSSING, BUS_LINE = "movement", "crossing", "bus line"
COLUMNS = ("kind", "junction", "name", "baseline_s", "delay_s", *CHANGE)


def bus_lines(scenario: Scenario) -> Callable[[str], str]:
    """From a vehicle's id to its line. Without one it is its flow, its route or the id itself."""
    of_vehicle: dict[str, str] = {}
    of_flow: dict[str, str] = {}

    def start(tag: str, attributes: dict[str, str]) -> None:
        name, line = attributes.get("id", ""), attributes.get("line")
        if tag == "flow":
            of_flow[name] = line or name
        elif tag in ("vehicle", "trip") and (line := line or attributes.get("route")):
            of_vehicle[name] = line

    for path in scenario.files:
        if path not in scenario.inputs["net-file"] and path.is_file() and is_xml(path):
            walk(path, start)
    return lambda name: of_vehicle.get(name) or of_flow.get(name.rpartition(".")[0], name)


def _by_line(
    arm: Arm, result: Callable[[str], RunResult], line_of: Callable[[str], str]
) -> Iterator[dict[str, Any]]:
    """The delay of a whole trip, over the seeds in which the line ran on both sides."""

    def delays_s(key: str) -> pd.Series:
        trips = result(key).trips
        buses = trips[trips["vehicle_class"].isin(BUS_CLASSES)]
        return buses["delay_s"].groupby(buses["id"].map(line_of)).mean()

    before = pd.DataFrame([delays_s(pair.baseline) for pair in arm.pairs])
    if before.empty:
        return
    after = pd.DataFrame([delays_s(pair.run) for pair in arm.pairs]).reindex(columns=before.columns)
    for line in before:
        sides = np.array([before[line], after[line]], float)
        if (paired := np.isfinite(sides).all(axis=0)).any():
            change = paired_difference(sides[0, paired], sides[1, paired])
            yield dict(zip(COLUMNS, (BUS_LINE, "", line, *map(float, change)), strict=True))


def losers(
    arm: Arm, result: Callable[[str], RunResult], counts: Sequence[Count], line_of: Callable[[str], str]
) -> list[dict[Any, Any]]:
    """Rows with `COLUMNS`, the largest loss first."""
    tables, rows = before_and_after(arm, result, counts), list(_by_line(arm, result, line_of))
    for kind, table, figure in (
        (MOVEMENT, tables.movements, "delay_s"),
        (CROSSING, tables.crossings, "wait_s"),
    ):
        own = table[["name", kind, f"baseline_{figure}", figure, *CHANGE]].to_numpy()
        rows += [dict(zip(COLUMNS, (kind, *row), strict=True)) for row in own]
    worse = clearly_worse(pd.DataFrame(rows, columns=list(COLUMNS)))
    return worse.sort_values("change_s", ascending=False, kind="stable").to_dict("records")
