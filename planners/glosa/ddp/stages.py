"""What both kinds of DDP share: the stage model, on a chain of steps or on a tree of them.

A *node* is one step of length T at acceleration a, and the state (d, v) it ends in: distance to the stop
line, and speed. Parents come before their children. With J* the terminal cost, the problem is

    minimise  Σ over nodes of [p_drive x stage cost(a) + p_end x J*(d, v)]
    where     d = d' - (v' + a T / 2) T  and  v = v' + a T,  from the parent's d' and v'

The backward pass expands Q, a node's cost to go, to second order round the last path, and minimises it by
the feedback law δa = α + β δx (thesis, eq. 5.28). Q under that law is the parent's value V (eq. 5.29).
"""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

from planners.glosa.cost import stage_cost, terminal_expansion
from planners.glosa.model import Params
from planners.kernels.arrays import Floats
from planners.kernels.jit import inner, inner_leaf

# p_drive: the probability that the step is driven. p_end: that the terminal cost falls due at its end.
# The node must keep side x d >= brake x v², so side is 1 for upstream, -1 for downstream and 0 for either.
NODE = np.dtype([("parent", "i8"), ("p_drive", "f8"), ("p_end", "f8"), ("side", "f8"), ("brake", "f8")])
STATE = np.dtype([("a", "f8"), ("d", "f8"), ("v", "f8")])
DERIVATIVES = np.dtype([("d", "f8"), ("v", "f8"), ("dd", "f8"), ("dv", "f8"), ("vv", "f8")])  # of J* or V
LAW = np.dtype([("alpha", "f8"), ("beta_d", "f8"), ("beta_v", "f8")])

Tree = NDArray[np.void]  # a NODE for each node
Path = NDArray[np.void]  # a STATE for each node, and last the start's, so that parent -1 finds it
Derivatives = NDArray[np.void]  # in the same order as a Path
Law = NDArray[np.void]


@inner_leaf
def add_wait(tree: Tree, first: int, parent: int, chance: float, switch_pmf: Floats) -> int:
    """Write a chain that waits for the green, a node for each of `switch_pmf`. Returns the next free row."""
    later, last = 0.0, len(switch_pmf) - 1
    for k in range(last, -1, -1):
        later += switch_pmf[k]
        node = tree[first + k]
        node.parent = first + k - 1 if k else parent
        node.p_drive, node.p_end = chance * later, chance * switch_pmf[k]
        node.side, node.brake = 1.0 if k == last else 0.0, 0.0  # it never reverses, so one constraint will do
    return first + len(switch_pmf)


@inner
def new_path(nodes: int, distance: float, speed: float) -> Path:
    path = np.zeros(nodes + 1, STATE)
    path[-1].d, path[-1].v = distance, speed
    return path


@inner
def new_derivatives(nodes: int) -> tuple[Derivatives, Derivatives, Derivatives]:
    """For the terminal costs of a path and of a trial, and for the values."""
    tables = np.zeros((3, nodes + 1), DERIVATIVES)
    return tables[0], tables[1], tables[2]


@inner_leaf
def advance(params: Params, path: Path, n: int, parent: int, accel: float) -> None:
    t, d, v = params.step_s, path[parent].d, path[parent].v
    path[n].a, path[n].d, path[n].v = accel, d - (v + 0.5 * accel * t) * t, v + accel * t


@inner_leaf
def evaluate(params: Params, tree: Tree, path: Path, terminal: Derivatives) -> float:
    """The expected cost. `terminal` gets the derivatives of each node's p_end x J*."""
    cost = 0.0
    for n in range(len(tree)):
        cost += tree[n].p_drive * stage_cost(params, 0.0, path[n].a * params.step_s)
        p = tree[n].p_end
        if p > 0.0:
            wait_s = 0.0 if tree[n].side < 0.0 else params.notice_s
            distance = 0.0 if -1e-9 < path[n].d < 0.0 else path[n].d
            value, d, v, dd, dv, vv = terminal_expansion(params, distance, path[n].v, wait_s)
            cost += p * value
            if cost == math.inf:
                break
            out = terminal[n]
            out.d, out.v, out.dd, out.dv, out.vv = p * d, p * v, p * dd, p * dv, p * vv
    return cost


@inner_leaf
def make_convex(terminal: Derivatives) -> None:
    """Turn negative curvature into positive."""
    for n in range(len(terminal)):
        dd, dv, vv = terminal[n].dd, terminal[n].dv, terminal[n].vv
        if dd < 0.0 or vv < 0.0 or dd * vv < dv * dv:
            det = abs(dd * vv - dv * dv)
            scale = 1.0 / math.sqrt(dd * dd + 2.0 * dv * dv + vv * vv + 2.0 * det)
            terminal[n].dd = scale * (dd * dd + dv * dv + det)
            terminal[n].dv = scale * dv * (dd + vv)
            terminal[n].vv = scale * (vv * vv + dv * dv + det)


@njit(inline="always")
def control_terms(t: float, value: Derivatives, n: int) -> tuple[float, float, float, float]:
    """What node n's value gives to Q_a and Q_aa, and to Q_ad and Q_av, in the parent's d and v."""
    own = value[n]
    on_d, on_v = t * (own.dv - 0.5 * t * own.dd), t * (own.vv - 0.5 * t * own.dv)
    return t * (own.v - 0.5 * t * own.d), t * (on_v - 0.5 * t * on_d), on_d, on_v - t * on_d


@njit(inline="always")
def pull_back(t: float, value: Derivatives, n: int, parent: int, q: tuple[float, ...], law: Law) -> None:
    """Add node n's value under its law to its parent's. `q` is `control_terms` with the stage cost added."""
    q_a, q_aa, q_ad, q_av = q
    alpha, beta_d, beta_v, own, total = law[n].alpha, law[n].beta_d, law[n].beta_v, value[n], value[parent]
    slope, dv = q_a + q_aa * alpha, own.dv - t * own.dd
    total.d += own.d + beta_d * slope + q_ad * alpha
    total.v += own.v - t * own.d + beta_v * slope + q_av * alpha
    total.dd += own.dd + beta_d * (q_aa * beta_d + 2.0 * q_ad)
    total.dv += dv + beta_d * (q_aa * beta_v + q_av) + beta_v * q_ad
    total.vv += own.vv - t * (own.dv + dv) + beta_v * (q_aa * beta_v + 2.0 * q_av)


@inner_leaf
def copy_rows(source: Path | Derivatives, target: Path | Derivatives) -> None:
    for n in range(len(source)):
        target[n] = source[n]
