"""The planner `glosa`: its settings, and the order of its work in a step."""

from dataclasses import dataclass

import numpy as np

from planners.arrays import Bools
from planners.glosa.advisor.advice import Cars, Terms, advise, ease_to_lane_ends
from planners.glosa.advisor.audience import Stretch, audience_of
from planners.glosa.advisor.deadlines import find_deadlines
from planners.glosa.advisor.kept_glide import KeptGlide
from planners.glosa.advisor.lane_state import LaneMonitor
from planners.glosa.advisor.parameters import Parameters
from planners.glosa.queue_model import find_slots, greens_of
from planners.glosa.sensing import QUEUE_MEANING, known_queues, onboard_of, traffic_senses
from planners.memory import CarMemory
from planners.settings import SettingError, require_between, require_positive, setting
from planners.signals.lights import Lights
from planners.traffic import Commands, Traffic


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
        memory, p, signals = self._memory, self.parameters, traffic.signals
        memory.follow(traffic.serial)
        queue, lag_s, decel_mps2 = known_queues(traffic)
        has_sensors, onboard = bool(traffic.roadside or traffic.queue), onboard_of(traffic)
        lanes = self._monitor.watch(queue, traffic.lights, p, has_sensors)
        greens = greens_of(traffic, self.range_m)
        if self.broadcast != "all":
            greens = greens._replace(known=greens.known & self._heard)
        slots = find_slots(queue, greens, lag_s + lanes.extra_lag_s, decel_mps2)
        deadlines = find_deadlines(queue, slots, greens, p, decel_mps2, signals.entry_m[:, 0].copy())
        audience = audience_of(
            traffic,
            queue,
            lanes,
            memory["stretch"],
            onboard.stop_m,
            range_m=self.range_m,
            town_block_m=p.town_block_m,
        )
        ends_m = traffic.road.lane_ends_m
        if self.compliance < 1.0:
            ignores = traffic.trait >= self.compliance
            audience.advised[ignores], ends_m = False, np.where(ignores, np.inf, ends_m)

        cars = Cars(*audience, traffic.max_decel_mps2, traffic.road, onboard, memory["plan"])
        unseen = 0.0 if has_sensors else p.unseen_followers
        terms = Terms(float(self.time_weight_mlps), float(self.min_speed_mps), unseen, float(traffic.step_s))
        cap_mps = advise(cars, queue, greens, slots, deadlines, p, terms)
        ease_to_lane_ends(cap_mps, ends_m, traffic.speed_mps, traffic.max_decel_mps2, p.spare_braking, terms)
        if self.reaction_s:
            cap_mps[self._not_yet_noticed(np.isfinite(cap_mps), traffic)] = np.inf
        return Commands(speed_cap_mps=cap_mps)
