"""Who waits for the signals: the delay on each road that leads to one, and that of buses and pedestrians."""

import numpy as np
from numpy.typing import NDArray

from cosim.bridge.approaches import Approach, approaches
from cosim.bridge.coupling import Bridge
from cosim.bridge.junctions import BUS_CLASSES
from cosim.files import Columns
from cosim.metrics.columns import mean_of, objects, rounded
from cosim.metrics.meter import STANDING_MPS, ZONE_UPSTREAM_M
from cosim.metrics.trips import TripInfo
from planners.kernels.arrays import Ints
from planners.kernels.jit import leaf

_LINK = np.dtype([("passages", "i8"), ("delay_s", "f8")])


@leaf
def _measure(links: NDArray, vehicles: NDArray, live: Ints, now_s: float, step_s: float) -> None:
    for serial in live:
        car = vehicles[serial]
        if not car["counted"]:
            continue
        if car["crossed_link"] >= 0:
            links[car["crossed_link"]]["passages"] += 1
        if car["signal_m"] < ZONE_UPSTREAM_M and not car["at_stop"]:
            link = links[car["link"]]
            if car["drove"]:
                link["delay_s"] += step_s - car["moved_m"] / max(car["limit_mps"], STANDING_MPS)
            elif now_s - car["departed_s"] < 1.5 * step_s:  # a queue may reach beyond the network's edge
                link["delay_s"] += car["entry_wait_s"]


class ApproachMeter:
    """A watcher. Delay is the time lost against the driver's desired speed, by all vehicles."""

    def __init__(self, bridge: Bridge) -> None:
        self._links = np.zeros(len(bridge.lights.controller_of_link), dtype=_LINK)
        self._roads: dict[tuple[str, str], list[Approach]] = {}
        for approach in approaches(bridge):
            self._roads.setdefault((approach.signal, approach.road), []).append(approach)

    def __call__(self, bridge: Bridge, _: object) -> None:
        if len(self._links):
            fleet = bridge.fleet
            _measure(self._links, fleet.vehicles, fleet.live, bridge.clock.time_s, fleet.step_s)

    def table(self) -> Columns:
        """A row for each road that ends at a stop line."""
        totals = [self._links[[way.link for way in ways]] for ways in self._roads.values()]
        table = {
            "signal": objects(signal for signal, _ in self._roads),
            "road": objects(road for _, road in self._roads),
            "heading_deg": np.array([ways[0].heading_deg for ways in self._roads.values()]),
            **{name: np.array([links[name].sum() for links in totals]) for name in ("passages", "delay_s")},
        }
        return rounded(table, 2)


def road_users(bridge: Bridge, trips: Columns, tripinfo: TripInfo) -> dict[str, float | None]:
    """Delays that a mean over all vehicles hides. None where nobody of the kind has arrived."""
    counted = trips["finished"] & ~np.isnan(trips["delay_s"])
    delay_s, walks_s = trips["delay_s"][counted], bridge.ending.pedestrian_delay_s
    if bridge.clock.warm_up_s and tripinfo.walks:  # SUMO's own mean goes by arrival, which a planner moves
        walks_s = mean_of(
            np.array([lost_s for set_out_s, lost_s in tripinfo.walks if bridge.clock.counts(set_out_s)])
        )
    is_bus = np.array([name in BUS_CLASSES for name in trips["vehicle_class"][counted]], dtype=np.bool_)
    return {
        "bus_delay_s": mean_of(delay_s[is_bus]),
        "pedestrian_delay_s": None if walks_s is None else round(walks_s, 6),
        "p95_delay_s": round(float(np.quantile(delay_s, 0.95)), 6) if len(delay_s) else None,
    }
