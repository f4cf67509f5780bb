"""What each vehicle used in one step."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cosim.bridge.coupling import Bridge
from cosim.metrics.meter import Meter
from cosim.metrics.trips import TripFollower, separator_of
from cosim.scenario.fuels import Fuel, fuel_of, sumo_fuel_ml
from cosim.scenario.options import seconds
from planners.kernels.arrays import Bools, Floats, Ints, with_room


class StepEnergy(NamedTuple):
    """One entry for each vehicle of the step, equipped or not. Each gets one of three kinds of figure."""

    ids: tuple[str, ...]
    serial: Ints  # as in `Traffic`
    equipped: Bools
    distance_m: Floats  # zero in the step in which it arrives
    arrb_fuel_ml: Floats  # of a passenger car with an engine; otherwise NaN
    sumo_fuel_ml: Floats  # of any other vehicle with an engine; otherwise NaN
    electricity_wh: Floats  # of a vehicle with no engine, by SUMO, and negative if it recovers; otherwise NaN
    dyno_fuel_ml: Floats  # of the same cars as `arrb_fuel_ml`
    arrived: Bools  # it has left the network in this step, even if SUMO removed it on the way


class StepMeter:
    """SUMO tells nothing of a vehicle that has arrived, but writes its trip's totals at once. So what it
    used in its last step is those totals less all earlier steps. Call `note` after every step.
    """

    def __init__(self, bridge: Bridge, meter: Meter, tripinfo: Path) -> None:
        self._bridge, self._meter = bridge, meter
        self._trips = TripFollower(tripinfo, separator_of(bridge.equipment.scenario))
        self._live = self._arrived = np.zeros(0, np.int64)
        self._step, self._so_far = np.zeros(0), np.zeros(0)  # by serial: SUMO's ml, or with no engine its Wh
        self.removed: list[str] = []  # those that left in the last step, short of their destination

    def note(self) -> None:
        fleet, is_car = self._bridge.fleet, self._meter.readings["has_car_engine"]
        self._step, self._so_far = (with_room(x, len(fleet.vehicles)) for x in (self._step, self._so_far))
        self._arrived = np.setdiff1d(self._live, fleet.live, assume_unique=True)
        self._live = fleet.live.copy()
        for serial in self._live[~is_car[self._live]].tolist():
            drove = fleet.vehicles["drove"][serial]
            rates = self._bridge.emission_rates(fleet.ids[serial]) if drove else (0.0, 0.0, 0.0)
            self._step[serial] = self._used(serial, *rates) * fleet.step_s
            self._so_far[serial] += self._step[serial]
        self.removed = []
        totals = dict(self._new_trips()) if len(self._arrived) else {}
        for serial in self._arrived.tolist():  # with no record, it is taken to use what it did a step before
            if fleet.ids[serial] in totals:
                self._step[serial] = self._used(serial, *totals[fleet.ids[serial]]) - self._so_far[serial]

    def _used(self, serial: int, fuel_mg: float, co2_mg: float, electricity_wh: float) -> float:
        kind = self._bridge.fleet.emission_classes[serial]
        return electricity_wh if fuel_of(kind) is Fuel.NONE else sumo_fuel_ml(kind, fuel_mg, co2_mg)

    def _new_trips(self) -> Iterator[tuple[str, list[float]]]:
        """But for those from a saved state, whose totals hold steps that we have not seen."""
        for trip in self._trips.new_records():
            self.removed += [trip["id"]] if trip.get("vaporized") else []
            if seconds(trip["depart"]) >= self._bridge.clock.begin_s and trip.get("fuel_abs"):
                names = "fuel_abs", "CO2_abs", "electricity_abs"
                yield trip["id"], [float(trip.get(name) or 0) for name in names]

    def energy(self) -> StepEnergy:
        fleet, serials = self._bridge.fleet, np.union1d(self._live, self._arrived)
        cars, readings, by_sumo = fleet.vehicles[serials], self._meter.readings[serials], self._step[serials]
        arrived, is_car = np.isin(serials, self._arrived), readings["has_car_engine"]
        metered = cars["drove"] & ~arrived  # our models leave the last step out of a trip too
        return StepEnergy(
            ids=tuple(fleet.ids[serial] for serial in serials.tolist()),
            serial=serials,
            equipped=cars["equipped"],
            distance_m=cars["moved_m"] * ~arrived,
            arrb_fuel_ml=np.where(is_car, readings["step_arrb_ml"] * metered, np.nan),
            sumo_fuel_ml=np.where(is_car | cars["electric"], np.nan, by_sumo),
            electricity_wh=np.where(cars["electric"] & ~is_car, by_sumo, np.nan),
            dyno_fuel_ml=np.where(is_car, readings["step_dyno_ml"] * metered, np.nan),
            arrived=arrived,
        )
