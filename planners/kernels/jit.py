"""How our kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar

from numba import njit
from numba.extending import register_jitable

from planners.kernels.cache import cached
from planners.kernels.linking import SelfContained

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(**options: Any) -> Callable[[_Function], _Function]:
    """A cached kernel with these options of `numba.njit`."""
    return lambda function: cached(njit(pipeline_class=SelfContained, **options)(function))


# As in numpy, a division by zero gives inf or NaN and raises nothing.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
kernel = compiled(**_OPTIONS)
# For functions that are handed many arrays and make none: counting references would be most of their work.
leaf = compiled(_nrt=False, **_OPTIONS)


def nested(**options: Any) -> Callable[[_Function], _Function]:
    """A function that only kernels call, with more options of `numba.njit`. From Python, it runs as Python.

    It gets no entry from Python and no cache of its own, which cuts a first run's compiling by a quarter.
    """
    return register_jitable(**_OPTIONS, **options)


inner = nested()
# Its code goes into its callers, so that their arrays and tuples need not be passed.
inner_leaf = nested(_nrt=False, forceinline=True)
# A whole pass over the vehicles. Each call from Python must unpack every array, so one kernel does several.
stage = nested(_nrt=False)
