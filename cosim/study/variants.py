"""The planners of a study, one variant for each choice of settings."""

import math
import sys
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

from cosim.errors import InputError, suggest
from cosim.metrics.results import as_data
from cosim.simulation.plugins import (
    CARS,
    SIGNALS,
    Role,
    load_planner,
    planner_class,
    planner_file,
    setting_names,
)
from cosim.simulation.spec import OWN_SIGNALS
from cosim.simulation.traci_code import TraciCode
from cosim.study.definition import Study, check_size, distinct, listed
from cosim.study.keys import digests, is_file, key_of, package_files, planner_files
from cosim.timing.limits import SignalLimits
from planners.catalog import BUILT_IN, SIGNAL_PLANNERS, catalog


@dataclass(frozen=True, kw_only=True)
class PlannerVariant:
    name: str  # as the user wrote it
    planner: Any  # as a run takes it; a file's path is absolute
    given: dict[str, Any]  # its settings; a file's path is absolute
    swept: dict[str, Any]
    settings: dict[str, Any]  # all of them, with defaults
    senses: frozenset[str]
    driving_model: str | None
    source: dict[Path, str]  # the user's code, with its digests
    data: list[Path]  # files that the code or the settings name, and that it may read or write
    key: str
    limits: SignalLimits  # these two are of a signal planner
    sumo_actuation: Mapping[str, object] | None
    signals: "PlannerVariant | None" = None  # the signal planner that a planner of cars runs with
    signals_only: "PlannerVariant | None" = None  # the same signal planner, with the planner `none`

    def under(self, signals: "PlannerVariant", signals_only: "PlannerVariant | None") -> "PlannerVariant":
        swept = {f"{signals.name}.{key}" if key in self.swept else key: v for key, v in signals.swept.items()}
        return replace(
            self,
            swept=self.swept | swept,
            source=self.source | signals.source,
            data=self.data + signals.data,
            key=key_of(self.key, signals.key),
            signals=signals,
            signals_only=signals_only,
        )


def located(planner: Any, base: Path) -> Any:
    """A planner that can be found from any folder."""
    path = planner_file(planner) if isinstance(planner, str) else None
    return planner if path is None else f"{(base / path).resolve()}:{planner.rpartition(':')[2]}"


def located_setting(value: Any, base: Path) -> Any:
    """A setting that names a file gets that file's absolute path."""
    if isinstance(value, str | Path) and Path(value).suffix and is_file(base / value):
        return str((base / value).resolve())
    return value


def traci_files(name: str | None) -> tuple[dict[Path, str], list[Path]]:
    """Check a study's TraCI code. Return its source files with their digests, and the files that it names."""
    if name is None:
        return {}, []
    with _own_imports():
        TraciCode(name)
        code, data = planner_files(Path(name.rpartition(":")[0]))
    return digests(code), data


def variants_of(study: Study, base: Path, runs_each: int) -> list[PlannerVariant]:
    """Build every planner with every choice of its settings, so that a wrong one stops the study at once."""
    planners, signal_planners = _by_name(study.planners, base), _by_name(study.signal_planners, base)
    cast = [(name, planner, CARS) for name, planner in planners.items()]
    cast += [(name, planner, SIGNALS) for name, planner in signal_planners.items() if name != OWN_SIGNALS]
    offered = {}
    for name, planner, role in cast:
        with _own_imports():
            offered[name] = setting_names(planner, role)
    for name in sorted(planners.keys() & signal_planners.keys()):
        raise InputError(f"{name} is among both the planners and the signal planners. Use two classes.")
    settings, sweeps = _distribute(study.settings, offered), _distribute(study.sweep, offered)
    for name, sweep in sweeps.items():
        for key, values in sweep.items():
            if key in settings[name]:
                raise InputError(f"{key} is both set and swept for {name}. Keep one.")
            try:
                sweep[key] = distinct(listed(values))
            except ValueError as error:
                raise InputError(f"The sweep of {key} is {repr(values)[:80]}. {error}.") from None
    sizes = {name: math.prod(map(len, sweep.values())) for name, sweep in sweeps.items()}
    check_size(
        runs_each * sum(sizes[name] for name in planners) * sum(sizes.get(n, 1) for n in signal_planners)
    )
    built: dict[str, list[PlannerVariant]] = {}
    for name, planner, role in cast:
        with _own_imports():
            built[name] = list(_variants(name, planner, role, settings[name], sweeps[name], base))
    of_cars = [variant for name in planners for variant in built[name]]
    (no_advice,) = _variants("none", "none", CARS, {}, {}, base)
    variants: list[PlannerVariant] = []
    for name in signal_planners:
        variants += of_cars if name == OWN_SIGNALS else []
        for signals in built.get(name, ()):
            variants += [cars.under(signals, no_advice.under(signals, None)) for cars in of_cars]
    return variants


def _by_name(planners: tuple[Any, ...], base: Path) -> dict[str, Any]:
    return dict(zip(_names(planners), (located(planner, base) for planner in planners), strict=True))


@contextmanager
def _own_imports() -> Iterator[None]:
    """Forget a planner's folders and their modules afterwards: the next may have others of the same names."""
    path, modules = list(sys.path), set(sys.modules)
    try:
        yield
    finally:
        added = {Path(folder).resolve() for folder in sys.path if folder not in path}
        sys.path[:] = path
        for name in set(sys.modules) - modules if added else ():
            top, file = name.partition(".")[0], getattr(sys.modules[name], "__file__", None)
            homes = (home for folder in added for home in (folder / top, folder / f"{top}.py"))
            if file and any(map(Path(file).resolve().is_relative_to, homes)):
                del sys.modules[name]


def _names(planners: tuple[Any, ...]) -> list[str]:
    """Objects of one class are numbered."""
    plain = [p if isinstance(p, str) else getattr(p, "__name__", type(p).__name__) for p in planners]
    return [
        name if plain.count(name) == 1 else f"{name} {plain[: index + 1].count(name)}"
        for index, name in enumerate(plain)
    ]


def _distribute(table: Mapping[str, Any], offered: dict[str, list[str]]) -> dict[str, dict[str, Any]]:
    """Each key to the planners that have it. Keys under a planner's name win."""
    shared: dict[str, dict[str, Any]] = {name: {} for name in offered}
    own = {name: keys for name, keys in table.items() if name in offered and isinstance(keys, dict)}
    groups = [(list(offered), {k: v for k, v in table.items() if k not in own})]
    for names, keys in groups + [([name], keys) for name, keys in own.items()]:
        for key, value in keys.items():
            owners = [name for name in names if key in offered[name]]
            if not owners:
                raise InputError(_unknown_setting(key, value, {name: offered[name] for name in names}))
            for name in owners:
                shared[name][key] = value
    return shared


def _unknown_setting(key: str, value: Any, offered: dict[str, list[str]]) -> str:
    if isinstance(value, dict):
        return f"There are settings for {key!r}, which is not among the planners. {suggest(key, offered)}"
    if key in Study.model_fields or f"{key}s" in Study.model_fields:
        own = key if key in Study.model_fields else f"{key}s"
        return (
            f"{key} is not a planner's setting. In a study file, put the key {own} above the first [table]."
        )
    cure = suggest(key, dict.fromkeys(name for names in offered.values() for name in names))
    return f"There is no setting {key!r} in {' or '.join(offered)}. {cure or 'See cosim list.'}"


def _variants(
    name: str, planner: Any, role: Role, settings: dict[str, Any], sweep: dict[str, list[Any]], base: Path
) -> Iterator[PlannerVariant]:
    path = planner_file(planner) if isinstance(planner, str) else None
    if path:
        planner_class(planner, role)  # which may add to the folders that its imports are found in
    code, data = planner_files(path) if path else ([], [])
    source = digests(code)
    identity = _identity(planner, source)
    for values in product(*sweep.values()):
        swept = dict(zip(sweep, values, strict=True))
        written = settings | swept
        given = {key: located_setting(value, base) for key, value in written.items()}
        loaded = load_planner(planner, given, role)
        yield PlannerVariant(
            name=name,
            planner=planner,
            given=given,
            swept=swept,
            settings=as_data(loaded.settings),
            senses=loaded.senses,
            driving_model=loaded.driving_model,
            source=source,
            data=data + [Path(value) for key, value in given.items() if value is not written[key]],
            key=key_of(identity, loaded.settings),
            limits=loaded.limits,
            sumo_actuation=loaded.sumo_actuation,
        )


def _identity(planner: Any, source: dict[Path, str]) -> Any:
    if not isinstance(planner, str):
        return uuid.uuid4().hex  # nothing tells whether an object is the one that ran before
    if source:
        return [planner.rpartition(":")[2], list(source.values())]
    if planner in BUILT_IN or planner in SIGNAL_PLANNERS:
        return planner
    target = catalog()[planner]
    return [target, list(digests(package_files(target.partition(":")[0].partition(".")[0])).values())]
