"""An assessment from start to end: the cases, more seeds if they need them, the ranking and its test."""

import math
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from cosim.assessment import cautions, ranking
from cosim.assessment.definition import (
    FIRST_OTHER_SEED,
    IDEAL,
    MAX_SEEDS,
    REALISTIC,
    SIGNALS,
    Terms,
    actuation_alone,
    study_of,
)
from cosim.assessment.demand import demand_period_s
from cosim.assessment.result import (
    ASSESSMENT_FILE,
    ASSESSMENT_FILES,
    MAP_FILE,
    ROADS_FILE,
    TABLES,
    Assessment,
    AssessmentManifest,
)
from cosim.assessment.runs import Runner, against, keys_of
from cosim.assessment.streets import Streets, read_streets
from cosim.assessment.totals import ALL, FUEL, KWH, Totals, with_payback
from cosim.errors import InputError
from cosim.files import publish, refuse_to_overwrite, write_table
from cosim.study.definition import Study
from cosim.study.energy import is_mostly_electric
from cosim.study.keys import key_of, versions
from cosim.study.plan import Plan
from cosim.study.progress import ProgressReporter
from cosim.study.result import REPORT_FILE, STUDY_FILE, Arm
from cosim.study.runner import check_workers, keeping_runs, make_executor, no_result, planned
from cosim.study.seeds import counts_to_look_at, seeds_needed
from cosim.study.store import Store, is_ours
from cosim.study.validity import merge_warnings

_CASES_PART = 0.5  # of the budget, at most, where the test of a ranking may need the rest
Cases = dict[str, list[Arm]]


@contextmanager
def run_assessment(
    common: Study,
    terms: Terms,
    adds_seeds: bool,
    out: str | Path | None,
    workers: int | None,
    address: str | None,
    reporter: ProgressReporter,
) -> Iterator[Assessment]:
    """Yields the result while its folder is still locked. `common` holds what all cases share."""
    check_workers(workers, address)
    with tempfile.TemporaryDirectory(prefix="cosim-study-") as scratch:
        plan = planned(common, Path.cwd(), Path(scratch).resolve())
        (staged,) = plan.scenarios.values()
        streets = read_streets(staged)
        name = f"{Path(staged.name).stem}-assessment-{key_of(staged.key, common.fleet)[:8]}"
        folder = Path("results", name) if out is None else Path(out).expanduser()
        _check_out(folder)
        with keeping_runs(folder, reporter) as store, make_executor(plan, workers, address, reporter) as pool:
            procedure = _Procedure(plan, terms, streets, Runner(plan, store, pool, reporter), reporter)
            manifest, tables = procedure.carry_out(adds_seeds, folder)
            if versions() != plan.versions:
                store.invalidate_new_runs()
                text = "sumo-cosim changed while the assessment ran, so figures may mix two versions."
                manifest = manifest.model_copy(update={"warnings": (text, *manifest.warnings)})
            _publish(store, manifest, tables, streets)
            yield Assessment(folder)


def _check_out(folder: Path) -> None:
    refuse_to_overwrite(folder, [STUDY_FILE])
    if not is_ours(folder):
        refuse_to_overwrite(folder, ASSESSMENT_FILES)


def _publish(
    store: Store, manifest: AssessmentManifest, tables: list[pd.DataFrame], streets: Streets
) -> None:
    draft = store.draft("assessment")
    draft.mkdir(parents=True)
    for name, table in zip(TABLES, tables, strict=True):
        figures = table.select_dtypes("float").columns.drop("share", errors="ignore")
        write_table(
            table.assign(**{column: table[column].round(6) + 0.0 for column in figures}), draft / name
        )
    np.save(draft / ROADS_FILE, streets.roads_m)
    (draft / ASSESSMENT_FILE).write_text(manifest.model_dump_json(indent=1) + "\n", encoding="utf-8")
    publish(draft, store.folder, ASSESSMENT_FILE, [REPORT_FILE, MAP_FILE])


def _in_words(seconds: float) -> str:
    if seconds < 90:
        return "a minute"
    return f"{seconds / 60:.0f} minutes" if seconds < 5400 else f"{seconds / 3600:.1f} hours"


def _stacked(tables: Sequence[pd.DataFrame], name: str) -> pd.DataFrame:
    """With no rows, it still has the columns that a reader asks for."""
    texts, numbers = TABLES[name]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=[*texts, *numbers])


def _labelled(table: pd.DataFrame, **labels: object) -> pd.DataFrame:
    return table.assign(**labels)[[*labels, *table]]


class _Procedure:
    def __init__(
        self, plan: Plan, terms: Terms, streets: Streets, runner: Runner, reporter: ProgressReporter
    ) -> None:
        self._plan, self._terms, self._runner, self._reporter = plan, terms, runner, reporter
        self._common, self._signals = plan.study, streets.signals
        (self._staged,) = plan.scenarios.values()
        self._shares = tuple(sorted(plan.study.shares))
        self._advised = tuple(share for share in self._shares if share)
        self._seeds = len(plan.study.seeds)  # of the first stage
        self._budget_s = 0.0  # what is left for more seeds
        self._looks = 1

    def carry_out(self, adds_seeds: bool, folder: Path) -> tuple[AssessmentManifest, list[pd.DataFrame]]:
        """The manifest, and the tables in the order of `TABLES`."""
        runner = self._runner
        names = (IDEAL, REALISTIC, SIGNALS) if len(self._signals) else (IDEAL, REALISTIC)
        cases = {case: self._arms(case, self._seeds) for case in names}
        self._budget_s = 60 * self._terms.budget_min if adds_seeds else 0.0
        self._announce(cases)
        cases = self._run(cases, "The cases")
        if not cases:
            raise no_result(runner.failures, folder)
        first = next(iter(cases.values()))[0]
        trips = [runner.result(pair.baseline).trips for pair in first.pairs]
        if not any(table["finished"].any() for table in trips):
            raise InputError(
                f"No trip of {self._staged.name} finished. Check its routes, and its begin and end times."
            )
        demand_s = demand_period_s(self._staged.scenario, trips)
        self._demand_h = (demand_s[1] - demand_s[0]) / 3600
        self._energy = KWH if is_mostly_electric(trips[0]) else FUEL
        self._totals = Totals(runner, self._terms, self._demand_h, self._seeds if adds_seeds else 0)
        counts = self._seed_counts(cases) if adds_seeds else dict.fromkeys(cases, self._seeds)
        cases = self._run({case: self._arms(case, counts[case]) for case in cases}, "More seeds")
        ranked_in = self._case_to_rank_in(cases)
        ranked, rollout = self._rank(ranked_in, counts[ranked_in]) if ranked_in else ([], [])

        outcomes, totals, delays, half_widths_pct = [], [], [], {}
        remarks = [(self._staged.name, text) for text in self._staged.scenario.warnings]
        for case, arms in cases.items():
            for arm in arms:
                outcome, found = cautions.examine(runner, case, arm, self._totals.locked_up(arm))
                outcomes.append(outcome)
                remarks += found
                totals.append(_labelled(self._totals.of(arm), case=case, share=arm.share))
                delays.append(_labelled(pd.DataFrame(self._totals.delays(arm)), case=case, share=arm.share))
                half_widths_pct[outcome] = self._half_width_pct(totals[-1])
        warnings = [] if len(self._signals) else [cautions.NO_SIGNALS]
        if runner.failures:
            warnings.append("Runs failed, so some figures are missing or rest on the other, easier seeds.")
        warnings += cautions.about_outcomes(outcomes)
        warnings += cautions.about_seeds(half_widths_pct, self._terms.precision_pct)
        manifest = AssessmentManifest(
            versions=self._plan.versions,
            scenario=self._staged.name,
            fleet=self._common.fleet,
            sumo_options=self._common.sumo_options,
            terms=self._terms,
            defaults=tuple(name for name in Terms.model_fields if name not in self._terms.model_fields_set),
            inputs={str(path): digest for path, digest in self._plan.inputs.items()},
            demand_s=demand_s,
            energy=self._energy,  # type: ignore[arg-type]
            first_stage=self._seeds if adds_seeds else 0,
            signals=len(self._signals),
            ranked_in=ranked_in if ranked else None,  # type: ignore[arg-type]
            looks=self._looks,
            outcomes=tuple(outcomes),
            warnings=tuple(warnings),
            remarks=tuple(merge_warnings(remarks)),
            failures=tuple(sorted(runner.failures, key=lambda failure: failure.run)),
        )
        parts = (
            totals,
            ranked or [pd.DataFrame(columns=ranking.COLUMNS)],
            rollout,
            [d for d in delays if len(d)],
        )
        return manifest, [_stacked(part, name) for part, name in zip(parts, TABLES, strict=True)]

    def _arms(self, case: str, count: int) -> list[Arm]:
        studies = [study_of(self._common, case, self._shares)]
        if case == SIGNALS:
            studies = [actuation_alone(self._common), study_of(self._common, case, self._advised)]
        return [arm for study in studies for arm in self._runner.arms(study, range(1, count + 1))]

    def _run(self, cases: Cases, purpose: str) -> Cases:
        """The cases with those arms and seeds that finished."""
        self._runner.run(keys_of(arm for arms in cases.values() for arm in arms), purpose)
        left = {
            case: [a for a in map(self._runner.finished, arms) if a.pairs] for case, arms in cases.items()
        }
        return {case: arms for case, arms in left.items() if arms}

    def _announce(self, cases: Cases) -> None:
        """Time a few of the runs, and say how long all will take."""
        runner, say = self._runner, self._reporter.say
        keys = keys_of(arm for arms in cases.values() for arm in arms)
        missing = runner.missing(keys)
        if not missing:
            say(f"The {len(keys)} runs of the cases are already stored.")
            return
        tested = len(ranking.stages(list(self._signals.index))) + 1
        later = self._seeds * (len(self._advised) + tested) if len(self._signals) and self._advised else 0
        stored = f", of which {stored} are already stored" if (stored := len({*keys} - {*missing})) else ""
        say(f"The assessment takes {len({*keys, *missing}) + later} runs{stored}.")
        ranked_like = [cases[case][-1].pairs[0].run for case in (IDEAL, REALISTIC)]
        if estimate := runner.estimate(keys, (ranked_like * later)[:later]):
            line = f"The rest will take {estimate.hedge} {_in_words(estimate.seconds)}"
            more = f", and up to {_in_words(self._budget_s)} more if it needs more seeds"
            say(f"{line}{more if self._budget_s else ''}.")

    def _energy_row(self, totals: pd.DataFrame) -> pd.Series:
        return totals.set_index(["vehicle_class", "quantity"]).loc[ALL, self._energy]

    def _half_width_pct(self, totals: pd.DataFrame) -> float:
        """Of the interval that leads the answer."""
        row = self._energy_row(totals)
        return float(100 * (row["high"] - row["change"]) / abs(row["baseline"])) if row["baseline"] else 0.0

    def _seed_counts(self, cases: Cases) -> dict[str, int]:
        """Each case gets the seeds that its widest interval needs, up to a limit that the budget sets."""
        runner, needed, seed_s = self._runner, {}, {}
        ranked_in = self._case_to_rank_in(cases)
        for case, arms in cases.items():
            widths_pct = [(len(arm.pairs), self._half_width_pct(self._totals.of(arm))) for arm in arms]
            counts = [seeds_needed(*width, self._terms.precision_pct) for width in widths_pct]
            needed[case] = max(self._seeds, *counts)
            seed_s[case] = runner.seed_duration_s(keys_of(arms))
            if case == ranked_in:  # each is run again with no signal broadcasting
                advised = [pair.run for arm in arms if arm.share for pair in arm.pairs]
                seed_s[case] += runner.seed_duration_s(advised)

        def more_s(limit: int) -> float:
            return sum((min(needed[case], limit) - self._seeds) * seed_s[case] for case in cases)

        allowed_s = self._budget_s * (_CASES_PART if ranked_in and len(self._signals) > 1 else 1)
        limit = max(count for count in range(self._seeds, MAX_SEEDS + 1) if more_s(count) <= allowed_s)
        self._budget_s -= more_s(limit)
        return {case: min(count, limit) for case, count in needed.items()}

    def _case_to_rank_in(self, cases: Cases) -> str | None:
        """The realistic one, unless its baseline is a jam, whose noise would drown what a signal saves."""
        if not (len(self._signals) and self._advised):
            return None
        if REALISTIC in cases and not (
            IDEAL in cases and cautions.is_jammed(self._runner, cases[REALISTIC][-1])
        ):
            return REALISTIC
        return IDEAL if IDEAL in cases else None

    def _rank(self, case: str, count: int) -> tuple[list[pd.DataFrame], list[pd.DataFrame]]:
        """The ranking and the parts of rollout.csv. Both are empty if the runs for the ranking failed."""
        runner, seeds = self._runner, range(1, count + 1)
        everywhere, nowhere = (
            runner.arms(study_of(self._common, case, self._advised, broadcast), seeds)
            for broadcast in (ranking.EVERY_SIGNAL, ranking.NO_SIGNAL)
        )
        bought = list(map(against, everywhere, nowhere))
        runner.run(keys_of(bought), "With no signal broadcasting")
        if not (top := runner.finished(bought[-1])).pairs:
            return [], []
        table = ranking.rank_signals(
            runner, top, self._signals, self._energy, self._demand_h, self._totals.first_stage(top)
        )
        rows = [(ranking.EVERY_SIGNAL, ranking.NO_SIGNAL, len(table), arm) for arm in bought[:-1]]
        rows += self._test(case, list(table["signal"]))
        rollout = []
        for stage, reference, units, arm in rows:
            if (arm := runner.finished(arm)).pairs:
                totals = self._totals.of(arm, self._looks if reference == ranking.WORST_QUARTER else 1)
                totals = totals.query(f"vehicle_class == {ALL!r}").drop(columns="vehicle_class")
                cost = units * self._terms.unit_cost if reference == ranking.NO_SIGNAL else math.nan
                labels = {"case": case, "share": arm.share, "stage": stage, "against": reference}
                rollout.append(_labelled(with_payback(totals, cost), **labels, units=units))
        return [table], rollout

    def _test(self, case: str, ranked: list[str]) -> list[tuple[str, str, int, Arm]]:
        """Each stage on seeds that the ranking has not seen: its name, reference, count of units and arm."""
        stages = ranking.stages(ranked)
        settings = {stage: ranking.as_setting(signals) for stage, signals in stages.items()}
        settings |= {stage: stage for stage in (ranking.EVERY_SIGNAL, ranking.NO_SIGNAL)}

        def compared(stage: str, reference: str, count: int) -> Arm:
            studies = (
                study_of(self._common, case, self._advised[-1:], settings[s]) for s in (stage, reference)
            )
            seeds = range(FIRST_OTHER_SEED, FIRST_OTHER_SEED + count)
            return against(*(self._runner.arms(study, seeds)[0] for study in studies))

        none, best, worst = ranking.NO_SIGNAL, ranking.BEST_QUARTER, ranking.WORST_QUARTER
        rows = [(stage, none, len(stages[stage]), compared(stage, none, self._seeds)) for stage in stages]
        self._runner.run(keys_of(row[-1] for row in rows), "Testing the ranking on other seeds")
        if worst in stages:
            rows.append(
                (best, worst, len(stages[best]), self._until_resolved(partial(compared, best, worst)))
            )
        return rows

    def _until_resolved(self, contrast: Callable[[int], Arm]) -> Arm:
        """The best quarter against the worst, on as many seeds as a verdict takes and the budget allows."""
        runner = self._runner
        seed_s = runner.seed_duration_s(keys_of([contrast(self._seeds)]))
        affordable = int(self._budget_s / seed_s) if seed_s else 0
        counts = counts_to_look_at(self._seeds, min(self._seeds + affordable, MAX_SEEDS))
        self._looks = len(counts)
        for count in counts:
            arm = contrast(count)
            runner.run(keys_of([arm]), f"The best quarter against the worst, on {count} seeds")
            if not (arm := runner.finished(arm)).pairs:
                break
            found = self._energy_row(self._totals.of(arm, self._looks))
            if ranking.judge(found, self._terms.precision_pct) is not ranking.Verdict.OPEN:
                break
        return arm
