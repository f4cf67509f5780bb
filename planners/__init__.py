"""Eco-driving planners. Nothing here needs SUMO."""

from planners import kernel_cache, moved
from planners.memory import CarMemory
from planners.signal_control.contract import Junctions, SignalPlanner, Switches
from planners.traffic import Activity, Commands, Planner, Traffic

__all__ = [
    "Activity",
    "CarMemory",
    "Commands",
    "Junctions",
    "Planner",
    "SignalPlanner",
    "Switches",
    "Traffic",
]

kernel_cache.install()
moved.install()
