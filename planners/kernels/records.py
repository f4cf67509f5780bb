"""Typed records for kernels: rows of a structured array, which cost a kernel no more than a pointer."""

import inspect
from collections.abc import Iterator
from typing import Any, ClassVar, Protocol, Self, TypeVar, overload

import numpy as np

_Row = TypeVar("_Row", covariant=True)
_SCALARS = {float: np.float64, int: np.int64, bool: np.bool_}


class Table(Protocol[_Row]):
    """A structured array. A number picks a record, and a field's name picks a column."""

    @overload
    def __getitem__(self, row: int, /) -> _Row: ...
    @overload
    def __getitem__(self, rows: slice, /) -> Any: ...
    @overload
    def __getitem__(self, field: str, /) -> Any: ...
    def __setitem__(self, key: Any, value: Any, /) -> None: ...
    def __iter__(self) -> Iterator[_Row]: ...
    def __len__(self) -> int: ...


class Record:
    """A subclass lists its fields as a dataclass does. The default of an array gives its type and shape."""

    dtype: ClassVar[np.dtype]
    default: ClassVar[np.ndarray]  # one record; a field without a default is 0

    def __init_subclass__(cls) -> None:
        lineage = (kind for kind in reversed(cls.__mro__) if Record in kind.__mro__[1:])
        kinds = {name: hint for kind in lineage for name, hint in inspect.get_annotations(kind).items()}
        values = {name: np.array(getattr(cls, name, 0), _SCALARS.get(kind)) for name, kind in kinds.items()}
        cls.dtype = np.dtype([(name, value.dtype, value.shape) for name, value in values.items()], align=True)
        cls.default = np.array(tuple(values.values()), cls.dtype)

    @classmethod
    def table(cls, rows: int, *sources: object) -> Table[Self]:
        """A table of zeros, but for the columns that a source has as attributes of the same name."""
        table = np.zeros(rows, cls.dtype)
        for source in sources:
            for name in cls.dtype.names or ():
                if hasattr(source, name):
                    table[name] = getattr(source, name)
        return table
