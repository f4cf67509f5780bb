"""The stored result of a validation. Opening one reads JSON and CSV, and executes nothing."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import pandas as pd

from cosim.findings import Finding
from cosim.metrics.results import CROSSINGS_FILE, MOVEMENTS_FILE, read_versioned
from cosim.study.arms import Key, Record
from cosim.study.before_after import CROSSING_TEXTS
from cosim.study.movements import LABELS, TURN
from cosim.study.result import REPORT_FILE, Failure, ResultOfRuns

VALIDATION_FORMAT = 1
VALIDATION_FILE, TRAVEL_TIMES_FILE = "validation.json", "travel_times.csv"
VALIDATION_FILES = (VALIDATION_FILE, MOVEMENTS_FILE, CROSSINGS_FILE, TRAVEL_TIMES_FILE, REPORT_FILE)
MOVEMENT_COLUMNS = (
    *LABELS, "counted", "simulated", "geh", "delay_s", "level_of_service", "queue_95_m",
    "volume_to_capacity", "demand", "lanes", "green_pct", "cycle_s", *TURN, "cause",
)  # fmt: skip

Verdict = Literal["holds", "doubtful", "fails", "unchecked"]


class Check(Record):
    """One of the tests behind the verdict."""

    name: str
    asked: str
    found: str
    passed: bool | None  # None if there is nothing to test with


class Manifest(Record):
    """The content of validation.json."""

    format: int = VALIDATION_FORMAT
    versions: dict[str, str]
    scenario: str
    counts: str | None  # the files of the measurements
    period: str | None = None  # of the counts, as it was asked for
    travel_times: str | None
    options: dict[str, Any]  # of the runs
    runs: dict[int, Key]  # by seed
    flow_period_s: tuple[float, float]  # in the first run
    verdict: Verdict
    answer: str  # the verdict in words
    checks: tuple[Check, ...]
    warnings: tuple[str, ...]
    findings: tuple[Finding, ...]
    failures: tuple[Failure, ...]


@dataclass(frozen=True)
class Validation(ResultOfRuns):
    """A validation's folder. `Validation(folder)` opens an earlier one."""

    @cached_property
    def manifest(self) -> Manifest:
        """validation.json: the verdict in words as `answer`, its `checks`, and the keys of the `runs`."""
        cure = "Give the folder of a finished cosim validate, or run that again: it keeps its runs."
        return read_versioned(self.folder / VALIDATION_FILE, VALIDATION_FORMAT, Manifest.model_validate, cure)

    @property
    def verdict(self) -> Verdict:
        """One of holds, doubtful (it matches, but its traffic does not flow), fails and unchecked."""
        return self.manifest.verdict

    @cached_property
    def movements(self) -> pd.DataFrame:
        """movements.csv: a row for each movement that was counted, or that has traffic at a signal."""
        return self._stored(MOVEMENTS_FILE, (*LABELS, *TURN, "level_of_service", "cause"), MOVEMENT_COLUMNS)

    @cached_property
    def crossings(self) -> pd.DataFrame:
        """crossings.csv: a row for each crossing with a signal and pedestrians."""
        return self._stored(CROSSINGS_FILE, CROSSING_TEXTS, ("pedestrians", "wait_s", "longest_wait_s"))

    @cached_property
    def travel_times(self) -> pd.DataFrame:
        """travel_times.csv: a row for each stretch that was timed."""
        return self._stored(TRAVEL_TIMES_FILE, ("from", "to", "cause"), ("measured_s", "simulated_s"))
