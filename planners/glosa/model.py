"""An `Approach` in the form the kernels take: the car and its prices, and the light in whole steps."""

import math
from typing import NamedTuple

import numpy as np

from planners.arrays import Floats
from planners.glosa.approach import Approach

# What is counted: half the integral of a², the same plus weighted time, ARRB fuel in ml, or seconds.
EFFORT, EFFORT_AND_TIME, FUEL, DURATION = 0.0, 1.0, 2.0, 3.0

MAX_STEPS = 2000
_LEAST_TIME_WEIGHT = 1e-12  # the formulas divide by the weight, and have a limit as it goes to 0


class Model(NamedTuple):
    """All floats, so that the kernels are compiled once."""

    exit_m: float
    exit_mps: float
    limit_mps: float
    accel: float
    decel: float
    weight: float
    step_s: float
    notice_s: float
    counts: float


def model_of(problem: Approach, counts: float) -> Model:
    return Model(
        float(problem.exit_distance_m),
        float(problem.exit_speed_mps),
        float(problem.speed_limit_mps),
        float(problem.max_accel_mps2),
        float(problem.max_decel_mps2),
        max(float(problem.time_weight), _LEAST_TIME_WEIGHT),
        float(problem.step_s),
        float(problem.notice_s),
        counts,
    )


class Timing(NamedTuple):
    """When the car learns what. A red between two steps counts from the earlier, a green from the later."""

    red: Floats  # [k]: probability that the light turns red at step k
    news: Floats  # [k]: probability that the green is announced at step k; 0 for k = 0
    known: dict[float, float]  # the greens that would have been announced already, by their time


def red_step(problem: Approach, red_at_s: float) -> int:
    return math.floor(red_at_s / problem.step_s + 1e-9)


def news_step(problem: Approach, green_at_s: float) -> int:
    return max(math.ceil((green_at_s - problem.notice_s) / problem.step_s - 1e-9), 0)


def timing_of(problem: Approach) -> Timing:
    greens, reds = problem.greens, problem.reds
    last_red, steps = red_step(problem, max(reds)), news_step(problem, max(greens))
    if steps > MAX_STEPS:
        raise ValueError(f"The light may take {steps} steps and the limit is {MAX_STEPS}. Raise step_s.")
    if last_red > 0 and news_step(problem, min(greens)) <= last_red:
        raise ValueError("The next green could be announced before this one has ended. Lower notice_s.")
    red, news, known = [0.0] * (last_red + 1), [0.0] * (steps + 1), {}
    for time_s, probability in reds.items():
        red[red_step(problem, time_s)] += probability
    for time_s, probability in greens.items():
        if step := news_step(problem, time_s):
            news[step] += probability
        else:
            known[time_s] = probability
    return Timing(np.array(red), np.array(news), known)


def hazards(probability: Floats) -> Floats:
    """Crop and scale: the chance of the switch at each step, given that it has not come before."""
    return probability / np.cumsum(probability[::-1])[::-1]
