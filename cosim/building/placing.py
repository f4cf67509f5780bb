"""Laying a sheet's movements, such as NBL, on the edges of a junction that exists. Edges are sumolib's."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
from scipy.optimize import linear_sum_assignment

from cosim.building.corridor import HEADINGS_DEG, MOVEMENT, Corridor, Movement, Note, Way
from cosim.building.sites import Site, for_cars

T = TypeVar("T")
Path = tuple[Any, ...]  # of edges

_TURNS_DEG = {"U": 180, "L2": -135, "L": -90, "T": 0, "R": 90, "R2": 135}
# How far an arm may lie from its name. A name with no traffic may be only an empty column of the sheet.
_MOST_OFF_DEG, _ALIKE_DEG, _NOTABLY_OFF_DEG = 75.0, 45.0, 35.0
_SIGHT_M, _SLIP_LANE_M = 30.0, 200.0


@dataclass(kw_only=True)
class _Shared(Movement):
    """The movements that pass one turn within a junction of several nodes."""

    names: str

    @property
    def name(self) -> str:
        return self.names


def ways_of(corridor: Corridor, sites: Mapping[str, Site]) -> list[Way]:
    """A counted movement that the network lacks has no edges."""
    counted = corridor.by_junction()
    ways: list[Way] = []
    for junction, site in sites.items():
        movements = {movement.name: movement for movement in counted.get(junction, ())}
        phases = (phase for timing in corridor.timings.values() for phase in timing.phases)
        timed = {name for p in phases for at, name in (*p.protected, *p.permitted) if at == junction}
        bounds = {name[:2] for name in (*movements, *timed)}
        for name in sorted({*timed, *(bound + turn for bound in bounds for turn in "LTR")}):
            if found := MOVEMENT.fullmatch(name):
                movements.setdefault(name, Movement(junction=junction, bound=found[1], turn=found[2]))
        used = timed | {name for name, movement in movements.items() if movement.counted_vph}
        paths = dict(_paths(site, list(movements.values()), used, corridor.notes))
        ways += _by_turn(movements, paths)
        ways += (Way(m, "", "") for name, m in movements.items() if m.counted_vph and name not in paths)
    return ways


def _heading_deg(edge: Any, at_its_end: bool) -> float:
    """Clockwise from north, over the stretch beside the junction."""
    points = edge.getShape(includeJunctions=edge.getLength() < _SIGHT_M / 5)
    near, *others = points[::-1] if at_its_end else points
    far = next((point for point in others if math.dist(near, point) > _SIGHT_M), others[-1])
    return math.degrees(math.atan2(far[0] - near[0], far[1] - near[1])) + 180 * at_its_end


def _apart_deg(one_deg: float, other_deg: float) -> float:
    return abs((one_deg - other_deg + 180) % 360 - 180)


def _matched(
    named_deg: Mapping[str, float], found_deg: Mapping[T, float], is_used: Callable[[str], bool]
) -> dict[str, T]:
    """Each name gets an arm of its own, or none, so that together they lie least off."""
    names, arms = list(named_deg), list(found_deg)
    costs = np.empty((len(names), len(arms) + len(names)))
    for row, name in enumerate(names):
        off_deg = np.array([_apart_deg(named_deg[name], deg) for deg in found_deg.values()])
        costs[row] = 180.0 if is_used(name) else _ALIKE_DEG  # of going without
        costs[row, : len(arms)] = np.where(off_deg < _MOST_OFF_DEG, off_deg, np.inf)
    pairs = zip(*linear_sum_assignment(costs**2), strict=True)
    return {names[row]: arms[column] for row, column in pairs if column < len(arms)}


def _onward(edge: Any) -> list[Any]:
    return [after for after, links in edge.getOutgoing().items() if any(map(_is_for_cars, links))]


def _is_for_cars(link: Any) -> bool:
    return all(part.allows("passenger") for part in (link.getFromLane(), link, link.getToLane()))


def _through(site: Site, approach: Any) -> dict[Any, Path]:
    """The shortest path to each edge by which cars can leave."""
    paths: list[Path] = [(approach,)]
    reached = {approach}
    for path in paths:  # grows as it is read
        for after in _onward(path[-1]) if path[-1].getToNode() in site else ():
            if after not in reached:
                reached.add(after)
                paths.append((*path, after))
    return {path[-1]: path for path in paths if path[-1].getToNode() not in site}


def _paths(
    site: Site, movements: Sequence[Movement], used: set[str], notes: list[Note]
) -> Iterator[tuple[str, Path]]:
    nodes = sorted(site, key=lambda node: node.getID())
    entering = (e for node in nodes for e in for_cars(node.getIncoming()) if e.getFromNode() not in site)
    leaving = (e for node in nodes for e in for_cars(node.getOutgoing()) if e.getToNode() not in site)
    approaches_deg = {edge: _heading_deg(edge, True) for edge in entering if _onward(edge)}
    exits_deg = {edge: _heading_deg(edge, False) for edge in leaving}
    bounds_deg = {movement.bound: HEADINGS_DEG[movement.bound] for movement in movements}
    busy = {name[:2] for name in used}
    for bound, approach in _matched(bounds_deg, approaches_deg, busy.__contains__).items():
        own, heading_deg = [m for m in movements if m.bound == bound], approaches_deg[approach]
        if bound in busy and _apart_deg(heading_deg, bounds_deg[bound]) > _NOTABLY_OFF_DEG:
            text = f"{bound} is taken to arrive on {_described(approach, heading_deg)}. Check that."
            notes.append(Note(text, own[0].place, own[0].junction))
        turns_deg = {movement.name: heading_deg + _TURNS_DEG[movement.turn] for movement in own}
        paths = _through(site, approach)
        paths |= {e: path for e in exits_deg if e not in paths and (path := _slip_lane(site, approach, e))}
        for name, edge in _matched(turns_deg, {e: exits_deg[e] for e in paths}, used.__contains__).items():
            if name in used and _apart_deg(turns_deg[name], exits_deg[edge]) > _ALIKE_DEG:
                text = f"{name} is taken to leave on {_described(edge, exits_deg[edge])}. Check that."
                notes.append(Note(text, own[0].place, own[0].junction))
            yield name, paths[edge]


def _described(edge: Any, heading_deg: float) -> str:
    return f"{edge.getName() or 'the edge'} ({edge.getID()}), which heads {heading_deg % 360:.0f}° from north"


def _road(edge: Any, next_to: Callable[[Any], Any], at_its_end: bool) -> list[Any]:
    """The edge, and those that go straight on from it for the length of a slip lane."""
    road = [edge]
    while sum(one.getLength() for one in road) < _SLIP_LANE_M:
        heading_deg = _heading_deg(road[-1], not at_its_end)
        off_deg = {
            e: _apart_deg(_heading_deg(e, at_its_end), heading_deg) for e in for_cars(next_to(road[-1]))
        }
        ahead = [e for e in off_deg if off_deg[e] < _ALIKE_DEG and e not in road]
        if not ahead:
            break
        road.append(min(ahead, key=off_deg.__getitem__))
    return road


def _slip_lane(site: Site, approach: Any, leaving: Any) -> Path:
    """The turn into a short one-way road that bypasses the junction, or nothing."""
    before = _road(approach, lambda edge: edge.getIncoming(), True)[1:]
    after = set(_road(leaving, _onward, False)[1:])
    paths: list[Path] = [(edge,) for edge in before]
    for path in paths:  # grows as it is read
        for edge in _onward(path[-1]):
            if edge in after and len(path) > 1:
                return path[:2]
            is_two_way = any(
                back.getToNode() is edge.getFromNode() for back in edge.getToNode().getOutgoing()
            )
            is_short = sum(one.getLength() for one in (*path[1:], edge)) < _SLIP_LANE_M
            if is_short and not (is_two_way or edge.getToNode() in site or edge in (*before, *path)):
                paths.append((*path, edge))
    return ()


def _by_turn(movements: Mapping[str, Movement], paths: Mapping[str, Path]) -> Iterator[Way]:
    passing: dict[tuple[Any, Any], list[Movement]] = {}
    for name in (name for name in movements if name in paths):
        for turn in pairwise(paths[name]):
            passing.setdefault(turn, []).append(movements[name])
    for (before, after), own in passing.items():
        own = [movement for movement in own if movement.counted_vph is not None] or own[:1]
        movement = own[0]
        if len(own) > 1:
            busiest = max(own, key=lambda one: one.counted_vph or 0)
            summed = replace(busiest, counted_vph=sum(m.counted_vph or 0 for m in own), saturation_vph=None)
            movement = _Shared(**vars(summed), names="+".join(one.name for one in own))
        lanes = {link.getFromLane() for link in before.getOutgoing()[after] if _is_for_cars(link)}
        yield Way(movement, before.getID(), after.getID(), len(lanes))
