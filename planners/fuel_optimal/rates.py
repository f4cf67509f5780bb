"""The ARRB fuel rate on a flat road, made smooth (thesis eq. 2.10) and made quadratic (eq. 2.11).

e   the rate above idling while the engine pulls; ARRB is idle + max(e, 0)
"""

import math
from dataclasses import dataclass

import numpy as np

from planners.fuel import (
    ARRB_BETA1_ML_PER_KJ,
    ARRB_BETA2_ML_PER_KJ_MPS2,
    ARRB_DRAG_KN,
    ARRB_IDLE_MLPS,
    ARRB_MASS_T,
    arrb_drag_kn,
)
from planners.kernels.arrays import Floats
from planners.kernels.jit import inner, kernel

SHARPNESS_S_PER_ML = 20.0
_INERTIA = ARRB_BETA2_ML_PER_KJ_MPS2 * ARRB_MASS_T
_KNOTS_PER_UNIT = 32
_KNOTS = np.arange(30 * _KNOTS_PER_UNIT + 1) / _KNOTS_PER_UNIT
_VALUE, _SLOPE = range(2)  # columns of `_BULGE`
_BULGE = np.column_stack([np.log1p(np.exp(-_KNOTS)), -1.0 / (1.0 + np.exp(_KNOTS)) / _KNOTS_PER_UNIT])


@inner
def _excess(v: float, a: float) -> tuple[float, float, float]:
    """e and its derivatives by speed and acceleration."""
    push = max(a, 0.0)
    per_m = ARRB_BETA1_ML_PER_KJ * (arrb_drag_kn(v) + ARRB_MASS_T * a) + _INERTIA * push * push
    by_v = per_m + ARRB_BETA1_ML_PER_KJ * (ARRB_DRAG_KN[1] + 2.0 * ARRB_DRAG_KN[2] * v) * v
    return per_m * v, by_v, (ARRB_BETA1_ML_PER_KJ * ARRB_MASS_T + 2.0 * _INERTIA * push) * v


@inner
def _soft_ramp(e: float, sharpness: float) -> tuple[float, float]:
    """The smooth max(e, 0) and its slope.

    Its bulge over the kink comes from a cubic spline, true to 1e-9, since exp and log were most of the work.
    """
    place = sharpness * abs(e) * _KNOTS_PER_UNIT
    if not place < len(_BULGE) - 1:
        return (0.0, 0.0) if e < 0.0 else (e, 1.0)
    i = int(place)
    t, rise, tilt = place - i, _BULGE[i + 1, _VALUE] - _BULGE[i, _VALUE], _BULGE[i, _SLOPE]
    cube = tilt + _BULGE[i + 1, _SLOPE] - 2.0 * rise
    square = rise - tilt - cube
    bulge = _BULGE[i, _VALUE] + t * (tilt + t * (square + t * cube))
    fall = -_KNOTS_PER_UNIT * (tilt + t * (2.0 * square + 3.0 * t * cube))
    return max(e, 0.0) + bulge / sharpness, 1.0 - fall if e > 0.0 else fall


@inner
def smoothed_with_gradient(v: float, a: float) -> tuple[float, float, float]:
    """The smoothed rate and its derivatives by speed and acceleration."""
    e, by_v, by_a = _excess(v, a)
    ramp, slope = _soft_ramp(e, SHARPNESS_S_PER_ML)
    return ARRB_IDLE_MLPS + ramp, slope * by_v, slope * by_a


@kernel
def smoothed_arrb_mlps(speed_mps: float, accel_mps2: float, sharpness: float = SHARPNESS_S_PER_ML) -> float:
    """ARRB with its kink rounded off. It lies above ARRB by at most log(2) / `sharpness`."""
    if not 0.0 < sharpness < math.inf:
        raise ValueError("The sharpness is out of range. Give a number above 0.")
    return ARRB_IDLE_MLPS + _soft_ramp(_excess(speed_mps, accel_mps2)[0], sharpness)[0]


@dataclass(frozen=True, kw_only=True)
class QuadraticArrb:
    """The Taylor quadratic of the smoothed rate around one point. Call it for a rate in ml/s."""

    speed_mps: float = 15.0  # of that point, in m/s
    accel_mps2: float = 0.05  # of that point, in m/s²

    def __post_init__(self) -> None:
        if not (
            self.speed_mps > 0 and math.isfinite(self.speed_mps + self.accel_mps2) and self.hessian[1, 1] > 0
        ):
            raise ValueError(
                f"ARRB is flat or undefined at {self.speed_mps} m/s and {self.accel_mps2} m/s². "
                "Expand it where the car moves and the engine pulls."
            )

    @property
    def gradient(self) -> Floats:
        """By speed, then by acceleration."""
        return np.array(smoothed_with_gradient(float(self.speed_mps), float(self.accel_mps2))[1:])

    @property
    def hessian(self) -> Floats:
        v, a = float(self.speed_mps), float(self.accel_mps2)
        e, *first = _excess(v, a)
        vv = ARRB_BETA1_ML_PER_KJ * (2.0 * ARRB_DRAG_KN[1] + 6.0 * ARRB_DRAG_KN[2] * v)
        va, aa = first[1] / v, 2.0 * _INERTIA * v if a > 0 else 0.0
        slope = _soft_ramp(e, SHARPNESS_S_PER_ML)[1]
        bend = SHARPNESS_S_PER_ML * slope * (1.0 - slope)
        return slope * np.array([[vv, va], [va, aa]]) + bend * np.outer(first, first)

    def __call__(self, speed_mps: float, accel_mps2: float) -> float:
        away = np.array([speed_mps - self.speed_mps, accel_mps2 - self.accel_mps2])
        there = smoothed_arrb_mlps(float(self.speed_mps), float(self.accel_mps2))
        return float(there + self.gradient @ away + 0.5 * away @ self.hessian @ away)
