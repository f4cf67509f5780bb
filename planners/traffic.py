"""The released path of `planners.contract.traffic`."""

from planners.contract.traffic import *  # noqa: F403
