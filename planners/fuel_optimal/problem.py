"""The problem of chapter 2, and its answer."""

from dataclasses import dataclass

from planners.kernels.arrays import Floats
from planners.settings import RANGES, require_between, require_physical

POSITION, SPEED, ACCEL = range(3)  # the rows of a sampled trajectory


@dataclass(frozen=True, kw_only=True)
class Trip:
    """Cover `distance_m` of flat road in exactly `duration_s`, from one speed to another."""

    distance_m: float  # from the start to the end, in metres
    duration_s: float  # the time that the trip must take, in seconds
    speed_mps: float  # at the start, in m/s
    exit_speed_mps: float  # at the end, in m/s
    stop_line_m: float | None = None  # from the start; not to be passed before `green_at_s`
    green_at_s: float | None = None  # when that stop line opens, in seconds from the start
    speed_limit_mps: float | None = None  # the highest speed allowed, in m/s
    max_accel_mps2: float | None = None  # the highest acceleration, in m/s²
    max_decel_mps2: float | None = 4.5  # braking costs no fuel, so with None approach 2 brakes in one jolt

    def __post_init__(self) -> None:
        require_physical(self, "distance_m", "duration_s", "stop_line_m")
        require_physical(self, "speed_limit_mps", "max_accel_mps2", "max_decel_mps2")
        for name in ("speed_mps", "exit_speed_mps"):
            require_between(self, name, 0.0, self.speed_limit_mps or RANGES["mps"][1])
        if (self.stop_line_m is None) != (self.green_at_s is None):
            raise ValueError("A stop point needs a place and a time. Give both stop_line_m and green_at_s.")
        if self.stop_line_m is not None and self.stop_line_m >= self.distance_m:
            raise ValueError(
                f"stop_line_m is {self.stop_line_m}. Put it before the end, {self.distance_m} m."
            )
        if self.green_at_s is not None and not 0 <= self.green_at_s < self.duration_s:
            raise ValueError(
                f"green_at_s is {self.green_at_s}. Give a time from 0 to below {self.duration_s}."
            )


@dataclass(frozen=True, kw_only=True)
class Solution:
    """A trajectory, sampled at the ends of the steps."""

    time_s: Floats  # the instants, in seconds from the start
    position_m: Floats  # metres from the start, at each instant
    speed_mps: Floats  # at each instant, in m/s
    accel_mps2: Floats  # from that instant on; the last entry is the one with which the trip ends
    fuel_ml: float  # by the exact ARRB model, integrated finely, whatever the method minimised
    iterations: int  # 0 for a closed form
    converged: bool  # whether the method's stopping rule was met
    violations: tuple[str, ...]  # such as "reverses"; the closed forms ignore bounds

    @property
    def feasible(self) -> bool:
        return not self.violations
