"""Where the rebuilt tables and plots go, and what a table looks like."""

import csv
import math
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure
from rich.console import Console
from rich.table import Table
from rich.text import Text


class Row(NamedTuple):
    """One figure of a paper beside ours."""

    label: str
    published: float | None  # None where the paper gives no figure
    ours: float
    remark: str = ""

    @property
    def difference_pct(self) -> float:
        return 100 * (self.ours / self.published - 1) if self.published else math.nan


@dataclass(frozen=True)
class Output:
    """Prints tables, and keeps them and the plots in one folder."""

    folder: Path

    def table(self, name: str, title: str, rows: Iterable[Row], digits: int = 2, note: str = "") -> None:
        """Print published, ours and the difference side by side, and write them to `name`.csv."""
        rows = list(rows)
        header = ["", "published", "ours", "difference", "remark"]
        columns = len(header) if any(row.remark for row in rows) else len(header) - 1
        table = Table(*header[:columns], box=None)
        for column in table.columns[1:4]:
            column.justify = "right"
        for row in rows:
            published = "" if row.published is None else f"{row.published:.{digits}f}"
            difference = "" if math.isnan(row.difference_pct) else f"{row.difference_pct:+.1f}%"
            cells = [row.label, published, f"{row.ours:.{digits}f}", difference, row.remark]
            table.add_row(*map(Text, cells[:columns]))
        console = Console(markup=False, highlight=False)
        if not console.is_terminal:
            console.width = 160
        console.print(f"\n{title}", style="bold")
        console.print(table)
        if note:
            console.print(note)

        with self._path(f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file)
            writer.writerow(["figure", "published", "ours", "difference_pct", "remark"])
            for row in rows:
                difference_pct = "" if math.isnan(row.difference_pct) else row.difference_pct
                writer.writerow([row.label, row.published, row.ours, difference_pct, row.remark])

    def plot(self, name: str, figure: Figure) -> None:
        """Write `name`.png."""
        path = self._path(f"{name}.png")
        figure.savefig(path, dpi=130)
        print(f"\nDrew {path}")

    def _path(self, name: str) -> Path:
        self.folder.mkdir(parents=True, exist_ok=True)
        return self.folder / name
