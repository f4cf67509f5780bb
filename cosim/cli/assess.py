"""`cosim assess`: which option a city should buy."""

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cosim.cli import common
from cosim.scenario.drivers import SCENARIO
from cosim.simulation.spec import Reach

if TYPE_CHECKING:
    from cosim.assessment.result import Assessment

_WIDTH, _MOST_WARNINGS = 100, 6
_EACH = "Once, or once for each scenario."
Number = float | None


def _option(meaning: str, default: str = "", metavar: str = "X", *flag: str) -> Any:
    return typer.Option(
        *flag, metavar=metavar, help=f"{meaning}  [default: {default}]" if default else meaning
    )


def _upkeep(what: str) -> Any:
    return _option(f"Cost of running {what} for a year.", "5% of its cost")


@common.takes_flags(Reach.ASSESSMENT)
def assess(
    context: typer.Context,
    scenarios: Annotated[
        list[str],
        typer.Argument(
            metavar="SCENARIO...", help="A .sumocfg file or a bundled name, for each period of the year."
        ),
    ],
    hours_per_year: Annotated[
        list[float] | None, _option(f"Hours a year with traffic like the scenario's. {_EACH}", "1000 in all")
    ] = None,
    warm_up_s: Annotated[
        list[str] | None, common.flag_of("warm_up_s", f"{_EACH} By default as `build` noted it.")
    ] = None,
    counts: Annotated[
        list[str] | None, _option(f"To hold today's traffic against. {_EACH}", "counts.csv beside it", "FILE")
    ] = None,
    plans: Annotated[
        list[str] | None, _option(f"Your own new timing, in place of a search. {_EACH}", "", "FILE", "--plan")
    ] = None,
    drivers: Annotated[str, common.flag_of("drivers")] = SCENARIO,
    skip: Annotated[
        list[str] | None,
        _option("Leave out retiming, actuation, adaptive or advice. Repeat it for more.", "", "MEASURE"),
    ] = None,
    planner: Annotated[
        str, typer.Option(help="What advises the cars: glosa, or another planner of the traffic layer.")
    ] = "glosa",
    shares: Annotated[list[str] | None, common.repeated("share", "0.1, 0.3 and 1")] = None,
    expected_share: Annotated[
        str | None, _option("The share at which advice may be recommended.", "the lowest", "0..1")
    ] = None,
    seeds: Annotated[
        int | None,
        _option("Screen on this many seeds, and confirm on as many others.", "as time allows", "N"),
    ] = None,
    precision_pct: Annotated[
        Number,
        _option(
            "Add seeds until every 95% interval of energy is ± this percent.",
            "1, for the winner alone",
            "PCT",
            "--precision",
        ),
    ] = None,
    budget_min: Annotated[
        Number, _option("The most time to spend on more seeds.", "20", "MINUTES", "--budget")
    ] = None,
    title: Annotated[str | None, _option("The report's title.", "", "TEXT")] = None,
    units: Annotated[
        str | None, _option("Of the report, and of --fuel-price.", "metric", "metric|us")
    ] = None,
    currency: Annotated[str | None, _option("Currency of all prices.", "EUR; US: USD", "TEXT")] = None,
    fuel_price: Annotated[
        Number, _option("Pump price of a litre, or of a US gallon.", "1.7; US: 3.5")
    ] = None,
    fuel_tax_pct: Annotated[
        Number, _option("The part of it that is tax.", "50; US: 15", "PCT", "--fuel-tax")
    ] = None,
    electricity_price: Annotated[Number, _option("Price of a kWh.", "0.3; US: 0.17")] = None,
    charging_loss_pct: Annotated[
        Number, _option("Lost between socket and battery.", "10", "PCT", "--charging-loss")
    ] = None,
    time_price: Annotated[Number, _option("Value of a car's hour, with all who are in it.", "15")] = None,
    car_occupancy: Annotated[Number, _option("People in a car.", "1.2")] = None,
    bus_occupancy: Annotated[Number, _option("People in a bus or tram.", "20")] = None,
    retiming_cost: Annotated[Number, _option("Cost of retiming one signal.", "3000")] = None,
    actuation_cost: Annotated[Number, _option("Cost of actuation at one signal.", "22000")] = None,
    adaptive_cost: Annotated[Number, _option("Cost of adaptive control at one signal.", "55000")] = None,
    unit_cost: Annotated[Number, _option("Cost of one signal's roadside unit.", "10000")] = None,
    actuation_upkeep: Annotated[Number, _upkeep("one signal's actuation")] = None,
    adaptive_upkeep: Annotated[Number, _upkeep("one signal's adaptive control")] = None,
    unit_upkeep: Annotated[Number, _upkeep("a roadside unit")] = None,
    life_years: Annotated[Number, _option("How long equipment lasts.", "10", "YEARS", "--life")] = None,
    retiming_life_years: Annotated[
        Number, _option("How long a timing lasts.", "3", "YEARS", "--retiming-life")
    ] = None,
    discount_rate_pct: Annotated[
        Number, _option("Interest on a cost to build.", "4", "PCT", "--discount-rate")
    ] = None,
    time_limit_s: common.TimeLimit = None,
    workers: common.Workers = None,
    scheduler: common.Scheduler = None,
    out: Annotated[Path | None, common.out_option("a folder in results/ named after the scenario")] = None,
    **options: Any,
) -> None:
    """Recommend retiming, actuation, adaptive control, speed advice, or none.

    It gives each one's cost, yearly saving and payback, and names who loses. Options after -- go to SUMO.
    """
    from cosim import api

    given = common.arguments(context)
    _show(api.assess(given.pop("scenarios"), **given, progress=True))


def _show(result: "Assessment") -> None:
    """Print the first page, and end with the failures' exit status if there are any."""
    from cosim.assessment.result import WORD_FILE
    from cosim.cli.study_output import conclude
    from cosim.report.assessment import document, option_tables, recommendation
    from cosim.report.assessment.figures import Figures

    figures = Figures(result)
    typer.secho(document.title(figures), bold=True)
    _say(" ".join(recommendation.recommendation(figures)))
    table, rows = (
        option_tables.options(figures),
        [["", "to build", "benefit a year [95% interval]", "ratio", "payback, years"]],
    )
    for name, *cells in table.rows:
        if len(cells) + 1 == len(table.head):
            build, (benefit, ratio, payback) = cells[0], cells[-3:]
            cells = [
                build,
                benefit._replace(text=benefit.text + f" [{benefit.small}]" * bool(benefit.small)),
                ratio,
                payback,
            ]
        rows.append([name.text, *(cell.text for cell in (cells if len(cells) == 4 else cells[-1:]))])
    widths = [max(len(row[n]) for row in rows if not n or len(row) > 2) for n in range(len(rows[0]))]
    typer.echo(f"\nIn {figures.terms.currency}:")
    for row in rows:
        typer.echo(_plain("  " + "  ".join(map(str.ljust, row, widths)).rstrip()))
    typer.echo()
    for _, lead, text in recommendation.grounds(figures):
        _say(f"{lead} {text}".replace("The later pages give", "The report gives"))
    rest = len(result.warnings) - _MOST_WARNINGS
    common.warn([*result.warnings[:_MOST_WARNINGS], *[f"{rest} more are in the report."] * (rest > 0)])
    if not (result.folder / WORD_FILE).exists():
        typer.echo("For a copy in Word, install the extra with pip install '.[word]', and run cosim report.")
    conclude(result, [failure.line(result.folder) for failure in result.failures])


def _say(text: str) -> None:
    typer.echo(textwrap.fill(_plain(text), _WIDTH))


def _plain(text: str) -> str:
    return text.replace("−", "-").replace("–", "-")
