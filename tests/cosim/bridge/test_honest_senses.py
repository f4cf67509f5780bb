"""The senses `roadside` and `onboard` hold what their real counterparts could know, and no more."""

import libsumo
import numpy as np
import probes
import pytest
import scenes
import studies

import cosim
from planners.contract.senses import ROADSIDE_RANGE_M

RED = [("r", 200)]


def roadside_at_last(config, **options):
    seen = []
    probes.run(config, lambda traffic: seen.append(traffic.roadside), senses={"roadside"}, **options)
    return seen[-1]


def standing(name, place_m, lane="in_0", **attributes):
    stop = f'<stop lane="{lane}" endPos="{place_m}" duration="999"/>'
    return scenes.car(name, 0, stop, departPos=place_m, departSpeed=0, **attributes)


def test_a_sensor_sees_to_its_range_and_equipped_cars_tell_from_anywhere(tmp_path):
    edge_m = 500 - ROADSIDE_RANGE_M
    lorries = standing("near", edge_m + 10, type="lorry") + standing("far", edge_m - 10, type="lorry")
    vehicles = '<vType id="lorry" vClass="truck" length="9"/>' + lorries + standing("ours", 50)
    seen = roadside_at_last(scenes.road(tmp_path / "s", vehicles, phases=RED, options={"end": 10}))
    assert seen.car.tolist() == [-1, 0]
    assert seen.distance_m == pytest.approx([ROADSIDE_RANGE_M - 10, 450])
    assert seen.length_m.tolist() == [9, 5]
    for private in (seen.time_gap_s, seen.min_gap_m, seen.max_accel_mps2):
        assert np.isnan(private).tolist() == [True, False]


def test_what_a_driver_keeps_to_itself_changes_nothing_that_is_sensed(tmp_path):
    def sensed(name, habits, route):
        other = standing("other", 200, "WC_0", type="other", route=route)
        vehicles = f'<vType id="other" {habits}/>' + other + standing("ours", 100, "WC_0", route="WE")
        config = scenes.crossing(tmp_path / name, vehicles, options={"end": 10})
        return roadside_at_last(config, equip_types=["steady"])

    one = sensed("one", 'tau="1" accel="2.6" minGap="2.5" speedFactor="0.8" speedDev="0"', "WN")
    two = sensed("two", 'tau="2" accel="1.1" minGap="1.0" speedFactor="1.3" speedDev="0"', "WS")
    assert one.car.tolist() == [-1, 0]
    for name, values in one._asdict().items():
        np.testing.assert_array_equal(values, getattr(two, name), name)


def test_a_bus_knows_its_mass_the_slope_and_its_next_stop(tmp_path):
    kind = '<vType id="bus" vClass="bus" mass="14000" width="2.5" height="3" emissionClass="Energy/unknown"/>'
    stops = '<stop lane="in_0" endPos="200" duration="5"/><stop lane="out_0" endPos="100" duration="5"/>'
    config = scenes.road(tmp_path / "s", kind + scenes.car("a", 0, stops, type="bus"), rise_m=21)
    rows = []

    def look(traffic):
        onboard = traffic.onboard
        assert (onboard.mass_kg[0], onboard.front_m2[0], onboard.electric[0]) == (14000, 7.5, True)
        rows.append((libsumo.vehicle.getPosition("a")[0] + onboard.stop_m[0], onboard.grade[0]))

    probes.run(config, look, senses={"onboard"}, equip_types=["bus"])
    stop_at_m, grade = np.array(rows).T
    assert list(dict.fromkeys(stop_at_m.round(-1))) == [200, 600, np.inf]
    assert np.median(grade) == pytest.approx(0.03, abs=0.001)


@pytest.mark.parametrize(("sense", "warns"), [("queue", True), ("roadside", False)])
def test_a_report_says_when_a_planner_used_private_values(tmp_path, sense, warns):
    (tmp_path / "mine.py").write_text(
        f"from planners import Commands\nclass Mine:\n    senses = {{{sense!r}}}\n"
        "    def plan(self, traffic):\n        return Commands(speed_cap_mps=9.0)\n"
    )
    config = scenes.road(tmp_path / "s", scenes.car("a"))
    with studies.shared_workers():
        cosim.compare(config, [f"{tmp_path}/mine.py:Mine"], seeds=1, workers=1, out=tmp_path / "out")
    assert ("used private values" in (tmp_path / "out" / "report.html").read_text("utf-8")) == warns
