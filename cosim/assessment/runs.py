"""The runs of an assessment. They are planned as studies, and share one store and one set of workers."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from statistics import median
from typing import Any

from cosim.metrics.results import RunResult
from cosim.study.definition import Study
from cosim.study.jobs import Executor, Job
from cosim.study.pace import Estimate, Likeness, Pace, likeness, stored_duration_s
from cosim.study.plan import Plan, plan_study
from cosim.study.progress import ProgressReporter
from cosim.study.result import Arm, Failure
from cosim.study.scheduler import Scheduler
from cosim.study.store import Store


def keys_of(arms: Iterable[Arm]) -> list[str]:
    """Of the runs that the arms are scored by, each once."""
    keys = (key for arm in arms for pair in arm.pairs for key in (pair.run, pair.baseline))
    return list(dict.fromkeys(keys))


def against(arm: Arm, reference: Arm) -> Arm:
    """The arm with the runs of another as its baseline."""
    runs = {pair.seed: pair.run for pair in reference.pairs}
    pairs = (pair.model_copy(update={"baseline": runs[pair.seed]}) for pair in arm.pairs)
    return arm.model_copy(update={"pairs": tuple(pairs)})


class Runner:
    """Knows every job that has been planned, and does those that are asked for and not yet stored."""

    def __init__(self, plan: Plan, store: Store, executor: Executor, reporter: ProgressReporter) -> None:
        self._plan, self._store, self._pace, self._reporter = plan, store, Pace(executor), reporter
        self.workers = executor.workers
        self.failures: list[Failure] = []
        self._lost: set[str] = set()
        self.summary = lru_cache(4096)(self._read_summary)

    def arms(self, study: Study, seeds: Sequence[int]) -> list[Arm]:
        """The study's arms, without the third run that splits the signals' saving from that of advice."""
        (staged,) = self._plan.scenarios.values()
        study = study.model_copy(update={"seeds": tuple(seeds)})
        plan = plan_study(study, self._plan.base, staged.stage.folder, like=self._plan)
        self._plan.jobs |= plan.jobs
        return [
            arm.model_copy(
                update={"pairs": tuple(pair.model_copy(update={"signals_only": None}) for pair in arm.pairs)}
            )
            for arm in plan.arms
        ]

    def missing(self, keys: Iterable[str]) -> list[str]:
        """With the training runs that they need."""
        jobs = self._plan.jobs
        needed = dict.fromkeys(one for key in keys for one in (jobs[key].signals, key) if one)
        return [key for key in needed if key not in self._lost and not self._store.has(key)]

    def run(self, keys: Iterable[str], purpose: str) -> None:
        jobs = {key: self._plan.jobs[key] for key in self.missing(keys)}
        if jobs:
            self._reporter.say(f"{purpose}: {len(jobs)} run{'s' * (len(jobs) > 1)}.")
            scheduler = Scheduler(replace(self._plan, jobs=jobs), self._store, list(jobs.values()))
            scheduler.lost |= self._lost
            self._pace.expect(jobs.values())
            with self._reporter.counting(len(jobs), self._pace.remaining) as advance:
                scheduler.run(self._pace.executor, advance)
            self._lost |= scheduler.lost
            self.failures += scheduler.failures

    def finished(self, arm: Arm) -> Arm:
        """The arm with only those seeds of which both runs finished."""
        pairs = tuple(pair for pair in arm.pairs if not self._lost & {pair.run, pair.baseline})
        return arm.model_copy(update={"pairs": pairs})

    def _by_kind(self, keys: Iterable[str]) -> list[list[Job]]:
        """Each kind's jobs, by share."""
        kinds: defaultdict[object, list[Job]] = defaultdict(list)
        for job in (self._plan.jobs[key] for key in keys):
            kinds[likeness(job)[0]].append(job)
        return [sorted(jobs, key=lambda job: job.spec.share) for jobs in kinds.values()]

    def estimate(self, keys: Sequence[str], like_later: Sequence[str]) -> Estimate | None:
        """Do two of each kind of these runs, and tell how long the rest and some later ones will take.

        The first of a kind compiles what it needs, so the second is timed. Spare workers do other runs.
        """
        for place, purpose in ((0, "A first run of each kind"), (-1, "Timing each kind")):
            missing = [key for key in self.missing(keys) if not self._plan.jobs[key].is_training]
            chosen = [jobs[place].key for jobs in self._by_kind(missing)]
            self.run(list(dict.fromkeys([*chosen, *missing]))[: max(len(chosen), self.workers)], purpose)
        for key in {*like_later}.difference(self._lost, self.missing(like_later)):
            self._pace.recall(self._plan.jobs[key], stored_duration_s(self.path(key)))
        self._pace.expect(self._plan.jobs[key] for key in (*self.missing(keys), *like_later))
        return self._pace.remaining()

    def seed_duration_s(self, keys: Iterable[str]) -> float:
        """What one more seed of these stored runs takes. Medians leave out the runs that compiled."""
        alike: defaultdict[tuple[Likeness, str | None], list[float]] = defaultdict(list)
        for job in (self._plan.jobs[key] for key in keys if key not in self._lost):
            alike[likeness(job), job.variant].append(stored_duration_s(self.path(job.key)))
        return sum(map(median, alike.values())) / self.workers

    def path(self, key: str) -> Path:
        return self._store.path(key)

    def result(self, key: str) -> RunResult:
        return RunResult(self.path(key))

    def _read_summary(self, key: str) -> dict[str, Any]:
        return self.result(key).summary
