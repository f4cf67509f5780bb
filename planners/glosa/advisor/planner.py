"""The planner `glosa`: the traffic layer with the solver that does best in it."""

from dataclasses import dataclass

from numpy.typing import NDArray

from planners.glosa.layer.kept_plan import Plan
from planners.glosa.layer.planner import TrafficLayer
from planners.glosa.layer.problem import Posed
from planners.glosa.solvers import ddp
from planners.kernels.records import Table
from planners.settings import setting

_STEP_S = 1.0  # of a plan
EVERY_MEANING = "how often advice is worked out, if SUMO steps more often; 1 is quicker, and saves less"


@dataclass(kw_only=True)
class Glosa(TrafficLayer):
    """Speed advice for real traffic: glides to the green, and stands back where others would pay."""

    plan_every_s: float = setting(0.5, EVERY_MEANING)

    def _solve_all(self, posed: Table[Posed], prospects: NDArray, plans: Table[Plan]) -> None:
        ddp.solve_all(posed, prospects, plans, _STEP_S, *ddp.scratch())
