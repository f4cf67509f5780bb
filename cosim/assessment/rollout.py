"""The ranking of the signals, and its test: roadside units at some of them, on seeds that it has not seen."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from cosim.assessment import ranking
from cosim.assessment.bench import Arms, Bench, Step, step_of
from cosim.assessment.definition import Terms
from cosim.assessment.options import ADVICE, Option, unit_cost
from cosim.assessment.ranking import BEST_QUARTER, EVERY_SIGNAL, NO_SIGNAL, WORST_QUARTER
from cosim.assessment.seeding import Seeding, fresh
from cosim.assessment.totals import ALL, Totals, with_payback


class _Stage(NamedTuple):
    name: str
    against: str
    units: int
    arms: Arms
    looks: int = 1


class Rollout:
    """`screened` has the arms of advice at each share, the largest last."""

    def __init__(
        self,
        bench: Bench,
        totals: Totals,
        terms: Terms,
        signals: pd.DataFrame,
        energy: str,
        screened: Sequence[Arms],
    ) -> None:
        self._bench, self._totals, self._terms, self._energy = bench, totals, terms, energy
        periods, demand_h = (
            list(map(bench.engine.paired, screened[-1])),
            [p.demand.hours for p in bench.periods],
        )
        self.ranking = ranking.rank_signals(periods, demand_h, totals, signals, energy)
        self._stages = [_Stage(EVERY_SIGNAL, NO_SIGNAL, len(signals), arms) for arms in screened]
        self.is_tested, self.looks = False, 1

    def test(self, seeding: Seeding, is_bought: bool) -> None:
        """If it matters, and there is time for it. `is_bought` is of advice at today's signals, as ranked."""
        bench, top = self._bench, self._stages[-1].arms
        stages = ranking.stages(list(self.ranking["signal"]))
        seed_s = bench.seed_s([top])  # of two setups
        if not seeding.tests_ranking(seed_s * seeding.fresh * (len(stages) + 1) / 2, is_bought):
            return
        every = step_of(Option("", top[0].share))
        setups = {
            name: every.setup._replace(broadcast=ranking.as_setting(ids)) for name, ids in stages.items()
        }
        setups[EVERY_SIGNAL] = every.setup
        steps = {name: every._replace(setup=setup) for name, setup in setups.items()}
        done = bench.run(
            dict.fromkeys(steps.values(), fresh(seeding.fresh)), "Testing the ranking on other seeds"
        )
        self._stages[-1:] = [_Stage(name, NO_SIGNAL, len(stages[name]), done[steps[name]]) for name in stages]
        self.is_tested = True
        if WORST_QUARTER in stages:
            contrast = Step(every.case, setups[BEST_QUARTER], setups[WORST_QUARTER])
            arms = self._until_resolved(contrast, seeding.counts(seed_s), seeding.asks_for_more)
            self._stages.append(
                _Stage(BEST_QUARTER, WORST_QUARTER, len(stages[BEST_QUARTER]), arms, self.looks)
            )

    def _until_resolved(self, contrast: Step, counts: list[int], persists: bool) -> Arms:
        """On as many seeds as a verdict takes and the budget allows, or until none is in sight."""
        self.looks, precision_pct = len(counts), self._terms.precision_pct
        for count in counts:
            purpose = f"The best quarter against the worst, on {count} seeds"
            if not (arms := self._bench.run({contrast: fresh(count)}, purpose)[contrast])[0].pairs:
                break
            found = (
                self._totals.of(arms, self.looks)
                .set_index(["vehicle_class", "quantity"])
                .loc[ALL, self._energy]
            )
            is_open = ranking.judge(found, precision_pct) is ranking.Verdict.OPEN
            if not (is_open and (persists or ranking.could_be_judged(found, precision_pct, counts[-1]))):
                break
        return arms

    def tables(self) -> list[pd.DataFrame]:
        """The parts of rollout.csv."""
        unit, parts = unit_cost(ADVICE, self._terms), []
        for name, against, units, arms, looks in self._stages:
            if arms[0].pairs:
                rows = (
                    self._totals.of(arms, looks)
                    .query(f"vehicle_class == {ALL!r}")
                    .drop(columns="vehicle_class")
                )
                rows = with_payback(
                    rows, units * unit.build if against == NO_SIGNAL else math.nan, units * unit.upkeep
                )
                parts.append(
                    labelled(rows, case=ADVICE, share=arms[0].share, stage=name, against=against, units=units)
                )
        return parts


def labelled(table: pd.DataFrame, **labels: object) -> pd.DataFrame:
    return table.assign(**labels)[[*labels, *table]]
