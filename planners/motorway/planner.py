"""The planner `mpc`: it keeps each car's plan, renews those that are due, and drives them."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from planners.contract.memory import CarMemory
from planners.contract.messages import Outbox
from planners.contract.surroundings import INDICATES_WITHIN_M
from planners.contract.traffic import Activity, Commands, Traffic
from planners.kernels.arrays import Floats, Ints
from planners.kernels.jit import inner_leaf, kernel
from planners.kernels.records import Table
from planners.motorway.cost import OVERRIDE_SPEED_WEIGHT, W_SPEED, inverse_hessian
from planners.motorway.dynamics import HALF_CHANGE_S, HORIZON_S, STATES, STEPS, state_at
from planners.motorway.gap_request import review_request
from planners.motorway.inbox import MessageStore
from planners.motorway.perception import describe_seen
from planners.motorway.presets import PRESETS, cheapest_speed_mps
from planners.motorway.records import OWN, Car, Message, Parameters, Plan, Scene, Seen
from planners.motorway.solver import replan_all
from planners.motorway.triggers import (
    EVENT_NAMES,
    FIRST_PLAN,
    GAP_REQUEST,
    OFF_PATH,
    off_sideways,
    planned_offset_m,
    why_replan,
)
from planners.settings import require_between, require_one_of, require_positive, setting

RULES = ("scenario", "european", "american")
_CATCHING_UP_M = 100.0  # a faster vehicle this near behind is a reason to move over
_MERGE_BEHIND_M, _MERGE_AHEAD_M = -20.0, 120.0  # where a merging vehicle concerns a car
_REPEAT_S = 1.0  # a plan is broadcast when it is made, and again this often
_MESSAGE = Message.dtype
_COUNT_NAMES = (
    *EVENT_NAMES.values(),
    *("plans", "safety_overrides", "lane_changes", "lane_changes_refused", "handed_back_steps"),
)
_PLANS, _OVERRIDES, _CHANGED, _REFUSED, _HANDED_BACK = range(len(EVENT_NAMES), len(_COUNT_NAMES))
_CRUISING, _SLOWING = int(Activity.CRUISING), int(Activity.SLOWING)
_ACCELERATING, _CHANGING = int(Activity.ACCELERATING), int(Activity.CHANGING_LANE)


@dataclass(kw_only=True)
class Mpc:
    """Model predictive control of speed and lane changes on a motorway."""

    preset: str = setting(
        "default", "default, thesis (its weights, and no gap requests) or eco (prices fuel)"
    )
    time_weight_mlps: float | None = setting(None, "what a second is worth in fuel; by default the preset's")
    connected: bool = setting(True, "cars broadcast their planned paths, and request gaps of each other")
    rules: str = setting(
        "scenario", "european (keep right, no passing on the right), american, or as the scenario"
    )
    others_time_gap_s: float = setting(1.8, "time gap left to a driver behind whose own is not known")
    change_cost_m: float = setting(10.0, "progress that a lane change must gain")
    politeness: float = setting(1.5, "weight of the progress that the cars behind lose")
    look_on_s: float = setting(25.0, "how far past the horizon a lane is judged")
    deviation_m: float = setting(1.0, "change in a leader's predicted position that calls for a new plan")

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
        self._memory = CarMemory(plan=Plan.default[None].view(np.int64))  # numpy copies plain numbers faster
        self._store = MessageStore()
        self._counts = np.zeros(len(_COUNT_NAMES), dtype=np.int64)

    @property
    def senses(self) -> set[str]:
        return {"neighbours", "messages"} if self.connected else {"neighbours"}

    def counts(self) -> dict[str, int]:
        return dict(zip(_COUNT_NAMES, self._counts.tolist(), strict=True))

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

        due = _find_due(cars, plans, seen, messages, params, time_s, self._counts)
        if len(due):
            replan_all(due, cars, plans, seen, messages, params, self._metrics, time_s)
            self._counts[_OVERRIDES] += np.count_nonzero(plans["overridden"][due])

        speed_mps, side, move_m, activity = _drive(cars, plans, time_s, traffic.step_s, road.change_lag_s)
        return Commands(
            speed_mps=speed_mps,
            lane=None
            if road.sublanes
            else np.where(plans["active"], traffic.lane + side * ~road.in_junction, -1),
            lateral_move_m=move_m if road.sublanes else None,
            activity=activity,
            send=self._broadcast(cars, plans, time_s) if self.connected else None,
        )

    def _broadcast(self, cars: Table[Car], plans: Table[Plan], time_s: float) -> Outbox:
        rows, messages = _write_messages(cars, plans, time_s, self._requests_gaps)
        return Outbox(
            sender=rows, payload=messages.view(np.float64).reshape(len(rows), _MESSAGE.itemsize // 8)
        )


def describe_cars(traffic: Traffic) -> Table[Car]:
    road = traffic.neighbours
    cars = Car.table(len(traffic.ids), traffic, road)
    bounds = np.searchsorted(road.vehicles.car, np.arange(len(cars) + 1))
    cars["first_seen"], cars["end_seen"] = bounds[:-1], bounds[1:]
    return cars


@inner_leaf
def _is_slow_traffic(car: Car, plan: Plan, scene: Scene) -> bool:
    """Whether a car has of late had a faster vehicle close behind it, in its lane or to its right."""
    for i in range(car.first_seen, car.end_seen):
        other = scene.seen[i]
        behind = (other.lanes_left <= 0) & (other.ahead_m < 0.0) & (other.ahead_m > -_CATCHING_UP_M)
        if behind & (other.speed_mps > car.speed_limit_mps):
            plan.passed_at_s = scene.time_s
    return scene.time_s - plan.passed_at_s < HORIZON_S


@inner_leaf
def _is_handed_back(car: Car, plan: Plan, scene: Scene) -> bool:
    """A forced merge that is not being settled by radio is left to the drivers, on both sides of it."""
    astride = abs(car.offset_m) > (car.lane_width_m - car.width_m) / 2.0
    if not car.on_motorway or (astride and not plan.active):  # a driver finishes its own lane change
        return True
    # With sublanes, SUMO's driver takes the steering near the end of a lane.
    can_request, left_m = scene.params.requests_gaps and not scene.params.sublanes, car.leave_by_m[OWN]
    if left_m < INDICATES_WITHIN_M and not (can_request and left_m > HALF_CHANGE_S * car.unpriced_limit_mps):
        return True
    for i in range(car.first_seen, car.end_seen):
        other = scene.seen[i]
        entering = other.indicating * other.lanes_left == -1
        if entering and _MERGE_BEHIND_M < other.ahead_m < _MERGE_AHEAD_M and not other.heard:
            return True
    return False


@kernel
def _find_due(
    cars: Table[Car],
    plans: Table[Plan],
    seen: Table[Seen],
    messages: Table[Message],
    params: Table[Parameters],
    time_s: float,
    counts: Ints,
) -> Ints:
    """The rows of the cars that need a new plan. Their reasons and their old plans' fates are counted."""
    scene, due, found = Scene(seen, messages, params[0], time_s), np.empty(len(cars), np.int64), 0
    for row in range(len(cars)):
        car, plan = cars[row], plans[row]
        car.keeps_right = _is_slow_traffic(car, plan, scene) or scene.params.european
        if _is_handed_back(car, plan, scene):
            plan.active = False
            counts[_HANDED_BACK] += 1
            continue
        event = why_replan(car, plan, scene)
        if scene.params.requests_gaps and review_request(car, plan, scene):
            event = event or GAP_REQUEST
        if not event:
            continue
        due[found], found = row, found + 1
        counts[event - FIRST_PLAN] += 1
        counts[_PLANS] += 1
        if event == OFF_PATH and plan.side and car.lanes_moved == plan.lanes_moved:
            counts[_REFUSED] += off_sideways(car, plan, scene.params, time_s)
        elif event > FIRST_PLAN and plan.side:
            counts[_CHANGED] += car.lanes_moved - plan.lanes_moved == plan.side
    return due[:found]


@kernel
def _write_messages(
    cars: Table[Car], plans: Table[Plan], time_s: float, requests: bool
) -> tuple[Ints, np.ndarray]:
    """The rows of the cars whose plan is new or due to be repeated, and their messages."""
    rows, messages, found = np.empty(len(cars), np.int64), np.empty(len(cars), _MESSAGE), 0
    for row in range(len(cars)):
        car, plan, sent = cars[row], plans[row], messages[found]
        if plan.active and (plan.made_at_s == time_s or time_s - plan.sent_at_s >= _REPEAT_S):
            rows[found], found, plan.sent_at_s = row, found + 1, time_s
            sent.made_at_s, sent.lanes_moved = plan.made_at_s, plan.lanes_moved
            sent.lane_width_m, sent.time_gap_s, sent.min_gap_m = (
                car.lane_width_m,
                car.time_gap_s,
                car.min_gap_m,
            )
            sent.request, sent.desired_mps = (plan.side or plan.request) * requests, car.speed_limit_mps
            for k in range(STEPS + 1):
                for state in range(STATES):
                    sent.path[k, state] = plan.path[k, state]
    return rows[:found], messages[:found]


@kernel
def _drive(
    cars: Table[Car], plans: Table[Plan], time_s: float, step_s: float, lag_s: float
) -> tuple[Floats, Ints, Floats, Ints]:
    """Speed, side to change to, sideways move and activity for the coming step."""
    speed_mps, move_m = np.empty(len(cars)), np.empty(len(cars))
    side, activity = np.zeros(len(cars), dtype=np.int64), np.zeros(len(cars), dtype=np.int64)
    for row in range(len(cars)):
        car, plan = cars[row], plans[row]
        if not plan.active:
            speed_mps[row] = move_m[row] = np.nan
            continue
        _, _, v, vy, a = state_at(plan.path, time_s + step_s - plan.made_at_s)
        speed_mps[row] = max(min(v, max(car.speed_limit_mps, car.speed_mps)), 0.0)
        move_m[row] = planned_offset_m(car, plan, time_s + step_s) - car.offset_m
        if abs(move_m[row]) < 0.01:
            move_m[row] = 0.0
        crosses = plan.side * planned_offset_m(car, plan, time_s + step_s + lag_s) > car.lane_width_m / 2.0
        if crosses and car.lanes_moved == plan.lanes_moved and car.ends_m[OWN + plan.side] > 0.0:
            side[row] = plan.side
        activity[row] = (
            _CHANGING if abs(vy) > 0.2 else _SLOWING if a < -0.2 else _ACCELERATING if a > 0.2 else _CRUISING
        )
    return speed_mps, side, move_m, activity
