"""Figures that are often near zero, where a change in percent says little: 0.02 s to 1 s is +4,900%."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from cosim.metrics.results import CRAWL

if TYPE_CHECKING:
    import pandas as pd

_NEAR_ZERO = {CRAWL: 1.0, "entry_wait_s": 0.1, "hard_braking_s": 0.1, "stops": 0.01}  # per trip
_MOST_PCT = 300.0


def rows_to_show(changes: "pd.DataFrame") -> Iterator[tuple[tuple[str, str], list[float]]]:
    """Those of `StudyResult.changes`. Where the percentages are NaN, show the two means in their place."""
    for (group, metric), row in zip(changes.index, changes.to_numpy().tolist(), strict=True):
        baseline, value, change_pct = row[:3]
        if (
            metric in _NEAR_ZERO
            and value != baseline
            and (baseline < _NEAR_ZERO[metric] or change_pct > _MOST_PCT)
        ):
            row[2:] = [math.nan] * 3
        yield (group, metric), row
