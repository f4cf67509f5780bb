"""A study's figures as the report needs them, and the choice of arms that it dwells on.

Arms are featured by their place in the study, never by their result: the best of many overstates a saving.
Every figure is a change against the baseline, so it is negative where less is used.
"""

import re
from collections.abc import Callable, Iterable
from functools import cached_property, lru_cache
from pathlib import Path
from typing import TypeVar

from cosim.errors import InputError
from cosim.metrics.catalog import ARRB, DYNO, ELECTRICITY, METRICS, SUMO
from cosim.metrics.results import SUMMARY_FILE
from cosim.study.arms import Arm
from cosim.study.change import Change
from cosim.study.comparison import PARTS
from cosim.study.rare_events import changes_to_show
from cosim.study.result import STUDY_FILE, StudyResult

T = TypeVar("T")


class NothingToPlotError(InputError):
    """The study lacks what a plot is made from."""


def grouped(items: Iterable[T], key: Callable[[T], str]) -> dict[str, list[T]]:
    groups: dict[str, list[T]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def at_largest_share(arms: Iterable[Arm]) -> list[Arm]:
    """One arm for each planner and sweep. Each planner comes once before any comes twice; `none` last."""
    variants = [
        max(same, key=lambda arm: arm.share) for same in grouped(arms, lambda a: a.planner_label).values()
    ]
    turns = [
        turn for same in grouped(variants, lambda arm: arm.planners).values() for turn in enumerate(same)
    ]
    return [arm for _, arm in sorted(turns, key=lambda turn: (_is_idle(turn[1]), turn[0]))]


def _is_idle(arm: Arm) -> bool:
    return arm.planners == "none" or not arm.is_tried


def doubts(arm: Arm, same_model: bool = False) -> tuple[str, ...]:
    return arm.model_doubts if same_model else arm.doubts


class StudyView:
    def __init__(self, study: StudyResult) -> None:
        self.study = study
        self.run = lru_cache(4)(study.run)  # trajectories are slow to read, and too large to keep all
        self.scenarios = grouped(study.arms, lambda arm: arm.scenario_label)
        self._changes: dict[tuple[str, bool], dict[tuple[str, str], Change]] = {}

    @cached_property
    def _stems(self) -> dict[str, str]:
        alike = grouped({arm.scenario for arm in self.study.arms}, lambda path: Path(path).stem)
        return {path: stem if len(paths) == 1 else path for stem, paths in alike.items() for path in paths}

    def short(self, text: str) -> str:
        """With each scenario's path cut to the file's name, where that tells it from the others."""
        paths = sorted((path for path in self._stems if path in text), key=len, reverse=True)
        return re.sub("|".join(map(re.escape, paths)), lambda found: self._stems.get(found[0], ""), text)

    @staticmethod
    def of(study: "StudyLike") -> "StudyView":
        if isinstance(study, StudyView):
            return study
        if not isinstance(study, StudyResult):
            study = StudyResult(Path(study))
        if (study.folder / SUMMARY_FILE).exists() and not (study.folder / STUDY_FILE).exists():
            raise InputError(
                f"{study.folder} holds a single run, which has no baseline to report against. "
                "Use cosim compare, and give its folder."
            )
        return StudyView(study)

    def choose(self, arm: Arm | None) -> Arm:
        """By default the first planner, at its largest share, on the first scenario."""
        if not self.scenarios:
            raise NothingToPlotError("No run of this study finished with its baseline. See its failures.")
        if arm is not None and not (
            isinstance(arm, Arm) and arm in self.scenarios.get(arm.scenario_label, ())
        ):
            raise InputError("That is not an arm of this study. Give one of the study's `arms`.")
        return arm or at_largest_share(next(iter(self.scenarios.values())))[0]

    def beside(self, arm: Arm) -> list[Arm]:
        """All arms on this arm's scenario."""
        return self.scenarios[arm.scenario_label]

    def change(self, arm: Arm, metric: str, group: str = "all", same_model: bool = False) -> Change:
        if (key := (arm.label, same_model)) not in self._changes:
            self._changes[key] = changes_to_show(self.study.changes(arm, same_model))
        return self._changes[key].get((group, metric), Change())

    def parts(self, arm: Arm, metric: str) -> tuple[Change, Change]:
        """What an arm's signal planner changes alone, and what its planner adds to that."""
        tables = (changes_to_show(self.study.part(arm, part)) for part in PARTS)
        signals, advice = (table.get(("all", metric), Change()) for table in tables)
        return signals, Change() if arm.planner == "none" else advice

    def is_used(self, arm: Arm, metric: str) -> bool:
        change = self.change(arm, metric)
        return change.known and change.baseline != 0

    def fuel_metrics(self, arm: Arm) -> list[str]:
        """The measures of the energy that most cars use: the headline's, and for fuel SUMO's beside it."""
        of_cars = DYNO if self.is_used(arm, DYNO) else ARRB  # a study of an earlier release has only ARRB
        fuels = [metric for metric in (of_cars, SUMO) if self.is_used(arm, metric)]
        is_electric = arm.energy == ELECTRICITY if arm.energy else of_cars not in fuels
        return [ELECTRICITY] if self.is_used(arm, ELECTRICITY) and (is_electric or not fuels) else fuels

    def energy_metrics(self, arm: Arm) -> list[str]:
        """Every measure of an energy that some vehicle uses, those of `fuel_metrics` first."""
        used = (name for name, metric in METRICS.items() if metric.model and self.is_used(arm, name))
        return list(dict.fromkeys([*self.fuel_metrics(arm), *used]))


StudyLike = StudyResult | StudyView | str | Path


def open_arm(study: StudyLike, arm: Arm | None) -> tuple[StudyView, Arm]:
    """What a plot is about, from the arguments that all of them take."""
    view = StudyView.of(study)
    return view, view.choose(arm)
