"""cosim assess on a small street, against plain sumo and against what the street was built to do."""

import shlex
import shutil
import xml.etree.ElementTree as ET
from contextlib import redirect_stderr
from pathlib import Path
from types import SimpleNamespace
from xml.sax.saxutils import quoteattr

import numpy as np
import pandas as pd
import pytest
import scenes
import studies
from pages import Page
from scipy import stats

import cosim
from cosim.assessment import decision, ranking, seeding
from cosim.assessment.demand import demand_period_s, read_demand
from cosim.assessment.race import Race
from cosim.assessment.ranking import Verdict, could_be_judged, judge, stages
from cosim.assessment.totals import with_payback
from cosim.cli import main
from cosim.files import write_table
from cosim.report.assessment.figures import Figures
from cosim.report.assessment.first_format import sentences
from cosim.scenario.reader import read_scenario
from cosim.study.definition import define
from cosim.study.plan import plan_study
from cosim.study.streets import read_streets
from cosim.study.validity import is_jammed

STREET, TITLE = "=<b>High</b> $Street$", "<script>alert(1)</script> & Co"
TERMS = {"fuel_price": 2.0, "time_price": 10.0, "hours_per_year": 500.0, "unit_cost": 3000.0}
DEMAND_S = 120


def street(folder):
    """The signal "007" is red half the time, and "all" never. Nobody dawdles."""
    nodes = "".join(
        f'<node id="{name}" x="{x}" y="0" type="{kind}"/>'
        for name, x, kind in (
            ("a", 0, "priority"),
            ("007", 400, "traffic_light"),
            ("all", 1000, "traffic_light"),
            ("d", 1200, "priority"),
        )
    )
    edges = "".join(
        f'<edge id="{edge}" from="{a}" to="{b}" numLanes="2" speed="13.89" {name}/>'
        for edge, a, b, name in (
            ("in", "a", "007", f"name={quoteattr(STREET)}"),
            ("on", "007", "all", ""),
            ("out", "all", "d", ""),
        )
    )
    routes = (
        '<vType id="car" sigma="0"/><vType id="bus" vClass="bus" sigma="0"/>'
        '<vType id="bike" vClass="bicycle" sigma="0"/><route id="through" edges="in on out"/>'
    ) + "".join(
        scenes.flow(kind, per_hour, end_s=DEMAND_S, type=kind)
        for kind, per_hour in (("car", 600), ("bus", 60), ("bike", 30))
    )
    programs = scenes.program("007", [("rr", 30), ("GG", 27), ("yy", 3)]) + scenes.program(
        "all", [("GG", 60)]
    )
    return scenes.scene(
        folder, nodes=nodes, edges=edges, routes=routes, additionals=programs, options={"end": None}
    )


@pytest.fixture(scope="module", autouse=True)
def shared_workers():
    with studies.shared_workers():
        yield


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    return street(tmp_path_factory.mktemp("street"))


@pytest.fixture(scope="module")
def result(config):
    asked = {
        "shares": 1,
        "seeds": 2,
        "skip": "retiming",
        "title": TITLE,
        "workers": 1,
        "progress": True,
    } | TERMS
    with (config.parent / "progress.txt").open("w") as log, redirect_stderr(log):
        return cosim.assess(config, out=config.parent / "out", **asked)


@pytest.fixture
def copy(result, tmp_path):
    return shutil.copytree(result.folder, tmp_path / "copy")


def rows_of(table, **wanted):
    return table[(table[list(wanted)] == pd.Series(wanted)).all(axis=1)]


def test_the_baseline_is_plain_sumos_trip_file_per_hour_and_class(result, config, tmp_path):
    trips = []
    for seed in (1, 2):
        options = ("--seed", seed, "--device.emissions.probability", 1)
        scenes.tool("sumo", "-c", config, *options, "--tripinfo-output", tmp_path / "trips.xml")
        trips += [trip.attrib | trip[0].attrib for trip in ET.parse(tmp_path / "trips.xml").getroot()]
    for kind, name, mg_per_l in (("car", "passenger", 742e3), ("bus", "bus", 836e3), ("bike", "bicycle", 1)):
        own = [trip for trip in trips if trip["vType"] == kind]
        expected = {
            "vehicles": len(own),
            "fuel_l": sum(float(trip["fuel_abs"]) for trip in own) / mg_per_l,
            "co2_kg": sum(float(trip["CO2_abs"]) for trip in own) / 1e6,
            "vehicle_hours": sum(float(trip["duration"]) + float(trip["departDelay"]) for trip in own) / 3600,
        }
        found = rows_of(result.totals, case="ideal", vehicle_class=name).set_index("quantity")["baseline"]
        per_hour = {quantity: total / 2 * 3600 / DEMAND_S for quantity, total in expected.items()}
        assert found[list(expected)].to_dict() == pytest.approx(per_hour, rel=1e-3)


def test_the_change_is_that_of_the_runs_and_the_classes_add_up(result):
    totals, keys = result.totals, ["case", "share", "quantity"]
    assert {(one.case, one.share) for one in result.manifest.outcomes} >= {
        ("ideal", 1), ("realistic", 1), ("signals", 0), ("signals", 1), ("advice", 1), ("adaptive", 0)
    }  # fmt: skip
    whole = totals.query("vehicle_class == 'all'").set_index(keys)[["baseline", "change"]].sort_index()
    parts = totals.query("vehicle_class != 'all'").groupby(keys)[["baseline", "change"]].sum()
    assert parts.to_numpy() == pytest.approx(whole.to_numpy(), abs=1e-5)
    for one in result.manifest.outcomes:
        sums_ml = [
            [result.run(key).trips["sumo_fuel_ml"].sum() for key in (p.baseline, p.run)] for p in one.pairs
        ]
        expected = np.diff(sums_ml).mean() / 1000 * 3600 / DEMAND_S
        assert whole.loc[(one.case, one.share, "fuel_l"), "change"] == pytest.approx(expected, abs=1e-5)
        trips = [[result.run(key).trips for key in (p.baseline, p.run)] for p in one.pairs]
        sums_ml = [[t["dyno_fuel_ml"].fillna(t["sumo_fuel_ml"]).sum() for t in pair] for pair in trips]
        expected = np.diff(sums_ml).mean() / 1000 * 3600 / DEMAND_S
        assert whole.loc[(one.case, one.share, "dyno_fuel_l"), "change"] == pytest.approx(expected, abs=1e-5)


def test_each_case_runs_what_it_says(result):
    def ran(key):
        settings = result.run(key).summary["settings"]
        advice = (settings["planner_settings"].get(name) for name in ("queue", "broadcast"))
        return settings["drivers"], settings["share"], *advice, settings.get("signal_planner")

    today, unadvised = ("scenario", 0, None, None, None), ("scenario", 1, None, None, None)
    found = {
        (o.case, o.share): (ran(o.pairs[0].run), ran(o.pairs[0].baseline)) for o in result.manifest.outcomes
    }
    assert found == {
        ("today", 0): (today, today),
        ("signals", 0): ((*today[:4], "actuated"), today),
        ("adaptive", 0): ((*today[:4], "cooperative"), today),
        **{
            (case, 1): tuple(("scenario", 1, sensors, heard, signals) for heard in ("all", "none"))
            for case, sensors, signals in (
                ("advice", False, None),
                ("advice after actuation", False, "actuated"),
                ("advice after adaptive", True, "cooperative"),
            )
        },
        ("ideal", 1): (("scenario", 1, True, "all", None), unadvised),
        ("realistic", 1): (("measured", 1, False, "all", None), ("measured", *unadvised[1:])),
        ("signals", 1): (("scenario", 1, True, "all", "cooperative"), unadvised),
    }


def test_a_combination_is_its_two_steps_and_pays_for_both(result):
    options = result.options.set_index("option")
    both, alone = options.loc["adaptive control + speed advice at 100%"], options.loc["adaptive control"]
    assert (alone["cost"], both["cost"], both["upkeep"]) == (55_000, 55_000 + 2 * 3000, 0.05 * 61_000)
    assert "the signal all cannot be taken over" in alone["note"]
    assert both["yearly_benefit"] == pytest.approx(alone["yearly_benefit"] + both["advice_benefit"])
    step = rows_of(result.totals, case="advice after adaptive", vehicle_class="all", quantity="public_cost")
    assert both["advice_benefit"] == pytest.approx(-step["change_per_year"].item(), rel=1e-4)
    assert set(result.ranges["assumption"]) > {
        "as assessed",
        "drivers who start and stop as measured on real roads",
    }


def test_a_planner_that_ignores_the_signals_gets_no_credit_for_its_gentle_driving(tmp_path):
    (tmp_path / "deaf.py").write_text(
        "import numpy as np\nfrom planners import Commands\n\nclass Deaf:\n"
        "    def __init__(self, queue=True, broadcast='all'): pass\n"
        "    def plan(self, traffic): return Commands(speed_cap_mps=np.full(len(traffic.ids), 12.0))\n"
    )
    asked = {"planner": f"{tmp_path}/deaf.py:Deaf", "skip": "retiming,actuation,adaptive", "unit_cost": 0}
    with studies.quickly():
        result = cosim.assess(
            studies.light(tmp_path), shares=1, seeds=2, workers=1, out=tmp_path / "out", **asked
        )
    assert (
        rows_of(result.totals, case="ideal", vehicle_class="all", quantity="dyno_fuel_l")["change"].item() < 0
    )
    advice = result.options.set_index("option").loc["speed advice at 100%"]
    assert advice[["yearly_benefit", "low", "high"]].tolist() == [0, 0, 0]
    assert result.manifest.decision.answer == "nothing"


def test_money_and_payback_follow_the_users_prices(result):
    hourly = rows_of(result.totals, case="ideal", vehicle_class="all").set_index("quantity")
    money = 2 * hourly.change["dyno_fuel_l"] + 10 * hourly.change["vehicle_hours"]
    assert hourly.loc["money", "change_per_year"] == pytest.approx(500 * money, rel=1e-4)
    both = rows_of(result.rollout, stage="all").set_index("quantity")
    assert both.loc["energy_cost", "payback_years"] == pytest.approx(
        2 * 3000 / (-500 * 2 * both.change["dyno_fuel_l"]), rel=1e-4
    )
    rows = pd.DataFrame(
        {"quantity": ["money"], "change_per_year": -5, "low_per_year": -20, "high_per_year": 10}
    )
    assert with_payback(rows, 100).iloc[0, -3:].tolist() == [20, 5, np.inf]


def test_the_signal_that_stops_cars_ranks_first_and_other_seeds_bear_it_out(result):
    ranking = result.ranking
    assert ranking[["rank", "signal", "name"]].to_numpy().tolist() == [[1, "007", STREET], [2, "all", "all"]]
    assert ranking["vehicles_per_hour"].tolist() == [690, 690]
    best, worst = (
        rows_of(result.rollout, stage=stage, against="none", quantity="fuel_l")["change"].item()
        for stage in ("best quarter", "worst quarter")
    )
    assert best < -5 * abs(worst)
    settings = [
        result.run(file.parent.name).summary["settings"] for file in result.folder.glob("runs/*/trips.csv")
    ]
    tested = {s["seed"] for s in settings if s["planner_settings"].get("broadcast", "").startswith("007")}
    assert len(tested) == 2 and tested.isdisjoint({1, 2})


@pytest.mark.parametrize(
    ("low", "high", "seeds", "verdict"),
    [
        (-9, -1, 5, Verdict.CONFIRMED),
        (-9, -1, 4, Verdict.OPEN),
        (-9, 0.1, 40, Verdict.OPEN),
        (1, 9, 5, Verdict.CONTRADICTED),
        (-0.2, 0.1, 5, Verdict.ALIKE),
        (0, 0, 5, Verdict.ALIKE),
    ],
)
def test_the_verdict_claims_no_more_than_the_interval_and_the_seeds_show(low, high, seeds, verdict):
    assert judge(pd.Series({"baseline": 300, "low": low, "high": high, "seeds": seeds}), 1.0) is verdict


@pytest.mark.parametrize(("change", "spread"), [(-1, 4), (2, 9), (0.05, 1), (0, 2)])
def test_a_verdict_is_in_sight_only_on_seeds_that_would_give_one(change, spread):
    def contrast(seeds):
        half = stats.t.ppf(0.975, seeds - 1) * spread / seeds**0.5
        figures = {"baseline": 300, "change": change, "low": change - half, "high": change + half}
        return pd.Series(figures | {"seeds": seeds})

    counts = [10, 20, 40, 80, 160, 320]
    verdicts = [judge(contrast(count), 1.0) is not Verdict.OPEN for count in counts]
    assert [could_be_judged(contrast(5), 1.0, count) for count in counts] == verdicts
    assert any(verdicts) and not all(verdicts)
    assert not could_be_judged(contrast(5) * [1, np.nan, np.nan, np.nan, 1], 1.0, 160)


def test_a_ranking_that_is_not_confirmed_is_not_recommended(result):
    text = " ".join(Page(result.folder).texts)
    assert "The ranking is not confirmed" in text and "No payback is given for a ranking" in text
    assert "ranking" not in " ".join(Page(result.folder).front)
    assert "A verdict takes at least 5 seeds: raise --seeds" in text


def test_the_answer_of_format_1_names_who_pays_and_what_may_be_chance(tmp_path):
    copy = shutil.copytree(Path(__file__).with_name("format-1"), tmp_path / "copy")

    def answer(name, **columns):
        write_table(pd.read_csv(copy / name).assign(**columns), copy / name)
        return " ".join(sentences(Figures(cosim.Assessment(copy))))

    assert "In the realistic case, no group's delay clearly rises." in answer("delays.csv", low_s=-1.0)
    said = answer("delays.csv", change_s=4.0, low_s=lambda rows: np.where(rows["group"] == "buses", 1, -1))
    assert "In the realistic case, delay rises for buses (+4.00 s at 100% equipped)." in said
    assert "EUR (within chance)" in answer("totals.csv", low_per_year=-1e9, high_per_year=1e9)
    assert "EUR. Each range" in answer("totals.csv", high_per_year=-1.0)


def test_it_says_how_long_it_will_take_once_each_kind_of_run_is_timed(result, config):
    said = (config.parent / "progress.txt").read_text()
    assert said.index("Timing each kind") < said.index("The rest will take about") < said.index("Testing")


def test_the_delay_on_roads_and_away_from_signals_adds_up_to_that_of_the_trips(result):
    (ideal,) = (one for one in result.manifest.outcomes if one.case == "ideal")
    runs = [[result.run(key) for key in (pair.baseline, pair.run)] for pair in ideal.pairs]
    per_trip_s = np.diff([[run.trips["delay_s"].mean() for run in pair] for pair in runs]).mean()
    change_s = rows_of(result.delays, case="ideal").set_index("group")["change_s"]
    assert change_s["main roads"] != 0  # every trip passes two signals on it
    assert 2 * change_s["main roads"] + change_s["away from signals"] == pytest.approx(per_trip_s, abs=0.01)


def test_a_jam_is_told_from_the_trips_whatever_the_warnings_say():
    """This run was stored by the first release, which warned of no jam."""
    run = cosim.RunResult(Path(__file__).parents[1] / "metrics/stored/run-format-1")
    run.summary["warnings"] = ["With measured drivers this scenario is jammed"]
    runs = SimpleNamespace(
        result=lambda key: run, arm=SimpleNamespace(pairs=[SimpleNamespace(baseline="key")])
    )
    assert not is_jammed(runs)
    run.summary["warnings"] = []
    run.trips["entry_wait_s"] = 100.0
    assert is_jammed(runs)


def test_the_stages_are_quarters_and_none_repeats_another():
    assert {name: "".join(ids) for name, ids in stages(list("abcdefg")).items()} == {
        "best quarter": "ab", "best half": "abcd", "all": "abcdefg", "worst quarter": "fg"
    }  # fmt: skip
    assert stages(["a"]) == {"all": ["a"]}


def test_the_report_stands_alone_and_users_words_stay_text(result):
    page = Page(result.folder)
    assert "script" not in page.tags and TITLE in page.texts and f"1. {STREET}" in page.texts
    assert [source[:15] for source in page.sources] == ["data:image/png;"]
    text = " ".join(page.texts)
    assert "fuel at the pump, EUR a litre 2 given" in page.text and "EUR a kWh 0.3 default" in page.text
    assert "--" not in " ".join(page.front) and "It was not validated against counts." in text
    assert "too few seeds" in text
    assert f",'{STREET}," in (result.folder / "ranking.csv").read_text()


def test_the_reports_command_gives_the_same_again_without_a_run(result, copy, capsys):
    (command,) = (text for text in Page(copy).texts if text.startswith("cosim assess"))
    stored = studies.stored(copy)
    with pytest.raises(SystemExit, match=r"^0$"):
        main([*shlex.split(command)[1:], "--out", str(copy)])
    assert studies.stored(copy) == stored
    for name in ("options.csv", "totals.csv", "ranking.csv", "rollout.csv", "report.html"):
        assert (copy / name).read_bytes() == (result.folder / name).read_bytes()
    assert "500 hours a year" in " ".join(capsys.readouterr().out.split())


def test_a_table_that_a_spreadsheet_saved_over_is_named(copy):
    totals = copy / "totals.csv"
    totals.write_text(totals.read_text().replace(",", ";"))
    with pytest.raises(cosim.InputError, match=r"totals\.csv is missing or changed"):
        cosim.report(copy)


@pytest.fixture
def first_stage_of_two(monkeypatch):
    monkeypatch.setattr(seeding, "FEWEST_SEEDS", 2)
    monkeypatch.setattr(seeding, "THOROUGH_SEEDS", 2)


def test_with_no_signals_it_says_so(tmp_path, first_stage_of_two):
    config = scenes.road(tmp_path / "road", studies.RANDOM_FLOW, options={"end": None})
    out = tmp_path / "out"
    result = cosim.assess(config, shares=1, fleet="electric", workers=1, out=out)
    assert "no traffic lights" in result.warnings[0] and result.ranking.empty
    assert "no signals" in " ".join(Page(out).texts)
    assert result.manifest.energy == "electricity_kwh"
    assert result.options.query("not tried")["note"].tolist() == ["the network has no signals"] * 7
    assert set(result.totals["case"]) == {"today", "ideal", "realistic"} and set(result.totals["seeds"]) == {
        2
    }


def test_seeds_are_added_where_the_interval_is_too_wide_and_the_budget_allows(
    config, copy, first_stage_of_two, monkeypatch
):
    monkeypatch.setattr(seeding, "MOST_FRESH_SEEDS", 10)

    def assess(**terms):
        asked = {"skip": "retiming,actuation,adaptive", "unit_cost": 1e9}  # so nothing goes on to fresh seeds
        return cosim.assess(config, shares=1, workers=1, out=copy, **asked, **terms)

    def half_widths_pct(result):
        fuel = rows_of(result.totals, vehicle_class="all", quantity="dyno_fuel_l")
        return 100 * (fuel["high"] - fuel["change"]) / fuel["baseline"]

    first = assess(precision_pct=0.01, budget_min=0)
    assert set(first.totals["seeds"]) == {2} and "too few seeds" in first.warnings[-1]
    assert set(first.rollout["seeds"]) == {2}
    wanted_pct = half_widths_pct(first).max() / 1.1  # (2 seeds) x 1.1^2 is under 3
    more = assess(precision_pct=wanted_pct)
    assert set(more.totals["seeds"]) == {2, 3}
    assert more.totals["seeds"][half_widths_pct(first).idxmax()] == 3

    # The test of the ranking may look at 2, 5 and 10 seeds, and stops at its first verdict.
    contrast = rows_of(more.rollout, against="worst quarter", quantity="fuel_l").iloc[0]
    assert (contrast["seeds"], more.manifest.looks) == (5, 3)
    fuel_l = {"007": {}, "all": {}}
    for run in (more.run(file.parent.name) for file in copy.glob("runs/*/trips.csv")):
        settings = run.summary["settings"]
        if (signal := settings["planner_settings"].get("broadcast", "").partition(",")[2]) in fuel_l:
            fuel_l[signal][settings["seed"]] = run.trips["sumo_fuel_ml"].sum() / 1000 * 3600 / DEMAND_S
    expected = stats.ttest_rel(*pd.DataFrame(fuel_l).T.to_numpy()).confidence_interval(1 - 0.05 / 3)
    assert contrast[["low", "high"]].tolist() == pytest.approx(expected, abs=1e-5)
    text = " ".join(Page(copy).texts)
    assert "The ranking is confirmed. On 5 other seeds" in text and "not confirmed" not in text


@pytest.mark.parametrize(
    ("bought", "budget_min", "seeds"),
    [
        ("speed advice at 100%", None, [2]),
        ("speed advice at 100%", 20, [5]),
        ("add actuation + speed advice at 100%", None, []),
    ],
)
def test_by_default_the_ranking_gets_no_seeds_that_would_tell_the_buyer_nothing(
    config, copy, first_stage_of_two, monkeypatch, bought, budget_min, seeds
):
    """The ranking is of today's signals. Here its test has no verdict in sight."""
    answer = decision.Decision(answer="buy", option=bought, open=(), thresholds=())
    monkeypatch.setattr(decision, "decide", lambda ledger: answer)
    monkeypatch.setattr(Race, "settle", lambda race, width: None)
    monkeypatch.setattr(ranking, "could_be_judged", lambda *asked: False)
    monkeypatch.setattr(seeding, "MOST_FRESH_SEEDS", 10)
    with studies.quickly():
        result = cosim.assess(config, shares=1, skip="retiming", budget_min=budget_min, workers=1, out=copy)
    assert rows_of(result.rollout, against="worst quarter", quantity="fuel_l")["seeds"].tolist() == seeds


def test_warnings_say_what_a_case_is_since_the_report_does_not_name_the_cases(result):
    subjects = {one.subject for one in result.findings}
    assert {"advice with sensors, 100% equipped", "advice with measured drivers, 100% equipped"} <= subjects
    assert not any("ideal" in line or "realistic" in line for line in result.warnings)


def test_a_level_crossing_is_no_signal(tmp_path):
    nodes = '<node id="C" x="0" y="0" type="rail_crossing"/><node id="L" x="99" y="0" type="traffic_light"/>'
    ends = {"W": (-99, 0), "E": (199, 0), "S": (0, -99), "N": (0, 99)}
    nodes += "".join(f'<node id="{name}" x="{x}" y="{y}"/>' for name, (x, y) in ends.items())
    ways = {"WC": "passenger", "CL": "passenger", "LE": "passenger", "SC": "rail", "CN": "rail"}
    edges = "".join(f'<edge id="{w}" from="{w[0]}" to="{w[1]}" allow="{who}"/>' for w, who in ways.items())
    config = scenes.scene(tmp_path / "scene", nodes=nodes, edges=edges)
    (staged,) = plan_study(define({"scenarios": config}), tmp_path, tmp_path).scenarios.values()
    assert read_streets(staged).signals.reset_index().to_numpy().tolist() == [["L", "L", 99, 0]]


@pytest.mark.parametrize(
    ("vehicles", "end", "departures_s", "period_s"),
    [
        (scenes.flow("f", 360, 20, 100), 3600, range(20, 100, 10), (20, 100)),  # the end leaves time to empty
        (scenes.flow("f", 360, 0, 900), 60, range(0, 60, 10), (0, 60)),
        (scenes.car("a"), None, range(500, 600, 10), (500, 600)),
        (scenes.car("a"), 120, [3], (0, 120)),
    ],
)
def test_the_hours_of_demand_are_those_in_which_vehicles_set_off(
    vehicles, end, departures_s, period_s, tmp_path
):
    scenario = read_scenario(scenes.road(tmp_path, vehicles, options={"end": end}))
    trips = pd.DataFrame({"depart_s": np.array(departures_s) + 7.0, "entry_wait_s": 7.0})
    assert demand_period_s(scenario, [trips], {"begin_s": 0, "warm_up_s": 0}) == period_s


CARS = [("passenger", due_s) for due_s in range(0, 900, 6)]


@pytest.mark.parametrize(
    ("others", "spans_s", "left_out", "is_steady"),
    [
        ([("bus", 10_800)], ((0, 900),), 1, True),
        ([("passenger", 10_800)], ((0, 900),), 1, True),
        ([("bus", due_s) for due_s in range(0, 10_800, 120)], ((0, 900),), 81, True),
        ([("passenger", due_s) for due_s in range(7200, 7800, 6)], ((0, 900), (7200, 7800)), 0, True),
        ([("passenger", due_s) for due_s in range(1000, 5001, 200)], ((0, 5000 + 5000 / 170),), 0, False),
    ],
)
def test_late_vehicles_do_not_dilute_the_hours_unnoticed(others, spans_s, left_out, is_steady, tmp_path):
    scenario = read_scenario(scenes.road(tmp_path, options={"end": None}))
    trips = pd.DataFrame(CARS + others, columns=["vehicle_class", "depart_s"]).assign(entry_wait_s=0.0)
    demand = read_demand(scenario, [trips, trips], {"begin_s": 0, "warm_up_s": 0})
    assert np.array(demand.spans_s) == pytest.approx(np.array(spans_s))
    assert ((~demand.counts(trips)).sum(), demand.is_steady(trips)) == (left_out, is_steady)


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["--seeds", "0"], "--seeds is 0"),
        (["--seeds", "3", "--budget", "5"], "Keep one"),
        (["--fuel-price", "-1"], "--fuel-price is -1"),
        (["--hours-per-year", "9000"], "8784"),
        (["--precision", "nan"], "--precision is nan"),
        (["--hours-per-year", "1", "--hours-per-year", "2"], "given 2 times, for 1 scenario"),
        (["corridor", "--hours-per-year", "5000"], "8784"),
        (["--units", "imperial"], "'metric' or 'us'"),
        (["--fuel-tax", "120"], "--fuel-tax is 120"),
        (["--skip", "retime"], "retiming"),
        (["--counts", "none.csv"], "none.csv"),
        (["--expected-share", "30"], "write 0.3"),
        (["--share", "30"], "write 0.3"),
        (["--", "--seed", "4"], "--seeds"),
        ([], "totals.csv is not part of an earlier result"),
    ],
)
def test_wrong_input_is_refused_before_anything_runs(words, said, tmp_path, capsys):
    (tmp_path / "totals.csv").write_text("mine")
    with pytest.raises(SystemExit, match="2"):
        main(["assess", "junction", "--out", str(tmp_path), *words])
    assert said in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["totals.csv"]


def test_a_warm_up_is_in_no_total_and_in_none_of_the_hours(tmp_path):
    config = scenes.road(tmp_path / "road", scenes.flow("f", 720, end_s=100), options={"end": None})
    result = cosim.assess(config, shares=1, seeds=1, warm_up_s=42, workers=1, out=tmp_path / "out")
    assert result.manifest.demand_s == (42, 100)
    vehicles = rows_of(result.totals, vehicle_class="all", quantity="vehicles")["baseline"]
    assert vehicles.tolist() == pytest.approx([len(range(45, 100, 5)) * 3600 / 58] * 3)
    text = " ".join(Page(result.folder).texts)
    assert "Trips of the warm-up are in no figure" in text and "--warm-up=42" in text


def test_signals_that_cannot_be_driven_are_shown_as_not_tried(tmp_path, capsys):
    config = scenes.road(tmp_path / "road", studies.RANDOM_FLOW, phases=[("O", 60)], options={"end": None})
    with pytest.raises(SystemExit, match=r"^0$"):
        main(["assess", str(config), "--share=1", "--seeds=1", "--workers=1", f"--out={tmp_path / 'out'}"])
    result = cosim.Assessment(tmp_path / "out")
    untried = result.totals["case"].str.contains("signals|adaptive|after")
    assert (result.totals["change"].isna() == untried).all() and "signals" not in set(result.delays["case"])
    assert result.options.query("tried")["option"].tolist() == ["leave it", "speed advice at 100%"]
    why = result.options.set_index("option").loc["add actuation", "note"]
    assert why == "the signal mid cannot be taken over, since it is without a green that may vary"
    assert set(result.totals["not_tried"][untried]) == {why}
    assert Page(result.folder).texts.count(f"not tried: {why}") == 4 * 4  # options, in as many tables
    assert capsys.readouterr().out.count(f"  not tried: {why}") == 4


def test_the_stored_example_of_format_1_still_opens_and_is_reported(tmp_path):
    result = cosim.Assessment(shutil.copytree(Path(__file__).with_name("format-1"), tmp_path / "copy"))
    assert result.ranking["signal"].tolist() == ["007", "all"]
    assert [one.text for one in result.findings] == list(result.warnings) != []
    assert result.options.empty and result.manifest.decision is None
    (period,) = result.manifest.periods
    assert (period.hours, period.demand_s, result.manifest.shares) == (1000, ((0, 120),), (1,))
    cosim.report(result)
    said = (result.folder / "answer.txt").read_text("utf-8").splitlines()  # in that release's own report
    assert len(said) > 5 and set(said) <= set(Page(result.folder).texts)
