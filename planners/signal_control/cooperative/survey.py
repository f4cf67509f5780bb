"""What the sensors have shown so far. All of it is learned in the run, and fades with time.

A *lane* here is one that ends at a driven stop line. A vehicle that crosses one stop line and then the next
is recognised again, as by a number-plate camera. That gives the turning shares and the travel times.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from planners.contract.junctions import Junctions
from planners.contract.senses import STALLED_MPS, Queues
from planners.kernels.arrays import Floats, Ints, with_room
from planners.kernels.jit import kernel
from planners.kernels.records import Record, Table
from planners.signals.event_log import is_green
from planners.signals.timing import Programs

BIN_S, BINS = 2.0, 50  # time ahead is counted in bins, up to the horizon
HORIZON_S = BIN_S * BINS
FEEDS, RECENT = 12, 32
USUAL_HEADWAY_S = 2.2
SLOW_MPS = 2.0

_ACCEL_MPS2, _DECEL_MPS2 = 1.4, 1.5  # of an ordinary driver
_MEMORY_S, _FADE_EVERY_S = 600.0, 20.0
_MOST_UNSEEN = 0.1  # the share of the vehicles that may come into sight later than a controller's foresight
_LONGEST_YELLOW_S = 6.0
_USUAL_YELLOW_USED_S = 0.5
_PRIOR_VEHICLES = 3.0  # the weight of the usual figures, against what is seen
_QUEUED_WITHIN_S = 4.0  # a vehicle this close behind the last one to cross was held up by it


class Vehicle(Record):
    seen_s: float  # when it was last seen
    present: bool  # it was seen then, on its way to a driven stop line
    lane: int
    link: int
    distance_m: float
    speed_mps: float
    noticed_s: float  # when it was first seen on the way to this stop line,
    due_s: float  # and when it would then have reached it, unhindered
    has_crossed: bool
    crossed_link: int  # the last stop line that it crossed
    crossed_s: float


class Feed(Record):
    """The traffic that comes to a lane over one link upstream."""

    link: int
    vehicles: float
    travel_s: float  # summed over them: from stop line to stop line, unhindered
    unseen: float  # those that passed out of sight on the way,
    unseen_s: float  # and for how long


class Lane(Record):
    controller: int
    usual_link: int
    limit_mps: float = 13.9
    last_crossing_s: float = -np.inf
    head: int = -1  # serial of the vehicle nearest the line
    head_is_queued: bool
    stalled_s: float  # for how long the head has stood at green
    # Vehicles that came from no driven signal, by how long before they were due they came into sight.
    noticed: Floats = np.zeros(BINS)
    all_noticed: Floats = np.zeros(BINS)  # the same for all vehicles


class Link(Record):
    crossings: float
    recent: Ints = np.full(RECENT, -1)  # serials of the last vehicles to cross
    total: int
    green_until_s: float  # the end of its last step of green
    late: float  # crossings after that,
    late_s: float  # and by how long, summed


class Survey(NamedTuple):
    lane_of: Ints  # by network-wide lane number; -1 for other lanes
    first_lane: Ints  # per controller, and the number of lanes at the end
    lanes: Table[Lane]
    feeds: np.ndarray  # of `Feed`, with shape (lanes, FEEDS)
    links: Table[Link]
    queued_s: Floats  # by link and phase: green time with a queue,
    discharged: Floats  # and the vehicles that it let through
    watched_s: Floats  # one number: the time that the counts are of


def _counts(survey: Survey) -> Iterator[Floats]:
    yield from (survey.lanes[name] for name in ("noticed", "all_noticed"))
    yield from (survey.feeds[name] for name in ("vehicles", "travel_s", "unseen", "unseen_s"))
    yield from (survey.links[name] for name in ("crossings", "late", "late_s"))
    yield from (survey.queued_s, survey.discharged, survey.watched_s)


class Surveyor:
    """Call `update` in every step."""

    def __init__(self, programs: Programs) -> None:
        link, lane_in, _ = programs.movements.T
        numbers, first = np.unique(lane_in, return_index=True)
        order = np.argsort(programs.controller[link[first]], kind="stable")
        lanes = np.full(len(numbers), Lane.default)
        lanes["usual_link"] = link[first][order]
        lanes["controller"] = programs.controller[lanes["usual_link"]]
        lane_of = np.full(numbers.max(initial=0) + 1, -1)
        lane_of[numbers[order]] = np.arange(len(numbers))
        self.survey = Survey(
            lane_of=lane_of,
            first_lane=np.searchsorted(lanes["controller"], np.arange(len(programs.phases) + 1)),
            lanes=lanes,
            feeds=np.zeros((len(lanes), FEEDS), Feed.dtype),
            links=np.full(len(programs.controller), Link.default),
            queued_s=np.zeros(programs.colour.shape),
            discharged=np.zeros(programs.colour.shape),
            watched_s=np.zeros(1),
        )
        self.vehicles = np.zeros(0, Vehicle.dtype)
        self._serials = np.zeros(0, np.int64)  # seen in the last step
        self._faded_s = np.nan

    def update(self, junctions: Junctions) -> None:
        seen, now_s, survey = junctions.roadside, float(junctions.time_s), self.survey
        self.vehicles = with_room(self.vehicles, seen.serial.max(initial=0) + 1)
        _follow(
            survey,
            self.vehicles,
            seen,
            self._serials,
            junctions.programs,
            junctions.phase,
            now_s,
            junctions.step_s,
        )
        self._serials = seen.serial
        if not now_s - self._faded_s < _FADE_EVERY_S:
            self._faded_s = now_s
            for count in _counts(survey):
                count *= 1 - _FADE_EVERY_S / _MEMORY_S


@kernel
def lane_of_row(survey: Survey, seen: Queues, row: int) -> int:
    number = seen.stop_lane[row]
    return survey.lane_of[number] if 0 <= number < len(survey.lane_of) else -1


@kernel
def unhindered_s(seen: Queues, row: int) -> float:
    """The time to the stop line for one who speeds up to the limit, and slows for the turn."""
    distance_m, speed_mps = max(seen.distance_m[row], 0.0), seen.speed_mps[row]
    top_mps = max(seen.speed_limit_mps[row], speed_mps, 1.0)
    turn_mps = max(min(seen.crossing_limit_mps[row], top_mps), 1.0)
    peak_squared = (2 * distance_m + speed_mps**2 / _ACCEL_MPS2 + turn_mps**2 / _DECEL_MPS2) / (
        1 / _ACCEL_MPS2 + 1 / _DECEL_MPS2
    )
    peak_mps = min(np.sqrt(peak_squared), top_mps)
    if peak_mps < turn_mps:  # it is still speeding up at the line
        return (np.sqrt(speed_mps**2 + 2 * _ACCEL_MPS2 * distance_m) - speed_mps) / _ACCEL_MPS2
    if peak_mps < speed_mps:
        return 2 * distance_m / (speed_mps + turn_mps)
    lost_m = (peak_mps - speed_mps) ** 2 / (2 * _ACCEL_MPS2) + (peak_mps - turn_mps) ** 2 / (2 * _DECEL_MPS2)
    return (distance_m + lost_m) / peak_mps


@kernel
def headway_s(survey: Survey, link: int, phase: int) -> float:
    """Between queued vehicles at the line. It is long where they must give way, or their exit is full."""
    queued_s = survey.queued_s[link, phase] + _PRIOR_VEHICLES * USUAL_HEADWAY_S
    return queued_s / (survey.discharged[link, phase] + _PRIOR_VEHICLES)


@kernel
def yellow_used_s(survey: Survey) -> float:
    """How long after the end of green those cross who are too close to stop, in the mean."""
    late, late_s = _PRIOR_VEHICLES, _PRIOR_VEHICLES * _USUAL_YELLOW_USED_S
    for link in survey.links:
        late, late_s = late + link.late, late_s + link.late_s
    return late_s / late


@kernel
def foresight_s(survey: Survey, c: int) -> float:
    """How long before they are due nearly all of a controller's vehicles are in sight."""
    noticed = np.zeros(BINS)
    for lane in range(survey.first_lane[c], survey.first_lane[c + 1]):
        noticed += survey.lanes[lane].all_noticed
    return BIN_S * np.searchsorted(np.cumsum(noticed), _MOST_UNSEEN * noticed.sum())


@kernel
def _count_crossing(
    survey: Survey, vehicle: Vehicle, serial: int, phase: Ints, now_s: float, step_s: float
) -> None:
    lane, link = survey.lanes[vehicle.lane], survey.links[vehicle.link]
    if lane.head == serial and lane.head_is_queued:
        survey.discharged[vehicle.link, phase[lane.controller]] += 1.0
    lane.last_crossing_s = now_s
    link.crossings += 1.0
    if 0 < now_s - link.green_until_s < _LONGEST_YELLOW_S:
        link.late, link.late_s = link.late + 1.0, link.late_s + now_s - step_s / 2 - link.green_until_s
    link.recent[link.total % RECENT] = serial
    link.total += 1
    if link.crossings > survey.links[lane.usual_link].crossings:
        lane.usual_link = vehicle.link
    notice = min(int((vehicle.due_s - vehicle.noticed_s) / BIN_S), BINS - 1)
    lane.all_noticed[notice] += 1.0
    travel_s = vehicle.due_s - vehicle.crossed_s
    if vehicle.has_crossed and travel_s < HORIZON_S:
        feeds, chosen = survey.feeds[vehicle.lane], 0
        for i in range(FEEDS):
            if feeds[i].link == vehicle.crossed_link:
                chosen = i
                break
            if feeds[i].vehicles < feeds[chosen].vehicles:
                chosen = i
        feed = feeds[chosen]
        if feed.link != vehicle.crossed_link:
            feed.link = vehicle.crossed_link
            feed.vehicles = feed.travel_s = feed.unseen = feed.unseen_s = 0.0
        feed.vehicles += 1.0
        feed.travel_s += travel_s
        feed.unseen += vehicle.noticed_s > vehicle.crossed_s
        feed.unseen_s += vehicle.noticed_s - vehicle.crossed_s
    else:
        lane.noticed[notice] += 1.0
    vehicle.has_crossed, vehicle.crossed_link, vehicle.crossed_s = True, vehicle.link, now_s
    vehicle.present = False


@kernel
def _was_at_line(vehicle: Vehicle, step_s: float) -> bool:
    return vehicle.present and vehicle.distance_m < (vehicle.speed_mps + 3.0 * step_s) * step_s


@kernel
def _follow(
    survey: Survey,
    vehicles: Table[Vehicle],
    seen: Queues,
    before: Ints,
    programs: Programs,
    phase: Ints,
    now_s: float,
    step_s: float,
) -> None:
    survey.watched_s[0] += step_s
    for link, c in enumerate(programs.controller):
        if c >= 0 and is_green(programs.colour[link, phase[c]]):
            survey.links[link].green_until_s = now_s
    for row, serial in enumerate(seen.serial):
        vehicle, lane = vehicles[serial], lane_of_row(survey, seen, row)
        if _was_at_line(vehicle, step_s) and seen.distance_m[row] > vehicle.distance_m + 0.01:
            _count_crossing(survey, vehicle, serial, phase, now_s, step_s)
        if lane >= 0:
            if not vehicle.present or survey.lanes[lane].controller != survey.lanes[vehicle.lane].controller:
                vehicle.noticed_s, vehicle.due_s = now_s, now_s + unhindered_s(seen, row)
            vehicle.lane, vehicle.link = lane, seen.link[row]
            vehicle.distance_m, vehicle.speed_mps = seen.distance_m[row], seen.speed_mps[row]
        vehicle.seen_s, vehicle.present = now_s, lane >= 0
    for serial in before:
        vehicle = vehicles[serial]
        if vehicle.seen_s < now_s:
            if _was_at_line(vehicle, step_s):
                _count_crossing(survey, vehicle, serial, phase, now_s, step_s)
            vehicle.present = False
    _watch_heads(survey, vehicles, seen, programs, phase, now_s, step_s)


@kernel
def _watch_heads(
    survey: Survey,
    vehicles: Table[Vehicle],
    seen: Queues,
    programs: Programs,
    phase: Ints,
    now_s: float,
    step_s: float,
) -> None:
    """Time the first vehicle of each lane while it is queued at green."""
    for row, serial in enumerate(seen.serial):
        if vehicles[serial].present and (row == 0 or seen.stop_lane[row] != seen.stop_lane[row - 1]):
            lane, link = survey.lanes[vehicles[serial].lane], seen.link[row]
            showing, near = phase[lane.controller], unhindered_s(seen, row) < _QUEUED_WITHIN_S
            slow = seen.speed_mps[row] < SLOW_MPS
            if lane.head != serial:
                lane.head, lane.stalled_s = serial, 0.0
                lane.head_is_queued = near and lane.last_crossing_s == now_s
            lane.head_is_queued |= near and slow
            lane.limit_mps = seen.speed_limit_mps[row]
            if is_green(programs.colour[link, showing]):
                survey.queued_s[link, showing] += step_s * lane.head_is_queued
                lane.stalled_s = lane.stalled_s + step_s if seen.speed_mps[row] < STALLED_MPS else 0.0
            else:
                lane.stalled_s = 0.0
