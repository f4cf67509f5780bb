"""The table that engineers hand over: each turning movement's flow, delay, level of service and queue."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cosim.building.corridor import in_order
from cosim.metrics.results import RunResult
from cosim.study.capacity import FEWEST_HEADWAYS, volume_to_capacity
from cosim.study.counts import Count
from planners.kernels.arrays import Floats

LEVELS = {"A": 10.0, "B": 20.0, "C": 35.0, "D": 55.0, "E": 80.0, "F": np.inf}  # up to this control delay, s
LABELS, TURN = ["signal", "name", "movement"], ["from_edge", "to_edge"]
_BOUNDS = ("NB", "NE", "EB", "SE", "SB", "SW", "WB", "NW")
_LEGS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")
_MEANS = "demand_vph flow_vph on_red_vph queue_95_m cycle_s protected_share permitted_share"
_SUMS = ("vehicles", "waited_a_cycle", "teleports", "headways")
_MOST_STREETS = 3


def level_of_service(delay_s: float) -> str:
    """Empty if the delay is not known."""
    return next((level for level, most_s in LEVELS.items() if round(delay_s, 1) <= most_s), "")


def geh(simulated_vph: ArrayLike, counted_vph: ArrayLike) -> Floats:
    """Geoffrey E. Havers' statistic: about the standard deviations by which two hourly counts differ."""
    simulated, counted = np.asarray(simulated_vph, float), np.asarray(counted_vph, float)
    return np.abs(simulated - counted) * np.sqrt(2 / np.maximum(simulated + counted, 1e-9))


def by_seed(tables: Sequence[pd.DataFrame], column: str) -> Floats:
    return np.array([table[column].to_numpy(float) for table in tables])


def weighted(values: Floats, weights: Floats) -> Floats:
    """The mean along axis 0; NaN where nothing has weight."""
    total = np.where(np.isnan(values), 0, weights).sum(axis=0)
    return np.nansum(values * weights, axis=0) / np.where(total > 0, total, np.nan)


def movement_table(
    runs: Sequence[RunResult], counts: Sequence[Count], of_counts: bool = False
) -> pd.DataFrame:
    """Over these runs of one arm, in their rows. `of_counts` holds the counts, if any, against capacity."""
    tables = [run.movements for run in runs]
    table = tables[0].copy()
    for name in _MEANS.split():
        table[name] = by_seed(tables, name).mean(axis=0)
    for name in _SUMS:
        table[name] = by_seed(tables, name).sum(axis=0)
    for name, weight in (
        ("delay_s", "vehicles"),
        ("upstream_delay_s", "vehicles"),
        ("headway_s", "headways"),
    ):
        table[name] = weighted(by_seed(tables, name), by_seed(tables, weight))
    known = {(count.from_edge, count.to_edge): count for count in counts}
    own = [known.get(turn) for turn in zip(table["from_edge"], table["to_edge"], strict=True)]
    table["name"] = _junction_names(table, own)
    table["movement"] = _movement_names(table, own)
    table["counted"] = np.array([count.counted if count else np.nan for count in own])
    table["lanes"] = np.array([len(indices.split()) for indices in table["lane_indices"]], int)
    table["given_lane_vph"] = _given_lane_vph(table, own)
    table["measured_lane_vph"] = (3600 / table["headway_s"]).where(table["headways"] >= FEWEST_HEADWAYS)
    volume_vph = (
        table["counted"].fillna(table["demand_vph"]) if of_counts else table["demand_vph"]
    ).to_numpy()
    table["volume_to_capacity"] = volume_to_capacity(table, volume_vph)
    table["simulated"], table["geh"] = table["flow_vph"], geh(table["flow_vph"], table["counted"])
    table["level_of_service"] = list(map(level_of_service, table["delay_s"]))
    return table


def _given_lane_vph(table: pd.DataFrame, own: Sequence[Count | None]) -> pd.Series:
    """A turn from a shared lane has the saturation flow of that lane's group."""
    given = [
        count.saturation_vph / (count.lanes if count.lanes > 0 else lanes)
        if count and count.saturation_vph
        else np.nan
        for count, lanes in zip(own, table["lanes"], strict=True)
    ]
    lanes = [
        [(edge, n) for n in indices.split()]
        for edge, indices in table[["from_edge", "lane_indices"]].to_numpy()
    ]
    of_lane = {lane: vph for its, vph in zip(lanes, given, strict=True) if vph > 0 for lane in its}
    filled = [vph if vph > 0 else of_lane.get(its[0], np.nan) for its, vph in zip(lanes, given, strict=True)]
    return pd.Series(filled, table.index, float)


def street_names(streets: Iterable[str]) -> str:
    """A junction's name, from the streets of its movements. Those with the most come first."""
    counts = Counter(filter(None, streets))
    return " / ".join(sorted(counts, key=lambda name: (-counts[name], name))[:_MOST_STREETS])


def _junction_names(table: pd.DataFrame, own: Sequence[Count | None]) -> list[str]:
    """The counts' if they have one: first the approach's, as a controller may switch several junctions."""
    streets: dict[str, list[str]] = {}
    for signal, *both in table[["signal", "street", "to_street"]].to_numpy():
        streets.setdefault(signal, []).extend(both)
    of_signal = {signal: street_names(names) or signal for signal, names in streets.items()}
    named = [
        (signal, count) for signal, count in zip(table["signal"], own, strict=True) if count and count.name
    ]
    of_signal |= {signal: count.name for signal, count in named}
    of_edge = {count.from_edge: count.name for _, count in named}
    return [
        of_edge.get(edge, of_signal[signal]) for signal, edge in table[["signal", "from_edge"]].to_numpy()
    ]


def _compass(bearings_deg: dict[str, float], names: Sequence[str]) -> dict[str, str]:
    """Of the arms of one junction: by four points, or by eight where two arms would get the same."""
    coarse = {arm: names[2 * round(deg / 90) % 8] for arm, deg in bearings_deg.items()}
    taken = Counter(coarse.values())
    return {
        arm: name if taken[name] == 1 else names[round(bearings_deg[arm] / 45) % 8]
        for arm, name in coarse.items()
    }


def _unique(groups: Iterable[object], names: Sequence[str], ids: Iterable[str]) -> list[str]:
    keys = list(zip(groups, names, strict=True))
    taken = Counter(keys)
    return [key[1] if taken[key] == 1 else f"{key[1]} ({more})" for key, more in zip(keys, ids, strict=True)]


def _arms(table: pd.DataFrame, arm: str, bearing: str, names: Sequence[str]) -> dict[str, str]:
    signals: dict[str, dict[str, float]] = {}
    for signal, its_arm, deg in table[["signal", arm, bearing]].to_numpy():
        signals.setdefault(signal, {})[its_arm] = deg
    return {its_arm: name for arms in signals.values() for its_arm, name in _compass(arms, names).items()}


def _movement_names(table: pd.DataFrame, own: Sequence[Count | None]) -> list[str]:
    """Such as NBL: northbound, turning left."""
    bounds = _arms(table, "from_edge", "heading_deg", _BOUNDS)
    bounds |= {
        count.from_edge: count.movement[:2] for count in own if count and count.movement[:2] in _BOUNDS
    }
    names = [
        count.movement if count and count.movement else bounds[edge] + turn
        for count, (edge, turn) in zip(own, table[["from_edge", "turn"]].to_numpy(), strict=True)
    ]
    groups = zip(table["signal"], table["name"], strict=True)
    told_apart = _unique(groups, names, (f"{a} to {b}" for a, b in table[TURN].to_numpy()))
    return [name if count else other for name, other, count in zip(names, told_apart, own, strict=True)]


def in_reading_order(table: pd.DataFrame) -> pd.DataFrame:
    """Signals by their ids, and at each the approaches together, each from left to right."""
    places = {signal: n for n, signal in enumerate(sorted(set(table["signal"]), key=in_order))}
    order = pd.DataFrame(
        {
            "signal": [places[signal] for signal in table["signal"]],
            "junction": table.groupby(["signal", "name"], sort=False).ngroup(),
            "bound": [name[:2] for name in table["movement"]],
            "edge": table["from_edge"],
            "turn": ["ULTR".find(name[2:3]) for name in table["movement"]],
        }
    )
    return table.loc[order.sort_values(list(order), kind="stable").index]


def crossing_table(runs: Sequence[RunResult], movements: pd.DataFrame) -> pd.DataFrame:
    """Over these runs of one arm, in their rows. `movements` is their `movement_table`."""
    tables = [run.crossings for run in runs]
    first, names = tables[0], dict(zip(movements["signal"], movements["name"], strict=True))
    legs = _arms(first, "crossing", "bearing_deg", _LEGS)
    labels = [
        f"{street}, {legs[edge]} leg".removeprefix(", ")
        for street, edge in first[["street", "crossing"]].to_numpy()
    ]
    return pd.DataFrame(
        {
            "signal": first["signal"],
            "name": [names.get(signal, signal) for signal in first["signal"]],
            "crossing": _unique(first["signal"], labels, first["crossing"]),
            "edge": first["crossing"],
            "pedestrians": by_seed(tables, "pedestrians").mean(axis=0),
            "wait_s": weighted(by_seed(tables, "wait_s"), by_seed(tables, "pedestrians")),
            "longest_wait_s": np.fmax.reduce(by_seed(tables, "longest_wait_s"), axis=0),
        }
    )


def tidy(table: pd.DataFrame) -> pd.DataFrame:
    """With the digits that the figures deserve."""
    figures = table.select_dtypes(float).columns
    digits = {
        name: 2 if str(name).endswith(("geh", "capacity", "change_s", "low_s", "high_s")) else 1
        for name in figures
    }
    return table.assign(**{name: table[name].round(n) + 0.0 for name, n in digits.items()}).reset_index(
        drop=True
    )
