"""What each car makes of the vehicles that it sees: its sightings, joined with their last messages."""

import numpy as np

from planners.contract.surroundings import Neighbours
from planners.kernels.arrays import Floats, Ints
from planners.kernels.jit import kernel
from planners.kernels.records import Record, Table
from planners.motorway.dynamics import HORIZON_S, STEPS, Y, formula, state_at
from planners.motorway.inbox import MessageStore, last_from
from planners.motorway.records import Message, Seen

_CLAIM_S = 1.0  # a car this close to entering a lane keeps its claim on the gap


class _Promise(Record):
    """What a message says of its sender at present. Lanes are counted as in `lanes_moved`."""

    age_s: float
    x: float
    v: float
    lane: float
    lane_soon: float  # after `_CLAIM_S`
    last_lane: float
    first_lane: float
    request: int


_SEEN, _PROMISE = Seen.dtype, _Promise.dtype


def describe_seen(others: Neighbours, store: MessageStore, time_s: float) -> Table[Seen]:
    whole = others.car, others.serial, others.lanes_left, others.lanes_moved, others.indicating
    real = others.ahead_m, others.offset_m, others.speed_mps, others.length_m, others.width_m
    return _describe(
        tuple(np.ascontiguousarray(column, np.int64) for column in whole),
        tuple(np.ascontiguousarray(column, np.float64) for column in real),
        store.slots,
        store.dropped,
        store.messages,
        time_s,
    )


@kernel
def _describe(
    whole: tuple[Ints, ...],
    real: tuple[Floats, ...],
    slots: Ints,
    dropped: int,
    messages: Table[Message],
    time_s: float,
) -> Table[Seen]:
    car, serial, lanes_left, lanes_moved, indicating = whole
    ahead_m, offset_m, speed_mps, length_m, width_m = real
    seen = np.empty(len(car), _SEEN)
    promises, is_read = np.empty(len(messages), _PROMISE), np.zeros(len(messages), np.bool_)
    for i in range(len(car)):
        other, row = seen[i], last_from(slots, dropped, car[i], serial[i])
        other.serial, other.lanes_left, other.lanes_moved = serial[i], lanes_left[i], lanes_moved[i]
        other.ahead_m, other.offset_m, other.speed_mps = ahead_m[i], offset_m[i], speed_mps[i]
        other.length_m, other.width_m, other.indicating = length_m[i], width_m[i], indicating[i]
        other.message, other.request, other.heeded, other.heard = -1, 0, False, False
        other.sent_m, other.sent_mps, other.ends_left = 0.0, 0.0, lanes_left[i]
        if row >= 0:
            if not is_read[row]:  # once for all the cars that have it
                _read(messages[row], time_s, promises[row])
                is_read[row] = True
            _believe(other, row, promises[row])
    return seen


@formula
def _read(sent: Message, time_s: float, promise: _Promise) -> None:
    promise.age_s = time_s - sent.made_at_s
    promise.first_lane, promise.request = sent.lanes_moved, int(sent.request)
    promise.x, y, promise.v, _, _ = state_at(sent.path, promise.age_s)
    promise.lane = sent.lanes_moved + y / sent.lane_width_m
    y_soon = state_at(sent.path, promise.age_s + _CLAIM_S)[Y]
    promise.lane_soon = sent.lanes_moved + y_soon / sent.lane_width_m
    promise.last_lane = sent.lanes_moved + sent.path[STEPS, Y] / sent.lane_width_m


@formula
def _believe(other: Seen, row: int, promise: _Promise) -> None:
    """Take a message unless its sender is seen to do otherwise, and settle whether to heed its change.

    The car ahead has the first claim to a gap: it ignores what a car behind intends until that one is about
    to cross the line. Otherwise two cars with the same idea would both give it up, again and again.
    """
    other.heard, lanes_off = promise.age_s <= HORIZON_S / 2.0, abs(promise.lane - other.lanes_moved)
    if promise.age_s > HORIZON_S or abs(promise.v - other.speed_mps) > 1.0 or lanes_off > 0.7:
        return
    other.message, other.sent_m, other.sent_mps = row, promise.x, promise.v
    other.request = promise.request * (other.lanes_moved == promise.first_lane)
    ahead = (other.ahead_m > 0.0) | ((other.ahead_m == 0.0) & (other.lanes_left < 0))
    other.heeded = ahead | (abs(promise.lane_soon - other.lanes_moved) > 0.5) | (lanes_off > 0.25)
    other.ends_left += other.heeded * (promise.last_lane - other.lanes_moved)
