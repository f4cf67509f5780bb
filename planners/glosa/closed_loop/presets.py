"""The choice between a method as its paper has it, and the same method in the traffic layer."""

from abc import abstractmethod
from collections import Counter
from dataclasses import dataclass
from typing import Any

from planners.contract.traffic import Commands, Traffic
from planners.glosa.closed_loop.base import ClosedLoopPlanner
from planners.glosa.layer.planner import TrafficLayer
from planners.settings import require_one_of, setting

_LEAST_FLOOR_MPS = 0.5  # the layer's plans never stand still: stopping is left to the driver
_BY_PRESET = ("range_m", "min_speed_mps")
_ONLY_IN_THE_LAYER = ("objective", "broadcast", "compliance", "reaction_s")


def _as_in_the_layer(name: str) -> Any:
    return setting(getattr(TrafficLayer, name), TrafficLayer.__dataclass_fields__[name].metadata["meaning"])


def _by_preset(name: str, meaning: str) -> Any:
    in_layer, published = getattr(TrafficLayer, name), getattr(ClosedLoopPlanner, name)
    return setting(None, f"{meaning}: {in_layer:g}, or {published:g} as published")


@dataclass(kw_only=True)
class TwoPresets(ClosedLoopPlanner):
    """A subclass with a `profile` or `senses` of its own is run as published, where those take effect."""

    range_m: float = _by_preset("range_m", "advice starts this far upstream of the stop line")
    min_speed_mps: float = _by_preset("min_speed_mps", "lowest speed advised")
    preset: str = setting(
        "traffic", "or published: the paper's own problem, one car and one signal at a time"
    )
    objective: str = _as_in_the_layer("objective")
    broadcast: str = _as_in_the_layer("broadcast")
    compliance: float = _as_in_the_layer("compliance")
    reaction_s: float = _as_in_the_layer("reaction_s")

    def __post_init__(self) -> None:
        require_one_of("preset", self.preset, ("traffic", "published"))
        if self._needs_published():
            self.preset = "published"
        in_layer = self.preset == "traffic"
        self.settings_in_force: dict[str, Any] = {"preset": self.preset}  # what a run records
        for name in _BY_PRESET:
            given = getattr(self, name)
            default = getattr(TrafficLayer if in_layer else ClosedLoopPlanner, name)
            self.settings_in_force[name] = default if given is None else given
            if given is None:  # `profile` gives the published method's answer under either preset
                setattr(self, name, getattr(ClosedLoopPlanner, name))
        super().__post_init__()
        shared = {name: getattr(self, name) for name in _ONLY_IN_THE_LAYER}
        self._layer: TrafficLayer | None = None
        if in_layer:
            self._layer = self._in_layer(
                range_m=self.settings_in_force["range_m"],
                min_speed_mps=max(self.settings_in_force["min_speed_mps"], _LEAST_FLOOR_MPS),
                accel_mps2=self.accel_mps2,
                decel_mps2=self.decel_mps2,
                queue=self.queue,
                **shared,
            )
            self.senses = self.senses | self._layer.senses
        for name, value in shared.items():
            if not in_layer and value != getattr(TrafficLayer, name):
                raise ValueError(
                    f"The method as published has no {name}. Leave it out, or use preset=traffic."
                )

    def _needs_published(self) -> bool:
        kind = type(self)
        return kind.profile.__module__.partition(".")[0] != "planners" or isinstance(kind.senses, property)

    @abstractmethod
    def _in_layer(self, **shared: Any) -> TrafficLayer:
        """The method, with these settings and its own."""

    def counts(self) -> dict[str, int]:
        counts = Counter(super().counts() | self._published_counts())
        counts.update(self._layer.counts() if self._layer else {})
        return dict(counts)

    def _published_counts(self) -> dict[str, int]:
        return {}

    def plan(self, traffic: Traffic) -> Commands:
        if "profile" in vars(self):  # a program has given this very object a method of its own
            self._layer = None
        return self._layer.plan(traffic) if self._layer else super().plan(traffic)
