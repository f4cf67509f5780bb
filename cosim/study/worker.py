"""The process that does a study's jobs, one after another. `cosim.study.crew` starts it.

Jobs arrive pickled on standard input, and each is answered on standard output with None or a `Fault`.
"""

import json
import os
import pickle
import queue
import shutil
import sys
import tempfile
import threading
import traceback
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import IO

from cosim.errors import CosimError, RunError
from cosim.isolation import isolated
from cosim.plugins import describe
from cosim.rehearsal import rehearse
from cosim.results import SIGNALS_FILE, SUMMARY_FILE
from cosim.scenario.reader import read_scenario
from cosim.single import execute
from cosim.study.jobs import CARS_FILE, CONSOLE_FILE, Fault, Job
from cosim.study.keys import digests, versions
from cosim.study.pairing import write_cars


def carry_out(job: Job, draft: Path) -> None:
    """Fill `draft` with the job's results."""
    spec = job.spec
    if job.rehearses:
        assert spec.seed is not None
        scenario = read_scenario(spec.scenario, spec.sumo_options)
        model = rehearse(scenario, seed=spec.seed, until_empty=spec.until_empty, calm=spec.calm)
        model.save(draft / SIGNALS_FILE)
        return
    result = execute(spec, draft)
    now = digests(job.planner_files)
    for path, digest in job.planner_files.items():
        if now.get(path) != digest:
            raise RunError(f"{path} changed while the study ran. Run the same command again.")
    write_cars(result.trips, draft / CARS_FILE)
    summary = result.summary
    summary["settings"] |= job.as_asked
    summary["files"].append(CARS_FILE)
    (draft / SUMMARY_FILE).write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8")


def _unpack_and_carry_out(packed: bytes, draft: Path) -> None:
    carry_out(pickle.loads(packed), draft)


def _attempt(packed: bytes, draft: Path, apart: bool) -> Fault | None:
    """A user's code runs `apart`, in a fork, so that nothing it leaves behind reaches the next run."""
    with (draft / CONSOLE_FILE).open("ab") as console:
        for stream in (sys.stdout, sys.stderr):
            os.dup2(console.fileno(), stream.fileno())
    work = partial(_unpack_and_carry_out, packed, draft)
    try:
        isolated(work) if apart else work()
    except CosimError as error:
        return Fault(str(error), error.exit_status, traceback.format_exc())
    except Exception as error:
        return Fault(f"{describe(error)}.", 1, traceback.format_exc())
    return None


def _listen(orders: IO[bytes], inbox: "queue.SimpleQueue[tuple[bytes, Path, bool]]", scratch: str) -> None:
    """The input ends when the coordinator does, however it ends, and then so do we."""
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            inbox.put(pickle.load(orders))
    shutil.rmtree(scratch, ignore_errors=True)
    os._exit(0)


def serve(scratch: str) -> None:
    """Say which versions are installed here, then answer jobs. `scratch` is ours to fill and remove."""
    tempfile.tempdir = scratch
    orders, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    inbox: queue.SimpleQueue[tuple[bytes, Path, bool]] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(orders, inbox, scratch), daemon=True).start()
    answer: object = versions()
    while True:
        pickle.dump(answer, answers)
        answers.flush()
        answer = _attempt(*inbox.get())
