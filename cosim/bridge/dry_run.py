"""Unscored runs of a scenario with no planner, to find what must be known before the scored one."""

from collections.abc import Callable, Iterator
from pathlib import Path

from cosim.bridge.clock import Clock
from cosim.bridge.coupling import Bridge
from cosim.bridge.equipment import Equipment
from cosim.bridge.launch import launching_equipped
from cosim.bridge.lights import LightReader
from planners.signals.lights import Lights


def watch_lights(
    equipment: Equipment, until_empty: bool, log: Path | None, observe: Callable[[Lights], None]
) -> None:
    with launching_equipped(equipment, log) as (launch, _), launch.session() as session:
        clock = Clock(session.api, equipment.scenario, until_empty)
        lights = LightReader(session, clock.step_s)
        while clock.step():
            if equipment.changes_vehicles:
                equipment.admit_departed(session.api, clock)
            observe(lights.read(clock.time_s))


def equipped_ids(equipment: Equipment, until_empty: bool, log: Path | None = None) -> list[str]:
    """The vehicles that a run would equip. SUMO must be told who gets a device before it starts."""
    found: dict[str, bool] = {}
    with launching_equipped(equipment, log) as (launch, _), launch.session() as session:
        api = session.api
        clock = Clock(api, equipment.scenario, until_empty)
        while clock.step():
            equipment.admit_departed(api, clock)
            # One that never gets in here may get in under advice.
            new = {*clock.departed, *api.simulation.getPendingVehicles()}
            for vehicle_id in new.difference(found, api.simulation.getArrivedIDList()):
                found[vehicle_id] = equipment.identify(api.vehicle, vehicle_id).equipped
    return sorted(vehicle_id for vehicle_id, equipped in found.items() if equipped)


def unmeasured_steps(bridge: Bridge, until_s: float) -> Iterator[Lights]:
    """Before the bridge's first step, which then takes in the vehicles as those of a saved state."""
    api, clock, equipment = bridge.session.api, bridge.clock, bridge.equipment
    for vehicle_id in api.vehicle.getIDList():
        equipped = equipment.identify(api.vehicle, vehicle_id).equipped
        equipment.prepare_driver(api.vehicle, vehicle_id, equipped, clock.step_s)
    while clock.time_s + clock.step_s <= until_s and clock.step():
        equipment.admit_departed(api, clock)
        yield bridge.lights.read(clock.time_s)
