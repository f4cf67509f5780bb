"""A controller's timing as whole seconds that can move between its phases.

Every split is its least length and some spare seconds. So no move can touch a safety time.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations, product
from typing import NamedTuple

import numpy as np

Ring = tuple[int, ...]  # phases between two barriers
_HAIR_S = 1e-6


class Split(NamedTuple):
    """A phase of a ring with its yellow and all-red, or an interval of a list."""

    name: str
    state: str  # a letter for each link
    own_s: float
    shortest_s: float | None  # None if its length is not to change
    yellow_s: float = 0.0
    all_red_s: float = 0.0


class Setting(NamedTuple):
    spare_s: tuple[int, ...]  # by phase
    shift_s: int = 0  # of the cycle's start, against the present plan
    swapped: frozenset[Ring] = frozenset()  # these run in reverse: a leading turn lags


@dataclass(frozen=True)
class Splits:
    phases: tuple[Split, ...]
    sides: tuple[tuple[Ring, ...], ...]  # between barriers. In a list, each interval is a side
    begin_s: float  # of the present cycle, on the clock that all signals share
    may_swap: tuple[Ring, ...] = ()

    @cached_property
    def present(self) -> Setting:
        spare_s = (0 if p.shortest_s is None else p.own_s - p.shortest_s + _HAIR_S for p in self.phases)
        return Setting(tuple(max(math.floor(seconds), 0) for seconds in spare_s))

    @cached_property
    def _movable(self) -> list[list[Ring]]:
        """The sides that can change their length, with the phases that can."""
        sides = (
            [tuple(i for i in ring if self.phases[i].shortest_s is not None) for ring in side]
            for side in self.sides
        )
        return [side for side in sides if all(side)]

    @property
    def can_move(self) -> bool:
        return bool(self._movable)

    @cached_property
    def _least_s(self) -> list[float]:
        """They make the cycle a whole number of seconds, which signals can then share."""
        least_s = [p.own_s - spare_s for p, spare_s in zip(self.phases, self.present.spare_s, strict=True)]
        cycle_s = sum(least_s[i] for side in self.sides for i in side[0])
        for ring in self._movable[0] if self._movable else ():
            least_s[ring[-1]] += math.ceil(cycle_s - _HAIR_S) - cycle_s
        return least_s

    def splits_s(self, setting: Setting) -> list[float]:
        if setting == self.present:
            return [phase.own_s for phase in self.phases]
        return [round(a + b, 3) for a, b in zip(self._least_s, setting.spare_s, strict=True)]

    def cycle_s(self, setting: Setting) -> int:
        return max(round(sum(self._least_s[i] + setting.spare_s[i] for s in self.sides for i in s[0])), 1)

    def start_s(self, setting: Setting) -> float:
        if setting == self.present:
            return self.begin_s
        return round((self.begin_s + setting.shift_s) % self.cycle_s(setting), 3)

    def spans_s(self, setting: Setting) -> Iterator[tuple[int, int, float, float]]:
        """Each phase with its ring, and its start and end within the cycle."""
        splits_s, barrier_s = self.splits_s(setting), 0.0
        for side in self.sides:
            for row, ring in enumerate(side):
                time_s = barrier_s
                for i in ring[::-1] if ring in setting.swapped else ring:
                    yield i, row, time_s, time_s + splits_s[i]
                    time_s += splits_s[i]
            barrier_s += sum(splits_s[i] for i in side[0])

    @cached_property
    def shortest_cycle_s(self) -> int:
        return self.cycle_s(self.present) - sum(self._room_s(self.present, side) for side in self._movable)

    @staticmethod
    def _room_s(setting: Setting, side: Sequence[Ring]) -> int:
        return min(sum(setting.spare_s[i] for i in ring) for ring in side)

    def with_cycle(self, setting: Setting, cycle_s: int) -> Setting:
        """The spare seconds keep their proportions, and the start its share of the cycle."""
        cycle_s, old_s = max(cycle_s, self.shortest_cycle_s), self.cycle_s(setting)
        if cycle_s == old_s or not self.can_move:
            return setting
        spare_s, rooms_s = list(setting.spare_s), [self._room_s(setting, side) for side in self._movable]
        shares_s = _shared(cycle_s - self.shortest_cycle_s, rooms_s)
        for side, room_s, share_s in zip(self._movable, rooms_s, shares_s, strict=True):
            for ring in side:
                own_s = [spare_s[i] for i in ring]
                for i, seconds in zip(ring, _shared(sum(own_s) + share_s - room_s, own_s), strict=True):
                    spare_s[i] = seconds
        shift_s = round(self.start_s(setting) * cycle_s / old_s - self.begin_s) % cycle_s
        return Setting(tuple(spare_s), shift_s, setting.swapped)

    def shifted(self, setting: Setting, by_s: int) -> Setting:
        return setting._replace(shift_s=(setting.shift_s + by_s) % self.cycle_s(setting))

    @cached_property
    def transfers(self) -> list[tuple[Ring, Ring]]:
        """The phases that give and those that take: within a ring, or in every ring across a barrier."""
        rings = (ring for side in self._movable for ring in side)
        within: list[tuple[Ring, Ring]] = [((a,), (b,)) for ring in rings for a, b in permutations(ring, 2)]
        across = (product(product(*a), product(*b)) for a, b in permutations(self._movable, 2))
        return within + [pair for pairs in across for pair in pairs]

    @staticmethod
    def moved(setting: Setting, givers: Ring, takers: Ring, most_s: int) -> Setting:
        spare_s = list(setting.spare_s)
        seconds = min(most_s, *(spare_s[i] for i in givers))
        for i in (*givers, *takers):
            spare_s[i] += seconds if i in takers else -seconds
        return setting._replace(spare_s=tuple(spare_s))


def _shared(total: int, weights: Sequence[int]) -> list[int]:
    """Whole numbers in about these proportions. Those of no weight get a little."""
    ends = np.cumsum(np.add(weights, 0.5))
    return np.diff(np.round(total * ends / ends[-1]), prepend=0).astype(int).tolist()
