"""The signals' radio: what the cars know of the lights when messages are lost or late.

In each step a controller broadcasts its signal phase and timing (SPaT): its state, its fixed-time plan if it
has one, and the forecast of its links. All cars share one `Lights` and one `Forecast`, so a message reaches
all of them or none. They go on with the last one that did, and bring it up to the present as far as it tells.
"""

import math
from collections import deque
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cosim.bridge.equipment import stable_draw
from cosim.bridge.reception import Reception
from planners.kernels.arrays import Bools
from planners.signals.lights import Colour, FixedPlan, Forecast, Lights, colours
from planners.signals.samples import follow_plan

COLOUR_KEEPS_S = 5.0  # a colour that came with no timing is trusted for about the shortest green
_INSTANT_S = 1e-6
_LETTERS = np.frombuffer(b"OGgyr", np.uint8)  # by `Colour`
_SHOWN = np.array([Colour.GREEN, Colour.YELLOW, Colour.RED])


class _Broadcast(NamedTuple):
    """The messages of one step."""

    gets_through: Bools  # by controller
    lights: Lights
    forecast: Forecast | None


def _copy(forecast: Forecast) -> Forecast:
    return Forecast(**{name: values.copy() for name, values in vars(forecast).items()})


def _advanced(plan: FixedPlan, time_s: float) -> FixedPlan:
    """The plan, beginning with the phase of the step that ends at this time."""
    phases, first, started_s = len(plan.states), 0, plan.started_at_s
    while (ends_s := started_s + max(plan.durations_s[first % phases], 0.001)) < time_s - _INSTANT_S:
        first, started_s = first + 1, ends_s
    if not first:
        return plan
    first %= phases
    return FixedPlan(
        started_at_s=started_s,
        states=plan.states[first:] + plan.states[:first],
        durations_s=plan.durations_s[first:] + plan.durations_s[:first],
    )


class SpatRadio:
    """Call `hear` once in every step. `lights` and `forecast` are those of the first."""

    def __init__(self, settings: Reception, seed: int, lights: Lights, forecast: Forecast | None) -> None:
        self._settings, self._seed, count = settings, seed, len(lights.controllers)
        self._in_the_air: deque[_Broadcast] = deque()
        self._rows = [slice(*lights.first_link[c : c + 2]) for c in range(count)]
        self._controller = np.repeat(np.arange(count), np.diff(lights.first_link))  # by link
        self._burst, self._is_up = -math.inf, np.zeros(count, bool)
        self._counts = {"sent": 0, "lost": 0}
        # What the cars hold.
        self._colour = np.zeros_like(lights.colour)
        self._states = ["O" * len(state) for state in lights.states]
        self._programs = [""] * count
        self._plans: list[FixedPlan | None] = [None] * count
        self._sent_s, self._heard_s = np.full((2, count), -np.inf)
        self._forecast = forecast and _copy(forecast)
        if kept := self._forecast:
            kept.opens_at_s[:] = kept.closes_at_s[:] = np.inf
            kept.known[:] = kept.yields[:] = False
            self._closed_s = np.full(kept.opens_at_s.shape[:2], -np.inf)  # when the last green ended
        # The signals were on the air before the run began.
        self._take(_Broadcast(np.full(count, settings.spat_loss < 1), lights, forecast), lights.time_s)

    def hear(self, lights: Lights, forecast: Forecast | None) -> tuple[Lights, Forecast | None]:
        """From what is so, what the cars know."""
        now_s, gets_through = lights.time_s, self._up(lights)
        self._counts["sent"] += len(gets_through)
        self._counts["lost"] += int(np.count_nonzero(~gets_through))
        delay_s = self._settings.spat_delay_s
        if gets_through.any():
            sent = _copy(forecast) if forecast and delay_s else forecast
            self._in_the_air.append(_Broadcast(gets_through, lights, sent))
        while self._in_the_air and self._in_the_air[0].lights.time_s + delay_s <= now_s + _INSTANT_S:
            self._take(self._in_the_air.popleft(), now_s)
        is_old = np.isfinite(self._sent_s) & (self._sent_s < now_s)
        is_fixed = np.array([plan is not None for plan in self._plans], bool)
        for c in np.flatnonzero(is_old & is_fixed).tolist():
            self._follow_plan(c, lights)
        if (is_old & ~is_fixed).any():
            self._follow_forecast((is_old & ~is_fixed)[self._controller], lights)
        programs, states, plans = tuple(self._programs), tuple(self._states), tuple(self._plans)
        held = replace(lights, colour=self._colour.copy(), programs=programs, states=states, plans=plans)
        return held, self._forecast

    def counts(self) -> dict[str, int]:
        """One message for each controller and step."""
        return dict(self._counts)

    def _up(self, lights: Lights) -> Bools:
        """A burst is drawn by its time, so one that is lost at a low loss is lost at every higher one."""
        burst = math.floor(lights.time_s / self._settings.spat_burst_s + _INSTANT_S)
        if burst != self._burst:
            draws = [stable_draw(self._seed, f"{name}:{burst}", b"spat")[0] for name in lights.controllers]
            self._burst, self._is_up = burst, np.array(draws) >= self._settings.spat_loss
        return self._is_up

    def _take(self, broadcast: _Broadcast, now_s: float) -> None:
        heard, lights, forecast = broadcast
        links = heard[self._controller]
        self._sent_s[heard], self._heard_s[heard] = lights.time_s, now_s
        self._colour[links] = lights.colour[links]
        for c in np.flatnonzero(heard).tolist():
            self._states[c], self._programs[c] = lights.states[c], lights.programs[c]
            self._plans[c] = lights.plans[c]
        if forecast and self._forecast:
            for name, values in vars(forecast).items():
                getattr(self._forecast, name)[links] = values[links]
            is_yellow = lights.colour[links, None] == Colour.YELLOW
            self._closed_s[links] = np.where(is_yellow, lights.time_s - lights.step_s, -np.inf)

    def _follow_plan(self, c: int, now: Lights) -> None:
        """A fixed-time plan holds until a message says otherwise."""
        plan, rows, kept = self._plans[c], self._rows[c], self._forecast
        if plan is None or (ahead := _advanced(plan, now.time_s)) is plan:
            return
        links = rows.stop - rows.start
        shows = np.array([colours(state.ljust(links, "O")[:links]) for state in ahead.states])
        self._plans[c], self._states[c], self._colour[rows] = ahead, ahead.states[0], shows[0]
        if kept:
            kept.known[rows] = shows[0] != Colour.NONE
            windows = kept.opens_at_s[rows], kept.closes_at_s[rows], kept.yields[rows]
            lengths_s = np.maximum(np.array(ahead.durations_s, float), 0.001)
            times_s = float(ahead.started_at_s), float(now.time_s), float(now.step_s)
            follow_plan(shows, lengths_s, *times_s, windows)

    def _follow_forecast(self, links: Bools, now: Lights) -> None:
        """A colour stands until no sample bears it out, and is then the one that most samples have."""
        before, kept = self._colour.copy(), self._forecast
        if kept:
            began_s = now.time_s - now.step_s + _INSTANT_S  # the step whose colours `Lights` holds
            self._drop_past_greens(kept, links, began_s)
            is_green = kept.opens_at_s[:, :, 0] <= began_s
            is_yellow = ~is_green & (began_s < self._closed_s + kept.yellow_s[:, None])
            votes = np.stack([is_green, is_yellow, ~is_green & ~is_yellow]).sum(axis=2)
            held = np.maximum(before - Colour.GREEN_YIELD, 0)  # as an index of `_SHOWN`
            overtaken = links & kept.known & (votes[held, np.arange(len(held))] == 0)
            likely = _SHOWN[votes.argmax(axis=0)]
            likely[(likely == Colour.GREEN) & kept.yields[:, :, 0].any(axis=1)] = Colour.GREEN_YIELD
            self._colour[overtaken] = likely[overtaken]
            links = links & ~kept.known
        has_expired = now.time_s - self._heard_s > COLOUR_KEEPS_S + _INSTANT_S
        self._colour[links & has_expired[self._controller]] = Colour.NONE
        for c in set(self._controller[self._colour != before].tolist()):
            self._states[c] = _LETTERS[self._colour[self._rows[c]]].tobytes().decode()

    def _drop_past_greens(self, kept: Forecast, links: Bools, began_s: float) -> None:
        """Once a sample has no green left, it would say that none will come. Then nothing can be said."""
        while (is_past := links[:, None] & (kept.closes_at_s[:, :, 0] <= began_s)).any():
            self._closed_s[is_past] = kept.closes_at_s[is_past, 0]
            for values, filler in (kept.opens_at_s, np.inf), (kept.closes_at_s, np.inf), (kept.yields, False):
                values[is_past, :-1] = values[is_past, 1:]
                values[is_past, -1] = filler
            kept.known[(is_past & np.isinf(kept.opens_at_s[:, :, 0])).any(axis=1)] = False
