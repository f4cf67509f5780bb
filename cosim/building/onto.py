"""Building onto a network that exists: SUMO's own, or a map from OpenStreetMap."""

import re
import shutil
import xml.etree.ElementTree as ET
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

from cosim.building.checks import complete, odd_times
from cosim.building.controllers import plans_for
from cosim.building.corridor import Corridor, Note, Place, Timing, Way
from cosim.building.cut import is_same_street
from cosim.building.network import Network, netconvert
from cosim.building.placing import ways_of
from cosim.building.roads import put_in
from cosim.building.sheets.reading import read_corridor
from cosim.building.sites import Site, find_sites, signals_of, streets_of
from cosim.building.tables import Table
from cosim.building.utdf import read_utdf
from cosim.building.utdf_file import is_utdf
from cosim.building.writing import NETWORK, Built, write_scenario
from cosim.errors import InputError, RunError, suggest
from cosim.scenario.file_kinds import is_sumo_input, start_of, text_of, xml_root
from cosim.scenario.xmlfile import open_bytes, walk

_FROM_A_MAP = """
    --output.street-names --keep-edges.by-vclass passenger --remove-edges.isolated --geometry.remove
    --remove-edges.by-type highway.service,highway.track --junctions.join --no-turnarounds
    --osm.turn-lanes --osm.annotate-defaults --tls.guess-signals --tls.discard-simple --tls.join
"""
_KEEP = (
    "--no-turnarounds",
    "--output.street-names",
    "--offset.disable-normalization",
    "--ignore-errors.edge-type",
)
_GUESS = ("--tls.default-type", "actuated", "--tls.allred.time", "2")  # for a signal without a program
_DEFAULTS = {"numLanes": "number of lanes", "speed": "speed limit"}  # that a map may lack


def network_among(paths: Sequence[Path]) -> Path | None:
    """The one of these files that is a SUMO network or a map, if any."""
    found = []
    for path in dict.fromkeys(paths):
        if b"OSMHeader" in (start := start_of(path))[:40]:
            raise InputError(
                f"{path} is a packed map. Export it from openstreetmap.org as .osm, or convert it with "
                "`osmium cat map.osm.pbf -o map.osm`."
            )
        if xml_root(start) in ("net", "osm"):
            found.append(path)
        elif xml_root(start) and is_sumo_input(start):
            raise InputError(f"{path} is one of SUMO's files, but no network. Give the .net.xml file.")
    if len(found) > 1:
        raise InputError(f"{found[0]} and {found[1]} are both networks. Give one.")
    return found[0] if found else None


def read_without_roads(tables: Sequence[Table], period: str | None, left_hand: bool) -> Corridor:
    """Sheets, or a UTDF file, for a network that exists."""
    if not (utdf := [table for table in tables if is_utdf(table)]):
        return read_corridor(tables, period, left_hand, has_roads=False)
    if period or len(utdf) < len([table for table in tables if table.rows]):
        raise InputError("With a network that exists, give a UTDF file alone: no sheets, and no --period.")
    corridor = read_utdf(utdf, left_hand)
    timed = set(corridor.timings)
    complete(corridor)
    corridor.timings = {signal: timing for signal, timing in corridor.timings.items() if signal in timed}
    corridor.notes[:] = [note for note in corridor.notes if not note.is_assumption]  # about its own roads
    return corridor


def keeps_left(source: Path) -> bool:
    """A map does not say."""
    return bool(re.search(r"<net\s[^>]*\blefthand=.(true|1)", text_of(start_of(source))))


def read_net(path: Path) -> Any:
    """As sumolib has it."""
    import sumolib

    return sumolib.net.readNet(str(path), withFoes=False, lxml=False)


def build_onto(
    source: Path,
    corridor: Corridor,
    folder: Path,
    scratch: Path,
    streets: Sequence[str] = (),
    junctions: Sequence[str] = (),
) -> Built:
    """Of the corridor, only the movements, the timings and the junctions' names are used."""
    path, is_map = folder / NETWORK, xml_root(start_of(source)) == "osm"
    net = _imported(source, path, scratch, is_map, corridor.left_hand)
    sites = _chosen(find_sites(corridor, net), streets, junctions)
    names = {j: corridor.nodes[j].name if j in corridor.nodes else "" for j in sites}
    names = {
        junction: name or " & ".join(sorted(streets_of(sites[junction]))) for junction, name in names.items()
    }
    timings = _timings(corridor, sites, net)
    timed = {junction: timing.signal for timing in timings.values() for junction in timing.junctions}
    remade = {j: site for j, site in sites.items() if j in timed or (is_map and len(site) > 1)}
    replaced = signals_of(set().union(*remade.values()))
    if remade:
        ids = _remake(path, remade, timed, scratch)
        kept = {j: [ids[j]] if j in ids else [node.getID() for node in site] for j, site in sites.items()}
        net = read_net(path)
        sites = {junction: frozenset(map(net.getNode, nodes)) for junction, nodes in kept.items()}
    ways, network = ways_of(corridor, sites), Network(path)
    notes = corridor.notes
    controllers = plans_for(timings.values(), ways, network, notes)
    if controllers:
        put_in(path, controllers, scratch)
    notes += (note for timing in corridor.timings.values() for note in odd_times(timing))
    notes += _guesses(Place(source.name), is_map, net, sites, timed, replaced, ways)
    return write_scenario(folder, network, ways, names, timings, controllers, notes, period=corridor.period)


def _imported(source: Path, path: Path, scratch: Path, is_map: bool, left_hand: bool) -> Any:
    walk(source, lambda tag, attributes: None)  # refuses what is no sound XML
    with open_bytes(source) as given, (scratch / "map.osm" if is_map else path).open("wb") as copy:
        shutil.copyfileobj(given, copy)
    cure = "Export a part of the map that has roads" if is_map else "Write it again with netconvert"
    try:
        if is_map:
            side = ("--lefthand", str(left_hand).lower())
            netconvert(
                scratch, "--osm-files", "map.osm", "-o", "map.net.xml", *side, *_FROM_A_MAP.split(), *_GUESS
            )
            (scratch / "map.net.xml").replace(path)
        return read_net(path)
    except (RunError, KeyError, ValueError, IndexError, AttributeError) as error:
        raise InputError(f"{source} gives no road network ({error}). {cure}.") from None


def _chosen(sites: dict[str, Site], streets: Sequence[str], junctions: Sequence[str]) -> dict[str, Site]:
    """The network stays whole. The counts and timing of the other junctions are not used."""
    chosen = set(junctions)
    for junction in sorted(chosen - sites.keys()):
        cure = suggest(junction, sites) or "Give the ids that the sheets use."
        raise InputError(
            f"--junctions names {junction!r}, which is not in the sheets and the network. {cure}"
        )
    for street in streets:
        along = {j for j, site in sites.items() if any(is_same_street(street, s) for s in streets_of(site))}
        if not along:
            cure = suggest(street, streets_of(set().union(*sites.values()))) or "Use --junctions."
            raise InputError(f"No counted junction lies on a street named {street!r}. {cure}")
        chosen |= along
    return {junction: site for junction, site in sites.items() if junction in chosen or not chosen}


def _timings(corridor: Corridor, sites: Mapping[str, Site], net: Any) -> dict[str, Timing]:
    """A signal gets its id from the sheet, unless the network has another of that name."""
    timings = {}
    for timing in corridor.timings.values():
        if own := tuple(junction for junction in timing.junctions if junction in sites):
            taken = signals_of(set(net.getNodes()).difference(*(sites[junction] for junction in own)))
            signal = re.sub(r"[^\w.#-]+", "-", timing.signal)
            while signal in taken or signal in timings:
                signal += "-new"
            timings[signal] = replace(timing, signal=signal, junctions=own)
    return timings


def _remake(path: Path, sites: Mapping[str, Site], timed: Mapping[str, str], scratch: Path) -> dict[str, str]:
    """Make one node of each site, and put the timed ones under their new signals. Returns the nodes' ids.

    netconvert cannot change the signals of a network that it has loaded, so this goes by its plain files.
    """
    path.replace(scratch / "old.net.xml")
    netconvert(scratch, "-s", "old.net.xml", "--plain-output-prefix", "old", *_KEEP)
    plain = {kind: ET.parse(scratch / f"old.{kind}.xml") for kind in ("nod", "edg", "tll")}
    nodes, edges, programs = (tree.getroot() for tree in plain.values())
    by_id, ids = {node.get("id"): node for node in nodes.iter("node")}, {}
    for junction, site in sites.items():
        own = sorted(node.getID() for node in site)
        ids[junction] = own[0] if len(own) == 1 else f"cluster_{own[0].removeprefix('cluster_')}_joined"
        signal = timed.get(junction) or min(signals_of(site), default="")
        kind = {"type": "traffic_light", "tl": signal} if signal else {}
        if len(own) == 1:
            by_id[own[0]].attrib.update(kind)
            by_id[own[0]].attrib.pop("controlledInner", None)
            continue
        for node in own:
            by_id[node].attrib = {
                key: by_id[node].attrib[key] for key in ("id", *"xyz") if key in by_id[node].attrib
            }
        ET.SubElement(nodes, "join", kind, nodes=" ".join(own), id=ids[junction])
    old = signals_of(set().union(*sites.values()))
    programs[:] = [one for one in programs if one.get("tl", one.get("id")) not in old]
    joined = {node.getID() for site in sites.values() if len(site) > 1 for node in site}
    # Two divided roads that cross look like a roundabout, and netconvert crashes if one loses its edges.
    edges[:] = [one for one in edges if not joined.intersection(one.get("nodes", "").split())]
    for part, tree in plain.items():
        tree.write(scratch / f"old.{part}.xml", "utf-8")
    flags = {"-n": "nod", "-e": "edg", "-x": "con", "-i": "tll", "-t": "typ"}
    files = {flag: name for flag, kind in flags.items() if (scratch / (name := f"old.{kind}.xml")).exists()}
    side = ("--lefthand", str(Network(scratch / "old.net.xml").left_hand).lower())
    netconvert(scratch, *chain(*files.items()), "-o", "new.net.xml", *side, *_KEEP, *_GUESS)
    (scratch / "new.net.xml").replace(path)
    return ids


def _guesses(
    place: Place,
    is_map: bool,
    net: Any,
    sites: Mapping[str, Site],
    timed: Mapping[str, str],
    replaced: set[str],
    ways: Sequence[Way],
) -> Iterator[Note]:
    def assumed(text: str, junction: str = "") -> Note:
        return Note(text, place, junction, is_assumption=True)

    def program(signals: set[str]) -> str:
        is_guessed = is_map or signals & replaced
        return "an actuated program that netconvert guessed" if is_guessed else "the network's own program"

    yield assumed("Streets away from the counted junctions carry only the traffic to and from those.")
    for junction, site in sites.items():
        own = [way for way in ways if way.movement.junction == junction and way.from_edge]
        nodes = ", ".join(sorted(node.getID() for node in site))
        yield assumed(
            f"It is the network's {nodes}, on {' and '.join(sorted(streets_of(site))) or 'unnamed streets'}.",
            junction,
        )
        if junction not in timed:
            how = (
                f"It runs {program(signals_of(site))}."
                if signals_of(site)
                else "The network has no signal there."
            )
            yield assumed(f"It has no timing. {how}", junction)
        if all(way.movement.counted_vph is None for way in own):
            yield assumed("It has no counts, so it gets only the traffic between its neighbours.", junction)
        if any(way.movement.pedestrians_ph for way in own) and not (
            junction in timed and _has_crossings(site)
        ):
            yield assumed(
                "Its pedestrians are left out: they need crossings in the network, and a timing.", junction
            )
        approaches = {way.movement.bound: net.getEdge(way.from_edge) for way in own[::-1]}
        for bound, edge in sorted(approaches.items()) if is_map else ():
            lacking = [
                name for key, name in _DEFAULTS.items() if key in edge.getParams().get("osmDefaults", "")
            ]
            guessed = f" The map gives no {' or '.join(lacking)}, so that is guessed." if lacking else ""
            lanes = ", ".join(f"{w.lanes} for {w.movement.name}" for w in own if w.from_edge == edge.getID())
            yield assumed(
                f"{bound} has {3.6 * edge.getSpeed():.0f} km/h, and as lanes {lanes}.{guessed}", junction
            )
    for signal in sorted(signals_of(net.getNodes()) - signals_of(set().union(*sites.values()))):
        yield assumed(f"The signal {signal} is in no sheet. It runs {program({signal})}.")


def _has_crossings(site: Site) -> bool:
    return any("_c" in lane for node in site for lane in node.getInternal() or ())
