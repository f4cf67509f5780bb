"""The runs behind each comparison of an assessment, in every period."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

from cosim.assessment.definition import CASES, SIGNALS, TODAY, case_in_words, case_label
from cosim.assessment.options import ACTUATION, ADAPTIVE, ADVICE, LEAVE, RETIMING, Option
from cosim.assessment.periods import Period
from cosim.assessment.ranking import EVERY_SIGNAL, NO_SIGNAL
from cosim.study.arms import Arm, keys_of
from cosim.study.budget import seed_duration_s
from cosim.study.engine import Engine

_SIGNAL_PLANNERS = {ACTUATION: "actuated", ADAPTIVE: "cooperative"}

Arms = list[Arm]  # one for each period, on the same seeds


class Setup(NamedTuple):
    """How a period is run. The default is today's traffic."""

    control: str = ""
    share: float = 0.0
    broadcast: str = ""  # the signals whose messages reach the cars; empty for cars with no planner at all
    has_sensors: bool = False  # they tell the cars where the queue ends
    sensor_miss: float = 0.0
    drivers: str = ""  # other than today's


class Step(NamedTuple):
    """One setup against another. `case` names it in totals.csv."""

    case: str
    setup: Setup
    reference: Setup

    @property
    def label(self) -> str:
        return case_label(case_in_words(self.case), self.setup.share)

    def both(self, **changes: Any) -> "Step":
        return Step(self.case, self.setup._replace(**changes), self.reference._replace(**changes))

    def varied(self, **changes: Any) -> "Step":
        return self._replace(setup=self.setup._replace(**changes))


def step_of(option: Option) -> Step:
    """Its own part. Equipped cars drive gently with no message, so advice gets only what the messages add."""
    if not option.share:
        case = {LEAVE.control: TODAY, ACTUATION: SIGNALS}.get(option.control, option.control)
        return Step(case, Setup(option.control), Setup())
    setup = Setup(option.control, option.share, EVERY_SIGNAL, option.control == ADAPTIVE)
    case = f"{ADVICE} after {option.control}" if option.control else ADVICE
    return Step(case, setup, setup._replace(broadcast=NO_SIGNAL))


def step_of_case(case: str, share: float) -> Step:
    """All that advice changes, against the same cars with no planner, at today's signals."""
    if case == SIGNALS:
        return Step(case, step_of(Option(ADAPTIVE, share)).setup, Setup(share=share))
    *_, drivers, has_sensors = CASES[case]
    return Step(case, Setup("", share, EVERY_SIGNAL, has_sensors), Setup(share=share)).both(drivers=drivers)


class Bench:
    def __init__(self, engine: Engine, periods: Sequence[Period]) -> None:
        self.engine, self.periods = engine, periods
        self._arms = cache(self._planned)
        self.purposes: dict[str, str] = {}  # by key, what each run was first wanted for

    def _planned(self, setup: Setup, seeds: tuple[int, ...]) -> Arms:
        settings: dict[str, Any] = {"sensor_miss": setup.sensor_miss} if setup.sensor_miss else {}
        keys: dict[str, Any] = {"shares": setup.share, "seeds": seeds, "settings": settings}
        keys["signal_planners"] = _SIGNAL_PLANNERS.get(setup.control)
        keys |= {"drivers": setup.drivers} if setup.drivers else {}
        if not setup.broadcast:
            keys["planners"] = "none"
        else:
            settings |= {"queue": setup.has_sensors, "broadcast": setup.broadcast}
        if (setup.control, setup.broadcast) == (ADAPTIVE, NO_SIGNAL):
            settings["promise_s"] = 0.0  # what its promises cost is a cost of advice
        found = []
        for period in self.periods:
            plan = period.plan if setup.control == RETIMING else None
            arms = self.engine.arms(plans=[plan], warm_up_s=period.warm_up_s, **keys)
            found += [arm for arm in arms if arm.scenario == period.staged.name]
        return found

    def arms(self, step: Step, seeds: Iterable[int]) -> Arms:
        """Nothing runs yet."""
        seeds = tuple(seeds)
        arms = map(Arm.against, self._arms(step.setup, seeds), self._arms(step.reference, seeds))
        names = (
            f"{step.label}, {period.name}" if len(self.periods) > 1 else step.label for period in self.periods
        )
        return [arm.with_pairs(arm.pairs, name=name) for arm, name in zip(arms, names, strict=True)]

    def run(self, wanted: Mapping[Step, Iterable[int]], purpose: str = "") -> dict[Step, Arms]:
        """A seed is left only if its runs finished in every period."""
        asked = {step: self.arms(step, seeds) for step, seeds in wanted.items()}
        every = [arm for arms in asked.values() for arm in arms]
        self.purposes |= {key: purpose for key in keys_of(every) if key not in self.purposes}
        finished, done = iter(self.engine.run(every, purpose)), {}
        for step, planned in asked.items():
            arms = [next(finished) for _ in planned]
            whole = set.intersection(*({pair.seed for pair in arm.pairs} for arm in arms))
            lost = len(planned[0].pairs) - len(whole)
            done[step] = [
                arm.with_pairs((p for p in arm.pairs if p.seed in whole), seeds_lost=lost) for arm in arms
            ]
        return done

    def seed_s(self, done: Iterable[Arms]) -> float:
        """What one more seed of these takes."""
        return seed_duration_s(self.engine, keys_of(arm for arms in done for arm in arms))


def seeds_of(arms: Arms) -> list[int]:
    return [pair.seed for pair in arms[0].pairs]
