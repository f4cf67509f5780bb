"""The planners of one run: that of the cars and, if they are given, that of the signals and TraCI code."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from cosim.errors import InputError, suggest
from cosim.scenario.drivers import suited_to
from cosim.scenario.reader import Scenario, read_scenario
from cosim.scenario.signal_programs import SignalControl, plan_control
from cosim.scenario.xmlfile import is_xml
from cosim.simulation.plugins import CARS, SIGNALS, LoadedPlanner, load_planner, setting_names
from cosim.simulation.spec import OWN_SIGNALS, RunSpec
from cosim.simulation.traci_code import TraciCode


class Lineup(NamedTuple):
    scenario: Scenario  # with the signal planner's programs
    cars: LoadedPlanner
    signals: LoadedPlanner | None = None
    control: SignalControl | None = None
    traci: TraciCode | None = None


def programs_for(scenario: Scenario, plan: Path, scratch: Path) -> tuple[Path, list[tuple[str, Any]]]:
    """The plan as SUMO's signal programs, and its oddities. A timing sheet or a UTDF file is converted."""
    if not plan.is_file() or is_xml(plan):
        return plan, []
    from cosim.building.plan_files import programs_of

    text, oddities = programs_of(plan, scenario)
    (programs := scratch / f"{plan.name}.add.xml").write_text(text, encoding="utf-8")
    return programs, [("odd_sheet", {"text": oddity}) for oddity in oddities]


def load_lineup(spec: RunSpec, scratch: Path | None = None) -> Lineup:
    """`scratch` must last as long as the run. Without it, a plan can only be SUMO's own file."""
    scenario = suited_to(read_scenario(spec.scenario, spec.sumo_options), spec.drivers)
    if spec.plan is not None:
        from cosim.scenario.plans import with_plan

        plan = Path(spec.plan).expanduser()
        plan, oddities = programs_for(scenario, plan, scratch) if scratch else (plan, [])
        scenario = with_plan(scenario, plan)
        scenario.oddities += oddities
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
