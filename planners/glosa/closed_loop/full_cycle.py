"""The full cycle (thesis, chapter 6) as a planner: it also plans for a green that may end.

The thesis has no yellow, so its car must be able to stop for as long as the red may come. A real driver who
is too near to stop goes on. So in a sample in which the car gets through, the red is the real one. In the
others it comes with the yellow, for which the driver stops.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from planners.contract.traffic import Traffic
from planners.glosa.closed_loop import base
from planners.glosa.closed_loop.base import Profile, ShowingGreen, Task
from planners.glosa.closed_loop.thesis import Ddp
from planners.glosa.ddp.full_cycle import best_policy
from planners.glosa.layer.planner import TrafficLayer
from planners.glosa.model import InfeasibleError, Timing
from planners.glosa.queue_model import Windows
from planners.kernels.arrays import Bools


@dataclass(kw_only=True)
class FullCycle(Ddp):
    """Least expected cost over the end of the present green and the start of the next; on red, as ddp."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._plans_on_green = 0

    def _in_layer(self, **shared: Any) -> TrafficLayer:
        return super()._in_layer(branches=True, **shared)

    def _published_counts(self) -> dict[str, int]:
        return {"plans_on_green": self._plans_on_green}

    def _held_up(self, traffic: Traffic, windows: Windows, was_advised: Bools) -> Bools:
        return super()._held_up(traffic, windows, was_advised) | _caught(traffic, windows).any(axis=1)

    def _task(self, traffic: Traffic, windows: Windows, row: int) -> Task:
        task, caught = super()._task(traffic, windows, row), _caught(traffic, windows)[row]
        if caught.all() or not caught.any():
            return task
        forecast, link = traffic.forecast, traffic.signals.link[row, 0]
        ends_s = forecast.closes_at_s[link, :, 0] - traffic.time_s
        red_s = np.where(caught, ends_s, np.maximum(ends_s, task.closes_s) + forecast.yellow_s[link])
        return task._replace(green=ShowingGreen(red_s, task.opens_s[caught]))

    def profile(self, task: Task) -> Profile | None:
        """With a green that may end, the trunk of the policy: what to drive for as long as it lasts."""
        if task.green is None:
            return super().profile(task)
        self._plans_on_green += 1
        params = self._params(task, self.step_s, self.notice_s)
        try:
            plan = best_policy(
                params, float(task.distance_m), float(task.speed_mps), self._timing(task.green)
            )
        except InfeasibleError:
            return None
        speeds = plan.paths[max(plan.paths)].speeds
        return Profile(np.arange(len(speeds), dtype=np.float64) * self.step_s, speeds)

    def _timing(self, green: ShowingGreen) -> Timing:
        """The thesis takes the two switches as independent, with every red before the first next green."""
        switches = np.maximum(np.rint((green.reopens_s - self.notice_s) / self.step_s).astype(np.int64), 2)
        reds = np.clip(green.red_s / self.step_s, 1, switches.min() - 1).astype(np.int64)
        return Timing(np.bincount(reds) / len(reds), np.bincount(switches) / len(switches), {})


def _caught(traffic: Traffic, windows: Windows) -> Bools:
    """For each car and sample: it has green now, but driving as usual it would have to wait for the next."""
    if not len(traffic.forecast.known):  # a network without signals
        return np.zeros(windows.opens_s.shape, dtype=np.bool_)
    ends_s = traffic.forecast.closes_at_s[traffic.signals.link[:, 0], :, 0] - traffic.time_s
    return base.has_green(traffic)[:, None] & (windows.opens_s > ends_s) & (windows.closes_s > ends_s)
