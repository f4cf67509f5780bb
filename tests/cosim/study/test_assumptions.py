"""Drivers and fleet in a study: in every run, in its keys, and in all that it shows."""

import pytest
import scenes
import studies

import cosim
from cosim.cli.study_output import show
from cosim.report import page
from cosim.report.headline import headline, qualifications
from cosim.report.view import StudyView
from cosim.study.definition import define
from cosim.study.plan import plan_study
from cosim.study.studyfile import read_study

FLEET = {"petrol": 0.5, "electric": 0.5}


def test_a_mixed_fleet_is_reported_kind_by_kind_and_can_be_repeated(config, tmp_path, capsys, monkeypatch):
    options = {"drivers": "measured", "fleet": "electric=50%,petrol=50%", "settings": {"cruise_mps": 9}}
    result = cosim.compare(config, "gentle", seeds=2, workers=1, out=tmp_path, **options)
    (arm,) = result.arms
    runs = [result.run(key) for pair in arm.pairs for key in (pair.baseline, pair.run)]
    for summary in (run.summary for run in runs):
        assert (summary["settings"]["drivers"], summary["settings"]["fleet"]) == ("measured", FLEET)
        assert summary["time"]["step_s"] == 0.5
    assert sum("The step is 0.5 s" in text for text in result.warnings) == 1
    own_wh = sum(run.trips.query("fleet == 'electric'")["electricity_wh"].mean() for run in runs[::2]) / 2
    assert result.changes(arm).baseline["electric", "electricity_wh"] == pytest.approx(own_wh)
    repeated = read_study(tmp_path / "repeat.toml")
    assert (repeated.drivers, repeated.fleet) == ("measured", FLEET)

    show(result)
    printed = " ".join(capsys.readouterr().out.split())
    monkeypatch.setattr(page, "_blocks", lambda *_: ())  # drawing is slow
    report = cosim.report(tmp_path).read_text("utf-8")
    for text in (printed, report):
        assert "fitted to GPS traces, and the cars are 50% petrol, 50% electric" in text
        assert "with zero for those that use none" in text
    assert f"electric cars alone, Wh {own_wh:.1f}" in printed
    assert f"{own_wh:.1f} Wh" in report and "their electricity use" in report


@pytest.mark.parametrize("bus", ["", '<vType id="bus" vClass="bus"/>' + scenes.car("b", 90, type="bus")])
def test_the_headline_of_an_electric_fleet_is_about_electricity(tmp_path, bus):
    config = studies.light(tmp_path / "s", studies.RANDOM_FLOW + bus)
    result = cosim.compare(config, "gentle", seeds=1, fleet="electric", workers=1, out=tmp_path / "out")
    view = StudyView(result)
    assert "electricity use" in headline(view, result.arms[0])
    assert ("vehicles that burn fuel" in " ".join(qualifications(view, result.arms[0]))) == bool(bus)


def test_runs_are_stored_apart_by_drivers_and_fleet_but_share_a_training_run_across_fleets(tmp_path):
    choices = [{}, {"drivers": "scenario", "fleet": "scenario"}, {"drivers": "measured"}, {"fleet": FLEET}]
    plans = [
        plan_study(define({"scenarios": "corridor", "seeds": 1} | keys), tmp_path, tmp_path / str(number))
        for number, keys in enumerate(choices)
    ]
    plain, spelled_out, measured, mixed = (plan.jobs for plan in plans)
    assert plain.keys() == spelled_out.keys() and not plain.keys() & measured.keys()
    assert [plain[key].is_training for key in plain.keys() & mixed.keys()] == [True]
    assert {job.spec.drivers for job in measured.values()} == {"measured"}


def test_a_step_that_the_user_names_holds_in_a_study_too(config, tmp_path):
    options = {"drivers": "measured", "sumo_options": "--step-length 1"}
    result = cosim.compare(config, "none", seeds=1, workers=1, out=tmp_path, **options)
    assert result.run(result.arms[0].pairs[0].run).summary["time"]["step_s"] == 1
