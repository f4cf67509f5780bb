"""A user's own TraCI code runs beside the planner, in both arms, and the bridge keeps up with it."""

import probes
import pytest
import studies
import zoo
from freshness import Freshness

import cosim
from cosim.bridge.user_traci import _Domain
from cosim.simulation.runner import execute
from cosim.simulation.spec import RunSpec

ROADWORKS = """
def roadworks(traci):
    for edge in traci.edge.getIDList():
        traci.edge.setMaxSpeed(edge, {limit_mps})
"""


def meddle(traci):
    now_s, cars = traci.simulation.getTime(), traci.vehicle.getIDList()
    if now_s == 20:
        traci.lane.setMaxSpeed("in_0", 6.0)
    if now_s == 30:
        traci.vehicle.setLength(cars[0], 9.0)
        traci.vehicle.setAccel(cars[1], 1.1)
    if now_s == 40:
        traci.edge.setMaxSpeed("side", 5.0)
        traci.vehicle.setRoute(cars[-1], ["in", "side", "out"])
    if now_s == 50:
        traci.trafficlight.setPhaseDuration("fork", 17.0)
    if now_s == 60:
        traci.vehicle.remove(cars[-1])


def watch(tmp_path):
    config = zoo.fork(tmp_path / "s")
    check = Freshness(config)
    execute(RunSpec(scenario=config, planner="gentle", traci=meddle), tmp_path / "o", watchers=[check])
    return check


def test_the_bridge_knows_at_once_what_the_code_has_changed(tmp_path):
    assert watch(tmp_path).vehicle_steps > 150


def test_that_check_fails_if_the_bridge_is_not_told(tmp_path, monkeypatch):
    monkeypatch.setattr(_Domain, "_call", lambda _, function, *given, **named: function(*given, **named))
    with pytest.raises(AssertionError):
        watch(tmp_path)


def test_it_runs_in_both_arms_is_named_and_runs_again_once_edited(tmp_path):
    config, script = zoo.street(tmp_path / "s"), tmp_path / "works.py"

    def mean_times_s(limit_mps):
        script.write_text(ROADWORKS.format(limit_mps=limit_mps))
        out = tmp_path / "o"
        with studies.shared_workers():
            study = cosim.compare(config, "gentle", seeds=2, traci=f"{script}:roadworks", workers=1, out=out)
        assert "roadworks" in (out / "report.html").read_text("utf-8")
        row = study.changes(study.arms[0]).loc["all", "travel_time_s"]
        return row["baseline"], row["value"]

    assert min(mean_times_s(2.0)) > 400 / 2.5 > max(mean_times_s(8.0))


@pytest.mark.parametrize(
    ("code", "message"),
    [
        (lambda traci: traci.simulationStep(), "Keep only the body of your loop"),
        (lambda traci: traci.vehicle.getSpeed("nobody"), "TraCI code <lambda> raised .*nobody"),
        ("missing.py:step", "does not exist"),
        ("missing.py", "file.py:function"),
    ],
)
def test_a_fault_in_it_is_explained(tmp_path, code, message):
    with pytest.raises(cosim.CosimError, match=message):
        probes.run(zoo.street(tmp_path / "s"), traci=code)
