"""The speed caps of all cars in one kernel: a soft pedal, coasting into slow places, and the glide to green.

A second costs a car w = (idling + price of time) (1 + followers that it holds up). All three parts weigh
energy against time at that one price. The price of time is a car's, and a heavier vehicle's is in proportion.
"""

from typing import NamedTuple

import numpy as np

from planners.arrays import Bools, Floats
from planners.glosa.advisor import energy, profiles
from planners.glosa.advisor.deadlines import GREEN, PARTING, Deadlines, earliest_s
from planners.glosa.advisor.kept_glide import KeptGlide, keep, next_speed_mps, still_holds
from planners.glosa.advisor.parameters import Parameters
from planners.glosa.advisor.profiles import Car
from planners.glosa.advisor.prospects import Outlook, PricedDeadline, Prospect, foresee
from planners.glosa.advisor.selection import SPEEDS_UP, best_glide
from planners.glosa.queue_model import Greens, Slots
from planners.glosa.sensing import CAR_MASS_KG
from planners.jit import leaf
from planners.records import Table
from planners.senses import STOP_SHORT_M, Onboard, Queues, RoadAhead

_STANDING_MPS, _CLOSED_UP_M = 0.1, 3.0  # a car that stands this near its place in the queue needs no plan


class Cars(NamedTuple):
    """One entry for each controlled car. It begins as `Audience`."""

    advised: Bools
    may_glide: Bools
    in_town: Bools
    decel_mps2: Floats
    road: RoadAhead
    onboard: Onboard
    plan: Table[KeptGlide]  # `advise` updates it


class Terms(NamedTuple):
    time_weight_mlps: float
    min_speed_mps: float
    unseen_followers: float
    step_s: float


def advise(
    cars: Cars, queue: Queues, greens: Greens, slots: Slots, deadlines: Deadlines, p: Parameters, terms: Terms
) -> Floats:
    """A speed cap for each controlled car; inf for none."""
    cap_mps, room = np.empty(len(cars.advised)), Prospect.table(len(slots.line_m) + 1)
    _advise(cap_mps, cars, queue, greens, slots, deadlines, p, terms, room)
    return cap_mps


@leaf
def _advise(
    cap_mps: Floats,
    cars: Cars,
    queue: Queues,
    greens: Greens,
    slots: Slots,
    deadlines: Deadlines,
    p: Parameters,
    terms: Terms,
    room: Table[Prospect],
) -> None:
    road, onboard, step_s = cars.road, cars.onboard, terms.step_s
    for row in range(len(queue.car)):
        i, v = queue.car[row], queue.speed_mps[row]
        if i < 0:
            continue
        plan, cap_mps[i] = cars.plan[i], np.inf
        age_s, last_pedal = plan.age_s + step_s, plan.pedal
        plan.age_s, plan.pedal = np.inf, SPEEDS_UP
        stands = v < _STANDING_MPS
        if not cars.advised[i] or (stands and queue.gap_m[row] < queue.min_gap_m[row] + _CLOSED_UP_M):
            continue
        vehicle = energy.vehicle_of(
            onboard.mass_kg[i], onboard.front_m2[i], onboard.electric[i], onboard.grade[i], p.cut_off_share
        )
        own_w = vehicle.idle_mlps + terms.time_weight_mlps * onboard.mass_kg[i] / CAR_MASS_KG
        follower_weight = p.town_follower_weight if cars.in_town[i] else p.follower_weight
        w = own_w * (1.0 + follower_weight * (deadlines.followers[row] + terms.unseen_followers))
        V, max_accel, decel = (
            max(queue.speed_limit_mps[row], v),
            queue.max_accel_mps2[row],
            cars.decel_mps2[i],
        )
        c = energy.coasting_mps2(vehicle, 0.9 * v)  # its mean over the speed that a glide sheds
        car = Car(vehicle, v, V, w, c, max_accel, decel, max(min(p.join_mps2, decel), 1.1 * c))
        floor_mps = min(terms.min_speed_mps, V)

        green_m, green_s = deadlines.distance_m[GREEN, row], deadlines.time_s[GREEN, row]
        soonest_s = earliest_s(queue, row, green_m)
        accel, cap = max_accel, np.inf
        if green_s - soonest_s >= p.hurry_within_s:
            accel = profiles.best_accel_mps2(car, v + 0.5 * step_s)
            if cars.in_town[i]:
                accel = max(accel, max_accel - p.town_easing_mps2)
            cap = v + accel * step_s
            for slow_m, slow_mps in (
                (road.slow_distance_m[i], road.slow_speed_mps[i]),
                (onboard.stop_m[i], 0.0),
            ):
                if slow_m < np.inf:
                    cap = min(cap, profiles.slow_place_mps(car, slow_m, slow_mps, floor_mps, step_s))

        samples, waits, opens_s, tail_m = slots.futures[row], False, 0.0, 0.0
        for sample in range(samples):
            waits |= slots.waits[sample, row]
            opens_s += max(slots.opens_s[sample, row], 0.0) / samples
            tail_m += (queue.distance_m[row] - slots.line_m[sample, row]) / samples
        if waits and cars.may_glide[i] and not (stands and slots.line_m[0, row] <= _CLOSED_UP_M):
            plan.age_s, plan.pedal = age_s, last_pedal
            if not still_holds(plan, v, tail_m, min(p.replan_s, 0.25 * opens_s)):
                for sample in range(samples):
                    foresee(room[sample], car, queue, slots, greens, p, step_s, row, sample)
                parting_m = deadlines.distance_m[PARTING, row]
                parting_s = max(deadlines.time_s[PARTING, row], earliest_s(queue, row, parting_m))
                outlook = Outlook(
                    room[:samples],
                    room[samples:],
                    queue.distance_m[row],
                    PricedDeadline(green_m, max(green_s - p.green_margin_s, soonest_s), p.late_for_green * w),
                    PricedDeadline(
                        parting_m, parting_s, p.late_for_parting * own_w * deadlines.vehicles[PARTING, row]
                    ),
                )
                g = best_glide(car, outlook, p, accel, floor_mps, last_pedal, step_s)
                keep(plan, car, g, tail_m, step_s)
            cap = min(cap, next_speed_mps(car, plan, step_s))
        if cap < min(v + max_accel * step_s, queue.speed_limit_mps[row]):
            cap_mps[i] = cap


@leaf
def ease_to_lane_ends(
    cap_mps: Floats, ends_m: Floats, speed_mps: Floats, decel_mps2: Floats, spare_braking: float, terms: Terms
) -> None:
    """Slow a car that has still to change lane a little sooner than its driver would.

    SUMO's driver brakes at its limit for the lane's very end. If it then gets into a lane whose stop is any
    nearer, it brakes harder than the car behind counts on, and SUMO reports a collision.
    """
    for i in range(len(cap_mps)):
        if ends_m[i] < np.inf:
            decel = (1.0 - spare_braking) * decel_mps2[i]
            lag_mps = 0.5 * decel * terms.step_s
            eased_mps = np.sqrt(lag_mps**2 + 2 * decel * max(ends_m[i] - STOP_SHORT_M, 0.0)) - lag_mps
            if eased_mps < speed_mps[i] + decel * terms.step_s:
                cap_mps[i] = min(cap_mps[i], max(eased_mps, terms.min_speed_mps))
