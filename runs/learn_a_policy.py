"""Learn a policy of five weights by the cross-entropy method, and judge it beside glosa on other seeds.

python runs/learn_a_policy.py [OUT]
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from multiprocessing import get_context
from typing import Any

import numpy as np

import cosim
from cosim.rl import OBSERVATIONS, as_planner, parallel_env
from planners.kernels.arrays import Floats

SCENARIO, CARS = "junction", 20
GENERATIONS, CANDIDATES, ELITE = 12, 24, 6
FIRST_TRAINING_SEED = 5000  # comparisons count their seeds from 1


def pedals(weights: Floats, observations: Any) -> Floats:
    """Linear in the speed, and in whether the car would reach the stop line before the green."""
    seen = {name: observations[:, k] * scale for k, (name, scale) in enumerate(OBSERVATIONS.items())}
    speed = seen["speed_mps"] / seen["speed_limit_mps"]
    too_far_m = seen["speed_mps"] * seen["green_opens_in_s"] - seen["signal_distance_m"]
    early = np.clip(too_far_m / 20 + 1, 0, 1) * (seen["green_opens_in_s"] > 0)
    free, waits = weights[0] + weights[1] * speed, weights[2] + weights[3] * speed
    return (1 - early) * np.maximum(free, 0.05) + early * waits + weights[4] * np.maximum(0.4 - speed, 0)


@cache
def environment() -> Any:
    return parallel_env(SCENARIO, cars=CARS, start_s=(0, 60))


def return_per_car_ml(seed: int, weights: Floats) -> float:
    env, total_ml = environment(), 0.0
    observations, _ = env.reset(seed=seed)
    while env.agents:
        actions = pedals(weights, np.array([observations[agent] for agent in env.agents]))
        observations, rewards, *_ = env.step(dict(zip(env.agents, actions[:, None], strict=True)))
        total_ml += sum(rewards.values())
    return total_ml / CARS


def learn() -> Floats:
    """All candidates of a generation meet the same traffic."""
    random = np.random.default_rng(0)
    mean, spread = np.array([0.5, 0.0, 0.0, 0.0, 1.0]), np.full(5, 0.3)
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for generation in range(GENERATIONS):
            candidates = random.normal(mean, spread, (CANDIDATES, len(mean)))
            play = partial(return_per_car_ml, FIRST_TRAINING_SEED + generation)
            returns_ml = np.array(list(pool.map(play, candidates)))
            elite = candidates[np.argsort(returns_ml)[-ELITE:]]
            mean, spread = elite.mean(axis=0), elite.std(axis=0) + 0.01
            print(f"generation {generation}: median return {np.median(returns_ml):.1f} ml a car", flush=True)
    return mean


if __name__ == "__main__":
    weights = learn()
    print("weights", weights.round(2))
    policy = as_planner(partial(pedals, weights))
    out = sys.argv[1] if len(sys.argv) > 1 else None
    study = cosim.compare(SCENARIO, [policy, "glosa"], seeds=5, calm=True, until_empty=True, out=out)
    for arm in study.arms:
        print(
            arm.planner,
            study.changes(arm).loc["all"].loc[["arrb_fuel_ml", "sumo_fuel_ml", "travel_time_s"]],
            sep="\n",
        )
