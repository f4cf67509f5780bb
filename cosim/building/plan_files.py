"""A timing sheet or a UTDF file as another plan for a scenario that we built."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from cosim.building.checks import odd_times
from cosim.building.controllers import plans_for
from cosim.building.corridor import Movement, Note, Timing
from cosim.building.network import Network
from cosim.building.program_sheet import is_program_sheet, plans_in
from cosim.building.record import Record, read_record
from cosim.building.sheets.headers import Kind
from cosim.building.sheets.periods import Period
from cosim.building.sheets.reading import read_sheets
from cosim.building.sheets.timing import read_timings
from cosim.building.tables import read_tables
from cosim.building.utdf_file import is_utdf, read_sections
from cosim.building.utdf_timing import read_timings as read_utdf_timings
from cosim.errors import InputError
from cosim.scenario.reader import Scenario
from cosim.scenario.tllogic import write_plans


def programs_of(path: Path, scenario: Scenario) -> tuple[str, list[str]]:
    """The text of an additional file, and the oddities of the input."""
    if sheet := next(filter(is_program_sheet, read_tables(path)), None):
        return f"<additional>\n{write_plans(plans_in(sheet, scenario))}\n</additional>\n", []
    if (record := read_record(scenario.config.parent)) is None:
        raise InputError(
            f"The plan {path} is not XML. Give a SUMO additional file of <tlLogic> elements. "
            "A timing sheet or a UTDF file fits only a scenario that cosim build has made, "
            "unless it is the timing.csv of cosim retime."
        )
    network = Network(scenario.inputs["net-file"][0])
    notes: list[Note] = []
    timings = _timings_in(path, record, network.left_hand, notes)
    if not timings:
        raise InputError(
            f"The plan {path} times none of the signals of {scenario.config.name}. "
            f"Give phases and splits under their ids, such as {next(iter(record.names))}."
        )
    notes += (note for timing in timings for note in odd_times(timing))
    controllers = plans_for(timings, record.ways, network, notes, scenario.step_s)
    plans = (replace(controller.plan, name="plan") for controller in controllers.values())
    oddities = dict.fromkeys(str(note) for note in notes if not note.is_assumption)
    return f"<additional>\n{write_plans(plans)}\n</additional>\n", list(oddities)


def _timings_in(path: Path, record: Record, left_hand: bool, notes: list[Note]) -> list[Timing]:
    tables = read_tables(path)
    signals = {j: timing.signal for timing in record.timings.values() for j in timing.junctions}
    if utdf := [table for table in tables if is_utdf(table)]:
        found: list[Note] = []  # a city's file may be given for a corridor that was cut out of it
        sections = read_sections(utdf, found)
        timings = read_utdf_timings(sections, found)
        notes += (note for note in found if note.junction in {"", *signals, *record.timings})
        own = [timing for timing in timings.values() if timing.signal in record.timings]
        return [
            timing
            if any(p.protected or p.permitted for p in timing.phases)
            else _served_as_before(timing, record)
            for timing in own
        ]
    movements: defaultdict[str, list[Movement]] = defaultdict(list)
    for way in record.ways:
        if way.movement.junction in signals:
            movements[way.movement.junction].append(way.movement)
    rows = read_sheets(tables, notes, record.names).of(Kind.TIMING)
    timings = read_timings(rows, dict(movements), Period.called(record.period), left_hand, notes)
    notes[:] = (
        replace(note, is_assumption=False) for note in notes
    )  # a plan has no notes.csv to list them in
    for junction, timing in timings.items():
        if len((before := record.timings[signals[junction]]).junctions) == 1:
            continue
        if junction != before.signal or {p.number for p in timing.phases} != {
            p.number for p in before.phases
        }:
            raise InputError(
                f"{timing.place}: junction {junction} shares its controller with another. Give all of that "
                f"controller's present phases under junction {before.signal}, or its timing as a UTDF file."
            )
        text = "It shares its controller with another junction, so each phase serves what it did before."
        notes.append(Note(text, timing.place, junction))
        _served_as_before(timing, record).junctions = before.junctions
    return [_called_as_before(timing, record.timings[signals[j]]) for j, timing in timings.items()]


def _called_as_before(timing: Timing, own: Timing) -> Timing:
    """A sheet does not say how often people call a phase, or who gets the time that one leaves over."""
    calls_ph = {phase.number: phase.ped_calls_ph for phase in own.phases if phase.walk_s}
    for phase in timing.phases if calls_ph.keys() == {p.number for p in timing.phases if p.walk_s} else ():
        phase.ped_calls_ph = calls_ph.get(phase.number, phase.ped_calls_ph)
    return replace(timing, signal=own.signal, fixed_force_off=own.fixed_force_off)


def _served_as_before(timing: Timing, record: Record) -> Timing:
    """Without a signal's lanes, a UTDF file does not say which movements a phase serves."""
    before = {phase.number: phase for phase in record.timings[timing.signal].phases}
    for phase in timing.phases:
        if own := before.get(phase.number):
            phase.protected, phase.permitted = own.protected, own.permitted
    return timing
