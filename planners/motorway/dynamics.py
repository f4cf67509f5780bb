"""How a car moves (equations 3.1 to 3.10): five states, driven by jerk and lateral acceleration.

    x' = x + vx T + ax T²/2 + jx T³/6       vx' = vx + ax T + jx T²/2       ax' = ax + jx T
    y' = y + vy T + ay T²/2                 vy' = vy + ay T                 jx >= -K1 vx - K2 ax

x is the front bumper's distance along the road and y the car's distance to the left of the middle of its
lane, both counted from where the plan was made. A path has one row of states per step, the start included.
Controls are one flat array: the jerks of all steps, then the lateral accelerations. Without sublanes,
a car that keeps to the middle of its lane has only the jerks.
"""

from typing import NamedTuple

from planners.kernels.arrays import Floats
from planners.kernels.jit import NO_COUNTING, nested

STEPS = 32
STEP_S = 0.25
HORIZON_S = STEPS * STEP_S
STATES = 5
X, Y, VX, VY, AX = range(STATES)

MAX_JERK_MPS3 = 4.0
MAX_LATERAL_MPS2 = 1.5
HALF_CHANGE_S = 2.0  # from the middle of a lane to its line

# The thesis leaves the gains of equation 3.10 open. These bring a car to rest critically damped.
SETTLING_PER_S = 2.0
K1_PER_S2 = SETTLING_PER_S**2
K2_PER_S = 2.0 * SETTLING_PER_S

# For the formulas of the innermost loops, which take vector instructions only if they call nothing.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}
formula = nested(**NO_COUNTING, forceinline=True, fastmath=_FAST_MATH)


class JerkBound(NamedTuple):
    jerk: float
    by_v: float  # its derivatives by speed and by acceleration
    by_a: float


@formula
def move(x: float, v: float, a: float, jerk: float, time_s: float) -> tuple[float, float, float]:
    """Position, speed and acceleration after a time at constant jerk."""
    return (
        x + time_s * (v + time_s * (a / 2.0 + time_s * jerk / 6.0)),
        v + time_s * (a + time_s * jerk / 2.0),
        a + time_s * jerk,
    )


@formula
def take_step(path: Floats, k: int, jerk: float, lateral: float) -> None:
    """Fill in row k + 1 of the path."""
    n = k + 1
    path[n, X], path[n, VX], path[n, AX] = move(path[k, X], path[k, VX], path[k, AX], jerk, STEP_S)
    path[n, Y], path[n, VY], _ = move(path[k, Y], path[k, VY], lateral, 0.0, STEP_S)


@formula
def _least_jerk(v: float, a: float, max_decel: float) -> JerkBound:
    """The lower bound: no reversing, and only normal braking."""
    bound = JerkBound(-MAX_JERK_MPS3, 0.0, 0.0)
    if (-max_decel - a) / STEP_S > bound.jerk:
        bound = JerkBound((-max_decel - a) / STEP_S, 0.0, -1.0 / STEP_S)
    if -K1_PER_S2 * v - K2_PER_S * a > bound.jerk:
        bound = JerkBound(-K1_PER_S2 * v - K2_PER_S * a, -K1_PER_S2, -K2_PER_S)
    return bound


@formula
def jerk_bounds(
    v: float, a: float, top_mps: float, accel: float, decel: float
) -> tuple[JerkBound, JerkBound]:
    """The lower and upper bound on jerk. Where they cross, the lower one wins.

    The upper bound mirrors the lower: it keeps the car under `top_mps` and within what its engine can do.
    """
    low, mirrored = _least_jerk(v, a, decel), _least_jerk(top_mps - v, -a, accel)
    return low, JerkBound(-mirrored.jerk, mirrored.by_v, mirrored.by_a) if -mirrored.jerk >= low.jerk else low


@formula
def state_at(path: Floats, time_s: float) -> tuple[float, float, float, float, float]:
    """The five states at any time since the start of a path. Past its end, speed and lane stay put."""
    if time_s >= HORIZON_S:
        x, y, vx = path[STEPS, X], path[STEPS, Y], path[STEPS, VX]
        return x + vx * (time_s - HORIZON_S), y, vx, 0.0, 0.0
    k = int(time_s / STEP_S)
    rest_s = time_s - k * STEP_S
    x, vx, ax = move(path[k, X], path[k, VX], path[k, AX], (path[k + 1, AX] - path[k, AX]) / STEP_S, rest_s)
    y, vy, _ = move(path[k, Y], path[k, VY], (path[k + 1, VY] - path[k, VY]) / STEP_S, 0.0, rest_s)
    return x, y, vx, vy, ax
