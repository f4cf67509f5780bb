"""The released path of `planners.contract.messages`."""

from planners.contract.messages import *  # noqa: F403
