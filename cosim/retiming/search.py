"""The rounds in SUMO: try the model's best plans, fit the model to what they show, and race the best of all.

Nothing here looks at the clock, so the same command makes the same choices and finds its runs stored.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import chain, count, islice
from pathlib import Path
from typing import Any

import numpy as np

from cosim.errors import InputError
from cosim.metrics.results import RunResult
from cosim.retiming.descent import Descent
from cosim.retiming.model import STOP_S, Model, Plan, cost_of_a_stop_s
from cosim.retiming.result import BEST_SO_FAR_FILE, DELAY, Trial
from cosim.retiming.sheets import programs_text
from cosim.retiming.signals import Signal
from cosim.retiming.terms import Terms
from cosim.retiming.traffic import Traffic
from cosim.simulation.spec import OWN_SIGNALS
from cosim.study.arms import Arm
from cosim.study.energy import leading_metric
from cosim.study.engine import Engine
from cosim.study.jobs import DURATION_FILE
from cosim.study.keys import key_of
from planners.storage import write_whole

FIRST_SEED = 700_001  # far from those that people score on
USUAL_RUNS, _FEWEST_RUNS, _MOST_RUNS = 36, 6, 2000
_OF_BUDGET_FOR_RUNS = 0.75  # the rest is the model's
_FOR_THE_RACE, _ROUND = 0.36, 7  # of the runs; and the plans of one round


class Search:
    def __init__(self, engine: Engine, signals: Sequence[Signal], terms: Terms, scratch: Path) -> None:
        self._engine, self._signals, self._terms, self._scratch = engine, signals, terms, scratch
        self.present: Plan = tuple(signal.splits.present for signal in signals)
        self.runs: dict[Plan, dict[int, RunResult]] = {}  # by seed
        self.trials: list[Trial] = []
        self.metric, self.modelled = DELAY, 0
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

    def _try(self, plans: Sequence[Plan], seeds: Sequence[int], purpose: str) -> None:
        for plan, arm in zip(plans, self._engine.run(self.arms(plans, seeds=seeds), purpose), strict=True):
            self.runs.setdefault(plan, {}).update({p.seed: self._engine.result(p.run) for p in arm.pairs})
            if arm.pairs:
                self.runs[self.present].update({p.seed: self._engine.result(p.baseline) for p in arm.pairs})

    def _ratio(self, plan: Plan) -> float:
        """To the present plan, over the seeds that this one has run on."""
        if not (runs := self.runs[plan]):
            return math.inf
        before = sum(self.score(self.runs[self.present][seed]) for seed in runs)
        return sum(map(self.score, runs.values())) / before if before else 1.0

    def _keep(self, best: Plan) -> None:
        if self._ratio(best) < 1:
            write_whole(self._engine.folder / BEST_SO_FAR_FILE, programs_text(self._signals, best).encode())
        gain = f"{100 * (self._ratio(best) - 1):+.1f}% {self._terms.objective}"
        self._engine.reporter.say(f"Best so far: {gain}, not yet checked on fresh seeds.")

    def _new(self, plans: Iterable[Plan], descent: Descent, most: int) -> list[Plan]:
        """The first that are safe and have not been tried."""
        found: list[Plan] = []
        for plan in plans:
            plan = tuple(signal.made_safe(one) for signal, one in zip(self._signals, plan, strict=True))
            if plan not in self.runs and plan not in found and descent.is_within_bounds(plan):
                found.append(plan)
            if len(found) == most:
                break
        return found

    def best(self, bounds_s: tuple[int, int], network: Sequence[Path]) -> Plan:
        self._try([self.present], [FIRST_SEED], "Measuring flows, turns and discharge")
        if not self.runs[self.present]:
            raise self._engine.no_result()
        measured = self.runs[self.present][FIRST_SEED]
        if self._terms.objective == "fuel":
            self.metric = leading_metric(measured)
        retimed = [signal.id for signal in self._signals if not signal.kept]
        if not measured.movements.loc[measured.movements["signal"].isin(retimed), "vehicles"].sum():
            return self.present
        model = self._model(measured, network)
        descent, runs = Descent(model, *bounds_s), self._runs_allowed(measured)
        racing = max(round(_FOR_THE_RACE * runs), 2)
        ranked = [self.present]
        for number in count(1):
            if (size := min(_ROUND + (number == 1), runs - racing - len(self.runs))) <= 0:
                break
            with self._engine.reporter.working(f"Round {number}: searching on the fast model."):
                model.fit({plan: self.runs[plan][FIRST_SEED] for plan in ranked})
                proposals = self._first(model, descent, size) if number == 1 else _further(descent, ranked)
                plans = self._new(proposals, descent, size)
            if not plans:
                break
            forecasts = [model.cost(plan) / (model.cost(self.present) or 1.0) for plan in plans]
            self._try(
                plans, [FIRST_SEED], f"Round {number}: trying the best of {model.tried:,} plans in SUMO"
            )
            self.trials += [
                Trial(
                    round=number,
                    cycle_s=descent.cycle_s(plan),
                    modelled=forecast,
                    simulated=self._ratio(plan),
                )
                for plan, forecast in zip(plans, forecasts, strict=True)
                if math.isfinite(self._ratio(plan))
            ]
            ranked = sorted((plan for plan in self.runs if self.runs[plan]), key=self._ratio)
            self._keep(next(filter(descent.is_within_bounds, ranked), self.present))
        self.modelled = model.tried
        return self._race([p for p in ranked if p != self.present and descent.is_within_bounds(p)], racing)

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
        model = Model(traffic, self._signals, weights)
        if self.metric != DELAY:
            model.stop_s = cost_of_a_stop_s(measured, self.metric)
        return model

    @staticmethod
    def _first(model: Model, descent: Descent, size: int) -> list[Plan]:
        """A search for fuel also tries the plans of least delay."""
        plans = descent.survey(size)
        if (stop_s := model.stop_s) != STOP_S:
            model.stop_s = STOP_S
            plans[1:1] = descent.survey(4)[:2]
            model.stop_s = stop_s
        return plans

    def _runs_allowed(self, measured: RunResult) -> int:
        if self._terms.budget_min is None:
            return USUAL_RUNS
        run_s = max(float((measured.folder / DURATION_FILE).read_text()), 0.1)
        runs = _OF_BUDGET_FOR_RUNS * 60 * self._terms.budget_min * self._engine.pace.executor.workers / run_s
        return int(np.clip(runs, _FEWEST_RUNS, _MOST_RUNS))

    def _race(self, plans: list[Plan], runs: int) -> Plan:
        """One seed flatters some plans. So the best go on to more, and the worst drops out after each."""
        plans, seeds = plans[: max(math.isqrt(2 * runs) - 1, 2)], count(FIRST_SEED + 1)
        while len(plans) > 1 and (runs := runs - len(plans) - 1) >= 0:
            self._try(plans, [next(seeds)], f"Racing the best {len(plans)} plans on another seed")
            plans.sort(key=lambda plan: (-len(self.runs[plan]), self._ratio(plan)))
            self._keep(plans[0])
            plans.pop()
        return plans[0] if plans and self._ratio(plans[0]) < 1 else self.present


def _further(descent: Descent, ranked: Sequence[Plan]) -> Iterable[Plan]:
    """The model's new ideas from the two best plans, and then plain steps from the best."""
    second = (plan for other in ranked[1:2] for plan in islice(descent.improved(other), 1))
    steps = (plan for best in ranked[:1] for plan in descent.nudged(best))
    return chain(descent.improved(ranked[0]), second, steps)
