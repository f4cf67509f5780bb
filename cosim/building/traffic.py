"""The route file: who drives, and when. Arrivals are random, so each seed is another day."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from statistics import fmean

from cosim.building.controllers import Controller
from cosim.building.corridor import Note, Way
from cosim.building.demand import Demand, Route
from cosim.building.network import Network
from cosim.building.roads import write_xml, xml

MEASURED_S = 3600
USUAL_SATURATION_VPH = 1800  # of a through lane, with its heavy vehicles
_USUAL_HEAVY_SHARE = 0.02
_TOLERATED = 0.1  # of a saturation flow
_LEAST_TAU_S, _TAU_STEP_S = 0.8, 0.15
_WARM_UP_STEP_S, _LONGEST_WARM_UP_S = 300, 1200
_KERB_M = 3.0  # from the junction, where people start and end

# Nobody dawdles: SUMO's dawdling burns fuel that advice would then seem to save.
_CAR = {"vClass": "passenger", "length": 5, "minGap": 2.5, "accel": 2.6, "decel": 4.5, "sigma": 0}
_TRUCK = {"vClass": "truck", "length": 12, "minGap": 2.5, "accel": 1.3, "decel": 4.0, "sigma": 0}
# With SUMO's own margins, turns that give way let pass many gaps that people take, and their bays overflow.
_GAP_ACCEPTANCE = {"jmTimegapMinor": 0, "impatience": 1}
_SPEEDS = "normc(1,0.07,0.8,1.2)"


def warm_up_s(demand: Demand, network: Network) -> int:
    """Long enough for nine trips in ten to get through, at two thirds of the speed limit."""
    edges = network.edges
    times_s = [
        (sum(edges[e].length_m / edges[e].speed_mps for e in route), vph)
        for route, vph in demand.routes.items()
    ]
    left_vph, time_s = 0.9 * demand.routes.total(), 0.0
    for time_s, vph in sorted(times_s):  # noqa: B007
        if (left_vph := left_vph - vph) <= 0:
            break
    return min(_WARM_UP_STEP_S * math.ceil(1.5 * time_s / _WARM_UP_STEP_S), _LONGEST_WARM_UP_S)


def following_times_s(
    demand: Demand, ways: Sequence[Way], network: Network, notes: list[Note]
) -> dict[Route, float]:
    """SUMO's tau by route, with which queues on through lanes leave at their saturation flow.

    A driver keeps one tau, so it is the mean of what the through lanes on the way need.
    """
    through = [way for way in ways if way.movement.turn == "T" and way.movement.counted_vph] or ways
    by_turn = {(way.from_edge, way.to_edge): way for way in through}
    needed_s = {
        turn: 3600 / _lane_saturation_vph(way)
        - _passing_s(network.edges[turn[0]].speed_mps, _heavy_share(way))
        for turn, way in by_turn.items()
    }
    usual_s = fmean(needed_s.values(), [way.movement.counted_vph or 1.0 for way in by_turn.values()])
    taus_s = {}
    met: defaultdict[tuple[str, str], Counter[float]] = defaultdict(Counter)
    for route, vph in demand.routes.items():
        turns = [turn for turn in pairwise(route) if turn in needed_s]
        steps = round((fmean([needed_s[turn] for turn in turns] or [usual_s]) - usual_s) / _TAU_STEP_S)
        taus_s[route] = round(max(usual_s + steps * _TAU_STEP_S, _LEAST_TAU_S), 2)
        for turn in turns:
            met[turn][taus_s[route]] += vph
    for turn, drivers in met.items():
        movement, headway_s = by_turn[turn].movement, 3600 / _lane_saturation_vph(by_turn[turn])
        share = headway_s / (headway_s - needed_s[turn] + fmean(drivers, list(drivers.values())))
        if movement.saturation_vph and abs(share - 1) > _TOLERATED:
            text = (
                f"{movement.name} has a saturation flow of {movement.saturation_vph:,.0f}. Its drivers are "
                f"fitted to other signals too, so its queue leaves at about {share:.0%} of that."
            )
            notes.append(Note(text, movement.place, movement.junction, is_assumption=True))
    return taus_s


def _lane_saturation_vph(way: Way) -> float:
    if not (way.movement.saturation_vph and way.lanes):
        return USUAL_SATURATION_VPH
    return min(max(way.movement.saturation_vph / way.lanes, 1200), 2200)


def _passing_s(limit_mps: float, heavy_share: float) -> float:
    """The part of a headway that is not tau: a car's length and gap, at the speed at which queues leave.

    Measured in SUMO at the stop line, from the fifth vehicle on, at limits of 40 to 90 km/h.
    """
    return 7.5 / min(0.89 * limit_mps, 16.0) + 0.3 * heavy_share


def _heavy_share(way: Way) -> float:
    return _USUAL_HEAVY_SHARE if way.movement.heavy_share is None else way.movement.heavy_share


def write_traffic(
    path: Path,
    demand: Demand,
    ways: Sequence[Way],
    network: Network,
    controllers: Mapping[str, Controller],
    end_s: int,
    notes: list[Note],
) -> None:
    taus_s = following_times_s(demand, ways, network, notes)
    drivers: Counter[float] = Counter()
    for route, vph in sorted(demand.routes.items()):
        drivers[taus_s[route]] += vph
    suffixes = {tau_s: f"-{tau_s:g}" if n else "" for n, (tau_s, _) in enumerate(drivers.most_common())}
    types = [
        xml("vType", id=name + suffix, **own, **_GAP_ACCEPTANCE, tau=tau_s, speedFactor=_SPEEDS)
        for tau_s, suffix in suffixes.items()
        for name, own in (("car", _CAR), ("truck", _TRUCK))
    ]
    heavy_shares = {(way.from_edge, way.to_edge): _heavy_share(way) for way in ways}
    mixes, lines, flows = {}, [], []
    numbers: Counter[str] = Counter()
    # A flow for each route. SUMO draws from a routeDistribution with the random numbers that walking people
    # use up, so the two runs of a comparison would get different routes.
    for route, vph in sorted(demand.routes.items()):
        edge, suffix = route[0], suffixes[taus_s[route]]
        name = f"{edge}#{numbers[edge]}"
        numbers[edge] += 1
        shares = [heavy_shares[turn] for turn in pairwise(route) if turn in heavy_shares]
        heavy_pct = round(200 * fmean(shares or [0.0])) / 2
        mixes[mix := f"heavy{heavy_pct:g}{suffix}"] = suffix, heavy_pct
        lines.append(xml("route", id=name, edges=" ".join(route)))
        flows.append(
            xml(
                "flow",
                id=name,
                type=mix,
                route=name,
                begin=0,
                end=end_s,
                period=f"exp({vph / 3600:.7f})",
                departLane="best",
                departSpeed="max",
                departPos=None if edge in demand.entries else network.edges[edge].length_m / 4,
                arrivalPos=None if route[-1] in demand.exits else "center",
            )
        )
    types += (
        xml(
            "vTypeDistribution", id=mix, vTypes=f"car{end} truck{end}", probabilities=f"{100 - pct:g} {pct:g}"
        )
        for mix, (end, pct) in mixes.items()
    )
    write_xml(path, "routes", [*types, *lines, *flows, *_people(ways, network, controllers, end_s)])


def _people(
    ways: Sequence[Way], network: Network, controllers: Mapping[str, Controller], end_s: int
) -> Iterator[str]:
    """From kerb to kerb, half of them each way."""
    people_ph: Counter[str] = Counter()
    for way in ways:
        people_ph[way.to_edge] = max(people_ph[way.to_edge], round(way.movement.pedestrians_ph))
    for signal, controller in controllers.items():
        leaving = {link.to_edge for link in network.links[signal]}
        for link in sorted(controller.walked):
            crossed = network.crossings[signal][link]
            if len(crossed) != 2 or not all(network.edges[edge].has_sidewalk for edge in crossed):
                continue
            out, into = sorted(crossed, key=lambda edge: (edge not in leaving, -people_ph[edge], edge))
            kerbs = [(out, min(_KERB_M, network.edges[out].length_m))]
            kerbs.append((into, max(network.edges[into].length_m - _KERB_M, 0.0)))
            for (start, start_m), (end, end_m) in (kerbs, kerbs[::-1]) if people_ph[out] else ():
                name, period = f"walk-{signal}-{link}-{start}", f"exp({people_ph[out] / 7200:.6f})"
                flow = xml("personFlow", id=name, begin=0, end=end_s, period=period, departPos=start_m)
                yield f"{flow[:-2]}>{xml('walk', from_=start, to=end, arrivalPos=end_m)}</personFlow>"
