"""The released path of `planners.contract.junctions`."""

from planners.contract.junctions import SIGNAL_SENSES, Buses, Junctions, Pedestrians, SignalPlanner, Switches

__all__ = ["SIGNAL_SENSES", "Buses", "Junctions", "Pedestrians", "SignalPlanner", "Switches"]
