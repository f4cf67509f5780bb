"""The programs of the controllers that a signal planner drives, and what it has said of their switches."""

from typing import NamedTuple

import numpy as np

from planners.kernels.arrays import Bools, Floats, Ints
from planners.kernels.jit import inner_leaf

MOST_GREENS = 12  # that a planner can speak of at a time, for one controller


class Programs(NamedTuple):
    """A row for each driven controller. Arrays by phase are padded with zeros. Lengths are whole steps.

    A dual-ring controller's phases are the stages that its rings show in turn. The other stages that they
    allow come after those, and are shown only if a planner names them.
    """

    phases: Ints  # the number of phases in its own cycle
    adjustable: Bools  # shape (controllers, phases): it is a green, whose length may vary
    min_s: Floats  # each phase's shortest length, in seconds
    max_s: Floats  # each phase's longest length, in seconds
    usual_s: Floats  # its length in the scenario's own plan, within those limits, in seconds
    first_link: Ints  # its first link, as numbered in `Lights`
    end_link: Ints  # one more than its last link
    controller: Ints  # per link: its controller's row, or -1 if that is not driven
    colour: Ints  # shape (links, phases): each link's `Colour`; blinking, dark and stop signs count as green
    movements: Ints  # a row (link, lane in, lane out) for each way over a driven stop line


class Changes(NamedTuple):
    """The way from each green to each other one. Its *intervals* are numbered as the phases are, and on.

    An *event* is the start or the end of one signal group's green, or of its priority.
    """

    following: Ints  # shape (controllers, phases): the green that follows a green in the plan's own order
    number: Ints  # shape (controllers, phases, phases): the change from one green to another, or -1
    length_s: Floats  # by change: from the end of one green to the start of the other, in seconds
    path: Ints  # by change: its intervals, and then the green that it leads to; padded with -1
    interval_s: Floats  # shape (controllers, intervals): their lengths, in seconds
    shows: Ints  # shape (controllers, intervals, links of one controller): the `Colour` that drivers see
    at_s: Floats  # by change and event: how long after the end of the green it happens; NaN if it does not
    hold_s: Floats  # by change and event: how long ago it must have happened for the green to end
    serves: Bools  # in the shape of `shows`: the link has the most right of way that it ever gets
    serves_s: Floats  # by change and link of its controller: how long after the end it has that; or inf


class Rules(NamedTuple):
    """What each controller keeps besides its safety times. A change that is not allowed has no number."""

    max_wait_s: Floats  # for how long somebody who waits may be passed over, in seconds
    cycle_s: Floats  # the cycle that it keeps, in seconds; 0 if it keeps none
    yield_point_s: Floats  # a time at which its main green ends, as it then does in every cycle
    to_yield_s: Floats  # by phase: the least time from that green's end until the main green's end


class Timing(NamedTuple):
    """What is showing at each driven controller, and what is to follow."""

    programs: Programs  # the phases and their limits
    changes: Changes  # the ways between the greens
    rules: Rules  # the limit on waiting, and the cycle
    phase: Ints  # the index of the interval that is showing
    phase_start_s: Floats  # when it began, in seconds
    green: Ints  # the present green: the one that is showing, or else the coming one
    green_start_s: Floats  # when it began or will begin, in seconds
    change: Ints  # the change that leads to it,
    place: Ints  # and how far along its path the controller is
    last_s: Floats  # by event: when it last happened, that change included, in seconds
    greens_ended: Ints  # how many greens have ended since the run began
    end_s: Floats  # in seconds, (controllers, MOST_GREENS), from the present green on; NaN where it is open
    next_green: Ints  # likewise, the green that follows each; -1 where that is open
    promised: Ints  # how many of those are binding


@inner_leaf
def held_until_s(changes: Changes, number: int, last_s: Floats) -> float:
    """The earliest time at which this change keeps the safety times that began before it."""
    until_s = -np.inf
    for event in range(len(last_s)):
        until_s = max(until_s, last_s[event] + changes.hold_s[number, event])
    return until_s


@inner_leaf
def note_change(changes: Changes, number: int, end_s: float, last_s: Floats) -> None:
    """Enter the events of a change whose green ends at `end_s`."""
    for event in range(len(last_s)):
        if not np.isnan(changes.at_s[number, event]):
            last_s[event] = end_s + changes.at_s[number, event]


@inner_leaf
def yield_point_s(rules: Rules, c: int, start_s: float) -> float:
    """The first after the start of a green; inf where no cycle is kept."""
    cycle_s, point_s = rules.cycle_s[c], rules.yield_point_s[c]
    return point_s + cycle_s * (np.floor((start_s - point_s) / cycle_s) + 1) if cycle_s else np.inf
