"""The speed caps of all cars in one kernel: a soft pedal, coasting into slow places, and the glide to green.

A second costs a car w = (idling + price of time) (1 + followers that it holds up). All three parts weigh
energy against time at that one price. The price of time is a car's, and a heavier vehicle's is in proportion.
"""

from typing import NamedTuple

import numpy as np

from planners.contract.senses import STANDING_MPS, STOP_SHORT_M, Onboard, RoadAhead, SignalsAhead
from planners.glosa.advisor import energy, profiles
from planners.glosa.advisor.audience import Stretch, audience_of
from planners.glosa.advisor.deadlines import GREEN, PARTING, Deadlines, earliest_s, find_deadlines
from planners.glosa.advisor.kept_glide import KeptGlide, keep, next_speed_mps, still_holds
from planners.glosa.advisor.lane_state import LaneState, watch
from planners.glosa.advisor.parameters import Parameters
from planners.glosa.advisor.profiles import Car
from planners.glosa.advisor.prospects import Outlook, PricedDeadline, Prospect, foresee
from planners.glosa.advisor.selection import SPEEDS_UP, best_glide
from planners.glosa.queue_model import Greens, Slots, fill_slots, unfilled_slots
from planners.glosa.sensing import CAR_MASS_KG, KnownQueues
from planners.kernels.arrays import Floats
from planners.kernels.jit import inner_leaf, leaf
from planners.kernels.records import Table

_CLOSED_UP_M = 3.0  # a car that stands this near its place in the queue needs no plan


class Cars(NamedTuple):
    """One entry for each controlled car."""

    odometer_m: Floats
    trait: Floats
    signals: SignalsAhead
    road: RoadAhead
    onboard: Onboard
    plan: Table[KeptGlide]  # `advise` updates these two
    stretch: Table[Stretch]


class Terms(NamedTuple):
    time_weight_mlps: float
    min_speed_mps: float
    compliance: float
    has_sensors: bool  # at the roadside
    step_s: float


class _Workings(NamedTuple):
    """One entry for each row of the queue, but for `prospects`, which are those of one car."""

    lag_s: Floats
    slots: Slots
    deadlines: Table[Deadlines]
    prospects: Table[Prospect]


def advise(
    cars: Cars, known: KnownQueues, lanes: LaneState, greens: Greens, p: Parameters, terms: Terms
) -> Floats:
    """A speed cap for each controlled car; inf for none."""
    cap_mps, rows, slots = np.empty(len(cars.trait)), len(known.lag_s), unfilled_slots(known.queue, greens)
    workings = _Workings(np.empty(rows), slots, Deadlines.table(rows), Prospect.table(slots.of.shape[1] + 1))
    _advise(cap_mps, cars, known, lanes, greens, p, terms, workings)
    return cap_mps


@leaf
def _advise(
    cap_mps: Floats,
    cars: Cars,
    known: KnownQueues,
    lanes: LaneState,
    greens: Greens,
    p: Parameters,
    terms: Terms,
    workings: _Workings,
) -> None:
    queue, road, onboard, step_s = known.queue, cars.road, cars.onboard, terms.step_s
    lag_s, slots, deadlines, room = workings
    if terms.has_sensors:
        watch(lanes, queue, p, greens.now_s, step_s)
    for row in range(len(lag_s)):
        lag_s[row] = known.lag_s[row] + lanes.lanes[queue.stop_lane[row]].extra_lag_s
    fill_slots(slots, queue, greens, lag_s, known.decel_mps2)
    find_deadlines(deadlines, queue, slots, greens, p.platoon_gap_s, known.decel_mps2, cars.signals.entry_m)
    unseen_followers = 0.0 if terms.has_sensors else p.unseen_followers

    for row in range(len(queue.car)):
        i, v, decel, due = queue.car[row], queue.speed_mps[row], known.decel_mps2[row], deadlines[row]
        if i < 0:
            continue
        plan, cap_mps[i] = cars.plan[i], np.inf
        age_s, last_pedal = plan.age_s + step_s, plan.pedal
        plan.age_s, plan.pedal = np.inf, SPEEDS_UP
        if cars.trait[i] >= terms.compliance:
            continue
        cap_mps[i] = _lane_end_mps(road.lane_ends_m[i], v, (1.0 - p.spare_braking) * decel, terms)
        stretch, odometer_m, stop_m = cars.stretch[i], cars.odometer_m[i], onboard.stop_m[i]
        advised, may_glide, in_town = audience_of(
            row, queue, lanes, greens, cars.signals, stretch, odometer_m, stop_m, p.town_block_m
        )
        stands = v < STANDING_MPS
        if not advised or (stands and queue.gap_m[row] < queue.min_gap_m[row] + _CLOSED_UP_M):
            continue
        vehicle = energy.vehicle_of(
            onboard.mass_kg[i], onboard.front_m2[i], onboard.electric[i], onboard.grade[i], p.cut_off_share
        )
        own_w = vehicle.idle_mlps + terms.time_weight_mlps * onboard.mass_kg[i] / CAR_MASS_KG
        follower_weight = p.town_follower_weight if in_town else p.follower_weight
        w = own_w * (1.0 + follower_weight * (due.followers + unseen_followers))
        V, max_accel = max(queue.speed_limit_mps[row], v), queue.max_accel_mps2[row]
        c = energy.coasting_mps2(vehicle, 0.9 * v)  # its mean over the speed that a glide sheds
        car = Car(vehicle, v, V, w, c, max_accel, decel, max(min(p.join_mps2, decel), 1.1 * c))
        floor_mps = min(terms.min_speed_mps, V)

        green_m, green_s = due.distance_m[GREEN], due.time_s[GREEN]
        soonest_s = earliest_s(queue, row, green_m)
        accel, cap = max_accel, np.inf
        if green_s - soonest_s >= p.hurry_within_s:
            accel = profiles.best_accel_mps2(car, v + 0.5 * step_s)
            if in_town:
                accel = max(accel, max_accel - p.town_easing_mps2)
            cap = v + accel * step_s
            for slow_m, slow_mps in ((road.slow_distance_m[i], road.slow_speed_mps[i]), (stop_m, 0.0)):
                if slow_m < np.inf:
                    cap = min(cap, profiles.slow_place_mps(car, slow_m, slow_mps, floor_mps, step_s))

        samples, waits, opens_s, tail_m = slots.futures[row], False, 0.0, 0.0
        for sample in range(samples):
            waits |= slots.of[row, sample].waits
            opens_s += max(slots.of[row, sample].opens_s, 0.0) / samples
            tail_m += (queue.distance_m[row] - slots.of[row, sample].line_m) / samples
        if waits and may_glide and not (stands and slots.of[row, 0].line_m <= _CLOSED_UP_M):
            plan.age_s, plan.pedal = age_s, last_pedal
            if not still_holds(plan, v, tail_m, min(p.replan_s, 0.25 * opens_s)):
                for sample in range(samples):
                    foresee(room[sample], car, queue, slots.of[row, sample], greens, p, step_s, row)
                parting_m = due.distance_m[PARTING]
                parting_s = max(due.time_s[PARTING], earliest_s(queue, row, parting_m))
                outlook = Outlook(
                    room[:samples],
                    room[samples:],
                    queue.distance_m[row],
                    PricedDeadline(green_m, max(green_s - p.green_margin_s, soonest_s), p.late_for_green * w),
                    PricedDeadline(parting_m, parting_s, p.late_for_parting * own_w * due.vehicles[PARTING]),
                )
                g = best_glide(car, outlook, p, accel, floor_mps, last_pedal, step_s)
                keep(plan, car, g, tail_m, step_s)
            cap = min(cap, next_speed_mps(car, plan, step_s))
        if cap < min(v + max_accel * step_s, queue.speed_limit_mps[row]):
            cap_mps[i] = min(cap, cap_mps[i])


@inner_leaf
def _lane_end_mps(ends_m: float, v: float, decel_mps2: float, terms: Terms) -> float:
    """Slow a car that has still to change lane a little sooner than its driver would.

    SUMO's driver brakes at its limit for the lane's very end. If it then gets into a lane whose stop is any
    nearer, it brakes harder than the car behind counts on, and SUMO reports a collision.
    """
    lag_mps = 0.5 * decel_mps2 * terms.step_s
    eased_mps = np.sqrt(lag_mps**2 + 2 * decel_mps2 * max(ends_m - STOP_SHORT_M, 0.0)) - lag_mps
    return max(eased_mps, terms.min_speed_mps) if eased_mps < v + decel_mps2 * terms.step_s else np.inf
