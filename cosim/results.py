"""The stored result of one run."""

import json
import os
import zlib
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from pathlib import Path
from time import strftime
from typing import TYPE_CHECKING, Any

from cosim.errors import InputError
from cosim.tables import read_table

if TYPE_CHECKING:
    import pandas as pd

RUN_FORMAT = 1
SUMMARY_FILE, TRIPS_FILE, JUNCTIONS_FILE = "summary.json", "trips.csv", "junctions.csv"
TRAJECTORIES_FILE, LIGHTS_FILE, SIGNALS_FILE = "trajectories.csv.gz", "lights.csv", "signals.json"
GROUPS = ("all", "equipped", "unequipped")
METRICS = {
    "arrb_fuel_ml": "ARRB fuel",
    "sumo_fuel_ml": "SUMO fuel",
    "cpfm_fuel_ml": "VT-CPFM fuel",
    "arrb_balanced_ml": "ARRB fuel at equal exit speed",
    "co2_g": "CO2",
    "co_g": "CO",
    "hc_g": "HC",
    "nox_g": "NOx",
    "pmx_g": "PMx",
    "electricity_wh": "electricity",
    "distance_m": "distance",
    "travel_time_s": "travel time",
    "entry_wait_s": "wait to enter",
    "delay_s": "delay",
    "stops": "stops",
    "hard_braking_s": "hard braking",
}
SHOWN_METRICS = ("arrb_fuel_ml", "sumo_fuel_ml", "co2_g", "electricity_wh", "travel_time_s", "stops")
_UNITS = {"ml": "ml", "g": "g", "wh": "Wh", "m": "m", "s": "s"}


def unit_of(metric: str) -> str:
    return _UNITS.get(metric.rpartition("_")[2], "")


def heading_of(metric: str) -> str:
    """A metric, or the count `trips`, as tables name it."""
    return f"{METRICS.get(metric, 'finished trips')}, {unit_of(metric)}".removesuffix(", ")


@dataclass(frozen=True)
class RunResult:
    """A run's folder. `RunResult(folder)` opens an earlier one; each part is read when first used."""

    folder: Path

    def __post_init__(self) -> None:
        object.__setattr__(self, "folder", Path(self.folder).expanduser())

    @cached_property
    def summary(self) -> dict[str, Any]:
        path = self.folder / SUMMARY_FILE
        try:
            summary = json.loads(path.read_bytes())
            newer = summary["format"] > RUN_FORMAT
            if not newer and not {*GROUPS, "settings", "safety", "files"} <= summary.keys():
                raise KeyError
        except (OSError, ValueError, KeyError, TypeError, RecursionError):
            raise InputError(f"{path} is missing or damaged. Give the folder of a finished run.") from None
        if newer:
            raise InputError(
                f"{path} has format {summary['format']}, newer than {RUN_FORMAT}. Upgrade sumo-cosim."
            )
        return summary

    def _table(self, name: str, *text_columns: str) -> "pd.DataFrame":
        if name not in self.summary["files"]:
            raise InputError(f"The run in {self.folder} has no {name}. Run it again with --trajectories.")
        try:
            return read_table(self.folder / name, text_columns)
        except (OSError, ValueError, EOFError, zlib.error):
            raise InputError(f"{self.folder / name} is missing or damaged. Repeat the run.") from None

    @cached_property
    def trips(self) -> "pd.DataFrame":
        return self._table(TRIPS_FILE, "id", "type", "vehicle_class", "emission_class")

    @cached_property
    def junctions(self) -> "pd.DataFrame":
        return self._table(JUNCTIONS_FILE, "signal")

    @cached_property
    def trajectories(self) -> "pd.DataFrame":
        return self._table(TRAJECTORIES_FILE, "id", "lane", "signal")

    @cached_property
    def lights(self) -> "pd.DataFrame":
        return self._table(LIGHTS_FILE, "signal", "state")


def output_folder(out: str | Path | None, label: str) -> Path:
    """Make the folder that the user named, or else a new one under `results/`."""
    try:
        if out is not None:
            Path(out).expanduser().mkdir(parents=True, exist_ok=True)
            if not os.access(Path(out).expanduser(), os.W_OK):
                raise InputError(f"Cannot write into the folder {out}. Choose another --out.")
            return Path(out).expanduser()
        for number in count(1):
            folder = Path("results") / f"{strftime('%Y%m%d-%H%M%S')}-{label}{f'-{number}' * (number > 1)}"
            try:
                folder.mkdir(parents=True)
            except FileExistsError:
                continue
            break
    except OSError as error:
        raise InputError(
            f"Cannot make the folder {error.filename}: {error.strerror}. Choose another --out."
        ) from None
    return folder
