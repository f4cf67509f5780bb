"""A study from start to end: plan it, run what is missing, and write the comparison."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import lru_cache, partial
from pathlib import Path

from cosim.errors import CosimError, InputError, RunError
from cosim.metrics.results import RunResult, as_data
from cosim.study.definition import Study
from cosim.study.executors.cluster import on_cluster
from cosim.study.executors.local import on_this_machine
from cosim.study.jobs import Executor
from cosim.study.keys import versions
from cosim.study.pace import Pace
from cosim.study.plan import Plan, plan_study
from cosim.study.progress import ProgressReporter
from cosim.study.result import FIGURES, Arm, Failure, Manifest, StudyResult, write_study
from cosim.study.scheduler import NO_ROOM, Scheduler
from cosim.study.store import Store, opened

MAX_WORKERS = 1024


@contextmanager
def run_study(
    study: Study,
    base: Path,
    out: str | Path | Callable[[Plan], Path],
    workers: int | None,
    address: str | None,
    reporter: ProgressReporter,
) -> Iterator[StudyResult]:
    """Yields the result while its folder is still locked. Raises if no arm has a result.

    `base` is what the study's paths are relative to, and `address` is that of a Dask scheduler.
    """
    check_workers(workers, address)
    with tempfile.TemporaryDirectory(prefix="cosim-study-") as scratch:
        plan = planned(study, base, Path(scratch).resolve())
        executor = make_executor(plan, workers, address, reporter)
        folder = Path(out(plan) if callable(out) else out).expanduser()
        with keeping_runs(folder, reporter) as store:
            scheduler = _run_missing_jobs(plan, store, executor, reporter)
            _publish(plan, store, scheduler)
            result = StudyResult(folder)
            result.comparison, result.safety  # noqa: B018 (read now, before the next command's turn)
            yield result
    if result.failures:
        reporter.warn(
            f"{len(scheduler.lost)} of {len(plan.jobs)} runs did not finish. The same command tries again."
        )


def check_workers(workers: int | None, address: str | None) -> None:
    if workers is not None and not (isinstance(workers, int) and 1 <= workers <= MAX_WORKERS):
        raise InputError(f"--workers is {workers!r}. Give a whole number from 1 to {MAX_WORKERS}.")
    if workers and address:
        raise InputError("A cluster brings its own workers. Give --workers or --scheduler, not both.")


def make_executor(
    plan: Plan, workers: int | None, address: str | None, reporter: ProgressReporter
) -> AbstractContextManager[Executor]:
    return on_this_machine(workers) if address is None else on_cluster(address, plan.versions, reporter.say)


@contextmanager
def keeping_runs(folder: Path, reporter: ProgressReporter) -> Iterator[Store]:
    """The store in `folder`. If the work is cut short, the user is told how to go on."""
    try:
        with opened(folder, reporter.say) as store:
            yield store
    except KeyboardInterrupt:
        reporter.say(f"Finished runs are kept in {folder}. The same command goes on from there.")
        raise
    except OSError as error:
        raise RunError(
            f"Cannot write results: {error.strerror or error}. Finished runs are kept in {folder}. "
            f"Make sure that it and {tempfile.gettempdir()} can be written and have room, then run "
            "the same command again."
        ) from error


def planned(study: Study, base: Path, scratch: Path) -> Plan:
    try:
        return plan_study(study, base, scratch)
    except OSError as error:
        if error.errno in NO_ROOM:
            raise RunError(f"Cannot write in {scratch.parent}: {error.strerror}. Make room there.") from error
        raise InputError(
            f"Cannot read {str(error.filename)[:200]}: {error.strerror}. Check the path."
        ) from error


def _run_missing_jobs(
    plan: Plan, store: Store, executor: AbstractContextManager[Executor], reporter: ProgressReporter
) -> Scheduler:
    for key, file in plan.given_models.items():
        store.keep_signal_model(key, file)
    missing = [job for job in plan.jobs.values() if not store.has(job.key)]
    scheduler = Scheduler(plan, store, missing)
    if stored := len(plan.jobs) - len(missing):
        reporter.say(f"{stored} of {len(plan.jobs)} runs are already stored.")
    if missing:
        with executor as started:
            pace = Pace(started)
            pace.expect(missing)
            with reporter.counting(len(missing), pace.remaining) as advance:
                scheduler.run(pace.executor, advance)
    return scheduler


def _finished(arm: Arm, lost: set[str]) -> Arm:
    pairs = tuple(
        pair
        for pair in arm.pairs
        if not lost & {pair.run, pair.baseline, pair.model_baseline, pair.signals_only}
    )
    return arm.model_copy(update={"pairs": pairs})


def no_result(failures: list[Failure], folder: Path) -> CosimError:
    first = max(failures, key=lambda failure: failure.exit_status)
    if first.exit_status == InputError.exit_status:
        return InputError(first.message)
    others = f" {len(failures) - 1} more runs failed." if len(failures) > 1 else ""
    return RunError(first.line(folder) + others)


def _publish(plan: Plan, store: Store, scheduler: Scheduler) -> None:
    from cosim.study.comparison import Runs, as_table, comparison_rows, safety_rows
    from cosim.study.road_users import with_road_users
    from cosim.study.validity import ONE_SEED, check_arm, merge_warnings

    failures = sorted(scheduler.failures, key=lambda failure: failure.run)
    arms = [_finished(arm, scheduler.lost) for arm in plan.arms]
    if not any(arm.pairs for arm in arms):
        raise no_result(failures, store.folder)
    seeds = len(plan.study.seeds)
    summary = lru_cache(4096)(lambda key: RunResult(store.path(key)).summary)
    checked, comparison, safety = [], [], []
    arm_warnings = [(one.name, text) for one in plan.scenarios.values() for text in one.scenario.warnings]
    if versions() != plan.versions:
        store.invalidate_new_runs()
        text = "sumo-cosim changed while the study ran, so figures may mix two versions."
        arm_warnings.append(("All arms", text))
    for arm in arms:
        if len(arm.pairs) < seeds:
            text = f"Runs failed, so {len(arm.pairs)} of {seeds} seeds are left. Those may be the easy ones."
            arm_warnings.append((arm.label, text if arm.pairs else "Runs failed, so there are no figures."))
        if arm.pairs:
            runs = Runs.of(arm, summary)
            runs = with_road_users(runs, store.path) if arm.controls_signals else runs
            arm, found = check_arm(runs, store.path)
            comparison += comparison_rows(runs._replace(arm=arm))
            safety += safety_rows(runs)
            checked.append(arm)
            arm_warnings += found
    warnings = merge_warnings(arm_warnings)
    if any(len(arm.pairs) == 1 for arm in arms):
        warnings.insert(0, ONE_SEED)
    manifest = Manifest(
        versions=plan.versions,
        study=as_data(dict(plan.study)),
        repeat=plan.repeat(),
        inputs={str(path): digest for path, digest in plan.inputs.items()},
        arms=tuple(checked),
        warnings=tuple(warnings),
        failures=tuple(failures),
        railway_signals={name: sorted(one.scenario.railway_signals) for name, one in plan.scenarios.items()},
    )
    changes = as_table(comparison, ("group", "metric", *FIGURES), seeds)
    store.publish(partial(write_study, manifest, changes, as_table(safety, ("count", *FIGURES[:2]), seeds)))
