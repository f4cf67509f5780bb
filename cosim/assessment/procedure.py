"""An assessment from start to end: screen the options, confirm those that could win, and name the losers."""

import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cosim.assessment import decision
from cosim.assessment.bench import Arms, Bench, Setup, Step, seeds_of, step_of, step_of_case
from cosim.assessment.definition import CASES, SIGNALS, Terms, case_in_words
from cosim.assessment.ledger import Ledger
from cosim.assessment.losers import bus_lines, losers
from cosim.assessment.offers import Offers
from cosim.assessment.options import ACTUATION, ADAPTIVE, ADVICE, LEAVE, RETIMING, Option, options_for
from cosim.assessment.periods import Asked, Period, read_periods
from cosim.assessment.race import Counts, Race
from cosim.assessment.ranges import ranges
from cosim.assessment.result import (
    ASSESSMENT_FILES,
    OPTION_COLUMNS,
    ROADS_FILE,
    RUNS_FILE,
    Assessment,
    AssessmentManifest,
    Outcome,
    drawn_files,
    stacked,
)
from cosim.assessment.retimed import find_plans
from cosim.assessment.rollout import Rollout, labelled
from cosim.assessment.seeding import LEAN_SEARCH_RUNS, Seeding, first, fresh
from cosim.assessment.spending import runs_table
from cosim.assessment.totals import ALL, FUEL, KWH, Totals
from cosim.files import refuse_to_overwrite, write_table
from cosim.findings import Finding, Severity, finding, merged
from cosim.metrics.results import as_data
from cosim.simulation.spec import Reach, values_of
from cosim.study.arms import keys_of
from cosim.study.budget import estimate
from cosim.study.definition import DEFAULT_SEEDS
from cosim.study.energy import is_mostly_electric
from cosim.study.engine import Engine
from cosim.study.keys import key_of
from cosim.study.movements import movement_table
from cosim.study.result import ASSESSMENT_FILE, STUDY_FILE
from cosim.study.seeds import FEWEST_SEEDS, seeds_likely_needed, seeds_needed
from cosim.study.store import is_ours
from cosim.study.validity import check_arm, is_jammed

_TODAY = step_of(LEAVE)


class Request(NamedTuple):
    """What the user asks for, besides the engine's study."""

    terms: Terms
    periods: Sequence[Asked]
    seeds: int | None
    expected_share: float
    skipped: tuple[str, ...]


def run_assessment(engine: Engine, request: Request, out: str | Path | None) -> Assessment:
    scenarios = list(engine.plan.scenarios.values())
    periods, streets = read_periods(scenarios, request.periods)
    identity = key_of(*(staged.key for staged in scenarios), values_of(engine.study, Reach.ASSESSMENT))
    default = Path("results", f"{Path(scenarios[0].name).stem}-assessment-{identity[:8]}")
    folder = default if out is None else Path(out).expanduser()
    refuse_to_overwrite(folder, [STUDY_FILE, *(() if is_ours(folder) else ASSESSMENT_FILES)])
    engine.open(folder)
    procedure = _Procedure(engine, request, periods, streets.signals)
    procedure.screen()
    procedure.confirm()
    manifest, tables = procedure.conclude()
    engine.dismiss_workers()
    with engine.store.publishing(ASSESSMENT_FILE, manifest, *drawn_files(folder)) as draft:
        for name, parts in tables.items():
            table = stacked(parts, name)
            figures = table.select_dtypes("float").columns.drop("share", errors="ignore")
            write_table(table.assign(**{one: table[one].round(6) + 0.0 for one in figures}), draft / name)
        write_table(runs_table(engine, procedure.purposes, periods), draft / RUNS_FILE)
        np.save(draft / ROADS_FILE, streets.roads_m)
    return Assessment(folder)


def _in_words(seconds: float) -> str:
    if seconds < 90:
        return "a minute"
    return f"{seconds / 60:.0f} minutes" if seconds < 5400 else f"{seconds / 3600:.1f} hours"


class _Procedure:
    def __init__(
        self, engine: Engine, request: Request, periods: list[Period], signals: pd.DataFrame
    ) -> None:
        self._engine, self._request, self._terms, self._periods = engine, request, request.terms, periods
        self._bench, self._seeding = Bench(engine, periods), Seeding(request.seeds, request.terms)
        self._totals, self._ledger = (
            Totals(engine, self._terms, periods),
            Ledger(self._terms, request.expected_share),
        )
        self.purposes = self._bench.purposes
        self._shares, self._signals = sorted(engine.study.shares), signals
        self._options = options_for(self._shares, request.expected_share)
        self._screened: dict[Step, Arms] = {}
        self._confirmed: dict[Step, Arms] = {}

    def screen(self) -> None:
        """Today's traffic, and then every option on the first seeds."""
        bench, seeding = self._bench, self._seeding
        if any(period.asked.plan for period in self._periods):
            bench.arms(step_of(Option(RETIMING)), first(1))  # a wrong file is refused before anything runs
        self._observe(self._screen([_TODAY], "Today's traffic"))
        self._offers = offers = Offers(bench, dict(self._signals["name"]), self._request.skipped)
        searches = sum(not period.asked.plan for period in self._periods) * (RETIMING not in offers.obstacles)
        steps = [step for step in self._steps() if step.setup.control != RETIMING]
        self._announce(steps, searches)
        self._screen(steps, "Screening the options")
        for control in (ACTUATION, ADAPTIVE):
            if (arms := self._screened.get(step_of(Option(control)))) and arms[0].pairs:
                offers.read_control(control, arms)
        plain_s = bench.seed_s([self._screened[_TODAY]]) * searches / len(self._periods)
        seed_s = bench.seed_s(self._screened.values())
        rest_s = seeding.plan(seed_s, plain_s) - seed_s * len(seeds_of(self._screened[_TODAY]))
        if seeding.is_thorough and not seeding.is_fixed:
            self._say_time(
                f"There is time to screen on {seeding.screening} seeds. The rest will take about", rest_s
            )
        if RETIMING not in offers.obstacles:
            if not find_plans(self._engine, self._periods, seeding.search_effort):
                offers.obstacles[RETIMING] = "the search for a better timing failed"
            elif not offers.has_new_plan:
                offers.notes[RETIMING] = "no timing was found that clearly beats today's"
                self._options = [one for one in self._options if one.control != RETIMING or not one.share]
            elif searches and not seeding.is_thorough:
                offers.add_note(RETIMING, "the search for a timing was a short one, to save time")
        wanted = dict.fromkeys([_TODAY, *self._steps()], first(seeding.screening))
        if searches and offers.has_new_plan and not seeding.is_fixed and not offers.obstacles.get(RETIMING):
            wanted[step_of(Option(RETIMING))] = first(DEFAULT_SEEDS)  # its check has run them
        wanted |= dict.fromkeys(self._cases(), first(seeding.for_the_cases))
        self._screened |= bench.run(wanted, "The remaining options and cases")
        if seeding.is_whole and seeding.is_thorough and not seeding.is_fixed:
            self._totals.first_stage = self._ledger.first_stage = seeding.screening
            self._add_seeds()
        for option in self._options:
            if option != LEAVE and not offers.obstacle(option):
                self._enter(option, self._screened[step_of(option)])

    def _steps(self) -> list[Step]:
        return [step_of(one) for one in self._options if one != LEAVE and not self._offers.obstacle(one)]

    def _cases(self) -> Iterator[Step]:
        """Advice with and without sensors and measured drivers. A lean assessment has them at one share."""
        shares, skipped = (
            self._shares if self._seeding.is_thorough else self._shares[-1:],
            self._request.skipped,
        )
        if ADVICE not in skipped:
            yield from (step_of_case(case, share) for case in CASES for share in shares)
            if ADAPTIVE not in skipped and len(self._signals):
                yield from (step_of_case(SIGNALS, share) for share in shares if share)

    def _screen(self, steps: Iterable[Step], purpose: str) -> dict[Step, Arms]:
        done = self._bench.run(dict.fromkeys(steps, first(self._seeding.screening)), purpose)
        self._screened |= done
        return done

    def _observe(self, done: dict[Step, Arms]) -> None:
        """The hours of demand, the verdict of the counts, the junctions' names, and the cars' energy."""
        if not done[_TODAY][0].pairs:
            raise self._engine.no_result()
        for period, arm in zip(self._periods, done[_TODAY], strict=True):
            period.observe(runs := [self._engine.result(pair.run) for pair in arm.pairs])
            if any(count.name for count in period.counts.rows) and len(runs[0].movements):
                names = movement_table(runs[:1], period.counts.rows).groupby("signal")["name"].first()
                self._signals["name"] = names.reindex(self._signals.index).fillna(self._signals["name"])
        self._energy = KWH if is_mostly_electric(runs[0].trips) else FUEL

    def _announce(self, steps: Sequence[Step], searches: int) -> None:
        """Time a few of the runs, and say how long all will take."""
        seeding = self._seeding
        keys = keys_of(arm for step in steps for arm in self._bench.arms(step, first(seeding.screening)))
        if self._engine.missing(keys):
            plain = keys_of(self._screened[_TODAY])[:1] * LEAN_SEARCH_RUNS * searches
            if rest := estimate(self._engine, keys, plain + keys):
                self._say_time(f"The rest will take {rest.hedge}", rest.seconds)

    def _say_time(self, opening: str, seconds: float) -> None:
        budget_s = self._seeding.budget_s
        more = f", and up to {_in_words(budget_s)} more if it needs more seeds" if budget_s else ""
        self._engine.reporter.say(f"{opening} {_in_words(seconds)}{more}.")

    def _half_width_pct(self, totals: pd.DataFrame) -> float:
        """Of the interval of the energy."""
        row = totals.set_index(["vehicle_class", "quantity"]).loc[ALL, self._energy]
        return float(100 * (row["high"] - row["change"]) / abs(row["baseline"])) if row["baseline"] else 0.0

    def _add_seeds(self) -> None:
        """Each comparison gets the seeds that its interval needs."""
        needed, seed_s, count = {}, {}, self._seeding.screening
        for step, arms in self._screened.items():
            if len(arms[0].pairs) >= count:
                needed[step] = seeds_needed(
                    count, self._half_width_pct(self._totals.of(arms)), self._terms.precision_pct
                )
                seed_s[step] = self._bench.seed_s([arms])
        counts = self._seeding.more(needed, seed_s)
        self._screened |= self._bench.run(
            {step: first(count) for step, count in counts.items()}, "More seeds"
        )

    def _enter(self, option: Option, arms: Arms) -> None:
        if arms[0].pairs:
            in_doubt = any(check_arm(self._engine.paired(arm))[0].arm.doubts for arm in arms)
            self._ledger.enter(option, self._offers.bill(option), self._totals.saved(arms), in_doubt)

    def confirm(self) -> None:
        def seed_s(parts: Iterable[Option]) -> float:
            return self._bench.seed_s(self._screened[step_of(part)] for part in parts)

        def measure(counts: Counts) -> None:
            purpose = f"On {max(counts.values())} fresh seeds, {'; '.join(part.name for part in counts)}"
            done = self._bench.run({step_of(part): fresh(count) for part, count in counts.items()}, purpose)
            self._confirmed |= {step: arms for step, arms in done.items() if arms[0].pairs}
            for part in counts:
                self._enter(part, done[step_of(part)])

        def width(part: Option) -> float:
            if not ((arms := self._confirmed.get(step := step_of(part))) and self._is_meant_precise(step)):
                return 0.0
            totals = self._totals.of(arms, self._divisor(step, arms))
            return self._half_width_pct(totals) / self._terms.precision_pct

        Race(self._ledger, self._seeding, measure, seed_s).settle(width)

    def _is_meant_precise(self, step: Step) -> bool:
        """By default, that is only what the winner saves."""
        if self._seeding.is_whole:
            return step in self._confirmed or self._seeding.is_thorough
        return step in map(step_of, decision.choose(self._ledger).parts)

    def _divisor(self, step: Step, arms: Arms) -> float:
        parts = (part for part in self._ledger.looks if step_of(part) == step)
        return max((self._ledger.divisor(part, seeds_of(arms)) for part in parts), default=1.0)

    def conclude(self) -> tuple[AssessmentManifest, dict[str, list[pd.DataFrame]]]:
        """The manifest, and the parts of each table."""
        engine, ledger, seeding = self._engine, self._ledger, self._seeding
        decided = decision.decide(ledger)
        advised = [one for one in self._options if one.share and not one.control and one in ledger.tried]
        focus = [one for one in ledger.tried if one.name == decided.option]
        varied = dict.fromkeys([*focus, *(advised[-1:] if seeding.is_whole else ())])
        other_cases = list(ranges(self._bench, self._totals, ledger, list(varied), first(seeding.screening)))
        rollout = None
        if screened := [self._screened[step_of(one)] for one in advised]:
            rollout = Rollout(self._bench, self._totals, self._terms, self._signals, self._energy, screened)
            rollout.test(seeding, decided.answer == "buy" and focus[0] in advised)
        tables = {
            "options.csv": [pd.DataFrame(list(self._option_rows(decided)), columns=list(OPTION_COLUMNS))],
            "savings.csv": [ledger.by_seed([period.name for period in self._periods])],
            "losers.csv": [pd.DataFrame(list(self._losers()))],
            "ranges.csv": [pd.DataFrame(other_cases)],
            "ranking.csv": [rollout.ranking] if rollout else [],
            "rollout.csv": rollout.tables() if rollout else [],
        }
        outcomes, found = self._examine(tables)
        manifest = AssessmentManifest(
            versions=engine.plan.versions,
            scenario=self._periods[0].staged.name,
            planner=engine.plan.arms[0].planner,
            fleet=engine.study.fleet,
            sumo_options=engine.study.sumo_options,
            options=as_data(values_of(engine.study, Reach.ASSESSMENT) | {"drivers": engine.study.drivers}),
            terms=self._terms,
            defaults=tuple(name for name in Terms.model_fields if name not in self._terms.model_fields_set),
            inputs={str(path): digest for path, digest in engine.plan.inputs.items()},
            demand_s=(self._periods[0].demand.spans_s[0][0], self._periods[0].demand.spans_s[-1][1]),
            periods=tuple(one.record.model_copy(update={"retiming": one.retiming}) for one in self._periods),
            energy=self._energy,  # type: ignore[arg-type]
            first_stage=0 if seeding.is_fixed else seeding.screening,
            screening_seeds=seeding.screening,
            signals=len(self._signals),
            shares=tuple(self._shares),
            expected_share=ledger.expected_share,
            skipped=self._request.skipped,
            decision=decided,
            decision_looks=max((len(one.counts) for one in ledger.looks.values()), default=1),
            ranked_in=ADVICE if rollout else None,
            ranking_tested=bool(rollout and rollout.is_tested),
            looks=rollout.looks if rollout else 1,
            outcomes=tuple(outcomes),
            warnings=tuple(merged(one for one in found if one.severity != Severity.REMARK)),
            remarks=tuple(merged(one for one in found if one.severity == Severity.REMARK)),
            findings=tuple(found),
            failures=engine.failures,
        )
        return manifest, tables

    def _option_rows(self, decided: decision.Decision) -> Iterator[dict[str, Any]]:
        ledger = self._ledger
        recommended = {"buy": decided.option, "nothing": LEAVE.name}.get(decided.answer)
        for option in self._options:
            tried = option == LEAVE or option in ledger.tried
            note = self._offers.note(option) if tried else self._offers.obstacle(option) or "its runs failed"
            yield (ledger.row(option) if tried else {}) | {
                "option": option.name,
                "tried": tried,
                "recommended": option.name == recommended,
                "control": option.control,
                "share": option.share,
                "confirmed": tried and ledger.is_confirmed(option),
                "in_doubt": tried and not ledger.doubted.isdisjoint(option.parts),
                "note": note,
            }

    def _losers(self) -> Iterator[dict[str, Any]]:
        """New signals are held against today's traffic, with or without advice, on all their seeds."""
        lines = [bus_lines(period.staged.scenario) for period in self._periods]
        for option in (one for one in self._options if one in self._ledger.tried):
            step = step_of(option)._replace(reference=Setup()) if option.control else step_of(option)
            seeds = sorted(set.intersection(*(set(self._ledger.saved[part]) for part in option.parts)))
            for period, arm, line_of in zip(self._periods, self._bench.arms(step, seeds), lines, strict=True):
                for row in losers(arm, self._engine.result, period.counts.rows, line_of):
                    yield {"option": option.name, "period": period.name, **row, "seeds": len(seeds)}

    def _examine(self, tables: dict[str, list[pd.DataFrame]]) -> tuple[list[Outcome], list[Finding]]:
        """Each comparison with its doubts. Its totals and delays go into the tables."""
        engine, done = self._engine, self._screened | self._confirmed
        checked, found = engine.examine([arm for arms in done.values() for arm in arms])
        # The totals have their own interval, and so their own count of the seeds that it needs.
        told = {"few_seeds", *(() if self._seeding.screening == 1 else ("one_seed",))}
        found = [one for one in found if one.code not in told]
        found = found if len(self._signals) else [finding("no_signals"), *found]
        if engine.failures and not any(arms[0].seeds_lost for arms in done.values()):
            found.append(finding("ranking_lost"))
        for period in self._periods:
            found += [one.about(period.name if len(self._periods) > 1 else "") for one in period.findings]
        outcomes, examined, tables["totals.csv"], tables["delays.csv"] = [], iter(checked), [], []
        for step, arms in ((step, arms) for step, arms in done.items() if arms[0].pairs):
            runs, seeds = [next(examined) for _ in arms], np.array(seeds_of(arms))
            outcome = Outcome(
                case=step.case,
                share=step.setup.share,
                pairs=tuple(pair for arm in arms for pair in arm.pairs),
                locked_up=tuple(seeds[self._totals.locked_up(arms)].tolist()),
                jammed=any(map(is_jammed, runs)),
                doubts=tuple(dict.fromkeys(doubt for one in runs for doubt in one.arm.doubts)),
                tried=any(one.arm.signals_tried for one in runs),
                obstacle=self._offers.obstacles.get(step.setup.control, ""),
            )
            labels: dict[str, Any] = {"case": outcome.case, "share": outcome.share}
            totals = labelled(self._totals.of(arms, self._divisor(step, arms)), **labels)
            tables["totals.csv"].append(
                totals if outcome.tried else totals.assign(not_tried=outcome.obstacle)
            )
            tables["delays.csv"].append(
                labelled(pd.DataFrame(self._totals.delays(arms, self._divisor(step, arms))), **labels)
            )
            outcomes.append(outcome)
            found += self._about(step, outcome, totals)
        return outcomes, found

    def _about(self, step: Step, outcome: Outcome, totals: pd.DataFrame) -> Iterator[Finding]:
        if outcome.jammed and outcome.case in (_TODAY.case, *CASES):
            yield finding("jammed_baseline", case_in_words(outcome.case))
        seeds, half_pct, wanted_pct = outcome.seeds, self._half_width_pct(totals), self._terms.precision_pct
        is_judged = (
            self._is_meant_precise(step)
            and outcome.case != _TODAY.case
            and math.isfinite(half_pct)
            and seeds > 1
        )
        if is_judged and (seeds < FEWEST_SEEDS or half_pct > wanted_pct):
            needed = max(seeds + 1, seeds_likely_needed(seeds, half_pct, wanted_pct))
            yield finding("imprecise", step.label, needed=needed, wanted_pct=wanted_pct)
