"""One scored run in this process: SUMO with its meters and planners, and the tables that they leave."""

import gzip
import shutil
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cosim.bridge.coupling import Bridge
from cosim.bridge.dry_run import equipped_ids
from cosim.bridge.equipment import Equipment
from cosim.bridge.gui import View
from cosim.bridge.launch import (
    CONSOLES,
    LOG_FILE,
    Launch,
    launching_equipped,
)
from cosim.bridge.reception import FROM_ROADSIDE, HEARD
from cosim.bridge.session import WindowClosedError
from cosim.errors import InputError
from cosim.files import write_columns
from cosim.findings import Finding, finding, worded
from cosim.metrics.approaches import ApproachMeter, road_users
from cosim.metrics.crossings import CrossingMeter
from cosim.metrics.meter import Meter
from cosim.metrics.movements import MovementTables
from cosim.metrics.passages import PassageMeter
from cosim.metrics.results import (
    APPROACHES_FILE,
    CROSSINGS_FILE,
    JUNCTIONS_FILE,
    MOVEMENTS_FILE,
    PASSAGES_FILE,
    RUN_FORMAT,
    SECTIONS_FILE,
    SUMO_FOLDER,
    TRIPS_FILE,
    TURNS_FILE,
    as_data,
)
from cosim.metrics.summary import measured, with_findings
from cosim.metrics.trajectories import TrajectoryWriter
from cosim.metrics.trips import read_tripinfo, separator_of, trips_table
from cosim.scenario.reader import METER_DEVICES, Scenario
from cosim.scenario.signal_programs import coordinated_rings
from cosim.scenario.staging import OUTPUT_FOLDER
from cosim.simulation.car_loop import CarLoop
from cosim.simulation.compile_ahead import compiling_ahead
from cosim.simulation.lineup import Lineup
from cosim.simulation.loop import StepLoop, Watcher
from cosim.simulation.plugins import LoadedPlanner
from cosim.simulation.spec import RunSpec, values_of
from planners.signals.forecast import Forecaster
from planners.signals.model import SignalModel


@dataclass
class ScoredRun:
    """Its input is checked. `simulating` fills `draft` and `summary`."""

    spec: RunSpec
    lineup: Lineup
    equipment: Equipment
    model: SignalModel | None
    draft: Path
    folder: Path  # where the draft will go
    summary: dict[str, Any] = field(default_factory=dict)
    tripinfo: Path = Path()  # SUMO's record of the trips, which grows as the run goes


@contextmanager
def simulating(
    run: ScoredRun, gui: bool | View = False, watchers: Sequence[Watcher] = ()
) -> Iterator[StepLoop]:
    """Step the loop inside the block. The results end where the block does."""
    spec, lineup, equipment, draft = run.spec, run.lineup, run.equipment, run.draft
    scenario, loaded = equipment.scenario, lineup.cars
    forecaster = None
    if "forecast" in loaded.senses:
        forecaster = Forecaster(run.model or SignalModel(), rings=coordinated_rings(scenario))
    found = worded(scenario.oddities)
    found += [finding("traci_code", name=lineup.traci.name)] if lineup.traci else []
    with launching_equipped(equipment, draft / LOG_FILE) as (launch, filters):
        _configure(launch, spec, equipment, loaded)
        run.tripinfo, packed = _place_tripinfo(launch)
        with ExitStack() as stack:
            stack.enter_context(compiling_ahead(loaded.planner))
            if spec.trajectories:
                watchers = [*watchers, TrajectoryWriter(draft, stack, spec.trajectories_for_s)]
            if gui:
                from cosim.bridge.gui_style import GuiStyle

                watchers = [*watchers, GuiStyle(gui if isinstance(gui, View) else View(), launch.stage)]
            bridge = signals = None
            try:
                with launch.session(bool(gui)) as session:
                    built = Bridge(session, equipment, spec.until_empty, lineup.traci, spec.warm_up_s)
                    approaches, passages = ApproachMeter(built), PassageMeter(built)
                    crossings, bridge = CrossingMeter(built), built
                    meter = Meter(bridge, spec.car)
                    cars = CarLoop(loaded, bridge, forecaster, equipment.seed)
                    if lineup.signals and lineup.control:
                        from cosim.simulation.signal_controller import SignalController

                        signals = SignalController(lineup.signals, lineup.control, bridge, bool(forecaster))
                    if forecaster and spec.signals:
                        driven = signals.switcher.ids if signals else ()
                        found += _check_fit(forecaster, bridge, spec.signals, driven)
                    loop = StepLoop(
                        bridge, meter, cars, signals, [approaches, passages, crossings, *watchers]
                    )
                    yield loop
                    if not loop.is_over:
                        bridge.take_stock()
                        loop.end_warm_up()
                        found.append(finding("loop_left", time_s=bridge.clock.time_s))
            except WindowClosedError:
                if bridge is None:
                    raise InputError("The window was closed before the run began. Start it again.") from None
                found.append(finding("window_closed", time_s=bridge.clock.time_s))
        records = read_tripinfo(run.tripinfo, separator_of(scenario))
        if packed:
            with run.tripinfo.open("rb") as plain, gzip.open(packed, "wb") as file:
                shutil.copyfileobj(plain, file)
        trips = trips_table(bridge, meter, records, passages.passages(bridge))
        filters.finish(launch.stage.folder, bridge.fleet.type_at)
        launch.stage.keep_outputs(draft / SUMO_FOLDER)
    write_columns(trips, draft / TRIPS_FILE)
    write_columns(meter.junction_table(), draft / JUNCTIONS_FILE)
    write_columns(approaches.table(), draft / APPROACHES_FILE)
    by_movement = MovementTables(bridge, passages)
    write_columns(by_movement.movements(), draft / MOVEMENTS_FILE)
    write_columns(by_movement.sections(), draft / SECTIONS_FILE)
    write_columns(by_movement.passages(), draft / PASSAGES_FILE)
    write_columns(by_movement.turns(), draft / TURNS_FILE)
    write_columns(crossings.table(), draft / CROSSINGS_FILE)
    doubts = _side_effects(scenario, loaded)
    found += [finding("side_effect", doubt=doubt) for doubt in doubts]
    found += _idle_settings(lineup, bool(trips["equipped"].all()))
    counts, lost = cars.counts()
    summary = {
        "format": RUN_FORMAT,
        "settings": {
            "scenario": str(spec.scenario),
            "planner": loaded.name,
            "planner_settings": loaded.settings,
            "senses": sorted(cars.senses_used),
            "share": spec.share,
            "signals": spec.signals,
            "plan": spec.plan,
            **values_of(spec),
            "seed": equipment.seed,
            "driving_model": equipment.driving_model,
        },
        **measured(bridge, trips, getattr(loaded.planner, "gives_commands", True)),
        "road_users": road_users(bridge, trips, records),
        "flow_period": by_movement.period._asdict(),
        **counts,
        "doubts": doubts,
        "files": sorted(path.name for path in draft.iterdir()),
    }
    found = lost + found + filters.findings
    if signals:
        found += signals.add_to(summary)
        if signals.switcher.ids and loaded.sumo_devices:
            found.append(finding("devices_not_told"))
    run.summary = as_data(with_findings(summary, found))


def _side_effects(scenario: Scenario, loaded: LoadedPlanner) -> list[str]:
    """A device of SUMO's advises a driver through its speed factor, and we cannot hide that from others."""
    readers = " and ".join(sorted(scenario.dynamics.desired_speed_readers))
    return [
        f"SUMO's {device} device changes a driver's desired speed, which misleads {readers}"
        for device in (loaded.sumo_devices if readers else ())
    ]


def _idle_settings(lineup: Lineup, all_equipped: bool) -> Iterator[Finding]:
    """Lest a saving be taken to have withstood faults that never happened."""
    planners = [one for one in (lineup.cars, lineup.signals) if one]
    for prefix, senses, lacks in (
        ("spat_", HEARD, "no planner of cars hears the signals"),
        ("sensor_", FROM_ROADSIDE, "no planner uses roadside sensors"),
    ):
        names = ", ".join(dict.fromkeys(name for one in planners for name in one.reception.changed(prefix)))
        if names and not any(one.senses & senses for one in planners):
            yield finding("idle_setting", names=names, cause=lacks)
        elif names and senses is FROM_ROADSIDE and all_equipped:
            cause = "every vehicle was equipped, and told of itself. Lower --share"
            yield finding("idle_setting", names=names, cause=cause)


def _check_fit(
    forecaster: Forecaster, bridge: Bridge, path: str | Path, driven: Sequence[str]
) -> list[Finding]:
    lights = bridge.lights.read(bridge.clock.time_s)
    if forecaster.fits_nothing(lights, driven):
        raise InputError(
            f"{path} fits none of this scenario's adaptive signals. Learn one from this scenario, "
            "or attach its log with cosim learn --scenario and --links."
        )
    return [finding("model_misfit", text=text) for text in forecaster.mismatches(lights, driven)]


def _configure(launch: Launch, spec: RunSpec, equipment: Equipment, loaded: LoadedPlanner) -> None:
    """Ask SUMO for what a scored run needs."""
    options = launch.stage.options
    launch.honour_user_outputs()
    if spec.saved_state:
        spec.saved_state.load_into(launch.stage, equipment)
    for device in METER_DEVICES:
        options.pop(f"device.{device}.explicit", None)
        if float(options.get(f"device.{device}.probability", -1)) < 0:
            # A random draw for this device would change which vehicles get the scenario's own devices.
            options[f"device.{device}.deterministic"] = "true"
        options[f"device.{device}.probability"] = "1"
    for device, defaults in loaded.sumo_devices.items():
        options[f"device.{device}.explicit"] = ",".join(equipped_ids(equipment, spec.until_empty, launch.log))
        for name, value in defaults.items():
            options.setdefault(f"device.{device}.{name}", str(value))


def _place_tripinfo(launch: Launch) -> tuple[Path, Path | None]:
    """SUMO writes one tripinfo file, so we read the user's if there is one.

    A packed file cannot be read while it grows. In its place SUMO writes a plain one, and we also return
    where that is to be packed to.
    """
    options, by_user = launch.stage.options, launch.user_outputs.get("tripinfo-output")
    named = by_user or options.setdefault("tripinfo-output", "tripinfo.xml")
    kinds = [suffix[1:] for suffix in Path(named).suffixes if suffix in {".xml", ".csv", ".parquet"}]
    kind = kinds[-1] if kinds else options.get("output.format", "xml")
    headless_table = kind == "csv" and options.get("output.column-header") == "none"
    if named in CONSOLES or kind == "parquet" or headless_table:
        if by_user:
            raise InputError(
                f"cosim reads the tripinfo output, and cannot read {named!r}. Name an .xml file."
            )
        named = options["tripinfo-output"] = f"{OUTPUT_FOLDER}/tripinfo.xml"
    path = launch.stage.folder / named
    if path.suffix != ".gz":
        return path, None
    launch.user_outputs.pop("tripinfo-output", None)
    options["tripinfo-output"] = plain = f"tripinfo-unpacked.{kind}"
    return launch.stage.folder / plain, path
