"""The episodes behind PettingZoo's and Gymnasium's interfaces."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Integral, Real
from pathlib import Path
from typing import Any, ClassVar

import gymnasium
import numpy as np
from gymnasium.spaces import Box
from pettingzoo import ParallelEnv

from cosim.bridge.session import is_busy
from cosim.errors import InputError, RunError, suggest
from cosim.rl.episodes import ARRIVED, ENDS, Episodes, Outcome, Task
from cosim.rl.policy import OBSERVATIONS, Observations, as_pedals
from cosim.rl.remote import RemoteEpisodes
from cosim.rl.simulation import LEAD_IN_S
from cosim.simulation.spec import MAX_SEED, OPTIONS, RunOptions
from cosim.simulation.training_run import TRAINING_SEED
from planners.kernels.arrays import Floats

TIME_WEIGHT_MLPS = 0.85
_LEFT_ALONE = np.ones(1)
_OPTIONS = [name for name in OPTIONS if name not in ("seed", "trajectories")]


def car_observation_space() -> Box:
    return Box(-1.0, 1.0, (len(OBSERVATIONS),), np.float32)


def car_action_space() -> Box:
    return Box(-1.0, 1.0, (1,), np.float32)


def pedals_of(actions: Mapping[str, Any], cars: Sequence[str]) -> Floats:
    given = [actions.get(agent, _LEFT_ALONE) for agent in cars]
    try:
        pedals = np.concatenate(given)
    except ValueError:  # some are plain numbers
        pedals = np.hstack(given) if given else np.zeros(0)
    return as_pedals(pedals, len(given))


def by_car(outcome: Outcome, cars: Sequence[str]) -> tuple[dict[str, Any], ...]:
    """What PettingZoo's `step` returns."""
    names = list(map(cars.__getitem__, outcome.agents.tolist()))
    return (
        dict(zip(names, outcome.observations, strict=True)),
        dict(zip(names, outcome.rewards.tolist(), strict=True)),
        dict(zip(names, (outcome.ends == ARRIVED).tolist(), strict=True)),
        dict(zip(names, (outcome.ends > ARRIVED).tolist(), strict=True)),
        dict(zip(names, map(info_of, outcome.ends.tolist()), strict=True)),
    )


def info_of(end: int) -> dict[str, str]:
    return {"cause": ENDS[end]} if end > ARRIVED else {}


def still_acting(answers: tuple[dict[str, Any], ...]) -> list[str]:
    _, _, terminated, truncated, _ = answers
    return [name for name in terminated if not (terminated[name] or truncated[name])]


def check_render_mode(render_mode: object) -> None:
    if render_mode is not None:
        raise InputError(
            f"render_mode is {render_mode!r}, but the environments draw nothing. Give None, and watch a "
            "learned policy as a planner, with cosim.run(..., gui=True)."
        )


class Player:
    """Checks the input, and keeps the episodes in this process for as long as SUMO is free here."""

    def __init__(self, task: Task) -> None:
        cars, time_weight_mlps, start_s = task.cars, task.time_weight_mlps, task.start_s
        for key in task.options.keys() - set(_OPTIONS):
            cure = "Give it to reset()." if key == "seed" else suggest(key, _OPTIONS)
            raise InputError(f"An environment has no option {key!r}. {cure}")
        if not (isinstance(cars, Integral) and cars >= (type(task) is Task)):
            raise InputError(f"cars is {cars!r}. Give a whole number above 0.")
        if not (isinstance(time_weight_mlps, Real) and 0 <= time_weight_mlps < np.inf):
            raise InputError(f"time_weight_mlps is {time_weight_mlps!r}. Give a number from 0 up.")
        if not (np.shape(start_s) == (2,) and 0 <= start_s[0] <= start_s[1] < np.inf):
            raise InputError(f"start_s is {start_s!r}. Give the earliest and the latest start, as (0, 120).")
        if not (isinstance(task.lead_in_s, Real) and task.lead_in_s >= 1):
            raise InputError(f"lead_in_s is {task.lead_in_s!r}. Give seconds from 1 up, or math.inf.")
        RunOptions(**task.options)  # a wrong one is told at once
        self._task: Task = replace(task, time_weight_mlps=float(time_weight_mlps))
        self._here: Episodes = Episodes(self._task)
        self._remote: RemoteEpisodes | None = None
        self._playing: Episodes | RemoteEpisodes | None = None

    def reset(self, seed: int | None, random: np.random.Generator) -> Any:
        """A seed that is not given lies above those that comparisons score."""
        seed = int(random.integers(2 * TRAINING_SEED, MAX_SEED)) if seed is None else seed % (MAX_SEED + 1)
        self.abandon()
        if is_busy():
            self._remote = self._remote or RemoteEpisodes(self._task)
        episodes = self._remote or self._here
        outcome, self._playing = episodes.reset(seed, random.uniform(*self._task.start_s)), episodes
        return outcome

    def step(self, actions: object) -> Any:
        if self._playing is None:
            raise RunError("No episode is under way. Call reset() first.")
        episodes, self._playing = self._playing, None
        outcome = episodes.step(actions)
        self._playing = None if outcome.is_over else episodes
        return outcome

    def abandon(self) -> None:
        self._playing = None
        self._here.abandon()

    def close(self) -> None:
        self._here.close()
        if self._remote:
            self._remote.close()
        self._remote = self._playing = None


class AgentsEnv(ParallelEnv):
    """What the parallel environments share."""

    _player: Player
    _random: np.random.Generator
    agents: list[str]

    def observation_space(self, agent: str) -> Box:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Any:
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: Any = None) -> tuple[dict[str, Any], dict[str, Any]]:
        if seed is not None:
            self._random = np.random.default_rng(seed)
        observations, *_, infos = self._by_agent(self._player.reset(seed, self._random))
        for number, agent in enumerate(self.possible_agents):
            if seed is not None and agent not in observations:  # a caller seeds only those that are there
                self.action_space(agent).seed(int(seed) + number)
        return observations, infos

    def close(self) -> None:
        self.agents = []
        self._player.close()

    def _by_agent(self, outcome: Any) -> tuple[dict[str, Any], ...]:
        raise NotImplementedError


class CarsEnv(AgentsEnv):
    """See `parallel_env`."""

    metadata: ClassVar[dict[str, Any]] = {"name": "cosim_cars_v0", "render_modes": []}
    render_mode = None

    def __init__(self, player: Player, cars: int) -> None:
        self._player, self._random = player, np.random.default_rng()
        self.possible_agents = [f"car_{number}" for number in range(cars)]
        self.agents: list[str] = []
        self.observation_spaces = dict.fromkeys(self.possible_agents, car_observation_space())
        self.action_spaces = {agent: car_action_space() for agent in self.possible_agents}

    def step(self, actions: Mapping[str, Any]) -> Any:
        """An agent without an action is left to its driver."""
        return self._by_agent(self._player.step(pedals_of(actions, self.agents)))

    def _by_agent(self, outcome: Outcome) -> tuple[dict[str, Any], ...]:
        answers = by_car(outcome, self.possible_agents)
        self.agents = still_acting(answers)
        return answers


class CarEnv(gymnasium.Env):
    """See `single_car_env`."""

    def __init__(self, player: Player) -> None:
        self._player = player
        self.observation_space, self.action_space = car_observation_space(), car_action_space()

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Observations, dict[str, Any]]:
        super().reset(seed=seed)
        return self._player.reset(seed, self.np_random).observations[0], {}

    def step(self, action: Any) -> tuple[Observations, float, bool, bool, dict[str, Any]]:
        _, observations, rewards, (end,) = self._player.step(as_pedals(action, 1))
        return observations[0], float(rewards[0]), bool(end == ARRIVED), bool(end > ARRIVED), info_of(end)

    def close(self) -> None:
        self._player.close()


def parallel_env(
    scenario: str | Path,
    *,
    cars: int = 100,
    start_s: tuple[float, float] = (0.0, 0.0),
    lead_in_s: float = LEAD_IN_S,
    time_weight_mlps: float = TIME_WEIGHT_MLPS,
    render_mode: None = None,
    **options: Any,
) -> CarsEnv:
    """A PettingZoo parallel environment. An agent is a car from its departure to its arrival.

    cars              the agents `car_0`, `car_1` and so on are the first so many equipped cars to depart
    start_s           after this much traffic, which is drawn from this range at each reset
    lead_in_s         a late episode simulates this much of it, after a saved state; math.inf simulates all
    time_weight_mlps  the fuel that a lost second is worth, in the reward
    options           `share`, `drivers`, `fleet`, `sumo_options` and others of `cosim.run`

    The observation has these entries in order, each divided by its scale in `OBSERVATIONS` and kept between
    -1 and 1:

    speed_mps, speed_limit_mps           the car's speed, and what its driver would do on this lane
    accel_mps2                           its acceleration in the last step
    gap_m, leader_speed_mps              the gap to the vehicle ahead, and its speed, or the limit if there is
                                         none
    signal_distance_m                    to the next stop line
    crossing_limit_mps                   the speed at which the car may cross there
    may_cross                            0 at yellow and red, otherwise 1
    has_forecast                         1 if the next three entries are known
    green_opens_in_s, green_closes_in_s  the present or next green, as the forecast's median; it opens in 0 s
                                         if it is on
    next_green_opens_in_s                the green after that

    In the reward, lost time is the step's length less the time that its distance takes at the speed limit. A
    watt-hour counts as 0.258 ml, the petrol that does the same work. An episode is terminated only when the
    car arrives. Otherwise it is truncated, and `info["cause"]` is "scenario_ended", "teleported", "removed"
    or "collision".

    The first reset runs the scenario on a seed of its own, and saves its states. None is used for a start
    within twice `lead_in_s`, or with `traci`, a `signal_planner` or devices such as SUMO's taxi. SUMO does
    not save a dual-ring controller's timers, so that needs a cycle of the lead-in to get back in step.
    """
    check_render_mode(render_mode)
    task = Task(
        scenario=scenario,
        cars=cars,
        time_weight_mlps=time_weight_mlps,
        options=options,
        start_s=start_s,
        lead_in_s=lead_in_s,
    )
    return CarsEnv(Player(task), cars)


def single_car_env(
    scenario: str | Path,
    *,
    start_s: tuple[float, float] = (0.0, 120.0),
    lead_in_s: float = LEAD_IN_S,
    time_weight_mlps: float = TIME_WEIGHT_MLPS,
    render_mode: None = None,
    **options: Any,
) -> CarEnv:
    """A Gymnasium environment. An episode is one car's trip. The arguments are those of `parallel_env`."""
    check_render_mode(render_mode)
    task = Task(
        scenario=scenario,
        cars=1,
        time_weight_mlps=time_weight_mlps,
        options=options,
        start_s=start_s,
        lead_in_s=lead_in_s,
    )
    return CarEnv(Player(task))
