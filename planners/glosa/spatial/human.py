"""The paper's baseline: a driver who keeps a preferred speed, with full throttle or brake, and stops late."""

import math

import numpy as np

from planners.glosa.spatial.model import TINY, reach_s, wait_s
from planners.glosa.spatial.problem import Crossing, cycle_of
from planners.kernels.arrays import Floats

_STEP_S = 0.01


def drive(crossing: Crossing) -> Floats | None:
    """Rows of time, position and speed, or None if the driver runs the red light."""
    cycle, line_m, decel_mps2 = cycle_of(crossing), crossing.distance_m, crossing.max_decel_mps2
    end_m = line_m + crossing.spacing_m
    exit_mps = crossing.exit_speed_mps or math.inf
    wanted_mps = min(crossing.desired_speed_mps, crossing.speed_limit_mps, exit_mps)
    if end_m / wanted_mps + wanted_mps / crossing.max_accel_mps2 > 3600:
        raise ValueError("The human would drive for over an hour. Give a shorter road or a faster driver.")
    time_s, position_m, speed_mps = 0.0, 0.0, float(crossing.speed_mps)
    knots, last_mps2 = [], math.nan
    while position_m < end_m - TINY:
        clock_s, to_line_m = (crossing.phase_s + time_s) % cycle.length_s, line_m - position_m
        accel_mps2 = min(max((wanted_mps - speed_mps) / _STEP_S, -decel_mps2), crossing.max_accel_mps2)
        took_s = _STEP_S
        if to_line_m > -TINY and clock_s >= crossing.green_s:
            passes = to_line_m <= min(speed_mps, wanted_mps) * (cycle.red_from_s - clock_s) and speed_mps > 0
            next_mps = speed_mps + accel_mps2 * took_s
            must_brake = next_mps**2 > 2 * decel_mps2 * (to_line_m - 0.5 * (speed_mps + next_mps) * took_s)
            if speed_mps**2 > 2 * decel_mps2 * to_line_m + 1e-6:  # too late to stop
                accel_mps2 = max(accel_mps2, 0.0)
            elif must_brake and not passes and speed_mps < 1e-4:
                speed_mps, accel_mps2, took_s = 0.0, 0.0, cycle.length_s - clock_s + TINY
            elif must_brake and not passes:
                accel_mps2 = -(speed_mps**2) / (2 * max(to_line_m, TINY))
                took_s = min(took_s, -speed_mps / accel_mps2)
        moved_m = (speed_mps + 0.5 * accel_mps2 * took_s) * took_s
        crosses = -TINY < to_line_m < moved_m - TINY
        if crosses and wait_s(cycle, clock_s + reach_s(speed_mps, accel_mps2, to_line_m)):
            return None
        if position_m + moved_m > end_m:
            took_s, moved_m = reach_s(speed_mps, accel_mps2, end_m - position_m), end_m - position_m
        if not abs(accel_mps2 - last_mps2) < 1e-6:
            knots.append((time_s, position_m, speed_mps))
            last_mps2 = accel_mps2
        time_s, position_m = time_s + took_s, position_m + moved_m
        speed_mps = max(speed_mps + accel_mps2 * took_s, 0.0)
    return np.array([*knots, (time_s, position_m, speed_mps)]).T.copy()
