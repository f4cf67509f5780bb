"""The released path of `planners.contract.traffic`."""

from planners.contract.traffic import Activity, Commands, Planner, Traffic

__all__ = ["Activity", "Commands", "Planner", "Traffic"]
