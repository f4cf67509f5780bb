"""Every vehicle of the run, equipped or not, as one table that is brought up to date in each step.

Speed, lane and position are read in every step. Route and limit are read again on each new lane, and the
type's figures when the type changes. Where the scenario can change those at any moment, `_MARKS` are read in
every step to tell when it has.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cosim.bridge.clock import STOPPED, Clock
from cosim.bridge.equipment import Equipment, Identity
from cosim.bridge.lookahead import Paths, Route
from cosim.bridge.network import NO_LANE, Network
from cosim.bridge.session import Session
from cosim.scenario.fuels import Fuel, fuel_of
from planners.kernels.arrays import Floats, Ints, with_room
from planners.kernels.jit import inner_leaf, leaf

_MOTION = ("getSpeed", "getLaneID", "getLanePosition")
_MARKS = ("getTypeID", "getMinGap", "getAllowedSpeed", "getRoute")
OWN_SPEED = "getSpeedWithoutTraCI"
_TYPE_FIGURES = {
    "length_m": "getLength",
    "width_m": "getWidth",
    "height_m": "getHeight",
    "mass_kg": "getMass",
    "min_gap_m": "getMinGap",
    "time_gap_s": "getTau",
    "max_accel_mps2": "getAccel",
    "max_decel_mps2": "getDecel",
    "max_speed_mps": "getMaxSpeed",
    "speed_factor": "getSpeedFactor",
}
_ROUNDING = 1e-6

VEHICLE = np.dtype(
    [
        ("equipped", "?"),
        ("counted", "?"),  # it is no part of the warm-up
        ("is_car", "?"),
        ("electric", "?"),
        ("trait", "f8"),
        *((name, "f8") for name in _TYPE_FIGURES),
        ("stopping_mps2", "f8"),
        ("top_speed_mps", "f8"),  # the lower of the vehicle's maximum and the most that its driver wants
        ("departed_s", "f8"),
        ("entry_wait_s", "f8"),
        ("lane", "i8"),  # number in Network; NO_LANE while parked or teleporting
        ("path", "i8"),  # row of Paths.table
        ("revision", "i8"),  # counts the times that its path was looked up
        ("position_m", "f8"),
        ("speed_mps", "f8"),
        ("accel_mps2", "f8"),
        ("drove", "?"),  # it was on a lane before and after the last step
        ("at_stop", "?"),  # a planned one
        ("engine_off", "?"),
        ("moved_m", "f8"),
        ("odometer_m", "f8"),
        ("grade", "f8"),
        ("limit_mps", "f8"),  # what its driver would do here, whatever advice is on
        ("link", "i8"),  # of the next signal, or -1
        (
            "stop_lane",
            "i8",
        ),  # which ends at that signal's line; movements from several lanes may share a link
        ("signal_m", "f8"),
        ("crossed_link", "i8"),  # whose stop line it passed in the last step, or -1
        ("crossed_lane", "i8"),  # which ends at that line
    ],
    align=True,
)


@inner_leaf
def _is_ballistic(
    vehicles: NDArray, live: Ints, speed_mps: Floats, position_m: Floats, step_s: float, believed: bool
) -> bool:
    """How SUMO has just moved its vehicles. It can turn to ballistic steps whenever it loads a type."""
    for row in range(len(live)):
        car = vehicles[live[row]]
        gained_mps, moved_mps = (
            speed_mps[row] - car["speed_mps"],
            (position_m[row] - car["position_m"]) / step_s,
        )
        if car["lane"] != NO_LANE and gained_mps > 0.01:
            if abs(moved_mps - speed_mps[row]) < _ROUNDING:
                return False
            if abs(moved_mps - speed_mps[row] + 0.5 * gained_mps) < _ROUNDING:
                return True
    return believed


@leaf
def _move(
    vehicles: NDArray,
    live: Ints,
    speed_mps: Floats,
    lane: Ints,
    position_m: Floats,
    step_s: float,
    believed_ballistic: bool,
    on_new_lane: Ints,
) -> tuple[bool, int]:
    """Take in the new readings. Returns whether the step was ballistic, and how many are `on_new_lane`."""
    ballistic = _is_ballistic(vehicles, live, speed_mps, position_m, step_s, believed_ballistic)
    found = 0
    for row in range(len(live)):
        car = vehicles[live[row]]
        car["drove"] = car["lane"] != NO_LANE and lane[row] != NO_LANE
        speed = max(speed_mps[row], 0.0)
        car["accel_mps2"] = car["moved_m"] = 0.0
        car["crossed_link"] = -1
        if car["drove"]:
            car["accel_mps2"] = (speed - car["speed_mps"]) / step_s
            if lane[row] == car["lane"] and position_m[row] >= car["position_m"]:
                car["moved_m"] = position_m[row] - car["position_m"]
            else:
                car["moved_m"] = (0.5 * (speed + car["speed_mps"]) if ballistic else speed) * step_s
                if car["moved_m"] > car["signal_m"]:
                    car["crossed_link"], car["crossed_lane"] = car["link"], car["stop_lane"]
        car["odometer_m"] += car["moved_m"]
        if lane[row] != car["lane"] and lane[row] != NO_LANE:
            on_new_lane[found], found = live[row], found + 1
        car["speed_mps"], car["lane"], car["position_m"] = speed, lane[row], position_m[row]
    return ballistic, found


@leaf
def _look_ahead(vehicles: NDArray, live: Ints, paths: NDArray, controlled: Ints) -> int:
    """Update the next signal, and list the cars that a planner can control now. Returns how many."""
    found = 0
    for row in range(len(live)):
        car = vehicles[live[row]]
        if car["lane"] == NO_LANE:
            car["link"], car["signal_m"] = -1, np.inf
        else:
            path = paths[car["path"]]
            car["link"], car["signal_m"] = path["link"][0], path["signal_m"][0] - car["position_m"]
            car["stop_lane"] = path["stop_lane"][0]
            if car["equipped"]:
                controlled[found], found = live[row], found + 1
    return found


@leaf
def _set_paths(vehicles: NDArray, serials: Ints, paths: NDArray, found: Floats) -> None:
    """`found` has for each its row of `paths`, its allowed speed and its speed factor.

    SUMO's allowed speed is the limit, unless a device advises the driver by changing its speed factor.
    """
    for i in range(len(serials)):
        row, allowed_mps, speed_factor = int(found[i, 0]), found[i, 1], found[i, 2]
        car, path = vehicles[serials[i]], paths[row]
        car["path"], car["revision"] = row, car["revision"] + 1
        by_road_mps = path["limit_mps"] * car["speed_factor"]
        if speed_factor != car["speed_factor"]:
            car["limit_mps"] = min(by_road_mps, car["top_speed_mps"])
            continue
        car["limit_mps"] = allowed_mps
        if not path["in_junction"]:  # a desired top speed has no getter, but shows where it binds
            binds = allowed_mps < by_road_mps - _ROUNDING
            car["top_speed_mps"] = allowed_mps if binds else car["max_speed_mps"]


class Fleet:
    """A vehicle's *serial* is its row in `vehicles`, `ids`, `identities`, `classes` and `emission_classes`.

    `live` holds the serials of the vehicles in the network, rising, and `controlled` those of them that are
    equipped and on a lane. `retyped` holds those whose type was read in the last step.
    """

    def __init__(self, session: Session, network: Network, equipment: Equipment, clock: Clock) -> None:
        self.session, self.network, self.paths = session, network, Paths(network)
        self.step_s, self.ballistic = clock.step_s, clock.ballistic
        self.vehicles = np.zeros(0, dtype=VEHICLE)
        self.ids: list[str] = []
        self.identities: list[Identity] = []  # at departure
        self.classes: list[str] = []  # these two are the present ones
        self.emission_classes: list[str] = []
        self.routes_ahead: dict[int, Route] = {}  # from the present edge on; in a junction, the one just left
        self.serial_of: dict[str, int] = {}  # live vehicles only
        self.live = self.controlled = np.zeros(0, dtype=np.int64)
        self.live_ids: list[str] = []
        self._controlled_ids: tuple[str, ...] | None = None
        self.retyped: list[int] = []
        self._api, self._equipment, self._clock = session.vehicle, equipment, clock
        self._mark_getters = _MARKS if equipment.scenario.dynamics.vehicles_change else ()
        self._marks: dict[int, tuple[Any, ...]] = {}  # in the order of `live`
        self._routes: dict[int, tuple[str | None, Route]] = {}  # with their ids
        self._types_since: dict[str, list[tuple[float, str]]] = {}
        self._at_stops: set[str] = set()
        self._started = False

    @property
    def controlled_ids(self) -> tuple[str, ...]:
        if self._controlled_ids is None:
            everyone = len(self.controlled) == len(self.live)
            ids = self.live_ids if everyone else map(self.ids.__getitem__, self.controlled.tolist())
            self._controlled_ids = tuple(ids)
        return self._controlled_ids

    def update(self) -> None:
        """Call after each simulation step."""
        self.retyped = []
        self._turn_over()
        for vehicle_id in self.session.simulation.getStartingTeleportIDList():
            if vehicle_id in self.serial_of:  # it may land in the same step, and that jump is no driving
                self.vehicles["lane"][self.serial_of[vehicle_id]] = NO_LANE
        vehicles, live, count = self.vehicles, self.live, len(self.live)
        read, ids = self.session.read, self.live_ids
        speed_mps = np.fromiter(read("getSpeed", ids), float, count)
        position_m = np.fromiter(read("getLanePosition", ids), float, count)
        lanes = np.fromiter(map(self.network.lane_numbers.__getitem__, read("getLaneID", ids)), int, count)
        rules_changed, changed = self.network.refresh(), self._take_changes()
        if rules_changed:
            self.paths.forget()
        stale = np.empty(count, np.int64)
        self.ballistic, found = _move(
            vehicles, live, speed_mps, lanes, position_m, self.step_s, self.ballistic, stale
        )
        stale = stale[:found]
        if rules_changed or changed:
            stale = live if rules_changed else np.union1d(stale, changed)
            stale = stale[vehicles["lane"][stale] != NO_LANE]
        if len(stale):
            self._find_paths(stale)
        if self._equipment.scenario.has_slopes:
            degrees = np.array(list(map(self._api.getSlope, self.live_ids)))
            vehicles["grade"][live] = np.where(lanes == NO_LANE, 0.0, np.tan(np.radians(degrees)))
        self._follow_stops()
        controlled = np.empty(count, np.int64)
        self.controlled = controlled[: _look_ahead(vehicles, live, self.paths.table, controlled)]
        self._controlled_ids = None

    def look_again(self, vehicle_ids: Sequence[str]) -> None:
        """Have the next `update` read these vehicles' types, which someone else may have changed."""
        for serial in map(self.serial_of.get, vehicle_ids):
            if serial in self._marks:
                self._marks[serial] = None, *self._marks[serial][1:]

    def type_at(self, vehicle_id: str, time_s: float) -> str | None:
        """The type that a vehicle had after the step that began at this time, by the scenario's name."""
        history = reversed(self._types_since.get(vehicle_id, ()))
        return next((type_id for since_s, type_id in history if since_s < time_s + self.step_s / 2), None)

    def _find_paths(self, serials: Ints) -> None:
        api, lane_ids, found = self._api, self.network.lane_ids, []
        for serial, lane in zip(serials.tolist(), self.vehicles["lane"][serials].tolist(), strict=True):
            name = self.ids[serial]
            route_id = None if self._mark_getters else api.getRouteID(name)  # a reroute may reuse an id
            known = self._routes.get(serial)
            if route_id is None or not known or known[0] != route_id:
                known = self._routes[serial] = route_id, api.getRoute(name)
            route = self.routes_ahead[serial] = known[1][api.getRouteIndex(name) :]
            row = self.paths.find(lane_ids[lane], route, self.classes[serial])
            found.append((row, api.getAllowedSpeed(name), api.getSpeedFactor(name)))
        _set_paths(self.vehicles, serials, self.paths.table, np.array(found))

    def _take_changes(self) -> list[int]:
        """Take in new types and routes, and return the serials of all whose marks have changed."""
        if not self._mark_getters:
            return []
        marks = zip(*(self.session.read(getter, self.live_ids) for getter in _MARKS), strict=True)
        changed = {s: new for (s, old), new in zip(self._marks.items(), marks, strict=True) if new != old}
        for serial, (type_id, min_gap_m, allowed_mps, route) in changed.items():
            old_type_id, old_min_gap_m, _, old_route = self._marks[serial]
            if (type_id, min_gap_m) != (old_type_id, old_min_gap_m):
                self._read_type(serial)
                type_id = self._api.getTypeID(self.ids[serial])
            if route != old_route and self.vehicles["lane"][serial] != NO_LANE:
                self._aim_again(serial, route)
            self._marks[serial] = type_id, min_gap_m, allowed_mps, route
        return list(changed)

    def _aim_again(self, serial: int, route: Route) -> None:
        """A stop line that it passed in the last step was the new route's, as seen from where it was."""
        car, edge = self.vehicles[serial], self.routes_ahead[serial][0]
        driven = route[: self._api.getRouteIndex(self.ids[serial]) + 1]
        if edge in driven:
            ahead = route[len(driven) - 1 - driven[::-1].index(edge) :]
            row = self.paths.find(self.network.lane_ids[car["lane"]], ahead, self.classes[serial])
            path = self.paths.table[row]
            car["link"], car["signal_m"] = path["link"][0], path["signal_m"][0] - car["position_m"]
            car["stop_lane"] = path["stop_lane"][0]

    def _follow_stops(self) -> None:
        """SUMO turns the engine off during a long stop, and then it burns nothing."""
        simulation = self.session.simulation
        self._at_stops.update(simulation.getStopStartingVehiclesIDList())
        for vehicle_id in tuple(self._at_stops):
            at_stop = vehicle_id in self.serial_of and bool(self._api.getStopState(vehicle_id) & STOPPED)
            if not at_stop:
                self._at_stops.remove(vehicle_id)
            if vehicle_id in self.serial_of:
                car = self.vehicles[self.serial_of[vehicle_id]]
                stands = at_stop and car["speed_mps"] == 0.0
                car["at_stop"], car["engine_off"] = (
                    at_stop,
                    stands and self._api.getFuelConsumption(vehicle_id) <= 0,
                )

    def _turn_over(self) -> None:
        arrived = self.session.simulation.getArrivedIDList()
        # A loaded state holds vehicles that never depart.
        departed = self._clock.departed if self._started else self._api.getIDList()
        self._started = True
        if not arrived and not departed:
            return
        for vehicle_id in arrived:
            if (serial := self.serial_of.pop(vehicle_id, None)) is not None:
                self._marks.pop(serial, None)
                self.routes_ahead.pop(serial, None)
                self._routes.pop(serial, None)
        for vehicle_id in departed:
            if vehicle_id not in arrived:
                self._admit(vehicle_id)
        self.live_ids = list(self.serial_of)
        self.live = np.fromiter(self.serial_of.values(), np.int64, len(self.serial_of))

    def _admit(self, vehicle_id: str) -> None:
        api, serial = self._api, len(self.ids)
        who = self._equipment.identify(api, vehicle_id)
        self.ids.append(vehicle_id)
        self.identities.append(who)
        self.classes.append("")
        self.emission_classes.append("")
        self.serial_of[vehicle_id] = serial
        self.vehicles = with_room(self.vehicles, serial + 1)
        car = self.vehicles[serial]
        car["equipped"], car["is_car"], car["trait"] = who.equipped, who.is_car, who.trait
        car["departed_s"], car["entry_wait_s"] = (
            self._clock.time_s - self.step_s,
            api.getDepartDelay(vehicle_id),
        )
        car["lane"], car["counted"] = NO_LANE, self._clock.counts(car["departed_s"] - car["entry_wait_s"])
        self._read_type(serial)
        self._at_stops.add(vehicle_id)  # it may begin at one
        self.session.watch(vehicle_id, (*_MOTION, OWN_SPEED, *self._mark_getters))
        if self._mark_getters:
            self._marks[serial] = tuple(getattr(api, getter)(vehicle_id) for getter in _MARKS)

    def _read_type(self, serial: int) -> None:
        api, car, vehicle_id = self._api, self.vehicles[serial], self.ids[serial]
        self._equipment.prepare_driver(api, vehicle_id, bool(car["equipped"]), self.step_s)
        for name, getter in _TYPE_FIGURES.items():
            car[name] = getattr(api, getter)(vehicle_id)
        car["max_accel_mps2"] = min(car["max_accel_mps2"], self._equipment.pedal_limit_mps2(api, vehicle_id))
        car["top_speed_mps"] = car["max_speed_mps"]
        if car["equipped"]:
            car["stopping_mps2"] = self._equipment.stopping_mps2(api, vehicle_id)
        self.classes[serial] = api.getVehicleClass(vehicle_id)
        self.emission_classes[serial] = api.getEmissionClass(vehicle_id)
        car["electric"] = fuel_of(self.emission_classes[serial]) is Fuel.NONE
        since = self._clock.time_s - self.step_s, self._equipment.type_of(api, vehicle_id)
        history = self._types_since.setdefault(vehicle_id, [])
        if not history or history[-1][1] != since[1]:
            history.append(since)
        self.retyped.append(serial)
