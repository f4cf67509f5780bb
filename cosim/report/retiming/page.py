"""A retiming's report.html: one file with no scripts and nothing to fetch."""

import base64
from itertools import combinations
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from cosim.metrics.catalog import METRICS
from cosim.report.method import method_fields
from cosim.report.movements import by_movement, who_loses
from cosim.report.plots.style import png
from cosim.report.retiming import plots
from cosim.report.tables import Cell, Table, change_cell, trust
from cosim.report.templates import template, write_page
from cosim.retiming.result import RETIMING_FILE, Manifest, Retiming, Timed
from cosim.retiming.terms import FLAGS
from cosim.study.before_after import BeforeAfter
from cosim.study.result import STUDY_FILE

_MOST_DIAGRAMS = 40
_SURE = 2  # standard deviations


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
    """Of forecasts that were made before the runs. The model is fitted anew for each round."""
    chance = _SURE * (manifest.chance or 0.0)
    pairs = [(a, b) for a, b in combinations(manifest.trials, 2) if a.round == b.round]
    clear = [
        (a, b) for a, b in pairs if abs(a.simulated - b.simulated) > chance * min(a.simulated, b.simulated)
    ]
    right = sum((a.modelled - b.modelled) * (a.simulated - b.simulated) > 0 for a, b in clear)
    if not pairs:
        return "That is too few to tell how well it ranks them."
    if manifest.chance is None:
        return (
            f"Of the {len(clear)} pairs of plans from the same round, it put {right} in SUMO's order. "
            "Each plan ran on one seed only, so some of that order is chance."
        )
    noise = f"By chance alone, one run can put two equal plans {chance:.0%} apart."
    if not clear:
        return f"{noise} No two plans of a round differ by more, so the model's order cannot be judged."
    return (
        f"{noise} Of the {len(pairs)} pairs of plans from the same round, {len(clear)} differ by more, and "
        f"the model put {right} of those in the right order. A guess would get half."
    )


def _command(manifest: Manifest) -> list[str]:
    terms = {name: value for name, value in manifest.terms if value and name != "lock"}
    words = ["retime", manifest.scenario, *(f"{FLAGS[name]}={value}" for name, value in terms.items())]
    words += [f"--lock={name}" for name in manifest.terms.lock]
    words += [f"--share={manifest.share:g}"] * bool(manifest.share)
    words += [f"--seeds={max(pair.seed for pair in one.arm.pairs)}" for one in manifest.checks[:1]]
    return words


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
        **method_fields(_command(manifest), manifest.options, manifest.failures),
        **(_of_the_new_plan(result) if manifest.improved else {}),
    )
    return write_page(result.folder, page, {})
