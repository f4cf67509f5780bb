"""The report's tables, as plain text for the template to escape."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from cosim.metrics.catalog import COMPARED, CPFM, CRAWL, ENERGY_OF_KIND, METRICS, MOVES, TIME
from cosim.metrics.results import GROUPS
from cosim.report.numbers import number, percent, rounded, span, total_span
from cosim.report.view import StudyView, doubts
from cosim.study.arms import Arm
from cosim.study.change import Change
from cosim.study.seeds import FEWEST_SEEDS


class Cell(NamedTuple):
    text: str
    small: str = ""
    tone: str = ""  # "good", "bad" or "unsure"


NOT_TRIED = Cell("not tried", tone="unsure")


class Table(NamedTuple):
    head: list[str]
    rows: list[list[Cell]]


def amount(value: float) -> str:
    if not math.isfinite(value):
        return "–"
    return number(value, 3 if 0 < abs(value) < 1 else 2 if abs(value) < 10 else 1)


def _tone(figure: float, is_clear: bool, seeds: int, doubted: bool) -> str:
    """Less is better. Colour is kept for what enough seeds bear out, and no doubt takes back."""
    if not is_clear or seeds < FEWEST_SEEDS or (doubted and figure < 0):
        return "unsure"
    return "good" if figure < 0 else "bad"


def trust(arm: Arm, same_model: bool = False) -> tuple[int, bool]:
    """The `seeds` and `doubted` of a cell."""
    return len(arm.pairs), bool(doubts(arm, same_model))


def change_cell(change: Change, seeds: int, doubted: bool = False, better: str = "less") -> Cell:
    if not change.known and change.baseline + change.value > 0:  # from zero, or from nearly that
        return Cell(
            f"from {amount(change.baseline) if change.baseline else 0}",
            f"to {amount(change.value)}",
            "unsure",
        )
    if not change.known:
        return Cell("–")
    tone = _tone(-change.change if better == "more" else change.change, change.is_clear, seeds, doubted)
    interval = span(change) if change.has_interval else ""
    return Cell(percent(change), interval, "" if better == "neither" and tone != "unsure" else tone)


def total_cell(total: Change, seeds: int, doubted: bool = False) -> Cell:
    interval = total_span(total) if total.low or total.high else ""
    return Cell(rounded(total.change), interval, _tone(total.change, total.is_clear, seeds, doubted))


def arm_cells(arm: Arm, same_model: bool = False) -> list[Cell]:
    remark = f"against {arm.driving_model} cars with no planner" if same_model else ""
    return [Cell(arm.planner_label, remark), Cell(arm.share_label)]


def results_table(view: StudyView, arms: Sequence[Arm]) -> Table:
    """A column for each energy that some vehicle uses, the fleet's own first."""
    energies = dict.fromkeys(metric for arm in arms for metric in view.energy_metrics(arm))
    co2 = ["co2_g"] if any(view.is_used(arm, "co2_g") for arm in arms) else []
    crawl = [CRAWL] if any(math.isfinite(view.change(arm, CRAWL).baseline) for arm in arms) else []
    metrics = [*energies, *co2, TIME, "stops", *crawl]
    rows = []
    for arm in arms:
        for same_model in arm.baselines:
            changes = [view.change(arm, metric, same_model=same_model) for metric in metrics]
            cells = [change_cell(c, *trust(arm, same_model)) if arm.is_tried else NOT_TRIED for c in changes]
            rows.append([*arm_cells(arm, same_model), Cell(str(len(arm.pairs))), *cells])
    return Table(["planner", "equipped", "seeds", *(METRICS[metric].label for metric in metrics)], rows)


def measures_table(view: StudyView, arm: Arm) -> Table:
    """Every metric of one arm."""
    groups = [group for group in GROUPS if view.change(arm, TIME, group).known]
    groups = groups if len(groups) == len(GROUPS) else ["all"]
    rows = []
    for name, metric in COMPARED.items():
        change = view.change(arm, name)
        if abs(change.baseline) > 0 or abs(change.value) > 0:
            means = [Cell(amount(change.baseline)), Cell(amount(change.value))]
            cells = [change_cell(view.change(arm, name, g), *trust(arm), metric.better) for g in groups]
            rows.append([Cell(metric.heading), *means, *cells])
    return Table(["mean per trip", "without", "with", *(f"change, {group}" for group in groups)], rows)


def fleet_table(view: StudyView, arms: Sequence[Arm]) -> Table:
    """Each kind of car on its own. It has no rows unless the study has a fleet of several kinds."""
    kinds = [kind for kind in ENERGY_OF_KIND if any(view.change(arm, TIME, kind).known for arm in arms)]
    rows = []
    for arm in arms if len(kinds) > 1 else ():
        for kind in kinds:
            metric = METRICS[ENERGY_OF_KIND[kind]]
            energy, time, trips = (view.change(arm, name, kind) for name in (metric.name, TIME, "trips"))
            means = [Cell(f"{amount(mean)} {metric.unit}") for mean in (energy.baseline, energy.value)]
            changes = [change_cell(change, *trust(arm)) for change in (energy, time)]
            rows.append([*arm_cells(arm), Cell(kind), Cell(amount(trips.value)), *means, *changes])
    return Table(
        ["planner", "equipped", "cars", "trips a run", "without", "with", "energy", "travel time"], rows
    )


def safety_table(view: StudyView, arms: Sequence[Arm]) -> Table:
    counts = [view.study.counts(arm) for arm in arms]
    rows = [arm_cells(arm) for arm in arms]
    for row, table in zip(rows, counts, strict=True):
        for before, after in table[["baseline", "value"]].to_numpy().tolist():
            row.append(Cell(f"{after:,}", f"{before:,} without", "bad" if after > before else ""))
    return Table(["planner", "equipped", *(name.replace("_", " ") for name in counts[0].index)], rows)


def tiles(view: StudyView, arm: Arm) -> list[tuple[str, Cell, str]]:
    """The figures under the headline: a name, the change, and the means behind it."""
    energies = (metric for metric in view.energy_metrics(arm) if metric not in (CPFM, MOVES))
    return [
        (
            METRICS[metric].label,
            change_cell(change, *trust(arm)),
            f"{amount(change.baseline)} → {amount(change.value)} {METRICS[metric].unit} a trip",
        )
        for metric in (*energies, TIME, "stops", CRAWL)
        if arm.is_tried and ((change := view.change(arm, metric)).known or change.baseline + change.value > 0)
    ]
