"""The released path of `planners.glosa.closed_loop.spatial`."""

from planners.glosa.closed_loop.spatial import *  # noqa: F403
