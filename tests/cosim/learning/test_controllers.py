"""The forecast against SUMO's own controllers. `pytest -s` shows the measured figures."""

import numpy as np
import pytest
from crossroads import CYCLE_S, PROGRAMS, crossroads, nema, staged

from cosim.bridge.clock import Clock
from cosim.bridge.launch import launching
from cosim.bridge.lights import LightReader
from cosim.learning.holdout import pooled, score
from cosim.scenario.reader import read_scenario
from cosim.simulation.training_run import run_training
from planners.signals.event_log import are_green
from planners.signals.forecast import Forecaster
from planners.signals.history import History
from planners.signals.model import SignalModel


def watch(config, model):
    """For each step: time, program, whether all was known, the windows, and which links were green."""
    scenario, forecaster, rows = read_scenario(config), Forecaster(model), []
    with launching(scenario, 1) as launch, launch.session() as session:
        clock = Clock(session.api, scenario, False)
        reader = LightReader(session, clock.step_s)
        while clock.step():
            lights = reader.read(clock.time_s)
            forecast = forecaster.update(lights)
            windows = forecast.opens_at_s.copy(), forecast.closes_at_s.copy()
            rows.append(
                (clock.time_s, lights.programs[0], forecast.known.all(), *windows, are_green(lights.colour))
            )
    return [np.array(column) for column in zip(*rows, strict=True)]


def chance_of_green(time_s, opens_s, closes_s, ahead):
    """For the step that starts so many steps later, as is seen one step after that."""
    then_s = time_s[ahead:-1, None, None, None] + 1e-6
    return ((opens_s[: -ahead - 1] <= then_s) & (then_s < closes_s[: -ahead - 1])).any(axis=3).mean(axis=2)


@pytest.mark.parametrize("step_s", [1.0, 0.5, 0.2])
def test_a_static_program_is_forecast_to_the_step_though_its_phases_end_between_steps(tmp_path, step_s):
    config = crossroads(tmp_path, PROGRAMS["static"], end_s=400, step_s=step_s, demand=0.1)
    time_s, _, known, opens_s, closes_s, green = watch(config, SignalModel())
    assert known.all()
    for ahead in (0, 7, round(110 / step_s)):
        assert np.array_equal(chance_of_green(time_s, opens_s, closes_s, ahead), green[ahead + 1 :])


@pytest.mark.parametrize("kind", ["actuated", "delay-based", "nema-free", "nema-coordinated"])
def test_an_adaptive_controller_is_forecast_with_honest_intervals_on_another_seed(tmp_path, kind):
    scenario = read_scenario(crossroads(tmp_path, PROGRAMS[kind]))
    (learned,), (tried,) = run_training(scenario).signals, run_training(scenario, seed=1).signals
    total = pooled(score(learned, tried, adapt=True))
    print(f"\n{kind}: error {total.error_s:.1f} s, naive {total.naive_error_s:.1f} s, {total.coverage:.0%}")
    # A free NEMA controller skips the phases that nobody calls. There the forecast only equals its rival.
    assert total.error_s < (1.05 if kind == "nema-free" else 0.95) * total.naive_error_s
    assert (
        0.72 < total.coverage < 0.95
    )  # lengths at the minimum lie on the interval's edge, and count as inside
    period_s = History(learned.links, learned, adapt=False).period_s
    assert period_s == CYCLE_S if kind == "nema-coordinated" else np.isnan(period_s)


def test_the_forecast_chance_of_green_is_how_often_it_comes_true(tmp_path):
    config = crossroads(tmp_path, PROGRAMS["actuated"], end_s=2400, step_s=0.5)
    time_s, _, _, opens_s, closes_s, green = watch(config, run_training(read_scenario(config)))
    for ahead in (10, 40):
        chance, came = chance_of_green(time_s, opens_s, closes_s, ahead), green[ahead + 1 :]
        for low, high in ((0, 0), (0.01, 0.33), (0.34, 0.66), (0.67, 0.99), (1, 1)):
            said = (low <= chance) & (chance <= high)
            assert came[said].mean() == pytest.approx(chance[said].mean(), abs=0.03 if low == high else 0.1)


def test_a_coordinated_model_serves_the_same_controller_at_another_offset(tmp_path):
    learned, tried = (
        run_training(
            read_scenario(crossroads(tmp_path / str(seed), nema(True, offset_s), end_s=2700)), seed=seed
        )
        for seed, offset_s in ((2, 0), (1, 37))
    )
    scores = score(learned.signals[0], tried.signals[0])
    (main,) = (found for found in scores if (found.link, found.switch) == ("link 0", "closes"))
    assert main.error_s < 0.6 * main.naive_error_s


def test_it_survives_programs_that_switch_by_time_of_day(tmp_path):
    dark = (
        '<tlLogic id="A0" type="static" programID="dark"><phase duration="9" state="oooOOOoooOOO"/></tlLogic>'
    )
    order = [(217, "actuated"), (900, "dark"), (950, "static"), (1234, "actuated")]
    switches = "".join(f'<wautSwitch time="{time_s}" to="{program}"/>' for time_s, program in order)
    waut = f'<WAUT id="w" refTime="0" startProg="static">{switches}</WAUT>'
    waut += '<wautJunction wautID="w" junctionID="A0"/>'
    whole_seconds = staged("static").replace("18.3", "18")
    config = crossroads(tmp_path, whole_seconds + staged("actuated") + dark + waut, end_s=1900)
    model = run_training(read_scenario(config))
    assert {signal.program: len(signal.stretches) for signal in model.signals if signal.adaptive} == {
        "actuated": 2
    }

    time_s, program, known, opens_s, closes_s, green = watch(config, model)
    assert np.array_equal(known, program != "dark")
    miss = abs(chance_of_green(time_s, opens_s, closes_s, 5) - green[6:]).mean(axis=1)
    staying = program[:-6] == program[6:]
    assert miss[staying & (program[6:] == "static")].max() == 0
    assert miss[staying & (program[6:] == "actuated")].mean() < 0.1
