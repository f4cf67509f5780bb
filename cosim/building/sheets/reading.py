"""From all the sheets that a user gives to a corridor."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePath

from cosim.building.corridor import Corridor, Node, NodeKind, Note
from cosim.building.sheets.counts import read_counts
from cosim.building.sheets.entries import Entry, entries_in, is_summary
from cosim.building.sheets.headers import Kind
from cosim.building.sheets.layout import lay_out
from cosim.building.sheets.periods import Period
from cosim.building.sheets.timing import read_timings
from cosim.building.tables import Table, words
from cosim.errors import InputError

HELP_SHEET = "Help"
_NO_NAME = (
    r"\b(turning|movements?|counts?|tmc|volumes?|timings?|signals?|lanes?|geometry|sheet ?\d*|plans?|"
    r"am|pm|md|peak|intersection|junction|int|node|site)\b"
)
_EXAMPLE = (
    "Counts need headings such as NBL, NBT and NBR; timing needs Phase and Split; "
    "lanes need Approach and Lanes. `cosim build --template` writes a workbook to fill in."
)


@dataclass
class Sheets:
    entries: list[Entry]
    names: dict[str, str]  # by junction

    def of(self, kind: Kind) -> list[Entry]:
        return [entry for entry in self.entries if entry.kind is kind]

    @property
    def says_left_hand(self) -> bool:
        return any("left" in entry.text("side").lower() for entry in self.entries)


def read_sheets(tables: Sequence[Table], notes: list[Note], names: dict[str, str] | None = None) -> Sheets:
    """`names` are those of junctions that are known already, by their ids."""
    found = [(table, entries_in(table, notes)) for table in tables]
    used = {table.file for table, entries in found if entries}
    for table, entries in found:
        if table.file not in used:
            raise InputError(f"{table.file} holds no counts, timing or lanes. {_EXAMPLE}")
        if not entries and len(table.rows) > 1 and table.sheet != HELP_SHEET:
            notes.append(
                Note("It holds no counts, timing or lanes that can be read, and is not used.", table.place())
            )
    sheets = Sheets([entry for _, entries in found for entry in entries], dict(names or {}))
    _identify(sheets)
    return sheets


def read_corridor(
    tables: Sequence[Table], period: str | None = None, left_hand: bool = False, has_roads: bool = True
) -> Corridor:
    """Without roads it is for a network that exists, and has only movements, timings and the nodes' names."""
    notes: list[Note] = []
    sheets = read_sheets(tables, notes)
    corridor = Corridor(left_hand=left_hand or sheets.says_left_hand, notes=notes)
    if not sheets.of(Kind.COUNTS):
        raise InputError(f"The files hold no turning counts, so there would be no traffic. {_EXAMPLE}")
    counts, when = read_counts(sheets.of(Kind.COUNTS), period, corridor.left_hand, notes)
    if not any(movement.counted_vph for movement in counts):
        raise InputError(f"{sheets.of(Kind.COUNTS)[0].table.place()}: every count is zero. Fill them in.")
    if has_roads:
        lay_out(corridor, sheets.of(Kind.LANES), counts, sheets.names)
    else:
        corridor.movements = counts
        for lanes in sheets.of(Kind.LANES)[:1]:
            notes.append(
                Note(
                    "The network gives the lanes, so these are not used.",
                    lanes.table.place(),
                    is_assumption=True,
                )
            )
        for junction, (first, *_) in corridor.by_junction().items():
            name = sheets.names.get(junction, "")
            corridor.nodes[junction] = Node(
                id=junction, kind=NodeKind.SIGNAL, x_m=0, y_m=0, name=name, place=first.place
            )
    _take_timings(corridor, sheets, when)
    phases = (phase for timing in corridor.timings.values() for phase in timing.phases)
    arrows = {phase.protected[0][1][2] for phase in phases if len(phase.protected) == 1}
    if not corridor.left_hand and "R" in arrows and "L" not in arrows:
        notes.append(
            Note("Only right turns have phases of their own. If traffic keeps left, add --left-hand.")
        )
    return corridor


def update(corridor: Corridor, tables: Sequence[Table], period: str | None) -> None:
    """Newer counts and timing take the place of a UTDF file's, junction by junction."""
    notes, when = corridor.notes, Period.called(period or "")
    sheets = read_sheets(tables, notes, dict.fromkeys(corridor.by_junction(), ""))
    if lanes := sheets.of(Kind.LANES):
        notes.append(Note("The UTDF file gives the lanes, so these are not used.", lanes[0].table.place()))
    if sheets.of(Kind.COUNTS):
        counts, when = read_counts(sheets.of(Kind.COUNTS), period, corridor.left_hand, notes)
        known = {(movement.junction, movement.name): movement for movement in corridor.movements}
        for count in counts:
            if own := known.get((count.junction, count.name)):
                own.counted_vph, own.place = count.counted_vph, count.place
                own.heavy_share = own.heavy_share if count.heavy_share is None else count.heavy_share
                own.pedestrians_ph = count.pedestrians_ph or own.pedestrians_ph
            elif count.counted_vph:
                text = f"The UTDF file has no {count.name} there, so its count is not used."
                notes.append(Note(text, count.place, count.junction))
    _take_timings(corridor, sheets, when)


def _take_timings(corridor: Corridor, sheets: Sheets, when: Period) -> None:
    corridor.period = str(when) if when.label or when.start_min is not None else ""
    timings = read_timings(
        sheets.of(Kind.TIMING), corridor.by_junction(), when, corridor.left_hand, corridor.notes
    )
    for other in corridor.timings.values():
        other.junctions = tuple(junction for junction in other.junctions if junction not in timings)
    corridor.timings |= timings


def _identify(sheets: Sheets) -> None:
    """One sheet may call a junction 101, another "Main St & 1st Ave", and a third be named "101 counts"."""

    def title(entry: Entry) -> str:
        own = entry.text("junction") or entry.text("name")
        sheet = entry.table.sheet or PurePath(entry.table.file).stem
        is_telling = re.search(r"\b\d+\b", re.sub(_NO_NAME, "", words(sheet)))
        return own or ("" if is_telling else entry.text("title")) or sheet

    named = {id(entry.table) for entry in sheets.entries if "junction" in entry.cells}
    for entry in sheets.entries:
        is_nameless = id(entry.table) in named and not (entry.text("junction") or entry.text("name"))
        if is_nameless and not is_summary(" ".join(entry.row.cells)):
            raise InputError(f"{entry.place}: this row names no junction. Fill in its id.")
    names = sheets.names
    for entry in sheets.entries:
        if (junction := entry.text("junction")) and " " not in junction and not is_summary(junction):
            names[junction] = names.get(junction) or entry.text("name")
    ids: dict[str, str] = {}
    for entry in sorted(sheets.entries, key=lambda entry: not re.match(r"\d+\b", title(entry))):
        if (text := title(entry)) not in ids:
            is_stated = bool(entry.text("junction") or entry.text("name"))
            ids[text] = text if text in names or is_summary(text) else _id_in(text, names, is_stated)
        entry.junction = ids[text]
        if entry.junction in names:
            names[entry.junction] = names[entry.junction] or entry.text("name") or entry.text("title")


def _id_in(text: str, names: dict[str, str], is_stated: bool) -> str:
    def parts(name: str) -> list[str]:
        return sorted(set(words(name).split()) - {"and", "at"})

    rest = " ".join(re.sub(_NO_NAME, "", words(text)).split())
    if alike := [
        j
        for j, name in names.items()
        if (parts(rest) and parts(rest) in (parts(name), parts(j))) or parts(name) == parts(text)
    ]:
        return alike[0]
    within = [
        j for j, name in names.items() if j in rest.split() or (name and {*parts(name)} <= {*parts(text)})
    ]
    if len(within) == 1 and not is_stated:
        return within[0]
    if not rest and len(names) == 1:
        return next(iter(names))
    if numbered := re.fullmatch(r"(?:[^\W\d]+[ _#]*)?(\d+)(?:[ _]*[-:–][ _]*|[ _]+|$)(.*)", text):
        junction, name = numbered[1], numbered[2] if re.search("&|@| at | and ", numbered[2]) else ""
        if not is_stated or text[0].isdigit() or rest == junction:
            names[junction] = names.get(junction) or name
            return junction
    junction = "_".join(re.findall(r"[^\W_]+", text)) if rest else "1"
    names.setdefault(junction, text if rest else "")
    return junction
