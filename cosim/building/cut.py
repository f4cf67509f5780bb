"""Cutting a corridor out of a larger description."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from cosim.building.corridor import Corridor, Lane, NodeKind, in_order
from cosim.building.tables import words
from cosim.errors import InputError, suggest

_NO_JUNCTIONS = (NodeKind.END, NodeKind.BEND)
_STREET_KINDS = {
    "avenue": "ave", "av": "ave", "boulevard": "blvd", "drive": "dr", "highway": "hwy", "lane": "ln",
    "parkway": "pkwy", "road": "rd", "street": "st", "place": "pl", "court": "ct", "way": "way",
}  # fmt: skip
_COMPASS = {"n", "s", "e", "w", "north", "south", "east", "west"}


def _parts(street: str) -> tuple[tuple[str, ...], str]:
    """A street's own name, and its kind: S Rural Road is (rural,) and rd."""
    parts = words(street.lower()).split()
    kind = _STREET_KINDS.get(parts[-1], parts[-1]) if len(parts) > 1 else ""
    if kind in _STREET_KINDS.values():
        parts.pop()
    else:
        kind = ""
    return tuple(parts[1:] if len(parts) > 1 and parts[0] in _COMPASS else parts), kind


def is_same_street(one: str, other: str) -> bool:
    (name, kind), (other_name, other_kind) = _parts(one), _parts(other)
    return bool(name) and name == other_name and (kind == other_kind or not kind or not other_kind)


def on_streets(corridor: Corridor, streets: Sequence[str]) -> list[str]:
    """The junctions along these streets, however their names are abbreviated."""
    names = sorted({road.street for road in corridor.roads.values() if road.street})
    junctions = set()
    for street in streets:
        spellings = {name for name in names if is_same_street(street, name)}
        ends = {end for ends, road in corridor.roads.items() if road.street in spellings for end in ends}
        found = {end for end in ends if corridor.nodes[end].kind not in _NO_JUNCTIONS}
        if not found:
            cure = suggest(street, names) or "Choose the junctions with --junctions."
            raise InputError(f"No junction lies on a street named {street!r}. {cure}")
        junctions |= found
    return sorted(junctions, key=in_order)


def cut_out(corridor: Corridor, junctions: Collection[str]) -> Corridor:
    """These junctions, with their roads as far as the next junction each way."""
    known = sorted((n.id for n in corridor.nodes.values() if n.kind not in _NO_JUNCTIONS), key=in_order)
    for junction in junctions:
        if junction not in known:
            cure = suggest(junction, known) or "Give the ids that the files use."
            raise InputError(f"--junctions names {junction!r}, which is no junction of the files. {cure}")
    neighbours, inside = corridor.neighbours(), set(junctions)
    waiting = list(inside)
    while waiting:
        bends = {n for n in neighbours[waiting.pop()] if corridor.nodes[n].kind is NodeKind.BEND} - inside
        inside |= bends
        waiting += bends
    roads = {ends: road for ends, road in corridor.roads.items() if inside & {*ends}}
    for ends, road in roads.items():
        if road.end not in inside:
            roads[ends] = replace(
                road, lanes=(Lane(()),) * max(1, sum(not lane.bay_m for lane in road.lanes))
            )
    touched = {node for ends in roads for node in ends}
    timings = {}
    for timing in corridor.timings.values():
        if kept := tuple(junction for junction in timing.junctions if junction in inside):
            timings[timing.signal] = replace(timing, junctions=kept)
    return Corridor(
        nodes={
            name: node if name in inside else replace(node, kind=NodeKind.END)
            for name, node in corridor.nodes.items()
            if name in touched
        },
        roads=roads,
        movements=[movement for movement in corridor.movements if movement.junction in inside],
        timings=timings,
        left_hand=corridor.left_hand,
        notes=[note for note in corridor.notes if note.junction in {"", *inside, *timings}],
    )
