"""How long pedestrians stand at the kerb of each crossing that has a signal."""

from collections import defaultdict

import numpy as np

from cosim.bridge.coupling import Bridge
from cosim.bridge.movements import Crossing, crossings, pedestrians
from cosim.files import Columns
from cosim.metrics.columns import from_records, rounded

_LOOK_EVERY_S = 1.0  # nobody crosses a road in less


class CrossingMeter:
    """A watcher. One who is still waiting when the run ends counts with the wait so far."""

    def __init__(self, bridge: Bridge) -> None:
        self._crossings = {one.crossing: one for one in crossings(bridge)}
        self._looked_s = bridge.clock.time_s
        self._counted: dict[str, bool] = {}  # by person
        self._waits_s: dict[str, dict[str, float]] = {edge: defaultdict(float) for edge in self._crossings}

    def __call__(self, bridge: Bridge, _: object) -> None:
        clock = bridge.clock
        if not self._crossings or (passed_s := clock.time_s - self._looked_s) < _LOOK_EVERY_S - 1e-6:
            return
        is_counted, self._looked_s = clock.counts(self._looked_s), clock.time_s
        for person, crossing, waits in pedestrians(bridge):
            if self._counted.setdefault(person, is_counted) and crossing in self._waits_s:
                self._waits_s[crossing][person] += passed_s * waits

    def table(self) -> Columns:
        waits_s = [list(waits.values()) for waits in self._waits_s.values()]
        figures = {
            "pedestrians": np.array([len(waits) for waits in waits_s], dtype=np.int64),
            "wait_s": np.array([np.mean(waits) if waits else np.nan for waits in waits_s]),
            "longest_wait_s": np.array([max(waits, default=np.nan) for waits in waits_s], dtype=float),
        }
        return from_records(list(self._crossings.values()), Crossing._fields) | rounded(figures, 2)
