"""Which vehicles are equipped, and how drivers and cars are changed. All of it is the same in both arms."""

import hashlib
import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from cosim.bridge.clock import Clock
from cosim.bridge.twins import DEFAULT_TYPE, TAXI_TYPE, Twin, Twins, is_passenger_car
from cosim.errors import InputError, suggest
from cosim.scenario.drivers import ACCEL_MPS2, MEASURED, SCENARIO, driver_for
from cosim.scenario.fleet_mix import CARS, FleetMix, kind_for
from cosim.scenario.reader import Scenario

DRIVING_MODELS = (
    "Krauss", "KraussOrig1", "KraussPS", "KraussX", "IDM", "IDMM", "EIDM", "ACC", "CACC", "Wiedemann", "W99",
    "BKerner", "PWagner2009", "SmartSK", "Daniel1",
)  # fmt: skip
_BUILT_IN_TYPES = (DEFAULT_TYPE, "DEFAULT_BIKETYPE", TAXI_TYPE)


def stable_draw(seed: int, vehicle_id: str, purpose: bytes = b"") -> tuple[float, float]:
    """Two independent numbers in [0, 1), and others for each purpose.

    They use none of SUMO's random streams and repeat in any process.
    """
    digest = hashlib.blake2b(f"{seed}:{vehicle_id}".encode(), digest_size=12, person=purpose).digest()
    return int.from_bytes(digest[:6]) / 2**48, int.from_bytes(digest[6:]) / 2**48


def _shared_type(vehicle: Any, vehicle_id: str) -> str:
    """The vehicle's type, or the one of which it has a private copy."""
    return vehicle.getTypeID(vehicle_id).removesuffix(f"@{vehicle_id}")


class Identity(NamedTuple):
    type_id: str
    vehicle_class: str
    emission_class: str
    is_car: bool
    equipped: bool
    trait: float
    driver: int | None  # which of the measured ones
    kind: str | None  # of the fleet


@dataclass(frozen=True, kw_only=True)
class Equipment:
    scenario: Scenario
    seed: int
    share: float
    types: frozenset[str] = frozenset()  # equip these types in place of the passenger cars
    calm: bool = False
    driving_model: str | None = None
    drivers: str = SCENARIO
    fleet: FleetMix = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.driving_model not in (None, *DRIVING_MODELS):
            raise InputError(
                f"SUMO has no driving model {self.driving_model!r} that can be swapped in. "
                + suggest(str(self.driving_model), DRIVING_MODELS)
            )

    @staticmethod
    def resolve_types(scenario: Scenario, names: tuple[str, ...]) -> frozenset[str]:
        """The vehicle types behind the names of types and type distributions."""
        known = [*scenario.vehicle_types, *scenario.type_groups, *_BUILT_IN_TYPES]
        for name in names:
            if name not in known:
                raise InputError(
                    f"{scenario.config.name} has no vehicle type {name!r}. {suggest(name, known)}"
                )
        return scenario.with_members(names)

    @cached_property
    def twins(self) -> Twins:
        return Twins(self.scenario, self.driving_model, self.drivers, self.fleet)

    @property
    def changes_vehicles(self) -> bool:
        return bool(self.share or self.calm or self.fleet or self.drivers == MEASURED)

    def type_of(self, vehicle: Any, vehicle_id: str) -> str:
        """The type as the scenario names it, though the vehicle may have a twin or a private copy of it."""
        return self.twins.original(_shared_type(vehicle, vehicle_id))

    def pedal_limit_mps2(self, vehicle: Any, vehicle_id: str) -> float:
        """The most that a measured driver accelerates, which is less than SUMO's `accel`. Otherwise inf."""
        driver = self.drivers == MEASURED and self.twins.driver_of(_shared_type(vehicle, vehicle_id))
        return ACCEL_MPS2[driver - 1] if driver else math.inf

    def stopping_mps2(self, vehicle: Any, vehicle_id: str) -> float:
        """The b for which an equipped car's driver wants v² / 2b of room to stop.

        SUMO's getSecureGap would tell this for any model, but it crashes for CACC.
        """
        model = self.driving_model or self.scenario.driving_model(self.type_of(vehicle, vehicle_id))
        is_idm = "IDM" in model or self.pedal_limit_mps2(vehicle, vehicle_id) < math.inf
        decel_mps2: float = vehicle.getDecel(vehicle_id)
        return math.sqrt(vehicle.getAccel(vehicle_id) * decel_mps2) if is_idm else decel_mps2

    def _twin(self, type_id: str, vehicle_id: str, equipped: bool) -> Twin:
        driver = kind = None
        if self.drivers == MEASURED:
            driver = driver_for(stable_draw(self.seed, vehicle_id, b"driver")[0])
        if self.fleet:
            kind = kind_for(self.fleet, stable_draw(self.seed, vehicle_id, b"fleet")[0])
        return self.twins.choose(type_id, equipped, driver, kind)

    def identify(self, vehicle: Any, vehicle_id: str) -> Identity:
        """Ask before any command. A smaller share equips a subset of the cars of a larger one."""
        type_id, vehicle_class = self.type_of(vehicle, vehicle_id), vehicle.getVehicleClass(vehicle_id)
        is_car = is_passenger_car(vehicle_class, vehicle.getShapeClass(vehicle_id))
        draw, trait = stable_draw(self.seed, vehicle_id)
        equipped = draw < self.share and (type_id in self.types if self.types else is_car)
        twin = self._twin(type_id, vehicle_id, equipped)
        emission_class = (
            CARS[twin.kind]["emissionClass"] if twin.kind else vehicle.getEmissionClass(vehicle_id)
        )
        return Identity(
            type_id, vehicle_class, emission_class, is_car, equipped, trait, twin.driver, twin.kind
        )

    def prepare_driver(self, vehicle: Any, vehicle_id: str, equipped: bool, step_s: float) -> None:
        """Adjust a vehicle that has just departed, or that SUMO has given another type."""
        present = _shared_type(vehicle, vehicle_id)
        wanted = self._twin(self.twins.original(present), vehicle_id, equipped).name
        if wanted != present:
            speed_factor = vehicle.getSpeedFactor(vehicle_id)
            vehicle.setType(vehicle_id, wanted)
            vehicle.setSpeedFactor(vehicle_id, speed_factor)
        if (equipped or self.calm) and vehicle.getImperfection(vehicle_id) > 0:
            vehicle.setImperfection(vehicle_id, 0.0)
        if equipped and vehicle.getActionStepLength(vehicle_id) > step_s + 1e-6:
            vehicle.setActionStepLength(vehicle_id, step_s)

    def admit_departed(self, api: Any, clock: Clock) -> None:
        """For runs without a `Fleet`: prepare the drivers that departed in the last step."""
        arrived = api.simulation.getArrivedIDList()
        for vehicle_id in clock.departed:
            if vehicle_id not in arrived:
                equipped = self.identify(api.vehicle, vehicle_id).equipped
                self.prepare_driver(api.vehicle, vehicle_id, equipped, clock.step_s)
