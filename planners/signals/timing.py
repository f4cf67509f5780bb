"""The programs of the controllers that a signal planner drives, and what it has said of their switches."""

from typing import NamedTuple

from planners.kernels.arrays import Bools, Floats, Ints

MOST_GREENS = 12  # that a planner can speak of at a time, for one controller


class Programs(NamedTuple):
    """A row for each driven controller. Arrays by phase are padded with zeros. Lengths are whole steps."""

    phases: Ints  # the number of phases that it has
    adjustable: Bools  # shape (controllers, phases): it is a green, whose length may vary
    min_s: Floats  # each phase's shortest length, in seconds
    max_s: Floats  # each phase's longest length, in seconds
    usual_s: Floats  # its length in the scenario's own plan, within those limits, in seconds
    first_link: Ints  # its first link, as numbered in `Lights`
    end_link: Ints  # one more than its last link
    controller: Ints  # per link: its controller's row, or -1 if that is not driven
    colour: Ints  # shape (links, phases): the `Colour` that each link shows in each phase
    movements: Ints  # a row (link, lane in, lane out) for each way over a driven stop line


class Timing(NamedTuple):
    """What is showing at each driven controller, and what is to follow."""

    programs: Programs  # the phases and their limits
    phase: Ints  # the index of the phase that is showing
    phase_start_s: Floats  # when that phase began, in seconds
    greens_ended: Ints  # how many greens have ended since the run began
    end_s: Floats  # in seconds, (controllers, MOST_GREENS), from the present green on; NaN where it is open
    promised: Ints  # how many of those are binding
