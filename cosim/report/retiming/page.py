"""A retiming's report.html: one file with no scripts and nothing to fetch."""

import base64
import shlex
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from cosim.metrics.catalog import METRICS
from cosim.metrics.results import assumptions
from cosim.report.movements import by_movement, who_loses
from cosim.report.plots.style import png
from cosim.report.retiming import plots
from cosim.report.tables import Cell, Table, change_cell, trust
from cosim.report.templates import template, write_page
from cosim.retiming.result import RETIMING_FILE, Manifest, Retiming, Timed
from cosim.retiming.terms import FLAGS
from cosim.simulation.spec import as_flags, in_method
from cosim.study.before_after import BeforeAfter
from cosim.study.result import STUDY_FILE

_MOST_LISTED, _MOST_DIAGRAMS, _FEWEST_TO_RANK = 200, 40, 5


def is_retiming(folder: Path) -> bool:
    return (folder.expanduser() / RETIMING_FILE).exists() and not (folder.expanduser() / STUDY_FILE).exists()


def by_demand(manifest: Manifest) -> Table:
    checks = sorted(manifest.checks, key=lambda check: check.arm.scale)
    metrics = list(checks[0].figures) if checks else []
    rows = [
        [Cell(f"{one.arm.scale:.0%}"), *(change_cell(one.change(name), *trust(one.arm)) for name in metrics)]
        for one in checks
    ]
    return Table(["demand", *(METRICS[name].label for name in metrics)], rows)


def losers(result: Retiming) -> str:
    return who_loses(
        BeforeAfter(result.movements, result.crossings), len(result.manifest.checks[0].arm.pairs)
    )


def _timing(signals: tuple[Timed, ...]) -> Table:
    def both(times_s: tuple[float, float]) -> Cell:
        return Cell(" → ".join(f"{seconds:g}" for seconds in dict.fromkeys(times_s)))

    rows = [
        [Cell(one.name, one.kept and f"kept, since {one.kept}"), both(one.cycles_s), both(one.offsets_s)]
        for one in signals
    ]
    return Table(["signal", "cycle, s", "offset, s"], rows)


def _ranking(manifest: Manifest) -> str:
    """By Spearman's correlation, of forecasts that were made before the runs."""
    first = pd.DataFrame([(one.modelled, one.simulated) for one in manifest.trials if one.round == 1])
    if len(first) < _FEWEST_TO_RANK or first.nunique().min() < 2:
        return ""
    return (
        f"Among the {len(first)} plans of the first round, the rank correlation of the two is "
        f"{first.corr('spearman').to_numpy()[0, 1]:.2f}, where 1 is the same order and 0 is chance."
    )


def _command(manifest: Manifest) -> str:
    terms = {name: value for name, value in manifest.terms if value and name != "lock"}
    words = [
        "cosim",
        "retime",
        manifest.scenario,
        *(f"{FLAGS[name]}={value}" for name, value in terms.items()),
    ]
    words += [f"--lock={name}" for name in manifest.terms.lock]
    words += [f"--share={manifest.share:g}"] * bool(manifest.share)
    words += [f"--seeds={max(pair.seed for pair in one.arm.pairs)}" for one in manifest.checks[:1]]
    words += as_flags(manifest.options | {"until_empty": False})
    sumo_options = manifest.options.get("sumo_options")
    return shlex.join([*words, *(["--", *sumo_options] if sumo_options else [])])


def _picture(figure: Figure | None) -> str:
    return base64.b64encode(png(figure)).decode() if figure else ""


def _of_the_new_plan(result: Retiming) -> dict[str, Any]:
    manifest = result.manifest
    changed = [signal for signal in manifest.signals if not signal.kept][:_MOST_DIAGRAMS]
    width_s = max(max(signal.cycles_s) for signal in changed)
    return {
        "delay": manifest.checks[0].change("delay_s"),
        "movements": by_movement(manifest.checks[0].arm, "", BeforeAfter(result.movements, result.crossings)),
        "rings": [(signal.name, _picture(plots.rings(signal, width_s))) for signal in changed],
        "time_space": _picture(plots.time_space(result)),
    }


def write_retiming(folder: Path) -> Path:
    """Write report.html from a retiming's stored results alone. Returns the page."""
    result = Retiming(folder)
    manifest = result.manifest
    page = template("retiming/page.html").render(
        manifest=manifest,
        by_demand=by_demand(manifest),
        timing=_timing(manifest.signals),
        forecasts=_picture(plots.forecasts(manifest.trials)) if manifest.trials else "",
        ranking=_ranking(manifest),
        assumptions=assumptions(manifest.options.get("drivers"), manifest.options.get("fleet", {})),
        options=in_method(manifest.options),
        failures=[failure.line(Path()) for failure in manifest.failures],
        command=_command(manifest),
        most_listed=_MOST_LISTED,
        **(_of_the_new_plan(result) if manifest.improved else {}),
    )
    return write_page(result.folder, page, {})
