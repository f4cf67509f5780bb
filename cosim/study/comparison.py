"""From the stored runs of each arm to comparison.csv and safety.csv, with 95% intervals over paired seeds."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from cosim.metrics.catalog import COMPARED, ENERGY_OF_KIND
from cosim.metrics.results import GROUPS, ROAD_USERS
from cosim.simulation.spec import OWN_SIGNALS
from cosim.study.result import DOUBTS, FIGURES, Arm

Summary = dict[str, Any]
# The fields of `Runs`, with those of `Pair` that name their runs.
SIDES = {
    "value": "run",
    "baseline": "baseline",
    "model_baseline": "model_baseline",
    "signals_only": "signals_only",
}


class Changes(NamedTuple):
    baseline: np.ndarray
    value: np.ndarray
    change_pct: np.ndarray
    low_pct: np.ndarray
    high_pct: np.ndarray


def paired_change(baseline: ArrayLike, value: ArrayLike) -> Changes:
    """Axis 0 is the seed. A seed counts where both figures are there (not NaN).

    The change is that of the means. Its interval is Student's, on what each pair leaves unexplained by the
    ratio of the means (the delta method), so what a seed does to both arms alike drops out. It is NaN with
    one seed, and all three are NaN for a change from zero. A figure that is never negative cannot fall
    by over 100%, so its interval ends there.
    """
    before, after = np.asarray(baseline, dtype=float), np.asarray(value, dtype=float)
    paired = np.isfinite(before) & np.isfinite(after)
    before, after, seeds = np.where(paired, before, 0.0), np.where(paired, after, 0.0), paired.sum(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        mean_before, mean_after = before.sum(axis=0) / seeds, after.sum(axis=0) / seeds
        unchanged_zero = (seeds > 0) & ~before.any(axis=0) & ~after.any(axis=0)
        size = np.where(unchanged_zero, 1.0, np.where(mean_before == 0, np.nan, np.abs(mean_before)))
        ratio = np.where(unchanged_zero, 1.0, mean_after / mean_before)
        variance = ((after - ratio * before) ** 2).sum(axis=0) / (seeds - 1)
        half_pct = 100 * stdtrit(seeds - 1, 0.975) * np.sqrt(variance / seeds) / size
        change_pct = 100 * (mean_after - mean_before) / size
    half_pct = np.where(seeds > 1, half_pct, np.nan)
    floor_pct = np.where(((before >= 0) & (after >= 0)).all(axis=0), -100.0, -np.inf)
    low_pct = np.maximum(change_pct - half_pct, floor_pct)
    return Changes(mean_before, mean_after, change_pct, low_pct, change_pct + half_pct)


class Runs(NamedTuple):
    """The summaries of an arm's runs and of its baselines, seed by seed."""

    arm: Arm
    value: list[Summary]
    baseline: list[Summary]
    model_baseline: list[Summary]
    signals_only: Sequence[Summary] = ()

    @classmethod
    def of(cls, arm: Arm, summary: Callable[[str], Summary]) -> "Runs":
        keys = ([getattr(pair, name) for pair in arm.pairs] for name in SIDES.values())
        return cls(arm, *([summary(key) for key in side if key] for side in keys))


def _means(summaries: Sequence[Summary], rows: list[tuple[str, str]]) -> np.ndarray:
    return np.array([[run[group][metric] for group, metric in rows] for run in summaries], dtype=float)


def _identity(arm: Arm) -> dict[str, Any]:
    names = ("scenario", "planner", "share", "signal_planner", "scale", "sweep", "driving_model")
    return {name: getattr(arm, name) for name in names}


def comparison_rows(runs: Runs) -> list[dict[str, Any]]:
    """A group without trips has no rows, nor has a metric that none of its vehicles has."""
    groups = (*GROUPS, *(kind for kind in ENERGY_OF_KIND if kind in runs.value[0]))
    rows = [(group, metric) for group in groups for metric in COMPARED]
    rows += ROAD_USERS if runs.signals_only else ()
    value = _means(runs.value, rows)
    columns = paired_change(_means(runs.baseline, rows), value)._asdict()
    if runs.model_baseline:
        change = paired_change(_means(runs.model_baseline, rows), value)
        columns |= {f"model_{name}": getattr(change, name) for name in FIGURES if name != "value"}
    if runs.signals_only:
        alone = _means(runs.signals_only, rows)
        parts = {
            "signals": paired_change(_means(runs.baseline, rows), alone),
            "advice": paired_change(alone, value),
        }
        columns["signals_value"] = parts["signals"].value
        columns |= {f"{part}_{name}": getattr(parts[part], name) for part in parts for name in FIGURES[2:]}
    identity = _identity(runs.arm) | {"seeds": len(runs.value)}
    doubts = {name: "; ".join(getattr(runs.arm, name)) for name in DOUBTS}
    present = {g for g in groups if any(summary[g]["trips"] for summary in runs.value + runs.baseline)}
    present |= {group for group, _ in ROAD_USERS}
    table = (np.round([*columns.values()], 6) + 0.0).T.tolist()
    return [
        identity | {"group": group, "metric": metric} | dict(zip(columns, figures, strict=True)) | doubts
        for (group, metric), figures in zip(rows, table, strict=True)
        if (group in present) and not np.isnan(figures[0])
    ]


def total(summaries: list[Summary], part: str, name: str) -> int:
    return sum(summary[part][name] for summary in summaries)


def safety_rows(runs: Runs) -> list[dict[str, Any]]:
    sides = {side: getattr(runs, side) for side in ("baseline", "value", "model_baseline")}
    return [
        _identity(runs.arm)
        | {"seeds": len(runs.value), "count": name}
        | {side: total(summaries, "safety", name) for side, summaries in sides.items() if summaries}
        for name in runs.value[0]["safety"]
    ]


def as_table(rows: list[dict[str, Any]], fixed: Sequence[str], seeds: int) -> pd.DataFrame:
    """The fixed columns, and after them only those that this study needs."""
    table = pd.DataFrame(rows)
    default = {"scale": 1, "sweep": "", "driving_model": "", "seeds": seeds} | dict.fromkeys(DOUBTS, "")
    default["signal_planner"] = OWN_SIGNALS
    table["driving_model"] = table["driving_model"].fillna("")
    first = ["scenario", "planner", "share", *fixed]
    needed = [name for name in table if name not in default or (table[name] != default[name]).any()]
    return table[first + [name for name in needed if name not in first]]
