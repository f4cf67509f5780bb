"""The released path of `planners.contract.surroundings`."""

from planners.contract.surroundings import (
    INDICATES_WITHIN_M,
    SIGHT_AHEAD_M,
    SIGHT_BEHIND_M,
    SIGHT_LANES,
    Neighbours,
    Surroundings,
)

__all__ = [
    "INDICATES_WITHIN_M",
    "SIGHT_AHEAD_M",
    "SIGHT_BEHIND_M",
    "SIGHT_LANES",
    "Neighbours",
    "Surroundings",
]
