"""Time-space diagrams of the same traffic without and with a planner."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.transforms import offset_copy

from cosim.metrics.results import RunResult
from cosim.report.plots import style
from cosim.report.plots.route import Route, StopLine, recorded_pair, recorded_title
from cosim.report.view import StudyLike, open_arm
from cosim.study.arms import Arm
from planners.contract.senses import STANDING_MPS

_LIGHT_COLOURS = {
    "G": style.GREEN,
    "g": style.GREEN,
    "y": style.YELLOW,
    "Y": style.YELLOW,
    "r": style.RED,
    "u": style.RED,
}
_FINEST_S = 0.5
_UPSTREAM_M, _DOWNSTREAM_M = 400.0, 150.0  # shown round the signals
_NAME_HEIGHT = 0.05  # of a panel
_WINDOW_S = 200.0  # the end of the recording, when the roads have filled


def light_intervals(lights: pd.DataFrame, line: StopLine, end_s: float) -> list[tuple[float, float, str]]:
    """From when to when a stop line's light showed which colour."""
    changes = lights[lights["signal"] == line.signal]
    times_s = [*changes["time_s"], end_s]
    colours = [_LIGHT_COLOURS.get(state[line.link : line.link + 1], style.GRID) for state in changes["state"]]
    return list(zip(times_s, times_s[1:], colours, strict=False))


def _draw_lights(axes: Axes, lights: pd.DataFrame, route: Route, end_s: float) -> None:
    """Each bar lies just downstream of its line, so that it hides no queue."""
    past = offset_copy(axes.transData, axes.get_figure(root=True), y=3, units="points")
    for line in route.stop_lines:
        intervals = light_intervals(lights, line, end_s)
        pieces = [[(start_s, line.place_m), (stop_s, line.place_m)] for start_s, stop_s, _ in intervals]
        bar = LineCollection(
            pieces, colors=[s[2] for s in intervals], linewidths=4.5, zorder=1.5, transform=past
        )
        axes.add_collection(bar, autolim=False)


def _name_signals(axes: Axes, route: Route, shown_m: float) -> None:
    """Of stop lines that lie too close for a name each, as those of a joined signal do, the first has one."""
    named = route.stop_lines[:1]
    for line in route.stop_lines:
        if line.place_m - named[-1].place_m > _NAME_HEIGHT * shown_m:
            named.append(line)
    names = axes.secondary_yaxis("right")
    names.set_yticks([line.place_m for line in named], [style.plain(line.signal, 14) for line in named])
    names.tick_params(length=0, labelsize=8.5, labelcolor=style.FAINT)
    names.spines["right"].set_visible(False)


def _thinned(trajectories: pd.DataFrame) -> pd.DataFrame:
    times_s = np.unique(trajectories["time_s"])
    every = max(1, round(_FINEST_S / (times_s[1] - times_s[0]))) if len(times_s) > 1 else 1
    return trajectories[trajectories["time_s"].isin(times_s[::every])]


def _draw_paths(axes: Axes, rows: pd.DataFrame, equipped: set[str]) -> None:
    starts = np.flatnonzero(~rows["joined"].to_numpy())
    paths = np.split(rows[["time_s", "place_m"]].to_numpy(), starts[1:])
    colours = [style.WITH if name in equipped else style.WITHOUT for name in rows["id"].iloc[starts]]
    axes.add_collection(LineCollection(paths, colors=colours, linewidths=0.6))
    standing = rows[rows["speed_mps"] <= STANDING_MPS]
    axes.plot(
        standing["time_s"], standing["place_m"], "s", color=style.INK, markersize=1.7, markeredgewidth=0
    )


def _draw_speeds(axes: Axes, rows: pd.DataFrame, scale: Normalize) -> LineCollection:
    points, ends = rows[["time_s", "place_m"]].to_numpy(), np.flatnonzero(rows["joined"].to_numpy())
    pieces = list(np.stack([points[ends - 1], points[ends]], axis=1))
    lines = LineCollection(pieces, cmap="viridis", norm=scale, linewidths=0.6)
    lines.set_array(3.6 * rows["speed_mps"].to_numpy()[ends])
    axes.add_collection(lines)
    return lines


def time_space(study: StudyLike, arm: Arm | None = None) -> Figure:
    """The busiest route in the first seed: over the signals' colours, or else coloured by speed."""
    view, arm = open_arm(study, arm)
    runs = recorded_pair(view, arm)
    figure, panels = style.new_figure(view, recorded_title(arm), 7.4, rows=2, sharex=True, sharey=True)
    draw_runs(figure, panels, runs, ("The baseline", f"With {style.plain(arm.planner_label, 70)}"))
    return figure


def draw_runs(figure: Figure, panels: list[Axes], runs: Sequence[RunResult], titles: Sequence[str]) -> None:
    """Two runs with trajectories, each in its panel."""
    route = Route.busiest(runs[0].trajectories)
    traffic = [route.along(_thinned(run.trajectories)) for run in runs]
    both = pd.concat(traffic)
    begin_s = max(both["time_s"].min(), traffic[0]["time_s"].max() - _WINDOW_S)
    end_s = max(min(both["time_s"].max(), begin_s + _WINDOW_S), begin_s + 1)
    both = both[both["time_s"].between(begin_s, end_s)]
    lines_m = [line.place_m for line in route.stop_lines] or [0.0, route.length_m]
    shown_m = max(min(lines_m) - _UPSTREAM_M, 0.0), min(max(lines_m) + _DOWNSTREAM_M, 1.02 * route.length_m)
    speed_scale = Normalize(*np.percentile(3.6 * both["speed_mps"], [0.5, 99.5]))
    equipped = set(runs[1].trajectories.query("equipped")["id"])
    for axes, run, rows, title in zip(panels, runs, traffic, titles, strict=True):
        if route.stop_lines:
            _draw_lights(axes, run.lights, route, end_s)
            _name_signals(axes, route, shown_m[1] - shown_m[0])
            _draw_paths(axes, rows, equipped)
        else:
            lines = _draw_speeds(axes, rows, speed_scale)
        axes.grid(False)
        axes.set(xlim=(begin_s, end_s), ylim=shown_m)
        style.label(axes, title, "Time, s" if axes is panels[1] else "", "Distance, m")
    if route.stop_lines:
        if equipped:
            panels[0].plot([], [], color=style.WITH, label="equipped (the same cars in both)")
        panels[0].plot([], [], color=style.WITHOUT, label="not equipped" if equipped else "driving")
        panels[0].plot([], [], color=style.INK, linewidth=2.5, label="standing")
        style.legend(figure, panels[0])
    else:
        figure.colorbar(lines, ax=panels, label="Speed, km/h", aspect=45, pad=0.015)
