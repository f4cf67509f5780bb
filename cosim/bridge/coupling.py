"""The bridge to one running SUMO: what the layers above read, and command through."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial

from cosim.bridge.act import Actuator
from cosim.bridge.clock import Clock
from cosim.bridge.equipment import Equipment, Identity
from cosim.bridge.fleet import Fleet
from cosim.bridge.lights import LightReader
from cosim.bridge.network import Network
from cosim.bridge.session import Session
from cosim.bridge.user_traci import UserTraci
from planners.signals.lights import Forecast, Lights

# SUMO does not say whose each event was, so all after the warm-up count, and none of a counted trip is lost.
_SAFETY_COUNTS = {
    "collisions": "stats.safety.collisions",
    "emergency_stops": "stats.safety.emergencyStops",
    "emergency_braking": "stats.safety.emergencyBraking",
    "teleports": "stats.teleports.total",
}
_WALKS = "device.tripinfo.pedestrianStatistics."


@dataclass
class Ending:
    """What only a running SUMO can tell."""

    safety: dict[str, int] = field(default_factory=lambda: dict.fromkeys(_SAFETY_COUNTS, 0))
    waiting: dict[str, tuple[Identity, float]] = field(default_factory=dict)  # never got in; with the wait, s
    pedestrian_delay_s: float | None = None  # time lost on a finished walk, in the mean


class Bridge:
    def __init__(
        self,
        session: Session,
        equipment: Equipment,
        until_empty: bool,
        traci_code: Callable[[UserTraci], None] | None = None,
        warm_up_s: float = 0.0,
    ) -> None:
        api, scenario = session.api, equipment.scenario
        self.session, self.equipment = session, equipment
        self.sumo_version: str = api.getVersion()[1].split()[-1].lstrip("v")
        self.clock = Clock(api, scenario, until_empty, warm_up_s)
        self.lights = LightReader(session, self.clock.step_s)
        network = Network(api, scenario, self.lights.links_by_lanes())
        self.fleet = Fleet(session, network, equipment, self.clock)
        self.has_sublanes = float(scenario.options.get("lateral-resolution", -1)) > 0
        self.actuator = Actuator(self.fleet, self.has_sublanes)
        self.ending = Ending()
        self._in_warm_up = dict.fromkeys((*_SAFETY_COUNTS, "walks", "lost_s"), 0.0)
        self.forecast: Forecast | None = None  # what the cars were last told, for those who watch
        self._traci_code = traci_code and partial(traci_code, UserTraci(self.fleet, self.lights))

    def step(self) -> Lights | None:
        """Let SUMO move, and take in what it did. None once the run is over."""
        warming_up = not self.clock.counts(self.clock.time_s)
        if not self.clock.step():
            self.take_stock()
            return None
        if warming_up:
            self._in_warm_up = self._totals()
        if self._traci_code:  # before anything is read, so that all that it does is seen
            self._traci_code()
        self.fleet.update()
        lights = self.lights.read(self.clock.time_s)
        self.actuator.audit(lights.colour)
        return lights

    def emission_rates(self, vehicle_id: str) -> tuple[float, float, float]:
        """SUMO's fuel and CO2 in mg/s, and its electricity in Wh/s, in the last step."""
        api = self.session.vehicle
        getters = api.getFuelConsumption, api.getCO2Emission, api.getElectricityConsumption
        fuel_mgps, co2_mgps, electricity_whps = (get(vehicle_id) for get in getters)
        return fuel_mgps, co2_mgps, electricity_whps

    def taken_away(self, removed: Iterable[str]) -> dict[str, str]:
        """By id, why each of these and each teleported vehicle left the road in the last step."""
        sumo = self.session.api.simulation
        causes = dict.fromkeys(sumo.getStartingTeleportIDList(), "teleported")
        causes |= dict.fromkeys(removed, "removed")
        colliding = sumo.getCollidingVehiclesIDList() if causes else ()
        return causes | {name: "collision" for name in colliding if name in causes}

    def _totals(self) -> dict[str, float]:
        ask = partial(self.session.api.simulation.getParameter, "")
        walks, mean_s = (float(ask(_WALKS + key)) for key in ("number", "timeLoss"))
        events = {name: float(ask(key)) for name, key in _SAFETY_COUNTS.items()}
        return events | {"walks": walks, "lost_s": walks * mean_s}

    def take_stock(self) -> None:
        """Bring `ending` up to date."""
        simulation, vehicle = self.session.api.simulation, self.session.api.vehicle
        since = {name: total - self._in_warm_up[name] for name, total in self._totals().items()}
        self.ending = Ending(
            pedestrian_delay_s=since["lost_s"] / since["walks"] if since["walks"] else None,
            safety={name: int(since[name]) for name in _SAFETY_COUNTS},
            waiting={
                vehicle_id: (
                    self.equipment.identify(vehicle, vehicle_id),
                    vehicle.getDepartDelay(vehicle_id),
                )
                for vehicle_id in simulation.getPendingVehicles()
                if self.clock.admits(vehicle_id)
            },
        )
