"""The coarse search for a lane and a gap (section 3.4.2): steps of 1 s, whole lanes, one change at most.

    x' = x + v + a/2,  v' = v + a,  lane' = lane + uy                              (equations 3.24 to 3.26)
    V(k, x, v, lane) = min over a and uy of  w1 a² + w2 uy² + w3 (v' - vd)² + V(k+1, x', v', lane')

Forward branch and bound finds V at the start. Costs are in metres of lost progress. Beyond equation 3.23,
lanes have costs, and V at the last step is a terminal cost: the progress that the car and its followers lose
if all carry on for `look_on_s`. Gaps are hard constraints for a lane change and steep costs otherwise, so
there is always an answer.

dv, dx     a state: speed above the first in m/s, and half metres gained on keeping the first speed
lane       0 right, 1 own, 2 left
"""

import math

import numpy as np

from planners.kernels.arrays import Floats, Ints
from planners.kernels.jit import inner_leaf, kernel
from planners.kernels.records import Record, Table
from planners.motorway.cost import room_ahead_m, room_behind_m
from planners.motorway.dynamics import STEPS, formula
from planners.motorway.records import FOLLOWER, LEADER, MAX_OBSTACLES, OWN, Obstacle

SECONDS = 8
STEPS_PER_S = STEPS // SECONDS  # of the fine path
ACCELS_MPS2 = (0, 1, -1, -3)  # the thesis's -3, 0 and 3 are too rough to tell lanes 1 m/s apart
LAST_CROSSING = 5

_ACCEL_COST = 2.0  # per (m/s2)2
_SPEED_COST = 0.02  # per (m/s)2
_INTRUSION_COST = 1.0  # per m2 by which a gap is too short
_REGAIN_S = 2.0  # a speed deficit at the end loses this much more progress per m/s
_FAR_M = 1e9
_TABLE = 4096  # states that branch and bound remembers
_DV, _DX, _LANE, _TRIED = range(4)  # columns of its stack: a state, and how many moves from it were tried


class CoarseProblem(Record):
    seconds: int
    speed_mps: float
    desired_mps: float
    max_decel_mps2: float
    look_on_s: float
    politeness: float
    lenience_s: float  # by which the new gaps may still be too short a second before the crossing
    earliest: Ints = np.zeros(3, np.int64)  # per lane: the first step at which the car can be in it; 0: never
    prompt_cost: Floats = np.zeros(3)  # of changing to it at that step,
    later_cost: Floats = np.zeros(3)  # and at a later one
    spare_m: Floats = np.zeros(3)  # that a change to it needs
    lane_cost: Floats = np.zeros(3)  # of each second in it
    count: Ints = np.zeros((SECONDS + 1, 3), np.int64)  # per step and lane: how many obstacles it holds,
    near: np.ndarray = np.zeros((SECONDS + 1, 3, MAX_OBSTACLES), np.int8)  # and their rows
    gap_ends: Floats = np.zeros((3, MAX_OBSTACLES + 1))  # per lane and gap at the last step: its front end,
    open_to: Floats = np.zeros((3, MAX_OBSTACLES + 1))  # how far a car in it can get in `look_on_s`,
    held_up: Floats = np.zeros((3, MAX_OBSTACLES + 1))  # and the progress that its followers then lose
    accel: Ints = np.zeros(SECONDS, np.int64)  # the answer: the acceleration in each step,
    x: Floats = np.zeros(SECONDS + 1)  # the positions and speeds that follow,
    v: Floats = np.zeros(SECONDS + 1)
    lane: int  # the last lane,
    crossing: int  # and the first step in it; 0 without a change


@formula
def leads(obstacle: Obstacle, step: int, own_lane: bool, x: float) -> bool:
    """Whether a car at x has the obstacle ahead of it."""
    if own_lane and obstacle.role in (LEADER, FOLLOWER):
        return obstacle.role == LEADER
    return obstacle.x[step] > x


@inner_leaf
def _shortfall_m(
    coarse: CoarseProblem, obstacles: Table[Obstacle], k: int, lane: int, x: float, v: float, entering: bool
) -> float:
    """By how much the gap ahead is too short; for a car that enters the lane, also the gap behind."""
    worst, step = -math.inf, k * STEPS_PER_S
    for n in range(coarse.count[k, lane]):
        obstacle = obstacles[coarse.near[k, lane, n]]
        apart = obstacle.x[step] - x
        if leads(obstacle, step, lane == OWN, x):
            worst = max(worst, room_behind_m(obstacle, step, v, coarse.max_decel_mps2) - apart)
        elif entering and obstacle.real:
            worst = max(worst, room_ahead_m(obstacle, step, v, coarse.max_decel_mps2) + apart)
    return worst


@formula
def _open_road_cost(coarse: CoarseProblem, dv: int, a: int, to: int) -> float:
    """What a move costs whatever the obstacles; inf if it reverses or speeds."""
    next_v = coarse.speed_mps + dv + a
    if next_v < -0.5 or (a > 0 and next_v > coarse.desired_mps + 0.5):
        return math.inf
    return _ACCEL_COST * a * a + _SPEED_COST * (next_v - coarse.desired_mps) ** 2 + coarse.lane_cost[to]


@inner_leaf
def _is_lined_up(
    coarse: CoarseProblem, obstacles: Table[Obstacle], k: int, dv: int, dx: int, to: int
) -> bool:
    """Whether the gap in lane `to` is long enough a second before the car would be in it."""
    v, x = coarse.speed_mps + dv, coarse.speed_mps * k + dx / 2.0
    return _shortfall_m(coarse, obstacles, k, to, x, v, True) - coarse.lenience_s * v <= -coarse.spare_m[to]


@inner_leaf
def move_cost(
    coarse: CoarseProblem, obstacles: Table[Obstacle], k: int, dv: int, dx: int, lane: int, a: int, to: int
) -> float:
    """The cost of going from a state at step k to lane `to` with acceleration a; inf if impossible."""
    v, x = coarse.speed_mps + dv, coarse.speed_mps * k + dx / 2.0
    next_v, next_x = v + a, x + v + a / 2.0
    cost = _open_road_cost(coarse, dv, a, to)
    if to != lane and not (lane == OWN and 0 < coarse.earliest[to] <= k + 1 <= LAST_CROSSING):
        return math.inf
    if to != lane and not _is_lined_up(coarse, obstacles, k, dv, dx, to):
        return math.inf
    short = _shortfall_m(coarse, obstacles, k + 1, to, next_x, next_v, to != lane)
    if to != lane:
        if short > -coarse.spare_m[to]:
            return math.inf
        short = _shortfall_m(coarse, obstacles, k + 1, lane, next_x, next_v, False)
        cost += coarse.prompt_cost[to] if k + 1 == coarse.earliest[to] else coarse.later_cost[to] + k
    return cost + _INTRUSION_COST * max(short, 0.0) ** 2


@inner_leaf
def find_gaps(coarse: CoarseProblem, obstacles: Table[Obstacle]) -> None:
    """Sort each lane's obstacles at the last step, and describe its gaps. Gap n is just behind number n."""
    k, on_s = coarse.seconds, coarse.look_on_s
    step = k * STEPS_PER_S
    for lane in range(3):
        count, near, ends = coarse.count[k, lane], coarse.near[k, lane], coarse.gap_ends[lane]
        for n in range(count):
            i, obstacle = near[n], obstacles[near[n]]
            end = obstacle.x[step]
            if lane == OWN and obstacle.role in (LEADER, FOLLOWER):
                end = obstacle.x[0] + (_FAR_M if obstacle.role == LEADER else -_FAR_M)
            while n and ends[n - 1] > end:
                near[n], ends[n] = near[n - 1], ends[n - 1]
                n -= 1
            near[n], ends[n] = i, end
        ends[count], open_to = math.inf, math.inf
        for gap in range(count, -1, -1):
            if gap < count:
                ahead = obstacles[near[gap]]
                gets_to = ahead.x[step] + ahead.v[step] * (on_s - ahead.behind_s) - ahead.behind_m[step]
                open_to = min(open_to, gets_to)
            without, with_car, held_up = open_to, min(open_to, coarse.desired_mps * (k + on_s)), 0.0
            for n in range(gap - 1, -1, -1):
                behind = obstacles[near[n]]
                if behind.real:
                    wish = behind.x[0] + behind.desired_mps * (k + on_s)
                    room = behind.ahead_m + behind.ahead_s * behind.v[step]
                    with_car = min(wish, with_car - room)
                    without = min(wish, without if n == gap - 1 else without - room)
                    held_up += max(without - with_car, 0.0)
            coarse.open_to[lane, gap], coarse.held_up[lane, gap] = open_to, held_up


@inner_leaf
def terminal_cost(coarse: CoarseProblem, lane: int, least_x: float, most_x: float, v: float) -> float:
    """The progress lost by the end of `look_on_s`, by the car and (times politeness) by those it holds up.

    This is the least for a last position in a range. It can only fall as the range widens or v rises.
    """
    best, desired, on_s = math.inf, coarse.desired_mps, coarse.look_on_s
    for gap in range(coarse.count[coarse.seconds, lane] + 1):
        if least_x < coarse.gap_ends[lane, gap]:
            free_x = most_x + desired * on_s - _REGAIN_S * max(desired - v, 0.0)
            lost_m = max(desired * (coarse.seconds + on_s) - min(coarse.open_to[lane, gap], free_x), 0.0)
            best = min(best, lost_m + coarse.politeness * coarse.held_up[lane, gap])
        if most_x < coarse.gap_ends[lane, gap]:
            break
    return best


@inner_leaf
def keep_move(coarse: CoarseProblem, k: int, a: int, lane: int, to: int) -> None:
    coarse.accel[k], coarse.lane = a, to
    if k == 0:
        coarse.x[0], coarse.v[0] = 0.0, coarse.speed_mps
    coarse.x[k + 1], coarse.v[k + 1] = coarse.x[k] + coarse.v[k] + a / 2.0, coarse.v[k] + a
    if k == 0 or to != lane:
        coarse.crossing = k + 1 if to != lane else 0


@inner_leaf
def least_to_go(coarse: CoarseProblem, k: int, dv: int, dx: int, lane: int) -> float:
    """A lower bound on the cost from a state, which is exact at the last step."""
    left_s, v, x = coarse.seconds - k, coarse.speed_mps + dv, coarse.speed_mps * k + dx / 2.0
    gain = min(max(math.floor(coarse.desired_mps + 0.5 - v), 0), left_s)  # in whole seconds at 1 m/s2
    least_x = x + left_s * (v + min(ACCELS_MPS2) * left_s / 2.0)
    most_x = x + left_s * v + gain * (left_s - gain / 2.0)
    least = terminal_cost(coarse, lane, least_x, most_x, v + gain) + left_s * coarse.lane_cost[lane]
    if lane != OWN or k >= min(LAST_CROSSING, coarse.seconds):
        return least
    for to in (OWN - 1, OWN + 1):
        if coarse.earliest[to]:
            change = coarse.prompt_cost[to] if k < coarse.earliest[to] else coarse.later_cost[to]
            on_the_way = change + left_s * min(coarse.lane_cost[to], coarse.lane_cost[OWN])
            if on_the_way < least:
                least = min(least, on_the_way + terminal_cost(coarse, to, least_x, most_x, v + gain))
    return least


@kernel
def search_forward(coarse: CoarseProblem, obstacles: Table[Obstacle]) -> float:
    """Depth-first branch and bound. Writes the best moves, and returns their cost."""
    seconds, best = coarse.seconds, math.inf
    find_gaps(coarse, obstacles)
    stack: Ints = np.zeros((seconds + 1, _TRIED + 1), dtype=np.int64)
    spent = np.zeros(seconds + 1)
    known, known_cost = np.zeros(_TABLE, dtype=np.int32), np.empty(_TABLE)
    stack[0, _LANE], k = OWN, 0
    while k >= 0:
        dv, dx, lane, move = stack[k, _DV], stack[k, _DX], stack[k, _LANE], stack[k, _TRIED]
        may_change = lane == OWN and k < LAST_CROSSING
        if move == len(ACCELS_MPS2) * (3 if may_change else 1):
            k -= 1
            continue
        stack[k, _TRIED] += 1
        a, to = ACCELS_MPS2[move % len(ACCELS_MPS2)], (lane + move // len(ACCELS_MPS2)) % 3
        dv_next, dx_next = dv + a, dx + 2 * dv + a
        if to != lane and a == ACCELS_MPS2[0]:  # all moves to that lane can often be ruled out at once
            change = min(coarse.prompt_cost[to], coarse.later_cost[to])
            may_pay = 0 < coarse.earliest[to] <= k + 1 and spent[k] + change < best
            if not (may_pay and _is_lined_up(coarse, obstacles, k, dv, dx, to)):
                stack[k, _TRIED] += len(ACCELS_MPS2) - 1
                continue
        key = (((dx_next + 512) * 67 + dv_next + 32) * 3 + to) * (SECONDS + 1) + k
        to_beat = known_cost[key % _TABLE] if known[key % _TABLE] == key else math.inf
        cost = spent[k] + _open_road_cost(coarse, dv, a, to)
        if cost >= min(to_beat, best):
            continue
        bound = least_to_go(coarse, k + 1, dv_next, dx_next, to)
        if cost + bound >= best:
            continue
        cost = spent[k] + move_cost(coarse, obstacles, k, dv, dx, lane, a, to)
        if cost + bound >= best or cost >= to_beat:
            continue
        known[key % _TABLE], known_cost[key % _TABLE] = key, cost
        stack[k + 1, _DV], stack[k + 1, _DX] = dv_next, dx_next
        stack[k + 1, _LANE], stack[k + 1, _TRIED] = to, 0
        if k + 1 < seconds:
            k += 1
            spent[k] = cost
            continue
        best = cost + bound
        for j in range(seconds):
            keep_move(coarse, j, stack[j + 1, _DV] - stack[j, _DV], stack[j, _LANE], stack[j + 1, _LANE])
    return best
