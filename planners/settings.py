"""Describing and checking a planner's settings, which are the fields of its dataclass."""

import math
from dataclasses import field
from typing import Any


class SettingError(ValueError):
    """A setting that turns out not to fit the scenario once the run has begun."""


def setting(default: Any, meaning: str) -> Any:
    """A dataclass field with the line that `cosim list` prints for it."""
    return field(default=default, metadata={"meaning": meaning})


def require_positive(owner: object, *names: str) -> None:
    """Each named attribute must be a finite number above 0, or None."""
    for name in names:
        value = getattr(owner, name)
        if value is not None and not 0 < value < math.inf:
            raise ValueError(f"{name} is {value}. Give a number above 0.")


def require_between(owner: object, name: str, low: float, high: float) -> None:
    """The named attribute must lie in [low, high]."""
    value = getattr(owner, name)
    if not low <= value <= high:
        raise ValueError(f"{name} is {value}. Give a number from {low:g} to {high:g}.")
