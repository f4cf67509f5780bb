"""How many seeds a question needs, and intervals that stay honest when the runs chose that number.

Adding seeds until the interval looks narrow stops too often on a lucky streak. Stein's two-stage rule does
not: the spread s of the first n0 seeds alone sets the count, N = (t s / wanted half-width)^2, with Student's
t of n0 - 1 degrees of freedom. The mean of all N seeds, plus or minus t s / sqrt(N), then covers 95%, also
when a time budget cuts N short. We widen it if the later seeds scatter more.

A question of yes or no, such as whether a change differs from zero, has no wanted width. There we fix K
counts of seeds beforehand, look at the interval at each, and may stop at any. Each interval may miss with a
chance of 5% / K, so all K hold together at least 95% of the time (Bonferroni's inequality). The 5% may
also be shared out unevenly, if that too is fixed beforehand.

Once the first look has settled the question, more seeds only narrow the interval. Where they stop then
depends on the spread, and not on the mean, so it may be between the looks. Each later interval may miss with
a chance of 2.5%, which makes up for stopping on a spread that is small by luck. That figure is found by
trial, and a test holds it.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from scipy.special import stdtrit

FEWEST_SEEDS = 5  # with fewer, the spread between seeds is itself mostly chance
PRECISION_PCT = 1.0  # the half-width that is wanted by default, in percent of the baseline


class Looks(NamedTuple):
    """The counts of seeds at which a question may be settled, and the first one's part of the 5%."""

    counts: Sequence[int] = ()
    first_part: float = 0.5
    settled_at_first: bool = False

    def divisor(self, seeds: int) -> float:
        """Of the 5%, for an interval from so many seeds."""
        if len(self.counts) < 2:
            return 1.0
        if seeds <= self.counts[0]:
            return 1 / self.first_part
        later = (len(self.counts) - 1) / (1 - self.first_part)
        return min(later, 2.0) if self.settled_at_first else later


def seeds_needed(seeds: int, half_width: float, wanted: float) -> int:
    """To narrow an interval from `seeds` seeds to the `wanted` half-width, by Stein's rule."""
    return max(seeds, math.ceil(seeds * (half_width / wanted) ** 2)) if math.isfinite(half_width) else seeds


def counts_to_look_at(fewest: int, most: int) -> list[int]:
    """They double up to `most`, and none is below `fewest`."""
    return [most >> halvings for halvings in reversed(range((most // fewest).bit_length()))]


def seeds_likely_needed(seeds: int, half_width: float, wanted: float) -> int:
    """The same for a study that is run again with more seeds, whose t is then smaller."""
    spread = half_width * math.sqrt(seeds) / stdtrit(seeds - 1, 0.975)
    count = max(seeds, FEWEST_SEEDS, math.floor((1.96 * spread / wanted) ** 2))
    while stdtrit(count - 1, 0.975) * spread / math.sqrt(count) > wanted:
        count += 1 + count // 100
    return count
