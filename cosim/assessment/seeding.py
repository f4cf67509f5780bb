"""How many seeds there is time for. It goes by the stored durations of runs, so a second go decides alike."""

from collections.abc import Mapping
from typing import TypeVar

from cosim.assessment.definition import FIRST_OTHER_SEED, MAX_SEEDS, Terms
from cosim.study.seeds import FEWEST_SEEDS, counts_to_look_at

Key = TypeVar("Key")

SCREENING_SEEDS = 2  # where there is no time for more
THOROUGH_SEEDS = 3  # a third seed narrows an interval to under a third, and two more only halve that
MOST_FRESH_SEEDS = 160  # each doubling is one more look, which widens every interval
_THOROUGH_S, _LONGEST_S = 1800.0, 3000.0  # the most for a thorough assessment, and for one with a clear gain
# In seeds of the screening: all that each kind of assessment takes, but for the search for a timing.
_WHOLE, _THOROUGH, _LEAN = 11.0, 7.5, 4.0
SEARCH_RUNS, LEAN_SEARCH_RUNS = 50, 28  # a search and its check take about as long as this many plain runs
_LEAN_SEARCH = 0.43  # of the usual runs: the fewest with which the best plans still race on other seeds


def first(count: int) -> range:
    return range(1, count + 1)


def fresh(count: int) -> range:
    return range(FIRST_OTHER_SEED, FIRST_OTHER_SEED + count)


class Seeding:
    """`fixed` is the user's count of seeds, for the screening and for the fresh ones."""

    def __init__(self, fixed: int | None, terms: Terms) -> None:
        self.is_fixed = self.is_thorough = bool(fixed)
        self.screening, self.fresh = fixed or SCREENING_SEEDS, fixed or FEWEST_SEEDS
        self.budget_s = 0.0 if fixed else 60 * terms.budget_min  # what is left for more seeds
        self._is_default = "budget_min" not in terms.model_fields_set
        # Whether even the figures that cannot change the answer are wanted in full.
        self.is_whole = self.is_fixed or "precision_pct" in terms.model_fields_set
        self.asks_for_more = self.is_whole or (not self._is_default and terms.budget_min > 0)
        self._planned_s = 0.0

    def plan(self, seed_s: float, plain_s: float) -> float:
        """From the time of one seed of the screening, and of a plain run of each period that needs a search.

        Returns that of the whole.
        """
        thorough_s = (_WHOLE if self.is_whole else _THOROUGH) * seed_s + SEARCH_RUNS * plain_s
        lean_s = _LEAN * seed_s + LEAN_SEARCH_RUNS * plain_s
        extra_s = 0.0 if thorough_s <= _THOROUGH_S else thorough_s - lean_s
        if not self.is_fixed and extra_s <= self.budget_s / 2:
            self.is_thorough, self.screening = True, FEWEST_SEEDS if self.is_whole else THOROUGH_SEEDS
            self.spend(extra_s)
        self._planned_s = thorough_s if self.is_thorough else lean_s
        return self._planned_s

    @property
    def search_effort(self) -> float:
        return 1.0 if self.is_thorough else _LEAN_SEARCH

    @property
    def for_the_cases(self) -> int:
        """The seeds of those rows of totals.csv that are in no option."""
        return self.screening if self.is_whole else SCREENING_SEEDS if self.is_thorough else 1

    def hurry(self) -> None:
        """Once some option plainly pays, the default budget ends where the whole would take too long."""
        if self._is_default:
            self.budget_s = min(self.budget_s, max(0.0, _LONGEST_S - self._planned_s))

    def more(self, needed: Mapping[Key, int], seed_s: Mapping[Key, float]) -> dict[Key, int]:
        """The seeds that each comparison needs, up to a limit that a third of the budget sets."""

        def more_s(limit: int) -> float:
            return sum((min(count, limit) - self.screening) * seed_s[key] for key, count in needed.items())

        limit = max(
            count for count in range(self.screening, MAX_SEEDS + 1) if more_s(count) <= self.budget_s / 3
        )
        self.budget_s -= more_s(limit)
        return {key: min(count, limit) for key, count in needed.items()}

    def counts(self, seed_s: float) -> list[int]:
        """Of fresh seeds, at which a question may be settled."""
        affordable = int(self.budget_s / seed_s) if seed_s else 0
        most = max(min(self.fresh + affordable, MOST_FRESH_SEEDS), self.fresh)
        return [self.fresh, *counts_to_look_at(self.fresh, most)[1:]]

    def spend(self, seconds: float) -> None:
        self.budget_s = max(0.0, self.budget_s - seconds)

    def tests_ranking(self, seconds: float, is_bought: bool) -> bool:
        """It matters if advice is bought, or more is asked for. A lean assessment pays from its budget."""
        if not (is_bought or self.asks_for_more):
            return False
        if self.is_thorough:
            return True
        if can := seconds <= self.budget_s:
            self.spend(seconds)
        return can
