"""Which options get fresh seeds, and how many: only those that the seeds which are left could show to win.

No option is recommended on the luck that made it look best. An interval misses on its high side 2.5% of the
time, and two options with advice may try, which keeps the chance of buying useless advice under 5%. Giving up
on an option can only lower that chance.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping

from scipy.special import stdtrit

from cosim.assessment.decision import HOPE, choose, hopefuls, rivals, still_open
from cosim.assessment.ledger import Ledger
from cosim.assessment.options import LEAVE, Option
from cosim.assessment.seeding import Seeding
from cosim.study.seeds import FEWEST_SEEDS, Looks, seeds_needed

Counts = Mapping[Option, int]  # of fresh seeds, for each option's own step

_MOST_WITH_ADVICE = 2
# The first look's part of the 5%. Where it must be lucky to end the race, it would flatter the winner.
_IF_CLEAR, _IF_NOT = 0.8, 0.2


class Race:
    """`measure` enters fresh seeds in the ledger, and `seed_s` tells what one seed of some steps takes."""

    def __init__(
        self,
        ledger: Ledger,
        seeding: Seeding,
        measure: Callable[[Counts], None],
        seed_s: Callable[[Iterable[Option]], float],
    ) -> None:
        self._ledger, self._seeding, self._measure, self._seed_s = ledger, seeding, measure, seed_s
        self._counts: dict[Option, int] = {}
        self._winners: set[Option] = set()
        self._is_clear = any(map(self._plainly_pays, hopefuls(ledger)))
        if self._is_clear:
            seeding.hurry()
        # New signals are paired with each other, so all have the same counts. A leader runs with its rival.
        best = [one for one in hopefuls(ledger) if not one.share][: 1 + self._is_clear]
        self._of_signals = Looks(seeding.counts(seed_s(best)), _IF_CLEAR if self._is_clear else _IF_NOT)

    def settle(self, width: Callable[[Option], float]) -> None:
        """First the answer, and then the precision of each step. A `width` of 1 is the wanted one."""
        while counts := next(filter(None, self._wishes(width)), None):
            self._seeding.spend(self._extra_s(counts))
            self._ledger.looks |= {part: self._looks(part) for part in counts}
            self._counts |= counts
            self._measure(counts)

    def _wishes(self, width: Callable[[Option], float]) -> Iterator[Counts]:
        """The most urgent first. Advice at other signals than the leader's is a long shot, and comes last."""
        leader, waiting = choose(self._ledger), hopefuls(self._ledger)
        yield self._entry([leader, *(one for one in waiting if not one.share)])
        if sum(bool(part.share) for part in self._counts) >= _MOST_WITH_ADVICE:
            waiting = []
        long_shots = [one for one in waiting if one.control != leader.control]
        ranked = [*still_open(self._ledger), *(one for one in waiting if one not in long_shots)]
        for option in [*sorted(ranked, key=lambda one: -self._ledger.net(one).change), *long_shots]:
            unbeaten = [one for one in rivals(option, leader) if not self._ledger.net(option, one).low > 0]
            parts = {part for one in unbeaten for part in set(option.parts) ^ set(one.parts)}
            if self._can_be_settled(option, unbeaten, self._most(parts), leader):
                yield self._entry([option]) or self._more(parts)
        if not self._is_clear and leader not in self._winners:
            self._winners.add(leader)  # a race tends to end on a lucky streak, which one more look dilutes
            yield self._more(leader.parts)
        for part in list(self._counts):
            if (times := width(part)) > 1:
                yield self._narrowing(part, times, part in leader.parts)

    def _narrowing(self, part: Option, times: float, has_won: bool) -> Counts:
        """A winner at the first look may stop between the looks, since only its spread decides where."""
        if has_won and self._count(part) == self._seeding.fresh:
            self._ledger.looks[part] = self._looks(part)._replace(settled_at_first=True)
        if (more := self._more([part])) and self._looks(part).settled_at_first:
            return {part: min(more[part], seeds_needed(self._count(part), times, 1.0))}
        return more

    def _plainly_pays(self, option: Option) -> bool:
        """By so much that the first fresh seeds will show it, even if the screening was lucky."""
        spread = max(self._ledger.spread(option), self._pooled(self._ledger.on_offer))
        luck = HOPE / math.sqrt(len(self._ledger.seeds(option)))
        return self._ledger.net(option).change > spread * (luck + _half_width(FEWEST_SEEDS))

    def _pooled(self, options: Iterable[Option]) -> float:
        """The spread of their own steps."""
        spreads = [self._ledger.spread(one, one.without_advice if one.share else LEAVE) for one in options]
        known = list(filter(math.isfinite, spreads))
        return math.sqrt(sum(spread**2 for spread in known) / max(len(known), 1))

    def _can_be_settled(self, option: Option, unbeaten: list[Option], seeds: int, leader: Option) -> bool:
        """On so many seeds, if it is as good as it seems, or pays twice over as its interval still allows.

        With no leader, it also helps to show that it loses: the answer may then be to do nothing.
        """
        ledger, wins, loses = self._ledger, True, False
        for other in unbeaten:
            net, extra = ledger.net(option, other), ledger.cost(option).yearly - ledger.cost(other).yearly
            spread = ledger.spread(option, other)
            if len(ledger.seeds(option, other)) < FEWEST_SEEDS:
                spread = self._pooled(one for one in ledger.on_offer if bool(one.share) == bool(option.share))
            reach = spread * _half_width(seeds)
            wins &= net.change > reach or net.high > extra > reach / 2  # the spread may be twice too large
            loses |= -net.change > reach
        return wins or (loses and leader == LEAVE)

    def _looks(self, part: Option) -> Looks:
        """They are fixed before its first fresh seed."""
        if part in self._ledger.looks:
            return self._ledger.looks[part]
        return Looks(self._seeding.counts(self._seed_s([part])), _IF_NOT) if part.share else self._of_signals

    def _entry(self, options: Iterable[Option]) -> Counts:
        """The first fresh seeds are outside the budget."""
        new = (part for option in options for part in option.parts if part not in self._counts)
        return dict.fromkeys(new, self._seeding.fresh)

    def _count(self, part: Option) -> int:
        return self._counts.get(part, self._seeding.fresh)

    def _ahead(self, parts: Iterable[Option]) -> list[Counts]:
        """The further looks that there is time for. At each, the steps that have fallen behind catch up."""
        steps = sorted(parts)
        counts = sorted({n for part in steps for n in self._looks(part).counts if n > self._count(part)})
        looks = ({p: n for p in steps if self._count(p) < n and n in self._looks(p).counts} for n in counts)
        return [look for look in looks if self._extra_s(look) <= self._seeding.budget_s]

    def _more(self, parts: Iterable[Option]) -> Counts:
        return next(iter(self._ahead(parts)), {})

    def _most(self, parts: set[Option]) -> int:
        ahead = (count for look in self._ahead(parts) for count in look.values())
        return max([*ahead, min(map(self._count, parts), default=self._seeding.fresh)])

    def _extra_s(self, counts: Counts) -> float:
        return self._seed_s(counts) * max(count - self._count(part) for part, count in counts.items())


def _half_width(seeds: int) -> float:
    """Of a 95% interval, in standard deviations of one seed."""
    return float(stdtrit(seeds - 1, 0.975)) / math.sqrt(seeds)
