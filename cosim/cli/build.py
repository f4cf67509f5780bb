"""`cosim build`."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cosim.cli import common
from cosim.errors import InputError

if TYPE_CHECKING:
    from cosim.building.writing import Built

_MOST_SHOWN = 20


def build(
    sources: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="SOURCE...",
            help="A UTDF file from Synchro or Vistro, or sheets of counts, timing and lanes as CSV or .xlsx. "
            "A SUMO network or an .osm map among them gives the roads. `example` is a bundled corridor.",
        ),
    ] = None,
    street: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Build only the junctions on this street. Repeat it for more."),
    ] = None,
    junctions: Annotated[
        list[str] | None, typer.Option(metavar="ID,ID", help="Build only these junctions.")
    ] = None,
    period: Annotated[
        str | None,
        typer.Option(metavar="WHEN", help="Such as PM or 07:30; by default the busiest hour of the counts."),
    ] = None,
    template: Annotated[
        bool, typer.Option("--template", help="Build nothing, but write a workbook to fill in.")
    ] = False,
    left_hand: Annotated[bool, typer.Option("--left-hand", help="Traffic keeps to the left.")] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where the scenario goes; by default in results/.")
    ] = None,
) -> None:
    """Build a scenario from an agency's own files: a UTDF file, or counts, a timing sheet and lanes."""
    from cosim.building import procedure
    from cosim.building.template import write_template

    if template:
        if len(targets := [*(sources or ()), *filter(None, [out])]) > 1:
            raise InputError("--template writes one workbook. Give only its name.")
        path = write_template(targets[0] if targets else None)
        typer.echo(f"Workbook: {path}\nFill it in, then: cosim build {shlex.quote(str(path))}")
        return
    cut = {"street": street or (), "junctions": junctions or ()}
    _show(procedure.build(sources or [], **cut, period=period, left_hand=left_hand, out=out))


def _show(built: "Built") -> None:
    from cosim.building.writing import NOTES

    common.warn(built.oddities[:_MOST_SHOWN])
    if (more := len(built.oddities) - _MOST_SHOWN) > 0:
        common.warn([f"{more:,} more oddities are in {NOTES}."])
    if built.period:
        typer.echo(f"Period: {built.period}")
    typer.echo(
        f"Signals: {built.signals:,}. Counted movements: {built.movements:,}. "
        f"Trips an hour: {built.trips_vph:,}.\n"
        f"To balance neighbouring counts, {built.added_vph:,} vehicles an hour join between the junctions, "
        f"and {built.removed_vph:,} leave.\n"
        f"Oddities of the input: {len(built.oddities):,}. Assumptions: {len(built.assumptions):,}. "
        f"Read them in {built.config.with_name(NOTES)}\n"
        f"Scenario: {built.config}\n"
        f"Next: cosim validate {shlex.quote(str(built.config))}\n"
        f"Then: cosim compare {shlex.quote(str(built.config))} --warm-up {built.warm_up_s}"
    )
