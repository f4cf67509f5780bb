"""The stored result of a study. Opening one reads JSON and CSV, and executes nothing."""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import Field, field_validator

from cosim.errors import InputError
from cosim.files import read_table
from cosim.findings import Finding, finding, notes
from cosim.metrics.results import (
    CROSSINGS_FILE,
    MOVEMENTS_FILE,
    RESAVED,
    SIGNALS_FILE,
    RunResult,
    StoredResult,
    assumptions,
    read_versioned,
)
from cosim.scenario.fleet_mix import parse_fleet
from cosim.study.arms import Arm, Record
from cosim.study.before_after import CHANGE, CROSSING_TEXTS, MOVEMENT_TEXTS, BeforeAfter
from cosim.study.comparison import DOUBTS, FIGURES, IDENTITY, PARTS, Runs, changes_table
from cosim.study.sweep import sweep_table, swept_names

STUDY_FORMAT = 1
STUDY_FILE, COMPARISON_FILE, SAFETY_FILE = "study.json", "comparison.csv", "safety.csv"
REPEAT_FILE, REPORT_FILE, SWEEP_FILE = "repeat.toml", "report.html", "sweep.csv"
STUDY_FILES = (
    STUDY_FILE,
    COMPARISON_FILE,
    SAFETY_FILE,
    SWEEP_FILE,
    MOVEMENTS_FILE,
    CROSSINGS_FILE,
    REPEAT_FILE,
    REPORT_FILE,
)
ASSESSMENT_FILE = "assessment.json"
RUNS_FOLDER, FAILURES_FOLDER = "runs", "failures"
_ARM_TEXTS = tuple(name for name in IDENTITY if name not in ("share", "scale"))


class Failure(Record):
    """A run that did not finish. `log` is relative to the study's folder."""

    run: str
    message: str
    exit_status: int
    log: str | None = None

    def line(self, folder: Path) -> str:
        return f"{self.run}: {self.message}" + (f" Log: {folder / self.log}" if self.log else "")


class Manifest(Record):
    """The content of study.json."""

    format: int = STUDY_FORMAT
    versions: dict[str, str]
    study: dict[str, Any]  # the keys of a study file, with their defaults
    repeat: str  # a study file that repeats it
    inputs: dict[str, str]  # path to SHA-256
    arms: tuple[Arm, ...]
    warnings: tuple[str, ...]
    findings: tuple[Finding, ...] = ()  # the same as data, for each arm
    failures: tuple[Failure, ...]
    railway_signals: dict[str, list[str]] = Field({})  # by scenario, with level crossings

    @property
    def assumptions(self) -> str:
        """Who drives what."""
        return assumptions(self.study.get("drivers"), self.study.get("fleet", {}))

    @field_validator("study")
    @classmethod
    def _has_a_fleet_or_none(cls, study: dict[str, Any]) -> dict[str, Any]:
        return study | {"fleet": parse_fleet(study["fleet"])} if "fleet" in study else study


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
    def findings(self) -> tuple[Finding, ...]:
        """The warnings as data, each with its `code`, `severity`, `subject`, `values` and `text`."""
        one_seed = finding("one_seed")  # earlier releases stored only texts, and the report needs this one
        texts = (one_seed if note.text == one_seed.text else note for note in notes(self.warnings))
        return self.manifest.findings or tuple(texts)

    @property
    def failures(self) -> tuple[Failure, ...]:
        """The runs that did not finish, each with its `message` and `log`."""
        return self.manifest.failures

    def run(self, key: str) -> RunResult:
        """One of the runs that the `pairs` of an arm or an outcome name."""
        return RunResult(self.folder / RUNS_FOLDER / key)

    def _stored(self, name: str, texts: tuple[str, ...], others: tuple[str, ...]) -> pd.DataFrame:
        """A table that has at least these columns."""
        with suppress(OSError, ValueError):
            if set(table := read_table(self.folder / name, (*texts, *_ARM_TEXTS))) >= {*texts, *others}:
                return table
        raise InputError(
            f"{self.folder / name} is from before it was kept, or is missing or changed, {RESAVED}. "
            "Run the same command again."
        )


@dataclass(frozen=True)
class ResultOfChanges(ResultOfRuns):
    """One that says who gains and who loses. A study has the rows of each arm, a retiming of its new plan."""

    @cached_property
    def movements(self) -> pd.DataFrame:
        """movements.csv: a row for each turning movement, with its figures before and after.

        signal, name, movement                as in a validation's movements.csv
        from_edge, to_edge                    likewise
        simulated, delay_s, queue_95_m        likewise, with the planner. `delay_s` includes whatever changed
                                              since the signal before
        level_of_service, volume_to_capacity  likewise
        baseline_*                            the same figures without the planner
        change_s, low_s, high_s               the change in delay, and its 95% interval
        """
        return self._stored(MOVEMENTS_FILE, MOVEMENT_TEXTS, CHANGE)

    @cached_property
    def crossings(self) -> pd.DataFrame:
        """crossings.csv: a row for each crossing, with the pedestrians' wait before and after.

        signal, name, crossing, edge         as in a validation's crossings.csv
        pedestrians, wait_s, longest_wait_s  likewise, with the planner
        baseline_*                           the same figures without the planner
        change_s, low_s, high_s              the change in the mean wait, and its 95% interval
        """
        return self._stored(CROSSINGS_FILE, CROSSING_TEXTS, CHANGE)


@dataclass(frozen=True)
class StudyResult(ResultOfChanges):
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
    def comparison(self) -> pd.DataFrame:
        """comparison.csv: a row for each arm, group of vehicles and metric.

        The columns below `high_pct` are there only in a study that needs them. A group without trips has no
        rows, and a change from a baseline of zero is empty.

        scenario, planner, share  the arm
        group                     `all`, `equipped` or `unequipped`, and each kind of car of a fleet. A signal
                                  planner adds the `delay_s` of `buses`, `pedestrians`, `main_roads` and
                                  `side_roads`; for roads that is per vehicle in the last 300 m. A signal's
                                  main road is its busiest approach in the baseline, and those within 45° of
                                  that axis
        metric                    a metric, or `trips`. A signal planner adds `p95_delay_s`, which 5% of the
                                  trips exceed
        baseline, value           the mean over the seeds, without and with the planner
        change_pct                from `baseline` to `value`, so a saving is negative
        low_pct, high_pct         its 95% interval; empty with one seed, and never below -100 for a figure
                                  that cannot be negative
        signal_planner, plan      the arm's signal planner and timing plan
        scale, sweep              its factor on the demand, and its swept settings
        seeds                     how many are left, where some failed
        signals_value             the mean with the signal planner or plan, and no advice. Equipped cars still
                                  tell the signals where they are
        signals_*                 the change from `baseline` to `signals_value`, with its interval
        advice_*                  the change from `signals_value` to `value`, with its interval
        driving_model, model_*    the planner's own car-following model, and the same figures against that
                                  model with no planner
        doubts                    why the arm's saving may not be real
        """
        return self._table(COMPARISON_FILE, ("group", "metric"), FIGURES)

    @cached_property
    def sweep(self) -> pd.DataFrame:
        """sweep.csv: the rows of `comparison`, with a column for each swept setting."""
        if not swept_names(self.arms):
            raise InputError('This study swept no setting. Give it a sweep, such as {"range_m": [200, 500]}.')
        return sweep_table(self.comparison, self.arms)

    @cached_property
    def safety(self) -> pd.DataFrame:
        """safety.csv: a row for each arm and count, summed over the seeds.

        count            which event is counted, as listed below
        baseline, value  its number without and with the planner
        model_baseline   its number with the planner's car-following model alone

        unfinished                          trips that did not arrive, and so are in no mean
        teleports                           vehicles that SUMO moved on out of a jam; our fuel models miss
                                            that part of their trips
        collisions                          as the scenario defines them. SUMO checks junctions only with
                                            `--collision.check-junctions`
        emergency_stops, emergency_braking  SUMO's own counts. A study warns if the baseline has none, or if
                                            the rise is more than chance gives one time in twenty
        red_lights_run                      stop lines crossed under red
        stranded                            cars that the planner held below 1 m/s for 60 s, not counting time
                                            at a red light
        """
        return self._table(SAFETY_FILE, ("count",), FIGURES[:2])

    def before_and_after(self, arm: Arm) -> BeforeAfter:
        """An arm's rows of both, as `movements` and `crossings`."""
        return BeforeAfter(*(rows.of(arm).reset_index() for rows in self._before_after_rows))

    def changes(self, arm: Arm, same_model: bool = False) -> pd.DataFrame:
        """An arm's figures by (group, metric). `same_model`: against its driving model with no planner."""
        rows = self._comparison_rows.of(arm)
        if not same_model:
            return rows[list(FIGURES)]
        if arm.driving_model is None:
            raise InputError(f"{arm.planner} keeps the scenario's drivers, so it has one baseline only.")
        names = {name if name == "value" else f"model_{name}": name for name in FIGURES}
        return rows[list(names)].rename(columns=names)

    def between(self, first: Arm, second: Arm) -> pd.DataFrame:
        """As `changes`, from any arm to any other: `first` is the baseline. It takes the seeds of both."""
        if first not in self.arms or second not in self.arms:
            raise InputError("That is not an arm of this study. Give two of the study's `arms`.")
        if not (arm := second.against(first)).pairs:
            raise InputError(f"No seed finished in both {first.label} and {second.label}. See the failures.")
        runs = Runs.of(arm, self.run)
        if first.scenario == second.scenario and (first.controls_signals or second.controls_signals):
            runs = runs.with_road_users()
        return changes_table(runs, runs.baseline, runs.value, first.is_tried and second.is_tried)

    def part(self, arm: Arm, part: str) -> pd.DataFrame:
        """As `changes`: "signals" is its signal planner or plan alone, and "advice" what its planner adds."""
        if not arm.controls_signals or part not in PARTS:
            raise InputError(
                'Give an arm with a signal planner or a plan, and the part "signals" or "advice".'
            )
        rows = self._comparison_rows.of(arm)
        means = ["baseline", "signals_value"] if part == "signals" else ["signals_value", "value"]
        return rows[[*means, *(f"{part}_{name}" for name in FIGURES[2:])]].set_axis(FIGURES, axis=1)

    def counts(self, arm: Arm) -> pd.DataFrame:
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

    @cached_property
    def _before_after_rows(self) -> list["_RowsByArm"]:
        return [_RowsByArm(table, ["signal"]) for table in (self.movements, self.crossings)]

    def _table(self, name: str, texts: tuple[str, ...], numbers: tuple[str, ...]) -> pd.DataFrame:
        arms, path = self.arms, self.folder / name
        try:
            table = read_table(path, (*_ARM_TEXTS, *DOUBTS, *texts))
            table = table.astype(dict.fromkeys(("share", *numbers), float))
            whole = table[["share", *numbers[:2]]].abs().lt(math.inf).all(axis=None)
            if whole and set(texts) <= set(table) and _RowsByArm(table, [*texts]).are_those_of(arms):
                return table
        except (OSError, ValueError, KeyError):
            pass
        raise InputError(f"{path} is missing or changed, {RESAVED}. Run the study again: it keeps its runs.")


class _RowsByArm:
    """Finds an arm's figures, by the columns of `index`, without a pass over the table."""

    def __init__(self, table: pd.DataFrame, index: list[str]) -> None:
        self._table = table.set_index(index).copy()  # the user may edit or sort the original
        self._names = [name for name in IDENTITY if name in table and name != "driving_model"]
        self._places = table.groupby(self._names).indices

    def _key(self, arm: Arm) -> tuple[Any, ...]:
        return tuple(getattr(arm, name) for name in self._names)

    def of(self, arm: Arm) -> pd.DataFrame:
        return self._table.take(self._places.get(self._key(arm), []))

    def are_those_of(self, arms: tuple[Arm, ...]) -> bool:
        """False once a spreadsheet has rounded a share, or made a number of a name."""
        return self._places.keys() == set(map(self._key, arms))
