"""The dynamometer model in a run, and the engineer's count of stops."""

import numpy as np
import probes
import pytest
import scenes

from planners import Commands
from planners.fuel import DYNO_CAR, dyno_mlps, dyno_rates_mlps


def by_the_manual(v, a, grade):
    work = v * (a + 9.81 * grade + 0.08 + 0.0002887 * v**2)
    pulling = 0.209 + 0.06618 * (1 - np.exp(-v / 2)) + 0.1109 * work
    pulling += 0.1109 * 0.3787 * np.maximum(a, 0) * np.maximum(work, 0)
    return np.maximum(pulling, 0.209 * np.exp(-((v / 5.908) ** 2)))


def test_a_trip_burns_what_the_manuals_formula_gives_for_its_trace(tmp_path):
    cars = (
        scenes.flow("f", 600, end_s=30) + '<vType id="bus" vClass="bus"/>' + scenes.car("b", 40, type="bus")
    )
    run = probes.run(scenes.road(tmp_path / "s", cars, phases=[("r", 50), ("G", 60)]), trajectories=True)
    trips, step_s = run.trips.set_index("id"), run.summary["time"]["step_s"]
    assert np.isnan(trips.loc["b", "dyno_fuel_ml"])
    for name, steps in run.trajectories.query("id != 'b'").groupby("id"):
        v = steps["speed_mps"].to_numpy()
        expected_ml = by_the_manual((v[1:] + v[:-1]) / 2, np.diff(v) / step_s, 0).sum() * step_s
        assert trips.loc[name, "dyno_fuel_ml"] == pytest.approx(expected_ml, rel=2e-3)
    assert 0 < run.junctions["dyno_fuel_ml"].sum() < trips["dyno_fuel_ml"].sum()


def test_the_rate_has_no_jump_and_never_falls_with_acceleration():
    v, a = np.meshgrid(np.linspace(0, 35, 71), np.linspace(-5, 3, 1601))
    for grade in (-0.08, 0, 0.08):
        rates = dyno_rates_mlps(v, a, grade)
        assert rates == pytest.approx(by_the_manual(v, a, grade))
        assert 0 <= np.diff(rates, axis=0).min() <= np.diff(rates, axis=0).max() < 0.1
    assert dyno_mlps(0.0, 0.0) == DYNO_CAR.idle_mlps


@pytest.mark.parametrize(("between_mps", "distinct"), [(2.0, 1), (8.0, 3)])
def test_creeping_up_is_no_new_stop(tmp_path, between_mps, distinct):
    def stop_and_go(traffic):
        halts = traffic.time_s < 60 and traffic.time_s % 20 < 10
        return Commands(speed_cap_mps=0.0 if halts else between_mps if traffic.time_s < 60 else np.inf)

    trip = probes.run(scenes.road(tmp_path / "s", scenes.car("a")), stop_and_go).trips.iloc[0]
    assert (trip["stops"], trip["distinct_stops"]) == (3, distinct)


def test_a_stop_at_the_next_signal_counts_however_slowly_the_car_came(tmp_path):
    def halts_beyond_the_line(traffic):
        halts = traffic.odometer_m[0] > 110 and traffic.time_s < 90
        return Commands(speed_cap_mps=0.0 if halts else 4.0)

    config = scenes.road(tmp_path / "s", scenes.car("a"), before_m=100, phases=[("r", 40), ("G", 90)])
    trip = probes.run(config, halts_beyond_the_line).trips.iloc[0]
    assert trip["distinct_stops"] == trip["stops"] == 2
