"""Where a corridor's roads run, and how their lanes change along the way."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr
from sumolib import geomhelper

from cosim.building.corridor import Corridor, Lane, Movement, NodeKind, Note, Point, Road

LANE_M = 3.5
_SHORTEST_M = 15.0  # of a stretch
_MERGE_M = 150.0  # in which a lane that traffic turns into ends again
_QUEUED_CAR_M, _USUAL_CYCLE_S = 7.5, 90.0
_BRAKING_MPS2 = 2.0
_LONGEST_ENTRY_M = 600.0


@dataclass
class Stretch:
    """A part of a road with the same lanes throughout: an edge in SUMO."""

    id: str
    start: str
    end: str
    lanes: range  # counted from the innermost one at the stop line
    shape: list[tuple[float, float, float]]  # of its inner edge
    length_m: float | None  # where the drawing is not to scale


class Geometry:
    def __init__(self, corridor: Corridor) -> None:
        self._corridor = corridor
        self._neighbours, self._movements = corridor.neighbours(), corridor.by_junction()
        self.places = {node.id: (node.x_m, node.y_m) for node in corridor.nodes.values()}
        self._added_m: dict[str, float] = {}  # by end
        self._lengthen_entries()
        self.heights_m = self._heights_m()
        self.stretches = {ends: self._stretches(road) for ends, road in corridor.roads.items()}

    def lanes(self, road: Road) -> tuple[Lane, ...]:
        """From the middle of the street to the kerb."""
        return road.lanes[::-1] if self._corridor.left_hand else road.lanes

    def lanes_for(self, movement: Movement) -> list[int]:
        lanes = self.lanes(self._corridor.roads[movement.origin, movement.junction])
        return [n for n, lane in enumerate(lanes) if movement.turn in lane.turns]

    def _line(self, road: Road) -> list[Point]:
        back = self._corridor.roads.get((road.end, road.start))
        first, second = (road, back) if road.start < road.end or not back else (back, road)
        bends = first.bends or (second.bends[::-1] if second else ())
        line = [self.places[road.start], *(bends if first is road else bends[::-1]), self.places[road.end]]
        kept = [
            point for point in line[1:-1] if min(math.dist(point, line[n]) for n in (0, -1)) > _SHORTEST_M
        ]
        if not kept and math.dist(line[0], line[-1]) < 1:
            line[0] = line[0][0] - 1, line[0][1]
        return [line[0], *kept, line[-1]]

    def _length_m(self, road: Road) -> float:
        if road.length_m is None:
            return geomhelper.polyLength(self._line(road))
        return road.length_m + sum(self._added_m.get(end, 0.0) for end in (road.start, road.end))

    def _setback_m(self, node: str, other: str) -> float:
        """From a junction's centre to its stop line, roughly."""
        if node not in self._movements:
            return 0.0
        roads = (
            self._corridor.roads.get((start, node)) for start in self._neighbours[node] if start != other
        )
        return 4.0 + LANE_M * max((len(road.lanes) for road in roads if road), default=1) * 0.8

    def _lengthen_entries(self) -> None:
        """Files draw the outer roads as stubs. Cars must have room to brake there, and to queue."""
        corridor = self._corridor
        cycles_s = {j: timing.cycle_s for timing in corridor.timings.values() for j in timing.junctions}
        for road in corridor.roads.values():
            if corridor.nodes[road.start].kind is not NodeKind.END or len(self._neighbours[road.start]) > 1:
                continue
            movements = [m for m in self._movements.get(road.end, ()) if m.origin == road.start]
            by_lane_vph = [0.0] * len(road.lanes)
            for movement in movements:
                for lane in (lanes := self.lanes_for(movement)):
                    by_lane_vph[lane] += (movement.counted_vph or 0.0) / len(lanes)
            cars = max(by_lane_vph) * (cycles_s.get(road.end) or _USUAL_CYCLE_S) / 3600
            queue_m = max(_QUEUED_CAR_M * (cars + 2 * math.sqrt(cars)), *(n.bay_m or 0.0 for n in road.lanes))
            needed_m = (
                queue_m + road.speed_mps**2 / (2 * _BRAKING_MPS2) + self._setback_m(road.end, road.start)
            )
            if (lacking_m := min(needed_m, _LONGEST_ENTRY_M) - self._length_m(road)) > 0:
                (x, y), (next_x, next_y) = self._line(road)[:2]
                part = lacking_m / math.hypot(x - next_x, y - next_y)
                self.places[road.start] = x + part * (x - next_x), y + part * (y - next_y)
                self._added_m[road.start] = lacking_m
        if self._added_m:
            text = (
                f"{len(self._added_m)} of the roads into the network were too short for their queues, "
                f"and are up to {max(self._added_m.values()):.0f} m longer than in the files."
            )
            corridor.notes.append(Note(text, is_assumption=True))

    def _heights_m(self) -> dict[str, float]:
        """The nodes' own, or else those that agree best with the roads' grades."""
        nodes, roads = self._corridor.nodes, list(self._corridor.roads.values())
        if not any(road.grade_pct for road in roads):
            lowest_m = min(node.z_m for node in nodes.values())
            heights_m = {node.id: node.z_m - lowest_m for node in nodes.values()}
            is_steep = (abs(heights_m[r.end] - heights_m[r.start]) > 0.2 * self._length_m(r) for r in roads)
            if (steep := next((r for r, is_so in zip(roads, is_steep, strict=True) if is_so), None)) is None:
                return heights_m
            text = f"Its height makes the road from {steep.start} steeper than 20%. All heights are left out."
            self._corridor.notes.append(Note(text, nodes[steep.end].place, steep.end))
            return dict.fromkeys(nodes, 0.0)
        column = {name: n for n, name in enumerate(nodes)}
        slopes, wanted = sparse.lil_array((len(roads), len(nodes))), np.zeros(len(roads))
        for n, road in enumerate(roads):
            weight = 1.0 if road.grade_pct else 0.05  # a grade of 0 is mostly one that nobody filled in
            per_m = 100 * weight / max(self._length_m(road), _SHORTEST_M)
            slopes[n, column[road.end]], slopes[n, column[road.start]] = per_m, -per_m
            wanted[n] = weight * road.grade_pct
        solved_m = lsqr(slopes.tocsr(), wanted, atol=1e-10, btol=1e-10, iter_lim=100 * len(nodes))[0]
        for road, off_pct in zip(roads, slopes @ solved_m - wanted, strict=True):
            if road.grade_pct and abs(off_pct) > 0.5:
                text = (
                    f"{road.bound} has a grade of {road.grade_pct:g}%, which the other grades contradict. "
                    f"It gets {road.grade_pct + off_pct:.1f}%."
                )
                self._corridor.notes.append(Note(text, road.place, road.end))
        return dict(zip(nodes, (solved_m - solved_m.min()).tolist(), strict=True))

    def _reaches_m(self, road: Road) -> list[float]:
        """By lane, how far back from the stop line it goes. A lane lies beside one that goes as far."""
        room_m = (
            self._length_m(road)
            - self._setback_m(road.start, road.end)
            - self._setback_m(road.end, road.start)
        )
        bays_m = [max(lane.bay_m or math.inf, _SHORTEST_M) for lane in self.lanes(road)]
        bays_m = [math.inf if bay_m > room_m - 2 * _SHORTEST_M else bay_m for bay_m in bays_m]
        bays_m[bays_m.index(max(bays_m))] = math.inf
        for longer_m in sorted(set(bays_m), reverse=True):
            if longer_m in bays_m:
                bays_m = [longer_m if 0 < longer_m - bay_m < _SHORTEST_M else bay_m for bay_m in bays_m]
        return [min(max(bays_m[: n + 1]), max(bays_m[n:])) for n in range(len(bays_m))]

    def _median_lanes(self, road: Road) -> int:
        """The room that the inner turn bays of both directions need."""
        both = [r for r in (road, self._corridor.roads.get((road.end, road.start))) if r]
        inner_m = [reaches_m[: reaches_m.index(math.inf)] for reaches_m in map(self._reaches_m, both)]
        do_overlap = (
            sum(max(bays_m, default=0.0) for bays_m in inner_m) > self._length_m(road) - 4 * _SHORTEST_M
        )
        return sum(map(len, inner_m)) if do_overlap else max(map(len, inner_m))

    def _stretches(self, road: Road) -> list[Stretch]:
        line, length_m, reaches_m = self._line(road), self._length_m(road), self._reaches_m(road)
        first_m, last_m = (
            self._setback_m(road.start, road.end),
            length_m - self._setback_m(road.end, road.start),
        )

        def lanes_at(reach_m: float) -> range:
            there = [n for n, own_m in enumerate(reaches_m) if own_m >= reach_m]
            return range(there[0], there[-1] + 1)

        changes_m = sorted(set(reaches_m), reverse=True)
        parts = [
            (max(last_m - reach_m, 0.0), lanes_at(reach_m)) for reach_m in changes_m
        ]  # each with its start
        whole = parts[0][1]
        feeding = (m for m in self._movements.get(road.start, ()) if m.destination == road.end)
        if (fed := max((len(self.lanes_for(m)) for m in feeding), default=0)) > len(whole):
            wide, room_m = (
                range(whole.start, whole.start + fed),
                (parts[1][0] if parts[1:] else last_m) - first_m,
            )
            if self._corridor.nodes[road.end].kind is NodeKind.END:
                parts[0] = 0.0, wide
            elif room_m > 3 * _SHORTEST_M:
                parts[:1] = [(0.0, wide), (first_m + min(_MERGE_M, 2 * room_m / 3), whole)]
        drawn_m = geomhelper.polyLength(line)
        is_to_scale = abs(drawn_m - length_m) < max(10.0, 0.03 * length_m)
        is_one_way = (road.end, road.start) not in self._corridor.roads
        inner_lanes = -len(whole) / 2 if is_one_way else self._median_lanes(road) / 2
        name, stretches = f"{road.start}_{road.end}", []
        for n, ((from_m, lanes), (to_m, _)) in enumerate(pairwise([*parts, (length_m, whole)])):
            aside_m = (
                (inner_lanes + lanes.start - whole.start) * LANE_M * (-1 if self._corridor.left_hand else 1)
            )
            shape = _piece(line, from_m / length_m, to_m / length_m, aside_m)
            low_m, high_m = self.heights_m[road.start], self.heights_m[road.end]
            is_last = n == len(parts) - 1
            stretches.append(
                Stretch(
                    id=name if is_last else f"{name}.{n + 1}",
                    start=f"{name}.{n}" if n else road.start,
                    end=road.end if is_last else f"{name}.{n + 1}",
                    lanes=lanes,
                    shape=[(x, y, low_m + part * (high_m - low_m)) for x, y, part in shape],
                    length_m=None
                    if is_to_scale
                    else max(min(to_m, last_m) - max(from_m, first_m), _SHORTEST_M),
                )
            )
        return stretches


def _piece(line: list[Point], first: float, last: float, aside_m: float) -> list[tuple[float, float, float]]:
    """A part of a line, moved to its right. Each point comes with its part of the whole length."""
    points = np.array(line)
    steps = np.diff(points, axis=0)
    lengths_m = np.hypot(*steps.T)
    parts = np.concatenate([[0.0], np.cumsum(lengths_m)]) / lengths_m.sum()
    right = steps[:, ::-1] * (1, -1) / lengths_m[:, None]
    moved = points + aside_m * (np.vstack([right[:1], right]) + np.vstack([right, right[-1:]])) / 2
    margin = 2 / lengths_m.sum()
    kept = [first, *(part for part in parts.tolist() if first + margin < part < last - margin), last]
    return [
        (float(np.interp(p, parts, moved[:, 0])), float(np.interp(p, parts, moved[:, 1])), p) for p in kept
    ]
