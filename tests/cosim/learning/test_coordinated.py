"""The forecast from a coordinated plan, against SUMO's own dual-ring controller and the learned forecast."""

import numpy as np
import pytest
from crossroads import CYCLE_S, crossroads, nema
from probes import run

from cosim.scenario.reader import read_scenario
from cosim.scenario.signal_programs import coordinated_rings
from cosim.simulation.training_run import run_training
from planners.signals.event_log import are_green
from planners.signals.forecast import Forecaster

MAIN = (0, 6)


def with_parameter(program, key, value):
    return program.replace("<phase", f'<param key="{key}" value="{value}"/><phase', 1)


PLANS = {
    "floating": nema(True, 37),
    "fixed force-offs": with_parameter(nema(True, 11), "fixForceOff", "true"),
    "type 170": with_parameter(nema(True, 58), "controllerType", "Type170"),
    "lagging left": nema(True, 20).replace("1,2,3,4", "2,1,3,4"),
}


def scores(lights, forecasts):
    """The mean errors of the median wait for a switch, each at most 20 s, and which certain greens came."""
    time_s, green = (
        np.array([one.time_s for one in lights]),
        np.array([are_green(one.colour) for one in lights]),
    )
    errors_s, came = {True: [], False: []}, []
    for n in range(3 * CYCLE_S, len(lights) - 3 * CYCLE_S, 3):
        for link in MAIN:
            opens_s, closes_s = (times_s[link] for times_s in forecasts[n])
            if (switches := np.flatnonzero(green[n:, link] != green[n, link])).size:
                said_s = np.median((closes_s if green[n, link] else opens_s)[:, 0])
                errors_s[green[n, link]].append(min(abs(said_s - time_s[n + switches[0] - 1]), 20.0))
            if ((opens_s <= time_s[n + 60] - 1) & (time_s[n + 60] + 1 < closes_s)).any(axis=1).all():
                came.append(green[n + 61, link])
    return np.mean(errors_s[False]), np.mean(errors_s[True]), came


@pytest.mark.parametrize("kind", PLANS)
def test_what_the_plan_calls_certain_comes_true_and_the_rest_is_no_worse_than_learned(tmp_path, kind):
    config, lights, planned = crossroads(tmp_path / "s", PLANS[kind], end_s=1800, demand=1.3), [], []

    def note(traffic):
        lights.append(traffic.lights)
        planned.append((traffic.forecast.opens_at_s.copy(), traffic.forecast.closes_at_s.copy()))

    model = run_training(read_scenario(config))
    model.save(tmp_path / "model.json")
    run(config, note, senses={"signals", "forecast"}, seed=1, signals=tmp_path / "model.json")
    forecaster = Forecaster(model)
    learned = [(f.opens_at_s.copy(), f.closes_at_s.copy()) for f in map(forecaster.update, lights)]
    (opening_s, closing_s, came), rival = scores(lights, planned), scores(lights, learned)
    assert len(came) > 100
    assert np.mean(came) > 0.99
    assert opening_s + closing_s < sum(rival[:2]) + 1.0


def test_a_controller_that_runs_free_is_left_to_the_learned_forecast(tmp_path):
    assert not coordinated_rings(read_scenario(crossroads(tmp_path, nema(False))))
