"""Reading the traffic lights."""

from typing import Any

import numpy as np

from cosim.bridge.session import Session
from cosim.scenario.signal_programs import DRIVEN_PROGRAM
from planners.signals.lights import FixedPlan, Lights, colours

_STATIC = 0  # SUMO's number for a fixed-time program
_SET_BY_TRACI = "online"  # the program that SUMO makes of a state that it is given


class LightReader:
    """Gives `Lights` for each step, reusing the last step's tuples for as long as nothing changes."""

    def __init__(self, session: Session, step_s: float) -> None:
        self._api = session.trafficlight
        self._step_s = step_s
        self.controllers: tuple[str, ...] = tuple(self._api.getIDList())
        sizes = [len(self._api.getRedYellowGreenState(controller)) for controller in self.controllers]
        self.first_link = np.cumsum([0, *sizes])
        self.controller_of_link = np.repeat(np.arange(len(sizes)), sizes)
        self._states = self._programs = ("",) * len(sizes)
        self._seen: list[Any] = [None] * len(sizes)
        self._plans: tuple[FixedPlan | None, ...] = (None,) * len(sizes)
        self._colour = np.zeros(self.first_link[-1], dtype=np.int64)
        self._fixed_phases: dict[tuple[str, str], list[Any] | None] = {}

    def links_by_lanes(self) -> dict[tuple[str, str], int]:
        """The link number for each signalled pair of (lane in, lane out)."""
        return {
            (lane_in, lane_out): int(first) + index
            for controller, first in zip(self.controllers, self.first_link, strict=False)
            for index, connections in enumerate(self._api.getControlledLinks(controller))
            for lane_in, lane_out, _ in connections
        }

    def look_again(self, controller: str) -> None:
        """Someone else may have changed this controller's programs."""
        if controller in self.controllers:
            self._seen[self.controllers.index(controller)] = None
            self._fixed_phases = {
                key: kept for key, kept in self._fixed_phases.items() if key[0] != controller
            }

    def read(self, time_s: float) -> Lights:
        states = tuple(map(self._api.getRedYellowGreenState, self.controllers))
        programs = tuple(map(self._api.getProgram, self.controllers))
        # A switch of programs can stretch or cut a phase that is under way.
        switches_s = [
            plan and self._api.getNextSwitch(c) for c, plan in zip(self.controllers, self._plans, strict=True)
        ]
        now = list(zip(states, programs, switches_s, strict=True))
        if now != self._seen:
            plans, self._colour = list(self._plans), self._colour.copy()
            for c, controller in enumerate(self.controllers):
                if now[c] != self._seen[c]:
                    links = self._colour[self.first_link[c] : self.first_link[c + 1]]
                    links[:] = colours(states[c].ljust(len(links), "O")[: len(links)])
                    plans[c] = self._fixed_plan(controller, programs[c])
                    now[c] = states[c], programs[c], plans[c] and self._api.getNextSwitch(controller)
            self._seen, self._states, self._programs, self._plans = now, states, programs, tuple(plans)
        return Lights(
            time_s=time_s,
            step_s=self._step_s,
            controllers=self.controllers,
            first_link=self.first_link,
            programs=self._programs,
            states=self._states,
            plans=self._plans,
            colour=self._colour,
        )

    def _fixed_plan(self, controller: str, program: str) -> FixedPlan | None:
        if program in (DRIVEN_PROGRAM, _SET_BY_TRACI):
            return None
        if (controller, program) not in self._fixed_phases:
            logics = self._api.getAllProgramLogics(controller)
            fixed = [logic for logic in logics if logic.programID == program and logic.type == _STATIC]
            self._fixed_phases[controller, program] = (
                [(phase.state, phase.duration, tuple(phase.next)) for phase in fixed[0].phases]
                if fixed
                else None
            )
        phases = self._fixed_phases[controller, program]
        if phases is None:
            return None
        order = [self._api.getPhase(controller)]
        while True:
            named = phases[order[-1]][2]
            following = named[0] if named and named[0] >= 0 else (order[-1] + 1) % len(phases)
            if following in order:
                break
            order.append(following)
        if following != order[0]:  # a start-up phase that never comes again
            return None
        return FixedPlan(
            started_at_s=self._api.getNextSwitch(controller) - phases[order[0]][1],
            states=tuple(phases[index][0] for index in order),
            durations_s=tuple(phases[index][1] for index in order),
        )
