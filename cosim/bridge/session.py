"""One running SUMO, behind the interface that the headless and the GUI kind share."""

import os
import sys
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from itertools import starmap
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from cosim.errors import RunError
from cosim.scenario.install import data_home, explain_missing_library

_ONE_AT_A_TIME = threading.Lock()


class SumoError(Exception):
    """SUMO refused or gave up. Unlike SUMO's own exceptions, this one can be pickled."""


class WindowClosedError(Exception):
    """The user closed sumo-gui."""


def for_each(call: Callable[..., Any], *arguments: Iterable[Any]) -> Iterator[Any]:
    """As `map`, but quicker for SUMO's functions: they take a tuple, and zip uses the same one again."""
    return starmap(call, zip(*arguments, strict=False))


class Session(ABC):
    """`api` has TraCI's domains: `api.vehicle`, `api.lane` and so on.

    `vehicle`, `simulation` and `trafficlight` are the quickest way to those domains' plain getters and
    setters, with no keyword arguments.
    """

    api: Any
    vehicle: Any
    simulation: Any
    trafficlight: Any

    @abstractmethod
    def watch(self, vehicle_id: str, getters: Sequence[str]) -> None:
        """Announce a vehicle that `read` will be asked about in every step, with these getters."""

    @abstractmethod
    def read(self, getter: str, ids: Iterable[str]) -> Iterable[Any]:
        """What a getter such as "getSpeed" says of each vehicle, to be used up before the next step."""


@cache
def _unwrapped(libsumo: Any, prefix: str) -> SimpleNamespace:
    calls = vars(libsumo._libsumo).items()
    return SimpleNamespace(**{name[len(prefix) :]: call for name, call in calls if name.startswith(prefix)})


class _InProcess(Session):
    """libsumo. Plain getters are faster here than subscriptions, and faster still without their wrappers."""

    def __init__(self, libsumo: Any) -> None:
        self.api = libsumo
        self.vehicle, self.simulation, self.trafficlight = (
            _unwrapped(libsumo, domain) for domain in ("vehicle_", "simulation_", "trafficlight_")
        )

    def watch(self, vehicle_id: str, getters: Sequence[str]) -> None:
        pass

    def read(self, getter: str, ids: Iterable[str]) -> Iterable[Any]:
        return for_each(getattr(self.vehicle, getter), ids)


def is_busy() -> bool:
    """Whether a headless run is under way in this process."""
    return _ONE_AT_A_TIME.locked()


def preload() -> None:
    """Load SUMO's library without starting it. If it will not load, the first run says why."""
    with suppress(ImportError):
        import libsumo  # noqa: F401


@contextmanager
def errors_to(log: Path) -> Iterator[None]:
    """SUMO prints the cause of a failed start to the process's stderr. Send that to a file instead."""
    sys.stderr.flush()
    console = os.dup(2)
    with log.open("ab") as file:
        os.dup2(file.fileno(), 2)
    try:
        yield
    finally:
        os.dup2(console, 2)
        os.close(console)


@contextmanager
def headless(arguments: Sequence[str], console_log: Path) -> Iterator[Session]:
    """Run SUMO in this process."""
    if not _ONE_AT_A_TIME.acquire(blocking=False):
        raise RunError(
            "A simulation is already running in this process, and SUMO allows only one. "
            "Wait for it, or use separate processes, as cosim.compare does."
        )
    users_home = os.environ.get("SUMO_HOME")
    try:
        os.environ["SUMO_HOME"] = str(data_home())
        try:
            import libsumo
        except ImportError as error:
            raise explain_missing_library(str(error)) from None
        if libsumo.simulation.isLoaded():
            raise RunError("libsumo is already running a simulation in this process. Close that one first.")
        try:
            with errors_to(console_log):
                libsumo.start(["sumo", *arguments])
            try:
                yield _InProcess(libsumo)
            except libsumo.TraCIException as error:  # a fault of the scenario's would be a fatal one
                raise RunError(
                    f"SUMO refused a call at simulation time {libsumo.simulation.getTime():g} s: "
                    f"{str(error).rstrip('.')}. Add --traceback to see which."
                ) from error
        except (libsumo.TraCIException, libsumo.FatalTraCIError) as error:
            raise SumoError(str(error)) from None
        finally:
            libsumo.close()
    finally:
        if users_home:
            os.environ["SUMO_HOME"] = users_home
        _ONE_AT_A_TIME.release()
