"""The search on the fast model: a hill climb over offsets, splits and sequences, at each of many cycles."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree

from cosim.retiming.model import Model, Plan
from cosim.retiming.splits import Setting

_CYCLE_RATIO = 1.13  # between the cycles that are tried
_OFFSETS = 6  # tried round the cycle
_RESTARTS = 2
_WORTH_A_CYCLE = 0.003  # of the cost: a smaller gain does not take a signal out of the common cycle


class Descent:
    def __init__(self, model: Model, shortest_s: int, longest_s: int) -> None:
        self._model, self._bounds_s = model, (shortest_s, longest_s)
        self._splits = [signal.splits for signal in model.signals]
        self._open = [n for n, signal in enumerate(model.signals) if not signal.kept]
        self._random = np.random.default_rng(0)
        self._groups = self._linked_groups()
        self.present: Plan = tuple(splits.present for splits in self._splits)

    def _linked_groups(self) -> list[list[int]]:
        """Each signal, and those beyond each link of the busiest tree: they keep their own green wave."""
        traffic, count = self._model.traffic, len(self._splits)
        cars = np.zeros((count, count))
        ends = (traffic.signal_of[traffic.sections[end]] for end in ("from_row", "to_row"))
        np.add.at(cars, tuple(ends), traffic.sections["cars"])
        tree = minimum_spanning_tree(-np.triu(cars + cars.T, 1)).toarray()
        groups: set[tuple[int, ...]] = {(n,) for n in self._open if count > 1}
        for a, b in zip(*np.nonzero(tree), strict=True):
            cut = tree.copy()
            cut[a, b] = 0
            parts = connected_components(cut, directed=False)[1]
            groups.add(
                min((tuple(n for n in self._open if parts[n] == parts[end]) for end in (a, b)), key=len)
            )
        return [list(group) for group in sorted(groups) if group]

    def cycle_s(self, plan: Plan) -> int:
        """The one that most signals have."""
        cycles_s = [self._splits[n].cycle_s(plan[n]) for n in self._open]
        return max(cycles_s, key=lambda cycle_s: (cycles_s.count(cycle_s), cycle_s))

    def is_within_bounds(self, plan: Plan) -> bool:
        low_s, high_s = self._bounds_s
        return all(low_s <= self._splits[n].cycle_s(plan[n]) <= high_s for n in self._open)

    def with_cycle(self, plan: Plan, cycle_s: float, signals: Iterable[int] | None = None) -> Plan:
        """A signal whose safety times need a longer cycle gets that."""
        cycle_s = int(np.clip(round(cycle_s), *self._bounds_s))
        chosen = self._open if signals is None else signals
        return _with(plan, {n: self._splits[n].with_cycle(plan[n], cycle_s) for n in chosen})

    def _shifted(self, plan: Plan, group: Sequence[int], by_s: int) -> Plan:
        return _with(plan, {n: self._splits[n].shifted(plan[n], by_s) for n in group})

    def _best(self, plan: Plan, others: Iterable[Plan]) -> Plan:
        return min((plan, *others), key=self._model.cost)

    def _with_better_splits(self, plan: Plan, n: int, step_s: int) -> Plan:
        """Of the settings on the way, the best that is safe. That test is slow, so it comes last."""
        splits, seen = self._splits[n], [plan]
        for givers, takers in splits.transfers:
            while True:
                seen.append(_with(plan, {n: splits.moved(plan[n], givers, takers, step_s)}))
                if self._best(plan, seen[-1:]) is plan:
                    break
                plan = seen[-1]
        for ring in splits.may_swap:
            seen.append(_with(plan, {n: plan[n]._replace(swapped=plan[n].swapped ^ {ring})}))
            plan = self._best(plan, seen[-1:])
        is_safe = self._model.signals[n].is_safe
        return next((one for one in sorted(seen, key=self._model.cost) if is_safe(one[n])), seen[0])

    def _with_better_offset(self, plan: Plan, group: Sequence[int], step_s: int, afresh: bool) -> Plan:
        cycle_s = self._splits[group[0]].cycle_s(plan[group[0]])
        jumps_s = [cycle_s * k // _OFFSETS for k in range(1, _OFFSETS)] if afresh else []
        plan = self._best(plan, [self._shifted(plan, group, by_s) for by_s in jumps_s])
        return self._best(plan, [self._shifted(plan, group, by_s) for by_s in (step_s, -step_s)])

    def climb(self, plan: Plan, steps_s: Sequence[int], afresh: bool = True) -> Plan:
        for step_s in steps_s:
            for n in self._open:
                plan = self._with_better_splits(plan, n, step_s)
            for group in self._groups:
                plan = self._with_better_offset(plan, group, step_s, afresh and step_s > 1)
        return plan

    def _restarted(self, plan: Plan) -> Plan:
        """A climb moves one group at a time, and so misses green waves of another pattern."""
        for _ in range(_RESTARTS if len(self._splits) > 1 else 0):
            other = plan
            for n in self._open:
                other = self._shifted(other, [n], int(self._random.integers(self._bounds_s[1])))
            plan = self._best(plan, [self.climb(other, (4, 3, 2))])
        return plan

    def freed(self, plan: Plan) -> Plan:
        """Each signal takes a cycle of its own, or half or twice the common one, if that is better."""
        common_s = self.cycle_s(plan)
        for n in self._open if len(self._splits) > 1 else ():
            others = []
            for factor in (0.5, 0.65, 0.8, 1.0, 1.25, 1.5, 2.0):
                other = self._with_better_offset(self.with_cycle(plan, factor * common_s, [n]), [n], 3, True)
                others.append(other)
            other = self._with_better_splits(min(others, key=self._model.cost), n, 2)
            if self._model.cost(other) < (1 - _WORTH_A_CYCLE) * self._model.cost(plan):
                plan = other
        return plan

    def survey(self, count: int) -> list[Plan]:
        """Good plans that differ, from every cycle within the bounds."""
        low_s, high_s = self._bounds_s
        low_s = max(low_s, min(self._splits[n].shortest_cycle_s for n in self._open))
        steps = int(np.log(high_s / low_s) / np.log(_CYCLE_RATIO)) + 2
        cycles_s = {int(np.clip(2 * round(s / 2), low_s, high_s)) for s in np.geomspace(low_s, high_s, steps)}
        cycles_s |= {splits.cycle_s(splits.present) for splits in self._splits if splits.can_move}
        starts = dict.fromkeys(self.with_cycle(self.present, cycle_s) for cycle_s in sorted(cycles_s))
        rough = sorted((self.climb(plan, (6, 3)) for plan in starts), key=self._model.cost)
        fine = [self.climb(plan, (3, 2, 1)) for plan in rough[: max(count - 2, 1)]]
        fine.sort(key=self._model.cost)
        fine[:2] = (self.climb(self._restarted(plan), (2, 1)) for plan in fine[:2])
        free = [self.climb(self.freed(plan), (2, 1)) for plan in fine[:2]]
        return list(dict.fromkeys(sorted([*fine, *free], key=self._model.cost)))

    def improved(self, plan: Plan) -> Iterator[Plan]:
        """The model's best near a plan, with its cycle and with a shorter and a longer one."""
        yield (near := self.climb(plan, (2, 1), afresh=False))
        yield self.climb(self.freed(self._restarted(near)), (2, 1))
        for factor in (1 / _CYCLE_RATIO, _CYCLE_RATIO):
            yield self.climb(self._scaled(near, factor), (2, 1))

    def _scaled(self, plan: Plan, factor: float) -> Plan:
        """A half cycle stays one."""
        common_s = self.cycle_s(plan)
        factor = 2 * round(factor * common_s / 2) / common_s
        for n in self._open:
            plan = self.with_cycle(plan, factor * self._splits[n].cycle_s(plan[n]), [n])
        return plan

    def nudged(self, plan: Plan) -> list[Plan]:
        """Steps that are large enough for SUMO to tell, the likeliest first. The model may be wrong."""
        steps = [self._scaled(plan, factor) for factor in (0.8, 0.92, 1.08, 1.25)]
        for n in self._open:
            splits, step_s = self._splits[n], max(self._splits[n].cycle_s(plan[n]) // 20, 2)
            steps += [_with(plan, {n: splits.moved(plan[n], *pair, step_s)}) for pair in splits.transfers]
        steps += [self._shifted(plan, group, by_s) for group in self._groups for by_s in (4, -4)]
        return sorted(dict.fromkeys(steps), key=self._model.cost)


def _with(plan: Plan, settings: dict[int, Setting]) -> Plan:
    return tuple(settings.get(n, setting) for n, setting in enumerate(plan))
