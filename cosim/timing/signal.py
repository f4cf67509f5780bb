"""What holds at a signal whatever its timing: its groups, their conflicts and intergreens, and its stages."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from planners.kernels.arrays import Bools, Floats

# A group has two rights, each of which begins and ends by itself: to go at all, and to go with priority.
GO, PRIORITY = 0, 1
_RIGHTS = {"G": (True, True), "O": (True, True), "g": (True, False), "o": (True, False)}
YELLOWS, RED_YELLOW = "yY", "u"


class Crossing(NamedTuple):
    length_m: float
    driven_over_by: frozenset[int]  # links


@dataclass(frozen=True)
class Layout:
    """What the road network says of a signal's links."""

    links: int
    crossings: Mapping[int, Crossing] = field(default_factory=dict)  # by link
    foes: frozenset[tuple[int, int]] = frozenset()  # vehicles' links that cross or merge, the lower first
    oncoming: frozenset[tuple[int, int]] = frozenset()  # a turn across traffic, and a foe that goes ahead

    def fitted(self, state: str) -> str:
        """SUMO ignores spare letters."""
        return state[: self.links]


@dataclass(frozen=True, kw_only=True)
class SignalGroup:
    """Links that always show the same colour."""

    links: tuple[int, ...]
    is_crossing: bool = False  # for pedestrians
    min_green_s: float  # of a crossing, the walk
    min_priority_s: float = 0.0  # of a protected turn that is also permitted
    yellow_s: float
    red_yellow_s: float = 0.0
    yields_at_once: bool = False  # it may lose its priority without a yellow
    waits_for: frozenset[int] = frozenset()  # the oncoming groups, if it turns across them


class Intergreens(NamedTuple):
    """The least time from the end of one right to the start of another, or NaN if they do not conflict.

    Row and column `2 × group + right` stand for one right of one group. So a left turn may go beside
    oncoming traffic, and yet conflict with it once it has priority.
    """

    seconds: Floats

    def before(self, starting: Bools) -> Floats:
        """For each right, how long ago it must have ended if these are to start."""
        return np.fmax.reduce(self.seconds[:, starting], axis=1, initial=-np.inf)


class Stage(NamedTuple):
    """Groups that may be green together, each with or without priority."""

    state: str  # a letter for each link
    phases: tuple[int, ...]  # their places in the plan: one in a list, or one of each ring


class Switch(NamedTuple):
    """From one state to the next. An *event* is the start of a right or, after all those, its end."""

    events: Bools  # those that happen
    needs_s: Floats  # by event: how long ago it must last have happened; -inf if that does not matter


@dataclass(frozen=True)
class Signal:
    groups: tuple[SignalGroup, ...]
    intergreens: Intergreens
    stages: tuple[Stage, ...]

    @cached_property
    def shortest_s(self) -> Floats:
        """Of each right."""
        return np.array([(group.min_green_s, group.min_priority_s) for group in self.groups]).ravel()

    def letters(self, state: str) -> str:
        """One for each group."""
        return "".join(state[group.links[0]] for group in self.groups)

    def state(self, letters: str) -> str:
        by_link = {link: letter for g, letter in zip(self.groups, letters, strict=True) for link in g.links}
        return "".join(by_link[link] for link in range(len(by_link)))

    def switch(self, old: str, new: str) -> Switch:
        before, after = rights_in(self.letters(old)), rights_in(self.letters(new))
        starts, ends = after & ~before, before & ~after
        needs_s = np.where(ends, self.shortest_s, -np.inf), self.intergreens.before(starts)
        return Switch(np.concatenate([starts, ends]), np.concatenate(needs_s))


def rights_in(letters: str) -> Bools:
    """Two for each letter. A dark or blinking light lets traffic go, as a green does."""
    return np.array([_RIGHTS.get(letter, (False, False)) for letter in letters], dtype=bool).ravel()


def is_steady(state: str) -> bool:
    """Something is green, and nothing is changing."""
    return bool({*"Gg"} & {*state}) and not {*YELLOWS, RED_YELLOW} & {*state}
