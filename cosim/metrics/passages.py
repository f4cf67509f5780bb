"""A record of each vehicle that passes a signal's stop line: when, after what delay, and from what queue.

Control delay is the time lost against the driver's desired speed on the approach, in the junction, and until
it has regained its speed. The approach begins `ZONE_UPSTREAM_M` before the line, or where the vehicle brakes
for a longer queue. What it lost earlier, since the last signal, is kept apart as `upstream_s`.
"""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from cosim.bridge.coupling import Bridge
from cosim.bridge.lookahead import Route
from cosim.bridge.movements import movements
from cosim.metrics.meter import ZONE_UPSTREAM_M
from planners.contract.senses import STANDING_MPS
from planners.kernels.arrays import Ints, with_room
from planners.kernels.jit import inner_leaf, leaf
from planners.signals.lights import Colour, Lights

# A vehicle joins a lane's queue at walking pace, this near to its end, and is in it up to the stop line.
QUEUING_MPS, QUEUE_GAP_M = 5 / 3.6, 25.0
_REGAINED = 0.95  # of the desired speed
_GREEN, _GREEN_YIELD = int(Colour.GREEN), int(Colour.GREEN_YIELD)
TELEPORTED, STILL_QUEUING = -1, -2  # in place of the colour at which it passed

_IN_QUEUE = [
    ("queued", "?"),
    ("queue_lane", "i4"),
    ("joined_s", "f8"),
    ("formed_s", "f8"),  # when that lane was last without a queue
    ("back_m", "f4"),  # from the stop line to its rear, as it joined
    ("delay_s", "f8"),
    ("upstream_s", "f8"),
]
PASSAGE = np.dtype(
    [
        ("serial", "i4"),
        ("way", "i4"),
        ("previous", "i4"),  # its passage before, if it has driven all the way from there; else -1
        ("colour", "i1"),
        ("time_s", "f8"),
        ("odometer_m", "f4"),
        *_IN_QUEUE,
    ],
    align=True,
)
_APPROACH = np.dtype(
    [
        ("revision", "i8"),  # of the vehicle's path; 0 before its first step
        ("path", "i8"),
        ("way", "i8"),
        ("signal_m", "f8"),
        ("previous", "i8"),
        ("leaving", "?"),  # its losses still belong to `previous`
        ("entry_wait_s", "f8"),  # not yet booked
        *_IN_QUEUE,
    ],
    align=True,
)
_GREENS = ("protected_s", "permitted_s", "greens", "timed_s")
_WAY = np.dtype(
    [
        *((name, "i8") for name in ("lane", "exit_lane", "link", "movement")),
        ("is_green", "?"),
        *((f"running_{name}", "f8") for name in _GREENS),
        *((name, "f8") for name in _GREENS),  # up to the last departure: an empty network is timed otherwise
    ],
    align=True,
)
_LANE = np.dtype([("first_way", "i8"), ("back_m", "f8"), ("next_back_m", "f8"), ("formed_s", "f8")])


@inner_leaf
def _way_of(ways: NDArray, lanes: NDArray, path: np.void, signal: int) -> int:
    lane = path["stop_lane"][signal]
    if lane >= 0:
        for way in range(lanes[lane]["first_way"], lanes[lane + 1]["first_way"]):
            if ways[way]["exit_lane"] == path["exit_lane"][signal]:
                return way
    return -1


@inner_leaf
def _book(passages: NDArray, row: int, on: np.void, serial: int, colour: int, now_s: float) -> None:
    passage = passages[row]
    passage["serial"], passage["way"], passage["previous"] = serial, on["way"], on["previous"]
    passage["colour"], passage["time_s"], passage["queued"] = colour, now_s, on["queued"]
    passage["queue_lane"], passage["back_m"] = on["queue_lane"], on["back_m"]
    passage["joined_s"], passage["formed_s"] = on["joined_s"], on["formed_s"]
    passage["delay_s"] = on["delay_s"] + on["entry_wait_s"] * on["queued"]  # the queue reached the edge
    passage["upstream_s"] = on["upstream_s"] + on["entry_wait_s"] * (not on["queued"])
    on["previous"], on["leaving"], on["queued"] = row, True, False
    on["delay_s"] = on["upstream_s"] = on["entry_wait_s"] = 0.0


@inner_leaf
def _lose_time(passages: NDArray, on: np.void, car: np.void, in_junction: bool, step_s: float) -> None:
    lost_s = step_s - car["moved_m"] / max(car["limit_mps"], STANDING_MPS)
    speeds_up = car["accel_mps2"] > 0 and car["speed_mps"] < _REGAINED * car["limit_mps"]
    if on["leaving"]:
        passages[on["previous"]]["delay_s"] += lost_s
        on["leaving"] = in_junction or speeds_up
    else:
        on["delay_s"] += lost_s
        if not (on["queued"] or on["signal_m"] < ZONE_UPSTREAM_M or car["accel_mps2"] < 0):
            on["upstream_s"], on["delay_s"] = on["upstream_s"] + on["delay_s"], 0.0


@inner_leaf
def _queue(lane: np.void, on: np.void, car: np.void, now_s: float) -> None:
    is_slow = car["speed_mps"] < QUEUING_MPS and not car["at_stop"]
    if not on["queued"] and is_slow and car["signal_m"] < lane["back_m"] + QUEUE_GAP_M:
        on["queued"], on["queue_lane"], on["back_m"] = (
            True,
            car["stop_lane"],
            car["signal_m"] + car["length_m"],
        )
        on["joined_s"], on["formed_s"] = now_s, lane["formed_s"]
    if on["queued"]:
        lane["next_back_m"] = max(lane["next_back_m"], car["signal_m"] + car["length_m"])


@inner_leaf
def _time_green(way: np.void, colour: int, step_s: float, keep: bool) -> None:
    is_green = colour in (_GREEN, _GREEN_YIELD)
    way["running_protected_s"] += step_s * (colour == _GREEN)
    way["running_permitted_s"] += step_s * (colour == _GREEN_YIELD)
    way["running_greens"] += way["is_green"] and not is_green
    way["running_timed_s"] += step_s
    way["is_green"] = is_green
    if keep:
        way["protected_s"], way["permitted_s"] = way["running_protected_s"], way["running_permitted_s"]
        way["greens"], way["timed_s"] = way["running_greens"], way["running_timed_s"]


@leaf
def _measure(
    passages: NDArray,
    booked: int,
    approaches: NDArray,
    ways: NDArray,
    lanes: NDArray,
    vehicles: NDArray,
    live: Ints,
    paths: NDArray,
    colour: Ints,
    now_s: float,
    step_s: float,
    times_greens: bool,
) -> int:
    """Returns how many passages are booked. Each vehicle may add two."""
    someone_set_out = False
    for serial in live:
        car, on = vehicles[serial], approaches[serial]
        if on["revision"] == 0:
            on["way"] = on["previous"] = -1
            on["entry_wait_s"] = max(car["entry_wait_s"] - step_s, 0.0)  # all wait for the next step
            someone_set_out = True
        elif not car["drove"]:
            if on["queued"] and on["way"] >= 0 and not car["at_stop"]:
                _book(passages, booked, on, serial, TELEPORTED, now_s)
                booked += 1
            on["previous"], on["leaving"], on["queued"] = -1, False, False
        else:
            if not car["at_stop"]:
                _lose_time(passages, on, car, paths[car["path"]]["in_junction"], step_s)
            path = paths[on["path"]]
            for signal in range(2 * (car["crossed_link"] >= 0)):  # a step may pass both lines of a junction
                to_line_m = on["signal_m"] + path["signal_m"][signal] - path["signal_m"][0]
                on["way"] = _way_of(ways, lanes, path, signal)
                if on["way"] >= 0 and (signal == 0 or to_line_m < car["moved_m"]):
                    _book(passages, booked, on, serial, colour[ways[on["way"]]["link"]], now_s)
                    passages[booked]["odometer_m"] = car["odometer_m"] - car["moved_m"] + to_line_m
                    booked += 1
        if car["link"] < 0:
            on["way"], on["queued"] = -1, False
        elif car["revision"] != on["revision"] or car["crossed_link"] >= 0 or not car["drove"]:
            on["way"] = _way_of(ways, lanes, paths[car["path"]], 0)
        on["revision"], on["path"], on["signal_m"] = car["revision"], car["path"], car["signal_m"]
        if on["way"] >= 0:
            _queue(lanes[car["stop_lane"]], on, car, now_s)
    for row in range(len(ways)):
        lane = lanes[ways[row]["lane"]]
        if row == lane["first_way"]:
            lane["back_m"], lane["next_back_m"] = lane["next_back_m"], 0.0
            if lane["back_m"] == 0.0:
                lane["formed_s"] = now_s
        if times_greens:
            _time_green(ways[row], colour[ways[row]["link"]], step_s, someone_set_out)
    return booked


class PassageMeter:
    """A watcher. `routes` counts the routes on which the vehicles set out, but for those of the warm-up."""

    def __init__(self, bridge: Bridge) -> None:
        self.movements, ways = movements(bridge)
        self.ways = np.zeros(len(ways), _WAY)
        for name in ("lane", "exit_lane", "link", "movement"):
            self.ways[name] = [getattr(way, name) for way in ways]
        self._lanes = np.zeros(len(bridge.fleet.network.lane_ids) + 1, _LANE)
        self._lanes["first_way"] = np.searchsorted(self.ways["lane"], np.arange(len(self._lanes)))
        self._passages, self._booked = np.zeros(0, PASSAGE), 0
        self._approaches, self._seen = np.zeros(0, _APPROACH), 0
        self.routes: Counter[Route] = Counter()

    def __call__(self, bridge: Bridge, lights: Lights) -> None:
        fleet, clock = bridge.fleet, bridge.clock
        if (known := len(fleet.ids)) > self._seen:
            counted = np.flatnonzero(fleet.vehicles["counted"][self._seen : known]) + self._seen
            for serial in counted.tolist():
                self.routes[fleet.routes_ahead.get(serial, ())] += 1
            self._approaches, self._seen = with_room(self._approaches, known), known
        if self.movements and known:
            self._passages = with_room(self._passages, self._booked + 2 * len(fleet.live))
            self._booked = _measure(
                self._passages, self._booked, self._approaches, self.ways, self._lanes,
                fleet.vehicles, fleet.live, fleet.paths.table, lights.colour, clock.time_s, clock.step_s,
                clock.counts(clock.time_s) and clock.time_s <= clock.end_s,
            )  # fmt: skip

    def passages(self, bridge: Bridge) -> NDArray:
        """With those that are still in a queue, or a movement that is never served would show no delay."""
        live = bridge.fleet.live[bridge.fleet.live < self._seen]
        approaches = self._approaches[live]
        stuck = np.flatnonzero(approaches["queued"])
        unfinished = np.zeros(len(stuck), PASSAGE)
        for row, index in enumerate(stuck):
            _book(unfinished, row, approaches[index], live[index], STILL_QUEUING, bridge.clock.time_s)
        return np.concatenate([self._passages[: self._booked], unfinished])
