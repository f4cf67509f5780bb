"""An assessment's report as blocks: a first page that ends in a decision, and the evidence behind it."""

import shlex
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from cosim.assessment.decision import RULE
from cosim.assessment.definition import FIRST_OTHER_SEED, option_of
from cosim.assessment.totals import CO2_KG_PER_L
from cosim.report.assessment import first_format, option_tables, recommendation, signals, tables
from cosim.report.assessment.blocks import Block, Bullets, Document, Folded, Grid, Text, titled
from cosim.report.assessment.figures import Figures
from cosim.report.tables import Table
from cosim.simulation.spec import as_flags, in_method
from cosim.study.before_after import NOTABLE_S
from cosim.study.lockups import RULE as LOCKUP_RULE
from cosim.study.seeds import FEWEST_SEEDS


def _place(figures: Figures) -> str:
    """The one street that most signals are named after, or else the scenarios."""
    names = figures.assessment.ranking["name"].astype(str)
    streets = Counter(street for name in names if " & " in name for street in set(name.split(" & ")))
    most = [street for street, signals in streets.items() if signals > len(names) / 2]
    return most[0] if len(most) == 1 else ", ".join(period.name for period in figures.manifest.periods)


def title(figures: Figures) -> str:
    what = "Options for the signals of" if figures.manifest.decision else "Speed advice for"
    return figures.terms.title.strip() or f"{what} {_place(figures)}"


def _front(figures: Figures) -> Iterator[Block]:
    first, *rest = recommendation.recommendation(figures)
    yield Text(first, "answer", id="recommendation")
    yield Text(" ".join(rest), "qualification", id="reasons")
    marked = next((number for number, row in enumerate(figures.options) if row["recommended"]), -1)
    yield Grid(option_tables.options(figures), "options", marked=marked)
    notes = (
        f" {row['option'].capitalize()}: {row['note']}."
        for row in figures.options
        if row["tried"] and row["note"] and row["yearly_benefit"] and not row["share"]
    )
    yield Text(
        "All figures but the cost to build are for one year. A minus is a loss, small figures are 95% "
        "intervals, and a grey one is not clear of chance. Hours are those of people, in cars, in buses "
        "and at crossings. The benefit is their value and that of the energy, without fuel tax. A seed is "
        f"one simulated day, and a fresh one played no part in picking the option.{''.join(notes)}",
        "note",
    )
    for name, lead, text in recommendation.grounds(figures):
        yield Text(text, lead=lead, id=name)


def _decision(figures: Figures) -> Iterator[Block]:
    yield Text("How the answer was reached", "h2")
    yield Text(RULE, lead="The rule.", id="rule")
    yield from titled(
        "Each option against the next cheaper one",
        "An option that costs more than another and saves less is passed over. The yearly cost is the "
        "upkeep, and the building spread over its life with interest. The benefit-cost ratio is the "
        "benefit over that cost. The payback is the cost to build over the benefit less the upkeep.",
        option_tables.increments(figures),
        2,
    )
    for period in (period for period in figures.manifest.periods if period.retiming):
        yield Text(
            f"The search for a timing for {period.name}, with its sheet and report, is in the folder "
            f"{period.retiming}.",
            "note",
        )
    note = "One price moves at a time, and the rule is applied to the seeds that were run."
    yield from titled("How far a price must move", note, option_tables.thresholds(figures), 2)
    note = (
        "A default is a round figure from other cities' projects, taken as it is in any currency. Replace "
        "it by a quote."
    )
    yield from titled("The costs and prices", note, option_tables.costs(figures))
    yield Grid(option_tables.prices(figures), "inputs")


def _with_not_tried(figures: Figures, table: Table) -> Table:
    return Table(table.head, table.rows and table.rows + option_tables.not_tried(figures))


def _who(figures: Figures) -> Iterator[Block]:
    yield Text("Who gains and who loses", "h2")
    if focus := figures.focus:
        yield Text(
            f"Listed are the movements, crossings and bus lines whose delay rises by {NOTABLE_S:g} s or "
            "more, by the whole of its 95% interval above zero. Among hundreds of movements, a few may do "
            "so by chance.",
            "note",
        )
        tried = [row for row in figures.options[1:] if row["tried"] and row is not focus]
        table = option_tables.losers(figures, focus["option"])
        yield from list(titled(f"Worse off with {recommendation.noun(focus)}", "", table, 2)) or [
            Text(recommendation.who_loses(figures, focus))
        ]
        for row in tried:
            if (table := option_tables.losers(figures, row["option"])).rows:
                doubt = ", on too few seeds to be sure" * (row["seeds"] < FEWEST_SEEDS)
                summary = f"{len(table.rows)} worse off with {recommendation.noun(row)}{doubt}"
                yield Folded(summary, Grid(table, text_columns=2))
        if not all(figures.losers(row["option"]) for row in tried):
            yield Text(
                "The other options that were tried show no clear loser, though few seeds can hide one.",
                "note",
            )
    note = (
        "The change in delay, in seconds. For main and side roads it is per vehicle and signal, in the "
        f"last {figures.length(300)} before the stop line, and for the others per trip. Advice begins "
        "further upstream and moves some delay there, away from signals."
    )
    yield from titled("By group of road users", note, _with_not_tried(figures, tables.delays(figures)))
    for one in figures.of_the_focus if len(figures.classes) > 1 else ():
        yield Folded(
            f"The change in a year by vehicle class: {figures.label(one)}",
            Grid(tables.by_class(figures, one)),
        )


def _how_sure(figures: Figures) -> Iterator[Block]:
    manifest = figures.manifest
    yield Text("How sure the figures are", "h2")
    if manifest.decision:
        yield from titled("The baseline", "", option_tables.periods(figures), 2)
        yield from titled("By period", "", option_tables.by_period(figures))
        note = "Each row is against today's signals with the same drivers."
        yield from titled("With other drivers and sensors", note, option_tables.ranges(figures), 2)
    note = (
        "The change in fuel, where a minus means less. The dynamometer model is fitted to the measured "
        "fuel of one petrol car. SUMO's model rewards coasting, that of the Australian Road Research Board "
        "(ARRB) rewards soft acceleration, and MOVES, the US regulatory model, is too coarse to reward "
        "slow rolling. A saving is as sure as their agreement."
    )
    yield from titled("Fuel by other models", note, _with_not_tried(figures, tables.fuel_models(figures)))
    yield from titled(
        "With and without the seeds that locked up", LOCKUP_RULE, tables.without_lockups(figures)
    )
    if manifest.failures:
        yield Bullets([failure.line(Path()) for failure in manifest.failures], "failures", "Runs that failed")
    if manifest.warnings:
        yield Bullets(manifest.warnings, "cautions", "Read this before quoting a figure")


def _method_of_options(figures: Figures) -> Iterator[str]:
    manifest = figures.manifest
    yield (
        "Each run is paired with one that has the same seed, drivers and cars. Every trip is driven to its "
        "end, and includes the wait to enter the network. Trips of the warm-up are in no figure."
    )
    yield (
        "Retiming gives the present controllers new cycles, splits and offsets. Actuation has a detector "
        "in each lane, runs without a common cycle, and skips a green that nobody has called. Adaptive "
        "control plans its greens for the vehicles that its sensors see coming."
    )
    yield (
        "For speed advice, a roadside unit at each signal broadcasts its timing, and equipped cars follow "
        f"the planner {manifest.planner} exactly. Such cars drive more gently even with no message, which "
        "no city needs to pay for. So advice is credited only with what the messages add, at the signals "
        "that the option has."
    )
    looks = f", with intervals widened for up to {manifest.decision_looks} chances to stop" * (
        manifest.decision_looks > 1
    )
    yield (
        f"Options were screened on {manifest.screening_seeds} "
        f"seed{'s' * (manifest.screening_seeds > 1)}{' or more' * bool(manifest.first_stage)}. Those that "
        f"could win were measured again on seeds from {FIRST_OTHER_SEED:,} on, and their figures are from "
        f"those alone{looks}. Intervals cover the chance in the simulated traffic, and no error of the "
        "models, the demand or the prices."
    )
    yield (
        f"Passenger cars' fuel is by the dynamometer model, and their CO2 is {CO2_KG_PER_L:g} kg for each "
        "litre of it. Other vehicles' is by SUMO's model. Electricity is counted at the socket, and has no "
        "CO2. Neither CO2 nor safety has a price, and traffic is taken to stay as it is today."
    )


def command(figures: Figures) -> str:
    """One that does the same again."""
    manifest, periods = figures.manifest, figures.manifest.periods
    words = [
        "cosim",
        "assess",
        *(one.scenario for one in periods),
        *(f"--share={one!r}" for one in manifest.shares),
    ]
    if manifest.decision and manifest.expected_share != min(filter(None, manifest.shares), default=0):
        words.append(f"--expected-share={manifest.expected_share!r}")
    if not manifest.first_stage:
        words.append(f"--seeds={manifest.screening_seeds or max(one.seeds for one in manifest.outcomes)}")
    words += [f"--planner={manifest.planner}"] * (manifest.planner != "glosa")
    words += [f"--skip={measure}" for measure in manifest.skipped]
    words += as_flags({"fleet": manifest.fleet} | manifest.options | {"warm_up_s": 0.0})
    each = {"--warm-up": "warm_up_s", "--counts": "counts", "--plan": "plan", "--hours-per-year": "hours"}
    for flag, name in each.items():
        values = [getattr(period, name) for period in periods]
        is_given = {"hours": "hours_per_year" not in manifest.defaults, "warm_up_s": bool(manifest.decision)}
        words += (
            [f"{flag}={value}" for value in values]
            if is_given.get(name, False) or (name != "hours" and any(values))
            else []
        )
    given = manifest.terms.model_fields_set - {*manifest.defaults, "hours_per_year"}
    words += [f"{option_of(name)}={value}" for name, value in manifest.terms if name in given]
    return shlex.join([*words, *(["--", *manifest.sumo_options] if manifest.sumo_options else [])])


def _method(figures: Figures) -> Iterator[Block]:
    manifest = figures.manifest
    fleet = (
        ", ".join(f"{100 * share:g}% {kind}" for kind, share in manifest.fleet.items())
        or "the scenario's own"
    )
    lines = [
        f"The network has {manifest.signals} signal{'s' * (manifest.signals != 1)}, and the cars are {fleet}."
    ]
    lines += _method_of_options(figures) if manifest.decision else first_format.method(figures)
    lines += in_method(manifest.options)
    if manifest.ranked_in:
        widened = f" Its interval is widened for {manifest.looks} chances to stop." * (manifest.looks > 1)
        lines.append(
            "Signals are ranked by a standard car in their own zones, so the rows do not add up to the "
            "totals. Where signals lie close together, one may be credited with part of the next one's "
            "saving. The test of the ranking counts the whole network, on seeds that the ranking has not "
            f"seen.{widened}"
        )
    yield Text("Method", "h2")
    yield Bullets(lines)
    if manifest.remarks:
        yield Folded("Warnings of the single runs", Bullets(manifest.remarks))
    yield Text("Repeat it", "h3")
    yield Text(command(figures), "code", id="repeat")
    versions = ", ".join(f"{name} {version}" for name, version in manifest.versions.items())
    yield Text(f"Versions: {versions}. The workbook tables.xlsx and the CSV files hold every figure.", "note")


def compose(figures: Figures, picture: bytes) -> Document:
    has_options = figures.manifest.decision is not None
    sections = {
        "decision": _decision(figures) if has_options else first_format.totals(figures),
        "who": _who(figures),
        "sureness": _how_sure(figures),
        "where": signals.section(figures, picture),
        "method": _method(figures),
    }
    return Document(
        title(figures),
        f"Assessment of {'signal options and' if has_options else 'green-light'} speed advice, simulated in "
        "SUMO",
        list(_front(figures) if has_options else first_format.front(figures)),
        {name: blocks for name, each in sections.items() if len(blocks := list(each)) > 1},
    )
