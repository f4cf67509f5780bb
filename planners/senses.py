"""The released path of `planners.contract.senses`."""

from planners.contract.senses import (
    ROADSIDE_RANGE_M,
    SENSES,
    STOP_SHORT_M,
    Leaders,
    Onboard,
    Queues,
    RoadAhead,
    SignalsAhead,
)

__all__ = [
    "ROADSIDE_RANGE_M",
    "SENSES",
    "STOP_SHORT_M",
    "Leaders",
    "Onboard",
    "Queues",
    "RoadAhead",
    "SignalsAhead",
]
