"""The command line. Exit status: 0 done, 2 the user's input is wrong, 1 the run failed.

The commands import the heavy packages only when they run, so that --help is quick.
"""

import atexit
import gc
import io
import sys
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from cosim.cli import assess, build, fit_car, learn, listing, powertrains, retime, run, study, validate
from cosim.errors import CosimError, InputError

app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(build.build)
app.command()(validate.validate)
app.command()(run.run)
app.command()(study.compare)
app.command()(study.batch)
app.command()(assess.assess)
app.command()(retime.retime)
app.command()(learn.learn)
app.command("fit-car")(fit_car.fit_car)
app.command()(study.report)
app.command()(powertrains.powertrains)
app.command()(run.demo)
app.command("list")(listing.list_choices)

_TAKES_SUMO_OPTIONS = {"run", "compare", "assess", "validate", "retime", "learn", "demo"}


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"sumo-cosim {version('sumo-cosim')} with SUMO {version('libsumo')}")
        raise typer.Exit


@app.callback(invoke_without_command=True)
def _top(
    context: typer.Context,
    traceback: Annotated[bool, typer.Option("--traceback", help="Show the traceback of an error.")] = False,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Measure what speed advice (GLOSA) and other eco-driving planners save in a SUMO simulation.

    For a first result, try: cosim compare junction
    """
    if context.invoked_subcommand is None:
        typer.echo(context.get_help())
    elif context.obj and context.invoked_subcommand not in _TAKES_SUMO_OPTIONS:
        raise InputError(f"cosim {context.invoked_subcommand} takes no SUMO options. Remove what follows --.")
    else:
        command = context.command.commands[context.invoked_subcommand]  # type: ignore[attr-defined]
        ours = {name for option in command.params for name in option.opts if name.startswith("--")}
        for word in context.obj or ():
            if (name := word.partition("=")[0]) in (ours | {"--traceback"}) - {"--seed"}:
                raise InputError(f"{name} is cosim's option, not SUMO's. Put it before --.")


def main(arguments: Sequence[str] | None = None) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="backslashreplace")  # on Windows, a pipe has a legacy code page
    if arguments is None:  # the process ends with the command, and need not search for garbage then
        atexit.register(gc.freeze)
    words = list(sys.argv[1:] if arguments is None else arguments)
    split = words.index("--") if "--" in words else len(words)
    own = [word for word in words[:split] if word != "--traceback"]
    try:
        status = app(own, prog_name="cosim", obj=words[split + 1 :], standalone_mode=False)
    except (KeyboardInterrupt, typer.Abort):
        typer.echo("Interrupted.", err=True)
        status = 130
    except Exception as error:
        if "--traceback" in words[:split]:
            raise
        status = _explain(error)
    sys.exit(status or 0)


def _explain_usage(error: Any) -> str:
    cause, cure = error.format_message(), ""
    if hasattr(error, "possibilities"):
        cure = "If it is SUMO's, put it after --. "
    elif "extra argument" in cause:
        cure = "Each value needs its own option, --set takes KEY=VALUE, and a path with spaces needs quotes. "
    command = getattr(getattr(error, "ctx", None), "command_path", "cosim")
    return f"{cause}{'' if cause.endswith(('.', '?')) else '.'} {cure}See {command} --help."


def _explain(error: Exception) -> int:
    if isinstance(error, CosimError):
        message, status = str(error), error.exit_status
    elif hasattr(error, "format_message"):  # typer's complaints about the command line
        message, status = _explain_usage(error), 2
    else:
        message, status = f"{type(error).__name__}: {error}. Add --traceback to see where.", 1
    typer.echo("Error: " + " ".join(message.splitlines()), err=True)
    return status
