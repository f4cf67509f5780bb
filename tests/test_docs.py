"""The examples in the README and the docs work as they stand, and the reference matches the product.

Python blocks run as `examples.py` says. Each `cosim` line of a shell block is parsed, and is run if it is
`cosim list` or uses the scenario `junction`, unless the block is marked as not run.
"""

import re
import shlex
from dataclasses import fields
from pathlib import Path
from pkgutil import resolve_name

import pytest
from examples import BLOCK, run_page
from studies import shared_workers
from typer.main import get_command

from cosim.cli import app, main
from cosim.cli.common import parse_settings
from cosim.metrics.catalog import METRICS
from cosim.scenario.bundled import BUNDLED
from cosim.scenario.options import parse_command_line
from cosim.simulation.plugins import SIGNALS, all_settings_of, planner_class, planner_file
from planners import Commands, Junctions, Switches, Traffic
from planners.contract.junctions import SIGNAL_SENSES
from planners.contract.senses import SENSES
from planners.glosa.layer.parameters import Parameters

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
LIMITS = {
    "runs in a study": "cosim.study.definition.MAX_RUNS",
    "seeds in an assessment": "cosim.assessment.definition.MAX_SEEDS",
    "bytes in a study file": "cosim.study.studyfile.MAX_BYTES",
    "workers on one machine": "cosim.study.engine.MAX_WORKERS",
    "characters that the entities of an XML file expand to": "cosim.scenario.xmlfile.MAX_ENTITY_CHARACTERS",
    "times its size that a gzipped XML file unpacks to, beyond 50 MB": "cosim.scenario.xmlfile.MAX_PACKING",
    "files included within each other": "cosim.scenario.reader.MAX_INCLUDE_DEPTH",
    "megabytes in a file given to `build`, unpacked": "cosim.building.tables.MAX_MEGABYTES",
    "junctions in a scenario that is built": "cosim.building.checks.MOST_JUNCTIONS",
    "bytes in a signal log, unpacked": "cosim.learning.table.MAX_BYTES",
    "lines in a signal log": "cosim.learning.table.MAX_LINES",
    "bytes in a signal model": "planners.signals.model.MAX_FILE_BYTES",
    "time steps of a GLOSA problem": "planners.glosa.model.MAX_STEPS",
    "values in an SDP table": "planners.glosa.sdp.MAX_TABLE_VALUES",
    "states of a TSOP search": "planners.glosa.spatial.tsop.MAX_STATES",
}
CLI = get_command(app)


def page(name):
    return (ROOT / "docs" / name).read_text("utf-8")


def check_command(words):
    split = words.index("--") if "--" in words else len(words)
    parse_command_line(words[split + 1 :])
    own = [word for word in words[:split] if word != "--traceback"]
    if {"--help", "--version"} & set(own):
        return
    given = CLI.commands[own[0]].make_context(own[0], own[1:]).params
    scenario = given.get("scenario") or "junction"
    assert scenario in BUNDLED or not re.fullmatch(r"[a-z0-9-]+", scenario)
    names = [own[n + 1] for n, word in enumerate(own) if word == "--planner"] or ["glosa"]
    signals = {own[n + 1] for n, word in enumerate(own) if word == "--signal-planner"} - {"scenario"}
    if own[0] in {"run", "compare"} and not any(map(planner_file, [*names, *signals])):
        known = {key for name in names for key in all_settings_of(planner_class(name))}
        known |= {key for name in signals for key in all_settings_of(planner_class(name, SIGNALS), SIGNALS)}
        assert parse_settings(given["settings"]).keys() <= known


def run_shell_block(body, skip):
    for line in body.replace("\\\n", " ").splitlines():
        found = re.match(r"(?:\$ )?(?:xvfb-run )?(?:\.venv/bin/)?cosim (.*)", line)
        if found:
            words = shlex.split(found[1], comments=True)
            check_command(words)
            if not skip and (words == ["list"] or ("junction" in words and "--gui" not in words)):
                with pytest.raises(SystemExit, match=r"^0$"):
                    main(words)


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_the_examples_work(path, tmp_path, monkeypatch):
    with shared_workers():
        run_page(path, tmp_path, monkeypatch, run_shell_block)


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_and_paths_lead_somewhere(path):
    text = path.read_text("utf-8")
    links = [path.parent / link for link in re.findall(r"\]\(([^):#]+)[)#]", BLOCK.sub("", text))]
    paths = [
        ROOT / name
        for name in re.findall(r"[` ]((?:cosim|planners|runs|tests|networks)/[\w/.-]*[\w/])[`\s]", text)
    ]
    assert [str(target) for target in links + paths if not target.exists()] == []


def test_the_tutorial_builds_what_it_shows(tmp_path, monkeypatch, capsys):
    blocks = [(block["language"], block["body"]) for block in BLOCK.finditer(page("tutorial.md"))]
    shown = next(body for language, body in blocks if language == "text")
    _, command = blocks[blocks.index(("text", shown)) - 1]
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit, match=r"^0$"):
        main(shlex.split(command)[1:])
    assert shown in capsys.readouterr().out


def options_of(command):
    return {name for parameter in command.params for name in parameter.opts if name.startswith("--")} - {
        "--help"
    }


def test_the_reference_has_exactly_the_commands_and_options_that_exist():
    text = page("reference.md")
    rows = re.findall(r"^\| `cosim ([\w-]+)[^|]*\|[^|]*\| `([\w.]+)` \|(.*)\|$", text, re.M)
    assert {name: set(re.findall(r"--[\w-]+", options)) for name, _, options in rows} == {
        name: options_of(command) for name, command in CLI.commands.items()
    }
    assert all(callable(resolve_name(function)) for _, function, _ in rows)
    explained = set(re.findall(r"^\| `(--[\w-]+)", text, re.M))
    assert explained == options_of(CLI).union(*map(options_of, CLI.commands.values()))


def test_the_stated_limits_are_the_ones_in_force():
    rows = re.findall(r"^\| ([^|]+) \| ([\d,]+) \|$", page("reference.md"), re.M)
    assert {what: int(figure.replace(",", "")) for what, figure in rows} == {
        what: resolve_name(constant) for what, constant in LIMITS.items()
    }


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("reference.md", BUNDLED),
        ("measuring.md", METRICS),
        ("signal-control.md", [*SIGNAL_SENSES, *(f.name for f in (*fields(Junctions), *fields(Switches)))]),
        ("your-planner.md", [*SENSES, *(field.name for field in (*fields(Traffic), *fields(Commands)))]),
    ],
)
def test_the_manual_names_everything(name, words):
    assert [word for word in words if f"`{word}`" not in page(name)] == []


def test_the_table_of_glosas_constants_has_the_values_in_force():
    rows = re.findall(r"^\| `(\w+)` \| ([\d.]+) \|", page("glosa.md").partition("## The constants")[2], re.M)
    assert {name: float(value) for name, value in rows} == Parameters()._asdict()
