"""The fast model: vehicles drive from stop line to stop line, and queue there lane by lane.

Platoons spread as their drivers' speeds differ. A turn that gives way waits for a gap, inside the junction if
there is room, and holds up its lane. A full road stops the signal before it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planners.kernels.arrays import Floats, Ints
from planners.kernels.jit import inner_leaf, kernel

RED, ON_RED, GIVES_WAY, PRIORITY = range(4)
_START_UP_S = 1.0
_FULL_STOP_S = 6.0  # a shorter wait is part of a stop
_WAVE_S = 1.0  # for each vehicle of a queue, until the room that its head leaves has reached its tail
_CLEARING_S = 900  # after the last departure

VISIT = np.dtype(  # of a vehicle to a stop line; its next is in the next row
    [("movement", "i8"), ("enters_s", "f8"), ("onward_s", "f8")]  # each time is negative if there is none
)
MOVEMENT = np.dtype(
    [
        *((name, "i8") for name in ("first_way", "end_way", "road")),
        *((name, "f8") for name in ("room", "headway_s", "gap_s")),  # room: on its road, in vehicles
    ]
)
WAY = np.dtype(  # a movement from one of its lanes. `lane` and `inside` are queues
    [(name, "i8") for name in ("lane", "link", "signal", "inside", "room_inside", "first_foe", "end_foe")]
)
_QUEUE = np.dtype([("first", "i8"), ("last", "i8"), ("size", "i8"), ("free_s", "f8")])
_STATE = np.dtype([("arrives_s", "f8"), ("way", "i8"), ("next", "i8")])


class Roads(NamedTuple):
    movements: NDArray
    ways: NDArray
    foes: Ints  # links
    queues: int


@inner_leaf
def _join(queue: np.void, states: NDArray, visit: int) -> None:
    if queue["size"]:
        states[queue["last"]]["next"] = visit
    else:
        queue["first"] = visit
    queue["last"] = visit
    queue["size"] += 1


@inner_leaf
def _book(due: Ints, states: NDArray, visit: int, second: int) -> None:
    """Each second has a chain of the visits that fall due in it."""
    second = min(second, len(due) - 1)
    states[visit]["next"], due[second] = due[second], visit


@kernel
def drive(
    visits: NDArray,
    movements: NDArray,
    ways: NDArray,
    foes: Ints,
    queue_count: int,
    colours: NDArray,
    cycles_s: Ints,
    starts_s: Ints,
    period_s: int,
) -> Floats:
    """The seconds of waiting and the stops, by movement. `colours` is by second of the cycle and link."""
    end_s = period_s + _CLEARING_S
    lost = np.zeros((2, len(movements)))
    states, queues = np.zeros(len(visits), _STATE), np.zeros(queue_count, _QUEUE)
    arriving, leaving = np.full(end_s + 1, -1), np.full(end_s + 1, -1)
    on_road, used_s = np.zeros(len(movements)), np.full(colours.shape[1], -99.0)
    places = np.zeros(len(cycles_s), np.int64)
    for signal in range(len(places)):
        places[signal] = (-1 - starts_s[signal]) % cycles_s[signal]
    for visit in range(len(visits)):
        states[visit]["arrives_s"] = visits[visit]["enters_s"]
        if visits[visit]["enters_s"] >= 0:
            _book(arriving, states, visit, int(visits[visit]["enters_s"]))
    left = len(visits)
    for now in range(end_s):
        if not left:
            break
        for signal in range(len(places)):
            places[signal] = places[signal] + 1 if places[signal] + 1 < cycles_s[signal] else 0
        visit = leaving[now]
        while visit >= 0:
            on_road[movements[visits[visit]["movement"]]["road"]] -= 1
            visit = states[visit]["next"]
        visit = arriving[now]
        while visit >= 0:
            movement, following = movements[visits[visit]["movement"]], states[visit]["next"]
            best = movement["first_way"]
            for other in range(best + 1, movement["end_way"]):
                if queues[ways[other]["lane"]]["size"] < queues[ways[best]["lane"]]["size"]:
                    best = other
            states[visit]["way"] = best
            _join(queues[ways[best]["lane"]], states, visit)
            visit = following
        for number in range(queue_count):
            queue = queues[number]
            if not queue["size"]:
                continue
            visit = queue["first"]
            way = ways[states[visit]["way"]]
            colour, is_inside = colours[places[way["signal"]], way["link"]], number != way["lane"]
            if colour == RED and not is_inside:
                queue["free_s"] = now + 1 + _START_UP_S
                continue
            row, goes_on = visits[visit]["movement"], visits[visit]["onward_s"] >= 0
            ahead = movements[visits[visit + goes_on]["movement"]]
            if goes_on and on_road[ahead["road"]] >= ahead["room"]:
                continue
            if colour == PRIORITY:
                used_s[way["link"]] = now
            goes_s = max(queue["free_s"], states[visit]["arrives_s"], float(now))
            if goes_s >= now + 1:
                continue
            waits = False
            if colour in (ON_RED, GIVES_WAY):
                waits = not is_inside and queues[way["inside"]]["size"] > 0 and way["room_inside"] > 0
                for foe in range(way["first_foe"], way["end_foe"]):
                    waits |= now - used_s[foes[foe]] < movements[row]["gap_s"]
            if waits and (
                is_inside or colour == ON_RED or queues[way["inside"]]["size"] >= way["room_inside"]
            ):
                continue
            queue["first"], queue["free_s"] = states[visit]["next"], goes_s + movements[row]["headway_s"]
            queue["size"] -= 1
            if waits:
                _join(queues[way["inside"]], states, visit)
                continue
            wait_s = goes_s - states[visit]["arrives_s"]
            lost[0, row] += wait_s
            lost[1, row] += min(wait_s / _FULL_STOP_S, 1.0)
            states[visit]["arrives_s"] = -1.0
            left -= 1
            if visits[visit]["enters_s"] < 0:
                _book(leaving, states, visit, now + 1 + int(_WAVE_S * min(queue["size"], wait_s)))
            if goes_on:
                on_road[ahead["road"]] += 1
                states[visit + 1]["arrives_s"] = goes_s + visits[visit]["onward_s"]
                _book(arriving, states, visit + 1, max(int(states[visit + 1]["arrives_s"]), now + 1))
    for visit in range(len(visits) if left else 0):
        if states[visit]["arrives_s"] >= 0:
            lost[0, visits[visit]["movement"]] += max(end_s - states[visit]["arrives_s"], 0.0) + _CLEARING_S
    return lost
