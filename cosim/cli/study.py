"""`cosim compare`, `cosim batch` and `cosim report`: the commands on studies."""

from pathlib import Path
from typing import Annotated

import typer

from cosim.cli import common
from cosim.cli.study_output import show


def compare(
    context: typer.Context,
    scenario: common.ScenarioArgument,
    planners: Annotated[
        list[str] | None,
        typer.Option(
            "--planner",
            metavar="P",
            help="What advises the cars: a name from `cosim list`, or path/to/file.py:Class. "
            "Repeat it for more.  [default: glosa]",
        ),
    ] = None,
    shares: Annotated[
        list[str] | None,
        typer.Option(
            "--share",
            metavar="0..1",
            help=f"{common.SHARE_HELP} Repeat it for more.  [default: 1]",
        ),
    ] = None,
    seeds: Annotated[
        int, typer.Option(metavar="N", help="Run with and without the planner on the random seeds 1 to N.")
    ] = 5,
    settings: common.Settings = None,
    signal_planners: Annotated[
        list[str] | None,
        typer.Option(
            "--signal-planner",
            metavar="P",
            help=f"{common.SIGNAL_PLANNER_HELP}. Repeat it for more.  [default: scenario]",
        ),
    ] = None,
    signals: common.Signals = None,
    equip_types: common.EquipTypes = None,
    until_empty: common.UntilEmpty = False,
    calm: common.Calm = False,
    drivers: common.Drivers = "scenario",
    fleet: common.Fleet = None,
    traci: common.Traci = None,
    time_limit: common.TimeLimit = None,
    workers: common.Workers = None,
    out: Annotated[Path | None, common.out_option("a folder in results/ named after the inputs")] = None,
) -> None:
    """Measure what a planner saves in fuel and costs in time.

    Each run is compared with its baseline, the same traffic with no planner. Options after -- go to SUMO.
    """
    from cosim import api

    result = api.compare(
        scenario,
        planners or "glosa",
        shares=shares or 1.0,
        seeds=seeds,
        settings=common.parse_settings(settings),
        signal_planners=signal_planners or None,
        signals=signals,
        equip_types=equip_types or (),
        until_empty=until_empty,
        calm=calm,
        drivers=drivers,
        fleet=fleet,
        traci=traci,
        sumo_options=common.sumo_options(context),
        time_limit_s=time_limit,
        workers=workers,
        out=out,
        progress=True,
    )
    show(result)


def batch(
    study: Annotated[
        Path,
        typer.Argument(
            metavar="STUDY.toml",
            help="A file that lists the scenarios, planners, penetration rates (shares) and seeds.",
        ),
    ],
    workers: common.Workers = None,
    scheduler: common.Scheduler = None,
    out: Annotated[Path | None, common.out_option("the study's own folder in results/")] = None,
) -> None:
    """Run a study of many scenarios, planners and seeds. The same command again resumes it."""
    from cosim import api

    show(api.batch(study, workers=workers, scheduler=scheduler, out=out, progress=True))


def report(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="The results folder of cosim compare, batch or assess.")
    ],
) -> None:
    """Rebuild report.html and its pictures from stored results. Nothing is simulated."""
    from cosim.report.page import write_report

    typer.echo(f"Report: {write_report(folder)}")
