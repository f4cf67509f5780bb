"""How long the runs that are left will take, from those that have finished.

Runs differ by planner far more than by seed, so each kind is timed on its own. A run that began before any of
its kind had finished may have spent most of its time compiling, and gives only an upper bound.
"""

import math
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from cosim.study.jobs import DURATION_FILE, Executor, Fault, Job

Likeness = tuple[object, ...]  # from the most telling part to the least: kind, scenario, share


class Estimate(NamedTuple):
    seconds: float
    is_upper_bound: bool

    @property
    def hedge(self) -> str:
        return "at most" if self.is_upper_bound else "about"


def likeness(job: Job) -> Likeness:
    kind = job.is_training, job.as_asked.get("planner"), job.as_asked.get("signal_planner"), job.spec.drivers
    return kind, (job.scenario, job.spec.sumo_options), job.spec.share


def stored_duration_s(folder: Path) -> float:
    return float((folder / DURATION_FILE).read_text(encoding="utf-8"))


class Pace:
    """`executor` is the given one with a stopwatch. It is read from the thread that submits the jobs."""

    def __init__(self, executor: Executor, clock: Callable[[], float] = time.monotonic) -> None:
        self.executor = executor._replace(submit=self._submit)
        self._untimed, self._clock, self._lock = executor, clock, threading.Lock()
        self._first_finished_s: dict[object, float] = {}  # by kind
        self._counts: Counter[Likeness] = Counter()
        self._sums_s: defaultdict[Likeness, float] = defaultdict(float)
        self._bounds_s: defaultdict[Likeness, float] = defaultdict(lambda: math.inf)
        self._left: Counter[Likeness] = Counter()
        self._began_s, self._busy_s = clock(), 0.0

    def expect(self, jobs: Iterable[Job]) -> None:
        """These are the jobs that are left."""
        with self._lock:
            self._left = Counter(map(likeness, jobs))

    def recall(self, job: Job, seconds: float) -> None:
        """A run that may have compiled, such as one of an earlier command."""
        for parts in (1, 2):
            like = likeness(job)[:parts]
            self._bounds_s[like] = min(self._bounds_s[like], seconds)

    def remaining(self) -> Estimate | None:
        """None while some kind of run is left of which none has finished."""
        with self._lock:
            costs = [(count, self._cost(like)) for like, count in self._left.items() if count > 0]
            # A cluster may have gained workers since it was asked.
            workers = max(self._untimed.workers, self._busy_s / max(self._clock() - self._began_s, 1e-9))
        work_s = sum(count * cost.seconds for count, cost in costs)
        if not costs or math.isinf(work_s):
            return None
        longest_s = max(cost.seconds for _, cost in costs)
        return Estimate(max(work_s / workers, longest_s), any(cost.is_upper_bound for _, cost in costs))

    def _cost(self, like: Likeness) -> Estimate:
        for near in (like, like[:2], like[:1]):
            if self._counts[near]:
                return Estimate(self._sums_s[near] / self._counts[near], False)
            if near in self._bounds_s:
                return Estimate(self._bounds_s[near], True)
        return Estimate(math.inf, True)

    def _submit(self, job: Job, draft: Path) -> "Future[Fault | None]":
        submitted_s = self._clock()
        future = self._untimed.submit(job, draft)
        future.add_done_callback(lambda done: self._note(job, draft, submitted_s, done))
        return future

    def _note(self, job: Job, draft: Path, started_s: float, future: "Future[Fault | None]") -> None:
        now_s, like = self._clock(), likeness(job)
        if self._untimed.capacity > self._untimed.workers:  # it may have waited for a worker
            with suppress(OSError, ValueError):
                started_s = now_s - stored_duration_s(draft)
        with self._lock:
            self._left[like] -= 1
            if future.cancelled() or future.exception() or future.result():
                return
            self._busy_s += now_s - started_s
            if started_s < self._first_finished_s.setdefault(like[0], now_s):
                self.recall(job, now_s - started_s)
                return
            for near in (like, like[:2], like[:1]):
                self._counts[near] += 1
                self._sums_s[near] += now_s - started_s
