"""Which signals to equip first: what each one's broadcast saves on the roads around it."""

import math
from enum import Enum, auto

import numpy as np
import pandas as pd

from cosim.assessment.totals import FUEL, KWH
from cosim.study.comparison import Runs
from cosim.study.seeds import FEWEST_SEEDS
from cosim.study.zones import Zones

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
    negligible = _NEGLIGIBLE * precision_pct / 100 * abs(contrast["baseline"])
    return Verdict.ALIKE if max(-low, high) <= negligible else Verdict.OPEN


def rank_signals(
    runs: Runs, signals: pd.DataFrame, energy: str, demand_h: float, first_stage: int
) -> pd.DataFrame:
    """The arm has every signal broadcasting, and its baseline none."""
    table, zones = signals.copy(), Zones(runs.arm, runs.result, list(signals.index))
    for column, names in SAVINGS.values():
        *_, change, low, high = zones.difference(column, first_stage)
        table[list(names)] = -np.transpose([change, high, low]) / 1000 / demand_h
    roads = pd.concat(runs.result(pair.baseline).approaches for pair in runs.arm.pairs)
    passages = roads.groupby("signal")["passages"].sum().reindex(signals.index).fillna(0)
    table["vehicles_per_hour"] = passages / len(runs.arm.pairs) / demand_h
    order = [SAVINGS[energy][1][0], "vehicles_per_hour", "signal"]
    table = table.reset_index().sort_values(order, ascending=[False, False, True], ignore_index=True)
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
