"""From a planner's name and settings to a planner."""

import ast
import dataclasses
import importlib
import importlib.util
import inspect
import sys
import typing
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cosim.errors import InputError, suggest
from cosim.radio import RadioSettings
from planners import Planner
from planners.catalog import catalog
from planners.senses import SENSES

REQUIRED = inspect.Parameter.empty


@dataclass(frozen=True)
class Setting:
    name: str
    default: Any  # or REQUIRED
    kind: Any  # a type annotation, or None
    meaning: str


@dataclass(frozen=True, kw_only=True)
class Plugged:
    """A planner that is ready for one run."""

    name: str
    planner: Planner
    senses: frozenset[str]
    settings: dict[str, Any]  # all of them, with defaults and the radio's
    radio: RadioSettings | None

    @property
    def driving_model(self) -> str | None:
        return getattr(self.planner, "driving_model", None)


def planner_file(name: str) -> Path | None:
    """The file in `path/to/file.py:Class`; None for any other kind of name."""
    path, _, _ = name.rpartition(":")
    return Path(path).expanduser() if path.endswith(".py") else None


def planner_class(name: str) -> Any:
    """Import a planner by its name in the catalog, or as `path/to/file.py:Class`. This runs the file."""
    path = planner_file(name)
    if name.endswith(".py"):
        raise InputError(f"The planner {name!r} names no class. Write it as {name}:YourClass.")
    if path is None and name not in catalog():
        raise InputError(
            f"There is no planner {name!r}. {suggest(name, catalog())} Or give path/to/file.py:Class."
        )
    if path is not None and not path.is_file():
        raise InputError(f"The planner file {path} does not exist. Check the path.")
    source, _, class_name = (name if path else catalog()[name]).rpartition(":")
    try:
        module = _import_file(path) if path else importlib.import_module(source)
    except Exception as error:
        raise InputError(f"Importing {source} failed with {describe(error)}. Mend that first.") from error
    found = getattr(module, class_name, None)
    if not callable(getattr(found, "plan", None)):
        offered = [
            key for key, value in vars(module).items() if inspect.isclass(value) and hasattr(value, "plan")
        ]
        cure = suggest(class_name, offered) or "Give the class a method plan(self, traffic)."
        raise InputError(f"{source} has no planner class {class_name!r}. {cure}")
    return found


def _import_file(path: Path) -> Any:
    spec = importlib.util.spec_from_file_location(f"_cosim_planner_{path.stem}", path)
    assert spec is not None
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    # Not through the loader, which would write __pycache__ into the user's folder.
    exec(compile(path.read_bytes(), str(path), "exec"), vars(module))
    return module


def describe(error: BaseException) -> str:
    """An exception on one line."""
    return " ".join(f"{type(error).__name__}: {error}".split()).rstrip(".:")


def settings_of(kind: Any) -> dict[str, Setting]:
    """The keyword arguments of a class."""
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    meanings = {field.name: field.metadata.get("meaning", "") for field in fields}
    try:
        hints = typing.get_type_hints(kind if fields else kind.__init__)
    except (NameError, TypeError):
        hints = {}
    return {
        name: Setting(name, parameter.default, hints.get(name), meanings.get(name, ""))
        for name, parameter in inspect.signature(kind).parameters.items()
        if parameter.kind in {parameter.KEYWORD_ONLY, parameter.POSITIONAL_OR_KEYWORD}
    }


def all_settings_of(kind: Any) -> dict[str, Setting]:
    """What `--set` accepts for a planner class: its own settings, and the radio's if it uses the radio."""
    senses = getattr(kind, "senses", ())
    if isinstance(senses, property):  # they depend on the settings
        senses = kind().senses
    return (settings_of(RadioSettings) if "messages" in senses else {}) | settings_of(kind)


def _convert(setting: Setting, value: object) -> Any:
    from pydantic import TypeAdapter, ValidationError

    kind = setting.kind
    if kind is None and isinstance(setting.default, bool | str):
        kind = type(setting.default)
    elif kind is None and isinstance(setting.default, int | float):
        kind = float if isinstance(setting.default, float) else int | float
    if isinstance(value, str) and kind is not str:
        if value.lower() == "none" and type(None) in typing.get_args(kind):
            return None
        if kind is None or value.startswith(("[", "(")):
            try:
                value = ast.literal_eval(value)
            except (ValueError, SyntaxError):
                return value
    try:
        return TypeAdapter(kind or Any, config={"arbitrary_types_allowed": True}).validate_python(value)
    except ValidationError as error:
        raise InputError(f"The setting {setting.name} is {value!r}. {error.errors()[0]['msg']}.") from None


def _build(name: str, kind: Any, given: Mapping[str, object]) -> tuple[Any, dict[str, Any]]:
    known = settings_of(kind)
    values = {key: _convert(known[key], value) for key, value in given.items() if key in known}
    for key, setting in known.items():
        if key not in values and setting.default is REQUIRED:
            raise InputError(f"The planner {name!r} needs the setting {key}. Add --set {key}=VALUE.")
    try:
        built = kind(**values)
    except ValueError as error:
        raise InputError(f"The planner {name!r} refuses its settings: {error}") from error
    except Exception as error:
        raise InputError(
            f"Building the planner {name!r} failed with {describe(error)}. Mend that first."
        ) from error
    return built, {key: setting.default for key, setting in known.items()} | values


def plug_in(planner: "str | Planner", settings: Mapping[str, object]) -> Plugged:
    """Build a named planner, or take a planner class or object, and check the settings."""
    if isinstance(planner, str) or inspect.isclass(planner):
        name = planner if isinstance(planner, str) else planner.__name__
        built, used = _build(name, planner_class(planner) if isinstance(planner, str) else planner, settings)
    else:
        name, built, used = type(planner).__name__, planner, {}
    if not callable(getattr(built, "plan", None)):
        raise InputError(f"{name} is not a planner. Give it a method plan(self, traffic).")
    declared = getattr(built, "senses", ())
    senses = frozenset([declared] if isinstance(declared, str) else declared)
    for sense in sorted(senses - SENSES.keys()):
        raise InputError(
            f"The planner {name!r} asks for the unknown sense {sense!r}. {suggest(sense, SENSES)}"
        )
    radio = None
    if "messages" in senses:
        radio, radio_used = _build(name, RadioSettings, settings)
        used = radio_used | used
    for key in settings:
        if key not in used:
            raise InputError(
                f"The planner {name!r} has no setting {key!r}. {suggest(key, used) or 'It has none.'}"
            )
    return Plugged(name=name, planner=built, senses=senses, settings=used, radio=radio)
