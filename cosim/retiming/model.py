"""The fast model of one scenario: what a plan costs in it, and its fit to what SUMO has shown."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from cosim.metrics.results import RunResult
from cosim.retiming import queues
from cosim.retiming.signals import Signal
from cosim.retiming.splits import Setting
from cosim.retiming.traffic import Traffic
from planners.kernels.arrays import Floats

Plan = tuple[Setting, ...]  # by signal

STOP_S = 4.0  # the delay of braking and speeding up again
_DEAREST_STOP_S = 80.0
_COLOURS = {"G": queues.PRIORITY, "O": queues.PRIORITY, "s": queues.ON_RED} | dict.fromkeys(
    "go", queues.GIVES_WAY
)
_YELLOW_USED_S = 1
_FEWEST_VISITS, _MOST_DRAWS = 8000, 6
_UNHINDERED_S, _SMALL_DELAY_S = (
    4.0,
    10.0,
)  # what SUMO's drivers lose at a green, and what is too little to fit
_FITTING_STEPS, _FITTED_PLANS, _FACTORS = 12, 8, (0.75, 2.5)


class Model:
    def __init__(self, traffic: Traffic, signals: Sequence[Signal], weights: Floats) -> None:
        self.traffic, self.signals, self.weights = traffic, signals, weights
        self.stop_s = STOP_S  # what a stop costs, in seconds of waiting
        self.tried = 0
        self._movements = traffic.roads.movements.copy()
        self._colours = np.zeros((1, traffic.first_links[-1]), np.uint8)
        self._shown: list[Setting | None] = [None] * len(signals)
        self._cycles_s, self._starts_s = np.ones((2, len(signals)), np.int64)
        self._table = lru_cache(4096)(self._colours_of)
        self._random = np.random.default_rng(0)
        self.draw()

    def draw(self) -> None:
        """Other vehicles, so that no search fits its plan to the luck of one set."""
        count = min(math.ceil(_FEWEST_VISITS / self.traffic.vehicles.sum()), _MOST_DRAWS)
        self._draws = [self.traffic.draw(self._random) for _ in range(count)]
        self._costs: dict[Plan, tuple[float, float]] = {}

    def _colours_of(self, number: int, setting: Setting) -> NDArray:
        signal = self.signals[number]
        table = np.zeros((signal.splits.cycle_s(setting), signal.layout.links), np.uint8)
        for i, _, start_s, end_s in signal.splits.spans_s(setting):
            phase = signal.splits.phases[i]
            state = signal.layout.fitted(phase.state)
            green = table[round(start_s) : round(end_s - phase.yellow_s - phase.all_red_s), : len(state)]
            np.maximum(
                green, np.array([_COLOURS.get(letter, queues.RED) for letter in state], np.uint8), out=green
            )
        return np.maximum(table, np.roll(table, _YELLOW_USED_S, axis=0))

    def lost(self, plan: Plan) -> Floats:
        """The seconds of waiting and the stops in one period, by movement."""
        links, roads = self.traffic.first_links, self.traffic.roads
        for n, setting in enumerate(plan):
            if setting != self._shown[n]:
                table = self._table(n, setting._replace(shift_s=0))
                if (lacking := len(table) - len(self._colours)) > 0:
                    self._colours = np.pad(self._colours, ((0, lacking), (0, 0)))
                self._colours[: len(table), links[n] : links[n + 1]] = table
                self._cycles_s[n], self._starts_s[n] = (
                    len(table),
                    round(self.signals[n].splits.start_s(setting)),
                )
                self._shown[n] = setting
        fixed = self._movements, roads.ways, roads.foes, roads.queues, self._colours, self._cycles_s
        each = [queues.drive(visits, *fixed, self._starts_s, self.traffic.period_s) for visits in self._draws]
        return sum(each[1:], each[0]) / len(each)

    def cost(self, plan: Plan) -> float:
        if plan not in self._costs:
            self._costs[plan] = tuple((self.lost(plan) * self.weights).sum(axis=1).tolist())
            self.tried += 1
        waiting_s, stops = self._costs[plan]
        return waiting_s + self.stop_s * stops

    def fit(self, runs: Mapping[Plan, RunResult]) -> None:
        """Where SUMO shows more delay than the model, discharge is slower and gaps must be longer.

        `runs` has the best first. It takes those, and some of the others, which show where capacity ends.
        A factor goes only part of the way, since delay may have other causes.
        """
        ranked, own, half = list(runs), self.traffic.roads.movements, _FITTED_PLANS // 2
        plans = ranked[:half] + ranked[half:][:: -max(math.ceil(len(ranked) / half) - 1, 1)]
        tables = [runs[plan].movements for plan in plans]
        shown_s = np.nan_to_num(
            [(one["delay_s"] + one["upstream_delay_s"]).to_numpy(float) for one in tables]
        )
        vehicles, logs = np.maximum(self.traffic.vehicles, 1), np.zeros(len(own))
        for _ in range(_FITTING_STEPS):
            modelled_s = np.array(
                [[1, STOP_S] @ self.lost(plan) / vehicles + _UNHINDERED_S for plan in plans]
            )
            misfit = np.log((shown_s + _SMALL_DELAY_S) / (modelled_s + _SMALL_DELAY_S)).mean(axis=0)
            logs = (logs + 0.15 * (misfit.clip(-1.0, 1.5) - logs)).clip(*np.log(_FACTORS))
            for name in ("headway_s", "gap_s"):
                self._movements[name] = own[name] * np.exp(logs)
        self.draw()


def cost_of_a_stop_s(run: RunResult, metric: str) -> float:
    """The seconds of delay that use as much energy as one stop, from the run's own trips."""
    trips = run.trips[["distance_m", "delay_s", "distinct_stops", metric]].dropna().to_numpy(float)
    trips = trips[trips[:, 3] > 0]
    _, per_second, per_stop = np.linalg.lstsq(trips[:, :3], trips[:, 3])[0]
    return float(np.clip(STOP_S + per_stop / max(per_second, 1e-9), STOP_S, _DEAREST_STOP_S))
