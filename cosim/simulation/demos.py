"""Runs that are worth watching in sumo-gui."""

import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from cosim.bridge.gui import View, require_display
from cosim.errors import InputError, suggest
from cosim.metrics.results import RunResult
from cosim.scenario.options import parse_command_line
from cosim.simulation.spec import RunSpec, check_share, sumo_words
from planners import Activity

if TYPE_CHECKING:
    from cosim.metrics.tally import Count

_ADVISED = (Activity.NONE, Activity.CRUISING, Activity.SLOWING, Activity.ACCELERATING)


@dataclass(frozen=True, kw_only=True)
class Demo:
    watch_for: str
    scenario: str
    planner: str
    share: float
    view: View
    activities: tuple[Activity, ...]  # of its planner
    first_car: str = ""  # to feature; by default the equipped one with the longest way to go
    end_s: float | None = None
    signal_planner: str | None = None

    def spec(
        self, share: float | str | None, settings: Mapping[str, object] | None, sumo_options: Sequence[str]
    ) -> RunSpec:
        own_end = self.end_s and "end" not in parse_command_line(sumo_options)[0]
        return RunSpec(
            scenario=self.scenario,
            planner=self.planner,
            signal_planner=self.signal_planner,
            share=check_share(self.share if share is None else share),
            seed=1,
            settings=settings or {},
            sumo_options=(*(("--end", f"{self.end_s:g}") if own_end else ()), *sumo_options),
        )

    def show(
        self, spec: RunSpec, out: str | Path | None, drafts: Path | None = None
    ) -> "tuple[RunResult, Count]":
        """Run the baseline unseen, and then `spec` in the window. The count is of its finished trips."""
        from cosim.bridge.gui_style import UNEQUIPPED
        from cosim.metrics.tally import Tally
        from cosim.simulation.demo_caption import Caption
        from cosim.simulation.lineup import load_lineup
        from cosim.simulation.runner import execute

        load_lineup(spec)  # a wrong setting is told at once
        require_display()
        tally, baseline = Tally(), Tally()
        unadvised = replace(spec, planner="none", signal_planner=None, settings={}, until_empty=True)
        with tempfile.TemporaryDirectory(prefix="cosim-demo-") as scratch:
            execute(unadvised, scratch, watchers=[baseline])
        looks = (*([UNEQUIPPED] if spec.share < 1 else []), *(self.activities if spec.share else ()))
        view = replace(self.view, feature=Caption(tally, baseline, self.first_car), looks=looks)
        return execute(spec, out, gui=view, watchers=[tally], drafts=drafts), tally.finished(baseline)


DEMOS = {
    "glosa": Demo(
        watch_for="Advised cars ease off early, to reach the light as it turns green. Grey ones get none.",
        scenario="corridor",
        planner="glosa",
        share=0.6,
        view=View(centre=(500, 400), width_m=480, pace=4, warm_up_s=120),
        activities=_ADVISED,
        end_s=480,
    ),
    "signals": Demo(
        watch_for="The lights time their greens for the cars that are coming, and tell the cars in advance.",
        scenario="corridor-fixed",
        planner="glosa",
        signal_planner="cooperative",
        share=1.0,
        view=View(centre=(1000, 400), width_m=480, pace=4, warm_up_s=120),
        activities=_ADVISED,
        end_s=480,
    ),
    "motorway": Demo(
        watch_for="You ride with an automated car that plans its speed and lane among grey human drivers. "
        "The counts include its change of driving model.",
        scenario="motorway",
        planner="mpc",
        share=0.5,
        view=View(centre=(120, -5), width_m=240, pace=2, warm_up_s=60),
        activities=(*_ADVISED[1:], Activity.CHANGING_LANE),
        end_s=240,
    ),
    "platoon": Demo(
        watch_for="The leader stops at a red light and says so by radio. The cars behind slow down gently.",
        scenario="platoon",
        planner="platoon",
        share=1.0,
        view=View(centre=(1010, 0), width_m=480, pace=1.5, car_scale=2, warm_up_s=5),
        activities=(Activity.NONE, Activity.LEADING, Activity.FOLLOWING),
        first_car="car03",
    ),
}


def find_demo(name: str, planner: str | None = None) -> Demo:
    if name not in DEMOS:
        raise InputError(f"There is no demo {name!r}. {suggest(name, DEMOS)}")
    return replace(DEMOS[name], planner=planner) if planner else DEMOS[name]


def demo(
    name: str = "glosa",
    *,
    planner: str | None = None,
    share: float | None = None,
    settings: Mapping[str, object] | None = None,
    sumo_options: Sequence[str] = (),
    out: str | Path | None = None,
) -> RunResult:
    """Show "glosa", "signals", "motorway" or "platoon" in sumo-gui. The rest is as in `cosim.run`."""
    chosen = find_demo(name, planner)
    words = sumo_words(sumo_options)
    return chosen.show(chosen.spec(share, settings, words), out)[0]
