"""Fuel and time as a run goes, held against the same vehicles in a baseline that ran before it."""

from typing import NamedTuple

import numpy as np

from cosim.bridge.coupling import Bridge
from planners.fuel import dyno_mlps
from planners.signals.lights import Lights


class Progress(NamedTuple):
    """Of one trip so far. The time includes the wait to enter, and the fuel is the dynamometer model's."""

    distance_m: float
    time_s: float
    fuel_ml: float


class Count(NamedTuple):
    trips: int
    fuel_ml: float
    time_s: float
    baseline_fuel_ml: float
    baseline_time_s: float


class Tally:
    """A run's watcher that keeps every step of every trip. It takes each vehicle for a petrol car."""

    def __init__(self) -> None:
        self.trips: dict[str, list[Progress]] = {}
        self.arrived: list[str] = []
        self._under_way: list[str] = []

    def __call__(self, bridge: Bridge, lights: Lights) -> None:
        fleet = bridge.fleet
        self.arrived += [name for name in self._under_way if name not in fleet.serial_of]
        self._under_way = list(fleet.live_ids)
        for name, car in zip(fleet.live_ids, fleet.vehicles[fleet.live], strict=True):
            steps = self.trips.setdefault(name, [])
            fuel_ml = steps[-1].fuel_ml if steps else 0.0
            if car["drove"]:
                mean_mps = car["speed_mps"] - 0.5 * car["accel_mps2"] * lights.step_s
                fuel_ml += dyno_mlps(mean_mps, car["accel_mps2"], car["grade"]) * lights.step_s
            time_s = lights.time_s - car["departed_s"] + car["entry_wait_s"]
            steps.append(Progress(float(car["odometer_m"]), float(time_s), fuel_ml))

    def so_far(self, name: str, baseline: "Tally") -> Count:
        """One trip, against the baseline's as it reached the same place."""
        now, before = self.trips[name][-1], np.array(baseline.trips[name])
        distances_m, times_s, fuels_ml = before[: np.searchsorted(before[:, 0], now.distance_m) + 1][-2:].T
        fuel_ml, time_s = (float(np.interp(now.distance_m, distances_m, y)) for y in (fuels_ml, times_s))
        return Count(1, now.fuel_ml, now.time_s, fuel_ml, time_s)

    def finished(self, baseline: "Tally") -> Count:
        """The sums over the trips that have ended, and over the same trips in the baseline."""
        known = set(baseline.arrived)
        ends = [(self.trips[name][-1], baseline.trips[name][-1]) for name in self.arrived if name in known]
        sums = np.reshape([(a.fuel_ml, a.time_s, b.fuel_ml, b.time_s) for a, b in ends], (-1, 4)).sum(axis=0)
        return Count(len(ends), *sums.tolist())
