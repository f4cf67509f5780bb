"""sumo-gui, driven over a TraCI socket."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from cosim.bridge.session import Session, SumoError, WindowClosedError
from cosim.errors import InputError, RunError
from cosim.scenario.install import data_home, explain_missing_library, program

if TYPE_CHECKING:
    from cosim.bridge.coupling import Bridge
    from planners.signals.lights import Lights

_VARIABLES = {  # TraCI's numbers
    "getSpeed": 0x40,
    "getMinGap": 0x4C,
    "getTypeID": 0x4F,
    "getLaneID": 0x51,
    "getRoute": 0x54,
    "getLanePosition": 0x56,
    "getSpeedWithoutTraCI": 0xB1,
    "getAllowedSpeed": 0xB7,
}
_GOODBYE_S, _LAST_WRITES_S = 5.0, 60.0
_NO_DISPLAY_CURE = "Use a desktop, ssh -X or xvfb-run; cosim run without --gui needs none."


class Feature(Protocol):
    """Which car the view rides with, and what is written above it."""

    def choose(self, bridge: "Bridge") -> str: ...

    def lines(self, name: str, bridge: "Bridge", lights: "Lights") -> list[str]: ...


@dataclass(frozen=True, kw_only=True)
class View:
    """`centre` is in the network's coordinates; by default it is the most central signal, or else lane."""

    centre: tuple[float, float] | None = None
    width_m: float = 600.0  # much more, and cars are specks
    pace: float = 5.0  # simulated seconds per second
    warm_up_s: float = 0.0  # so long it runs flat out, while the roads fill
    feature: Feature | None = None  # from the end of the warm-up on
    looks: tuple[int, ...] | None = None  # the colours that the legend lists; by default all
    car_scale: float = 1.4  # cars in a queue just do not touch


class _OverSocket(Session):
    """Each call is a round trip, so what is read in every step comes by subscription."""

    def __init__(self, connection: Any) -> None:
        self.api, self.vehicle = connection, connection.vehicle
        self.simulation, self.trafficlight = connection.simulation, connection.trafficlight

    def watch(self, vehicle_id: str, getters: Sequence[str]) -> None:
        self.api.vehicle.subscribe(vehicle_id, [_VARIABLES[getter] for getter in getters])

    def read(self, getter: str, ids: Iterable[str]) -> Iterable[Any]:
        results, variable = self.api.vehicle.getAllSubscriptionResults(), _VARIABLES[getter]
        return [results[vehicle_id][variable] for vehicle_id in ids]


def require_display() -> None:
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        raise InputError(f"There is no display for sumo-gui. {_NO_DISPLAY_CURE}")


@contextmanager
def windowed(arguments: Sequence[str], console_log: Path) -> Iterator[Session]:
    """Run sumo-gui. Its port listens on all interfaces until we connect, so we connect at once."""
    from sumolib.miscutils import getFreeSocketPort
    from traci.connection import Connection
    from traci.exceptions import FatalTraCIError, TraCIException

    # sumo-gui shows its errors in the window and in its error log, but not on the console.
    logs = [console_log, *(Path(value) for name, value in pairwise(arguments) if name == "--error-log")]
    port = getFreeSocketPort()
    command = [program("sumo-gui"), *arguments, "--start", "--quit-on-end", "--remote-port", str(port)]
    with console_log.open("ab") as log:
        process = subprocess.Popen(
            command, stdout=log, stderr=log, env=os.environ | {"SUMO_HOME": str(data_home())}
        )
    try:
        while True:
            try:
                connection = Connection("127.0.0.1", port, None, None, False)
                break
            except OSError:
                if process.poll() is not None:
                    raise _why_it_ended(process, logs) from None
                time.sleep(0.02)
        yield _OverSocket(connection)
        with suppress(FatalTraCIError, ConnectionError):
            connection.close()
        with suppress(subprocess.TimeoutExpired):
            process.wait(_LAST_WRITES_S)
    except (FatalTraCIError, ConnectionError):
        raise _why_it_ended(process, logs) from None
    except TraCIException as error:
        raise SumoError(str(error)) from None
    finally:
        process.kill()
        process.wait()


def _why_it_ended(process: "subprocess.Popen[bytes]", logs: Sequence[Path]) -> Exception:
    try:
        status = process.wait(_GOODBYE_S)
    except subprocess.TimeoutExpired:  # it has hung up, but its window lingers
        status = 0
    printed = "".join(log.read_text(errors="replace") for log in logs if log.exists())
    if "unable to open display" in printed:
        return InputError(
            f"sumo-gui cannot open the display {os.environ.get('DISPLAY')!r}. {_NO_DISPLAY_CURE}"
        )
    if "error while loading shared libraries" in printed:
        return explain_missing_library(printed)
    if "Error: " in printed:
        return SumoError(printed[printed.find("Error: ") :])
    if status:
        how = signal.strsignal(-status) if status < 0 else f"exit status {status}"
        return RunError(f"sumo-gui crashed or was killed ({how}). Try the same run without the window.")
    return WindowClosedError()
