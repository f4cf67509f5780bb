"""When each phase of a timing sheet is green, if every one is called and runs to its longest."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from cosim.building.corridor import Control, Note, PhaseTiming, Reference, Timing
from cosim.errors import InputError

_ROUNDING_S = 0.25
LONGEST_CYCLE_S = 900.0


class Slot(NamedTuple):
    """A phase's place in the cycle, which begins at a barrier."""

    phase: PhaseTiming
    start_s: float
    end_s: float  # of its all-red

    @property
    def red_s(self) -> float:
        return round(self.end_s - self.phase.all_red_s, 3)

    @property
    def yield_s(self) -> float:
        return round(self.red_s - self.phase.yellow_s, 3)


@dataclass(frozen=True)
class Schedule:
    sides: list[list[list[Slot]]]  # by side of a barrier, the reference phases' first, and then by ring
    cycle_s: float
    begin_s: float  # of the cycle, on the clock that all signals share
    main: tuple[int, ...]  # the reference phases

    @property
    def slots(self) -> list[Slot]:
        return [slot for side in self.sides for ring in side for slot in ring]


def schedule_of(timing: Timing, notes: list[Note]) -> Schedule:
    """Splits that do not add up are mended, and noted."""
    by_place: defaultdict[int, defaultdict[int, list[PhaseTiming]]] = defaultdict(lambda: defaultdict(list))
    for phase in sorted(timing.phases, key=lambda phase: (phase.barrier, phase.ring, phase.position)):
        by_place[phase.barrier][phase.ring].append(phase)
    sides = [list(rings.values()) for rings in by_place.values()]
    main = _reference_phases(timing, sides, notes)
    first = next(n for n, side in enumerate(sides) if any(main[0] in ring for ring in side))
    sides = sides[first:] + sides[:first]
    main = [phase for phase in main if phase.barrier == main[0].barrier]
    splits_s = _mended_splits_s(timing, sides, main, notes)
    placed, cycle_s = [], 0.0
    for side in sides:
        rings = []
        for ring in side:
            slots, time_s = [], cycle_s
            for phase in ring:
                slots.append(Slot(phase, time_s, time_s := round(time_s + splits_s[phase.number], 3)))
            rings.append(slots)
        placed.append(rings)
        cycle_s = time_s
    if not 0 < cycle_s <= LONGEST_CYCLE_S:
        raise InputError(
            f"{timing.place}: the cycle of junction {timing.signal} lasts {cycle_s:,g} s. "
            f"Give times in seconds, up to {LONGEST_CYCLE_S:g} in all."
        )
    references = [slot for ring in placed[0] for slot in ring if slot.phase in main]
    moment_s = {
        Reference.FIRST_GREEN: min(slot.start_s for slot in references),
        Reference.LAST_GREEN: max(slot.start_s for slot in references),
        Reference.YELLOW: min(slot.yield_s for slot in references),
        Reference.RED: min(slot.end_s for slot in references),
        Reference.DONT_WALK: min(slot.yield_s - (slot.phase.ped_clear_s or 0.0) for slot in references),
    }[timing.reference]
    begin_s = round((timing.offset_s - moment_s) % cycle_s, 3)
    return Schedule(placed, cycle_s, begin_s, tuple(phase.number for phase in main))


def _reference_phases(
    timing: Timing, sides: list[list[list[PhaseTiming]]], notes: list[Note]
) -> list[PhaseTiming]:
    if named := [phase for phase in timing.phases if phase.number in timing.reference_phases]:
        return named
    longest = [max(ring, key=lambda phase: phase.split_s) for ring in sides[0]]
    if timing.control is not Control.ACTUATED and (timing.offset_s or timing.reference_phases):
        numbers = " and ".join(str(phase.number) for phase in longest)
        text = f"None of its phases is named as the offset's reference, so that is taken to be {numbers}."
        notes.append(Note(text, timing.place, timing.signal, is_assumption=True))
    return longest


def _mended_splits_s(
    timing: Timing, sides: list[list[list[PhaseTiming]]], main: list[PhaseTiming], notes: list[Note]
) -> dict[int, float]:
    splits_s = {phase.number: phase.split_s for phase in timing.phases}
    has_cycle = timing.control is not Control.ACTUATED

    def length_s(ring: list[PhaseTiming]) -> float:
        return sum(splits_s[phase.number] for phase in ring)

    def taker(ring: list[PhaseTiming]) -> PhaseTiming:
        return next((phase for phase in ring if phase in main), ring[-1])

    lengths_s = [max(map(length_s, side)) for side in sides]
    spare_s = timing.cycle_s - sum(lengths_s) if has_cycle and timing.cycle_s else 0.0
    for n, side in enumerate(sides):  # the ring that disagrees with the cycle is the one that is wrong
        if spare_s < -_ROUNDING_S and any(abs(length_s(r) - lengths_s[n] - spare_s) < 1e-6 for r in side):
            lengths_s[n], spare_s = lengths_s[n] + spare_s, 0.0
    for side, side_s in zip(sides, lengths_s, strict=True):
        for ring in side:
            lacking_s, phase = side_s - length_s(ring), taker(ring) if has_cycle else ring[-1]
            if has_cycle and abs(lacking_s) > _ROUNDING_S:
                text = (
                    f"The splits do not add up: ring {phase.ring} takes {length_s(ring):g} s to the barrier, "
                    f"and another {side_s:g} s. Phase {phase.number} gets {lacking_s:+.1f} s."
                )
                notes.append(Note(text, phase.place, timing.signal))
            splits_s[phase.number] += lacking_s
    takers = [taker(ring) for ring in sides[0]]
    if abs(spare_s) > _ROUNDING_S:
        text = (
            f"The splits do not add up: they take {sum(lengths_s):g} s, and the cycle {timing.cycle_s:g} s. "
            f"Phase {' and '.join(str(phase.number) for phase in takers)} gets {spare_s:+.1f} s."
        )
        notes.append(Note(text, timing.place, timing.signal))
    for phase in takers:
        splits_s[phase.number] += spare_s
    for phase in timing.phases:
        if splits_s[phase.number] - phase.yellow_s - phase.all_red_s < 1 - 1e-6:
            raise InputError(
                f"{phase.place}: the splits of junction {timing.signal} leave phase {phase.number} no green. "
                "Make them add up to the cycle, each with its yellow and all-red."
            )
    return splits_s
