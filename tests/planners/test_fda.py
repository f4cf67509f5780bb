"""The feasible direction algorithm on problems whose answer is known, or found by scipy."""

import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, lsq_linear, minimize, rosen, rosen_der

from planners import fda

each_direction = pytest.mark.parametrize("method", fda.DIRECTIONS.values(), ids=fda.DIRECTIONS)


def in_box(cost, gradient, low=-np.inf, high=np.inf):
    def evaluate(search):
        u = np.clip(search.controls, low, high, out=search.controls)
        search.gradient[:] = gradient(u)
        search.held[:] = [fda.held_at(x, low, high, g) for x, g in zip(u, search.gradient, strict=True)]
        return float(cost(u))

    return evaluate


def run(evaluate, guess, method, iterations=20_000, metric=None, cost_tolerance=0.0):
    search = fda.start(np.asarray(guess, float), method, 1e-5, cost_tolerance, iterations, metric)
    while fda.advance(search, cost := evaluate(search)):
        pass
    assert fda.outcome(search).cost == pytest.approx(cost, rel=1e-12, nan_ok=True)
    return search.controls, fda.outcome(search)


def least_squares(seed, n=12, **box):
    rng = np.random.default_rng(seed)
    a, b = rng.normal(size=(2 * n, n)), 3 * rng.normal(size=2 * n)
    return a, b, in_box(lambda u: 0.5 * np.sum((a @ u - b) ** 2), lambda u: a.T @ (a @ u - b), **box)


@each_direction
@pytest.mark.parametrize("preconditioned", [False, True])
def test_bounded_least_squares_agree_with_scipy(method, preconditioned):
    for seed in range(10):
        a, b, evaluate = least_squares(seed, low=-0.4, high=0.6)
        metric = np.linalg.inv(a.T @ a) if preconditioned else None
        controls, outcome = run(evaluate, np.full(12, 5.0), method, metric=metric)
        assert outcome.converged
        assert controls == pytest.approx(lsq_linear(a, b, (-0.4, 0.6), method="bvls").x, abs=1e-4)


@each_direction
def test_it_follows_a_curved_valley(method):
    controls, outcome = run(in_box(rosen, rosen_der), [-1.2, 1.0], method)
    assert outcome.converged
    assert controls == pytest.approx(1.0, abs=1e-3)
    assert outcome.iterations < 100 or method == fda.STEEPEST_DESCENT


@each_direction
def test_the_true_inverse_hessian_as_metric_solves_a_quadratic_in_one_step(method):
    a, _, evaluate = least_squares(0)
    outcome = run(evaluate, np.zeros(12), method, metric=np.linalg.inv(a.T @ a))[1]
    assert (outcome.iterations, outcome.evaluations, outcome.converged) == (1, 2, True)


@each_direction
def test_a_bound_that_depends_on_the_state_is_followed(method):
    """A car is asked for speeds below zero, but may shed only half its speed in a step."""
    for seed in range(5):
        n = 15
        wanted = np.random.default_rng(seed).normal(0.0, 4.0, n)

        def cost(u, wanted=wanted):
            return 0.5 * np.sum(u**2) + 0.5 * np.sum((5.0 + np.cumsum(u) - wanted) ** 2)

        def evaluate(search, wanted=wanted, n=n):
            u, v, costate = search.controls, [5.0], 0.0
            for k in range(n):
                u[k] = min(max(u[k], -0.5 * v[k]), 1.0)
                v.append(v[k] + u[k])
            for k in reversed(range(n)):
                costate += v[k + 1] - wanted[k]
                search.gradient[k] = u[k] + costate
                search.held[k] = fda.held_at(u[k], -0.5 * v[k], 1.0, search.gradient[k])
                if search.held[k] < 0:
                    costate -= 0.5 * search.gradient[k]
            return cost(u)

        floor = LinearConstraint(np.eye(n) + 0.5 * np.tri(n, k=-1), lb=-2.5)
        oracle = minimize(cost, np.zeros(n), bounds=[(None, 1.0)] * n, constraints=floor, tol=1e-10)
        controls, outcome = run(evaluate, np.zeros(n), method)
        assert outcome.cost == pytest.approx(oracle.fun, rel=1e-6)
        assert controls == pytest.approx(oracle.x, abs=1e-3)


@each_direction
def test_every_iteration_lowers_the_cost_and_a_cut_short_search_says_so(method):
    outcomes = [run(in_box(rosen, rosen_der), np.zeros(6), method, limit)[1] for limit in range(8)]
    assert [outcome.iterations for outcome in outcomes] == list(range(8))
    assert not any(outcome.converged for outcome in outcomes)
    assert (np.diff([outcome.cost for outcome in outcomes]) < 0).all()


def test_a_cost_tolerance_ends_the_search_sooner():
    evaluate = least_squares(1)[2]
    exact = run(evaluate, np.zeros(12), fda.STEEPEST_DESCENT)[1]
    rough = run(evaluate, np.zeros(12), fda.STEEPEST_DESCENT, cost_tolerance=1e-4)[1]
    assert rough.converged
    assert rough.iterations < exact.iterations
    assert rough.cost == pytest.approx(exact.cost, rel=1e-2)


@each_direction
@pytest.mark.parametrize("wall", [np.inf, np.nan])
def test_it_backs_away_from_where_the_cost_is_undefined(method, wall):
    evaluate = in_box(lambda u: wall if u[0] > 0.2 else 50 * (u[0] - 0.1) ** 2, lambda u: 100 * (u - 0.1))
    assert run(evaluate, [0.0], method)[0] == pytest.approx(0.1)
    assert not run(evaluate, [1.0], method)[1].converged


@each_direction
def test_a_wrong_gradient_leaves_the_first_guess_and_is_not_called_converged(method):
    controls, outcome = run(in_box(lambda u: u @ u, lambda u: -2 * u), [1.0, 2.0], method)
    assert list(controls) == [1.0, 2.0]
    assert not outcome.converged


CALLER = """
import numpy as np
from numba import njit
from planners import fda

@njit(cache=True)
def nearest(target):
    search = fda.start(np.zeros(1), fda.BFGS, 1e-9, 0.0, 20, None)
    while True:
        search.gradient[0] = 2 * (search.controls[0] - target)
        if not fda.advance(search, (search.controls[0] - target) ** 2):
            return search.controls[0]

assert abs(nearest(3.0) - 3.0) < 1e-6
print(sum(nearest.stats.cache_hits.values()))
"""


def test_a_kernel_that_calls_it_is_cached(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    command = [sys.executable, str(tmp_path / "caller.py")]
    assert [subprocess.check_output(command, text=True).strip() for _ in range(2)] == ["0", "1"]
