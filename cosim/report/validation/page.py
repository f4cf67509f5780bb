"""A validation's report.html: one file with no scripts and nothing to fetch."""

import base64
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from cosim.assessment.result import ASSESSMENT_FILE
from cosim.report.method import method_fields
from cosim.report.plots import style
from cosim.report.templates import template, write_page
from cosim.report.validation import answer
from cosim.study.result import STUDY_FILE
from cosim.validation.causes import GEH_LIMIT
from cosim.validation.result import VALIDATION_FILE, Manifest, Validation

_MOST_LABELLED = 6
_TITLES = {
    "holds": ("The model holds", "good"),
    "doubtful": ("The model is in doubt", "bad"),
    "fails": ("The model does not hold", "bad"),
    "unchecked": ("The model is not validated", "unsure"),
}


def is_validation(folder: Path) -> bool:
    names = (VALIDATION_FILE, STUDY_FILE, ASSESSMENT_FILE)
    return [name for name in names if (folder.expanduser() / name).exists()] == [VALIDATION_FILE]


def _draw_fit(counted: pd.DataFrame) -> Figure:
    """On square-root axes the band of one GEH is about equally wide everywhere, and small flows show."""
    figure = Figure((7.0, 5.2), dpi=style.DPI, layout="constrained", facecolor="white")
    axes = figure.subplots()
    top = 1.08 * max(counted[["counted", "simulated"]].to_numpy().max(), 100.0)
    flow, half = np.linspace(0, top**0.5, 200) ** 2, GEH_LIMIT**2 / 4
    spread = np.sqrt(half**2 + GEH_LIMIT**2 * flow)
    band = np.sqrt((flow + half - spread).clip(min=0) * (flow > 2 * half)), np.sqrt(flow + half + spread)
    axes.fill_between(np.sqrt(flow), *band, color=style.GRID, linewidth=0, label=f"GEH under {GEH_LIMIT:g}")
    axes.plot([0, top**0.5], [0, top**0.5], color=style.WITHOUT, linewidth=0.8)
    misfit = counted["geh"] >= GEH_LIMIT
    for rows, name, colour, marker in (
        (~misfit, "fits", style.WITH, "o"),
        (misfit, "misses", style.SERIES[1], "D"),
    ):
        if rows.any():
            x, y = np.sqrt(counted.loc[rows, ["counted", "simulated"]].to_numpy(float)).T
            axes.scatter(x, y, s=16, color=colour, marker=marker, label=name, zorder=3, clip_on=False)
    ticks = [n for n in (0, 50, 200, 500, 1000, 2000, 3000, 5000, 10_000, 20_000) if n <= top]
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_ticks(np.sqrt(ticks))
        axis.set_major_formatter(FuncFormatter(lambda root, _: f"{root**2:,.0f}"))
    axes.set(xlim=(0, top**0.5), ylim=(0, top**0.5))
    axes.spines[["top", "right"]].set_visible(False)
    style.label(axes, x="counted, vehicles an hour", y="simulated, vehicles an hour")
    axes.legend(loc="upper left", frameon=False)
    labels = [
        axes.annotate(
            style.plain(f"{row['name']} {row['movement']}"), (row["counted"] ** 0.5, row["simulated"] ** 0.5),
            (5, 5), textcoords="offset points", fontsize=7.5, color=style.INK,
        )
        for row in counted[misfit].nlargest(_MOST_LABELLED, "geh").to_dict("records")
    ]  # fmt: skip
    style.keep_apart(figure, labels)
    return figure


def _command(manifest: Manifest) -> list[str]:
    files = {
        "--counts": manifest.counts,
        "--period": manifest.period,
        "--travel-times": manifest.travel_times,
    }
    flags = (f"{flag}={file}" for flag, file in files.items() if file)
    return ["validate", manifest.scenario, *flags, f"--seeds={max(manifest.runs)}"]


def write_validation(folder: Path) -> Path:
    """Write report.html from a validation's stored results alone. Returns the page."""
    result = Validation(folder)
    manifest, counted = result.manifest, result.movements[result.movements["geh"].notna()]
    page = template("validation/page.html").render(
        manifest=manifest,
        verdict=_TITLES[manifest.verdict],
        reasons=manifest.answer.removeprefix(f"{_TITLES[manifest.verdict][0]}: "),
        checks=answer.checks(result),
        remarks=list(answer.remarks(result)),
        plot=base64.b64encode(style.png(_draw_fit(counted))).decode() if len(counted) else "",
        overview=answer.overview(result),
        junctions=[
            (title, own["cycle_s"].max(), answer.movements(own)) for title, own in answer.junctions(result)
        ],
        travel_times=answer.travel_times(result),
        crossings=answer.crossings(result),
        **method_fields(_command(manifest), manifest.options, manifest.failures),
    )
    return write_page(result.folder, page, {})
