"""The path of one car past a light: hold the speed, decelerate, cruise, accelerate, hold the top speed.

The functions here run in kernels, on single instants. `Trajectory`'s methods also take arrays of instants.
"""

import math
from typing import Any, Final, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from planners.kernels.arrays import Floats
from planners.kernels.jit import inner, kernel

MESSAGE_WIDTH = 8
_DEPARTURE: Final = 5  # the place of `go_at_s` among the fields


class Trajectory(NamedTuple):
    """A planned path. Before `brake_at_s` the speed is constant, also before `start_s`."""

    start_s: float  # when the plan was made
    speed_mps: float  # at `start_s`, in m/s
    brake_at_s: float  # when it begins to brake
    decel_mps2: float  # negative for a slow car that first speeds up to `cruise_mps`
    cruise_mps: float  # the speed that it then holds, in m/s
    go_at_s: float  # when it begins to speed up again
    accel_mps2: float  # the rate at which it does, in m/s²
    top_mps: float  # the speed at which it ends, in m/s
    position_m: float = 0.0  # of the front bumper at `start_s`

    def position_at(self, time_s: ArrayLike) -> Floats:
        """The front bumper's position in m."""
        return position_at(self, np.asarray(time_s, dtype=np.float64))

    def speed_at(self, time_s: ArrayLike) -> Floats:
        """The speed in m/s."""
        return speed_at(self, np.asarray(time_s, dtype=np.float64))

    def message(self) -> tuple[float, ...]:
        """The eight numbers that go by radio. `Trajectory(*message, position_m)` is the path again."""
        return self[:MESSAGE_WIDTH]


@inner
def cruise_at_s(path: Trajectory) -> float:
    """When the cruising speed is reached."""
    if path.decel_mps2 == 0.0:
        return path.brake_at_s
    return path.brake_at_s + (path.speed_mps - path.cruise_mps) / path.decel_mps2


@inner
def end_s(path: Trajectory) -> float:
    """When the top speed is reached."""
    return path.go_at_s + (path.top_mps - path.cruise_mps) / path.accel_mps2


@inner
def _spent_s(time_s: Any, from_s: float, to_s: float) -> Any:
    return np.minimum(np.maximum(time_s, from_s), to_s) - from_s


@inner
def _ramp_s2(time_s: Any, from_s: float, to_s: float) -> Any:
    """The distance gained by one m/s² of acceleration between two instants."""
    spent_s = _spent_s(time_s, from_s, to_s)
    return spent_s * (time_s - from_s - spent_s / 2.0)


@inner
def position_at(path: Trajectory, time_s: Any) -> Any:
    return (
        path.position_m
        + path.speed_mps * (time_s - path.start_s)
        - path.decel_mps2 * _ramp_s2(time_s, path.brake_at_s, cruise_at_s(path))
        + path.accel_mps2 * _ramp_s2(time_s, path.go_at_s, end_s(path))
    )


@inner
def speed_at(path: Trajectory, time_s: Any) -> Any:
    return np.maximum(
        path.speed_mps
        - path.decel_mps2 * _spent_s(time_s, path.brake_at_s, cruise_at_s(path))
        + path.accel_mps2 * _spent_s(time_s, path.go_at_s, end_s(path)),
        0.0,
    )


@inner
def from_row(row: Floats, position_m: float) -> Trajectory:
    """The path whose message is at the front of `row`."""
    return Trajectory(row[0], row[1], row[2], row[3], row[4], row[5], row[6], row[7], position_m)


@inner
def to_row(path: Trajectory, row: Floats) -> None:
    for field in range(len(path)):
        row[field] = path[field]


@inner
def shifted(path: Trajectory, later_s: float, further_m: float) -> Trajectory:
    """The same manoeuvre at another time and place."""
    start_s, speed_mps, brake_at_s, decel, cruise_mps, go_at_s, accel, top_mps, at_m = path
    start_s, brake_at_s, go_at_s = start_s + later_s, brake_at_s + later_s, go_at_s + later_s
    at_m += further_m
    return Trajectory(start_s, speed_mps, brake_at_s, decel, cruise_mps, go_at_s, accel, top_mps, at_m)


@inner
def with_braking(path: Trajectory, brake_at_s: float, decel_mps2: float, cruise_mps: float) -> Trajectory:
    return Trajectory(path.start_s, path.speed_mps, brake_at_s, decel_mps2, cruise_mps, *path[_DEPARTURE:])


@inner
def with_departure(path: Trajectory, go_at_s: float, accel_mps2: float, top_mps: float) -> Trajectory:
    """The same path up to its cruise, with another departure from it."""
    return Trajectory(*path[:_DEPARTURE], go_at_s, accel_mps2, top_mps, path.position_m)


@inner
def unhindered(
    now_s: float, position_m: float, speed_mps: float, accel_mps2: float, top_mps: float
) -> Trajectory:
    """Straight up to the top speed."""
    return Trajectory(now_s, speed_mps, now_s, 0.0, speed_mps, now_s, accel_mps2, top_mps, position_m)


@kernel
def stopping(free: Trajectory, distance_m: float, decel_mps2: float, go_at_s: float) -> Trajectory:
    """Hold the speed of `free`, brake to stand `distance_m` on, and leave at `go_at_s`, rolling or not.

    Braking begins as late as `decel_mps2` allows, and is harder if the distance is too short for that.
    """
    now_s, speed_mps = free.start_s, free.speed_mps
    go_at_s = max(go_at_s, now_s)
    if speed_mps == 0.0:
        return with_departure(free, go_at_s, free.accel_mps2, free.top_mps)
    decel_mps2 = max(decel_mps2, speed_mps**2 / (2.0 * distance_m))
    brake_at_s = min(now_s + max(distance_m / speed_mps - speed_mps / (2.0 * decel_mps2), 0.0), go_at_s)
    cruise_mps = max(speed_mps - decel_mps2 * (go_at_s - brake_at_s), 0.0)
    braking = with_braking(free, brake_at_s, decel_mps2, cruise_mps)
    return with_departure(braking, go_at_s, free.accel_mps2, free.top_mps)


@inner
def next_change(path: Trajectory, time_s: float) -> tuple[float, float]:
    """When the phase that follows `time_s` ends (inf for the last), and its acceleration."""
    if time_s < path.brake_at_s:
        return path.brake_at_s, 0.0
    if time_s < cruise_at_s(path):
        return cruise_at_s(path), -path.decel_mps2
    if time_s < path.go_at_s:
        return path.go_at_s, 0.0
    if time_s < end_s(path):
        return end_s(path), path.accel_mps2
    return math.inf, 0.0


@inner
def least_gap_m(ahead: Trajectory, behind: Trajectory, from_s: float, to_s: float) -> float:
    """The exact least distance between two paths over a span of time, which may be endless."""
    if to_s == math.inf and behind.top_mps > ahead.top_mps:
        return -math.inf
    least_m, time_s = math.inf, from_s
    while time_s < math.inf:
        gap_m = position_at(ahead, time_s) - position_at(behind, time_s)
        least_m = min(least_m, gap_m)
        if time_s >= to_s:
            break
        ahead_until_s, ahead_mps2 = next_change(ahead, time_s)
        behind_until_s, behind_mps2 = next_change(behind, time_s)
        until_s = min(ahead_until_s, behind_until_s, to_s)
        closing_mps = speed_at(behind, time_s) - speed_at(ahead, time_s)
        opening_mps2 = ahead_mps2 - behind_mps2
        if opening_mps2 > 0.0 and 0.0 < closing_mps < opening_mps2 * (until_s - time_s):
            least_m = min(least_m, gap_m - closing_mps**2 / (2.0 * opening_mps2))
        time_s = until_s
    return least_m
