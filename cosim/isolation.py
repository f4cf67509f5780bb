"""Running a job in a child process, because a crash inside libsumo kills the process that hosts it."""

import multiprocessing
import os
import signal
import sys
import tempfile
import threading
import traceback
from collections.abc import Callable
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar

from cosim.errors import CosimError, RunError

T = TypeVar("T")


class SumoCrashError(RunError):
    """The child died without an answer."""


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    wait([parent.sentinel])
    os._exit(1)


def _child(job: Callable[[], Any], answer: Connection, scratch: str) -> None:
    tempfile.tempdir = scratch
    threading.Thread(target=_end_with_parent, daemon=True).start()
    try:
        answer.send((job(), None))
    except KeyboardInterrupt:
        pass
    except Exception as error:
        plain = error if isinstance(error, CosimError) else RunError(f"{type(error).__name__}: {error}")
        plain.add_note(traceback.format_exc())
        answer.send((None, plain))


def isolated(job: Callable[[], T]) -> T:
    """The job's result. Call this before any thread is started: on Linux the child is a fork."""
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    inbox, answer = context.Pipe(duplex=False)
    with tempfile.TemporaryDirectory(prefix="cosim-") as scratch:
        child = context.Process(target=_child, args=(job, answer, scratch))  # type: ignore[attr-defined]
        child.start()
        answer.close()
        try:
            result, error = inbox.recv()
        except EOFError:
            child.join()
            code = child.exitcode or 0
            how = signal.strsignal(-code) if code < 0 else f"exit status {code}"
            raise SumoCrashError(f"SUMO crashed, or its process was killed ({how}).") from None
        finally:
            child.join(5)
            child.kill()
    if error:
        raise error
    return result
