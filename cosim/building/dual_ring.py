"""A schedule as SUMO's dual-ring (NEMA) controller, allowing for the ways in which that is not a real one.

It switches only at steps, and would run late by the rest of one at each change. Both rings turn yellow
together before a barrier. And only the last phase before a barrier can be coordinated.
"""

import math
from collections.abc import Mapping

from cosim.building.corridor import Control, Note, Timing
from cosim.building.schedule import Schedule, Slot
from cosim.timing.plan import NO_PHASE, Kind, Phase, Rings, TimingPlan

PROGRAM = "0"
_NAMES = range(1, 9)  # all that SUMO knows
_PLACES = 2  # of a ring, between two barriers
_EARLIEST_S = 1.0  # by which a green may end early, so that the other ring keeps its clearance
_HAIR_S = 1e-3


def ring_sides(schedule: Schedule) -> list[list[list[Slot]]] | None:
    """Two sides of two rings, where a lone ring stands for both. None if SUMO has no such controller."""
    sides = schedule.sides
    if all(len(side) == 1 for side in sides) and len(slots := schedule.slots) > 1:
        # A lone ring's barriers mean nothing, but SUMO shows the last phase before its first in every cycle.
        # So that is the main phase, if the others fit behind it.
        cut = 1 if slots[0].phase.number in schedule.main and len(slots) <= 1 + _PLACES else _PLACES
        sides = [[slots[:cut]], [slots[cut:]]]
    if len(sides) != 2 or any(len(side) > 2 or not 0 < len(r) <= _PLACES for side in sides for r in side):
        return None
    return [(side * 2)[:2] for side in sides]


def dual_ring_plan(
    timing: Timing, schedule: Schedule, states: Mapping[int, str], step_s: float, notes: list[Note]
) -> TimingPlan:
    sides = ring_sides(schedule) or []
    is_coordinated = timing.control is Control.COORDINATED
    numbers = [slot.phase.number for slot in schedule.slots]
    spare = (name for name in _NAMES if name not in numbers)
    names = {number: str(number if number in _NAMES else next(spare)) for number in numbers}
    cycle_s = round(schedule.cycle_s / step_s) * step_s

    def at_a_step(time_s: float) -> float:
        """On the shared clock."""
        time_s = cycle_s if time_s == schedule.cycle_s else time_s
        return math.floor((schedule.begin_s + time_s) / step_s + 0.5 + _HAIR_S) * step_s

    phases = {}
    for side in sides:
        for slot in (slot for ring in side for slot in ring):
            ending = [ring[-1] for ring in side] if any(slot is ring[-1] for ring in side) else [slot]
            end_s, phase = at_a_step(slot.end_s), slot.phase
            cleared_s = end_s - max(other.end_s - other.yield_s for other in ending)
            latest_s = schedule.begin_s + max(other.yield_s for other in ending)
            steps = max(
                math.floor(cleared_s / step_s + _HAIR_S),
                math.ceil((latest_s - _EARLIEST_S) / step_s + _HAIR_S),
            )
            yield_s = min(steps * step_s, end_s - max(other.phase.yellow_s for other in ending))
            yield_s = math.floor(yield_s / step_s + _HAIR_S) * step_s
            green_s = max(yield_s - at_a_step(slot.start_s), step_s)
            all_red_s = max(end_s - at_a_step(slot.start_s) - green_s - phase.yellow_s, 0.0)
            if phase.all_red_s - all_red_s > step_s:
                text = (
                    f"In SUMO both rings turn yellow together, so phase {phase.number} has an all-red of "
                    f"{all_red_s:.1f} s in place of {phase.all_red_s:g} s."
                )
                notes.append(Note(text, phase.place, timing.signal, is_assumption=True))
            phases[phase.number] = Phase(
                state=states[phase.number],
                planned_s=green_s,
                name=names[phase.number],
                min_s=min(max(phase.min_green_s, step_s), green_s),
                max_s=green_s,
                gap_s=phase.passage_s,
                yellow_s=phase.yellow_s,
                all_red_s=round(all_red_s, 3),
                recall=phase.recall,
            )

    def order(ring: list[Slot]) -> list[str]:
        return [NO_PHASE] * (_PLACES - len(ring)) + [names[slot.phase.number] for slot in ring]

    last = [tuple(names[ring[-1].phase.number] for ring in side) for side in sides]
    # A main phase that leads must keep the time that comes back early, and not pass it to the turn after it.
    leads = any(slot.phase.number in schedule.main for ring in sides[0] for slot in ring[:-1])
    # SUMO first looks at the controller when the minimum green of the phase listed first has passed.
    first = None if is_coordinated else min(sorted(phases), key=lambda number: phases[number].min_s or 0.0)
    return TimingPlan(
        signal=timing.signal,
        name=PROGRAM,
        kind=Kind.DUAL_RING,
        offset_s=min(at_a_step(ring[-1].start_s) for ring in sides[0]) % cycle_s if is_coordinated else 0.0,
        phases=tuple(phases[number] for number in sorted(phases, key=lambda n: (n != first, n))),
        rings=Rings(
            orders=tuple((*order(main), *order(side)) for main, side in zip(*sides, strict=True)),
            main_phases=last[0],
            side_phases=last[1],
            coordinated=is_coordinated,
            cycle_s=cycle_s,
        ),
        parameters={"fixForceOff": str(is_coordinated and (timing.fixed_force_off or leads)).lower()},
    )
