"""The problem of the spatial search, and its answer."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from planners.glosa.spatial.model import Cycle, Params
from planners.kernels.arrays import Floats
from planners.settings import require_between, require_physical
from planners.signals.lights import Colour


@dataclass(frozen=True, kw_only=True)
class Crossing:
    """One car, one fixed-time signal, and a flat road that ends `spacing_m` downstream of the line.

    The defaults are the paper's. Yellow may be crossed, and red may not.
    """

    speed_mps: float  # at the start, in m/s
    green_s: float  # the length of each green, in seconds
    yellow_s: float  # the length of each yellow, in seconds
    red_s: float  # the length of each red, in seconds
    offset_s: float = 0.0  # how long ago the last green began
    distance_m: float = 50.0  # to the stop line
    speed_limit_mps: float = 22.0  # the highest speed allowed, in m/s
    max_accel_mps2: float = 8.0  # the highest acceleration, in m/s²
    max_decel_mps2: float = 5.0  # the hardest braking, as a positive number of m/s²
    time_weight_g_per_s: float = 0.0  # the cost of a second, on top of the fuel it burns
    exit_speed_mps: float | None = None  # a limit from the line on; ending below it costs the way back up
    spacing_m: float = 10.0  # between the points at which SSOP and SSSP choose a speed
    speed_step_mps: float = 1.0  # between the speeds that can be chosen, in m/s
    step_s: float = 0.5  # of TSOP
    desired_speed_mps: float = 7.0  # of the human

    def __post_init__(self) -> None:
        require_physical(self, "distance_m", "speed_limit_mps", "max_accel_mps2", "max_decel_mps2")
        require_physical(self, "spacing_m", "speed_step_mps", "step_s", "desired_speed_mps")
        require_between(self, "green_s", 1, 600)
        for name in ("yellow_s", "red_s", "time_weight_g_per_s"):
            require_between(self, name, 0, 600)
        require_between(self, "speed_mps", 0, self.speed_limit_mps)
        require_between(self, "speed_step_mps", 0, self.speed_limit_mps)
        if self.exit_speed_mps is not None:
            require_between(self, "exit_speed_mps", self.speed_step_mps, self.speed_limit_mps)
        if not math.isfinite(self.offset_s):
            raise ValueError(f"offset_s is {self.offset_s}. Give a finite number.")

    @property
    def cycle_s(self) -> float:
        return self.green_s + self.yellow_s + self.red_s

    @property
    def phase_s(self) -> float:
        """The offset within its cycle."""
        return float(self.offset_s % self.cycle_s)

    @property
    def colour(self) -> Colour:
        """What the light shows at the start."""
        if self.phase_s < self.green_s:
            return Colour.GREEN
        return Colour.YELLOW if self.phase_s < self.green_s + self.yellow_s else Colour.RED


def params_of(crossing: Crossing) -> Params:
    return Params(
        float(crossing.spacing_m),
        float(crossing.speed_step_mps),
        float(crossing.speed_limit_mps),
        float(crossing.max_accel_mps2),
        float(crossing.max_decel_mps2),
        float(crossing.time_weight_g_per_s),
        float(crossing.exit_speed_mps or math.inf),
    )


def cycle_of(crossing: Crossing) -> Cycle:
    return Cycle(float(crossing.green_s + crossing.yellow_s), float(crossing.cycle_s))


def showing_s(crossing: Crossing, colour: Colour) -> tuple[float, float]:
    """The times on the cycle clock at which a colour begins and ends."""
    edges = (0.0, float(crossing.green_s), *cycle_of(crossing))
    index = (Colour.GREEN, Colour.YELLOW, Colour.RED).index(colour)
    return edges[index], edges[index + 1]


@dataclass(frozen=True, kw_only=True)
class Solution:
    """A drive to the end of the road. The acceleration is constant between the listed instants."""

    time_s: Floats  # the instants, in seconds from the start
    position_m: Floats  # metres from the start, at each instant
    speed_mps: Floats  # at each instant, in m/s
    fuel_g: float  # by VT-CPFM-1
    cost_g: float  # the fuel, with the costs of time and of a slow exit
    converged: bool = True  # False if SSOP ran out of search before it had ruled out every other path
    expected_cost_g: float | None = None  # SSSP's mean over all offsets that start on the same colour

    def position_at(self, time_s: ArrayLike) -> Floats:
        """The position in m."""
        at_s = np.clip(time_s, 0.0, self.time_s[-1])
        knot = np.searchsorted(self.time_s, at_s, side="right") - 1
        mean_mps = 0.5 * (self.speed_mps[knot] + np.interp(at_s, self.time_s, self.speed_mps))
        return self.position_m[knot] + mean_mps * (at_s - self.time_s[knot])
