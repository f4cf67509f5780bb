"""How our kernels are compiled."""

import warnings
from collections.abc import Callable
from typing import Any, TypeVar

from numba import njit
from numba.extending import register_jitable

_Function = TypeVar("_Function", bound=Callable[..., Any])

# As in numpy, a division by zero gives inf or NaN and raises nothing.
_OPTIONS: dict[str, Any] = {"error_model": "numpy"}
_NESTED: dict[str, Any] = {}
try:
    from planners.kernels.cache import cached, check_numba, start_runtime
    from planners.kernels.linking import OnlyCopied

    check_numba()
    _OPTIONS["no_cfunc_wrapper"], NO_COUNTING = True, {"_nrt": False}
    _NESTED["pipeline_class"] = OnlyCopied
except (ImportError, AttributeError, TypeError) as error:
    # Numba's own cache is no way out: it would go on running the old code of a callee in another file.
    cached, start_runtime, NO_COUNTING = njit, lambda: None, {}  # type: ignore[assignment]
    warnings.warn(
        f"This version of numba lacks a part that sumo-cosim keeps its compiled code with ({error}). "
        "Every process will compile anew, which is slow. Upgrade sumo-cosim, or install an older numba.",
        stacklevel=1,
    )


def compiled(**options: Any) -> Callable[[_Function], _Function]:
    """A cached kernel with these options of `numba.njit`."""
    return lambda function: cached(function, **options)


kernel = compiled(**_OPTIONS)
# For functions that are handed many arrays and make none: counting references would be most of their work.
leaf = compiled(**NO_COUNTING, **_OPTIONS)


def nested(**options: Any) -> Callable[[_Function], _Function]:
    """A function that only kernels call, with more options of `numba.njit`. From Python, it runs as Python.

    It gets no entry from Python and no cache of its own, which cuts a first run's compiling by a quarter.
    """
    return register_jitable(**_OPTIONS, **_NESTED, **options)


inner = nested()
# Its code goes into its callers, so that their arrays and tuples need not be passed.
inner_leaf = nested(**NO_COUNTING, forceinline=True)
# A whole pass over the vehicles. Each call from Python must unpack every array, so one kernel does several.
stage = nested(**NO_COUNTING)
