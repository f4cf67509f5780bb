"""For each part of `glosa`, a story in real SUMO that goes otherwise without it."""

from dataclasses import replace

import numpy as np
import pytest
from scenes import car, crossing, flow, program, road, scene

import cosim
from planners.glosa.advisor.planner import Glosa
from planners.glosa.layer.parameters import Parameters

FINE = {"step-length": 0.5, "step-method.ballistic": True}


def glosa(settings=None, **parameters):
    planner = Glosa(**settings or {})
    planner.parameters = Parameters(**parameters)
    return planner


def drive(config, planner, **more):
    return cosim.run(config, planner, trajectories=True, out=config.parent / "out", **more)


def path_of(config, planner, name="a", **more):
    return drive(config, planner, **more).trajectories.query("id == @name").reset_index()


def red_for(seconds, green_s=60):
    return [("r", seconds), ("G", green_s), ("y", 4)]


def accel_mps2(path):
    return path["speed_mps"].diff() / path["time_s"].diff()


def test_a_car_does_not_keep_its_follower_from_a_free_turn(tmp_path):
    """One lane widens to two. The pocket's light is red, and the other lane's is green."""
    config = scene(
        tmp_path,
        nodes='<node id="a" x="0" y="0"/><node id="b" x="330" y="0"/><node id="n" x="400" y="100"/>'
        '<node id="mid" x="400" y="0" type="traffic_light"/><node id="e" x="500" y="0"/>',
        edges='<edge id="one" from="a" to="b"/><edge id="two" from="b" to="mid" numLanes="2"/>'
        '<edge id="on" from="mid" to="e"/><edge id="left" from="mid" to="n"/>',
        connections='<connection from="two" to="on" fromLane="0" toLane="0"/>'
        '<connection from="two" to="left" fromLane="1" toLane="0"/>',
        routes='<vType id="steady" sigma="0" speedDev="0"/><route id="through" edges="one two on"/>'
        '<route id="turn" edges="one two left"/>' + car("turns", route="turn") + car("a", 4),
        additionals=program("mid", [("Gr", 50), ("GG", 200)]),
        options=FINE,
    )
    free_s, with_s, without_s = (
        path_of(config, planner)["time_s"].max() for planner in ("none", glosa(), glosa(late_for_parting=0.0))
    )
    assert with_s < free_s + 2 < free_s + 8 < without_s


def test_a_car_that_only_just_makes_its_green_gets_its_full_acceleration(tmp_path):
    start = car("a", departPos=400, departSpeed=0)
    crosses_s = []
    for green_s in (9.5, 60):
        config = road(
            tmp_path / f"{green_s}", start, phases=[("G", green_s), ("y", 3), ("r", 60)], options=FINE
        )
        crosses_s.append(path_of(config, glosa()).query("lane == 'out_0'")["time_s"].min())
    assert crosses_s[0] < 11 < crosses_s[1]


def test_a_car_that_others_will_queue_behind_gives_up_fuel_to_save_their_time(tmp_path):
    cars = "".join(car(f"q{k}", 2 * k) for k in range(8))
    config = road(tmp_path, cars, before_m=400, phases=red_for(60), options=FINE)
    planners = (glosa({"time_weight_mlps": 0.85}, follower_weight=weight) for weight in (1.0, 0.0))
    heeded, unheeded = (drive(config, planner).summary["all"] for planner in planners)
    assert heeded["travel_time_s"] < unheeded["travel_time_s"] - 0.2
    assert heeded["arrb_fuel_ml"] > unheeded["arrb_fuel_ml"]


@pytest.mark.parametrize(("settings", "within"), [({"time_weight_mlps": 0.85}, 0.005), ({}, 0.01)])
def test_a_glide_that_is_kept_drives_as_one_that_is_made_in_every_step(tmp_path, settings, within):
    config = road(tmp_path, flow("f", 500, end_s=150), before_m=400, phases=red_for(40, 30), options=FINE)
    kept, remade = (drive(config, glosa(settings, replan_s=s)).trips for s in (2.0, 0.0))
    assert not kept["arrb_fuel_ml"].equals(remade["arrb_fuel_ml"])
    for metric in ("arrb_fuel_ml", "travel_time_s"):
        assert kept[metric].mean() == pytest.approx(remade[metric].mean(), rel=within)


class Unsure(Glosa):
    """Its sixteen samples say that the red ends these many seconds after it really does."""

    later_s = np.zeros(16)

    def plan(self, traffic):
        f = traffic.forecast
        opens_at_s = f.opens_at_s + self.later_s[:, None] * (f.opens_at_s > traffic.time_s)
        forecast = replace(f, opens_at_s=opens_at_s, adaptive=np.ones_like(f.adaptive))
        return super().plan(replace(traffic, forecast=forecast))


def test_every_sample_of_the_forecast_counts_and_none_more_than_another(tmp_path):
    config = road(tmp_path, car("a"), before_m=400, phases=red_for(33), options=FINE)

    def speed_mps(later_s):
        planner = Unsure()
        planner.later_s = np.array(later_s, dtype=float)
        return path_of(config, planner).query("time_s == 25")["speed_mps"].item()

    early, late = speed_mps([0] * 16), speed_mps([16] * 16)
    spread = speed_mps(np.linspace(0, 16, 16))
    assert late + 0.5 < spread < early - 0.5
    assert speed_mps(np.linspace(16, 0, 16)) == pytest.approx(spread, abs=0.01)


def test_a_car_does_not_hang_back_in_the_junction_before_its_signal(tmp_path):
    """It would block those who cross there."""
    config = scene(
        tmp_path,
        nodes='<node id="a" x="0" y="0"/><node id="b" x="250" y="0"/><node id="e" x="500" y="0"/>'
        '<node id="mid" x="400" y="0" type="traffic_light"/>'
        '<node id="s" x="250" y="-90"/><node id="n" x="250" y="90"/>',
        edges='<edge id="far" from="a" to="b" priority="2"/><edge id="near" from="b" to="mid" priority="2"/>'
        '<edge id="on" from="mid" to="e"/>'
        '<edge id="side" from="s" to="b" priority="1"/><edge id="off" from="b" to="n" priority="1"/>',
        routes='<vType id="steady" sigma="0" speedDev="0"/><route id="through" edges="far near on"/>'
        + car("a"),
        additionals=program("mid", red_for(36)),
        options=FINE,
    )
    path = path_of(config, glosa())
    assert path.query("lane == 'far_0'")["speed_mps"].min() > 13.5
    assert 5 < path["speed_mps"].min() < 9


@pytest.mark.parametrize("red_s", [45, 70, 100])
def test_by_default_nobody_crawls_and_a_car_that_must_stop_anyway_only_coasts(tmp_path, red_s):
    config = road(tmp_path, car("a"), before_m=300, phases=red_for(red_s), options=FINE | {"end": 200})
    result = drive(config, glosa())
    assert result.trips["crawl_s"].sum() == 0
    path = result.trajectories
    if red_s > 60:
        assert path["speed_mps"].min() == 0
        assert accel_mps2(path)[path["signal_distance_m"] > 25].min() > -0.5


def test_a_low_minimum_speed_trades_a_stop_for_a_crawl(tmp_path):
    config = road(tmp_path, car("a"), before_m=300, phases=red_for(70), options=FINE | {"end": 200})
    trip = drive(config, glosa({"min_speed_mps": 2.0})).trips.iloc[0]
    assert (trip["stops"], trip["crawl_s"] > 15) == (0, True)


def test_an_electric_car_is_not_held_to_a_soft_pedal(tmp_path):
    """A motor is about as efficient at any load."""
    config = road(
        tmp_path, car("a", departSpeed=0), before_m=400, phases=[("G", 200), ("y", 3), ("r", 9)], options=FINE
    )
    petrol_s, electric_s = (
        path_of(config, glosa(), fleet=fleet).query("speed_mps > 12")["time_s"].min()
        for fleet in ("petrol=1", "electric=1")
    )
    assert electric_s < petrol_s - 2


def test_uphill_a_car_coasts_later_and_sheds_speed_faster(tmp_path):
    coasting_mps2 = []
    for rise_m in (0, 24):
        config = road(
            tmp_path / f"{rise_m}", car("a"), before_m=400, phases=red_for(110), rise_m=rise_m, options=FINE
        )
        path = path_of(config, glosa()).query("9 < speed_mps < 13 and time_s < 60")
        coasting_mps2.append(-accel_mps2(path).median())
    assert coasting_mps2[1] - coasting_mps2[0] == pytest.approx(9.81 * 24 / 600, abs=0.05)


def test_a_bus_coasts_into_its_stop_and_plans_for_the_signal_only_after_it(tmp_path):
    bus = '<vType id="bus" vClass="bus" sigma="0" speedDev="0"/>'
    bus += car("a", 0, '<stop lane="in_0" endPos="250" duration="10"/>', type="bus")
    config = road(tmp_path, bus, phases=red_for(68), options=FINE)
    plain, advised = (drive(config, planner, equip_types="bus").trajectories for planner in ("none", glosa()))
    halts_s = [path.query("speed_mps == 0")["time_s"].min() for path in (plain, advised)]
    assert halts_s[0] < halts_s[1] < halts_s[0] + 2.5
    assert -0.4 < accel_mps2(advised)[advised["time_s"].between(9, 13)].mean() < -0.1
    leaves_s = halts_s[1] + 13
    assert plain["speed_mps"][plain["time_s"] > leaves_s].min() == 0
    assert advised["speed_mps"][advised["time_s"] > leaves_s + 5].min() > 4


def test_a_car_coasts_into_its_turn(tmp_path):
    green = program("C", [("G" * 12, 200), ("y" * 12, 3), ("r" * 12, 9)])
    config = crossing(tmp_path, car("a", route="WS"), additionals=green, options=FINE)
    plain, advised = (
        path_of(config, planner).query("lane == 'WC_0' and signal_distance_m > 25")
        for planner in ("none", glosa())
    )
    assert advised["speed_mps"].min() < plain["speed_mps"].min() - 2
    assert accel_mps2(advised).min() > -0.5


def test_it_plans_for_the_braking_of_the_driver_that_it_has(tmp_path):
    """A soft driver begins to brake for a red further back, so the glide must keep further back."""
    left_m = []
    for decel_mps2 in (4.5, 1.5):
        driver = f'<vType id="own" sigma="0" speedDev="0" decel="{decel_mps2}"/>' + car("a", type="own")
        config = road(tmp_path / f"{decel_mps2}", driver, before_m=400, phases=red_for(36), options=FINE)
        path = path_of(config, glosa())
        assert accel_mps2(path)[path["time_s"] > 20].min() > -0.6
        left_m.append(path.query("time_s == 36")["signal_distance_m"].item())
    assert left_m[1] > left_m[0] + 10
