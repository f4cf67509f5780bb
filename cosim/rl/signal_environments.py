"""The signals' episodes behind PettingZoo's and Gymnasium's interfaces."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

import gymnasium
import numpy as np
from gymnasium.spaces import Box, Discrete

from cosim.errors import InputError, suggest
from cosim.rl.environments import (
    TIME_WEIGHT_MLPS,
    AgentsEnv,
    Player,
    by_car,
    car_action_space,
    car_observation_space,
    check_render_mode,
    info_of,
    pedals_of,
    still_acting,
)
from cosim.rl.episodes import DRIVING, SCENARIO_ENDED
from cosim.rl.policy import Observations
from cosim.rl.signal_episodes import REWARDS, SignalOutcome, SignalTask
from cosim.rl.signal_policy import INTERVAL_S, Layout, as_action, check_interval


class SignalsEnv(AgentsEnv):
    """See `parallel_signal_env`. `layouts` tells, by signal, which lanes each action lets go."""

    metadata: ClassVar[dict[str, Any]] = {"name": "cosim_signals_v0", "render_modes": []}
    render_mode = None

    def __init__(self, task: SignalTask) -> None:
        self._player, self._random = Player(task), np.random.default_rng()
        self.layouts: dict[str, Layout] = self._player.reset(None, self._random).layouts
        self._player.abandon()
        self._cars = [f"car_{number}" for number in range(task.cars)]
        for name in self.layouts.keys() & self._cars:
            raise InputError(f"The signal {name!r} has the name of a car's agent. Rename it.")
        self.possible_agents = [*self.layouts, *self._cars]
        self.agents: list[str] = []
        self.observation_spaces = {
            name: Box(-1.0, 1.0, (layout.entries,), np.float32) for name, layout in self.layouts.items()
        } | dict.fromkeys(self._cars, car_observation_space())
        self.action_spaces = {name: Discrete(len(layout.phases)) for name, layout in self.layouts.items()} | {
            name: car_action_space() for name in self._cars
        }

    def step(self, actions: Mapping[str, Any]) -> Any:
        """A signal without an action keeps its last, and a car without one is left to its driver."""
        chosen = {
            name: as_action(actions[name], one) for name, one in self.layouts.items() if name in actions
        }
        return self._by_agent(
            self._player.step((chosen, pedals_of(actions, self.agents[len(self.layouts) :])))
        )

    def _by_agent(self, outcome: SignalOutcome) -> tuple[dict[str, Any], ...]:
        names = list(self.layouts)
        answers: tuple[dict[str, Any], ...] = (
            outcome.observations,
            dict(zip(names, outcome.rewards.tolist(), strict=True)),
            dict.fromkeys(names, False),
            dict.fromkeys(names, outcome.is_over),
            {name: info_of(SCENARIO_ENDED if outcome.is_over else DRIVING) for name in names},
        )
        if outcome.cars:
            answers = tuple(a | b for a, b in zip(answers, by_car(outcome.cars, self._cars), strict=True))
        self.agents = still_acting(answers)
        return answers


class SignalEnv(gymnasium.Env):
    """See `signal_env`. `layout` tells which lanes each action lets go."""

    def __init__(self, signals: SignalsEnv) -> None:
        if len(signals.layouts) > 1:
            signals.close()
            raise InputError(
                f"The scenario has {len(signals.layouts)} signals. Name one, as in "
                f"signal={signals.possible_agents[0]!r}, or use parallel_signal_env."
            )
        self._signals, ((self._name, self.layout),) = signals, signals.layouts.items()
        self.observation_space = signals.observation_space(self._name)
        self.action_space = signals.action_space(self._name)

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Observations, dict[str, Any]]:
        super().reset(seed=seed)
        return self._signals.reset(seed)[0][self._name], {}

    def step(self, action: Any) -> Any:
        return tuple(answer[self._name] for answer in self._signals.step({self._name: action}))

    def close(self) -> None:
        self._signals.close()


def parallel_signal_env(
    scenario: str | Path,
    *,
    signals: Sequence[str] | None = None,
    reward: str = "queue",
    interval_s: float | None = None,
    cars: int = 0,
    time_weight_mlps: float = TIME_WEIGHT_MLPS,
    render_mode: None = None,
    **options: Any,
) -> SignalsEnv:
    """A PettingZoo parallel environment. Each signal is an agent under its own id, until the scenario ends.

    signals           their ids; by default all. The others keep their own programs
    reward            the signals': "queue", "waiting_time", "pressure" or "fuel"
    interval_s        the time between decisions; by default 5 s, and with cars one step of SUMO
    cars              so many equipped cars are agents too, as in `parallel_env`
    time_weight_mlps  the fuel that a lost second is worth, in the reward "fuel" and in the cars'
    options           `drivers`, `sumo_options` and others of `cosim.run`; `settings` has the limits

    The observation has a 1 for the present green and a 0 for each other, a 1 if that green may end now, and
    its age divided by 100 s. Five entries for each lane follow, each divided by its scale in
    `LANE_OBSERVATIONS`. The sensors see 150 m, and people at a crossing count as the vehicles of a further
    lane.

    vehicles, queue  the vehicles in sight, and those of them that stand
    waiting_s        for how long those in sight have stood at this signal, summed
    pressure         the queue, less the mean of the queues in the first 60 m of the lane's exits
    is_green         1 if the present green lets the lane go

    Each reward is for the time since the last action:

    queue         minus the vehicle-seconds in the signal's queues
    waiting_time  the fall in the sum of `waiting_s`
    pressure      minus the absolute sum of `pressure`, times the seconds
    fuel          the cars' reward, summed over all vehicles from when they are in sight until 150 m past the
                  line
    """
    check_render_mode(render_mode)
    if reward not in REWARDS:
        raise InputError(f"There is no reward {reward!r}. {suggest(str(reward), REWARDS)}")
    if "signal_planner" in options:
        raise InputError("The agents switch the signals here. Leave out signal_planner.")
    interval_s = check_interval((0.0 if cars else INTERVAL_S) if interval_s is None else interval_s)
    if cars and interval_s:
        raise InputError("Cars act in every step, so the signals do too. Leave out interval_s.")
    if signals is not None:
        chosen = [signals] if isinstance(signals, str) else list(signals)
        options["settings"] = {**(options.get("settings") or {}), "only": chosen}
    task = SignalTask(
        scenario=scenario,
        cars=cars,
        time_weight_mlps=time_weight_mlps,
        options=options,
        reward=reward,
        interval_s=interval_s,
    )
    return SignalsEnv(task)


def signal_env(
    scenario: str | Path,
    *,
    signal: str | None = None,
    reward: str = "queue",
    interval_s: float = INTERVAL_S,
    **options: Any,
) -> SignalEnv:
    """A Gymnasium environment for one signal, which must be named if the scenario has several.

    The other arguments are those of `parallel_signal_env`.
    """
    if "cars" in options:
        raise InputError("This environment has one agent. For cars too, use parallel_signal_env.")
    signals = None if signal is None else [signal]
    return SignalEnv(
        parallel_signal_env(scenario, signals=signals, reward=reward, interval_s=interval_s, **options)
    )
