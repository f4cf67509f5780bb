"""Timing sheets: phases in rings, or stages."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

from cosim.building.corridor import (
    Control,
    Movement,
    Note,
    PhaseTiming,
    Reference,
    Timing,
    crosses_traffic,
    usual_place,
)
from cosim.building.lights import are_concurrent
from cosim.building.sheets.entries import Entry, is_summary
from cosim.building.sheets.headers import phase_label
from cosim.building.sheets.periods import Period
from cosim.building.sheets.vocabulary import movements_in, opposite
from cosim.building.tables import words
from cosim.errors import InputError
from cosim.timing.plan import Recall

Choice = TypeVar("Choice")

_LONGEST_S = 900.0
_CONTROLS = {
    "pre ?timed|fixed.*": Control.PRETIMED,
    ".*un ?coord.*|free|isolated|((fully?|semi|vehicle) ?)?actuated|va": Control.ACTUATED,
    ".*coord.*": Control.COORDINATED,
}
_REFERENCES = {
    ".*(yellow|amber|end of .*green|yield).*": Reference.YELLOW,
    ".*(walk|fdw).*": Reference.DONT_WALK,
    r".*\bred\b.*": Reference.RED,
    ".*(last|lag).*": Reference.LAST_GREEN,
    ".*(green|start|begin).*": Reference.FIRST_GREEN,
}
_RECALLS = {
    "|none|no|n|off|0|false": Recall.NONE,
    "max.*|coord.*|c|c max|c min": Recall.MAX,
    "min.*|ped.*|soft|yes|y|x|veh.*|true": Recall.MIN,
}
_USUAL = {  # by the main street's first bound, then by phase
    "EB": ("WBL", "EB", "NBL", "SB", "EBL", "WB", "SBL", "NB"),
    "NB": ("SBL", "NB", "WBL", "EB", "NBL", "SB", "EBL", "WB"),
}


def read_timings(
    entries: Sequence[Entry],
    movements: Mapping[str, Sequence[Movement]],
    period: Period,
    left_hand: bool,
    notes: list[Note],
) -> dict[str, Timing]:
    """By junction. `movements` has those that exist at each."""
    plans: defaultdict[str, defaultdict[str, list[Entry]]] = defaultdict(lambda: defaultdict(list))
    for entry in sorted(entries, key=lambda entry: not entry.cells.keys() & {"phase", "stage"}):
        if not is_summary(f"{entry.junction} {entry.text('phase')} {entry.text('stage')}"):
            own = plans[entry.junction]
            is_for_all = own and not entry.period and not entry.cells.keys() & {"phase", "stage"}
            for name in list(own) if is_for_all else [entry.period]:
                own[name].append(entry)
    timings = {}
    for junction, own in plans.items():
        suited = sorted(filter(period.suits, own), key=lambda name: words(name) != words(period.label))
        rows = own[name := (suited or list(own))[0]]
        if junction not in movements:
            notes.append(rows[0].note("No junction has this id, so its timing is not used."))
            continue
        if len(own) > 1:
            why = (
                f", which goes with {period}"
                if suited
                else ": it is the first, and none goes with the counts"
            )
            notes.append(rows[0].note(f"Of its {len(own)} plans, {name!r} is used{why}.", bool(suited)))
        if timing := _Sheet(rows, movements[junction], left_hand, notes).timing():
            timings[junction] = timing
    return timings


class _Sheet:
    def __init__(
        self, rows: list[Entry], movements: Sequence[Movement], left_hand: bool, notes: list[Note]
    ) -> None:
        self._rows, self._movements, self._left_hand, self._notes = rows, movements, left_hand, notes
        self._junction = rows[0].junction
        self._cycle_s = row.number("cycle", most=_LONGEST_S) if (row := self._stating("cycle")) else None

    def _stating(self, name: str) -> Entry | None:
        """The first row that states something of the whole signal."""
        rows = [row for row in self._rows if row.text(name)]
        if other := next((row for row in rows if row.text(name) != rows[0].text(name)), None):
            text = f"Its {name} is {other.text(name)} here. The {rows[0].text(name)} of the first row holds."
            self._notes.append(other.note(text))
        return rows[0] if rows else None

    def _seconds(self, row: Entry, name: str, least: float = 0.0) -> float | None:
        if not (cell := row.cell(name)) or (value := row.value(cell, least, _LONGEST_S)) is None:
            return None
        if row.unit(cell) == "%" and not self._cycle_s:
            raise row.error(name, "A percentage needs a cycle. Add the column Cycle, or give seconds.")
        return value * (self._cycle_s or 0.0) / 100 if row.unit(cell) == "%" else value

    def timing(self) -> Timing | None:
        rows: dict[int, list[Entry]] = {}  # a phase may have a row for each of its movements
        for row in self._rows:
            name = "phase" if row.text("phase") and not row.text("stage") else "stage"
            if label := phase_label(row.text(name)):
                rows.setdefault(int(label) if label.isdigit() else ord(label) - ord("a") + 1, []).append(row)
            elif row.text(name):
                raise row.error(name, "Give its number.")
            elif row.cells.keys() & {"split", "green", "max_green", "movement"}:
                self._notes.append(row.note("This row names no phase, and is not used."))
        phases = [phase for number, own in rows.items() if (phase := self._phase(number, own))]
        if not phases:
            self._notes.append(self._rows[0].note("It has no phase with a split, so its timing is not used."))
            return None
        are_stages = self._are_stages(phases)
        for n, phase in enumerate(phases):
            phase.barrier, phase.ring, phase.position = self._place(rows[phase.number][0], phase.number)
            if are_stages:
                order = rows[phase.number][0].number("position", most=99)
                phase.barrier, phase.ring = (
                    int(order or (n + 1 if self._rows[0].text("stage") else phase.number)),
                    1,
                )
        self._serve(phases, rows, are_stages)
        for phase in (
            phase for phase in phases if phase.walk_s
        ):  # people walk beside the turns over their path
            own = (m for m in self._movements if (m.junction, m.name) in phase.protected + phase.permitted)
            phase.ped_calls_ph = sum(movement.pedestrians_ph for movement in own)
        control = self._control()
        stated = self._stating("offset")
        main = self._main(phases, rows) or ([phases[0].number] if are_stages else [2, 6])
        if control is Control.ACTUATED and not any(phase.recall is not Recall.NONE for phase in phases):
            phases = [replace(p, recall=Recall.MIN) if p.number in main else p for p in phases]
        return Timing(
            signal=self._junction,
            junctions=(self._junction,),
            control=control,
            cycle_s=self._cycle_s or None,
            offset_s=(stated and self._seconds(stated, "offset", -_LONGEST_S)) or 0.0,
            reference=_choice(self._stating("reference"), "reference", _REFERENCES, "green, yellow or red")
            or Reference.FIRST_GREEN,
            reference_phases=tuple(number for number in main if number in {p.number for p in phases}),
            phases=phases,
            place=self._rows[0].place,
        )

    def _phase(self, number: int, rows: list[Entry]) -> PhaseTiming | None:
        row = rows[0]
        split_s, green_s, max_s = (self._seconds(row, name) for name in ("split", "green", "max_green"))
        for other in rows[1:]:
            if any(other.text(name) not in ("", row.text(name)) for name in ("split", "green", "max_green")):
                self._notes.append(
                    other.note(f"Phase {number} has other times in row {row.row.number}, which are used.")
                )
        if not (split_s or green_s or max_s):
            if row.text("movement") or self._seconds(row, "min_green"):
                self._notes.append(row.note(f"Phase {number} has no split and no green, and is left out."))
            return None

        def seconds(name: str, usual_s: float, title: str) -> float:
            if (value := self._seconds(row, name)) is None:
                self._notes.append(row.note(f"Phase {number} has no {title}. It gets {usual_s:g} s.", True))
            return usual_s if value is None else value

        between_s = self._seconds(row, "intergreen")
        if between_s is None and split_s and green_s:
            between_s = max(split_s - green_s, 0.0)
        yellow_s = seconds("yellow", min(3.0, between_s or 3.0), "yellow")
        all_red_s = self._seconds(row, "all_red")
        if all_red_s is None:
            all_red_s = (
                seconds("all_red", 2.0, "all-red") if between_s is None else max(between_s - yellow_s, 0)
            )
        longest_s = split_s - yellow_s - all_red_s if split_s else green_s or max_s or 0.0
        if longest_s < 1:
            raise row.error(
                "split" if split_s else "green" if green_s else "max_green",
                "That leaves no green. Give seconds, with the yellow and all-red in a split.",
            )
        return PhaseTiming(
            number=number,
            barrier=1,
            ring=1,
            position=1,
            min_green_s=self._seconds(row, "min_green") or min(5.0, longest_s),
            max_green_s=round(longest_s, 3),
            passage_s=self._seconds(row, "passage") or 3.0,
            yellow_s=yellow_s,
            all_red_s=all_red_s,
            recall=_choice(row, "recall", _RECALLS, "None, Min, Max, Ped or Coord") or Recall.NONE,
            walk_s=self._seconds(row, "walk") or None,
            ped_clear_s=self._seconds(row, "ped_clear") or None,
            ped_recall="ped" in row.text("recall").lower(),
            place=row.place,
        )

    def _are_stages(self, phases: list[PhaseTiming]) -> bool:
        """Also if they are called phases, but fill the cycle one after another."""
        first = self._rows[0]
        if any(row.text("ring") for row in self._rows):
            return False
        if first.text("stage") or phase_label(first.text("phase")).isalpha():
            return True
        total_s = sum(phase.split_s for phase in phases)
        rings = {usual_place(phase.number)[1] for phase in phases}
        return len(rings) == 1 or abs(total_s - (self._cycle_s or 0)) < 1

    def _place(self, row: Entry, number: int) -> tuple[int, int, int]:
        barrier, ring, position = usual_place(number)
        position += 2 * (row.says_yes("lag") and number % 2)
        given = (row.number(name, 1, 99) for name in ("barrier", "ring", "position"))
        barrier, ring, position = (int(g or u) for g, u in zip(given, (barrier, ring, position), strict=True))
        return barrier, ring, position

    def _control(self) -> Control:
        if named := _choice(
            self._stating("control"), "control", _CONTROLS, "Pretimed, Actuated or Coordinated"
        ):
            return named
        rows = [row for row in self._rows if row.text("phase") or row.text("stage")]
        is_actuated = any(
            row.number("passage") or row.text("max_green") or row.text("recall") for row in rows
        )
        if not is_actuated or all(row.text("recall").lower().startswith("max") for row in rows):
            return Control.PRETIMED
        return Control.COORDINATED if self._cycle_s else Control.ACTUATED

    def _main(self, phases: list[PhaseTiming], rows: dict[int, list[Entry]]) -> list[int]:
        listed = {int(n) for n in re.findall(r"\d+", self._rows[0].text("coordinated"))}
        return [
            phase.number
            for phase in phases
            for row in rows[phase.number][:1]
            if re.match("(?i)c", row.text("recall"))
            or (
                row.says_yes("coordinated")
                if "coordinated" in row.cells and len(listed) < 2 and listed <= {0, 1}
                else phase.number in listed
            )
        ]

    def _named(self, rows: list[Entry], name: str) -> list[tuple[str, str]]:
        found = []
        for row in rows:
            own = name if row.text(name) or name != "movement" else "approach"
            if re.search(r"(?i)\bped|^(none|no)$", text := row.text(own)):
                continue
            if name == "movement" and own == name and row.text("approach") and not movements_in(text):
                text = f"{row.text('approach')} {text}"
            if (named := movements_in(text)) is None:
                raise row.error(
                    own, "Give movements such as EBT or WBL, or whole approaches such as NB + SB."
                )
            found += named
        return found

    def _serve(self, phases: list[PhaseTiming], rows: dict[int, list[Entry]], are_stages: bool) -> None:
        """A turn that no phase names goes with its approach, and gives way if there is oncoming traffic."""
        named = {phase.number: self._named(rows[phase.number], "movement") for phase in phases}
        permitted = {phase.number: self._named(rows[phase.number], "permitted") for phase in phases}
        if not any(named.values()):
            named = self._by_convention(phases, are_stages)
        known = {(movement.bound, movement.turn) for movement in self._movements}
        spoken_for = {key for keys in (*named.values(), *permitted.values()) for key in keys}
        served: dict[int, set[tuple[str, str]]] = {}
        for phase in phases:
            for bound, turn in named[phase.number] + permitted[phase.number]:
                is_stem = turn == "T" and any(bound == other for other, _ in known)
                if not is_stem and not any(bound == other and turn in ("", own) for other, own in known):
                    text = f"Phase {phase.number} serves {bound}{turn}, which has no lane and no count."
                    self._notes.append(Note(text, phase.place, self._junction))
            whole = {b for b, turn in named[phase.number] if turn in ("", "T") or (b, "T") not in known}
            with_lefts = {
                b for b, turn in named[phase.number] if crosses_traffic(turn or "T", self._left_hand)
            }
            served[phase.number] = known & {*named[phase.number]} | {
                (bound, turn)
                for bound, turn in known
                if (turn == "T" and (bound, "") in named[phase.number])
                or (bound in whole and turn != "T" and (bound, turn) not in spoken_for and turn != "U")
                or (bound in whole and turn == "RL"[self._left_hand])
                or (turn == "U" and bound in with_lefts)
            }
        for phase in phases:
            beside = {key for other in phases if are_concurrent(phase, other) for key in served[other.number]}
            gives_way = {
                (bound, turn)
                for bound, turn in served[phase.number]
                if (
                    (opposite(bound), "T") in beside
                    if crosses_traffic(turn, self._left_hand)
                    else turn != "T" and (bound, turn) not in named[phase.number]
                )
            }
            gives_way |= {key for key in known if {key, (key[0], "")} & {*permitted[phase.number]}}
            phase.protected, phase.permitted = (
                tuple((self._junction, bound + turn) for bound, turn in sorted(keys))
                for keys in (served[phase.number] - gives_way, gives_way)
            )

    def _by_convention(self, phases: list[PhaseTiming], are_stages: bool) -> dict[int, list[tuple[str, str]]]:
        numbers = {phase.number for phase in phases}
        if (are_stages and not {2, 4} == numbers) or not numbers <= set(range(1, 9)):
            raise InputError(
                f"{self._rows[0].place}: the phases of junction {self._junction} name no movements. "
                "Add the column Movement, with such as EBT or NB + SB."
            )
        through = {
            b: sum(m.counted_vph or 0 for m in self._movements if m.name in (f"{b}T", f"{opposite(b)}T"))
            for b in _USUAL
        }
        usual = _USUAL[max(through, key=lambda bound: through[bound])]
        text = f"Its phases name no movements. Phases 1 to 8 are taken to serve {', '.join(usual)}."
        self._notes.append(self._rows[0].note(text))
        served = {n: [usual[n - 1], *([usual[n + 3]] if are_stages else [])] for n in numbers}
        far = "R" if self._left_hand else "L"
        return {n: [(name[:2], far * len(name[2:])) for name in names] for n, names in served.items()}


def _choice(row: Entry | None, name: str, choices: Mapping[str, Choice], listed: str) -> Choice | None:
    if row is None or not row.text(name):
        return None
    for pattern, choice in choices.items():
        if re.fullmatch(pattern, words(row.text(name))):
            return choice
    raise row.error(name, f"Give {listed}.")
