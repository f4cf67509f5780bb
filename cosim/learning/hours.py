"""A span of the day, as `--hours` gives it and as warnings name it."""

import re
from dataclasses import dataclass

from cosim.errors import InputError
from cosim.learning.timestamps import DAY_MS
from planners.kernels.arrays import Bools, Ints

MINUTE_MS, DAY_MINUTES = 60_000, 1440
_TIME = r"\s*(\d\d?)(?:[:.]?([0-5]\d))?\s*"


@dataclass(frozen=True)
class Hours:
    """In minutes from midnight. An end before the start is on the next day."""

    start: int
    end: int

    @classmethod
    def parse(cls, text: str) -> "Hours":
        match = re.fullmatch(f"{_TIME}(?:-|–|to){_TIME}", str(text))
        start, end = (60 * int(match[at]) + int(match[at + 1] or 0) if match else 0 for at in (1, 3))
        if start == end or start >= DAY_MINUTES or end > DAY_MINUTES:
            raise InputError(
                f"--hours is {text!r}. Give a start and an end on the 24-hour clock, such as 07:00-09:30."
            )
        return cls(start, end)

    @classmethod
    def around(cls, from_ms: int, until_ms: int) -> "Hours":
        """To the nearest minute."""
        start, end = round(from_ms / MINUTE_MS), round(until_ms / MINUTE_MS)
        if end - start >= DAY_MINUTES:
            return cls(0, DAY_MINUTES)
        return cls(start % DAY_MINUTES, max(end - 1, start) % DAY_MINUTES + 1)

    def hold(self, clock_ms: Ints, lasts_ms: Ints) -> Bools:
        """Which of the spans that begin at these times lie within the hours, on any day."""
        minutes = (self.end - self.start) % DAY_MINUTES or DAY_MINUTES
        return (clock_ms - self.start * MINUTE_MS) % DAY_MS + lasts_ms <= minutes * MINUTE_MS

    def __str__(self) -> str:
        return "-".join("{:02}:{:02}".format(*divmod(minute, 60)) for minute in (self.start, self.end))
