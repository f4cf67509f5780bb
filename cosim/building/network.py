"""What controllers and demand need to know of a SUMO network, whoever made it."""

import os
import subprocess
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from cosim.errors import RunError
from cosim.scenario import options as opt
from cosim.scenario.controllers import Controllers
from cosim.scenario.install import data_home, explain_missing_library, program
from cosim.scenario.reader import Scenario
from cosim.scenario.xmlfile import walk


@dataclass
class Edge:
    start: str
    end: str
    length_m: float = 0.0
    speed_mps: float = 0.0
    lanes: int = 0  # for cars
    has_sidewalk: bool = False


class Link(NamedTuple):
    """From a lane to a lane."""

    from_edge: str
    from_lane: int
    to_edge: str
    to_lane: int
    direction: str  # SUMO's letter
    signal: str
    number: int  # in the signal's state
    is_closed: bool  # to everyone: see `controllers`


def _lets_in(attributes: dict[str, str], who: str) -> bool:
    allowed, barred = (set(attributes.get(key, "").split()) for key in ("allow", "disallow"))
    return bool(allowed & {who, "all"}) if allowed else not barred & {who, "all"}


class Network:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.left_hand = False
        self.edges: dict[str, Edge] = {}
        self.turns: dict[tuple[str, str], Link] = {}  # that cars can make, each with one of its links
        self.links: defaultdict[str, list[Link]] = defaultdict(list)  # of vehicles, by signal
        self.crossings: defaultdict[str, dict[int, set[str]]] = defaultdict(
            dict
        )  # the edges crossed, by link
        self._crossed: dict[str, set[str]] = {}
        self._for_cars: set[str] = set()
        self._edge: Edge | None = None
        walk(path, self._read)
        self._controllers = Controllers(Scenario(config=path, inputs={"net-file": [path]}))
        self.layout = self._controllers.layout

    def _read(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "net":
            self.left_hand = opt.is_true(attributes.get("lefthand", "false"))
        elif tag == "edge":
            self._edge = None
            if "from" in attributes:
                self._edge = self.edges[attributes["id"]] = Edge(attributes["from"], attributes["to"])
            elif "crossingEdges" in attributes:
                self._crossed[attributes["id"]] = set(attributes["crossingEdges"].split())
        elif tag == "lane" and (edge := self._edge):
            edge.length_m = float(attributes["length"])
            if _lets_in(attributes, "passenger"):
                self._for_cars.add(attributes["id"])
                edge.lanes += 1
                edge.speed_mps = max(edge.speed_mps, float(attributes["speed"]))
            else:
                edge.has_sidewalk |= _lets_in(attributes, "pedestrian")
        elif tag == "connection":
            self._connect(attributes)

    def _connect(self, attributes: dict[str, str]) -> None:
        start, end, signal = attributes["from"], attributes["to"], attributes.get("tl", "")
        number = int(attributes.get("linkIndex", -1))
        if start in self.edges and end in self.edges:
            lanes = int(attributes["fromLane"]), int(attributes["toLane"])
            is_closed = attributes.get("disallow") == "all"
            link = Link(start, lanes[0], end, lanes[1], attributes.get("dir", "s"), signal, number, is_closed)
            if signal and number >= 0:
                self.links[signal].append(link)
            if (
                _lets_in(attributes, "passenger")
                and {f"{start}_{lanes[0]}", f"{end}_{lanes[1]}"} <= self._for_cars
            ):
                self.turns[start, end] = link
        elif signal and number >= 0 and (crossed := self._crossed.get(end) or self._crossed.get(start)):
            self.crossings[signal][number] = crossed


def netconvert(folder: Path, *arguments: str) -> None:
    environment = os.environ | {"SUMO_HOME": str(data_home())}
    command = [program("netconvert"), "--xml-validation", "never", *arguments]
    done = subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, encoding="utf-8", errors="replace"
    )
    if "error while loading shared libraries" in done.stderr:
        raise explain_missing_library(done.stderr)
    if done.returncode:
        errors = [line for line in done.stderr.splitlines() if line.startswith("Error")]
        raise RunError(f"SUMO's netconvert could not build the network. {' '.join(errors[:3])}")
