"""A sheet of lanes as nodes and roads. Each arm leads to the next junction that way, or out."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

from cosim.building.corridor import (
    HEADINGS_DEG,
    MOST_LANES,
    TURNS,
    Corridor,
    Lane,
    Movement,
    Node,
    NodeKind,
    Note,
    Point,
    Road,
    crosses_traffic,
)
from cosim.building.sheets.counts import bound_of
from cosim.building.sheets.entries import Entry
from cosim.building.sheets.places import Units, places_of
from cosim.building.sheets.vocabulary import bound_at, opposite, turns_in
from cosim.building.tables import is_blank, words

_TURNED_DEG = {"U": 180, "L2": -135, "L": -90, "T": 0, "R": 90, "R2": 135}
_ARM_M, _USUAL_SPEED_MPS, _USUAL_BAY_M = 200.0, 13.9, 50.0
_MOST_OFF_DEG = 35.0  # between an arm and the direction of the junction that it leads to
_A_LANE_VPH, _OWN_LANE_VPH = 650, 60  # to guess lanes by

Arm = tuple[str, str]  # a junction, and the bound of the traffic that leaves on it


def lay_out(
    corridor: Corridor, entries: Sequence[Entry], counts: Sequence[Movement], names: Mapping[str, str]
) -> None:
    notes, units = corridor.notes, Units(entries)
    counted: defaultdict[Arm, dict[str, Movement]] = defaultdict(dict)  # by junction and bound, then by turn
    for movement in counts:
        counted[movement.junction, movement.bound][movement.turn] = movement
    rows = _by_approach(entries, notes)
    approaches = [*rows, *(key for key, own in counted.items() if any(m.counted_vph for m in own.values()))]
    approaches = list(dict.fromkeys(approaches))
    places = places_of(entries, list(dict.fromkeys(j for j, _ in approaches)), counts, units, notes)
    firsts = {one.junction: one.place for one in (*reversed(counts), *reversed(entries))}  # type: ignore[attr-defined]
    for junction, (x_m, y_m) in places.items():
        corridor.nodes[junction] = Node(
            id=junction,
            kind=NodeKind.SIGNAL,
            x_m=x_m,
            y_m=y_m,
            name=names.get(junction, ""),
            place=firsts[junction],
        )
    arms = {(junction, opposite(bound)) for junction, bound in approaches}
    leads: dict[tuple[Arm, str], Arm] = {}  # by approach and turn
    roads: dict[Arm, Road] = {}
    for approach in approaches:
        row, own = rows.get(approach), counted[approach]
        roads[approach] = road = _road(approach, row, own, units, corridor)
        for turn in dict.fromkeys(turn for lane in road.lanes for turn in lane.turns):
            arm = _arm_for(approach, turn, arms)
            if arm in arms or (turn in own and own[turn].counted_vph):
                leads[approach, turn] = arm
    beyond = _neighbours(arms | set(leads.values()), set(leads.values()), set(approaches), places, corridor)
    says_on_red = any(row.text("on_red") for row in rows.values())
    if units.are_feet and not says_on_red and not corridor.left_hand:
        text = (
            "The units are American, so right turns on red are allowed. A column Turn on Red says otherwise."
        )
        notes.append(Note(text, entries[0].table.place(), is_assumption=True))
    for approach, road in roads.items():
        (junction, bound), row = approach, rows.get(approach)
        lanes = (
            replace(lane, turns=tuple(t for t in lane.turns if (approach, t) in leads)) for lane in road.lanes
        )
        road.start, road.lanes = (
            beyond[junction, opposite(bound)],
            tuple(lane for lane in lanes if lane.turns),
        )
        if not road.lanes:
            notes.append(
                Note(f"No lane of {bound} leads to another arm, so it is left out.", road.place, junction)
            )
            continue
        corridor.roads[road.start, junction] = road
        on_red = (
            bool(row and row.says_yes("on_red")) if says_on_red else units.are_feet and not corridor.left_hand
        )
        for turn in (turn for turn in TURNS if (approach, turn) in leads):
            movement = counted[approach].get(turn) or Movement(
                junction=junction, bound=bound, turn=turn, place=road.place
            )
            movement.origin, movement.destination = road.start, beyond[leads[approach, turn]]
            movement.turns_on_red = on_red and turn[0] == "RL"[corridor.left_hand]
            if row and turn == "T" and (lane_vph := row.number("saturation")):
                through = sum("T" in lane.turns for lane in road.lanes)
                movement.saturation_vph = lane_vph * (through if lane_vph <= 2400 else 1)
            corridor.movements.append(movement)
    for movement in corridor.movements:
        junction, out = movement.junction, leads[(movement.junction, movement.bound), movement.turn][1]
        like = roads.get((junction, opposite(out))) or roads[junction, movement.bound]
        way_out = Road(
            start=junction, end=movement.destination, bound=out, speed_mps=like.speed_mps, lanes=(Lane(()),)
        )
        if like.start == movement.destination:
            through = sum(not lane.bay_m and "T" in lane.turns for lane in like.lanes)
            way_out = replace(way_out, street=like.street, lanes=way_out.lanes * max(through, 1))
        corridor.roads.setdefault((junction, movement.destination), way_out)


def _by_approach(entries: Sequence[Entry], notes: list[Note]) -> dict[Arm, Entry]:
    """A row may also hold a whole junction, with a bound in each heading."""
    rows: dict[Arm, Entry] = {}
    for entry in entries:
        own = bound_of(entry)
        filled = [cell for cell in entry.by_bound if not is_blank(cell.text)]
        for bound in dict.fromkeys(filter(None, (own, *(cell.heading.bound for cell in filled)))):
            cells = {
                f"lanes_{cell.heading.turn}" if cell.heading.turn else cell.heading.field: cell
                for cell in filled
                if cell.heading.bound in (bound, "")
            }
            row = replace(entry, cells=entry.cells | cells)
            stated = {cell.text for name, cell in row.cells.items() if name.startswith("lanes")}
            if stated == {"0"}:
                continue
            if (first := rows.setdefault((entry.junction, bound), row)) is not row:
                notes.append(row.note(f"{bound} has its lanes in row {first.row.number} too, which is used."))
    return rows


def _arm_for(approach: Arm, turn: str, arms: set[Arm]) -> Arm:
    """At a skewed junction, a turn may be less than a right angle, or more."""
    junction, bound = approach
    heading_deg = HEADINGS_DEG[bound] + _TURNED_DEG[turn]
    near = [(junction, bound_at(heading_deg + off_deg)) for off_deg in (0, -45, 45)]
    return next((arm for arm in near if arm in arms and (turn == "U" or arm[1] != opposite(bound))), near[0])


def _neighbours(
    arms: set[Arm], exits: set[Arm], approaches: set[Arm], places: Mapping[str, Point], corridor: Corridor
) -> dict[Arm, str]:
    """The node at the other end of each arm. Those at the rim are made here."""

    def nearest(junction: str, bound: str) -> str | None:
        (x_m, y_m), ahead = places[junction], []
        for other, (other_x, other_y) in places.items():
            off_deg = (
                math.degrees(math.atan2(other_x - x_m, other_y - y_m)) - HEADINGS_DEG[bound] + 180
            ) % 360 - 180
            if other != junction and abs(off_deg) < _MOST_OFF_DEG:
                ahead.append((math.dist(places[junction], places[other]), other))
        return min(ahead)[1] if ahead else None

    found = {arm: nearest(*arm) for arm in arms}
    beyond = {}
    for (junction, bound), other in sorted(found.items()):
        back = opposite(bound)
        if other and found.get((other, back)) == junction:
            pairs = (((junction, bound), (other, bound)), ((other, back), (junction, back)))
            if all(out not in exits or into in approaches for out, into in pairs):
                beyond[junction, bound] = other
                continue
        node, heading = corridor.nodes[junction], math.radians(HEADINGS_DEG[bound])
        arm_m = min(_ARM_M, math.dist(places[junction], places[other]) / 3) if other else _ARM_M
        beyond[junction, bound] = end = f"{junction}{bound.removesuffix('B')}"
        while end in corridor.nodes:
            beyond[junction, bound] = end = f"{end}-end"
        x_m, y_m = node.x_m + arm_m * math.sin(heading), node.y_m + arm_m * math.cos(heading)
        corridor.nodes[end] = Node(id=end, kind=NodeKind.END, x_m=x_m, y_m=y_m, place=node.place)
    joined = {junction for (junction, _), other in beyond.items() if other in places}
    for junction in places.keys() - joined if len(places) > 1 else ():
        text = "No road joins it to another junction. Check its place, and the bounds of its approaches."
        corridor.notes.append(Note(text, corridor.nodes[junction].place, junction))
    return beyond


def _road(
    approach: Arm, row: Entry | None, counts: dict[str, Movement], units: Units, corridor: Corridor
) -> Road:
    (junction, bound), notes = approach, corridor.notes
    place = row.place if row else next(iter(counts.values())).place
    volumes_vph = {turn: movement.counted_vph or 0.0 for turn, movement in counts.items()}
    uses = _lane_uses(row, volumes_vph, corridor.left_hand) if row else []
    is_guessed = not uses
    if is_guessed:
        uses = _guessed_uses(volumes_vph, corridor.left_hand)
        text = f"{bound} has no lanes in the sheets. By its counts, it gets {' '.join(map(''.join, uses))}."
        notes.append(Note(text, place, junction))
    for turn, vph in volumes_vph.items():
        if vph and not any(turn in use for use in uses):
            at = TURNS.index(turn) if turn != "U" or not corridor.left_hand else len(TURNS)
            order = uses if at < TURNS.index("T") else uses[::-1]
            min(order, key=lambda use: min(abs(TURNS.index(other) - at) for other in use)).append(turn)
            text = f"{bound}{turn} has traffic, but no lane. It uses the nearest."
            notes.append(Note(text, place, junction, is_assumption=turn == "U"))
    lanes = []
    for use in uses:
        sides = {turn[0] for turn in use} - {"U"} or {"R" if corridor.left_hand else "L"}
        name = {"L": "left_bay", "R": "right_bay"}.get("".join(sides))
        bay_m = row and name and (units.metres(row, name) or units.metres(row, "bay"))
        lanes.append(
            Lane(
                tuple(sorted(use, key=TURNS.index)), bay_m or (_USUAL_BAY_M if is_guessed and name else None)
            )
        )
    if not (speed_mps := row and units.speed_mps(row)):
        notes.append(
            Note(f"{bound} has no speed. It gets 50 km/h (31 mph).", place, junction, is_assumption=True)
        )
    return Road(
        start="",
        end=junction,
        bound=bound,
        street=row.text("street") if row else "",
        speed_mps=speed_mps or _USUAL_SPEED_MPS,
        lanes=tuple(lanes),
        grade_pct=(row and row.number("grade", -30, 30)) or 0.0,
        place=place,
    )


def _lane_uses(row: Entry, volumes_vph: Mapping[str, float], left_hand: bool) -> list[list[str]]:
    """The turns of each lane, from left to right."""
    text = row.text("lanes")
    numbers = {turn: int(row.number(f"lanes_{turn}", most=MOST_LANES) or 0) for turn in TURNS}
    if text and not text.isdigit():
        # A slash or a plus joins the turns of one lane, unless nothing else parts the lanes.
        parts = re.split(r"[,;|]" if re.search(r"[,;|]", text) else " " if " " in text else "[/+-]", text)
        uses = []
        for part in filter(None, map(words, parts)):
            many = re.fullmatch(r"(\d) ?x? ?(\D.*)", part)
            if not (turns := turns_in(many[2] if many else part)):
                raise row.error("lanes", "Give each lane's turns from left to right, such as L T TR.")
            uses += [list(turns) for _ in range(int(many[1]) if many else 1)]
        if len(uses) > MOST_LANES:
            raise row.error("lanes", f"Give {MOST_LANES} lanes at most.")
        return uses
    if text and not any(numbers.values()):  # a bay is a lane more
        numbers["T"] = int(row.number("lanes", most=MOST_LANES) or 0)
        for turn, name in (("L", "left_bay"), ("R", "right_bay")):
            is_far = crosses_traffic(turn, left_hand)
            numbers[turn] = bool(row.number(name) or (is_far and row.number("bay")))
    uses = [[turn] for turn in TURNS for _ in range(numbers[turn])]
    for turn, lane in (("L", 0), ("R", -1)):
        if uses and not numbers[turn] and volumes_vph.get(turn, 1):
            uses[lane].append(turn)
    return uses


def _guessed_uses(volumes_vph: Mapping[str, float], left_hand: bool) -> list[list[str]]:
    turns = [turn for turn in TURNS if volumes_vph.get(turn)] or ["L", "T", "R"]
    far = [turn for turn in turns if crosses_traffic(turn, left_hand)]
    near = [turn for turn in turns if turn not in far and turn != "T"]
    own_vph = sum(volumes_vph.get(turn, 0) for turn in turns if turn not in far)
    lanes = min(max(math.ceil(own_vph / _A_LANE_VPH), 1), 4) if "T" in turns else 1
    uses = [["T"] * ("T" in turns) for _ in range(lanes)]  # from the middle of the street to the kerb
    uses[-1] += near
    if uses[0] and far and (lanes > 1 or sum(volumes_vph.get(turn, 0) for turn in far) >= _OWN_LANE_VPH):
        uses.insert(0, [])
    uses[0] = far + uses[0]
    return uses[::-1] if left_hand else uses
