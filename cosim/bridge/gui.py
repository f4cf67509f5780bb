"""sumo-gui, driven over a TraCI socket."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cosim.bridge.install import program, sumo_home
from cosim.bridge.session import Session, SumoError, WindowClosedError
from cosim.errors import InputError

_SPEED, _LANE_ID, _LANE_POSITION = 0x40, 0x51, 0x56  # TraCI's variable numbers


@dataclass(frozen=True, kw_only=True)
class View:
    """`centre` is in the network's coordinates; by default it is the most central signal, or else lane."""

    centre: tuple[float, float] | None = None
    width_m: float = 600.0  # much more, and cars are specks
    pace: float = 5.0  # simulated seconds per second
    follow: bool = False  # ride along with an equipped car
    car_scale: float = 1.4  # cars in a queue just do not touch


class _OverSocket(Session):
    """Each call is a round trip, so what is read in every step comes by subscription."""

    def __init__(self, connection: Any) -> None:
        self.api = connection

    def watch(self, vehicle_id: str) -> None:
        self.api.vehicle.subscribe(vehicle_id, (_SPEED, _LANE_ID, _LANE_POSITION))

    def read(self, ids: Sequence[str]) -> tuple[list[float], list[str], list[float]]:
        results = self.api.vehicle.getAllSubscriptionResults()
        rows = [results[vehicle_id] for vehicle_id in ids]
        return [r[_SPEED] for r in rows], [r[_LANE_ID] for r in rows], [r[_LANE_POSITION] for r in rows]


def require_display() -> None:
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        raise InputError("There is no display for sumo-gui. Run without --gui, or under xvfb-run.")


@contextmanager
def windowed(arguments: Sequence[str], console_log: Path) -> Iterator[Session]:
    """Run sumo-gui. Its port listens on all interfaces until we connect, so we connect at once."""
    from sumolib.miscutils import getFreeSocketPort
    from traci.connection import Connection
    from traci.exceptions import FatalTraCIError

    port = getFreeSocketPort()
    command = [program("sumo-gui"), *arguments, "--start", "--quit-on-end", "--remote-port", str(port)]
    with console_log.open("ab") as log:
        process = subprocess.Popen(
            command, stdout=log, stderr=log, env=os.environ | {"SUMO_HOME": str(sumo_home())}
        )
    connection = None
    try:
        while connection is None:
            try:
                connection = Connection("localhost", port, process, None, False)
            except OSError:
                if process.poll() is not None:
                    raise SumoError("sumo-gui did not start") from None
                time.sleep(0.02)
        yield _OverSocket(connection)
    except FatalTraCIError as error:
        if process.wait() == 0:
            raise WindowClosedError from None
        raise SumoError(str(error)) from None
    finally:
        if connection is None:
            process.kill()
        else:
            with suppress(FatalTraCIError, OSError):
                connection.close()
        process.wait()
