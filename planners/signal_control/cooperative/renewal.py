"""One controller's new schedule, from what the survey knows and what is already settled."""

from typing import NamedTuple

import numpy as np

from planners.kernels.arrays import Floats, Ints
from planners.kernels.jit import kernel
from planners.kernels.records import Table
from planners.signal_control.cooperative.arrivals import (
    STAYS_BLOCKED,
    Arrival,
    Outflow,
    Sight,
    Weights,
    arrivals_at,
    favour_lone_waiters,
    first_rows,
    note_outflow,
)
from planners.signal_control.cooperative.schedule import Problem, Stages, best_schedule
from planners.signal_control.survey import Survey, headway_s
from planners.signals.timing import MOST_GREENS


class Settled(NamedTuple):
    """What is no longer open. As in `Problem`, but greens are phases, and times are the clock's."""

    greens: Ints
    ends_s: Floats
    earliest_s: Floats  # of the present green, by the phase that follows
    cycle: tuple[float, float]
    to_yield_s: Floats  # by phase
    max_wait_s: float


class Controller(NamedTuple):
    row: int
    first_link: int
    phases: Ints  # of its greens
    stages: Stages


@kernel
def renewed_schedule(
    controller: Controller,
    settled: Settled,
    survey: Survey,
    sight: Sight,
    outflow: Outflow,
    weights: Weights,
    now_s: float,
    room: Table[Arrival],
) -> tuple[Ints, Floats]:
    """The ends of the greens from the present one on, and the phase that follows each."""
    c, first_link, phases, stages = controller
    arrivals = room[
        : arrivals_at(c, survey, sight, first_rows(survey, sight.seen), outflow, weights, now_s, room)
    ]
    first, free_s = np.empty(len(arrivals) + 1, np.int64), np.zeros(len(arrivals))
    headways_s, lanes = np.zeros(stages.is_open.shape), 0
    for i, arrival in enumerate(arrivals):
        if i == 0 or arrival.lane < 0 or arrival.lane != arrivals[i - 1].lane:
            first[lanes] = i
            if arrival.lane >= 0:
                free_s[lanes] = STAYS_BLOCKED * max(survey.lanes[arrival.lane].stalled_s - 1.0, 0.0)
            lanes += 1
        link = arrival.link - first_link
        if arrival.lane >= 0 and not headways_s[0, link]:
            for green, phase in enumerate(phases):
                headways_s[green, link] = headway_s(survey, arrival.lane, arrival.link, phase)
        arrival.link = link
    first[lanes] = len(arrivals)
    favour_lone_waiters(survey, arrivals, first[:lanes], settled.max_wait_s)
    greens, ends_s = np.searchsorted(phases, settled.greens), settled.ends_s - now_s
    earliest_s = settled.earliest_s[phases] - now_s
    if len(greens) > 2:
        before, last = greens[-2], greens[-1]
        earliest_s = ends_s[-1] + stages.change_s[before, last] + stages.min_s[before, last]
    problem = Problem(
        stages,
        arrivals,
        first[: lanes + 1],
        free_s[:lanes],
        headways_s,
        greens,
        ends_s,
        earliest_s,
        (settled.cycle[0], settled.cycle[1] - now_s),
        settled.to_yield_s[phases],
        weights.patience_s,
    )
    greens, ends_s, _ = best_schedule(problem)
    note_outflow(outflow, first_link, first_link + stages.is_open.shape[1], arrivals, now_s)
    return phases[greens[2 : 2 + MOST_GREENS]], now_s + ends_s[1 : 1 + MOST_GREENS]
