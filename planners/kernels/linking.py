"""Each kernel runs its own copy of the functions that it calls. This uses numba's private interface.

Numba puts a copy of each callee into a kernel, and optimises it there once more, which under `fastmath` can
change its rounding. But a process calls whichever copy it got first. So the process that compiled a kernel
would compute other last digits than those that load it from the cache, and traffic magnifies them.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _Library(JITCodeLibrary):
    def _finalize_specific(self) -> None:
        """The copies are private in the machine code alone, so that its callers can merge them."""
        copies = [each for each in self._final_module.functions if each.linkage.name == "linkonce_odr"]
        for function in copies:
            function.linkage = "internal"
        super()._finalize_specific()
        for function in copies:
            function.linkage = "linkonce_odr"


class SelfContained(Compiler):
    """A `pipeline_class` for `numba.njit`."""

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)
