"""`cosim learn`."""

from collections.abc import Sequence
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cosim.cli import common

if TYPE_CHECKING:
    from cosim.learning import Learned
    from cosim.learning.holdout import Score


def learn(
    context: typer.Context,
    source: Annotated[
        str,
        typer.Argument(
            metavar="SCENARIO-or-LOG",
            help="A .sumocfg file, a bundled name, or a controller's event log (CSV or XML).",
        ),
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="The file for the signal model; without it, the forecast is only scored."
        ),
    ] = None,
    seed: Annotated[
        int | None,
        typer.Option(help="SUMO's seed for the training run; by default one that no result uses."),
    ] = None,
    until_empty: Annotated[bool, common.flag_of("until_empty")] = False,
    calm: Annotated[bool, common.flag_of("calm")] = False,
    drivers: Annotated[str, common.flag_of("drivers")] = "scenario",
    dates: Annotated[
        str | None,
        typer.Option(metavar="dmy|mdy", help="Whether a log's dates have the day or the month first."),
    ] = None,
    hours: Annotated[
        str | None,
        typer.Option(
            metavar="FROM-TO", help="The part of each day to learn from a log, such as 07:00-09:30."
        ),
    ] = None,
    scenario: Annotated[
        str | None,
        typer.Option(
            "--scenario",
            metavar="SCENARIO",
            help="The scenario in which the log's model is to be used; needs --links.",
        ),
    ] = None,
    links: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="With --scenario: a CSV table of each logged phase's signal and links.",
        ),
    ] = None,
) -> None:
    """Learn a signal model from a scenario or a controller's log.

    Give the model to --signals, to forecast signal phase and timing (SPaT). Options after -- go to SUMO.
    """
    from cosim import learning
    from cosim.simulation.process import in_child_process

    _show(in_child_process(partial(learning.learn, **common.arguments(context))))


def _show(learned: "Learned") -> None:
    signals = learned.model.signals
    if learned.scores:
        _show_scores(learned.scores, each_link=learned.from_log)
    elif not any(signal.adaptive for signal in signals):
        typer.echo("No signal here adapts to traffic. Fixed-time plans are forecast exactly, with no model.")
    common.warn(learned.warnings)
    count = len({signal.controller for signal in signals})
    content = f"{count} signal{'' if count == 1 else 's'}, {sum(one.switches for one in signals)} switches"
    typer.echo(f"Model of {content}: {learned.path or 'not stored; name a file with --out'}")


def _show_scores(scores: Sequence["Score"], each_link: bool) -> None:
    typer.echo(
        "How well the time to each switch is forecast in the record's last third, from what came before it.\n"
        "error: the forecast's mean absolute error, in seconds.\n"
        "naive: the error of a simple guess, the median of the past greens or reds that lasted this long.\n"
        "80%: how often the switch fell within the forecast's 80% interval. n: the number of switches.\n"
    )
    rows = [["junction", "phase" if each_link else "", *["error", "naive", "80%", "n"] * 2]]
    for (controller, link), group in groupby(scores, lambda s: (s.controller, s.link if each_link else "")):
        name = controller if controller.isprintable() else repr(controller)
        rows.append([name, link.removeprefix("phase "), *_cells(list(group))])
    rows.append(["all", "", *_cells(scores)])
    width = max(len(row[0]) for row in rows)
    link_width = 1 + max(5, *(len(row[1]) for row in rows))
    typer.echo(f"{'':{width + link_width}}{'start of green':>29}{'end of green':>29}")
    for name, link, *cells in rows:
        typer.echo(f"{name:{width}}{link:>{link_width}}" + ("{:>10}{:>7}{:>6}{:>6}" * 2).format(*cells))


def _cells(scores: Sequence["Score"]) -> list[str]:
    from cosim.learning.holdout import pooled

    cells = []
    for switch in ("opens", "closes"):
        if chosen := [score for score in scores if score.switch == switch]:
            total = pooled(chosen)
            cells += [f"{total.error_s:.1f}", f"{total.naive_error_s:.1f}", f"{total.coverage:.0%}"]
            cells.append(str(total.switches))
        else:
            cells += ["-"] * 4
    return cells
