"""What a signal's policy sees and does. The environments and `as_signal_planner` share it."""

from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cosim.errors import InputError
from cosim.rl.policy import Observations
from planners import Junctions, Switches
from planners.contract.senses import NEARLY_STANDING_MPS
from planners.kernels.arrays import Ints, with_room
from planners.signal_control.lanes import stop_lanes

SIGNAL_SENSES = frozenset({"detectors", "pedestrians"})
INTERVAL_S = 5.0
# For each lane, in order. Each is divided by its figure here, and then kept between -1 and 1.
LANE_OBSERVATIONS = {"vehicles": 20.0, "queue": 20.0, "waiting_s": 600.0, "pressure": 20.0, "is_green": 1.0}
_SCALES = np.array(list(LANE_OBSERVATIONS.values()))
_LONG_GREEN_S = 100.0


class Layout(NamedTuple):
    """Of one signal."""

    signal: str
    states: tuple[str, ...]  # by action: `G` for each lane that this green lets go, and `r` for the others
    phases: tuple[int, ...]  # by action: the green, as `Junctions` numbers it

    @property
    def entries(self) -> int:
        """Of an observation."""
        return len(self.states) + 2 + len(self.states[0]) * len(LANE_OBSERVATIONS)


class Lanes(NamedTuple):
    """As in `LANE_OBSERVATIONS`, for the lanes of all signals."""

    vehicles: NDArray
    queue: NDArray
    waiting_s: NDArray
    pressure: NDArray
    is_green: NDArray


class SignalAgents:
    """Call `watch` and then `switches` in every step."""

    lanes: Lanes

    def __init__(self, junctions: Junctions) -> None:
        self.programs, self.stop_lanes = junctions.programs, stop_lanes(junctions.programs)
        self.layouts = {}
        for c, name in enumerate(junctions.ids):
            phases = np.flatnonzero(self.programs.adjustable[c]).tolist()
            opens = self.stop_lanes.opens[self.stop_lanes.controller == c]
            states = ("".join("rG"[is_open] for is_open in opens[:, phase].tolist()) for phase in phases)
            self.layouts[name] = Layout(name, tuple(states), tuple(phases))
        self._chosen = np.full(len(junctions.ids), -1)
        self._stood_s, self._stood_at = np.zeros(0), np.zeros(0, np.int64)  # by serial

    def watch(self, junctions: Junctions) -> None:
        seen, lanes = junctions.detectors, self.stop_lanes
        lane = lanes.of(seen)
        serial, stands = seen.serial[lane >= 0], seen.speed_mps[lane >= 0] < NEARLY_STANDING_MPS
        lane, room = lane[lane >= 0], int(serial.max(initial=0)) + 1
        self._stood_s, self._stood_at = with_room(self._stood_s, room), with_room(self._stood_at, room)
        self._stood_s[serial] *= self._stood_at[serial] == lanes.controller[lane]
        self._stood_s[serial] += junctions.step_s * stands
        self._stood_at[serial] = lanes.controller[lane]
        people, is_link = lanes.people(junctions), lanes.links >= 0
        queue = np.bincount(lane, stands, len(people)) + people
        self.lanes = Lanes(
            vehicles=np.bincount(lane, minlength=len(people)) + people,
            queue=queue,
            waiting_s=np.bincount(lane, self._stood_s[serial], len(people)),
            pressure=queue - (junctions.exits.standing[lanes.links] * is_link).sum(1) / is_link.sum(1),
            is_green=lanes.opens[np.arange(len(people)), junctions.green[lanes.controller]],
        )

    def by_signal(self, by_lane: NDArray) -> NDArray:
        return np.bincount(self.stop_lanes.controller, by_lane, len(self.layouts))

    def observations(self, junctions: Junctions) -> dict[str, Observations]:
        by_lane, now_s = np.column_stack(self.lanes) / _SCALES, junctions.time_s
        may_end = junctions.earliest_change_s.min(axis=1) < now_s + junctions.step_s / 2
        ages = (now_s - junctions.green_start_s) / _LONG_GREEN_S
        seen = {}
        for c, (name, layout) in enumerate(self.layouts.items()):
            own = by_lane[self.stop_lanes.controller == c].ravel()
            entries = np.concatenate(
                [np.equal(layout.phases, junctions.green[c]), [may_end[c], ages[c]], own]
            )
            seen[name] = entries.clip(-1, 1).astype(np.float32)
        return seen

    def choose(self, actions: Mapping[str, int]) -> None:
        """A signal without an action keeps its last."""
        for c, (name, layout) in enumerate(self.layouts.items()):
            if name in actions:
                self._chosen[c] = layout.phases[actions[name]]

    def switches(self, junctions: Junctions) -> Switches:
        chosen: Ints = np.where(self._chosen == junctions.green, -1, self._chosen)
        return Switches(end_s=np.where(chosen < 0, np.nan, junctions.time_s), next_green=chosen, rests=True)


def as_action(action: Any, layout: Layout) -> int:
    if np.size(action) != 1 or np.ravel(action)[0] not in range(len(layout.phases)):
        raise ValueError(
            f"The action of signal {layout.signal!r} is {action!r:.60}. "
            f"Give a whole number from 0 to {len(layout.phases) - 1}."
        )
    return int(np.ravel(action)[0])


def check_interval(interval_s: Any) -> float:
    if not (isinstance(interval_s, Real) and 0 <= float(interval_s) < np.inf):
        raise InputError(
            f"interval_s is {interval_s!r}. Give the seconds between decisions, or 0 for each step."
        )
    return float(interval_s)


def is_due(junctions: Junctions, decided_s: float, interval_s: float) -> bool:
    return junctions.time_s - decided_s > interval_s - junctions.step_s / 2


class SignalPolicy:
    """A learned policy at every driven signal."""

    senses = SIGNAL_SENSES

    def __init__(self, policy: Callable[[Observations, Layout], Any], interval_s: float) -> None:
        self._policy, self._interval_s = policy, interval_s
        self._agents: SignalAgents | None = None

    def switch(self, junctions: Junctions) -> Switches:
        if self._agents is None or self._agents.programs is not junctions.programs:
            self._agents, self._decided_s = SignalAgents(junctions), -np.inf
        agents = self._agents
        agents.watch(junctions)
        if is_due(junctions, self._decided_s, self._interval_s):
            self._decided_s, seen = junctions.time_s, agents.observations(junctions)
            agents.choose(
                {name: as_action(self._policy(seen[name], one), one) for name, one in agents.layouts.items()}
            )
        return agents.switches(junctions)


def as_signal_planner(
    policy: Callable[[Observations, Layout], Any], *, interval_s: float = INTERVAL_S
) -> SignalPolicy:
    """A signal planner for `cosim.run` and `cosim.compare`.

    policy      takes one signal's observation and its layout, and returns its action
    interval_s  the time between decisions, as in the environment
    """
    return SignalPolicy(policy, check_interval(interval_s))
