"""The few operations that a run needs on its tables."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from cosim.files import Columns
from planners.kernels.arrays import Floats


def objects(cells: Iterable[object]) -> NDArray:
    """A column of text, or of numbers and None."""
    return np.fromiter(cells, object)


def from_records(records: Sequence[tuple], names: Sequence[str]) -> Columns:
    return {name: objects(record[n] for record in records) for n, name in enumerate(names)}


def rounded(table: Columns, digits: int) -> Columns:
    return {name: cells.round(digits) if cells.dtype.kind == "f" else cells for name, cells in table.items()}


def mean_of(values: Floats) -> float | None:
    """Of those that are not NaN, as a summary states it."""
    known = np.count_nonzero(~np.isnan(values))
    return round(float(np.nansum(values) / known), 6) if known else None
