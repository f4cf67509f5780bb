"""An arm's stored runs beside their baselines, and the rows of comparison.csv and safety.csv."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cosim.metrics.catalog import COMPARED, ENERGY_OF_KIND
from cosim.metrics.results import GROUPS, ROAD_USERS, RunResult
from cosim.simulation.spec import OWN_SIGNALS
from cosim.study.arms import Arm
from cosim.study.change import Change, paired_change
from cosim.study.road_users import on_main_road, with_road_users

FIGURES = ("baseline", "value", "change_pct", "low_pct", "high_pct")
PARTS = ("signals", "advice")  # of the change of an arm that has a signal planner or a plan
DOUBTS = ("doubts", "model_doubts")
IDENTITY = ("scenario", "planner", "share", "signal_planner", "plan", "scale", "sweep", "driving_model")
_SIDES = ("run", "baseline", "model_baseline", "signals_only")  # of a `Pair`, in the order of `Runs`

Summary = dict[str, Any]


class Runs(NamedTuple):
    """The summaries of an arm's runs and of its baselines, seed by seed."""

    arm: Arm
    result: Callable[[str], RunResult]  # by key, for what the summaries lack
    value: list[Summary]
    baseline: list[Summary]
    model_baseline: list[Summary]
    signals_only: list[Summary]

    @classmethod
    def of(
        cls, arm: Arm, result: Callable[[str], RunResult], summary: Callable[[str], Summary] | None = None
    ) -> "Runs":
        read = summary or (lambda key: result(key).summary)
        keys = ([getattr(pair, side) for pair in arm.pairs] for side in _SIDES)
        return cls(arm, result, *([read(key) for key in side if key] for side in keys))

    def change(self, metric: str, group: str = "all") -> Change:
        """Of a mean per trip."""
        return paired_change(*([run[group][metric] for run in side] for side in (self.baseline, self.value)))

    @property
    def drove_no_signal(self) -> bool:
        """The arm has a signal planner, but that could drive none of the scenario's signals."""
        has_one = self.arm.signal_planner != OWN_SIGNALS
        return has_one and not any(run["signal_control"]["driven"] for run in self.value)

    def with_road_users(self) -> "Runs":
        """With the groups of `ROAD_USERS` and `ELSEWHERE` in the summaries."""
        main = on_main_road([self.result(pair.baseline).approaches for pair in self.arm.pairs])
        return Runs.of(self.arm, self.result, lambda key: with_road_users(self.result(key), main))


def changes_table(
    runs: Runs, before: list[Summary], after: list[Summary], tried: bool = True
) -> pd.DataFrame:
    """`FIGURES` by group and metric. A group without trips has no rows, nor has a metric that none has."""
    both = runs.baseline + runs.value
    groups = (group for group in (*GROUPS, *ENERGY_OF_KIND) if group in both[0])
    rows = [
        (group, metric)
        for group in groups
        if group == "all" or total(both, group, "trips")
        for metric in COMPARED
    ]
    rows += (row for row in ROAD_USERS if row[0] in both[0] and row[1] in both[0][row[0]])
    sides = ([[run[group].get(metric) for group, metric in rows] for run in side] for side in (before, after))
    change = paired_change(*sides)
    figures = np.transpose(
        [change.baseline, change.value, *(p if tried else p * np.nan for p in change.percents)]
    )
    index = pd.MultiIndex.from_tuples(rows, names=["group", "metric"])
    return pd.DataFrame(figures.round(6) + 0.0, index, list(FIGURES))[np.isfinite(change.baseline)]


def comparison_rows(runs: Runs) -> list[dict[str, Any]]:
    arm = runs.arm
    runs = runs.with_road_users() if arm.controls_signals else runs
    table = changes_table(runs, runs.baseline, runs.value, arm.is_tried)
    if runs.model_baseline:
        model = changes_table(runs, runs.model_baseline, runs.value)
        table = table.join(model.drop(columns="value").add_prefix("model_"))
    if runs.signals_only:
        signals = changes_table(runs, runs.baseline, runs.signals_only, arm.signals_tried)
        advice = changes_table(runs, runs.signals_only, runs.value)
        table = table.join(signals.iloc[:, 1:].add_prefix("signals_"))
        table = table.join(advice.iloc[:, 2:].add_prefix("advice_"))
    identity, doubts = _identity(runs), {name: "; ".join(getattr(arm, name)) for name in DOUBTS}
    return [identity | row | doubts for row in table.reset_index().to_dict("records")]


def _identity(runs: Runs) -> dict[Any, Any]:
    return {name: getattr(runs.arm, name) for name in IDENTITY} | {"seeds": len(runs.value)}


def total(summaries: list[Summary], part: str, name: str) -> int:
    return sum(summary[part][name] for summary in summaries)


def safety_rows(runs: Runs) -> list[dict[str, Any]]:
    sides = {side: getattr(runs, side) for side in ("baseline", "value", "model_baseline")}
    return [
        _identity(runs)
        | {"count": name}
        | {side: total(summaries, "safety", name) for side, summaries in sides.items() if summaries}
        for name in runs.value[0]["safety"]
    ]


def as_table(rows: list[dict[str, Any]], fixed: Sequence[str], seeds: int) -> pd.DataFrame:
    """The fixed columns, and after them only those that this study needs."""
    table = pd.DataFrame(rows)
    default = {"scale": 1, "sweep": "", "driving_model": "", "seeds": seeds} | dict.fromkeys(DOUBTS, "")
    default |= dict.fromkeys(("signal_planner", "plan"), OWN_SIGNALS)
    table["driving_model"] = table["driving_model"].fillna("")
    first = ["scenario", "planner", "share", *fixed]
    needed = [name for name in table if name not in default or (table[name] != default[name]).any()]
    return table[first + [name for name in needed if name not in first]]
