"""The timing sheet of a scenario that we did not build: new times for the phases of its own programs."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from cosim.building.tables import Row, Table, words
from cosim.errors import InputError
from cosim.scenario.controllers import Controllers
from cosim.scenario.reader import Scenario
from cosim.timing.plan import TimingPlan

_COLUMNS = ("Intersection", "Phase", "State", "Split", "Offset")


def _heading(table: Table) -> int | None:
    """The place of its row, which may come after a title."""
    wanted = set(map(words, _COLUMNS))
    return next((n for n, row in enumerate(table.rows[:20]) if wanted <= set(map(words, row.cells))), None)


def is_program_sheet(table: Table) -> bool:
    return _heading(table) is not None


def plans_in(table: Table, scenario: Scenario) -> Iterator[TimingPlan]:
    """The cycle follows from the splits. Phases that have no row keep their times."""
    first, *body = table.rows[_heading(table) :]
    own, head = Controllers(scenario).plans, list(map(words, first.cells))

    def text(row: Row, name: str) -> str:
        return row.at(head.index(words(name))).removeprefix("'")

    def seconds(row: Row, name: str, least_s: float) -> float:
        value = table.number(text(row, name), row, name)
        if value is None or not least_s < value < 1e6:
            raise InputError(f"{table.place(row)}: {name} is {text(row, name)!r}. Give seconds that fit it.")
        return value

    by_signal = defaultdict(list)
    for row in body:
        by_signal[text(row, "Intersection")].append(row)
    for signal, rows in by_signal.items():
        phases, splits_s = own[signal].by_label() if signal in own else {}, {}
        for row in rows:
            if (
                phase := phases.get(label := text(row, "Phase").removesuffix(".0"))
            ) is None or phase.state != text(row, "State"):
                raise InputError(
                    f"{table.place(row)}: {scenario.config.name} has no signal {signal!r} with such a phase "
                    f"{label}. Give a sheet that cosim retime made for this scenario."
                )
            splits_s[label] = seconds(row, "Split", phase.change_s)
        yield replace(own[signal].retimed(splits_s, seconds(rows[0], "Offset", -1e6)), name="plan")
