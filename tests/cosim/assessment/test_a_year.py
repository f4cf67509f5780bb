"""A worked example from trips to payback: two periods at a crossroads, and green moved to the main road."""

import shlex
import shutil
from functools import partial
from statistics import mean, stdev

import docx
import openpyxl
import pandas as pd
import pytest
import scenes
import studies
from pages import Page

import cosim
from cosim.assessment import retimed, seeding
from cosim.cli import main
from cosim.report.assessment.document import title
from cosim.report.assessment.figures import Figures
from cosim.report.assessment.page import write_assessment
from cosim.report.assessment.recommendation import recommendation
from cosim.retiming import search

JUNCTION = "=Elm & <b>Oak"
HOURS, WARM_UP_S, END_S = {"peak": 500, "evening": 1200}, {"peak": 60, "evening": 0}, 360
ASKED = {
    "units": "us",
    "fuel_price": 4,
    "fuel_tax_pct": 20,
    "electricity_price": 0.2,
    "charging_loss_pct": 12,
}
ASKED |= {"time_price": 18, "car_occupancy": 1.5, "bus_occupancy": 3, "retiming_cost": 25_000}
ASKED |= {"retiming_life_years": 4, "discount_rate_pct": 5, "skip": ["actuation", "adaptive", "advice"]}
GALLON_L, T_OF_THREE_SEEDS = 3.785411784, 4.302653


def split(north_s, west_s, name):
    phases = [("GGgrrrGGgrrr", north_s), ("yyyrrryyyrrr", 3), ("rrrGGgrrrGGg", west_s), ("rrryyyrrryyy", 3)]
    return scenes.program("C", phases, name=name)


def crossroads(folder, main_vph, has_late_bus=False):
    traffic = '<vType id="bus" vClass="bus"/><vType id="car" sigma="0.5"/>'
    for name, way, kind, per_hour, more in (
        ("main", "WE", "car", main_vph, {}),
        ("side", "NS", "car", 130, {}),
        ("b", "SN", "bus", 45, {"line": "7A"}),
    ):
        traffic += scenes.flow(name, per_hour, end_s=END_S, route=way, type=kind, **more)
    traffic += scenes.car("late", 900, route="WE", type="bus") * has_late_bus
    config = scenes.crossing(folder, traffic, additionals=split(27, 27, "even"), options={"end": None})
    (folder / "counts.csv").write_text(f"name,from_edge,to_edge,counted\n{JUNCTION},WC,CE,800\n")
    return config


@pytest.fixture(scope="module", autouse=True)
def shared_workers():
    with studies.shared_workers():
        yield


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    folder = tmp_path_factory.mktemp("year")
    (plan := folder / "west.add.xml").write_text(f"<additional>{split(12, 42, 'west')}</additional>")
    periods = [crossroads(folder / "peak", 800), crossroads(folder / "evening", 1000, has_late_bus=True)]
    each = {"hours_per_year": list(HOURS.values()), "warm_up_s": list(WARM_UP_S.values()), "plans": plan}
    fleet = "petrol=0.7,electric=0.3"
    return cosim.assess(periods, seeds=3, fleet=fleet, workers=1, out=folder / "out", **each, **ASKED)


@pytest.fixture
def copy(result, tmp_path):
    return shutil.copytree(result.folder, tmp_path / "copy")


def used(run):
    """Litres, kWh at the socket, hours of people and kg of CO2, trip by trip."""
    litres = kwh = hours = co2_kg = 0.0
    for trip in run.trips.query("id != 'late'").itertuples():
        is_petrol_car = trip.vehicle_class == "passenger" and trip.fleet == "petrol"
        litres += (trip.dyno_fuel_ml if is_petrol_car else trip.sumo_fuel_ml) / 1000
        co2_kg += 2.33 * trip.dyno_fuel_ml / 1000 if is_petrol_car else trip.co2_g / 1000
        kwh += trip.electricity_wh / 1000 / 0.88
        hours += (3 if trip.vehicle_class == "bus" else 1.5) * trip.travel_time_s / 3600
    return litres, kwh, hours, co2_kg


def test_every_step_from_the_trips_to_the_payback(result):
    (outcome,) = (one for one in result.manifest.outcomes if one.case == "retiming")
    years = {seed: [0.0] * 4 for seed in (10_001, 10_002, 10_003)}
    for period, pair in zip(["peak"] * 3 + ["evening"] * 3, outcome.pairs, strict=True):
        today, retimed = result.run(pair.baseline), result.run(pair.run)
        assert 0 <= (today.trips["depart_s"] - today.trips["entry_wait_s"]).min() - WARM_UP_S[period] < 5
        runs_a_year = HOURS[period] * 3600 / (END_S - WARM_UP_S[period])
        for place, (before, after) in enumerate(zip(used(today), used(retimed), strict=True)):
            years[pair.seed][place] += (before - after) * runs_a_year
    litres, kwh, hours, co2_kg = map(mean, zip(*years.values(), strict=True))
    benefits = [4 / GALLON_L * 0.8 * one[0] + 0.2 * one[1] + 18 / 1.5 * one[2] for one in years.values()]
    benefit, half = mean(benefits), T_OF_THREE_SEEDS * stdev(benefits) / 3**0.5
    yearly_cost = 25_000 / sum(1.05**-year for year in (1, 2, 3, 4))
    expected = {
        "fuel_saved_l": litres,
        "electricity_saved_kwh": kwh,
        "person_hours_saved": hours,
        "co2_saved_kg": co2_kg,
        "yearly_benefit": benefit,
        "low": benefit - half,
        "high": benefit + half,
        "cost": 25_000,
        "yearly_cost": yearly_cost,
        "benefit_cost_ratio": benefit / yearly_cost,
        "payback_years": 25_000 / benefit,
        "payback_low": 25_000 / (benefit + half),
        "payback_high": 25_000 / (benefit - half),
    }
    row = result.options.set_index("option").loc["retime"]
    assert min(litres, abs(kwh), hours) > 1 and benefit - half > yearly_cost
    assert row[list(expected)].to_dict() == pytest.approx(expected, rel=1e-4)
    assert result.options.query("recommended")["option"].tolist() == ["retime"]
    totals = result.totals.query("case == 'retiming' and vehicle_class == 'all'").set_index("quantity")
    assert totals.loc["public_cost", "change_per_year"] == pytest.approx(-benefit, rel=1e-4)
    by_period = result.savings.groupby("period")["yearly_benefit"].mean()
    assert by_period.sum() == pytest.approx(benefit, rel=1e-4) and set(by_period.index) == set(HOURS)
    (turn,) = (one for one in result.manifest.decision.thresholds if one.price == "retiming_cost")
    assert turn.value == pytest.approx(25_000 * (benefit - half) / yearly_cost, rel=1e-3)
    gallons = float(f"{litres / GALLON_L:.3g}")
    assert (
        f"Retime the signals: it costs 25,000 USD to build, and each year saves {gallons:,.0f} gallons of "
        "fuel" in Page(result.folder).front[2]
    )


def test_the_late_bus_is_in_none_of_the_hours(result):
    assert [one.demand_s for one in result.manifest.periods] == [((60, 360),), ((0, 360),)]
    assert any("1 set off long before or after the others" in text for text in result.warnings)


def test_the_side_street_and_its_bus_line_are_named_as_losers(result):
    named = set(result.losers[["kind", "junction", "name"]].itertuples(index=False, name=None))
    assert named == {("bus line", "", "7A"), ("movement", JUNCTION, "NBT"), ("movement", JUNCTION, "SBT")}
    front = " ".join(Page(result.folder).front)
    assert "bus line 7A in" in front and f"bound through at {JUNCTION} in" in front


def test_the_first_page_says_what_the_counts_say_and_has_no_flag_or_metric_unit(result):
    assert [one.verdict for one in result.manifest.periods] == ["holds", "fails"]
    front = " ".join(Page(result.folder).front)
    assert (
        "validated against counts, and matches them (peak)" in front
        and "act on this report (evening)" in front
    )
    assert not any(word in front for word in ("--", "litre", "tonne", "EUR")) and "US tons of CO2" in front
    assert front.count("not tried: it was left out on request") == (~result.options["tried"]).sum() == 8
    assert (
        result.options.query("not tried")[["cost", "yearly_benefit", "payback_years"]].isna().all(axis=None)
    )


def with_options(copy, answer, still_open, **nets):
    """The figures, as if each control that is named had been tried, with this yearly cost and net benefit."""
    figures = Figures(cosim.Assessment(copy))
    like = figures.option("retime")
    for row in figures.options[1:]:
        if not row["share"] and row["control"] in nets:
            cost, net = nets[row["control"]]
            names = {name: row[name] for name in ("option", "control")}
            row.update(like | names | {"tried": True, "yearly_cost": cost, "yearly_benefit": cost + net})
    chosen = {"answer": "buy", "option": answer, "open": still_open}
    decision = figures.decision.model_copy(update=chosen)
    figures.manifest = figures.manifest.model_copy(update={"decision": decision})
    return figures


def test_the_winner_is_held_against_the_best_cheaper_way_even_if_a_dearer_one_comes_nearer(copy):
    nets = {"retiming": (10, 300), "actuation": (50, 900), "adaptive": (200, 800)}
    opening = "leaves 900 USD a year, against 300 USD for retiming, the best of the cheaper options"
    assert recommendation(with_options(copy, "add actuation", (), **nets))[1].endswith(f"{opening}.")
    assert recommendation(with_options(copy, "add actuation", ("adaptive control",), **nets))[1].endswith(
        f"{opening}; adaptive control may yet prove better, but is not clearly so."
    )
    assert recommendation(with_options(copy, "retime", (), **nets))[1].endswith(
        "900 USD for actuation, the best of the other options, which may yet prove better, but is not "
        "clearly so."
    )


@pytest.mark.parametrize(
    ("names", "place"),
    [
        (["Elm St & 1st Ave", "2nd Ave & Elm St", "Oak St & 3rd Ave"], "Elm St"),
        (["Elm St & 1st Ave"], "peak, evening"),
        (["7", "7", "9"], "peak, evening"),
    ],
)
def test_the_title_names_the_street_that_most_signals_share(copy, names, place):
    ranking = pd.read_csv(copy / "ranking.csv").reindex(range(len(names))).assign(name=names)
    ranking.to_csv(copy / "ranking.csv", index=False)
    assert title(Figures(cosim.Assessment(copy))) == f"Options for the signals of {place}"


def test_the_payback_is_in_sight_beside_sums_of_seven_digits(copy, visit):
    options = pd.read_csv(copy / "options.csv")
    sums = ["cost", "upkeep", "fuel_saved_l", "electricity_saved_kwh", "person_hours_saved", "yearly_benefit"]
    options.loc[1, [*sums, "low", "high"]] = 1.04e6, 52e3, -148e3, 12e3, 146e3, 1.9e6, -1.3e6, 2.1e6
    options.to_csv(copy / "options.csv", index=False)
    write_assessment(copy)
    table = visit(copy).locator("#options")
    assert "1,300,000 to" in table.inner_text()
    assert table.evaluate("box => box.scrollWidth == box.clientWidth")


def test_the_editable_copies_have_the_same_figures_and_an_edit_is_kept(result, copy):
    word, page = docx.Document(copy / "report.docx"), Page(copy)
    assert {one.text for one in word.paragraphs} >= {page.front[1], page.front[2]}
    assert [cell.text.partition("\n")[0] for cell in word.tables[0].columns[0].cells][1:] == list(
        result.options["option"]
    )
    book = openpyxl.load_workbook(copy / "tables.xlsx")
    head, _, retime, *_ = book["Options"].values
    stored, shown = result.options.iloc[1], dict(zip(head, retime, strict=True))
    assert (shown["yearly benefit"], shown["fuel saved gal"]) == pytest.approx(
        (stored["yearly_benefit"], stored["fuel_saved_l"] / GALLON_L)
    )
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert JUNCTION in [cell.value for cell in cells] and "f" not in {cell.data_type for cell in cells}
    word.add_paragraph("Our own conclusion")
    word.save(copy / "report.docx")
    cosim.report(copy)
    assert sorted(path.name for path in copy.glob("*.*x")) == [
        "report-edited-1.docx",
        "report.docx",
        "tables.xlsx",
    ]
    assert docx.Document(copy / "report-edited-1.docx").paragraphs[-1].text == "Our own conclusion"


def test_past_the_break_even_price_the_answer_changes_with_no_new_run(result, copy, capsys):
    (command,) = (text for text in Page(copy).texts if text.startswith("cosim assess"))
    stored, cost = studies.stored(copy), 3 * result.options["high"][1] * 4
    with studies.quickly(), pytest.raises(SystemExit, match=r"^0$"):
        main([*shlex.split(command)[1:], f"--retiming-cost={cost}", "--out", str(copy)])
    assert studies.stored(copy) == stored and "Do nothing: no option" in capsys.readouterr().out
    assert cosim.Assessment(copy).options.query("recommended")["option"].tolist() == ["leave it"]


def test_the_search_for_a_timing_is_handed_over_and_done_only_once(tmp_path, monkeypatch):
    cars = scenes.flow("main", 900, end_s=200, route="WE") + scenes.flow("side", 60, end_s=200, route="NS")
    config = scenes.crossing(tmp_path, cars, additionals=split(40, 14, "wrong"), options={"end": None})
    monkeypatch.setattr(search, "USUAL_RUNS", 2)
    monkeypatch.setattr(retimed, "DEFAULT_SEEDS", 2)
    assess = partial(cosim.assess, config, seeds=1, skip=ASKED["skip"], workers=1, out=tmp_path / "out")
    with studies.quickly():
        first = assess().options.set_index("option").loc["retime"]
        monkeypatch.setattr(retimed, "run_retiming", lambda *given, **more: pytest.fail("It searched again."))
        again = assess(time_price=30)
    assert cosim.Retiming(again.folder / "retiming").improved and first["person_hours_saved"] > 1000
    assert again.options["person_hours_saved"][1] == first["person_hours_saved"]
    runs = again.runs
    assert sorted(runs["run"]) == sorted({path.name for path in again.folder.glob("**/runs/*")})
    assert (runs["cpu_s"] > 0).all() and "Searching for a timing" in set(runs["purpose"])
    assert again.manifest.decision.answer == "unsure" and not again.options["recommended"].any()


def test_a_large_network_gets_only_the_runs_that_its_answer_needs(tmp_path, monkeypatch):
    cars = scenes.flow("main", 900, end_s=200, route="WE") + scenes.flow("side", 60, end_s=200, route="NS")
    config = scenes.crossing(tmp_path, cars, additionals=split(40, 14, "wrong"), options={"end": None})
    monkeypatch.setattr(search, "USUAL_RUNS", 5)
    monkeypatch.setattr(seeding, "_THOROUGH_S", 0)
    asked = {"skip": "actuation,adaptive", "unit_cost": 1e7, "budget_min": 0, "shares": 1}
    with studies.shared_workers():
        result = cosim.assess(config, workers=1, out=tmp_path / "out", **asked)
    options = result.options.query("tried").set_index("option")[1:]
    assert options["seeds"].tolist() == [5, 2, 2] and options["recommended"].tolist() == [True, False, False]
    assert "a short one" in options["note"]["retime"] and (result.folder / "retiming/report.html").exists()
    assert set(result.totals.query("case in ('ideal', 'realistic')")["seeds"]) == {1}
    assert set(result.ranges["option"]) == {"retime"} and not result.manifest.ranking_tested
    assert "one_seed" not in {one.code for one in result.findings}
    ours, its = ({run.name for run in result.folder.glob(f"{at}runs/*")} for at in ("", "retiming/"))
    assert len(ours & its) == 8  # both sides of the check, but for the seed that it records


def test_periods_must_be_of_one_network(tmp_path):
    other = scenes.road(tmp_path / "road", phases=[("G", 30)])
    with pytest.raises(cosim.InputError, match=r"has the signal 'C'.*periods of the same network"):
        cosim.assess([crossroads(tmp_path / "peak", 100), other], out=tmp_path / "out")
