"""Each kernel runs its own copy of the functions that it calls. This uses numba's private interface.

Numba puts a copy of each callee into a kernel, and optimises it there once more, which under `fastmath` can
change its rounding. But a process calls whichever copy it got first. So the process that compiled a kernel
would compute other last digits than those that load it from the cache, and traffic magnifies them.

It follows that a function which only kernels call needs no machine code of its own.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


@contextmanager
def _linked_as(linkage: str, module: Any, chosen: Callable[[Any], bool]) -> Iterator[None]:
    """Only while machine code is made: callers need the functions as they were."""
    before = [(function, function.linkage) for function in module.functions if chosen(function)]
    for function, _ in before:
        function.linkage = linkage
    yield
    for function, own in before:
        function.linkage = own


class _Library(JITCodeLibrary):
    def _finalize_specific(self) -> None:
        with _linked_as("internal", self._final_module, lambda one: one.linkage.name == "linkonce_odr"):
            super()._finalize_specific()


class _Unemitted(JITCodeLibrary):
    def _finalize_specific(self) -> None:
        with _linked_as("available_externally", self._final_module, lambda one: not one.is_declaration):
            super()._finalize_specific()


class SelfContained(Compiler):
    """A `pipeline_class` for `numba.njit`."""

    library_class: type[JITCodeLibrary] = _Library

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library_class(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class OnlyCopied(SelfContained):
    """The same for a function that only kernels call."""

    library_class = _Unemitted
