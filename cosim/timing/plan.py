"""A signal's timing plan: a list of phases that are shown in turn, or phases in rings and barriers."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import NamedTuple

NO_PHASE = "0"  # an empty place in a ring
_PLACES_PER_SIDE = 2


def _number(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None


class Kind(StrEnum):
    """The kinds of controller that we can drive, under SUMO's names."""

    FIXED_TIME = "static"
    ACTUATED = "actuated"
    DELAY_BASED = "delay_based"
    DUAL_RING = "NEMA"


class Recall(StrEnum):
    """How much green a phase in a ring gets when no detector calls it."""

    NONE = "none"
    MIN = "min"
    MAX = "max"


class Rule(NamedTuple):
    """A switching rule in SUMO's own language. We keep it, but do not interpret it."""

    tag: str
    attributes: Mapping[str, str]
    parts: list["Rule"]


@dataclass(frozen=True, kw_only=True)
class Phase:
    """In a list, a stage or an interval between two stages. In a ring, one movement's green."""

    state: str  # a letter for each link
    planned_s: float  # in a ring it is not used
    name: str = ""  # in a ring, its number
    min_s: float | None = None
    max_s: float | None = None
    gap_s: float | None = None  # between vehicles, which ends the green
    yellow_s: float | None = None  # this and the next two are for rings
    all_red_s: float | None = None
    recall: Recall = Recall.NONE
    successors: tuple[int, ...] = ()  # in a list, the phases that may follow; by default the next
    conditions: Mapping[str, str] = field(default_factory=dict)  # SUMO's further attributes

    @property
    def change_s(self) -> float:
        """In a ring, the yellow and all-red after it."""
        return (self.yellow_s or 0.0) + (self.all_red_s or 0.0)

    @property
    def shortest_s(self) -> float:
        return self.planned_s if self.min_s is None else self.min_s

    @property
    def longest_s(self) -> float:
        return max(self.planned_s, self.shortest_s) if self.max_s is None else self.max_s


@dataclass(frozen=True, kw_only=True)
class Rings:
    """One phase of each ring is green at a time, and the rings cross each barrier together."""

    orders: tuple[tuple[str, ...], ...]  # by ring, the names of its phases
    main_phases: tuple[str, ...]  # by ring, the last before one barrier; these are the coordinated ones
    side_phases: tuple[str, ...]  # the same for the other barrier
    coordinated: bool = False
    cycle_s: float | None = None

    def sides(self) -> list[list[list[str]]]:
        """The names of the phases, by side of the barrier and then by ring."""
        by_ring = []
        for order in self.orders:
            cut = _PLACES_PER_SIDE  # SUMO goes by place, whatever is named as a barrier
            if len(order) != 2 * _PLACES_PER_SIDE:
                barriers = (i for i, name in enumerate(order) if name in self.main_phases + self.side_phases)
                cut = next(barriers, cut - 1) + 1
            by_ring.append([[n for n in part if n != NO_PHASE] for part in (order[:cut], order[cut:])])
        return [[ring for ring in side if ring] for side in zip(*by_ring, strict=True) if any(side)]


@dataclass(frozen=True, kw_only=True)
class TimingPlan:
    signal: str
    name: str
    kind: str = Kind.FIXED_TIME
    offset_s: float | None = 0.0  # None starts the first phase with the simulation
    phases: tuple[Phase, ...] = ()
    rings: Rings | None = None
    link_min_s: Mapping[int, float] = field(default_factory=dict)  # the shortest green of single links
    parameters: Mapping[str, str] = field(default_factory=dict)  # SUMO's others, such as those of detectors
    rules: tuple[Rule, ...] = ()

    @property
    def common_cycle_s(self) -> float | None:
        """Of an actuated plan that is coordinated."""
        if self.rings:
            return self.rings.cycle_s if self.rings.coordinated else None
        is_coordinated = self.parameters.get("coordinated", "").lower() in {"true", "1"}
        return _number(self.parameters.get("cycleTime", "")) if is_coordinated else None

    @property
    def counts_from_start_of_green(self) -> bool:
        """SUMO's TS2 controller takes its offset to a coordinated phase's start, its Type 170 to the end."""
        return self.parameters.get("controllerType", "TS2").upper() == "TS2"

    def latest_end_s(self, phase: int) -> float | None:
        """Within that cycle, of a phase in a list."""
        return _number(self.phases[phase].conditions.get("latestEnd", ""))

    def order(self) -> list[int] | None:
        """A list's phases as they follow each other. None if there is a choice, or some run only once."""
        order = [0]
        while True:
            following = self.phases[order[-1]].successors or ((order[-1] + 1) % len(self.phases),)
            if len(following) > 1 or not 0 <= following[0] < len(self.phases):
                return None
            if following[0] in order:
                return order if following[0] == 0 else None
            order.append(following[0])

    def by_label(self) -> dict[str, Phase]:
        """A phase of a ring goes by its name, and one of a list by its place, from 1."""
        return {phase.name if self.rings else str(n): phase for n, phase in enumerate(self.phases, start=1)}

    def retimed(self, splits_s: Mapping[str, float], offset_s: float) -> "TimingPlan":
        """The splits are by label. In a ring they include the yellow and all-red."""
        phases = self.by_label()
        for label, split_s in splits_s.items():
            if not self.rings:
                phases[label] = replace(phases[label], planned_s=split_s)
            else:
                phases[label] = replace(phases[label], max_s=round(split_s - phases[label].change_s, 3))
        rings = self.rings
        if rings and rings.coordinated:
            first_ring = (phases[name] for side in rings.sides() for name in side[0])
            rings = replace(rings, cycle_s=round(sum(p.longest_s + p.change_s for p in first_ring), 3))
        return replace(self, phases=tuple(phases.values()), offset_s=offset_s, rings=rings)

    def phase(self, name: str) -> Phase:
        """Of a ring."""
        return {phase.name: phase for phase in self.phases}[name]
