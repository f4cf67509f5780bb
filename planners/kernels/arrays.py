"""Names for the array types that planners pass around, and helpers to make, grow and search arrays."""

from functools import cache
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from planners.kernels.jit import inner_leaf

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
_ELEMENTS: dict[object, type] = {Floats: np.float64, Ints: np.int64, Bools: np.bool_}
_Arrays = TypeVar("_Arrays")


@cache
def _dtypes(kind: Any) -> tuple[np.dtype, ...]:
    return tuple(np.dtype(_ELEMENTS[hint]) for hint in kind.__annotations__.values())


def unfilled(kind: type[_Arrays], shape: int | tuple[int, ...]) -> _Arrays:
    """A named tuple of arrays for a kernel to fill. One that made them itself would be slower to compile."""
    return kind(*[np.empty(shape, dtype) for dtype in _dtypes(kind)])  # type: ignore[arg-type]


def with_room(table: NDArray, rows: int) -> NDArray:
    """The table itself if it has this many rows, else a longer copy padded with zeros."""
    if rows <= len(table):
        return table
    longer = np.zeros(max(rows, 2 * len(table), 256), dtype=table.dtype)
    longer[: len(table)] = table
    return longer


@inner_leaf
def first_from(rising: NDArray, low: int, high: int, least: float) -> int:
    """The first row from `low` whose value is at least `least`, or `high` if there is none before that."""
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if rising[middle] < least else (low, middle)
    return low
