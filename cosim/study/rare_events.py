"""Figures that are often near zero, where a change in percent says little: 0.02 s to 1 s is +4,900%."""

from typing import TYPE_CHECKING

from cosim.metrics.results import CRAWL
from cosim.study.result import FIGURES

if TYPE_CHECKING:
    import pandas as pd

_NEAR_ZERO = {CRAWL: 1.0, "entry_wait_s": 0.1, "hard_braking_s": 0.1, "stops": 0.01}  # per trip
_MOST_PCT = 300.0


def without_wild_percentages(changes: "pd.DataFrame") -> "pd.DataFrame":
    """`StudyResult.changes` for people to read. Where the percentages are NaN, show the two means."""
    least = changes.index.get_level_values("metric").map(_NEAR_ZERO).to_numpy(float)
    baseline, value, change_pct = (changes[name].to_numpy() for name in FIGURES[:3])
    wild = (least > 0) & (value != baseline) & ((baseline < least) | (change_pct > _MOST_PCT))
    shown = changes.copy()
    shown.loc[wild, list(FIGURES[2:])] = float("nan")
    return shown
