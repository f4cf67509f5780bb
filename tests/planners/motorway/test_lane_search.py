import math
from itertools import product

import numpy as np
import pytest
from motorways import formulated, random_scene, scene
from numba import njit

from planners.motorway.lane_search import (
    ACCELS_MPS2,
    find_gaps,
    keep_move,
    least_to_go,
    move_cost,
    search_forward,
    terminal_cost,
)
from planners.motorway.records import OWN


@njit
def search_backward(coarse, obstacles):
    """Dynamic programming over every state of the grid. Writes the best moves, and returns their cost."""
    seconds, most, least = coarse.seconds, max(ACCELS_MPS2), min(ACCELS_MPS2)
    find_gaps(coarse, obstacles)
    shape = (seconds + 1, (most - least) * seconds + 1, (most - least) * seconds**2 + 1, 3)
    to_go, best = np.empty(shape), np.empty(shape, dtype=np.int8)  # negative dv and dx count from the end
    for k in range(seconds, -1, -1):
        for dv in range(least * k, most * k + 1):
            for dx in range(least * k * k, most * k * k + 1):
                for lane in range(3 if (dx - dv) % 2 == 0 else 0):
                    value = least_to_go(coarse, k, dv, dx, lane) if k == seconds else math.inf
                    for move in range(3 * len(ACCELS_MPS2) if k < seconds else 0):
                        a, to = ACCELS_MPS2[move // 3], move % 3
                        next_dx = dx + 2 * dv + a
                        if least * (k + 1) ** 2 <= next_dx <= most * (k + 1) ** 2:
                            cost = move_cost(coarse, obstacles, k, dv, dx, lane, a, to)
                            if cost + to_go[k + 1, dv + a, next_dx, to] < value:
                                value, best[k, dv, dx, lane] = cost + to_go[k + 1, dv + a, next_dx, to], move
                    to_go[k, dv, dx, lane] = value
    dv, dx, lane = 0, 0, OWN
    for k in range(seconds):
        a, to = ACCELS_MPS2[best[k, dv, dx, lane] // 3], best[k, dv, dx, lane] % 3
        keep_move(coarse, k, a, lane, to)
        dv, dx, lane = dv + a, dx + 2 * dv + a, to
    return to_go[0, 0, 0, OWN]


@njit
def cost_of(coarse, obstacles, accels, crossing, new_lane):
    total, dv, dx, lane = 0.0, 0, 0, OWN
    for k, a in enumerate(accels):
        to = new_lane if k + 1 == crossing else lane
        total += move_cost(coarse, obstacles, k, dv, dx, lane, a, to)
        dv, dx, lane = dv + a, dx + 2 * dv + a, to
    x = coarse.speed_mps * len(accels) + dx / 2
    return total + terminal_cost(coarse, lane, x, x, coarse.speed_mps + dv)


def cost_of_answer(coarse, obstacles):
    accels = coarse["accel"][: coarse["seconds"]].copy()
    return cost_of(coarse, obstacles, accels, int(coarse["crossing"]), int(coarse["lane"]))


def test_backward_and_forward_search_agree_and_each_reports_a_path_of_its_cost():
    lanes = set()
    for seed in range(40):
        coarse, obstacles, *_ = formulated(random_scene(seed))
        backward = search_backward(coarse, obstacles)
        assert cost_of_answer(coarse, obstacles) == pytest.approx(backward)
        assert search_forward(coarse, obstacles) == pytest.approx(backward)
        assert cost_of_answer(coarse, obstacles) == pytest.approx(backward)
        lanes.add(coarse["lane"])
    assert lanes == {0, 1, 2}


@pytest.mark.parametrize("seed", range(4))
def test_on_half_the_horizon_nothing_beats_the_search(seed):
    coarse, obstacles, *_ = formulated(random_scene(seed), seconds=4)
    found = search_forward(coarse, obstacles)
    changes = [(0, OWN), *product(range(1, 5), (0, 2))]
    every = product(product(ACCELS_MPS2, repeat=4), changes)
    assert found == pytest.approx(
        min(cost_of(coarse, obstacles, np.array(accels), *change) for accels, change in every)
    )


def test_a_slow_car_makes_way_for_a_queue_but_not_for_nobody():
    queue = [(-40.0 * n, 0, 27.0) for n in (2, 3)]
    assert formulated(scene(queue, speed_mps=22.0, desired_mps=22.0))[0]["lane"] != OWN
    assert formulated(scene([], speed_mps=22.0, desired_mps=22.0))[0]["lane"] == OWN
