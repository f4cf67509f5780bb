"""A corridor from a UTDF file: its nodes, roads, lanes and volumes."""

from collections.abc import Sequence
from dataclasses import replace

from cosim.building.corridor import (
    FOOT_M,
    HEADINGS_DEG,
    KMH_MPS,
    MILE_AN_HOUR_MPS,
    MOST_LANES,
    MOVEMENT,
    TURNS,
    Corridor,
    Lane,
    Movement,
    Node,
    NodeKind,
    Note,
    Point,
    Road,
    Sign,
)
from cosim.building.tables import Table
from cosim.building.utdf_file import Records, read_sections
from cosim.building.utdf_timing import read_timings
from cosim.errors import InputError

_KINDS = dict(enumerate(NodeKind))
_SIGNS: dict[float | None, Sign] = {1: Sign.STOP, 2: Sign.YIELD}
_WITH_THE_LEFT, _WITH_THE_RIGHT = 1, 2
_FREE = "-1"  # as a phase
_PASSES, _STOPS = ("1", "2"), "3"  # at the island of a channelled turn: yield or free, and a stop sign
_USUAL_SPEED_MPS = 13.4


def read_utdf(tables: Sequence[Table], left_hand: bool = False) -> Corridor:
    corridor = Corridor(left_hand=left_hand)
    sections = read_sections(tables, corridor.notes)
    for name in ("nodes", "links", "lanes"):
        if not sections[name]:
            raise InputError(
                f"{tables[0].file} has no rows under [{name.title()}]. "
                "Export a combined UTDF file, of version 8, and check that it is whole."
            )
    reader = _Reader(corridor, sections["network"][""])
    for records in sections["nodes"].values():
        reader.node(records)
    for name, read in (("links", reader.links), ("lanes", reader.lanes)):
        for node, records in sections[name].items():
            if node in corridor.nodes:
                read(records)
            else:
                corridor.notes.append(records.note("", f"[Nodes] lacks it, so its {name} are not used."))
    reader.drop_what_leads_nowhere()
    corridor.timings = read_timings(sections, corridor.notes)
    return corridor


class _Reader:
    def __init__(self, corridor: Corridor, settings: Records) -> None:
        self._corridor, self._notes = corridor, corridor.notes
        is_metric = settings.text("Metric").lower() in ("1", "true")
        self._unit_m, self._unit_mps = (1.0, KMH_MPS) if is_metric else (FOOT_M, MILE_AN_HOUR_MPS)
        if not settings.text("Metric"):
            text = "[Network] has no row Metric. Feet and miles an hour are assumed."
            self._notes.append(Note(text, settings.table.place(), is_assumption=True))

    def _metres(self, records: Records, record: str, column: str) -> float | None:
        value = records.number(record, column, least=-1e8)
        return None if value is None else value * self._unit_m

    def node(self, records: Records) -> None:
        kind, (x_m, y_m, z_m) = records.number("", "TYPE"), (self._metres(records, "", c) for c in "XYZ")
        if kind not in _KINDS or x_m is None or y_m is None:
            raise InputError(
                f"{records.place()}: node {records.node} needs a TYPE from 0 to 4, an X and a Y."
            )
        self._corridor.nodes[records.node] = Node(
            id=records.node, kind=_KINDS[int(kind)], x_m=x_m, y_m=y_m, z_m=z_m or 0.0, place=records.place()
        )

    def links(self, records: Records) -> None:
        for bound in (column for column in records.columns if column in HEADINGS_DEG):
            if not (start := records.text("Up ID", bound)):
                continue
            if start not in self._corridor.nodes or start == records.node:
                text = f"{bound} comes from node {start}, which is no other node of [Nodes]. It is left out."
                self._notes.append(records.note("Up ID", text))
                continue
            if not (speed_mps := (records.number("Speed", bound) or 0.0) * self._unit_mps):
                self._notes.append(records.note("Speed", f"{bound} has no speed. It gets 30 mph (48 km/h)."))
            x_m, y_m = (self._metres(records, f"Curve Pt {axis}", bound) for axis in "XY")
            bends: tuple[Point, ...] = () if x_m is None or y_m is None else ((x_m, y_m),)
            self._corridor.roads[start, records.node] = Road(
                start=start,
                end=records.node,
                bound=bound,
                street=records.text("Name", bound),
                speed_mps=speed_mps or _USUAL_SPEED_MPS,
                lanes=(Lane(()),) * _count(records, bound),
                length_m=(records.number("Distance", bound) or 0.0) * self._unit_m or None,
                bends=bends,
                grade_pct=records.number("Grade", bound, least=-100) or 0.0,
                place=records.place("Up ID"),
            )

    def lanes(self, records: Records) -> None:
        approaches: dict[str, list[Movement]] = {}
        for column in records.columns:
            if (named := MOVEMENT.fullmatch(column)) and (
                movement := self._movement(records, *named.groups())
            ):
                approaches.setdefault(movement.origin, []).append(movement)
        movements = [movement for approach in approaches.values() for movement in approach]
        if not any(movement.counted_vph for movement in movements):
            for movement in movements:
                movement.counted_vph = None
        for origin, approach in approaches.items():
            approach.sort(key=lambda movement: TURNS.index(movement.turn))
            road = self._corridor.roads[origin, records.node]
            road.lanes = self._lanes_of(records, approach)
            signs = (records.number("SignControl", road.bound + turn) for turn in TURNS)
            road.sign = next((_SIGNS[sign] for sign in signs if sign in _SIGNS), Sign.NONE)
            served = {turn for lane in road.lanes for turn in lane.turns}
            self._corridor.movements += [movement for movement in approach if movement.turn in served]

    def _movement(self, records: Records, bound: str, turn: str) -> Movement | None:
        name, node = bound + turn, records.node
        origin, destination = records.text("Up Node", name), records.text("Dest Node", name)
        volume = records.number("Volume", name) or 0.0
        if not {(origin, node), (node, destination)} <= self._corridor.roads.keys():
            if volume:
                text = f"{name} has {volume:,g} vehicles an hour, but no road in or out. They are left out."
                self._notes.append(records.note("Volume", text))
            return None
        if turn == "U" and not volume and not _count(records, name):
            return None
        growth = (records.number("Growth", name) or 100) / 100
        if growth != 1 and volume:
            text = "Its volumes are multiplied by the file's Growth."
            self._notes.append(replace(records.note("Growth", text), is_assumption=True))
        is_near = turn[0] == "RL"[self._corridor.left_hand]
        island = records.text("Right Channeled", name) if is_near and _count(records, name) else ""
        heavy_pct = records.number("HeavyVehicles", name)
        return Movement(
            junction=node,
            bound=bound,
            turn=turn,
            origin=origin,
            destination=destination,
            counted_vph=volume * growth,
            heavy_share=None if heavy_pct is None else min(heavy_pct / 100, 1.0),
            pedestrians_ph=records.number("Peds", name) or 0.0,
            saturation_vph=records.number("SatFlow", name) or None,
            detector_m=self._metres(records, "FirstDetect", name) or None,
            is_free=island in _PASSES
            or _FREE in (records.text("Phase1", name), records.text("PermPhase1", name)),
            turns_on_red=is_near and (island == _STOPS or records.text("Allow RTOR", name) == "1"),
            place=records.place("Volume"),
        )

    def _lanes_of(self, records: Records, approach: list[Movement]) -> tuple[Lane, ...]:
        groups = [[{movement.turn} for _ in range(_count(records, movement.name))] for movement in approach]
        for n, movement in enumerate(approach):
            shared = int(records.number("Shared", movement.name) or 0) if groups[n] else 0
            for side, lane, others in (
                (_WITH_THE_LEFT, 0, range(n - 1, -1, -1)),
                (_WITH_THE_RIGHT, -1, range(n + 1, len(approach))),
            ):
                is_taken = False  # by a movement that has no other lane
                for other in others if shared & side else ():
                    if not (groups[other] and is_taken):
                        groups[n][lane].add(approach[other].turn)
                    if groups[other]:
                        break
                    is_taken |= approach[other].counted_vph != 0
        for n, movement in enumerate(approach):
            if movement.counted_vph and not any(movement.turn in lane for group in groups for lane in group):
                nearest = min((o for o, g in enumerate(groups) if g), key=lambda o: abs(o - n), default=n)
                groups[nearest] = groups[nearest] or [set()]
                groups[nearest][0 if nearest > n else -1].add(movement.turn)
                text = f"{movement.name} has traffic, but no lane. It uses the nearest."
                self._notes.append(records.note("Lanes", text))
        lanes = []
        for movement, group in zip(approach, groups, strict=True):
            bay_m = (records.number("Storage", movement.name) or 0.0) * self._unit_m
            stored = records.number("StLanes", movement.name)
            bays = 0 if not bay_m or movement.turn == "T" else len(group) if stored is None else stored
            for n, turns in enumerate(group):
                from_outside = len(group) - 1 - n if movement.turn[0] == "R" else n
                lanes.append(
                    Lane(tuple(sorted(turns, key=TURNS.index)), bay_m if from_outside < bays else None)
                )
        return tuple(lanes)

    def drop_what_leads_nowhere(self) -> None:
        """A one-way street has a link without lanes in the other direction."""
        corridor = self._corridor
        for movement in corridor.movements:
            way_out = corridor.roads[movement.junction, movement.destination]
            if movement.counted_vph and not way_out.lanes:
                way_out.lanes = (Lane(()),)
                text = f"{movement.name} has traffic, but its way out has no lanes. That gets one."
                self._notes.append(Note(text, movement.place, movement.junction))
        corridor.roads = {ends: road for ends, road in corridor.roads.items() if road.lanes}
        corridor.movements = [m for m in corridor.movements if (m.junction, m.destination) in corridor.roads]


def _count(records: Records, column: str) -> int:
    lanes = records.number("Lanes", column) or 0
    if lanes > MOST_LANES:
        raise InputError(
            f"{records.place('Lanes')}: {column} at junction {records.node} has {lanes:g} lanes. "
            f"Give {MOST_LANES} at most."
        )
    return int(lanes)
