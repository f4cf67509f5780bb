"""The least fuel from one position and speed to another in a given time (Typaldos, 2022, chapter 2)."""

from planners.fuel_optimal.methods import solve
from planners.fuel_optimal.problem import Solution, Trip
from planners.fuel_optimal.rates import QuadraticArrb, smoothed_arrb_mlps

__all__ = ["QuadraticArrb", "Solution", "Trip", "smoothed_arrb_mlps", "solve"]
