"""What we measure in each step, per vehicle and per junction. SUMO's emissions come with its trips."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from cosim.bridge.coupling import Bridge
from cosim.files import Columns
from cosim.metrics.battery import battery_w
from cosim.metrics.columns import objects, rounded
from cosim.metrics.moves import MOVES_FIELDS, add_step
from cosim.scenario.fuels import Fuel, fuel_of, has_car_engine
from planners.contract.senses import STANDING_MPS
from planners.fuel import DYNO_CAR, PetrolCar, arrb_mlps, cpfm_mlps, petrol_car_mlps
from planners.kernels.arrays import Ints, with_room
from planners.kernels.jit import inner_leaf, leaf
from planners.signals.lights import Colour

HARD_BRAKING_MPS2 = 3.0
CRAWLING_MPS, LONG_CRAWL_S = 5.0, 15.0  # a crawl is rolling below this speed for longer than this
# A junction's zone: from its stop line to this far downstream, and otherwise up to that far upstream.
ZONE_DOWNSTREAM_M, ZONE_UPSTREAM_M = 150.0, 300.0
_RED = int(Colour.RED)

READING = np.dtype(
    [
        ("has_car_engine", "?"),  # now
        ("had_car_engine", "?"),
        ("dyno_fuel_ml", "f8"),
        ("arrb_fuel_ml", "f8"),
        ("step_dyno_ml", "f8"),  # these two in the last step that it drove
        ("step_arrb_ml", "f8"),
        ("cpfm_fuel_ml", "f8"),
        *MOVES_FIELDS,
        ("free_time_s", "f8"),  # the distance driven, at the driver's own desired speed
        ("planned_stop_s", "f8"),
        ("hard_braking_s", "f8"),
        ("crawl_s", "f8"),
        ("slow_steps", "i8"),  # in a row, at the speed of a crawl
        ("waiting_s", "f8"),
        ("wait_s", "f8"),  # of those, in its present stop
        ("longest_wait_s", "f8"),
        ("stops", "i8"),
        ("distinct_stops", "i8"),
        ("queued", "?"),  # since its last stop it has only crept, and passed no stop line
        ("standing", "?"),
        ("red_lights_run", "i8"),
        ("started", "?"),
        ("entry_speed_mps", "f8"),
        ("exit_speed_mps", "f8"),
        ("last_controller", "i8"),
        ("zone_ends_m", "f8"),  # odometer reading
    ],
    align=True,
)
JUNCTION = np.dtype(
    [
        ("passages", "i8"),
        ("arrb_fuel_ml", "f8"),
        ("time_s", "f8"),
        ("stops", "i8"),
        ("battery_wh", "f8"),
        ("dyno_fuel_ml", "f8"),
        ("distinct_stops", "i8"),
    ]
)


@inner_leaf
def _count_crawl(reading: np.void, speed_mps: float, step_s: float) -> None:
    """A spell counts from its beginning, once it has lasted long enough."""
    reading["slow_steps"] = reading["slow_steps"] + 1 if STANDING_MPS < speed_mps < CRAWLING_MPS else 0
    spell_s, long_s = reading["slow_steps"] * step_s, LONG_CRAWL_S + 1e-6
    if spell_s > long_s:
        reading["crawl_s"] += step_s if spell_s - step_s > long_s else spell_s


@leaf
def _measure(
    readings: NDArray,
    junctions: NDArray,
    vehicles: NDArray,
    live: Ints,
    colour: Ints,
    controller: Ints,
    step_s: float,
    petrol_car: PetrolCar,
) -> None:
    for serial in live:
        car, reading = vehicles[serial], readings[serial]
        speed, accel = car["speed_mps"], car["accel_mps2"]
        if not reading["started"]:
            reading["started"], reading["entry_speed_mps"], reading["exit_speed_mps"] = True, speed, speed
        _count_crawl(reading, speed if car["drove"] else 0.0, step_s)
        reading["planned_stop_s"] += step_s * car["at_stop"]
        if not car["drove"]:
            continue
        mean_speed = speed - 0.5 * accel * step_s
        burning_s = step_s if reading["has_car_engine"] and not car["engine_off"] else 0.0
        arrb_ml = arrb_mlps(mean_speed, accel, car["grade"]) * burning_s
        dyno_ml = petrol_car_mlps(petrol_car, mean_speed, accel, car["grade"]) * burning_s
        stopped = speed <= STANDING_MPS and not reading["standing"] and not car["at_stop"]
        reading["queued"] &= speed < CRAWLING_MPS and car["crossed_link"] < 0
        joined_queue = stopped and not reading["queued"]
        reading["queued"] |= stopped
        reading["dyno_fuel_ml"] += dyno_ml
        reading["arrb_fuel_ml"] += arrb_ml
        reading["step_dyno_ml"], reading["step_arrb_ml"] = dyno_ml, arrb_ml
        reading["cpfm_fuel_ml"] += cpfm_mlps(mean_speed, accel, car["grade"]) * burning_s
        if burning_s:
            add_step(reading, speed, accel, car["grade"], step_s)
        if not car["at_stop"]:
            reading["free_time_s"] += car["moved_m"] / max(car["limit_mps"], STANDING_MPS)
        reading["hard_braking_s"] += step_s * (accel < -HARD_BRAKING_MPS2)
        waits = speed <= STANDING_MPS and not car["at_stop"]
        reading["waiting_s"] += step_s * waits
        reading["wait_s"] = (reading["wait_s"] + step_s) * waits
        reading["longest_wait_s"] = max(reading["longest_wait_s"], reading["wait_s"])
        reading["stops"] += stopped
        reading["distinct_stops"] += joined_queue
        reading["standing"], reading["exit_speed_mps"] = speed <= STANDING_MPS, speed

        if car["crossed_link"] >= 0:
            reading["red_lights_run"] += colour[car["crossed_link"]] == _RED
            crossed = controller[car["crossed_link"]]
            # A joined signal has several stop lines in a row.
            again = crossed == reading["last_controller"] and car["odometer_m"] < reading["zone_ends_m"]
            junctions[crossed]["passages"] += car["is_car"] and car["counted"] and not again
            reading["last_controller"], reading["zone_ends_m"] = (
                crossed,
                car["odometer_m"] + ZONE_DOWNSTREAM_M,
            )
        zone = -1
        if car["odometer_m"] < reading["zone_ends_m"]:
            zone = reading["last_controller"]
        elif car["signal_m"] < ZONE_UPSTREAM_M:
            zone = controller[car["link"]]
        if zone >= 0 and car["is_car"] and car["counted"]:
            junction = junctions[zone]
            junction["dyno_fuel_ml"] += dyno_ml
            junction["arrb_fuel_ml"] += arrb_ml
            junction["time_s"] += 0.0 if car["at_stop"] else step_s
            junction["stops"] += stopped
            junction["distinct_stops"] += joined_queue
            if not reading["has_car_engine"] and not car["engine_off"]:
                junction["battery_wh"] += battery_w(mean_speed, accel, car["grade"]) * step_s / 3600


class Meter:
    """`readings` has a row per serial, and `junctions` one per signal controller, for passenger cars."""

    def __init__(self, bridge: Bridge, own_car: Mapping[str, float]) -> None:
        self._car = DYNO_CAR._replace(**own_car)
        self._fleet, self._controller_of_link = bridge.fleet, bridge.lights.controller_of_link
        self._signals = bridge.lights.controllers
        self.readings = np.zeros(0, dtype=READING)
        self.fuel_classes: dict[int, str] = {}  # by serial, the last emission class that burns anything
        self.junctions = np.zeros(len(bridge.lights.controllers), dtype=JUNCTION)

    def measure(self, colour: Ints) -> None:
        fleet = self._fleet
        self.readings = with_room(self.readings, len(fleet.vehicles))
        for serial in fleet.retyped:
            reading, emission_class = self.readings[serial], fleet.emission_classes[serial]
            if fuel_of(emission_class) is not Fuel.NONE or serial not in self.fuel_classes:
                self.fuel_classes[serial] = emission_class
            reading["has_car_engine"] = has_car_engine(fleet.identities[serial].is_car, emission_class)
            reading["had_car_engine"] |= reading["has_car_engine"]
        _measure(
            self.readings,
            self.junctions,
            fleet.vehicles,
            fleet.live,
            colour,
            self._controller_of_link,
            fleet.step_s,
            self._car,
        )

    def junction_table(self) -> Columns:
        figures = {name: self.junctions[name] for name in JUNCTION.names or ()}
        return rounded({"signal": objects(self._signals), **figures}, 4)
