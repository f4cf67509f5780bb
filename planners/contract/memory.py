"""Per-car state that a planner keeps from step to step, while cars come and go."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from planners.kernels.arrays import Ints, first_from
from planners.kernels.jit import leaf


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
        if _find_rows(serial, self._serial, old_row):
            return
        old_row[-1] = -1
        self._serial = serial
        for name, old in self._padded.items():
            self._padded[name] = padded = old.take(old_row, axis=0)
            self._arrays[name] = padded[:-1]

    def __getitem__(self, name: str) -> NDArray:
        return self._arrays[name]


@leaf
def _find_rows(wanted: Ints, serial: Ints, row: Ints) -> bool:
    """Returns whether the two arrays are the same."""
    same = len(wanted) == len(serial)
    for i in range(len(wanted)):
        at = first_from(serial, 0, len(serial), wanted[i])
        row[i] = at if at < len(serial) and serial[at] == wanted[i] else -1
        same &= row[i] == i
    return same


def rows_of(wanted: Ints, serial: Ints) -> Ints:
    """The row of each wanted car in the rising array `serial`, or -1 if it is not there."""
    row = np.empty(len(wanted), dtype=np.int64)
    _find_rows(np.ascontiguousarray(wanted, np.int64), np.ascontiguousarray(serial, np.int64), row)
    return row
