"""The table of trips: our meter's readings joined with SUMO's own record of each trip."""

import csv
import io
import math
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, XMLPullParser

import numpy as np
from numpy.typing import NDArray

from cosim.bridge.coupling import Bridge
from cosim.bridge.network import edge_of
from cosim.files import Columns
from cosim.metrics.catalog import METRICS
from cosim.metrics.columns import objects, rounded
from cosim.metrics.meter import READING, Meter
from cosim.scenario import options as opt
from cosim.scenario.drivers import MEASURED
from cosim.scenario.fuels import sumo_fuel_ml
from cosim.scenario.reader import Scenario
from cosim.scenario.xmlfile import is_xml, walk
from planners.contract.senses import STANDING_MPS
from planners.fuel import ARRB_BETA1_ML_PER_KJ, ARRB_MASS_T
from planners.kernels.arrays import Floats

_KNOWN_FOR_INHERITED = {"distance_m", "travel_time_s", "entry_wait_s", "stops"}
_TIMES = ("duration", "departDelay", "arrival", "timeLoss")
_NUMBERS = ("routeLength", "departPos", "arrivalPos", "waitingCount", "fuel_abs", "electricity_abs")
_POLLUTANTS = {"co2_g": "CO2_abs", "co_g": "CO_abs", "hc_g": "HC_abs", "nox_g": "NOx_abs", "pmx_g": "PMx_abs"}
_FIGURES = (*_TIMES, *_NUMBERS, *_POLLUTANTS.values())


class TripInfo(NamedTuple):
    """SUMO's record of each trip. The figures are NaN for one that did not reach its destination."""

    ids: list[str]
    figures: Floats  # (trips, _FIGURES)
    destinations: list[str]  # the edge of each arrival
    walks: list[tuple[float, float]]  # when each finished one began, and the time lost; XML only

    def of(self, ids: list[str]) -> Columns:
        """The figures of these trips, by name; NaN for a trip with no record."""
        row_of = {key: row for row, key in enumerate(_trip_keys(self.ids))}
        rows = np.fromiter((row_of.get(key, -1) for key in _trip_keys(ids)), np.int64)
        figures = np.vstack([self.figures, np.full(len(_FIGURES), np.nan)])[rows]
        destinations = objects([*self.destinations, ""])[rows]
        return dict(zip(_FIGURES, figures.T, strict=True)) | {"destination": destinations}


def separator_of(scenario: Scenario) -> str:
    return scenario.options.get("output.column-separator", ";")


def _csv_records(lines: Iterable[str], separator: str) -> Iterator[dict[str, str]]:
    for row in csv.DictReader(lines, delimiter=separator):
        yield {
            name.removeprefix("tripinfo_").removeprefix("emissions_"): value for name, value in row.items()
        }


class TripFollower:
    """Reads SUMO's XML or CSV as it grows. SUMO writes a whole record in the step in which a trip ends."""

    def __init__(self, path: Path, separator: str) -> None:
        self._path, self._separator = path, separator
        self._read_bytes, self._first_line = 0, b""
        self._parser: XMLPullParser = XMLPullParser(["end"])

    def new_records(self) -> Iterator[dict[str, str]]:
        """Of the vehicles that have left since the last call."""
        with self._path.open("rb") as file:
            self._first_line = self._first_line or file.readline()
            file.seek(self._read_bytes)
            new = file.read()
            header, self._read_bytes = self._first_line if self._read_bytes else b"", file.tell()
        if not self._first_line.startswith(b"<"):
            lines = io.StringIO((header + new).decode(), newline="")
            yield from (trip for trip in _csv_records(lines, self._separator) if trip.get("vType"))
            return
        self._parser.feed(new)
        for *_, trip in self._parser.read_events():
            if isinstance(trip, Element) and trip.tag == "tripinfo":
                used = trip.find("emissions")
                yield trip.attrib | ({} if used is None else used.attrib)
                trip.clear()


def read_tripinfo(path: Path, separator: str) -> TripInfo:
    """From SUMO's XML or CSV."""
    ids: list[str] = []
    destinations: list[str] = []
    figures = array("d")
    record: dict[str, str] = {}
    walks: list[tuple[float, float]] = []

    def keep(trip: dict[str, str]) -> None:
        if not trip.get("vType"):  # a person or a container
            return
        ids.append(trip["id"])
        destinations.append(edge_of(trip.get("arrivalLane") or ""))
        if opt.seconds(trip["arrival"]) < 0 or trip.get("vaporized"):
            figures.extend([math.nan] * len(_FIGURES))
        else:
            # The GLOSA device lowers the speed factor, against which SUMO then measures the time lost.
            hidden = "timeLoss" if "glosa_" in trip.get("devices", "") else None
            figures.extend(math.nan if name == hidden else opt.seconds(trip[name]) for name in _TIMES)
            figures.extend(float(trip.get(name) or "nan") for name in _FIGURES[len(_TIMES) :])

    def start(tag: str, attributes: dict[str, str]) -> None:
        if tag == "tripinfo":
            record.clear()
        if tag in {"tripinfo", "emissions", "personinfo"}:
            record.update(attributes)
        elif tag == "walk" and opt.seconds(attributes["arrival"]) >= 0:
            walks.append((opt.seconds(record["depart"]), opt.seconds(attributes["timeLoss"])))

    if not is_xml(path):
        with path.open(encoding="utf-8", newline="") as file:
            for trip in _csv_records(file, separator):
                keep(trip)
    else:
        walk(path, start, lambda tag: keep(record) if tag == "tripinfo" else None)
    return TripInfo(ids, np.array(figures).reshape(-1, len(_FIGURES)), destinations, walks)


def _trip_keys(ids: Iterable[str]) -> Iterator[tuple[str, int]]:
    """SUMO lets a vehicle take the id of one that has arrived, so a trip is an id and its turn."""
    turns: Counter[str] = Counter()
    for name in ids:
        turns[name] += 1
        yield name, turns[name]


def trips_table(bridge: Bridge, meter: Meter, tripinfo: TripInfo, passages: NDArray) -> Columns:
    """A row per counted vehicle. An unfinished trip has our figures so far, and none of SUMO's."""
    waiting = bridge.ending.waiting
    everyone = [*bridge.fleet.identities, *(who for who, _ in waiting.values())]
    wait_s = [wait_s for _, wait_s in waiting.values()]
    never_in = {
        "finished": False,
        "entry_wait_s": wait_s,
        "travel_time_s": wait_s,
        "distance_m": 0.0,
        "red_lights_run": 0,
        "destination": "",
    }
    driven = len(bridge.fleet.ids)
    trips = {
        "id": objects([*bridge.fleet.ids, *waiting]),
        "type": objects(who.type_id for who in everyone),
        "vehicle_class": objects(who.vehicle_class for who in everyone),
        "emission_class": objects(who.emission_class if n < driven else "" for n, who in enumerate(everyone)),
        "equipped": np.array([who.equipped for who in everyone], dtype=np.bool_),
    }
    for name, column in _driven(bridge, meter, tripinfo, passages).items():
        trips[name] = np.append(column, np.full(len(waiting), never_in.get(name, np.nan), column.dtype))
    if bridge.equipment.drivers == MEASURED:
        trips["driver"] = objects(who.driver for who in everyone)
    if bridge.equipment.fleet:
        trips["fleet"] = objects(who.kind or "" for who in everyone)
    clock = bridge.clock
    counted = [*bridge.fleet.vehicles["counted"][:driven], *(clock.counts(clock.time_s - s) for s in wait_s)]
    return rounded({name: column[np.flatnonzero(counted)] for name, column in trips.items()}, 4)


def _driven(bridge: Bridge, meter: Meter, tripinfo: TripInfo, passages: NDArray) -> Columns:
    """The figures of the vehicles that got in."""
    fleet = bridge.fleet
    count = len(fleet.ids)
    cars, readings = fleet.vehicles[:count], meter.readings[:count]
    control = bridge.actuator.control[:count]
    sumo = tripinfo.of(fleet.ids)
    finished = ~np.isnan(sumo["duration"])
    under_way = np.bincount(fleet.live, minlength=count) > 0
    so_far_s = np.where(under_way, bridge.clock.time_s - cars["departed_s"] + cars["entry_wait_s"], np.nan)
    travel_time_s = np.where(finished, sumo["duration"] + sumo["departDelay"], so_far_s)
    distance_m = np.where(finished, sumo["routeLength"], cars["odometer_m"])
    # The meter does not see the step in which a vehicle arrives, nor a teleport.
    unseen_s = (distance_m - cars["odometer_m"]) / np.maximum(cars["limit_mps"], STANDING_MPS)
    metered_delay_s = travel_time_s - readings["planned_stop_s"] - readings["free_time_s"] - unseen_s
    sumo_delay_s = sumo["timeLoss"] + sumo["departDelay"]

    fuel_ml = map(sumo_fuel_ml, meter.fuel_classes.values(), sumo["fuel_abs"], sumo["CO2_abs"])
    kinetic_kj = 0.5 * ARRB_MASS_T * (readings["entry_speed_mps"] ** 2 - readings["exit_speed_mps"] ** 2)
    queue_m = np.zeros(count)
    np.maximum.at(queue_m, passages["serial"], passages["back_m"] * passages["queued"])
    driven = {
        "finished": finished,
        "depart_s": cars["departed_s"],
        "entry_wait_s": cars["entry_wait_s"],
        "travel_time_s": travel_time_s,
        "delay_s": np.where(np.isnan(sumo_delay_s), metered_delay_s, sumo_delay_s),
        "distance_m": distance_m,
        "stops": np.where(finished, sumo["waitingCount"], readings["stops"]),
        "queue_m": queue_m,
        "longest_wait_s": readings["longest_wait_s"],
        "hard_braking_s": readings["hard_braking_s"],
        "crawl_s": readings["crawl_s"],
        "arrb_fuel_ml": readings["arrb_fuel_ml"],
        "arrb_balanced_ml": readings["arrb_fuel_ml"] + ARRB_BETA1_ML_PER_KJ * kinetic_kj,
        "cpfm_fuel_ml": readings["cpfm_fuel_ml"],
        "moves_energy_kj": readings["moves_energy_kj"],
        "sumo_fuel_ml": np.fromiter(fuel_ml, float),
        **{name: sumo[attribute] / 1000 for name, attribute in _POLLUTANTS.items()},
        "electricity_wh": sumo["electricity_abs"],
        "advised_s": control["advised_s"],
        "red_lights_run": readings["red_lights_run"],
        "depart_position_m": sumo["departPos"],
        "arrival_position_m": sumo["arrivalPos"],
        "destination": sumo["destination"],
    }
    driven |= {name: readings[name] for name in READING.names or () if name in METRICS.keys() - driven.keys()}
    # A trip from a saved state was partly driven before we could measure it.
    inherited = sumo["arrival"] - sumo["duration"] < bridge.clock.begin_s - bridge.clock.step_s / 2
    for name, metric in METRICS.items():
        if metric.over == "engine_cars":
            driven[name] = np.where(readings["had_car_engine"], driven[name], np.nan)
        if name not in _KNOWN_FOR_INHERITED:
            driven[name] = np.where(inherited, np.nan, driven[name])
    return driven
