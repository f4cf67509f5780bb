"""How the cars drive: the plots that suit a motorway and a platoon."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure

from cosim.metrics.catalog import METRICS, SUMO
from cosim.report.plots import style
from cosim.report.plots.route import Route, recorded_pair, recorded_title
from cosim.report.view import NothingToPlotError, StudyLike, open_arm
from cosim.study.arms import Arm
from planners.contract.senses import STANDING_MPS

_STRING_LENGTH = 10
_SIDES = ("without", style.WITHOUT, -1), ("with", style.WITH, 1)  # name, colour, and bars left or right


def _motion(trajectories: pd.DataFrame) -> pd.DataFrame:
    rows = trajectories.sort_values(["id", "time_s"])
    same_car = (rows["id"] == rows["id"].shift()) & (rows["distance_m"].diff() >= 0)  # an id can be reused
    lane = rows["lane"].str.rpartition("_")
    return rows.assign(
        speed_kmh=3.6 * rows["speed_mps"],
        accel_mps2=(rows["speed_mps"].diff() / rows["time_s"].diff()).where(same_car),
        moved_m=rows["distance_m"].diff().where(same_car),
        lane_index=lane[2].astype(int),
        changed_lane=same_car & (lane[0] == lane[0].shift()) & (lane[2] != lane[2].shift()),
    )


def driving_style(study: StudyLike, arm: Arm | None = None) -> Figure:
    """Speeds, accelerations and lanes of all traffic in the first seed, without and with the planner."""
    view, arm = open_arm(study, arm)
    motions = [_motion(run.trajectories) for run in recorded_pair(view, arm)]
    both = pd.concat(motions)
    figure, (speeds, accels, lanes) = style.new_figure(view, recorded_title(arm), 3.7, columns=3)
    bins = {
        "speed_kmh": np.histogram_bin_edges(both["speed_kmh"], 30),
        "accel_mps2": np.arange(-4.125, 3.2, 0.25),
    }
    for rows, (name, colour, side) in zip(motions, _SIDES, strict=True):
        for axes, (column, edges) in zip((speeds, accels), bins.items(), strict=True):
            counts, _ = np.histogram(rows[column].dropna().clip(edges[0], edges[-1]), edges)
            time_pct = 100 * counts / len(rows)
            axes.stairs(time_pct, edges, color=colour, fill=side < 0, linewidth=1.8, alpha=0.7 + 0.3 * side)
        use = 100 * rows["lane_index"].value_counts(normalize=True)
        per_km = 1000 * rows["changed_lane"].sum() / max(rows["moved_m"].sum(), 1.0)
        label = f"{name}: {per_km:.2f} lane changes per km"
        lanes.bar(use.index + 0.19 * side, use, 0.36, color=colour, label=label)
    accels.set_ylim(0.005, 100)
    accels.set_yscale("log")
    accels.set_yticks([0.01, 0.1, 1, 10, 100], ["0.01", "0.1", "1", "10", "100"])
    lanes.set_xticks(np.unique(both["lane_index"]))
    style.label(speeds, "Speed", "km/h", "Share of the time, %")
    style.label(accels, "Acceleration", "m/s²")
    style.label(lanes, "Lane", "0 is at the kerb")
    style.legend(figure, lanes)
    return figure


def _string(rows: pd.DataFrame) -> list[str]:
    """The first car that stops on the route, or else the first of all, and those behind it in its lane."""
    moving = rows.groupby("id")["speed_mps"].cummax() > 1
    stopped = rows[moving & (rows["speed_mps"] < STANDING_MPS)]
    candidates = rows if stopped.empty else stopped
    front = candidates.sort_values(["time_s", "place_m"], ascending=[True, False]).iloc[0]
    arriving = rows[(rows["lane"] == front["lane"]) & (rows["place_m"] <= front["place_m"])]
    last_seen = arriving[arriving["time_s"] >= front["time_s"]].drop_duplicates("id", keep="last")
    order = last_seen.sort_values(["time_s", "place_m"], ascending=[True, False])["id"]
    return list(order[:_STRING_LENGTH])


def string_of_cars(study: StudyLike, arm: Arm | None = None) -> Figure:
    """Speed and fuel of ten cars in a row in the first seed, from the first one that has to stop."""
    view, arm = open_arm(study, arm)
    runs = recorded_pair(view, arm)
    cars = _string(Route.busiest(runs[0].trajectories).along(runs[0].trajectories))
    if len(cars) < 2:
        raise NothingToPlotError("No car follows another on the busiest route. Add traffic.")
    figure, (*panels, fuel) = style.new_figure(view, recorded_title(arm), 3.9, columns=3)
    panels[1].sharex(panels[0])
    panels[1].sharey(panels[0])
    shades = colormaps["viridis"](np.linspace(0, 0.9, len(cars)))
    metric = [*view.fuel_metrics(arm), SUMO][0]
    for axes, run, (name, colour, side) in zip(panels, runs, _SIDES, strict=True):
        for car, shade in zip(cars, shades, strict=True):
            rows = run.trajectories[run.trajectories["id"] == car]
            axes.plot(rows["time_s"], 3.6 * rows["speed_mps"], color=shade, linewidth=1.1)
        style.label(axes, f"Speed {name} the planner", "Time, s", "km/h")
        trips = run.trips[run.trips["finished"]].drop_duplicates("id").set_index("id").reindex(cars)
        fuel.bar(np.arange(1, len(cars) + 1) + 0.2 * side, trips[metric], 0.38, color=colour, label=name)
    for shade, name in ((shades[0], "first car"), (shades[-1], "last car")):
        fuel.plot([], [], color=shade, label=name)
    fuel.set_xticks(range(1, len(cars) + 1))
    style.label(fuel, f"Per trip: {METRICS[metric].label}", "Place in the platoon", METRICS[metric].unit)
    style.legend(figure, fuel)
    return figure
