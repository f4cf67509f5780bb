"""The files of a built scenario, whoever made its network."""

import csv
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from cosim.building.checks import odd_volumes
from cosim.building.controllers import STEP_S, Controller
from cosim.building.corridor import Note, Timing, Way, in_order
from cosim.building.demand import fit
from cosim.building.network import Network
from cosim.building.record import Record, write_record
from cosim.building.roads import write_xml, xml
from cosim.building.traffic import MEASURED_S, warm_up_s, write_traffic
from cosim.files import guard

CONFIG, NETWORK, ROUTES = "scenario.sumocfg", "scenario.net.xml", "scenario.rou.xml"
# Drivers steer round a vehicle that has stood in a junction for 30 s. Else two can lock it for five minutes.
_OPTIONS = {"step-length": f"{STEP_S:g}", "ignore-junction-blocker": "30"}
COUNTS, NOTES = "counts.csv", "notes.csv"


@dataclass(frozen=True, kw_only=True)
class Built:
    """A scenario that `build` has made. It can be given wherever a scenario's path can."""

    config: Path
    signals: int
    movements: int  # that were counted
    trips_vph: int
    added_vph: int  # between junctions, since neighbouring counts differ
    removed_vph: int
    warm_up_s: int
    oddities: tuple[str, ...]  # of the input, each with its file, row and junction
    assumptions: tuple[str, ...]
    period: str = ""  # of the counts, if they name one

    def __fspath__(self) -> str:
        return str(self.config)


def write_scenario(
    folder: Path,
    network: Network,
    ways: Sequence[Way],
    names: Mapping[str, str],
    timings: Mapping[str, Timing],
    controllers: Mapping[str, Controller],
    notes: list[Note],
    additional_files: Sequence[str] = (),
    period: str = "",
) -> Built:
    """All but the network and the signal programs, which are in `folder` already."""
    notes += odd_volumes(ways)
    demand = fit(ways, network, notes)
    filling_s = warm_up_s(demand, network)
    placed = [way for way in ways if way.from_edge]
    write_traffic(folder / ROUTES, demand, placed, network, controllers, filling_s + MEASURED_S, notes)
    options = {
        "net-file": network.path.name,
        "route-files": ROUTES,
        "additional-files": ",".join(additional_files),
    }
    lines = [xml(name, value=value) for name, value in (options | _OPTIONS).items() if value]
    write_xml(folder / CONFIG, "configuration", [*lines, f"<!-- cosim warm-up: {filling_s} s -->"])
    counted = [way for way in ways if way.movement.counted_vph is not None]
    _write_counts(folder / COUNTS, counted, names)
    links: dict[tuple[str, str], list[int]] = {}
    for link in (link for own in network.links.values() for link in own if not link.is_closed):
        links.setdefault((link.from_edge, link.to_edge), []).append(link.number)
    by_movement: dict[str, dict[str, list[int]]] = {}
    for way in ways:
        if numbers := links.get((way.from_edge, way.to_edge)):
            by_movement.setdefault(way.movement.junction, {})[way.movement.name] = numbers
    states = {signal: controller.states for signal, controller in controllers.items()}
    write_record(
        Record(
            names={**names},
            ways=[*ways],
            timings={**timings},
            states=states,
            links=by_movement,
            period=period,
        ),
        folder,
    )
    notes = sorted(dict.fromkeys(notes), key=lambda note: (note.is_assumption, in_order(note.junction)))
    write_csv(
        folder / NOTES,
        ["kind", "file", "row", "junction", "note"],
        (
            ["assumed" if n.is_assumption else "odd", n.place.file, n.place.row or "", n.junction, n.text]
            for n in notes
        ),
    )
    return Built(
        config=folder / CONFIG,
        signals=len({network.edges[link.from_edge].end for own in network.links.values() for link in own}),
        movements=len(counted),
        trips_vph=demand.routes.total(),
        added_vph=demand.added_vph,
        removed_vph=demand.removed_vph,
        warm_up_s=filling_s,
        period=period,
        oddities=tuple(str(note) for note in notes if not note.is_assumption),
        assumptions=tuple(str(note) for note in notes if note.is_assumption),
    )


def _write_counts(path: Path, ways: Sequence[Way], names: Mapping[str, str]) -> None:
    rows = (
        [
            m.junction,
            names.get(m.junction, ""),
            m.name,
            way.from_edge,
            way.to_edge,
            m.counted_vph,
            m.saturation_vph,
            way.lanes or None,
        ]
        for way in ways
        for m in [way.movement]
    )
    header = ["signal", "name", "movement", "from_edge", "to_edge", "counted", "saturation_vph", "lanes"]
    write_csv(path, header, rows)


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        for row in rows:
            writer.writerow(
                guard(c) if isinstance(c, str) else f"{c:g}" if isinstance(c, float) else c for c in row
            )
