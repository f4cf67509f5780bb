"""FASTSim's three cars: against its own standard run, against physics, and on the trips of a study."""

import sys
from functools import cache

import fastsim
import numpy as np
import pytest
import scenes
import studies

import cosim
from cosim.cli import main
from cosim.metrics.powertrain_models import POWERTRAINS, Trace, balanced, score
from cosim.study.powertrains import paired_traces, powertrains


def trace(*points):
    """From (time, speed) corners."""
    return Trace.sampled(*np.array(points, dtype=float).T)


@pytest.mark.parametrize("name", POWERTRAINS)
def test_the_city_cycle_cut_into_rolling_trips_costs_what_fastsim_finds_for_the_whole(name):
    """FASTSim balances a hybrid's charge by repeating the cycle, so this also checks our correction."""
    cycle = fastsim.Cycle.from_resource("udds.csv")
    whole = fastsim.SimDrive(fastsim.Vehicle.from_resource(POWERTRAINS[name].resource), cycle)
    whole.run()
    (parts,) = whole.to_dict()["veh"]["pt_type"].values()
    if name == "battery":
        expected = parts["res"]["state"]["energy_out_chemical_joules"] / 3600
    else:
        expected = parts["fc"]["state"]["energy_fuel_joules"] / (33.7 * 3.6e6) * 3785.41
    speeds = np.array(cycle.to_dict()["speed_meters_per_second"])
    pieces = [speeds[start : start + 101] for start in range(0, len(speeds) - 1, 100)]
    found = score(name, [Trace(np.ones(len(piece) - 1), piece) for piece in reversed(pieces)])
    assert found.energy == pytest.approx(expected, rel=0.02)
    assert found.missed_m < 10


def test_a_hybrid_pays_for_a_short_trip_that_its_battery_drove():
    creep = trace((0, 0), (10, 5), (50, 5), (60, 0))
    assert score("hybrid", [creep]).energy == pytest.approx(score("hybrid", [creep] * 60).energy / 60, 0.25)


def test_the_start_stop_car_burns_next_to_nothing_at_a_red_light():
    short, long = (trace((0, 10), (10, 0), (10 + red_s, 0), (20 + red_s, 10)) for red_s in (10, 70))
    assert score("start-stop", [long]).energy - score("start-stop", [short]).energy < 0.05 * 60


def test_many_trips_do_not_drain_the_battery():
    cruise = trace((0, 30), (300, 30))
    assert score("battery", [cruise] * 60) == pytest.approx((60 * score("battery", [cruise]).energy, 0), 0.01)


@pytest.mark.parametrize("name", POWERTRAINS)
def test_leaving_slowly_is_no_saving(name):
    steady, braking = trace((0, 14), (30, 14)), trace((0, 14), (25, 14), (35, 0))
    assert score(name, [braking]).energy < score(name, [steady]).energy
    steady, braking = balanced(steady, braking)
    assert braking.distance_m == pytest.approx(steady.distance_m)
    assert score(name, [braking]).energy > score(name, [steady]).energy


@pytest.mark.parametrize("name", POWERTRAINS)
@pytest.mark.parametrize(("speed_mps", "decel_mps2"), [(14, 9), (20, 4.5), (30, 9)])
def test_a_hard_stop_is_driven_and_recovers_no_more_than_the_motor_can(name, speed_mps, decel_mps2):
    stop_s = np.ceil(speed_mps / decel_mps2)
    found = score(name, [trace((0, speed_mps), (stop_s, 0))])
    assert found.energy > -100_000 * stop_s / 3600
    assert found.missed_m < 1


def test_a_car_that_cannot_follow_the_trace_says_by_how_much():
    assert score("hybrid", [trace((0, 0), (5, 40), (10, 40))]).missed_m > 100


@pytest.fixture(scope="module")
def road(tmp_path_factory):
    vehicles = (
        '<vType id="bus" vClass="bus"/>'
        + scenes.flow("f", 400, end_s=300)
        + '<vehicle id="parks" route="through" depart="5">'
        '<stop lane="out_0" endPos="50" duration="5" parking="true"/></vehicle>'
        + scenes.car("bus", 14, type="bus")
    )
    return studies.light(tmp_path_factory.mktemp("road"), vehicles)


def study(road, folder, **keys):
    keys = {"planners": ["gentle"], "settings": {"cruise_mps": 9}, "seeds": [4], "calm": True} | keys
    return cosim.batch({"scenarios": [str(road)]} | keys, workers=1, out=folder)


def test_the_sample_is_of_whole_car_trips_and_does_not_favour_the_quick(road, tmp_path):
    @cache
    def recorded(recorded_s):
        result = study(road, tmp_path, trajectories_s=recorded_s)
        (pair,) = result.arms[0].pairs
        return result.run(pair.baseline), result.run(pair.run)

    def sample(recorded_s, most=500):
        runs = recorded(recorded_s)
        return paired_traces(*runs, most), runs[1].trips.set_index("id")

    every, trips = sample(1000)
    assert set(every) == set(trips.index) - {"parks", "bus"}
    for name, (_, advised) in every.items():
        assert advised.distance_m == pytest.approx(trips["distance_m"][name], abs=20)
    assert list(sample(1000, most=2)[0]) == ["f.0", list(every)[-1]]
    early, _ = sample(200)
    assert list(early) == list(every)[: len(early)] and len(early) > 5
    assert (trips["depart_s"][list(early)] + trips["travel_time_s"].quantile(0.95) < 201).all()


def test_the_command_prints_what_fastsim_finds_for_each_arm(road, tmp_path, capsys, monkeypatch):
    result = study(road, tmp_path, planners=["none", "gentle"], drivers="measured")
    scored = []
    monkeypatch.setattr(cosim, "powertrains", lambda *asked: scored.append(powertrains(*asked)) or scored[0])
    with pytest.raises(SystemExit, match=r"^0$"):
        main(["powertrains", str(tmp_path)])
    table = scored[0].set_index(["planner", "powertrain"])
    assert table.loc["none", "change_pct"].tolist() == [0, 0, 0]
    time_pct = result.changes(result.arms[1]).change_pct["all", "travel_time_s"]
    assert table.loc["gentle", "time_change_pct"].tolist() == pytest.approx([time_pct] * 3, abs=3)
    battery = table.loc["gentle", "battery"]
    assert 100 < battery.baseline / 0.3 < 180  # Wh/km, as a small electric car takes in town
    assert battery.change_pct == pytest.approx(100 * (battery.value / battery.baseline - 1))
    assert f"{battery.value:.1f} Wh {battery.change_pct:+6.1f}%" in capsys.readouterr().out


@pytest.mark.parametrize("recorded_s", [0, 1, 10])
def test_a_study_with_no_whole_trip_on_record_is_refused_with_the_cure(road, tmp_path, recorded_s):
    with pytest.raises(cosim.InputError, match="Raise trajectories_s"):
        cosim.powertrains(study(road, tmp_path, trajectories_s=recorded_s))


def test_a_missing_extra_and_a_wrong_count_are_refused_with_the_cure(unbroken, monkeypatch):
    with pytest.raises(cosim.InputError, match="whole number from 1"):
        cosim.powertrains(unbroken, trips=0)
    monkeypatch.setitem(sys.modules, "fastsim", None)
    with pytest.raises(cosim.InputError, match=r"pip install '\.\[powertrains\]'"):
        cosim.powertrains(unbroken)
