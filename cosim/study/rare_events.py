"""Figures that are often near zero, where a change in percent says little: 0.02 s to 1 s is +4,900%."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from cosim.metrics.catalog import METRICS

if TYPE_CHECKING:
    import pandas as pd

_MOST_PCT = 300.0


def rows_to_show(changes: "pd.DataFrame") -> Iterator[tuple[tuple[str, str], list[float]]]:
    """Those of `StudyResult.changes`. Where the percentages are NaN, show the two means in their place."""
    for (group, metric), row in zip(changes.index, changes.to_numpy().tolist(), strict=True):
        baseline, value, change_pct = row[:3]
        near_zero = METRICS[metric].near_zero if metric in METRICS else 0.0
        if near_zero and value != baseline and (baseline < near_zero or change_pct > _MOST_PCT):
            row[2:] = [math.nan] * 3
        yield (group, metric), row
