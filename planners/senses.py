"""The released path of `planners.contract.senses`."""

from planners.contract.senses import *  # noqa: F403
