"""Who pays for a change of the signals: the delay of side roads, buses, pedestrians and the slowest trips."""

from typing import Any

import numpy as np
import pandas as pd

from cosim.metrics.results import RunResult

ELSEWHERE = "elsewhere"  # the group for a trip's delay outside the approaches to signals
_SAME_AXIS_DEG = 45.0


def on_main_road(baselines: list[pd.DataFrame]) -> pd.Series:
    """By row of approaches.csv. A signal's main road is its busiest approach, and those on the same axis."""
    roads = baselines[0].assign(passages=sum(table["passages"] for table in baselines))
    busiest = roads.groupby("signal")["passages"].transform("idxmax")
    apart_deg = (roads["heading_deg"] - roads["heading_deg"][busiest].to_numpy()) % 180
    return np.minimum(apart_deg, 180 - apart_deg) < _SAME_AXIS_DEG


def with_road_users(run: RunResult, main: pd.Series) -> dict[str, Any]:
    """Its summary, with the groups of `ROAD_USERS` and `ELSEWHERE`."""
    summary, roads, users = run.summary, run.approaches, run.summary["road_users"]
    delays_s = {"buses": users["bus_delay_s"], "pedestrians": users["pedestrian_delay_s"]}
    for group, chosen in (("main_roads", roads[main]), ("side_roads", roads[~main])):
        passages = chosen["passages"].sum()
        delays_s[group] = chosen["delay_s"].sum() / passages if passages else None
    trips, delay_s = summary["all"]["trips"], summary["all"]["delay_s"]
    delays_s[ELSEWHERE] = delay_s - roads["delay_s"].sum() / trips if trips and len(roads) else None
    whole = summary["all"] | {"p95_delay_s": users["p95_delay_s"]}
    return summary | {group: {"delay_s": delay_s} for group, delay_s in delays_s.items()} | {"all": whole}
