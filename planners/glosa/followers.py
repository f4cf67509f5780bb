"""What each vehicle owes to those behind it.

A vehicle that hangs back loses nothing itself if its light is red anyway, but it may keep a follower from a
green, or from a turn that is free. Each such need is a *deadline*: be so far along by such a time. By Newell's
rule a follower's deadline becomes its leader's, one spacing further on and one time gap earlier, and so
passes up the line until a gap swallows it.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from planners.arrays import Floats
from planners.glosa.windows import Greens, Slots, time_from_rest_s, yellow_grace_s
from planners.senses import Queues

GREEN, PARTING = 0, 1
_RANKING_MPS = 7.0  # of two deadlines, the one that is harder to meet at this speed is kept


class Deadlines(NamedTuple):
    """Shape (2, rows): for a follower's GREEN, and for followers that are PARTING for another lane or road."""

    distance_m: Floats
    time_s: Floats  # inf for none
    vehicles: Floats  # how many lose time if it is missed


@njit(cache=True, error_model="numpy")
def _owe(deadlines: Deadlines, kind: int, row: int, distance_m: float, time_s: float, vehicles: float) -> None:
    if distance_m > 0.0 and time_s < np.inf:
        deadlines.vehicles[kind, row] += vehicles
        kept_s = deadlines.time_s[kind, row] - deadlines.distance_m[kind, row] / _RANKING_MPS
        if time_s - distance_m / _RANKING_MPS < kept_s:
            deadlines.distance_m[kind, row], deadlines.time_s[kind, row] = distance_m, time_s


@njit(cache=True, error_model="numpy")
def earliest_s(queue: Queues, row: int, distance_m: float) -> float:
    """The time that a vehicle needs for a distance on a free road."""
    v, accel = queue.speed_mps[row], queue.max_accel_mps2[row]
    top_mps = max(queue.speed_limit_mps[row], v)
    return time_from_rest_s(distance_m + v * v / (2 * accel), accel, top_mps, top_mps) - v / accel


@njit(cache=True, error_model="numpy")
def find_deadlines(queue: Queues, slots: Slots, greens: Greens, K: Floats) -> Deadlines:
    rows = len(queue.link)
    deadlines = Deadlines(np.zeros((2, rows)), np.full((2, rows), np.inf), np.zeros((2, rows)))
    followers = np.zeros(rows, dtype=np.int64)
    for ahead in queue.ahead:
        if ahead >= 0:
            followers[ahead] += 1
    for last in range(rows):
        row = last
        while row >= 0 and followers[row] == 0:
            followers[row] = -1
            spare_s = 0.0
            futures = slots.futures[row]
            if futures:
                closes_s = crosses_s = 0.0
                for future in range(futures):
                    closes_s += min(slots.closes_s[future, row], 1e3) / futures
                    crosses_s += min(slots.crosses_s[future, row], 1e3) / futures
                closes_s += yellow_grace_s(queue.crossing_limit_mps[row], greens.yellow_s[queue.link[row]])
                if greens.adaptive[queue.link[row]]:
                    closes_s = max(closes_s, crosses_s + K[14])
                _owe(deadlines, GREEN, row, queue.distance_m[row], max(closes_s, crosses_s), 1.0)
                spare_s = max(crosses_s - earliest_s(queue, row, queue.distance_m[row]), 0.0)
            ahead = queue.ahead[row]
            if ahead >= 0:
                closing_m, lag_s = queue.gap_m[row] - queue.min_gap_m[row], queue.time_gap_s[row]
                shared_m = queue.shared_m[row]
                if shared_m < queue.gap_m[row] + queue.distance_m[ahead] and shared_m < 300.0:
                    free_s = earliest_s(queue, row, shared_m) + spare_s
                    _owe(deadlines, PARTING, ahead, shared_m - closing_m, free_s - lag_s, 1.0)
                for kind in (GREEN, PARTING):
                    distance_m, time_s = deadlines.distance_m[kind, row], deadlines.time_s[kind, row]
                    if distance_m > shared_m:
                        time_s -= (distance_m - shared_m) / queue.speed_limit_mps[row]
                        distance_m = shared_m
                    _owe(deadlines, kind, ahead, distance_m - closing_m, time_s - lag_s, deadlines.vehicles[kind, row])
                followers[ahead] -= 1
            row = ahead
    return deadlines
