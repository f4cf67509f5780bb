"""The feasible direction algorithm (Papageorgiou et al., 2016; Typaldos, 2022, sections 2.4.2 and 3.4.1).

It minimises a cost over a flat array of bounded controls; the states are eliminated by the caller, who knows
the dynamics. Each iteration takes u <- clip(u + ξ d), with d = -H g (plus β times the last d for conjugate
gradients) and ξ from a line search. The caller runs the loop, so that both stay cached numba kernels:

    search = start(first_guess, BFGS, 1e-4, 0.0, 100, None)
    while advance(search, evaluate(problem, search.controls, search.gradient, search.held)):
        pass

`evaluate` is the caller's own function. It returns the cost, and it
1. runs the states forward, clipping each of `controls` in place to its bounds, which may depend on the state;
2. runs the co-states backward and writes the reduced gradient, dH/du, into `gradient`;
3. writes `held_at(...)` into `held`. A held control follows its bound, so where that bound depends on the
   state, the co-state gains `gradient[i]` times the bound's derivative.

At the end `search.controls` is the best point found, and was the last one evaluated.

u, g, d   controls, reduced gradient and direction, at the last accepted point
H         estimate of the inverse Hessian, over all controls; empty where it would stay the identity
s, y, z   change of u and of g over one iteration, and H y
side      -1 or 1 for a control on its lower or upper bound. Those that d must leave there are *pinned*
"""

import math
from typing import NamedTuple

import numpy as np

from planners.kernels.arrays import Floats, Ints
from planners.kernels.jit import NO_COUNTING, inner_leaf, kernel, leaf, nested
from planners.kernels.records import Record, Table

STEEPEST_DESCENT, FLETCHER_REEVES, POLAK_RIBIERE, DFP, BFGS = range(5)
DIRECTIONS = {
    "steepest-descent": STEEPEST_DESCENT,
    "fletcher-reeves": FLETCHER_REEVES,
    "polak-ribiere": POLAK_RIBIERE,
    "dfp": DFP,
    "bfgs": BFGS,
}

_MAX_TRIALS = 25  # of one line search
_SUFFICIENT_DECREASE = 1e-4
_BEYOND_ANY_BOUND = 1e30

# The inner functions allocate nothing, so they count no references. Their sums may use vector instructions.
_inner = nested(**NO_COUNTING, fastmath={"reassoc", "contract"})

_STARTING, _SEARCHING, _RETURNING, _FINISHING = range(4)
_U, _G, _D, _HG, _S, _Y, _Z, _PROPOSED, _SIDE, _HELD, _PINNED = range(11)  # rows of `Search.vectors`


class _State(Record):
    method: int
    max_iterations: int
    phase: int
    iterations: int
    evaluations: int
    trials: int  # of this line search
    slow: int  # iterations running that gained too little
    gradient_tolerance: float
    cost_tolerance: float
    cost: float
    slope: float  # of the cost along d
    g_hg: float
    step: float  # ξ
    blocked_step: float  # at which the first control meets its bound
    low_step: float  # the best trial so far,
    low_cost: float
    low_slope: float
    high_step: float  # and the other end of the bracket
    high_cost: float
    high_slope: float
    converged: bool
    fresh: bool  # d is the steepest direction
    conjugate: bool


_STATE = _State.dtype


class Search(NamedTuple):
    """One run of the algorithm. The caller uses the first three fields."""

    controls: Floats
    gradient: Floats
    held: Ints
    vectors: Floats
    metric: Floats
    h: Floats
    factor: Floats  # rows w of H - sum(w w'), the inverse Hessian with the pinned controls fixed
    state: Table[_State]  # one row


class Outcome(NamedTuple):
    cost: float
    iterations: int
    evaluations: int
    converged: bool


@kernel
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
    state[0].method, state[0].max_iterations = method, max_iterations
    state[0].gradient_tolerance, state[0].cost_tolerance = gradient_tolerance, cost_tolerance
    size = n if method >= DFP or metric is not None else 0
    vectors = np.zeros((_PINNED + 1, n))
    for i in range(n):
        vectors[_PROPOSED, i] = first_guess[i]
    return Search(
        first_guess.copy(),
        np.zeros(n),
        np.zeros(n, dtype=np.int64),
        vectors,
        np.empty((0, 0)) if metric is None else metric,
        np.empty((size, size)),
        np.empty((size, size)),
        state,
    )


@inner_leaf
def held_at(control: float, low: float, high: float, gradient: float) -> int:
    """-1 or 1 if the control is on its lower or upper bound and the gradient presses it there, else 0."""
    if control <= low and gradient >= 0.0:
        return -1
    return 1 if control >= high and gradient <= 0.0 else 0


@kernel
def outcome(search: Search) -> Outcome:
    """How a finished search went."""
    state = search.state[0]
    return Outcome(state.cost, state.iterations, state.evaluations, state.converged)


@leaf
def advance(search: Search, cost: float) -> bool:
    """Take the cost of `search.controls`. True means that they have been changed and need evaluating."""
    state = search.state[0]
    state.evaluations += 1
    if state.phase == _FINISHING:
        return False
    gain, restart = 0.0, True
    if state.phase != _SEARCHING or _judge_trial(search, cost):
        restart = state.phase == _STARTING
        gain = _accept(search, cost)
        if state.converged or state.iterations >= state.max_iterations or not math.isfinite(cost):
            return False
    elif _continue_line(search):
        return True
    elif state.fresh:  # even the gradient leads nowhere
        for i in range(len(search.controls)):
            search.controls[i] = search.vectors[_U, i]
        state.phase = _FINISHING
        return True

    while True:
        if restart:
            _restart(search)
        else:
            _update(search)
        _set_direction(search)
        if restart or state.slope < 0.0:
            break
        restart = True
    _begin_line(search, gain)
    return True


@_inner
def _continue_line(search: Search) -> bool:
    """Propose another step along the line, unless it has brought nothing."""
    state = search.state[0]
    if state.trials == 1 and state.blocked_step < state.high_step < math.inf:
        step = state.blocked_step  # the cost has a kink where the first control meets its bound
    elif state.trials < _MAX_TRIALS and abs(state.high_step - state.low_step) > 1e-3 * state.low_step:
        step = _next_step(state)
    elif state.low_step > 0.0:  # a kink or a wall: settle for the best trial
        step, state.phase = state.low_step, _RETURNING
    else:
        return False
    _propose(search, step)
    return True


@_inner
def _judge_trial(search: Search, cost: float) -> bool:
    """Whether the trial meets a bound or the strong Wolfe conditions. If not, it narrows the bracket."""
    state, vectors = search.state[0], search.vectors
    step, slope, blocked_step = state.step, 0.0, math.inf
    for i in range(len(search.controls)):
        d, moved = vectors[_D, i], search.controls[i] - vectors[_U, i]
        if search.controls[i] == vectors[_PROPOSED, i]:
            slope += search.gradient[i] * d
        elif moved * d > 0.0 and abs(moved) < abs(step * d):
            blocked_step = min(blocked_step, (1.0 + 1e-6) * moved / d)
    state.blocked_step = blocked_step

    if not (cost <= state.cost + _SUFFICIENT_DECREASE * step * state.slope and cost < state.low_cost):
        state.high_step, state.high_cost, state.high_slope = step, cost, slope
        return False
    if blocked_step < math.inf or abs(slope) <= -(0.9 if state.method == BFGS else 0.1) * state.slope:
        return True
    if (slope > 0.0) == (state.high_step > step):
        state.high_step, state.high_cost = state.low_step, state.low_cost
        state.high_slope = state.low_slope
    state.low_step, state.low_cost, state.low_slope = step, cost, slope
    return False


@_inner
def _next_step(state: _State) -> float:
    """The minimum of the cubic through both ends of the bracket, kept well inside it; or a longer step."""
    low, slope = state.low_step, state.low_slope
    if math.isinf(state.high_step):
        growth = state.slope / (state.slope - slope) if slope > state.slope else math.inf
        return low * min(max(growth, 1.2), 20.0)
    width = state.high_step - low
    rise = state.high_cost - state.low_cost
    at_low, at_high = slope * width, state.high_slope * width
    square, cube = 3.0 * rise - 2.0 * at_low - at_high, at_low + at_high - 2.0 * rise
    share = -at_low / (square + math.sqrt(max(square * square - 3.0 * cube * at_low, 0.0)))
    if not 0.0 < share < 1.0:
        share = 0.5 if math.isfinite(rise) else 0.1
    margin = 1e-3 if state.trials == 1 else 0.1
    return low + width * min(max(share, margin), 1.0 - margin)


@_inner
def _propose(search: Search, step: float) -> None:
    vectors = search.vectors
    for i in range(len(search.controls)):
        search.controls[i] = vectors[_U, i] + step * vectors[_D, i] + _BEYOND_ANY_BOUND * vectors[_HELD, i]
        vectors[_PROPOSED, i] = search.controls[i]
    search.state[0].step = step
    search.state[0].trials += 1


@_inner
def _accept(search: Search, cost: float) -> float:
    """Move to the point just evaluated. Returns the gain, or 0 if it is no guide to the next one."""
    state, vectors = search.state[0], search.vectors
    first = state.phase == _STARTING
    gain = 0.0 if first else state.cost - cost
    state.cost = cost
    flat, blocked = True, False
    for i in range(len(search.controls)):
        u, g, held = search.controls[i], search.gradient[i], search.held[i]
        flat &= held != 0 or abs(g) <= state.gradient_tolerance
        side = float(held) if held else np.sign(vectors[_PROPOSED, i] - u)
        if not side and vectors[_PINNED, i] and not vectors[_HELD, i] and vectors[_SIDE, i] * g > 0.0:
            side = vectors[_SIDE, i]
        blocked |= side != 0.0 and vectors[_SIDE, i] == 0.0
        vectors[_S, i], vectors[_Y, i] = 0.0 if vectors[_HELD, i] else u - vectors[_U, i], g - vectors[_G, i]
        vectors[_U, i], vectors[_G, i], vectors[_SIDE, i], vectors[_HELD, i] = u, g, side, held

    if not first:
        state.iterations += 1
        if gain >= state.cost_tolerance * abs(cost):
            state.slow = 0
        elif not blocked:
            state.slow += 1
    state.converged = math.isfinite(cost) and (flat or state.slow >= 2)
    state.conjugate = state.method in (FLETCHER_REEVES, POLAK_RIBIERE) and not blocked
    return 0.0 if blocked else gain


@_inner
def _begin_line(search: Search, last_gain: float) -> None:
    """Open the bracket and propose a first step: one that gains as much as the last, or a Newton step."""
    state = search.state[0]
    state.phase, state.trials = _SEARCHING, 0
    state.low_step, state.low_cost, state.low_slope = 0.0, state.cost, state.slope
    state.high_step = math.inf
    step = 1.0
    if last_gain > 0.0 and state.slope < 0.0:
        step = 2.02 * last_gain / -state.slope
        if state.method >= DFP or len(search.metric):
            step = min(step, 1.0)
    elif not len(search.metric) and state.fresh:
        for d in search.vectors[_D]:
            step = min(step, 1.0 / max(abs(d), 1.0))
    _propose(search, step)


@_inner
def _restart(search: Search) -> None:
    """Forget what was learnt, so that the next direction is the steepest."""
    h, metric = search.h, search.metric
    for i in range(len(h)):
        for j in range(len(h)):
            h[i, j] = metric[i, j] if len(metric) else 1.0 if i == j else 0.0
    _times_h(h, search.vectors[_G], search.vectors[_HG])
    search.state[0].fresh, search.state[0].conjugate = True, False


@_inner
def _update(search: Search) -> None:
    """The new H g, after the DFP or BFGS update of H unless the cost curves the wrong way."""
    state, vectors, h = search.state[0], search.vectors, search.h
    g, hg, s, y, z = vectors[_G], vectors[_HG], vectors[_S], vectors[_Y], vectors[_Z]
    _times_h(h, g, z)
    for i in range(len(z)):  # H y is the change of H g, which saves a product
        hg[i], z[i] = z[i], z[i] - hg[i]
    sy, zy = _dot(s, y), _dot(z, y)
    if state.method < DFP or not (sy > 1e-10 * math.sqrt(_dot(s, s) * _dot(y, y)) and zy > 0.0):
        return
    ss, sz, zz = (1.0 / sy, 0.0, -1.0 / zy) if state.method == DFP else ((1.0 + zy / sy) / sy, -1.0 / sy, 0.0)
    sg, zg = _dot(s, g), _dot(z, g)
    for i in range(len(s)):
        of_s, of_z = ss * s[i] + sz * z[i], sz * s[i] + zz * z[i]
        hg[i] += of_s * sg + of_z * zg
        for j in range(len(s)):
            h[i, j] += of_s * s[j] + of_z * z[j]
    state.fresh = False


@_inner
def _set_direction(search: Search) -> None:
    """d = -H g with the pinned controls fixed, plus a share of the last d for conjugate gradients."""
    state, vectors = search.state[0], search.vectors
    g, d, z = vectors[_G], vectors[_D], vectors[_Z]
    _pin(search, z)
    g_hg, beta = _dot(g, z), 0.0
    if state.conjugate and state.method == POLAK_RIBIERE:
        beta = max(_dot(vectors[_Y], z) / state.g_hg, 0.0)
    elif state.conjugate and abs(g_hg - _dot(vectors[_Y], z)) < 0.2 * g_hg:
        beta = g_hg / state.g_hg  # Powell's restart: only while the gradients stay nearly orthogonal
    for i in range(len(g)):
        d[i] = 0.0 if vectors[_PINNED, i] else (beta * d[i] if beta else 0.0) - z[i]
    state.g_hg, state.slope = g_hg, _dot(g, d)
    if state.method < DFP:
        state.fresh = beta == 0.0


@_inner
def _pin(search: Search, hg: Floats) -> None:
    """Pin the held controls, then any that -H g would push through a bound, and give H g with them fixed.

    Merely zeroing their entries would upset the balance of H along stiff penalties, and jam the search.
    """
    vectors, h, factor, n = search.vectors, search.h, search.factor, len(hg)
    for i in range(n):
        hg[i], vectors[_PINNED, i] = vectors[_HG, i], 0.0
    rank = rounds = 0
    again = True
    while again:
        again, rounds = rounds == 0, rounds + 1
        for i in range(n):
            if vectors[_PINNED, i] or not (
                vectors[_HELD, i] or (rounds > 1 and vectors[_SIDE, i] * hg[i] < 0.0)
            ):
                continue
            vectors[_PINNED, i], again = 1.0, True
            if len(h):
                w = factor[rank]
                for j in range(n):
                    w[j] = h[i, j]
                for first in range(0, rank - 3, 4):  # four rows at a time, to read and write w less often
                    p, q, r, s = factor[first], factor[first + 1], factor[first + 2], factor[first + 3]
                    of_p, of_q, of_r, of_s = p[i], q[i], r[i], s[i]
                    for j in range(n):
                        w[j] -= of_p * p[j] + of_q * q[j] + of_r * r[j] + of_s * s[j]
                for earlier in range(rank - rank % 4, rank):
                    share = factor[earlier, i]
                    for j in range(n):
                        w[j] -= share * factor[earlier, j]
                if w[i] > 1e-14 * h[i, i] > 0.0:
                    share, scale = hg[i] / w[i], 1.0 / math.sqrt(w[i])
                    for j in range(n):
                        hg[j] -= share * w[j]
                        w[j] *= scale
                    rank += 1
            hg[i] = 0.0


@_inner
def _times_h(h: Floats, x: Floats, out: Floats) -> None:
    for i in range(len(x)):
        out[i] = _dot(h[i], x) if len(h) else x[i]


@_inner
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total
