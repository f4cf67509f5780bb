"""The released path of `planners.glosa.model`."""

from planners.glosa.model import *  # noqa: F403
