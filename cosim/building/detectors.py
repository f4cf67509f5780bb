"""A sheet's detectors, as the parameters of SUMO's two actuated controllers."""

import math
from collections import defaultdict
from collections.abc import Sequence

from cosim.building.corridor import Timing, Way, crosses_traffic
from cosim.building.lights import Lights
from cosim.building.network import Network
from cosim.building.schedule import LONGEST_CYCLE_S

_USUAL_DETECTOR_M, _SHORTEST_DETECTOR_M = 15.0, 6.0


def of_rings(ways: Sequence[Way], network: Network) -> dict[str, str]:
    """SUMO takes one length for the turn lanes of a signal, and one for its other lanes."""
    room_m = min((network.edges[way.from_edge].length_m for way in ways), default=_USUAL_DETECTOR_M)
    lengths = {}
    for key, turns in (("detector-length", False), ("detector-length-leftTurnLane", True)):
        reaches_m = (
            w.movement.detector_m or 0 for w in ways if crosses_traffic(w.movement.turn, False) == turns
        )
        length_m = max(max(reaches_m, default=0) or _USUAL_DETECTOR_M, _SHORTEST_DETECTOR_M)
        lengths[key] = f"{math.floor(10 * min(length_m, room_m)) / 10:g}"
    return lengths


def of_stages(timing: Timing, lights: Lights, network: Network) -> dict[str, str]:
    """A lane extends its green for its own phases' passage time, and one with no phase extends none.

    SUMO's detector is a point, so the time that a vehicle would spend on the real one is added.
    SUMO ignores a lane that may not clear, such as a ramp that leads to a red light or a turn that gives way,
    unless it has a threshold at which the lane counts as jammed. Real ones have none: ours is never reached.
    """
    gaps_s: defaultdict[str, list[float]] = defaultdict(list)
    for link in lights.links:
        movement = lights.movements.get(link.number)
        reach_m = (movement and movement.detector_m) or _USUAL_DETECTOR_M
        on_it_s = reach_m / network.edges[link.from_edge].speed_mps
        phases = (phase for phase in timing.phases if link.number in lights.serves(phase))
        gaps_s[f"{link.from_edge}_{link.from_lane}"] += (phase.passage_s + on_it_s for phase in phases)
    return (
        {"jam-threshold": f"{2 * LONGEST_CYCLE_S:g}"}
        | {f"max-gap:{lane}": f"{max(own_s):.1f}" for lane, own_s in gaps_s.items() if own_s}
        | {lane: "NO_DETECTOR" for lane, own_s in gaps_s.items() if not own_s}
    )
