"""The released path of `planners.glosa.closed_loop.thesis`."""

from planners.glosa.closed_loop.thesis import *  # noqa: F403
