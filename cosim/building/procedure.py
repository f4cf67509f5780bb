"""Building a scenario, from the user's files to the folder."""

import re
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from cosim.building.checks import complete
from cosim.building.controllers import plans_for
from cosim.building.corridor import Corridor
from cosim.building.cut import cut_out, on_streets
from cosim.building.onto import build_onto, keeps_left, network_among, read_without_roads
from cosim.building.record import RECORD, UTDF_COPY
from cosim.building.roads import build_network, put_in
from cosim.building.sheets.reading import read_corridor, update
from cosim.building.tables import Table, read_tables
from cosim.building.template import EXAMPLE, example_files
from cosim.building.utdf import read_utdf
from cosim.building.utdf_file import is_utdf
from cosim.building.writing import CONFIG, COUNTS, NETWORK, NOTES, ROUTES, Built, write_csv, write_scenario
from cosim.errors import InputError
from cosim.files import draft_in, output_folder, publish, refuse_to_overwrite

_FILES = (CONFIG, NETWORK, ROUTES, COUNTS, NOTES, RECORD, UTDF_COPY)
_ID = re.compile(r"[^\s|\\;,'\"&<>*?!:_][^\s|\\;,'\"&<>*?!]*")  # that SUMO takes


def build(
    sources: str | Path | Sequence[str | Path],
    *,
    street: str | Sequence[str] = (),
    junctions: str | int | Sequence[str | int] = (),
    period: str | None = None,
    left_hand: bool = False,
    out: str | Path | None = None,
) -> Built:
    """Build a scenario from an agency's own files.

    sources    a UTDF file, or sheets of counts, timing and lanes as CSV files or Excel workbooks;
               a SUMO network or an .osm map among them gives the roads;
               "example" is a bundled corridor
    street     build only the junctions on this street, or on these
    junctions  build only these junctions, by their ids
    period     of the counts, such as "PM" or "07:30"; by default their busiest hour
    left_hand  traffic keeps to the left
    out        the folder for the scenario; by default a new one in results/
    """
    paths = [Path(source).expanduser() for source in _listed(sources)]
    if paths == [Path(EXAMPLE)] and not paths[0].is_file():
        paths = example_files()
    streets = _listed(street)
    chosen = [name.strip() for names in _listed(junctions) for name in names.split(",") if name.strip()]
    if not paths:
        raise InputError(
            "Give a UTDF file, or sheets of counts, timing and lanes. "
            "`cosim build --template` writes a workbook to fill in."
        )
    base = network_among(paths)
    tables = [table for path in dict.fromkeys(paths) if path != base for table in read_tables(path)]
    if base:
        corridor = read_without_roads(tables, period, left_hand or keeps_left(base))
        with output_folder(out, "build") as folder, draft_in(folder) as draft:
            _protect(folder, paths)
            with tempfile.TemporaryDirectory(dir=draft) as scratch:
                built = build_onto(base, corridor, draft, Path(scratch), streets, chosen)
            publish(draft, folder, RECORD, _FILES)
        return replace(built, config=folder / CONFIG)
    utdf = [table for table in tables if is_utdf(table)]
    corridor = _read(tables, utdf, period, left_hand)
    if streets or chosen:
        corridor = cut_out(corridor, [*on_streets(corridor, streets), *chosen])
    complete(corridor)
    for node in corridor.nodes.values():
        if not _ID.fullmatch(node.id):
            raise InputError(
                f"{node.place}: SUMO does not take {node.id!r} as an id. Use letters and digits."
            )
    with output_folder(out, "build") as folder, draft_in(folder) as draft:
        _protect(folder, paths)
        with tempfile.TemporaryDirectory(dir=draft) as scratch:
            network, ways = build_network(corridor, draft / NETWORK, Path(scratch))
            controllers = plans_for(corridor.timings.values(), ways, network, corridor.notes)
            put_in(draft / NETWORK, controllers, Path(scratch))
        names = {junction: corridor.nodes[junction].name for junction in corridor.by_junction()}
        built = write_scenario(
            draft, network, ways, names, corridor.timings, controllers, corridor.notes, period=corridor.period
        )
        if rows := [row.cells for table in utdf for row in table.rows]:
            write_csv(draft / UTDF_COPY, rows[0], rows[1:])
        publish(draft, folder, RECORD, _FILES)
    return replace(built, config=folder / CONFIG)


def _listed(values: object) -> list[str]:
    is_several = isinstance(values, Iterable) and not isinstance(values, str)
    return [str(value) for value in (values if is_several else [values])]  # type: ignore[attr-defined]


def _read(tables: list[Table], utdf: list[Table], period: str | None, left_hand: bool) -> Corridor:
    if not utdf:
        return read_corridor(tables, period, left_hand)
    corridor = read_utdf(utdf, left_hand)
    if sheets := [table for table in tables if table.rows and not is_utdf(table)]:
        update(corridor, sheets, period)
    elif period:
        raise InputError("A UTDF file holds one period. Leave out --period, or add a sheet of counts.")
    return corridor


def _protect(folder: Path, sources: Sequence[Path]) -> None:
    for source in sources:
        if any((folder / name).exists() and source.samefile(folder / name) for name in _FILES):
            raise InputError(f"The scenario would write over {source}. Choose another --out.")
    if not (folder / RECORD).is_file():
        refuse_to_overwrite(folder, _FILES)
