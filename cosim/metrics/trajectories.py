"""Every counted vehicle in every step, and every change of a light, streamed to disk."""

import csv
import gzip
import io
import math
from contextlib import ExitStack
from functools import lru_cache
from pathlib import Path

import numpy as np

from cosim.bridge.act import CONTROL
from cosim.bridge.coupling import Bridge
from cosim.bridge.fleet import VEHICLE, Fleet
from cosim.bridge.network import NO_LANE
from cosim.files import guard
from cosim.metrics.results import LIGHTS_FILE, TRAJECTORIES_FILE
from planners.kernels.arrays import Floats, with_room
from planners.signals.lights import Lights

_COLUMNS = (
    "time_s id equipped lane lane_position_m distance_m speed_mps asked_speed_mps activity "
    "signal signal_index signal_distance_m"
)
_ROWS_AT_ONCE = 4096


def _rounded(values: Floats) -> list[str]:
    """Empty for NaN and inf. Each distinct value is spelt once, since that takes most of the time."""
    bits, which = np.unique(values.round(3).view(np.int64), return_inverse=True)
    cells = [repr(value) if math.isfinite(value) else "" for value in bits.view(np.float64).tolist()]
    return list(map(cells.__getitem__, which.tolist()))


def _cell(text: str) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow([guard(text)])
    return line.getvalue().removesuffix("\n")


class TrajectoryWriter:
    """`asked_speed_mps` is the command for the step after the row. A light's `time_s` is when it changed."""

    def __init__(self, folder: Path, files: ExitStack, for_s: float | None) -> None:
        self._for_s = math.inf if for_s is None else for_s
        packed = gzip.open(folder / TRAJECTORIES_FILE, "wt", compresslevel=1, encoding="utf-8", newline="")  # noqa: SIM115
        self._vehicles = files.enter_context(packed)
        plain = files.enter_context((folder / LIGHTS_FILE).open("w", encoding="utf-8", newline=""))
        self._lights = csv.writer(plain, lineterminator="\n")
        self._vehicles.write(",".join(_COLUMNS.split()) + "\n")
        self._lights.writerow(["time_s", "signal", "state"])
        self._states: dict[str, str] = {}
        self._fleet: Fleet | None = None
        self._links: list[str] = []  # the cells of signal and index; the last is for none
        self._cell = lru_cache(maxsize=1 << 15)(_cell)
        self._waiting = 0  # rows of these that are still to be written:
        self._times_s, self._serials, self._cars, self._control = (
            np.zeros(2 * _ROWS_AT_ONCE, kind) for kind in (np.float64, np.int64, VEHICLE, CONTROL)
        )
        files.callback(self._write)

    def __call__(self, bridge: Bridge, lights: Lights) -> None:
        if lights.time_s > bridge.clock.begin_s + bridge.clock.warm_up_s + self._for_s:
            return
        for controller, state in zip(lights.controllers, lights.states, strict=True):
            if self._states.get(controller) != state:
                self._states[controller] = state
                self._lights.writerow([round(lights.time_s - lights.step_s, 3), guard(controller), state])
        if self._fleet is None:
            sizes = zip(lights.controllers, np.diff(lights.first_link).tolist(), strict=True)
            self._links = [*(f"{self._cell(name)},{i}" for name, size in sizes for i in range(size)), ","]
        fleet = self._fleet = bridge.fleet
        serials = fleet.live[
            (fleet.vehicles["lane"][fleet.live] != NO_LANE) & fleet.vehicles["counted"][fleet.live]
        ]
        first, end = self._waiting, self._waiting + len(serials)
        self._times_s, self._serials = with_room(self._times_s, end), with_room(self._serials, end)
        self._cars, self._control = with_room(self._cars, end), with_room(self._control, end)
        self._waiting, self._times_s[first:end], self._serials[first:end] = end, lights.time_s, serials
        fleet.vehicles.take(serials, out=self._cars[first:end], mode="clip")
        bridge.actuator.control.take(serials, out=self._control[first:end], mode="clip")
        if end >= _ROWS_AT_ONCE:
            self._write()

    def _write(self) -> None:
        count, self._waiting = self._waiting, 0
        if not count or self._fleet is None:
            return
        cars, control = self._cars[:count], self._control[:count]
        rows = zip(
            _rounded(self._times_s[:count]),
            map(self._cell, map(self._fleet.ids.__getitem__, self._serials[:count].tolist())),
            map(str, cars["equipped"].tolist()),
            map(self._cell, map(self._fleet.network.lane_ids.__getitem__, cars["lane"].tolist())),
            _rounded(cars["position_m"]),
            _rounded(cars["odometer_m"]),
            _rounded(cars["speed_mps"]),
            _rounded(control["asked_mps"]),
            map(str, control["activity"].tolist()),
            map(self._links.__getitem__, cars["link"].tolist()),
            _rounded(cars["signal_m"]),
            strict=True,
        )
        self._vehicles.write("\n".join(map(",".join, rows)) + "\n")
