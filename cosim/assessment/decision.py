"""The rule that picks an option, and the prices at which it picks another. `race.py` gives it its seeds."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

import numpy as np

from cosim.assessment.ledger import Ledger
from cosim.assessment.options import LEAVE, PRICES, Option
from cosim.study.arms import Record

RULE = (
    "Go through the options from the cheapest to the dearest, starting from leaving the signals as they are. "
    "An option takes the lead if it clearly pays for itself, and its extra benefit over the leader clearly "
    "exceeds its extra cost. Advice must also clearly pay for its own roadside units. Clearly means by the "
    "whole 95% interval. The last leader is recommended once fresh seeds have confirmed it."
)
HOPE = 2.5  # standard errors by which the screening may have wronged an option
FARTHEST = 100.0  # factor by which a price is moved, up or down, in search of another answer


class Threshold(Record):
    """With this one price beyond `value`, the rule picks another option."""

    price: str  # a field of `Terms`
    value: float
    factor: float  # of the present price
    option: str


class Decision(Record):
    answer: Literal["buy", "nothing", "unsure"]
    option: str  # the recommended one, or else the one with the best estimate; empty if none was tried
    open: tuple[str, ...]  # those that may yet prove better
    thresholds: tuple[Threshold, ...]  # the nearest first


def choose(ledger: Ledger) -> Option:
    """`RULE`, but for its last sentence."""
    leader = LEAVE
    for option in ledger.on_offer:
        if all(ledger.net(option, other).low > 0 for other in rivals(option, leader)):
            leader = option
    return leader


def rivals(option: Option, leader: Option) -> set[Option]:
    return {LEAVE, leader, option.without_advice} - {option}


def still_open(ledger: Ledger) -> list[Option]:
    """The options on fresh seeds that have neither won nor clearly lost."""
    leader = choose(ledger)
    return [
        option
        for option in ledger.on_offer
        if option != leader and ledger.is_confirmed(option)
        if not any(ledger.net(option, other).high <= 0 for other in rivals(option, leader))
    ]


def hopefuls(ledger: Ledger) -> list[Option]:
    """The screened options that could win, the best first.

    Two seeds say little about an option's spread, so each is granted at least the middle one of all options.
    """
    offered = [one for one in ledger.on_offer if len(ledger.seeds(one)) > 1]
    if not offered:
        return []

    def could_beat(option: Option, other: Option) -> bool:
        if (count := len(ledger.seeds(option, other))) < 2:
            return True
        error = max(ledger.spread(option, other), usual) / math.sqrt(count)
        return ledger.net(option, other).change + HOPE * error > 0

    def best_rival(option: Option) -> Option:
        """New signals do not lose their chance to advice that may never be measured again."""
        return next(one for one in offered if option.share or not one.share or ledger.is_confirmed(one))

    usual = float(np.median(list(map(ledger.spread, offered))))
    offered.sort(key=lambda one: -ledger.net(one).change)
    return [
        option
        for option in offered
        if not ledger.is_confirmed(option)
        if all(could_beat(option, other) for other in rivals(option, best_rival(option)))
    ]


def recommend(ledger: Ledger) -> tuple[Literal["buy", "nothing", "unsure"], Option, list[Option]]:
    """The answer, its option, and those that may yet prove better."""
    leader, offered = choose(ledger), ledger.on_offer
    unmeasured = [one for one in offered if len(ledger.seeds(one)) < 2]
    undecided = [one for one in (*still_open(ledger), *hopefuls(ledger), *unmeasured) if one != leader]
    undecided.sort(key=lambda one: -ledger.net(one).change)
    if leader != LEAVE:
        return "buy" if ledger.is_confirmed(leader) else "unsure", leader, undecided
    best = max(undecided or offered, key=lambda one: ledger.net(one).change, default=LEAVE)
    return "unsure" if undecided or not offered else "nothing", best, undecided


def thresholds(ledger: Ledger) -> Iterator[Threshold]:
    """For each price, up and down, the nearest value at which the rule picks another option."""
    present, billed = choose(ledger), {measure for one in ledger.on_offer for measure in ledger.bills[one]}

    def picked(price: str, factor: float) -> Option:
        terms = ledger.terms.model_copy(update={price: factor * getattr(ledger.terms, price)})
        return choose(replace(ledger, terms=terms))

    costs = (price for measure, price in PRICES.items() if measure in billed)
    for price in (*costs, "time_price", "fuel_price", "electricity_price"):
        upwards = np.geomspace(1, FARTHEST, 13)[1:]
        for factors in (upwards, [*1 / upwards, 0.0]):
            near = 1.0
            for far in factors:
                if picked(price, far) != present:
                    for _ in range(12):
                        middle = (near + far) / 2
                        near, far = (middle, far) if picked(price, middle) == present else (near, middle)
                    value = far * getattr(ledger.terms, price)
                    yield Threshold(price=price, value=value, factor=far, option=picked(price, far).name)
                    break
                near = far


def decide(ledger: Ledger) -> Decision:
    answer, option, undecided = recommend(ledger)
    return Decision(
        answer=answer,
        option="" if option == LEAVE else option.name,
        open=tuple(one.name for one in undecided),
        thresholds=tuple(sorted(thresholds(ledger), key=lambda one: abs(math.log(max(one.factor, 1e-9))))),
    )
