"""The released path of `planners.contract.surroundings`."""

from planners.contract.surroundings import *  # noqa: F403
