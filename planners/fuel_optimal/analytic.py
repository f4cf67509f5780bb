"""Approaches 1 and 1-a, in closed form, with or without a stop point.

    minimise  ∫ f(v, a) dt  with  x' = v,  v' = a,  and x and v given at both ends

Every term of a quadratic rate f integrates to a constant but h11 v²/2 + h22 a²/2.
Pontryagin's conditions then reduce to v'' = w² v + constant, with w² = h11 / h22. Approach 1-a has w = 0.
"""

from typing import NamedTuple

import numpy as np

from planners.fuel_optimal.problem import ACCEL, POSITION, Trip
from planners.kernels.arrays import Floats


class _Arc(NamedTuple):
    """The best way between two fixed states."""

    w: float
    duration_s: float
    distance_m: float
    speed_mps: float
    exit_speed_mps: float

    def _basis(self, t: Floats) -> Floats:
        """Position, speed and acceleration (first axis) of three independent solutions (last axis)."""
        w, one, zero = self.w, np.ones_like(t), np.zeros_like(t)
        if w * self.duration_s < 1e-3:  # here the exponentials cannot be told apart
            basis = [[t, t**2 / 2, t**3 / 3], [one, t, t**2], [zero, one, 2 * t]]
        else:
            early, late, gone = np.exp(-w * t), np.exp(w * (t - self.duration_s)), -np.expm1(-w * t) / w
            basis = [[t, gone, late * gone], [one, early, late], [zero, -w * early, w * late]]
        return np.swapaxes(basis, 1, 2)

    def at(self, time_s: Floats | float) -> Floats:
        """Rows of position, speed and acceleration."""
        x, v, _ = self._basis(np.array([0.0, self.duration_s]))
        weights = np.linalg.solve([x[1], v[0], v[1]], [self.distance_m, self.speed_mps, self.exit_speed_mps])
        return self._basis(np.atleast_1d(np.asarray(time_s, dtype=float))) @ weights


def trajectory(trip: Trip, w: float, time_s: Floats) -> Floats:
    """Rows of position, speed and acceleration at the given times."""
    free = _Arc(w, trip.duration_s, trip.distance_m, trip.speed_mps, trip.exit_speed_mps)
    line_m, green_s = trip.stop_line_m, trip.green_at_s
    if line_m is None or green_s is None or free.at(green_s)[POSITION, 0] <= line_m:
        return free.at(time_s)

    def arcs(line_speed_mps: float) -> tuple[_Arc, _Arc]:
        return (
            _Arc(w, green_s, line_m, trip.speed_mps, line_speed_mps),
            _Arc(w, trip.duration_s - green_s, trip.distance_m - line_m, line_speed_mps, trip.exit_speed_mps),
        )

    # The car crosses as the light turns green, at the speed that leaves no jump in the acceleration.
    jump = [
        before.at(green_s)[ACCEL, 0] - after.at(0.0)[ACCEL, 0] for before, after in (arcs(0.0), arcs(1.0))
    ]
    before, after = arcs(jump[0] / (jump[0] - jump[1]))
    downstream = after.at(time_s[time_s > green_s] - green_s)
    downstream[POSITION] += line_m
    return np.hstack([before.at(time_s[time_s <= green_s]), downstream])
