"""What release 0.1.0 made public goes on working.

`released/` is frozen: the Python blocks of that release's manual, its public names, and its options. When a
test here fails, mend the product. A module that has moved gets a line in `planners/moved.py`.
"""

import inspect
import subprocess
import sys
import tomllib
from pathlib import Path
from pkgutil import resolve_name

import pytest
from examples import run_page
from studies import shared_workers
from typer.main import get_command

from cosim.cli import app
from planners.catalog import ENTRY_POINT_GROUP
from planners.moved import MOVED

RELEASED = Path(__file__).with_name("released")
NAMES = tomllib.loads((RELEASED / "names.toml").read_text("utf-8"))
OPTIONS = tomllib.loads((RELEASED / "options.toml").read_text("utf-8"))


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*.md")), ids=lambda path: path.name)
def test_the_released_examples_work(path, tmp_path, monkeypatch):
    with shared_workers():
        run_page(path, tmp_path, monkeypatch)


@pytest.mark.parametrize("name", NAMES)
def test_a_released_name_keeps_its_parameters_and_attributes(name):
    found, released = resolve_name(name), NAMES[name]
    assert set(released.get("attributes", ())) <= {*dir(found), *getattr(found, "__dataclass_fields__", ())}
    positional, keywords = released.get("positional", []), released.get("keywords", [])
    if positional or keywords:
        signature = inspect.signature(getattr(found, "py_func", found))  # a numba kernel wraps its function
        given = {parameter: parameter for parameter in positional + keywords}
        by_place = signature.bind_partial(*positional, **{parameter: parameter for parameter in keywords})
        assert by_place.arguments == signature.bind_partial(**given).arguments == given
        named = (p for p in signature.parameters.values() if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD))
        assert {p.name for p in named if p.default is p.empty and p.name[0] != "_"} <= set(given)


def test_a_moved_module_can_be_the_first_import_and_is_the_module_itself():
    program = (
        "import sys; from importlib import import_module\n"
        "for old, new in zip(sys.argv[1::2], sys.argv[2::2]):\n"
        "    assert import_module(old) is import_module(new), old"
    )
    for package in ("cosim.", "planners."):
        paths = [path for old, new in MOVED.items() if old.startswith(package) for path in (old, new)]
        subprocess.run([sys.executable, "-c", program, *paths], check=True)


@pytest.mark.parametrize("name", OPTIONS)
def test_a_released_command_keeps_its_options(name):
    top = get_command(app)
    command = top if name == "cosim" else top.commands[name]
    assert set(OPTIONS[name]) <= {option for parameter in command.params for option in parameter.opts}


def test_the_entry_points_keep_their_names():
    project = tomllib.loads((RELEASED.parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
    assert (project["scripts"]["cosim"], ENTRY_POINT_GROUP) == ("cosim.cli:main", "cosim.planners")
