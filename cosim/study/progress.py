"""Telling the user how far a study is, on standard error."""

import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from datetime import timedelta

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from cosim.study.pace import Estimate

_LOG_EVERY_S = 30.0


class ProgressReporter:
    """A bar on a terminal, a line now and then in a log, and only Python warnings when `quiet`."""

    def __init__(self, quiet: bool) -> None:
        self._console = Console(stderr=True, quiet=quiet, markup=False, highlight=False, emoji=False)

    def say(self, line: str) -> None:
        self._console.print(line, soft_wrap=True)

    def warn(self, line: str) -> None:
        if self._console.quiet:
            warnings.warn(line, RuntimeWarning, stacklevel=2)
        self.say(f"Warning: {line}")

    @contextmanager
    def working(self, line: str) -> Iterator[None]:
        """For a step that has no count, such as drawing the report."""
        if self._console.is_terminal and not self._console.quiet:
            columns = BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}")
            with Progress(*columns, console=self._console, transient=True, refresh_per_second=4) as bar:
                bar.add_task(line, total=None)
                yield
        else:
            self.say(line)
            yield

    @contextmanager
    def counting(
        self, total: int, remaining: Callable[[], Estimate | None]
    ) -> Iterator[Callable[[bool], None]]:
        """Yields what to call after each of `total` runs, with whether it finished."""
        columns = BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}")
        live = self._console.is_terminal and not self._console.quiet
        bar = Progress(*columns, console=self._console, transient=True, refresh_per_second=2)
        task = bar.add_task(f"0 of {total} runs", total=total)
        done = lost = 0
        next_line_s = time.monotonic() + _LOG_EVERY_S
        hedges: set[str] = set()  # a log gets the first estimate of each sort at once

        def advance(finished: bool) -> None:
            nonlocal done, lost, next_line_s
            done, lost, now_s = done + finished, lost + (not finished), time.monotonic()
            left = total - done - lost
            line = f"{done} of {total} runs"
            if lost:
                line += f", {lost} failed or dropped"
            if estimate := remaining():
                line += f", {estimate.hedge} {timedelta(seconds=round(estimate.seconds))} remaining"
                if estimate.hedge not in hedges:
                    hedges.add(estimate.hedge)
                    next_line_s = now_s
            bar.update(task, advance=1, description=line)
            if finished and left and not live and now_s >= next_line_s:
                next_line_s = now_s + _LOG_EVERY_S
                self.say(line)

        with bar if live else nullcontext():
            yield advance
