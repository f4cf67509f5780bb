"""A corridor as an agency describes it, in metres and seconds, whatever file it came from.

A movement is named by its bound and its turn, as in NBL: northbound, turning left.
"""

import re
from dataclasses import dataclass, field
from enum import StrEnum

from cosim.timing.plan import Recall

HEADINGS_DEG = {"NB": 0, "NE": 45, "EB": 90, "SE": 135, "SB": 180, "SW": 225, "WB": 270, "NW": 315}
TURNS = ("U", "L2", "L", "T", "R", "R2")  # from left to right; L2 and R2 are the sharper of two
MOVEMENT = re.compile(f"({'|'.join(HEADINGS_DEG)})({'|'.join(TURNS)})")

MOST_LANES = 12  # of an approach
FOOT_M, MILE_AN_HOUR_MPS, KMH_MPS = 0.3048, 0.44704, 1 / 3.6

Point = tuple[float, float]


def crosses_traffic(turn: str, left_hand: bool) -> bool:
    """Whether this turn goes over the oncoming lanes."""
    return turn[0] in ("UR" if left_hand else "UL")


def usual_place(phase: int) -> tuple[int, int, int]:
    """Its barrier, ring and position in a standard dual-ring controller."""
    n = phase - 1
    return 1 + n // 8 * 2 + n % 4 // 2, 1 + n % 8 // 4, 1 + n % 2


def in_order(name: str) -> list[object]:
    """A key that sorts 9 before 10."""
    return [int(part) if n % 2 else part for n, part in enumerate(re.split(r"(\d{1,18})", name))]


@dataclass(frozen=True)
class Place:
    """Where in the user's files something stands."""

    file: str = ""
    row: int = 0

    def __str__(self) -> str:
        return f"{self.file}, row {self.row}" if self.row else self.file


@dataclass(frozen=True)
class Note:
    """An oddity of the input, or something that had to be assumed."""

    text: str
    place: Place = Place()
    junction: str = ""
    is_assumption: bool = False

    def __str__(self) -> str:
        where = ", ".join(filter(None, (str(self.place), self.junction and f"junction {self.junction}")))
        return f"{where}: {self.text}" if where else self.text


class NodeKind(StrEnum):
    SIGNAL = "signal"
    END = "end"  # where traffic enters and leaves
    BEND = "bend"
    UNSIGNALISED = "unsignalised"
    ROUNDABOUT = "roundabout"


class Sign(StrEnum):
    NONE = "none"
    STOP = "stop"
    YIELD = "yield"


class Control(StrEnum):
    PRETIMED = "pretimed"
    ACTUATED = "actuated"
    COORDINATED = "coordinated"  # and actuated


@dataclass(kw_only=True)
class Node:
    id: str
    kind: NodeKind
    x_m: float
    y_m: float
    z_m: float = 0.0
    name: str = ""
    place: Place = Place()


@dataclass(frozen=True)
class Lane:
    """At the stop line."""

    turns: tuple[str, ...]  # none on a road that only leads on
    bay_m: float | None = None  # None if it runs the road's whole length


@dataclass(kw_only=True)
class Road:
    """One direction, from a node to the next."""

    start: str
    end: str
    bound: str  # as it arrives
    street: str = ""
    speed_mps: float
    lanes: tuple[Lane, ...]  # from left to right, as its drivers see them
    length_m: float | None = None  # between the nodes' centres; by default as drawn
    bends: tuple[Point, ...] = ()
    grade_pct: float = 0.0
    sign: Sign = Sign.NONE
    place: Place = Place()


@dataclass(kw_only=True)
class Movement:
    """What is known of one way through a junction. A sheet of counts fills in only the traffic."""

    junction: str
    bound: str
    turn: str
    origin: str = ""  # the nodes before and after
    destination: str = ""
    counted_vph: float | None = None  # None if it was not counted
    heavy_share: float | None = None
    pedestrians_ph: float = 0.0  # who cross its way out
    saturation_vph: float | None = None  # of its group of lanes
    detector_m: float | None = None  # how far before the stop line its detectors reach
    is_free: bool = False  # the signal does not stop it
    turns_on_red: bool = False
    place: Place = Place()

    @property
    def name(self) -> str:
        return self.bound + self.turn


@dataclass(kw_only=True)
class PhaseTiming:
    """A row of a timing sheet. Stages are phases of one ring."""

    number: int
    barrier: int
    ring: int
    position: int
    protected: tuple[tuple[str, str], ...] = ()  # movements, each as its junction and its name
    permitted: tuple[tuple[str, str], ...] = ()
    min_green_s: float
    max_green_s: float  # in a cycle, the split less yellow and all-red
    passage_s: float
    yellow_s: float
    all_red_s: float
    recall: Recall = Recall.NONE
    walk_s: float | None = None
    ped_clear_s: float | None = None
    ped_calls_ph: float = 0.0
    ped_recall: bool = False
    place: Place = Place()

    @property
    def split_s(self) -> float:
        return self.max_green_s + self.yellow_s + self.all_red_s


class Reference(StrEnum):
    """The moment of the reference phases that an offset is measured to."""

    FIRST_GREEN = "first green"
    LAST_GREEN = "last green"
    YELLOW = "yellow"  # the first to turn yellow
    RED = "red"  # the end of the first one's split
    DONT_WALK = "flashing don't walk"


@dataclass(kw_only=True)
class Timing:
    """One controller's timing sheet. With a network's links it becomes a `TimingPlan`."""

    signal: str
    junctions: tuple[str, ...]  # that it switches
    control: Control
    cycle_s: float | None = None
    offset_s: float = 0.0
    reference: Reference = Reference.FIRST_GREEN
    reference_phases: tuple[int, ...] = ()
    fixed_force_off: bool = False  # a phase may use the time that those before it left over
    phases: list[PhaseTiming]
    place: Place = Place()


@dataclass(kw_only=True)
class Corridor:
    nodes: dict[str, Node] = field(default_factory=dict)
    roads: dict[tuple[str, str], Road] = field(default_factory=dict)  # by start and end
    movements: list[Movement] = field(default_factory=list)
    timings: dict[str, Timing] = field(default_factory=dict)  # by signal
    left_hand: bool = False
    period: str = ""  # of the counts, as `--period` takes it
    notes: list[Note] = field(default_factory=list)

    def by_junction(self) -> dict[str, list[Movement]]:
        found: dict[str, list[Movement]] = {}
        for movement in self.movements:
            found.setdefault(movement.junction, []).append(movement)
        return found

    def neighbours(self) -> dict[str, list[str]]:
        found: dict[str, dict[str, None]] = {node: {} for node in self.nodes}
        for start, end in self.roads:
            found[start][end] = found[end][start] = None
        return {node: list(others) for node, others in found.items()}


@dataclass(frozen=True)
class Way:
    """A movement as it lies in a SUMO network. Controllers and demand need nothing else of the builder."""

    movement: Movement
    from_edge: str  # the edges that touch the junction
    to_edge: str
    lanes: int = 0
