"""The stored result of a retiming. Opening one reads JSON and CSV, and executes nothing."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from cosim.errors import InputError
from cosim.files import read_table
from cosim.findings import Finding
from cosim.metrics.results import CROSSINGS_FILE, MOVEMENTS_FILE, RESAVED, read_versioned
from cosim.retiming.terms import Terms
from cosim.study.arms import Arm, Record
from cosim.study.change import Change
from cosim.study.result import REPORT_FILE, Failure, ResultOfChanges

RETIMING_FORMAT = 1
RETIMING_FILE, PLAN_FILE, SHEET_FILE, UTDF_FILE = (
    "retiming.json",
    "plan.add.xml",
    "timing.csv",
    "plan.utdf.csv",
)
BEST_SO_FAR_FILE = "best-so-far.add.xml"
RETIMING_FILES = (
    RETIMING_FILE, PLAN_FILE, SHEET_FILE, UTDF_FILE, BEST_SO_FAR_FILE,
    MOVEMENTS_FILE, CROSSINGS_FILE, REPORT_FILE,
)  # fmt: skip
DELAY = "delay_s"


class Trial(Record):
    """A plan that the search ran in SUMO. Both figures are ratios to the present plan."""

    round: int
    cycle_s: int
    modelled: float  # before it was run
    simulated: float
    objective: str = "delay"


class Check(Record):
    """The search's best plan against the present one, on fresh seeds."""

    arm: Arm
    figures: dict[str, list[float | None]]  # by metric, the fields of a `Change`

    def change(self, metric: str) -> Change:
        return Change(*(float("nan") if figure is None else figure for figure in self.figures[metric]))


class Bar(Record):
    """A phase in a ring diagram."""

    name: str
    ring: int
    start_s: float
    green_s: float
    yellow_s: float
    all_red_s: float


class Timed(Record):
    """One signal, with the present plan first in each pair."""

    signal: str
    name: str
    kept: str  # why it was not retimed
    cycles_s: tuple[float, float]
    offsets_s: tuple[float, float]
    bars: tuple[tuple[Bar, ...], tuple[Bar, ...]]


class Manifest(Record):
    """The content of retiming.json."""

    format: int = RETIMING_FORMAT
    versions: dict[str, str]
    scenario: str
    terms: Terms
    share: float
    options: dict[str, Any]  # of the runs
    metric: str  # of the objective
    improved: bool
    answer: str
    checks: tuple[Check, ...]  # at the scenario's demand, and if it improved at less and more
    signals: tuple[Timed, ...]
    modelled: int  # plans
    trials: tuple[Trial, ...]
    chance: float | None = None  # the standard deviation, over seeds, of the ratio of two good plans
    search_seeds: tuple[int, ...]
    warnings: tuple[str, ...]
    findings: tuple[Finding, ...]
    failures: tuple[Failure, ...]


@dataclass(frozen=True)
class Retiming(ResultOfChanges):
    """A retiming's folder. `Retiming(folder)` opens an earlier one."""

    @cached_property
    def manifest(self) -> Manifest:
        """retiming.json: the `answer` in words, its `checks`, and the search's `trials`."""
        cure = "Give the folder of a finished cosim retime, or run that again: it keeps its runs."
        return read_versioned(self.folder / RETIMING_FILE, RETIMING_FORMAT, Manifest.model_validate, cure)

    @property
    def improved(self) -> bool:
        """False if nothing clearly beat the present plan. The files then hold it, and no `movements`."""
        return self.manifest.improved

    @property
    def plan(self) -> Path:
        """plan.add.xml, for `--plan` or for plain SUMO."""
        return self.folder / PLAN_FILE

    @cached_property
    def timing(self) -> pd.DataFrame:
        """timing.csv: a row for each phase, with the old times beside the new."""
        texts = "Intersection Name Phase State Movement Permitted Recall Coordinated Control Reference"
        try:
            return read_table(self.folder / SHEET_FILE, texts.split())
        except (OSError, ValueError):
            path = self.folder / SHEET_FILE
            raise InputError(
                f"{path} is missing or changed, {RESAVED}. Run the same command again."
            ) from None
