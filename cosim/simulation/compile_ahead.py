"""A first run compiles on two cores: the bridge's kernels itself, and the planner's in a second process."""

import os
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from numba.core import event

from cosim.simulation.process import (
    attach_to_parent,
    kill_with_children,
    start_interpreter,
    take_standard_input,
)
from planners.catalog import BUILT_IN


class _OnFirstCompile(event.Listener):
    def __init__(self, processes: ExitStack) -> None:
        self._processes, self._started = processes, False

    def on_start(self, _: event.Event) -> None:
        if not self._started:
            self._started = True
            with suppress(OSError):  # then the run compiles everything itself
                quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
                child = start_interpreter(f"{__name__}:_rehearse", tempfile.gettempdir(), **quiet)
                self._processes.enter_context(child)
                self._processes.callback(kill_with_children, child)

    def on_end(self, _: event.Event) -> None:
        pass


def _rehearse(scratch: str) -> None:
    pipe = take_standard_input()
    attach_to_parent(scratch, lambda: os.read(pipe, 1))
    from planners.glosa.advisor.rehearsal import rehearse

    rehearse()


@contextmanager
def compiling_ahead(planner: object) -> Iterator[None]:
    """Nothing is started unless something in the block has to be compiled. Only `glosa` has a rehearsal."""
    is_glosa = type(planner).__module__.startswith(BUILT_IN["glosa"].partition(":")[0])
    with ExitStack() as stack:
        if is_glosa and (os.cpu_count() or 1) > 1:
            stack.enter_context(event.install_listener("numba:compile", _OnFirstCompile(stack)))
        yield
