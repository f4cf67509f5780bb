"""From a planner's name and settings to a planner."""

import ast
import dataclasses
import importlib
import importlib.util
import inspect
import math
import sys
import traceback
import typing
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from cosim.bridge.reception import PERFECT, Reception, has_reception
from cosim.errors import InputError, RunError, suggest
from cosim.findings import Finding, finding
from cosim.simulation.crash_record import Running
from cosim.simulation.v2v import RadioSettings
from cosim.timing.limits import SignalLimits
from planners.catalog import BUILT_IN, SIGNAL_PLANNERS, catalog
from planners.contract.junctions import SIGNAL_SENSES
from planners.contract.senses import SENSES
from planners.settings import SettingError

REQUIRED = inspect.Parameter.empty
_MANY_WITHOUT_PLAN = 0.1


@dataclass(frozen=True)
class Role:
    """What tells the planners of cars from those of signals."""

    noun: str
    option: str
    method: str
    argument: str
    catalog: Callable[[], dict[str, str]]
    senses: Mapping[str, str]

    def fits(self, planner: object) -> bool:
        return callable(getattr(planner, self.method, None))

    @property
    def signature(self) -> str:
        return f"{self.method}(self, {self.argument})"


CARS = Role("planner", "--planner", "plan", "traffic", catalog, SENSES)
SIGNALS = Role(
    "signal planner", "--signal-planner", "switch", "junctions", SIGNAL_PLANNERS.copy, SIGNAL_SENSES
)


@dataclass(frozen=True)
class Setting:
    name: str
    default: Any  # or REQUIRED
    kind: Any  # a type annotation, or None
    meaning: str


@dataclass(frozen=True, kw_only=True)
class LoadedPlanner:
    """A planner that is ready for one run."""

    name: str
    role: Role
    planner: Any
    senses: frozenset[str]
    settings: dict[str, Any]  # all of them, with defaults and the radio's
    radio: RadioSettings | None
    reception: Reception
    limits: SignalLimits  # of use to a signal planner only
    plan_every_s: float  # of use to a planner of cars only

    @property
    def driving_model(self) -> str | None:
        return getattr(self.planner, "driving_model", None)

    @property
    def sumo_devices(self) -> Mapping[str, Mapping[str, object]]:
        return getattr(self.planner, "sumo_devices", {})

    @property
    def sumo_actuation(self) -> Mapping[str, object] | None:
        switches_itself = getattr(self.planner, "switches_itself", False)
        return None if switches_itself else getattr(self.planner, "sumo_actuation", None)

    def ask(self, shown: object, time_s: float) -> Any:
        """Its answer for one step."""
        method = getattr(self.planner, self.role.method)
        file = file_of(method)
        try:
            with Running(f"{self.role.noun} {self.name!r}", file, time_s):
                return method(shown)
        except SettingError as error:
            raise InputError(f"The {self.role.noun} {self.name!r} refuses its settings: {error}") from error
        except (Exception, SystemExit) as error:
            raise self.blame(time_s, f"raised {describe(error)}{locate_in(error, file)}") from error

    def blame(self, time_s: float, what: str) -> RunError:
        return RunError(f"At simulation time {time_s:g} s the {self.role.noun} {self.name!r} {what}.")

    def counts(self, earlier: Mapping[str, Any]) -> tuple[dict[str, Any], list[Finding]]:
        """Its counts since it had the `earlier` ones, or a finding if they cannot be had."""
        counts = getattr(self.planner, "counts", None)
        try:
            found = counted_since(earlier, dict(counts())) if callable(counts) else {}
            return found, self._lacking_plans(found)
        except Exception as error:
            return {}, [finding("counts_failed", role=self.role.noun, error=describe(error))]

    def _lacking_plans(self, counts: Mapping[str, Any]) -> list[Finding]:
        calls, failed = counts.get("plans"), counts.get("plans_not_found")
        if not (
            isinstance(calls, int) and isinstance(failed, int) and failed > _MANY_WITHOUT_PLAN * calls > 0
        ):
            return []
        cure = " Try --set preset=traffic." if self.settings.get("preset") == "published" else ""
        role, share = self.role.noun, _MANY_WITHOUT_PLAN
        return [finding("plans_not_found", role=role, name=self.name, share=share, cure=cure)]


def counted_since(earlier: Mapping[str, Any], counts: Mapping[str, Any]) -> dict[str, Any]:
    """Whole numbers are taken to add up over a run. Anything else, such as a mean, stays as it is."""

    def adds_up(value: object) -> bool:
        return isinstance(value, Integral) and not isinstance(value, bool)

    return {
        name: value - earlier[name] if adds_up(value) and adds_up(earlier.get(name)) else value
        for name, value in counts.items()
    }


def planner_file(name: str) -> Path | None:
    """The file in `path/to/file.py:Class`; None for any other kind of name."""
    path, _, _ = name.rpartition(":")
    return Path(path).expanduser() if path.endswith(".py") else None


def planner_class(name: str, role: Role = CARS) -> Any:
    """Import a planner by its name in the catalog, or as `path/to/file.py:Class`. This runs the file."""
    path, other = planner_file(name), SIGNALS if role is CARS else CARS
    # Asking every installed package for its planners takes as long as a short run.
    known = BUILT_IN if role is CARS and (path or name in BUILT_IN) else role.catalog()
    if name.endswith(".py"):
        raise InputError(f"The {role.noun} {name!r} names no class. Write it as {name}:YourClass.")
    if path is None and name not in known:
        cure = f"{suggest(name, known)} Or give path/to/file.py:Class."
        if name in other.catalog():
            cure = f"It is a {other.noun}: give it with {other.option}."
        raise InputError(f"There is no {role.noun} {name!r}. {cure}")
    if path is not None and not path.is_file():
        raise InputError(f"The planner file {path} does not exist. Check the path.")
    source, _, class_name = (name if path else known[name]).rpartition(":")
    try:
        module = import_file(path) if path else importlib.import_module(source)
    except (Exception, SystemExit) as error:
        cause = describe(error) + locate_in(error, path)
        raise InputError(f"Importing {source} failed with {cause}. Mend that first.") from error
    found = getattr(module, class_name, None)
    if not (inspect.isclass(found) and role.fits(found)):
        offered = [key for key, value in vars(module).items() if inspect.isclass(value) and role.fits(value)]
        cure = suggest(class_name, offered) or f"Give the class a method {role.signature}."
        if other.fits(found):
            cure = f"It is a {other.noun}: give it with {other.option}."
        raise InputError(f"{source} has no {role.noun} class {class_name!r}. {cure}")
    return found


def import_file(path: Path) -> Any:
    spec = importlib.util.spec_from_file_location(f"_cosim_planner_{path.stem}", path)
    assert spec is not None
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    if (folder := str(path.resolve().parent)) not in sys.path:
        sys.path.append(folder)  # for the modules beside it; last, so that they hide no installed one
    # The user's folder is never written to, not even a __pycache__.
    wrote_bytecode, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        with Running(f"file {path}", path):
            exec(compile(path.read_bytes(), str(path), "exec", dont_inherit=True), vars(module))
    finally:
        sys.dont_write_bytecode = wrote_bytecode
    return module


def file_of(function: object) -> str | None:
    return getattr(getattr(function, "__code__", None), "co_filename", None)


def locate_in(error: BaseException, file: Path | str | None) -> str:
    """The last line of this file that an exception passed through, as words to put after it."""
    lines = [
        frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(file)
    ]
    return f" ({Path(str(file)).name}, line {lines[-1]})" if lines else ""


def describe(error: BaseException) -> str:
    """An exception on one line."""
    return " ".join(f"{type(error).__name__}: {error}".split()).rstrip(".:")


def _fields(planner: Any) -> tuple[dataclasses.Field[Any], ...]:
    return dataclasses.fields(planner) if dataclasses.is_dataclass(planner) else ()


def settings_of(kind: Any) -> dict[str, Setting]:
    """The keyword arguments of a class."""
    fields = _fields(kind)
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


def all_settings_of(kind: Any, role: Role = CARS) -> dict[str, Setting]:
    """What `--set` accepts for a planner class: its own settings, and those that come with its senses."""
    senses = getattr(kind, "senses", ())
    if isinstance(senses, property):  # they depend on the settings
        senses = _build(kind.__name__, kind, {})[0].senses
    own = settings_of(kind)
    known = (settings_of(RadioSettings) if "messages" in _senses(senses) else {}) | own
    known |= settings_of(SignalLimits) if role is SIGNALS else {}
    return known | (settings_of(Reception) if has_reception(_senses(senses)) else {}) | own


def _senses(declared: object) -> frozenset[str]:
    if isinstance(declared, Iterable) and not isinstance(declared, str):
        return frozenset(map(str, declared))
    return frozenset() if declared is None else frozenset([str(declared)])


def _plan_every_s(planner: object, name: str) -> float:
    """0 for every step. A subclass with a `plan` of its own does not inherit its parent's default."""
    every_s = getattr(planner, "plan_every_s", 0.0)
    if not (isinstance(every_s, Real) and 0 <= float(every_s) < math.inf):
        raise InputError(
            f"The planner {name!r} has plan_every_s = {every_s!r}. Give seconds, or 0 for every step."
        )
    nearest = next((k for k in type(planner).__mro__ if vars(k).keys() & {"plan", "plan_every_s"}), object)
    is_inherited = "plan_every_s" not in vars(nearest) and every_s == getattr(nearest, "plan_every_s", None)
    return 0.0 if is_inherited else float(every_s)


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
            with suppress(ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
                value = ast.literal_eval(value)
    try:
        return TypeAdapter(kind or Any, config={"arbitrary_types_allowed": True}).validate_python(value)
    except ValidationError as error:
        wanted = error.errors()[0]["msg"].replace("Input should be", "Give").partition(", unable")[0]
        if isinstance(value, list | tuple | range) and not error.errors()[0]["loc"]:
            wanted += ". To try each of them, give the list as a sweep of compare or of a study"
        raise InputError(f"The setting {setting.name} is {value!r}. {wanted}.") from None


def _build(name: str, kind: Any, given: Mapping[str, object]) -> tuple[Any, dict[str, Any]]:
    known = settings_of(kind)
    values = {key: _convert(known[key], value) for key, value in given.items() if key in known}
    for key, setting in known.items():
        if key not in values and setting.default is REQUIRED:
            raise InputError(f"The planner {name!r} needs the setting {key}. Add --set {key}=VALUE.")
    try:
        with Running(f"planner {name!r}", file_of(kind.__init__)):
            built = kind(**values)
    except ValueError as error:
        raise InputError(f"The planner {name!r} refuses its settings: {error}") from error
    except (Exception, SystemExit) as error:
        raise InputError(
            f"Building the planner {name!r} failed with {describe(error)}. Mend that first."
        ) from error
    return built, {key: setting.default for key, setting in known.items()} | values


def setting_names(planner: Any, role: Role) -> list[str]:
    """Of a planner's name, class or object."""
    if isinstance(planner, str):
        return list(all_settings_of(planner_class(planner, role), role))
    if not role.fits(planner):
        example = '"glosa"' if role is CARS else '"actuated"'
        raise InputError(
            f"{repr(planner)[:80]} is not a {role.noun}. Give a name in quotes, such as {example}."
        )
    return list(
        all_settings_of(planner, role)
        if inspect.isclass(planner)
        else load_planner(planner, {}, role).settings
    )


def load_planner(planner: Any, settings: Mapping[str, object], role: Role = CARS) -> LoadedPlanner:
    """Build a named planner, or take a planner class or object, and check the settings."""
    if isinstance(planner, str) or inspect.isclass(planner):
        name = planner if isinstance(planner, str) else planner.__name__
        kind = planner_class(planner, role) if isinstance(planner, str) else planner
        built, used = _build(name, kind, settings)
    else:
        name, built = type(planner).__name__, planner
        used = {field.name: getattr(planner, field.name) for field in _fields(planner) if field.init}
        for key in sorted(used.keys() & settings.keys()):
            raise InputError(f"{name} is already built, so {key} cannot be set. Pass its class instead.")
    used |= getattr(built, "settings_in_force", {})  # where a default depends on another setting
    if not role.fits(built):
        raise InputError(f"{name} is not a {role.noun}. Give it a method {role.signature}.")
    senses = _senses(getattr(built, "senses", None))
    for sense in sorted(senses - role.senses.keys()):
        raise InputError(
            f"The {role.noun} {name!r} asks for the unknown sense {sense!r}. {suggest(sense, role.senses)}"
        )
    radio, reception, limits = None, PERFECT, SignalLimits()
    if role is SIGNALS:
        limits, limits_used = _build(name, SignalLimits, settings)
        used |= limits_used
    if "messages" in senses:
        radio, radio_used = _build(name, RadioSettings, settings)
        used = radio_used | used
    if has_reception(senses):  # a planner's own setting of the same name keeps its own meaning
        reception, defaults = _build(name, Reception, {k: v for k, v in settings.items() if k not in used})
        used = used | defaults | used
    for key in settings:
        if key not in used:
            cure = (
                suggest(key, used) or "It has none: settings are the keyword arguments of a planner's class."
            )
            raise InputError(f"The {role.noun} {name!r} has no setting {key!r}. {cure}")
    every_s = _plan_every_s(built, name) if role is CARS else 0.0
    used |= {"plan_every_s": every_s} if role is CARS and "plan_every_s" in used else {}
    return LoadedPlanner(
        name=name,
        role=role,
        planner=built,
        senses=senses,
        settings=used,
        radio=radio,
        reception=reception,
        limits=limits,
        plan_every_s=every_s,
    )
