"""The energy of a petrol passenger car by MOVES, the model of the US Environmental Protection Agency.

MOVES puts each second into an operating mode: idling, braking, or a bin of speed and specific power. The
rates and the road load are those tabulated by MOVESTAR (Wang, Wu and Scora, arXiv:2008.04986).
"""

import math

import numpy as np

from planners.fuel import GRAVITY_MPS2
from planners.kernels.arrays import Floats
from planners.kernels.jit import inner_leaf

_MPH = 0.44704  # in m/s
_ROAD_LOAD_KW = (0.156461, 0.002002, 0.000493)  # times speed, its square and its cube
_MASS_T = 1.4788
_IDLE_KJPH, _BRAKING_KJPH = 44749.1, 48371.4
# For each range of speed, the edges of its bins in kW/t, and their rates.
_SLOW_EDGES = np.array([0.0, 3, 6, 9, 12])
_SLOW_KJPH = np.array([70367.0, 97164, 135036, 170626, 203467, 245748])
_MEDIUM_EDGES = np.array([0.0, 3, 6, 9, 12, 18, 24, 30])
_MEDIUM_KJPH = np.array([95730.3, 108968, 132716, 170266, 227221, 299543, 403761, 553155, 694644])
_FAST_EDGES = np.array([6.0, 12, 18, 24, 30])
_FAST_KJPH = np.array([136387.0, 218699, 284892, 371483, 494808, 630762])
_ROUNDING_S = 1e-6

# What a car's record needs for `add_step`.
MOVES_FIELDS = [
    ("moves_energy_kj", "f8"),
    ("into_second_s", "f8"),  # since the last whole second was scored
    ("gained_mps", "f8"),  # in that time
    ("slowing_seconds", "i8"),  # in a row, by over 1 mph each
]


@inner_leaf
def _bin(power: float, edges: Floats) -> int:
    passed = 0
    for edge in edges:
        passed += power >= edge
    return passed


@inner_leaf
def _rate_kjph(speed_mps: float, accel_mps2: float, slowing_seconds: int) -> float:
    if speed_mps < _MPH:
        return _IDLE_KJPH
    if accel_mps2 <= -2 * _MPH or slowing_seconds >= 3:
        return _BRAKING_KJPH
    load_kw = (_ROAD_LOAD_KW[0] + (_ROAD_LOAD_KW[1] + _ROAD_LOAD_KW[2] * speed_mps) * speed_mps) * speed_mps
    power = load_kw / _MASS_T + accel_mps2 * speed_mps
    if speed_mps < 25 * _MPH:
        return _SLOW_KJPH[_bin(power, _SLOW_EDGES)]
    if speed_mps < 50 * _MPH:
        return _MEDIUM_KJPH[_bin(power, _MEDIUM_EDGES)]
    return _FAST_KJPH[_bin(power, _FAST_EDGES)]


@inner_leaf
def add_step(record: np.void, speed_mps: float, accel_mps2: float, grade: float, step_s: float) -> None:
    """Score every second of driving that ends within a step of any length, which ends at `speed_mps`.

    A second has the speed at its end, and as its acceleration the speed gained in it, plus g sin(slope).
    """
    left_s = step_s
    while record["into_second_s"] + left_s > 1 - _ROUNDING_S:
        part_s = 1 - record["into_second_s"]
        left_s -= part_s
        accel = record["gained_mps"] + accel_mps2 * part_s + GRAVITY_MPS2 * grade / math.hypot(1, grade)
        record["slowing_seconds"] = record["slowing_seconds"] + 1 if accel < -_MPH else 0
        rate_kjph = _rate_kjph(speed_mps - accel_mps2 * left_s, accel, record["slowing_seconds"])
        record["moves_energy_kj"] += rate_kjph / 3600
        record["into_second_s"] = record["gained_mps"] = 0.0
    record["into_second_s"] += left_s
    record["gained_mps"] += accel_mps2 * left_s
