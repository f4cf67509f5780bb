"""A run's key is a digest of everything that can change its outcome, and of nothing else."""

import ast
import hashlib
import json
import sys
import sysconfig
from collections.abc import Iterable
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import cloudpickle

_OUR_PACKAGES = ("cosim", "planners")
_CHANGES_NO_RUN = ("cosim/report/", "cosim/cli/", "cosim/assessment/", "cosim/validation/", "cosim/retiming/")


def key_of(*parts: Any) -> str:
    text = json.dumps(parts, sort_keys=True, default=lambda other: cloudpickle.dumps(other).hex())
    return hashlib.sha256(text.encode()).hexdigest()[:20]


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def digests(paths: Iterable[Path]) -> dict[Path, str]:
    """Of each file, and of each file under each folder."""
    files = (file for path in paths for file in (sorted(path.rglob("*")) if path.is_dir() else [path]))
    return {file: file_digest(file) for file in files if file.is_file()}


def package_files(name: str) -> list[Path]:
    """The source of a top-level module or package, found without importing it."""
    try:
        spec = find_spec(name)
    except (ImportError, ValueError):
        return []
    if spec is not None and spec.submodule_search_locations:
        return sorted(
            file for folder in spec.submodule_search_locations for file in Path(folder).rglob("*.py")
        )
    return [Path(spec.origin)] if spec is not None and spec.has_location and spec.origin else []


def versions() -> dict[str, str]:
    """`code` is a digest of our own source, which changes in a checkout while the version does not."""
    root = Path(__file__).parents[2]
    names = (
        file.relative_to(root).as_posix() for name in _OUR_PACKAGES for file in (root / name).rglob("*.py")
    )
    source = {name: file_digest(root / name) for name in names if not name.startswith(_CHANGES_NO_RUN)}
    return {"cosim": version("sumo-cosim"), "code": key_of(source), "sumo": version("libsumo")} | {
        name: version(name) for name in ("numpy", "numba", "scipy")
    }


def is_file(path: Path) -> bool:
    """For text that may be no path at all."""
    try:
        return path.is_file()
    except (OSError, ValueError):
        return False


def planner_files(path: Path) -> tuple[list[Path], list[Path]]:
    """A planner's file with the user's modules that it imports, and other files that these name in quotes."""
    source, data = [path], set()
    for file in source:  # grows as it is read
        for node in _nodes(file):
            found: list[Path] = []
            if isinstance(node, ast.Import):
                found = [module for alias in node.names for module in _module_files(alias.name, path.parent)]
            elif isinstance(node, ast.ImportFrom) and not node.level:
                found = _module_files(node.module or "", path.parent)
            elif isinstance(node, ast.Constant) and isinstance(node.value, str):
                places = (folder / node.value for folder in (file.parent, Path.cwd()))
                data |= {place.resolve() for place in places if is_file(place)}
            source += [module for module in dict.fromkeys(found) if module not in source]
    return source, sorted(data - set(source))


def _nodes(file: Path) -> Iterable[ast.AST]:
    try:
        return ast.walk(ast.parse(file.read_bytes()))
    except (SyntaxError, ValueError):
        return ()


def _module_files(module: str, home: Path) -> list[Path]:
    name = module.partition(".")[0]
    if name in _OUR_PACKAGES or name in sys.stdlib_module_names:
        return []
    beside = [file for file in (home / f"{name}.py", *sorted((home / name).rglob("*.py"))) if file.is_file()]
    installed = sysconfig.get_path("purelib")
    return beside + [file.resolve() for file in package_files(name) if not file.is_relative_to(installed)]
