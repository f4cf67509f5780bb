"""An arm is one set of options, and its pairs name its runs and their baselines, seed by seed."""

from collections.abc import Iterable
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, StringConstraints

from cosim.metrics.results import planners_label
from cosim.simulation.spec import OWN_SIGNALS

Key = Annotated[str, StringConstraints(pattern=r"^[0-9a-f]{20}$")]


def scenario_label(scenario: str, scale: float) -> str:
    return scenario if scale == 1 else f"{scenario} at {scale:g}x demand"


class Record(BaseModel):
    model_config = ConfigDict(frozen=True)


class Pair(Record):
    """One seed of an arm: the keys of its runs."""

    seed: int
    run: Key
    baseline: Key  # the scenario's own drivers
    model_baseline: Key | None = None  # the planner's driving model, with no planner
    signals_only: Key | None = None  # the arm's signals, with no planner in the cars

    @property
    def run_keys(self) -> list[str]:
        return [key for key in (self.baseline, self.model_baseline, self.signals_only, self.run) if key]


class Arm(Record):
    """One choice of planner, signal planner, timing plan, settings, share, scenario and scale."""

    scenario: str
    scale: float
    planner: str
    swept: dict[str, Any]  # the settings that tell it from the planner's other arms
    share: float
    settings: dict[str, Any]  # all of them
    senses: tuple[str, ...]
    driving_model: str | None
    signals: Key | None  # the signal model that it was given
    pairs: tuple[Pair, ...]  # in a result, only the seeds whose runs all finished
    doubts: tuple[str, ...] = ()  # why its saving may not be real
    model_doubts: tuple[str, ...] = ()  # the same, against its driving model with no planner
    signal_planner: str = OWN_SIGNALS
    signal_settings: dict[str, Any] = {}
    signal_senses: tuple[str, ...] = ()
    energy: str | None = None  # in a result, the metric of the energy that most of its cars use
    plan: str = OWN_SIGNALS  # the name of its timing plan
    signals_tried: bool = True  # in a result, False if its signals ran as the scenario's own after all
    seeds_lost: int = 0  # to runs that failed
    name: str = ""  # a command's own label for it

    def with_pairs(self, pairs: Iterable[Pair], **more: Any) -> "Arm":
        return self.model_copy(update={"pairs": tuple(pairs), **more})

    def against(self, other: "Arm") -> "Arm":
        """This arm with the runs of another as its only baseline, on the seeds that both have."""
        runs = {pair.seed: pair.run for pair in other.pairs}
        shared = (pair for pair in self.pairs if pair.seed in runs)
        return self.with_pairs(Pair(seed=one.seed, run=one.run, baseline=runs[one.seed]) for one in shared)

    @property
    def is_tried(self) -> bool:
        return self.signals_tried or self.planner != "none"

    @property
    def controls_signals(self) -> bool:
        return self.signal_planner != OWN_SIGNALS or self.plan != OWN_SIGNALS

    @property
    def planners(self) -> str:
        """Its planner, signal planner and plan, in words."""
        signals = (None if name == OWN_SIGNALS else name for name in (self.signal_planner, self.plan))
        return planners_label(self.planner, *signals)

    @property
    def sweep(self) -> str:
        return ", ".join(f"{name}={value}" for name, value in self.swept.items())

    @property
    def planner_label(self) -> str:
        return f"{self.planners} ({self.sweep})" if self.swept else self.planners

    @property
    def scenario_label(self) -> str:
        return scenario_label(self.scenario, self.scale)

    @property
    def share_label(self) -> str:
        return f"{100 * self.share:g}%"

    @property
    def label(self) -> str:
        return self.name or self._label_of(self.planner_label)

    @property
    def baseline_label(self) -> str:
        return f"baseline of {self.name}" if self.name else self._label_of("baseline")

    @property
    def baselines(self) -> tuple[bool, ...]:
        """The values of `same_model` that it has figures for."""
        return (False, True) if self.driving_model else (False,)

    def _label_of(self, driver: str) -> str:
        return f"{driver} on {self.scenario_label}, {self.share_label} equipped"


def keys_of(arms: Iterable[Arm]) -> list[str]:
    """Of the runs that the arms are scored by, each once."""
    return list(dict.fromkeys(key for arm in arms for pair in arm.pairs for key in pair.run_keys))
