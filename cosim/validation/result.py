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
        """movements.csv: a row for each movement that was counted, or that has traffic at a signal.

        The figures are means over the seeds.

        signal, name, movement     NBL is northbound, turning left; T, R and U are through, right and U-turn
        counted, simulated, geh    vehicles an hour, and how far the two lie apart. `simulated` is what passes
                                   the stop line once the network has filled, so traffic that is stuck shows
                                   as missing
        demand                     what the routes send, however late it passes. Where there is no signal,
                                   `simulated` is this too
        delay_s                    control delay: the time lost against the driver's desired speed in the last
                                   300 m or a longer queue, in the junction, and in regaining speed
        level_of_service           A to E end at 10, 20, 35, 55 and 80 s of control delay, and F is above that
        queue_95_m                 from the stop line to the back of the queue that 95% of the cycles stay
                                   within, in the worst lane. It ends at the signal before
        volume_to_capacity         the count, or else the demand, over the capacity by the Highway Capacity
                                   Manual's method, from the greens shown and the given or else the simulated
                                   saturation flow
        lanes, green_pct, cycle_s  as simulated
        from_edge, to_edge         SUMO's edges before and after the turn
        cause                      the likeliest cause of a misfit, or of a queue that does not clear
        """
        return self._stored(MOVEMENTS_FILE, (*LABELS, *TURN, "level_of_service", "cause"), MOVEMENT_COLUMNS)

    @cached_property
    def crossings(self) -> pd.DataFrame:
        """crossings.csv: a row for each crossing with a signal and pedestrians.

        signal, name, crossing, edge  the junction, the crossing, and its edge in SUMO
        pedestrians                   the people who came to it
        wait_s, longest_wait_s        their mean and longest wait at the kerb
        """
        return self._stored(CROSSINGS_FILE, CROSSING_TEXTS, ("pedestrians", "wait_s", "longest_wait_s"))

    @cached_property
    def travel_times(self) -> pd.DataFrame:
        """travel_times.csv: a row for each stretch that was timed.

        from, to, runs                           the two signals, and the runs of the test car between them
        measured_s, simulated_s, difference_pct  the two mean times, and how far the model is off
        length_m, delay_s                        the stretch's length, and the simulated delay on it
        cause                                    the likeliest cause of a misfit
        """
        return self._stored(TRAVEL_TIMES_FILE, ("from", "to", "cause"), ("measured_s", "simulated_s"))
