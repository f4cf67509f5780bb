"""Waiting time, queue length, and the warning of a network that has locked up."""

import probes
import pytest
import scenes

from cosim.study.lockups import locked_up


def at_a_red(folder, red_s, cars):
    traffic = "".join(scenes.car(f"car{n}", 4 * n) for n in range(cars))
    options = {"end": red_s + 100, "time-to-teleport": -1}
    return scenes.road(folder / "scene", traffic, phases=[("r", red_s), ("G", 100)], options=options)


def test_waiting_is_sumos_and_the_queue_reaches_to_each_cars_rear(tmp_path):
    by_sumo, result = probes.our_trips(at_a_red(tmp_path, 90, 4))
    trips = result.trips
    assert trips["waiting_s"].tolist() == [float(by_sumo[name]["waitingTime"]) for name in trips["id"]]
    assert trips["waiting_s"].min() > 30
    assert trips["queue_m"].tolist() == pytest.approx([6, 13.5, 21, 28.5], abs=2)
    assert result.summary["all"]["queue_m"] == pytest.approx(trips["queue_m"].mean())


@pytest.mark.parametrize(("red_s", "cars", "is_locked"), [(400, 4, True), (300, 4, False), (400, 1, False)])
def test_a_run_in_which_many_stand_for_five_minutes_is_flagged(tmp_path, red_s, cars, is_locked):
    summary = probes.run(at_a_red(tmp_path, red_s, cars)).summary
    assert any("locked up" in text for text in summary["warnings"]) == is_locked
    assert locked_up([summary], [summary]) == [is_locked]
