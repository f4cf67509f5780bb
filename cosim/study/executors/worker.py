"""The process that does a study's jobs, one after another. `cosim.study.executors.local` starts it.

Jobs arrive pickled on standard input, and each is answered on standard output with None or a `Fault`.
The worker itself never starts SUMO. Each job gets a child process, because libsumo and planners keep state
from one run to the next, and a run must not depend on what ran before it.
"""

import gc
import json
import os
import pickle
import queue
import shutil
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import IO, Any

from cosim.bridge.launch import keep_log_through_crashes
from cosim.bridge.session import preload
from cosim.errors import CosimError, RunError
from cosim.metrics.results import SUMMARY_FILE, TRIPS_FILE
from cosim.scenario import options as opt
from cosim.simulation.lineup import load_lineup
from cosim.simulation.plugins import describe, load_planner
from cosim.simulation.process import CAN_FORK, attach_to_parent, in_child_process, take_standard_input
from cosim.simulation.runner import execute
from cosim.simulation.training_run import train
from cosim.study.jobs import CARS_FILE, CONSOLE_FILE, CPU_FILE, DATA_READ_FILE, DURATION_FILE, Fault, Job
from cosim.study.keys import digests, versions
from cosim.study.pairing import read_trips, write_cars
from planners.kernels.jit import start_runtime


@contextmanager
def _watching_planner_files(job: Job, draft: Path) -> Iterator[None]:
    """The code must stay what the key says. Files that it names and does not write are its data."""
    before = digests(path for path in job.data.values() if path.is_file() and path.stat().st_size)
    written = set()

    def note(event: str, arguments: tuple[Any, ...]) -> None:
        if (
            event == "open"
            and isinstance(arguments[0], str | Path)
            and arguments[2] & (os.O_WRONLY | os.O_RDWR)
        ):
            written.add(os.path.realpath(arguments[0]))

    if before:
        sys.addaudithook(note)
    yield
    now = digests(job.source)
    for path, digest in job.source.items():
        if now.get(path) != digest:
            raise RunError(f"{path} changed while the study ran. Run the same command again.")
    read = {
        name: before[p] for name, p in job.data.items() if p in before and os.path.realpath(p) not in written
    }
    if read:
        (draft / DATA_READ_FILE).write_text(json.dumps(read, indent=2), encoding="utf-8")


def _run_job(pickled: bytes, draft: Path) -> None:
    """Fill `draft` with the job's results."""
    keep_log_through_crashes()  # before the job's planner is imported
    job: Job = pickle.loads(pickled)
    if job.is_training:
        train(job.spec, load_lineup(job.spec).scenario, draft)
    else:
        _score(job, draft)
    (draft / CPU_FILE).write_text(f"{sum(os.times()[:4]):.2f}\n", encoding="utf-8")  # with our children's


def _score(job: Job, draft: Path) -> None:
    started_s = time.monotonic()
    with _watching_planner_files(job, draft):
        result = execute(job.spec, draft)
    (draft / DURATION_FILE).write_text(f"{time.monotonic() - started_s:.3f}\n", encoding="utf-8")
    write_cars(read_trips(draft / TRIPS_FILE), draft / CARS_FILE)
    summary = result.summary
    summary["settings"] |= job.as_asked
    summary["files"].append(CARS_FILE)
    (draft / SUMMARY_FILE).write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8")


@contextmanager
def _printing_to(log: Path) -> Iterator[None]:
    """The log is let go at the end, since Windows cannot rename a folder with an open file in it."""
    own_log = os.dup(2)
    with log.open("ab") as file:
        for descriptor in (1, 2):
            os.dup2(file.fileno(), descriptor)
    try:
        yield
    finally:
        for descriptor in (1, 2):
            os.dup2(own_log, descriptor)
        os.close(own_log)


def _attempt(pickled: bytes, draft: Path) -> Fault | None:
    try:
        with _printing_to(draft / CONSOLE_FILE):
            in_child_process(partial(_run_job, pickled, draft))
    except CosimError as error:
        return Fault(str(error), error.exit_status, "".join(getattr(error, "__notes__", ())))
    except OSError as error:
        return Fault(f"{describe(error)}.")
    return None


def _listen(requests: IO[bytes], pending: "queue.SimpleQueue[tuple[bytes, Path]]", scratch: str) -> None:
    """The input ends when the coordinator does, however it ends, and then so do we."""
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            pending.put(pickle.load(requests))
    shutil.rmtree(scratch, ignore_errors=True)
    if hasattr(os, "killpg"):  # elsewhere our child ends when its own input does
        os.killpg(os.getpid(), signal.SIGKILL)  # the group that we lead: this process and its child


def _warm_up() -> None:
    """Do once what most forks would do again: load SUMO and the usual planner, and start numba's runtime.

    It is the same whatever the jobs are, since SUMO settles a few ties by memory address.
    """
    preload()
    opt.preload()
    load_planner("glosa", {"queue": True})  # with a setting, for what checks those
    start_runtime()
    gc.freeze()


def serve(scratch: str) -> None:
    """Say which versions are installed here, then answer jobs. `scratch` is ours to fill and remove."""
    requests, answers = os.fdopen(take_standard_input(), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    pending: queue.SimpleQueue[tuple[bytes, Path]] = queue.SimpleQueue()
    attach_to_parent(scratch, partial(_listen, requests, pending, scratch))
    if CAN_FORK:
        _warm_up()
    answer: object = versions()
    while True:
        pickle.dump(answer, answers)
        answers.flush()
        answer = _attempt(*pending.get())
