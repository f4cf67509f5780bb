"""One car's choice: of a few glides that are timed for the forecast, the one with the least expected cost."""

from enum import IntEnum

import numpy as np

from planners.glosa.advisor import profiles
from planners.glosa.advisor.deadlines import RANKING_MPS
from planners.glosa.advisor.parameters import Parameters
from planners.glosa.advisor.profiles import Car, Glide, Obstacle
from planners.glosa.advisor.prospects import HORIZON_S, Outlook, Prospect, expected_ml, obstacle_of
from planners.kernels.jit import inner_leaf
from planners.kernels.records import Table

SLOWS, HOLDS, SPEEDS_UP = -1, 0, 1  # the pedal
_QUANTILES = 4  # how many of the samples get glides timed for them
_LATE_M, _LATE_MPS = 0.1, 0.05  # how far a coasting glide may fall short of its aim
_SAME_MPS = 0.4  # speeds this close are one to a driver


class Shape(IntEnum):
    JOIN_THEN_HOLD = 0  # speed up or brake to one speed, and hold it
    COAST_THEN_HOLD = 1
    JOIN_THEN_COAST = 2
    HOLD_THEN_COAST = 3
    MEET_DEADLINE = 4  # as JOIN_THEN_COAST, but timed for a follower's need


_SHAPES = tuple(Shape)


@inner_leaf
def pedal_of(car: Car, g: Glide, step_s: float) -> int:
    """How the glide begins."""
    change_mps2 = (profiles.state_at(car, g, step_s)[1] - car.v) / step_s
    if abs(change_mps2) <= 0.5 * car.c:
        return HOLDS
    return SPEEDS_UP if change_mps2 > 0 else SLOWS


@inner_leaf
def _wait_s(prospect: Prospect, V: float) -> float:
    return np.inf if prospect.on_green else prospect.clears_s - prospect.distance_m / V


@inner_leaf
def _sort_by_wait(prospects: Table[Prospect], spare: Table[Prospect], V: float) -> int:
    """Return how many have an obstacle to aim at; those come first."""
    held_up = 0
    for k in range(len(prospects)):
        spare[0] = prospects[k]
        held_up += not spare[0].on_green
        while k and _wait_s(prospects[k - 1], V) > _wait_s(spare[0], V):
            prospects[k] = prospects[k - 1]
            k -= 1
        prospects[k] = spare[0]
    return held_up


@inner_leaf
def _timed(car: Car, shape: Shape, aim: Obstacle, accel: float, floor_mps: float) -> Glide:
    """The glide of this shape that meets the aim as it clears. A shape is a line between two (p, u)."""
    v = car.v
    if shape == Shape.JOIN_THEN_HOLD:
        slow, fast = (0.0, floor_mps), (0.0, car.V)
    elif shape == Shape.COAST_THEN_HOLD:
        slow, fast = (v, floor_mps), (v, v)
    elif shape == Shape.HOLD_THEN_COAST:
        car = profiles.with_limit(car, v)
        slow, fast = (v, floor_mps), (v + car.c * aim.clears_s, floor_mps)
    else:
        slow, fast = (0.0, floor_mps), (car.V + car.c * aim.clears_s, floor_mps)
    return profiles.timed_glide(car, aim, slow, fast, accel)


@inner_leaf
def _cost_ml(car: Car, g: Glide, outlook: Outlook, p: Parameters, last_pedal: int, step_s: float) -> float:
    change_of_mind = max(pedal_of(car, g, step_s) - last_pedal, 0)
    return expected_ml(car, g, outlook, p) + p.change_of_mind_ml * change_of_mind


@inner_leaf
def best_glide(
    car: Car, outlook: Outlook, p: Parameters, accel: float, floor_mps: float, last_pedal: int, step_s: float
) -> Glide:
    """Driving on as usual is one of the choices, so a car is slowed only where that pays."""
    best = profiles.make_glide(car, 0.0, car.V, accel)
    least_ml = _cost_ml(car, best, outlook, p, last_pedal, step_s)
    green, parting = outlook.green, outlook.parting
    harder = green.time_s - parting.time_s < (green.distance_m - parting.distance_m) / RANKING_MPS
    due = green if harder else parting
    held_up = _sort_by_wait(outlook.prospects, outlook.spare, car.V)
    quantiles = min(held_up, _QUANTILES)
    last_aim, last, last_ml = Obstacle(np.nan, 0.0, 0.0), best, np.inf  # neither is worked out twice in a row
    for quantile in range(quantiles):
        aim = obstacle_of(outlook.prospects[(2 * quantile + 1) * held_up // (2 * quantiles)])
        if aim == last_aim:
            continue
        last_aim = aim
        for shape in _SHAPES:
            if shape in (Shape.COAST_THEN_HOLD, Shape.HOLD_THEN_COAST) and car.v <= floor_mps:
                continue
            if shape == Shape.HOLD_THEN_COAST and car.v > car.V - _SAME_MPS:
                continue  # the same as JOIN_THEN_COAST
            if shape == Shape.MEET_DEADLINE:
                if quantile or not 0 < due.time_s < min(
                    profiles.time_at(car, best, due.distance_m), HORIZON_S
                ):
                    continue
                aim = Obstacle(due.distance_m, due.time_s, car.V)
            g = _timed(car, shape, aim, accel, floor_mps)
            late = profiles.overshoot_m(car, g, aim) < -_LATE_M - _LATE_MPS * aim.clears_s
            if late and shape in (Shape.JOIN_THEN_COAST, Shape.HOLD_THEN_COAST):
                continue  # it would have to catch up again
            if g != last or last_ml == np.inf:
                last, last_ml = g, _cost_ml(car, g, outlook, p, last_pedal, step_s)
            if last_ml < least_ml:
                best, least_ml = g, last_ml
    return best
