"""The forecast of every link in a network, kept up to date step by step."""

from collections.abc import Collection, Mapping
from functools import lru_cache

import numpy as np

from planners.kernels.arrays import Bools, Floats, Ints
from planners.signals.announced import Announced
from planners.signals.history import History, yellow_lengths
from planners.signals.lights import Colour, FixedPlan, Forecast, Lights, colours
from planners.signals.model import SignalModel, Switching
from planners.signals.rings import RingPlan, RingWatch
from planners.signals.samples import SAMPLES, WINDOWS, follow_plan
from planners.signals.timing import Timing

__all__ = ["Forecaster"]


class Forecaster:
    """Says when each link will open and close. One serves one run: call `update` in every step.

    A fixed plan is followed exactly, and one in `rings`, by controller and program, as far as it is certain.
    Other controllers are forecast from what followed similar moments in the model and, unless `adapt` is off,
    in the run so far. Those that a signal planner drives are forecast from their `timing`.
    """

    def __init__(
        self,
        model: SignalModel,
        *,
        adapt: bool = True,
        rings: Mapping[tuple[str, str], RingPlan] | None = None,
    ) -> None:
        self._rings = rings or {}
        self._learned = {(signal.controller, signal.program): signal for signal in model.signals}
        self._adapt = adapt
        self._histories: dict[tuple[int, str], History] = {}
        self._last: Lights | None = None
        self._holds_s = np.inf  # until then, only a switch changes the forecast
        self._announced: Announced | None = None

    def update(self, lights: Lights, timing: Timing | None = None) -> Forecast:
        last, self._last = self._last, lights
        if last is None:
            self._begin(lights, timing)
        elif lights.states is not last.states or (
            lights.plans is not last.plans or lights.programs is not last.programs
        ):
            for c, (state, plan, program) in enumerate(
                zip(lights.states, lights.plans, lights.programs, strict=True)
            ):
                if state != last.states[c] or plan is not last.plans[c] or program != last.programs[c]:
                    self._switch(c, lights, follows=program == last.programs[c] and last.plans[c] is None)
        due_s = lights.time_s - 0.5 * lights.step_s
        if due_s > self._holds_s:
            for c, (history, holds_s) in self._running.items():
                if due_s > holds_s:
                    holds_s = history.renew(float(lights.time_s), float(lights.step_s), self._windows[c])
                    self._running[c] = history, holds_s
            self._holds_s = min((holds_s for _, holds_s in self._running.values()), default=np.inf)
        forecast = self._forecast
        if timing is not None:
            self._announced = self._announced or Announced(timing)
            windows = forecast.opens_at_s, forecast.closes_at_s, forecast.yields
            self._announced.update(timing, float(lights.time_s), float(lights.step_s), windows)
        return forecast

    def restart(self) -> None:
        """Take the next `update` as coming after a gap. What has been learned is kept."""
        self._last = None

    def mismatches(self, lights: Lights, driven: Collection[str] = ()) -> list[str]:
        """One line for each adaptive controller that the model does not fit. Those are learned in the run."""
        lines = []
        for c in _adaptive(lights, driven) if self._learned else ():
            name, links = lights.controllers[c], len(lights.states[c])
            known = [signal for (controller, _), signal in self._learned.items() if controller == name]
            if not known:
                lines.append(f"The signal model does not know the adaptive signal {name!r}.")
            elif all(signal.links != links for signal in known):
                lines.append(f"Signal {name!r} has {links} links, but {known[0].links} in the signal model.")
            elif self._fitting(c, lights) is None:
                lines.append(f"The signal model does not know program {lights.programs[c]!r} of {name!r}.")
        return lines

    def fits_nothing(self, lights: Lights, driven: Collection[str] = ()) -> bool:
        """Whether there are adaptive controllers, and the model is of other ones altogether."""
        sizes = {(signal.controller, signal.links) for signal in self._learned.values()}
        wanted = {(lights.controllers[c], len(lights.states[c])) for c in _adaptive(lights, driven)}
        return bool(sizes and wanted and not sizes & wanted)

    def _fitting(self, c: int, lights: Lights) -> Switching | None:
        for program in (lights.programs[c], None):
            signal = self._learned.get((lights.controllers[c], program))
            if signal and signal.links == len(lights.states[c]):
                return signal
        return None

    def _begin(self, lights: Lights, timing: Timing | None) -> None:
        first = lights.first_link.tolist()
        links = first[-1] if first else 0
        self._forecast = forecast = Forecast(
            opens_at_s=np.full((links, SAMPLES, WINDOWS), np.inf),
            closes_at_s=np.full((links, SAMPLES, WINDOWS), np.inf),
            yields=np.zeros((links, SAMPLES, WINDOWS), dtype=bool),
            yellow_s=np.zeros(links),
            known=np.zeros(links, dtype=bool),
            adaptive=np.zeros(links, dtype=bool),
        )
        self._rows = [slice(first[c], first[c + 1]) for c in range(len(lights.controllers))]
        self._windows = [
            (forecast.opens_at_s[rows], forecast.closes_at_s[rows], forecast.yields[rows])
            for rows in self._rows
        ]
        self._fixed: dict[int, tuple[float, tuple[float, ...]]] = {}  # start and durations of each plan
        self._running: dict[int, tuple[History | RingWatch, float]] = {}  # and until when its windows hold
        self._watches: dict[int, RingWatch] = {}
        self._driven = np.zeros(links, dtype=bool) if timing is None else timing.programs.controller >= 0
        if timing is not None:
            programs = timing.programs
            for row, phases in enumerate(programs.phases):
                rows = slice(programs.first_link[row], programs.end_link[row])
                shows = timing.changes.shows[row, :phases, : rows.stop - rows.start]
                forecast.yellow_s[rows] = _cyclic_yellows_s(shows, programs.usual_s[row, :phases])
        for c in range(len(lights.controllers)):
            self._switch(c, lights, follows=False)

    def _switch(self, c: int, lights: Lights, *, follows: bool) -> None:
        forecast, rows, plan = self._forecast, self._rows[c], lights.plans[c]
        state = _fitted(lights.states[c], rows.stop - rows.start)
        now_s, step_s = float(lights.time_s), float(lights.step_s)
        self._running.pop(c, None)
        before = self._fixed.pop(c, None)
        if not state:
            return
        forecast.adaptive[rows] = plan is None
        forecast.known[rows] = _signalled(state)
        if self._driven[rows.start]:
            return
        if plan is not None:
            started_s = _true_start_s(plan, before, step_s) if before else plan.started_at_s
            self._fixed[c] = started_s, plan.durations_s
            self._follow(c, plan.states, plan.durations_s, started_s, lights)
            return
        rings = self._rings.get((lights.controllers[c], lights.programs[c]))
        if not follows:
            self._watches.pop(c, None)
            if rings and rings.shows.shape[1] == len(state):
                self._watches[c] = RingWatch(rings, self._fitting(c, lights))
        source: History | RingWatch
        if c in self._watches:
            source = watch = self._watches[c]
            watch.switch(state, now_s - step_s)
            if not watch.fits:
                del self._watches[c]
                follows = False
        if c not in self._watches:
            source = history = self._history(c, state, lights)
            history.switch(state, now_s - step_s, follows=follows)
        forecast.yellow_s[rows] = source.yellow_s
        if source.ready:
            self._running[c] = source, -np.inf
            self._holds_s = -np.inf
        else:
            self._follow(c, (state,), (1.0,), now_s - step_s, lights)  # as if it never changed
            forecast.known[rows] = False

    def _history(self, c: int, state: str, lights: Lights) -> History:
        key = c, lights.programs[c]
        if key not in self._histories:
            learned = self._fitting(c, lights)
            if learned and learned.links != len(state):
                learned = learned.as_links(_fitted(s, len(state)) for s in learned.states)
            self._histories[key] = History(len(state), learned, adapt=self._adapt)
        return self._histories[key]

    def _follow(
        self,
        c: int,
        states: tuple[str, ...],
        durations_s: tuple[float, ...],
        started_s: float,
        lights: Lights,
    ) -> None:
        rows = self._rows[c]
        shows, lengths_s, yellow_s = _tables(states, durations_s, rows.stop - rows.start)
        self._forecast.yellow_s[rows] = yellow_s
        follow_plan(
            shows, lengths_s, float(started_s), float(lights.time_s), float(lights.step_s), self._windows[c]
        )


def _true_start_s(plan: FixedPlan, before: tuple[float, tuple[float, ...]], step_s: float) -> float:
    """SUMO reports a phase's start as that of its step, but carries the remainder on to later switches."""
    due_s, durations_s = before
    for duration_s in durations_s if len(durations_s) == len(plan.durations_s) else ():
        due_s += duration_s
        if due_s > plan.started_at_s - 1e-6:
            return round(due_s, 3) if due_s < plan.started_at_s + step_s - 1e-6 else plan.started_at_s
    return plan.started_at_s


def _fitted(state: str, links: int) -> str:
    """SUMO lets the programs of one controller have spare letters."""
    return state if len(state) == links else state.ljust(links, "O")[:links]


def _adaptive(lights: Lights, driven: Collection[str]) -> list[int]:
    """The controllers that need a model."""
    unplanned = (c for c, plan in enumerate(lights.plans) if plan is None and lights.states[c])
    return [c for c in unplanned if lights.controllers[c] not in driven]


@lru_cache(maxsize=2**14)
def _signalled(state: str) -> Bools:
    return colours(state) != Colour.NONE


@lru_cache(maxsize=2**14)
def _tables(
    states: tuple[str, ...], durations_s: tuple[float, ...], links: int
) -> tuple[Ints, Floats, Floats]:
    """A plan's colours, lengths and yellows."""
    shows = np.array([colours(_fitted(state, links)) for state in states])
    lengths_s = np.maximum(np.array(durations_s, dtype=float), 0.001)
    return shows, lengths_s, _cyclic_yellows_s(shows, lengths_s)


def _cyclic_yellows_s(shows: Ints, lengths_s: Floats) -> Floats:
    twice_s = np.r_[np.full(len(shows), np.nan), lengths_s]  # the first round says what came before
    return yellow_lengths(np.vstack([shows, shows]), twice_s)
