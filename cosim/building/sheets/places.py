"""Where the junctions of a sheet of lanes lie, and the units of its lengths and speeds."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from itertools import accumulate, pairwise

from cosim.building.corridor import HEADINGS_DEG, Movement, Note, Point
from cosim.building.sheets.entries import Entry
from cosim.building.sheets.vocabulary import METRES, METRES_A_SECOND, bound_at
from cosim.errors import InputError

_USUAL_SPACING_M, _CLOSEST_M, _FARTHEST_M = 400.0, 30.0, 200_000.0
_A_DEGREE_M = 111_320.0
_AMERICAN, _METRIC = {"ft", "mi", "mph"}, {"m", "km", "kmh", "mps"}


class Units:
    """A column with no unit goes by those of the others."""

    def __init__(self, entries: Sequence[Entry]) -> None:
        stated = {entry.unit(cell) for entry in entries for cell in (*entry.cells.values(), *entry.by_bound)}
        for text in {entry.text("units").lower() for entry in entries} - {""}:
            stated |= {"ft", "mph"} if re.search(r"\bus\b|feet|ft|imperial|english", text) else {"m", "kmh"}
        self._stated = stated & (_AMERICAN | _METRIC)
        self.are_feet = bool(self._stated) and self._stated <= _AMERICAN

    def _unit(self, row: Entry, name: str, units: dict[str, float], usual: tuple[str, str]) -> float:
        cell = row.cell(name)
        assert cell
        if (own := row.unit(cell)) in units:
            return units[own]
        alike = self._stated & units.keys() or self._stated
        if own or bool(alike & _AMERICAN) == bool(alike & _METRIC):
            raise row.error(
                name, f"Its unit is not clear. Head it {cell.title} ({usual[0]}) or ({usual[1]})."
            )
        return units[usual[bool(alike & _METRIC)].replace("/", "")]

    def metres(self, row: Entry, name: str, least: float = 0.0) -> float | None:
        value = row.number(name, least)
        return value and value * self._unit(row, name, METRES, ("ft", "m"))

    def speed_mps(self, row: Entry) -> float | None:
        value = row.number("speed", most=200)
        return value and value * self._unit(row, "speed", METRES_A_SECOND, ("mph", "km/h"))


def places_of(
    entries: Sequence[Entry],
    junctions: Sequence[str],
    counts: Sequence[Movement],
    units: Units,
    notes: list[Note],
) -> dict[str, Point]:
    def stated(name: str) -> dict[str, Entry]:
        rows: dict[str, Entry] = {}
        for row in (row for row in entries if row.text(name) and row.junction in junctions):
            if (first := rows.setdefault(row.junction, row)).number(name, -1e8) != row.number(name, -1e8):
                notes.append(
                    row.note(f"Its {name} differs from that in row {first.row.number}, which is used.")
                )
        return rows

    def of_all(name: str) -> dict[str, Entry]:
        rows = stated(name)
        if lacking := [junction for junction in junctions if junction not in rows]:
            place = next(row for row in entries if row.text(name)).table.place()
            raise InputError(f"{place}: junction {lacking[0]} has no {name}. Give it one, under the same id.")
        return rows

    given = {name for row in entries for name in (*row.cells, *row.facts)}
    if len(junctions) == 1:
        return {junctions[0]: (0.0, 0.0)}
    if {"x", "y"} <= given:
        xs, ys = ({j: units.metres(row, n, -1e8) or 0.0 for j, row in of_all(n).items()} for n in "xy")
    elif {"latitude", "longitude"} <= given:
        xs, ys = (
            {j: _A_DEGREE_M * (r.number(n, -180, 180) or 0) for j, r in of_all(n).items()}
            for n in ("longitude", "latitude")
        )
        xs = {j: x_m * math.cos(math.radians(ys[junctions[0]] / _A_DEGREE_M)) for j, x_m in xs.items()}
    else:
        if name := next((name for name in ("spacing", "to_next") if name in given), None):
            rows = stated(name)
            steps_m = [units.metres(rows[j], name) or 0.0 if j in rows else 0.0 for j in junctions]
            is_to_next = name == "to_next" or (steps_m[0] and not steps_m[-1])
            along_m = list(accumulate([0.0, *(steps_m[:-1] if is_to_next else steps_m[1:])]))
        elif "distance" in given:
            rows = of_all("distance")
            along_m = [units.metres(rows[junction], "distance", -1e8) or 0.0 for junction in junctions]
        else:
            along_m = [_USUAL_SPACING_M * n for n in range(len(junctions))]
            text = f"No sheet gives distances. The junctions are put {_USUAL_SPACING_M:g} m apart, in order."
            notes.append(Note(text, (entries[0].table.place() if entries else counts[0].place)))
        heading = math.radians(_heading_deg(dict(zip(junctions, along_m, strict=True)), counts, notes))
        xs, ys = (
            {j: m * round(f(heading), 9) for j, m in zip(junctions, along_m, strict=True)}
            for f in (math.sin, math.cos)
        )
    places = {j: (xs[j] - xs[junctions[0]], ys[j] - ys[junctions[0]]) for j in junctions}
    rows = {row.junction: row for row in reversed(entries)}
    for one, other in pairwise(sorted(places, key=lambda junction: places[junction])):
        if not _CLOSEST_M <= (apart_m := math.dist(places[one], places[other])) <= _FARTHEST_M:
            raise InputError(
                f"{(rows.get(other) or entries[0]).place}: junctions {one} and {other} lie "
                f"{apart_m:,.0f} m apart. Check the unit. A Distance counts from the corridor's start, "
                "and a Spacing from the junction before."
            )
    return places


def _heading_deg(along_m: dict[str, float], counts: Sequence[Movement], notes: list[Note]) -> int:
    """Along the street with the most through traffic, to the east or the north."""
    through_vph: Counter[int] = Counter()
    for movement in counts:
        through_vph[HEADINGS_DEG[movement.bound] % 180] += round(movement.counted_vph or 0) * (
            movement.turn == "T"
        )
    heading_deg = max(through_vph, key=lambda heading: through_vph[heading])
    order = sorted(along_m, key=lambda junction: along_m[junction])
    text = (
        f"{bound_at(heading_deg)} traffic is taken to pass the junctions from {order[0]} to {order[-1]}. "
        "If it does not, give each junction's X and Y."
    )
    notes.append(Note(text, is_assumption=True))
    return heading_deg
