"""`cosim validate`: is the scenario today's traffic?"""

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cosim.cli import common
from cosim.scenario.drivers import SCENARIO
from cosim.simulation.spec import Reach

if TYPE_CHECKING:
    from cosim.validation.result import Validation

_WIDTH, _MOST_LINES, _MOST_JUNCTIONS = 100, 8, 30
_SHORT_HEAD = ["", "veh/h", "GEH < 5", "delay, s", "level", "highest v/c"]


@common.takes_flags(Reach.ASSESSMENT)
def validate(
    context: typer.Context,
    scenario: common.ScenarioArgument,
    counts: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Turning counts; by default the counts.csv beside the scenario."),
    ] = None,
    period: Annotated[
        str | None,
        typer.Option(metavar="WHEN", help="Such as PM or 07:30; by default the busiest hour of the counts."),
    ] = None,
    travel_times: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Measured times between signals: from, to and travel_time_s."),
    ] = None,
    seeds: Annotated[int, typer.Option(metavar="N", help="Run on the random seeds 1 to N.")] = 5,
    drivers: Annotated[str, common.flag_of("drivers")] = SCENARIO,
    time_limit_s: common.TimeLimit = None,
    workers: common.Workers = None,
    out: Annotated[Path | None, common.out_option("a folder in results/ named after the scenario")] = None,
    **options: Any,
) -> None:
    """Hold a scenario against counts and travel times.

    It also gives each movement's delay, level of service and queue. Options after -- go to SUMO.
    """
    from cosim import api

    _show(api.validate(**common.arguments(context), progress=True))


def _show(result: "Validation") -> None:
    from cosim.cli.study_output import aligned, conclude
    from cosim.report.validation import answer

    typer.secho(textwrap.fill(result.manifest.answer, _WIDTH), bold=True)
    if rows := [[cell.text.replace("–", "-") for cell in row] for row in answer.overview(result).rows]:
        typer.echo()
        for line in aligned([_SHORT_HEAD, *rows[:_MOST_JUNCTIONS]]):
            typer.echo(f"  {line}")
        _own_up(len(rows) - _MOST_JUNCTIONS)
    for heading, lines in answer.remarks(result):
        typer.echo(f"\n{heading}:")
        for line in lines[:_MOST_LINES]:
            typer.echo(textwrap.fill(line, _WIDTH, initial_indent="  ", subsequent_indent="    "))
        _own_up(len(lines) - _MOST_LINES)
    typer.echo()
    common.warn(result.warnings)
    conclude(result, [failure.line(result.folder) for failure in result.failures])


def _own_up(left_out: int) -> None:
    if left_out > 0:
        typer.echo(f"  {left_out} more are in the report.")
