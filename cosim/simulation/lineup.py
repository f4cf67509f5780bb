"""The planners of one run: that of the cars and, if they are given, that of the signals and TraCI code."""

from collections.abc import Mapping
from typing import NamedTuple

from cosim.errors import InputError, suggest
from cosim.scenario.drivers import suited_to
from cosim.scenario.plans import with_plan
from cosim.scenario.reader import Scenario, read_scenario
from cosim.scenario.signal_programs import SignalControl, plan_control
from cosim.simulation.plugins import CARS, SIGNALS, LoadedPlanner, load_planner, setting_names
from cosim.simulation.spec import OWN_SIGNALS, RunSpec
from cosim.simulation.traci_code import TraciCode


class Lineup(NamedTuple):
    scenario: Scenario  # with the signal planner's programs
    cars: LoadedPlanner
    signals: LoadedPlanner | None = None
    control: SignalControl | None = None
    traci: TraciCode | None = None


def load_lineup(spec: RunSpec) -> Lineup:
    scenario = suited_to(read_scenario(spec.scenario, spec.sumo_options), spec.drivers)
    scenario = scenario if spec.plan is None else with_plan(scenario, spec.plan)
    traci = None if spec.traci is None else TraciCode(spec.traci)
    scenario.dynamics.vehicles_change |= traci is not None
    if spec.signal_planner in (None, OWN_SIGNALS):
        return Lineup(scenario, load_planner(spec.planner, spec.settings), traci=traci)
    for_cars, for_signals = _settings_of_each(spec)
    signals = load_planner(spec.signal_planner, for_signals, SIGNALS)
    control = plan_control(scenario, signals.limits, signals.sumo_actuation)
    return Lineup(control.applied_to(scenario), load_planner(spec.planner, for_cars), signals, control, traci)


def _settings_of_each(spec: RunSpec) -> tuple[Mapping[str, object], Mapping[str, object]]:
    if spec.signal_settings is not None:
        return spec.settings, spec.signal_settings
    of_cars, of_signals = setting_names(spec.planner, CARS), setting_names(spec.signal_planner, SIGNALS)
    for key in spec.settings:
        if key not in of_cars + of_signals:
            raise InputError(
                f"Neither the planner nor the signal planner has a setting {key!r}. "
                f"{suggest(key, of_cars + of_signals) or 'See cosim list.'}"
            )
    return (
        {key: value for key, value in spec.settings.items() if key in of_cars},
        {key: value for key, value in spec.settings.items() if key in of_signals},
    )
