"""Turning counts, as the vehicles in one hour."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import fmean

from cosim.building.corridor import HEADINGS_DEG, Movement, Note, crosses_traffic
from cosim.building.sheets.entries import Entry, is_summary
from cosim.building.sheets.periods import Period, is_named
from cosim.building.sheets.vocabulary import (
    bound_at,
    bound_in,
    clock,
    minutes_in,
    movements_in,
    opposite,
    split_date,
    turn_of,
)
from cosim.building.tables import is_blank, words
from cosim.errors import InputError

_PEOPLE = "people"  # in place of a turn
_HEAVY = re.compile("heavy|truck|lorr|hgv|ogv|bus|psv|articulated|hv")
_NO_CARS = re.compile(r"ped|bicycle|bike|\bcycl")
_HOUR_MIN, _NOON_MIN = 60, 720

Key = tuple[str, str]  # a bound and a turn


@dataclass
class _Count:
    """A row's figures."""

    entry: Entry
    vehicles: dict[Key, float]
    start_min: int | None
    length_min: int | None
    date: str
    is_total: bool


def read_counts(
    entries: Sequence[Entry], wanted: str | None, left_hand: bool, notes: list[Note]
) -> tuple[list[Movement], Period]:
    counts = _without_totals([count for entry in entries if (count := _count(entry, notes))], notes)
    if not counts:
        raise InputError(f"{entries[0].table.place()} has headings for counts, but no counts. Fill them in.")
    _give_lengths(counts)
    counts, period = _of_one_period(counts, wanted, notes)
    by_junction: defaultdict[str, list[_Count]] = defaultdict(list)
    for count in counts:
        by_junction[count.entry.junction].append(count)
    return [m for own in by_junction.values() for m in _movements(own, period, left_hand, notes)], period


def bound_of(entry: Entry) -> str:
    """Empty if the row names no approach."""
    name = "approach" if entry.text("approach") else "leg"
    if not (text := entry.text(name)):
        return ""
    if not (bound := bound_in(text)):
        raise entry.error(name, "Give the direction of travel, such as NB or Eastbound.")
    is_compass = not re.search(r"bound|\b[nsew] ?b\b|from|leg|arm|approach", words(text))
    is_leg = name == "leg" or (words(entry.cells[name].title) == "approach" and len(words(text)) > 2)
    return opposite(bound) if is_compass and is_leg else bound


def _count(entry: Entry, notes: list[Note]) -> _Count | None:
    texts = " ".join(
        entry.text(name) for name in ("time", "end", "date", "approach", "leg", "movement", "class")
    )
    own = " ".join(c.text for name, c in entry.cells.items() if name in ("junction", "name", "period"))
    is_total = is_summary(f"{texts} {own}") or bool(re.search(r"(?i)peak|hour", entry.text("time")))
    if is_total and re.search(r"(?i)%|phf|factor|average", f"{texts} {own}"):
        return None
    if is_total and is_summary(
        " ".join(entry.text(name) for name in ("approach", "leg", "movement", "class"))
    ):
        return None
    vehicles = dict(_figures(entry, notes))
    if not vehicles:
        return None
    start_min = length_min = None
    for name in ("end", "time") if not is_total else ():
        times_min = minutes_in(text := entry.text(name))
        is_a_number = len(text) < 3 and text.isdigit() and "interval" in entry.cells[name].title.lower()
        if is_a_number or (text and not times_min and not is_named(text)):
            raise entry.error(name, "Give a time of day, such as 7:15 AM or 07:15.")
        if times_min:
            end_min = times_min[1] if times_min[1:] else start_min
            start_min, length_min = times_min[0], None if end_min is None else (end_min - times_min[0]) % 1440
    if start_min is None and (span := minutes_in(entry.text("period")))[1:] and not is_total:
        start_min, length_min = span[0], (span[1] - span[0]) % 1440
    date = entry.text("date") or split_date(entry.text("time"))[0]
    return _Count(entry, vehicles, start_min, length_min or None, date, is_total)


def _figures(entry: Entry, notes: list[Note]) -> Iterator[tuple[Key, float]]:
    bound = bound_of(entry)
    people: Counter[str] = Counter()
    for cell in (*entry.by_bound, *filter(None, [entry.cells.get("peds")])):
        if cell.heading.field == "peds":
            people[cell.heading.bound or bound] += round(entry.value(cell) or 0)
        elif cell.heading.turn and (cell.heading.bound or bound) and not is_blank(cell.text):
            yield (cell.heading.bound or bound, cell.heading.turn), entry.value(cell) or 0.0
    yield from (((bound, _PEOPLE), number) for bound, number in people.items() if number)
    if (text := entry.text("movement")) and (number := entry.number("count")) is not None:
        named = [(bound, turn_of(words(text)))] if bound and turn_of(words(text)) else movements_in(text)
        if "ped" in text.lower():
            yield (bound, _PEOPLE), number
        elif not named or len(named) > 1 or not named[0][1]:
            raise entry.error("movement", "Give one bound and its turn, such as NBL or Eastbound Through.")
        else:
            yield named[0], number


def _without_totals(counts: list[_Count], notes: list[Note]) -> list[_Count]:
    """A total is only held against the rows above it, unless there is nothing else."""
    shortest_min: dict[tuple[str, str, int], int] = {}  # by junction, date and start
    for count in (count for count in counts if count.start_min is not None):
        key = count.entry.junction, count.date, count.start_min or 0
        shortest_min[key] = min(count.length_min or 0, shortest_min.get(key, 1440))
    for count in (count for count in counts if count.start_min is not None and count.length_min):
        if (count.length_min or 0) > shortest_min[count.entry.junction, count.date, count.start_min or 0]:
            count.is_total = True  # an hour, among its own quarters
    timed = {(c.entry.junction, c.entry.period) for c in counts if c.start_min is not None}
    itemised = {c.entry.junction for c in counts if not c.is_total}
    kept: list[_Count] = []
    since = 0  # the last total
    for count in counts:
        entry = count.entry
        is_like_the_rest = count.start_min is not None or (entry.junction, entry.period) not in timed
        is_alone = entry.junction not in itemised and not is_summary(entry.junction)
        if (is_like_the_rest and not count.is_total) or is_alone:
            kept.append(count)
        else:
            own = [(n, c) for n, c in enumerate(kept) if c.entry.junction == entry.junction]
            recent, since = [c for n, c in own if n >= since], len(kept)
            spans = (recent, [c for _, c in own], kept, *(recent[n : n + 4] for n in range(len(recent))))
            key_of_doubt = _misfit(count, recent)
            if recent and key_of_doubt and all(_misfit(count, span) for span in spans):
                what = (
                    "This total" if count.is_total else "This row has no time, and is taken for a total. It"
                )
                text = (
                    f"{what} has {count.vehicles[key_of_doubt]:,g} for {''.join(key_of_doubt)}, but the rows "
                    f"above add up to {sum(c.vehicles.get(key_of_doubt, 0) for c in recent):,g}. "
                    "They are used."
                )
                notes.append(entry.note(text))
    return kept


def _misfit(total: _Count, rows: Sequence[_Count]) -> Key | None:
    wrong = (k for k, n in total.vehicles.items() if abs(n - sum(c.vehicles.get(k, 0) for c in rows)) > 0.5)
    return next(wrong, None)


def _give_lengths(counts: list[_Count]) -> None:
    """From the step between a junction's times. A lone time stands for the step of its sheet, or an hour."""
    groups: defaultdict[tuple[int, str], list[_Count]] = defaultdict(list)
    for count in counts:
        if count.start_min is not None:
            groups[id(count.entry.table), count.entry.junction].append(count)
    steps_min = {}
    for key, group in groups.items():
        before_min = 0
        for count in group:  # 1:00 after 12:45 is in the afternoon, and so is 4:00 after 8:45
            assert count.start_min is not None
            is_bare = not re.search("(?i)[ap]|^0", count.entry.text("time"))
            is_after_noon = (
                count.start_min < min(before_min - 2 * _HOUR_MIN, 7 * _HOUR_MIN)
                and before_min < 20 * _HOUR_MIN
            )
            if is_bare and count.start_min < _NOON_MIN and (count.entry.period == "PM" or is_after_noon):
                count.start_min += _NOON_MIN
            before_min = count.start_min
        starts_min = sorted({count.start_min or 0 for count in group})
        gaps_min = Counter(b - a for a, b in pairwise(starts_min) if b - a <= _HOUR_MIN)
        if gaps_min:
            steps_min[key] = min(gaps_min, key=lambda gap: (-gaps_min[gap], gap))
    for key, group in groups.items():
        beside = (step for (table, _), step in steps_min.items() if table == key[0])
        for count in (count for count in group if count.length_min is None):
            count.length_min = steps_min.get(key) or next(beside, _HOUR_MIN)
            if not count.entry.text("time"):  # only its end is given
                count.start_min = (count.start_min or 0) - count.length_min


def _label(count: _Count) -> str:
    time = count.entry.text("time")
    return time if count.start_min is None and is_named(time) and not is_summary(time) else count.entry.period


def _of_one_period(
    counts: list[_Count], wanted: str | None, notes: list[Note]
) -> tuple[list[_Count], Period]:
    """The busiest hour within what is wanted, of those that cover the most junctions."""
    options: dict[Period, list[_Count]] = defaultdict(list)
    by_start: defaultdict[int, list[_Count]] = defaultdict(list)
    for count in counts:
        if count.start_min is None:
            options[Period(_label(count))].append(count)
        else:
            by_start[count.start_min].append(count)
    span_min = minutes_in(wanted or "")
    length_min = (span_min[1] - span_min[0]) % 1440 if span_min[1:] else _HOUR_MIN
    for start_min, first in by_start.items():
        inside = [
            c for time_min in range(start_min, start_min + length_min) for c in by_start.get(time_min, ())
        ]
        for label in {_label(count) for count in first}:
            own = [count for count in inside if _label(count) in (label, "") or not label]
            options[Period(label, start_min, length_min)] = own
    untimed = {period: own for period, own in options.items() if period.start_min is None}
    for period, own in options.items():  # a junction may have only its peak hour
        have = {count.entry.junction for count in own}
        for other, more in untimed.items():
            if other != period and (not other.label or period.is_called(other.label)):
                options[period] = own + [count for count in more if count.entry.junction not in have]
    fitting = [period for period in options if not wanted or period.is_called(wanted)]
    if not fitting and all(period == Period("") for period in options):
        return counts, Period(wanted or "")
    if not fitting:
        known = sorted({period.label or clock(period.start_min or 0) for period in options})
        raise InputError(f"--period is {wanted!r}, but the counts are for {', '.join(known[:24])}. Give one.")

    def merit(period: Period) -> tuple[int, int, float]:
        own = options[period]
        days = Counter(junction for junction, _ in {(c.entry.junction, c.date) for c in own})
        covered = {(c.entry.junction, c.start_min): c.length_min or _HOUR_MIN for c in own}
        vehicles = (
            n / days[c.entry.junction] for c in own for key, n in c.vehicles.items() if key[1] != _PEOPLE
        )
        return len(days), sum(covered.values()), sum(vehicles)

    best = max(sorted(fitting, key=str), key=merit)
    if len(options[best]) < len(counts):
        why = "" if span_min else ", the busiest" + f" of {wanted}" * bool(wanted)
        text = f"The counts of {best} are used{why}. Choose others with --period."
        notes.append(Note(text, counts[0].entry.table.place(), is_assumption=True))
    counted = {count.entry.junction for count in options[best]}
    for junction, count in {count.entry.junction: count for count in reversed(counts)}.items():
        if junction not in counted:
            notes.append(count.entry.note(f"It has no counts for {best}. Those of other times are not used."))
    return options[best], best


def _movements(counts: list[_Count], period: Period, left_hand: bool, notes: list[Note]) -> list[Movement]:
    seen: defaultdict[Key, dict[tuple[str, int | None, str], _Count]] = defaultdict(dict)
    for count in counts:
        entry, kind = count.entry, count.entry.text("class").lower()
        if _NO_CARS.search(kind):
            notes.append(Note(f"The class {kind!r} is left out.", entry.table.place(), is_assumption=True))
            continue
        for key, number in count.vehicles.items():
            if (first := seen[key].setdefault((count.date, count.start_min, kind), count)) is not count:
                how = "repeats" if first.vehicles[key] == number else "contradicts"
                notes.append(entry.note(f"This row {how} {first.entry.place}, which is the one used."))
    if len(dates := {count.date for count in counts}) > 1:
        notes.append(
            counts[0].entry.note(f"Its counts are the mean of {len(dates)} days.", is_assumption=True)
        )
    movements, people_ph = [], {}
    for key, rows in seen.items():
        entry = next(iter(rows.values())).entry
        # An empty cell is a zero, in a quarter of an hour in which its approach was counted.
        beside = (c for c in counts if key[1] == _PEOPLE or any(bound == key[0] for bound, _ in c.vehicles))
        slots = {(c.date, c.start_min): c.length_min or _HOUR_MIN for c in beside}
        hours = sum(slots.values()) / _HOUR_MIN
        if (
            cell := next((c for c in entry.by_bound if c.heading.turn), entry.cell("count"))
        ) and cell.heading.unit:
            hours = len(slots) if re.search(r"(?i)ph|/ ?h|hour", cell.title) else hours  # rates already
        total = sum(count.vehicles[key] for count in rows.values())
        if key[1] == _PEOPLE:
            people_ph[key[0]] = total / hours
            continue
        if (
            (minutes := sum(slots.values()) / len({date for date, _ in slots})) < period.length_min
            and period.start_min is not None
            and None not in {s for _, s in slots}
        ):
            text = f"Only {minutes:g} minutes of {period} were counted. They are scaled to an hour."
            notes.append(counts[0].entry.note(text))
        movement = Movement(junction=entry.junction, bound=key[0], turn=key[1], place=entry.place)
        movements.append(
            replace(movement, counted_vph=round(total / hours, 1), heavy_share=_heavy(key, rows, total))
        )
    _place_people(movements, people_ph, left_hand)
    return movements


def _heavy(key: Key, rows: dict[tuple[str, int | None, str], _Count], total: float) -> float | None:
    if any(kind for _, _, kind in rows):
        return sum(c.vehicles[key] for (_, _, kind), c in rows.items() if _HEAVY.search(kind)) / (total or 1)
    shares = []
    for count in rows.values():
        entry = count.entry
        cells = (c for c in entry.by_bound if c.heading.field == "heavy" and c.heading.bound == key[0])
        if (cell := next(cells, entry.cell("heavy"))) and (value := entry.value(cell)) is not None:
            is_percent = "%" in cell.title or entry.unit(cell) == "%"
            among = sum(
                n
                for (b, turn), n in count.vehicles.items()
                if turn != _PEOPLE and cell.heading.bound in ("", b)
            )
            shares.append(value / 100 if is_percent else value if value < 1 else value / (among or 1))
    return min(fmean(shares), 1.0) if shares else None


def _place_people(movements: list[Movement], people_ph: dict[str, float], left_hand: bool) -> None:
    """Those counted with an approach cross its leg. Those of a whole junction are spread over its legs."""
    legs = {movement.bound for movement in movements if movement.counted_vph}
    for movement in movements:
        if movement.turn in ("L", "R") and not crosses_traffic(movement.turn, left_hand):
            leg = bound_at(HEADINGS_DEG[movement.bound] + (90 if movement.turn == "L" else -90))
            movement.pedestrians_ph = round(
                people_ph.get(leg, 0) + people_ph.get("", 0) / (len(legs) or 1), 1
            )
