"""The rounds in SUMO: try the model's best plans, fit the model to what they show, and race the best of all.

Nothing here looks at the clock, so the same command makes the same choices and finds its runs stored.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from cosim.errors import InputError
from cosim.metrics.results import RunResult
from cosim.retiming.descent import Descent
from cosim.retiming.model import Model, Plan, cost_of_a_stop_s
from cosim.retiming.result import BEST_SO_FAR_FILE, DELAY, Trial
from cosim.retiming.sheets import programs_text
from cosim.retiming.signals import Signal
from cosim.retiming.start import well_started
from cosim.retiming.terms import Terms
from cosim.retiming.traffic import Traffic
from cosim.simulation.spec import OWN_SIGNALS
from cosim.study.arms import Arm
from cosim.study.energy import leading_metric
from cosim.study.engine import Engine
from cosim.study.keys import key_of
from cosim.study.pace import stored_duration_s
from planners.storage import write_whole

FIRST_SEED = 700_001  # far from those that people score on
USUAL_RUNS, _FEWEST_RUNS, _MOST_RUNS = 28, 2, 2000
_FOR_THE_MODEL = 0.25  # of the time
_FEWEST_MODELLED = 1000  # plans for each signal
_FOR_THE_RACE, _FEWEST_TO_RACE = 0.33, 12  # of the runs
_ROUNDS, _ROUND = 3, (3, 8)  # and the fewest and most plans of one
_FOR_FUEL = 0.2  # of the runs, on top
_FUEL_SEEDS = 3


class Search:
    def __init__(
        self,
        engine: Engine,
        signals: Sequence[Signal],
        terms: Terms,
        scratch: Path,
        effort: float = 1.0,
    ) -> None:
        self._usual_runs = round(effort * USUAL_RUNS)
        self._engine, self._signals, self._terms, self._scratch = engine, signals, terms, scratch
        self.present: Plan = tuple(signal.splits.present for signal in signals)
        self.runs: dict[Plan, dict[int, RunResult]] = {}  # by seed
        self.trials: list[Trial] = []
        self.metric, self.modelled = DELAY, 0
        self.chance: float | None = None
        self._favoured: Any = None  # rows of a run's movements

    def arms(self, plans: Sequence[Plan], **keys: Any) -> list[Arm]:
        """Each against the present plan, in the same traffic and with the same advice."""
        files = []
        for plan in plans:
            text = programs_text(self._signals, plan)
            files.append(self._scratch / key_of(text) / "plan.add.xml")
            files[-1].parent.mkdir(exist_ok=True)
            files[-1].write_text(text, encoding="utf-8")
        (own,) = self._engine.arms(plans=[OWN_SIGNALS], **keys)
        return [
            (own if plan == self.present else self._engine.arms(plans=[file], **keys)[0]).against(own)
            for plan, file in zip(plans, files, strict=True)
        ]

    def score(self, run: RunResult) -> float:
        """Less is better. The delay of a favoured direction counts twice."""
        means, extra = run.summary["all"], 0.0
        if self._favoured is not None and means[DELAY]:
            rows = run.movements[self._favoured]
            extra = (rows["vehicles"] * rows["delay_s"]).sum() / (means[DELAY] * len(run.trips))
        return math.inf if means[self.metric] is None else means[self.metric] * (1 + extra)

    @property
    def seeds(self) -> list[int]:
        return sorted({seed for runs in self.runs.values() for seed in runs})

    def _try(self, plans: Sequence[Plan], seed: int, purpose: str) -> None:
        alone = [arm.against(arm) for arm in self.arms(plans, seeds=[seed])]
        for plan, arm in zip(plans, self._engine.run(alone, purpose), strict=True):
            self.runs.setdefault(plan, {}).update({p.seed: self._engine.result(p.run) for p in arm.pairs})

    def _on(self, plan: Plan, seed: int) -> float:
        return self.score(self.runs[plan][seed]) if seed in self.runs[plan] else math.inf

    def _ratio(self, plan: Plan) -> float:
        """To the present plan, on the seed that all have run on."""
        before = self._on(self.present, FIRST_SEED)
        return self._on(plan, FIRST_SEED) / before if before else 1.0

    def _ranked(self) -> list[Plan]:
        return sorted((plan for plan in self.runs if FIRST_SEED in self.runs[plan]), key=self._ratio)

    def _keep(self, best: Plan) -> None:
        write_whole(self._engine.folder / BEST_SO_FAR_FILE, programs_text(self._signals, best).encode())
        gain = f"{100 * (self._ratio(best) - 1):+.1f}% {self._objective}"
        self._engine.reporter.say(f"Best so far: {gain}, not yet checked on fresh seeds.")

    @property
    def _objective(self) -> str:
        return "delay" if self.metric == DELAY else "fuel"

    def _new(self, plans: Iterable[Plan], descent: Descent, most: int) -> list[Plan]:
        """The first that are safe and have not been tried."""
        found: list[Plan] = []
        begin_s = self.runs[self.present][FIRST_SEED].summary["time"]["begin_s"]
        for plan in plans:
            plan = tuple(signal.made_safe(one) for signal, one in zip(self._signals, plan, strict=True))
            plan = well_started(self._signals, plan, begin_s)
            if plan not in self.runs and plan not in found and descent.is_within_bounds(plan):
                found.append(plan)
            if len(found) == most:
                break
        return found

    def best(self, bounds_s: tuple[int, int], network: Sequence[Path]) -> Plan:
        """The search for fuel goes on where that for delay ends, and so must beat its plan."""
        self._try([self.present], FIRST_SEED, "Measuring flows, turns and discharge")
        if not self.runs[self.present]:
            raise self._engine.no_result()
        measured = self.runs[self.present][FIRST_SEED]
        retimed = [signal.id for signal in self._signals if not signal.kept]
        if not measured.movements.loc[measured.movements["signal"].isin(retimed), "vehicles"].sum():
            return self.present
        model = self._model(measured, network)
        descent, (runs, of_model) = Descent(model, *bounds_s), self._runs_allowed(measured)
        racing = round(_FOR_THE_RACE * runs) * (runs >= _FEWEST_TO_RACE)
        trying = max(runs - racing - 1, 0)
        size = int(np.clip(math.ceil(trying / _ROUNDS), *_ROUND))
        sizes = [min(size, left) for left in range(trying, 0, -size)]
        modelled = max(of_model * model.plans_for_the_time_of(measured), _FEWEST_MODELLED * len(retimed))
        for number, size in enumerate(sizes):  # the first round has twice the model's time of another
            self._round(model, descent, size, modelled * (1 if number else 2) / (len(sizes) + 1))
        best = self._race(self._contenders(descent), racing)
        if self._terms.objective == "fuel":
            self.metric = leading_metric(measured)
            model.stop_s = cost_of_a_stop_s(measured, self.metric)
            self._round(model, descent, max(round(_FOR_FUEL * runs), 2), modelled / 2)
            best = self._challenged(best, [plan for plan in self._contenders(descent) if plan != best][:2])
        self.modelled = model.tried
        return best

    def _contenders(self, descent: Descent) -> list[Plan]:
        """The best first. The present plan is one only if it is within the bounds, or there is no other."""
        return [plan for plan in self._ranked() if descent.is_within_bounds(plan)] or [self.present]

    def _round(self, model: Model, descent: Descent, size: int, modelled: float) -> None:
        """The first for an objective looks at every cycle, and the others near the best plans."""
        number, ranked = 1 + max((trial.round for trial in self.trials), default=0), self._ranked()
        with self._engine.reporter.working(f"Round {number}: searching on the fast model."):
            model.fit({plan: self.runs[plan][FIRST_SEED] for plan in ranked})
            is_first = all(trial.objective != self._objective for trial in self.trials)
            surveyed = descent.survey(size, modelled) if is_first else []
            descent.allow(0 if is_first else modelled)
            plans = self._new(
                chain(surveyed, descent.improved(ranked), descent.nudged(ranked[0])), descent, size
            )
            model.draw(careful=True)
            forecasts = [model.cost(plan) / (model.cost(self.present) or 1.0) for plan in plans]
        self._try(plans, FIRST_SEED, f"Round {number}: trying the best of {model.tried:,} plans in SUMO")
        for plan, forecast in zip(plans, forecasts, strict=True):
            if math.isfinite(ratio := self._ratio(plan)):
                figures: dict[str, Any] = {"cycle_s": descent.cycle_s(plan), "objective": self._objective}
                self.trials.append(Trial(round=number, modelled=forecast, simulated=ratio, **figures))
        self._keep(self._contenders(descent)[0])

    def _model(self, measured: RunResult, network: Sequence[Path]) -> Model:
        traffic = Traffic(measured, self._signals, network)
        weights = np.ones(len(traffic.table))
        if favour := self._terms.favour:
            ahead = traffic.table[(traffic.table["turn"] == "T") & (traffic.vehicles > 0)]["movement"].str[:2]
            if favour not in set(ahead):
                cure = f"Give one of {', '.join(sorted(set(ahead)))}." if len(ahead) else "Leave it out."
                raise InputError(f"--favour is {favour}, but no through traffic heads that way. {cure}")
            self._favoured = traffic.table.index.isin(ahead.index[ahead == favour])
            weights += self._favoured
        return Model(traffic, self._signals, weights)

    def _runs_allowed(self, measured: RunResult) -> tuple[int, float]:
        """Of SUMO, and the time for the model in such runs."""
        if self._terms.budget_min is None:
            return self._usual_runs, self._usual_runs * _FOR_THE_MODEL / (1 - _FOR_THE_MODEL)
        in_a_row = 60 * self._terms.budget_min / max(stored_duration_s(measured.folder), 0.1)
        runs = (1 - _FOR_THE_MODEL) * in_a_row * self._engine.pace.executor.workers
        return int(np.clip(runs, _FEWEST_RUNS, _MOST_RUNS)), _FOR_THE_MODEL * min(in_a_row, _MOST_RUNS)

    def _race(self, plans: list[Plan], runs: int) -> Plan:
        """One seed flatters some plans. So the best go on to more, and the worst drops out after each."""
        plans, seeds = plans[: (math.isqrt(8 * runs + 9) - 1) // 2], [FIRST_SEED]
        while len(plans) > 1:
            seeds.append(seeds[-1] + 1)
            self._try(plans, seeds[-1], f"Racing the best {len(plans)} plans on another seed")
            plans.sort(key=lambda plan: sum(self._on(plan, seed) for seed in seeds))
            self._keep(plans[0])
            if len(plans) == 2:
                first, second = (np.array([self._on(plan, seed) for seed in seeds]) for plan in plans)
                if np.isfinite(first + second).all() and second.all():
                    self.chance = float(np.std(first / second, ddof=1))
            plans.pop()
        return plans[0]

    def _challenged(self, holder: Plan, others: list[Plan]) -> Plan:
        """Another plan takes its place only by beating it on every seed."""
        seeds = [FIRST_SEED]
        while others := [plan for plan in others if self._on(plan, seeds[-1]) < self._on(holder, seeds[-1])]:
            others.sort(key=lambda plan: sum(self._on(plan, seed) for seed in seeds))
            if len(seeds) > _FUEL_SEEDS:
                return others[0]
            others = others[: 1 if len(seeds) > 1 else None]
            seeds.append(seeds[-1] + 1)
            self._try([holder, *others], seeds[-1], "Racing for fuel against the plan of least delay")
        return holder
