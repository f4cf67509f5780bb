"""The examples in the README and the docs work as they stand, and the reference matches the product.

Python blocks run as `examples.py` says. Each `cosim` line of a shell block is parsed, and is run if it is
`cosim list` or uses the scenario `junction`, unless the block is marked as not run.
"""

import inspect
import re
import shlex
from dataclasses import fields
from fnmatch import fnmatchcase
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name

import pandas as pd
import pytest
from examples import BLOCK, run_page
from studies import shared_workers
from typer.main import get_command

import cosim
from cosim.cli import app, main
from cosim.cli.common import parse_settings
from cosim.metrics.catalog import METRICS
from cosim.scenario.bundled import BUNDLED
from cosim.scenario.options import parse_command_line
from cosim.simulation.plugins import SIGNALS, all_settings_of, planner_class, planner_file
from cosim.study.comparison import IDENTITY
from cosim.validation.result import MOVEMENT_COLUMNS
from planners import Commands, Junctions, Switches, Traffic
from planners.contract.junctions import SIGNAL_SENSES
from planners.contract.senses import SENSES
from planners.glosa.layer.parameters import Parameters

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MOST_WORDS = 24_000
CLI = get_command(app)


def page(name):
    return (ROOT / "docs" / name).read_text("utf-8")


@pytest.fixture
def reference(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "docs/theme")
    return import_module("reference")


def unexplained(columns, docstring):
    """Those that the docstring's table lacks, and that are no metric and no part of an arm's name."""
    tables = map(import_module("docstrings").rows_of, docstring.split("\n\n"))
    names = [name for rows in tables for cell, _ in rows for name in re.findall("`(.+?)`", cell)]
    names += [*METRICS, *IDENTITY]
    return [column for column in columns if not any(fnmatchcase(column, name) for name in names)]


def unexplained_columns(folder, reference):
    """Of all results under a folder."""
    kinds = {"summary": cosim.RunResult, "study": cosim.StudyResult, "assessment": cosim.Assessment}
    for manifest, kind in kinds.items():
        files = reference.files_of(kind)
        files["rollout.csv"] = "\n\n".join(files.get(name, "") for name in ("rollout.csv", "totals.csv"))
        for found in folder.rglob(f"{manifest}.json"):
            for table in set(found.parent.glob("*.csv*")) - {found.with_name("sweep.csv")}:
                columns = pd.read_csv(table, nrows=0).columns
                yield from (f"{table.name}: {name}" for name in unexplained(columns, files[table.name]))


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
def test_the_examples_work_and_their_columns_are_explained(path, tmp_path, monkeypatch, reference):
    with shared_workers():
        run_page(path, tmp_path, monkeypatch, run_shell_block)
    assert set(unexplained_columns(tmp_path, reference)) == set()


def test_the_columns_of_a_validation_are_explained(reference):
    docstring = reference.files_of(cosim.Validation)["movements.csv"]
    assert unexplained([*MOVEMENT_COLUMNS, "new"], docstring) == ["new"]


def test_the_written_manual_is_short():
    assert sum(len(path.read_text("utf-8").split()) for path in PAGES) <= MOST_WORDS


def test_the_readmes_figures_are_those_of_the_validation_page():
    def rows(text):
        cells = (re.findall(r"\| \**([-+]\d+\.\d)\b", line) for line in text.splitlines())
        return [set(figures) for figures in cells if figures]

    headline, measured = rows(PAGES[0].read_text("utf-8")), rows(page("validation.md"))
    assert headline
    assert [row for row in headline if not any(row <= other for other in measured)] == []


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


def test_the_reference_has_exactly_the_commands_and_options_that_exist(reference):
    top, *sections = reference.filled(page("commands.md")).split("\n## cosim ")

    def explained(text):
        return set(re.findall(r"^\| `(--[\w-]+)[^|]*\| \w", text, re.M))

    assert explained(top) == options_of(CLI)
    assert {text.split()[0]: explained(text) for text in sections} == {
        name: options_of(command) for name, command in CLI.commands.items()
    }
    assert all(callable(resolve_name(re.search("In Python it is `(.+?)`", text)[1])) for text in sections)


def test_the_stated_limits_are_the_ones_in_force(reference):
    rows = re.findall(r"^\| ([^|]+) \| ([\d,]+) \|$", reference.filled(page("reference.md")), re.M)
    assert {what: int(figure.replace(",", "")) for what, figure in rows} == {
        what: resolve_name(constant) for what, constant in reference.LIMITS.items()
    }


@pytest.mark.parametrize(
    ("name", "words"), [("settings.md", [*BUNDLED, *SENSES, *SIGNAL_SENSES]), ("columns.md", METRICS)]
)
def test_the_manual_explains_everything(name, words, reference):
    text = reference.filled(page(name))
    assert [word for word in words if not re.search(rf"^\| `{word}` \| \w", text, re.M)] == []


@pytest.mark.parametrize("record", [Traffic, Commands, Junctions, Switches])
def test_each_field_that_a_planner_meets_has_a_comment_for_the_manual(record):
    assert f"::: planners.{record.__name__}\n" in page("api-planners.md")
    commented = re.findall(r"^    (\w+): .*(?:\n {8}.*|\n    \).*)*  # \S", inspect.getsource(record), re.M)
    assert commented == [field.name for field in fields(record)]


def test_the_table_of_glosas_constants_has_the_values_in_force():
    section = page("validation.md").partition("### The constants")[2].partition("\n#")[0]
    rows = re.findall(r"^\| `(\w+)` \| ([\d.]+) \|", section, re.M)
    assert {name: float(value) for name, value in rows} == Parameters()._asdict()
