"""Passing lane requests and sideways moves to SUMO, except where they would do harm."""

import numpy as np
from numpy.typing import NDArray

from cosim.bridge.fleet import Fleet
from cosim.bridge.network import Lane
from planners.kernels.arrays import Floats, Ints, with_room
from planners.kernels.jit import leaf

FIND_GAP_M, FIND_GAP_S = 50.0, 8.0  # how long before its lane ends a driver is left to find a gap
# Requests are honoured only into safe gaps, and the driver still makes the changes that its route needs.
_OWN_MODE, _STEERED_MODE = 0, 1538
# In the sublane model its own moves within a lane win too while others are this near, or cars would touch.
_WARY_MODE, _NEAR_M = 2562, 25.0
# The planner keeps the real lateral limits; SUMO's own would bend its path.
_LATERAL_MPS, _LATERAL_MPS2 = 2.0, 20.0
_LEEWAY_M = 0.3  # a car this close to the middle of its lane is in nobody else's way
_LATERAL_ACCEL = "laneChangeModel.lcAccelLat"

_STATE = np.dtype(
    [
        ("mode", "i8"),  # SUMO's lane-change mode, as we set it
        ("loosened", "?"),  # under our lateral limits
        ("own_mode", "i8"),
        ("own_lateral_mps", "f8"),
        ("own_lateral_mps2", "f8"),
    ],
    align=True,
)
_WISH = np.dtype(  # of a controlled car, in one step
    [
        ("mode", "i8"),
        ("side", "i8"),  # of the lane that it asks for; 0 for none
        ("sideways", "?"),  # the planner steers it within and across lanes
        ("needed_m", "f8"),  # how far a lane must lead on
    ],
    align=True,
)


@leaf
def _sort_out(
    wishes: NDArray,
    states: NDArray,
    vehicles: NDArray,
    serials: Ints,
    paths: NDArray,
    lane: Ints,
    move_m: Floats,
    busy: Ints,
) -> tuple[int, int]:
    """Returns how many rows are `busy`, so that SUMO must hear of them, and how many ask for no real lane."""
    found = missing = 0
    for row in range(len(serials)):
        wish, state, car = wishes[row], states[serials[row]], vehicles[serials[row]]
        path = paths[car["path"]]
        exists, on_road = 0 <= lane[row] < path["lane_count"], not path["in_junction"]
        missing += lane[row] != -1 and not exists and on_road
        wish["needed_m"] = car["position_m"] + FIND_GAP_M + FIND_GAP_S * car["speed_mps"]
        is_clear = path["lane_ends_m"] > wish["needed_m"] and path["conflict_m"] > 0.0
        wish["sideways"] = sideways = not np.isnan(move_m[row]) and is_clear and car["signal_m"] > FIND_GAP_M
        wish["mode"], wish["side"] = _STEERED_MODE if exists or sideways else _OWN_MODE, 0
        # Asking for the lane that a car is already in can strand it in the sublane model.
        if exists and on_road and not sideways and lane[row] != path["lane_index"]:
            wish["side"] = 1 if lane[row] > path["lane_index"] else -1
        moves = wish["side"] != 0 or (sideways and move_m[row] != 0.0)
        if moves or wish["mode"] != state["mode"] or sideways != state["loosened"]:
            busy[found], found = row, found + 1
    return found, missing


def _most_mps(vehicle: np.void, command: np.void, step_s: float) -> float:
    """The highest speed that a vehicle has in the coming step."""
    reachable_mps = vehicle["speed_mps"] + vehicle["max_accel_mps2"] * step_s
    wanted_mps = min(vehicle["limit_mps"], command["sent_mps"] if command["sent"] else np.inf)
    return float(max(vehicle["speed_mps"], min(reachable_mps, wanted_mps)))


class Steering:
    def __init__(self, fleet: Fleet, has_sublanes: bool) -> None:
        self._fleet, self._has_sublanes = fleet, has_sublanes
        self._api = fleet.session.api.vehicle
        self._state = np.zeros(0, dtype=_STATE)
        self.idle = True  # no vehicle is under our settings
        self.lane_requests = 0
        self.missing_lane_requests = 0

    def apply(self, lane: Ints, move_m: Floats, control: NDArray) -> None:
        """One entry per controlled car; -1 and NaN leave it alone. `control` is the actuator's."""
        fleet, serials = self._fleet, self._fleet.controlled
        states = self._state = with_room(self._state, len(fleet.vehicles))
        wishes, busy = np.empty(len(serials), _WISH), np.empty(len(serials), np.int64)
        found, missing = _sort_out(
            wishes, states, fleet.vehicles, serials, fleet.paths.table, lane, move_m, busy
        )
        self.missing_lane_requests += missing
        rows = busy[:found].tolist()
        for row in rows:
            _, side, sideways, needed_m = wishes[row].item()
            if side:
                if self._has_sublanes and self._is_crowded(row):
                    wishes[row]["mode"] = _WARY_MODE
                self._change_lane(row, side, needed_m, control)
            elif sideways and move_m[row]:
                self._move(row, float(move_m[row]), needed_m, control)
        for row in rows:
            mode, _, sideways, _ = wishes[row].item()
            self._hand_over(row, mode, sideways)
        self.idle = not states["mode"][fleet.live].any()

    def follow_types(self) -> None:
        """A new type brings its own lateral speed, which is then the one to give back."""
        for serial in () if self.idle else self._fleet.retyped:
            if serial < len(self._state) and self._state["loosened"][serial]:
                vehicle_id = self._fleet.ids[serial]
                if (own_mps := self._api.getMaxSpeedLat(vehicle_id)) != _LATERAL_MPS:
                    self._state["own_lateral_mps"][serial] = own_mps
                    self._api.setMaxSpeedLat(vehicle_id, _LATERAL_MPS)

    def _change_lane(self, row: int, side: int, needed_m: float, control: NDArray) -> None:
        self.lane_requests += 1
        if self._leads_on(row, side, needed_m) and self._has_room(row, side, control):
            self._api.changeLane(
                self._fleet.controlled_ids[row], self._lane(row).index + side, self._fleet.step_s
            )

    def _move(self, row: int, move_m: float, needed_m: float, control: NDArray) -> None:
        vehicle_id, reach_m = self._fleet.controlled_ids[row], _LATERAL_MPS * self._fleet.step_s
        step_m = min(max(move_m, -reach_m), reach_m)
        side = 1 if step_m > 0 else -1
        keeps_lane = (self._api.getLateralLanePosition(vehicle_id) + step_m) * side < _LEEWAY_M
        if keeps_lane or (self._leads_on(row, side, needed_m) and self._has_room(row, side, control)):
            self._api.changeSublane(vehicle_id, step_m)

    def _lane(self, row: int) -> Lane:
        network = self._fleet.network
        return network.lane(network.lane_ids[self._fleet.vehicles["lane"][self._fleet.controlled[row]]])

    def _is_crowded(self, row: int) -> bool:
        fleet = self._fleet
        position_m = fleet.vehicles["position_m"]
        near = fleet.live[np.abs(position_m[fleet.live] - position_m[fleet.controlled[row]]) < _NEAR_M]
        road = [lane.number for lane in fleet.network.lanes(self._lane(row).edge)]
        return np.isin(fleet.vehicles["lane"][near], road).sum() > 1

    def _leads_on(self, row: int, side: int, needed_m: float) -> bool:
        """Whether the car could follow its route this far on the next higher (1) or lower (-1) lane."""
        fleet = self._fleet
        serial = int(fleet.controlled[row])
        here, vehicle_class = self._lane(row), fleet.classes[serial]
        lanes, index = fleet.network.lanes(here.edge), here.index + side
        if not 0 <= index < len(lanes) or not lanes[index].allows(vehicle_class):
            return False
        path = fleet.paths.find(lanes[index].id, fleet.routes_ahead[serial], vehicle_class)
        return fleet.paths.table["lane_ends_m"][path] > needed_m

    def _has_room(self, row: int, side: int, control: NDArray) -> bool:
        """Whether nobody would brake beyond normal. SUMO asks less where the rear car already brakes.

        The change comes at the end of the step, when the front car may be slower and the rear one faster.
        """
        fleet, api = self._fleet, self._api
        own_id = fleet.controlled_ids[row]
        for ahead in (False, True):
            for other_id, gap_m in api.getNeighbors(own_id, (side < 0) + 2 * ahead):
                rear_id, front_id = (own_id, other_id) if ahead else (other_id, own_id)
                rear, front = (fleet.vehicles[fleet.serial_of[name]] for name in (rear_id, front_id))
                rear_mps = _most_mps(rear, control[fleet.serial_of[rear_id]], fleet.step_s)
                front_mps = max(front["speed_mps"] - front["max_decel_mps2"] * fleet.step_s, 0.0)
                gap_m -= max(rear_mps - front_mps, 0.0) * fleet.step_s
                if gap_m < 0 or api.getFollowSpeed(
                    rear_id, rear_mps, gap_m, front_mps, front["max_decel_mps2"], front_id
                ) < (rear_mps - rear["max_decel_mps2"] * fleet.step_s):
                    return False
        return True

    def _hand_over(self, row: int, mode: int, sideways: bool) -> None:
        """Switch between the driver's own settings and ours."""
        api, vehicle_id = self._api, self._fleet.controlled_ids[row]
        state = self._state[self._fleet.controlled[row]]
        if mode != state["mode"]:
            if state["mode"] == _OWN_MODE:
                state["own_mode"] = api.getLaneChangeMode(vehicle_id)
            api.setLaneChangeMode(vehicle_id, int(mode or state["own_mode"]))
            state["mode"] = mode
        if sideways != bool(state["loosened"]):
            if sideways:
                state["own_lateral_mps"] = api.getMaxSpeedLat(vehicle_id)
                state["own_lateral_mps2"] = float(api.getParameter(vehicle_id, _LATERAL_ACCEL))
                speed_mps, accel_mps2 = _LATERAL_MPS, _LATERAL_MPS2
            else:
                speed_mps, accel_mps2 = state["own_lateral_mps"], state["own_lateral_mps2"]
            api.setMaxSpeedLat(vehicle_id, float(speed_mps))
            api.setParameter(vehicle_id, _LATERAL_ACCEL, str(accel_mps2))
            state["loosened"] = sideways
