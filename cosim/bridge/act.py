"""Passing commands to SUMO so that they change a car's speed and nothing else.

A speed goes out as `setSpeed`, which the car-following model still bounds. A lower maximum speed or speed
factor would not do: the router, delay-based signals and every time loss read those, and IDM and its kin take
them for a target.

`setSpeed` has one fault. It overrules the last stage of a driver's decision, in which it slows to find or
give a gap, waits before moving off, or smooths its pedal. So a speed is sent only while it may bind. SUMO
tells after each step what the driver would have done. If that was something else, the driver is left to
itself until it is about to pass the command. Either hand-over comes one step late.

A planner that gives both the speed and the lane has taken the driver's place, and sees to the gaps itself,
until the car must soon change lane for its route.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cosim.bridge.fleet import OWN_SPEED, Fleet
from cosim.bridge.lane_change import FIND_GAP_M, FIND_GAP_S, Steering
from cosim.bridge.network import NO_LANE
from cosim.bridge.session import for_each
from planners.contract.traffic import Activity
from planners.kernels.arrays import Floats, Ints, with_room
from planners.kernels.jit import inner_leaf, leaf
from planners.signals.lights import Colour

# All of SUMO's checks but the one that would deny a commanded car its emergency braking.
_SPEED_MODE, _RELEASE = 27, -1.0
_ROUNDING_MPS = 1e-3
_TRIFLE_MPS2 = 0.01  # a command that could take less off an acceleration is not worth overruling a driver
_PEDAL_NOISE_MPS2 = 0.5  # EIDM's foot is unsteady by less than this, and that is no wish to slow down
_TOLERANCE_MPS = 0.1  # a command counts as followed within this
# SUMO's right of way counts on drivers to clear a junction. So there a command may slow a car only at this
# rate, and below this speed it must let the car gain at that rate.
_CLEARING_MPS2, _CLEARING_MPS = 1.0, 5.0
_STEADY_MPS2 = 0.1  # a car that is asked for less change is shown as cruising
_HELD_MPS, HELD_S = 1.0, 60.0
_YELLOW, _RED = int(Colour.YELLOW), int(Colour.RED)

CONTROL = np.dtype(
    [
        ("asked_mps", "f8"),  # for the coming step; NaN for nothing
        ("asked_to_drive", "?"),
        ("activity", "i8"),
        ("in_speed_mode", "?"),  # ours, from its first setSpeed on
        ("sent", "?"),  # SUMO has a setSpeed,
        ("sent_mps", "f8"),  # with this value
        ("binding", "?"),  # it held the car back in the last step
        ("driver_leads", "?"),  # it overruled the driver's own choice, so none is sent until one must be
        ("own_accel_mps2", "f8"),  # what the driver chose in the last step, or would have
        ("clear_at_m", "f8"),  # odometer reading at which its tail is out of the last junction
        ("entered_by", "i8"),  # that junction's link, plus 1; 0 for none
        ("advised_s", "f8"),
        ("commanded_steps", "i8"),
        ("overridden_steps", "i8"),
        ("held_s", "f8"),
        ("stranded", "?"),
    ],
    align=True,
)


class CheckedCommands(NamedTuple):
    """`Commands` after checking: full arrays, with NaN or -1 for "leave alone"."""

    speed_cap_mps: Floats
    speed_mps: Floats
    lane: Ints
    lateral_move_m: Floats
    activity: Ints  # -1 to have it worked out from the others


@inner_leaf
def _closed(link: int, colour: Ints) -> bool:
    return link >= 0 and (colour[link] == _YELLOW or colour[link] == _RED)


@leaf
def _audit(control: NDArray, vehicles: NDArray, live: Ints, colour: Ints, step_s: float, sent: Ints) -> int:
    """Also lists the cars on the road that had a setSpeed. Returns how many."""
    found = 0
    for serial in live:
        state, car = control[serial], vehicles[serial]
        if car["drove"] and not np.isnan(state["asked_mps"]):
            excess = car["speed_mps"] - state["asked_mps"]
            state["commanded_steps"] += 1
            state["overridden_steps"] += (abs(excess) if state["asked_to_drive"] else excess) > _TOLERANCE_MPS
            if car["speed_mps"] >= _HELD_MPS:
                state["held_s"] = 0.0
            elif excess > -_ROUNDING_MPS and not _closed(car["link"], colour):
                state["held_s"] += step_s
                state["stranded"] |= state["held_s"] >= HELD_S
        state["asked_mps"], state["activity"] = np.nan, 0
        if state["sent"] and car["lane"] != NO_LANE:
            sent[found], found = serial, found + 1
    return found


@leaf
def _hear_drivers(control: NDArray, vehicles: NDArray, serials: Ints, own_mps: Floats, step_s: float) -> None:
    """For the cars that had a setSpeed. `own_mps` is each driver's own choice within it."""
    for row in range(len(serials)):
        state, car = control[serials[row]], vehicles[serials[row]]
        v, more_mps = car["speed_mps"], own_mps[row] - car["speed_mps"]
        holds_back = more_mps < -_PEDAL_NOISE_MPS2 * step_s or own_mps[row] < _ROUNDING_MPS < v
        state["binding"] = v > state["sent_mps"] - _ROUNDING_MPS and not holds_back
        state["driver_leads"] = abs(more_mps) > _ROUNDING_MPS and not state["binding"]
        state["own_accel_mps2"] = car["accel_mps2"] + more_mps / step_s


@inner_leaf
def _must_send(state: Any, car: Any, asked_mps: float, step_s: float) -> bool:
    """Whether the driver, left to itself, might go faster than asked."""
    v = car["speed_mps"]
    reach_mps = min(v + car["max_accel_mps2"] * step_s, max(v, car["limit_mps"]))
    if asked_mps >= reach_mps - _TRIFLE_MPS2 * step_s:
        return False
    if state["sent"] and state["binding"]:
        return True
    if not state["driver_leads"] and asked_mps < reach_mps - _TOLERANCE_MPS:
        return True
    return v + (state["own_accel_mps2"] if state["sent"] else car["accel_mps2"]) * step_s > asked_mps


@inner_leaf
def _lowest_mps(state: Any, car: Any, path: Any, colour: Ints, step_s: float) -> float:
    """The least speed to which a command may bring a car in the coming step."""
    v, decel = car["speed_mps"], car["max_decel_mps2"]
    braking_m = 0.5 * v * (v / decel - step_s)
    lowest = max(v - decel * step_s, 0.0)
    if path["conflict_m"] - car["position_m"] < braking_m or car["odometer_m"] < state["clear_at_m"]:
        change = _CLEARING_MPS2 * step_s
        lowest = max(lowest, v - change, min(v + change, _CLEARING_MPS))
        if _closed(state["entered_by"] - 1, colour):  # the time until the next green counts on its own pace
            lowest = v + car["max_accel_mps2"] * step_s
    if car["signal_m"] < braking_m and _closed(car["link"], colour):
        lowest = max(lowest, v)  # too late to stop: slowing would only carry it into the red
    return lowest


@inner_leaf
def _activity(car: Any, asked_mps: float, changes_lane: bool, step_s: float) -> int:
    change_mps = asked_mps - car["speed_mps"]
    if changes_lane:
        return Activity.CHANGING_LANE.value
    if change_mps < -_STEADY_MPS2 * step_s:
        return Activity.SLOWING.value
    if asked_mps >= car["limit_mps"]:
        return Activity.NONE.value
    return Activity.ACCELERATING.value if change_mps > _STEADY_MPS2 * step_s else Activity.CRUISING.value


@leaf
def _settle_speeds(
    control: NDArray,
    vehicles: NDArray,
    serials: Ints,
    paths: NDArray,
    colour: Ints,
    commands: CheckedCommands,
    step_s: float,
    told: Ints,
    send_mps: Floats,
) -> tuple[int, bool, bool]:
    """List the serials that need a setSpeed and their values, `_RELEASE` to end one.

    Returns how many there are, whether it is the first for any of them, and whether any car is steered.
    """
    cap_mps, speed_mps, found, first, steers = commands.speed_cap_mps, commands.speed_mps, 0, False, False
    for row in range(len(serials)):
        state, car = control[serials[row]], vehicles[serials[row]]
        v, path = car["speed_mps"], paths[car["path"]]
        if path["conflict_m"] == 0.0:
            state["clear_at_m"] = car["odometer_m"] + car["length_m"] + v * step_s
        if car["crossed_link"] >= 0 or car["odometer_m"] >= state["clear_at_m"]:
            state["entered_by"] = car["crossed_link"] + 1
        drives = speed_mps[row] < np.inf
        asked = speed_mps[row] if drives else np.inf
        if cap_mps[row] < asked:
            asked = cap_mps[row]
        lane, moves = commands.lane[row], not np.isnan(commands.lateral_move_m[row])
        steered, steers, sends = lane >= 0 or moves, steers or lane != -1 or moves, False
        state["activity"] = commands.activity[row]
        if state["activity"] < 0:
            state["activity"] = _activity(car, asked, lane >= 0 and lane != path["lane_index"], step_s)
        if asked < np.inf:
            state["asked_mps"], state["asked_to_drive"] = max(asked, 0.0), drives
            binds = asked < min(v + car["max_accel_mps2"] * step_s, car["limit_mps"])
            state["advised_s"] += step_s * (binds or drives)
            asked = max(asked, _lowest_mps(state, car, path, colour, step_s))
            finds_gap = path["lane_ends_m"] - car["position_m"] <= FIND_GAP_M + FIND_GAP_S * v
            sends = (drives and steered and not finds_gap) or _must_send(state, car, asked, step_s)
        if sends or state["sent"]:
            told[found], send_mps[found], found = serials[row], asked if sends else _RELEASE, found + 1
            first |= not state["in_speed_mode"]
        state["sent"], state["sent_mps"] = sends, asked
    return found, first, steers


class Actuator:
    """`control` has a row per serial."""

    def __init__(self, fleet: Fleet, has_sublanes: bool) -> None:
        self._fleet = fleet
        self._api = fleet.session.vehicle
        self.control = np.zeros(0, dtype=CONTROL)
        self.steering = Steering(fleet, has_sublanes)

    def audit(self, colour: Ints) -> None:
        """After a step: count the commands that SUMO did not follow."""
        fleet = self._fleet
        control = self.control = with_room(self.control, len(fleet.vehicles))
        serials = np.empty(len(fleet.live), np.int64)
        serials = serials[: _audit(control, fleet.vehicles, fleet.live, colour, fleet.step_s, serials)]
        if len(serials):
            own_mps = fleet.session.read(OWN_SPEED, map(fleet.ids.__getitem__, serials.tolist()))
            _hear_drivers(
                control, fleet.vehicles, serials, np.fromiter(own_mps, float, len(serials)), fleet.step_s
            )
        self.steering.follow_types()

    def apply(self, commands: CheckedCommands, colour: Ints) -> None:
        fleet, api = self._fleet, self._api
        serials = fleet.controlled
        told, send_mps = np.empty(len(serials), np.int64), np.empty(len(serials))
        found, first, steers = _settle_speeds(
            self.control,
            fleet.vehicles,
            serials,
            fleet.paths.table,
            colour,
            commands,
            fleet.step_s,
            told,
            send_mps,
        )
        if first:
            in_speed_mode = self.control["in_speed_mode"]
            for serial in told[:found].tolist():
                if not in_speed_mode[serial]:
                    in_speed_mode[serial] = True
                    api.setSpeedMode(fleet.ids[serial], _SPEED_MODE)
        if found:
            ids = map(fleet.ids.__getitem__, told[:found].tolist())
            list(for_each(api.setSpeed, ids, send_mps[:found].tolist()))
        if steers or not self.steering.idle:
            self.steering.apply(commands.lane, commands.lateral_move_m, self.control)
