"""Which of a scenario's controllers a signal planner gets, and the programs that SUMO runs in their place."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from cosim.errors import InputError, suggest
from cosim.scenario import options as opt
from cosim.scenario.controllers import Controllers
from cosim.scenario.reader import Scenario
from cosim.scenario.tllogic import write_plans
from cosim.timing.coordinated import ring_plan
from cosim.timing.cycle import Cycle, cycle_of
from cosim.timing.limits import SignalLimits
from cosim.timing.plan import Kind, Phase, TimingPlan
from cosim.timing.tables import greens_of
from planners.signals.rings import RingPlan

DRIVEN_PROGRAM, ACTUATED_PROGRAM = "cosim-driven", "cosim-actuated"

_TARGETS, _WINDOWS = {"earlyTarget", "finalTarget"}, {"earliestEnd", "latestEnd"}


class DrivenProgram(NamedTuple):
    replaces: str  # the id of the scenario's program
    cycle: Cycle

    def place_of(self, number: int, state: str) -> int | None:
        """Where in the cycle the scenario's program is. Rings are known by what they show."""
        intervals = self.cycle.intervals
        if intervals[0].number >= 0:
            return next((i for i, interval in enumerate(intervals) if interval.number == number), None)
        return next((i for i, interval in enumerate(intervals) if state.startswith(interval.state)), None)


@dataclass(frozen=True)
class SignalControl:
    """Which controllers a signal planner gets, and why it does not get the others."""

    driven: dict[str, DrivenProgram]
    left_alone: dict[str, str]
    overruled: dict[str, list[str]]  # by limit that the user set: the signals whose own plan wins over it
    additional: str  # the programs that SUMO must load after the scenario's own
    leaves_adaptive_signals: bool  # some controller that SUMO runs by itself reacts to traffic
    roundabouts: list[list[str]]  # the edges of each

    def applied_to(self, scenario: Scenario) -> Scenario:
        return replace(
            scenario, added_signal_programs=self.additional, has_adaptive_signals=self.leaves_adaptive_signals
        )


def obstacle(plan: TimingPlan) -> str | None:
    """Why we cannot take over from this plan."""
    if plan.kind == "off" or not plan.phases:
        return "switched off"
    if plan.kind not in {*Kind}:
        return f"of the type {plan.kind}"
    conditions = _TARGETS if plan.common_cycle_s else _TARGETS | _WINDOWS  # these only keep the cycle
    if plan.rules or any(conditions & phase.conditions.keys() for phase in plan.phases):
        return "switched by conditions of its own"
    return None if plan.rings or plan.order() else "not run in one fixed order of phases"


def _is_actuated(plan: TimingPlan) -> bool:
    return plan.kind in {Kind.ACTUATED, Kind.DUAL_RING} and any(p.min_s is not None for p in plan.phases)


def _in_its_place(plan: TimingPlan, cycle: Cycle, actuation: Mapping[str, object] | None) -> TimingPlan:
    return TimingPlan(
        signal=plan.signal,
        name=DRIVEN_PROGRAM if actuation is None else ACTUATED_PROGRAM,
        kind=Kind.FIXED_TIME if actuation is None else Kind.ACTUATED,
        offset_s=plan.offset_s,
        phases=tuple(
            Phase(state=i.state, planned_s=i.own_s, min_s=i.min_s, max_s=i.max_s) for i in cycle.intervals
        ),
        parameters={key: str(value) for key, value in (actuation or {}).items()},
    )


def _overruled(cycle: Cycle, limits: SignalLimits, step_s: float) -> Iterator[str]:
    greens, usual = [cycle.intervals[i] for i in greens_of(cycle, step_s)], SignalLimits()
    if limits.raises_min_green and any(green.min_s < limits.min_green_s for green in greens):
        yield "min_green_s"
    if limits.min_green_s < usual.min_green_s and all(green.min_s > limits.min_green_s for green in greens):
        yield "min_green_s"
    if limits.max_green_s < usual.max_green_s and any(green.max_s > limits.max_green_s for green in greens):
        yield "max_green_s"
    if limits.max_green_s > usual.max_green_s and all(green.max_s < limits.max_green_s for green in greens):
        yield "max_green_s"
    if cycle.max_wait_s < sum(interval.min_s for interval in cycle.intervals):
        yield "max_wait_s"
    if limits.keep_cycle and not cycle.coordination:
        yield "keep_cycle"


def plan_control(
    scenario: Scenario, limits: SignalLimits, actuation: Mapping[str, object] | None = None
) -> SignalControl:
    """With `actuation`, the parameters of SUMO's actuated logic, the new programs are of that type."""
    found, railway = Controllers(scenario), scenario.railway_signals
    names, chosen = list(dict.fromkeys([*found.plans, *sorted(railway)])), limits.chosen
    for name in chosen or ():
        if name not in names:
            raise InputError(f"{scenario.config.name} has no signal {name!r}. {suggest(name, names)}".strip())
    driven, left_alone = {}, {}
    overruled: dict[str, list[str]] = {}
    for name in names if chosen is None else chosen:
        if name in railway:
            left_alone[name] = "part of a railway"
        elif name in found.timetabled:
            left_alone[name] = "switched between programs by a timetable (WAUT)"
        elif opt.is_on(scenario.options, "tls.all-off"):
            left_alone[name] = "switched off"
        elif why := obstacle(plan := found.plans[name]):
            left_alone[name] = why
        elif actuation is not None and _is_actuated(plan):
            left_alone[name] = "already actuated"
        else:
            if plan.offset_s is None:
                plan = replace(plan, offset_s=opt.seconds(scenario.options.get("begin", "0")))
            cycle = cycle_of(plan, found.layout(name), limits, scenario.step_s)
            if len(cycle.intervals) > 1 and greens_of(cycle, scenario.step_s):
                driven[name] = DrivenProgram(plan.name, cycle)
                for setting in _overruled(cycle, limits, scenario.step_s):
                    overruled.setdefault(setting, []).append(name)
            else:
                left_alone[name] = "without a green that may vary"
    others = {plan.kind for name, plan in found.plans.items() if name not in driven} - {Kind.FIXED_TIME}
    return SignalControl(
        driven=driven,
        left_alone=left_alone,
        overruled=overruled,
        roundabouts=found.roundabouts,
        additional=write_plans(_in_its_place(found.plans[n], p.cycle, actuation) for n, p in driven.items()),
        leaves_adaptive_signals=bool(driven and actuation is not None)
        or (scenario.has_adaptive_signals and bool(railway or found.timetabled or others)),
    )


def coordinated_rings(scenario: Scenario) -> dict[tuple[str, str], RingPlan]:
    """By signal and program, the plans that the forecast can follow."""
    programs = Controllers(scenario).programs if scenario.has_dual_rings else {}
    return {key: rings for key, plan in programs.items() if (rings := ring_plan(plan))}
