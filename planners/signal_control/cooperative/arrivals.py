"""Who will reach each stop line of a controller, and when, if nothing holds them up.

There are three sources: the vehicles in sight, those that the signals upstream have let go or plan to, and
the usual flow of all others. The last two are shares of vehicles, not whole ones.
"""

from typing import NamedTuple

import numpy as np

from planners.contract.senses import Queues
from planners.kernels.arrays import Bools, Floats, Ints
from planners.kernels.jit import kernel
from planners.kernels.records import Record, Table
from planners.signal_control.cooperative.survey import (
    BIN_S,
    BINS,
    FEEDS,
    HORIZON_S,
    Survey,
    Vehicle,
    lane_of_row,
    unhindered_s,
)

_LEAST_WATCHED_S = 60.0
_BUNCH, _BUNCH_BINS = 0.6, 5  # shares of vehicles are bunched up to this many, or over this many bins
_NOBODY = 0.02  # vehicles
_CITY_MPS = 13.9
_DISCOUNT_S = 100.0  # a later arrival is less certain, and can still be planned for
_ADVISED_MARGIN_S = 0.5  # advice aims for the green itself


class Weights(NamedTuple):
    stop_s: float
    bus: float
    patience_s: float


class Sight(NamedTuple):
    seen: Queues
    is_bus: Bools
    vehicles: Table[Vehicle]  # by serial
    cars_listen: bool
    yellow_used_s: float


class Arrival(Record):
    """Times are from now."""

    lane: int
    link: int
    at_s: float
    vehicles: float
    weight: float
    stop_s: float  # what a full stop costs, as delay
    waited_s: float
    leeway_s: float  # how long after the end of green it still crosses
    leaves_s: float  # under the last schedule that was costed


class Outflow(NamedTuple):
    """The crossings that each controller's schedule foresees."""

    vehicles: Floats  # by link and bin
    from_s: Floats  # by link: when the first bin begins


@kernel
def _spread(bins: Floats, at_s: float, vehicles: float) -> None:
    place = max(at_s / BIN_S - 0.5, 0.0)
    if place < BINS - 1:
        low = int(place)
        bins[low] += vehicles * (low + 1 - place)
        bins[low + 1] += vehicles * (place - low)


@kernel
def _unseen(survey: Survey, vehicles: Table[Vehicle], outflow: Outflow, lane: int, now_s: float) -> Floats:
    """By bin, the vehicles that are expected on a lane but not in sight."""
    noticed = survey.lanes[lane].noticed
    bins = (np.cumsum(noticed) - 0.5 * noticed) * BIN_S / max(survey.watched_s[0], _LEAST_WATCHED_S)
    for i in range(FEEDS):
        feed = survey.feeds[lane, i]
        if feed.vehicles < 0.1:
            continue
        source = survey.links[feed.link]
        share, travel_s = min(feed.vehicles / source.crossings, 1.0), feed.travel_s / feed.vehicles
        for b in range(BINS):
            if outflow.vehicles[feed.link, b] > 0:
                leaves_s = outflow.from_s[feed.link] + (b + 0.5) * BIN_S - now_s
                if leaves_s > 0:
                    _spread(bins, leaves_s + travel_s, share * outflow.vehicles[feed.link, b])
        for serial in source.recent:
            if serial >= 0 and feed.unseen > 0:
                vehicle = vehicles[serial]
                age_s = now_s - vehicle.crossed_s
                hidden = vehicle.crossed_link == feed.link and vehicle.seen_s < vehicle.crossed_s
                if hidden and age_s < feed.unseen_s / feed.unseen + BIN_S:
                    _spread(bins, travel_s - age_s, share)
    return bins


@kernel
def _bunches(bins: Floats) -> tuple[Floats, Floats]:
    """The vehicles of neighbouring bins taken together, and their mean times of arrival."""
    vehicles, at_s, count, first = np.zeros(BINS), np.zeros(BINS), 0, 0
    for b in range(BINS):
        first = b if vehicles[count] < _NOBODY else first
        vehicles[count] += bins[b]
        at_s[count] += bins[b] * (b + 0.5) * BIN_S
        is_full = vehicles[count] >= _BUNCH or b + 1 - first >= _BUNCH_BINS or b + 1 == BINS
        count += is_full and vehicles[count] >= _NOBODY
    return vehicles[:count], at_s[:count] / vehicles[:count]


@kernel
def first_rows(survey: Survey, seen: Queues) -> Ints:
    """For each lane, the row of the vehicle nearest the line, or -1."""
    first_row = np.full(len(survey.lanes), -1)
    for row in range(len(seen.serial) - 1, -1, -1):
        lane = lane_of_row(survey, seen, row)
        if lane >= 0:
            first_row[lane] = row
    return first_row


@kernel
def arrivals_at(
    c: int,
    survey: Survey,
    sight: Sight,
    first_row: Ints,
    outflow: Outflow,
    weights: Weights,
    now_s: float,
    room: Table[Arrival],
) -> int:
    """Fill `room` lane by lane, in the order of arrival. Returns how many there are."""
    count, seen, leeway_s = 0, sight.seen, sight.yellow_used_s
    for lane in range(survey.first_lane[c], survey.first_lane[c + 1]):
        bunch, bunch_s = _bunches(_unseen(survey, sight.vehicles, outflow, lane, now_s))
        row, b, last_s = first_row[lane], 0, 0.0
        while True:
            in_sight = 0 <= row < len(seen.serial) and lane_of_row(survey, seen, row) == lane
            seen_s = max(unhindered_s(seen, row), last_s) if in_sight else np.inf
            arrival = room[count]
            if b < len(bunch) and bunch_s[b] < seen_s:
                arrival.link, arrival.at_s = survey.lanes[lane].usual_link, bunch_s[b]
                arrival.vehicles = arrival.weight = bunch[b]
                arrival.waited_s, arrival.leeway_s = 0.0, leeway_s
                speed_mps, b = survey.lanes[lane].limit_mps, b + 1
            elif seen_s <= HORIZON_S:
                arrival.link, arrival.at_s = seen.link[row], seen_s
                arrival.vehicles, arrival.weight = 1.0, weights.bus if sight.is_bus[row] else 1.0
                arrival.waited_s = max(now_s + seen_s - sight.vehicles[seen.serial[row]].due_s, 0.0)
                is_advised = sight.cars_listen and seen.car[row] >= 0
                arrival.leeway_s = -_ADVISED_MARGIN_S if is_advised else leeway_s
                speed_mps, last_s, row = seen.speed_mps[row], seen_s, row + 1
            else:
                break
            arrival.lane, arrival.stop_s = lane, weights.stop_s * (speed_mps / _CITY_MPS) ** 2
            arrival.weight *= np.exp(-arrival.at_s / _DISCOUNT_S)
            count += 1
    return count


@kernel
def note_outflow(
    outflow: Outflow, first_link: int, end_link: int, arrivals: Table[Arrival], now_s: float
) -> None:
    """Tell the signals downstream when one controller's arrivals are to leave."""
    outflow.vehicles[first_link:end_link], outflow.from_s[first_link:end_link] = 0.0, now_s
    for arrival in arrivals:
        if arrival.leaves_s < HORIZON_S:
            outflow.vehicles[arrival.link, int(arrival.leaves_s / BIN_S)] += arrival.vehicles
