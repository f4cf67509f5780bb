"""The thesis's methods as planners. What they share with the other single-car methods is in `base`.

`ddp`, `dddp` and `sdp` work in the traffic layer unless their preset is `published`, which is what follows.
All count time throughout. Once the opening is known, each of them drives the analytic solution, as the
thesis does; at fixed-time signals they are therefore one and the same. None drives a plan that would miss the
green that it waits for.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from planners.glosa.closed_loop import base
from planners.glosa.closed_loop.base import KNOTS_S, ClosedLoopPlanner, Profile, Tables, Task
from planners.glosa.closed_loop.presets import TwoPresets
from planners.glosa.dddp import corridor_search
from planners.glosa.ddp.active_set import pessimistic_speeds, wait_for_green
from planners.glosa.layer.planner import TrafficLayer
from planners.glosa.model import EFFORT_AND_TIME, Params
from planners.glosa.pmp import IMPOSSIBLE, Legs, best_legs, cross_at, motion_at, sample_legs, total_duration
from planners.glosa.sdp import FeedbackTable, Grid, Lattice, check_size, make_grid
from planners.glosa.solvers import layered
from planners.kernels.arrays import Floats, Ints
from planners.settings import SettingError, require_between, setting

_EXIT_M = 70.0
_SPEED_CLASS_MPS, _SPREAD_CLASS_S = 2.0, 4.0  # what may differ between cars that share a table


class Window(NamedTuple):
    """When a car may cross, in seconds from now."""

    opens_s: float
    closes_s: float


def median_window(task: Task) -> Window:
    return Window(float(np.median(task.opens_s)), float(np.median(task.closes_s)))


def latest_window(task: Task) -> Window:
    latest_s = task.opens_s.max()
    return Window(float(latest_s), float(np.median(task.closes_s[task.opens_s == latest_s])))


def _share_in_time(task: Task, waiting: Profile) -> float:
    """The share of samples in which a car that waits like this can still make the green at full throttle."""
    time_s, speed_mps = waiting
    driven_m = np.r_[0.0, np.cumsum(np.diff(time_s) * (speed_mps[1:] + speed_mps[:-1]) / 2)]
    from_s = np.minimum(task.opens_s, time_s[-1])
    v, left_s = np.interp(from_s, *waiting), np.minimum(task.closes_s - from_s, base.LONGEST_WAIT_S)
    rising_s = np.clip((task.speed_limit_mps - v) / task.accel_mps2, 0.0, np.maximum(left_s, 0.0))
    reach_m = (
        np.interp(from_s, time_s, driven_m)
        + v * left_s
        + task.accel_mps2 * rising_s * (left_s - rising_s / 2)
    )
    return float(np.mean(reach_m >= task.distance_m))


@dataclass(kw_only=True)
class Pmp(ClosedLoopPlanner):
    """The analytic optimum for a known green; an uncertain one is taken at its median."""

    time_weight: float = setting(1.5, "cost of a second, against half the integral of acceleration squared")

    def __post_init__(self) -> None:
        super().__post_init__()
        require_between(self, "time_weight", 1e-3, 1e3)

    def profile(self, task: Task) -> Profile | None:
        return self._known(task, median_window(task))

    def _params(self, task: Task, step_s: float = 1.0, notice_s: float = 0.0) -> Params:
        exit_m = max(_EXIT_M, task.exit_speed_mps**2 / task.accel_mps2)
        limits = (exit_m, task.exit_speed_mps, task.speed_limit_mps, task.accel_mps2, task.decel_mps2)
        return Params(*map(float, (*limits, self.time_weight, step_s, notice_s, EFFORT_AND_TIME)))

    def _legs(self, task: Task, window: Window) -> Legs:
        """The optimum that crosses within the window. If the free one would come too late, it hurries."""
        start = self._params(task), float(task.distance_m), float(task.speed_mps)
        legs = best_legs(*start, 0.0, window.opens_s)
        if window.closes_s <= window.opens_s:
            return IMPOSSIBLE, IMPOSSIBLE
        if window.closes_s < total_duration(legs) < math.inf:
            driven_m, _, _ = motion_at(start[0], legs, start[2], window.closes_s)
            if driven_m < task.distance_m:
                return cross_at(*start, window.closes_s)
        return legs

    def _known(self, task: Task, window: Window) -> Profile | None:
        legs = self._legs(task, window)
        if total_duration(legs) == math.inf:
            return None
        _, speeds, _ = sample_legs(self._params(task), legs, float(task.speed_mps), KNOTS_S)
        return Profile(KNOTS_S, speeds)


@dataclass(kw_only=True)
class Pessimistic(Pmp):
    """The analytic optimum for the latest green in the forecast, until the light shows otherwise."""

    def profile(self, task: Task) -> Profile | None:
        return self._known(task, latest_window(task))


@dataclass(kw_only=True)
class Ddp(TwoPresets, Pmp):
    """Least expected cost over the forecast, by differential dynamic programming for each car."""

    step_s: float = setting(1.0, "time step of the plan")
    notice_s: float = setting(0.0, "how long before it can cross a car expects to know when that is")

    def __post_init__(self) -> None:
        super().__post_init__()
        require_between(self, "step_s", 0.1, 5)
        require_between(self, "notice_s", 0, 30)

    def _in_layer(self, **shared: Any) -> TrafficLayer:
        return layered.DdpMethod(**self._own_settings(), **shared)

    def _own_settings(self) -> dict[str, Any]:
        """The presets count cost in different units, so `time_weight` scales the layer's price of time."""
        price_mlps = TrafficLayer.time_weight_mlps * self.time_weight / Pmp.time_weight
        return {"time_weight_mlps": price_mlps, "step_s": self.step_s, "notice_s": self.notice_s}

    def profile(self, task: Task) -> Profile | None:
        if np.ptp(task.opens_s) <= base.KNOWN_WITHIN_S or task.opens_s.max() <= self.notice_s:
            return self._known(task, latest_window(task))
        steps = np.maximum(np.rint((task.opens_s - self.notice_s) / self.step_s).astype(np.int64), 1)
        speeds = self._wait(task, steps)
        if speeds is None:
            return None
        waiting = Profile(np.arange(len(speeds), dtype=np.float64) * self.step_s, speeds)
        return waiting if _share_in_time(task, waiting) >= 0.5 else self._known(task, median_window(task))

    def _wait(self, task: Task, steps: Ints) -> Floats | None:
        """The speed at each step while the line stays shut, if it opens at one of `steps`."""
        params, switch_pmf = self._params(task, self.step_s, self.notice_s), np.bincount(steps) / len(steps)
        speeds, cost, _, _ = wait_for_green(params, task.distance_m, task.speed_mps, switch_pmf)
        return speeds if cost < math.inf else None


@dataclass(kw_only=True)
class Dddp(Ddp):
    """Least expected cost over the forecast, on a grid, in a shrinking corridor for each car."""

    step_s: float = setting(2.0, "time step of the plan")
    grid_mps2: float = setting(0.25, "spacing of the planned accelerations")

    def __post_init__(self) -> None:
        super().__post_init__()
        require_between(self, "grid_mps2", 0.01, min(self.accel_mps2, self.decel_mps2))

    def _in_layer(self, **shared: Any) -> TrafficLayer:
        return layered.DddpMethod(grid_mps2=self.grid_mps2, **self._own_settings(), **shared)

    def _wait(self, task: Task, steps: Ints) -> Floats | None:
        cell_mps = self.grid_mps2 * self.step_s  # round up, or the grid would be a lower speed limit
        task = task._replace(speed_limit_mps=cell_mps * math.ceil(task.speed_limit_mps / cell_mps))
        params, switch_pmf = self._params(task, self.step_s, self.notice_s), np.bincount(steps) / len(steps)
        start = pessimistic_speeds(params, task.distance_m, task.speed_mps, len(switch_pmf) - 1)
        speeds, history, _ = corridor_search(params, task.distance_m, start, switch_pmf, self.grid_mps2)
        return speeds if history[-1].cost < math.inf else None


@dataclass(kw_only=True)
class Sdp(Dddp):
    """Least expected cost over the forecast, read from feedback tables that all cars and signals share."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._steps = round(base.LONGEST_WAIT_S / self.step_s)
        town = Task(0.0, 0.0, 14.0, 14.0, self.accel_mps2, self.decel_mps2, *np.zeros((2, 1)))
        check_size(self._params(town, self.step_s), self.grid_mps2, self.range_m, self._steps)
        self._grids: dict[Params, Grid] = {}
        self._tables = Tables()

    def _in_layer(self, **shared: Any) -> TrafficLayer:
        return layered.SdpMethod(grid_mps2=self.grid_mps2, **self._own_settings(), **shared)

    def _published_counts(self) -> dict[str, int]:
        return {"tables_built": self._tables.built}

    def _wait(self, task: Task, steps: Ints) -> Floats | None:
        """A table counts time back from the latest opening, so it serves any wait with the same spread."""
        limit_mps, exit_mps = (
            _SPEED_CLASS_MPS * max(round(speed / _SPEED_CLASS_MPS), 1)
            for speed in (task.speed_limit_mps, task.exit_speed_mps)
        )
        rounded = task._replace(speed_limit_mps=limit_mps, exit_speed_mps=exit_mps)
        params = self._params(rounded, self.step_s, self.notice_s)
        latest, unit = int(steps.max()), max(round(_SPREAD_CLASS_S / self.step_s), 1)
        first, median = (
            min(unit * round((latest - s) / unit), self._steps - 1) for s in (steps.min(), np.median(steps))
        )
        table = self._tables.get((params, first, median), lambda: self._table(params, first, median))
        path = table.route(task.distance_m, task.speed_mps, 0, self._steps - latest)
        return None if path is None else path.speeds

    def _table(self, params: Params, first: int, median: int) -> FeedbackTable:
        """Half the openings spread evenly from `first` to `median` steps before the latest, half after."""
        if params not in self._grids:
            lattice = Lattice(float(self.grid_mps2), 0.0)
            try:
                self._grids[params] = make_grid(params, lattice, self.range_m, self._steps)
            except ValueError as error:  # the settings were tried only on a town's speeds
                raise SettingError(f"A road has a limit of {params.limit_mps:g} m/s. {error}") from None
        switch_pmf = np.zeros(self._steps + 1)
        switch_pmf[self._steps - first : self._steps - median + 1] += 0.5 / (first - median + 1)
        switch_pmf[self._steps - median :] += 0.5 / (median + 1)
        return FeedbackTable(self._grids[params], np.ones(1), switch_pmf)
