"""The rule, on figures that are set by hand, and on many trials whose truth is known."""

from dataclasses import replace

import numpy as np
import pytest
from decisions import LEAN, OPTIONS, SHARE, THOROUGH, enter, ledger_of, trial

from cosim.assessment.decision import choose, decide, recommend
from cosim.assessment.definition import define_terms
from cosim.assessment.options import ACTUATION, ADAPTIVE, LEAVE, RETIMING, Option, unit_cost
from cosim.assessment.ranking import shrunk
from cosim.assessment.seeding import Seeding, first, fresh
from cosim.study.change import paired_difference
from cosim.study.seeds import Looks

RETIME, ACTUATE, ADAPT = map(Option, (RETIMING, ACTUATION, ADAPTIVE))
ADVISE, BOTH = Option("", SHARE), Option(RETIMING, SHARE)
# Four signals then cost 4,000 a year to retime, 8,000 for advice, 12,000 to actuate and 40,000 to adapt.
ROUND = {"discount_rate_pct": 0, "actuation_cost": 20_000, "actuation_upkeep": 1000, "unit_upkeep": 1000}
ROUND |= {"adaptive_cost": 100_000, "adaptive_upkeep": 0}


def measured(benefits, half_width=1000.0, seeds=fresh(5)):  # noqa: B008
    """Each step has the given mean, and an interval of this half-width."""
    ledger = ledger_of(**ROUND)
    for option, mean in benefits.items():
        scatter = np.array([-1, -1, 0, 1, 1]) * half_width * 5**0.5 / 2.776445
        enter(ledger, option, dict(zip(seeds, mean + scatter, strict=True)))
    return ledger


def test_a_cost_is_spread_over_its_life_as_a_loan_would_be():
    cost, owed = unit_cost(ADAPTIVE, define_terms({"discount_rate_pct": 7, "life_years": 12})), 55_000
    for _ in range(12):
        owed = 1.07 * owed - (cost.yearly - 2750)
    assert (cost.build, cost.upkeep, owed) == pytest.approx((55_000, 2750, 0), abs=1e-6)


@pytest.mark.parametrize(
    ("benefits", "answer", "option"),
    [
        ({RETIME: 2000, ADAPT: 30_000}, "nothing", RETIME),
        ({RETIME: 4500, ADAPT: 30_000}, "unsure", RETIME),
        ({RETIME: 6000, ADAPT: 30_000}, "buy", RETIME),
        ({RETIME: 100_000, ADAPT: 130_000}, "buy", RETIME),  # the dearer one pays, but not for its extra cost
        ({RETIME: 100_000, ADAPT: 140_000}, "buy", ADAPT),  # a lower ratio, and more left over
        ({RETIME: 100_000, BOTH: 5000}, "buy", RETIME),  # advice is not credited with the retiming
        ({RETIME: 100_000, BOTH: 10_000}, "buy", BOTH),
        ({}, "unsure", LEAVE),
    ],
)
def test_the_rule(benefits, answer, option):
    assert recommend(measured(benefits))[:2] == (answer, option)


def test_nothing_is_bought_on_the_seeds_that_picked_it():
    ledger = measured({RETIME: 100_000}, seeds=first(5))
    assert recommend(ledger)[:2] == ("unsure", RETIME)
    enter(ledger, RETIME, dict(zip(fresh(3), (90, 100, 110), strict=True)))
    assert recommend(ledger)[0] == "nothing" and ledger.row(RETIME)["yearly_benefit"] == 100


def test_screened_advice_is_not_credited_with_the_luck_of_its_signals_on_those_seeds():
    ledger = measured({RETIME: 300_000, BOTH: -5000, ADVISE: 1000}, half_width=3000, seeds=first(5))
    enter(
        ledger,
        RETIME,
        dict(zip(fresh(5), 100_000 + np.array([-1, -1, 0, 1, 1]) * 4000 * 5**0.5 / 2.776445, strict=True)),
    )
    row = ledger.row(BOTH)
    assert [row[name] for name in ("yearly_benefit", "low", "extra_benefit")] == pytest.approx(
        [95_000, 90_000, -5000]
    )
    assert row["next_cheaper"] == "retime"  # advice alone lies between them, and saves less


def test_advice_does_not_win_at_a_share_that_the_city_does_not_expect():
    ledger, everyone = measured({ADVISE: 2000}), Option("", 1.0)
    ledger.bills[everyone] = ledger.bills[ADVISE]
    enter(ledger, everyone, dict(zip(fresh(5), range(90_000, 90_005), strict=True)))
    assert choose(ledger) == LEAVE and choose(replace(ledger, expected_share=1.0)) == everyone


def test_a_saving_of_energy_that_is_in_doubt_has_no_price():
    ledger, litres = ledger_of(fuel_price=2, fuel_tax_pct=25), np.array([[1000.0, 0, 7, 0, 0]])
    for in_doubt, benefit in ((False, 1507), (True, 7)):
        ledger.enter(RETIME, ledger.bills[RETIME], {1: litres}, in_doubt)
        assert ledger.benefit(RETIME).change == benefit


def test_each_break_even_price_is_where_the_answer_turns():
    found = {
        (one.price, one.option): one.value
        for one in decide(measured({RETIME: 21_000, ADAPT: 37_000})).thresholds
    }
    assert found == pytest.approx(
        {
            ("retiming_cost", "leave it"): 20_000 * 3 / 4,  # the low end, over three years and four signals
            ("adaptive_cost", "adaptive control"): (16_000 + 4000) * 10 / 4,
            ("time_price", "leave it"): 4000 / 20_000,
            ("time_price", "adaptive control"): 36_000 / 16_000,
        },
        rel=1e-3,
    )


def share_of(trials, wanted, *arguments, **terms):
    rng = np.random.default_rng(30)
    return np.mean([wanted(*recommend(trial(rng, *arguments, **terms))[:2]) for _ in range(trials)])


@pytest.mark.parametrize(("seeds", "trials"), [(THOROUGH, 60), (LEAN, 200)])
def test_useless_advice_is_bought_in_under_5_percent_of_trials_even_if_it_is_free(seeds, trials):
    def is_bought(answer, option):
        return answer == "buy" and option.share > 0

    assert share_of(trials, is_bought, {RETIME: 30_000}, 10_000, seeds, unit_cost=0) <= 0.05


@pytest.mark.parametrize(("seeds", "noise"), [(THOROUGH, 2.0), (LEAN, 1.0)])
def test_an_option_that_pays_twice_over_is_bought_in_90_percent_of_trials(seeds, noise):
    """The noise is in yearly costs. With more of it, the answer is more often that we cannot tell."""
    shares = []
    for good in (RETIME, ADVISE, ADAPT):
        cost = ledger_of().cost(good).yearly
        truth = {one: 2 * cost for one in OPTIONS if one == good or (one.share and good.share)}
        shares.append(
            share_of(30, lambda *found, good=good: found == ("buy", good), truth, noise * cost, seeds)
        )
    assert np.mean(shares) >= 0.9


def test_shrinking_takes_the_luck_out_of_the_best_signal():
    rng, raw, drawn = np.random.default_rng(1), [], []
    for _ in range(300):
        truth = rng.normal(5, 1, 20)
        by_seed = truth + rng.normal(0, 3, (3, 20)) + rng.normal(0, 5, (3, 1))
        best, luck_of_all = by_seed.mean(axis=0).argmax(), by_seed.mean() - truth.mean()
        raw.append(by_seed.mean(axis=0)[best] - truth[best] - luck_of_all)
        drawn.append(shrunk(by_seed)[best] - truth[best] - luck_of_all)
    assert np.mean(raw) > 2.5 and abs(np.mean(drawn)) < 0.3
    sure = np.tile([9.0, 4, 2, 1], (2, 1))
    assert shrunk(sure).tolist() == [9, 4, 2, 1]


@pytest.mark.parametrize(
    ("seed_s", "budget_min", "screening", "counts", "if_plainly_paying"),
    [
        (100, None, 3, [5, 15, 31, 62, 125], [5, 15, 31, 62, 125]),
        (600, None, 2, [5, 12, 25], [5]),  # about twenty signals on two cores
        (600, 300, 3, [5, 10, 20, 40, 80, 160], [5, 10, 20, 40, 80, 160]),
        (10, 0, 3, [5], [5]),
    ],
)
def test_the_seeds_follow_the_time(seed_s, budget_min, screening, counts, if_plainly_paying):
    seeding = Seeding(None, define_terms({"budget_min": budget_min}))
    whole_s = seeding.plan(seed_s, plain_s=seed_s / 20)
    assert (seeding.screening, seeding.counts(seed_s / 10)) == (screening, counts)
    assert budget_min or whole_s + seeding.budget_s < 7200
    seeding.hurry()
    assert seeding.counts(seed_s / 10) == if_plainly_paying
    assert budget_min or whole_s + seeding.budget_s < 3600


def test_one_who_asks_for_a_precision_has_every_option_screened_on_five_seeds():
    seeding = Seeding(None, define_terms({"precision_pct": 1}))
    seeding.plan(100, plain_s=5)
    assert seeding.screening == 5


@pytest.mark.parametrize(("budget_min", "is_tested"), [(None, False), (0, False), (20, True)])
def test_advice_that_is_not_bought_has_its_ranking_tested_only_for_one_who_gives_time(budget_min, is_tested):
    seeding = Seeding(None, define_terms({"budget_min": budget_min}))
    seeding.plan(100, plain_s=5)
    assert [seeding.tests_ranking(60, is_bought) for is_bought in (False, True)] == [is_tested, True]


def fresh_seeds(ledger):
    return {option: sum(seed in fresh(1000) for seed in saved) for option, saved in ledger.saved.items()}


def test_no_seed_goes_to_what_is_out_or_too_small_to_show_in_the_noise():
    rng, truth = np.random.default_rng(3), {ACTUATE: 3e6, ADAPT: 5e6}
    counts = [fresh_seeds(trial(rng, truth, 200_000, LEAN)) for _ in range(20)]
    assert all((one[ADAPT], one[RETIME]) == (5, 0) for one in counts)
    assert np.mean([any(one[option] for option in OPTIONS if option.share) for one in counts]) <= 0.3


def test_only_a_winner_at_the_first_look_has_its_interval_narrowed_at_little_cost():
    """This half-width takes about 15 seeds at 97.5%, and about 30 if each look could end the race."""
    rng, truth = np.random.default_rng(3), {ACTUATE: 3e6, ADAPT: 5e6}
    ledgers = [trial(rng, truth, 200_000, THOROUGH, wanted=130_000) for _ in range(30)]
    for ledger in ledgers:
        relaxed = {part for part, looks in ledger.looks.items() if looks.settled_at_first}
        assert relaxed <= set(choose(ledger).parts)
        assert ledger.benefit(ADAPT).high - ledger.benefit(ADAPT).change <= 130_000
    assert 12 <= np.median([fresh_seeds(ledger)[ADAPT] for ledger in ledgers]) <= 18


def test_signals_with_unequal_fresh_seeds_are_compared_on_those_that_they_share():
    ledger, luck = ledger_of(), np.random.default_rng(1).normal(0, 1e5, 20)
    enter(ledger, ADAPT, dict(zip(fresh(20), luck + 700, strict=True)))
    enter(ledger, ACTUATE, dict(zip(fresh(5), luck[:5] + 200, strict=True)))
    assert ledger.benefit(ADAPT, ACTUATE)[2:] == pytest.approx((500, 500, 500))
    assert ledger.benefit(ADAPT).change == pytest.approx(luck.mean() + 700)


def test_the_intervals_of_all_looks_hold_together():
    looks, draws = Looks([5, 10, 20], 0.8), np.random.default_rng(2).normal(size=(20, 20_000))
    each = [paired_difference(0 * draws[:n], draws[:n], 0, looks.divisor(n)) for n in looks.counts]
    missed = np.array([(one.low > 0) | (one.high < 0) for one in each])
    assert missed.mean(axis=1) == pytest.approx([0.04, 0.005, 0.005], rel=0.25)
    assert missed.any(axis=0).mean() < 0.052
