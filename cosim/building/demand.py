"""Routes that add up to the counts, on any network.

A linear program balances each edge: it carries traffic on from count to count, and starts and ends as few
trips as it can. Vehicles are then walked through those flows, and turn in proportion to what is left of them.
"""

import random
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from cosim.building.corridor import Note, Way
from cosim.building.network import Network
from cosim.errors import InputError

# Costs, where starting or ending a trip at the rim of the network is 1.
_BETWEEN_JUNCTIONS, _ON_A_SHORT_EDGE = 1.1, 0.1
_UNCOUNTED_TURN, _A_METRE = 0.8, 2e-5
_LONG_EDGE_M = 300.0
_MOST_UNCOUNTED_VPH = 100  # on a turn at a signal
_MOST_ROUTES = 400  # from one edge, give or take those of rare turns
_ODD_SHARE, _ODD_VPH = 0.3, 200  # of a difference between neighbours

Route = tuple[str, ...]
Turn = tuple[str, str]


@dataclass(frozen=True)
class Demand:
    routes: Counter[Route]  # vehicles an hour
    entries: set[str]  # the edges at the rim; on the others, trips start and end at a driveway
    exits: set[str]
    added_vph: int  # on the roads between two counts
    removed_vph: int


def fit(ways: Sequence[Way], network: Network, notes: list[Note]) -> Demand:
    counted: Counter[Turn] = Counter()
    for way in ways:
        movement, turn = way.movement, (way.from_edge, way.to_edge)
        if movement.counted_vph is not None and turn in network.turns:
            counted[turn] += round(movement.counted_vph)
        elif movement.counted_vph:
            text = (
                f"{movement.name} has no lane. Its {movement.counted_vph:,g} vehicles an hour are left out."
            )
            notes.append(Note(text, movement.place, movement.junction))
    if not counted.total():
        raise InputError(
            "None of these junctions has a count, so there would be no traffic. Give their volumes."
        )
    onward = [turn for turn, link in network.turns.items() if link.direction not in "tT" or counted[turn]]
    entries = network.edges.keys() - {after for _, after in onward}
    exits = network.edges.keys() - {before for before, _ in onward}
    flows, starts, ends = _balanced(counted, [t for t in onward if t not in counted], entries, exits, network)
    routes = _routes(flows, starts, ends, network)
    directions = {turn: network.turns[turn].direction for turn in onward}
    return Demand(routes, entries, exits, *_differences(ways, routes, entries, exits, directions, notes))


def _balanced(
    counted: Counter[Turn],
    uncounted: list[Turn],
    entries: set[str],
    exits: set[str],
    network: Network,
) -> tuple[Counter[Turn], Counter[str], Counter[str]]:
    """Vehicles an hour on every turn, and the trips that start and end on each edge."""
    edges = [name for name, edge in network.edges.items() if edge.lanes]
    row = {name: n for n, name in enumerate(edges)}
    surplus_vph = np.zeros(len(edges))
    for (before, after), vph in counted.items():
        surplus_vph[row[before]] -= vph
        surplus_vph[row[after]] += vph
    choices = Counter(before for before, _ in network.turns)
    has_ahead = {turn[0] for turn, link in network.turns.items() if link.direction == "s"}
    costs, most_vph = [], []
    for turn in uncounted:
        link = network.turns[turn]
        is_turn = link.direction != "s" and choices[turn[0]] > 1
        costs.append(_A_METRE * network.edges[turn[1]].length_m + _UNCOUNTED_TURN * is_turn)
        most_vph.append(_MOST_UNCOUNTED_VPH if is_turn and link.signal and turn[0] in has_ahead else np.inf)
    for rim in (entries, exits):
        shortness = (1 - min(network.edges[name].length_m / _LONG_EDGE_M, 1.0) for name in edges)
        costs += [
            1.0 if e in rim else _BETWEEN_JUNCTIONS + _ON_A_SHORT_EDGE * s
            for e, s in zip(edges, shortness, strict=True)
        ]
    out_of, into = (
        sparse.coo_array(
            (np.ones(len(uncounted)), ([row[turn[end]] for turn in uncounted], range(len(uncounted)))),
            shape=(len(edges), len(uncounted)),
        )
        for end in (0, 1)
    )
    one = sparse.eye_array(len(edges))
    bounds = [(0.0, vph) for vph in most_vph] + [(0.0, np.inf)] * (2 * len(edges))
    solved = linprog(costs, A_eq=sparse.hstack([out_of - into, -one, one]), b_eq=surplus_vph, bounds=bounds)
    turns, starts, ends = np.split(
        np.rint(solved.x).astype(int), [len(uncounted), len(uncounted) + len(edges)]
    )
    return (
        counted + Counter(dict(zip(uncounted, turns.tolist(), strict=True))),
        +Counter(dict(zip(edges, starts.tolist(), strict=True))),
        +Counter(dict(zip(edges, ends.tolist(), strict=True))),
    )


def _routes(
    flows: Counter[Turn], starts: Counter[str], ends: Counter[str], network: Network
) -> Counter[Route]:
    left: defaultdict[str, dict[str, int]] = defaultdict(dict)  # by edge, then by the next; "" ends the trip
    for (before, after), vph in [*flows.items(), *(((edge, ""), vph) for edge, vph in ends.items())]:
        left[before][after] = vph
    draw = random.Random(0)
    routes: Counter[Route] = Counter()

    def send(first: str, most_vph: int) -> int:
        route, passed, taken = [first], {network.edges[first].end}, []
        while options := left[route[-1]]:
            fresh = [n for n in options if not n or network.edges[n].end not in passed] or list(options)
            (after,) = fresh if len(fresh) == 1 else draw.choices(fresh, [options[n] for n in fresh])
            most_vph = min(most_vph, options[after])
            taken.append((options, after, options.pop(after)))  # so that no route takes a turn twice
            if not after:
                break
            route.append(after)
            passed.add(network.edges[after].end)
        for options, after, vph in taken:
            if vph > most_vph:
                options[after] = vph - most_vph
        routes[tuple(route)] += most_vph
        return most_vph

    groups = [(edge, size) for edge, vph in starts.items() for size in _groups(vph)]
    draw.shuffle(groups)
    for edge, vph in groups:
        while vph:
            vph -= send(edge, vph)
    for edge in sorted(left, key=lambda edge: -network.edges[edge].length_m):  # what only goes round a block
        while vph := sum(vph for after, vph in left[edge].items() if after):
            left[edge].pop("", None)
            send(edge, vph)
    return routes


def _groups(vph: int) -> list[int]:
    size = 1 + vph // _MOST_ROUTES
    return [size] * (vph // size) + [vph % size]


def _leading_to_a_count(directions: dict[Turn, str], counted: Iterable[Turn], backwards: bool) -> set[str]:
    """The edges from which the road itself gets to one: straight on, or wherever there is no choice."""
    near = int(backwards)
    choices = Counter(turn[near] for turn in directions)
    ahead: dict[str, str] = {}
    for turn, direction in directions.items():
        if direction == "s" or choices[turn[near]] == 1:
            ahead.setdefault(turn[near], turn[1 - near])
    found = {turn[near] for turn in counted if turn in directions}
    while more := {edge for edge, following in ahead.items() if following in found} - found:
        found |= more
    return found


def _differences(
    ways: Sequence[Way],
    routes: Counter[Route],
    entries: set[str],
    exits: set[str],
    directions: dict[Turn, str],
    notes: list[Note],
) -> tuple[int, int]:
    """The vehicles an hour that driveways had to add and to remove. Each is noted at the nearest count."""
    by_turn = {(way.from_edge, way.to_edge): way for way in ways if way.movement.counted_vph is not None}
    first_of: dict[tuple[str, bool], Way] = {}
    passing: Counter[tuple[str, bool]] = Counter()
    changed: Counter[tuple[str, bool]] = Counter()
    for route, vph in routes.items():
        met = [by_turn[turn] for turn in pairwise(route) if turn in by_turn]
        for way in met:
            passing.update({(way.from_edge, True): vph, (way.to_edge, False): vph})
        for is_added, is_inside in ((True, route[0] not in entries), (False, route[-1] not in exits)):
            if met and is_inside:
                key = (met[0].from_edge if is_added else met[-1].to_edge), is_added
                changed[key] += vph
                first_of.setdefault(key, met[0] if is_added else met[-1])
    between = {is_added: _leading_to_a_count(directions, by_turn, is_added) for is_added in (True, False)}
    totals_vph: Counter[bool] = Counter()
    for (edge, is_added), vph in sorted(changed.items()):
        if edge not in between[is_added]:
            continue  # the counted area ends here, though the network goes on
        movement, passing_vph = first_of[edge, is_added].movement, passing[edge, is_added]
        totals_vph[is_added] += vph
        if is_added:
            text = f"{movement.bound} counts {passing_vph:,} vehicles an hour, {vph:,} more than come from "
            text += "the junction before. Those are added on the way."
        else:
            where = f"towards {movement.destination}" if movement.destination else f"on edge {edge}"
            text = f"{passing_vph:,} vehicles an hour leave {where}, {vph:,} more than the next junction "
            text += "counts. Those are removed on the way."
        is_odd = vph > max(_ODD_VPH, _ODD_SHARE * passing_vph)
        notes.append(Note(text, movement.place, movement.junction, is_assumption=not is_odd))
    return totals_vph[True], totals_vph[False]
