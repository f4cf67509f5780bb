"""The counts that a scenario is held against, each with its place in the network."""

from pathlib import Path
from typing import Any, NamedTuple

from cosim.errors import InputError
from cosim.findings import Finding, finding
from cosim.scenario.reader import Scenario
from cosim.study.counts import COUNTS_FILE, Count, read_counts

_MOST_NAMED = 5


class Counts(NamedTuple):
    file: Path | None
    rows: list[Count]
    astray: list[Count]  # those of the rows that are no movement of the network
    findings: list[Finding]


def load_counts(given: Path | None, scenario: Scenario, network: Any) -> Counts:
    """By default those beside the scenario, if there are any. `network` is sumolib's."""
    file = given or scenario.config.parent / COUNTS_FILE
    if not (given or file.is_file()):
        return Counts(None, [], [], [])
    rows, findings = read_counts(file) or [], []  # type: ignore[var-annotated]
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


def _is_in(network: Any, count: Count) -> bool:
    onward = network.getEdge(count.from_edge).getOutgoing() if network.hasEdge(count.from_edge) else ()
    return any(edge.getID() == count.to_edge for edge in onward)
