"""Twins: copies of the scenario's vehicle types with another driver or another car.

SUMO cannot give a running vehicle another driving model, and derives some of a type's figures only when it
loads the type. So every twin is defined before the start, and a vehicle changes to its own as it departs.
"""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from cosim.scenario.drivers import ACCEL_MPS2, MEASURED, MEDIAN_DRIVER, give_sight, with_driver
from cosim.scenario.fleet_mix import CARS, ENERGY_PARAMETERS, FleetMix
from cosim.scenario.reader import Scenario
from cosim.scenario.xmlfile import element

DEFAULT_TYPE, TAXI_TYPE = "DEFAULT_VEHTYPE", "DEFAULT_TAXITYPE"
BUS_CLASSES = {"bus", "coach", "tram"}
_CAR_CLASSES = {"passenger", "private", "taxi", "hov", "vip", "evehicle"}
_CLASSES_BY_SHAPE = {"ignoring", "custom1", "custom2"}  # used for cars with special permissions


def is_passenger_car(vehicle_class: str, shape: str) -> bool:
    by_shape = shape.startswith(("passenger", "delivery", "taxi")) or shape in {"", "unknown"}
    return vehicle_class in _CAR_CLASSES or (vehicle_class in _CLASSES_BY_SHAPE and by_shape)


class Twin(NamedTuple):
    """A type of the scenario's, and what is changed in it."""

    type_id: str
    driving_model: str | None = None  # a planner's, which takes the place of a measured driver
    driver: int | None = None
    kind: str | None = None  # of the fleet

    @property
    def name(self) -> str:
        """Such as `car~IDM` or `car~driver3~electric`; with nothing changed, the type's own."""
        changes = self.driving_model, self.driver and f"driver{self.driver}", self.kind
        return "~".join([self.type_id, *map(str, filter(None, changes))])


class Twins:
    """All that a run can need."""

    def __init__(self, scenario: Scenario, driving_model: str | None, drivers: str, fleet: FleetMix) -> None:
        self._scenario, self._driving_model, self._measured = scenario, driving_model, drivers == MEASURED
        self._types = {DEFAULT_TYPE: {}, TAXI_TYPE: {"vClass": "taxi"}} | scenario.vehicle_types
        self._last_type, self._fixed_entry = "", scenario.types_with_fixed_entry()
        numbers = range(1, len(ACCEL_MPS2) + 1) if self._measured else [None]
        self._of_type = {
            type_id: {
                self.choose(type_id, *choice) for choice in product((False, True), numbers, fleet or [None])
            }
            - {Twin(type_id)}
            for type_id in self._types
        }
        self._by_name = {twin.name: twin for twins in self._of_type.values() for twin in twins}

    def _is_car(self, type_id: str) -> bool:
        found = self._types.get(type_id)
        return found is not None and is_passenger_car(
            found.get("vClass", "passenger"), found.get("guiShape", "")
        )

    def choose(self, type_id: str, equipped: bool, driver: int | None, kind: str | None) -> Twin:
        """Only a passenger car takes a measured driver, or a kind of the fleet."""
        if not self._is_car(type_id):
            driver = kind = None
        known = type_id in self._scenario.vehicle_types or type_id == DEFAULT_TYPE
        differs = self._driving_model != self._scenario.driving_model(type_id)
        if equipped and self._driving_model and (driver or (known and differs)):
            return Twin(type_id, self._driving_model, None, kind)
        return Twin(type_id, None, driver, kind)

    def names_of(self, type_id: str) -> list[str]:
        return sorted(twin.name for twin in self._of_type.get(type_id, ()))

    def original(self, name: str) -> str:
        """The scenario's type behind a twin's name. Any other name is its own."""
        return self._by_name[name].type_id if name in self._by_name else name

    def driver_of(self, name: str) -> int | None:
        """The measured driver in the type of this name."""
        return self._by_name[name].driver if name in self._by_name else None

    def _attributes(self, twin: Twin) -> dict[str, str]:
        attributes = {name: value for name, value in self._types[twin.type_id].items() if name != "refId"}
        if twin.driving_model:
            attributes |= {"carFollowModel": twin.driving_model, "sigma": "0"}
        if twin.driver:
            attributes = with_driver(attributes, twin.driver)
        if self._measured and self._is_car(twin.type_id):
            attributes["actionStepLength"] = f"{self._scenario.step_s:g}"
        return attributes | CARS.get(twin.kind or "", {}) | {"id": twin.name}

    def definitions(self) -> Iterator[str]:
        """Their XML."""
        for _, twin in sorted(self._by_name.items()):
            inside = "".join(
                element("param", {"key": key, "value": value}) + "/>"
                for key, value in self._scenario.type_parameters.get(twin.type_id, {}).items()
                if not (twin.kind and key in ENERGY_PARAMETERS)
            )
            yield f"{element('vType', self._attributes(twin))}>{inside}</vType>"

    def _for_entry(self, type_id: str) -> dict[str, str]:
        """SUMO inserts a car before we can change its type. With the scenario's driver in it, it would enter
        too fast and too close for a measured one. So the scenario's own car types get the median driver,
        but for those whose speed at entry is given: SUMO drops those if that driver brakes too gently."""
        driver = None if type_id in self._fixed_entry else MEDIAN_DRIVER
        return self._attributes(Twin(type_id, driver=driver)) | {"id": type_id}

    def default_type(self) -> str:
        """XML for SUMO's default type, if that must change and the scenario does not define it."""
        defined = DEFAULT_TYPE in self._scenario.vehicle_types or DEFAULT_TYPE in self._scenario.type_groups
        return (
            element("vType", self._for_entry(DEFAULT_TYPE)) + "/>" if self._measured and not defined else ""
        )

    def edit(self, tag: str, attributes: dict[str, str]) -> None:
        """For the stage: see `_for_entry` and `give_sight`."""
        if not self._measured:
            return
        if tag == "vType":
            type_id = self._last_type = attributes.get("id", "")
            inherits_driver = self._is_car(attributes.get("refId", "")) and type_id in self._types
            if self._is_car(type_id) or inherits_driver:
                whole = self._for_entry(type_id) if self._is_car(type_id) else self._attributes(Twin(type_id))
                attributes.clear()
                attributes.update(whole)
        elif tag.startswith("carFollowing-") and self._is_car(self._last_type):
            attributes.clear()  # the old way to name a model, whose figures would win over the type's
        elif tag == "connection":
            give_sight(attributes)
