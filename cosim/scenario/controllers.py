"""A scenario's signal controllers: the plan that each one starts with, and the links that it switches."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import permutations
from pathlib import Path

from cosim.errors import InputError
from cosim.scenario import options as opt
from cosim.scenario.reader import Scenario
from cosim.scenario.tllogic import name_of, read_plan
from cosim.scenario.xmlfile import walk
from cosim.timing.plan import Rule, TimingPlan
from cosim.timing.signal import Crossing, Layout

Attributes = dict[str, str]


@dataclass
class _Junction:
    lanes_in: list[str]
    foes: dict[int, str] = field(default_factory=dict)  # by way: a digit for each way, the first one last


class Controllers:
    """Reads the network and the additional files in SUMO's order."""

    def __init__(self, scenario: Scenario) -> None:
        self.plans: dict[str, TimingPlan] = {}  # by signal; the last one loaded is the one that runs
        self.programs: dict[tuple[str, str], TimingPlan] = {}  # all of them, by signal and name
        self.timetabled: set[str] = set()
        self.roundabouts: list[list[str]] = []  # the edges of each
        self._renamed = scenario.renamed_programs
        self._crossings: dict[str, tuple[float, set[str]]] = {}  # by edge: its length, and the roads crossed
        self._ways: defaultdict[str, list[Attributes]] = defaultdict(list)  # connections, by signal
        self._ways_from: defaultdict[str, list[Attributes]] = defaultdict(list)  # by lane
        self._junction_after: dict[str, _Junction] = {}  # by lane
        self._junction = _Junction([])
        self._across = "lLt"  # the turns that cross oncoming traffic
        for option in ("net-file", "additional-files"):
            for path in scenario.inputs.get(option, ()):
                self._read(path)

    def layout(self, signal: str) -> Layout:
        roads = [(link, {way["from"], way["to"]}) for way in self._ways[signal] for link in _links(way)]
        crossings: dict[int, Crossing] = {}
        for link, ends in roads:
            for length_m, crossed in (self._crossings[end] for end in ends if end in self._crossings):
                known = crossings.get(link, Crossing(0.0, frozenset()))  # crossings may share a link
                over = known.driven_over_by | {other for other, edges in roads if edges & crossed}
                crossings[link] = Crossing(max(length_m, known.length_m), over)
        links = 1 + max((link for link, _ in roads), default=-1)
        foes, oncoming = set(), set()
        for one, other in self._foes(signal):
            pair = int(one["linkIndex"]), int(other["linkIndex"])
            foes.add((min(pair), max(pair)))
            if one.get("dir", "s") in self._across and other.get("dir") == "s":
                oncoming.add(pair)
        return Layout(links, crossings, frozenset(foes), frozenset(oncoming))

    def _foes(self, signal: str) -> Iterator[tuple[Attributes, Attributes]]:
        """A junction numbers its ways lane by lane, and each lane's in the order of the file."""
        found = (self._junction_after.get(_lane_in(way)) for way in self._ways[signal])
        for junction in {id(junction): junction for junction in found if junction}.values():
            ways = [way for lane in junction.lanes_in for way in self._ways_from[lane]]
            for (i, one), (j, other) in permutations(enumerate(ways), 2):
                are_foes = junction.foes.get(i, "")[::-1][j : j + 1] == "1"
                if are_foes and one.get("tl") == other.get("tl") == signal and one["from"] != other["from"]:
                    yield one, other

    def _read(self, path: Path) -> None:
        opened = [Rule("", {}, [])]
        depth_in_logic = 0

        def start(tag: str, attributes: Attributes) -> None:
            nonlocal depth_in_logic
            node = Rule(tag, attributes, [])
            if depth_in_logic:
                opened[-1].parts.append(node)
            elif tag == "include":
                self._read(opt.find_file(attributes.get("href", ""), path.parent))
            else:
                self._note(tag, attributes, opened[-1])
            depth_in_logic += bool(depth_in_logic) or tag == "tlLogic"
            opened.append(node)

        def end(tag: str) -> None:
            nonlocal depth_in_logic
            node = opened.pop()
            if depth_in_logic == 1:
                self._load(node, path)
            depth_in_logic = max(depth_in_logic - 1, 0)

        try:
            walk(path, start, end)
        except InputError:
            raise
        except (KeyError, ValueError) as error:
            raise InputError(f"{path} cannot be read ({_cause(error)}). {_CURE}") from None

    def _load(self, logic: Rule, path: Path) -> None:
        signal, name = name_of(logic)
        name = self._renamed.get((path, signal, name), name)
        earlier = self.programs.get((signal, name))
        try:
            plan = self.programs[signal, name] = replace(read_plan(logic, earlier), name=name)
        except (KeyError, ValueError) as error:
            cause = f"The program {name!r} of signal {signal!r} in {path} cannot be read ({_cause(error)})."
            raise InputError(f"{cause} {_CURE}") from None
        if earlier is None or self.plans[signal] is earlier:
            self.plans[signal] = plan

    def _note(self, tag: str, attributes: Attributes, parent: Rule) -> None:
        if tag == "net" and opt.is_true(attributes.get("lefthand", "false")):
            self._across = "rRT"
        elif tag == "roundabout":
            self.roundabouts.append(attributes.get("edges", "").split())
        elif tag == "wautJunction":
            self.timetabled.add(attributes.get("junctionID", ""))
        elif tag == "lane" and parent.attributes.get("function") == "crossing":
            crossed = set(parent.attributes.get("crossingEdges", "").split())
            self._crossings[parent.attributes["id"]] = float(attributes.get("length", 0)), crossed
        elif tag == "junction":
            self._junction = _Junction(attributes.get("incLanes", "").split())
            if attributes.get("type", "").startswith("traffic_light"):
                self._junction_after |= dict.fromkeys(self._junction.lanes_in, self._junction)
        elif tag == "request":
            self._junction.foes[int(attributes["index"])] = attributes["foes"]
        elif tag == "connection":
            if "tl" in attributes:
                self._ways[attributes["tl"]].append(attributes)
            is_on_foot = attributes["from"].startswith(":") or attributes["to"].startswith(":")
            if _lane_in(attributes) in self._junction_after and not is_on_foot:
                self._ways_from[_lane_in(attributes)].append(attributes)


_CURE = "Mend it so that plain sumo runs it."


def _cause(error: Exception) -> str:
    return f"{error} is missing" if isinstance(error, KeyError) else str(error)


def _lane_in(way: Attributes) -> str:
    return f"{way['from']}_{way.get('fromLane')}"


def _links(way: Attributes) -> list[int]:
    """A way may have a second light, inside the junction or at the far end of a crossing."""
    return [link for key in ("linkIndex", "linkIndex2") if (link := int(way.get(key, -1))) >= 0]
