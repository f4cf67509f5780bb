"""A schedule as a list of intervals: a fixed-time program, or an actuated one whose stages can end early."""

from dataclasses import replace
from itertools import pairwise

from cosim.building.corridor import Control, Timing
from cosim.building.dual_ring import PROGRAM
from cosim.building.lights import Lights
from cosim.building.schedule import Schedule, Slot
from cosim.timing.plan import Kind, Phase, Recall, TimingPlan

_SHORTEST_WALK_S = 4.0


def listed_plan(timing: Timing, schedule: Schedule, lights: Lights, step_s: float) -> TimingPlan:
    is_fixed = timing.control is Control.PRETIMED
    walks_end_s = {slot.phase.number: _walk_ends_s(slot, is_fixed) for slot in schedule.slots}
    moments_s = {time_s for slot in schedule.slots for time_s in (slot.start_s, slot.yield_s, slot.red_s)}
    moments_s |= {walks_end_s[number] for number in lights.crossings.values() if number in walks_end_s}
    intervals: list[tuple[float, Phase, list[Slot]]] = []  # each with its start, and the phases under way

    def shown(time_s: float) -> float:
        """An actuated program counts each interval from the step at which it began."""
        return time_s if is_fixed else round(time_s / step_s) * step_s

    for start_s, end_s in pairwise(sorted(moments_s | {schedule.cycle_s})):
        slots = [slot for slot in schedule.slots if slot.start_s <= start_s < slot.end_s]
        state = _state(start_s, slots, schedule, lights)
        for link, number in lights.crossings.items():
            is_on = any(slot.phase.number == number for slot in slots) and start_s < walks_end_s[number]
            state[link] = "G" if is_on else "r"
        green = [slot for slot in slots if start_s < slot.yield_s]
        name = "+".join(str(slot.phase.number) for slot in green) if green == slots else ""
        if length_s := round(shown(end_s) - shown(start_s), 3):
            intervals.append(
                (shown(start_s), Phase(state="".join(state), planned_s=length_s, name=name), slots)
            )
    plan = TimingPlan(signal=timing.signal, name=PROGRAM, offset_s=shown(schedule.begin_s))
    if is_fixed:
        return replace(plan, phases=tuple(phase for _, phase, _ in intervals))
    return _actuated(plan, timing, schedule, intervals, step_s)


def _walk_ends_s(slot: Slot, is_fixed: bool) -> float:
    """The crossing then shows red for the time that people need to clear it."""
    walk_s, clear_s = slot.phase.walk_s or _SHORTEST_WALK_S, slot.phase.ped_clear_s or 0.0
    latest_s = max(slot.yield_s - clear_s, slot.start_s + min(walk_s, _SHORTEST_WALK_S))
    return round(min(latest_s, slot.yield_s, latest_s if is_fixed and clear_s else slot.start_s + walk_s), 3)


def _state(time_s: float, slots: list[Slot], schedule: Schedule, lights: Lights) -> list[str]:
    state = []
    for link, at_rest in enumerate(lights.at_rest):
        letters = [at_rest]
        for slot in slots:
            letter = lights.states[slot.phase.number][link]
            if letter in "Gg" and time_s >= slot.yield_s and at_rest != "g":
                following = (s for s in schedule.slots if s.start_s == slot.end_s % schedule.cycle_s)
                if not any(lights.states[s.phase.number][link] in ("G", letter) for s in following):
                    # The end of an arrow is shown, even if the turn may go on by giving way.
                    letter = (
                        ("y" if time_s < slot.red_s else "r") if letter == "g" else "YR"[time_s >= slot.red_s]
                    )
            letters.append(letter)
        letter = max(letters, key="rsygRYG".index)
        state.append(letter.lower() if letter in "RY" else letter)
    return state


def _actuated(
    plan: TimingPlan,
    timing: Timing,
    schedule: Schedule,
    intervals: list[tuple[float, Phase, list[Slot]]],
    step_s: float,
) -> TimingPlan:
    is_coordinated = timing.control is Control.COORDINATED
    spare_s = {
        slot.phase.number: 0.0
        if slot.phase.recall is Recall.MAX
        else slot.yield_s - slot.start_s - slot.phase.min_green_s
        for slot in schedule.slots
    }
    cycle_s = sum(phase.planned_s for _, phase, _ in intervals)
    phases = [phase for _, phase, _ in intervals]
    stages = sorted((n for n, phase in enumerate(phases) if phase.name), key=lambda n: -phases[n].planned_s)
    held = max(stages, key=lambda n: sum(s.phase.number in schedule.main for s in intervals[n][2]), default=0)
    for n in stages:
        start_s, phase, slots = intervals[n]
        if is_coordinated and n == held:  # it takes the time that the others left, and ends by the clock
            end = f"{(start_s + phase.planned_s) % cycle_s:g}"
            ends = {"earliestEnd": end, "latestEnd": end}
            least_s = min(phase.planned_s, max(step_s, *(slot.phase.min_green_s for slot in slots)))
            phases[n] = replace(phase, min_s=least_s, max_s=2 * cycle_s, conditions=ends)
            continue
        cut_s = (
            min(phase.planned_s - step_s, *(spare_s[slot.phase.number] for slot in slots)) // step_s * step_s
        )
        if cut_s > 0:
            for slot in slots:
                spare_s[slot.phase.number] -= cut_s
            phases[n] = replace(phase, min_s=phase.planned_s - cut_s, max_s=phase.planned_s)
    parameters = {"coordinated": "true", "cycleTime": f"{cycle_s:g}"} if is_coordinated else {}
    return replace(plan, kind=Kind.ACTUATED, phases=tuple(phases), parameters=parameters)
