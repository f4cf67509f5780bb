"""What the fast model knows of a scenario: its lanes, and the flows, turns and discharge of one run."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cosim.metrics.results import RunResult
from cosim.retiming.queues import MOVEMENT, VISIT, WAY, Roads
from cosim.retiming.signals import Signal
from cosim.scenario.xmlfile import walk
from cosim.study.movements import movement_table

_SPACING_M = 7.5  # of cars in a queue
_JUNCTION_M, _JUNCTION_S = 15.0, 2.0  # what crossing one takes of a road's room, and adds to its time
_USUAL_HEADWAY_S, _HEADWAYS_TO_TRUST = 2.1, 20
_GAP_S = 4.0
_CRUISING, _SPEED_SPREAD = 0.95, 0.08  # of the limit
_BLUR_S = 150.0  # of the departures: the model follows the peak, but not single vehicles
_MOST_SIGNALS_OF_A_TRIP = 60


class _Lanes:
    def __init__(self, paths: Sequence[Path]) -> None:
        self.length_m: dict[str, float] = {}
        self.limit_mps: dict[str, float] = defaultdict(float)  # by edge
        self.ways: dict[tuple[str, str], list[dict[str, str]]] = defaultdict(list)  # with a signal
        self.ends_at_a_wait: set[str] = set()  # lanes inside junctions
        for path in paths:
            walk(path, self._read)

    def _read(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "lane":
            edge = attributes["id"].rpartition("_")[0]
            self.length_m[attributes["id"]] = float(attributes["length"])
            self.limit_mps[edge] = max(self.limit_mps[edge], float(attributes["speed"]))
        elif tag == "connection" and attributes["from"].startswith(":"):
            if "via" in attributes:
                self.ends_at_a_wait.add(f"{attributes['from']}_{attributes['fromLane']}")
        elif tag == "connection" and "tl" in attributes and attributes.get("disallow") != "all":
            self.ways[attributes["from"], attributes["to"]].append(attributes)

    def room_inside(self, way: dict[str, str]) -> int:
        via = way.get("via", "")
        return max(round(self.length_m[via] / _SPACING_M), 1) if via in self.ends_at_a_wait else 0


class Traffic:
    """`table` has the run's movements, and everything else is in its rows."""

    def __init__(self, run: RunResult, signals: Sequence[Signal], network: Sequence[Path]) -> None:
        self.table, lanes = movement_table([run], ()), _Lanes(network)
        self.first_links = np.cumsum([0, *(signal.layout.links for signal in signals)])
        places = {signal.id: n for n, signal in enumerate(signals)}
        self.signal_of = np.array([places.get(name, -1) for name in self.table["signal"]], int)
        self.vehicles = np.where(self.signal_of >= 0, self.table["vehicles"], 0).astype(int)
        sections = run.sections
        self.sections = sections[
            (self.vehicles[sections["from_row"]] > 0) & (self.vehicles[sections["to_row"]] > 0)
        ].copy()
        ends = (("from_row", "to_edge"), ("to_row", "from_edge"))
        limits_mps = [
            self.table[edge].map(lanes.limit_mps).to_numpy()[self.sections[row]] for row, edge in ends
        ]
        free_s = self.sections["length_m"] / (_CRUISING * np.mean(limits_mps, axis=0)) + _JUNCTION_S
        self.sections["free_s"] = np.minimum(free_s, self.sections["time_s"])
        due_s = (run.trips["depart_s"] - run.trips["entry_wait_s"]).dropna().to_numpy()
        self._due_s, self.period_s = due_s - due_s.min(), int(np.ptp(due_s)) + 1
        self.roads = self._roads(signals, lanes)

    def _roads(self, signals: Sequence[Signal], lanes: _Lanes) -> Roads:
        movements = np.zeros(len(self.table), MOVEMENT)
        queues: dict[object, int] = {}
        ways: list[tuple[int, ...]] = []
        foes: list[int] = []
        used: list[set[int]] = []  # each movement's lanes
        for row, one in enumerate(self.table.to_dict("records")):
            number, first_way = self.signal_of[row], len(ways)
            own = lanes.ways[one["from_edge"], one["to_edge"]] if self.vehicles[row] else []
            for way in [way for way in own if way["fromLane"] in one["lane_indices"].split()] or own:
                link, first_link, first_foe = int(way["linkIndex"]), self.first_links[number], len(foes)
                foes += [
                    first_link + sum(pair) - link for pair in signals[number].layout.foes if link in pair
                ]
                lane = queues.setdefault((way["from"], way["fromLane"]), len(queues))
                room = lanes.room_inside(way)
                inside = queues.setdefault(way["via"], len(queues)) if room else lane
                ways.append((lane, first_link + link, number, inside, room, first_foe, len(foes)))
            movements["first_way"][row], movements["end_way"][row] = first_way, len(ways)
            used.append({way[0] for way in ways[first_way:]})
        movements["road"], movements["room"] = self._room(used)
        movements["headway_s"], movements["gap_s"] = _headways_s(self.table), _GAP_S
        return Roads(movements, np.array(ways, WAY), np.array(foes, np.int64), len(queues))

    def _room(self, used: list[set[int]]) -> tuple[NDArray, NDArray]:
        """Movements that share lanes share the road back to the signal that most of them come from."""
        roads, room = np.arange(len(used)), np.full(len(used), np.inf)
        for rows in self.table.groupby("from_edge").indices.values():
            for row in rows:
                sharing = [other for other in rows if used[row] & used[other]]
                roads[np.isin(roads, roads[sharing])] = roads[row]
        for road, own in self.sections.groupby(roads[self.sections["to_row"]]):
            width = len(set().union(*(used[row] for row in np.flatnonzero(roads == road))))
            length_m = own["length_m"].to_numpy()[own["cars"].argmax()] - _JUNCTION_M
            room[roads == road] = width * max(length_m / _SPACING_M, 3.0)
        return roads, room

    def draw(self, random: np.random.Generator) -> NDArray:
        """The visits of one period's vehicles."""
        count = len(self.table)
        arriving = np.bincount(self.sections["to_row"], self.sections["cars"], count)
        onward: list[list[tuple[int, float]]] = [[] for _ in range(count)]
        for start, end, cars, free_s in self.sections[["from_row", "to_row", "cars", "free_s"]].to_numpy():
            onward[int(start)] += [(int(end), free_s)] * int(cars)
        for row, own in enumerate(onward):
            own += [(-1, -1.0)] * (self.vehicles[row] - len(own))
            random.shuffle(own)
        rows = np.repeat(np.arange(count), (self.vehicles - arriving).clip(min=0).astype(int))
        times_s = random.choice(self._due_s, len(rows)) + random.uniform(-_BLUR_S, _BLUR_S, len(rows))
        paces = random.normal(1, _SPEED_SPREAD, len(rows))
        visits, taken = [], [0] * count
        for row, enters_s, pace in zip(rows.tolist(), times_s % self.period_s, paces, strict=True):
            for left in reversed(range(_MOST_SIGNALS_OF_A_TRIP)):
                following, free_s = onward[row][taken[row] % len(onward[row])] if left else (-1, -1.0)
                taken[row] += 1
                visits.append((row, enters_s, free_s * pace))
                if following < 0:
                    break
                row, enters_s = following, -1.0
        return np.array(visits, VISIT)


def _headways_s(table: pd.DataFrame) -> NDArray:
    """A movement with few measured headways takes after all the others."""
    counts, sums_s = (
        table["headways"].to_numpy(),
        (table["headways"] * table["headway_s"]).fillna(0).to_numpy(),
    )
    usual_s = (sums_s.sum() + _HEADWAYS_TO_TRUST * _USUAL_HEADWAY_S) / (counts.sum() + _HEADWAYS_TO_TRUST)
    return (sums_s + _HEADWAYS_TO_TRUST * usual_s) / (counts + _HEADWAYS_TO_TRUST)
