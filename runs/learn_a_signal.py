"""Learn a signal's policy of four weights by the cross-entropy method, and judge it on other seeds.

python runs/learn_a_signal.py [OUT]
"""

import sys
from contextlib import closing
from functools import partial
from typing import Any

import numpy as np

import cosim
from cosim.rl import LANE_OBSERVATIONS, as_signal_planner, parallel_signal_env
from planners.kernels.arrays import Floats

SCENARIO, EPISODE_S = "corridor-fixed", 240
GENERATIONS, CANDIDATES, ELITE = 4, 9, 3
FIRST_TRAINING_SEED = 5000  # comparisons count their seeds from 1
RULES = ["actuated", "greedy", "max-pressure", "cooperative"]


def best_green(weights: Floats, observation: Any, layout: Any) -> int:
    """A green's score is linear in the vehicles, queues and waits of its lanes, and in whether it is on."""
    greens = len(layout.states)
    lanes = observation[greens + 2 :].reshape(-1, len(LANE_OBSERVATIONS))
    opens = np.array([[letter == "G" for letter in state] for state in layout.states])
    return int(np.argmax(opens @ lanes[:, :3] @ weights[:3] + weights[3] * observation[:greens]))


def episode_return(env: Any, seed: int, weights: Floats) -> float:
    (observations, _), total = env.reset(seed=seed), 0.0
    while env.agents:
        actions = {name: best_green(weights, observations[name], env.layouts[name]) for name in env.agents}
        observations, rewards, *_ = env.step(actions)
        total += sum(rewards.values())
    return total


def learn() -> Floats:
    """The signals share one policy. All candidates of a generation meet the same traffic."""
    random, mean, spread = np.random.default_rng(0), np.zeros(4), np.array([1.0, 1.0, 1.0, 0.2])
    with closing(parallel_signal_env(SCENARIO, reward="fuel", sumo_options=["--end", EPISODE_S])) as env:
        for generation in range(GENERATIONS):
            candidates = random.normal(mean, spread, (CANDIDATES, len(mean)))
            returns_ml = [episode_return(env, FIRST_TRAINING_SEED + generation, one) for one in candidates]
            elite = candidates[np.argsort(returns_ml)[-ELITE:]]
            mean, spread = elite.mean(axis=0), (spread + elite.std(axis=0)) / 2
            print(f"generation {generation}: median return {np.median(returns_ml):.0f} ml", flush=True)
    return mean


if __name__ == "__main__":
    weights = learn()
    print("weights", weights.round(2))
    study = cosim.compare(
        SCENARIO,
        "none",
        shares=0,
        signal_planners=[as_signal_planner(partial(best_green, weights)), *RULES],
        seeds=3,
        until_empty=True,
        sumo_options=["--end", 400],
        workers=1,
        out=sys.argv[1] if len(sys.argv) > 1 else None,
    )
    for arm in study.arms:
        changes = study.changes(arm).loc["all"].loc[["arrb_fuel_ml", "delay_s", "waiting_s", "queue_m"]]
        print(arm.signal_planner, changes[["change_pct", "low_pct", "high_pct"]].round(1), sep="\n")
