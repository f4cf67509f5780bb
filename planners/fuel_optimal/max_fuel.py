"""A first guess for the most fuel, from a lattice, since nearly every bang-bang pattern is a local maximum.

    V(k, x, v) = max over full brake, steady speed and full throttle of  fuel + V(k+1, x', v')

k, i, j   stage, speed and position: v = v_low + i dv and x = x_low + k v_low dt + j dv dt / 2
The lattice holds the end speed exactly, and the first stage leads onto it.
"""

import math

import numpy as np

from planners.fuel import arrb_mlps
from planners.fuel_optimal.numeric import Discrete, resample
from planners.kernels.arrays import Floats, Ints
from planners.kernels.jit import kernel

_MAX_CELLS = 80_000_000  # one byte each
_MISS_ML = 20.0  # price of ending one m or one m/s off


def first_guess(trip: Discrete, steps: int) -> Floats:
    """Accelerations from the finest lattice that fits in memory."""
    limits = np.array([trip.min_accel_mps2, 0.0, trip.max_accel_mps2])
    if not np.isfinite(limits).all():
        raise ValueError("Without limits there is no most fuel. Give max_accel_mps2 and max_decel_mps2.")
    quantum_mps2 = min(-trip.min_accel_mps2, trip.max_accel_mps2)
    moves = np.round(limits / quantum_mps2).astype(np.int64)
    up, down = 0.5 / trip.max_accel_mps2, -0.5 / trip.min_accel_mps2  # metres per change of v²
    peak_mps = math.sqrt(
        (trip.distance_m + up * trip.speed_mps**2 + down * trip.exit_speed_mps**2) / (up + down)
    )
    top_mps = max(min(trip.speed_limit_mps, peak_mps), trip.speed_mps, trip.exit_speed_mps)
    for stride in range(1, steps + 1):
        stages = steps // stride
        dt = trip.step_s * steps / stages
        dv = quantum_mps2 * dt
        speeds = int((top_mps - trip.exit_speed_mps) / dv) + int(trip.exit_speed_mps / dv) + 1
        places = int(2 * trip.distance_m / (dv * dt)) + 2
        if (stages + 16) * speeds * places <= _MAX_CELLS:
            return resample(_search(trip, stages, speeds, places, dt, dv, moves), steps)
    return np.zeros(steps)  # the limits leave next to no choice


@kernel
def _search(
    trip: Discrete, stages: int, speeds: int, places: int, dt: float, dv: float, moves: Ints
) -> Floats:
    """The acceleration in each stage, by backward dynamic programming."""
    v_low, dx = trip.exit_speed_mps - int(trip.exit_speed_mps / dv) * dv, 0.5 * dv * dt
    x_low = 0.5 * (trip.speed_mps - v_low) * dt
    later, now = np.empty((speeds, places)), np.empty((speeds, places))
    for i in range(speeds):
        for j in range(places):
            miss_m = x_low + stages * v_low * dt + j * dx - trip.distance_m
            later[i, j] = -_MISS_ML * (abs(miss_m) + abs(v_low + i * dv - trip.exit_speed_mps))
    choice = np.ones((stages, speeds, places), dtype=np.int8)
    for k in range(stages - 1, 0, -1):
        reach = places
        if (k + 1) * dt <= trip.green_at_s + 1e-9:
            reach = min(places, int((trip.stop_line_m - x_low - (k + 1) * v_low * dt) / dx) + 1)
        now.fill(-np.inf)
        for i in range(speeds):
            for option, move in enumerate(moves):
                if 0 <= i + move < speeds:
                    ahead = 2 * i + move
                    fuel_ml = dt * arrb_mlps(v_low + 0.5 * ahead * dv, move * dv / dt, 0.0)
                    for j in range(reach - ahead):
                        if fuel_ml + later[i + move, j + ahead] > now[i, j]:
                            now[i, j], choice[k, i, j] = fuel_ml + later[i + move, j + ahead], option
        later, now = now, later

    accel_mps2, best_ml, i = np.zeros(stages), -np.inf, 0
    for first in range(min(speeds, places)):
        accel = (v_low + first * dv - trip.speed_mps) / dt
        fuel_ml = dt * arrb_mlps(trip.speed_mps + 0.5 * accel * dt, accel, 0.0) + later[first, first]
        if trip.min_accel_mps2 - 1e-9 <= accel <= trip.max_accel_mps2 + 1e-9 and fuel_ml > best_ml:
            accel_mps2[0], best_ml, i = accel, fuel_ml, first
    j = i
    for k in range(1, stages):
        move = moves[choice[k, i, min(j, places - 1)]]
        accel_mps2[k], i, j = move * dv / dt, i + move, j + 2 * i + move
    return accel_mps2
