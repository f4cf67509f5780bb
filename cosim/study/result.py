"""The stored result of a study. Opening one reads JSON and CSV, and executes nothing."""

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BaseModel, ConfigDict, StringConstraints, field_validator

from cosim.errors import InputError
from cosim.files import read_table, write_table
from cosim.metrics.results import (
    RESAVED,
    SIGNALS_FILE,
    RunResult,
    StoredResult,
    assumptions,
    planners_label,
    read_versioned,
)
from cosim.scenario.fleet_mix import parse_fleet
from cosim.simulation.spec import OWN_SIGNALS

if TYPE_CHECKING:
    import pandas as pd

STUDY_FORMAT = 1
STUDY_FILE, COMPARISON_FILE, SAFETY_FILE = "study.json", "comparison.csv", "safety.csv"
REPEAT_FILE, REPORT_FILE = "repeat.toml", "report.html"
STUDY_FILES = (STUDY_FILE, COMPARISON_FILE, SAFETY_FILE, REPEAT_FILE, REPORT_FILE)
RUNS_FOLDER, FAILURES_FOLDER = "runs", "failures"
FIGURES = ("baseline", "value", "change_pct", "low_pct", "high_pct")
PARTS = ("signals", "advice")  # of the change of an arm that has a signal planner
DOUBTS = ("doubts", "model_doubts")

Key = Annotated[str, StringConstraints(pattern=r"^[0-9a-f]{20}$")]


def scenario_label(scenario: str, scale: float) -> str:
    return scenario if scale == 1 else f"{scenario} at {scale:g}x demand"


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True)


class Pair(_Record):
    """One seed of an arm: the keys of its runs."""

    seed: int
    run: Key
    baseline: Key  # the scenario's own drivers
    model_baseline: Key | None = None  # the planner's driving model, with no planner
    signals_only: Key | None = None  # the arm's signal planner, with no planner in the cars


class Arm(_Record):
    """One planner under one signal planner, with one choice of settings, at one share, scenario and scale."""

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

    @property
    def controls_signals(self) -> bool:
        return self.signal_planner != OWN_SIGNALS

    @property
    def planners(self) -> str:
        """Its planner and its signal planner, in words."""
        return planners_label(self.planner, self.signal_planner if self.controls_signals else None)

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
        return self._label_of(self.planner_label)

    @property
    def baseline_label(self) -> str:
        return self._label_of("baseline")

    @property
    def baselines(self) -> tuple[bool, ...]:
        """The values of `same_model` that it has figures for."""
        return (False, True) if self.driving_model else (False,)

    def _label_of(self, driver: str) -> str:
        return f"{driver} on {self.scenario_label}, {self.share_label} equipped"


class Failure(_Record):
    """A run that did not finish. `log` is relative to the study's folder."""

    run: str
    message: str
    exit_status: int
    log: str | None = None

    def line(self, folder: Path) -> str:
        return f"{self.run}: {self.message}" + (f" Log: {folder / self.log}" if self.log else "")


class Manifest(_Record):
    """The content of study.json."""

    format: int = STUDY_FORMAT
    versions: dict[str, str]
    study: dict[str, Any]  # the keys of a study file, with their defaults
    repeat: str  # a study file that repeats it
    inputs: dict[str, str]  # path to SHA-256
    arms: tuple[Arm, ...]
    warnings: tuple[str, ...]
    failures: tuple[Failure, ...]
    railway_signals: dict[str, list[str]] = {}  # by scenario, with level crossings

    @property
    def assumptions(self) -> str:
        """Who drives what."""
        return assumptions(self.study.get("drivers"), self.study.get("fleet", {}))

    @field_validator("study")
    @classmethod
    def _has_a_fleet_or_none(cls, study: dict[str, Any]) -> dict[str, Any]:
        return study | {"fleet": parse_fleet(study["fleet"])} if "fleet" in study else study


def write_study(manifest: Manifest, comparison: "pd.DataFrame", safety: "pd.DataFrame", folder: Path) -> None:
    write_table(comparison, folder / COMPARISON_FILE)
    write_table(safety, folder / SAFETY_FILE)
    (folder / REPEAT_FILE).write_text(manifest.repeat, encoding="utf-8")
    (folder / STUDY_FILE).write_text(manifest.model_dump_json(indent=1) + "\n", encoding="utf-8")


@dataclass(frozen=True)
class ResultOfRuns(StoredResult):
    """A folder of runs, with a manifest that says what they show."""

    @cached_property
    def manifest(self) -> Any:
        raise NotImplementedError

    @property
    def warnings(self) -> tuple[str, ...]:
        """What a reader must know before quoting a figure."""
        return self.manifest.warnings

    @property
    def failures(self) -> tuple[Failure, ...]:
        """The runs that did not finish, each with its `message` and `log`."""
        return self.manifest.failures

    def run(self, key: str) -> RunResult:
        """One of the runs that the `pairs` of an arm or an outcome name."""
        return RunResult(self.folder / RUNS_FOLDER / key)


@dataclass(frozen=True)
class StudyResult(ResultOfRuns):
    """A study's folder. `StudyResult(folder)` opens an earlier one."""

    @cached_property
    def manifest(self) -> Manifest:
        """study.json: what was asked for, the versions, and the digests of the input files."""
        return read_versioned(
            self.folder / STUDY_FILE,
            STUDY_FORMAT,
            Manifest.model_validate,
            "Give the folder of a finished compare or batch, or run that command again: it keeps its runs.",
        )

    @property
    def arms(self) -> tuple[Arm, ...]:
        """Each has its `scenario`, `planner`, `share` and `settings`, and in `pairs` its runs' keys."""
        return self.manifest.arms

    @cached_property
    def comparison(self) -> "pd.DataFrame":
        """comparison.csv: a row for each arm, group of vehicles and metric."""
        return self._table(COMPARISON_FILE, ("group", "metric"), FIGURES)

    @cached_property
    def safety(self) -> "pd.DataFrame":
        """safety.csv: a row for each arm and count, summed over the seeds."""
        return self._table(SAFETY_FILE, ("count",), FIGURES[:2])

    def changes(self, arm: Arm, same_model: bool = False) -> "pd.DataFrame":
        """An arm's figures by (group, metric). `same_model`: against its driving model with no planner."""
        rows = self._comparison_rows.of(arm)
        if not same_model:
            return rows[list(FIGURES)]
        if arm.driving_model is None:
            raise InputError(f"{arm.planner} keeps the scenario's drivers, so it has one baseline only.")
        names = {name if name == "value" else f"model_{name}": name for name in FIGURES}
        return rows[list(names)].rename(columns=names)

    def part(self, arm: Arm, part: str) -> "pd.DataFrame":
        """As `changes`: "signals" is the arm's signal planner alone, and "advice" what its planner adds."""
        if not arm.controls_signals or part not in PARTS:
            raise InputError('Give an arm that has a signal planner, and the part "signals" or "advice".')
        rows = self._comparison_rows.of(arm)
        means = ["baseline", "signals_value"] if part == "signals" else ["signals_value", "value"]
        return rows[[*means, *(f"{part}_{name}" for name in FIGURES[2:])]].set_axis(FIGURES, axis=1)

    def counts(self, arm: Arm) -> "pd.DataFrame":
        """An arm's safety counts by name: `baseline`, `value`, and `model_baseline` if it has that."""
        columns = [*FIGURES[:2]] if arm.driving_model is None else [*FIGURES[:2], "model_baseline"]
        return self._safety_rows.of(arm)[columns].astype(int)

    def signal_model(self, arm: Arm) -> Path | None:
        """The file of the signal model that an arm was given."""
        return None if arm.signals is None else self.folder / RUNS_FOLDER / arm.signals / SIGNALS_FILE

    @cached_property
    def _comparison_rows(self) -> "_RowsByArm":
        return _RowsByArm(self.comparison, ["group", "metric"])

    @cached_property
    def _safety_rows(self) -> "_RowsByArm":
        return _RowsByArm(self.safety, ["count"])

    def _table(self, name: str, texts: tuple[str, ...], numbers: tuple[str, ...]) -> "pd.DataFrame":
        arms, path = self.arms, self.folder / name
        try:
            table = read_table(
                path, ("scenario", "planner", "signal_planner", "sweep", "driving_model", *DOUBTS, *texts)
            )
            table = table.astype(dict.fromkeys(("share", *numbers), float))
            whole = table[["share", *numbers[:2]]].abs().lt(math.inf).all(axis=None)
            if whole and set(texts) <= set(table) and _RowsByArm(table, [*texts]).are_those_of(arms):
                return table
        except (OSError, ValueError, KeyError):
            pass
        raise InputError(f"{path} is missing or changed, {RESAVED}. Run the study again: it keeps its runs.")


class _RowsByArm:
    """Finds an arm's figures, by the columns of `index`, without a pass over the table."""

    def __init__(self, table: "pd.DataFrame", index: list[str]) -> None:
        self._table = table.set_index(index).copy()  # the user may edit or sort the original
        names = ("share", "scale", "planner", "signal_planner", "scenario", "sweep")
        self._names = [name for name in names if name in table]
        self._places = table.groupby(self._names).indices

    def _key(self, arm: Arm) -> tuple[Any, ...]:
        return tuple(getattr(arm, name) for name in self._names)

    def of(self, arm: Arm) -> "pd.DataFrame":
        return self._table.take(self._places.get(self._key(arm), []))

    def are_those_of(self, arms: tuple[Arm, ...]) -> bool:
        """False once a spreadsheet has rounded a share, or made a number of a name."""
        return self._places.keys() == set(map(self._key, arms))
