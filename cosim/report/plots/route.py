"""The busiest way through a scenario, found in a run's trajectories, and everyone's place along it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from cosim.metrics.results import TRAJECTORIES_FILE, RunResult
from cosim.report.view import NothingToPlotError, StudyView
from cosim.study.arms import Arm

_LONGEST_M = 3000.0
_SLACK_M = 15.0  # ways across a junction differ in length


class StopLine(NamedTuple):
    signal: str
    link: int  # the letter in the signal's state
    place_m: float


def recorded_pair(view: StudyView, arm: Arm) -> tuple[RunResult, RunResult]:
    """The baseline and the run of the first seed that has trajectories for both."""
    pair = arm.pairs[0]
    runs = view.run(pair.baseline), view.run(pair.run)
    if not all(TRAJECTORIES_FILE in run.summary["files"] for run in runs):
        raise NothingToPlotError(
            "This arm has no stored trajectories. Run the study with trajectories_s above 0."
        )
    if any(run.trajectories.empty for run in runs):
        raise NothingToPlotError("No vehicle drove while trajectories were stored. Begin the scenario later.")
    return runs


def recorded_title(arm: Arm) -> str:
    return f"{arm.label}; seed {arm.pairs[0].seed}"


def _edges(rows: pd.DataFrame) -> pd.Series:
    return rows["lane"].map({lane: lane.rpartition("_")[0] for lane in rows["lane"].unique()})


def _last_before_lines(rows: pd.DataFrame) -> pd.DataFrame:
    """Each vehicle's last row before each stop line, where it is on the lane that it crosses from."""
    rows = rows[rows["signal_index"].notna()].sort_values(["id", "time_s"])
    rows = rows.assign(line_m=rows["distance_m"] + rows["signal_distance_m"])
    after = rows.shift(-1)
    same_line = (after["id"] == rows["id"]) & (after["signal"] == rows["signal"])
    return rows[~(same_line & ((after["line_m"] - rows["line_m"]).abs() < _SLACK_M))]


@dataclass(frozen=True)
class Route:
    starts_m: dict[str, float]  # of each edge
    stop_lines: list[StopLine]
    length_m: float

    @staticmethod
    def busiest(trajectories: pd.DataFrame) -> "Route":
        """That of the vehicle that passes the most traffic at signals, or with no signals on the road."""
        rows = trajectories.assign(edge=_edges(trajectories))
        rows = rows[rows["distance_m"] < _LONGEST_M]
        roads = rows[~rows["edge"].str.startswith(":")]
        lines = _last_before_lines(rows)
        visits = roads.drop_duplicates(["id", "edge"], keep="last")
        traffic = visits.groupby("edge")["id"].transform("size")
        scores = pd.DataFrame({"road": (traffic * visits["lane_position_m"]).groupby(visits["id"]).sum()})
        crossed = lines[lines["signal_distance_m"] < 50]
        crossing = crossed.groupby(["signal", "signal_index"])["id"].transform("size")
        scores["signals"] = crossing.groupby(crossed["id"]).sum()
        reference = scores.fillna(0).sort_values(["signals", "road"], kind="stable").index[-1]
        own = roads[roads["id"] == reference].drop_duplicates("edge")
        starts_m = own["distance_m"] - own["lane_position_m"]
        origin_m = starts_m.iloc[0]
        stop_lines = [
            StopLine(line.signal, int(line.signal_index), line.line_m - origin_m)
            for line in lines[lines["id"] == reference].itertuples()
        ]
        last_edge_m = roads.loc[roads["edge"] == own["edge"].iloc[-1], "lane_position_m"].max()
        length_m = starts_m.iloc[-1] - origin_m + last_edge_m
        return Route(
            dict(zip(own["edge"], starts_m - origin_m, strict=True)),
            [line for line in stop_lines if line.place_m < length_m + _SLACK_M],
            max(length_m, 1.0),
        )

    def along(self, trajectories: pd.DataFrame) -> pd.DataFrame:
        """The rows on this route by vehicle and time, with `place_m`. `joined` ties a row to the last."""
        place_m = _edges(trajectories).map(self.starts_m).astype(float) + trajectories["lane_position_m"]
        rows = trajectories.assign(place_m=place_m).dropna(subset="place_m").sort_values(["id", "time_s"])
        detour_m = np.abs(rows["place_m"].diff() - rows["distance_m"].diff())
        return rows.assign(joined=(rows["id"] == rows["id"].shift()) & (detour_m < _SLACK_M))
