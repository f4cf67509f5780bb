"""What a car on a motorway sees around it: the lanes ahead and the vehicles on them."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Surroundings:
    """The sense `neighbours`."""
