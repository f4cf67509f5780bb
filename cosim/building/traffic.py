"""The route file: who drives, and when. Arrivals are random, so each seed is another day."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from pathlib import Path

from cosim.building.controllers import Controller
from cosim.building.corridor import Way
from cosim.building.demand import Demand, Route
from cosim.building.network import Network
from cosim.building.roads import write_xml, xml

MEASURED_S = 3600
USUAL_SATURATION_VPH = 1800  # of a through lane, with its heavy vehicles
_USUAL_HEAVY_SHARE = 0.02
_WARM_UP_STEP_S, _LONGEST_WARM_UP_S = 300, 1200
_KERB_M = 3.0  # from the junction, where people start and end

# Nobody dawdles: SUMO's dawdling burns fuel that advice would then seem to save.
_CAR = {"vClass": "passenger", "length": 5, "minGap": 2.5, "accel": 2.6, "decel": 4.5, "sigma": 0}
_TRUCK = {"vClass": "truck", "length": 12, "minGap": 2.5, "accel": 1.3, "decel": 4.0, "sigma": 0}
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


def following_time_s(ways: Sequence[Way], network: Network) -> float:
    """SUMO's tau, with which queues on through lanes leave at their saturation flow."""
    through = [way for way in ways if way.movement.turn == "T" and way.movement.counted_vph] or ways
    total_s = total_vph = 0.0
    for way in through:
        movement, vph = way.movement, way.movement.counted_vph or 1.0
        lane_vph = (
            movement.saturation_vph / way.lanes
            if movement.saturation_vph and way.lanes
            else USUAL_SATURATION_VPH
        )
        headway_s = 3600 / min(max(lane_vph, 1200), 2200)
        total_s += vph * (headway_s - _passing_s(network.edges[way.from_edge].speed_mps, _heavy_share(way)))
        total_vph += vph
    return round(max(total_s / total_vph, 0.8), 2)


def _passing_s(limit_mps: float, heavy_share: float) -> float:
    """The part of a headway at the stop line that is not tau: a vehicle's own length, and its start."""
    return 7.5 / min(limit_mps, 11.0) + 1.5 * heavy_share


def _heavy_share(way: Way) -> float:
    return _USUAL_HEAVY_SHARE if way.movement.heavy_share is None else way.movement.heavy_share


def write_traffic(
    path: Path,
    demand: Demand,
    ways: Sequence[Way],
    network: Network,
    controllers: Mapping[str, Controller],
    end_s: int,
) -> None:
    tau_s = following_time_s(ways, network)
    lines = [
        xml("vType", id=name, **own, tau=tau_s, speedFactor=_SPEEDS)
        for name, own in (("car", _CAR), ("truck", _TRUCK))
    ]
    groups: defaultdict[tuple[str, bool], Counter[Route]] = defaultdict(Counter)
    for route, vph in sorted(demand.routes.items()):
        groups[route[0], route[-1] in demand.exits][route] = vph
    heavy_shares = {(way.from_edge, way.to_edge): _heavy_share(way) for way in ways}
    mixes, flows = {}, []
    for (edge, leaves), routes in groups.items():
        name, heavy_vph = edge if leaves else f"{edge}-local", 0.0
        lines.append(f"{xml('routeDistribution', id=name)[:-2]}>")
        for n, (route, vph) in enumerate(routes.items()):
            lines.append("    " + xml("route", id=f"{name}#{n}", edges=" ".join(route), probability=vph))
            shares = [heavy_shares[turn] for turn in pairwise(route) if turn in heavy_shares]
            heavy_vph += vph * sum(shares) / max(len(shares), 1)
        lines.append("</routeDistribution>")
        heavy_pct = round(200 * heavy_vph / routes.total()) / 2
        mixes[mix := f"heavy{heavy_pct:g}"] = heavy_pct
        flows.append(
            xml(
                "flow",
                id=name,
                type=mix,
                route=name,
                begin=0,
                end=end_s,
                period=f"exp({routes.total() / 3600:.6f})",
                departLane="best",
                departSpeed="max",
                departPos=None if edge in demand.entries else network.edges[edge].length_m / 4,
                arrivalPos=None if leaves else "center",
            )
        )
    lines[2:2] = (
        xml("vTypeDistribution", id=mix, vTypes="car truck", probabilities=f"{100 - pct:g} {pct:g}")
        for mix, pct in mixes.items()
    )
    write_xml(path, "routes", [*lines, *flows, *_people(ways, network, controllers, end_s)])


def _people(
    ways: Sequence[Way], network: Network, controllers: Mapping[str, Controller], end_s: int
) -> Iterator[str]:
    """From kerb to kerb, half of them each way."""
    people_ph: Counter[str] = Counter()
    for way in ways:
        people_ph[way.to_edge] = max(people_ph[way.to_edge], round(way.movement.pedestrians_ph))
    for signal, controller in controllers.items():
        for link in sorted(controller.walked):
            crossed = sorted(network.crossings[signal][link], key=lambda edge: -people_ph[edge])
            if (
                len(crossed) != 2
                or not people_ph[crossed[0]]
                or not all(network.edges[e].has_sidewalk for e in crossed)
            ):
                continue
            kerbs = [(crossed[0], min(_KERB_M, network.edges[crossed[0]].length_m))]
            kerbs.append((crossed[1], max(network.edges[crossed[1]].length_m - _KERB_M, 0.0)))
            for (start, start_m), (end, end_m) in (kerbs, kerbs[::-1]):
                period = f"exp({people_ph[crossed[0]] / 7200:.6f})"
                flow = xml(
                    "personFlow", id=f"walk-{start}", begin=0, end=end_s, period=period, departPos=start_m
                )
                yield f"{flow[:-2]}>{xml('walk', from_=start, to=end, arrivalPos=end_m)}</personFlow>"
