"""The rule for adding seeds, on made-up runs with a known effect, and the rule for lock-ups."""

import numpy as np
import pytest
from scipy import stats

from cosim.study.change import paired_difference
from cosim.study.lockups import locked_up
from cosim.study.seeds import (
    FEWEST_SEEDS,
    Looks,
    counts_to_look_at,
    seeds_likely_needed,
    seeds_needed,
)

STUDIES, EFFECT = 20_000, -3.0


def two_stages(spread, most_seeds):
    """Each study's count of seeds and interval, when a half-width of 1 is wanted."""
    changes = np.random.default_rng(1).normal(EFFECT, spread, (most_seeds, STUDIES))
    zeros = np.zeros_like(changes)
    first = paired_difference(zeros[:FEWEST_SEEDS], changes[:FEWEST_SEEDS])
    counts = np.minimum(
        [seeds_needed(FEWEST_SEEDS, half, 1.0) for half in first.high - first.change], most_seeds
    )
    low, high = np.empty((2, STUDIES))
    for count in np.unique(counts):
        these = counts == count
        *_, low[these], high[these] = paired_difference(
            zeros[:count, these], changes[:count, these], FEWEST_SEEDS
        )
    return counts, low, high


@pytest.mark.parametrize("most_seeds", [8, 200])
@pytest.mark.parametrize("spread", [0.5, 1.5, 3.0])
def test_adding_seeds_keeps_the_coverage_whether_or_not_the_budget_ends_it(spread, most_seeds):
    _, low, high = two_stages(spread, most_seeds)
    assert 0.946 < np.mean((low < EFFECT) & (high > EFFECT)) < 0.985


def test_most_intervals_end_as_narrow_as_asked():
    counts, low, high = two_stages(2.0, 200)
    assert np.median(high - low) <= 2 and np.median(counts) > 15


def test_stopping_at_the_first_narrow_interval_would_not_keep_it():
    changes = np.random.default_rng(1).normal(EFFECT, 1.5, (40, STUDIES))
    covers = np.full(STUDIES, np.nan)
    for count in range(40, FEWEST_SEEDS - 1, -1):
        *_, change, low, high = paired_difference(0 * changes[:count], changes[:count])
        covers = np.where(high - change <= 1, (low < EFFECT) & (high > EFFECT), covers)
    assert np.nanmean(covers) < 0.935


def until_clear(effect, most_seeds, widened=True):
    """Each study's interval at the first look that leaves out zero, or else at the last."""
    changes = np.random.default_rng(1).normal(effect, 1.0, (most_seeds, STUDIES))
    counts = counts_to_look_at(FEWEST_SEEDS, most_seeds)
    low, high = np.full((2, STUDIES), np.nan)
    for count in counts:
        found = paired_difference(0 * changes[:count], changes[:count], looks=len(counts) if widened else 1)
        going_on = ~((low > 0) | (high < 0))
        low[going_on], high[going_on] = found.low[going_on], found.high[going_on]
    return low, high


@pytest.mark.parametrize("most_seeds", [9, 23, 160])
@pytest.mark.parametrize("effect", [0.0, -0.2, -0.5, -2.0])
def test_adding_seeds_until_a_change_is_clear_keeps_the_coverage(effect, most_seeds):
    low, high = until_clear(effect, most_seeds)
    assert np.mean((low < effect) & (high > effect)) > 0.946


@pytest.mark.parametrize("wanted", [0.3, 0.6, 0.8, 1.5])
@pytest.mark.parametrize("effect", [0.0, 1.0, 10.0])
def test_narrowing_an_interval_after_a_win_at_the_first_look_keeps_the_coverage(effect, wanted):
    changes = np.random.default_rng(1).normal(effect, 1.0, (80, STUDIES))
    looks, (low, high) = Looks([5, 10, 20, 40, 80], 0.8), np.full((2, STUDIES), np.nan)
    won_at_first = paired_difference(0 * changes[:5], changes[:5], looks=looks.divisor(5)).low > 0
    counts = np.full(STUDIES, 5)
    for count in range(5, 81):
        these, next_look = counts == count, min((n for n in looks.counts if n > count), default=0)
        won, seen = won_at_first[these], changes[:count, these]
        divisors = (looks._replace(settled_at_first=one).divisor(count) for one in (True, False))
        found = paired_difference(0 * seen, seen, 0, np.where(won, *divisors))
        low[these], high[these], halves = found.low, found.high, found.high - found.change
        needed = np.minimum([seeds_needed(count, half, wanted) for half in halves], next_look)
        is_over = ((found.low > 0) & (halves <= wanted)) | (found.high < 0)
        counts[these] = np.where(is_over, 0, np.where(won & (found.low > 0), needed, next_look))
    assert np.mean((low < effect) & (high > effect)) > 0.946


def test_it_finds_a_change_that_five_seeds_miss_and_unwidened_it_would_invent_one():
    assert np.mean(until_clear(-0.5, 5)[1] < 0) < 0.2 < 0.9 < np.mean(until_clear(-0.5, 80)[1] < 0)
    low, high = until_clear(0.0, 80, widened=False)
    assert np.mean((low > 0) | (high < 0)) > 0.15


def test_the_looks_double_up_to_what_the_budget_allows():
    assert [counts_to_look_at(5, most) for most in (5, 9, 10, 37)] == [[5], [9], [5, 10], [9, 18, 37]]


def test_with_a_fixed_count_it_is_students_interval():
    before, after = [50.0, 61, 47, 55], [45.0, 57, 44, 48]
    assert paired_difference(before, after)[3:] == pytest.approx(
        stats.ttest_rel(after, before).confidence_interval()
    )


@pytest.mark.parametrize(("seeds", "spread"), [(2, 0.1), (3, 2.0), (5, 4.0)])
def test_the_advised_count_is_the_least_that_is_narrow_enough(seeds, spread):
    def half_width(count):
        return stats.t.ppf(0.975, count - 1) * spread / np.sqrt(count)

    least = next(count for count in range(FEWEST_SEEDS, 999) if half_width(count) <= 1)
    assert seeds_likely_needed(seeds, half_width(seeds), 1.0) == least


def summary(time_s=100.0, teleports=0, unfinished=0, until_empty=True):
    means = {"travel_time_s": time_s, "trips": 1000, "unfinished": unfinished}
    return {"all": means, "safety": {"teleports": teleports}, "settings": {"until_empty": until_empty}}


@pytest.mark.parametrize("stuck", [summary(160.0), summary(teleports=6), summary(unfinished=6)])
def test_a_lock_up_is_flagged_alike_in_either_arm(stuck):
    flowing, locked = [summary(), summary(140.0), summary()], [summary(), summary(teleports=4), stuck]
    assert locked_up(flowing, locked) == locked_up(locked, flowing) == [False, False, True]


def test_an_arm_that_is_always_slower_or_a_run_that_ends_on_time_is_no_lock_up():
    assert not any(locked_up([summary(unfinished=90, until_empty=False)] * 3, [summary(300.0)] * 3))
