"""The ways through the signals: the vehicles' turning movements, and the pedestrians' crossings."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from cosim.bridge.coupling import Bridge
from cosim.bridge.network import edge_of
from planners.contract.senses import STANDING_MPS

_TURNS = {"s": "T", "l": "L", "L": "L", "r": "R", "R": "R", "t": "U", "T": "U"}  # by SUMO's direction


class Movement(NamedTuple):
    signal: str
    from_edge: str
    to_edge: str
    street: str
    to_street: str
    heading_deg: float  # at the stop line, clockwise from north
    turn: str  # L, T, R or U
    crosses_traffic: bool  # it turns across the oncoming lanes
    lane_indices: str  # of the lanes that it can use, such as "0 1"


class Way(NamedTuple):
    """A movement from one of its lanes. Lanes go by their numbers in `Network`."""

    lane: int
    exit_lane: int
    link: int
    movement: int


class Crossing(NamedTuple):
    signal: str
    crossing: str  # SUMO's edge
    street: str  # the one that it crosses
    bearing_deg: float  # from the middle of the junction, clockwise from north


def _bearing_deg(start: tuple[float, float], end: tuple[float, float]) -> float:
    return round(math.degrees(math.atan2(end[0] - start[0], end[1] - start[1])) % 360, 1)


def _signal_of(bridge: Bridge, link: int) -> str:
    return bridge.lights.controllers[bridge.lights.controller_of_link[link]]


def _is_for_cars(api: Any, lane: str, exit_lane: str) -> bool:
    """Neither a bus or cycle lane, nor a link that is closed."""
    inner = [link[4] for link in api.lane.getLinks(lane) if link[0] == exit_lane and link[4]]
    return not any({"passenger", "all"} & set(api.lane.getDisallowed(one)) for one in (lane, *inner))


def movements(bridge: Bridge) -> tuple[list[Movement], list[Way]]:
    """Those of the roads' signals. The ways are in the order of their lanes."""
    api, network, scenario = bridge.session.api, bridge.fleet.network, bridge.equipment.scenario
    grouped: dict[tuple[str, str, str], list[tuple[str, str, int]]] = {}
    for (lane, exit_lane), link in bridge.lights.links_by_lanes().items():
        if not lane.startswith(":") and (signal := _signal_of(bridge, link)) not in scenario.railway_signals:
            grouped.setdefault((signal, edge_of(lane), edge_of(exit_lane)), []).append(
                (lane, exit_lane, link)
            )
    found, ways, numbers = [], [], network.lane_numbers
    for row, ((signal, from_edge, to_edge), own) in enumerate(grouped.items()):
        ways += [Way(numbers[lane], numbers[exit_lane], link, row) for lane, exit_lane, link in own]
        lanes = [network.lane(lane) for lane, _, _ in own]
        for_cars = [network.lane(lane) for lane, exit_lane, _ in own if _is_for_cars(api, lane, exit_lane)]
        lanes = for_cars or lanes
        direction = next((link[6] for link in api.lane.getLinks(own[0][0]) if link[0] == own[0][1]), "s")
        turn = _TURNS.get(direction, "T")
        found.append(
            Movement(
                signal,
                from_edge,
                to_edge,
                street=api.edge.getStreetName(from_edge).strip(),
                to_street=api.edge.getStreetName(to_edge).strip(),
                heading_deg=_bearing_deg(*api.lane.getShape(lanes[0].id)[-2:]),
                turn=turn,
                crosses_traffic=turn in ("U", "R" if scenario.drives_on_left else "L"),
                lane_indices=" ".join(map(str, sorted({lane.index for lane in lanes}))),
            )
        )
    return found, sorted(ways)


def crossings(bridge: Bridge) -> list[Crossing]:
    """Those that have a signal."""
    api, found = bridge.session.api, {}
    for (lane_in, lane), link in bridge.lights.links_by_lanes().items():
        edge = edge_of(lane)
        if lane_in.startswith(":") and edge.rpartition("_")[2].startswith("c"):
            junction, shape = api.edge.getFromJunction(edge), api.lane.getShape(lane)
            middle = (shape[0][0] + shape[-1][0]) / 2, (shape[0][1] + shape[-1][1]) / 2
            bearing_deg = _bearing_deg(api.junction.getPosition(junction), middle)
            found[edge] = Crossing(
                _signal_of(bridge, link), edge, _street_at(api, junction, middle), bearing_deg
            )
    return list(found.values())


def pedestrians(bridge: Bridge) -> Iterator[tuple[str, str, bool]]:
    """Each person, the edge that they are on or stand before, and whether they stand in a junction."""
    api = bridge.session.api.person
    for person in api.getIDList():
        edge = api.getRoadID(person)
        waits = edge.startswith(":") and api.getSpeed(person) < STANDING_MPS
        yield person, api.getNextEdge(person) if waits else edge, waits


def _street_at(api: Any, junction: str, point: tuple[float, float]) -> str:
    """That of the road which meets the junction nearest to this point."""
    ends = [(edge, -1) for edge in api.junction.getIncomingEdges(junction)]
    ends += [(edge, 0) for edge in api.junction.getOutgoingEdges(junction)]
    roads = (
        (math.dist(api.lane.getShape(f"{edge}_{api.edge.getLaneNumber(edge) - 1}")[end], point), edge)
        for edge, end in ends
        if not edge.startswith(":")
    )
    return api.edge.getStreetName(min(roads)[1]).strip()
