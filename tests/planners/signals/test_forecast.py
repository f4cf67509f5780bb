"""The forecaster against made-up controllers, whose true chances are known."""

import gc
import sys
import tracemalloc
from collections import deque

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from switchings import coordinated, free, lights, model, steps, switching

from planners.signals.forecast import Forecaster
from planners.signals.history import LIVE_EVENTS, History
from planners.signals.lights import FixedPlan
from planners.signals.model import SignalModel


def after(forecaster, spells):
    """The time and the forecast once these states have been seen."""
    return deque(((seen.time_s, forecaster.update(seen)) for seen in steps(spells)), maxlen=1)[0]


def left_of_green_s(forecaster, spells):
    time_s, forecast = after(forecaster, spells)
    return np.sort(forecast.closes_at_s[0, :, 0]) - time_s


def test_a_fixed_plan_needs_no_model():
    plan = FixedPlan(
        started_at_s=100, states=("GrGr", "yrGr", "rgGr", "rGGr", "GyGr"), durations_s=(20, 3, 10, 5, 2)
    )
    forecast = Forecaster(SignalModel()).update(lights(105.0, "GrGr", plan=plan))
    assert (forecast.opens_at_s[0] == [98, 138, 178]).all()
    assert (forecast.closes_at_s[0] == [120, 160, 200]).all()
    assert (forecast.opens_at_s[1] == [123, 163, 203]).all()
    assert forecast.yields[:, 0, 0].tolist() == [False, True, False, False]
    assert (forecast.opens_at_s[2, :, 0] <= 105).all()
    assert np.isinf(forecast.closes_at_s[2:]).all()
    assert np.isinf(forecast.opens_at_s[3]).all()
    assert forecast.yellow_s[:2].tolist() == [3, 2]
    assert forecast.known.all()
    assert not forecast.adaptive.any()


@pytest.mark.parametrize("age_s", [1, 20, 30, 40])
def test_the_samples_are_the_quantiles_of_what_is_still_possible(age_s):
    left_s = left_of_green_s(Forecaster(model(free(1, 100))), [("ry", 4), ("Gr", age_s)])
    shortest_s = max(15, age_s)
    true_s = shortest_s - 0.5 + (46 - shortest_s) * (np.arange(16) + 0.5) / 16 - age_s
    assert abs(left_s - true_s).mean() < 2


def test_each_future_is_one_course_of_events_for_all_links():
    forecaster = Forecaster(model(free(1, 30)))
    for seen in steps(free(2, 5)):
        forecast = forecaster.update(seen)
        first = 0 if seen.states[0] in ("Gr", "ry") else 1
        opens, closes = forecast.opens_at_s[[first, 1 - first]], forecast.closes_at_s[[first, 1 - first]]
        assert (opens[1] - closes[0] == 3 + first).all()
        assert (opens[0, :, 1:] - closes[1, :, :-1] == 4 - first).all()
    assert forecast.yellow_s.tolist() == [3, 4]


def test_the_forecast_moves_little_from_step_to_step_and_not_at_all_without_news():
    forecaster, seen_before, moves_s = Forecaster(model(free(1, 60))), [], []
    spells = [("ry", 4), ("Gr", 40), ("yr", 3), ("rG", 10)]
    for seen in steps(spells):
        seen_before.append(np.sort(forecaster.update(seen).opens_at_s[1, :, 0]))
    moves_s = abs(np.diff(seen_before, axis=0)).mean(axis=1)
    assert moves_s[:18].max() < 0.6  # through the yellow, and within the shortest green
    assert moves_s[18:43].max() < 2  # the truth moves by half a second a step


def test_a_coordination_clock_is_found_and_anchored_on_the_run_itself():
    learned = model(coordinated(1, 40))
    assert History(2, learned.signals[0], adapt=False).period_s == 100
    for side_s in (5, 25, 60):  # two of these are outside all that was learned
        spells = [("Gr", 37), ("yr", 3), *coordinated(2, 2), ("rG", side_s), ("ry", 4), ("Gr", 1)]
        left_s = left_of_green_s(Forecaster(learned), spells)
        assert np.median(left_s) == max(92 - side_s, learned.durations()[0].green_s.min() - 1)


def test_the_clock_follows_a_change_of_offset():
    spells = [*coordinated(2, 8), ("rG", 20), ("ry", 4), ("Gr", 110), ("yr", 3), *coordinated(3, 4)]
    left_s = left_of_green_s(
        Forecaster(model(coordinated(1, 40))), [*spells, ("rG", 20), ("ry", 4), ("Gr", 1)]
    )
    assert np.median(left_s) == 72


def test_a_free_signal_that_often_repeats_its_shortest_cycle_has_no_clock():
    spells = [
        (state, max(length_s, 15) if "G" in state else length_s) for state, length_s in free(1, 150, -60)
    ]
    short = [(state, 15 if "G" in state and length_s < 30 else length_s) for state, length_s in spells]
    assert np.isnan(History(2, switching(short), adapt=False).period_s)


def test_the_last_green_sharpens_the_next_where_it_tells_something():
    busy = np.repeat(np.random.default_rng(1).integers(0, 2, 20), 8).tolist()
    spells = [spell for i, b in enumerate(busy) for spell in free(i, 1, 10 + 30 * b, 14 + 30 * b)]
    for low_s in (10, 40):
        run = [*free(2, 3, low_s, low_s + 4), ("Gr", 1)]
        left_s = left_of_green_s(Forecaster(model(spells), adapt=False), run)
        assert (abs(left_s - (low_s + 1)) <= 3).mean() >= 0.75


def test_a_skipped_phase_gives_two_peaks_and_one_never_served_gives_none():
    turn = [("rGr", 8), ("ryr", 2)]
    served = np.random.default_rng(1).random(100) < 0.5
    spells = [spell for s in served for spell in [("Grr", 47), ("yrr", 3), *(turn if s else [("rrr", 10)])]]
    time_s, forecast = after(Forecaster(model(spells)), [("rrr", 10), ("Grr", 1)])
    waits_s = forecast.opens_at_s[1, :, 0] - time_s
    assert 0.3 <= (waits_s == 49).mean() <= 0.7
    assert (waits_s[np.isfinite(waits_s)] % 60 == 49).all()
    assert np.isinf(forecast.opens_at_s[2]).all()


def test_the_longer_a_state_outlasts_all_others_the_longer_it_is_expected_to_go_on():
    lefts_s = [
        left_of_green_s(Forecaster(model(free(1, 40))), [("ry", 4), ("Gr", age)]) for age in (60, 300, 3000)
    ]
    medians_s = np.median(lefts_s, axis=1)
    assert 2 < medians_s[0] < medians_s[1] / 3 < medians_s[2] / 9
    assert all(0 <= left_s[0] < left_s[-1] / 10 for left_s in lefts_s)


def test_a_few_samples_are_smoothed():
    spells = [
        spell for s in (20, 20, 26, 33, 40, 20) for spell in (("Gr", s), ("yr", 3), ("rG", 9), ("ry", 4))
    ]
    assert len(set(left_of_green_s(Forecaster(model(spells)), [("ry", 4), ("Gr", 1)]))) >= 10


def test_it_adapts_when_the_signal_behaves_otherwise_than_in_the_training_run():
    run = [*free(2, 30, 10, 14), ("Gr", 1)]
    assert np.median(left_of_green_s(Forecaster(model(free(1, 60, 30))), run)) < 14
    assert np.median(left_of_green_s(Forecaster(model(free(1, 60, 30)), adapt=False), run)) > 28


def test_without_a_model_it_is_silent_for_some_cycles_and_then_learns():
    assert not after(Forecaster(SignalModel()), free(1, 2))[1].known.any()
    assert after(Forecaster(SignalModel()), free(1, 4))[1].known.all()


def test_dark_blinking_and_stop_sign_links_are_not_known():
    _, forecast = after(Forecaster(model([(s + "rrr", t) for s, t in free(1, 9)])), [("GrOos", 5)])
    assert forecast.known.tolist() == [True, True, False, False, False]


def test_each_program_has_its_own_past():
    day, night = switching(free(1, 20, 40, 45), program="day"), switching(free(1, 20, 8, 10), program="night")
    forecaster, begin_s = Forecaster(SignalModel(signals=(day, night))), 0
    for program, expected_s in (("day", 42.5), ("night", 9), ("day", 42.5)):
        for seen in steps([("ry", 4), ("Gr", 1)], begin_s, program):
            forecast = forecaster.update(seen)
        begin_s = seen.time_s
        assert np.median(forecast.closes_at_s[0, :, 0]) - begin_s + 1 == pytest.approx(expected_s, abs=2)
    assert not forecaster.update(lights(begin_s + 1, "Gr", "new")).known.any()


def test_a_model_of_other_signals_is_noticed():
    forecaster = Forecaster(SignalModel(signals=(switching(free(1, 9), program="0"),)))
    assert forecaster.mismatches(lights(1, "Gr")) == []
    for seen, cause, fits_nothing in (
        (lights(1, "Gr", controller="B"), "does not know the adaptive signal 'B'", True),
        (lights(1, "Grr"), "3 links, but 2", True),
        (lights(1, "Gr", "night"), "program 'night'", False),
    ):
        assert cause in forecaster.mismatches(seen)[0]
        assert forecaster.fits_nothing(seen) == fits_nothing
    assert not forecaster.update(lights(1, "Grr")).known.any()


@pytest.mark.parametrize("adapt", [True, False])
def test_memory_stops_growing_and_the_forecast_stays_right(adapt):
    forecaster, used = Forecaster(model(free(1, 20, 1, 2)), adapt=adapt), []
    after(Forecaster(model(free(1, 20, 1, 2))), free(1, 3))  # loads the kernels
    tracemalloc.start()
    for part in range(2):
        spells = [(state, 1) for state, length_s in free(part, LIVE_EVENTS // 3, 1, 2)]
        forecaster.restart()
        time_s, forecast = after(forecaster, [*spells, ("Gr", 1)])
        gc.collect()
        sys._clear_type_cache()  # it keeps up to 4096 of the names that numba looks up
        used.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert used[1] < used[0] + 50_000
    assert np.median(forecast.closes_at_s[0, :, 0]) - time_s <= 1


SPELLS = st.lists(
    st.tuples(st.sampled_from(["Gr", "gG", "yG", "rr", "rG", "Oo"]), st.integers(1, 9)), max_size=40
)


@settings(derandomize=True, database=None, deadline=None, max_examples=60)
@given(learned=SPELLS, run=SPELLS, adapt=st.booleans())
def test_whatever_a_signal_does_the_windows_are_in_order_and_repeatable(learned, run, adapt):
    one, other = (Forecaster(model(learned) if learned else SignalModel(), adapt=adapt) for _ in range(2))
    for seen in steps(run):
        forecast = one.update(seen)
        opens, closes = forecast.opens_at_s, forecast.closes_at_s
        assert np.array_equal(opens, other.update(seen).opens_at_s)
        assert (closes >= seen.time_s).all()
        assert ((opens < closes) | np.isinf(opens)).all()
        assert ((closes[..., :-1] < opens[..., 1:]) | np.isinf(opens[..., 1:])).all()
        for link, letter in enumerate(seen.states[0]):
            assert ((opens[link, :, 0] < seen.time_s) == (letter in "Gg")).all()
