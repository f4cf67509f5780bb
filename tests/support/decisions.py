"""Assessments with no simulation: each step's yearly saving is drawn, seed by seed, around a known truth."""

import numpy as np

from cosim.assessment.definition import define_terms
from cosim.assessment.ledger import SAVED, Ledger
from cosim.assessment.options import ADVICE, LEAVE, options_for
from cosim.assessment.race import Race
from cosim.assessment.seeding import Seeding, first, fresh

SIGNALS, SHARE = 4, 0.1
OPTIONS = options_for([SHARE], SHARE)[1:]
THOROUGH, LEAN = 1.0, 30.0  # seconds for each plain run: a small network, and twenty signals on two cores
ADVISED = 1.7  # plain runs, for one with advice


def ledger_of(**terms):
    """A person's hour is worth 1, so hours saved are money."""
    bills = {one: {ADVICE if one.share else one.control: SIGNALS} for one in OPTIONS}
    return Ledger(define_terms({"time_price": 1, "car_occupancy": 1} | terms), SHARE, bills)


def enter(ledger, option, benefits):
    hours = np.array([[name == "person_hours_saved" for name in SAVED]])
    ledger.enter(option, ledger.bills[option], {seed: benefit * hours for seed, benefit in benefits.items()})


def trial(rng, truth, noise, run_s, wanted=np.inf, **terms):
    """`truth` is each option's own step. `noise` is the standard deviation of a step from seed to seed.

    As in real runs, half of its variance is that of the baseline, which all new signals share, and its tails
    are heavy: Student's, with five degrees of freedom. `wanted` is the half-width for every step.
    """
    ledger, baselines = ledger_of(**terms), {}

    def draw(count):
        return noise * np.sqrt(0.5 * 3 / 5) * rng.standard_t(5, count)

    def run(option, seeds):
        new = [seed for seed in seeds if seed not in ledger.saved.get(option, ())]
        before = draw(len(new))
        before = before if option.share else np.array(list(map(baselines.setdefault, new, before)))
        enter(ledger, option, dict(zip(new, truth.get(option, 0.0) + before - draw(len(new)), strict=True)))

    def measure(counts):
        for part, count in counts.items():
            run(part, fresh(count))

    def seed_s(parts):
        signals = sum(not part.share for part in parts)
        return run_s * (signals + bool(signals) + 2 * ADVISED * sum(bool(part.share) for part in parts))

    def width(part):
        own = ledger.benefit(part, part.without_advice if part.share else LEAVE)
        return (own.high - own.change) / wanted

    seeding = Seeding(None, ledger.terms)
    seeding.plan(run_s * (3 + 10 * ADVISED), run_s)  # with advice at three shares, and before the retiming
    for option in OPTIONS:
        run(option, first(seeding.screening))
    Race(ledger, seeding, measure, seed_s).settle(width)
    return ledger
