"""What a planner at signals knows of the other vehicles: from the roadside, or from its own radar alone."""

from operator import attrgetter
from typing import NamedTuple

import numpy as np

from planners.contract.senses import STOP_SHORT_M, Onboard, Queues, SignalsAhead
from planners.contract.traffic import Traffic
from planners.kernels.arrays import Bools, Floats, Ints, unfilled
from planners.kernels.jit import leaf
from planners.signals.lights import Colour

QUEUE_MEANING = (
    "roadside sensors and equipped cars tell where the vehicles are; false leaves the car's own radar"
)
CAR_MASS_KG, CAR_FRONT_M2 = 1500.0, 1.8 * 1.5  # SUMO's passenger car
_BRAKING_MPS2 = 0.5  # a leader that slows by more is taken to be stopping
_RED = int(Colour.RED)


class KnownQueues(NamedTuple):
    """With no NaN. The arrays have an entry for each row of `queue`."""

    queue: Queues
    lag_s: Floats  # how long after the vehicle ahead it moves off
    decel_mps2: Floats  # the rate for which its driver allows room to stop


def traffic_senses(queue: bool) -> frozenset[str]:
    """The senses for the setting `queue`."""
    return frozenset({"roadside" if queue else "leader"})


def _mean(values: Floats) -> float:
    """The same as numpy's own, without its checks, which outlast the sum of a few cars."""
    return np.add.reduce(values) / len(values)


def known_queues(traffic: Traffic) -> KnownQueues:
    """A driver who tells nothing is taken to be like the average of those who do."""
    queue = traffic.roadside or traffic.queue
    if not queue:
        return _by_radar(traffic)
    decel_mps2 = traffic.stopping_mps2[queue.car]
    if len(queue.car) > len(traffic.ids):
        decel_mps2[queue.car < 0] = _mean(traffic.stopping_mps2)
        private = {name: getattr(queue, name) for name in ("min_gap_m", "time_gap_s", "max_accel_mps2")}
        queue = queue._replace(
            **{
                name: np.where(np.isnan(told), _mean(getattr(traffic, name)), told)
                for name, told in private.items()
            }
        )
    return KnownQueues(queue, queue.time_gap_s, decel_mps2)


def rows_of_cars(queue: Queues) -> Ints:
    """The row of each controlled car."""
    ours = np.flatnonzero(queue.car >= 0)
    rows = np.empty_like(ours)
    rows[queue.car[ours]] = ours
    return rows


def onboard_of(traffic: Traffic) -> Onboard:
    """Without that sense, as in a subclass that names its own, every car is a petrol car on the flat."""
    if traffic.onboard:
        return traffic.onboard
    cars = len(traffic.ids)
    return Onboard(
        mass_kg=np.full(cars, CAR_MASS_KG),
        front_m2=np.full(cars, CAR_FRONT_M2),
        electric=np.zeros(cars, dtype=np.bool_),
        grade=np.zeros(cars),
        stop_m=np.full(cars, np.inf),
    )


class _Radars(NamedTuple):
    """The part of `Traffic` that goes into a queue, and the first three arrays of `Leaders`."""

    serial: Ints
    speed_mps: Floats
    speed_limit_mps: Floats
    length_m: Floats
    min_gap_m: Floats
    time_gap_s: Floats
    max_accel_mps2: Floats
    stopping_mps2: Floats
    gap_m: Floats
    its_mps: Floats
    its_mps2: Floats


_of_the_cars = attrgetter(*_Radars._fields[:-3])


def _by_radar(traffic: Traffic) -> KnownQueues:
    """Each car has a lane of its own, with at most one vehicle ahead, which is taken to be like itself."""
    signals, cars = traffic.signals, len(traffic.ids)
    ahead = traffic.leader[:3] if traffic.leader else [np.full(cars, value) for value in (np.inf, 0.0, 0.0)]
    follows = (signals.link[:, 0] >= 0) & (ahead[0] + traffic.length_m < signals.distance_m[:, 0])
    rows = cars + int(np.count_nonzero(follows))
    known = KnownQueues(unfilled(Queues, rows), np.empty(rows), np.empty(rows))
    _line_up(known, _Radars._make((*_of_the_cars(traffic), *ahead)), signals, follows)
    return known


@leaf
def _line_up(known: KnownQueues, cars: _Radars, signals: SignalsAhead, follows: Bools) -> None:
    """A leader that stops short of a red light has a queue before it. One long vehicle stands for all."""
    queue, end = known.queue, 0
    for i in range(len(follows)):
        first, end = end, end + 1 + follows[i]
        for row in range(first, end):
            queue.car[row], queue.serial[row], queue.link[row] = i, cars.serial[i], signals.link[i, 0]
            queue.stop_lane[row] = queue.lane[row] = i
            queue.exit_lane[row] = queue.ahead[row] = -1
            queue.lane_position_m[row], queue.gap_m[row], queue.shared_m[row] = 0.0, cars.gap_m[i], np.inf
            queue.distance_m[row], queue.speed_mps[row] = signals.distance_m[i, 0], cars.speed_mps[i]
            queue.speed_limit_mps[row] = cars.speed_limit_mps[i]
            queue.crossing_limit_mps[row] = signals.crossing_limit_mps[i, 0]
            queue.length_m[row], queue.min_gap_m[row] = cars.length_m[i], cars.min_gap_m[i]
            queue.time_gap_s[row] = known.lag_s[row] = cars.time_gap_s[i]
            queue.max_accel_mps2[row], known.decel_mps2[row] = cars.max_accel_mps2[i], cars.stopping_mps2[i]
        if follows[i]:
            its_mps, its_mps2, queue_m = cars.its_mps[i], cars.its_mps2[i], 0.0
            its_m = signals.distance_m[i, 0] - cars.gap_m[i] - cars.length_m[i]
            if signals.colour[i, 0] == _RED and (its_mps == 0 or its_mps2 < -_BRAKING_MPS2):
                queue_m = max(its_m - STOP_SHORT_M - its_mps**2 / (2 * max(-its_mps2, _BRAKING_MPS2)), 0.0)
            known.lag_s[first + 1] *= 1 + queue_m / (cars.length_m[i] + cars.min_gap_m[i])
            queue.car[first], queue.speed_mps[first], queue.distance_m[first] = -1, its_mps, its_m - queue_m
            queue.length_m[first] += queue_m
