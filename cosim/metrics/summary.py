"""The figures and warnings in a run's summary.json."""

from collections import Counter
from importlib.metadata import version
from typing import Any

import numpy as np

from cosim.bridge.act import HELD_S
from cosim.bridge.clock import NO_PROGRESS_S
from cosim.bridge.coupling import Bridge
from cosim.files import Columns
from cosim.metrics.catalog import METRICS
from cosim.metrics.columns import mean_of
from cosim.scenario.drivers import MEASURED
from cosim.scenario.install import version_warning
from planners.kernels.arrays import Bools

# Signs of a jam: the share of the vehicles that wait this long to enter, that lose this much time and over
# two thirds of their trips' time, or that are teleported.
_LONG_WAIT_S, _MOST_WAITING = 60.0, 0.05
_LONG_DELAY_S, _MOST_DELAYED = 180.0, 0.10
_MOST_TELEPORTED = 0.005


def group_means(trips: Columns, members: Bools) -> dict[str, float | None]:
    """Means per finished trip; None where no trip has the figure."""
    finished = members & trips["finished"]
    counts = {"trips": int(finished.sum()), "unfinished": int((members & ~finished).sum())}
    return {**counts, **{metric: mean_of(trips[metric][finished]) for metric in METRICS}}


def measured(bridge: Bridge, trips: Columns, gives_commands: bool) -> dict[str, Any]:
    """The part of the summary that comes out of the simulation."""
    clock = bridge.clock
    control = bridge.actuator.control[np.flatnonzero(bridge.fleet.vehicles["counted"])]
    summary: dict[str, Any] = {
        "versions": {"cosim": version("sumo-cosim"), "sumo": bridge.sumo_version},
        "time": {
            "begin_s": clock.begin_s,
            "end_s": clock.time_s,
            "step_s": clock.step_s,
            "warm_up_s": clock.warm_up_s,
            "ballistic": bridge.fleet.ballistic,
        },
        "emission_classes": dict(Counter(filter(None, trips["emission_class"])).most_common()),
        "all": group_means(trips, np.ones_like(trips["equipped"])),
        "equipped": group_means(trips, trips["equipped"]),
        "unequipped": group_means(trips, ~trips["equipped"]),
        **{kind: group_means(trips, trips["fleet"] == kind) for kind in bridge.equipment.fleet},
        "safety": bridge.ending.safety
        | {
            "red_lights_run": int(trips["red_lights_run"].sum()),
            "unfinished": int((~trips["finished"]).sum()),
            "stranded": int(control["stranded"].sum()),
        },
        "commands": {
            "advised_cars": int((control["advised_s"] > 0).sum()),
            "commanded_steps": int(control["commanded_steps"].sum()),
            "overridden_steps": int(control["overridden_steps"].sum()),
            "lane_requests": bridge.actuator.steering.lane_requests,
            "missing_lane_requests": bridge.actuator.steering.missing_lane_requests,
        },
    }
    warnings = _warnings(bridge, summary, gives_commands)
    if bridge.equipment.drivers == MEASURED:
        warnings += jam_warning(trips, bridge.ending.safety["teleports"])
    changes_cars = bridge.equipment.drivers == MEASURED or bridge.equipment.fleet
    if changes_cars and not any(who.is_car for who in bridge.fleet.identities):
        warnings.append("No passenger car drove, so --drivers and --fleet changed no vehicle.")
    return summary | {"warnings": warnings}


def jam_warning(trips: Columns, teleports: int) -> list[str]:
    vehicles = len(trips["id"])
    waiting = int((trips["entry_wait_s"] > _LONG_WAIT_S).sum())
    delayed = int((trips["delay_s"] > (2 / 3 * trips["travel_time_s"]).clip(min=_LONG_DELAY_S)).sum())
    signs = ((waiting, _MOST_WAITING), (delayed, _MOST_DELAYED), (teleports, _MOST_TELEPORTED))
    if not any(count > most * vehicles for count, most in signs):
        return []
    return [
        f"With measured drivers this scenario is jammed: of {vehicles} vehicles, {waiting} waited over "
        f"{_LONG_WAIT_S:g} s to enter, {delayed} lost over {_LONG_DELAY_S:g} s in queues and {teleports} "
        "were teleported. These drivers get fewer cars through a junction than SUMO's, and in a jam a small "
        "change of capacity outweighs any advice. Compare with --drivers scenario, or lower the demand with "
        "-- --scale 0.8."
    ]


def _warnings(bridge: Bridge, summary: dict[str, Any], plans: bool) -> list[str]:
    safety, commands = summary["safety"], summary["commands"]
    equipped = summary["equipped"]["trips"] + summary["equipped"]["unfinished"]
    idle = not commands["advised_cars"] and not commands["lane_requests"]
    cases = [
        (
            not summary["all"]["trips"],
            "No trip finished, so there are no means. Check the routes and the end time."
            + (" Or shorten the warm-up, whose trips are left out." if bridge.clock.warm_up_s else ""),
        ),
        (plans and not equipped, "No car was equipped, so the planner had nothing to do."),
        (plans and equipped and idle, "No car was advised: the planner never changed a speed or a lane."),
        (
            safety["stranded"],
            f"The planner stranded {safety['stranded']} cars: it held them below walking pace "
            f"for {HELD_S:g} s with no red light ahead. Does it echo a car's own speed?",
        ),
        (
            commands["missing_lane_requests"],
            f"{commands['missing_lane_requests']} requests for a lane that the road lacks were ignored.",
        ),
        (
            safety["teleports"],
            f"SUMO teleported {safety['teleports']} vehicles, which skips part of their trips.",
        ),
        (safety["collisions"], f"SUMO reported {safety['collisions']} collisions; see sumo.log."),
        (
            bridge.clock.stalled,
            f"The run was ended because nothing moved towards its destination for {NO_PROGRESS_S:g} s: "
            f"{len(bridge.fleet.live)} vehicles stand still or go round in circles.",
        ),
        (version_warning(bridge.sumo_version), version_warning(bridge.sumo_version)),
    ]
    return [str(text) for applies, text in cases if applies]
