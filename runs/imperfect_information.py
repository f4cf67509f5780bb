"""A plot of the saving against lost messages and against sensor error.

python runs/imperfect_information.py [SCENARIO]

Half of the cars are equipped, so that the sensors have others to miss. The drivers are the measured ones.
"""

import argparse
from pathlib import Path
from typing import NamedTuple

import cosim
from cosim.metrics.catalog import DYNO
from cosim.report.plots import style
from cosim.report.view import StudyView

SHARE = 0.5


class Fault(NamedTuple):
    title: str
    axis: str
    setting: str
    values: list[float]
    shown_times: float = 1.0
    lines: tuple[tuple[str, dict[str, float]], ...] = (("", {}),)  # each with its name and other settings


_OUTAGES = (("outages of 1 s", {}), ("outages of 20 s", {"spat_burst_s": 20.0}))
FAULTS = [
    Fault("Lost messages", "Share of the time, %", "spat_loss", [0, 0.5, 0.8, 1], 100, _OUTAGES),
    Fault("Missed vehicles", "Share that sensors miss, %", "sensor_miss", [0, 0.5, 1], 100),
    Fault("Misplaced vehicles", "Standard deviation of the error, m", "sensor_noise_m", [0, 5, 15]),
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("scenario", nargs="?", default="corridor")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--end", help="for a quick try: the time at which departures stop, in seconds")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--out", type=Path, default=Path("results/imperfect-information"))
    parser.add_argument("--plot", type=Path, default=Path("results/imperfect-information.png"))
    arguments = parser.parse_args()
    study = {"scenarios": arguments.scenario, "shares": SHARE, "seeds": arguments.seeds, "trajectories_s": 0}
    study |= {"drivers": "measured", "until_empty": True}
    study |= {"sumo_options": ["--end", arguments.end] if arguments.end else []}

    def saving(settings: dict[str, float]) -> StudyView:
        """All studies share a folder, so that no baseline runs twice."""
        result = cosim.batch(study | {"settings": settings}, out=arguments.out, workers=arguments.workers)
        if result.failures:
            raise SystemExit("\n".join(failure.line(result.folder) for failure in result.failures))
        return StudyView(result)

    title = (
        f"glosa on {arguments.scenario}, {SHARE:.0%} equipped, measured drivers. "
        f"Bars are 95% intervals over {arguments.seeds} seeds."
    )
    figure, panels = style.new_figure(saving({}), title, 3.8, columns=len(FAULTS), sharey=True)
    for axes, fault in zip(panels, FAULTS, strict=True):
        for (name, others), colour in zip(fault.lines, style.SERIES, strict=False):
            changes = []
            for value in fault.values:
                view = saving(others | {fault.setting: value} if value else {})
                changes.append(change := view.change(view.study.arms[0], DYNO))
                print(fault.setting, value, name, "{:+.1f}% [{:+.1f}, {:+.1f}]".format(*change.percents))
            places, errors = (
                [fault.shown_times * x for x in fault.values],
                [c.high_pct - c.pct for c in changes],
            )
            look = {"color": colour, "marker": "o", "capsize": 3, "label": name}
            axes.errorbar(places, [change.pct for change in changes], errors, **look)
        axes.axhline(0, color=style.INK, linewidth=0.8)
        style.label(axes, fault.title, fault.axis, "Change in dyno fuel, %" if axes is panels[0] else "")
    panels[0].legend(frameon=False, fontsize=9)
    arguments.plot.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(arguments.plot)


if __name__ == "__main__":
    main()
