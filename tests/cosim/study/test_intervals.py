import numpy as np
import pytest
from scipy import stats

from cosim.study.change import paired_change

STUDIES = 20_000


@pytest.mark.parametrize("seeds", [2, 3, 5, 20])
@pytest.mark.parametrize("effect_pct", [0.0, -8.0, 40.0])
def test_95_percent_of_the_intervals_cover_a_known_effect(seeds, effect_pct):
    random = np.random.default_rng(seeds)
    traffic = 100 * random.lognormal(0, 0.1, (seeds, STUDIES))  # what a seed does to both arms
    baseline = traffic * random.normal(1, 0.01, traffic.shape)
    value = traffic * (1 + effect_pct / 100) * random.normal(1, 0.02, traffic.shape)
    change = paired_change(baseline, value)
    assert np.mean((change.low_pct < effect_pct) & (effect_pct < change.high_pct)) == pytest.approx(
        0.95, abs=0.01
    )


def test_pairing_finds_an_effect_far_smaller_than_the_spread_between_seeds():
    baseline = np.array([80.0, 120, 100, 140, 60])
    change = paired_change(baseline, baseline * [0.98, 0.981, 0.979, 0.982, 0.98])
    assert -2.3 < change.low_pct < change.pct < change.high_pct < -1.7


def test_with_a_steady_baseline_it_is_students_interval():
    value = np.array([45.0, 47, 44, 48])
    expected = stats.ttest_rel(value, [50.0] * 4).confidence_interval()
    change = paired_change([50.0] * 4, value)
    assert (change.low_pct, change.high_pct) == pytest.approx((2 * expected.low, 2 * expected.high))


def test_one_seed_gives_a_change_and_no_interval():
    change = paired_change([100.0], [90.0])
    assert change.pct == pytest.approx(-10)
    assert np.isnan([change.low_pct, change.high_pct]).all()


def test_a_seed_without_the_figure_in_one_arm_counts_in_neither():
    assert paired_change([100, 500, 102], [90, np.nan, 91]) == pytest.approx(
        paired_change([100, 102], [90, 91])
    )


def test_an_interval_never_says_that_more_than_all_stops_are_avoided():
    change = paired_change([1.0, 1.0], [0.0, 0.2])
    assert (change.low_pct, change.pct) == pytest.approx((-100, -90)) and change.high_pct > 0
    assert paired_change([1.0, 1.0], [-0.1, 0.2]).low_pct < -100  # such as electricity, net of recovery


def test_zero_and_negative_baselines():
    assert paired_change([0, 0], [0, 0]).percents == (0, 0, 0)
    assert np.isnan(paired_change([0, 0], [1, 2]).percents).all()
    assert paired_change([-10, -10], [-12, -12]).pct == pytest.approx(-20)  # more energy recovered
