"""Signal approaches for tests: the thesis's, and random ones."""

import numpy as np

from planners.glosa import Approach


def uniform(first_s, last_s):
    return dict.fromkeys(range(first_s, last_s + 1), 1 / (last_s - first_s + 1))


def thesis(distance_m=150, speed_mps=11, **changes):
    usual = {
        "exit_distance_m": 70,
        "exit_speed_mps": 11,
        "speed_limit_mps": 16,
        "green_at_s": uniform(10, 30),
    }
    return Approach(distance_m=distance_m, speed_mps=speed_mps, **(usual | changes))


def full_cycle(distance_m=300, speed_mps=8, **changes):
    usual = {
        "red_at_s": uniform(10, 30),
        "green_at_s": uniform(40, 60),
        "max_accel_mps2": 1,
        "max_decel_mps2": 2,
    }
    return thesis(distance_m, speed_mps, **(usual | changes))


def random_switch(rng, first_s, width_s):
    """Flat, ragged, or with two peaks and nothing between them."""
    times = np.arange(first_s, first_s + width_s + 1)
    quarter = width_s / 4
    weights = [
        np.ones(len(times)),
        rng.random(len(times)) ** 3,
        rng.uniform(0.2, 1, len(times)) * ((times <= times[0] + quarter) | (times >= times[-1] - quarter)),
    ][rng.integers(3)]
    return dict(zip(times.tolist(), (weights / weights.sum()).tolist(), strict=True))


def random_approach(rng, *, cycle=False, **changes):
    """Off the grid, with room to stop before the line and to reach the exit speed behind it."""
    limit, accel, decel = rng.uniform(9, 18), rng.uniform(1, 3), rng.uniform(2, 4)
    speed, exit_speed = limit * min(rng.uniform(0, 1.15), 1), limit * min(rng.uniform(0.5, 1.15), 1)
    first_red, red_width = (rng.integers(1, 14), rng.integers(0, 16)) if cycle else (0, 0)
    fields = {
        "distance_m": speed**2 / (2 * int(decel)) + speed + rng.uniform(1, 14) ** 2,
        "speed_mps": speed,
        "exit_distance_m": max(exit_speed**2 / (2 * accel), limit**2 / (2 * decel)) + rng.uniform(20, 60),
        "exit_speed_mps": exit_speed,
        "speed_limit_mps": limit,
        "max_accel_mps2": accel,
        "max_decel_mps2": decel,
        "time_weight": 10 ** rng.uniform(-1.7, -0.3),
        "red_at_s": random_switch(rng, first_red, red_width) if cycle else None,
        "green_at_s": random_switch(rng, first_red + red_width + rng.integers(4, 20), rng.integers(0, 22)),
    }
    return Approach(**(fields | changes))


def assert_drivable(problem, drive, green_at_s, red_at_s=0):
    """The drive keeps to the bounds and to the light, obeys the kinematics, and ends at the exit."""
    assert drive.speed_mps.min() > -1e-6
    assert drive.speed_mps.max() < problem.speed_limit_mps + 1e-6
    assert drive.accel_mps2.min() > -problem.max_decel_mps2 - 1e-6
    assert drive.accel_mps2.max() < problem.max_accel_mps2 + 1e-6
    spans_s = np.diff(drive.time_s)
    means = (drive.speed_mps[1:] + drive.speed_mps[:-1]) / 2
    np.testing.assert_allclose(np.diff(drive.position_m), means * spans_s, atol=0.01)
    assert np.all(
        np.abs(np.diff(drive.speed_mps)) <= max(problem.max_accel_mps2, problem.max_decel_mps2) * 0.1001
    )
    ends = [drive.speed_mps[0], drive.position_m[-1], drive.speed_mps[-1]]
    wanted = [problem.speed_mps, problem.distance_m + problem.exit_distance_m, problem.exit_speed_mps]
    np.testing.assert_allclose(ends, wanted, atol=1e-5)
    at_red, at_green = np.interp([red_at_s, green_at_s], drive.time_s, drive.position_m)
    assert at_red > problem.distance_m - 0.01 or at_green < problem.distance_m + 0.01
