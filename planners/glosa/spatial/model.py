"""What the methods share: their parameters, the light, and the cost of a stretch at constant acceleration.

Costs are grams of fuel. The *clock* is the signal's cycle clock, the time since the last green began.
"""

import math
from typing import NamedTuple

from planners.fuel import CPFM_ALPHA_MLPS, CPFM_FUEL_G_PER_ML, cpfm_mlps
from planners.kernels.arrays import Floats
from planners.kernels.jit import inner, kernel

TINY = 1e-9
MAX_SPEEDS = 200
TIME, POSITION, SPEED = range(3)  # the rows of `knots`, a drive with constant acceleration between columns
_PANELS = 8  # of Simpson's rule


class Params(NamedTuple):
    """The part of a `Crossing` that tables depend on, apart from the light."""

    spacing_m: float
    speed_step_mps: float
    speed_limit_mps: float
    accel_mps2: float
    decel_mps2: float
    time_weight: float
    exit_speed_mps: float  # inf where the exit is free
    min_speed_mps: float = 0.0  # in traffic: no crawling, but for a stop at the line


class Cycle(NamedTuple):
    red_from_s: float
    length_s: float


def count_speeds(params: Params) -> int:
    speeds = params.speed_limit_mps / params.speed_step_mps + TINY
    if speeds >= MAX_SPEEDS:
        raise ValueError(f"The grid has over {MAX_SPEEDS} speeds. Give a larger speed_step_mps.")
    return int(speeds) + 1


@inner
def wait_s(cycle: Cycle, clock_s: float) -> float:
    """How long it is still red. The clock may lie in any cycle."""
    clock_s -= cycle.length_s * math.floor(clock_s / cycle.length_s)  # far quicker than %
    return cycle.length_s - clock_s if cycle.red_from_s + TINY < clock_s < cycle.length_s - TINY else 0.0


@inner
def standing_g_per_s(params: Params) -> float:
    return CPFM_ALPHA_MLPS[0] * CPFM_FUEL_G_PER_ML + params.time_weight


@inner
def within_limits(params: Params, accel_mps2: float) -> bool:
    return -params.decel_mps2 - TINY <= accel_mps2 <= params.accel_mps2 + TINY


@kernel
def stretch_cost_g(time_weight: float, from_mps: float, to_mps: float, duration_s: float) -> float:
    """Fuel and time."""
    if duration_s <= 0.0:
        return 0.0
    accel_mps2, total = (to_mps - from_mps) / duration_s, 0.0
    for i in range(2 * _PANELS + 1):
        weight = 1.0 if i % (2 * _PANELS) == 0 else 2.0 + 2.0 * (i % 2)
        total += weight * cpfm_mlps(from_mps + (to_mps - from_mps) * i / (2 * _PANELS), accel_mps2, 0.0)
    return (total / (6 * _PANELS) * CPFM_FUEL_G_PER_ML + time_weight) * duration_s


@kernel
def terminal_cost_g(params: Params, speed_mps: float) -> float:
    """What regaining the exit speed costs, less cruising as far. Without it a plan may end at a crawl."""
    exit_mps = params.exit_speed_mps
    if math.isinf(exit_mps):
        return 0.0
    if speed_mps > exit_mps + TINY:
        return math.inf
    duration_s = (exit_mps - speed_mps) / params.accel_mps2
    cruise_s = duration_s * (speed_mps + exit_mps) / (2.0 * exit_mps)
    regain_g = stretch_cost_g(params.time_weight, speed_mps, exit_mps, duration_s)
    return regain_g - stretch_cost_g(params.time_weight, exit_mps, exit_mps, cruise_s)


@inner
def reach_s(speed_mps: float, accel_mps2: float, distance_m: float) -> float:
    """The time to cover a distance that the car does cover."""
    if distance_m <= 0.0:
        return 0.0
    return 2.0 * distance_m / (speed_mps + math.sqrt(max(speed_mps**2 + 2.0 * accel_mps2 * distance_m, 0.0)))


@kernel
def fuel_and_cost_g(params: Params, knots: Floats) -> tuple[float, float]:
    times, speeds, fuel_g = knots[TIME], knots[SPEED], 0.0
    for i in range(1, knots.shape[1]):
        fuel_g += stretch_cost_g(0.0, speeds[i - 1], speeds[i], times[i] - times[i - 1])
    return fuel_g, fuel_g + params.time_weight * times[-1] + terminal_cost_g(params, speeds[-1])
