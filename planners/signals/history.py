"""All that is known of one adaptive program: its training run, then the present run, in bounded memory."""

import numpy as np

from planners.kernels.arrays import Floats, Ints
from planners.kernels.records import Table
from planners.signals import coordination, event_log, neighbours, samples
from planners.signals.event_log import Event, EventLog, State
from planners.signals.lights import Colour, colours
from planners.signals.model import Switching

LIVE_EVENTS = 2048  # beyond these, the older half of the present run is forgotten
LEAST_EVENTS = 3  # times that some state must have been seen whole before anything is said
USUAL_YELLOW_S = 3.0


class History:
    """Call `switch` when a state comes up, and `renew` then and whenever its last answer runs out."""

    def __init__(self, links: int, learned: Switching | None, *, adapt: bool) -> None:
        self._adapt = adapt
        self._strengths = np.zeros(neighbours.DISTANCES)
        self._clock = coordination.NO_CLOCK
        self._room = neighbours.Neighbour.table(neighbours.MOST_NEIGHBOURS + 1)
        self._pool = self._room[:0]
        self._samples = np.full(samples.SAMPLES, samples.Sample.default)
        self._scratch = samples.Scratch.of(links)
        self._log: EventLog
        self._followed = False  # the latest event was seen to begin
        self.ready = False
        self.yellow_s = np.full(links, USUAL_YELLOW_S)

        learned = learned.latest() if learned else None
        names = learned.states if learned else ()
        rows = [np.zeros(0, Event.dtype)]
        for stretch in learned.stretches if learned else ():
            part = np.zeros(len(stretch.shown), Event.dtype)
            part["state"] = stretch.shown
            part["start_s"][1:] = np.cumsum(stretch.lengths_s[:-1], dtype=float)
            part["follows"][1:] = True
            rows.append(part)
        self._first_live = sum(len(part) for part in rows)
        self._learn_below = 2**62 if adapt else self._first_live
        self._names = list(names)
        shows = np.array([colours(name) for name in names], dtype=np.int64).reshape(-1, links)
        self._rewrite(np.concatenate(rows, dtype=Event.dtype), shows)
        self._fit()

    @property
    def period_s(self) -> float:
        """Of the coordination clock; NaN without one."""
        return self._clock.period_s

    def switch(self, state: str, start_s: float, *, follows: bool) -> None:
        """Note a new state. It `follows` unless the one before it went unseen."""
        if self._count == len(self._log.events):
            self._make_room()
        number = self._numbers.get(state)
        if number is None:
            number = self._numbers[state] = len(self._names)
            self._names.append(state)
            states = np.concatenate([self._log.states[:], [State.default]], dtype=State.dtype)
            self._log = self._log._replace(states=states, shows=np.vstack([self._log.shows, colours(state)]))
            event_log.find_similar(self._log.states, self._log.shows)
        n = self._count
        self._count += 1
        event_log.write(self._log[:], n, number, start_s, follows)
        if self._adapt and follows and self._followed:
            event_log.admit(self._log.events, self._log.states, n - 1)
        self._followed = follows
        if self._clock.marker >= 0:
            coordination.set_clock(self._log[:], n, n + 1, *self._clock)
        if self._adapt:
            self._fit_in -= 1
            if self._fit_in <= 0 or (not self.ready and self._has_enough()):
                self._fit()
        if self.ready:
            size = neighbours.weigh(
                self._log[:], n, self._first_live, self._strengths, self.period_s, self._room
            )
            self._pool = self._room[:size]
            samples.carry_over(self._pool, self._samples)

    def renew(self, now_s: float, step_s: float, windows: samples.Windows) -> float:
        """Bring the windows up to date. Returns the last time at which they hold if nothing switches."""
        n, pool = self._count - 1, self._pool
        return samples.renew(
            self._log[:],
            n,
            self._learn_below,
            self.period_s,
            pool,
            self._samples,
            now_s,
            step_s,
            windows,
            self._scratch,
        )

    def _make_room(self) -> None:
        rows, shows = np.asarray(self._log.events), self._log.shows
        if self._count - self._first_live >= LIVE_EVENTS:
            rows = np.concatenate([rows[: self._first_live], rows[-LIVE_EVENTS // 2 :]], dtype=Event.dtype)
            rows["follows"][self._first_live] = False
            self._samples["next"] = -1
            used, rows["state"] = np.unique(rows["state"], return_inverse=True)
            self._names, shows = [self._names[s] for s in used], shows[used]
        self._rewrite(rows, shows)

    def _rewrite(self, rows: Table[Event], shows: Ints) -> None:
        self._count = len(rows)
        room = min(len(rows) + max(256, len(rows) - self._first_live), self._first_live + LIVE_EVENTS)
        self._numbers = {name: number for number, name in enumerate(self._names)}
        link_s = np.zeros((room, 2, shows.shape[1]), np.float32)
        self._log = EventLog(Event.table(room), np.full(len(self._names), State.default), shows, link_s)
        self._followed = bool(len(rows) and rows["follows"][-1])
        event_log.write_all(self._log[:], rows, self._learn_below)
        event_log.find_similar(self._log.states, self._log.shows)
        self._use(self._clock)
        self.ready &= self._has_enough()

    def _has_enough(self) -> bool:
        return bool(self._log.states["count"].max(initial=0) >= LEAST_EVENTS)

    def _use(self, found: coordination.Clock) -> None:
        self._clock = found
        coordination.set_clock(self._log[:], 0, self._count, *found)

    def _fit(self) -> None:
        """Look again for a clock, and for what makes a good neighbour."""
        self._fit_in = min(max(16, self._count), 1024)
        self.ready = self._has_enough()
        if not self.ready:
            return
        events = self._log.events[: self._count]
        event_log.find_similar(self._log.states, self._log.shows)
        self.yellow_s = yellow_lengths(self._log.shows[events["state"]], events["length_s"])
        links = event_log.distinct_links(self._log.shows)[:12]
        best = (np.inf, coordination.NO_CLOCK, self._strengths)
        for found in [coordination.NO_CLOCK, *coordination.candidates(events, self._log.shows, links)]:
            self._use(found)
            strengths = np.zeros(neighbours.DISTANCES)
            score = neighbours.tune(self._log._replace(events=events), links, found.period_s, strengths)
            score *= 1.0 if found is coordination.NO_CLOCK else 1.01  # a clock must gain 1%
            if score < best[0]:
                best = (score, found, strengths)
        self._use(best[1])
        self._strengths = best[2]


def yellow_lengths(shown: Ints, lengths_s: Floats) -> Floats:
    """Per link, the mean yellow after a green, in a run of states (rows) whose unknown lengths are NaN."""
    green = event_log.are_green(shown)
    yellow = shown == Colour.YELLOW
    whole = ~np.isnan(lengths_s)
    total_s = np.where(whole, lengths_s, 0.0) @ yellow
    spells = (yellow[1:] & ~yellow[:-1] & whole[1:, None]).sum(axis=0) + (yellow[0] & whole[0])
    never_s = np.where((green[:-1] & ~green[1:] & ~yellow[1:]).any(axis=0), 0.0, USUAL_YELLOW_S)
    return np.where(spells > 0, total_s / np.maximum(spells, 1), never_s)
