"""A loop of the user's own is the loop of `cosim.run`."""

import numpy as np
import pandas as pd
import probes
import pytest
import scenes
import zoo

import cosim
from cosim.simulation.plugins import SIGNALS, load_planner
from planners import Commands, Switches
from planners.catalog import BUILT_IN

SHORT = {"seed": 3, "share": 0.5, "sumo_options": ["--end", "150"]}
WITHOUT_DEVICES = [name for name in BUILT_IN if name != "sumo-glosa"]


@pytest.mark.parametrize("name", WITHOUT_DEVICES)
def test_a_planner_drives_the_same_trips_in_a_hand_written_loop(tmp_path, name):
    """Steps without an equipped car come first and between, and `cosim.run` asks no planner in those."""
    cars = scenes.flow("early", 900, 5, 15, type="car") + scenes.flow("late", 900, 75, 85, type="car")
    config, loaded = zoo.street(tmp_path / "s", cars), load_planner(name, {})
    given = {"senses": loaded.senses, "driving_model": loaded.driving_model, "out": tmp_path / "own"}
    with cosim.Simulation(config, **given) as simulation:
        empty_steps = 0
        for traffic in simulation:
            empty_steps += not traffic.ids
            simulation.apply(loaded.planner.plan(traffic))
    assert empty_steps > 5
    pd.testing.assert_frame_equal(simulation.result.trips, probes.run(config, name).trips)


def test_cars_and_signals_are_driven_together_as_in_a_run(tmp_path):
    cars, signals = load_planner("glosa", {}), load_planner("cooperative", {}, SIGNALS)
    given = {"senses": cars.senses, "signal_senses": signals.senses, "out": tmp_path / "own"}
    with cosim.Simulation("junction", **SHORT, **given) as simulation:
        while simulation.step():
            simulation.apply(signals.planner.switch(simulation.junctions))
            simulation.apply(cars.planner.plan(simulation.traffic))
    run = cosim.run("junction", signal_planner="cooperative", out=tmp_path / "run", **SHORT)
    pd.testing.assert_frame_equal(simulation.result.trips, run.trips)
    assert simulation.result.summary["commands"] == run.summary["commands"]
    assert not run.trips.equals(cosim.run("junction", out=tmp_path / "own-signals", **SHORT).trips)


def test_the_energy_of_the_steps_adds_up_to_that_of_the_trips(tmp_path):
    types = '<vType id="bus" vClass="bus"/><vType id="ev" emissionClass="Energy/unknown"/>'
    vehicles = "".join(scenes.car(kind, 70 * n, type=kind) for n, kind in enumerate(["car", "bus", "ev"]))
    config = scenes.road(
        tmp_path / "s", zoo.CAR + types + vehicles, phases=zoo.LIGHT, after_m=600, options={"end": None}
    )
    steps = []
    with cosim.Simulation(config, out=tmp_path / "o") as simulation:
        for _ in simulation:
            steps.append(pd.DataFrame(simulation.energy._asdict()))
    sums = pd.concat(step for step in steps if len(step)).groupby("ids").sum(min_count=1)
    trips = simulation.result.trips.set_index("id")
    figures = {"car": "arrb_fuel_ml", "bus": "sumo_fuel_ml", "ev": "electricity_wh"}
    for name, figure in figures.items():
        assert sums.loc[name, list(figures.values())].dropna().index.tolist() == [figure]
        assert sums.loc[name, figure] == pytest.approx(trips.loc[name, figure], abs=0.01)
        before, last = pd.concat(steps).query("ids == @name")[figure].tolist()[-2:]
        assert name == "car" or last == pytest.approx(before, rel=0.1)  # it cruises, so no rest hides there
    assert sums.loc["car", "dyno_fuel_ml"] == pytest.approx(trips.loc["car", "dyno_fuel_ml"], abs=0.01)
    assert sums["arrived"].tolist() == [1, 1, 1]


def test_a_car_accelerates_and_brakes_at_the_rate_asked(tmp_path):
    config, rates = scenes.road(tmp_path / "s", scenes.car("a", departSpeed=0)), []
    with cosim.Simulation(config, out=tmp_path / "o") as simulation:
        for step, traffic in zip(range(12), simulation, strict=False):
            rates.append(traffic.accel_mps2[0])
            simulation.apply(Commands(accel_mps2=0.7 if step < 8 else -0.3))
    assert rates[1:] == pytest.approx([0.7] * 8 + [-0.3] * 3)
    assert any("loop was left" in warning for warning in simulation.result.summary["warnings"])


def test_an_error_in_the_loop_leaves_no_result_and_frees_sumo(tmp_path):
    simulation = cosim.Simulation("junction", out=tmp_path / "o", **SHORT)
    with pytest.raises(ZeroDivisionError), simulation:
        for _ in simulation:
            _ = 1 / 0
    with pytest.raises(cosim.RunError, match="no result yet"):
        _ = simulation.result
    assert not list(tmp_path.rglob("*.*"))
    assert len(cosim.run("junction", "none", out=tmp_path / "o", **SHORT).trips)


@pytest.mark.parametrize(
    ("answers", "message"),
    [
        ([Commands(), Commands()], "Put all into one Commands"),
        ([Switches()], "signal_senses"),
        ([8.0], "Return planners.Commands"),
        ([Commands(speed_cap_mps=np.zeros(99))], "one per car"),
        ([Commands(speed_mps=1.0, accel_mps2=1.0)], "both speed_mps and accel_mps2"),
    ],
)
def test_a_wrong_answer_is_explained(tmp_path, answers, message):
    config = scenes.road(tmp_path / "s", scenes.car("a"))
    with pytest.raises(cosim.CosimError, match=message), cosim.Simulation(config, out=tmp_path / "o") as run:
        for _ in run:
            run.apply(*answers)


def test_stepping_outside_the_block_is_explained():
    with pytest.raises(cosim.RunError, match=r"inside: with cosim\.Simulation"):
        list(cosim.Simulation("junction"))
