"""A table of numpy records that grows at its end."""

import numpy as np
from numpy.typing import NDArray


def with_room(table: NDArray, rows: int) -> NDArray:
    """The table itself if it has this many rows, else a longer copy padded with zeros."""
    if rows <= len(table):
        return table
    longer = np.zeros(max(rows, 2 * len(table), 256), dtype=table.dtype)
    longer[: len(table)] = table
    return longer
