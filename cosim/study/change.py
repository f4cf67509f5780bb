"""The change from one arm to another over paired seeds, with its 95% interval."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

INTERVAL = ("change", "low", "high")


class Change(NamedTuple):
    """Two means and the change between them, in the figure's own unit: floats, or arrays of many figures.

    What is not known is NaN: the interval with one seed, and the change of what was not tried.
    """

    baseline: Any = math.nan
    value: Any = math.nan
    change: Any = math.nan
    low: Any = math.nan
    high: Any = math.nan

    @classmethod
    def of(cls, row: Any, suffix: str = "") -> "Change":
        """From a stored row that has the columns of `columns`."""
        baseline, change, low, high = (float(row[name + suffix]) for name in ("baseline", *INTERVAL))
        return cls(baseline, baseline + change, change, low, high)

    @classmethod
    def from_percent(cls, baseline: float, value: float, *percents: float) -> "Change":
        """From a row of comparison.csv."""
        return cls(baseline, value, *(abs(baseline) * pct / 100 for pct in percents))

    def columns(self, suffix: str = "") -> dict[str, Any]:
        return {name + suffix: getattr(self, name) for name in ("baseline", *INTERVAL)}

    def _in_percent(self, figure: Any) -> Any:
        """A change from zero has no percentage, unless it is none."""
        size = np.where(self.baseline == 0, np.where(self.value == 0, 1.0, np.nan), np.abs(self.baseline))
        return 100 * figure / size

    @property
    def pct(self) -> Any:
        return self._in_percent(self.change)

    @property
    def low_pct(self) -> Any:
        return self._in_percent(self.low)

    @property
    def high_pct(self) -> Any:
        return self._in_percent(self.high)

    @property
    def percents(self) -> tuple[Any, Any, Any]:
        return self.pct, self.low_pct, self.high_pct

    @property
    def known(self) -> bool:
        return math.isfinite(self.change)

    @property
    def has_interval(self) -> bool:
        return math.isfinite(self.low) and math.isfinite(self.high)

    @property
    def is_clear(self) -> bool:
        """The interval leaves out zero."""
        return bool(self.low > 0 or self.high < 0)

    @property
    def may_be_chance(self) -> bool:
        return self.has_interval and not self.is_clear


def paired_change(baseline: ArrayLike, value: ArrayLike) -> Change:
    """For a change that is quoted in percent. Axis 0 is the seed, which counts where neither figure is NaN.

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
        ratio = np.where(unchanged_zero, 1.0, mean_after / mean_before)
        variance = ((after - ratio * before) ** 2).sum(axis=0) / (seeds - 1)
        half = np.where(seeds > 1, stdtrit(seeds - 1, 0.975) * np.sqrt(variance / seeds), np.nan)
    change = mean_after - mean_before + np.where(np.isfinite(ratio), 0.0, np.nan)
    floor = np.where(((before >= 0) & (after >= 0)).all(axis=0), -mean_before, -np.inf)
    return Change(mean_before, mean_after, change, np.maximum(change - half, floor), change + half)


def _half_width(differences: np.ndarray, looks: float = 1) -> np.ndarray:
    seeds = len(differences)
    if seeds < 2:
        return np.full(differences.shape[1:], np.nan)
    return stdtrit(seeds - 1, 1 - 0.025 / looks) * differences.std(axis=0, ddof=1) / math.sqrt(seeds)


def paired_difference(
    baseline: ArrayLike, value: ArrayLike, first_stage: int = 0, looks: float = 1
) -> Change:
    """For a change that is quoted in its own unit. Axis 0 is the seed, and `seeds.py` explains the rest.

    `first_stage` is the count of seeds whose spread decided how many followed. `looks` is the number of
    counts at which the runs could have stopped, or a `Looks.divisor`.
    """
    before, after = np.asarray(baseline, dtype=float), np.asarray(value, dtype=float)
    differences = after - before
    half = _half_width(differences, looks)
    if 1 < first_stage < len(before):
        half = np.maximum(half, _half_width(differences[:first_stage]) * math.sqrt(first_stage / len(before)))
    change = differences.mean(axis=0)
    return Change(before.mean(axis=0), after.mean(axis=0), change, change - half, change + half)
