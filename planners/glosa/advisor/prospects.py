"""What a car meets at its signal in each sample of the forecast, and what a glide costs over all of them.

The car keeps to its glide until a sample shows itself, when the way clears or the green is made or missed,
and only then adapts. So no glide is credited with foresight. The symbols are those of `profiles`.
"""

import math
from typing import NamedTuple

import numpy as np

from planners.contract.senses import STOP_SHORT_M, Queues
from planners.glosa.advisor import profiles
from planners.glosa.advisor.parameters import Parameters
from planners.glosa.advisor.profiles import Car, Glide, Obstacle
from planners.glosa.queue_model import Greens, Slot, yellow_grace_s
from planners.kernels.jit import inner_leaf
from planners.kernels.records import Record, Table

HORIZON_S = 150.0
_CLEARANCE_M = 0.3  # aiming at the very place would make rounding decide whether the driver brakes


class Prospect(Record):
    """One sample of the forecast, as one car meets it. The first three fields are an `Obstacle`."""

    distance_m: float
    clears_s: float
    speed_mps: float
    useful_mps: float  # more speed at the obstacle would be braked away for the turn
    on_green: bool  # nothing is in the way, and the car learns only at the line whether it has made it
    must_cross_s: float
    next_green_s: float


class PricedDeadline(NamedTuple):
    distance_m: float
    time_s: float
    late_mlps: float


class Outlook(NamedTuple):
    prospects: Table[Prospect]  # equally likely
    spare: Table[Prospect]  # room for one, to sort them
    line_m: float
    green: PricedDeadline
    parting: PricedDeadline


@inner_leaf
def obstacle_of(prospect: Prospect) -> Obstacle:
    return Obstacle(prospect.distance_m, prospect.clears_s, prospect.speed_mps)


@inner_leaf
def foresee(
    prospect: Prospect,
    car: Car,
    queue: Queues,
    slot: Slot,
    greens: Greens,
    p: Parameters,
    step_s: float,
    row: int,
) -> None:
    link, distance_m, turn_mps = queue.link[row], queue.distance_m[row], queue.crossing_limit_mps[row]
    opens_s, line_m, adaptive = slot.opens_s, slot.line_m, greens.adaptive[link]
    if adaptive and opens_s > 2 * p.early_open_s:
        opens_s -= p.early_open_s
    clears_s, its_mps = min(max(opens_s, 0.5 * step_s), HORIZON_S), 0.0
    if slot.queued and opens_s > -np.inf:
        clears_s = max(clears_s, 1.0)
        moving_s = max(clears_s - opens_s, 0.0)
        its_mps = min(car.max_accel * moving_s, queue.speed_limit_mps[row])
        line_m += its_mps * (moving_s - its_mps / (2 * car.max_accel))
    elif opens_s <= 0:
        line_m = np.inf
    last_s = slot.closes_s + yellow_grace_s(turn_mps, car.decel, greens.yellow_s[link])
    if adaptive:
        last_s -= p.early_close_s
    prospect.distance_m, prospect.clears_s, prospect.speed_mps = line_m - _CLEARANCE_M, clears_s, its_mps
    prospect.useful_mps = math.sqrt(turn_mps**2 + 2 * car.c * max(distance_m - line_m, 0.0))
    prospect.on_green = opens_s <= 0 and not slot.waits
    prospect.must_cross_s = max(last_s, slot.crosses_s + p.green_margin_s)
    prospect.next_green_s = min(slot.reopens_s, HORIZON_S)


@inner_leaf
def expected_ml(car: Car, g: Glide, outlook: Outlook, p: Parameters) -> float:
    """Energy and priced time, in the mean over the samples, plus the price of missed deadlines."""
    total_ml, clears_s = 0.0, 0.0
    last, last_useful_mps, last_ml = Obstacle(np.nan, 0.0, 0.0), 0.0, 0.0  # samples often agree
    at_line_s = profiles.time_at(car, g, outlook.line_m)
    for prospect in outlook.prospects:
        obstacle = obstacle_of(prospect)
        if prospect.on_green:
            obstacle = Obstacle(np.inf, at_line_s, 0.0)
            if not at_line_s <= prospect.must_cross_s:
                obstacle = Obstacle(outlook.line_m - STOP_SHORT_M, prospect.next_green_s, 0.0)
        else:
            x, v = profiles.state_at(car, g, obstacle.clears_s)
            lost_m = (car.V - v) ** 2 / (2 * car.max_accel)
            crosses_s = obstacle.clears_s + (outlook.line_m - x + lost_m) / car.V
            if x < obstacle.distance_m and crosses_s > prospect.must_cross_s + p.green_margin_s:
                total_ml += car.w * max(prospect.next_green_s - crosses_s, 0.0)
        if obstacle != last or prospect.useful_mps != last_useful_mps:
            last, last_useful_mps = obstacle, prospect.useful_mps
            last_ml = profiles.cost_ml(car, g, obstacle, prospect.useful_mps, p.stop_ml)
        total_ml += last_ml
        clears_s += obstacle.clears_s
    total_ml, clears_s = total_ml / len(outlook.prospects), clears_s / len(outlook.prospects)
    for due in (outlook.green, outlook.parting):
        if due.time_s < np.inf:
            short_m = due.distance_m - profiles.state_at(car, g, clears_s)[0]
            passes_s = profiles.time_at(car, g, due.distance_m) if short_m < 0 else clears_s + short_m / car.V
            total_ml += due.late_mlps * max(passes_s - due.time_s, 0.0)
    return total_ml
