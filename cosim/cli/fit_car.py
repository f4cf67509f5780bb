"""`cosim fit-car`: the dynamometer model of a user's own car."""

from pathlib import Path
from typing import Annotated

import typer

from cosim.cli import common


def fit_car(
    logs: Annotated[
        list[Path], typer.Argument(metavar="LOG...", help="CSV files with time_s, speed_kmh and fuel_lph.")
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="Where the fit goes.")] = Path("car.toml"),
) -> None:
    """Fit the fuel model to logs of your own car, for --car."""
    import cosim

    fit = cosim.fit_car(logs, out)
    typer.echo("Fuel of each part of the driving, by a fit to the other parts:")
    for test in fit.tests:
        amounts = f"{test.model_ml:,.0f} ml against {test.measured_ml:,.0f} measured"
        typer.echo(f"  {test.name}: {amounts}, {test.error_pct:+.1f}%")
    common.warn(fit.warnings)
    typer.echo(f"The fit to all of it is in {fit.path}. Give that file to --car.")
