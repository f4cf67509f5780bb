"""The manual's animation: the same traffic at one signal of the corridor, without and with advice.

    python runs/animation.py [--planner glosa] [--seeds 5] [--out docs/images/demo.gif]

The cars are those of the first seed. The figures in the caption are the whole study's.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from PIL import Image

import cosim
from cosim.metrics.catalog import ARRB, SUMO, TIME
from cosim.report.numbers import number
from cosim.report.plots import style
from cosim.report.plots.route import Route, recorded_pair
from cosim.report.plots.timespace import light_intervals
from cosim.report.view import StudyView

BEFORE_M, BEHIND_M = 330.0, 130.0
FRAME_MS = 70
LANE_KMH = (-19.0, -10.0)  # the road is drawn below the speed axis


class Panel:
    """A road with its cars, under a chart in which each car draws its speed."""

    def __init__(self, axes: Axes, title: str, run: cosim.RunResult, route: Route, colour: str) -> None:
        line = route.stop_lines[0]
        on_route = route.along(run.trajectories).drop_duplicates("id").set_index("id")
        rows = run.trajectories[run.trajectories["id"].isin(on_route.index)]
        start_m = rows["id"].map(on_route["place_m"] - on_route["distance_m"] - line.place_m)
        rows = rows.assign(x=start_m + rows["distance_m"], kmh=3.6 * rows["speed_mps"])
        rows = rows.join(rows.groupby("id")[["x", "kmh"]].shift().add_suffix("_before"))
        self._rows = rows[rows["x"].between(-BEFORE_M - 20, BEHIND_M + 20)]
        self._spells = light_intervals(run.lights, line, np.inf)
        self._colour = colour
        self._stopped: set[str] = set()
        axes.set(xlim=(-BEFORE_M, BEHIND_M), ylim=(-25, 62), xticks=[], yticks=[0, 25, 50])
        axes.set_yticklabels(["0", "25", "50 km/h"], color=style.FAINT, fontsize=9)
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)
        axes.grid(axis="y", color=style.GRID)
        axes.axhspan(-24, -5, color=style.GRID, linewidth=0)
        axes.axhline(np.mean(LANE_KMH), color="white", linestyle=(0, (6, 6)), linewidth=1)
        axes.set_title(title, loc="left", color=style.INK, fontsize=13, fontweight="bold", pad=4)
        self.traces = LineCollection([], colors=colour, linewidths=0.8, alpha=0.3, animated=True)
        axes.add_collection(self.traces)
        (self._light,) = axes.plot([1.5, 1.5], [-24, 60], linewidth=5, solid_capstyle="butt", animated=True)
        self._cars = axes.scatter(
            [], [], 170, marker=[(-2, -0.55), (0, -0.55), (0, 0.55), (-2, 0.55)], linewidths=0
        )
        self._dots = axes.scatter([], [], 16, linewidths=0)
        self._count = axes.text(
            1, 1.04, "", transform=axes.transAxes, ha="right", color=style.INK, fontsize=11
        )
        self.moving = [self._light, self._cars, self._dots, self._count]
        for artist in self.moving:
            artist.set_animated(True)

    def show(self, time_s: float) -> None:
        now = self._rows[self._rows["time_s"] == time_s]
        joined = now.dropna(subset="x_before")
        self.traces.set_segments(joined[["x_before", "kmh_before", "x", "kmh"]].to_numpy().reshape(-1, 2, 2))
        standing = now["speed_mps"] <= 0.1
        self._stopped |= set(now["id"][standing])
        lanes = now["lane"].str[-1].astype(int).to_numpy()
        self._cars.set_offsets(np.c_[now["x"], np.take(LANE_KMH, lanes)])
        self._dots.set_offsets(now[["x", "kmh"]])
        for marks in (self._cars, self._dots):
            marks.set_facecolor(np.where(standing, style.RED, self._colour))
        self._light.set_color(next(colour for _, end_s, colour in self._spells if time_s <= end_s))
        self._count.set_text(f"cars that had to stop: {len(self._stopped)}")


def caption(view: StudyView) -> str:
    arm = view.choose(None)
    arrb, sumo, time, stops = (
        number(view.change(arm, metric).pct, signed=True) for metric in (ARRB, SUMO, TIME, "stops")
    )
    return (
        f"Whole corridor, actuated signals, {len(arm.pairs)} seeds:  fuel {arrb}% (ARRB), {sumo}% (SUMO);  "
        f"stops {stops}%;  travel time {time}%"
    )


def frames(view: StudyView, begin_s: float, for_s: float) -> Iterator[Image.Image]:
    runs = recorded_pair(view, view.choose(None))
    route = Route.busiest(runs[0].trajectories)
    figure = Figure(figsize=(8.8, 3.9), dpi=100)
    surface = FigureCanvasAgg(figure)
    rows = figure.subplots(
        2, gridspec_kw={"left": 0.075, "right": 0.985, "top": 0.92, "bottom": 0.09, "hspace": 0.28}
    )
    figure.text(0.075, 0.025, caption(view), color=style.FAINT, fontsize=9.5)
    panels = [
        Panel(rows[0], "Without advice", runs[0], route, style.FAINT),
        Panel(rows[1], "The same cars with advice", runs[1], route, style.WITH),
    ]
    surface.draw()
    backdrop = surface.copy_from_bbox(figure.bbox)
    times_s = np.unique(runs[0].trajectories["time_s"])
    for time_s in times_s[(times_s >= begin_s) & (times_s < begin_s + for_s)]:
        surface.restore_region(backdrop)
        for panel in panels:
            panel.show(time_s)
            figure.draw_artist(panel.traces)
        backdrop = surface.copy_from_bbox(figure.bbox)  # the traces stay
        for artist in (artist for panel in panels for artist in panel.moving):
            figure.draw_artist(artist)
        yield Image.fromarray(np.asarray(surface.buffer_rgba())).convert("RGB")


def save_gif(pictures: list[Image.Image], path: Path) -> None:
    """One palette for all frames, so that only what moves is stored."""
    sample = Image.fromarray(np.vstack(pictures[:: max(1, len(pictures) // 24)]))
    palette = sample.quantize(250, Image.Quantize.MAXCOVERAGE)
    first, *rest = (
        style.whitened(picture.quantize(palette=palette, dither=Image.Dither.NONE)) for picture in pictures
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    first.save(path, save_all=True, append_images=rest, duration=[FRAME_MS] * len(rest) + [2000], loop=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--planner", default="glosa")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--begin", type=float, default=60.0, help="simulation time of the first frame, s")
    parser.add_argument("--duration", type=float, default=130.0, help="simulated time to show, s")
    parser.add_argument("--out", type=Path, default=Path(__file__).parents[1] / "docs/images/demo.gif")
    asked = parser.parse_args()
    study = cosim.compare("corridor", asked.planner, seeds=asked.seeds, progress=True)
    pictures = list(frames(StudyView.of(study), asked.begin, asked.duration))
    if len(pictures) < 2:
        parser.error("No trajectories were stored for that time. Choose an earlier --begin.")
    save_gif(pictures, asked.out)
    print(f"{asked.out}: {len(pictures)} frames, {asked.out.stat().st_size / 1e6:.2f} MB")


if __name__ == "__main__":
    main()
