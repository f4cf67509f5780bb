"""The cheap alternative that every signal planner should be held against."""

from dataclasses import dataclass

from planners.contract.junctions import Junctions, Switches
from planners.settings import require_physical, setting


@dataclass(frozen=True, kw_only=True)
class Actuated:
    """SUMO's own gap actuation on the same phases: a green ends when its loops find a gap in the traffic."""

    max_gap_s: float = setting(3.0, "the gap between vehicles that ends a green")
    detector_gap_s: float = setting(2.0, "how far before the stop line the loops lie, at the speed limit")

    def __post_init__(self) -> None:
        require_physical(self, "max_gap_s", "detector_gap_s")

    @property
    def sumo_actuation(self) -> dict[str, float]:
        return {"max-gap": self.max_gap_s, "detector-gap": self.detector_gap_s}

    def switch(self, junctions: Junctions) -> Switches:
        return Switches()
