"""What each vehicle used in one step."""

from typing import NamedTuple

import numpy as np

from cosim.bridge.coupling import Bridge
from cosim.metrics.meter import Meter
from cosim.scenario.fuels import Fuel, fuel_of, sumo_fuel_ml
from planners.kernels.arrays import Bools, Floats, Ints


class StepEnergy(NamedTuple):
    """One entry for each vehicle in the network, equipped or not. Each gets one of the three figures."""

    ids: tuple[str, ...]
    serial: Ints  # as in `Traffic`
    equipped: Bools
    distance_m: Floats
    arrb_fuel_ml: Floats  # of a passenger car with an engine; otherwise NaN
    sumo_fuel_ml: Floats  # of any other vehicle with an engine; otherwise NaN
    electricity_wh: Floats  # of a vehicle with no engine, by SUMO, and negative if it recovers; otherwise NaN


def step_energy(bridge: Bridge, meter: Meter) -> StepEnergy:
    fleet, live = bridge.fleet, bridge.fleet.live
    by_arrb, drove = meter.readings["has_car_engine"][live], fleet.vehicles["drove"][live]
    fuel_ml, electricity_wh = np.full((2, len(live)), np.nan)
    for row in np.flatnonzero(~by_arrb).tolist():
        name, emission_class = fleet.live_ids[row], fleet.emission_classes[live[row]]
        fuel_mgps, co2_mgps, electricity_whps = bridge.emission_rates(name) if drove[row] else (0.0, 0.0, 0.0)
        if fuel_of(emission_class) is Fuel.NONE:
            electricity_wh[row] = electricity_whps * fleet.step_s
        else:
            fuel_ml[row] = sumo_fuel_ml(emission_class, fuel_mgps, co2_mgps) * fleet.step_s
    return StepEnergy(
        ids=tuple(fleet.live_ids),
        serial=live.copy(),
        equipped=fleet.vehicles["equipped"][live],
        distance_m=fleet.vehicles["moved_m"][live],
        arrb_fuel_ml=np.where(by_arrb, meter.readings["step_arrb_ml"][live] * drove, np.nan),
        sumo_fuel_ml=fuel_ml,
        electricity_wh=electricity_wh,
    )
