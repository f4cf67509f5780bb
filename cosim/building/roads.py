"""A corridor's roads as a SUMO network, by way of netconvert's plain files."""

import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from pathlib import Path

from cosim.building.controllers import Controller
from cosim.building.corridor import Control, Corridor, Movement, NodeKind, Road, Sign, Way, crosses_traffic
from cosim.building.geometry import LANE_M, Geometry, Stretch
from cosim.building.network import Network, netconvert
from cosim.scenario.tllogic import write_plans
from cosim.scenario.xmlfile import element
from cosim.timing.plan import Phase, Recall, TimingPlan

_SIDEWALK_M = 2.0
_OPTIONS = ["--offset.disable-normalization", "--no-turnarounds", "--output.street-names"]


def xml(tag: str, **attributes: object) -> str:
    """An element. None leaves an attribute out, and an underscore at the end of its name is dropped."""
    texts = {
        key.rstrip("_"): f"{v:.2f}" if isinstance(v, float) else str(v)
        for key, v in attributes.items()
        if v is not None
    }
    return element(tag, texts) + "/>"


def write_xml(path: Path, root: str, lines: Iterable[str]) -> None:
    path.write_text(
        f"<{root}>\n" + "".join(f"    {line}\n" for line in lines) + f"</{root}>\n", encoding="utf-8"
    )


def build_network(corridor: Corridor, path: Path, scratch: Path) -> tuple[Network, list[Way]]:
    """Its signals still run netconvert's own programs: see `put_in`."""
    plain = _Plain(corridor)
    write_xml(scratch / "plain.nod.xml", "nodes", plain.nodes())
    write_xml(scratch / "plain.edg.xml", "edges", plain.edges())
    write_xml(scratch / "plain.con.xml", "connections", plain.connections())
    files = ["-n", "plain.nod.xml", "-e", "plain.edg.xml", "-x", "plain.con.xml", "-o", "first.net.xml"]
    netconvert(scratch, *files, *_OPTIONS, "--lefthand", str(corridor.left_hand).lower())
    (scratch / "first.net.xml").replace(path)
    return Network(path), [plain.way(movement) for movement in corridor.movements]


def put_in(path: Path, controllers: Mapping[str, Controller], scratch: Path) -> None:
    """Make these the network's own programs.

    netconvert decides who gives way to whom from the states that it sees, and cannot add up two rings.
    So it is shown every stage, and the real program then takes that place.
    """
    stages = (
        TimingPlan(
            signal=signal, name=one.plan.name, phases=tuple(Phase(state=s, planned_s=9) for s in one.stages)
        )
        for signal, one in controllers.items()
    )
    write_xml(scratch / "stages.tll.xml", "tlLogics", [write_plans(stages)])
    (scratch / "first.net.xml").write_bytes(path.read_bytes())
    netconvert(scratch, "-s", "first.net.xml", "-i", "stages.tll.xml", "-o", "second.net.xml", *_OPTIONS)
    text = (scratch / "second.net.xml").read_text(encoding="utf-8")
    text = re.sub(r"<!-- generated on .*?-->\s*", "", text, count=1, flags=re.S)
    programs = {
        element("tlLogic", {"id": signal}): write_plans([c.plan]).lstrip()
        for signal, c in controllers.items()
    }
    text = re.sub(
        r'(<tlLogic id="[^"]*").*?</tlLogic>', lambda old: programs.get(old[1], old[0]), text, flags=re.S
    )
    path.write_text(text, encoding="utf-8")


class _Plain:
    def __init__(self, corridor: Corridor) -> None:
        self._corridor, self._geometry = corridor, Geometry(corridor)
        self._stretches, self._movements = self._geometry.stretches, corridor.by_junction()
        self._neighbours = corridor.neighbours()
        self._timings = {j: timing for timing in corridor.timings.values() for j in timing.junctions}
        self._crossed = {  # a junction, and the arm that people cross
            (m.junction, m.destination): None
            for m in corridor.movements
            if m.pedestrians_ph
            and m.junction in self._timings
            and (m.destination, m.junction) in corridor.roads
        }
        self._with_sidewalk = {s.id for junction, arm in self._crossed for s in self._at(junction, arm)}

    def _at(self, junction: str, arm: str) -> tuple[Stretch, Stretch]:
        return self._stretches[arm, junction][-1], self._stretches[junction, arm][0]

    def _ends(self, movement: Movement) -> tuple[Stretch, Stretch]:
        junction = movement.junction
        return self._stretches[movement.origin, junction][-1], self._stretches[
            junction, movement.destination
        ][0]

    def way(self, movement: Movement) -> Way:
        before, after = self._ends(movement)
        return Way(movement, before.id, after.id, len(self._geometry.lanes_for(movement)))

    def nodes(self) -> Iterator[str]:
        for node in self._corridor.nodes.values():
            if not self._neighbours[node.id]:
                continue
            signs = {self._corridor.roads[m.origin, node.id].sign for m in self._movements.get(node.id, ())}
            timing, (x_m, y_m) = self._timings.get(node.id), self._geometry.places[node.id]
            kind = (
                "allway_stop"
                if signs == {Sign.STOP}
                else "priority_stop"
                if Sign.STOP in signs
                else "priority"
            )
            yield xml(
                "node",
                id=node.id,
                x=float(x_m),
                y=float(y_m),
                z=self._geometry.heights_m[node.id] or None,
                type="traffic_light" if timing else "dead_end" if node.kind is NodeKind.END else kind,
                tl=timing.signal if timing else None,
                name=node.name or None,
            )
        for stretches in self._stretches.values():
            for stretch in stretches[1:]:
                x_m, y_m, z_m = stretch.shape[0]
                yield xml("node", id=stretch.start, x=x_m, y=y_m, z=z_m or None, type="priority", radius=1)

    def edges(self) -> Iterator[str]:
        for ends, road in self._corridor.roads.items():
            for stretch in self._stretches[ends]:
                has_sidewalk = stretch.id in self._with_sidewalk
                yield xml(
                    "edge",
                    id=stretch.id,
                    from_=stretch.start,
                    to=stretch.end,
                    name=road.street or None,
                    priority=2 if road.sign is Sign.NONE else 1,
                    numLanes=len(stretch.lanes),
                    speed=road.speed_mps,
                    width=LANE_M,
                    length=stretch.length_m,
                    disallow="pedestrian",
                    sidewalkWidth=_SIDEWALK_M if has_sidewalk else None,
                    shape=" ".join(f"{x:.2f},{y:.2f},{z:.2f}" for x, y, z in stretch.shape),
                )

    def _link(self, before: Stretch, lane: int, after: Stretch, next_lane: int, **more: object) -> str:
        """SUMO counts lanes from the kerb, where the sidewalk is."""
        start, end = (
            stretch.lanes[-1] - n + (stretch.id in self._with_sidewalk)
            for stretch, n in ((before, lane), (after, next_lane))
        )
        return xml("connection", from_=before.id, to=after.id, fromLane=start, toLane=end, **more)

    def connections(self) -> Iterator[str]:
        for ends, road in self._corridor.roads.items():
            stretches = self._stretches[ends]
            for before, after in pairwise(stretches):
                for lane in after.lanes:
                    yield self._link(before, min(max(lane, before.lanes[0]), before.lanes[-1]), after, lane)
            links = list(
                self._through_a_junction(road) if road.end in self._movements else self._round_a_bend(road)
            )
            yield from links or [xml("connection", from_=stretches[-1].id)]
        for junction, arm in self._crossed:
            yield xml("crossing", node=junction, edges=" ".join(s.id for s in self._at(junction, arm)))

    def _ahead(self, lanes: int, ends: tuple[str, str]) -> range:
        """The lanes of a road that so many lanes lead on to: its through lanes, as far as possible."""
        first, own = self._stretches[ends][0].lanes, self._geometry.lanes(self._corridor.roads[ends])
        through = next((n for n, lane in enumerate(own) if "T" in lane.turns), first.start)
        start = max(min(through, first.stop - lanes), first.start)
        return range(start, min(start + lanes, first.stop))

    def _round_a_bend(self, road: Road) -> Iterator[str]:
        before = self._stretches[road.start, road.end][-1]
        for following in (
            self._neighbours[road.end] if self._corridor.nodes[road.end].kind is NodeKind.BEND else ()
        ):
            if following != road.start and (ends := (road.end, following)) in self._stretches:
                after, ahead = self._stretches[ends][0], self._ahead(len(before.lanes), ends)
                for lane in after.lanes:
                    nearest = min(max(lane - ahead.start, 0), len(ahead) - 1)
                    yield self._link(before, before.lanes[nearest], after, lane)

    def _through_a_junction(self, road: Road) -> Iterator[str]:
        movements = [m for m in self._movements[road.end] if m.origin == road.start]
        made: dict[tuple[int, str, int], None] = {}  # from a lane, to a node and a lane
        for movement in movements:
            (before, after), lanes = self._ends(movement), self._geometry.lanes_for(movement)
            targets = list(self._ahead(len(lanes), (road.end, movement.destination)))
            if movement.turn != "T":
                is_far = crosses_traffic(movement.turn, self._corridor.left_hand) and movement.turn != "U"
                targets = list(after.lanes[: len(lanes)] if is_far else after.lanes[-len(lanes) :])
            for n, lane in enumerate(lanes):
                made[lane, movement.destination, targets[min(n, len(targets) - 1)]] = None
        before = self._stretches[road.start, road.end][-1]
        for lane, destination, target in made:
            yield self._link(before, lane, self._stretches[road.end, destination][0], target)
        for lane in self._unheard_lanes(road, movements):
            spare = (
                (m.turn != "T", abs(other - lane), destination, target)
                for m in movements
                for other, destination, target in made
                if destination == m.destination and not any(link[:2] == (lane, destination) for link in made)
            )
            if best := min(spare, default=None):
                yield self._link(before, lane, self._stretches[road.end, best[2]][0], best[3], disallow="all")

    def _unheard_lanes(self, road: Road, movements: list[Movement]) -> Iterator[int]:
        """Those that need a closed link to call their phase: see `lights`."""
        timing = self._timings.get(road.end)
        if timing is None or timing.control is Control.PRETIMED:
            return
        always = timing.reference_phases if timing.control is Control.COORDINATED else ()
        called = [p for p in timing.phases if p.recall is not Recall.MAX and p.number not in always]
        served = {key for phase in called for key in phase.protected + phase.permitted}
        approach = {(m.junction, m.name) for m in movements if not m.is_free}

        def gives_way(movement: Movement) -> bool:
            """People walk beside a phase for the whole approach, but not beside a turn's own arrow."""
            own = [p for p in timing.phases if (movement.junction, movement.name) in p.protected]
            if movement.turn != "T" and (movement.junction, movement.destination) in self._crossed:
                return all(approach <= {*phase.protected, *phase.permitted} for phase in own)
            return not own and crosses_traffic(movement.turn, self._corridor.left_hand)

        for n, lane in enumerate(self._geometry.lanes(road)):
            own = [m for m in movements if m.turn in lane.turns]
            is_served = any((m.junction, m.name) in served for m in own)
            if is_served and all(map(gives_way, own)) and any(m.counted_vph for m in own):
                yield n
