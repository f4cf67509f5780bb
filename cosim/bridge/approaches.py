"""The roads that end at the signals' stop lines."""

import math
from typing import NamedTuple

from cosim.bridge.coupling import Bridge
from cosim.bridge.network import edge_of


class Approach(NamedTuple):
    link: int
    lane: int  # number in Network
    signal: str
    road: str
    heading_deg: float  # at the stop line, clockwise from north


def approaches(bridge: Bridge) -> list[Approach]:
    """One for each link and each of its lanes, by link, but for those of pedestrians and inside junctions."""
    lights, found = bridge.lights, []
    for link, lane in sorted({(link, lane_in) for (lane_in, _), link in lights.links_by_lanes().items()}):
        if not lane.startswith(":"):
            (x0, y0), (x1, y1) = bridge.session.api.lane.getShape(lane)[-2:]
            heading_deg = math.degrees(math.atan2(x1 - x0, y1 - y0)) % 360
            signal = lights.controllers[lights.controller_of_link[link]]
            found.append(
                Approach(link, bridge.fleet.network.lane_numbers[lane], signal, edge_of(lane), heading_deg)
            )
    return found
