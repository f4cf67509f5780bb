"""The optimal control problem of one plan (equations 3.12 to 3.22), and its exact reduced gradient.

    minimise  J = Σ_k φ,  φ = w1 jx² + w2 ax² + w3 ay² + w4 (vx - vd)² + w5 vy² + w6 f_r(y) + w7 Σ_i c_i

subject to the state equations f and the bounds of `dynamics`. f_r is the squared distance outside the road
edges. c_i = 1 / (u^p + s^p + 1) is an ellipse that reaches `rear` behind obstacle i and `front` ahead of it;
u and s are the distances from its centre, along and across, in half-axes. With H = φ + λ(k+1)ᵀ f, the
co-states run backward, λ(k) = dH/dx(k) from λ(K) = 0, and the gradient is dH/d(jx, ay).
"""

import math

import numpy as np

from planners.fda import held_at
from planners.kernels.arrays import Floats, Ints
from planners.kernels.jit import leaf
from planners.kernels.records import Record, Table
from planners.motorway.dynamics import (
    AX,
    MAX_LATERAL_MPS2,
    STATES,
    STEP_S,
    STEPS,
    VX,
    VY,
    X,
    Y,
    formula,
    jerk_bounds,
    move,
    take_step,
)
from planners.motorway.records import TERMS, Obstacle

W_JERK, W_ACCEL, W_LATERAL, W_SPEED, W_LATERAL_SPEED, W_EDGE, W_OBSTACLE = range(TERMS)  # w1 to w7
# Deep inside an ellipse there is no slope, so under the safety override the speed term has to do the braking.
OVERRIDE_SPEED_WEIGHT = 1.5
POWER = 18  # p
LEAST_SHARE = 0.7  # of the time gap, for the moment that a faster leader takes to pull away
ROUNDING_M = 2.0  # of the corner there
_NEGLIGIBLE = 8.0  # half-axes from the centre, where the term is 1e-16


class Problem(Record):
    """One optimal control problem, obstacles apart."""

    steps: int
    max_accel_mps2: float
    max_decel_mps2: float
    weights: Floats = np.zeros(TERMS)
    path: Floats = np.zeros((STEPS + 1, STATES))  # the start in row 0, then the states last evaluated
    states: Floats = np.zeros((STATES, STEPS))  # the same after each step, by state, for vector instructions
    slopes: Floats = np.zeros((STATES, STEPS))  # dφ/dx there
    jerk_range: Floats = np.zeros((STEPS, 2))  # and the bounds on jerk
    desired_mps: Floats = np.zeros(STEPS + 1)
    top_mps: Floats = np.zeros(STEPS + 1)
    right_m: Floats = np.zeros(STEPS + 1)  # the road edges: those of the lanes that the coarse search chose
    left_m: Floats = np.zeros(STEPS + 1)


@formula
def safe_gap(
    behind_mps: float, ahead_mps: float, time_gap_s: float, decel_mps2: float
) -> tuple[float, float, float]:
    """The gap that a follower needs beyond the one at a standstill, and its derivatives by the two speeds.

    The thesis has only the time gap. Without the difference in braking distance, a plan closes in faster than
    any safety check allows. Behind a faster leader that difference is negative, and shortens the gap.
    """
    braking = (behind_mps * behind_mps - ahead_mps * ahead_mps) / (2.0 * decel_mps2)
    above = braking + (1.0 - LEAST_SHARE) * time_gap_s * behind_mps
    root = math.sqrt(above * above + ROUNDING_M * ROUNDING_M)
    slope = (1.0 + above / root) / 2.0
    return (
        LEAST_SHARE * time_gap_s * behind_mps + (above + root) / 2.0,
        LEAST_SHARE * time_gap_s + slope * (behind_mps / decel_mps2 + (1.0 - LEAST_SHARE) * time_gap_s),
        -slope * ahead_mps / decel_mps2,
    )


@formula
def room_behind_m(obstacle: Obstacle, k: int, v: float, decel_mps2: float) -> float:
    """The least distance, front to front, at which a car at speed v may follow the obstacle."""
    gap_m, _, _ = safe_gap(v, obstacle.v[k], obstacle.behind_s, decel_mps2)
    return obstacle.behind_m[k] + gap_m


@formula
def room_ahead_m(obstacle: Obstacle, k: int, v: float, decel_mps2: float) -> float:
    """The least distance, front to front, at which the obstacle may follow a car at speed v."""
    gap_m, _, _ = safe_gap(obstacle.v[k], v, obstacle.ahead_s, decel_mps2)
    return obstacle.ahead_m + gap_m


@formula
def ellipse(
    obstacle: Obstacle, k: int, x: float, y: float, v: float, decel_mps2: float
) -> tuple[float, float, float, float]:
    """The obstacle term, between 0 and 1, and its derivatives by x, y and v."""
    rear, rear_by_v, _ = safe_gap(v, obstacle.v[k], obstacle.behind_s, decel_mps2)
    front, _, front_by_v = safe_gap(obstacle.v[k], v, obstacle.ahead_s, decel_mps2)
    rear, front = rear + obstacle.behind_m[k], front + obstacle.ahead_m
    per_m = obstacle.shrink / (rear + front)
    u = (2.0 * (x - obstacle.x[k]) + rear - front) * per_m
    s = (y - obstacle.y[k]) / obstacle.reach_m
    u = min(max(u, -_NEGLIGIBLE), _NEGLIGIBLE)
    u_odd, s_odd = u**17, s**17  # POWER - 1, which numba turns into products only as a literal
    term = 1.0 / (u_odd * u + s_odd * s + 1.0)
    by_u, by_s = -POWER * term * term * u_odd, -POWER * term * term * s_odd
    u_by_v = (rear_by_v - front_by_v - u * (rear_by_v + front_by_v) / obstacle.shrink) * per_m
    return term, by_u * 2.0 * per_m, by_s / obstacle.reach_m, by_u * u_by_v


@leaf
def evaluate(
    problem: Problem, obstacles: Table[Obstacle], controls: Floats, gradient: Floats, held: Ints
) -> float:
    """Clip the controls to their bounds and return their cost, as `planners.fda` asks."""
    steers = len(controls) > problem.steps
    cost = _drive_along(problem, controls)
    if steers:
        cost += _drive_across(problem, controls)
    else:
        for k in range(problem.steps):
            problem.path[k + 1, Y] = problem.path[k + 1, VY] = problem.states[Y, k] = 0.0
    for i in range(len(obstacles)):
        cost += _avoid(problem, obstacles[i])
    _costates_along(problem, controls, gradient, held)
    if steers:
        _costates_across(problem, controls, gradient, held)
    return cost


@formula
def _drive_along(problem: Problem, controls: Floats) -> float:
    w, path, states, slopes = problem.weights, problem.path, problem.states, problem.slopes
    accel, decel = problem.max_accel_mps2, problem.max_decel_mps2
    x, v, a, cost = path[0, X], path[0, VX], path[0, AX], 0.0
    for k in range(problem.steps):
        low, high = jerk_bounds(v, a, problem.top_mps[k], accel, decel)
        problem.jerk_range[k, 0], problem.jerk_range[k, 1] = low.jerk, high.jerk
        jerk = controls[k] = min(max(controls[k], low.jerk), high.jerk)
        x, v, a = move(x, v, a, jerk, STEP_S)
        n = k + 1
        path[n, X], path[n, VX], path[n, AX] = states[X, k], states[VX, k], states[AX, k] = x, v, a
        too_fast = v - problem.desired_mps[n]
        cost += w[W_JERK] * jerk**2 + w[W_ACCEL] * a**2 + w[W_SPEED] * too_fast**2
        slopes[X, k], slopes[VX, k], slopes[AX, k] = 0.0, 2.0 * w[W_SPEED] * too_fast, 2.0 * w[W_ACCEL] * a
        slopes[Y, k] = 0.0
    return cost


@formula
def _drive_across(problem: Problem, controls: Floats) -> float:
    steps, w, path, slopes = problem.steps, problem.weights, problem.path, problem.slopes
    y, vy, cost = path[0, Y], path[0, VY], 0.0
    for k in range(steps):
        lateral = controls[steps + k] = min(max(controls[steps + k], -MAX_LATERAL_MPS2), MAX_LATERAL_MPS2)
        y, vy, _ = move(y, vy, lateral, 0.0, STEP_S)
        n = k + 1
        path[n, Y], path[n, VY], problem.states[Y, k] = y, vy, y
        outside = y - min(max(y, problem.right_m[n]), problem.left_m[n])
        cost += w[W_LATERAL] * lateral**2 + w[W_LATERAL_SPEED] * vy**2 + w[W_EDGE] * outside**2
        slopes[Y, k], slopes[VY, k] = 2.0 * w[W_EDGE] * outside, 2.0 * w[W_LATERAL_SPEED] * vy
    return cost


@formula
def _avoid(problem: Problem, obstacle: Obstacle) -> float:
    """One obstacle's share of the cost. Its slopes are added to the problem's."""
    states, slopes, cost = problem.states, problem.slopes, 0.0
    w7, decel, hold_s = problem.weights[W_OBSTACLE], problem.max_decel_mps2, obstacle.hold_s
    for k in range(min(problem.steps, STEPS)):
        n = k + 1
        v, weight = states[VX, k] + hold_s * states[AX, k], w7 * obstacle.counts[n]
        term, by_x, by_y, by_v = ellipse(obstacle, n, states[X, k], states[Y, k], v, decel)
        cost += weight * term
        slopes[X, k] += weight * by_x
        slopes[Y, k] += weight * by_y
        slopes[VX, k] += weight * by_v
        slopes[AX, k] += weight * by_v * hold_s
    return cost


@formula
def _costates_along(problem: Problem, controls: Floats, gradient: Floats, held: Ints) -> None:
    w, path, slopes, t = problem.weights, problem.path, problem.slopes, STEP_S
    accel, decel = problem.max_accel_mps2, problem.max_decel_mps2
    lx = lv = la = 0.0  # co-states of x, vx and ax
    for k in range(problem.steps - 1, -1, -1):
        lx, lv, la = lx + slopes[X, k], lv + slopes[VX, k], la + slopes[AX, k]
        slope = gradient[k] = 2.0 * w[W_JERK] * controls[k] + t * (la + t * (lv / 2.0 + t * lx / 6.0))
        la, lv = la + t * (lv + t * lx / 2.0), lv + t * lx
        side = held[k] = held_at(controls[k], problem.jerk_range[k, 0], problem.jerk_range[k, 1], slope)
        if side:
            low, high = jerk_bounds(path[k, VX], path[k, AX], problem.top_mps[k], accel, decel)
            _, by_v, by_a = low if side < 0 else high
            lv, la = lv + slope * by_v, la + slope * by_a


@formula
def _costates_across(problem: Problem, controls: Floats, gradient: Floats, held: Ints) -> None:
    ly = lw = 0.0  # co-states of y and vy
    for k in range(problem.steps - 1, -1, -1):
        m = problem.steps + k
        ly, lw = ly + problem.slopes[Y, k], lw + problem.slopes[VY, k]
        gradient[m] = 2.0 * problem.weights[W_LATERAL] * controls[m] + STEP_S * (lw + STEP_S * ly / 2.0)
        lw += STEP_S * ly
        held[m] = held_at(controls[m], -MAX_LATERAL_MPS2, MAX_LATERAL_MPS2, gradient[m])


def inverse_hessian(w: Floats, steps: int, steers: bool) -> Floats:
    """The inverse Hessian of the cost for a car that keeps its lane on an empty road: the search's metric."""
    unit = np.eye(2 * steps)
    response = np.zeros((steps + 1, STATES, 2 * steps))  # of the path to each control
    for k in range(steps):
        take_step(response, k, unit[k], unit[steps + k])
    state_weights = np.array([0.0, w[W_EDGE], w[W_SPEED], w[W_LATERAL_SPEED], w[W_ACCEL]])
    hessian = np.einsum("ksi,s,ksj->ij", response, state_weights, response)
    hessian += np.diag(np.repeat([w[W_JERK], w[W_LATERAL]], steps))
    return np.linalg.inv(2.0 * (hessian if steers else hessian[:steps, :steps]))
