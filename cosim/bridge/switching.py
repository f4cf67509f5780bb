"""Switching the lights for a signal planner, within limits that it cannot break.

The planner only ever names the end of a green. Every phase is shown in its turn, for a whole number of steps
between its least and its greatest length, and a promised end can no longer be moved.
"""

from collections.abc import Mapping

import numpy as np

from cosim.bridge.coupling import Bridge
from cosim.scenario.signal_programs import DRIVEN_PROGRAM, DrivenProgram
from planners.kernels.arrays import Bools, Floats, Ints
from planners.kernels.jit import kernel
from planners.signals.lights import Colour, colours
from planners.signals.samples import on_step
from planners.signals.timing import MOST_GREENS, Programs, Timing

_ROUNDING_STEPS = 1e-6


@kernel
def _next_green(programs: Programs, c: int, phase: int, start_s: float) -> tuple[int, float]:
    """The first green from this phase on, and when it starts if this phase starts at `start_s`."""
    phase %= programs.phases[c]
    while not programs.adjustable[c, phase]:
        start_s += programs.min_s[c, phase]
        phase = (phase + 1) % programs.phases[c]
    return phase, start_s


@kernel
def _present_greens(
    timing: Timing, now_s: float, step_s: float
) -> tuple[Ints, Floats, Floats, Floats, Bools]:
    programs, count = timing.programs, len(timing.phase)
    green, start_s = np.empty(count, np.int64), np.empty(count)
    earliest_s, latest_s = timing.end_s[:, 0].copy(), timing.end_s[:, 0].copy()
    serves = np.zeros(len(programs.controller), np.bool_)
    for c in range(count):
        green[c], start_s[c] = _next_green(programs, c, timing.phase[c], timing.phase_start_s[c])
        if not timing.promised[c]:
            earliest_s[c] = on_step(max(start_s[c] + programs.min_s[c, green[c]], now_s), now_s, step_s)
            latest_s[c] = on_step(start_s[c] + programs.max_s[c, green[c]], now_s, step_s)
        for link in range(programs.first_link[c], programs.end_link[c]):
            serves[link] = programs.colour[link, green[c]] in (Colour.GREEN.value, Colour.GREEN_YIELD.value)
    return green, start_s, earliest_s, latest_s, serves


@kernel
def _accept(timing: Timing, asked_s: Floats, promised: Ints, now_s: float, step_s: float) -> None:
    """Write what the limits and the earlier promises leave of the asked ends into `timing`."""
    programs = timing.programs
    for c in range(len(timing.phase)):
        ends_s, kept = timing.end_s[c], timing.promised[c]
        ends_s[kept:] = np.nan
        green, start_s = _next_green(programs, c, timing.phase[c], timing.phase_start_s[c])
        for n in range(MOST_GREENS):
            if n >= kept:
                earliest_s = max(start_s + programs.min_s[c, green], now_s)
                latest_s = start_s + programs.max_s[c, green]
                if n < asked_s.shape[1] and not np.isnan(asked_s[c, n]):
                    ends_s[n] = on_step(min(max(asked_s[c, n], earliest_s), latest_s), now_s, step_s)
                    timing.promised[c] += n < promised[c]
                else:
                    if latest_s < now_s + step_s / 2:
                        ends_s[n] = now_s
                    break
            green, start_s = _next_green(programs, c, green + 1, ends_s[n])


@kernel
def _due(timing: Timing, now_s: float, step_s: float) -> Ints:
    """The controllers whose phase ends now."""
    programs, due = timing.programs, np.zeros(len(timing.phase), np.bool_)
    for c, phase in enumerate(timing.phase):
        fixed_end_s = timing.phase_start_s[c] + programs.min_s[c, phase]
        due[c] = (timing.end_s[c, 0] if programs.adjustable[c, phase] else fixed_end_s) < now_s + step_s / 2
    return np.flatnonzero(due)


def take_over(bridge: Bridge, programs: Mapping[str, DrivenProgram], ours: str) -> tuple[str, ...]:
    """The controllers that run our program. A loaded state brings back the one that ran when it was saved."""
    api = bridge.session.api.trafficlight
    for name, program in programs.items():
        indices = [phase.number for phase in program.phases]
        if api.getProgram(name) == program.replaces and (showing := api.getPhase(name)) in indices:
            api.setProgram(name, ours)
            api.setPhase(name, indices.index(showing))
    return tuple(name for name in programs if api.getProgram(name) == ours)


class Switcher:
    """Takes the controllers over before the first step. Then, in each step: `accept`, and `switch`."""

    def __init__(self, bridge: Bridge, programs: Mapping[str, DrivenProgram]) -> None:
        self._api, self._clock = bridge.session.api.trafficlight, bridge.clock
        self.ids = take_over(bridge, programs, DRIVEN_PROGRAM)
        count = len(self.ids)
        self.timing = Timing(
            programs=_tabulate(bridge, {name: programs[name] for name in self.ids}),
            phase=np.zeros(count, np.int64),
            phase_start_s=np.zeros(count),
            greens_ended=np.zeros(count, np.int64),
            end_s=np.full((count, MOST_GREENS), np.nan),
            promised=np.zeros(count, np.int64),
        )
        for c, name in enumerate(self.ids):
            self._show(c, self._api.getPhase(name))

    def present_greens(self) -> tuple[Ints, Floats, Floats, Floats, Bools]:
        """As in `Junctions`: the phase, its start, its earliest and latest end, and the links it serves."""
        return _present_greens(self.timing, self._clock.time_s, self._clock.step_s)

    def accept(self, end_s: Floats, promised: Ints) -> None:
        _accept(self.timing, end_s, promised, self._clock.time_s, self._clock.step_s)

    def switch(self) -> None:
        timing = self.timing
        for c in _due(timing, self._clock.time_s, self._clock.step_s).tolist():
            if timing.programs.adjustable[c, timing.phase[c]]:
                timing.end_s[c] = *timing.end_s[c, 1:], np.nan
                timing.promised[c] = max(timing.promised[c] - 1, 0)
                timing.greens_ended[c] += 1
            self._show(c, int((timing.phase[c] + 1) % timing.programs.phases[c]))

    def _show(self, c: int, phase: int) -> None:
        self.timing.phase[c], self.timing.phase_start_s[c] = phase, self._clock.time_s
        self._api.setPhase(self.ids[c], phase)
        self._api.setPhaseDuration(self.ids[c], float(self.timing.programs.max_s[c, phase]))


def _tabulate(bridge: Bridge, programs: Mapping[str, DrivenProgram]) -> Programs:
    lights, step_s, lanes = bridge.lights, bridge.clock.step_s, bridge.fleet.network.lane_numbers
    number_of = {name: number for number, name in enumerate(lights.controllers)}
    numbers = np.array([number_of[name] for name in programs], dtype=np.int64)
    phases = np.array([len(program.phases) for program in programs.values()], dtype=np.int64)
    first_link, end_link = lights.first_link[numbers], lights.first_link[numbers + 1]
    shape, links = (len(programs), phases.max(initial=1)), lights.first_link[-1]
    min_s, max_s, usual_s = np.zeros(shape), np.zeros(shape), np.zeros(shape)
    controller, colour = np.full(links, -1), np.zeros((links, shape[1]), np.int64)
    for c, program in enumerate(programs.values()):
        rows, size = slice(first_link[c], end_link[c]), end_link[c] - first_link[c]
        controller[rows] = c
        for p, phase in enumerate(program.phases):
            min_s[c, p] = step_s * max(np.ceil(phase.min_s / step_s - _ROUNDING_STEPS), 1)
            max_s[c, p] = max(step_s * np.floor(phase.max_s / step_s + _ROUNDING_STEPS), min_s[c, p])
            usual_s[c, p] = min(max(step_s * round(phase.own_s / step_s), min_s[c, p]), max_s[c, p])
            colour[rows, p] = colours(phase.state.ljust(size, "O")[:size])
    movements = sorted(
        (link, lanes[lane_in], lanes[lane_out])
        for (lane_in, lane_out), link in lights.links_by_lanes().items()
        if controller[link] >= 0
    )
    table = Programs(
        phases=phases,
        adjustable=max_s > min_s,
        min_s=min_s,
        max_s=max_s,
        usual_s=usual_s,
        first_link=first_link,
        end_link=end_link,
        controller=controller,
        colour=colour,
        movements=np.array(movements, dtype=np.int64).reshape(-1, 3),
    )
    for array in table:
        array.flags.writeable = False
    return table
