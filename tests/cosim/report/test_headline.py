"""The sentences, on made-up figures."""

import math
from types import SimpleNamespace

import pytest

from cosim.metrics.catalog import ARRB, DYNO, ELECTRICITY, MOVES, SUMO, TIME
from cosim.report import headline, tables
from cosim.report.view import StudyView, at_largest_share
from cosim.study.arms import Arm, Pair
from cosim.study.change import Change


def arm_of(planner="glosa", share=1.0, scenario="town", driving_model=None, seeds=5, **swept):
    pairs = [Pair(seed=seed, run="0" * 20, baseline="1" * 20) for seed in range(seeds)]
    rest = {"scale": 1, "settings": {}, "senses": (), "signals": None, "driving_model": driving_model}
    return Arm(scenario=scenario, planner=planner, share=share, swept=swept, pairs=pairs, **rest)


def change(pct, half=math.nan):
    return Change.from_percent(200.0, 200.0 + 2 * pct, pct, pct - half, pct + half)


class MadeUp(StudyView):
    scenarios = {"town": []}

    def __init__(self, changes, same_model=None):
        self._given = {False: changes, True: same_model}

    def change(self, arm, metric, group="all", same_model=False):
        return self._given[same_model].get(metric, Change())


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        (
            {DYNO: change(-12, 2), SUMO: change(-8, 1), TIME: change(1.5, 0.5)},
            "changes fuel use by −12.0% (−14.0 to −10.0%), by the dynamometer model. "
            "Travel time changes by +1.5%, or +3.0 s a trip.",
        ),
        (
            {DYNO: change(-1, 3), SUMO: change(-8, 1), TIME: change(-1, 2)},
            "has no clear effect on fuel use: −1.0% (−4.0 to +2.0%), by the dynamometer model. "
            "Travel time changes by −1.0%, or −2.0 s a trip, which may be chance.",
        ),
        ({DYNO: change(4, 1), TIME: change(0, 0)}, "changes fuel use by +4.0% (+3.0 to +5.0%)"),
        ({DYNO: change(-0.52, 0.5), TIME: change(0, 0)}, "(−1.0 to −0.02%)"),
        (
            {DYNO: change(0, 0), TIME: change(0, 0)},
            "makes no difference to fuel use, by the dynamometer model. Trips take just as long.",
        ),
        (
            {DYNO: change(-3, 1), SUMO: change(2, 1), TIME: change(1, 0.5)},
            "has no established effect on fuel use: −3.0% by the dynamometer model, but +2.0% by SUMO's",
        ),
        (
            {DYNO: change(-3, 1), SUMO: change(-1, 2), TIME: change(0, 0)},
            "which SUMO's model does not bear out",
        ),
        (
            {DYNO: change(-3), TIME: change(1)},
            "changes fuel use by −3.0%, by the dynamometer model. Travel time",
        ),
        ({ARRB: change(-3), TIME: change(1)}, "changes fuel use by −3.0%, by the ARRB model."),
        ({SUMO: change(-3), TIME: change(1)}, "changes fuel use by −3.0%, by SUMO's model."),
        ({ELECTRICITY: change(-5, 1), TIME: change(1, 0.5)}, "changes electricity use by −5.0%"),
        ({}, "has no figure for fuel or electricity"),
    ],
)
def test_the_headline_claims_no_more_than_the_figures_show(changes, said):
    text = headline.headline(MadeUp(changes), arm_of(share=0.3))
    assert text.startswith("With 30% of the cars equipped, glosa ")
    assert said in text


def test_a_saving_from_too_few_seeds_is_neither_claimed_nor_coloured():
    view, arm = MadeUp({DYNO: change(-1, 0.4), TIME: change(0, 0)}), arm_of(seeds=2)
    assert (
        "(−1.4 to −0.6%), by the dynamometer model, but 2 seeds are too few to rely on"
        in headline.headline(view, arm)
    )
    assert tables.tiles(view, arm)[0][1] == ("−1.0%", "−1.4 to −0.6%", "unsure")


def test_a_saving_that_comes_from_the_driving_model_is_not_credited_to_the_planner():
    view = MadeUp({DYNO: change(-10, 1), TIME: change(1, 2)}, {DYNO: change(-0.5, 1), TIME: change(1, 2)})
    (line,) = headline.qualifications(view, arm_of(driving_model="Krauss"))
    assert "Krauss" in line
    assert "the planner itself has no clear effect on fuel use: −0.5%" in line


def test_a_saving_that_is_in_doubt_is_neither_claimed_nor_coloured():
    view = MadeUp({DYNO: change(-10, 1), SUMO: change(-8, 1), TIME: change(3, 1)})
    sound, doubted = arm_of(), arm_of().model_copy(update={"doubts": ("the trips were 9.0% shorter",)})
    said = " ".join([headline.headline(view, doubted), *headline.qualifications(view, doubted)])
    assert "no established effect" in said and "but the trips were 9.0% shorter" in said
    assert "changes fuel use" not in said
    assert [cell.tone for _, cell, _ in tables.tiles(view, doubted)] == ["unsure", "unsure", "bad"]
    rows = tables.results_table(view, [sound, doubted]).rows
    assert [row[3].tone for row in rows] == ["good", "unsure"]


def test_one_line_gives_the_range_over_the_other_models():
    view = MadeUp({DYNO: change(-10, 1), ARRB: change(-7, 1), SUMO: change(-14, 1), MOVES: change(1, 1)})
    assert headline.qualifications(view, arm_of()) == [
        "Other fuel models give from −14.0% to +1.0%: "
        "−14.0% by SUMO's model, −7.0% by the ARRB model, +1.0% by MOVES."
    ]


def test_an_interval_without_width_is_explained():
    assert "Every seed gave the same" in headline.qualifications(MadeUp({DYNO: change(-10, 0)}), arm_of())[-1]


def test_a_scenario_goes_by_its_files_name_unless_another_has_the_same():
    paths = ["maps/town.sumocfg", "a/run.sumocfg", "b/a/run.sumocfg"]
    view = StudyView(SimpleNamespace(arms=[arm_of(scenario=path) for path in paths], run=print))
    assert view.short(", ".join(paths)) == "town, a/run.sumocfg, b/a/run.sumocfg"
    assert view.short("no path") == "no path"


def test_arms_are_featured_by_their_place_in_the_study():
    arms = [arm_of("none"), arm_of("a", 0.2, k=1), arm_of("a", 0.6, k=1), arm_of("a", 0.6, k=2), arm_of("b")]
    assert at_largest_share(arms) == [arms[2], arms[4], arms[3], arms[0]]
