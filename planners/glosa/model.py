"""One car on its way to one signal: the problem that the thesis's methods solve, and its form for kernels."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import NamedTuple

import numpy as np

from planners.kernels.arrays import Floats
from planners.settings import require_between, require_physical

Switch = float | Mapping[float, float]

# Objectives: half the integral of a², the same plus weighted time, ARRB fuel in ml, or seconds.
EFFORT, EFFORT_AND_TIME, FUEL, DURATION = 0.0, 1.0, 2.0, 3.0

MAX_STEPS = 2000
_LEAST_TIME_WEIGHT = 1e-12  # the formulas divide by the weight, and have a limit as it goes to 0


class InfeasibleError(ValueError):
    """No trajectory keeps to the bounds and to the light."""


@dataclass(frozen=True, kw_only=True)
class Approach:
    """A car must cross a stop line on green, and have a given speed at a given place downstream of it.

    A switching time is in seconds from now: a number if it is known, else `{time: probability}`.
    The light is red now, unless `red_at_s` is given: then it is green, turns red, and turns green again,
    at times that are independent of each other. There is no yellow.
    """

    distance_m: float  # to the stop line
    speed_mps: float  # at the start, in m/s
    exit_distance_m: float  # from the stop line to where the manoeuvre ends
    exit_speed_mps: float  # where the manoeuvre ends, in m/s
    speed_limit_mps: float  # the highest speed allowed, in m/s
    green_at_s: Switch  # when the light turns green
    red_at_s: Switch | None = None  # when a light that is green now turns red
    max_accel_mps2: float = 3.0  # the highest acceleration, in m/s²
    max_decel_mps2: float = 3.0  # positive
    time_weight: float = 0.05  # the cost of a second, against half the integral of acceleration squared
    notice_s: float = 0.0  # how long before the green the car is told of it
    step_s: float = 1.0  # the car holds each acceleration this long while it waits for the green

    def __post_init__(self) -> None:
        require_physical(self, "exit_distance_m", "exit_speed_mps", "speed_limit_mps")
        require_physical(self, "max_accel_mps2", "max_decel_mps2", "step_s")
        require_between(self, "distance_m", 0, 1e5)
        require_between(self, "speed_mps", 0, self.speed_limit_mps)
        require_between(self, "exit_speed_mps", 0, self.speed_limit_mps)
        require_between(self, "time_weight", 0, 1e4)
        require_between(self, "notice_s", 0, 1e5)
        for name in ("green_at_s", "red_at_s"):
            if isinstance(switch := getattr(self, name), Mapping):
                object.__setattr__(self, name, dict(switch))
        first_green_s = min(self.greens)
        if self.red_at_s is not None and max(self.reds) >= first_green_s:
            raise ValueError(
                f"red_at_s reaches {max(self.reds):g} s and green_at_s starts at {first_green_s:g} s. "
                "The light must turn red before it turns green again."
            )

    @property
    def greens(self) -> dict[float, float]:
        """The possible times of the switch to green, with their probabilities."""
        return dict(self._switches[0])

    @property
    def reds(self) -> dict[float, float]:
        """The same for the switch to red. A light that is red now has switched at 0 s."""
        return dict(self._switches[1])

    @cached_property
    def _switches(self) -> tuple[dict[float, float], dict[float, float]]:
        red_at_s = 0.0 if self.red_at_s is None else self.red_at_s
        return _outcomes("green_at_s", self.green_at_s), _outcomes("red_at_s", red_at_s)


def _outcomes(name: str, switch: Switch) -> dict[float, float]:
    if not isinstance(switch, Mapping):
        if not isinstance(switch, Real):
            raise ValueError(f"{name} is a {type(switch).__name__}. Give a time, or {{time: probability}}.")
        switch = {float(switch): 1.0}
    for time_s, probability in switch.items():
        if not (0 <= time_s <= 1e5 and 0 <= probability < math.inf):
            raise ValueError(
                f"{name} gives {time_s} s the probability {probability}. "
                "Give times from 0 to 100000 s and probabilities from 0 to 1."
            )
    total = sum(switch.values())
    if abs(total - 1) > 1e-6:
        raise ValueError(f"The probabilities of {name} add up to {total:.7g}. Scale them to add up to 1.")
    return {float(time_s): p / total for time_s, p in switch.items() if p > 0}


class Params(NamedTuple):
    """An `Approach` without the car's state and the light. All floats, so that kernels are compiled once."""

    exit_m: float
    exit_mps: float
    limit_mps: float
    accel_mps2: float
    decel_mps2: float
    time_weight: float
    step_s: float
    notice_s: float
    objective: float


def params_of(problem: Approach, objective: float) -> Params:
    road = problem.exit_distance_m, problem.exit_speed_mps, problem.speed_limit_mps
    vehicle = problem.max_accel_mps2, problem.max_decel_mps2, max(problem.time_weight, _LEAST_TIME_WEIGHT)
    return Params(*map(float, (*road, *vehicle, problem.step_s, problem.notice_s, objective)))


class SpeedPath(NamedTuple):
    """The speed at each step, for as long as no green is announced, or until the car has crossed."""

    speeds: Floats
    crosses: bool = False


class Timing(NamedTuple):
    """When the car learns what. A red between two steps counts from the earlier, a green from the later."""

    red_pmf: Floats  # [k]: probability that the light turns red at step k
    switch_pmf: Floats  # [k]: probability that the green is announced at step k; 0 for k = 0
    known_greens: dict[float, float]  # {time: probability} of those that are announced already


def red_step(problem: Approach, red_at_s: float) -> int:
    return math.floor(red_at_s / problem.step_s + 1e-9)


def switch_step(problem: Approach, green_at_s: float) -> int:
    return max(math.ceil((green_at_s - problem.notice_s) / problem.step_s - 1e-9), 0)


def timing_of(problem: Approach) -> Timing:
    greens, reds = problem.greens, problem.reds
    last_red, steps = red_step(problem, max(reds)), switch_step(problem, max(greens))
    if steps > MAX_STEPS:
        raise ValueError(f"The light may take {steps} steps and the limit is {MAX_STEPS}. Raise step_s.")
    if last_red > 0 and switch_step(problem, min(greens)) <= last_red:
        raise ValueError("The next green could be announced before this one has ended. Lower notice_s.")
    red_pmf, switch_pmf, known = [0.0] * (last_red + 1), [0.0] * (steps + 1), {}
    for time_s, probability in reds.items():
        red_pmf[red_step(problem, time_s)] += probability
    for time_s, probability in greens.items():
        if step := switch_step(problem, time_s):
            switch_pmf[step] += probability
        else:
            known[time_s] = probability
    return Timing(np.array(red_pmf), np.array(switch_pmf), known)


def hazards(probability: Floats) -> Floats:
    """The probability of the switch at each step, given that it has not come before (eq. 4.26)."""
    return probability / np.cumsum(probability[::-1])[::-1]
