"""Eco-driving planners in the loop of SUMO. Each command of `cosim` is also a function here."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cosim.errors import CosimError, InputError, RunError

if TYPE_CHECKING:
    from cosim.api import assess, batch, compare, retime, validate
    from cosim.assessment.result import Assessment
    from cosim.building.procedure import build
    from cosim.building.writing import Built
    from cosim.learning import learn
    from cosim.learning.car_fit import fit_car
    from cosim.listing import list  # noqa: F401
    from cosim.metrics.results import RunResult
    from cosim.retiming.result import Retiming
    from cosim.simulation.demos import demo
    from cosim.simulation.runner import run
    from cosim.simulation.stepping import Simulation
    from cosim.study.powertrains import powertrains
    from cosim.study.result import StudyResult
    from cosim.validation.result import Validation

__all__ = [
    "Assessment",
    "Built",
    "CosimError",
    "InputError",
    "Retiming",
    "RunError",
    "RunResult",
    "Simulation",
    "StudyResult",
    "Validation",
    "assess",
    "batch",
    "build",
    "compare",
    "demo",
    "fit_car",
    "learn",
    "powertrains",
    "retime",
    "run",
    "validate",
]

# Imported on first use, so that the command line starts at once.
_HOMES = {
    "build": "cosim.building.procedure",
    "Built": "cosim.building.writing",
    "run": "cosim.simulation.runner",
    "RunResult": "cosim.metrics.results",
    "Simulation": "cosim.simulation.stepping",
    "compare": "cosim.api",
    "batch": "cosim.api",
    "assess": "cosim.api",
    "validate": "cosim.api",
    "Validation": "cosim.validation.result",
    "retime": "cosim.api",
    "Retiming": "cosim.retiming.result",
    "Assessment": "cosim.assessment.result",
    "StudyResult": "cosim.study.result",
    "demo": "cosim.simulation.demos",
    "list": "cosim.listing",
    "learn": "cosim.learning",
    "fit_car": "cosim.learning.car_fit",
    "powertrains": "cosim.study.powertrains",
}


def __getattr__(name: str) -> Any:
    if name in {"report", "rl"}:  # packages, of which the first can be called
        return import_module(f"cosim.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'cosim' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
