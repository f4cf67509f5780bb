"""The released path of `planners.kernels.jit`."""

from planners.kernels.jit import *  # noqa: F403
