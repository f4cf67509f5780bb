"""What a car can tell from its light's colour, if it knows how long each colour lasts but not the offset.

The *clock* is the time since the link's last green began. A colour that is seen for the first time leaves the
clock anywhere within that colour. The longer it lasts, the less is left open, and a change settles it.
"""

from functools import lru_cache

import numpy as np

from planners.contract.memory import CarMemory
from planners.contract.senses import STOP_SHORT_M
from planners.contract.traffic import Traffic
from planners.glosa.closed_loop.base import arrival_s
from planners.glosa.queue_model import Windows
from planners.kernels.arrays import Floats
from planners.signals.lights import Colour, colours

_GREEN, _YELLOW, _RED = range(3)
_STAGE_OF_COLOUR = np.full(len(Colour), -1)
_STAGE_OF_COLOUR[[Colour.GREEN, Colour.GREEN_YIELD, Colour.YELLOW, Colour.RED]] = (
    _GREEN,
    _GREEN,
    _YELLOW,
    _RED,
)
_SAMPLES = np.linspace(0.0, 1.0, 16)


@lru_cache(maxsize=2**12)
def _edges_s(states: tuple[str, ...], durations_s: tuple[float, ...], index: int) -> tuple[float, ...]:
    """The clock as green, yellow and red begin, and as red ends. NaN without exactly one green a cycle."""
    stage = _STAGE_OF_COLOUR[[colours(state)[index] for state in states]]
    if (stage < 0).any() or np.count_nonzero(stage < np.roll(stage, 1)) != 1 or _GREEN not in stage:
        return (np.nan,) * 4
    return 0.0, *np.cumsum(np.bincount(stage, durations_s, minlength=3)).tolist()


class ColourWatch:
    """Each car watches its own next light from `sight_m` on. Adaptive signals have no durations to know."""

    def __init__(self, sight_m: float) -> None:
        self._sight_m = sight_m
        # The clock is the time now plus an offset, which lies between these two.
        self._memory = CarMemory(link=-1, stage=-1, edges_s=np.full(4, np.nan), least_s=np.nan, most_s=np.nan)

    def windows(self, traffic: Traffic, crossing_mps: Floats) -> Windows:
        """As `crossing_windows`, for offsets that are spread evenly over what is left open, and no queue."""
        self._watch(traffic)
        memory, edges_s = self._memory, self._memory["edges_s"]
        offset_s = memory["least_s"][:, None] + np.outer(memory["most_s"] - memory["least_s"], _SAMPLES)
        green_s, yellow_s, cycle_s = edges_s[:, [1]], edges_s[:, [2]] - edges_s[:, [1]], edges_s[:, [3]]
        decel_mps2, speed_mps = traffic.max_decel_mps2, np.maximum(crossing_mps, 1.0)
        grace_s = np.minimum((traffic.speed_limit_mps / (2 * decel_mps2))[:, None], yellow_s)
        clock_s = traffic.time_s + offset_s
        cycles = np.ceil((clock_s + arrival_s(traffic)[:, None] - green_s - grace_s) / cycle_s)
        begins_s = cycles * cycle_s - clock_s
        margin_s = (speed_mps / (2 * decel_mps2) + STOP_SHORT_M / speed_mps + traffic.step_s)[:, None]
        showing = (begins_s <= 0.0) & (memory["stage"] != _RED)[:, None]
        return Windows(
            ~np.isnan(offset_s[:, 0]), np.where(showing, 0.0, begins_s + margin_s), begins_s + green_s
        )

    def _watch(self, traffic: Traffic) -> None:
        memory, signals, lights, now_s = self._memory, traffic.signals, traffic.lights, traffic.time_s
        memory.follow(traffic.serial)
        stage = _STAGE_OF_COLOUR[signals.colour[:, 0]]
        link = np.where((signals.distance_m[:, 0] <= self._sight_m) & (stage >= 0), signals.link[:, 0], -1)
        is_new = link != memory["link"]
        changed = ~is_new & (stage != memory["stage"])
        for row in np.flatnonzero((is_new | changed) & (link >= 0)):
            controller = int(np.searchsorted(lights.first_link, link[row], side="right")) - 1
            plan, index = lights.plans[controller], int(link[row] - lights.first_link[controller])
            memory["edges_s"][row] = _edges_s(plan.states, plan.durations_s, index) if plan else np.nan
        memory["edges_s"][link < 0] = np.nan
        memory["link"][:], memory["stage"][:] = link, stage
        rows = np.arange(len(link))
        # The colour is that of the last step, so it began a step ago or sooner, and lasts at least until now.
        least_s = memory["edges_s"][rows, stage] + traffic.step_s - now_s
        most_s = memory["edges_s"][rows, stage + 1] - now_s
        memory["least_s"][:] = np.minimum(np.where(is_new | changed, least_s, memory["least_s"]), most_s)
        memory["most_s"][:] = np.where(
            changed, least_s, np.where(is_new, most_s, np.minimum(memory["most_s"], most_s))
        )
