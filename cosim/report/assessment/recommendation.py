"""The first page in words: the recommendation in three sentences, and what it rests on. No flag is named."""

import math
from collections.abc import Iterator
from typing import Any

from cosim.assessment.decision import FARTHEST, Threshold
from cosim.assessment.losers import BUS_LINE, CROSSING
from cosim.assessment.options import ACTUATION, ADAPTIVE, LEAVE, RETIMING
from cosim.assessment.ranges import AS_ASSESSED
from cosim.assessment.totals import CO2, FUEL, KWH
from cosim.report.assessment.figures import Figures, Row, interval, years
from cosim.report.numbers import number, rounded
from cosim.scenario.drivers import MEASURED
from cosim.study.before_after import NOTABLE_S
from cosim.study.seeds import FEWEST_SEEDS

PRICE_NAMES = {
    "retiming_cost": "the cost of retiming a signal",
    "actuation_cost": "the cost of actuation at a signal",
    "adaptive_cost": "the cost of adaptive control at a signal",
    "unit_cost": "the cost of a roadside unit",
    "time_price": "the value of a car's hour",
    "fuel_price": "the price of fuel",
    "electricity_price": "the price of a kWh",
}
_ACTIONS = {RETIMING: "retime the signals", ACTUATION: "add actuation", ADAPTIVE: "install adaptive control"}
_NOUNS = {RETIMING: "retiming", ACTUATION: "actuation", ADAPTIVE: "adaptive control"}
_VERBS = (("saves", 1, True), ("adds", -1, True), ("may save", 1, False), ("may add", -1, False))
_MOST_NAMED = 4
_CAUTIONS = {
    "code_changed": "the software changed while it ran",
    "arm_lost": "some simulations failed",
    "seeds_lost": "some simulations failed",
    "ranking_lost": "some simulations failed",
    "jammed_baseline": "the simulated traffic is jammed in some cases",
    "gridlock": "traffic locked up in some runs",
    "locked_up": "traffic locked up in some runs",
    "more_events": "some options had more hard braking, collisions or other incidents than today",
    "unreal_saving": "some savings of energy are in doubt",
    "stragglers": "a few vehicles far outside the hours of demand are left out",
    "unsteady_demand": "the demand is far from steady",
    "imprecise": "some figures rest on too few seeds",
}


def noun(row: Row) -> str:
    advice = f"speed advice with {100 * row['share']:g}% of cars equipped" if row["share"] else ""
    return " plus ".join(filter(None, (_NOUNS.get(row["control"]), advice))) or "doing nothing"


def _action(row: Row) -> str:
    advice = f"broadcast speed advice, if {100 * row['share']:g}% of cars follow it" if row["share"] else ""
    return " and ".join(filter(None, (_ACTIONS.get(row["control"]), advice))).capitalize()


def _listed(items: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(items[:-1]), items[-1])))


def _effects(figures: Figures, row: Row) -> str:
    """Such as: saves so much fuel, but adds so many hours. What may be chance is said to be so."""
    units = {"fuel_saved_l": (figures.scale(FUEL), f"{figures.units[FUEL]} of fuel")}
    units |= {"electricity_saved_kwh": (1.0, "kWh")} if KWH in figures.energies else {}
    units["co2_saved_kg"] = figures.scale(CO2), f"{figures.units[CO2]} of CO2"
    units["person_hours_saved"] = 1.0, "hours of people's time"
    clauses = []
    for verb, sign, is_clear in _VERBS:
        named = [
            f"{rounded(abs(scale * row[name]), False)} {unit}"
            for name, (scale, unit) in units.items()
            if sign * scale * row[name] >= 0.005 and interval(row, name).is_clear == is_clear
        ]
        clauses += [f"{verb} {_listed(named)}"] if named else []
    return ", and ".join(clauses) or "changes nothing"


def _worth(figures: Figures, row: Row, name: str = "yearly_benefit") -> str:
    worth = interval(row, name)
    span = f" ({rounded(worth.low, False)} to {rounded(worth.high, False)})" if worth.has_interval else ""
    return f"{figures.money(worth.change)}{span}"


def _payback(row: Row) -> str:
    months = 12 * row["payback_years"]
    if months < 18:
        return "within a month" if months <= 1 else f"in {math.ceil(months)} months"
    return f"in {years(row['payback_years'])} years"


def _what_to_do(figures: Figures) -> str:
    decision, row = figures.decision, figures.focus
    if not figures.manifest.signals:
        return "Do nothing: the network has no signals, so there is nothing to buy."
    if row is None:
        return "We cannot tell yet: none of the options could be tried."
    if decision.answer == "nothing":
        return "Do nothing: no option that was tried pays for itself."
    if decision.answer == "unsure":
        why = (
            "one seed gives no interval" if row["seeds"] < 2 else "no option has yet clearly paid for itself"
        )
        return f"We cannot tell yet: {why}."
    return (
        f"{_action(row)}: it costs {figures.money(row['cost'])} to build, and each year "
        f"{_effects(figures, row)}, which is worth {_worth(figures, row)} and pays it back {_payback(row)}."
    )


def _why(figures: Figures) -> str:
    decision, row = figures.decision, figures.focus
    if row is None:
        return "The table says why each option was not tried."
    if decision.answer != "buy":
        which = "The nearest" if decision.answer == "nothing" else "The most promising"
        more = ", and more seeds may settle it" if decision.answer == "unsure" else ""
        return (
            f"{which} is {noun(row)}, which each year {_effects(figures, row)}, and is worth "
            f"{_worth(figures, row)} against a yearly cost of {figures.money(row['yearly_cost'])}{more}."
        )
    others = [one for one in figures.on_offer if one["option"] != row["option"]]
    if not others:
        return "It is the only option that could be tried."
    cheaper = [one for one in others if one["yearly_cost"] < row["yearly_cost"]]
    rival, kind = max(cheaper or others, key=_net), "cheaper" if cheaper else "other"
    said = (
        f"After all its costs that leaves {figures.money(_net(row))} a year, against "
        f"{figures.money(_net(rival))} for {noun(rival)}, the best of the {kind} options"
    )
    best = figures.option(decision.open[0]) if decision.open else max(others, key=_net)
    if not decision.open and _net(best) <= _net(row):
        return f"{said}."
    which = ", which" if best is rival else f"; {noun(best)}"
    return f"{said}{which} may yet prove better, but is not clearly so."


def _net(row: Row) -> float:
    return row["yearly_benefit"] - row["yearly_cost"]


def _plain(value: float) -> str:
    return rounded(value, signed=False).removesuffix(".00").removesuffix(".0")


def price(figures: Figures, name: str, value: float) -> str:
    per = f" a {figures.units[FUEL][:-1]}" if name == "fuel_price" else ""
    return f"{_plain(value)} {figures.terms.currency}{per}"


def _move(figures: Figures, threshold: Threshold) -> str:
    now, way = getattr(figures.terms, threshold.price), "rises" if threshold.factor > 1 else "falls"
    return (
        f"if {PRICE_NAMES[threshold.price]} {way} from "
        f"{_plain(now)} to {price(figures, threshold.price, threshold.value)}"
    )


def _how_firm(figures: Figures) -> str:
    if moves := figures.decision.thresholds[:2]:
        ways: dict[str, list[str]] = {}
        for one in moves:
            option = "buying nothing yet" if one.option == LEAVE.name else noun(figures.option(one.option))
            ways.setdefault(option, []).append(_move(figures, one))
        changes = (f"to {option} {' or '.join(each)}" for option, each in ways.items())
        return f"The answer changes {', and '.join(changes)}."
    if figures.focus is None or figures.focus["seeds"] < 2:
        return "No price can change this answer."
    return f"No single price changes the answer, from nothing up to {FARTHEST:g} times its value."


def recommendation(figures: Figures) -> list[str]:
    return [_what_to_do(figures), _why(figures), _how_firm(figures)]


def baseline(figures: Figures) -> str:
    manifest = figures.manifest
    periods, measured = manifest.periods, manifest.options.get("drivers") == MEASURED
    drivers = (
        "drivers who start and stop as measured on real roads" if measured else "the scenario's own drivers"
    )
    hours = [f"{one.hours:,.12g} hours" + f" of {one.name}" * (len(periods) > 1) for one in periods]
    said = f"Today's traffic and signals, with {drivers}, for {_listed(hours)} a year."
    verdicts = {
        "holds": "It was validated against counts, and matches them",
        "doubtful": (
            "It matches the counts, but its traffic does not flow as it should, so the figures are in doubt"
        ),
        "fails": (
            "It was held against counts and does not match them, so correct it before you act on this report"
        ),
        "unchecked": "It was not validated against counts",
    }
    for verdict, words in verdicts.items():
        if names := [one.name for one in periods if one.verdict == verdict]:
            said += f" {words}{f' ({_listed(names)})' if len(names) < len(periods) else ''}."
    return said


def loser_name(row: Any) -> str:
    if row["kind"] == BUS_LINE:
        return f"bus line {row['name']}"
    return f"pedestrians over {row['name']}" if row["kind"] == CROSSING else movement_in_words(row["name"])


def movement_in_words(code: str) -> str:
    """NBL is the northbound left turn."""
    points = {"N": "north", "E": "east", "S": "south", "W": "west", "B": ""}
    turn = {"L": "left", "T": "through", "R": "right", "U": "U-turn"}.get(code[2:3])
    if not turn or not set(code[:2]) <= set(points):
        return code
    return f"{points[code[0]]}{points[code[1]]}bound {turn} {code[3:].strip()}".strip()


def who_loses(figures: Figures, option: Row) -> str:
    rows = figures.losers(option["option"])
    if not rows:
        if option["seeds"] < FEWEST_SEEDS:
            return f"With {noun(option)}, no loss is clear yet, but it takes {FEWEST_SEEDS} seeds to tell."
        return (
            f"With {noun(option)}, no movement, crossing or bus line clearly loses {NOTABLE_S:g} s or more."
        )
    named = [
        f"{loser_name(row)}{' at ' * bool(row['junction'])}{row['junction']}"
        f"{(' in ' + row['period']) * (len(figures.manifest.periods) > 1)}, "
        f"from {number(row['baseline_s'], 0)} to {number(row['delay_s'], 0)} s"
        for row in rows[:_MOST_NAMED]
    ]
    more = f"; and {len(rows) - _MOST_NAMED} more" if len(rows) > _MOST_NAMED else ""
    return f"With {noun(option)}, delay clearly rises for: {'; '.join(named)}{more}."


def _range(figures: Figures, option: Row) -> Iterator[str]:
    rows = [row for row in figures.assessment.ranges.to_dict("records") if row["option"] == option["option"]]
    if len(rows) > 1:
        least, most = (pick(row["yearly_benefit"] for row in rows) for pick in (min, max))
        yield (
            f"With other drivers and sensors, {noun(option)} is worth from {rounded(least, False)} to "
            f"{figures.money(most)} a year."
        )
        pays = option["yearly_benefit"] > option["yearly_cost"]
        for row in (row for row in rows if row["assumption"] != AS_ASSESSED):
            if (row["yearly_benefit"] > row["yearly_cost"]) != pays:
                yield f"With {row['assumption']}, it would {'not ' * pays}pay for itself."


def _with_more_cars(figures: Figures) -> Iterator[str]:
    others = [
        row
        for row in figures.options
        if row["tried"] and row["share"] not in (0, figures.manifest.expected_share)
    ]
    if others:
        paying = [row["share"] for row in others if row["low"] > row["yearly_cost"]]
        at = f", and clearly pays with {_listed([f'{100 * share:g}%' for share in paying])}" if paying else ""
        yield (
            "A city cannot buy equipped cars, so speed advice competes at the expected share of "
            f"{100 * figures.manifest.expected_share:g}%. It is shown at other shares too{at}."
        )


def grounds(figures: Figures) -> Iterator[tuple[str, str, str]]:
    """What follows the table: an id, a lead and a text."""
    yield "baseline", "The baseline.", baseline(figures)
    if (focus := figures.focus) is not None:
        yield "losers", "Who loses.", who_loses(figures, focus)
        if said := [*_range(figures, focus), *_with_more_cars(figures)]:
            yield "range", "The range.", " ".join(said)
    defaults = set(figures.manifest.defaults) & {*PRICE_NAMES, "hours_per_year"}
    found = {one.code for one in figures.manifest.findings}
    cautions = ["some costs, prices or hours are defaults and not this city's own"] if defaults else []
    cautions += dict.fromkeys(words for code, words in _CAUTIONS.items() if code in found)
    if cautions:
        said_once = "; ".join(cautions)
        yield (
            "cautions-in-brief",
            "Before you act.",
            f"{said_once[0].upper()}{said_once[1:]}. The later pages give the details.",
        )
