"""The feasible direction algorithm (Papageorgiou et al., 2016; Typaldos, 2022, sections 2.4.2 and 3.4.1).

It minimises a cost over a flat array of bounded controls; the states are eliminated by the caller, who knows
the dynamics. The algorithm asks and the caller answers, so both stay cached numba kernels:

    search = start(first_guess, BFGS, 1e-4, 0.0, 100, None)
    while advance(search, evaluate(problem, search.controls, search.gradient, search.held)):
        pass

`evaluate` is the caller's own function. It returns the cost, and it
1. runs the states forward, clipping each of `controls` in place to its bounds, which may depend on the state;
2. runs the co-states backward and writes the reduced gradient, dH/du, into `gradient`;
3. writes `held_at(...)` into `held`. A held control follows its bound, so where that bound depends on the
   state, the co-state gains `gradient[i]` times the bound's derivative.

At the end `search.controls` is the best point found, and was the last one evaluated.

u, g, d   controls, projected gradient (0 where held) and direction, at the last accepted point
H         inverse Hessian estimate: the metric, plus one term per stored pair
s, y, z   change of u and of g over one iteration, and H y
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import njit

from planners.arrays import Floats, Ints

STEEPEST_DESCENT, FLETCHER_REEVES, POLAK_RIBIERE, DFP, BFGS = range(5)
DIRECTIONS = {
    "steepest-descent": STEEPEST_DESCENT,
    "fletcher-reeves": FLETCHER_REEVES,
    "polak-ribiere": POLAK_RIBIERE,
    "dfp": DFP,
    "bfgs": BFGS,
}

_MAX_PAIRS = 128  # the quasi-Newton methods restart after so many updates
_MAX_TRIALS = 25  # of one line search
_SUFFICIENT_DECREASE = 1e-4
_BEYOND_ANY_BOUND = 1e30
_FAST = {"reassoc", "contract"}  # lets sums use vector instructions, and keeps inf and NaN meaningful

_STARTING, _SEARCHING, _RETURNING, _FINISHING = range(4)
_U, _G, _D, _HG, _Y, _NEW_G, _HELD = range(7)  # rows of `Search.vectors`
_STATE = np.dtype(
    [
        (name, np.int64)
        for name in "method max_iterations phase iterations evaluations trials pairs slow".split()  # noqa: SIM905
    ]
    + [
        (name, np.float64)
        for name in ("gradient_tolerance", "cost_tolerance", "cost", "slope", "g_hg", "step")
    ]
    + [(end + name, np.float64) for end in ("low_", "high_") for name in ("step", "cost", "slope")]
    + [("converged", np.bool_), ("fresh", np.bool_)],
    align=True,
)


class Search(NamedTuple):
    """One run of the algorithm. The caller uses the first three fields."""

    controls: Floats
    gradient: Floats
    held: Ints
    vectors: Floats
    pairs: Floats  # rows s, z, s, z, ...
    weights: Floats  # per pair, the weights of s s', of s z' + z s' and of z z' in H
    metric: Floats
    state: Any


class Outcome(NamedTuple):
    cost: float
    iterations: int
    evaluations: int
    converged: bool


@njit(cache=True)
def start(
    first_guess: Floats,
    method: int,
    gradient_tolerance: float,
    cost_tolerance: float,
    max_iterations: int,
    metric: Floats | None,
) -> Search:
    """Begin a search from a copy of `first_guess`, with one of `DIRECTIONS`.

    It has converged when no entry of the projected gradient exceeds `gradient_tolerance`, or when two
    iterations running each gain less than `cost_tolerance` times the cost. `metric` is None, as in the
    thesis, or a symmetric positive definite guess at the inverse Hessian, to precondition any direction.
    """
    n = len(first_guess)
    if metric is not None and metric.shape != (n, n):
        raise ValueError("The metric has the wrong shape. Give it one row and one column per control.")
    state = np.zeros(1, dtype=_STATE)
    state[0]["method"] = method
    state[0]["gradient_tolerance"] = gradient_tolerance
    state[0]["cost_tolerance"] = cost_tolerance
    state[0]["max_iterations"] = max_iterations
    room = max(min(max_iterations, _MAX_PAIRS), 1) if method >= DFP else 0
    return Search(
        first_guess.copy(),
        np.zeros(n),
        np.zeros(n, dtype=np.int64),
        np.zeros((_HELD + 1, n)),
        np.empty((2 * room, n)),
        np.empty((room, 3)),
        np.empty((0, 0)) if metric is None else metric,
        state,
    )


@njit(cache=True)
def held_at(control: float, low: float, high: float, gradient: float) -> int:
    """-1 or 1 if the control is on its lower or upper bound and the gradient presses it there, else 0."""
    if control <= low and gradient >= 0.0:
        return -1
    return 1 if control >= high and gradient <= 0.0 else 0


@njit(cache=True)
def outcome(search: Search) -> Outcome:
    """How a finished search went."""
    state = search.state[0]
    return Outcome(state["cost"], state["iterations"], state["evaluations"], state["converged"])


@njit(cache=True)
def advance(search: Search, cost: float) -> bool:
    """Take the cost of `search.controls`. True means that they have been changed and need evaluating."""
    state = search.state[0]
    state["evaluations"] += 1
    if state["phase"] == _FINISHING:
        return False
    if state["phase"] != _SEARCHING or _judge_trial(search, cost):
        return _accept(search, cost)

    width = abs(state["high_step"] - state["low_step"])
    if state["trials"] < _MAX_TRIALS and width > 1e-3 * state["low_step"]:
        _propose(search, _next_step(state))
    elif state["low_step"] > 0.0:  # a kink or a wall: settle for the best trial
        _propose(search, state["low_step"])
        state["phase"] = _RETURNING
    elif not state["fresh"]:
        _restart(search)
        _begin_line(search, 0.0)
    else:  # even the gradient leads nowhere
        for i in range(len(search.controls)):
            search.controls[i] = search.vectors[_U, i]
        state["phase"] = _FINISHING
    return True


@njit(cache=True)
def _judge_trial(search: Search, cost: float) -> bool:
    """Whether the trial meets the strong Wolfe conditions. If not, it narrows the step's bracket."""
    state, vectors = search.state[0], search.vectors
    step, slope, promised = state["step"], 0.0, 0.0
    for i in range(len(search.controls)):
        u, d = vectors[_U, i], vectors[_D, i]
        promised += vectors[_G, i] * (search.controls[i] - u)
        if abs(search.controls[i] - (u + step * d)) <= 1e-12 * (abs(u) + abs(step * d)):  # not clipped
            slope += search.gradient[i] * d

    if not (cost <= state["cost"] + _SUFFICIENT_DECREASE * promised and cost < state["low_cost"]):
        state["high_step"], state["high_cost"], state["high_slope"] = step, cost, slope
        return False
    if abs(slope) <= -(0.9 if state["method"] == BFGS else 0.1) * state["slope"]:
        return True
    if (slope > 0.0) == (state["high_step"] > step):
        state["high_step"], state["high_cost"] = state["low_step"], state["low_cost"]
        state["high_slope"] = state["low_slope"]
    state["low_step"], state["low_cost"], state["low_slope"] = step, cost, slope
    return False


@njit(cache=True, error_model="numpy")
def _next_step(state: Any) -> float:
    """The minimum of the cubic through both ends of the bracket, kept well inside it; or a longer step."""
    low, slope = state["low_step"], state["low_slope"]
    if math.isinf(state["high_step"]):
        growth = state["slope"] / (state["slope"] - slope) if slope > state["slope"] else math.inf
        return low * min(max(growth, 1.2), 20.0)
    width = state["high_step"] - low
    rise = state["high_cost"] - state["low_cost"]
    at_low, at_high = slope * width, state["high_slope"] * width
    square, cube = 3.0 * rise - 2.0 * at_low - at_high, at_low + at_high - 2.0 * rise
    share = -at_low / (square + math.sqrt(max(square * square - 3.0 * cube * at_low, 0.0)))
    if not 0.0 < share < 1.0:
        share = 0.5 if math.isfinite(rise) else 0.1
    margin = 1e-3 if state["trials"] == 1 else 0.1
    return low + width * min(max(share, margin), 1.0 - margin)


@njit(cache=True)
def _propose(search: Search, step: float) -> None:
    vectors = search.vectors
    for i in range(len(search.controls)):
        search.controls[i] = vectors[_U, i] + step * vectors[_D, i] + _BEYOND_ANY_BOUND * vectors[_HELD, i]
    search.state[0]["step"] = step
    search.state[0]["trials"] += 1


@njit(cache=True)
def _accept(search: Search, cost: float) -> bool:
    """Move to the point just evaluated, and unless it is the last, set out from it in a new direction."""
    state, vectors = search.state[0], search.vectors
    first = state["phase"] == _STARTING
    gain = 0.0 if first else state["cost"] - cost
    state["cost"] = cost
    if not first:
        state["iterations"] += 1
        state["slow"] = state["slow"] + 1 if gain < state["cost_tolerance"] * abs(cost) else 0

    flat = True
    for i in range(len(search.controls)):
        vectors[_NEW_G, i] = 0.0 if search.held[i] else search.gradient[i]
        flat &= abs(vectors[_NEW_G, i]) <= state["gradient_tolerance"]
    state["converged"] = math.isfinite(cost) and (flat or state["slow"] >= 2)
    if state["converged"] or state["iterations"] >= state["max_iterations"] or not math.isfinite(cost):
        return False

    learning = not first and state["pairs"] < len(search.weights)
    for i in range(len(search.controls)):
        free = search.held[i] == 0 and vectors[_HELD, i] == 0.0
        if learning:
            search.pairs[2 * state["pairs"], i] = search.controls[i] - vectors[_U, i] if free else 0.0
        vectors[_Y, i] = vectors[_NEW_G, i] - vectors[_G, i] if free else 0.0
        vectors[_U, i], vectors[_G, i], vectors[_HELD, i] = (
            search.controls[i],
            vectors[_NEW_G, i],
            search.held[i],
        )

    if learning:
        _learn_curvature(search)
        _set_direction(search, False)
    elif not first and state["method"] in (FLETCHER_REEVES, POLAK_RIBIERE):
        _set_direction(search, True)
    else:
        _restart(search)
    if not state["slope"] < 0.0:
        _restart(search)
    _begin_line(search, gain)
    return True


@njit(cache=True)
def _begin_line(search: Search, last_gain: float) -> None:
    """Open the bracket and propose a first step: one that gains as much as the last, or a Newton step."""
    state = search.state[0]
    state["phase"], state["trials"] = _SEARCHING, 0
    state["low_step"], state["low_cost"], state["low_slope"] = 0.0, state["cost"], state["slope"]
    state["high_step"] = math.inf
    step = 1.0
    if last_gain > 0.0 and state["slope"] < 0.0:
        step = 2.02 * last_gain / -state["slope"]
        if state["method"] >= DFP or len(search.metric):
            step = min(step, 1.0)
    elif not len(search.metric):
        for d in search.vectors[_D]:
            step = min(step, 1.0 / max(abs(d), 1.0))
    _propose(search, step)


@njit(cache=True)
def _restart(search: Search) -> None:
    search.state[0]["pairs"] = 0
    _set_direction(search, False)


@njit(cache=True, error_model="numpy")
def _set_direction(search: Search, conjugate: bool) -> None:
    """d = -H g on the free controls, plus a share of the last d for the conjugate gradient methods."""
    state, vectors = search.state[0], search.vectors
    g, hg, d = vectors[_G], vectors[_HG], vectors[_D]
    _times_h(search, g, hg)
    g_hg, beta = _dot(g, hg), 0.0
    if conjugate and state["method"] == POLAK_RIBIERE:
        beta = max(_dot(vectors[_Y], hg) / state["g_hg"], 0.0)
    elif conjugate and state["iterations"] % len(g) and abs(g_hg - _dot(vectors[_Y], hg)) < 0.2 * g_hg:
        beta = g_hg / state["g_hg"]  # Powell's restart: only while the gradients stay nearly orthogonal
    for i in range(len(g)):
        d[i] = 0.0 if vectors[_HELD, i] else (beta * d[i] if beta else 0.0) - hg[i]
    state["g_hg"], state["slope"] = g_hg, _dot(g, d)
    state["fresh"] = beta == 0.0 and state["pairs"] == 0


@njit(cache=True)
def _learn_curvature(search: Search) -> None:
    """The DFP or BFGS update of H, skipped where the cost curves the wrong way."""
    state = search.state[0]
    pair = state["pairs"]
    s, z, y = search.pairs[2 * pair], search.pairs[2 * pair + 1], search.vectors[_Y]
    _times_h(search, y, z)
    sy, zy = _dot(s, y), _dot(z, y)
    if not (sy > 1e-10 * math.sqrt(_dot(s, s) * _dot(y, y)) and zy > 0.0):
        return
    weights = search.weights[pair]
    if state["method"] == DFP:
        weights[0], weights[1], weights[2] = 1.0 / sy, 0.0, -1.0 / zy
    else:
        weights[0], weights[1], weights[2] = (1.0 + zy / sy) / sy, -1.0 / sy, 0.0
    state["pairs"] += 1


@njit(cache=True, fastmath=_FAST)
def _times_h(search: Search, x: Floats, out: Floats) -> None:
    metric, pairs, weights, n = search.metric, search.pairs, search.weights, len(x)
    for i in range(n):
        out[i] = x[i]
    for i in range(len(metric)):
        total = 0.0
        for j in range(n):
            total += metric[i, j] * x[j]
        out[i] = total
    for pair in range(search.state[0]["pairs"]):
        sx = zx = 0.0
        for i in range(n):
            sx += pairs[2 * pair, i] * x[i]
            zx += pairs[2 * pair + 1, i] * x[i]
        of_s = weights[pair, 0] * sx + weights[pair, 1] * zx
        of_z = weights[pair, 1] * sx + weights[pair, 2] * zx
        for i in range(n):
            out[i] += of_s * pairs[2 * pair, i] + of_z * pairs[2 * pair + 1, i]


@njit(cache=True, fastmath=_FAST)
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total
