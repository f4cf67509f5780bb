"""Planners that lower the mean per finished trip without saving fuel are found out."""

import re
from types import SimpleNamespace

import pandas as pd
import pytest
import scenes
from small_planners import Crawls, RollsOut, StopsTheLongTrips

import cosim
from cosim.cli.study_output import show
from cosim.report.headline import qualifications
from cosim.report.tables import change_cell, results_table
from cosim.report.view import StudyView
from cosim.study.change import paired_change
from cosim.study.comparison import FIGURES
from cosim.study.pairing import Match
from cosim.study.validity import doubts_about

PLAIN = {"trips": 100, "arrb_fuel_ml": 100.0, "sumo_fuel_ml": 70.0, "arrb_balanced_ml": 100.0}
PLAIN |= {"dyno_fuel_ml": 50.0, "electricity_wh": 0.0, "distance_m": 1000.0, "entry_wait_s": 1.0}
SAVING = {"arrb_fuel_ml": 90.0, "sumo_fuel_ml": 63.0, "arrb_balanced_ml": 91.0}


def doubts(teleports=0, in_both=100, in_both_ml=63.0, same_route_ml=None, of_run=(), **means):
    before = {"all": PLAIN, "safety": {"teleports": 1}}
    after = {"all": PLAIN | SAVING | means, "safety": {"teleports": 1 + teleports}, "doubts": of_run}
    cars = Match(100, 0, 9 if same_route_ml else 0, in_both, 70.0, in_both_ml, 1, 1, 50.0, same_route_ml)
    return list(doubts_about([before], [after], cars))


@pytest.mark.parametrize(
    ("harmless", "telling", "doubt"),
    [
        ({"trips": 97}, {"trips": 90}, "only 90 trips finished, against 100"),
        ({"in_both": 90}, {"in_both": 90, "in_both_ml": 69.3}, "in both runs took -1.0% SUMO fuel"),
        ({"distance_m": 990}, {"distance_m": 930}, "7.0% shorter"),
        (
            {"same_route_ml": 46},
            {"same_route_ml": 49},
            "9 vehicles took another route, and the others took -2.0%",
        ),
        ({}, {"of_run": ["a device misleads the router"]}, "misleads the router"),
        ({"teleports": 1}, {"teleports": 9}, "9 more vehicles were teleported"),
        ({"entry_wait_s": 3}, {"entry_wait_s": 11}, "10.0 s longer to enter"),
        ({"arrb_balanced_ml": 93}, {"arrb_balanced_ml": 99}, "the change is -1.0%"),
    ],
)
def test_a_saving_is_doubted_when_something_else_could_explain_most_of_it(harmless, telling, doubt):
    assert doubts(**harmless) == []
    assert [doubt in found for found in doubts(**telling)] == [True]
    assert doubts(**telling, arrb_fuel_ml=101, sumo_fuel_ml=71) == []


def test_a_saving_that_only_the_leading_model_shows_is_examined_too():
    alone = {"dyno_fuel_ml": 45.0, "arrb_fuel_ml": 100.0, "sumo_fuel_ml": 70.0}
    assert doubts(**alone, arrb_balanced_ml=101) == []
    assert "the change is -2.0%" in doubts(**alone, arrb_balanced_ml=104)[0]


def test_planners_that_only_seem_to_save_are_named_in_the_warnings(tmp_path):
    vehicles = '<route id="short" edges="in"/>' + scenes.flow("near", 300, end_s=50, route="short")
    config = scenes.road(tmp_path / "s", vehicles + scenes.flow("far", 300, 6, 50), options={"end": 130})
    result = cosim.compare(config, [StopsTheLongTrips, RollsOut], seeds=2, workers=1, out=tmp_path / "out")
    for arm, doubt in zip(
        result.arms, ("only 10 trips finished", "left the network more slowly"), strict=True
    ):
        assert result.changes(arm).high_pct["all", "arrb_fuel_ml"] < 0
        assert doubt in arm.doubts[0]
        assert result.comparison.query("planner == @arm.planner")["doubts"].str.contains(doubt).all()
        assert f"{arm.label}: The saving may not be real: {arm.doubts[0]}." in result.warnings[:2]


@pytest.mark.parametrize(
    ("metric", "baseline", "value", "shown"),
    [
        ("crawl_s", 0.02, 1.0, ("from 0.020", "to 1.00")),
        ("crawl_s", 0.5, 0.0, ("from 0.500", "to 0.00")),
        ("crawl_s", 2.0, 20.0, ("from 2.00", "to 20.0")),
        ("crawl_s", 2.0, 3.0, ("+50.0%", "")),
        ("co_g", 0.02, 0.01, ("−50.0%", "")),
    ],
)
def test_a_rare_event_is_not_given_as_a_percentage_of_nearly_nothing(metric, baseline, value, shown):
    figures = baseline, value, *paired_change([baseline], [value]).percents
    row = {"group": "all", "metric": metric} | dict(zip(FIGURES, figures, strict=True))
    changes = pd.DataFrame([row]).set_index(["group", "metric"]).astype(float)
    view = StudyView(SimpleNamespace(arms=[], run=print, changes=lambda *_: changes))
    assert change_cell(view.change(SimpleNamespace(label=""), metric), seeds=1)[:2] == shown


def test_added_crawling_is_warned_of_and_shown_beside_every_model(tmp_path, capsys):
    config = scenes.road(tmp_path / "s", scenes.car("a"), options={"end": None})
    result = cosim.compare(config, [Crawls, RollsOut], seeds=1, workers=1, out=tmp_path / "out")
    (warning,) = (text for text in result.warnings if "adds crawling" in text)
    assert warning.startswith(f"{result.arms[0].label}: Advice adds crawling: 2")
    show(result)
    printed = capsys.readouterr().out
    assert re.search(r"crawling, s +0.0 +from 0 to 2\d", printed)
    assert re.search(r"VT-CPFM fuel, ml .*\n +MOVES energy, kJ +[\d.]+ +\+", printed)
    view = StudyView(result)
    table = results_table(view, result.arms)
    cells = dict(zip(table.head, table.rows[0], strict=True))
    assert (cells["MOVES energy"].text[0], cells["crawling"].text) == ("+", "from 0")
    assert re.search(r"\+[\d.]+% by MOVES", " ".join(qualifications(view, result.arms[0])))
