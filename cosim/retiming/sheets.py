"""What is handed over: SUMO's programs, the timing sheet, and the UTDF file."""

import csv
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from cosim.building.corridor import Timing
from cosim.building.schedule import schedule_of
from cosim.building.tables import read_tables
from cosim.building.utdf_file import Records, read_sections
from cosim.retiming.result import Bar, Timed
from cosim.retiming.signals import Sheet, Signal
from cosim.retiming.splits import Setting
from cosim.scenario.tllogic import write_plans
from cosim.timing.signal import YELLOWS, is_steady


def programs_text(signals: Sequence[Signal], settings: Sequence[Setting]) -> str:
    """The signals that change. If none does, one's own offset is named again: SUMO then runs as before."""
    plans = [
        replace(signal.plan(setting), name=signal.unused_name)
        for signal, setting in zip(signals, settings, strict=True)
        if setting != signal.splits.present
    ]
    own = signals[0].own
    same = replace(own, phases=(), rings=None, link_min_s={}, parameters={}, rules=())
    return f"<additional>\n{write_plans(plans or [same])}\n</additional>\n"


def _bars(signal: Signal, setting: Setting) -> Iterator[Bar]:
    for i, ring, start_s, end_s in signal.splits.spans_s(setting):
        phase, length_s = signal.splits.phases[i], end_s - start_s
        yellow_s, red_s = phase.yellow_s, phase.all_red_s
        if not yellow_s + red_s and not is_steady(phase.state):
            yellow_s, red_s = (length_s, 0.0) if {*YELLOWS} & {*phase.state} else (0.0, length_s)
        times_s = {"green_s": round(length_s - yellow_s - red_s, 3), "yellow_s": yellow_s, "all_red_s": red_s}
        yield Bar(name=phase.name, ring=ring, start_s=start_s, **times_s)


def timed(signal: Signal, setting: Setting, name: str) -> Timed:
    old, new = (tuple(_bars(signal, one)) for one in (signal.splits.present, setting))
    return Timed(
        signal=signal.id,
        name=name,
        kept=signal.kept,
        cycles_s=(_cycle_s(signal, signal.splits.present), _cycle_s(signal, setting)),
        offsets_s=(signal.offset_s(signal.splits.present), signal.offset_s(setting)),
        bars=(old, new),
    )


def _cycle_s(signal: Signal, setting: Setting) -> float:
    return round(max(end_s for *_, end_s in signal.splits.spans_s(setting)), 3)


def timing_sheet(
    signals: Sequence[Signal], settings: Sequence[Setting], names: Mapping[str, str]
) -> pd.DataFrame:
    """In the agency's terms if we built the scenario, and otherwise in those of SUMO's programs."""
    has_sheets = any(isinstance(signal, Sheet) for signal in signals)
    rows = []
    for signal, setting in zip(signals, settings, strict=True):
        if has_sheets and not isinstance(signal, Sheet):
            continue
        splits, both = signal.splits, timed(signal, setting, "")
        head: dict[str, Any] = {"Intersection": signal.id, "Name": names.get(signal.id, signal.id)}
        head |= {"Cycle": both.cycles_s[1], "Old Cycle": both.cycles_s[0]}
        head |= {"Offset": both.offsets_s[1], "Old Offset": both.offsets_s[0]}
        details = _details(signal, setting) if isinstance(signal, Sheet) else None
        for i, (phase, split_s) in enumerate(zip(splits.phases, splits.splits_s(setting), strict=True)):
            row = head | {"Phase": phase.name, "Split": split_s, "Old Split": phase.own_s}
            rows.append(row | (details[i] if details else {"State": phase.state}))
    return pd.DataFrame(rows).map(
        lambda cell: f"{cell:.10g}" if isinstance(cell, float) and cell == cell else cell
    )


def _details(signal: Sheet, setting: Setting) -> list[dict[str, Any]]:
    timing = signal.timing(setting)
    main = schedule_of(timing, []).main
    return [
        {
            "Movement": " + ".join(name for at, name in phase.protected if at == signal.id),
            "Permitted": " + ".join(name for at, name in phase.permitted if at == signal.id),
            "Barrier": phase.barrier,
            "Ring": phase.ring,
            "Sequence": phase.position,
            "Old Sequence": old.position,
            "Min Green": phase.min_green_s,
            "Passage": phase.passage_s,
            "Yellow": phase.yellow_s,
            "All Red": phase.all_red_s,
            "Walk": phase.walk_s,
            "Ped Clear": phase.ped_clear_s,
            "Recall": phase.recall.title() + " Ped" * phase.ped_recall,
            "Coordinated": "yes" if phase.number in main else "no",
            "Control": timing.control.title(),
            "Reference": str(timing.reference),
        }
        for phase, old in zip(timing.phases, signal.source.phases, strict=True)
    ]


def utdf_text(source: Path, timings: Sequence[Timing]) -> str:
    """The agency's own file, in which only the cells of the new times differ."""
    tables = read_tables(source)
    sections = read_sections(tables, [])
    changed: dict[tuple[int, int], str] = {}  # by row and column
    for timing in timings:
        for records, record, column, value in _utdf_cells(timing, sections):
            if row := records.rows.get(record.replace(" ", "").lower()):
                changed[row.number, records.columns[column]] = f"{round(value, 3):.10g}"
    text = io.StringIO()
    for row in tables[0].rows:
        text.write("\r\n" * (text.tell() > 0 and row.cells[0].startswith("[")))
        csv.writer(text).writerow(
            changed.get((row.number, n), _unguarded(cell)) for n, cell in enumerate(row.cells)
        )
    return text.getvalue()


def _unguarded(cell: str) -> str:
    """Our copy marks all that begins like a formula as text. Other programs need a negative number bare."""
    return cell[1:] if re.fullmatch(r"'[-+][\d.]+", cell) else cell


def _utdf_cells(
    timing: Timing, sections: dict[str, dict[str, Records]]
) -> Iterator[tuple[Records, str, str, float]]:
    plan, phases, schedule = (
        sections["timeplans"][timing.signal],
        sections["phases"][timing.signal],
        schedule_of(timing, []),
    )
    yield plan, "Cycle Length", "DATA", schedule.cycle_s
    yield plan, "Offset", "DATA", timing.offset_s
    old_cycle_s = plan.number("Cycle Length") or schedule.cycle_s
    for slot in schedule.slots:
        phase, column = slot.phase, f"D{slot.phase.number}"
        yield phases, "BRP", column, 100 * phase.barrier + 10 * phase.ring + phase.position
        yield phases, "MaxGreen", column, phase.max_green_s
        old_s = [phases.number(record, column) for record in ("Yield", "Yield170")]
        early_s = 0.0 if old_s[0] is None or old_s[1] is None else (old_s[0] - old_s[1]) % old_cycle_s
        moments_s = {
            "Start": slot.start_s,
            "End": slot.end_s,
            "Yield": slot.yield_s,
            "Yield170": slot.yield_s - early_s,
        }
        for record, time_s in moments_s.items():
            for prefix, zero_s in (("", 0.0), ("Local", timing.offset_s)):
                yield (
                    phases,
                    prefix + record,
                    column,
                    round(schedule.begin_s + time_s - zero_s, 3) % schedule.cycle_s,
                )
