"""Episodes of a scenario, as arrays: which cars are agents, what they see, and what each step costs them."""

import tempfile
from collections.abc import Generator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cosim.errors import InputError
from cosim.metrics.step_energy import StepEnergy
from cosim.rl.policy import OBSERVATIONS, SENSES, Observations, commands_of, observe
from cosim.simulation.stepping import Simulation, signal_model_of
from planners.contract.senses import STANDING_MPS
from planners.fuel import ARRB_BETA1_ML_PER_KJ
from planners.kernels.arrays import Bools, Floats, Ints
from planners.kernels.jit import kernel

_ML_PER_WH = 3.6 * ARRB_BETA1_ML_PER_KJ  # the petrol that does the same work


@dataclass(frozen=True, kw_only=True)
class Task:
    scenario: str | Path
    cars: int
    time_weight_mlps: float
    options: dict[str, Any]  # of `Simulation`


class Outcome(NamedTuple):
    """One entry for each agent that acted in a step, and then for those that are new."""

    agents: Ints  # numbered in the order of their departure
    observations: Observations
    rewards: Floats
    arrived: Bools
    cut_short: bool  # the scenario has ended


class Agents(NamedTuple):
    """One entry for each agent of an episode, as last seen."""

    serial: Ints
    limit_mps: Floats
    observations: Observations


_Used = tuple[Ints, Bools, Floats, Floats, Floats, Floats]


@kernel
def _row_of(serial: int, serials: Ints) -> int:
    row = int(np.searchsorted(serials, serial))
    return row if row < len(serials) and serials[row] == serial else -1


@kernel
def _score(agents: Agents, acting: Ints, used: _Used, step_s: float, w: float) -> tuple[Floats, Bools]:
    """Only lost time is priced. Over a trip it differs from all time by a constant."""
    serial, has_left, distance_m, arrb_ml, sumo_ml, electricity_wh = used
    rewards, arrived = np.zeros(len(acting)), np.zeros(len(acting), np.bool_)
    for k, agent in enumerate(acting):
        row = _row_of(agents.serial[agent], serial)
        arrived[k] = row < 0 or has_left[row]
        if not arrived[k]:
            rewards[k] = -w * (step_s - distance_m[row] / max(agents.limit_mps[agent], STANDING_MPS))
        if row >= 0:
            for ml in (arrb_ml[row], sumo_ml[row], _ML_PER_WH * electricity_wh[row]):
                rewards[k] -= 0.0 if np.isnan(ml) else ml
    return rewards, arrived


@kernel
def _follow(agents: Agents, which: Ints, serial: Ints, limit_mps: Floats, seen: Observations) -> Ints:
    """Their rows in `Traffic`. A car that is parked or being teleported has none, and keeps its last view."""
    rows = np.empty(len(which), np.int64)
    for k, agent in enumerate(which):
        row = rows[k] = _row_of(agents.serial[agent], serial)
        if row >= 0:
            agents.limit_mps[agent] = limit_mps[row]
            for column in range(seen.shape[1]):
                agents.observations[agent, column] = seen[row, column]
    return rows


def _used(energy: StepEnergy) -> _Used:
    figures = energy.distance_m, energy.arrb_fuel_ml, energy.sumo_fuel_ml, energy.electricity_wh
    return energy.serial, energy.arrived, *figures


def _play(simulation: Simulation, task: Task, start_s: float) -> Generator[Outcome, Floats, None]:
    """The agents are the first equipped cars to depart after `start_s`. Steps without one are passed over."""
    views = np.zeros((task.cars, len(OBSERVATIONS)), np.float32)
    agents = Agents(np.full(task.cars, -1), np.ones(task.cars), views)
    acting, rewards, arrived = np.zeros(0, np.int64), np.zeros(0), np.zeros(0, np.bool_)
    entered, last_serial, begins_s, has_acted = 0, -1, None, False
    for traffic in simulation:
        if has_acted:
            used = _used(simulation.energy)
            rewards, arrived = _score(agents, acting, used, traffic.step_s, task.time_weight_mlps)
        begins_s = traffic.time_s + start_s if begins_s is None else begins_s
        if traffic.ids and traffic.serial[-1] > last_serial:
            if traffic.time_s >= begins_s:
                new = traffic.serial[traffic.serial > last_serial][: task.cars - entered]
                agents.serial[entered : entered + len(new)] = new
                acting = np.concatenate([acting, np.arange(entered, entered + len(new))])
                rewards = np.concatenate([rewards, np.zeros(len(new))])
                arrived = np.concatenate([arrived, np.zeros(len(new), np.bool_)])
                entered += len(new)
            last_serial = traffic.serial[-1]
        staying = ~arrived
        has_acted = bool(staying.any())
        if has_acted:
            rows = _follow(agents, acting, traffic.serial, traffic.speed_limit_mps, observe(traffic))
            pedals = yield Outcome(acting, views[acting], rewards, arrived, False)
            simulation.apply(commands_of(pedals, rows[staying], traffic))
            acting = acting[staying]
            rewards, arrived = np.zeros(len(acting)), np.zeros(len(acting), np.bool_)
        elif entered == task.cars:
            break
    if not entered:
        raise InputError(
            f"No equipped car departs later than {start_s:.0f} s into {task.scenario}. "
            "Give an earlier start_s, such as (0, 0), or a higher share."
        )
    yield Outcome(acting, views[acting], rewards, arrived, not arrived.all())


class Episodes:
    """One after another, in this process. SUMO is free again as soon as one is over."""

    def __init__(self, task: Task) -> None:
        self._task, self._options = task, dict(task.options)
        self._folder: tempfile.TemporaryDirectory[str] | None = None
        self._episode: Generator[Outcome, Floats, None] | None = None

    def reset(self, seed: int, start_s: float) -> Outcome:
        self.abandon()
        self._episode = self._running(seed, start_s)
        return next(self._episode)

    def step(self, pedals: Floats) -> Outcome:
        assert self._episode
        outcome = self._episode.send(pedals)
        if outcome.cut_short or outcome.arrived.all():
            self.abandon()
        return outcome

    def abandon(self) -> None:
        if self._episode:
            self._episode.close()
            self._episode = None

    def close(self) -> None:
        self.abandon()
        if self._folder:
            self._folder.cleanup()
            self._folder, self._options = None, dict(self._task.options)

    def _running(self, seed: int, start_s: float) -> Generator[Outcome, Floats, None]:
        """It ends by being closed, so no results are written. The signal model is learned only once."""
        self._folder = self._folder or tempfile.TemporaryDirectory(prefix="cosim-rl-")
        folder, task = Path(self._folder.name), self._task
        with Simulation(task.scenario, seed=seed, senses=SENSES, out=folder / "run", **self._options) as run:
            if not self._options.get("signals") and (model := signal_model_of(run)):
                self._options["signals"] = folder / "signals.json"
                model.save(self._options["signals"])
            yield from _play(run, task, start_s)
