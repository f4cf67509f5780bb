"""The stored result of an assessment. Opening one reads JSON and CSV, and executes nothing."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import pandas as pd
from pydantic import Field

from cosim.assessment.decision import Decision
from cosim.assessment.definition import SIGNALS, Terms, case_label
from cosim.assessment.ledger import SAVED
from cosim.assessment.ranking import COLUMNS as RANKING_COLUMNS
from cosim.errors import InputError
from cosim.files import read_table
from cosim.findings import Finding
from cosim.metrics.results import RESAVED, read_versioned
from cosim.study.arms import Pair, Record
from cosim.study.before_after import CHANGE
from cosim.study.result import ASSESSMENT_FILE, Failure, ResultOfRuns
from cosim.validation.result import Verdict

ASSESSMENT_FORMAT = 2
ROADS_FILE, MAP_FILE, RUNS_FILE = "roads.npy", "map.png", "runs.csv"
WORD_FILE, WORKBOOK_FILE = "report.docx", "tables.xlsx"
AS_DRAWN = b"as drawn by sumo-cosim"  # the comment of those two archives, until someone edits them
_ENDS = ("", "_low", "_high")
OPTION_COLUMNS = (
    "option", "tried", "cost", "yearly_benefit", "low", "high", "payback_years", "recommended",
    "payback_low", "payback_high", "upkeep", "yearly_cost",
    *(name + end for name in ("benefit_cost_ratio", *SAVED) for end in _ENDS),
    "next_cheaper", "extra_yearly_cost", *(f"extra_benefit{end}" for end in _ENDS),
    "advice_yearly_cost", *(f"advice_benefit{end}" for end in _ENDS),
    "control", "share", "seeds", "confirmed", "in_doubt", "note",
)  # fmt: skip
RUN_COLUMNS = ("run", "purpose", "label", "cpu_s")
_FIGURES = ("share", "baseline", "change", "low", "high", "change_per_year")
# Each table with its columns of text, and some of those that hold numbers.
TABLES: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "totals.csv": (("case", "vehicle_class", "quantity"), _FIGURES),
    "ranking.csv": (("signal", "name"), tuple(RANKING_COLUMNS)),
    "rollout.csv": (("case", "stage", "against", "quantity"), (*_FIGURES, "units", "payback_years")),
    "delays.csv": (("case", "group"), ("share", "baseline_s", "change_s", "low_s", "high_s")),
}
_OF_THE_DECISION = {  # since format 2
    "options.csv": (("option", "next_cheaper", "control", "note"), OPTION_COLUMNS),
    "savings.csv": (("option", "period"), ("seed", *SAVED, "yearly_benefit")),
    "losers.csv": (
        ("option", "period", "kind", "junction", "name"),
        ("baseline_s", "delay_s", *CHANGE, "seeds"),
    ),
    "ranges.csv": (
        ("option", "assumption"),
        ("yearly_cost", "yearly_benefit", "low", "high", "seeds", "jammed"),
    ),
}
TABLES |= _OF_THE_DECISION
ASSESSMENT_FILES = (ASSESSMENT_FILE, ROADS_FILE, MAP_FILE, RUNS_FILE, WORD_FILE, WORKBOOK_FILE, *TABLES)
_CURE = "Run the same cosim assess again: it keeps its runs."


def is_as_drawn(path: Path) -> bool:
    try:
        return path.read_bytes().endswith(AS_DRAWN)
    except OSError:
        return False


def drawn_files(folder: Path) -> list[str]:
    """Those that go when there is a new result. An edited copy is the user's work, and stays."""
    return [MAP_FILE, *(name for name in (WORD_FILE, WORKBOOK_FILE) if is_as_drawn(folder / name))]


def stacked(parts: Sequence[pd.DataFrame], name: str) -> pd.DataFrame:
    """With no rows, a table still has the columns that a reader asks for."""
    if parts := [part for part in parts if len(part)]:
        return pd.concat(parts, ignore_index=True)
    texts, numbers = TABLES[name]
    return pd.DataFrame(columns=[*(text for text in texts if text not in numbers), *numbers])


class PeriodRecord(Record):
    """One scenario of the year."""

    name: str
    scenario: str
    hours: float  # a year
    warm_up_s: float
    demand_s: tuple[tuple[float, float], ...]  # the spans in which its vehicles set off
    verdict: Verdict = "unchecked"  # of the counts on today's traffic
    validation: str = ""  # the same in words
    counts: str = ""  # the files that the user gave
    plan: str = ""
    retiming: str = ""  # the folder of the search for a better timing, within the assessment's


class Outcome(Record):
    """One case at one share."""

    case: str
    share: float
    pairs: tuple[Pair, ...]  # period by period
    locked_up: tuple[int, ...]  # seeds
    jammed: bool  # under most seeds, with no planner
    doubts: tuple[str, ...]  # why its saving may not be real
    tried: bool = True  # False if its signal planner could drive no signal
    obstacle: str = ""  # and why

    @property
    def seeds(self) -> int:
        return len({pair.seed for pair in self.pairs})

    @property
    def label(self) -> str:
        return case_label(self.case, self.share)


class AssessmentManifest(Record):
    """The content of assessment.json."""

    format: int = ASSESSMENT_FORMAT
    versions: dict[str, str]
    scenario: str  # the first period's
    planner: str = "glosa"
    fleet: dict[str, float]
    sumo_options: tuple[str, ...]
    options: dict[str, Any] = Field({})  # those of `RunOptions` that an assessment takes
    terms: Terms
    defaults: tuple[str, ...]  # the terms that the user did not give
    inputs: dict[str, str]  # path to SHA-256
    demand_s: tuple[float, float]  # from when to when its vehicles set off
    periods: tuple[PeriodRecord, ...] = Field(min_length=1)
    energy: Literal["dyno_fuel_l", "fuel_l", "electricity_kwh"]  # what most of the cars run on
    first_stage: int  # the count of seeds that it chose to begin with; 0 if the user fixed them
    signals: int
    screening_seeds: int = 0
    shares: tuple[float, ...]
    expected_share: float = 0.0
    skipped: tuple[str, ...] = ()  # measures
    decision: Decision | None = None  # format 1 has none
    decision_looks: int = 1  # the counts of fresh seeds at which it could have been settled
    ranked_in: str | None  # a case
    ranking_tested: bool = True
    looks: int = 1  # the counts of seeds at which the test of the ranking could have stopped
    outcomes: tuple[Outcome, ...]
    warnings: tuple[str, ...]  # about the answer
    remarks: tuple[str, ...]  # those of the single runs
    findings: tuple[Finding, ...] = ()  # both as data
    failures: tuple[Failure, ...]


def _migrated(stored: dict[str, Any]) -> AssessmentManifest:
    """Format 1 had one period, no options and no decision."""
    if stored["format"] == 1:
        period = {
            "name": Path(stored["scenario"]).stem,
            "scenario": stored["scenario"],
            "hours": stored["terms"]["hours_per_year"],
            "warm_up_s": dict(stored.get("options", {})).get("warm_up_s", 0.0),
            "demand_s": [stored["demand_s"]],
        }
        shares = {one["share"] for one in stored["outcomes"] if one["case"] != SIGNALS or one["share"]}
        stored = stored | {"periods": [period], "shares": sorted(shares)}
    return AssessmentManifest.model_validate(stored)


@dataclass(frozen=True)
class Assessment(ResultOfRuns):
    """An assessment's folder. `Assessment(folder)` opens an earlier one."""

    @cached_property
    def manifest(self) -> AssessmentManifest:
        """assessment.json: the `decision`, the prices in `terms`, and in `outcomes` the runs of each case."""
        path = self.folder / ASSESSMENT_FILE
        return read_versioned(path, ASSESSMENT_FORMAT, _migrated, _CURE)

    @cached_property
    def options(self) -> pd.DataFrame:
        """options.csv: a row for each option. An assessment from before there were options has no rows.

        The files are metric. A column that says "saved" or "benefit" counts a saving as positive.

        option, control, share              its name, its kind of signal control, and the share of the cars
                                            that get advice
        tried, note                         whether it could be tried, and anything to know about it
        cost, upkeep                        the cost to build, and of running it for a year
        yearly_cost                         the upkeep, plus the cost to build spread over its life with
                                            interest
        yearly_benefit, low, high           a year's saving of energy and time in money, and its 95% interval
        payback_years                       the cost to build over the benefit less the upkeep; `inf` means
                                            never
        benefit_cost_ratio                  the yearly benefit over the yearly cost
        recommended                         whether it is the answer
        *_saved*                            a year's litres of fuel, kWh, kg of CO2, and hours of people and
                                            of vehicles
        next_cheaper                        the option against which the next two are measured
        extra_yearly_cost, extra_benefit    what this one adds to that
        advice_yearly_cost, advice_benefit  the part of the roadside units alone
        *_low, *_high                       the 95% interval of the column so named
        seeds, confirmed                    the seeds behind its figures, and whether they are fresh ones
        in_doubt                            its saving of energy may not be real, and has no price
        """
        table = self._table("options.csv")
        decision = self.manifest.decision
        if decision and not {"leave it", decision.option, *decision.open} - {""} <= set(table["option"]):
            raise self._changed("options.csv")
        return table

    @cached_property
    def savings(self) -> pd.DataFrame:
        """savings.csv: what each option's own step saves in a year, by period and seed.

        option, period, seed      for advice at new signals, the row holds the advice's part alone
        *_saved*, yearly_benefit  the amounts behind options.csv
        """
        return self._table("savings.csv")

    @cached_property
    def losers(self) -> pd.DataFrame:
        """losers.csv: the movements, crossings and bus lines that each option leaves clearly worse off.

        option, period                  under which it loses
        kind, junction, name            who loses, and where. A bus's line is its `line` in SUMO, or else its
                                        flow
        baseline_s, delay_s             its delay before and after
        change_s, low_s, high_s, seeds  the rise, its 95% interval, and the seeds behind it
        """
        return self._table("losers.csv")

    @cached_property
    def ranges(self) -> pd.DataFrame:
        """ranges.csv: the leading option with other drivers and sensors, and on request advice too.

        option, assumption                      the option, and what was changed
        yearly_cost, yearly_benefit, low, high  as in options.csv, under that assumption
        fuel_saved_l, seeds                     likewise
        jammed                                  whether that assumption jams the network
        """
        return self._table("ranges.csv")

    @cached_property
    def totals(self) -> pd.DataFrame:
        """totals.csv: a row for each case, share, vehicle class and quantity.

        case                    one comparison. `today`, `retiming`, `signals` at share 0 (actuation),
                                `adaptive` and those that begin with `advice` are the steps that add up to the
                                options. The others hold all that equipped cars save against cars with no
                                planner: `ideal` with the scenario's drivers and roadside sensors, `realistic`
                                with measured drivers and the message alone, and `signals` with adaptive
                                control. These three get two seeds, or on a large network one seed at the
                                highest share, unless you give `seeds` or `precision_pct`
        share, vehicle_class    the share of equipped cars, and the vehicles that the row sums up
        quantity                the options are built from `dyno_fuel_l`, `dyno_co2_kg`, `grid_kwh`,
                                `person_hours` and `public_cost`. `fuel_l`, `co2_kg`, `arrb_fuel_l` and
                                `moves_energy_mj` are by the other models. `money` is what drivers pay:
                                `energy_cost` with tax, plus `time_cost` for `vehicle_hours`
        baseline, change        for a mean hour. A change is negative where less is used
        low, high               its 95% interval
        *_per_year              the same for a year
        seeds, locked_up_seeds  all seeds, and those under which the network locked up
        *_without_lockups       the hour's figures without those
        not_tried               the reason, if there is one
        """
        table = self._table("totals.csv")
        if set(zip(table["case"], table["share"], strict=True)) != {
            (outcome.case, outcome.share) for outcome in self.manifest.outcomes
        }:
            raise self._changed("totals.csv")
        return table

    @cached_property
    def ranking(self) -> pd.DataFrame:
        """ranking.csv: a row for each signal, the best first.

        rank, signal, name, x_m, y_m      the signal, and its place in the network
        vehicles_per_hour                 its traffic
        fuel_saved_l_per_hour, low, high  what its messages save, with the 95% interval
        electricity_*                     the same in kWh
        """
        return self._table("ranking.csv")

    @cached_property
    def rollout(self) -> pd.DataFrame:
        """rollout.csv: what the roadside units themselves save, and when they have paid back.

        It has the columns of totals.csv, and these:

        stage, units  which signals have a unit, and how many those are
        against       what that is compared with
        payback_*     the years until the units have paid back, with the 95% interval
        """
        return self._table("rollout.csv")

    @cached_property
    def delays(self) -> pd.DataFrame:
        """delays.csv: a row for each case, share and group of road users.

        case, share, group                   as in totals.csv, and as in a study's comparison.csv
        baseline_s, change_s, low_s, high_s  the delay before, its change, and the 95% interval of that
        """
        return self._table("delays.csv")

    @cached_property
    def runs(self) -> pd.DataFrame:
        """runs.csv: a row for each run behind the answer. An earlier assessment has no rows.

        run, label  the name of its folder, and what it simulates
        purpose     what it was first wanted for
        cpu_s       the processor time that it took
        """
        if not (path := self.folder / RUNS_FILE).exists():
            return pd.DataFrame(columns=list(RUN_COLUMNS))
        return self._stored(path.name, RUN_COLUMNS[:-1], RUN_COLUMNS[-1:])

    def _table(self, name: str) -> pd.DataFrame:
        texts, numbers = TABLES[name]
        if name in _OF_THE_DECISION and not self.manifest.decision:
            return stacked([], name)
        try:
            table = read_table(self.folder / name, (*texts, "not_tried"))
        except (OSError, ValueError):
            raise self._changed(name) from None
        if not {*texts, *numbers} <= set(table):
            raise self._changed(name)
        return table

    def _changed(self, name: str) -> InputError:
        return InputError(f"{self.folder / name} is missing or changed, {RESAVED}. {_CURE}")
