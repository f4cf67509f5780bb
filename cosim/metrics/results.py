"""The stored result of one run."""

import json
import math
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from cosim.errors import InputError
from cosim.files import read_table
from cosim.scenario.drivers import MEASURED

if TYPE_CHECKING:
    import pandas as pd

T = TypeVar("T")

RUN_FORMAT = 1
SUMMARY_FILE, TRIPS_FILE, JUNCTIONS_FILE = "summary.json", "trips.csv", "junctions.csv"
TRAJECTORIES_FILE, LIGHTS_FILE, SIGNALS_FILE = "trajectories.csv.gz", "lights.csv", "signals.json"
APPROACHES_FILE, MOVEMENTS_FILE, CROSSINGS_FILE = "approaches.csv", "movements.csv", "crossings.csv"
SECTIONS_FILE, TURNS_FILE, PASSAGES_FILE = "sections.csv", "turns.csv", "passages.csv"
TRAFFIC_FILES = (APPROACHES_FILE, MOVEMENTS_FILE, CROSSINGS_FILE, SECTIONS_FILE, TURNS_FILE, PASSAGES_FILE)
SUMO_FOLDER = "sumo"  # what the scenario's own files ask SUMO to write
GROUPS = ("all", "equipped", "unequipped")
ROAD_USERS = {  # the (group, metric) that a study adds for an arm with a signal planner
    ("main_roads", "delay_s"): "main roads",
    ("side_roads", "delay_s"): "side roads",
    ("buses", "delay_s"): "buses",
    ("pedestrians", "delay_s"): "pedestrians",
    ("all", "p95_delay_s"): "the 95th-percentile trip",
}
MIXED_MEANS = (
    "SUMO fuel, CO2 and electricity are means over all vehicles, with zero for those that use none. "
    "Dyno fuel, ARRB, VT-CPFM and MOVES are means over the cars that burn fuel, each scored as a petrol car."
)
RESAVED = "as when a spreadsheet saves over it"


def assumptions(drivers: str | None, fleet: Mapping[str, float]) -> str:
    """Who drives what, in a sentence."""
    if drivers != MEASURED and not fleet:
        return "The drivers and cars are the scenario's own."
    who = "a mix fitted to GPS traces" if drivers == MEASURED else "the scenario's own"
    cars = ", ".join(f"{100 * share:g}% {kind}" for kind, share in fleet.items()) or "the scenario's own"
    return f"The drivers are {who}, and the cars are {cars}."


def planners_label(planner: str, signal_planner: str | None, plan: str | None = None) -> str:
    """What acts on the traffic, as the subject of a sentence."""
    signals = " on ".join(
        filter(None, (signal_planner and f"{signal_planner} control", plan and f"plan {plan}"))
    )
    return signals + ("" if planner == "none" else f" with {planner}") if signals else planner


def as_data(value: Any) -> Any:
    """A planner's settings and counts can be anything. What strict JSON lacks becomes text."""
    if hasattr(value, "tolist") and not isinstance(value, type):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): as_data(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_data(item) for item in value]
    if isinstance(value, str | int | None) or (isinstance(value, float) and math.isfinite(value)):
        return value
    if isinstance(value, set | frozenset):
        return sorted(map(as_data, value), key=str)
    by_name = callable(value) or hasattr(value, "plan") or hasattr(value, "switch") or " at 0x" in str(value)
    return getattr(value, "__name__", type(value).__name__) if by_name else str(value)


def read_versioned(path: Path, known_format: int, check: Callable[[Any], T], cure: str) -> T:
    """A JSON file of ours, as `check` returns it. That may raise ValueError, KeyError or TypeError."""
    try:
        stored = json.loads(path.read_bytes())
        if stored["format"] not in range(1, known_format + 1):
            from planners.storage import refuse_newer  # loads numba, which opening a result does not need

            refuse_newer(path, stored["format"], known_format, InputError)
            raise ValueError
        return check(stored)
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{path} is missing or damaged. {cure}") from None


def _whole_summary(summary: dict[str, Any]) -> dict[str, Any]:
    parts = dict.fromkeys((*GROUPS, "settings", "safety", "time", "emission_classes"), dict) | {"files": list}
    if not all(isinstance(summary[name], kind) for name, kind in parts.items()):
        raise TypeError
    return summary


@dataclass(frozen=True)
class StoredResult:
    """A folder of results. Each part is read when first used."""

    folder: Path  # where its files are

    def __post_init__(self) -> None:
        object.__setattr__(self, "folder", Path(self.folder).expanduser())


@dataclass(frozen=True)
class RunResult(StoredResult):
    """A run's folder. `RunResult(folder)` opens an earlier one."""

    @cached_property
    def summary(self) -> dict[str, Any]:
        """summary.json: the means per trip, the safety counts, the settings and the warnings.

        format, versions           the layout of these files, and the versions of sumo-cosim and SUMO
        settings, time, files      what ran, from when to when, and which files it wrote
        all, equipped, unequipped  the finished `trips`, the `unfinished` ones, and each metric's mean per
                                   finished trip
        petrol, diesel, electric   the same for each kind of car of `--fleet`
        safety                     the counts that a study's safety.csv explains
        commands                   cars advised, steps commanded, steps in which SUMO overrode the command,
                                   and requests to change lane
        emission_classes           the number of vehicles in each
        planner_counts             the planner's own counts, such as its plans and the calls that found none
        messages                   broadcasts between cars that were `sent` and, once for each car in range,
                                   `delivered`, `lost`, or `late` (not there by the next step)
        signal_messages            the signals' messages, one for each signal and step
        road_users                 the mean delay of buses and of pedestrians, and the 95th percentile of a
                                   trip's delay
        signal_control             the signals that a signal planner drove, those left alone and why, and its
                                   own counts
        warnings, findings         what to know before using the figures, in words and as data
        """
        path = self.folder / SUMMARY_FILE
        return read_versioned(path, RUN_FORMAT, _whole_summary, "Give the folder of a finished run.")

    def _table(self, name: str, *text_columns: str) -> "pd.DataFrame":
        if name not in self.summary["files"]:
            if name in TRAFFIC_FILES:
                raise InputError(f"The run in {self.folder} is from before {name} was kept. Repeat it.")
            raise InputError(f"The run in {self.folder} has no {name}. Run it again with --trajectories.")
        try:
            table = read_table(self.folder / name, text_columns)
            if set(text_columns) - {"fleet", "destination"} <= set(table):  # not every run has those
                return table
        except (OSError, ValueError, EOFError, zlib.error):
            pass
        raise InputError(f"{self.folder / name} is missing or damaged, {RESAVED}. Repeat the run.")

    @cached_property
    def trips(self) -> "pd.DataFrame":
        """trips.csv: a row for each vehicle, with its trip's totals. A column's name ends in its unit.

        It has a column for each metric, which is empty where that does not apply, and these:

        id, type                         the vehicle and its type, as in the scenario
        vehicle_class, emission_class    as in the scenario
        equipped                         whether it could receive advice
        finished                         whether it arrived. If not, it has cosim's figures so far, and none
                                         of SUMO's
        depart_s                         when it entered; empty if it never did
        longest_wait_s                   its longest stretch at a standstill
        advised_s                        the time for which a command limited or set its speed
        red_lights_run                   stop lines crossed under red
        depart_position_m                where on its first road a finished trip began
        destination, arrival_position_m  its last road, and where on that it ended
        driver                           with `--drivers measured`, which of the nine drove it
        fleet                            with `--fleet`, its kind
        """
        return self._table(
            TRIPS_FILE, "id", "type", "vehicle_class", "emission_class", "fleet", "destination"
        )

    @cached_property
    def junctions(self) -> "pd.DataFrame":
        """junctions.csv: for each signal, the cars that passed and their energy, time and stops.

        The sums are from 300 m before a stop line to 150 m after it. Where two such zones overlap, the signal
        just passed counts.

        signal, passages               the controller, and the passenger cars that passed it
        dyno_fuel_ml, arrb_fuel_ml     their fuel
        time_s, stops, distinct_stops  their time and stops
        battery_wh                     the energy of the cars that burn no fuel, each scored as the electric
                                       car of `--fleet`, less that of any speed gained in the zone
        """
        return self._table(JUNCTIONS_FILE, "signal")

    @cached_property
    def approaches(self) -> "pd.DataFrame":
        """approaches.csv: for each road that ends at a stop line, its vehicles and their delay in s.

        signal, road, heading_deg  the controller, the road's edge in SUMO, and its direction
        passages, delay_s          all vehicles that passed, and their summed delay in its last 300 m
        """
        return self._table(APPROACHES_FILE, "signal", "road")

    @cached_property
    def movements(self) -> "pd.DataFrame":
        """movements.csv: for each turning movement at a signal, its flow, control delay, queue and green.

        signal, from_edge, to_edge        the controller, and SUMO's edges before and after the turn
        street, to_street                 the names of those edges
        heading_deg, turn                 the direction of the approach, and the kind of turn
        crosses_traffic, lane_indices     whether it turns across oncoming traffic, and the lanes that it
                                          starts from
        vehicles, teleports               all that took it, and those that SUMO teleported
        demand_vph                        what the routes send in an hour, however late it passes
        flow_vph, on_red_vph              what passes in an hour once the network has filled, and the part
                                          that turns on red
        delay_s, upstream_delay_s         the mean control delay, and the further delay since the signal
                                          before
        queue_95_m                        the queue that 95% of the cycles stay within, in the worst lane
        waited_a_cycle                    the vehicles that queued for longer than a cycle
        cycle_s                           the signal's mean cycle
        protected_share, permitted_share  the shares of the time with right of way, and with a green that
                                          gives way
        headways, headway_s               how many headways of a discharging queue were timed, and their mean
        """
        texts = "signal", "from_edge", "to_edge", "street", "to_street", "turn", "lane_indices"
        return self._table(MOVEMENTS_FILE, *texts)

    @cached_property
    def crossings(self) -> "pd.DataFrame":
        """crossings.csv: for each crossing with a signal, its pedestrians and their wait in s.

        signal, crossing        the controller, and the crossing's edge in SUMO
        street, bearing_deg     the street that it crosses, and its bearing at the junction
        pedestrians             the people who came to it
        wait_s, longest_wait_s  their mean and longest wait at the kerb
        """
        return self._table(CROSSINGS_FILE, "signal", "crossing", "street")

    @cached_property
    def sections(self) -> "pd.DataFrame":
        """sections.csv: the cars' mean time from one stop line to the next, by their rows in `movements`.

        from_row, to_row        the two movements, counted from 0
        cars, time_s, length_m  the cars that took both, and their mean time and distance
        """
        return self._table(SECTIONS_FILE)

    @cached_property
    def passages(self) -> "pd.DataFrame":
        """passages.csv: a row for each vehicle at each signal's stop line, the warm-up's included.

        row, lane         its movement's row in `movements`, and its lane, both counted from 0
        previous          the row of the same vehicle's last passage
        time_s, delay_s   when it passed, and its delay since the signal before
        ahead, headway_s  in a queue, how many left before it, and the time since the last of those
        """
        return self._table(PASSAGES_FILE)

    @cached_property
    def turns(self) -> "pd.DataFrame":
        """turns.csv: the trips an hour from each edge to the next, where there is no signal.

        from_edge, to_edge, demand_vph  SUMO's two edges, and the trips an hour whose routes take both
        """
        return self._table(TURNS_FILE, "from_edge", "to_edge")

    @cached_property
    def trajectories(self) -> "pd.DataFrame":
        """trajectories.csv.gz: a row for each vehicle and step, if the run stored its trajectories.

        time_s, id, equipped              the end of the step, and the vehicle
        lane, lane_position_m, speed_mps  its state after the step
        distance_m                        driven so far
        asked_speed_mps, activity         the command for the next step, if any, and its `planners.Activity`
        signal, signal_index              the next signal, and the index of the vehicle's link there
        signal_distance_m                 the distance to that stop line
        """
        return self._table(TRAJECTORIES_FILE, "id", "lane", "signal")

    @cached_property
    def lights(self) -> "pd.DataFrame":
        """lights.csv: a row for each change of a signal's state, if the run stored its trajectories.

        time_s, signal, state  when which controller changed, and SUMO's letter for each of its links
        """
        return self._table(LIGHTS_FILE, "signal", "state")
