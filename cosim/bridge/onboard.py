"""The sense `onboard`: what a car knows of itself, and from its map."""

import numpy as np
from numpy.typing import NDArray

from cosim.bridge.fleet import Fleet
from cosim.bridge.network import edge_of
from planners.contract.senses import Onboard
from planners.kernels.arrays import Ints, unfilled, with_room
from planners.kernels.jit import leaf

_KNOWN = np.dtype([("revision", "i8"), ("at_stop", "?"), ("stop_at_m", "f8")], align=True)


@leaf
def _find_stale(known: NDArray, vehicles: NDArray, serials: Ints, stale: Ints) -> int:
    """List the cars whose next stop must be looked up again. Returns how many."""
    found = 0
    for serial in serials:
        car, kept = vehicles[serial], known[serial]
        if kept["revision"] != car["revision"] or kept["at_stop"] != car["at_stop"]:
            kept["revision"], kept["at_stop"] = car["revision"], car["at_stop"]
            kept["stop_at_m"] = car["odometer_m"]
            if not car["at_stop"]:
                stale[found], found = serial, found + 1
    return found


@leaf
def _fill(onboard: Onboard, known: NDArray, vehicles: NDArray, serials: Ints) -> None:
    for row in range(len(serials)):
        car = vehicles[serials[row]]
        onboard.mass_kg[row], onboard.front_m2[row] = car["mass_kg"], car["width_m"] * car["height_m"]
        onboard.electric[row], onboard.grade[row] = car["electric"], car["grade"]
        onboard.stop_m[row] = max(known[serials[row]]["stop_at_m"] - car["odometer_m"], 0.0)


class OnboardReader:
    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._known = np.zeros(0, dtype=_KNOWN)

    def read(self) -> Onboard:
        vehicles, serials = self._fleet.vehicles, self._fleet.controlled
        known = self._known = with_room(self._known, len(vehicles))
        stale, stop_at_m = np.empty_like(serials), known["stop_at_m"]
        for serial in stale[: _find_stale(known, vehicles, serials, stale)].tolist():
            stop_at_m[serial] += self._stop_m(serial)
        onboard = unfilled(Onboard, len(serials))
        _fill(onboard, known, vehicles, serials)
        return onboard

    def _stop_m(self, serial: int) -> float:
        vehicle, vehicle_id = self._fleet.session.api.vehicle, self._fleet.ids[serial]
        for stop in vehicle.getStops(vehicle_id, 1):
            distance_m = vehicle.getDrivingDistance(vehicle_id, edge_of(stop.lane), stop.endPos)
            if distance_m >= 0 and (stop.duration > 0 or stop.until > 0 or stop.stopFlags):  # else a waypoint
                return distance_m
        return np.inf
