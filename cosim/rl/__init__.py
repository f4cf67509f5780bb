"""Environments for reinforcement learning, and the way from a learned policy to a planner."""

from importlib.util import find_spec

from cosim.errors import InputError

if not (find_spec("gymnasium") and find_spec("pettingzoo")):
    raise InputError("cosim.rl needs Gymnasium and PettingZoo. Install them with: pip install '.[rl]'")

from cosim.rl.environments import parallel_env, single_car_env
from cosim.rl.policy import OBSERVATIONS, as_planner
from cosim.rl.signal_environments import parallel_signal_env, signal_env
from cosim.rl.signal_policy import LANE_OBSERVATIONS, as_signal_planner

__all__ = [
    "LANE_OBSERVATIONS",
    "OBSERVATIONS",
    "as_planner",
    "as_signal_planner",
    "parallel_env",
    "parallel_signal_env",
    "signal_env",
    "single_car_env",
]
