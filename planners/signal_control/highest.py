"""Showing the green of the highest score, as `max-pressure` and `greedy` do."""

import numpy as np

from planners.contract.junctions import Junctions, Switches
from planners.kernels.arrays import Floats

_ROUNDING_S = 1e-6


class HighestFirst:
    """It decides once a green may end, and then every `interval_s`. A tie keeps the green, or the order."""

    def __init__(self, controllers: int) -> None:
        self._chosen = np.full(controllers, -1)  # until the sequencer lets it follow
        self._decided_s = np.full(controllers, -np.inf)

    def are_due(self, junctions: Junctions, interval_s: float) -> np.ndarray:
        soon_s = junctions.time_s + junctions.step_s / 2
        is_new = self._decided_s < junctions.green_start_s
        self._chosen[is_new] = -1
        is_due = is_new | (junctions.time_s - self._decided_s > interval_s - _ROUNDING_S)
        is_due |= junctions.latest_end_s < soon_s
        return is_due & (junctions.earliest_change_s.min(axis=1) < soon_s)

    def decide(self, junctions: Junctions, due: np.ndarray, score: Floats) -> None:
        """`score` is by controller and phase."""
        for c in np.flatnonzero(due):
            green, following = junctions.green[c], junctions.changes.following[c, junctions.green[c]]
            greens = np.flatnonzero(junctions.programs.adjustable[c])
            others = np.roll(greens[greens != green], -np.searchsorted(greens[greens != green], following))
            best = others[score[c, others].argmax()] if len(others) else green
            is_over = junctions.latest_end_s[c] < junctions.time_s + junctions.step_s / 2
            is_better = score[c, best] > (0.0 if is_over else score[c, green])
            self._chosen[c], self._decided_s[c] = best if is_better else -1, junctions.time_s

    def switches(self, junctions: Junctions) -> Switches:
        end_s = np.where(self._chosen < 0, np.nan, junctions.time_s)
        return Switches(end_s=end_s, next_green=self._chosen.copy(), rests=True)
