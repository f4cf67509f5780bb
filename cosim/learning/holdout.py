"""How good a forecast is on switching that it did not learn from."""

import math
from bisect import bisect_left, insort
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from planners.kernels.arrays import Bools, Floats
from planners.signals.event_log import are_green, distinct_links
from planners.signals.forecast import Forecaster
from planners.signals.lights import Forecast, Lights, colours
from planners.signals.model import SignalModel, Stretch, Switching
from planners.signals.samples import HORIZON_S

MOST_MOMENTS = 4000  # per controller; they are a second apart, or further in a long log


@dataclass(frozen=True, kw_only=True)
class Score:
    """Forecasts of the time to one link's next switch, made at evenly spaced moments."""

    controller: str
    link: str  # "phase 2" or "link 2"
    switch: str  # "opens" for forecasts made while it was not green, "closes" for those during green
    switches: int  # how many different ones were forecast
    moments: int
    error_s: float  # mean absolute error of the median future
    naive_error_s: float  # of the median of the past lengths that outlast the present age, less that age
    coverage: float  # share of the moments at which the switch fell in the middle 80% of the futures
    width_s: float  # mean width of that interval


def split(signal: Switching, share: float = 2 / 3) -> tuple[Switching, Switching]:
    """The first share of the recorded time, and the rest."""
    left_s = share * sum(sum(stretch.lengths_s) for stretch in signal.stretches)
    early, late = [], []
    for stretch in signal.stretches:
        cut = int(np.searchsorted(np.cumsum(stretch.lengths_s), left_s, side="right"))
        left_s -= sum(stretch.lengths_s)
        early.append(Stretch(shown=stretch.shown[:cut], lengths_s=stretch.lengths_s[:cut]))
        late.append(Stretch(shown=stretch.shown[cut:], lengths_s=stretch.lengths_s[cut:]))
    return (
        replace(signal, stretches=tuple(stretch for stretch in early if stretch.shown)),
        replace(signal, stretches=tuple(stretch for stretch in late if stretch.shown)),
    )


def greens(signal: Switching, stretch: Stretch) -> tuple[Floats, Bools]:
    """When each state of a stretch begins, and which links are green in it."""
    green = are_green(np.array([colours(state) for state in signal.states]))
    return np.r_[0.0, np.cumsum(stretch.lengths_s[:-1])].round(3), green[list(stretch.shown)]


def replay(
    forecaster: Forecaster, signal: Switching, stretch: Stretch, moments_s: Floats
) -> Iterator[Forecast]:
    """Show a stretch to a forecaster as if it were running, and give its forecast at each of the moments.

    Moments count from the start of the stretch. At each, a switch of that very instant has not been seen yet.
    """
    step_s = min(1.0, math.gcd(*(round(1000 * length_s) for length_s in stretch.lengths_s)) / 1000)
    names, first_link, programs = (signal.controller,), np.array([0, signal.links]), (signal.program or "",)
    shows = [((state,), colours(state)) for state in signal.states]

    def show(i: int, time_s: float) -> Forecast:
        states, colour = shows[stretch.shown[i]]
        return forecaster.update(
            Lights(
                time_s=time_s,
                step_s=step_s,
                controllers=names,
                first_link=first_link,
                programs=programs,
                states=states,
                plans=(None,),
                colour=colour,
            )
        )

    starts_s = greens(signal, stretch)[0].tolist()
    forecaster.restart()
    seen = 0
    for moment_s in moments_s.tolist():
        while seen < len(starts_s) and (seen == 0 or starts_s[seen] < moment_s):
            show(seen, starts_s[seen] + step_s)
            seen += 1
        yield show(seen - 1, moment_s)


def _spells(starts_s: Floats, green: Bools) -> list[tuple[float, float, bool]]:
    """The start and end of each of a link's whole spells, and whether it is one of green."""
    changes = np.flatnonzero(np.diff(green)) + 1
    at_s = starts_s[changes].tolist()
    return list(zip(at_s, at_s[1:], green[changes].tolist(), strict=False))


class _NaiveRival:
    """The best simple guess: a spell lasts the median of those past spells that were at least as long."""

    def __init__(self, learned: Switching, link: int, adapt: bool) -> None:
        self._adapt = adapt
        self._lengths_s: dict[bool, list[float]] = {False: [], True: []}  # sorted; by whether green
        for starts_s, green in (greens(learned, stretch) for stretch in learned.stretches):
            for start_s, end_s, is_green in _spells(starts_s, green[:, link]):
                insort(self._lengths_s[is_green], end_s - start_s)

    def waits_s(self, starts_s: Floats, green: Bools, moments_s: Floats) -> Floats:
        """At each moment of a stretch: zero once the spell outlasts all others, and NaN with no past."""
        waits_s = np.full(len(moments_s), np.nan)
        for start_s, end_s, is_green in _spells(starts_s, green):
            past_s = self._lengths_s[is_green]
            for m in range(*np.searchsorted(moments_s, (start_s, end_s), "right")) if past_s else ():
                age_s = moments_s[m] - start_s
                shorter = bisect_left(past_s, age_s - 1e-6)
                middle = shorter + len(past_s) - 1
                outlasted = shorter == len(past_s)
                waits_s[m] = 0 if outlasted else (past_s[middle // 2] + past_s[(middle + 1) // 2]) / 2 - age_s
            if self._adapt:
                insort(past_s, end_s - start_s)
        return waits_s


def score(learned: Switching, tried: Switching, *, adapt: bool = False) -> list[Score]:
    """Forecast `tried` from `learned`. Links that always switch together are scored once.

    With `adapt`, as in a run, the forecast and its naive rival both go on learning from what they have seen.
    """
    learned = learned.latest()
    forecaster = Forecaster(SignalModel(signals=(learned,)), adapt=adapt)
    every_s = 1 + sum(sum(stretch.lengths_s) for stretch in tried.stretches) // MOST_MOMENTS
    shows = np.array([colours(state) for state in tried.states])
    links = np.arange(tried.links) if tried.groups else distinct_links(shows)
    rows: dict[int, list[Floats]] = {link: [] for link in links.tolist()}
    rivals = {link: _NaiveRival(learned, link, adapt) for link in rows}
    for stretch in tried.stretches:
        starts_s, green = greens(tried, stretch)
        moments_s = np.arange(1.0, starts_s[-1], every_s)
        showing = np.searchsorted(starts_s, moments_s) - 1
        futures_s = np.empty((len(moments_s), len(links), 3))
        for m, forecast in enumerate(replay(forecaster, tried, stretch, moments_s)):
            is_green = green[showing[m], links, None]
            next_s = np.where(is_green, forecast.closes_at_s[links, :, 0], forecast.opens_at_s[links, :, 0])
            futures_s[m] = np.sort(np.minimum(next_s - moments_s[m], HORIZON_S)) @ _quantiles(next_s.shape[1])
            futures_s[m, ~forecast.known[links]] = np.nan
        for column, link in enumerate(rows):
            switches_s = starts_s[1:][np.diff(green[:, link])]
            coming = np.searchsorted(switches_s, moments_s)
            use = (coming > 0) & (coming < len(switches_s)) & ~np.isnan(futures_s[:, column, 0])
            naive_s = rivals[link].waits_s(starts_s, green[:, link], moments_s)[use]
            wait_s = switches_s[coming[use]] - moments_s[use]
            first = np.diff(coming[use], prepend=-1) > 0
            rows[link].append(
                np.c_[green[showing[use], link], first, naive_s, wait_s, futures_s[use, column]]
            )
    scores = (
        _summary(learned, link, is_green, np.vstack(parts))
        for link, parts in rows.items()
        if parts
        for is_green in (False, True)
    )
    return [found for found in scores if found]


def pooled(scores: Sequence[Score]) -> Score:
    """Several scores as one, in which every moment counts alike. It bears the names of the first."""
    moments = [score.moments for score in scores]
    means: dict[str, Any] = {
        name: float(np.average([getattr(score, name) for score in scores], weights=moments))
        for name in ("error_s", "naive_error_s", "coverage", "width_s")
    }
    return replace(scores[0], switches=sum(score.switches for score in scores), moments=sum(moments), **means)


def _quantiles(futures: int) -> Floats:
    """Weights that give the 10, 50 and 90% points of sorted futures, each being the middle of its stratum."""
    places = np.array([0.1, 0.5, 0.9]) * futures - 0.5
    return np.maximum(0.0, 1.0 - abs(np.arange(futures)[:, None] - places))


def _summary(learned: Switching, link: int, is_green: bool, rows: Floats) -> Score | None:
    _, first, naive_s, wait_s, low_s, median_s, high_s = rows[
        (rows[:, 0] == is_green) & ~np.isnan(rows[:, 2])
    ].T
    if not len(wait_s):
        return None
    return Score(
        controller=learned.controller,
        link=learned.link_name(link),
        switch="closes" if is_green else "opens",
        switches=int(first.sum()),
        moments=len(wait_s),
        error_s=float(abs(median_s - wait_s).mean()),
        naive_error_s=float(abs(naive_s - wait_s).mean()),
        coverage=float(((low_s - 1e-6 <= wait_s) & (wait_s <= high_s + 1e-6)).mean()),
        width_s=float((high_s - low_s).mean()),
    )
