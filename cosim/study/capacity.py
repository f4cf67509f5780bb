"""Volume to capacity, by the Highway Capacity Manual's method on the greens that the signals really showed.

The effective green is the green shown, as the manual's start-up loss and use of the yellow are 2 s each.
"""

import math
from collections.abc import Sequence
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
import pandas as pd

from planners.kernels.arrays import Floats

BASE_SATURATION_VPH = 1900.0  # of a through lane
FEWEST_HEADWAYS = 30  # that make a measured saturation flow
_ACROSS_FACTOR, _NEAR_SIDE_FACTOR = 0.95, 0.85  # for a turn
_CRITICAL_GAP_S, _FOLLOW_UP_S, _SNEAKERS = 4.5, 2.5, 2.0  # of a permitted turn across traffic
_OPPOSITE_DEG = 40.0


def lane_saturation_vph(table: pd.DataFrame) -> Floats:
    """By movement: as given, else as measured there or on the like elsewhere, else the manual's."""
    factor = np.where(
        table["turn"] == "T", 1, np.where(table["crosses_traffic"], _ACROSS_FACTOR, _NEAR_SIDE_FACTOR)
    )
    spans = pd.DataFrame({"count": table["headways"], "s": table["headways"] * table["headway_s"].fillna(0)})
    alike = spans.groupby(factor).transform("sum")
    measured = (3600 * alike["count"] / alike["s"]).where(alike["count"] >= FEWEST_HEADWAYS)
    known = table["given_lane_vph"].fillna(table["measured_lane_vph"]).fillna(measured)
    return np.where(known.isna(), BASE_SATURATION_VPH * factor, known)


def volume_to_capacity(table: pd.DataFrame, volume_vph: Floats) -> Floats:
    """By movement; those that share lanes share the figure. NaN for one that never has green."""
    rows = table.assign(volume_vph=volume_vph, lane_vph=lane_saturation_vph(table), row=range(len(table)))
    signals: dict[str, dict[str, list[Any]]] = {}
    for one in rows.itertuples():
        signals.setdefault(str(one.signal), {}).setdefault(str(one.from_edge), []).append(one)
    ratios = np.full(len(table), np.nan)
    for approaches in signals.values():
        through = [one for approach in approaches.values() for one in approach if one.turn == "T"]
        for approach in approaches.values():
            served = [one for one in approach if one.protected_share + one.permitted_share > 0]
            lanes = [set(map(int, one.lane_indices.split())) for one in served]
            loads = [
                max(one.volume_vph - one.on_red_vph, 0) / _lane_capacity_vph(one, through) for one in served
            ]
            ratios[[one.row for one in served]] = balanced(lanes, loads)
    return ratios


def _lane_capacity_vph(one: Any, through: Sequence[Any]) -> float:
    opposite = [o for o in through if abs((o.heading_deg - one.heading_deg) % 360 - 180) < _OPPOSITE_DEG]
    oncoming = max(opposite, key=lambda other: other.volume_vph, default=None)
    if not (one.crosses_traffic and one.permitted_share and oncoming and oncoming.volume_vph):
        return one.lane_vph * (one.protected_share + one.permitted_share)
    flow = oncoming.volume_vph / 3600
    in_gaps_vph = 3600 * flow * math.exp(-flow * _CRITICAL_GAP_S) / -math.expm1(-flow * _FOLLOW_UP_S)
    load = min(oncoming.volume_vph / len(oncoming.lane_indices.split()) / oncoming.lane_vph, 0.99)
    # The share of the cycle that the oncoming queue takes to clear.
    blocked = load * (1 - oncoming.protected_share - oncoming.permitted_share) / (1 - load)
    permitted_vph = in_gaps_vph * max(one.permitted_share - blocked, 0) + _SNEAKERS * 3600 / one.cycle_s
    return one.lane_vph * one.protected_share + min(permitted_vph, one.lane_vph * one.permitted_share)


def balanced(lanes: Sequence[set[int]], loads: Sequence[float]) -> list[float]:
    """How full each movement's lanes are, once drivers have spread over the lanes that they may use.

    A load is in lanes' worth. The fullest run of lanes is settled first, and the other movements avoid it.
    """
    ratios, left = [math.nan] * len(loads), dict(enumerate(lanes))
    while left:
        free = sorted(set().union(*left.values()))
        runs = (set(free[a : b + 1]) for a, b in combinations_with_replacement(range(len(free)), 2))
        fullness = [(sum(loads[m] for m, own in left.items() if own <= run) / len(run), run) for run in runs]
        ratio, fullest = max(fullness, key=lambda pair: (pair[0], len(pair[1])))
        for movement in (m for m, own in left.items() if own <= fullest):
            ratios[movement] = ratio
        left = {m: own - fullest for m, own in left.items() if not own <= fullest}
    return ratios
