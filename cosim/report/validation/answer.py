"""What a validation says, in the terminal and on its page."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from cosim.report.movements import figure
from cosim.report.tables import Cell, Table
from cosim.study.movements import level_of_service
from cosim.validation.causes import GEH_LIMIT
from cosim.validation.result import Validation

_FEET_PER_M = 1 / 0.3048
_OUTCOMES = {
    True: Cell("passed", tone="good"),
    False: Cell("failed", tone="bad"),
    None: Cell("not tested", tone="unsure"),
}


def checks(result: Validation) -> Table:
    rows = [[Cell(c.name), Cell(c.asked), Cell(c.found), _OUTCOMES[c.passed]] for c in result.manifest.checks]
    return Table(["test", "asked", "found", "outcome"], rows)


def _is_over(table: pd.DataFrame) -> pd.Series:
    return (table["volume_to_capacity"] > 1) & (table["cause"] != "")


def remarks(result: Validation) -> Iterator[tuple[str, list[str]]]:
    """Headings with their lines, the worst first."""

    def lines(table: pd.DataFrame, by: str, facts: str) -> list[str]:
        rows: list[Any] = table.sort_values(by, ascending=False).to_dict("records")
        return [
            f"{row['name']} {row['movement']}: {facts.format(**row)}. {row['cause']}".strip() for row in rows
        ]

    table, times = result.movements, result.travel_times
    misfit, over = table["geh"] >= GEH_LIMIT, _is_over(table)
    slow = table[(table["cause"] != "") & ~misfit & ~over]
    groups = {
        "Movements that miss their counts": lines(
            table[misfit], "geh", "{simulated:,.0f} an hour against {counted:,.0f} counted, GEH {geh:.1f}"
        ),
        "Travel times that miss": [
            f"{row['from']} to {row['to']}: {figure(row['simulated_s'])} s against "
            f"{row['measured_s']:,.0f} s measured. {row['cause']}"
            for row in times[times["cause"] != ""].to_dict("records")
        ],
        "Movements over capacity": lines(
            table[over].assign(cause=table["cause"].mask(misfit, "")[over]),
            "volume_to_capacity",
            "volume to capacity {volume_to_capacity:.2f}",
        ),
        "Other movements whose queues do not clear": lines(slow, "delay_s", "{delay_s:,.0f} s of delay"),
    }
    return ((heading, found) for heading, found in groups.items() if found)


def _level(level: str) -> Cell:
    return Cell(level or "–", tone="bad" if level == "F" else "")


def _ratio(ratio: float) -> Cell:
    return Cell(figure(ratio, 2), tone="bad" if ratio > 1 else "")


def junctions(result: Validation) -> list[tuple[str, pd.DataFrame]]:
    """Each one's title and movements."""
    groups: Any = result.movements.groupby(["signal", "name"], sort=False)
    return [(name if signal in (name, "") else f"{name} ({signal})", own) for (signal, name), own in groups]


def overview(result: Validation) -> Table:
    """A junction's delay is the mean over its vehicles."""
    rows = []
    for title, own in junctions(result):
        timed, counted = own[own["delay_s"].notna()], own[own["counted"] + own["simulated"] > 0]
        vehicles = timed["demand"].sum()
        delay_s = (timed["delay_s"] * timed["demand"]).sum() / vehicles if vehicles else float("nan")
        fitting = int((counted["geh"] < GEH_LIMIT).sum())
        fit = Cell(
            f"{fitting} of {len(counted)}" if len(counted) else "–", tone="bad" * (fitting < len(counted))
        )
        rows.append(
            [
                *(Cell(title), Cell(figure(own["simulated"].sum())), fit, Cell(figure(delay_s, 1))),
                *(_level(level_of_service(delay_s)), _ratio(own["volume_to_capacity"].max())),
            ]
        )
    head = ["junction", "vehicles an hour", f"GEH under {GEH_LIMIT:g}", "delay, s", "level of service"]
    return Table([*head, "highest volume to capacity"], rows)


def movements(table: pd.DataFrame) -> Table:
    rows = [
        [
            *(Cell(row["movement"] or f"{row['from_edge']} to {row['to_edge']}"), Cell(figure(row["lanes"]))),
            *(Cell(figure(row[name])) for name in ("counted", "simulated")),
            Cell(figure(row["geh"], 1), tone="bad" if row["geh"] >= GEH_LIMIT else ""),
            *(Cell(figure(row["green_pct"])), _ratio(row["volume_to_capacity"])),
            *(Cell(figure(row["delay_s"], 1)), _level(row["level_of_service"])),
            *(Cell(figure(row["queue_95_m"] * factor)) for factor in (1, _FEET_PER_M)),
        ]
        for row in table.to_dict("records")
    ]
    head = ["movement", "lanes", "counted", "simulated", "GEH", "green, %", "volume to capacity", "delay, s"]
    return Table([*head, "level of service", "95% queue, m", "95% queue, ft"], rows)


def travel_times(result: Validation) -> Table:
    rows = [
        [
            Cell(f"{row['from']} to {row['to']}"),
            *(Cell(figure(row[name])) for name in ("length_m", "runs", "measured_s", "simulated_s")),
            Cell(
                f"{pct:+.0f}%" if (pct := row["difference_pct"]) == pct else "–",
                tone="bad" * bool(row["cause"]),
            ),
        ]
        for row in result.travel_times.to_dict("records")
    ]
    return Table(["stretch", "length, m", "runs", "measured, s", "simulated, s", "difference"], rows)


def crossings(result: Validation) -> Table:
    rows = [
        [
            Cell(row["name"]),
            Cell(row["crossing"]),
            *(Cell(figure(row[name])) for name in ("pedestrians", "wait_s", "longest_wait_s")),
        ]
        for row in result.crossings.to_dict("records")
    ]
    return Table(["junction", "crossing", "pedestrians a run", "mean wait, s", "longest wait, s"], rows)
