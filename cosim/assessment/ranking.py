"""Which signals to equip first: what each one's broadcast saves on the roads around it."""

import math
from collections.abc import Sequence
from enum import Enum, auto

import numpy as np
import pandas as pd

from cosim.assessment.totals import FUEL, KWH, Totals
from cosim.study.comparison import Runs
from cosim.study.seeds import FEWEST_SEEDS, seeds_likely_needed
from cosim.study.zones import Zones
from planners.kernels.arrays import Floats

NO_SIGNAL, BEST_QUARTER, BEST_HALF, EVERY_SIGNAL = "none", "best quarter", "best half", "all"
WORST_QUARTER = "worst quarter"
# By energy: its column of junctions.csv, and the columns of its saving and interval in ranking.csv.
SAVINGS = {
    FUEL: ("dyno_fuel_ml", ("fuel_saved_l_per_hour", "low", "high")),
    KWH: ("battery_wh", ("electricity_saved_kwh_per_hour", "electricity_low", "electricity_high")),
}
COLUMNS = ["rank", "signal", "name", "vehicles_per_hour", *SAVINGS[FUEL][1], *SAVINGS[KWH][1], "x_m", "y_m"]
_NEGLIGIBLE = 0.1  # of the precision that is wanted of the totals


class Verdict(Enum):
    """What the test on other seeds says of the best quarter against the worst."""

    CONFIRMED = auto()
    CONTRADICTED = auto()
    ALIKE = auto()
    OPEN = auto()


def judge(contrast: pd.Series, precision_pct: float) -> Verdict:
    """From the row of totals for the energy with units at the best quarter, against the worst."""
    low, high = contrast["low"], contrast["high"]
    if contrast["seeds"] < FEWEST_SEEDS:
        return Verdict.OPEN
    if high < 0 or low > 0:
        return Verdict.CONFIRMED if high < 0 else Verdict.CONTRADICTED
    return Verdict.ALIKE if max(-low, high) <= _negligible(contrast, precision_pct) else Verdict.OPEN


def could_be_judged(contrast: pd.Series, precision_pct: float, seeds: int) -> bool:
    """Whether so many seeds would give a verdict, if the contrast is what it seems."""
    size, half = abs(contrast["change"]), contrast["high"] - contrast["change"]
    wanted = max(size, _negligible(contrast, precision_pct) - size)
    return (
        bool(wanted > 0 and half >= 0) and seeds_likely_needed(int(contrast["seeds"]), half, wanted) <= seeds
    )


def _negligible(contrast: pd.Series, precision_pct: float) -> float:
    return float(_NEGLIGIBLE * precision_pct / 100 * abs(contrast["baseline"]))


def shrunk(by_seed: Floats) -> Floats:
    """Each signal's mean, drawn towards that of all by the part of their spread that chance explains.

    The best of many noisy figures is partly luck. The James-Stein estimator needs four signals.
    """
    (seeds, signals), means = by_seed.shape, by_seed.mean(axis=0)
    apart = means - means.mean()
    if seeds < 2 or signals < 4 or not apart.any():
        return means
    chance = by_seed - by_seed.mean(axis=1, keepdims=True) - apart  # less what a seed does to all alike
    variance = (chance**2).sum() / ((seeds - 1) * (signals - 1)) / seeds
    return means.mean() + apart * max(0.0, 1 - (signals - 3) * variance / (apart**2).sum())


def rank_signals(
    periods: Sequence[Runs], demand_h: Sequence[float], totals: Totals, signals: pd.DataFrame, energy: str
) -> pd.DataFrame:
    """Each period's arm has every signal broadcasting, and its baseline none."""
    table, arms = signals.copy(), [runs.arm for runs in periods]
    zones = [Zones(runs.arm, runs.result, list(signals.index)) for runs in periods]
    weights = totals.hours / totals.hours.sum() / demand_h
    for quantity, (column, names) in SAVINGS.items():
        before, after = np.tensordot(weights, [one.sides(column) for one in zones], 1) / 1000
        change, saved = totals.change(arms, before, after), shrunk(before - after)
        half = change.high - change.change
        table[list(names)] = np.transpose([saved, saved - half, saved + half])
        if quantity == energy:
            table["change"] = change.change
    table["vehicles_per_hour"] = 0.0
    for weight, runs in zip(weights, periods, strict=True):
        roads = pd.concat(runs.result(pair.baseline).approaches for pair in runs.arm.pairs)
        passages = roads.groupby("signal")["passages"].sum().reindex(signals.index).fillna(0)
        table["vehicles_per_hour"] += weight * passages / len(runs.arm.pairs)
    order = ["change", "vehicles_per_hour", "signal"]
    table = table.reset_index().sort_values(order, ascending=[True, False, True], ignore_index=True)
    return table.assign(rank=table.index + 1)[COLUMNS]


def stages(ranked: list[str]) -> dict[str, list[str]]:
    """The signals that broadcast in each stage of the test. A stage that would repeat another is left out."""
    quarter, half = math.ceil(len(ranked) / 4), math.ceil(len(ranked) / 2)
    chosen = {BEST_QUARTER: ranked[:quarter]} if quarter < len(ranked) else {}
    chosen |= {BEST_HALF: ranked[:half]} if quarter < half else {}
    return chosen | {EVERY_SIGNAL: ranked} | ({WORST_QUARTER: ranked[-quarter:]} if chosen else {})


def as_setting(signals: list[str]) -> str:
    """glosa's `broadcast`. A lone id is given twice, lest it be read as the word all or none."""
    return ",".join(sorted(signals) * (2 if len(signals) == 1 else 1))
