"""The reference, generated from the code. `<!-- generated: NAME -->` in a page stands for `PARTS[NAME]`."""

import html
import inspect
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property
from pkgutil import resolve_name
from typing import Any

from docstrings import as_markdown, rows_of
from typer.main import get_command

import cosim
from cosim.cli import app
from cosim.findings import _WORDING
from cosim.listing import PlannerEntry
from cosim.metrics.catalog import METRICS
from cosim.simulation.spec import DEFAULTS, OPTIONS, values_of
from cosim.study.definition import Study
from planners.contract.junctions import SIGNAL_SENSES
from planners.contract.senses import SENSES

MARKER = re.compile(r"<!-- generated: (\w+) -->")
RESULTS = {
    "A run": cosim.RunResult,
    "A study": cosim.StudyResult,
    "A validation": cosim.Validation,
    "A retiming": cosim.Retiming,
    "An assessment": cosim.Assessment,
}
LIMITS = {
    "runs in a study": "cosim.study.definition.MAX_RUNS",
    "seeds in an assessment": "cosim.assessment.definition.MAX_SEEDS",
    "bytes in a study file": "cosim.study.studyfile.MAX_BYTES",
    "workers on one machine": "cosim.study.engine.MAX_WORKERS",
    "characters that the entities of an XML file expand to": "cosim.scenario.xmlfile.MAX_ENTITY_CHARACTERS",
    "times its size that a large gzipped XML file unpacks to": "cosim.scenario.xmlfile.MAX_PACKING",
    "files included within each other": "cosim.scenario.reader.MAX_INCLUDE_DEPTH",
    "megabytes in a file given to `build`, unpacked": "cosim.building.tables.MAX_MEGABYTES",
    "junctions in a scenario that is built": "cosim.building.checks.MOST_JUNCTIONS",
    "bytes in a signal log, unpacked": "cosim.learning.table.MAX_BYTES",
    "lines in a signal log": "cosim.learning.table.MAX_LINES",
    "junctions in a signal log": "cosim.learning.log_events.MAX_JUNCTIONS",
    "phases of a junction in a signal log": "cosim.learning.log_events.MAX_PHASE",
    "bytes in a signal model": "planners.signals.model.MAX_FILE_BYTES",
    "time steps of a GLOSA problem": "planners.glosa.model.MAX_STEPS",
    "values in an `sdp` table": "planners.glosa.sdp.MAX_TABLE_VALUES",
    "moves in an `sdp` table": "planners.glosa.sdp.MAX_TABLE_MOVES",
    "steps in a full-cycle policy for `ddp`": "planners.glosa.ddp.full_cycle.MAX_NODES",
    "time steps of a fuel-optimal trip": "planners.fuel_optimal.methods.MAX_STEPS",
    "speeds of a spatial search": "planners.glosa.spatial.model.MAX_SPEEDS",
    "points times speeds of `ssop` and `sssp`": "planners.glosa.spatial.graph.MAX_VERTICES",
    "states of a `tsop` search": "planners.glosa.spatial.tsop.MAX_STATES",
    "plans in a `LookUp`": "planners.glosa.spatial.lookup.MAX_PLANS",
}


def filled(page: str) -> str:
    return MARKER.sub(lambda marker: "\n\n".join(PARTS[marker[1]]()), page)


def table(head: str, rows: Iterable[Iterable[str]]) -> str:
    lines = [head.split(", "), ["---"] * len(head.split(", ")), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def code(value: object) -> str:
    """As a user would type it. Nothing stands for no value."""
    if isinstance(value, tuple):
        return f"`{list(value)}`" if value else ""
    text = str(value).lower() if isinstance(value, bool) else str(value)
    return "" if value is None or value == {} else f"`{text}`"


def _option_rows(command: Any) -> Iterator[tuple[str, str, str]]:
    for one in command.params:
        is_flag = one.opts[0].startswith("-")
        name = " ".join(filter(None, [is_flag and one.opts[0], one.metavar])).replace("|", "/")
        meaning, _, default = (one.help or "").removesuffix("]").partition("  [default: ")
        yield f"`{name}`", meaning, default or code(one.default or None)


def commands() -> Iterator[str]:
    top = get_command(app)
    yield table("For every command, Meaning", (row[:2] for row in _option_rows(top)))
    for name, command in top.commands.items():
        yield f"## cosim {name}"
        yield f"{inspect.cleandoc(command.help)} In Python it is `cosim.{name.replace('-', '_')}`."
        if command.params:
            yield table("Argument or option, Meaning, Default", _option_rows(command))


def scenarios() -> Iterator[str]:
    yield table("Name, What it is", ((code(name), text) for name, text in cosim.list().scenarios.items()))


def _planners(entries: Mapping[str, PlannerEntry]) -> Iterator[str]:
    for name, entry in entries.items():
        yield f"### {name}\n\n{entry.description}"
        if entry.settings:
            rows = ((code(one.name), code(one.default), one.meaning) for one in entry.settings.values())
            yield table("Setting, Default, Meaning", rows)


def senses() -> Iterator[str]:
    for whose, known in (("Sense of a planner", SENSES), ("Sense of a signal planner", SIGNAL_SENSES)):
        yield table(f"{whose}, What it holds", ((code(name), text) for name, text in known.items()))


def study_keys() -> Iterator[str]:
    meanings = dict(rows_of(inspect.getdoc(Study).rpartition("\n\n")[2]))
    meanings |= {code(name): OPTIONS[name].meaning for name in values_of(DEFAULTS)}
    fields = sorted(Study.model_fields.items(), key=lambda item: list(meanings).index(code(item[0])))
    rows = ((code(key), "" if f.is_required() else code(f.default), meanings[code(key)]) for key, f in fields)
    yield table("Key, Default, Meaning", rows)


def metrics() -> Iterator[str]:
    over = {"vehicles": "all vehicles", "engine_cars": "cars that burn fuel"}
    rows = ((code(one.name), one.meaning, over[one.over]) for one in METRICS.values())
    yield table("Metric, Meaning, Its mean is over", rows)


def files_of(result: type) -> dict[str, str]:
    """A property that reads a file begins its docstring with that file's name."""
    members = (member for kind in result.__mro__ for member in vars(kind).values())
    docstrings = (inspect.getdoc(one) or "" for one in members if isinstance(one, cached_property))
    return dict(text.split(": ", 1) for text in docstrings if re.match(r"\w+\.[\w.]+: ", text))


def files() -> Iterator[str]:
    for title, result in RESULTS.items():
        yield f"## {title}"
        for name, text in files_of(result).items():
            yield f"### {name}"
            yield from map(as_markdown, (text[0].upper() + text[1:]).split("\n\n"))


def _with_gaps(wording: str) -> str:
    return re.sub(r"\{(\w+)[^}]*\}", r"*‹\1›*", html.escape(wording, quote=False))


def warnings() -> Iterator[str]:
    for severity, texts in _WORDING.items():
        yield f"## {severity.capitalize()}s"
        yield table("Code, Wording", ((code(name), _with_gaps(text)) for name, text in texts.items()))


def limits() -> Iterator[str]:
    yield table("What, At most", ((what, f"{resolve_name(name):,}") for what, name in LIMITS.items()))


PARTS: dict[str, Callable[[], Iterable[str]]] = {
    "planners": lambda: _planners(cosim.list().planners),
    "signal_planners": lambda: _planners(cosim.list().signal_planners),
} | {
    part.__name__: part
    for part in (commands, scenarios, senses, study_keys, metrics, files, warnings, limits)
}
