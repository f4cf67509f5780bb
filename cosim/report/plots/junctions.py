"""Plots about the signals: where the saving arises, and how they were seen to switch."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cosim.errors import InputError
from cosim.report.at_signals import changes_at_signals
from cosim.report.plots import style
from cosim.report.view import NothingToPlotError, StudyLike, open_arm
from cosim.study.arms import Arm
from cosim.study.result import StudyResult

if TYPE_CHECKING:
    from planners.signals.model import LinkDurations

_MOST_GROUPS, _MOST_NAMED = 12, 30


def _draw_as_one_shape(axes: Axes, lengths: list[float], colour: str) -> None:
    """Bars that touch. Drawn one by one, a thousand would take seconds."""
    edges = np.arange(len(lengths) + 1) - 0.5
    axes.fill_betweenx(edges, [*lengths, 0.0], step="post", color=colour, linewidth=0)


def saving_by_junction(study: StudyLike, arm: Arm | None = None) -> Figure:
    """Every signal's traffic, and the change in its energy, time and stops. The largest saving is on top."""
    view, arm = open_arm(study, arm)
    found = changes_at_signals(view, arm)
    count, rows = len(found.signals), np.arange(len(found.signals))
    is_named = count <= _MOST_NAMED
    figure, (traffic, *panels) = style.bar_figure(
        view, arm.label, 1 + len(found.changes), count if is_named else 14, 1, extra_in=-0.3
    )
    if is_named:
        traffic.barh(rows, found.cars, 0.65, color=style.WITHOUT)
    else:
        _draw_as_one_shape(traffic, found.cars, style.WITHOUT)
    style.label(traffic, "Traffic", "cars a run")
    for axes, (measure, changes) in zip(panels, found.changes.items(), strict=True):
        trifle = 0.005 * max(abs(total.baseline) for total in changes)
        if is_named:
            style.bars(axes, found.signals, {measure.name: changes}, trifle=trifle, in_percent=False)
        else:
            _draw_as_one_shape(axes, [total.change for total in changes], style.WITH)
            style.zero_line(axes, "x", trifle)
        style.label(axes, measure.name, f"change, {measure.unit} a run")
    for axes in (traffic, *panels):
        axes.locator_params(axis="x", nbins=3)
    if is_named:
        for row, cars in enumerate(found.cars):
            style.figure_beside(traffic, f"{cars:,.0f}", cars, row)
        traffic.margins(x=0.3)
        style.name_rows(traffic, found.signals)
    else:
        ranks = np.unique(np.linspace(1, count, 6).round().astype(int))
        traffic.set_yticks(ranks - 1, [f"rank {rank}" for rank in ranks])
        traffic.set_ylim(count - 0.5, -0.5)
    return figure


def _signal_groups(study: StudyResult, arm: Arm) -> list[list["LinkDurations"]]:
    """The links of adaptive signals, with those that switch together as one."""
    from planners.signals.model import SignalModel

    if (path := study.signal_model(arm)) is None:
        raise NothingToPlotError(
            "This arm used no learned signal model. Choose one that forecasts adaptive signals."
        )
    try:
        links = SignalModel.load(path).durations()
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read the signal model {path}: {error}") from None
    groups: dict[tuple[object, ...], list[LinkDurations]] = {}
    for link in links:
        if link.adaptive and len(link.green_s) and len(link.red_s):
            key = link.controller, link.program, link.green_s.tobytes(), link.red_s.tobytes()
            groups.setdefault(key, []).append(link)
    if not groups:
        raise NothingToPlotError(
            "The signal model holds no whole cycle of an adaptive signal. Learn from a longer run."
        )
    return list(groups.values())


def switching(study: StudyLike, arm: Arm | None = None) -> Figure:
    """The lengths of green and red in the signal model that the arm was given."""
    view, arm = open_arm(study, arm)
    groups = _signal_groups(view.study, arm)
    title = arm.scenario_label + style.first_few(len(groups), _MOST_GROUPS, "signal groups")
    groups = groups[:_MOST_GROUPS]
    names = [f"{g[0].controller}, {g[0].name}" + (f" +{len(g) - 1}" if len(g) > 1 else "") for g in groups]
    figure, panels = style.new_figure(view, title, 1.2 + 0.5 * len(groups), columns=2, sharey=True)
    for axes, name, colour in zip(panels, ("green", "red"), (style.GREEN, style.RED), strict=True):
        lengths_s = [getattr(group[0], f"{name}_s") for group in groups]
        longest_s = np.percentile(np.concatenate(lengths_s), 99.5, method="higher")
        bin_s = np.ceil(longest_s / 60)
        edges_s = np.arange(-0.5, longest_s + 2 * bin_s, bin_s)
        for row, seen_s in enumerate(lengths_s):
            counts, _ = np.histogram(np.minimum(seen_s, longest_s), edges_s)
            floor = row + 0.35
            tops = floor - 0.75 * counts / counts.max()
            axes.stairs(tops, edges_s, baseline=floor, fill=True, color=colour)
            axes.axhline(floor, color=style.GRID, linewidth=0.8, zorder=0)
            at_right = axes.get_yaxis_transform()
            axes.text(1, row, f" n = {len(seen_s)}", transform=at_right, fontsize=8, color=style.FAINT)
        axes.set_xlim(left=0)
        style.name_rows(axes, names)
        style.label(axes, f"Length of {name}", "s")
    return figure
