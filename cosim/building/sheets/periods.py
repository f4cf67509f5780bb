"""The time of day that a scenario stands for."""

import re
from dataclasses import dataclass

from cosim.building.sheets.vocabulary import clock, minutes_in, part_of_day
from cosim.building.tables import words

_PARTS_END_MIN = {"AM": 11 * 60, "MD": 14 * 60, "PM": 48 * 60}


def is_named(text: str) -> bool:
    """Whether this is the name of a period, and no time."""
    return bool(re.match(r"(?i)[^\W\d]", text))


@dataclass(frozen=True)
class Period:
    label: str  # the sheet's own, if any
    start_min: int | None = None  # after midnight
    length_min: int = 60

    @classmethod
    def called(cls, name: str) -> "Period":
        """The reverse of `str`."""
        span_min = minutes_in(name)
        return cls("", span_min[0], span_min[1] - span_min[0]) if span_min[1:] else cls(name)

    def __str__(self) -> str:
        if self.start_min is None:
            return self.label or "the one hour"
        return f"{clock(self.start_min)}-{clock(self.start_min + self.length_min)}"

    @property
    def part(self) -> str:
        if (named := part_of_day(self.label)) or self.start_min is None:
            return named
        return next(part for part, end_min in _PARTS_END_MIN.items() if self.start_min < end_min)

    def is_called(self, name: str) -> bool:
        """By its label, its part of the day, or its start."""
        if words(name) == words(self.label):
            return True
        if times_min := minutes_in(name):
            return times_min[0] == self.start_min
        is_only_a_part = len(words(name).removesuffix(" hour").removesuffix(" peak").split()) == 1
        return bool(self.part) and self.part == part_of_day(name) and (is_only_a_part or not self.label)

    def suits(self, plan: str) -> bool:
        """Whether a timing plan of this name runs then."""
        if (span_min := minutes_in(plan))[1:] and self.start_min is not None:
            return span_min[0] <= self.start_min < span_min[1]
        return words(plan) == words(self.label) or (bool(self.part) and self.part == part_of_day(plan))
