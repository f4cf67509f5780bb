"""What the report says of a signal planner or plan: what the signals save, what advice adds, and who pays."""

from collections.abc import Iterator, Sequence

from cosim.findings import finding
from cosim.metrics.catalog import METRICS, TIME
from cosim.metrics.results import ROAD_USERS
from cosim.report.numbers import in_words, number
from cosim.report.tables import NOT_TRIED, Cell, Table, amount, arm_cells, change_cell, trust
from cosim.report.view import StudyView
from cosim.study.arms import Arm


def parts_table(view: StudyView, arms: Sequence[Arm]) -> Table:
    """It has no rows unless some arm has a signal planner."""
    arms = [arm for arm in arms if arm.controls_signals]
    metrics = [*(view.fuel_metrics(arms[0]) if arms else ()), TIME]
    rows = []
    for arm in arms:
        by_part = zip(*(view.parts(arm, metric) for metric in metrics), strict=True)
        for name, changes in zip(("signals alone", "advice adds"), by_part, strict=True):
            if name == "signals alone" and not arm.signals_tried:
                rows.append([*arm_cells(arm), Cell(name), *[NOT_TRIED] * len(changes)])
            elif any(change.known for change in changes):
                cells = [change_cell(change, *trust(arm)) for change in changes]
                rows.append([*arm_cells(arm), Cell(name), *cells])
    return Table(["planner", "equipped", "part", *(METRICS[metric].label for metric in metrics)], rows)


def road_users_table(view: StudyView, arms: Sequence[Arm]) -> Table:
    arms = [arm for arm in arms if arm.controls_signals and arm.is_tried]
    changes = {
        name: [view.change(arm, metric, group) for arm in arms]
        for (group, metric), name in ROAD_USERS.items()
    }
    changes = {name: found for name, found in changes.items() if any(change.known for change in found)}
    rows = [arm_cells(arm) for arm in arms]
    for found in changes.values():
        for row, arm, change in zip(rows, arms, found, strict=True):
            cell = change_cell(change, len(arm.pairs))
            means = f"{amount(change.baseline)} → {amount(change.value)} s"
            row.append(Cell(cell.text, "; ".join(filter(None, (cell.small, means))), cell.tone))
    return Table(["planner", "equipped", *changes], rows)


def qualifications(view: StudyView, arm: Arm) -> Iterator[str]:
    """What must be read together with the headline of an arm that has a signal planner."""
    if not arm.signals_tried:
        yield finding("not_tried").text
    elif arm.controls_signals and arm.planner != "none":
        for metric in view.fuel_metrics(arm)[:1]:
            fuels, times = (list(map(in_words, view.parts(arm, name))) for name in (metric, TIME))
            yield (
                f"In {METRICS[metric].label} the signals alone give {fuels[0]}, and advice then gives "
                f"{fuels[1]}. In travel time they give {times[0]} and {times[1]}."
            )
    changes = {name: view.change(arm, metric, group) for (group, metric), name in ROAD_USERS.items()}
    worse = [
        f"{name} ({number(change.value - change.baseline, signed=True)} s)"
        for name, change in changes.items()
        if change.pct > 0 and (change.is_clear or not change.has_interval)
    ]
    if worse:
        yield f"Delay rises for {', and for '.join(worse)}."
