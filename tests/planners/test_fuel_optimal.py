"""Chapter 2 against its published figures, finite differences and general solvers."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from numba import njit
from scipy.optimize import LinearConstraint, minimize

from planners import fda
from planners.fuel import ARRB_IDLE_MLPS, arrb_mlps, arrb_rates_mlps
from planners.fuel_optimal import QuadraticArrb, Trip, numeric, smoothed_arrb_mlps, solve

FASTER = Trip(distance_m=320, duration_s=19, speed_mps=15, exit_speed_mps=20)
SLOWER = Trip(distance_m=420, duration_s=25, speed_mps=20, exit_speed_mps=15)
LIGHT = Trip(distance_m=320, duration_s=30, speed_mps=10, exit_speed_mps=15, stop_line_m=85, green_at_s=10.5)


def random_trip(seed, steps, **limits):
    """A trip that can be made. Every other one has a light, which turns green at the end of a step."""
    rng = np.random.default_rng(seed)
    while True:
        duration_s, (speed_mps, exit_speed_mps) = rng.uniform(15, 40), rng.uniform(3, 20, 2)
        distance_m = duration_s * (speed_mps + exit_speed_mps) / 2 * rng.uniform(0.6, 1.15)
        trip = Trip(
            distance_m=distance_m, duration_s=duration_s, speed_mps=speed_mps, exit_speed_mps=exit_speed_mps
        )
        if seed % 2:
            green_at_s = duration_s * round(steps * rng.uniform(0.3, 0.5)) / steps
            trip = replace(trip, stop_line_m=distance_m * rng.uniform(0.2, 0.35), green_at_s=green_at_s)
        if max(speed_mps, exit_speed_mps) < limits.get("speed_limit_mps", np.inf):
            trip = replace(trip, **limits)
            if solve(trip, "acceleration").feasible:
                return trip


def state_maps(trip, steps):
    """Position and speed after each step, as matrix @ accelerations + offset."""
    dt, k = trip.duration_s / steps, np.arange(steps)
    to_x = dt**2 * np.maximum(k[:, None] - k + 0.5, 0.0)
    return to_x, trip.speed_mps * dt * (k + 1), dt * np.tri(steps), trip.speed_mps


@pytest.mark.parametrize(
    ("trip", "method", "published_ml"),
    [
        (FASTER, "quadratic", 42.15),
        (FASTER, "acceleration", 42.39),
        (SLOWER, "quadratic", 28.77),
        (SLOWER, "acceleration", 28.78),
        (replace(FASTER, duration_s=38), "smoothed", 68.18),
        (replace(FASTER, duration_s=57), "smoothed", 81.34),
        (LIGHT, "acceleration", 42.88),
        (LIGHT, "smoothed", 42.67),
        (replace(LIGHT, green_at_s=13.5), "acceleration", 49.95),
        (replace(LIGHT, green_at_s=13.5), "smoothed", 49.18),
        (replace(FASTER, max_accel_mps2=2.5, max_decel_mps2=2.5), "most-fuel", 138.89),
    ],
)
def test_the_published_fuel_is_met(trip, method, published_ml):
    solution = solve(trip, method)
    assert solution.feasible
    assert solution.converged
    assert solution.fuel_ml == pytest.approx(published_ml, rel=0.025)


@pytest.mark.parametrize("direction", fda.DIRECTIONS)
def test_every_direction_reaches_table_2_1(direction):
    for trip, published_ml in ((FASTER, 42.01), (SLOWER, 28.76)):
        solution = solve(trip, direction=direction, coarse_first=False)
        assert solution.feasible
        assert solution.fuel_ml == pytest.approx(published_ml, rel=0.025)
        # Any smooth drive is within what the thesis's coarse sum needs. Only the optimum beats 1-a.
        assert solution.fuel_ml < solve(trip, "acceleration").fuel_ml
        if direction != "steepest-descent":  # which crawls along the valley
            assert solution.fuel_ml == pytest.approx(solve(trip).fuel_ml, rel=5e-4)


@pytest.mark.parametrize("direction", ["dfp", "bfgs"])
def test_a_search_that_meets_the_braking_limit_on_its_way_does_not_jam_there(direction):
    cold = solve(LIGHT, steps=200, direction=direction, coarse_first=False)
    assert cold.fuel_ml == pytest.approx(solve(LIGHT, steps=200).fuel_ml, rel=2e-3)


def test_the_smoothed_rate_is_the_log_sum_exp_just_above_arrb():
    for v, a, sharpness in np.random.default_rng(0).uniform([0, -1, 1], [30, 1, 40], (2000, 3)):
        force_kn = 0.269 + 0.0171 * v + 0.000672 * v**2 + 1.6 * a
        pulling = ARRB_IDLE_MLPS + (0.0717 * force_kn + 0.0344 * 1.6 * max(a, 0) ** 2) * v
        smoothed = smoothed_arrb_mlps(v, a, sharpness)
        expected = np.logaddexp(sharpness * ARRB_IDLE_MLPS, sharpness * pulling) / sharpness
        assert smoothed == pytest.approx(expected, abs=1e-9)
        assert -1e-9 <= smoothed - arrb_mlps(v, a) <= np.log(2) / sharpness + 1e-9


@pytest.mark.parametrize("point", [(15.0, 0.05), (5.0, 1.0), (20.0, -0.5)])
def test_the_quadratic_errs_only_in_the_third_order(point):
    quadratic = QuadraticArrb(speed_mps=point[0], accel_mps2=point[1])
    for way in ([10, 0], [0, 1], [10, -1]):
        far, near = (
            abs(quadratic(*at) - smoothed_arrb_mlps(*at)) for at in point + np.outer([0.01, 0.005], way)
        )
        assert near < far / 6


@pytest.mark.parametrize("seed", range(6))
def test_the_reduced_gradient_matches_finite_differences(seed):
    trip = replace(random_trip(seed, 7), speed_limit_mps=20.0, max_decel_mps2=None)
    discrete = numeric.discretise(trip, 25, fuel_sign=-1.0 if seed > 3 else 1.0)
    a = np.random.default_rng(seed).normal(0.0, 2.0, 25)  # wild enough to meet the penalties
    gradient, held = np.zeros(25), np.zeros(25, dtype=np.int64)
    numeric.evaluate(discrete, a, gradient, held)
    for k, nudge in enumerate(1e-4 * np.eye(25)):
        up, down = (numeric.evaluate(discrete, a + sign * nudge, np.zeros(25), held) for sign in (1, -1))
        assert gradient[k] == pytest.approx((up - down) / 2e-4, abs=2e-3)


@pytest.mark.parametrize("method", ["quadratic", "acceleration"])
@pytest.mark.parametrize("seed", range(6))
def test_the_closed_forms_agree_with_a_quadratic_programme(seed, method):
    """The programme has every term of the Taylor polynomial, and the light as an inequality."""
    steps, quadratic = 300, QuadraticArrb(speed_mps=12.0, accel_mps2=0.3)
    trip = random_trip(seed, steps)
    to_x, x0, to_v, v0 = state_maps(trip, steps)
    h, g = (
        (quadratic.hessian, quadratic.gradient) if method == "quadratic" else (np.diag([0, 1]), np.zeros(2))
    )
    maps = [to_v - 0.5 * to_v[0, 0] * np.eye(steps), np.eye(steps)]
    slope = g + h @ [v0 - 12.0, -0.3]
    hessian = sum(h[i, j] * maps[i].T @ maps[j] for i in range(2) for j in range(2))
    linear = sum(slope[i] * maps[i].sum(axis=0) for i in range(2))

    def best(rows, targets):
        rows = np.array(rows)
        system = np.block([[hessian, rows.T], [rows, np.zeros((len(rows), len(rows)))]])
        return np.linalg.solve(system, np.r_[-linear, targets])[:steps]

    rows, targets = [to_x[-1], to_v[-1]], [trip.distance_m - x0[-1], trip.exit_speed_mps - v0]
    a = best(rows, targets)
    if trip.green_at_s:
        k = round(trip.green_at_s / trip.duration_s * steps) - 1
        if to_x[k] @ a + x0[k] > trip.stop_line_m:
            a = best([*rows, to_x[k]], [*targets, trip.stop_line_m - x0[k]])
    solution = solve(trip, method, steps=steps, quadratic=quadratic)
    assert solution.speed_mps[1:] == pytest.approx(to_v @ a + v0, abs=2e-3)
    assert solution.position_m[1:] == pytest.approx(to_x @ a + x0, abs=1e-2)


@njit
def summed_rates(speeds_mps, accels_mps2):
    total = 0.0
    for k in range(len(speeds_mps)):
        total += smoothed_arrb_mlps(speeds_mps[k], accels_mps2[k])
    return total


@pytest.mark.parametrize("seed", range(10))
def test_approach_2_is_as_good_as_a_general_solver_with_hard_constraints(seed):
    steps = 40
    trip = random_trip(seed, steps, speed_limit_mps=18.0, max_accel_mps2=1.5, max_decel_mps2=2.0)
    to_x, x0, to_v, v0 = state_maps(trip, steps)
    dt = trip.duration_s / steps

    def cost(a):
        return dt * summed_rates(to_v @ a + v0 - 0.5 * dt * a, a)

    ends = [trip.distance_m - x0[-1], trip.exit_speed_mps - v0]
    constraints = [LinearConstraint([to_x[-1], to_v[-1]], ends, ends), LinearConstraint(to_v, -v0, 18.0 - v0)]
    if trip.green_at_s:
        k = round(trip.green_at_s / dt) - 1
        constraints.append(LinearConstraint(to_x[k], ub=trip.stop_line_m - x0[k]))
    oracle = minimize(cost, np.zeros(steps), bounds=[(-2, 1.5)] * steps, constraints=constraints, tol=1e-5)
    solution = solve(trip, steps=steps)
    assert solution.feasible
    assert cost(solution.accel_mps2[:-1]) == pytest.approx(oracle.fun, rel=2e-3)
    assert solution.fuel_ml < 1.002 * solve(trip, "acceleration").fuel_ml


def test_the_most_fuel_is_no_less_than_any_bang_bang_pattern_burns():
    trip = Trip(
        distance_m=95, duration_s=9, speed_mps=10, exit_speed_mps=12, max_accel_mps2=2, max_decel_mps2=2
    )
    trip = replace(trip, stop_line_m=30, green_at_s=3)
    a = np.array(list(itertools.product([-2.0, 0.0, 2.0], repeat=9)))
    v = 10 + a.cumsum(axis=1)
    x = (v - a / 2).cumsum(axis=1)
    allowed = (v[:, -1] == 12) & (x[:, -1] == 95) & (x[:, 2] <= 30) & (v.min(axis=1) >= 0)
    most_ml = arrb_rates_mlps(v - a / 2, a).sum(axis=1)[allowed].max()
    solution = solve(trip, "most-fuel", steps=9)
    assert solution.feasible
    assert 0.999 * most_ml < solution.fuel_ml < 1.05 * most_ml


def test_what_a_trajectory_breaks_is_named():
    assert solve(replace(FASTER, duration_s=57), "acceleration").violations == ("reverses",)
    assert solve(replace(SLOWER, max_decel_mps2=0.3), "quadratic").violations == ("brakes too hard",)
    assert "misses the exit speed" in solve(replace(FASTER, max_accel_mps2=0.1)).violations
    assert "runs the red light" in solve(replace(LIGHT, stop_line_m=5)).violations
    assert not solve(SLOWER, max_iterations=2).converged


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: replace(FASTER, duration_s=float("nan")), "duration_s is nan"),
        (lambda: replace(FASTER, speed_limit_mps=16), "exit_speed_mps is 20"),
        (lambda: replace(FASTER, green_at_s=3), "Give both"),
        (lambda: replace(LIGHT, stop_line_m=320), "before the end"),
        (lambda: replace(LIGHT, green_at_s=30), "green_at_s is 30"),
        (lambda: replace(LIGHT, distance_m=1e18), "distance_m is 1e"),
        (lambda: smoothed_arrb_mlps(20.0, 2.0, -1e4), "sharpness"),
        (lambda: solve(FASTER, "2"), "Use one of: quadratic"),
        (lambda: solve(FASTER, direction="newton"), "Use one of: steepest"),
        (lambda: solve(FASTER, steps=10**6), "from 2 to"),
        (lambda: solve(FASTER, "most-fuel"), "Give max_accel_mps2"),
        (lambda: QuadraticArrb(accel_mps2=-3), "engine pulls"),
    ],
)
def test_bad_input_is_refused_with_a_cure(call, message):
    with pytest.raises(ValueError, match=message):
        call()
