"""The energy of speed traces as three of today's cars, by FASTSim, the vehicle simulator of NREL.

FASTSim drives a cycle that starts from rest. So trips are joined into cycles by ramps, which are not scored.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from cosim.errors import InputError
from planners.kernels.arrays import Floats

RAMP_MPS2 = 1.0
PETROL_J_PER_ML = 32_050.0  # the 33.7 kWh per US gallon of the Environmental Protection Agency
_LONGEST_CYCLE_M = 50_000.0  # well within the battery car's range


class Powertrain(NamedTuple):
    resource: str  # the car's file among those that FASTSim bundles
    unit: str


POWERTRAINS = {
    "start-stop": Powertrain("2026_Chrysler_Pacifica_Select.yaml", "ml"),
    "hybrid": Powertrain("2016_TOYOTA_Prius_Two.yaml", "ml"),
    "battery": Powertrain("2022_Renault_Zoe_ZE50_R135.yaml", "Wh"),
}


class Trace(NamedTuple):
    """A speed that is linear between points about a second apart."""

    steps_s: Floats
    speed_mps: Floats  # one more than the steps

    @classmethod
    def sampled(cls, time_s: Floats, speed_mps: Floats) -> "Trace":
        """FASTSim's cars are calibrated on cycles at 1 Hz, so any other rate is brought to that."""
        points_s = np.linspace(time_s[0], time_s[-1], max(round(time_s[-1] - time_s[0]), 1) + 1)
        return cls(np.diff(points_s), np.interp(points_s, time_s, speed_mps))

    @classmethod
    def ramp(cls, from_mps: float, to_mps: float) -> "Trace":
        steps = max(math.ceil(abs(to_mps - from_mps) / RAMP_MPS2), 1)
        return cls(np.ones(steps), np.linspace(from_mps, to_mps, steps + 1))

    @classmethod
    def joined(cls, parts: Sequence["Trace"]) -> "Trace":
        """Each part starts at the speed at which the one before it ends."""
        speeds = [parts[0].speed_mps[:1], *(part.speed_mps[1:] for part in parts)]
        return cls(np.concatenate([part.steps_s for part in parts]), np.concatenate(speeds))

    @property
    def distance_m(self) -> float:
        return float(self.steps_s @ (self.speed_mps[1:] + self.speed_mps[:-1]) / 2)


class Score(NamedTuple):
    energy: float  # of all the traces, in the powertrain's unit
    missed_m: float  # by which the car fell behind them, for want of power


def balanced(first: Trace, second: Trace) -> tuple[Trace, Trace]:
    """Two drives of one trip, lengthened alike so that they begin at one speed and end at one speed.

    At each end the slower car changes from or to the faster one's speed, which that one holds for the same
    distance. Otherwise a car that leaves slowly would seem to have saved the energy of the speed it lacks.
    """

    def lead_outs(*end_mps: float) -> list[Trace]:
        top_mps = max(end_mps)
        ramp = Trace.ramp(min(end_mps), top_mps)
        held_s = ramp.distance_m / top_mps if top_mps else 1.0
        hold = Trace.sampled(np.array([0, held_s]), np.full(2, top_mps))
        return [hold if speed_mps == top_mps else ramp for speed_mps in end_mps]

    starts, ends = (lead_outs(first.speed_mps[end], second.speed_mps[end]) for end in (0, -1))
    one, other = (
        Trace.joined([Trace(start.steps_s[::-1], start.speed_mps[::-1]), trace, end])
        for start, trace, end in zip(starts, (first, second), ends, strict=True)
    )
    return one, other


def load_fastsim() -> Any:
    try:
        import fastsim
    except ImportError as error:
        raise InputError(
            f"Scoring powertrains needs FASTSim, which cannot be imported ({error}). "
            "In a clone of sumo-cosim, run: pip install '.[powertrains]'"
        ) from None
    return fastsim


def score(powertrain: str, traces: Sequence[Trace]) -> Score:
    """On a flat road, with a warm engine, and with no heating or cooling."""
    scores = [_score_cycle(powertrain, trips) for trips in _cycles(traces)]
    return Score(*map(float, np.sum(scores, axis=0)))


def _cycles(traces: Sequence[Trace]) -> Iterator[list[Trace]]:
    trips: list[Trace] = []
    length_m = 0.0
    for trace in traces:
        if trips and length_m + trace.distance_m > _LONGEST_CYCLE_M:
            yield trips
            trips, length_m = [], 0.0
        trips.append(trace)
        length_m += trace.distance_m
    yield trips


def _score_cycle(powertrain: str, trips: list[Trace]) -> Score:
    parts: list[Trace] = []
    for trip in trips:
        parts += [Trace.ramp(parts[-1].speed_mps[-1] if parts else 0.0, trip.speed_mps[0]), trip]
    cycle, edges = Trace.joined(parts), np.cumsum([len(part.steps_s) for part in parts])
    stretch = _braking_stretch(powertrain, cycle)
    car = _drive(powertrain, Trace(cycle.steps_s * stretch, cycle.speed_mps))
    (components,) = car["pt_type"].values()

    def in_trips(component: str, total: str) -> float:
        if component not in components:
            return 0.0
        so_far = np.cumsum([0, *np.diff(components[component]["history"][total]) / stretch])
        return float(np.sum(so_far[edges[1::2]] - so_far[edges[::2]]))

    lag_mps = cycle.speed_mps - car["history"]["speed_ach_meters_per_second"]
    missed_m = np.concatenate([[0], np.cumsum(lag_mps[1:] * cycle.steps_s)])
    missed_in_trips_m = float(np.sum(missed_m[edges[1::2]] - missed_m[edges[::2]]))
    fuel_j, charge_j = in_trips("fc", "energy_fuel_joules"), in_trips("res", "energy_out_chemical_joules")
    if POWERTRAINS[powertrain].unit == "Wh":
        return Score(charge_j / 3600, missed_in_trips_m)
    if charge_j:  # a hybrid must make good its change of charge with its engine
        fuel_j += charge_j / max(components["fc"]["eff_interp_from_pwr_out"]["data"]["values"]["data"])
    return Score(fuel_j / PETROL_J_PER_ML, missed_in_trips_m)


def _braking_stretch(powertrain: str, cycle: Trace) -> Floats:
    """FASTSim's battery car has no friction brakes, and fails at a stop that is too hard for its motor.

    Such a step is drawn out by this factor, until the motor can take it. Only its true length is then scored.
    """
    if powertrain != "battery":
        return np.ones(len(cycle.steps_s))
    car = load_fastsim().Vehicle.from_resource(POWERTRAINS[powertrain].resource).to_dict()
    braking_w = -0.5 * car["mass_kilograms"] * np.diff(cycle.speed_mps**2) / cycle.steps_s
    return np.maximum(braking_w / car["pt_type"]["BEV"]["em"]["pwr_out_max_watts"], 1.0)


def _drive(powertrain: str, cycle: Trace) -> dict[str, Any]:
    """The car after the cycle, with the history of each component."""
    fastsim = load_fastsim()
    car = fastsim.Vehicle.from_resource(POWERTRAINS[powertrain].resource)
    car.set_save_interval(1)
    if powertrain == "start-stop":
        car.use_start_stop_controller()
    points = {
        "time_seconds": [0.0, *np.cumsum(cycle.steps_s).tolist()],
        "speed_meters_per_second": cycle.speed_mps.tolist(),
    }
    rules = fastsim.SimParams.from_dict(fastsim.SimParams.default().to_dict() | {"trace_miss_opts": "Allow"})
    drive = fastsim.SimDrive(car, fastsim.Cycle.from_dict(points), rules)
    drive.run_once()
    return drive.to_dict()["veh"]
