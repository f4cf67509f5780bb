"""`cosim list`."""

import typer


def list_choices() -> None:
    """Show the bundled scenarios, planners and settings."""
    from cosim import listing
    from cosim.simulation.plugins import REQUIRED

    choices = listing.list()
    typer.echo("Scenarios")
    for name, description in choices.scenarios.items():
        typer.echo(f"  {name:<19} {description}")
    for title, entries in (("Planners", choices.planners), ("Signal planners", choices.signal_planners)):
        typer.echo(f"\n{title}, and what --set can change")
        for name, entry in entries.items():
            typer.echo(f"  {name:<15} {entry.description}")
            for setting in entry.settings.values():
                pair = f"{setting.name}={'(required)' if setting.default is REQUIRED else setting.default}"
                typer.echo(f"      {pair:<30} {setting.meaning}".rstrip())
