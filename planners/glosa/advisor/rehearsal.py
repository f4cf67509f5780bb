"""One step of `glosa` on made-up traffic, which leaves its kernels in the cache."""

from typing import Any

import numpy as np

from planners.contract.senses import Onboard, Queues, RoadAhead, SignalsAhead
from planners.contract.traffic import Traffic
from planners.glosa.advisor.planner import Glosa
from planners.glosa.layer.kept_plan import Plan
from planners.glosa.layer.posing import follow_new_plans
from planners.glosa.layer.problem import Posed, Prospect
from planners.kernels.arrays import unfilled
from planners.signals.forecast import Forecaster
from planners.signals.lights import FixedPlan, Lights, colours
from planners.signals.model import SignalModel


def _zeros(kind: Any, *shape: int) -> Any:
    return kind(*map(np.zeros_like, unfilled(kind, shape)))


def rehearse() -> None:
    """Only the arrays' types matter, and they are those of a real run."""
    lights = Lights(
        time_s=0.0,
        step_s=1.0,
        controllers=("signal",),
        first_link=np.array([0, 1]),
        programs=("fixed",),
        states=("r",),
        plans=(FixedPlan(started_at_s=0.0, states=("r", "G"), durations_s=(30.0, 30.0)),),
        colour=colours("r"),
    )
    traffic = Traffic(
        time_s=0.0,
        step_s=1.0,
        ids=("car",),
        speed_mps=np.zeros(1),
        speed_limit_mps=np.zeros(1),
        lights=lights,
        forecast=Forecaster(SignalModel()).update(lights),
        signals=_zeros(SignalsAhead, 1, 2),
        road=_zeros(RoadAhead, 1),
        roadside=_zeros(Queues, 1),
        onboard=_zeros(Onboard, 1),
    )
    planner, posed, plans = Glosa(), Posed.table(0), Plan.table(0)
    planner.plan(traffic)
    planner._solve_all(posed, np.zeros((0, 1), Prospect.dtype), plans)  # that car poses no problem
    follow_new_plans(np.zeros(0), posed, plans, traffic.step_s)
