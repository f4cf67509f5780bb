"""What every method returns."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from planners.glosa import model
from planners.glosa.cost import known_switch_cost, legs_cost, path_cost
from planners.glosa.model import DURATION, FUEL, Approach, InfeasibleError, Params, SpeedPath, Timing
from planners.glosa.pmp import best_legs, duration, sample_legs
from planners.glosa.sdp import FeedbackTable
from planners.kernels.arrays import Floats

SAMPLE_S = 0.1
MAX_DRIVE_S = 200_000


@dataclass(frozen=True, kw_only=True, eq=False)
class Trajectory:
    """One drive from now to the exit, sampled every 0.1 s and at its end."""

    time_s: Floats  # the instants, in seconds from the start
    position_m: Floats  # from where the car is now
    speed_mps: Floats  # at each instant, in m/s
    accel_mps2: Floats  # at each instant, in m/s²
    cost: float  # the objective's value for this drive
    fuel_ml: float  # ARRB


class Iteration(NamedTuple):
    cost: float
    grid_mps2: float


class Plan(NamedTuple):
    """What a method finds: a path for each step at which the light may turn red."""

    paths: dict[int, SpeedPath]
    iterations: int = 1
    converged: bool = True
    history: tuple[Iteration, ...] = ()
    table: FeedbackTable | None = None
    deadline_s: float = 0.0  # the end of the present green, for a plan that has no steps


def expected_cost(problem: Approach, params: Params, timing: Timing, plan: Plan) -> float:
    """The mean of `params.objective` over all switching times."""
    distance, speed = float(problem.distance_m), float(problem.speed_mps)
    total = sum(
        probability * known_switch_cost(params, distance, speed, plan.deadline_s, green_s)
        for green_s, probability in timing.known_greens.items()
    )
    for step, path in plan.paths.items():
        end_pmf = _certain(len(path.speeds) - 1) if path.crosses else timing.switch_pmf
        wait_s = 0.0 if path.crosses else params.notice_s
        total += timing.red_pmf[step] * path_cost(params, distance, path.speeds, end_pmf, wait_s)
    return float(total)


def _certain(step: int) -> Floats:
    end_pmf = np.zeros(step + 1)
    end_pmf[step] = 1.0
    return end_pmf


def infeasible(where: str = "") -> InfeasibleError:
    return InfeasibleError(
        f"The problem is infeasible{where}: the car cannot stay upstream of the red light, or cannot reach "
        "the exit speed, within its bounds. Give it more distance, less speed or wider bounds."
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class Solution:
    """A plan for every way the light may switch. Figures are means over the switching times."""

    method: str  # the one that found it, as named to `solve`
    objective: str  # what it minimised, as named to `solve`
    cost: float  # the expected value of that objective
    iterations: int  # how many the method took
    converged: bool  # False if the method stopped at its limit of iterations
    problem: Approach = field(repr=False)  # the one that was solved
    _params: Params = field(repr=False)
    _timing: Timing = field(repr=False)
    _plan: Plan = field(repr=False)

    @cached_property
    def fuel_ml(self) -> float:
        """ARRB fuel up to the exit."""
        return self._mean(FUEL)

    @cached_property
    def duration_s(self) -> float:
        """Time to the exit."""
        return self._mean(DURATION)

    def _mean(self, objective: float) -> float:
        params = self._params._replace(objective=objective)
        return expected_cost(self.problem, params, self._timing, self._plan)

    @cached_property
    def trajectory(self) -> Trajectory:
        """The drive if each switch comes at its latest. Any other follows it until the light switches."""
        return self.drive()

    @property
    def history(self) -> tuple[Iteration, ...]:
        """The cost, and the grid, after each iteration of DDDP."""
        return self._plan.history

    @property
    def table(self) -> FeedbackTable | None:
        """SDP's best acceleration for every time and state; None for the other methods."""
        return self._plan.table

    def drive(self, *, green_at_s: float | None = None, red_at_s: float | None = None) -> Trajectory:
        """The drive if the light switches at these times. The default is the latest."""
        problem, params = self.problem, self._params
        green_at_s = realised("green_at_s", green_at_s, problem.greens)
        red_at_s = realised("red_at_s", red_at_s, problem.reds)
        speeds, wait_s = np.array([float(problem.speed_mps)]), green_at_s
        if green_at_s not in self._timing.known_greens:
            speeds, crosses = self._plan.paths[model.red_step(problem, red_at_s)]
            wait_s = 0.0 if crosses else params.notice_s
            speeds = speeds if crosses else speeds[: model.switch_step(problem, green_at_s) + 1]
        steps = len(speeds) - 1
        positions = np.r_[0.0, np.cumsum(speeds[:-1] + speeds[1:]) * 0.5 * params.step_s]
        left_m = problem.distance_m - positions[-1]
        left_m = max(left_m, 0.0) if wait_s else left_m
        legs = first, second = best_legs(params, left_m, speeds[-1], self._plan.deadline_s, wait_s)

        end_s = steps * params.step_s + duration(first) + duration(second)
        check_duration(end_s)
        times = np.r_[np.arange(math.ceil(end_s / SAMPLE_S - 1e-6)) * SAMPLE_S, end_s]
        step = np.minimum((times / params.step_s + 1e-9).astype(np.int64), steps)
        held, since_s = step < steps, np.maximum(times - step * params.step_s, 0.0)
        accel = np.r_[np.diff(speeds) / params.step_s, 0.0][step]
        driven, speed = (speeds[step] + 0.5 * accel * since_s) * since_s, speeds[step] + accel * since_s
        since_s[-1] *= 1 - 1e-14  # still on the last leg
        driven[~held], speed[~held], accel[~held] = sample_legs(params, legs, speeds[-1], since_s[~held])

        def cost_by(counted: Params) -> float:
            if not steps:
                return legs_cost(counted, legs, speeds[0])
            return path_cost(counted, float(problem.distance_m), speeds, _certain(steps), wait_s)

        return Trajectory(
            time_s=times,
            position_m=positions[step] + driven,
            speed_mps=speed,
            accel_mps2=accel,
            cost=cost_by(params),
            fuel_ml=cost_by(params._replace(objective=FUEL)),
        )


def check_duration(time_s: float) -> None:
    if time_s > MAX_DRIVE_S:
        raise ValueError(f"The drive takes over {MAX_DRIVE_S:,} s. Give a shorter road or higher speeds.")


def realised(name: str, time_s: float | None, outcomes: dict[float, float]) -> float:
    if time_s is None:
        return max(outcomes)
    if time_s not in outcomes:
        raise ValueError(f"{name} cannot be {time_s} in this problem. Give one of its possible times.")
    return float(time_s)
