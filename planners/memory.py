"""Per-car state that a planner keeps from step to step, while cars come and go."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from planners.arrays import Ints
from planners.jit import leaf


class CarMemory:
    """Named arrays with one row per car of the present step.

    >>> memory = CarMemory(waited_s=0.0, path_m=np.full(32, np.nan))   # what a new car starts with
    >>> memory.follow(traffic.serial)                                  # first thing in each step
    >>> memory["waited_s"][traffic.speed_mps < 0.1] += traffic.step_s
    """

    def __init__(self, **fresh: ArrayLike) -> None:
        # Each has one row more than there are cars: the last is what a new car starts with.
        self._padded = {name: np.array(value)[None] for name, value in fresh.items()}
        self._serial = np.empty(0, dtype=np.int64)
        self._arrays = {name: padded[:-1] for name, padded in self._padded.items()}

    def follow(self, serial: Ints) -> None:
        """Line the rows up with this step's cars."""
        serial, old_row = np.array(serial, dtype=np.int64), np.empty(len(serial) + 1, dtype=np.int64)
        if _find_old_rows(serial, self._serial, old_row):
            return
        self._serial = serial
        for name, old in self._padded.items():
            self._padded[name] = padded = old.take(old_row, axis=0)
            self._arrays[name] = padded[:-1]

    def __getitem__(self, name: str) -> NDArray:
        return self._arrays[name]


@leaf
def _find_old_rows(serial: Ints, old_serial: Ints, old_row: Ints) -> bool:
    """As `rows_of`, for rising serials, with -1 at the end. Returns whether no car has come or gone."""
    row = kept = 0
    for new in range(len(serial)):
        while row < len(old_serial) and old_serial[row] < serial[new]:
            row += 1
        stays = row < len(old_serial) and old_serial[row] == serial[new]
        old_row[new], kept = row if stays else -1, kept + stays
    old_row[-1] = -1
    return kept == len(serial) == len(old_serial)


def rows_of(wanted: Ints, serial: Ints) -> Ints:
    """The row of each wanted car in the rising array `serial`, or -1 if it is not there."""
    if not len(serial):
        return np.full(len(wanted), -1)
    row = np.minimum(np.searchsorted(serial, wanted), len(serial) - 1)
    return np.where(serial[row] == wanted, row, -1)
