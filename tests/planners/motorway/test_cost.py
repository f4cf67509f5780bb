import numpy as np
import pytest
from motorways import formulated, random_scene, scene
from scipy.optimize import minimize

from planners.motorway.cost import ellipse, evaluate, inverse_hessian, room_ahead_m, room_behind_m
from planners.motorway.dynamics import AX, STEP_S, STEPS, VX, X, Y, state_at
from planners.motorway.solver import COST_TOLERANCE, refine


def evaluated(problem, obstacles, controls):
    controls, gradient, held = controls.copy(), np.empty(len(controls)), np.empty(len(controls), np.int64)
    return evaluate(problem, obstacles, controls, gradient, held), gradient, held, controls


def refined(problem, obstacles, guess):
    metric = inverse_hessian(problem["weights"], STEPS, steers=len(guess) > STEPS)
    return refine(problem, obstacles, guess, metric, COST_TOLERANCE)


def with_steering(guess):
    return np.r_[guess, np.zeros(2 * STEPS - len(guess))]


@pytest.mark.parametrize("steers", [True, False])
@pytest.mark.parametrize("seed", range(12))
def test_the_gradient_is_that_of_the_cost_even_where_jerk_rides_its_bound(seed, steers):
    _, _, problem, obstacles, guess = formulated(random_scene(seed))
    guess = with_steering(guess) if steers else guess[:STEPS]
    controls = guess + np.random.default_rng(seed).normal(0, 0.05, len(guess))
    controls[:12] += (-30, 30, 0)[seed % 3]
    _, gradient, held, clipped = evaluated(problem, obstacles, controls)
    # A control that is clipped but not held is about to leave its bound, and the gradient is for that side.
    while ((clipped != controls) & (held == 0)).any():
        last = np.flatnonzero((clipped != controls) & (held == 0))[-1]
        controls[last] = clipped[last] + 1e-3 * np.sign(clipped[last] - controls[last])
        _, gradient, held, clipped = evaluated(problem, obstacles, controls)

    for i, nudge in enumerate(1e-6 * np.eye(len(controls))):
        up, down = (evaluated(problem, obstacles, controls + sign * nudge)[0] for sign in (1, -1))
        assert (up - down) / 2e-6 == pytest.approx(0.0 if held[i] else gradient[i], rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("speed_mps", [0.0, 0.7, 6.0, 29.0])
@pytest.mark.parametrize("jerk_mps3", [-50.0, 50.0])
def test_no_control_makes_the_car_reverse_speed_or_exceed_its_brakes(speed_mps, jerk_mps3):
    _, _, problem, obstacles, _ = formulated(scene(speed_mps=speed_mps))
    evaluated(problem, obstacles, np.full(2 * STEPS, jerk_mps3))
    speeds, accels = problem["path"][:, VX], problem["path"][:, AX]
    assert speeds.min() >= -1e-9 and speeds.max() <= 30.05
    assert accels.min() >= -4.5 - 1e-9 and accels.max() <= 2.6 + 1e-9
    assert speeds[-1] != pytest.approx(speed_mps, abs=0.5) or speed_mps + jerk_mps3 == -50


def test_a_path_is_the_integral_of_its_controls_and_then_keeps_speed_and_lane():
    _, _, problem, obstacles, _ = formulated(scene(speed_mps=20.0))
    evaluated(problem, obstacles, np.repeat([0.1, 0.05], STEPS))
    for t in (0.0, 1.1, STEPS * STEP_S - 0.01):
        expected = (20 * t + t**3 / 60, t**2 / 40, 20 + t**2 / 20, t / 20, t / 10)
        assert state_at(problem["path"], t) == pytest.approx(expected)
    x, y, v, *_ = problem["path"][-1]
    assert state_at(problem["path"], 10.0) == pytest.approx((x + 2 * v, y, v, 0, 0))


def test_the_ellipse_covers_the_time_gap_behind_and_ahead_and_leaves_the_next_lane_free():
    (other,) = formulated(scene([(50.0, 1, 20.0)]))[1].view(np.recarray)
    x, y = other["x"][0], other["y"][0]
    behind_m, ahead_m = room_behind_m(other, 0, 20.0, 4.5), room_ahead_m(other, 0, 20.0, 4.5)
    assert behind_m == pytest.approx(5 + 2.5 + 1.0 * 20, abs=0.3)
    assert ahead_m == pytest.approx(5 + 2.5 + 1.8 * 20, abs=0.3)
    assert room_behind_m(other, 0, 25.0, 4.5) == pytest.approx(7.5 + 25 + (25**2 - 20**2) / 9, abs=0.3)

    def term(ahead_m, left_m=0.0):
        return ellipse(other, 0, x + ahead_m, y + left_m, 20.0, 4.5)[0]

    assert min(term(0.0), term(-behind_m / 2), term(ahead_m / 2), term(0.0, 1.5)) > 0.95
    assert term(-behind_m) == pytest.approx(term(ahead_m))
    assert max(term(-behind_m - 10), term(ahead_m + 10), term(0.0, 3.2)) < 0.01


@pytest.mark.parametrize("seed", range(12))
def test_the_refined_path_is_as_good_as_scipy_finds(seed):
    _, _, problem, obstacles, guess = formulated(random_scene(seed))
    first_cost, *_, guess = evaluated(problem, obstacles, guess)

    def cost_and_gradient(controls):
        cost, gradient, held, _ = evaluated(problem, obstacles, controls)
        return cost, gradient * (held == 0)

    peer = minimize(cost_and_gradient, with_steering(guess), jac=True, method="L-BFGS-B").fun
    ours = refined(problem, obstacles, guess)
    assert ours.cost <= min(first_cost, 1.01 * peer + 0.01)


def test_a_lane_change_ends_in_the_middle_of_the_new_lane_clear_of_the_slow_car():
    coarse, _, problem, obstacles, guess = formulated(scene([(90.0, 0, 18.0), (0.0, -1, 25.0)]))
    refined(problem, obstacles, guess)
    path = problem["path"]
    assert coarse["lane"] == 2
    assert path[-1, Y] == pytest.approx(3.2, abs=0.1)
    in_old_lane = path[:, Y] < 1.6
    assert (90 + 18 * STEP_S * np.arange(STEPS + 1) - path[:, X])[in_old_lane].min() > 7.5 + 25
