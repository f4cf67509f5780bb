"""The one table of all published figures, and its summary in the manual."""

import csv
import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from rows import Row, Status

DOCS = Path(__file__).parents[2] / "docs"
TABLE, PAGE = DOCS / "published-figures.csv", DOCS / "validation.md"
_SUMMARY = re.compile(r"^\| Source \|.*\n(?:\|.*\n)*", re.MULTILINE)


class Entry(NamedTuple):
    """A line of the table."""

    source: str
    figure: str
    published: str
    ours: str
    tolerance: str
    status: str
    account: str  # the explanation or the attempt, and any remark
    part: str  # what rebuilds it


def entries_of(part: str, tables: Mapping[str, list[Row]]) -> list[Entry]:
    return [
        Entry(
            source=title,
            figure=row.label,
            published=f"{row.published:g}",
            ours="" if math.isnan(row.ours) else f"{row.ours:.5g}",
            tolerance=str(row.tolerance),
            status=row.status.value,
            account=row.account and " ".join(filter(None, [row.account, row.remark])),
            part=part,
        )
        for title, rows in tables.items()
        for row in rows
        if row.status
    ]


def read(path: Path = TABLE) -> list[Entry]:
    if not path.is_file():
        return []
    with path.open(newline="", encoding="utf-8-sig") as file:
        header, *lines = [line for line in csv.reader(file) if line] or [[]]
    if tuple(header) != Entry._fields or any(len(line) != len(header) for line in lines):
        raise ValueError(f"{path} was changed by another program. Restore it, or delete it and rebuild all.")
    return [Entry(*line) for line in lines]


def write(path: Path, entries: Iterable[Entry]) -> None:
    with path.open("w", newline="", encoding="utf-8-sig") as file:  # the mark tells Excel the encoding
        csv.writer(file, lineterminator="\n").writerows([Entry._fields, *entries])


def _place(source: str) -> tuple[bool, list[int] | str]:
    """The thesis comes first, by chapter. Then the other papers, by name."""
    name = source.partition(":")[0]
    return (
        (False, [int(n) for n in re.findall(r"\d+", name)[:1]]) if name.startswith("Thesis") else (True, name)
    )


def merged(kept: list[Entry], rebuilt: Mapping[str, list[Entry]]) -> list[Entry]:
    """Each rebuilt part replaces all its old lines."""
    entries = [entry for entry in kept if entry.part not in rebuilt]
    entries += [entry for part in rebuilt.values() for entry in part]
    return sorted(entries, key=lambda entry: (_place(entry.source), entry.part))


def without_attempt(entries: Iterable[Entry]) -> list[Entry]:
    return [entry for entry in entries if entry.status == Status.OPEN and not entry.account]


def summary(entries: list[Entry]) -> str:
    """The count of each status by source, in Markdown."""
    counts: dict[str, Counter[str]] = {}
    for entry in entries:
        counts.setdefault(entry.source, Counter())[entry.status] += 1
    counts["**All**"] = Counter(entry.status for entry in entries)
    lines = [["Source", *(status.capitalize() for status in Status)], ["---", *["--:"] * len(Status)]]
    lines += [[source, *(str(count[status] or "") for status in Status)] for source, count in counts.items()]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def publish(entries: list[Entry]) -> None:
    write(TABLE, entries)
    PAGE.write_text(_SUMMARY.sub(lambda _: summary(entries), PAGE.read_text("utf-8"), 1), "utf-8")
