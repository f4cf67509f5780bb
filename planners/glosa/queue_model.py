"""When each vehicle can cross its stop line, in each future of the forecast, given the queue ahead of it.

The queue follows Newell's rule: a vehicle repeats the path of the one ahead, one spacing further back and one
time gap later. Every path is summed up as a *start*: the place and time at which a vehicle would have to pull
away from rest to be on it. So a queued vehicle faces a stop line of its own, which opens when the wave of
starts gets there, whether the cars ahead have stopped yet or not. Times count from now.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planners.contract.senses import STOP_SHORT_M, Queues
from planners.contract.traffic import Traffic
from planners.glosa.sensing import known_queues, rows_of_cars
from planners.kernels.arrays import Bools, Floats, Ints
from planners.kernels.jit import inner_leaf, leaf, stage
from planners.kernels.records import Record
from planners.signals.discharge import following_s

_HOLDING_GAP_S = 3.5  # a vehicle this close behind the last one keeps an actuated green going


class Greens(NamedTuple):
    """A `Forecast` as kernels take it."""

    now_s: float
    range_m: float  # further from its line, a vehicle has no forecast
    head_start_s: float  # SUMO's default integration puts a car half a step ahead of continuous motion
    opens_at_s: Floats
    closes_at_s: Floats
    yellow_s: Floats
    known: Bools
    adaptive: Bools


class Slot(Record):
    """One vehicle in one future."""

    line_m: float  # the distance to the vehicle's own stop line, at the queue's tail,
    opens_s: float  # and when that opens; far in the past if nothing is in the way
    crosses_s: float  # when it would cross the real line
    free_s: float  # the earliest that the queue and the light let anyone in its place cross
    closes_s: float  # the end of the green in which it would cross
    reopens_s: float  # the start of the green after that
    queued: bool  # it is a vehicle that stands in the way, not the light
    waits: bool  # driving as usual, it would be held up there


class Slots(NamedTuple):
    """For each row of `Queues`."""

    futures: Ints  # how many are filled in: 0 without a forecast, 1 for a fixed-time signal
    of: NDArray  # a `Slot` at [row, future]


def greens_of(traffic: Traffic, range_m: float = math.inf) -> Greens:
    f = traffic.forecast
    step_s = (traffic.lights or traffic).step_s  # SUMO's, which may be shorter than the planner's
    head_start_s = 0.0 if traffic.ballistic else 0.5 * step_s
    return Greens(
        float(traffic.time_s),
        float(range_m),
        head_start_s,
        f.opens_at_s,
        f.closes_at_s,
        f.yellow_s,
        f.known,
        f.adaptive,
    )


@inner_leaf
def time_from_rest_s(
    distance_m: float, accel_mps2: float, top_mps: float, end_mps: float, decel_mps2: float
) -> float:
    """The time to cover a distance from rest, with a top speed, and a lower one at its end."""
    if distance_m <= 0.0:
        return 0.0
    reached_mps = min(math.sqrt(2 * accel_mps2 * distance_m), top_mps)
    slowing_s = max(reached_mps - end_mps, 0.0) ** 2 / (2 * decel_mps2 * reached_mps)
    return distance_m / reached_mps + reached_mps / (2 * accel_mps2) + slowing_s


@inner_leaf
def yellow_grace_s(speed_mps: float, decel_mps2: float, yellow_s: float) -> float:
    """How long after green a driver still crosses, because it was too near to stop."""
    return min(speed_mps / (2 * decel_mps2), yellow_s)


@inner_leaf
def may_stretch(greens: Greens, link: int, window: int) -> bool:
    """Whether traffic decides the end of this green. A force-off or a limit is the same in all samples."""
    closes_at_s = greens.closes_at_s
    for future in range(1, closes_at_s.shape[1] if greens.adaptive[link] else 0):
        if closes_at_s[link, future, window] != closes_at_s[link, 0, window]:
            return True
    return False


def unfilled_slots(queue: Queues, greens: Greens) -> Slots:
    rows, futures = len(queue.link), greens.opens_at_s.shape[1]
    return Slots(np.empty(rows, np.int64), np.empty((rows, futures), Slot.dtype))


@leaf
def _fill_slots(slots: Slots, queue: Queues, greens: Greens, lag_s: Floats, decel_mps2: Floats) -> None:
    fill_slots(slots, queue, greens, lag_s, decel_mps2)


@stage
def fill_slots(slots: Slots, queue: Queues, greens: Greens, lag_s: Floats, decel_mps2: Floats) -> None:
    """Line up all vehicles. `lag_s` and `decel_mps2` are those of `KnownQueues`."""
    first, (rows, futures) = 0, slots.of.shape
    while first < rows:
        end, known, adaptive = first, True, False
        while end < rows and queue.stop_lane[end] == queue.stop_lane[first]:
            known = known and queue.link[end] >= 0 and greens.known[queue.link[end]]
            known = known and queue.distance_m[end] <= greens.range_m
            adaptive = adaptive or (known and greens.adaptive[queue.link[end]])
            slots.futures[end] = known
            end += 1
        count = futures if adaptive else 1
        for row in range(first, end):
            slots.futures[row] *= count
        for future in range(count):
            _line_up(queue, greens, lag_s, decel_mps2, slots, future, first, end)
        first = end


@inner_leaf
def _line_up(
    queue: Queues,
    greens: Greens,
    lag_s: Floats,
    decel_mps2: Floats,
    slots: Slots,
    future: int,
    first: int,
    end: int,
) -> None:
    windows = greens.opens_at_s.shape[2]
    back_m, start_s, crossed_s = 0.0, -np.inf, -np.inf  # of the vehicle ahead: its start, and its crossing
    window_ahead, closes_ahead_s = -1, 0.0
    for row in range(first, end):
        if not slots.futures[row]:
            break
        link, distance_m, accel = queue.link[row], queue.distance_m[row], queue.max_accel_mps2[row]
        end_mps, decel = queue.crossing_limit_mps[row], decel_mps2[row]
        top_mps = max(queue.speed_limit_mps[row], queue.speed_mps[row], end_mps)
        v = queue.speed_mps[row]
        own_back_m = distance_m + v * (v / (2 * accel) + greens.head_start_s)
        own_start_s = -v / accel - greens.head_start_s
        own_s = own_start_s + time_from_rest_s(own_back_m, accel, top_mps, end_mps, decel)
        behind_s = -np.inf
        if row > first:
            spacing_m = queue.length_m[row - 1] + queue.min_gap_m[row]
            back_m, start_s = back_m + spacing_m, start_s + lag_s[row]
            behind_s = max(
                start_s + time_from_rest_s(back_m, accel, top_mps, end_mps, decel),
                crossed_s + following_s(lag_s[row], spacing_m, end_mps),
            )
        grace_s = yellow_grace_s(end_mps, decel, greens.yellow_s[link])
        window, opens_s, closes_s = 0, np.inf, np.inf
        while window < windows:
            closes_s = greens.closes_at_s[link, future, window] - greens.now_s
            if (
                crossed_s <= closes_ahead_s + grace_s
                and window == window_ahead
                and may_stretch(greens, link, window)
            ):
                # An unbroken stream holds such a green, whatever this sample says.
                closes_s = max(closes_s, crossed_s + _HOLDING_GAP_S - grace_s)
            if max(own_s, behind_s) <= closes_s + grace_s:
                opens_s = greens.opens_at_s[link, future, window] - greens.now_s
                break
            window, closes_s = window + 1, np.inf
        window_ahead, closes_ahead_s = window, closes_s
        queued = row > first and start_s >= opens_s - greens.head_start_s
        if not queued:
            back_m, start_s = STOP_SHORT_M, opens_s - greens.head_start_s if opens_s > 0.0 else -np.inf
        slot = slots.of[row, future]
        slot.line_m, slot.opens_s = distance_m - back_m, start_s
        slot.queued, slot.closes_s = queued, closes_s
        slot.reopens_s = (
            greens.opens_at_s[link, future, window + 1] - greens.now_s if window + 1 < windows else np.inf
        )
        slot.free_s = max(behind_s, opens_s)
        waits = start_s + back_m / top_mps > own_start_s + own_back_m / top_mps
        slot.waits = waits
        crossed_s = max(own_s, behind_s, start_s + time_from_rest_s(back_m, accel, top_mps, end_mps, decel))
        slot.crosses_s = crossed_s
        if not waits:
            back_m, start_s = own_back_m, own_start_s
        elif back_m > own_back_m:  # it is already past that place, having come from another lane
            back_m = own_back_m


class Windows(NamedTuple):
    """For each controlled car and future: arrays of shape (cars, futures), in seconds from now."""

    known: Bools  # (cars,) False without a signal or a forecast; the rest is then NaN
    opens_s: Floats  # from when it can cross its next stop line without braking; 0 if nothing is in the way
    closes_s: Floats  # the end of that green. It is the first that the car can reach, driving as usual


def crossing_windows(traffic: Traffic, crossing_mps: Floats | float) -> Windows:
    """When each car can cross its next line at this speed. Needs the senses signals and forecast.

    Drivers do not foresee green, so to pass unbraked a car must be a braking distance away when it comes.
    """
    queue, lag_s, decel_mps2 = known_queues(traffic)
    greens = greens_of(traffic)
    slots = unfilled_slots(queue, greens)
    _fill_slots(slots, queue, greens, lag_s, decel_mps2)
    row = rows_of_cars(queue)
    known = slots.futures[row] > 0
    future = np.minimum(np.arange(slots.of.shape[1]), np.maximum(slots.futures[row, None] - 1, 0))
    free_s, closes_s = (
        np.where(known[:, None], slots.of[name][row[:, None], future], np.nan)
        for name in ("free_s", "closes_s")
    )
    speed_mps = np.maximum(crossing_mps, 1.0)
    margin_s = (speed_mps / (2 * traffic.max_decel_mps2) + STOP_SHORT_M / speed_mps + traffic.step_s)[:, None]
    queued = slots.of["queued"][row[:, None], future]
    opens_s = np.where(queued, free_s + traffic.step_s, free_s + margin_s)
    return Windows(known, np.where(free_s <= 0.0, 0.0, opens_s), closes_s)
