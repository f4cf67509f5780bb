"""`cosim powertrains`: a stored study's trips as three of today's cars."""

from pathlib import Path
from typing import Annotated

import typer

from cosim.cli import common

_MOST_MISSED_PCT = 1.0


def powertrains(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="The results folder of cosim compare or batch.")
    ],
    trips: Annotated[
        int,
        typer.Option(metavar="N", help="Score at most this many trips of each arm (a planner at one share)."),
    ] = 500,
) -> None:
    """Score a study as start-stop, hybrid and battery cars. This uses FASTSim on its recorded trips."""
    import cosim

    study = cosim.StudyResult(folder)
    table = cosim.powertrains(study, trips)
    typer.echo("Energy per trip without and with the planner. It is from one seed, so it has no interval.")
    by_arm = table.groupby(list(table.loc[:, :"seed"]), sort=False)  # the columns that name an arm
    for arm, (_, rows) in zip(study.arms, by_arm, strict=True):
        first = rows.iloc[0]
        against = f", against {arm.driving_model} cars with no planner" if arm.driving_model else ""
        typer.echo(f"\n{arm.label}{against}")
        typer.echo(f"{first.trips} trips of seed {first.seed}, with {first.time_change_pct:+.1f}% time:")
        for row in rows.itertuples():
            means = f"{row.baseline:7.1f} to {row.value:7.1f} {row.unit}"
            typer.echo(f"  {row.powertrain:<10} {means} {row.change_pct:+6.1f}%")
        common.warn(
            f"The {row.powertrain} car lacks power for these traces and falls {row.missed_pct:.1f}% of the "
            "distance behind, so its energy is too low. Compare with --drivers measured."
            for row in rows.itertuples()
            if row.missed_pct > _MOST_MISSED_PCT
        )
        if first.doubts:
            common.warn([f"The saving may not be real: {first.doubts}."])
