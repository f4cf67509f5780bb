"""Finding the junctions of a sheet in a network that exists, by their ids or by their streets.

Networks, nodes and edges are sumolib's.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from cosim.building.corridor import Corridor, Note, in_order
from cosim.building.cut import is_same_street
from cosim.errors import InputError, suggest

_ACROSS_M = 60.0  # nodes this near to each other can be one junction, as on a divided road
_JOINED = ("cluster", "GS", "joined")  # how netconvert begins an id that it makes of others
_MOST_NAMED = 5

Site = frozenset[Any]  # the nodes of one junction


class _NotFoundError(Exception):
    """Its text says why, and what to do."""


def for_cars(edges: Iterable[Any]) -> list[Any]:
    return [edge for edge in edges if edge.allows("passenger")]


def signals_of(nodes: Iterable[Any]) -> set[str]:
    links = (link for node in nodes for link in node.getConnections())
    return {link.getTLSID() for link in links} - {""}


def streets_of(nodes: Iterable[Any]) -> set[str]:
    edges = (edge for node in nodes for edge in for_cars([*node.getIncoming(), *node.getOutgoing()]))
    return {edge.getName().strip() for edge in edges} - {""}


def streets_in(name: str) -> list[str]:
    """Those of a junction's name, such as Main St & 1st Ave."""
    return [part.strip() for part in re.split(r"(?i)[&/@+]| and | at | - ", name) if part.strip()]


def find_sites(corridor: Corridor, net: Any) -> dict[str, Site]:
    """By the sheets' junction. One that cannot be found gets a note."""
    places = {junction: timing.place for timing in corridor.timings.values() for junction in timing.junctions}
    places |= {junction: own[0].place for junction, own in corridor.by_junction().items()}
    names = {j: node.name if (node := corridor.nodes.get(j)) and node.name else j for j in places}
    finder, missing = _Finder(net, names), []
    sites: dict[str, Site] = {}
    for junction in sorted(places, key=in_order):
        name = names[junction]
        try:
            site = finder.find(junction, name)
            if other := next((other for other, taken in sites.items() if taken & site), None):
                raise _NotFoundError(f"It is the same place as junction {other}. Keep one of them.")
        except _NotFoundError as why:
            missing.append(Note(f"Its counts and timing are left out. {why}", places[junction], junction))
            continue
        sites[junction] = site
        if _fitting_streets(name, site) == 1:
            text = (
                f"It is found by its id, but the streets there are {_listed(streets_of(site))}. Check the id."
            )
            corridor.notes.append(Note(text, places[junction], junction))
    if not sites:
        raise InputError(
            f"None of the sheets' junctions is in the network. {' '.join(map(str, missing[:1]))}"
        )
    corridor.notes += missing
    return sites


def _listed(names: Iterable[str]) -> str:
    return ", ".join(sorted(names, key=in_order)[:_MOST_NAMED])


def _fitting_streets(name: str, nodes: Iterable[Any]) -> int | None:
    """None if the name or the network gives no streets."""
    named, streets = streets_in(name), streets_of(nodes)
    if len(named) < 2 or not streets:
        return None
    return sum(any(is_same_street(one, other) for other in streets) for one in named)


def _is_near(node: Any, others: Iterable[Any]) -> bool:
    return any(math.dist(node.getCoord(), other.getCoord()) < _ACROSS_M for other in others)


class _Finder:
    def __init__(self, net: Any, names: Mapping[str, str]) -> None:
        self._by_id: defaultdict[str, set[Any]] = defaultdict(set)
        self._by_part: defaultdict[str, set[Any]] = defaultdict(set)
        self._by_street: defaultdict[str, set[Any]] = defaultdict(set)
        for node in (node for node in net.getNodes() if for_cars(node.getIncoming())):
            for name in (node.getID(), *signals_of([node])):
                self._by_id[name].add(node)
                for part in re.findall(r"\d+", name) if name.startswith(_JOINED) else ():
                    self._by_part[part].add(node)
            for street in streets_of([node]):
                self._by_street[street].add(node)
        self._named = set().union(
            *(self._where_they_meet(name) or self._with_id(j) for j, name in names.items())
        )

    def _with_id(self, junction: str) -> set[Any]:
        nodes = self._by_id.get(junction) or self._by_part.get(junction, set())
        return {node for node in nodes if node.getID() == junction} or nodes

    def find(self, junction: str, name: str) -> Site:
        """Streets go first, as an agency's number may be some other node's id by chance."""
        by_id = self._with_id(junction)
        by_id = {node for node in by_id if _fitting_streets(name, [node]) != 0}
        sites = self._sites(self._where_they_meet(name)) or self._sites(by_id)
        sites = [site for site in sites if site & by_id] or sites
        sites = [site for site in sites if signals_of(site)] or sites
        if len(sites) > 1:
            ids = _listed(min(node.getID() for node in site) for site in sites)
            raise _NotFoundError(f"{len(sites)} junctions of the network fit it. Give one's id: {ids}.")
        if not sites:
            raise _NotFoundError(self._why_not(name))
        return sites[0]

    def _on(self, street: str) -> set[Any]:
        return {n for known, nodes in self._by_street.items() if is_same_street(street, known) for n in nodes}

    def _where_they_meet(self, name: str) -> set[Any]:
        streets = [self._on(street) for street in streets_in(name)]
        pairs = ((one, other) for n, one in enumerate(streets) for other in streets[:n] if one != other)
        return {node for one, other in pairs for node in one & other}

    def _sites(self, nodes: set[Any]) -> list[Site]:
        """Each has the near nodes under the same signal, and those in a median, unless a sheet names them."""
        sites, left = [], set(nodes)
        while left:
            site = {min(left, key=lambda node: node.getID())}
            while more := {n for n in (left | self._beside(site) - self._named) - site if _is_near(n, site)}:
                site |= more
            sites.append(frozenset(site))
            left -= site
        return sites

    def _beside(self, site: set[Any]) -> set[Any]:
        between = {
            edge.getToNode()
            for node in site
            for edge in for_cars(node.getOutgoing())
            if any(onward.getToNode() in site - {node} for onward in for_cars(edge.getOutgoing()))
        }
        return between.union(*(self._by_id[signal] for signal in signals_of(site)))

    def _why_not(self, name: str) -> str:
        streets = streets_in(name)
        if len(streets) < 2 or not self._by_street:
            named = (
                "name its two streets, as in Main St & 1st Ave"
                if self._by_street
                else "add street names to it"
            )
            return f"The network has no such id. Give the id of the network's junction or signal, or {named}."
        for street in (street for street in streets if not self._on(street)):
            cure = suggest(street, self._by_street) or "Spell it as the network does."
            return f"The network has no street named {street!r}. {cure}"
        return f"{' and '.join(streets)} do not meet in the network. Give the id of the network's junction."
