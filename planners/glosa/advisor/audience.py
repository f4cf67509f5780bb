"""Which cars `glosa` advises, and which of them may glide."""

from typing import NamedTuple

from planners.arrays import Bools, Floats, unfilled
from planners.glosa.advisor.lane_state import LaneState
from planners.jit import leaf
from planners.records import Record, Table
from planners.senses import Queues, SignalsAhead
from planners.signals.lights import Colour
from planners.traffic import Traffic

_NEAR_M, _JUST_PAST_M = 500.0, 150.0  # further from any signal, going easy would be mere slowness
_RED = int(Colour.RED)


class Stretch(Record):
    """The odometer readings between which a car listens."""

    alone_until_m: float
    near_until_m: float


class Audience(NamedTuple):
    """One entry for each controlled car."""

    advised: Bools
    may_glide: Bools
    in_town: Bools  # between junctions that lie close together


def audience_of(
    traffic: Traffic,
    queue: Queues,
    lanes: LaneState,
    stretches: Table[Stretch],
    stop_m: Floats,
    *,
    range_m: float,
    town_block_m: float,
) -> Audience:
    """The cars near a signal, but for those on a lane where advice does harm, until they are past it."""
    audience, near_m = unfilled(Audience, len(stop_m)), float(max(range_m, _NEAR_M))
    cars = traffic.signals, traffic.odometer_m, stop_m, stretches
    _fill(audience, queue, lanes, traffic.forecast.adaptive, *cars, near_m, town_block_m)
    return audience


@leaf
def _fill(
    audience: Audience,
    queue: Queues,
    lanes: LaneState,
    adaptive: Bools,
    signals: SignalsAhead,
    odometer_m: Floats,
    stop_m: Floats,
    stretches: Table[Stretch],
    near_m: float,
    town_block_m: float,
) -> None:
    for row in range(len(queue.car)):
        i = queue.car[row]
        if i < 0:
            continue
        stretch, link, distance_m = stretches[i], signals.link[i, 0], signals.distance_m[i, 0]
        if distance_m <= near_m:
            stretch.near_until_m = odometer_m[i] + distance_m + _JUST_PAST_M
        # An actuated green ends when it is no longer used, so its being used in full shows nothing.
        fixed_time = link >= 0 and not adaptive[link]
        if lanes.merges[row] or (lanes.saturated[row] and fixed_time and signals.colour[i, 0] != _RED):
            stretch.alone_until_m = odometer_m[i] + distance_m
        audience.advised[i] = stretch.alone_until_m <= odometer_m[i] < stretch.near_until_m
        calls = lanes.on_call[row] and (row == 0 or queue.stop_lane[row] != queue.stop_lane[row - 1])
        audience.may_glide[i] = distance_m <= min(signals.entry_m[i, 0], stop_m[i]) and not calls
        audience.in_town[i] = signals.entry_m[i, 0] < town_block_m or link < 0
