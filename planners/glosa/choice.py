"""The decision of `glosa` for all cars in one kernel: the glide with the least expected cost."""

import math
from typing import NamedTuple

import numpy as np

from planners.arrays import Floats
from planners.fuel import ARRB_IDLE_MLPS
from planners.glosa.followers import GREEN, PARTING, Deadlines, earliest_s, find_deadlines
from planners.glosa.glide import (
    Car,
    Glide,
    Obstacle,
    best_accel_mps2,
    braking_point_mps,
    coasting_mps2,
    cost_ml,
    kernel,
    make_glide,
    state_at,
    time_at,
    timed_glide,
)
from planners.glosa.windows import BRAKING_MPS2, STOP_SHORT_M, Greens, Slots, find_slots, yellow_grace_s
from planners.senses import Queues, RoadAhead, SignalsAhead

_HORIZON_S = 150.0
_AT_LINE = 1 / (2 * BRAKING_MPS2)


class Rules(NamedTuple):
    step_s: float
    ballistic: bool
    time_price_mlps: float
    min_speed_mps: float
    range_m: float


class Prospect(NamedTuple):
    """One future as one car meets it."""

    obstacle: Obstacle
    useful_mps: float
    must_cross_s: float  # finite on green: the car learns only at the line whether it has made it
    next_green: Obstacle


@kernel
def _prospect(queue: Queues, slots: Slots, greens: Greens, rules: Rules, row: int, future: int, K: Floats) -> Prospect:
    opens_s, line_m = slots.opens_s[future, row], slots.line_m[future, row]
    distance_m, turn_mps = queue.distance_m[row], queue.crossing_limit_mps[row]
    clears_s, its_mps, braking = min(max(opens_s, rules.step_s), _HORIZON_S), 0.0, _AT_LINE
    if slots.queued[future, row] and opens_s > -np.inf:
        clears_s, braking = max(clears_s, K[15]), K[1]
        accel = queue.max_accel_mps2[row]
        moving_s = max(clears_s - opens_s, 0.0)
        its_mps = min(accel * moving_s, queue.speed_limit_mps[row])
        line_m += its_mps * (moving_s - its_mps / (2 * accel))
    elif opens_s <= 0:
        line_m = np.inf
    must_cross_s = np.inf
    if opens_s <= 0 and not slots.waits[future, row]:
        must_cross_s = min(slots.closes_s[future, row], _HORIZON_S)
        must_cross_s += yellow_grace_s(turn_mps, greens.yellow_s[queue.link[row]])
        must_cross_s = max(must_cross_s, slots.crosses_s[future, row] + 0.5)
    return Prospect(
        Obstacle(line_m - K[2], clears_s, its_mps, braking),
        math.sqrt(turn_mps**2 + 2 * 0.5 * max(distance_m - min(line_m, distance_m), 0.0)),
        must_cross_s,
        Obstacle(distance_m - STOP_SHORT_M, min(slots.reopens_s[future, row], _HORIZON_S), 0.0, _AT_LINE),
    )


@kernel
def _expected_ml(
    car: Car, g: Glide, prospects: list[Prospect], owed: tuple[float, ...], distance_m: float, rules: Rules, K: Floats
) -> float:
    total, clears_s = 0.0, 0.0
    for prospect in prospects:
        obstacle = prospect.obstacle
        if prospect.must_cross_s < np.inf:
            crosses_s = time_at(car, g, distance_m)
            made_it = crosses_s <= prospect.must_cross_s
            obstacle = Obstacle(np.inf, crosses_s, 0.0, _AT_LINE) if made_it else prospect.next_green
        total += cost_ml(car, g, obstacle, prospect.useful_mps, K[3])
        clears_s += obstacle.clears_s
    total, clears_s = total / len(prospects), clears_s / len(prospects)
    for k in range(0, len(owed), 3):
        if owed[k + 1] < np.inf:
            x = state_at(car, g, clears_s)[0]
            passes_s = time_at(car, g, owed[k]) if x > owed[k] else clears_s + (owed[k] - x) / car.V
            total += owed[k + 2] * max(passes_s - owed[k + 1], 0.0)
    return total


@kernel
def _wait_s(prospect: Prospect, V: float) -> float:
    obstacle = prospect.obstacle
    return obstacle.clears_s - obstacle.distance_m / V if prospect.must_cross_s == np.inf else np.inf


@kernel
def _sort_reds_first(prospects: list[Prospect], V: float) -> int:
    """Sort by the wait, and return how many have an obstacle to aim at."""
    reds = 0
    for k in range(len(prospects)):
        prospect = prospects[k]
        reds += prospect.must_cross_s == np.inf
        while k and _wait_s(prospects[k - 1], V) > _wait_s(prospect, V):
            prospects[k] = prospects[k - 1]
            k -= 1
        prospects[k] = prospect
    return reds


@kernel
def _approach_mps(
    car: Car, prospects: list[Prospect], owed: tuple[float, ...], distance_m: float, accel: float, rules: Rules, K: Floats
) -> float:
    """The speed after one step on the best glide."""
    v, V, floor = car.v, car.V, min(rules.min_speed_mps, car.V)
    best = make_glide(car, 0.0, V, accel)
    least = _expected_ml(car, best, prospects, owed, distance_m, rules, K) - K[4]
    reds = _sort_reds_first(prospects, V)
    targets = min(reds, 4)
    for target in range(targets):
        obstacle = prospects[(2 * target + 1) * reds // (2 * targets)].obstacle
        late = V + car.c * obstacle.clears_s
        for family in range(4):
            if family == 0:  # hold a speed
                g = timed_glide(car, obstacle, (0.0, floor), (0.0, V), min(accel, K[5]))
            elif family == 1:  # coast, then hold
                if v <= floor:
                    continue
                g = timed_glide(car, obstacle, (v, floor), (v, v), accel)
            elif family == 2:  # coast at the end
                g = timed_glide(car, obstacle, (0.0, floor), (late, floor), min(accel, K[5]))
            else:  # meet the deadline, then coast
                k = 0 if owed[1] - owed[0] / 7 < owed[4] - owed[3] / 7 else 3
                if target or not 0 < owed[k + 1] < _HORIZON_S:
                    continue
                deadline = Obstacle(owed[k], owed[k + 1], 0.0, 0.0)
                g = timed_glide(car, deadline, (0.0, floor), (V + car.c * owed[k + 1], floor), accel)
            cost = _expected_ml(car, g, prospects, owed, distance_m, rules, K)
            if cost < least:
                best, least = g, cost
    after = state_at(car, best, rules.step_s)[1]
    if abs((v - after) / rules.step_s - car.c) < 0.25 * car.c:
        after = v - coasting_mps2(v) * rules.step_s
    return after


@kernel
def _slow_place_mps(v: float, V: float, w: float, distance_m: float, slow_mps: float, step_s: float) -> float:
    """Coast once that brings the car to the speed from which it pays to brake."""
    end_mps = max(slow_mps, braking_point_mps(V, w))
    coasting_m = distance_m - (end_mps**2 - slow_mps**2) / (2 * BRAKING_MPS2) - v * step_s
    cap = math.sqrt(end_mps**2 + 2 * coasting_mps2(0.5 * (v + end_mps)) * max(coasting_m, 0.0))
    return cap if cap > v else v - coasting_mps2(v) * step_s


@kernel
def advise(
    queue: Queues, signals: SignalsAhead, road: RoadAhead, greens: Greens, extra_headway_s: Floats, rules: Rules, K: Floats
) -> Floats:
    """A speed cap for each controlled car; inf for none."""
    slots = find_slots(queue, greens, extra_headway_s)
    deadlines = find_deadlines(queue, slots, greens, K)
    cap_mps = np.full(len(road.lane), np.inf)
    prospects = [Prospect(Obstacle(0.0, 0.0, 0.0, 0.0), 0.0, 0.0, Obstacle(0.0, 0.0, 0.0, 0.0))]
    step_s = rules.step_s
    for row in range(len(queue.car)):
        i, v = queue.car[row], queue.speed_mps[row]
        if i < 0 or (v < 0.1 and queue.gap_m[row] < queue.min_gap_m[row] + 3.0):
            continue
        V, max_accel, distance_m = max(queue.speed_limit_mps[row], v), queue.max_accel_mps2[row], queue.distance_m[row]
        w = ARRB_IDLE_MLPS + rules.time_price_mlps
        green_m, green_s = deadlines.distance_m[GREEN, row], deadlines.time_s[GREEN, row]
        soonest_s = earliest_s(queue, row, green_m)
        slack_s = green_s - soonest_s
        hurried = w * (1.0 + K[6] * max(1.0 - slack_s / K[7], 0.0) if slack_s > 0 else 1.0 + K[6])
        accel = min(best_accel_mps2(v + 0.5 * step_s, V, hurried * K[12]), max_accel)
        cap = v + accel * step_s
        if road.slow_distance_m[i] < np.inf and K[8] > 0:
            cap = min(cap, _slow_place_mps(v, V, hurried * K[8], road.slow_distance_m[i], road.slow_speed_mps[i], step_s))
        futures = slots.futures[row]
        waiting = 0
        for future in range(futures):
            waiting += slots.waits[future, row]
        if waiting and distance_m <= rules.range_m and (v > 0.1 or slots.line_m[0, row] > 3.0):
            prospects.clear()
            for future in range(futures):
                prospects.append(_prospect(queue, slots, greens, rules, row, future, K))
            parting_m = deadlines.distance_m[PARTING, row]
            owed = (
                green_m,
                max(green_s - K[13], soonest_s),
                w * K[9],
                parting_m,
                max(deadlines.time_s[PARTING, row], earliest_s(queue, row, parting_m)),
                w * K[10] * deadlines.vehicles[PARTING, row],
            )
            car = Car(v, V, w, coasting_mps2(0.9 * v), max_accel, K[11])
            glide_mps = _approach_mps(car, prospects, owed, distance_m, accel, rules, K)
            if signals.entry_m[i, 0] - distance_m < K[16]:
                glide_mps = max(glide_mps, min(K[17], v + accel * step_s), min(v - coasting_mps2(v) * step_s, K[18]))
            cap = min(cap, glide_mps)
        if cap < min(v + max_accel * step_s, queue.speed_limit_mps[row]):
            cap_mps[i] = cap
    return cap_mps
