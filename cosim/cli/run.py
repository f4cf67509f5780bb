"""`cosim run` and `cosim demo`: the commands that do one run."""

import gc
import os
import sys
import textwrap
import threading
from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from cosim.bridge.gui import require_display
from cosim.cli import common
from cosim.errors import RunError
from cosim.files import draft_in, output_folder
from cosim.metrics.catalog import ENERGY_OF_KIND, METRICS
from cosim.metrics.results import GROUPS, MIXED_MEANS, RunResult, assumptions, planners_label
from cosim.scenario.bundled import locate
from cosim.scenario.drivers import MEASURED
from cosim.simulation.spec import Reach, RunSpec

T = TypeVar("T")
Out = Annotated[Path | None, common.out_option("a new folder in results/")]


@common.takes_flags(Reach.RUN)
def run(
    context: typer.Context,
    scenario: common.ScenarioArgument,
    planner: Annotated[
        str, typer.Option(help="What advises the cars: a name from `cosim list`, or path/to/file.py:Class.")
    ] = "glosa",
    gui: Annotated[bool, typer.Option("--gui", help="Watch the run in sumo-gui.")] = False,
    out: Out = None,
    **options: Any,
) -> None:
    """Run one scenario with one planner. Options after -- go to SUMO."""
    asked = {name: value for name, value in common.arguments(context).items() if name not in ("gui", "out")}
    spec = RunSpec(**asked)
    _show(_run_in_child(spec, out, partial(_execute, gui))[0])


def demo(
    context: typer.Context,
    name: Annotated[
        str, typer.Argument(metavar="[NAME]", help="glosa, signals, motorway or platoon.")
    ] = "glosa",
    share: Annotated[str | None, common.flag_of("share")] = None,
    settings: Annotated[list[str] | None, common.flag_of("settings")] = None,
    out: Out = None,
    planner: Annotated[
        str | None, typer.Option(help="Another planner for the cars than the demo's own.")
    ] = None,
) -> None:
    """Watch a planner at work in sumo-gui. Options after -- go to SUMO."""
    from cosim.simulation.demo_caption import in_words
    from cosim.simulation.demos import find_demo

    chosen = find_demo(name, planner)
    spec = chosen.spec(share, common.parse_settings(settings), common.sumo_options(context))
    require_display()
    typer.echo(chosen.watch_for)
    typer.echo("It first runs the same traffic with no planner, unseen. The first time, it also compiles.")
    typer.echo("Close the window when you have seen enough; the results are kept.")
    result, (_, count) = _run_in_child(spec, out, chosen.show)
    _show(result)
    if count.trips:
        typer.echo(f"Finished trips against the same with no planner: dyno {in_words(count)} each.")
        typer.echo("That is one seed. cosim compare gives a saving with its interval.")


def _execute(gui: bool, spec: RunSpec, folder: Path, drafts: Path) -> None:
    from cosim.simulation.runner import execute

    execute(spec, folder, gui=gui, drafts=drafts)


def _keeping_log(job: Callable[[], T]) -> T:
    gc.disable()  # the imports make no garbage, and so many objects that each search for it takes long
    # As in a study's workers. Idle threads of numpy's would spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from cosim.scenario import options

    asking = threading.Thread(target=options.preload)  # it waits for another process, on another core
    asking.start()
    from cosim.bridge.launch import keep_log_through_crashes
    from cosim.bridge.session import preload
    from cosim.cli.compiling import shown_on

    keep_log_through_crashes()
    import_module("cosim.simulation.runner")
    asking.join()
    preload()
    gc.freeze()
    gc.enable()
    with shown_on(sys.stderr):
        return job()


def _run_in_child(
    spec: RunSpec, out: Path | None, job: Callable[[RunSpec, Path, Path], T]
) -> tuple[RunResult, T]:
    """Run where a crash of SUMO cannot take the command down without a word."""
    from cosim.simulation.process import CrashError, SumoCrashError, in_child_process

    with output_folder(out, locate(spec.scenario).stem) as folder, draft_in(folder) as drafts:
        try:
            answer = in_child_process(partial(_keeping_log, partial(job, spec, folder, drafts)))
        except CrashError as error:
            log = folder / "crash.log"
            log.write_bytes(b"".join(path.read_bytes() for path in drafts.glob("*/sumo.log")))
            if not isinstance(error, SumoCrashError):
                raise
            last = log.read_text(errors="replace").strip().rpartition("\n")[2]
            raise RunError(
                f"{error} Its log is {log}{f', which ends: {last}' if last else ' (empty).'} "
                "Try plain sumo with the same options to see whether the scenario causes it."
            ) from None
    return RunResult(folder), answer


def _show(result: RunResult) -> None:
    from rich.console import Console
    from rich.table import Table

    summary = result.summary
    ran = summary["settings"]
    planners = planners_label(ran["planner"], ran.get("signal_planner"), ran["plan"])
    title = f"{planners} on {ran['scenario']}, {100 * ran['share']:g}% equipped, seed {ran['seed']}"
    typer.secho(title, bold=True)
    if ran["drivers"] == MEASURED or ran["fleet"]:
        typer.echo(assumptions(ran["drivers"], ran["fleet"]))
    groups = [group for group in GROUPS if summary[group]["trips"] or group == "all"]
    table = Table("mean per trip", box=None, pad_edge=False)
    for group in groups:
        table.add_column(group, justify="right")
    table.add_row("finished trips", *(str(summary[group]["trips"]) for group in groups))
    for metric in METRICS:
        if METRICS[metric].is_printed(summary["all"][metric]):
            means = (summary[group][metric] for group in groups)
            table.add_row(
                METRICS[metric].heading, *("-" if mean is None else f"{mean:.2f}" for mean in means)
            )
    Console().print(table)
    if len(ran["fleet"]) > 1:
        typer.echo(textwrap.fill(MIXED_MEANS, 100))
        for kind in (kind for kind in ran["fleet"] if summary[kind]["trips"]):
            metric, means = ENERGY_OF_KIND[kind], summary[kind]
            typer.echo(f"  {means['trips']} {kind} cars: {means[metric]:.2f} {METRICS[metric].unit} a trip")
    typer.echo(", ".join(f"{name.replace('_', ' ')} {count}" for name, count in summary["safety"].items()))
    if model := ran["driving_model"]:
        typer.echo(f"Equipped cars had the driving model {model} as their safety net.")
    common.warn(summary["warnings"])
    typer.echo(f"Results: {result.folder}")
