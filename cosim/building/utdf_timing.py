"""The controllers of a UTDF file."""

import re
from collections import defaultdict
from collections.abc import Iterator

from cosim.building.corridor import (
    MOVEMENT,
    TURNS,
    Control,
    Note,
    PhaseTiming,
    Reference,
    Timing,
    usual_place,
)
from cosim.building.schedule import schedule_of
from cosim.building.utdf_file import Records
from cosim.errors import InputError
from cosim.timing.plan import Recall

CONTROLS = (Control.PRETIMED, Control.ACTUATED, Control.ACTUATED, Control.COORDINATED)
REFERENCES = (
    Reference.LAST_GREEN,
    Reference.YELLOW,
    Reference.RED,
    Reference.FIRST_GREEN,
    Reference.DONT_WALK,
)
_RECALLS = (Recall.NONE, Recall.MIN, Recall.MIN, Recall.MAX, Recall.MAX)
_PED_RECALLS = (2, 4)
_MOST_PHASES_OF_A_MOVEMENT, _MOST_JUNCTIONS = 4, 8
_SAME_TIME_S = 0.55  # files round to a second at worst

Served = defaultdict[tuple[str, int], list[tuple[str, str]]]  # movements, by kind of record and phase


def read_timings(sections: dict[str, dict[str, Records]], notes: list[Note]) -> dict[str, Timing]:
    timings = {}
    for signal, plan in sections["timeplans"].items():
        named = (plan.text(f"Node {n}") for n in range(_MOST_JUNCTIONS))
        junctions = tuple(dict.fromkeys([signal, *(node for node in named if node not in ("", "0"))]))
        records = sections["phases"].get(signal)
        lanes = [sections["lanes"][node] for node in junctions if node in sections["lanes"]]
        phases = list(_phases(records, lanes, notes)) if records else []
        if not records or not phases:
            notes.append(plan.note("", "Its timing plan has no phases under [Phases], and is not used."))
            continue
        reference = int(plan.number("Reference Phase") or 0)
        timings[signal] = timing = Timing(
            signal=signal,
            junctions=junctions,
            control=CONTROLS[_code(plan, "Control Type", "DATA", len(CONTROLS))],
            cycle_s=plan.number("Cycle Length") or None,
            offset_s=plan.number("Offset", least=-1e4) or 0.0,
            reference=REFERENCES[_code(plan, "Referenced To", "DATA", len(REFERENCES))],
            reference_phases=tuple(filter(None, divmod(reference, 100))),
            fixed_force_off=all(records.text("InhibitMax", f"D{p.number}") == "1" for p in phases),
            phases=phases,
            place=plan.place("Cycle Length"),
        )
        notes += _held_to_the_barrier(timing, records)
        notes += _against_its_own_starts(timing, records)
    return timings


def _code(records: Records, record: str, column: str, codes: int) -> int:
    code = records.number(record, column) or 0
    if code not in range(codes):
        raise InputError(
            f"{records.place(record)}: {record} at junction {records.node} is {code:g}. "
            f"Give one of UTDF's codes, from 0 to {codes - 1}."
        )
    return int(code)


def _served(lanes: Records) -> Iterator[tuple[str, int, str, str]]:
    """The kind of record, the phase, the movement, and the record. Shared lanes lend their phases."""

    def own(name: str) -> list[tuple[str, int, str]]:
        records = (
            (k, f"{k}{n + 1}") for k in ("Phase", "PermPhase") for n in range(_MOST_PHASES_OF_A_MOVEMENT)
        )
        numbers = ((kind, lanes.number(record, name, least=-1), record) for kind, record in records)
        return [(kind, int(number), record) for kind, number, record in numbers if number and number > 0]

    for named in filter(None, map(MOVEMENT.fullmatch, lanes.columns)):
        name, bound, place = named[0], named[1], TURNS.index(named[2])
        if not lanes.text("Up Node", name):
            continue
        phases = own(name)
        if not phases and not lanes.number("Lanes", name):
            nearest = sorted(TURNS, key=lambda turn: (abs(TURNS.index(turn) - place), turn != "T"))
            lender = next((bound + turn for turn in nearest if lanes.number("Lanes", bound + turn)), name)
            phases = [(kind if named[2] == "T" else "PermPhase", *rest) for kind, *rest in own(lender)]  # type: ignore[misc]
        for kind, number, record in phases:
            yield kind, number, name, record


def _phases(records: Records, junctions: list[Records], notes: list[Note]) -> Iterator[PhaseTiming]:
    columns = {
        int(c[1:]): c for c in records.columns if re.fullmatch(r"D\d+", c) and records.number("MaxGreen", c)
    }
    served: Served = defaultdict(list)
    for lanes in junctions:
        for kind, number, name, record in _served(lanes):
            served[kind, number].append((lanes.node, name))
            if number not in columns and lanes.text(record, name):
                notes.append(lanes.note(record, f"{name} has phase {number}, which has no timing."))
    for number, column in columns.items():

        def seconds(record: str, usual_s: float, column: str = column) -> float:
            if (value := records.number(record, column)) is None:
                notes.append(
                    records.note(record, f"Phase {column[1:]} has no {record}. It gets {usual_s:g} s.")
                )
            return usual_s if value is None else value

        place = records.text("BRP", column) or "".join(map(str, usual_place(number)))
        if not re.fullmatch("[1-9]{3}", place):
            raise InputError(
                f"{records.place('BRP')}: BRP of phase {number} at junction {records.node} is {place!r}. "
                "Give three digits: its barrier, ring and position."
            )
        recall = _code(records, "Recall", column, len(_RECALLS))
        yield PhaseTiming(
            number=number,
            barrier=int(place[0]),
            ring=int(place[1]),
            position=int(place[2]),
            protected=tuple(served["Phase", number]),
            permitted=tuple(served["PermPhase", number]),
            min_green_s=seconds("MinGreen", 5.0),
            max_green_s=seconds("MaxGreen", 0.0),
            passage_s=seconds("VehExt", 3.0),
            yellow_s=seconds("Yellow", 3.5),
            all_red_s=seconds("AllRed", 1.0),
            recall=_RECALLS[recall],
            walk_s=records.number("Walk", column),
            ped_clear_s=records.number("DontWalk", column),
            ped_calls_ph=records.number("PedCalls", column) or 0.0,
            ped_recall=recall in _PED_RECALLS,
            place=records.place("MaxGreen"),
        )


def _held_to_the_barrier(timing: Timing, records: Records) -> Iterator[Note]:
    """The shorter ring waits in green for the other, which shows in its Yield but not in its MaxGreen."""
    for phase in timing.phases if timing.control is not Control.ACTUATED and timing.cycle_s else ():
        ring = [p.position for p in timing.phases if (p.barrier, p.ring) == (phase.barrier, phase.ring)]
        start_s, yield_s = (records.number(record, f"D{phase.number}") for record in ("Start", "Yield"))
        if start_s is None or yield_s is None or phase.position < max(ring):
            continue
        green_s = round((yield_s - start_s) % (timing.cycle_s or 1), 3)
        if green_s > phase.max_green_s + _SAME_TIME_S:
            text = f"Phase {phase.number} is green for {green_s:g} s, to its Yield, and so past its MaxGreen."
            yield Note(text, phase.place, timing.signal, is_assumption=True)
            phase.max_green_s = green_s


def _against_its_own_starts(timing: Timing, records: Records) -> Iterator[Note]:
    """The file states each start, which also follows from the offset and the splits."""
    if timing.control is Control.ACTUATED:
        return
    schedule = schedule_of(timing, [])
    for slot in schedule.slots:
        if (stated_s := records.number("Start", f"D{slot.phase.number}")) is None:
            continue
        start_s = (schedule.begin_s + slot.start_s) % schedule.cycle_s
        apart_s = (stated_s - start_s) % schedule.cycle_s
        if min(apart_s, schedule.cycle_s - apart_s) > _SAME_TIME_S:
            yield records.note(
                "Start",
                f"Phase {slot.phase.number} is said to start at {stated_s:g} s, but the offset and the "
                f"splits put it at {start_s:.1f} s. They are used.",
            )
            return
