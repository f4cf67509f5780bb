"""From the trips of paired runs to totals per hour and per year, by vehicle class, and to who waits."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cosim.assessment.definition import Terms
from cosim.bridge.twins import BUS_CLASSES
from cosim.metrics.catalog import ARRB, DYNO, ELECTRICITY, MOVES, SUMO, TIME
from cosim.metrics.results import ROAD_USERS
from cosim.study.arms import Arm
from cosim.study.change import INTERVAL, Change, paired_difference
from cosim.study.engine import Engine
from cosim.study.lockups import locked_up
from cosim.study.road_users import ELSEWHERE
from planners.kernels.arrays import Bools, Floats

if TYPE_CHECKING:
    from cosim.assessment.periods import Period

SUMO_FUEL = "fuel_l"  # it led the assessments of earlier releases
FUEL, KWH, HOURS, ALL = "dyno_fuel_l", "electricity_kwh", "vehicle_hours", "all"
CO2, GRID_KWH, PERSON_HOURS = "dyno_co2_kg", "grid_kwh", "person_hours"
ENERGY_COST, TIME_COST, MONEY, PUBLIC_COST = "energy_cost", "time_cost", "money", "public_cost"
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
QUANTITIES = ("vehicles", *_SOURCES, ENERGY_COST, TIME_COST, MONEY, CO2, GRID_KWH, PERSON_HOURS, PUBLIC_COST)
_SAVED = [QUANTITIES.index(name) for name in (FUEL, GRID_KWH, PERSON_HOURS, CO2, HOURS)]  # the ledger's
CO2_KG_PER_L = 2.33  # of petrol, which the dynamometer model's car burns
AWAY = "away from signals"  # the row of delays.csv to which advice moves some of the roads' delay
_ON_FOOT = "pedestrian"  # a class whose only figures are those of its wait at crossings

Classes = dict[str, tuple[int, Floats]]  # their number, and their means of `QUANTITIES`


def _per_vehicle(trips: pd.DataFrame, terms: Terms) -> Classes:
    """An unfinished trip has the others' mean energy."""
    each = {name: trips[column].to_numpy(float) / per for name, (column, per) in _SOURCES.items()}
    kinds, by_dyno = trips["vehicle_class"].to_numpy(str), ~np.isnan(each[FUEL])
    each[CO2] = np.where(by_dyno, CO2_KG_PER_L * each[FUEL], each["co2_kg"])
    each[FUEL] = np.where(by_dyno, each[FUEL], each[SUMO_FUEL])  # of what is no passenger car
    for name in ("arrb_fuel_l", "moves_energy_mj"):  # empty for a vehicle that these models do not describe
        each[name] = np.where(np.isnan(each[name]) & ~np.isnan(each[SUMO_FUEL]), 0.0, each[name])
    figures = pd.DataFrame(each)
    figures.loc[~trips["finished"].to_numpy(bool), figures.columns.drop(HOURS)] = np.nan
    classes = figures.groupby(kinds)
    means = classes.mean().assign(vehicles=1.0)
    people = dict.fromkeys(BUS_CLASSES, terms.bus_occupancy) | {"bicycle": 1.0}
    means[PERSON_HOURS] = means[HOURS] * [people.get(kind, terms.car_occupancy) for kind in means.index]
    rows = means.reindex(columns=QUANTITIES).to_numpy()
    return {str(kind): (n, row) for (kind, n), row in zip(classes.size().items(), rows, strict=True)}


def _priced(totals: Floats, terms: Terms) -> Floats:
    """With the quantities that follow from the others. The last axis is `QUANTITIES`."""
    of = dict(zip(QUANTITIES, np.moveaxis(totals, -1, 0), strict=True))
    of[GRID_KWH] = of[KWH] / (1 - terms.charging_loss_pct / 100)
    electricity = terms.electricity_price * of[GRID_KWH]
    of[ENERGY_COST], of[TIME_COST] = terms.litre_price * of[FUEL] + electricity, terms.time_price * of[HOURS]
    of[MONEY] = of[ENERGY_COST] + of[TIME_COST]
    of[PUBLIC_COST] = (
        terms.untaxed_litre_price * of[FUEL] + electricity + terms.person_hour_price * of[PERSON_HOURS]
    )
    return np.stack(list(of.values()), axis=-1)


class Totals:
    """Each method takes an arm for each period, all on the same seeds. An hour is the year's mean one."""

    def __init__(self, engine: Engine, terms: Terms, periods: Sequence["Period"]) -> None:
        self._engine, self._terms, self._periods = engine, terms, periods
        self._classes = lru_cache(16384)(self._read)
        self.hours = np.array([period.asked.hours for period in periods])
        self.first_stage = 0  # the count of seeds whose spread decided how many were run

    def _read(self, period: int, key: str) -> Classes:
        run = self._engine.result(key)
        classes = _per_vehicle(run.trips[self._periods[period].demand.counts(run.trips)], self._terms)
        if walks := run.crossings["pedestrians"].sum():
            wait_h = (run.crossings["pedestrians"] * run.crossings["wait_s"]).sum() / walks / 3600
            classes[_ON_FOOT] = walks, wait_h * (np.array(QUANTITIES) == PERSON_HOURS)
        return classes

    def _hourly(self, arms: Sequence[Arm]) -> tuple[list[str], Floats]:
        """The classes, and their totals. Axes: without and with, seed, period, class, quantity.

        Both runs count the baseline's vehicles, so one that is dropped or never arrives is no saving.
        """
        pairs = [
            (seed, period, pair) for period, arm in enumerate(arms) for seed, pair in enumerate(arm.pairs)
        ]
        classes = sorted({name for _, period, pair in pairs for name in self._classes(period, pair.baseline)})
        totals = np.zeros((2, len(arms[0].pairs), len(arms), len(classes), len(QUANTITIES)))
        for seed, period, pair in pairs:
            for name, (count, before) in self._classes(period, pair.baseline).items():
                _, after = self._classes(period, pair.run).get(name, (0, before))
                means = np.where(np.isnan([before, after]), [after, before], [before, after])
                per_hour = count / self._periods[period].demand.hours
                totals[:, seed, period, classes.index(name)] = per_hour * np.nan_to_num(means)
        return classes, _priced(totals, self._terms)

    def saved(self, arms: Sequence[Arm]) -> dict[int, Floats]:
        """By seed, what a year saves, as a ledger takes it."""
        before, after = self._hourly(arms)[1].sum(axis=3)[..., _SAVED]
        return dict(
            zip((pair.seed for pair in arms[0].pairs), (before - after) * self.hours[:, None], strict=True)
        )

    def change(self, arms: Sequence[Arm], before: Floats, after: Floats, looks: float = 1) -> Change:
        """The first axis is the arms' seeds."""
        seeds = [pair.seed for pair in arms[0].pairs]
        return paired_difference(before, after, sum(seed <= self.first_stage for seed in seeds), looks)

    def locked_up(self, arms: Sequence[Arm]) -> Bools:
        """By seed, in any period."""
        return np.any(
            [locked_up(runs.baseline, runs.value) for runs in map(self._engine.paired, arms)], axis=0
        )

    def of(self, arms: Sequence[Arm], looks: float = 1) -> pd.DataFrame:
        """A row for each class and quantity. The class `all` is the sum of the others.

        What was not tried has a baseline and no change.
        """
        classes, hourly = self._hourly(arms)
        hourly = np.average(hourly, axis=2, weights=self.hours)
        hourly = np.concatenate([hourly.sum(axis=2, keepdims=True), hourly], axis=2)
        before, after = hourly.reshape(2, len(arms[0].pairs), -1)
        if all(self._engine.paired(arm).drove_no_signal for arm in arms):
            after = after * np.nan
        rows = pd.MultiIndex.from_product([[ALL, *classes], QUANTITIES], names=["vehicle_class", "quantity"])
        table = pd.DataFrame(self.change(arms, before, after, looks).columns(), rows)
        for name in list(table):
            table[f"{name}_per_year"] = table[name] * self.hours.sum()
        flowing = ~self.locked_up(arms)
        table["seeds"], table["locked_up_seeds"] = len(flowing), int((~flowing).sum())
        without = table[["baseline", *INTERVAL]] * (1.0 if flowing.all() else np.nan)
        if flowing.any() and not flowing.all():
            without = pd.DataFrame(
                paired_difference(before[flowing], after[flowing], 0, looks).columns(), rows
            )
        return table.join(without.add_suffix("_without_lockups")).reset_index()

    def delays(self, arms: Sequence[Arm], looks: float = 1) -> Iterator[dict[str, Any]]:
        """For each group of road users that is there under every seed, its delay in seconds."""
        periods = [self._engine.paired(arm).with_road_users() for arm in arms]
        groups = {("equipped", "delay_s"): "equipped cars", ("unequipped", "delay_s"): "other vehicles"}
        groups |= {key: ROAD_USERS[key] for key in ROAD_USERS if key[0].endswith("_roads")}
        groups[ELSEWHERE, "delay_s"] = AWAY
        sides = [(runs.baseline, runs.value) for runs in periods]
        for (group, metric), name in (groups | ROAD_USERS).items():
            delays_s = np.array(
                [[[run[group][metric] for run in side] for side in both] for both in sides], float
            )
            there = np.isfinite(delays_s).all(axis=(1, 2))
            if there.any() and not all(runs.drove_no_signal for runs in periods):
                before, after = np.average(delays_s[there], axis=0, weights=self.hours[there])
                figures = self.change(arms, before, after, looks).columns("_s")
                yield {"group": name} | {key: float(value) for key, value in figures.items()}


def with_payback(rows: pd.DataFrame, cost: float, upkeep: float = 0.0) -> pd.DataFrame:
    """The years until a saving of money has paid `cost`, without interest. inf if it never does.

    The upkeep comes off the public's saving. The drivers' own is shown whole.
    """
    years = {}
    for name, column in zip(("payback_years", "payback_low", "payback_high"), INTERVAL, strict=True):
        saved = -rows[f"{column}_per_year"] - np.where(rows["quantity"] == PUBLIC_COST, upkeep, 0.0)
        known = saved.notna() & rows["quantity"].isin((ENERGY_COST, MONEY, PUBLIC_COST))
        years[name] = (cost / saved).where(saved > 0, np.inf).where(known)
    return rows.assign(**years)
