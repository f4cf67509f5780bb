"""From what each step saves in a year, seed by seed, to each option's benefit and cost. Nothing runs here."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from cosim.assessment.definition import FIRST_OTHER_SEED, Terms
from cosim.assessment.options import LEAVE, Bill, Cost, Option, cost_of
from cosim.study.change import Change, paired_difference
from cosim.study.seeds import Looks
from planners.kernels.arrays import Floats

T = TypeVar("T")

SAVED = ("fuel_saved_l", "electricity_saved_kwh", "person_hours_saved", "co2_saved_kg", "vehicle_hours_saved")


def prices_of(terms: Terms, counts_energy: bool = True) -> Floats:
    """To the public, of each of `SAVED`."""
    energy = (terms.untaxed_litre_price, terms.electricity_price) if counts_energy else (0.0, 0.0)
    return np.array([*energy, terms.person_hour_price, 0.0, 0.0])


def payback_years(cost: Cost, benefit: float) -> float:
    """Until the benefit, less the upkeep, has paid for the building, with no interest. inf means never."""
    left = benefit - cost.upkeep
    return math.nan if math.isnan(left) else cost.build / left if left > 0 else math.inf


def added(changes: Sequence[Change]) -> Change:
    """The sum of independent figures."""
    total, half = (
        sum(one.change for one in changes),
        np.sqrt(sum((one.high - one.change) ** 2 for one in changes)),
    )
    return Change(0 * total, total, total, total - half, total + half)


def _best(seeds: Collection[int]) -> list[int]:
    return sorted([seed for seed in seeds if seed >= FIRST_OTHER_SEED] or seeds)


def _remembered(method: Callable[..., T]) -> Callable[..., T]:
    """Until the next entry. The rule asks for the same comparisons many times."""

    @wraps(method)
    def remembering(ledger: "Ledger", *options: Option) -> T:
        if (key := (method, options)) not in ledger._known:
            ledger._known[key] = method(ledger, *options)
        return ledger._known[key]

    return remembering


@dataclass
class Ledger:
    """`bills` and `saved` hold each option's own step, and `Option.parts` says which steps add up to it."""

    terms: Terms
    expected_share: float
    bills: dict[Option, Bill] = field(default_factory=dict)  # of those that were tried
    saved: dict[Option, dict[int, Floats]] = field(default_factory=dict)  # by seed: (period, `SAVED`)
    doubted: set[Option] = field(default_factory=set)  # their saving of energy is given no price
    first_stage: int = 0  # the count of screening seeds whose spread decided how many followed
    looks: dict[Option, Looks] = field(default_factory=dict)  # of the steps that have fresh seeds
    _known: dict[Any, Any] = field(default_factory=dict, init=False, repr=False)

    def enter(self, option: Option, bill: Bill, saved: dict[int, Floats], in_doubt: bool = False) -> None:
        """More seeds of an option's own step."""
        self.bills[option], self.saved[option] = bill, self.saved.get(option, {}) | saved
        self.doubted = self.doubted | {option} if in_doubt else self.doubted - {option}
        self._known.clear()

    @property
    def tried(self) -> list[Option]:
        """The cheapest first."""
        return sorted((one for one in self.bills if self.seeds(one)), key=lambda one: self.cost(one).yearly)

    @property
    def on_offer(self) -> list[Option]:
        """A city cannot buy a share of equipped cars, so advice competes only at the expected one."""
        return [one for one in self.tried if one.share in (0, self.expected_share)]

    @_remembered
    def cost(self, option: Option) -> Cost:
        return cost_of((self.bills[part] for part in option.parts), self.terms)

    @_remembered
    def seeds(self, *options: Option) -> list[int]:
        """Those that all have run on, and of these only the fresh ones if there are any."""
        each = [set(self.saved.get(part, ())) for option in options for part in option.parts]
        return _best(set.intersection(*each) if each else ())

    def _own_seeds(self, part: Option) -> tuple[int, ...]:
        return tuple(_best(self.saved[part]))

    def is_confirmed(self, option: Option) -> bool:
        """Its figures are from seeds that played no part in picking it."""
        return max(self.seeds(option), default=0) >= FIRST_OTHER_SEED

    def _own(self, part: Option, seeds: Sequence[int]) -> Floats:
        """Axes: seed, period, and `SAVED` followed by the benefit."""
        saved = np.array([self.saved[part][seed] for seed in seeds])
        benefit = saved @ prices_of(self.terms, part not in self.doubted)
        return np.concatenate([saved, benefit[..., None]], axis=-1)

    def yearly(self, option: Option, seeds: Sequence[int]) -> Floats:
        """By seed, `SAVED` followed by the benefit."""
        return sum((self._own(part, seeds).sum(axis=1) for part in option.parts), np.zeros((len(seeds), 1)))

    @_remembered
    def spread(self, option: Option, over: Option = LEAVE) -> float:
        """The standard deviation of the extra benefit, from seed to seed."""
        if len(seeds := self.seeds(option, over)) < 2:
            return math.nan
        return float((self.yearly(option, seeds) - self.yearly(over, seeds))[:, -1].std(ddof=1))

    @_remembered
    def gains(self, option: Option, over: Option = LEAVE) -> Change:
        """What one option saves in a year beyond another: arrays of `SAVED` followed by the benefit.

        Each step counts with its own best seeds, so an option is always the sum of its steps. Steps on the
        same seeds are paired, and the intervals of the others add up as those of independent figures do.
        Two kinds of new signals that both have fresh seeds are paired on those that they share.
        """
        signs = dict.fromkeys(option.parts, 1) | {part: -(part not in option.parts) for part in over.parts}
        seeds_of = {part: self._own_seeds(part) for part, sign in signs.items() if sign}
        signals = [part for part in seeds_of if not part.share]
        if max(shared := self.seeds(*signals), default=0) >= FIRST_OTHER_SEED:
            seeds_of |= dict.fromkeys(signals, tuple(shared))
        changes = []
        for seeds in dict.fromkeys(seeds_of.values()):
            parts = [part for part in seeds_of if seeds_of[part] == seeds]
            figures = np.sum([signs[part] * self._own(part, seeds).sum(axis=1) for part in parts], axis=0)
            changes.append(self.over_seeds(seeds, figures, max(self.divisor(part, seeds) for part in parts)))
        return added(changes)

    def divisor(self, part: Option, seeds: Sequence[int]) -> float:
        """Of the chance that an interval of this step misses, since its runs could have stopped elsewhere."""
        is_fresh = part in self.looks and seeds[0] >= FIRST_OTHER_SEED
        return self.looks[part].divisor(len(seeds)) if is_fresh else 1.0

    def over_seeds(self, seeds: Sequence[int], figures: Floats, divisor: float = 1.0) -> Change:
        """Their mean, with its interval."""
        return paired_difference(
            0 * figures, figures, sum(seed <= self.first_stage for seed in seeds), divisor
        )

    def benefit(self, option: Option, over: Option = LEAVE) -> Change:
        return Change(*(float(figures[-1]) for figures in self.gains(option, over)))

    @_remembered
    def net(self, option: Option, over: Option = LEAVE) -> Change:
        """The extra benefit in a year, less the extra cost."""
        extra = self.cost(option).yearly - self.cost(over).yearly
        return Change(0.0, *(figure - extra for figure in self.benefit(option, over)[1:]))

    def next_cheaper(self, option: Option) -> Option:
        """It passes over any that costs more than another and saves less, which would be easy to beat."""
        cheaper = [one for one in self.on_offer if self.cost(one).yearly < self.cost(option).yearly]
        return max([LEAVE, *cheaper], key=lambda one: 0.0 if one == LEAVE else self.benefit(one).change)

    def row(self, option: Option) -> dict[str, Any]:
        """The figures of options.csv."""
        if option == LEAVE:
            return dict.fromkeys(
                ("cost", "upkeep", "yearly_cost", "yearly_benefit", "low", "high", *SAVED), 0.0
            )
        cost, gains, benefit = self.cost(option), self.gains(option), self.benefit(option)
        cheaper = self.next_cheaper(option)
        row = {"cost": cost.build, "upkeep": cost.upkeep, "yearly_cost": cost.yearly}
        row |= {"yearly_benefit": benefit.change, "low": benefit.low, "high": benefit.high}
        for suffix, money in (("years", benefit.change), ("low", benefit.high), ("high", benefit.low)):
            row[f"payback_{suffix}"] = payback_years(cost, money)
        for suffix, money in zip(("", "_low", "_high"), benefit[2:], strict=True):
            row[f"benefit_cost_ratio{suffix}"] = money / cost.yearly if cost.yearly else math.nan
        for number, name in enumerate(SAVED):
            row |= _interval(name, Change(*(figures[number] for figures in gains)))
        row |= _interval("extra_benefit", self.benefit(option, cheaper))
        if option.share:
            row |= _interval("advice_benefit", self.benefit(option, option.without_advice))
            row["advice_yearly_cost"] = cost.yearly - self.cost(option.without_advice).yearly
        return row | {
            "next_cheaper": cheaper.name,
            "extra_yearly_cost": cost.yearly - self.cost(cheaper).yearly,
            "seeds": len(self._own_seeds(option)),
        }

    def by_seed(self, periods: list[str]) -> pd.DataFrame:
        """savings.csv: each option's own step. Its means, summed over the periods, go into options.csv."""
        rows = [
            (option.name, period, seed, *figures)
            for option in self.tried
            for seeds in [self._own_seeds(option)]
            for seed, year in zip(seeds, self._own(option, seeds), strict=True)
            for period, figures in zip(periods, year, strict=True)
        ]
        return pd.DataFrame(rows, columns=["option", "period", "seed", *SAVED, "yearly_benefit"])


def _interval(name: str, change: Change) -> dict[str, float]:
    return {name: change.change, f"{name}_low": change.low, f"{name}_high": change.high}
