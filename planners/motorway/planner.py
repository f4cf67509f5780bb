"""The planner `mpc`: it keeps each car's plan, renews those that are due, and drives them."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from planners.contract.memory import CarMemory
from planners.contract.messages import Outbox
from planners.contract.surroundings import Surroundings
from planners.contract.traffic import Commands, Traffic
from planners.kernels.arrays import Floats
from planners.kernels.records import Table
from planners.motorway.closures import close_blocked_lanes, make_way
from planners.motorway.cost import OVERRIDE_SPEED_WEIGHT, W_SPEED, inverse_hessian
from planners.motorway.driving import COUNT_NAMES, OVERRIDES, drive, find_due, write_messages
from planners.motorway.dynamics import STEPS
from planners.motorway.formulation import EASING_MPS2
from planners.motorway.inbox import MessageStore
from planners.motorway.perception import describe_seen
from planners.motorway.presets import PRESETS, cheapest_speed_mps
from planners.motorway.records import Car, Message, Parameters, Plan
from planners.motorway.saturation import Place, find_queueing
from planners.motorway.solver import replan_all
from planners.motorway.zipper import zip_along
from planners.settings import require_between, require_one_of, require_positive, setting

RULES = ("scenario", "european", "american")
_SLOW_ROAD_M = 200.0  # a car is handed back this far before a low limit


@dataclass(kw_only=True)
class Mpc:
    """Model predictive control of speed and lane changes on a motorway."""

    preset: str = setting(
        "default", "default, thesis (its weights, and no gap requests) or eco (prices fuel)"
    )
    time_weight_mlps: float | None = setting(None, "what a second is worth in fuel; by default the preset's")
    connected: bool = setting(True, "cars broadcast their planned paths, and request gaps of each other")
    makes_way: bool = setting(True, "cars clear the lane of an emergency vehicle behind them")
    rules: str = setting(
        "scenario", "european (keep right, no passing on the right), american, or as the scenario"
    )
    others_time_gap_s: float = setting(1.8, "time gap left to a driver behind whose own is not known")
    change_cost_m: float = setting(10.0, "progress that a lane change must gain")
    politeness: float = setting(1.5, "weight of the progress that the cars behind lose")
    look_on_s: float = setting(25.0, "how far past the horizon a lane is judged")
    deviation_m: float = setting(1.0, "change in a leader's predicted position that calls for a new plan")
    plan_every_s: float = setting(0.0, "how often cars look around; 0 is every step, and 0.5 runs faster")

    driving_model: ClassVar[str] = "Krauss"

    def __post_init__(self) -> None:
        if self.rules not in RULES:
            raise ValueError(f"rules is {self.rules!r}. Use one of: {', '.join(RULES)}.")
        require_positive(self, "others_time_gap_s", "change_cost_m", "deviation_m")
        require_between(self, "politeness", 0.0, 10.0)
        require_between(self, "look_on_s", 0.0, 120.0)
        require_one_of("preset", self.preset, PRESETS)
        if self.time_weight_mlps is not None:
            require_between(self, "time_weight_mlps", 0.01, 100.0)
        preset = PRESETS[self.preset]
        require_between(self, "plan_every_s", 0.0, 1.0)
        weights = np.array(preset.weights)
        time_weight_mlps = self.time_weight_mlps or preset.time_weight_mlps
        self._top_mps = cheapest_speed_mps(time_weight_mlps) if time_weight_mlps else np.inf
        self._params = Parameters.table(1, self)
        self._requests_gaps = self.connected and preset.requests_gaps
        self._params["weights"], self._params["requests_gaps"] = weights, self._requests_gaps
        overriding = weights.copy()
        overriding[W_SPEED] = OVERRIDE_SPEED_WEIGHT
        horizons = (weights, STEPS), (overriding, STEPS // 2)
        self._metrics = tuple(inverse_hessian(*each, steers) for each in horizons for steers in (False, True))
        self._zips = preset.zips
        self._memory = CarMemory(  # numpy copies plain numbers faster
            plan=Plan.default[None].view(np.int64), place=Place.default[None].view(np.int64), eases=False
        )
        self._store = MessageStore()
        self._counts = np.zeros(len(COUNT_NAMES), dtype=np.int64)

    @property
    def senses(self) -> set[str]:
        return {"neighbours", "messages"} if self.connected else {"neighbours"}

    def counts(self) -> dict[str, int]:
        return dict(zip(COUNT_NAMES, self._counts.tolist(), strict=True))

    def plan(self, traffic: Traffic) -> Commands:
        road, time_s, params = traffic.neighbours, float(traffic.time_s), self._params
        params["sublanes"] = road.sublanes
        params["european"] = not road.pass_on_right if self.rules == "scenario" else self.rules == "european"
        self._memory.follow(traffic.serial)
        self._store.receive(time_s, traffic.serial, traffic.messages if self.connected else None)
        plans, messages = self._memory["plan"].view(Plan.dtype)[:, 0], self._store.messages
        cars, seen = describe_cars(traffic), describe_seen(road.vehicles, self._store, time_s)
        cars["speed_limit_mps"] = np.minimum(traffic.speed_limit_mps, self._top_mps)
        cars["unpriced_limit_mps"] = traffic.speed_limit_mps

        if self.makes_way and road.siren:
            make_way(cars, road.siren)
        places = self._memory["place"].view(Place.dtype)[:, 0]
        queueing = 0
        if self._zips:
            close_blocked_lanes(cars, seen, messages, params, time_s)
            queueing = find_queueing(cars, plans, places, seen, messages, params, time_s)

        due = find_due(cars, plans, seen, messages, params, time_s, self._counts)
        if len(due):
            replan_all(due, cars, plans, seen, messages, params, self._metrics, time_s)
            self._counts[OVERRIDES] += np.count_nonzero(plans["overridden"][due])

        speed_mps, side, move_m, activity = drive(cars, plans, time_s, traffic.step_s, road.change_lag_s)
        if queueing:
            moves = speed_mps, side, activity
            zip_along(cars, plans, places, seen, messages, params, time_s, traffic.step_s, moves)
        cap_mps = self._ease_off(road)
        if queueing and road.sublanes:  # there the driver steers, and must be free to slow for a gap
            cap_mps = np.where(cars["queueing"], speed_mps, np.nan if cap_mps is None else cap_mps)
            speed_mps[cars["queueing"]] = np.nan
        return Commands(
            speed_mps=speed_mps,
            speed_cap_mps=cap_mps,
            lane=None
            if road.sublanes
            else np.where(plans["active"], traffic.lane + side * ~road.in_junction, -1),
            lateral_move_m=move_m if road.sublanes else None,
            activity=activity,
            send=self._broadcast(cars, plans, time_s) if self.connected else None,
        )

    def _ease_off(self, road: Surroundings) -> Floats | None:
        """Handed back before a low limit, a car goes on easing down to it. Its driver would brake late."""
        eases = self._memory["eases"]
        eases[:] = road.on_motorway | (eases & (road.slower_m <= _SLOW_ROAD_M))
        if not (capped := eases & ~road.on_motorway).any():
            return None
        left_m = np.maximum(road.slower_m, 0.0)
        return np.where(capped, np.sqrt(road.slower_mps**2 + 2.0 * EASING_MPS2 * left_m), np.nan)

    def _broadcast(self, cars: Table[Car], plans: Table[Plan], time_s: float) -> Outbox:
        rows, messages = write_messages(cars, plans, time_s, self._requests_gaps)
        return Outbox(
            sender=rows, payload=messages.view(np.float64).reshape(len(rows), Message.dtype.itemsize // 8)
        )


def describe_cars(traffic: Traffic) -> Table[Car]:
    road = traffic.neighbours
    cars = Car.table(len(traffic.ids), traffic, road)
    bounds = np.searchsorted(road.vehicles.car, np.arange(len(cars) + 1))
    cars["first_seen"], cars["end_seen"] = bounds[:-1], bounds[1:]
    return cars
