"""What a release made public goes on working.

`released/` is frozen. For each release it has the public names, the options, and those Python blocks of the
manual that were new. When a test here fails, mend the product. A moved module leaves one that re-exports.
"""

import inspect
import tomllib
from pathlib import Path
from pkgutil import resolve_name

import pytest
from examples import run_page
from studies import shared_workers
from typer.main import get_command

from cosim.cli import app
from planners.catalog import ENTRY_POINT_GROUP

ROOT, RELEASED = Path(__file__).parents[1], Path(__file__).with_name("released")
MOVED = {
    "planners.glosa.approach:Approach": "planners.glosa.model",
    "planners.glosa.drivers:Pmp": "planners.glosa.closed_loop.thesis",
    "planners.glosa.spatial.drivers:Ssop": "planners.glosa.closed_loop.spatial",
    "planners.jit:kernel": "planners.kernels.jit",
    "planners.traffic:Traffic": "planners.contract.traffic",
}


def entries(file):
    return [
        pytest.param(name, released, id=f"{path.parent.name}-{name}")
        for path in sorted(RELEASED.glob(f"*/{file}"))
        for name, released in tomllib.loads(path.read_text("utf-8")).items()
    ]


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*/*.md")), ids=lambda path: path.name)
def test_the_released_examples_work(path, tmp_path, monkeypatch):
    with shared_workers():
        run_page(path, tmp_path, monkeypatch)


@pytest.mark.parametrize(("name", "released"), entries("names.toml"))
def test_a_released_name_keeps_its_parameters_and_attributes(name, released):
    found = resolve_name(name)
    assert set(released.get("attributes", ())) <= {*dir(found), *getattr(found, "__dataclass_fields__", ())}
    positional, keywords = released.get("positional", []), released.get("keywords", [])
    if positional or keywords:
        signature = inspect.signature(getattr(found, "py_func", found))  # a numba kernel wraps its function
        given = {parameter: parameter for parameter in positional + keywords}
        by_place = signature.bind_partial(*positional, **{parameter: parameter for parameter in keywords})
        assert by_place.arguments == signature.bind_partial(**given).arguments == given
        named = (p for p in signature.parameters.values() if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD))
        assert {p.name for p in named if p.default is p.empty and p.name[0] != "_"} <= set(given)


def test_a_moved_module_is_a_plain_file_that_gives_the_very_same_objects():
    for old, new in MOVED.items():
        found = resolve_name(old)
        assert found is resolve_name(f"{new}:{old.partition(':')[2]}")
        assert (ROOT / old.partition(":")[0].replace(".", "/")).with_suffix(".py").is_file()


@pytest.mark.parametrize(("name", "released"), entries("options.toml"))
def test_a_released_command_keeps_its_options(name, released):
    top = get_command(app)
    command = top if name == "cosim" else top.commands[name]
    assert set(released) <= {option for parameter in command.params for option in parameter.opts}


def test_the_entry_points_keep_their_names():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert (project["scripts"]["cosim"], ENTRY_POINT_GROUP) == ("cosim.cli:main", "cosim.planners")
