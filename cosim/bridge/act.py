"""Passing commands to SUMO so that none can do harm, and writing only what changed.

A cap is the vehicle's maximum speed, which leaves SUMO's driver all its other logic. A driven speed is
`setSpeed`, under which a driver no longer slows to find a gap; so a car that must soon change lane for its
route gets the speed as a cap instead. Models such as IDM treat the maximum speed as a target that they only
creep up to, so for them a cap that binds goes the other way, as `setSpeed`, which their model still bounds.
"""

from dataclasses import dataclass

import numpy as np
from numba import njit
from numpy.typing import NDArray

from cosim.bridge.fleet import Fleet
from cosim.bridge.table import with_room
from planners.arrays import Floats, Ints
from planners.signals.lights import Colour

# All of SUMO's checks but the one that would deny a commanded car its emergency braking.
_SPEED_MODE = 27
# Requests are honoured only into safe gaps, and the driver still makes the changes that its route needs.
_LANE_CHANGE_MODE = 1538
_LEAST_CAP_MPS = 1e-3
_TOLERANCE_MPS = 0.1
_FIND_GAP_M, _FIND_GAP_S = 50.0, 8.0  # how long before its lane ends a driver is left to find a gap
_HELD_MPS, HELD_S = 1.0, 60.0
_YELLOW, _RED = int(Colour.YELLOW), int(Colour.RED)

CONTROL = np.dtype(
    [
        ("asked_mps", "f8"),  # for the coming step; NaN for nothing
        ("asked_to_drive", "?"),
        ("activity", "i8"),
        ("cap_mps", "f8"),  # as SUMO has it; 0 for none
        ("driven", "?"),  # SUMO has a setSpeed,
        ("driven_mps", "f8"),  # with this value
        ("ever_driven", "?"),
        ("steered", "?"),  # under our lane-change mode
        ("own_lane_mode", "i8"),
        ("ever_moved_sideways", "?"),
        ("advised_s", "f8"),
        ("commanded_steps", "i8"),
        ("overridden_steps", "i8"),
        ("held_s", "f8"),
        ("stranded", "?"),
    ],
    align=True,
)


@dataclass(frozen=True, kw_only=True)
class Orders:
    """`Commands` after checking: full arrays, with NaN or -1 for "leave alone"."""

    speed_cap_mps: Floats
    speed_mps: Floats
    lane: Ints
    lateral_move_m: Floats
    activity: Ints


@njit(cache=True)
def _audit(control: NDArray, vehicles: NDArray, live: Ints) -> None:
    for serial in live:
        state, car = control[serial], vehicles[serial]
        if car["drove"] and not np.isnan(state["asked_mps"]):
            excess = car["speed_mps"] - state["asked_mps"]
            state["commanded_steps"] += 1
            state["overridden_steps"] += (abs(excess) if state["asked_to_drive"] else excess) > _TOLERANCE_MPS
        state["asked_mps"], state["activity"] = np.nan, 0


@njit(cache=True)
def _settle_speeds(
    control: NDArray,
    vehicles: NDArray,
    serials: Ints,
    paths: NDArray,
    colour: Ints,
    cap_mps: Floats,
    speed_mps: Floats,
    step_s: float,
) -> tuple[Floats, Floats]:
    """The values to send with setMaxSpeed and with setSpeed; NaN where SUMO already has the right one."""
    send_cap, send_speed = np.full(len(serials), np.nan), np.full(len(serials), np.nan)
    for row in range(len(serials)):
        state, car = control[serials[row]], vehicles[serials[row]]
        v = car["speed_mps"]
        drives = not np.isnan(speed_mps[row])
        asked = speed_mps[row] if drives else np.inf
        if cap_mps[row] < asked:
            asked = cap_mps[row]
        cap, driven = 0.0, False
        if asked < np.inf:
            state["asked_mps"], state["asked_to_drive"] = asked, drives
            must_stop = car["link"] >= 0 and (colour[car["link"]] == _YELLOW or colour[car["link"]] == _RED)
            lowest = v - car["max_decel_mps2"] * step_s
            if must_stop and car["signal_m"] < 0.5 * v * (v / car["max_decel_mps2"] - step_s):
                lowest = v  # too late to stop: slowing would only carry it into the red
            binds = asked < min(v + car["max_accel_mps2"] * step_s, car["limit_mps"])
            state["advised_s"] += step_s * (binds or drives)
            if v >= _HELD_MPS:
                state["held_s"] = 0.0
            elif asked < _HELD_MPS and not must_stop:
                state["held_s"] += step_s
                state["stranded"] |= state["held_s"] >= HELD_S
            asked = max(asked, lowest, 0.0)
            lane_ends_m = paths[car["path"]]["lane_ends_m"] - car["position_m"]
            driven = (
                drives or (binds and not car["obeys_caps"])
            ) and lane_ends_m > _FIND_GAP_M + _FIND_GAP_S * v
            if not driven and asked < car["top_speed_mps"]:
                cap = max(asked, _LEAST_CAP_MPS)
        if cap != state["cap_mps"]:
            send_cap[row] = cap if cap else car["top_speed_mps"]
        if driven != state["driven"] or (driven and asked != state["driven_mps"]):
            send_speed[row] = asked if driven else -1.0
        state["cap_mps"], state["driven"], state["driven_mps"] = cap, driven, asked
    return send_cap, send_speed


class Actuator:
    """`control` has a row per serial."""

    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._api = fleet.session.api.vehicle
        self.control = np.zeros(0, dtype=CONTROL)
        self.lane_requests = 0
        self.missing_lane_requests = 0

    def audit(self) -> None:
        """After a step: count the commands that SUMO did not follow."""
        self.control = with_room(self.control, len(self._fleet.vehicles))
        _audit(self.control, self._fleet.vehicles, self._fleet.live)

    def apply(self, orders: Orders, colour: Ints) -> None:
        fleet, api = self._fleet, self._api
        serials, ids = fleet.controlled, fleet.controlled_ids
        self.control["activity"][serials] = orders.activity
        caps, speeds = _settle_speeds(
            self.control,
            fleet.vehicles,
            serials,
            fleet.paths.table,
            colour,
            orders.speed_cap_mps,
            orders.speed_mps,
            fleet.step_s,
        )
        rows = np.flatnonzero(~np.isnan(caps))
        set_max_speed = api.setMaxSpeed
        for row, cap in zip(rows.tolist(), caps[rows].tolist(), strict=True):
            set_max_speed(ids[row], cap)
        rows = np.flatnonzero(~np.isnan(speeds))
        if len(rows):
            for row in self._first_time("ever_driven", rows):
                api.setSpeedMode(ids[row], _SPEED_MODE)
            for row, speed in zip(rows.tolist(), speeds[rows].tolist(), strict=True):
                api.setSpeed(ids[row], speed)
        self._steer(orders)

    def _first_time(self, flag: str, rows: Ints) -> list[int]:
        serials = self._fleet.controlled[rows]
        new = rows[~self.control[flag][serials]]
        self.control[flag][serials] = True
        return new.tolist()

    def _steer(self, orders: Orders) -> None:
        fleet, api = self._fleet, self._api
        serials, ids = fleet.controlled, fleet.controlled_ids
        sideways = ~np.isnan(orders.lateral_move_m)
        was_steered = self.control["steered"][serials]
        if not (was_steered.any() or sideways.any() or (orders.lane != -1).any()):
            return
        path = fleet.paths.table[fleet.vehicles["path"][serials]]
        exists = (orders.lane >= 0) & (orders.lane < path["lane_count"])
        self.missing_lane_requests += int(((orders.lane != -1) & ~exists & ~path["in_junction"]).sum())
        steered = exists | sideways
        for row in np.flatnonzero(steered != was_steered).tolist():
            state = self.control[serials[row]]
            if steered[row]:
                state["own_lane_mode"] = api.getLaneChangeMode(ids[row])
            api.setLaneChangeMode(
                ids[row], _LANE_CHANGE_MODE if steered[row] else int(state["own_lane_mode"])
            )
            state["steered"] = steered[row]
        # Asking for the lane that a car is already in can strand it in the sublane model.
        changing = np.flatnonzero(
            exists & (orders.lane != path["lane_index"]) & ~path["in_junction"] & ~sideways
        )
        self.lane_requests += len(changing)
        for row in changing.tolist():
            api.changeLane(ids[row], int(orders.lane[row]), fleet.step_s)
        moving = np.flatnonzero(sideways & (orders.lateral_move_m != 0.0))
        for row in self._first_time("ever_moved_sideways", moving):
            # The planner keeps the real lateral limits; SUMO's own would bend its path.
            api.setMaxSpeedLat(ids[row], 2.0)
            api.setParameter(ids[row], "laneChangeModel.lcAccelLat", "20")
        for row in moving.tolist():
            api.changeSublane(ids[row], float(orders.lateral_move_m[row]))
