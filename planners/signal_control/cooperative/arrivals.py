"""Who will reach each stop line of a controller, and when, if nothing holds them up.

There are three sources: the vehicles in sight, those that the signals upstream have let go or plan to, and
the usual flow of all others. The last two are shares of vehicles, not whole ones.
"""

from typing import NamedTuple

import numpy as np

from planners.contract.senses import Queues
from planners.kernels.arrays import Bools, Floats, Ints
from planners.kernels.jit import inner, kernel
from planners.kernels.records import Record, Table
from planners.signal_control.survey import (
    BIN_S,
    BINS,
    FEEDS,
    HORIZON_S,
    LEAST_WATCHED_S,
    SLOW_MPS,
    Survey,
    Vehicle,
    lane_of_row,
    unhindered_s,
)
from planners.signals.discharge import USUAL_SPACING_M

_BUNCH, _BUNCH_BINS = 0.6, 5  # shares of vehicles are bunched up to this many, or over this many bins
MOST_HIDDEN = 8  # the groups in which a queue out of sight is listed
_NOBODY = 0.02  # vehicles
_CITY_MPS = 13.9
_DISCOUNT_S = 100.0  # a later arrival is less certain, and can still be planned for
STAYS_BLOCKED = 2.0  # one who is held by something else than the signal stands this many times as long again,
_MOST_BLOCKED_S = 30.0  # up to this
_SHORT_LINK_S, _SHORTEST_LINK_S = 10.0, 3.0  # from one driven stop line to the next
_AT_THE_LINE_M, _AT_THE_LINE_S = 15.0, 5.0
_FULL_EXIT_S = 10.0  # one whose exit is full is not expected to cross sooner, however often it is asked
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
    room_m: Floats  # by link, beyond it
    people: Ints  # by link: those who wait to cross


class Arrival(Record):
    """Times are from now."""

    lane: int  # in the survey; -1 for people at a crossing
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
    bins = (np.cumsum(noticed) - 0.5 * noticed) * BIN_S / max(survey.watched_s[0], LEAST_WATCHED_S)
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


@inner
def _blocking(survey: Survey, lane: int) -> float:
    """How many times its vehicles count. On a short link, one who stops blocks the junction behind."""
    travel_s = _SHORT_LINK_S
    for feed in survey.feeds[lane]:
        if feed.vehicles >= 1.0:
            travel_s = min(travel_s, feed.travel_s / feed.vehicles)
    return (_SHORT_LINK_S / max(travel_s, _SHORTEST_LINK_S)) ** 2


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
    for number in range(survey.first_lane[c], survey.first_lane[c + 1]):
        lane = survey.lanes[number]
        bins = _unseen(survey, sight.vehicles, outflow, number, now_s)
        (bunch, bunch_s), blocking = _bunches(bins), _blocking(survey, number)
        row, b, last_s, ahead, hidden = first_row[number], 0, 0.0, 0, lane.hidden
        while True:
            in_sight = 0 <= row < len(seen.serial) and lane_of_row(survey, seen, row) == number
            seen_s = max(unhindered_s(seen, row), last_s) if in_sight else np.inf
            arrival = room[count]
            arrival.link, arrival.waited_s, arrival.leeway_s = lane.usual_link, 0.0, leeway_s
            is_queued = in_sight and seen.distance_m[row] <= lane.sight_m
            if hidden > 0 and not is_queued:
                arrival.at_s, speed_mps = last_s, 0.0
                arrival.vehicles = arrival.weight = min(hidden, max(2.0, lane.hidden / MOST_HIDDEN))
                arrival.waited_s, hidden = (now_s - lane.hidden_since_s) / 2, hidden - arrival.vehicles
            elif b < len(bunch) and bunch_s[b] < seen_s:
                arrival.at_s, speed_mps = max(bunch_s[b], last_s), lane.limit_mps
                arrival.vehicles = arrival.weight = bunch[b]
                b += 1
            elif seen_s <= HORIZON_S:
                vehicle = sight.vehicles[seen.serial[row]]
                if not ahead and seen.distance_m[row] > _AT_THE_LINE_M and seen.speed_mps[row] < SLOW_MPS:
                    seen_s += min(
                        STAYS_BLOCKED * vehicle.slow_s, _MOST_BLOCKED_S
                    )  # something else than the signal holds it
                ahead += 1
                if ahead * USUAL_SPACING_M > sight.room_m[vehicle.link]:
                    seen_s = max(seen_s, _FULL_EXIT_S, STAYS_BLOCKED * survey.links[vehicle.link].full_s)
                arrival.link, arrival.at_s = vehicle.link, seen_s
                arrival.vehicles, arrival.weight = 1.0, weights.bus if sight.is_bus[row] else 1.0
                arrival.waited_s = max(now_s + seen_s - vehicle.due_s, 0.0)
                if sight.cars_listen and seen.car[row] >= 0:
                    arrival.leeway_s = -_ADVISED_MARGIN_S
                speed_mps, last_s, row = seen.speed_mps[row], seen_s, row + 1
            else:
                break
            arrival.lane, arrival.stop_s = number, weights.stop_s * (speed_mps / _CITY_MPS) ** 2
            arrival.weight *= blocking * np.exp(-arrival.at_s / _DISCOUNT_S)
            count += 1
        for link in lane.links:
            if link >= 0 and sight.people[link]:
                arrival = room[count]
                arrival.lane, arrival.link, arrival.weight = -1, link, sight.people[link]
                arrival.waited_s = survey.links[link].people_s
                arrival.at_s = arrival.vehicles = arrival.stop_s = arrival.leeway_s = 0.0
                count += 1
    return count


@inner
def favour_lone_waiters(survey: Survey, arrivals: Table[Arrival], heads: Ints, max_wait_s: float) -> None:
    """Raise the weight of the first in each lane with its wait, by the chance that nobody will join it.

    A later green seems cheaper, since later arrivals count for less. That is right if it will then serve
    more. But a lone vehicle's green holds up as many later as now, and would be put off until the limit on
    waiting. So by that limit, it has come to count as much as everybody else.
    """
    everybody, watched_s = 0.0, max(survey.watched_s[0], LEAST_WATCHED_S)
    for arrival in arrivals:
        everybody += arrival.vehicles * np.exp(-arrival.at_s / _DISCOUNT_S)
    for i in heads:
        head = arrivals[i]
        if head.at_s < _AT_THE_LINE_S:
            joining = survey.lanes[head.lane].took.sum() * _DISCOUNT_S / watched_s if head.lane >= 0 else 0.0
            head.weight += everybody * np.exp(-joining) * min(head.waited_s / max_wait_s, 1.0)


@kernel
def note_outflow(
    outflow: Outflow, first_link: int, end_link: int, arrivals: Table[Arrival], now_s: float
) -> None:
    """Tell the signals downstream when one controller's arrivals are to leave."""
    outflow.vehicles[first_link:end_link], outflow.from_s[first_link:end_link] = 0.0, now_s
    for arrival in arrivals:
        if arrival.leaves_s < HORIZON_S:
            outflow.vehicles[first_link + arrival.link, int(arrival.leaves_s / BIN_S)] += arrival.vehicles
