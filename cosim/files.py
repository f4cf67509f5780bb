"""Reading and writing files: encodings, CSV tables, and folders of results that are whole or absent.

A text that a spreadsheet would take for a formula gets an apostrophe in front, and `read_table` takes it off.
"""

import codecs
import csv
import os
import shutil
import tempfile
import time
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from cosim.errors import InputError, RunError

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import NDArray

Columns = dict[str, "NDArray"]  # a table, for a run, which should not wait for pandas to load
PATIENCE_S = 3.0  # with a file that another program has open
_ROWS_AT_ONCE = 4096
_NEEDS_GUARD = ("=", "+", "-", "@", "\t", "\r", "'")


def guard(text: str) -> str:
    return "'" + text if text.startswith(_NEEDS_GUARD) else text


def write_table(table: "pd.DataFrame", path: Path) -> None:
    guarded = table.copy()
    for name in table.select_dtypes(exclude=["number", "bool"]):
        guarded[name] = table[name].map(lambda cell: guard(cell) if isinstance(cell, str) else cell)
    guarded.to_csv(path, index=False, lineterminator="\n")


def write_columns(table: Columns, path: Path) -> None:
    """As `write_table`. NaN and None leave a cell empty."""

    def cells(column: "NDArray") -> list[object]:
        if column.dtype == object:
            return [guard(cell) if isinstance(cell, str) else cell for cell in column.tolist()]
        return [cell if cell == cell else None for cell in column.tolist()]

    rows = len(next(iter(table.values())))
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(table)
        for first in range(0, rows, _ROWS_AT_ONCE):
            part = (cells(column[first : first + _ROWS_AT_ONCE]) for column in table.values())
            writer.writerows(zip(*part, strict=True))


def read_columns(path: Path, kinds: Mapping[str, type]) -> Columns:
    """Some columns of a table that `write_columns` has just written, each as `str`, `bool` or `float`."""
    import numpy as np

    parsers: dict[type, Callable[[str], object]] = {
        str: lambda cell: cell.removeprefix("'"),
        bool: lambda cell: cell == "True",
        float: lambda cell: float(cell or "nan"),
    }
    with path.open(encoding="utf-8", newline="") as file:
        rows = [[parsers[kind](row[name]) for name, kind in kinds.items()] for row in csv.DictReader(file)]
    return {
        name: np.array([row[n] for row in rows], object if kind is str else kind)
        for n, (name, kind) in enumerate(kinds.items())
    }


def read_table(path: Path, text_columns: Collection[str]) -> "pd.DataFrame":
    """Read a table of ours. The named columns stay text even where they look like `007` or `NA`.

    The others hold numbers or switches. If not, a spreadsheet has saved it in its own way: ValueError.
    """
    import pandas as pd

    table = pd.read_csv(path, dtype=dict.fromkeys(text_columns, str), keep_default_na=False, na_values=[""])
    texts = table.select_dtypes(exclude=["number", "bool"]).columns
    if len(table) and not (isinstance(table.index, pd.RangeIndex) and set(texts) <= set(text_columns)):
        raise ValueError("not as we wrote it")
    for name in table.columns.intersection(list(text_columns)):
        table[name] = table[name].fillna("").str.removeprefix("'")
    return table


def encoding_of(start: bytes) -> str:
    """From a file's first bytes: by its byte-order mark, or by the zeros of UTF-16. Otherwise UTF-8."""
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if 0 in start[:2] or start.count(0) > len(start) / 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return "utf-8-sig"


def refuse_to_overwrite(folder: Path, names: Iterable[str]) -> None:
    """For a folder that holds no earlier result: what is there under one of our names is the user's."""
    for name in names:
        if os.path.lexists(folder / name):
            raise InputError(
                f"{folder / name} is not part of an earlier result, and this one would write over it. "
                "Choose another --out, or move it."
            )


def _new_folder(label: str) -> Path:
    for number in count(1):
        name = f"{time.strftime('%Y%m%d-%H%M%S')}-{label}"
        folder = Path("results", name if number == 1 else f"{name}-{number}")
        with suppress(FileExistsError):
            folder.mkdir(parents=True)
            break
    return folder


@contextmanager
def output_folder(out: str | Path | None, label: str = "", lock: str | None = None) -> Iterator[Path]:
    """The folder that the user named, or else a new one under `results/`.

    If it is made here, and in the end holds nothing or only the file `lock`, it is removed again.
    """
    try:
        folder = _new_folder(label) if out is None else Path(out).expanduser()
        is_new = out is None or not folder.exists()
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot make the folder {error.filename}: {error.strerror}. Choose another --out."
        ) from None
    if not os.access(folder, os.W_OK):
        raise InputError(f"Cannot write into the folder {out}. Choose another --out.")
    try:
        yield folder
    finally:
        with suppress(OSError):
            if is_new and lock and os.listdir(folder) == [lock]:
                (folder / lock).unlink()
            if is_new:
                folder.rmdir()


@contextmanager
def draft_in(folder: Path) -> Iterator[Path]:
    """A hidden folder to write results in. What has not been published by the end is removed."""
    with tempfile.TemporaryDirectory(prefix=".unfinished-", dir=folder, ignore_cleanup_errors=True) as name:
        yield Path(name)


def move(source: Path, target: Path) -> None:
    """Windows moves nothing that is open, and a virus scanner opens each new file for a moment. So wait."""
    deadline_s = time.monotonic() + PATIENCE_S
    while time.monotonic() < deadline_s:
        with suppress(PermissionError):
            return os.replace(source, target)
        time.sleep(0.05)
    os.replace(source, target)


def publish(draft: Path, folder: Path, marker: str, outdated: Iterable[str]) -> None:
    """Move a draft's content into `folder`, and remove the `outdated` files of an earlier result.

    A folder holds a result exactly when it holds the file `marker`, so that goes first and comes last.
    """
    new = sorted(draft.iterdir(), key=lambda path: path.name == marker)
    inside = [str(path.relative_to(draft)) for path in draft.rglob("*") if not path.is_dir()]
    _remove_all_or_none([folder / name for name in (marker, *outdated, *inside)], folder)
    for path in new:
        if path.is_dir():
            shutil.copytree(path, folder / path.name, copy_function=shutil.move, dirs_exist_ok=True)
        else:
            move(path, folder / path.name)


def _remove_all_or_none(files: Iterable[Path], folder: Path) -> None:
    """On Windows, a table that is open in a spreadsheet cannot go. The earlier result then stays whole."""
    with draft_in(folder) as aside:
        moved: list[tuple[Path, Path]] = []
        for number, file in enumerate(filter(Path.is_file, files)):
            try:
                move(file, aside / str(number))
            except OSError as error:
                for source, target in reversed(moved):
                    move(source, target)
                raise RunError(
                    f"Cannot replace {file}: {error.strerror}. "
                    "Close it if another program has it open, then run the same command again."
                ) from None
            moved.append((aside / str(number), file))
