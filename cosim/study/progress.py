"""Telling the user how far a study is, on standard error."""

import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from datetime import timedelta

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

_LOG_EVERY_S = 30.0


class Herald:
    """A bar on a terminal, a line now and then in a log, and nothing when `quiet`."""

    def __init__(self, quiet: bool) -> None:
        self._console = Console(stderr=True, quiet=quiet, markup=False, highlight=False, emoji=False)

    def say(self, line: str) -> None:
        self._console.print(line, soft_wrap=True)

    def warn(self, line: str) -> None:
        if self._console.quiet:
            warnings.warn(line, RuntimeWarning, stacklevel=2)
        self.say(f"Warning: {line}")

    @contextmanager
    def counting(self, total: int) -> Iterator[Callable[[], None]]:
        """Yields what to call after each of `total` runs."""
        columns = BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}")
        live = self._console.is_terminal and not self._console.quiet
        done, started_s = 0, time.monotonic()
        logged_s = started_s
        bar = Progress(
            *columns, console=self._console, transient=True, disable=not live, refresh_per_second=2
        )
        task = bar.add_task(f"0 of {total} runs", total=total)

        def advance() -> None:
            nonlocal done, logged_s
            done += 1
            left = timedelta(seconds=round((time.monotonic() - started_s) * (total - done) / done))
            line = f"{done} of {total} runs, about {left} remaining"
            bar.update(task, completed=done, description=line)
            if not live and done < total and (done == 1 or time.monotonic() - logged_s > _LOG_EVERY_S):
                logged_s = time.monotonic()
                self.say(line)

        with bar if live else nullcontext():
            yield advance
