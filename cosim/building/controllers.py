"""A timing sheet as one of SUMO's controllers.

A pretimed signal becomes a fixed-time program, and an actuated one SUMO's dual-ring controller. That has two
barriers with two phases a ring between them, no overlaps, and no pedestrian clearance.
Any other becomes an actuated list of stages.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import product

from cosim.building import detectors
from cosim.building.corridor import Control, Note, PhaseTiming, Timing, Way
from cosim.building.dual_ring import dual_ring_plan, ring_sides
from cosim.building.intervals import listed_plan
from cosim.building.lights import Lights, together
from cosim.building.network import Network
from cosim.building.schedule import Schedule, schedule_of
from cosim.timing.plan import Recall, TimingPlan

STEP_S = 0.5  # of the scenarios that we build
_YIELDS_APART_S = 1.5  # up to this, both greens can end within a second of their time


@dataclass(frozen=True)
class Controller:
    plan: TimingPlan
    states: dict[int, str]  # by the sheet's number of a phase
    stages: list[str]  # every state that phases can show together
    walked: set[int]  # the crossings, as links, that turn green in every cycle


def plans_for(
    timings: Iterable[Timing],
    ways: Sequence[Way],
    network: Network,
    notes: list[Note],
    step_s: float = STEP_S,
) -> dict[str, Controller]:
    """By signal. Each timing's `signal` is the id of a traffic light of the network."""
    by_signal: dict[str, list[Way]] = {}
    for way in ways:
        if link := network.turns.get((way.from_edge, way.to_edge)):
            by_signal.setdefault(link.signal, []).append(way)
    return {
        timing.signal: _controller(timing, by_signal.get(timing.signal, []), network, notes, step_s)
        for timing in timings
        if network.links.get(timing.signal)
    }


def _controller(
    timing: Timing, ways: list[Way], network: Network, notes: list[Note], step_s: float
) -> Controller:
    lights = Lights(timing, ways, network, notes)
    schedule = schedule_of(timing, notes)
    if timing.control is not Control.PRETIMED:
        phases = [_as_it_is_called(phase, timing, schedule, lights, notes) for phase in timing.phases]
        timing = replace(timing, phases=phases)
        schedule = _without_idle_sides(timing, schedule_of(timing, []), lights, notes)
    is_pretimed = timing.control is Control.PRETIMED
    obstacle = None if is_pretimed else _beyond_dual_ring(timing, schedule, lights, ways)
    if is_pretimed or obstacle:
        plan = listed_plan(timing, schedule, lights, step_s)
        if obstacle:
            plan = replace(
                plan, parameters={**plan.parameters, **detectors.of_stages(timing, lights, network)}
            )
            text = (
                f"SUMO's dual-ring controller cannot {obstacle}. Detectors shorten its phases, but skip none."
            )
            notes.append(Note(text, timing.place, timing.signal, is_assumption=True))
    else:
        plan = dual_ring_plan(timing, schedule, lights.states, step_s, notes)
        plan = replace(plan, parameters={**plan.parameters, **detectors.of_rings(ways, network)})
    every_cycle = {
        slot.phase.number for slot in schedule.slots if is_pretimed or slot.phase.recall is not Recall.NONE
    }
    stages = [
        together(lights.states[slot.phase.number] for slot in slots)
        for side in schedule.sides
        for slots in product(*side)
    ]
    walked = {link for link, number in lights.crossings.items() if number in every_cycle}
    return Controller(plan, lights.states, stages, walked)


def _beyond_dual_ring(timing: Timing, schedule: Schedule, lights: Lights, ways: list[Way]) -> str | None:
    if not ring_sides(schedule) or _overlaps(schedule, lights):
        return "run its overlaps or its order of phases"
    yields_s = [[ring[-1].yield_s for ring in side] for side in schedule.sides]
    if timing.control is Control.COORDINATED and any(
        max(own) - min(own) > _YIELDS_APART_S for own in yields_s
    ):
        return "end its rings' greens at different times before a barrier"
    # It lets people step out until the yellow. Traffic then waits for them inside the junction, and locks it.
    if any(_comes_in_most_cycles(way.movement.pedestrians_ph, schedule) for way in ways):
        return "clear its busy crossings"
    return None


def _comes_in_most_cycles(arrivals_ph: float, schedule: Schedule) -> bool:
    return math.exp(-arrivals_ph * schedule.cycle_s / 3600) <= 0.5


def _as_it_is_called(
    phase: PhaseTiming, timing: Timing, schedule: Schedule, lights: Lights, notes: list[Note]
) -> PhaseTiming:
    """SUMO's controllers have no push buttons, so a phase gets the walk in every cycle or in none."""

    def assume(text: str) -> None:
        notes.append(Note(text, phase.place, timing.signal, is_assumption=True))

    if timing.control is Control.COORDINATED and phase.number in schedule.main:
        return replace(phase, recall=Recall.MAX)
    recall = Recall.MIN if phase.recall is Recall.NONE else phase.recall
    walk_s = (phase.walk_s or 0.0) + (phase.ped_clear_s or 0.0)
    if walk_s and (phase.ped_recall or _comes_in_most_cycles(phase.ped_calls_ph, schedule)):
        if not phase.ped_recall:
            assume(f"People call phase {phase.number} in most cycles. It gets their time in every cycle.")
        longest_s = max(phase.max_green_s, walk_s if timing.control is Control.ACTUATED else 0.0)
        least_s = min(max(phase.min_green_s, walk_s), longest_s)
        return replace(phase, recall=recall, min_green_s=least_s, max_green_s=longest_s)
    if walk_s and phase.ped_calls_ph and phase.recall is not Recall.MAX:
        assume(f"People call phase {phase.number} in under half of the cycles. Those calls are left out.")
    if phase.recall is Recall.NONE and lights.is_unheard(phase):
        assume(f"Turns that give way cannot call phase {phase.number} in SUMO, so it comes in every cycle.")
        return replace(phase, recall=recall)
    return phase


def _without_idle_sides(timing: Timing, schedule: Schedule, lights: Lights, notes: list[Note]) -> Schedule:
    """Phases for trains or people that nothing calls. The main phases come back early in their place."""
    idle = [
        side
        for side in schedule.sides[1:]
        if not any(lights.serves(s.phase) or s.phase.recall is not Recall.NONE for ring in side for s in ring)
    ]
    numbers = [slot.phase.number for side in idle for ring in side for slot in ring]
    if not idle or len(schedule.sides) - len(idle) < 2:
        return schedule
    text = f"No vehicle calls phase {' or '.join(map(str, numbers))}, so it never comes."
    notes.append(Note(text, timing.place, timing.signal, is_assumption=True))
    shorter = schedule_of(replace(timing, phases=[p for p in timing.phases if p.number not in numbers]), [])
    barrier_s, early_s = (one.sides[0][0][-1].end_s for one in (schedule, shorter))
    return replace(shorter, begin_s=(schedule.begin_s + barrier_s - early_s) % shorter.cycle_s)


def _overlaps(schedule: Schedule, lights: Lights) -> bool:
    """Whether through traffic keeps its green from one phase to the next."""
    through = {link for link, movement in lights.movements.items() if movement.turn == "T"}
    return any(
        lights.serves(one.phase) & lights.serves(other.phase) & through
        for one, other in product(schedule.slots, repeat=2)
        if one is not other and math.isclose(one.end_s % schedule.cycle_s, other.start_s)
    )
