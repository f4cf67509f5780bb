"""Building a signal planner's `Junctions`: the timing always, and each sense only if it is declared."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from cosim.bridge.coupling import Bridge
from cosim.bridge.exits import ExitReader
from cosim.bridge.queues import QueueReader
from cosim.bridge.reception import Reception
from cosim.bridge.switching import Switcher
from cosim.bridge.twins import BUS_CLASSES
from planners.contract.junctions import Buses, Junctions, Pedestrians
from planners.kernels.arrays import Bools, Ints, with_room
from planners.signals.lights import Lights
from planners.signals.timing import MOST_GREENS


class JunctionObserver:
    def __init__(
        self,
        bridge: Bridge,
        switcher: Switcher,
        senses: Collection[str],
        cars_listen: bool,
        sensors: Reception,
    ) -> None:
        self._fleet, self._api, self._switcher = bridge.fleet, bridge.session.api, switcher
        self._senses, self._cars_listen, self._seed = senses, cars_listen, bridge.equipment.seed
        self._queues = QueueReader(bridge, sensors)
        self._is_bus = np.zeros(0, dtype=bool)  # by serial
        programs, lane_ids = switcher.timing.programs, bridge.fleet.network.lane_ids
        self._exits = ExitReader(bridge, programs, sensors.sensor_miss)
        on_foot = [link for link, lane, _ in programs.movements.tolist() if lane_ids[lane].startswith(":")]
        self._with_crossings = sorted(set(programs.controller[on_foot].tolist()))

    def junctions(self, lights: Lights) -> Junctions:
        timing = self._switcher.timing
        earliest_s, latest_s, change_s, serves = self._switcher.sequencer.present_greens(lights.time_s)
        is_own = (timing.phase < timing.programs.phases) | (timing.phase == timing.green)
        is_promised = np.arange(MOST_GREENS) < timing.promised[:, None]
        senses: dict[str, Any] = {}
        if "roadside" in self._senses or "buses" in self._senses:
            senses["roadside"] = seen = self._queues.from_roadside()
            if "buses" in self._senses:
                senses["buses"] = Buses(self._buses()[seen.serial])
        if "detectors" in self._senses:
            senses["detectors"] = self._queues.from_roadside(cars_tell=False)
        if senses:
            senses |= {"turns": self._exits.turns(), "exits": self._exits.exits()}
        if "pedestrians" in self._senses:
            senses["waiting_to_cross"] = self._switcher.calls.people.copy()
            senses["pedestrians"] = Pedestrians(self._waiting())
        return Junctions(
            time_s=lights.time_s,
            step_s=lights.step_s,
            ids=self._switcher.ids,
            programs=timing.programs,
            lights=replace(lights, colour=lights.colour.copy(), first_link=lights.first_link.copy()),
            phase=np.where(is_own, timing.phase, -1),
            phase_start_s=timing.phase_start_s.copy(),
            green=timing.green.copy(),
            green_start_s=timing.green_start_s.copy(),
            earliest_end_s=earliest_s,
            latest_end_s=latest_s,
            promised_end_s=np.where(is_promised, timing.end_s, np.nan),
            promised_green=np.where(is_promised, timing.next_green, -1),
            changes=timing.changes,
            rules=timing.rules,
            earliest_change_s=change_s,
            serves=serves,
            cars_listen=self._cars_listen,
            seed=self._seed,
            **senses,
        )

    def _buses(self) -> Bools:
        self._is_bus = with_room(self._is_bus, len(self._fleet.ids))
        for serial in self._fleet.retyped:
            self._is_bus[serial] = self._fleet.classes[serial] in BUS_CLASSES
        return self._is_bus

    def _waiting(self) -> Ints:
        programs = self._switcher.timing.programs
        waiting = np.zeros(programs.adjustable.shape, np.int64)
        for c in self._with_crossings if self._with_crossings and self._api.person.getIDCount() else ():
            for phase in range(np.count_nonzero(programs.min_s[c])):
                waiting[c, phase] = self._api.trafficlight.getServedPersonCount(self._switcher.ids[c], phase)
        return waiting
