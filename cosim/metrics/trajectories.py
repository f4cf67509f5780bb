"""Every vehicle in every step, and every change of a light, streamed to disk."""

import csv
import gzip
import math
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from cosim.bridge.coupling import Bridge
from cosim.bridge.network import NO_LANE
from cosim.files import guard
from cosim.metrics.results import LIGHTS_FILE, TRAJECTORIES_FILE
from planners.signals.lights import Lights

_COLUMNS = (
    "time_s id equipped lane lane_position_m distance_m speed_mps asked_speed_mps activity "
    "signal signal_index signal_distance_m"
)


def _rounded(values: np.ndarray) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in values.round(3).tolist()]


class TrajectoryWriter:
    """`asked_speed_mps` is the command for the step after the row. A light's `time_s` is when it changed."""

    def __init__(self, folder: Path, files: ExitStack, for_s: float | None) -> None:
        self._for_s = math.inf if for_s is None else for_s
        packed = gzip.open(folder / TRAJECTORIES_FILE, "wt", compresslevel=1, encoding="utf-8", newline="")  # noqa: SIM115
        plain = (folder / LIGHTS_FILE).open("w", encoding="utf-8", newline="")
        self._vehicles, self._lights = (
            csv.writer(files.enter_context(f), lineterminator="\n") for f in (packed, plain)
        )
        self._vehicles.writerow(_COLUMNS.split())
        self._lights.writerow(["time_s", "signal", "state"])
        self._states: dict[str, str] = {}
        self._links: list[tuple[str | None, int | None]] = []  # signal and index; the last is for none

    def __call__(self, bridge: Bridge, lights: Lights) -> None:
        if lights.time_s > bridge.clock.begin_s + self._for_s:
            return
        for controller, state in zip(lights.controllers, lights.states, strict=True):
            if self._states.get(controller) != state:
                self._states[controller] = state
                self._lights.writerow([round(lights.time_s - lights.step_s, 3), guard(controller), state])
        fleet = bridge.fleet
        serials = fleet.live[fleet.vehicles["lane"][fleet.live] != NO_LANE]
        cars, control = fleet.vehicles.take(serials), bridge.actuator.control.take(serials)
        if not self._links:
            sizes = zip(lights.controllers, np.diff(lights.first_link).tolist(), strict=True)
            self._links = [
                *((guard(name), index) for name, size in sizes for index in range(size)),
                (None, None),
            ]
        links = [self._links[link] for link in cars["link"].tolist()]
        self._vehicles.writerows(
            zip(
                [round(lights.time_s, 3)] * len(serials),
                [guard(fleet.ids[serial]) for serial in serials.tolist()],
                cars["equipped"].tolist(),
                [guard(fleet.network.lane_ids[lane]) for lane in cars["lane"].tolist()],
                _rounded(cars["position_m"]),
                _rounded(cars["odometer_m"]),
                _rounded(cars["speed_mps"]),
                _rounded(control["asked_mps"]),
                control["activity"].tolist(),
                [signal for signal, _ in links],
                [index for _, index in links],
                _rounded(cars["signal_m"]),
                strict=True,
            )
        )
