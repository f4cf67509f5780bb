"""Showing in SUMO what the sequencer decides."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from cosim.bridge.calls import Calls
from cosim.bridge.coupling import Bridge
from cosim.bridge.roundabouts import RingGate
from cosim.scenario.signal_programs import DRIVEN_PROGRAM, DrivenProgram
from cosim.timing.sequencer import Sequencer, Wishes
from cosim.timing.tables import tabulate


def take_over(bridge: Bridge, programs: Mapping[str, DrivenProgram], ours: str) -> tuple[str, ...]:
    """The controllers that run our program. A loaded state brings back the one that ran when it was saved."""
    api = bridge.session.api.trafficlight
    for name, program in programs.items():
        if api.getProgram(name) == program.replaces:
            phase = program.place_of(api.getPhase(name), api.getRedYellowGreenState(name))
            if phase is not None:
                api.setProgram(name, ours)
                api.setPhase(name, phase)
    return tuple(name for name in programs if api.getProgram(name) == ours)


class Switcher:
    """Takes the controllers over before the first step. In each step: `accept`, and at its end `switch`."""

    def __init__(
        self, bridge: Bridge, programs: Mapping[str, DrivenProgram], roundabouts: Iterable[Sequence[str]]
    ) -> None:
        self._api, self._clock = bridge.session.api.trafficlight, bridge.clock
        self.ids = take_over(bridge, programs, DRIVEN_PROGRAM)
        lights, lanes = bridge.lights, bridge.fleet.network.lane_numbers
        number_of = {name: number for number, name in enumerate(lights.controllers)}
        numbers = np.array([number_of[name] for name in self.ids], dtype=np.int64)
        ways = sorted((link, lanes[a], lanes[b]) for (a, b), link in lights.links_by_lanes().items())
        tables = tabulate(
            [programs[name].cycle for name in self.ids],
            lights.first_link[numbers],
            lights.first_link[numbers + 1],
            lights.first_link[-1],
            np.array(ways, dtype=np.int64).reshape(-1, 3),
            self._clock.step_s,
        )
        phases = [self._api.getPhase(name) for name in self.ids]
        self.sequencer = Sequencer(tables, phases, self._clock.time_s, self._clock.step_s)
        self.timing, self._states = self.sequencer.timing, tables.states
        self._loaded = tables.programs.phases.tolist()  # how many of its intervals SUMO knows
        self._calls, self._calls_s = Calls(bridge, self.timing), np.nan
        gates = (RingGate(edges, bridge.fleet, self.timing) for edges in roundabouts if self.ids)
        self.gates = [gate for gate in gates if gate.controllers]
        self.rescues = self._overruled = 0  # greens that the limit on waiting ended: in all, and in this step
        for c, name in enumerate(self.ids):
            if programs[name].cycle.spare:
                self._load_all(c)
            self._show(c)

    @property
    def longest_wait_s(self) -> float:
        return self._calls.longest_s

    @property
    def calls(self) -> Calls:
        if self._calls_s != self._clock.time_s:
            self._calls_s = self._clock.time_s
            self._calls.update(self._calls_s)
        return self._calls

    def accept(self, wishes: Wishes) -> None:
        now_s, since_s = self._clock.time_s, self.calls.since_s
        for gate in self.gates:
            gate.restrain(wishes, since_s, now_s)
        self._overruled = int(self.sequencer.accept(wishes, since_s, now_s).sum())

    def switch(self) -> None:
        self.rescues += self._overruled
        for c in self.sequencer.advance(self._clock.time_s):
            self._show(c)

    def _show(self, c: int) -> None:
        timing, phase = self.timing, int(self.timing.phase[c])
        if phase >= self._loaded[c]:
            self._load_all(c)
        self._api.setPhase(self.ids[c], phase)
        is_green = phase == timing.green[c]
        longest_s = timing.programs.max_s[c, phase] if is_green else timing.changes.interval_s[c, phase]
        self._api.setPhaseDuration(self.ids[c], float(longest_s))

    def _load_all(self, c: int) -> None:
        """In the scenario's file, the further intervals would lengthen the cycle and so shift the offset."""
        lengths_s = self.timing.changes.interval_s[c].tolist()
        phases = [self._api.Phase(s, state) for s, state in zip(lengths_s, self._states[c], strict=False)]
        logic = self._api.Logic(DRIVEN_PROGRAM, 0, int(self.timing.phase[c]), phases)
        self._api.setProgramLogic(self.ids[c], logic)
        self._loaded[c] = len(phases)
