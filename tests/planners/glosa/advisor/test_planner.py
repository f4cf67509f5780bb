"""Stories of the planner `glosa` in real SUMO."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scenes import car, crossing, flow, road

import cosim
from planners.glosa.advisor.planner import Glosa

FINE = {"step-length": 0.5, "step-method.ballistic": True}


def drive(config, tmp_path, planner="glosa", **settings):
    return cosim.run(config, planner, settings=settings, trajectories=True, out=tmp_path / "out")


def path_of(result, name):
    return result.trajectories.query("id == @name").reset_index()


def red_for(seconds):
    return [("r", seconds), ("G", 60), ("y", 4)]


@pytest.mark.parametrize("options", [FINE, {"step-length": 1}, {"step-length": 0.1}])
@pytest.mark.parametrize("limit_kmh", [30, 50, 70])
@pytest.mark.parametrize("early", [1.0, 1.3])
def test_a_car_timed_for_green_crosses_without_a_dip(tmp_path, limit_kmh, early, options):
    limit_mps = limit_kmh / 3.6
    red_s = round(400 / limit_mps * early)
    config = road(
        tmp_path,
        car("a"),
        limit_mps=limit_mps,
        before_m=400,
        phases=red_for(red_s),
        options=options | {"end": 150},
    )
    path = path_of(drive(config, tmp_path), "a")
    near = path[path["lane"].str.startswith("in") & (path["signal_distance_m"] < 60)]
    assert (near["speed_mps"].diff() / options["step-length"]).min() > -0.7  # coasting at most
    assert path["speed_mps"].min() > 0.7 * limit_mps / early
    change_mps2 = path["speed_mps"].diff() / options["step-length"]
    pedal = np.sign(change_mps2[change_mps2.abs() > 0.15])
    assert (pedal.diff().abs() == 2).sum() <= 3  # no pumping, which SUMO's fuel model would reward
    assert red_s <= near["time_s"].max() < red_s + 3.5


class Misinformed(Glosa):
    def plan(self, traffic):
        forecast = replace(traffic.forecast, opens_at_s=traffic.forecast.opens_at_s - 5.0)
        return super().plan(replace(traffic, forecast=forecast))


def test_a_red_that_outlasts_its_forecast_is_met_with_normal_braking(tmp_path):
    config = road(tmp_path, car("a"), before_m=400, phases=red_for(45), options=FINE)
    result = drive(config, tmp_path, Misinformed())
    path = path_of(result, "a")
    assert path["speed_mps"].min() == 0
    assert (path["speed_mps"].diff() / 0.5).min() >= -4.5 - 0.01
    assert path[path["lane"] == "out_0"]["time_s"].min() > 45
    assert not any(result.summary["safety"].values())


def test_the_seventh_car_aims_behind_the_clearing_queue(tmp_path):
    queued = "".join(car(f"q{k}", departPos=498 - 7.5 * k, departSpeed=0) for k in range(6))
    config = road(tmp_path, queued + car("seventh", 5), phases=red_for(45), options=FINE)
    aware, unaware = (path_of(drive(config, tmp_path, queue=queue), "seventh") for queue in (True, False))
    assert (
        unaware["speed_mps"].min() < 5.4 < aware["speed_mps"].min()
    )  # below the lowest advice, it has braked
    assert aware["time_s"].max() < unaware["time_s"].max() + 1.5


def test_a_car_in_the_wrong_lane_is_advised_for_the_link_that_its_route_needs(tmp_path):
    # Only the left turn from the west is red at first.
    phases = '<phase duration="30" state="rrrrrrrrrrrrGGGr"/><phase duration="60" state="rrrrrrrrrrrrGGGG"/>'
    program = f'<tlLogic id="C" programID="test" type="static">{phases}</tlLogic>'
    cars = car("left", route="WN", departLane=0) + car("ahead", 3, route="WE", departLane=0)
    result = drive(crossing(tmp_path, cars, lanes=2, additionals=program, options=FINE), tmp_path)
    left, ahead = path_of(result, "left"), path_of(result, "ahead")
    assert left["lane"][0] == "WC_0"
    assert left["asked_speed_mps"][0] < left["speed_mps"][0]
    assert left["speed_mps"].min() > 2
    assert ahead["speed_mps"].min() > 8


def test_a_car_that_cannot_leave_its_lane_keeps_braking_in_hand_at_the_end(tmp_path):
    wall = ""
    for place_m in np.arange(235, 10, -7.5):
        stop = f'<stop lane="WC_1" endPos="{place_m}" duration="60"/>'
        wall += car(f"q{place_m}", 0, stop, route="WN", departLane=1, departPos=place_m, departSpeed=0)
    config = crossing(tmp_path, wall + car("late", 1, route="WN", departLane=0), lanes=2, options={"end": 50})
    needed_mps2 = []
    for compliance in (0, 1):
        path = path_of(drive(config, tmp_path, compliance=compliance, broadcast="none"), "late")
        assert path["lane"].iloc[-1] == "WC_0"
        assert path["signal_distance_m"].iloc[-1] < 0.5  # it still gets to the end, to wait for a gap
        advisable = path[path["speed_mps"] >= Glosa.min_speed_mps]  # any slower, the driver is on its own
        speed_mps, left_m = advisable["speed_mps"], advisable["signal_distance_m"]
        needed_mps2.append((speed_mps**2 / (2 * left_m + speed_mps)).max())  # to stop there, in steps of 1 s
    assert needed_mps2[1] < 3.6 < 4.4 < needed_mps2[0]


def test_far_from_signals_a_car_is_left_alone(tmp_path):
    config = road(tmp_path, car("a", departSpeed=0), before_m=800, phases=red_for(90), options=FINE)
    advised = path_of(drive(config, tmp_path), "a").dropna(subset="asked_speed_mps")
    assert 480 < advised["signal_distance_m"].replace(np.inf, np.nan).max() <= 500


@pytest.mark.parametrize("state", ["o", "O"])
def test_dark_and_blinking_signals_give_no_advice(tmp_path, state):
    config = road(tmp_path, car("a"), phases=[(state, 50), ("r", 40), ("G", 20)], options=FINE)
    path = path_of(drive(config, tmp_path), "a")
    assert not (path["asked_speed_mps"] < path["speed_mps"]).any()
    assert path[path["lane"] == "out_0"]["time_s"].min() < 50


def test_drivers_who_do_not_listen_and_signals_that_do_not_send_stop_as_usual(tmp_path):
    config = road(tmp_path, car("a"), phases=red_for(55), options=FINE)
    stops = [
        drive(config, tmp_path, **settings).summary["all"]["stops"]
        for settings in ({}, {"broadcast": "mid"}, {"compliance": 0}, {"broadcast": "none"}, {"range_m": 20})
    ]
    assert stops == [0, 0, 1, 1, 1]


def test_a_slow_driver_takes_the_advice_late(tmp_path):
    config = road(tmp_path, car("a"), before_m=400, phases=red_for(50), options=FINE)
    paths = [path_of(drive(config, tmp_path, reaction_s=delay_s), "a") for delay_s in (0, 4)]
    prompt_s, late_s = (path.dropna(subset="asked_speed_mps")["time_s"].min() for path in paths)
    assert late_s - prompt_s == pytest.approx(4, abs=0.5)


def test_an_unknown_signal_in_broadcast_is_wrong_input(tmp_path):
    with pytest.raises(cosim.InputError, match=r"'north'.*no signal.*mid"):
        drive(road(tmp_path, car("a"), phases=red_for(9)), tmp_path, broadcast="north")


def test_an_overloaded_signal_loses_no_capacity(tmp_path):
    phases = [("r", 35), ("G", 22), ("y", 3)]
    config = road(tmp_path, flow("f", 1300, end_s=900), before_m=300, phases=phases, options={"end": 900})
    plain, advised = (
        cosim.run(config, planner, out=tmp_path / planner).summary for planner in ("none", "glosa")
    )
    assert plain["all"]["unfinished"] > 60
    assert advised["all"]["trips"] >= plain["all"]["trips"] - 1


@pytest.mark.parametrize("scenario", ["corridor-fixed", "corridor"])
def test_it_saves_fuel_and_stops_on_the_corridors_at_little_cost_in_time(tmp_path, scenario):
    options, runs = {"until_empty": True, "sumo_options": ["--end", "500"]}, {"glosa": [], "none": []}
    for seed, planner in product((7, 8, 9), runs):
        run = cosim.run(scenario, planner, seed=seed, out=tmp_path / f"{planner}{seed}", **options)
        if (run.folder / "signals.json").exists():  # one training run serves all seeds
            options["signals"] = run.folder / "signals.json"
        runs[planner].append(run.summary)
    metrics = ("arrb_fuel_ml", "sumo_fuel_ml", "stops", "travel_time_s")
    advised, plain = (np.array([[run["all"][m] for m in metrics] for run in side]) for side in runs.values())
    assert (advised / plain < [0.94, 0.94, 0.5, 1.03]).all(), (advised / plain).round(3).tolist()
    assert not any(count for run in runs["glosa"] for count in run["safety"].values())
