"""The layer as a planner: its settings, the order of its work in a step, and the way in for a solver."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from planners.contract.memory import CarMemory
from planners.contract.traffic import Commands, Traffic
from planners.glosa.layer.audience import Stretch
from planners.glosa.layer.deadlines import Deadlines
from planners.glosa.layer.kept_plan import Plan, drive_on, offer
from planners.glosa.layer.lane_state import LaneMonitor
from planners.glosa.layer.parameters import Parameters
from planners.glosa.layer.posing import Cars, Terms, Workings, follow_new_plans, pose
from planners.glosa.layer.problem import Posed, Problem, Prospect, problem_of, speed_range_mps
from planners.glosa.layer.value import plan_ml
from planners.glosa.queue_model import greens_of, unfilled_slots
from planners.glosa.sensing import QUEUE_MEANING, known_queues, onboard_of, traffic_senses
from planners.kernels.arrays import Bools, Floats
from planners.kernels.jit import inner_leaf, leaf
from planners.kernels.records import Table
from planners.settings import SettingError, require_between, require_one_of, require_positive, setting
from planners.signals.lights import Lights

BRAKING_MPS2 = 2.0  # the hardest that is advised
SAMPLES = 8  # of the forecast, in one problem
UNSOLVED = "no_plan_from_the_method"  # a cause, in the counts


@inner_leaf
def _bring_within_bounds(problem: Problem, speed_mps: Floats) -> None:
    speed_mps[0] = problem.car.v
    for n in range(1, len(speed_mps)):
        low, high = speed_range_mps(problem, speed_mps[n - 1], 1.0)
        speed_mps[n] = min(max(speed_mps[n], low), high)


@leaf
def _cost_ml(posed: Table[Posed], prospects: NDArray, time_s: Floats, speed_mps: Floats) -> float:
    problem = problem_of(posed[0], prospects[0])
    _bring_within_bounds(problem, speed_mps)
    return plan_ml(problem, time_s, speed_mps)


@leaf
def _keep(
    posed: Table[Posed], prospects: NDArray, plans: Table[Plan], time_s: Floats, speed_mps: Floats
) -> None:
    problem, plan = problem_of(posed[0], prospects[0]), plans[posed[0].row]
    _bring_within_bounds(problem, speed_mps)
    offer(problem, plan, drive_on(problem, plan), time_s, speed_mps)


def _knots(given: ArrayLike) -> tuple[Floats, Floats]:
    """The times and speeds of a user's plan, with room for the present at their start."""
    speeds_mps = np.asarray(given, dtype=np.float64)
    if speeds_mps.ndim != 1 or not np.isfinite(speeds_mps).all():
        raise ValueError("A plan must be a list of finite speeds in m/s, one for each second from now.")
    return np.arange(len(speeds_mps) + 1.0), np.concatenate([(0.0,), speeds_mps])


@dataclass(frozen=True, kw_only=True)
class CarProblem:
    """One car that a signal would hold up. Arrays hold equally likely futures, and times count from now."""

    speed_mps: float  # its speed now, in m/s
    lowest_mps: float  # no advice is slower; below it the driver stops as usual
    limit_mps: float  # its driver's desired speed, in m/s
    coasting_mps2: float  # the rate at which it slows without the pedal, in m/s²
    distance_m: Floats  # metres to its place at the stop line or in the queue; inf if nothing is in the way
    clears_s: Floats  # the seconds until it can go on from there
    _rows: tuple[Any, NDArray] = field(repr=False)

    def cost_ml(self, speeds_mps: ArrayLike) -> float:
        """The expected cost of these speeds, one for each second from now. Only differences count.

        They are first brought within what may be advised. The cost is the energy, the price of the car's own
        time and of those behind it, and what its state is then worth at the next signal.
        """
        return _cost_ml(*self._rows, *_knots(speeds_mps))


@dataclass(kw_only=True)
class TrafficLayer:
    """A planner at signals that needs only `solve`. A subclass's `__post_init__` must call this one."""

    time_weight_mlps: float = setting(
        1.4, "fuel that a second is worth on a long, empty approach; less saves more fuel"
    )
    objective: str = setting("time", "fuel and the price of time; or fuel, for which time has no price")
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
        require_one_of("objective", self.objective, ("time", "fuel"))
        require_between(self, "compliance", 0.0, 1.0)
        require_between(self, "reaction_s", 0.0, 60.0)
        require_positive(self, "min_speed_mps", "range_m")
        self._plans_of_cars = CarMemory(plan=Plan.default, stretch=Stretch.default)
        self._attention = CarMemory(since_advice_s=np.inf, advised_for_s=0.0)
        self._monitor: LaneMonitor | None = None
        self._counts = Counter(plans=0, plans_not_found=0)
        self._posed, self._prospects = Posed.table(0), np.zeros((0, 0), Prospect.dtype)

    @property
    def senses(self) -> set[str]:
        return {"signals", "forecast", "road", "onboard", *traffic_senses(self.queue)}

    def solve(self, problem: CarProblem) -> ArrayLike | None:
        """The car's speeds, one for each second from now, or None if there is no plan.

        The layer drives them only if they cost less than driving on as usual.
        """
        raise NotImplementedError(f"{type(self).__name__} has no method solve(problem). Write one.")

    def counts(self) -> dict[str, int]:
        """How many problems were posed, and for how many no plan was found."""
        return dict(self._counts)

    def _solve_all(self, posed: Table[Posed], prospects: NDArray, plans: Table[Plan]) -> None:
        for n in range(len(posed)):
            q: Any = posed[n]
            rows, own = (posed[n : n + 1], prospects[n : n + 1]), prospects[n, : q["samples"]]
            problem = CarProblem(
                speed_mps=q["v"],
                lowest_mps=q["floor"],
                limit_mps=q["V"],
                coasting_mps2=q["c"],
                distance_m=own["distance_m"].copy(),
                clears_s=own["clears_s"].copy(),
                _rows=rows,
            )
            speeds_mps = self.solve(problem)
            _keep(*rows, plans, *_knots([] if speeds_mps is None else speeds_mps))

    def _terms(self, traffic: Traffic) -> Terms:
        return Terms(
            time_weight_mlps=float(self.time_weight_mlps) if self.objective == "time" else 0.0,
            min_speed_mps=float(self.min_speed_mps),
            compliance=float(self.compliance) if self.compliance < 1.0 else np.inf,
            has_sensors=bool(traffic.roadside or traffic.queue),
            step_s=float(traffic.step_s),
            accel_mps2=np.inf,
            decel_mps2=BRAKING_MPS2,
            samples=SAMPLES,
            notice_s=0.0,
            branches=False,
        )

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
        memory, known, greens = self._plans_of_cars, known_queues(traffic), greens_of(traffic, self.range_m)
        memory.follow(traffic.serial)
        if self.broadcast != "all":
            greens = greens._replace(known=greens.known & self._heard)
        senses, plans = (traffic.signals, traffic.road, onboard_of(traffic)), memory["plan"]
        cars = Cars(
            traffic.odometer_m, traffic.trait, traffic.max_decel_mps2, *senses, plans, memory["stretch"]
        )
        lanes, terms = self._monitor.follow(known.queue, traffic.lights), self._terms(traffic)
        cap_mps, rows, slots = np.empty(len(plans)), len(known.lag_s), unfilled_slots(known.queue, greens)
        if len(self._posed) < len(plans):
            self._posed = Posed.table(2 * len(plans))
            self._prospects = np.zeros((2 * len(plans), max(slots.of.shape[1], 4) + 1), Prospect.dtype)
        tables = Deadlines.table(rows), np.full(len(lanes.lanes), -1), self._posed, self._prospects
        count = pose(
            cap_mps,
            cars,
            known,
            lanes,
            greens,
            self.parameters,
            terms,
            Workings(slots, *tables),
        )
        if count:
            self._counts["plans"] += count
            self._solve_all(self._posed[:count], self._prospects, plans)
            if unsolved := follow_new_plans(cap_mps, self._posed[:count], plans, terms.step_s):
                self._counts.update({"plans_not_found": unsolved, UNSOLVED: unsolved})
        if self.reaction_s:
            cap_mps[self._not_yet_noticed(np.isfinite(cap_mps), traffic)] = np.inf
        return Commands(speed_cap_mps=cap_mps)
