"""Figures that are often near zero, where a change in percent says little: 0.02 s to 1 s is +4,900%."""

import pandas as pd

from cosim.metrics.catalog import METRICS
from cosim.study.change import Change

_MOST_PCT = 300.0


def changes_to_show(changes: pd.DataFrame) -> dict[tuple[str, str], Change]:
    """Those of `StudyResult.changes`. Where a change is not `known`, show the two means in its place."""
    shown = {}
    for (group, metric), row in zip(changes.index, changes.to_numpy().tolist(), strict=True):
        baseline, value, change_pct = row[:3]
        near_zero = METRICS[metric].near_zero if metric in METRICS else 0.0
        is_rare = near_zero and value != baseline and (baseline < near_zero or change_pct > _MOST_PCT)
        shown[group, metric] = Change(baseline, value) if is_rare else Change.from_percent(*row)
    return shown
