"""The counts that a scenario is held against, each with its place in the network, which is sumolib's."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from cosim.building.onto import read_without_roads
from cosim.building.placing import ways_of
from cosim.building.sites import find_sites
from cosim.building.tables import Table, read_tables
from cosim.errors import InputError
from cosim.findings import Finding, finding
from cosim.scenario.reader import Scenario
from cosim.study.counts import COUNTS_FILE, Count, counts_in

_MOST_NAMED = 5


class Counts(NamedTuple):
    file: Path | None
    rows: list[Count]
    astray: list[Count]  # those of the rows that are no movement of the network
    findings: list[Finding]


def load_counts(given: Path | None, period: str | None, scenario: Scenario, network: Any) -> Counts:
    """By default those beside the scenario, if there are any."""
    file = given or scenario.config.parent / COUNTS_FILE
    if not (given or period or file.is_file()):
        return Counts(None, [], [], [])
    tables, findings = read_tables(file), []  # type: ignore[var-annotated]
    if (rows := counts_in(tables)) is None:
        rows, findings = _from_sheets(tables, period, scenario, network)
    elif period:
        raise InputError(f"{file} holds one period. Leave out --period, or give the sheets with --counts.")
    if not any(count.counted >= 0 for count in rows):
        if not given:
            return Counts(None, rows, [], findings)
        raise InputError(f"{file} has no counts. Give the vehicles an hour of each movement under counted.")
    astray = [count for count in rows if not _is_in(network, count)]
    if len(astray) == len(rows):
        raise InputError(
            f"None of the movements in {file} is in {scenario.config.name}: the first goes from the edge "
            f"{rows[0].from_edge!r} to {rows[0].to_edge!r}. Give the counts of this scenario."
        )
    if lost := [count for count in astray if count.counted > 0]:
        names = (
            f"{c.name or c.signal} {c.movement or f'{c.from_edge} to {c.to_edge}'}"
            for c in lost[:_MOST_NAMED]
        )
        findings.append(finding("counts_astray", count=len(lost), which="; ".join(names)))
    return Counts(file, rows, astray, findings)


def _from_sheets(
    tables: Sequence[Table], period: str | None, scenario: Scenario, network: Any
) -> tuple[list[Count], list[Finding]]:
    """Turning counts as `cosim build` takes them."""
    corridor = read_without_roads(tables, period, scenario.drives_on_left)
    rows = [
        Count(
            *(m.junction, corridor.nodes[m.junction].name, m.name, way.from_edge, way.to_edge),
            *(m.counted_vph, m.saturation_vph or math.nan, way.lanes),
        )
        for way in ways_of(corridor, find_sites(corridor, network))
        if (m := way.movement).counted_vph is not None
    ]
    said = [f"The counts are those of {corridor.period}."] if corridor.period else []
    said += (str(note) for note in dict.fromkeys(corridor.notes) if not note.is_assumption)
    return rows, [finding("of_the_counts", text=text) for text in said]


def _is_in(network: Any, count: Count) -> bool:
    onward = network.getEdge(count.from_edge).getOutgoing() if network.hasEdge(count.from_edge) else ()
    return any(edge.getID() == count.to_edge for edge in onward)


def junction_names(counts: Counts, of_signals: dict[str, str], network: Any) -> dict[str, str]:
    """By id. The counts' junctions take the place of the signals that switch them."""
    names, counted = dict(of_signals), {}
    for count in counts.rows:
        lights = network.hasEdge(count.from_edge) and network.getEdge(count.from_edge).getTLS()
        if lights and lights.getID() in of_signals:
            names.pop(lights.getID(), None)
            counted[count.signal or lights.getID()] = count.name or of_signals[lights.getID()]
    return names | counted
