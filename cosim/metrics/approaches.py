"""Who waits for the signals: the delay on each road that leads to one, and that of buses and pedestrians."""

import numpy as np
from numpy.typing import NDArray

from cosim.bridge.approaches import Approach, approaches
from cosim.bridge.coupling import Bridge
from cosim.bridge.twins import BUS_CLASSES
from cosim.files import Columns
from cosim.metrics.columns import mean_of, objects, rounded
from cosim.metrics.meter import ZONE_UPSTREAM_M
from cosim.metrics.trips import TripInfo
from planners.contract.senses import STANDING_MPS
from planners.kernels.arrays import Ints
from planners.kernels.jit import inner_leaf, leaf

_WAY = np.dtype([("link", "i8"), ("lane", "i8"), ("road", "i8")])
_ROAD = np.dtype([("passages", "i8"), ("delay_s", "f8")])


@inner_leaf
def _road_of(ways: NDArray, first_way: Ints, link: int, lane: int) -> int:
    """-1 if this is no approach."""
    for way in range(first_way[link], first_way[link + 1]):
        if ways[way]["lane"] == lane:
            return ways[way]["road"]
    return -1


@leaf
def _measure(
    roads: NDArray, ways: NDArray, first_way: Ints, vehicles: NDArray, live: Ints, now_s: float, step_s: float
) -> None:
    for serial in live:
        car = vehicles[serial]
        if not car["counted"]:
            continue
        if car["crossed_link"] >= 0:
            roads[_road_of(ways, first_way, car["crossed_link"], car["crossed_lane"])]["passages"] += 1
        if car["signal_m"] < ZONE_UPSTREAM_M and not car["at_stop"]:
            road = roads[_road_of(ways, first_way, car["link"], car["stop_lane"])]
            if car["drove"]:
                road["delay_s"] += step_s - car["moved_m"] / max(car["limit_mps"], STANDING_MPS)
            elif now_s - car["departed_s"] < 1.5 * step_s:  # a queue may reach beyond the network's edge
                road["delay_s"] += car["entry_wait_s"]


class ApproachMeter:
    """A watcher. Delay is the time lost against the driver's desired speed, by all vehicles."""

    def __init__(self, bridge: Bridge) -> None:
        ways = approaches(bridge)
        self._firsts: dict[tuple[str, str], Approach] = {}  # of each road
        for way in ways:
            self._firsts.setdefault((way.signal, way.road), way)
        row = {road: number for number, road in enumerate(self._firsts)}
        self._ways = np.array([(way.link, way.lane, row[way.signal, way.road]) for way in ways], _WAY)
        self._first_way = np.searchsorted(self._ways["link"], np.arange(bridge.lights.first_link[-1] + 1))
        self._roads = np.zeros(len(row) + 1, _ROAD)  # the last is for what is no approach

    def __call__(self, bridge: Bridge, _: object) -> None:
        if self._firsts:
            fleet, now_s = bridge.fleet, bridge.clock.time_s
            _measure(
                self._roads, self._ways, self._first_way, fleet.vehicles, fleet.live, now_s, fleet.step_s
            )

    def table(self) -> Columns:
        """A row for each road that ends at a stop line."""
        table = {
            "signal": objects(signal for signal, _ in self._firsts),
            "road": objects(road for _, road in self._firsts),
            "heading_deg": np.array([way.heading_deg for way in self._firsts.values()]),
            **{name: self._roads[name][:-1] for name in ("passages", "delay_s")},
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
