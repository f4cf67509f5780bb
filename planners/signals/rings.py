"""The forecast of a coordinated dual-ring controller, from its plan.

The plan fixes the cycle, the end of the coordinated greens, and the *force-off* by which each other phase
must end. All that is left to chance is how much green each of those *needs*. A sample draws that from the
phase's last few cycles, and runs the rings forward from what they show now.

A *pass* is one round, which begins with the side street's side of the barrier.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from planners.kernels.arrays import Floats, Ints
from planners.kernels.jit import inner_leaf, leaf
from planners.kernels.records import Record, Table
from planners.signals.lights import Colour, colours
from planners.signals.model import Switching
from planners.signals.samples import SAMPLES, WINDOWS, Windows, on_step

_CYCLES = 16  # that are remembered
_STRIDE = 7  # mixes the first needs, so that short and long ones are forgotten alike
_PASSES = WINDOWS + 1
_SLACK_S = 1.0  # a green that ends this near its force-off was ended by it
_HOLDS_S = 1.0
_GREEN, _YIELDS = int(Colour.GREEN), int(Colour.GREEN_YIELD)


class RingPhase(Record):
    min_s: float
    max_s: float  # inf where it may use the time that others have left
    yellow_s: float
    change_s: float  # yellow and all-red
    force_off_s: float  # from the start of a pass
    is_coordinated: bool
    is_recalled: bool
    is_green: bool  # the rest is what has been seen
    since_s: float  # when its last green began, or ended if it is over
    is_called: bool
    skipped: float  # the share of passes
    needs_s: Floats = np.zeros(_CYCLES)  # rising; inf for a green that ran to its limit


class RingPlan(NamedTuple):
    cycle_s: float
    pass_at_s: float  # a time at which a pass begins, by the plan
    phases: Table[RingPhase]
    order: Ints  # the phase at [side, ring, place], or -1
    shows: Ints  # the colour at [phase, link]


def own_links(shows: Ints) -> list[Ints]:
    """For each phase, the links by which it is seen to be green. A plan is followed only if all have some."""
    protected, green = shows == _GREEN, (shows == _GREEN) | (shows == _YIELDS)
    alone = (protected & (protected.sum(axis=0) == 1)) | (green & (green.sum(axis=0) == 1))
    return [np.flatnonzero(row) for row in alone]


@inner_leaf
def _need_s(phase: RingPhase, share: float, age_s: float) -> float:
    """A quantile of its needs, with 0 for a skip. A green that has an age needs at least that."""
    if phase.is_coordinated:
        return np.inf
    if age_s == 0:
        if share < phase.skipped:
            return 0.0
        share = (share - phase.skipped) / (1.0 - phase.skipped)
    first = 0
    while first < _CYCLES and phase.needs_s[first] < age_s:
        first += 1
    return phase.needs_s[first + int(share * (_CYCLES - first))] if first < _CYCLES else age_s * (1.0 + share)


@inner_leaf
def _run_side(
    plan: RingPlan,
    side: int,
    places: Ints,
    k: int,
    is_near: bool,
    times_s: tuple[float, float, float],
    greens_s: Floats,
) -> float:
    """Write each phase's start and end into `greens_s`, and return when the rings cross the barrier.

    `places` are those at which the rings stand, or -1 if the side has yet to begin.
    """
    (base_s, start_s, now_s), order = times_s, plan.order[side]
    barrier_s = now_s
    for is_final in (False, True):  # the last green of each ring lasts until both can cross
        for ring in range(len(order)):
            t, last = max(start_s, now_s), -1
            for place in range(max(places[ring], 0), order.shape[1]):
                p = order[ring, place]
                if p < 0:
                    break
                phase, is_last = plan.phases[p], place + 1 == order.shape[1] or order[ring, place + 1] < 0
                stride = 1 + 2 * side + (0 if is_last else 4 + 4 * ring)  # the rings end a side together
                share, is_present = (k * stride % SAMPLES + 0.5) / SAMPLES, place == places[ring]
                if is_present and not phase.is_green:
                    t = max(phase.since_s + phase.change_s, now_s)
                    continue
                begins_s = phase.since_s if is_present else t
                limit_s = min(base_s + phase.force_off_s, begins_s + phase.max_s)
                need_s = _need_s(
                    phase, share, now_s - begins_s if is_present else 1e-3 * (is_near and phase.is_called)
                )
                if not (is_present or phase.is_coordinated) and begins_s + phase.min_s > limit_s + _SLACK_S:
                    continue
                ends_s = max(min(begins_s + need_s, limit_s), begins_s + phase.min_s, now_s)
                greens_s[p, 0], greens_s[p, 1] = begins_s, ends_s
                if need_s > 0:  # a skipped phase keeps the green that a car would get by calling it
                    t, last = ends_s + phase.change_s, p
            barrier_s = max(barrier_s, t)
            if is_final and last >= 0:
                greens_s[last, 1] = barrier_s - plan.phases[last].change_s
    return barrier_s


@inner_leaf
def _write_link(
    plan: RingPlan, greens_s: Floats, link: int, k: int, clock: tuple[float, float], windows: Windows
) -> None:
    """Join the greens of the phases that let a link go."""
    (opens, closes, yields), (now_s, step_s), after_s = windows, clock, -np.inf
    for w in range(WINDOWS):
        opens_s, closes_s, first = np.inf, np.inf, 0
        for is_growing in (False, True, True):
            for p in range(len(plan.phases)):
                for n in range(_PASSES if plan.shows[p, link] in (_GREEN, _YIELDS) else 0):
                    from_s, until_s = greens_s[n, p, 0], greens_s[n, p, 1]
                    if not is_growing and after_s < from_s < opens_s:
                        opens_s, closes_s, first = from_s, until_s, p
                    elif is_growing and from_s <= closes_s + step_s + (p == first) * plan.phases[p].change_s:
                        closes_s = max(closes_s, until_s)
        opens[link, k, w], closes[link, k, w] = (
            on_step(opens_s, now_s, step_s),
            on_step(closes_s, now_s, step_s),
        )
        yields[link, k, w], after_s = plan.shows[first, link] == _YIELDS, closes_s


@leaf
def _renew(
    plan: RingPlan,
    side: int,
    places: Ints,
    first_s: tuple[float, float],
    clock: tuple[float, float],
    showing: Ints,
    windows: Windows,
    greens_s: Floats,
) -> None:
    """`first_s` are the start of this pass, and of an idle ring. The second row of `places` is all -1."""
    (now_s, step_s), (opens, closes, _) = clock, windows
    for k in range(SAMPLES):
        greens_s[:] = np.inf
        base_s, t = first_s
        for turn in range(side, 2 * _PASSES):
            times_s = base_s + turn // 2 * plan.cycle_s, t, now_s + step_s
            t = _run_side(
                plan, turn % 2, places[int(turn > side)], k, turn < side + 2, times_s, greens_s[turn // 2]
            )
        for link in range(len(showing)):
            _write_link(plan, greens_s, link, k, clock, windows)
            if showing[link] in (_GREEN, _YIELDS):  # the light has the last word
                opens[link, k, 0] = min(opens[link, k, 0], now_s - step_s)
            elif opens[link, k, 0] < now_s + step_s:
                opens[link, k, 0], closes[link, k, 0] = (
                    now_s + step_s,
                    max(closes[link, k, 0], now_s + 2 * step_s),
                )


def _first_needs(plan: RingPlan, p: int, link: int, learned: Switching | None) -> tuple[Floats, float]:
    """A phase's needs and its share of skips in the training run. Without one, needs are evenly spread."""
    phase, shares = plan.phases[p : p + 1], (np.arange(_CYCLES) * _STRIDE % _CYCLES + 0.5) / _CYCLES
    if phase["is_recalled"][0]:
        return np.full(_CYCLES, np.inf), 0.0
    if learned and learned.links == plan.shows.shape[1]:
        own = [
            state[link] if colours(state[link])[0] == plan.shows[p, link] else "r" for state in learned.states
        ]
        greens_s = learned.as_links(own).spells_s(0, Colour.GREEN)
        cycles = sum(sum(stretch.lengths_s) for stretch in learned.stretches) / plan.cycle_s
        skipped = max(1.0 - (len(greens_s) + 1) / max(cycles, 1.0), 0.0)
        return np.quantile(greens_s if len(greens_s) else phase["min_s"], shares), skipped
    return phase["min_s"][0] + shares * plan.cycle_s / 4, 0.0


class RingWatch:
    """Call `switch` when a state comes up, and `renew` then and whenever its last answer runs out."""

    def __init__(self, plan: RingPlan, learned: Switching | None) -> None:
        self._plan = plan = plan._replace(phases=np.array(plan.phases))
        phases, self._own = plan.phases, own_links(plan.shows)
        self.fits = True  # until a coordinated green ends before the plan lets it
        self._needs_s: list[deque[float]] = []
        for p, links in enumerate(self._own):
            needs_s, phases["skipped"][p] = _first_needs(plan, p, int(links[0]), learned)
            self._needs_s.append(deque(needs_s, maxlen=_CYCLES))
            phases["needs_s"][p] = np.sort(needs_s)
        self._served = np.ones(len(phases), dtype=bool)  # in this pass
        self._side, self._places = -1, np.full((2, plan.order.shape[1]), -1)
        self._last_of_side = [ring[ring >= 0][-1] for ring in plan.order[0] if ring[0] >= 0]
        self._first_yield_s = phases["force_off_s"][phases["is_coordinated"]].min()
        self._base_s = 0.0  # when the present pass began, by the plan
        self._greens_s = np.empty((_PASSES, len(phases), 2))
        self.yellow_s = (np.isin(plan.shows, (_GREEN, _YIELDS)) * phases["yellow_s"][:, None]).max(axis=0)

    @property
    def ready(self) -> bool:
        return self._side >= 0

    def switch(self, state: str, start_s: float) -> None:
        self._showing, phases = colours(state), self._plan.phases
        for p, links in enumerate(self._own):
            is_green = bool((self._showing[links] == self._plan.shows[p, links]).any())
            if is_green != phases["is_green"][p]:
                (self._begins if is_green else self._ends)(p, start_s)
                phases["is_green"][p], phases["since_s"][p] = is_green, start_s

    def _begins(self, p: int, start_s: float) -> None:
        plan, places = self._plan, self._places[0]
        for side, ring, place in np.argwhere(plan.order == p).tolist():
            if side != self._side or place <= places[ring]:
                if self._side == 1:
                    self._end_pass()
                places[~plan.phases["is_green"][plan.order[side, range(len(places)), places]]] = -1
                if side != self._side:
                    places[:] = -1
                passes = np.ceil((start_s - plan.pass_at_s - self._first_yield_s + _SLACK_S) / plan.cycle_s)
                self._side, self._base_s = side, plan.pass_at_s + passes * plan.cycle_s
            places[ring] = place
        self._served[p], plan.phases["is_called"] = True, False

    def _ends(self, p: int, end_s: float) -> None:
        phases = self._plan.phases
        limit_s = min(self._base_s + phases["force_off_s"][p], phases["since_s"][p] + phases["max_s"][p])
        self.fits &= not (
            phases["is_coordinated"][p] and 2 * _SLACK_S < limit_s - end_s < self._plan.cycle_s / 2
        )
        self._needs_s[p].append(np.inf if end_s > limit_s - _SLACK_S else end_s - phases["since_s"][p])
        phases["needs_s"][p] = sorted(self._needs_s[p])

    def _end_pass(self) -> None:
        skipped = self._plan.phases["skipped"]
        skipped += (~self._served - skipped) / _CYCLES
        self._served[:] = False

    def _read_calls(self, now_s: float) -> float:
        """A coordinated green ends only for a call. Note whose, and return when that phase can begin."""
        plan, phases, places = self._plan, self._plan.phases, self._places[0]
        green, main = phases["is_green"], phases["is_coordinated"]
        if (green & main & (now_s > self._base_s + plan.cycle_s - phases["change_s"] + _SLACK_S)).any():
            self._base_s += plan.cycle_s  # with no call, it has rested
            self._end_pass()
        for ring, p in enumerate(plan.order[1, range(len(places)), places]):
            if p < 0 or green[p] or not main[p]:
                continue
            if not green.any():
                phases["is_called"][self._last_of_side] = True
            elif phases["since_s"][p] < self._base_s + phases["force_off_s"][p] - plan.cycle_s / 2:
                places[ring], phases["is_called"][plan.order[1, ring, 0]] = (
                    -1,
                    True,
                )  # it goes back for a turn
        return float((phases["since_s"] + phases["change_s"])[~green].max(initial=now_s))

    def renew(self, now_s: float, step_s: float, windows: Windows) -> float:
        """Bring the windows up to date. Returns the last time at which they hold if nothing switches."""
        start_s = self._read_calls(now_s) if self._side == 1 else now_s
        times_s, clock = (self._base_s, float(start_s)), (now_s, step_s)
        _renew(self._plan, self._side, self._places, times_s, clock, self._showing, windows, self._greens_s)
        return now_s + _HOLDS_S - step_s
