"""A metric's record is all that the tables need to know of it."""

import pytest
from scenes import car, road

import cosim
from cosim.metrics.catalog import METRICS, Metric
from cosim.report.tables import change_cell
from cosim.study.change import Change


def test_a_reading_of_the_meter_needs_only_its_record_to_reach_the_results(tmp_path, monkeypatch):
    monkeypatch.setitem(METRICS, "free_time_s", Metric("free_time_s", "free time", "s", "engine_cars"))
    bus = '<vType id="bus" vClass="bus"/>' + car("bus", 20, type="bus")
    run = cosim.run(road(tmp_path, car("car") + bus), "none", out=tmp_path / "run")
    assert run.trips["free_time_s"].isna().tolist() == [False, True]
    assert run.summary["all"]["free_time_s"] == pytest.approx(700 / 13.89, abs=1.5)


def test_a_name_ends_in_its_unit():
    assert all(name.endswith(f"_{metric.unit.lower()}") for name, metric in METRICS.items() if metric.unit)


@pytest.mark.parametrize(("better", "tone"), [("less", "good"), ("more", "bad"), ("neither", "")])
def test_the_report_colours_a_fall_by_which_way_is_better(better, tone):
    assert (
        change_cell(Change.from_percent(10.0, 9.0, -10.0, -12.0, -8.0), seeds=10, better=better).tone == tone
    )
