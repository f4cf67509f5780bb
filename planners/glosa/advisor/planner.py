"""The planner `glosa`: its settings, and the order of its work in a step."""

from dataclasses import dataclass

import numpy as np

from planners.contract.memory import CarMemory
from planners.contract.traffic import Commands, Traffic
from planners.glosa.advisor.advice import Cars, Terms, advise
from planners.glosa.advisor.audience import Stretch
from planners.glosa.advisor.kept_glide import KeptGlide
from planners.glosa.advisor.lane_state import LaneMonitor
from planners.glosa.advisor.parameters import Parameters
from planners.glosa.queue_model import greens_of
from planners.glosa.sensing import QUEUE_MEANING, known_queues, onboard_of, traffic_senses
from planners.kernels.arrays import Bools
from planners.settings import SettingError, require_between, require_positive, setting
from planners.signals.lights import Lights


@dataclass(kw_only=True)
class Glosa:
    """Speed advice for real traffic: glides to the green, and stands back where others would pay."""

    time_weight_mlps: float = setting(
        0.85, "fuel that a second is worth on a long, empty approach; less saves more fuel"
    )
    min_speed_mps: float = setting(5.5, "lowest speed advised")
    range_m: float = setting(500.0, "radio range of the signals")
    broadcast: str = setting(
        "all", "ids of the signals that send their forecast, with commas; or all, or none"
    )
    queue: bool = setting(True, QUEUE_MEANING)
    compliance: float = setting(1.0, "share of the equipped drivers who follow advice")
    reaction_s: float = setting(0.0, "how long after advice appears drivers begin to follow it")

    parameters = Parameters()

    def __post_init__(self) -> None:
        require_between(self, "time_weight_mlps", 0.0, 1000.0)
        require_between(self, "compliance", 0.0, 1.0)
        require_between(self, "reaction_s", 0.0, 60.0)
        require_positive(self, "min_speed_mps", "range_m")
        self._memory = CarMemory(plan=KeptGlide.default, stretch=Stretch.default)
        self._attention = CarMemory(since_advice_s=np.inf, advised_for_s=0.0)
        self._monitor: LaneMonitor | None = None

    @property
    def senses(self) -> set[str]:
        return {"signals", "forecast", "road", "onboard", *traffic_senses(self, self.queue)}

    def _broadcasting_links(self, lights: Lights) -> Bools:
        names = {"all": lights.controllers, "none": ()}.get(self.broadcast)
        if names is None:
            names = tuple(name.strip() for name in self.broadcast.split(","))
        for name in names:
            if name not in lights.controllers:
                some = ", ".join(lights.controllers[:10]) or "it has none"
                raise SettingError(
                    f"broadcast names {name!r}, which is no signal here. Use the scenario's ids ({some})."
                )
        return np.repeat(np.isin(lights.controllers, names), np.diff(lights.first_link))

    def _not_yet_noticed(self, advised: Bools, traffic: Traffic) -> Bools:
        """A driver takes as long to notice that advice has gone, so a short pause costs no new reaction."""
        memory, step_s = self._attention, traffic.step_s
        memory.follow(traffic.serial)
        since_s, advised_for_s = memory["since_advice_s"], memory["advised_for_s"]
        since_s[:] = np.where(advised, 0.0, since_s + step_s)
        advised_for_s[:] = np.where(since_s > self.reaction_s, 0.0, advised_for_s + step_s)
        return advised_for_s <= self.reaction_s

    def plan(self, traffic: Traffic) -> Commands:
        if not traffic.ids:
            return Commands()
        if self._monitor is None:
            self._monitor, self._heard = LaneMonitor(traffic.lights), self._broadcasting_links(traffic.lights)
        memory, known, greens = self._memory, known_queues(traffic), greens_of(traffic, self.range_m)
        memory.follow(traffic.serial)
        if self.broadcast != "all":
            greens = greens._replace(known=greens.known & self._heard)
        senses = traffic.signals, traffic.road, onboard_of(traffic)
        cars = Cars(traffic.odometer_m, traffic.trait, *senses, memory["plan"], memory["stretch"])
        terms = Terms(
            time_weight_mlps=float(self.time_weight_mlps),
            min_speed_mps=float(self.min_speed_mps),
            compliance=float(self.compliance) if self.compliance < 1.0 else np.inf,
            has_sensors=bool(traffic.roadside or traffic.queue),
            step_s=float(traffic.step_s),
        )
        lanes = self._monitor.follow(known.queue, traffic.lights)
        cap_mps = advise(cars, known, lanes, greens, self.parameters, terms)
        if self.reaction_s:
            cap_mps[self._not_yet_noticed(np.isfinite(cap_mps), traffic)] = np.inf
        return Commands(speed_cap_mps=cap_mps)
