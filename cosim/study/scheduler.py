"""Handing out a study's missing jobs in a good order, and keeping what comes back."""

import errno
import os
import queue
import shutil
from collections import Counter, defaultdict
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from heapq import heapify, heappop, heappush

from cosim.errors import InputError
from cosim.metrics.results import SIGNALS_FILE
from cosim.study.jobs import Executor, Fault, Job
from cosim.study.plan import Plan
from cosim.study.result import Failure
from cosim.study.store import Store

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def _ordered(jobs: list[Job]) -> list[Job]:
    """Training runs, then scenario by scenario.

    One run of each planner goes ahead of the baselines. A broken planner then shows at once, and a good one
    compiles its kernels once while the other workers have something else to do.
    """
    scenarios = {name: place for place, name in enumerate(dict.fromkeys(job.scenario for job in jobs))}
    seen: Counter[tuple[str, str]] = Counter()

    def rank(job: Job) -> tuple[bool, int, int]:
        planner = (job.scenario, job.as_asked.get("planner", ""))
        seen[planner] += 1
        stage = 1 if job.variant is None else 0 if seen[planner] == 1 else 2
        return not job.is_training, scenarios[job.scenario], stage

    return sorted(jobs, key=rank)


class Scheduler:
    """A failed job stops only those that need it, or that would fail for the same wrong input."""

    def __init__(
        self, plan: Plan, store: Store, missing: list[Job], failures: list[Failure], lost: set[str]
    ) -> None:
        """It adds to `failures`, and to `lost` the keys of jobs that failed or were dropped."""
        self._plan, self._store, self.failures, self.lost = plan, store, failures, lost
        self._variants: defaultdict[str, set[str]] = defaultdict(set)  # by scenario
        self._refused: defaultdict[str, set[str | None]] = defaultdict(set)  # None: the scenario itself
        for job in plan.jobs.values():
            self._variants[job.scenario] |= {job.variant} if job.variant else set()
        self._ready: list[tuple[int, Job]] = []
        self._waiting: defaultdict[str, list[tuple[int, Job]]] = defaultdict(list)
        training_runs = {job.key for job in missing if job.is_training}
        for place, job in enumerate(_ordered(missing)):
            (self._waiting[job.signals] if job.signals in training_runs else self._ready).append((place, job))
        heapify(self._ready)

    def run(self, executor: Executor, advance: Callable[[bool], None]) -> None:
        running: dict[Future[Fault | None], Job] = {}
        finished: queue.SimpleQueue[Future[Fault | None]] = queue.SimpleQueue()
        while self._ready or running:
            if self._ready and len(running) < executor.capacity:
                job = heappop(self._ready)[1]
                if self._is_futile(job):
                    self.lost.add(job.key)
                    self._release(job)
                    advance(False)
                    continue
                if job.signals:
                    model = self._store.path(job.signals) / SIGNALS_FILE
                    job = replace(job, spec=replace(job.spec, signals=model))
                future = executor.submit(job, self._store.draft(job.key))
                running[future] = job
                future.add_done_callback(finished.put)
                continue
            future = finished.get()
            job = running.pop(future)
            if fault := future.result():
                self._fail(job, fault)
            else:
                self._store.keep(job.key)
            self._release(job)
            advance(fault is None)

    def _is_futile(self, job: Job) -> bool:
        refused, variants = self._refused[job.scenario], self._variants[job.scenario]
        served = {job.variant} if job.variant else variants
        return job.signals in self.lost or None in refused or bool(served and served <= refused)

    def _release(self, job: Job) -> None:
        for entry in self._waiting.pop(job.key, []):
            heappush(self._ready, entry)

    def _fail(self, job: Job, fault: Fault) -> None:
        for number in NO_ROOM:
            if os.strerror(number) in fault.message:
                raise OSError(number, os.strerror(number))
        self.lost.add(job.key)
        shutil.rmtree(self._store.draft(job.key), ignore_errors=True)
        message, log = self._plan.scenarios[job.scenario].in_users_terms(fault.message), None
        if job.signals in self._plan.given_models:
            message = message.replace(str(job.spec.signals), "The signal model")
        if fault.exit_status == InputError.exit_status:
            if not job.spec.driving_model:  # which may be what is wrong
                self._refused[job.scenario].add(job.variant)
            if any(failure.message == message for failure in self.failures):
                return
        else:
            log = self._store.keep_log(job.key, f"{job.label}\n{message}\n\n{fault.log}")
        self.failures.append(Failure(run=job.label, message=message, exit_status=fault.exit_status, log=log))
