"""Strings of cars that pass a red light by telling each other their plans."""

from planners.platoon.method import Car, Case, Plan, Rules, follow, plan_string, stop_for_red
from planners.platoon.trajectory import Trajectory

__all__ = ["Car", "Case", "Plan", "Rules", "Trajectory", "follow", "plan_string", "stop_for_red"]
