"""The one engine behind every study: run these arms on these seeds, resumably, and pair their runs."""

import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

from cosim.errors import CosimError, InputError, RunError
from cosim.findings import Finding, finding, worded
from cosim.metrics.results import RunResult
from cosim.study.arms import Arm, keys_of
from cosim.study.comparison import Runs
from cosim.study.definition import Study, define
from cosim.study.executors.cluster import on_cluster
from cosim.study.executors.local import on_this_machine
from cosim.study.jobs import Job
from cosim.study.keys import versions
from cosim.study.pace import Pace
from cosim.study.plan import Plan, plan_study
from cosim.study.progress import ProgressReporter
from cosim.study.result import Failure
from cosim.study.scheduler import NO_ROOM, Scheduler
from cosim.study.store import Store, opened
from cosim.study.validity import check_arm

MAX_WORKERS = 1024


class Engine:
    """Use it in a `with` block. It checks the study at once, and writes nothing before `open`.

    `base` is what the study's paths are relative to, and `address` is that of a Dask scheduler.
    """

    store: Store

    def __init__(
        self, study: Study, base: Path, workers: int | None, address: str | None, reporter: ProgressReporter
    ) -> None:
        if workers is not None and not (isinstance(workers, int) and 1 <= workers <= MAX_WORKERS):
            raise InputError(f"--workers is {workers!r}. Give a whole number from 1 to {MAX_WORKERS}.")
        if workers and address:
            raise InputError("A cluster brings its own workers. Give --workers or --scheduler, not both.")
        self.study, self.reporter = study, reporter
        self._base, self._workers, self._address = base, workers, address
        self._stack, self._pool = ExitStack(), ExitStack()
        self._failures: list[Failure] = []
        self.needed: set[str] = set()  # the keys of the runs that were asked for
        self.lost: set[str] = set()  # of those that failed or were dropped
        self.lenders: list[Store] = []  # other studies, whose runs need not be done again
        self._summary = lru_cache(4096)(lambda key: self.result(key).summary)

    def __enter__(self) -> "Engine":
        with ExitStack() as stack:
            scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="cosim-study-"))
            self._scratch = Path(scratch).resolve()
            self.plan = self._planned(self.study)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *error: Any) -> None:
        self._stack.__exit__(*error)

    def open(self, folder: Path) -> None:
        """Lock the folder that keeps the runs, until the block ends."""
        self.folder = folder
        self.store = self._stack.enter_context(_keeping_runs(folder, self.reporter.say))
        self._stack.enter_context(self._pool)

    def sibling(self, **keys: Any) -> "Engine":
        """For a study with other values for these keys, in another folder. It uses our workers and runs."""
        other = Engine(define(dict(self.study) | keys), self._base, None, None, self.reporter)
        other.pace, other.lenders = self.pace, [self.store]
        return other

    def arms(self, **keys: Any) -> list[Arm]:
        """The study's arms with other values for these keys, which may be any but the two below."""
        assert not {"scenarios", "sumo_options"} & keys.keys(), "the scenarios are copied only once"
        plan = self._planned(define(dict(self.study) | keys), self.plan)
        self.plan.jobs |= plan.jobs
        return plan.arms

    def run(self, arms: Sequence[Arm], purpose: str = "") -> list[Arm]:
        """Do the runs that are not stored yet. Each arm comes back with the seeds whose runs all finished."""
        self.do(self.missing(keys_of(arms)), purpose)
        left = ((arm, [pair for pair in arm.pairs if self.lost.isdisjoint(pair.run_keys)]) for arm in arms)
        return [arm.with_pairs(pairs, seeds_lost=len(arm.pairs) - len(pairs)) for arm, pairs in left]

    def paired(self, arm: Arm) -> Runs:
        """The stored runs of an arm beside those of its baseline. For any other arm's, use `Arm.against`."""
        return Runs.of(arm, self.result, self._summary)

    def examine(self, arms: Sequence[Arm]) -> tuple[list[Runs], list[Finding]]:
        """The runs of each arm that has any, with its doubts, and what a reader must know of them all."""
        found = [finding("one_seed")] if any(len(arm.pairs) == 1 for arm in arms) else []
        if versions() != self.plan.versions:
            self.store.invalidate_new_runs()
            found.append(finding("code_changed"))
        for staged in self.plan.scenarios.values():
            found += worded(staged.scenario.oddities, staged.name)
        checked = []
        for arm in arms:
            if not arm.pairs:
                found.append(finding("arm_lost", arm.label))
                continue
            if lost := arm.seeds_lost:
                left = len(arm.pairs)
                found.append(finding("seeds_lost", arm.label, lost=lost, left=left, seeds=lost + left))
            runs, its_own = check_arm(self.paired(arm))
            checked.append(runs)
            found += its_own
        return checked, found

    def result(self, key: str) -> RunResult:
        return RunResult(self.store.path(key))

    @property
    def failures(self) -> tuple[Failure, ...]:
        return tuple(sorted(self._failures, key=lambda failure: failure.run))

    def no_result(self) -> CosimError:
        """What to raise when the failures have left no arm."""
        first = max(self.failures, key=lambda failure: failure.exit_status)
        if first.exit_status == InputError.exit_status:
            return InputError(first.message)
        others = f" {len(self.failures) - 1} more runs failed." if len(self.failures) > 1 else ""
        return RunError(first.line(self.store.folder) + others)

    def missing(self, keys: Iterable[str]) -> list[Job]:
        """The jobs of these runs that are still to do, with the training runs that they need."""
        jobs = self.plan.jobs
        for key, file in self.plan.given_models.items():
            self.store.keep_signal_model(key, file)
        needed = dict.fromkeys(one for key in keys for one in (jobs[key].signals, key) if one)
        self.needed.update(needed)
        return [jobs[key] for key in needed if key not in self.lost and not self._has(key)]

    def _has(self, key: str) -> bool:
        return self.store.has(key) or any(self.store.borrow(key, lender) for lender in self.lenders)

    def do(self, jobs: list[Job], purpose: str = "") -> None:
        if not jobs:
            return
        if purpose:
            self.reporter.say(f"{purpose}: {len(jobs)} run{'s' * (len(jobs) > 1)}.")
        scheduler = Scheduler(self.plan, self.store, jobs, self._failures, self.lost)
        self.pace.expect(jobs)
        with self.reporter.counting(len(jobs), self.pace.remaining) as advance:
            scheduler.run(self.pace.executor, advance)

    @cached_property
    def pace(self) -> Pace:
        """The workers, which start when they are first needed."""
        if self._address is None:
            return Pace(self._pool.enter_context(on_this_machine(self._workers)))
        return Pace(
            self._pool.enter_context(on_cluster(self._address, self.plan.versions, self.reporter.say))
        )

    def dismiss_workers(self) -> None:
        """Call it after the last run, so that they hold no memory while the report is drawn."""
        self._pool.close()

    def _planned(self, study: Study, like: Plan | None = None) -> Plan:
        try:
            return plan_study(study, self._base, self._scratch, like)
        except OSError as error:
            if error.errno in NO_ROOM:
                place = self._scratch.parent
                raise RunError(f"Cannot write in {place}: {error.strerror}. Make room there.") from error
            path = str(error.filename)[:200]
            raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error


@contextmanager
def _keeping_runs(folder: Path, say: Callable[[str], None]) -> Iterator[Store]:
    """If the work is cut short, the user is told how to go on."""
    try:
        with opened(folder, say) as store:
            yield store
    except KeyboardInterrupt:
        say(f"Finished runs are kept in {folder}. The same command goes on from there.")
        raise
    except OSError as error:
        raise RunError(
            f"Cannot write results: {error.strerror or error}. Finished runs are kept in {folder}. "
            f"Make sure that it and {tempfile.gettempdir()} can be written and have room, then run "
            "the same command again."
        ) from error
