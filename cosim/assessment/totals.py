"""From the trips of paired runs to totals per hour and per year, by vehicle class, and to who waits."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from cosim.assessment.definition import Terms
from cosim.metrics.catalog import ARRB, DYNO, ELECTRICITY, MOVES, SUMO, TIME
from cosim.metrics.results import ROAD_USERS
from cosim.study.arms import Arm
from cosim.study.change import INTERVAL, paired_difference
from cosim.study.engine import Engine
from cosim.study.lockups import locked_up
from cosim.study.road_users import ELSEWHERE

SUMO_FUEL = "fuel_l"  # it led the assessments of earlier releases
FUEL, KWH, HOURS, ALL = "dyno_fuel_l", "electricity_kwh", "vehicle_hours", "all"
ENERGY_COST, TIME_COST, MONEY = "energy_cost", "time_cost", "money"
# Each quantity with its column of trips.csv, and how many of that column's units make one of its own.
_SOURCES = {
    FUEL: (DYNO, 1e3),
    SUMO_FUEL: (SUMO, 1e3),
    KWH: (ELECTRICITY, 1e3),
    "co2_kg": ("co2_g", 1e3),
    HOURS: (TIME, 3600.0),
    "arrb_fuel_l": (ARRB, 1e3),
    "moves_energy_mj": (MOVES, 1e3),
}
QUANTITIES = ("vehicles", *_SOURCES, ENERGY_COST, TIME_COST, MONEY)
AWAY = "away from signals"  # the row of delays.csv to which advice moves some of the roads' delay


def _per_vehicle(trips: pd.DataFrame) -> pd.DataFrame:
    """By class, its number of vehicles and their means. An unfinished trip has the others' mean energy."""
    figures = pd.DataFrame({name: trips[column] / per for name, (column, per) in _SOURCES.items()})
    figures[FUEL] = figures[FUEL].fillna(figures[SUMO_FUEL])  # of what is no passenger car
    for name in ("arrb_fuel_l", "moves_energy_mj"):  # empty for a vehicle that these models do not describe
        figures[name] = figures[name].where(figures[name].notna() | trips[SUMO].isna(), 0.0)
    figures.loc[~trips["finished"].astype(bool), figures.columns.drop(HOURS)] = np.nan
    classes = figures.astype(float).groupby(trips["vehicle_class"])
    return classes.mean().assign(vehicles=classes.size())


class Totals:
    """`first_stage` is the count of seeds whose spread decided how many were run, or 0."""

    def __init__(self, engine: Engine, terms: Terms, demand_h: float, first_stage: int) -> None:
        self._engine, self._terms, self._demand_h, self._first_stage = engine, terms, demand_h, first_stage
        self._classes = lru_cache(4096)(lambda key: _per_vehicle(engine.result(key).trips))

    def first_stage(self, arm: Arm) -> int:
        return sum(pair.seed <= self._first_stage for pair in arm.pairs)

    def _of_pair(self, baseline: str, run: str, classes: list[str]) -> np.ndarray:
        """Axes: without and with, class, quantity.

        Both runs count the baseline's vehicles, so one that is dropped or never arrives is no saving.
        """
        before, after = (self._classes(key).reindex(classes) for key in (baseline, run))
        vehicles, terms = before["vehicles"].fillna(0.0) / self._demand_h, self._terms
        sides = []
        for means in (before.fillna(after), after.fillna(before)):
            totals = means.fillna(0.0).mul(vehicles, axis=0).assign(vehicles=vehicles)
            totals[ENERGY_COST] = terms.fuel_price * totals[FUEL] + terms.electricity_price * totals[KWH]
            totals[TIME_COST] = terms.time_price * totals[HOURS]
            totals[MONEY] = totals[ENERGY_COST] + totals[TIME_COST]
            by_class = totals[list(QUANTITIES)].to_numpy()
            sides.append(np.vstack([by_class.sum(axis=0), by_class]))
        return np.array(sides)

    def of(self, arm: Arm, looks: int = 1) -> pd.DataFrame:
        """A row for each class and quantity. The class `all` is the sum of the others.

        What was not tried has a baseline and no change.
        """
        classes = sorted({name for pair in arm.pairs for name in self._classes(pair.baseline).index})
        sides = np.array([self._of_pair(pair.baseline, pair.run, classes) for pair in arm.pairs])
        before, after = sides.reshape(len(arm.pairs), 2, -1).swapaxes(0, 1)
        if (runs := self._engine.paired(arm)).drove_no_signal:
            after = after * np.nan
        rows = pd.MultiIndex.from_product([[ALL, *classes], QUANTITIES], names=["vehicle_class", "quantity"])
        table = pd.DataFrame(paired_difference(before, after, self.first_stage(arm), looks).columns(), rows)
        for name in list(table):
            table[f"{name}_per_year"] = table[name] * self._terms.hours_per_year
        flowing = ~np.array(locked_up(runs.baseline, runs.value))
        table["seeds"], table["locked_up_seeds"] = len(flowing), int((~flowing).sum())
        without = table[["baseline", *INTERVAL]] * (1.0 if flowing.all() else np.nan)
        if flowing.any() and not flowing.all():
            without = pd.DataFrame(
                paired_difference(before[flowing], after[flowing], 0, looks).columns(), rows
            )
        return table.join(without.add_suffix("_without_lockups")).reset_index()

    def delays(self, arm: Arm) -> Iterator[dict[str, Any]]:
        """For each group of road users that is there under every seed, its delay in seconds."""
        runs = self._engine.paired(arm).with_road_users()
        groups = {("equipped", "delay_s"): "equipped cars", ("unequipped", "delay_s"): "other vehicles"}
        groups |= {key: ROAD_USERS[key] for key in ROAD_USERS if key[0].endswith("_roads")}
        groups[ELSEWHERE, "delay_s"] = AWAY
        for (group, metric), name in (groups | ROAD_USERS).items():
            sides = [[run[group][metric] for run in side] for side in (runs.baseline, runs.value)]
            if None not in sides[0] + sides[1] and not runs.drove_no_signal:
                figures = paired_difference(sides[0], sides[1], self.first_stage(arm)).columns("_s")
                yield {"group": name} | {key: float(value) for key, value in figures.items()}


def with_payback(rows: pd.DataFrame, cost: float) -> pd.DataFrame:
    """The years until a saving of money has paid `cost`, without interest or upkeep. inf if it never does."""
    years = {}
    for name, column in zip(("payback_years", "payback_low", "payback_high"), INTERVAL, strict=True):
        saved = -rows[f"{column}_per_year"]
        known = saved.notna() & rows["quantity"].isin((ENERGY_COST, MONEY))
        years[name] = (cost / saved).where(saved > 0, np.inf).where(known)
    return rows.assign(**years)
