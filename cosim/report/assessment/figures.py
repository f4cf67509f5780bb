"""An assessment's figures as its report needs them. A change is negative where less is used."""

import math

import pandas as pd

from cosim.assessment.definition import SIGNALS
from cosim.assessment.ranking import NO_SIGNAL, SAVINGS
from cosim.assessment.result import Assessment, Outcome
from cosim.assessment.totals import ALL, FUEL, KWH, SUMO_FUEL
from cosim.metrics.catalog import ARRB, DYNO, METRICS, MOVES, SUMO
from cosim.study.change import Change

ENERGY_NAMES = {FUEL: "fuel", SUMO_FUEL: "fuel", KWH: "electricity"}
UNITS = {FUEL: "litres", SUMO_FUEL: "litres", KWH: "kWh"}
FUEL_MODELS = {
    FUEL: METRICS[DYNO].by,
    SUMO_FUEL: METRICS[SUMO].by,
    "arrb_fuel_l": METRICS[ARRB].by,
    "moves_energy_mj": METRICS[MOVES].by,
}


class Figures:
    def __init__(self, assessment: Assessment) -> None:
        self.assessment, self.manifest = assessment, assessment.manifest
        self.terms, self.energy = self.manifest.terms, self.manifest.energy
        self.outcomes = self.manifest.outcomes
        self.tried = [outcome for outcome in self.outcomes if outcome.tried]
        self.top_share = max(outcome.share for outcome in self.outcomes)
        self._totals = assessment.totals.set_index(
            ["case", "share", "vehicle_class", "quantity"]
        ).sort_index()
        self.classes = sorted(set(assessment.totals["vehicle_class"]) - {ALL})
        self.fuel = FUEL if FUEL in set(assessment.totals["quantity"]) else SUMO_FUEL
        used = [q for q in (self.fuel, KWH) if any(self.total(one, q).baseline for one in self.outcomes)]
        self.energies = list(dict.fromkeys([self.energy, *used]))

    def total(self, outcome: Outcome, quantity: str, suffix: str = "", vehicle_class: str = ALL) -> Change:
        """`suffix` picks the columns: none for an hour, `_per_year` or `_without_lockups`."""
        key = outcome.case, outcome.share, vehicle_class, quantity
        return Change.of(self._totals.loc[key], suffix) if key in self._totals.index else Change()

    @property
    def fuel_model(self) -> str:
        """The name of the one behind the totals. With no car that burns fuel, that is SUMO's."""
        has_cars = any(self.total(one, "arrb_fuel_l").baseline > 0 for one in self.outcomes)
        return FUEL_MODELS[self.fuel if has_cars else SUMO_FUEL]

    def advice_alone(self, share: float) -> list[Outcome]:
        """The cases that leave the signals' timing as it is, the realistic one first."""
        return [one for one in reversed(self.outcomes) if one.case != SIGNALS and one.share == share]

    def new_signals(self, share: float) -> Outcome | None:
        return next((one for one in self.tried if (one.case, one.share) == (SIGNALS, share)), None)

    def stage(self, stage: str, quantity: str, against: str = NO_SIGNAL) -> pd.Series | None:
        """A row of rollout.csv, at the largest share."""
        rows = self.assessment.rollout
        wanted = {"stage": stage, "against": against, "quantity": quantity, "share": self.top_share}
        found = rows[(rows[list(wanted)] == pd.Series(wanted)).all(axis=1)] if len(rows) else rows
        return found.iloc[0] if len(found) else None

    def at_signals(self, energy: str) -> list[Change]:
        """For each row of ranking.csv, the change in an hour."""
        savings = (
            self.assessment.ranking[list(SAVINGS[KWH if energy == KWH else FUEL][1])].to_numpy(float).tolist()
        )
        return [Change(math.nan, math.nan, -saved, -high, -low) for saved, low, high in savings]
