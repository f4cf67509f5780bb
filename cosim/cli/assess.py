"""`cosim assess`: the answer that a city needs."""

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cosim.cli import common
from cosim.simulation.spec import Reach

if TYPE_CHECKING:
    from cosim.assessment.result import Assessment

_WIDTH = 100


def _number(meaning: str, metavar: str = "X", *flag: str) -> Any:
    return typer.Option(*flag, metavar=metavar, help=meaning)


@common.takes_flags(Reach.ASSESSMENT)
def assess(
    context: typer.Context,
    scenario: common.ScenarioArgument,
    planner: Annotated[
        str, typer.Option(help="What advises the cars: glosa, or another planner of the traffic layer.")
    ] = "glosa",
    shares: Annotated[list[str] | None, common.repeated("share", "0.1, 0.3 and 1")] = None,
    seeds: Annotated[
        int | None, _number("Exactly this many random seeds; by default five, and more where needed.", "N")
    ] = None,
    precision_pct: Annotated[
        float | None,
        _number(
            "Add seeds until the 95% interval of fuel or electricity use is ± this percent.  [default: 1]",
            "PCT",
            "--precision",
        ),
    ] = None,
    budget_min: Annotated[
        float | None,
        _number(
            "The most time to spend on more seeds, for the totals and the ranking's test.  [default: 20]",
            "MINUTES",
            "--budget",
        ),
    ] = None,
    title: Annotated[str | None, typer.Option(metavar="TEXT", help="The report's title.")] = None,
    currency: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Currency of all prices.  [default: EUR]")
    ] = None,
    fuel_price: Annotated[float | None, _number("Price of a litre of fuel.  [default: 1.7]")] = None,
    electricity_price: Annotated[float | None, _number("Price of a kWh.  [default: 0.3]")] = None,
    time_price: Annotated[float | None, _number("Value of a vehicle-hour.  [default: 15]")] = None,
    unit_cost: Annotated[
        float | None, _number("Cost of one signal's roadside unit.  [default: 10000]")
    ] = None,
    hours_per_year: Annotated[
        float | None, _number("Hours a year with traffic like the scenario's.  [default: 1000]")
    ] = None,
    time_limit_s: common.TimeLimit = None,
    workers: common.Workers = None,
    scheduler: common.Scheduler = None,
    out: Annotated[Path | None, common.out_option("a folder in results/ named after the scenario")] = None,
    **options: Any,
) -> None:
    """Estimate a city's yearly saving, and rank its signals.

    The saving is that of green light optimal speed advisory (GLOSA). Options after -- go to SUMO.
    """
    from cosim import api

    _show(api.assess(**common.arguments(context), progress=True))


def _show(result: "Assessment") -> None:
    """Print the answer, and end with the failures' exit status if there are any."""
    from cosim.cli.study_output import aligned, conclude
    from cosim.report.assessment import answer, tables
    from cosim.report.assessment.figures import Figures

    figures = Figures(result)
    typer.secho(answer.title(figures), bold=True)
    for line in (answer.headline(figures), *answer.sentences(figures)):
        typer.echo(textwrap.fill(_plain(line), _WIDTH))
    brief = tables.brief_totals(figures)
    rows = [
        [f"{cell.text} [{cell.small}]" if cell.small else cell.text for cell in row] for row in brief.rows
    ]
    typer.echo("\nChange in a year [95% interval]:")
    for line in aligned([brief.head, *rows]):
        typer.echo(_plain(f"  {line}"))
    typer.echo("\n" + textwrap.fill(answer.inputs(figures), _WIDTH))
    common.warn(result.warnings)
    conclude(result, [failure.line(result.folder) for failure in result.failures])


def _plain(text: str) -> str:
    return text.replace("−", "-")
