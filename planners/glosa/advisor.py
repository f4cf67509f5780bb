"""The planner `glosa`."""

from dataclasses import dataclass

import numpy as np

from planners.glosa.choice import Rules, advise
from planners.glosa.windows import greens_of, queues_of
from planners.settings import require_between, require_positive, setting
from planners.traffic import Commands, Traffic

K = np.zeros(40)
K[:19] = [0, 0.2, 0.3, 3.0, 0.0, 1.0, 10.0, 3.0, 1.0, 5.0, 1.0, 1.5, 1.0, 1.0, 3.0, 1.0, -100, 7.0, 30.0]


@dataclass(kw_only=True)
class Glosa:
    """Speed advice for real traffic: glides to the green, and stands back where others would pay."""

    time_price_mlps: float = setting(1.5, "fuel that one second of travel time is worth")
    min_speed_mps: float = setting(3.0, "lowest speed advised")
    range_m: float = setting(500.0, "radio range of the signals")
    queue: bool = setting(True, "the signals also tell where the other vehicles are")

    def __post_init__(self) -> None:
        require_between(self, "time_price_mlps", 0.0, 1000.0)
        require_positive(self, "min_speed_mps", "range_m")

    @property
    def senses(self) -> set[str]:
        return {"signals", "forecast", "road"} | ({"queue"} if self.queue else set())

    def plan(self, traffic: Traffic) -> Commands:
        queue = queues_of(traffic)
        rules = Rules(traffic.step_s, traffic.ballistic, self.time_price_mlps, self.min_speed_mps, self.range_m)
        extra_headway_s = np.full(len(queue.link), K[0])
        return Commands(
            speed_cap_mps=advise(queue, traffic.signals, traffic.road, greens_of(traffic), extra_headway_s, rules, K)
        )
