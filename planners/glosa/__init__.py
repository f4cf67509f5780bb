"""Speed advice at signals. `solve` plans one car's `Approach`, with no SUMO.

`TrafficLayer` runs a solver of your own in traffic.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from planners.glosa.model import Approach, InfeasibleError

if TYPE_CHECKING:
    from planners.glosa.idm import drive_idm
    from planners.glosa.layer.planner import CarProblem, TrafficLayer
    from planners.glosa.methods import solve
    from planners.glosa.solution import Solution, Trajectory

__all__ = [
    "Approach",
    "CarProblem",
    "InfeasibleError",
    "Solution",
    "TrafficLayer",
    "Trajectory",
    "drive_idm",
    "solve",
]

# Loaded on first use, so that the planners in this package do not pay for each other.
_HOMES = {"solve": "methods", "Solution": "solution", "Trajectory": "solution", "drive_idm": "idm"}
_HOMES |= {"CarProblem": "layer.planner", "TrafficLayer": "layer.planner"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
