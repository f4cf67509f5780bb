"""Eco-driving planners. Nothing here needs SUMO."""

from planners import kernel_cache
from planners.memory import CarMemory
from planners.traffic import Activity, Commands, Planner, Traffic

__all__ = ["Activity", "CarMemory", "Commands", "Planner", "Traffic"]

kernel_cache.install()
