"""Lost and late signal messages, and faulty sensors, against the same run with perfect information."""

from copy import deepcopy

import numpy as np
import probes
import pytest
import scenes

import cosim
from planners import Commands, Switches
from planners.signals.lights import Colour

HEARS = ("signals", "forecast")


@pytest.fixture(scope="module")
def fixed(tmp_path_factory):
    phases = [("r", 17), ("G", 11), ("y", 3), ("r", 4), ("g", 6), ("y", 3)]
    cars = scenes.flow("f", 700, end_s=300, type="DEFAULT_VEHTYPE")
    return scenes.road(tmp_path_factory.mktemp("fixed"), cars, phases=phases)


@pytest.fixture(scope="module")
def actuated(tmp_path_factory):
    """With the options of its runs."""
    folder = tmp_path_factory.mktemp("actuated")
    cosim.learn("junction", out=folder / "signals.json", sumo_options=["--end", "900"])
    return {"signals": folder / "signals.json", "sumo_options": ["--end", "300"], "out": folder / "run"}


def shown(config, senses, settings=None, seed=1, **options):
    """By time, what a planner is given; and the run."""
    steps = {}

    def look(traffic):
        steps[traffic.time_s] = deepcopy(traffic)

    planner = probes.Probe(look, senses)
    start = cosim.run if "out" in options else probes.run
    return steps, start(config, planner, settings=settings, seed=seed, **options)


def same_windows(one, other):
    return all(np.array_equal(values, vars(other)[name]) for name, values in vars(one).items())


def test_a_fixed_plan_outlasts_any_loss_and_delay(fixed):
    truth, _ = shown(fixed, HEARS)
    heard, run = shown(fixed, HEARS, {"spat_loss": 0.9, "spat_burst_s": 20, "spat_delay_s": 7})
    assert run.summary["signal_messages"]["lost"] > 0.6 * run.summary["signal_messages"]["sent"]
    for time_s, traffic in truth.items():
        assert heard[time_s].lights.states == traffic.lights.states
        assert heard[time_s].lights.plans == traffic.lights.plans
        assert np.array_equal(heard[time_s].signals.colour, traffic.signals.colour)
        assert same_windows(heard[time_s].forecast, traffic.forecast)


def test_with_every_message_lost_nothing_is_known(fixed):
    heard, _ = shown(fixed, HEARS, {"spat_loss": 1})
    for traffic in heard.values():
        assert not traffic.forecast.known.any()
        assert np.isinf(traffic.forecast.opens_at_s).all()
        assert (traffic.signals.colour == Colour.NONE).all()
        assert (traffic.lights.plans, traffic.lights.states) == ((None,), ("O",))


def test_a_late_message_is_the_earlier_one_less_what_is_over(actuated):
    truth, _ = shown("junction", HEARS, **actuated)
    heard, _ = shown("junction", HEARS, {"spat_delay_s": 4}, **actuated)
    differed = 0
    for time_s, traffic in heard.items():
        if sent := truth.get(time_s - 4):
            now, then = traffic.forecast, sent.forecast
            to_come = then.closes_at_s > time_s - traffic.step_s + 1e-6
            kept = (to_come & np.isfinite(then.opens_at_s), np.isfinite(now.opens_at_s))
            assert np.array_equal(then.opens_at_s[kept[0]], now.opens_at_s[kept[1]])
            assert np.array_equal(then.closes_at_s[kept[0]], now.closes_at_s[kept[1]])
            differed += not same_windows(now, truth[time_s].forecast)
    assert differed > len(heard) / 4


def test_a_kept_forecast_is_used_until_its_greens_run_out(actuated):
    heard, _ = shown("junction", HEARS, {"spat_loss": 0.999, "spat_burst_s": 3600}, **actuated)
    known = np.array([traffic.forecast.known.all() for traffic in heard.values()])
    assert known[: len(known) // 6].all()
    assert not known[-1]
    assert (np.diff(known.astype(int)) <= 0).all()
    changes = len({traffic.lights.states for traffic in heard.values()})
    assert changes > 3
    for time_s, traffic in heard.items():
        forecast, colour = traffic.forecast, traffic.lights.colour
        is_open = forecast.opens_at_s[:, :, 0] <= time_s - traffic.step_s + 1e-6
        is_green = np.isin(colour, (Colour.GREEN, Colour.GREEN_YIELD))
        assert (is_open == is_green[:, None]).any(axis=1)[forecast.known].all()
        assert (colour[~forecast.known] == Colour.NONE).all()


def test_colours_alone_come_late_and_expire(actuated):
    truth, _ = shown("junction", ["signals"], **actuated)
    late, _ = shown("junction", ["signals"], {"spat_delay_s": 8}, **actuated)
    pairs = [(late[t].lights.states, truth[t - 8].lights.states) for t in late if t - 8 in truth]
    assert len(set(pairs)) > 2
    assert all(heard == sent for heard, sent in pairs)
    patchy, _ = shown("junction", ["signals"], {"spat_loss": 0.5, "spat_burst_s": 20}, **actuated)
    assert {bool(traffic.lights.colour.any()) for traffic in patchy.values()} == {True, False}


def test_losses_are_seeded_and_leave_the_traffic_alone(fixed):
    faults = {"spat_loss": 0.3, "sensor_miss": 0.3, "sensor_noise_m": 2}
    senses = (*HEARS, "roadside")
    _, plain = shown(fixed, senses, share=0.5)
    first, again, other = (shown(fixed, senses, faults, seed, share=0.5)[1] for seed in (1, 1, 2))
    assert first.trips.equals(plain.trips)
    counts = first.summary["signal_messages"]
    assert counts == again.summary["signal_messages"] != other.summary["signal_messages"]
    assert counts["lost"] / counts["sent"] == pytest.approx(0.3, abs=0.08)


def sightings(config, **settings):
    """The distances that a signal planner is given, by time and vehicle."""
    seen = {}

    class Watcher:
        senses = ("roadside",)

        def switch(self, junctions):
            rows = junctions.roadside
            assert (np.diff(rows.distance_m) >= 0).all()
            assert (rows.gap_m >= 0).all()
            assert (rows.distance_m >= 0).all()
            seen.update({(junctions.time_s, n): m for n, m in zip(rows.serial, rows.distance_m, strict=True)})
            return Switches()

    probes.run(config, signal_planner=Watcher, share=0, seed=1, settings=settings)
    return seen


def test_a_signal_planners_sensors_miss_misplace_and_see_less_far(fixed):
    truth = sightings(fixed)
    assert sightings(fixed, sensor_range_m=40) == {key: m for key, m in truth.items() if m <= 40}
    far = sightings(fixed, sensor_range_m=400)
    assert 390 < max(far.values()) <= 400

    everyone = {serial for _, serial in truth}
    some, fewer = (sightings(fixed, sensor_miss=miss) for miss in (0.3, 0.6))
    noticed = {serial for _, serial in some}
    assert some == {key: m for key, m in truth.items() if key[1] in noticed}
    assert len(noticed) / len(everyone) == pytest.approx(0.7, abs=0.15)
    assert fewer.keys() < some.keys()
    assert not sightings(fixed, sensor_miss=1)

    noisy = sightings(fixed, sensor_noise_m=3, sensor_range_m=400)
    errors_m = [noisy[key] - m for key, m in far.items() if m > 15]
    assert (np.mean(errors_m), np.std(errors_m)) == pytest.approx((0, 3), abs=0.3)


def test_equipped_cars_still_tell_of_themselves(fixed):
    steps, _ = shown(fixed, ["roadside", "signals"], {"sensor_miss": 1, "sensor_noise_m": 5}, share=0.5)
    for traffic in steps.values():
        rows = traffic.roadside
        assert sorted(rows.car) == list(range(len(traffic.ids)))
        assert np.array_equal(rows.distance_m, traffic.signals.distance_m[rows.car, 0])


@pytest.mark.parametrize(
    ("senses", "setting", "cause"),
    [
        (["roadside"], "sensor_miss", "every vehicle was equipped"),
        (["roadside"], "spat_loss", "no planner of cars hears"),
        (["signals"], "sensor_noise_m", "no planner uses roadside"),
    ],
)
def test_a_fault_that_cannot_happen_is_warned_of(fixed, senses, setting, cause):
    _, run = shown(fixed, senses, {setting: 0.5}, sumo_options=["--end", "20"])
    assert any(f"{setting} changed nothing: {cause}" in text for text in run.summary["warnings"])


def test_a_planners_own_setting_of_the_same_name_stays_its_own(fixed):
    class Mine:
        senses = ("roadside",)

        def __init__(self, sensor_range_m=10.0):
            self.range_m = sensor_range_m

        def plan(self, traffic):
            return Commands()

    run = probes.run(fixed, Mine, settings={"sensor_range_m": 5000}, sumo_options=["--end", "5"])
    assert run.summary["settings"]["planner_settings"]["sensor_range_m"] == 5000


@pytest.mark.parametrize("setting", [{"spat_loss": 20}, {"spat_delay_s": -1}, {"sensor_noise_m": "nan"}])
def test_a_wrong_value_is_refused(fixed, setting):
    with pytest.raises(cosim.InputError, match=f"{next(iter(setting))} is .* Give a number from 0"):
        shown(fixed, HEARS, setting)
