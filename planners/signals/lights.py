"""What the signals show now, and what is expected of them.

A *controller* runs one program and shows one letter for each of its *links* (movements over a stop line).
Links are numbered through the whole network: link `first_link[c] + i` is letter `i` of controller `c`.

Letters are SUMO's: `G` go, `g` go but yield, `y` and `Y` yellow, `r` red, `u` red-yellow, and `s`, `o`, `O`
for stop signs, blinking and dark lights.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from planners.kernels.arrays import Bools, Floats, Ints


class Colour(IntEnum):
    """What a letter means to a driver."""

    NONE = 0  # no signal, or one that is dark, blinking or a stop sign: give no advice
    GREEN = 1  # `G`: go
    GREEN_YIELD = 2  # `g`: go, but give way
    YELLOW = 3  # `y` or `Y`
    RED = 4  # `r`, or red and yellow together (`u`)


_COLOURS = np.zeros(256, dtype=np.int64)
for _letters, _colour in (
    (b"G", Colour.GREEN),
    (b"g", Colour.GREEN_YIELD),
    (b"yY", Colour.YELLOW),
    (b"ru", Colour.RED),
):
    _COLOURS[list(_letters)] = _colour


def colours(state: str) -> Ints:
    """The `Colour` of each letter."""
    return _COLOURS[np.frombuffer(state.encode("ascii", "replace"), dtype=np.uint8)]


@dataclass(frozen=True, kw_only=True)
class FixedPlan:
    """A fixed-time program. It repeats for ever, starting with the phase that is showing."""

    started_at_s: float  # when the first of `states` began, in seconds
    states: tuple[str, ...]  # for each phase, a letter for each link
    durations_s: tuple[float, ...]  # the length of each phase, in seconds


@dataclass(frozen=True, kw_only=True)
class Lights:
    """All controllers at one instant.

    These are the states under which the last step was driven, so a state first seen at `time_s`
    began at `time_s - step_s`.
    """

    time_s: float  # the simulation's clock, in seconds
    step_s: float  # the length of one step, in seconds
    controllers: tuple[str, ...]  # SUMO's id of each controller
    first_link: Ints  # the number of each controller's first link, and at the end the count of all links
    programs: tuple[str, ...]  # the id of the program that each controller runs
    states: tuple[str, ...]  # what each controller shows, as a letter for each of its links
    plans: tuple[FixedPlan | None, ...]  # each one's fixed-time plan; None where it adapts to traffic
    colour: Ints  # the `Colour` of each link


@dataclass(frozen=True, kw_only=True)
class Forecast:
    """Equally likely samples of every link's next few windows of green (`G` or `g`).

    The window arrays have shape (links, samples, windows), in time order, on the clock of `Lights.time_s`.
    A step that starts at t is driven under green if `opens_at_s <= t < closes_at_s`. A link that is green now
    has that window first. `inf` stands for "not within the horizon". Sample k is the same course of events
    for all links of one controller. The arrays are reused: copy what must outlive the step.
    """

    opens_at_s: Floats  # when each green begins, in seconds
    closes_at_s: Floats  # when each green ends, in seconds
    yields: Bools  # whether the window begins as `g`, a green that must give way
    yellow_s: Floats  # per link: the seconds of yellow that follow a green
    known: Bools  # per link: False where nothing can be said, and no advice should be given
    adaptive: Bools  # per link: its controller reacts to traffic
