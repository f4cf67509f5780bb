"""Model predictive control of speed and lane changes on a motorway (Typaldos, 2022, chapter 3)."""

from planners.motorway.planner import Mpc

__all__ = ["Mpc"]
