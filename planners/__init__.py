"""Eco-driving planners. Nothing here needs SUMO."""

from planners.contract.junctions import Junctions, SignalPlanner, Switches
from planners.contract.memory import CarMemory
from planners.contract.traffic import Activity, Commands, Planner, Traffic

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
