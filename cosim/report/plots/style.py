"""The look that all plots share. No pyplot and no global settings, so a user's own plots are left alone."""

import io
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox
from PIL import Image

from cosim.report.numbers import number, rounded
from cosim.report.view import StudyView
from cosim.study.change import Change

INK, FAINT, GRID = "#1d2733", "#66727f", "#e4e8ec"
WITH, WITHOUT = "#0b6bb5", "#8d97a1"
# Okabe and Ito's colours, which stay apart for colour-blind readers.
SERIES = (WITH, "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#5d3a9b", "#444444")
GREEN, YELLOW, RED = "#2fa35b", "#f2c218", "#d93a32"
WIDTH_IN, DPI = 10.0, 160
MOST_ROWS = 16
_LABEL_PLACES = [(x, y) for y in (1, -1, 2.4, -2.4) for x in (1, -1)]  # round a dot, the best first


@contextmanager
def _any_glyphs() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the page's own text shows such names in full
        yield


def plain(text: str, width: int = 44) -> str:
    """A user's name as matplotlib shows it literally: one line, not too long, and no formula."""
    text = " ".join(text.split())
    if len(text) > width:
        text = f"{text[: width // 2 - 1]}…{text[-(width // 2) :]}"
    text = text.replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text  # a legend drops labels that start with _


def new_figure(
    view: StudyView, title: str, height_in: float, rows: int = 1, columns: int = 1, **layout: Any
) -> tuple[Figure, list[Axes]]:
    return blank_figure(view.short(title), height_in, rows, columns, **layout)


def blank_figure(
    title: str, height_in: float, rows: int = 1, columns: int = 1, **layout: Any
) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(WIDTH_IN, height_in), dpi=DPI, layout="constrained", facecolor="white")
    if title:
        figure.suptitle(plain(title, 120), x=0.005, ha="left", color=FAINT, fontsize=9.5)
    panels = list(figure.subplots(rows, columns, squeeze=False, **layout).flat)
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[["left", "bottom"]].set_color(WITHOUT)
        axes.tick_params(colors=WITHOUT, labelcolor=INK, labelsize=9)
        axes.grid(color=GRID, linewidth=0.8)
        axes.set_axisbelow(True)
        axes.locator_params(nbins=6)
    return figure, panels


def label(axes: Axes, title: str = "", x: str = "", y: str = "") -> None:
    axes.set_title(title, loc="left", color=INK, fontsize=10.5, fontweight="bold")
    axes.set_xlabel(x, color=INK, fontsize=9.5)
    axes.set_ylabel(y, color=INK, fontsize=9.5)


def legend(figure: Figure, axes: Axes) -> None:
    """The labels of one panel, below the whole figure."""
    handles, names = axes.get_legend_handles_labels()
    columns = max(1, min(len(names), 125 // (8 + max(map(len, names), default=0))))
    figure.legend(handles, names, loc="outside lower center", ncols=columns, frameon=False, fontsize=9.5)


def first_few(count: int, most: int, what: str) -> str:
    """The end of a title that owns up to what is left out."""
    return f"; the first {most} of {count} {what}" if count > most else ""


def whiskers(changes: Sequence[Change], in_percent: bool = True) -> np.ndarray:
    """matplotlib's error bars for these intervals. NaN draws none."""
    size, low, high = np.transpose([change.percents if in_percent else change[-3:] for change in changes])
    return np.abs([size - low, high - size])


def keep_apart(figure: Figure, labels: Sequence[Annotation]) -> None:
    """Move each label of a dot to where it hides no other label or dot. With no such place it is left out."""
    for text in labels:
        text.set_in_layout(False)
    with _any_glyphs():
        figure.draw_without_rendering()
    dot = 4 * figure.dpi / 72
    spots = [text.axes.transData.transform(text.xy) for text in labels if text.axes]
    taken = [Bbox([spot - dot, spot + dot]) for spot in spots if np.isfinite(spot).all()]
    for text in labels:
        for x, y in _LABEL_PLACES:
            text.set(
                position=(5 * x, 5 * y), ha="left" if x > 0 else "right", va="bottom" if y > 0 else "top"
            )
            if not (box := text.get_window_extent()).count_overlaps(taken):
                taken.append(box.padded(1))
                break
        else:
            text.remove()


def zero_line(axes: Axes, axis: str, trifle: float = 0.5) -> None:
    """Mark no change, and show at least a `trifle` either side, so that one looks as small as it is."""
    (axes.axvline if axis == "x" else axes.axhline)(0, color=INK, linewidth=0.9)
    axes.update_datalim([(-trifle, -trifle), (trifle, trifle)], updatex=axis == "x", updatey=axis == "y")
    axes.autoscale_view()


def name_rows(axes: Axes, names: Sequence[str]) -> None:
    axes.set_yticks(range(len(names)), [plain(name) for name in names])
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="y", visible=False)


def figure_beside(axes: Axes, text: str, end: float, row: float) -> None:
    axes.annotate(text, (end, row), (5, 0), textcoords="offset points", va="center", fontsize=8.5, color=INK)


def bars(
    axes: Axes,
    names: Sequence[str],
    series: Mapping[str, Sequence[Change]],
    colours: Sequence[str] = SERIES,
    trifle: float = 0.5,
    in_percent: bool = True,
) -> None:
    """A row for each name with a bar for each series, its interval, and its figure."""
    thickness = 0.72 / len(series)
    for place, ((name, changes), colour) in enumerate(zip(series.items(), colours, strict=False)):
        rows = np.arange(len(names)) + (place - (len(series) - 1) / 2) * thickness
        sizes = [change.pct if in_percent else change.change for change in changes]
        bounds = whiskers(changes, in_percent)
        axes.barh(rows, sizes, 0.9 * thickness, color=colour, label=name)
        axes.errorbar(sizes, rows, xerr=bounds, fmt="none", ecolor=INK, elinewidth=1, capsize=2)
        for row, size, above in zip(rows, sizes, bounds[1], strict=True):
            if np.isfinite(size):
                text = number(size, signed=True) if in_percent else rounded(size)
                figure_beside(axes, text, np.nanmax([size, size + above, 0.0]), row)
    zero_line(axes, "x", trifle)
    axes.use_sticky_edges = False
    axes.margins(x=0.17)
    name_rows(axes, names)


def bar_figure(
    view: StudyView, title: str, columns: int, rows: int, bars_per_row: int, extra_in: float = 0.0
) -> tuple[Figure, list[Axes]]:
    """Panels for `bars` side by side, which share their rows."""
    height_in = 1.6 + rows * (0.14 + 0.18 * bars_per_row) + extra_in
    return new_figure(view, title, height_in, columns=columns, sharey=True)


def whitened(picture: Image.Image) -> Image.Image:
    """A palette merges white with its neighbours, which would show as a grey box on a white page."""
    picture.putpalette([255 if level >= 250 else level for level in picture.getpalette() or ()])
    return picture


def png(figure: Figure) -> bytes:
    """With a palette, which makes it a third of the size."""
    surface, packed = FigureCanvasAgg(figure), io.BytesIO()
    with _any_glyphs():
        surface.draw()
    picture = Image.fromarray(np.asarray(surface.buffer_rgba())).convert("RGB")
    whitened(picture.quantize(256, Image.Quantize.FASTOCTREE)).save(packed, "png")
    return packed.getvalue()
