"""The order and the lengths of a controller's next greens that cost its arrivals least.

Each lane is a first-in, first-out queue. A vehicle leaves at the first moment of green that is after its
arrival, and a headway after the vehicle ahead. With a delay d, after a wait w so far, it costs

    d + ((w + d)² - w²) / (2 patience) + stop × d / (d + T)

The second term keeps anyone from waiting very long. The third is the fuel to regain speed, which is lost in
full once the delay is well over T.

The search is a forward dynamic programme. A *node* is a time of a grid and a green that may end then.
It goes on to the next time, or any other runs for its shortest length. Of the ways to a node, the one
is kept whose cost so far, with an estimate for those who are left, is least.
Times are from now.
"""

from typing import NamedTuple

import numpy as np

from planners.kernels.arrays import Bools, Floats, Ints
from planners.kernels.jit import inner, inner_leaf, kernel, stage
from planners.kernels.records import Record, Table
from planners.signal_control.cooperative.arrivals import Arrival
from planners.signals.discharge import USUAL_HEADWAY_S

GRID_S = np.concatenate([np.arange(0.0, 12), np.arange(12, 32, 2), np.arange(32, 93, 4)])
BEFORE, BETWEEN, AFTER = range(3)  # a link's windows in a change: of the old green, a short one, the new one
_FULL_STOP_S = 5.0  # T above
_START_UP_S = 2.0  # from the start of green until the first vehicle crosses
_LEFT_WAITING_S, _LEFT_HEADWAY_S = 12.0, 2.5  # in the estimate: until a lane at red is served, and how fast
_WANTED_WITHIN_S = 6.0  # a green is tried only for somebody who comes by this long after its shortest end
_CHANGE_COST = 0.01  # settles ties
_BEAM = 4  # the nodes of one time from which the search goes on
_ROUNDING_S = 1e-6


class Stages(NamedTuple):
    """One controller's greens. Links are counted from its first."""

    following: Ints
    change_s: Floats  # by old and new green; inf if there is no such change
    window_s: (
        Floats  # by old and new green, link and window: when it opens and closes, from the old one's end
    )
    min_s: Floats  # by the green before, the green and the one after
    max_s: Floats
    is_open: Bools  # by green and link
    is_free: bool  # any green may follow any other


class Problem(NamedTuple):
    stages: Stages
    arrivals: Table[Arrival]  # lane by lane; a link is counted from the controller's first
    first: Ints  # each lane's first arrival, and their number at the end
    free_s: Floats  # by lane: when the next vehicle can cross at the earliest
    headway_s: Floats  # by green and link
    greens: Ints  # those that are settled: the one before the present one, it, and any that are promised
    ends_s: Floats  # their ends, but for that of the last
    earliest_s: Floats  # of the last, by the green that follows it
    cycle: tuple[float, float]  # if one is kept, its length and a yield point; else 0
    to_yield_s: Floats
    patience_s: float


class Node(Record):
    cost: float  # of those who have left
    rank: float  # with the estimate for the others
    start_s: float  # of its green
    before: int  # the green before
    parent: int
    somebody_waits: bool  # for another green


class Search(NamedTuple):
    """A row for each node, by time and then by green, and one to try things in."""

    nodes: Table[Node]
    next_arrival: Ints  # by lane
    free_s: Floats


@inner_leaf
def _cost(arrival: Arrival, leaves_s: float, patience_s: float) -> float:
    delay_s = leaves_s - arrival.at_s
    impatience = (arrival.waited_s + 0.5 * delay_s) / patience_s
    return arrival.weight * delay_s * (1.0 + impatience + arrival.stop_s / (delay_s + _FULL_STOP_S))


@inner_leaf
def _serve(
    problem: Problem, search: Search, source: int, old: int, new: int, from_s: float, until_s: float
) -> float:
    """Go on from a node into the last row. `old` ends at `from_s`, unless it is `new`. Returns the cost."""
    arrivals, window_s, total = problem.arrivals, problem.stages.window_s, 0.0
    for lane in range(len(problem.free_s)):
        i, free_s = search.next_arrival[source, lane], search.free_s[source, lane]
        if old != new and from_s >= 0:  # who had to give way gets out when the oncoming traffic stops
            free_s = min(free_s, from_s + USUAL_HEADWAY_S)
        while i < problem.first[lane + 1]:
            arrival = arrivals[i]
            ready_s, link, leaves_s, window = max(arrival.at_s, free_s), arrival.link, np.inf, AFTER
            if ready_s > until_s:
                break
            if old == new:
                leaves_s = ready_s if problem.stages.is_open[new, link] else np.inf
            else:
                for window in range(3):
                    if ready_s <= from_s + window_s[old, new, link, window, 1] + arrival.leeway_s:
                        leaves_s = max(ready_s, from_s + window_s[old, new, link, window, 0] + _START_UP_S)
                        break
            if leaves_s > until_s:
                break
            headway_s = problem.headway_s[new if window == AFTER else old, link]
            free_s = leaves_s + arrival.vehicles * (USUAL_HEADWAY_S if window == BETWEEN else headway_s)
            total += _cost(arrival, leaves_s, problem.patience_s)
            arrival.leaves_s, i = leaves_s, i + 1
        search.next_arrival[-1, lane], search.free_s[-1, lane] = i, free_s
    return total


@inner_leaf
def _estimate(problem: Problem, search: Search, green: int, time_s: float, most: float) -> tuple[float, bool]:
    """For those whom the last row leaves, if each lane were served soon and to its end. Stops at `most`."""
    total, somebody_waits = 0.0, False
    for lane in range(len(problem.free_s)):
        i, end = search.next_arrival[-1, lane], problem.first[lane + 1]
        if i == end:
            continue
        head = problem.arrivals[i]
        free_s = max(search.free_s[-1, lane], time_s)
        if not problem.stages.is_open[green, head.link]:
            free_s = time_s + _LEFT_WAITING_S
            somebody_waits |= head.at_s < time_s and head.vehicles in (0.0, 1.0)
        while i < end and problem.arrivals[i].at_s < free_s:
            total += _cost(problem.arrivals[i], free_s, problem.patience_s)
            free_s, i = free_s + problem.arrivals[i].vehicles * _LEFT_HEADWAY_S, i + 1
        if total > most:
            break
    return total, somebody_waits


@inner_leaf
def _keep(search: Search, target: int) -> None:
    for lane in range(search.free_s.shape[1]):
        search.next_arrival[target, lane] = search.next_arrival[-1, lane]
        search.free_s[target, lane] = search.free_s[-1, lane]


@inner_leaf
def _is_wanted(problem: Problem, search: Search, source: int, old: int, new: int, by_s: float) -> bool:
    """The change does something for the next vehicle of some lane, if that comes by then."""
    window_s = problem.stages.window_s
    for lane in range(len(problem.free_s)):
        i = search.next_arrival[source, lane]
        if i < problem.first[lane + 1] and problem.arrivals[i].at_s < by_s:
            link = problem.arrivals[i].link
            if not problem.stages.is_open[old, link]:
                if max(window_s[old, new, link, BETWEEN, 1], window_s[old, new, link, AFTER, 1]) > 0:
                    return True
            elif (
                problem.stages.is_open[new, link]
                and problem.headway_s[new, link] < problem.headway_s[old, link]
            ):
                return True
    return False


@inner_leaf
def _forced_off_s(problem: Problem, green: int, start_s: float) -> float:
    cycle_s, point_s = problem.cycle
    if not cycle_s:
        return np.inf
    return point_s + cycle_s * (np.floor((start_s - point_s) / cycle_s) + 1) - problem.to_yield_s[green]


@stage
def _expand(problem: Problem, search: Search, times_s: Floats, place: int, old: int) -> None:
    stages, count = problem.stages, len(problem.stages.max_s)
    source, time_s = place * count + old, times_s[place]
    node = search.nodes[source]
    forced_off_s = _forced_off_s(problem, old, node.start_s) + _ROUNDING_S
    latest_s = min(node.start_s + stages.max_s[old] if node.somebody_waits else np.inf, forced_off_s)
    is_main = forced_off_s < np.inf and not problem.to_yield_s[old]
    must_end = times_s[place + 1] > (forced_off_s if is_main else latest_s + _ROUNDING_S)
    may_change = False
    for turn in range(1, count + 1):
        new = (old + turn) % count
        target, start_s = place + 1, node.start_s
        if new == old:
            if must_end and may_change:
                continue
        else:
            earliest_s = node.start_s + stages.min_s[node.before, old, new]
            if node.parent < 0 or node.start_s == search.nodes[problem.greens[-1]].start_s:
                earliest_s = problem.earliest_s[new]
            if earliest_s > time_s + _ROUNDING_S or (is_main and not must_end):
                continue
            start_s = time_s + stages.change_s[old, new]
            until_s = start_s + stages.min_s[old, new, new]
            is_own = new == stages.following[old] and (must_end or not stages.is_free)
            if not (is_own or _is_wanted(problem, search, source, old, new, until_s + _WANTED_WITHIN_S)):
                continue
            may_change = True
            while target + 1 < len(times_s) and times_s[target] < until_s - _ROUNDING_S:
                target += 1
        cost = node.cost + _serve(problem, search, source, old, new, time_s, times_s[target])
        cost += _CHANGE_COST * (new != old)
        other = search.nodes[target * count + new]
        rest, somebody_waits = _estimate(problem, search, new, times_s[target], other.rank - cost)
        if cost + rest < other.rank:
            other.cost, other.rank, other.somebody_waits = cost, cost + rest, somebody_waits
            other.start_s, other.before, other.parent = start_s, node.before if new == old else old, source
            _keep(search, target * count + new)


@inner
def follow(problem: Problem, search: Search, greens: Ints, ends_s: Floats, until_s: float) -> float:
    """The cost of those who leave under these greens, of which the first has ended. Writes `leaves_s`."""
    for lane in range(len(problem.free_s)):
        search.next_arrival[-1, lane], search.free_s[-1, lane] = problem.first[lane], problem.free_s[lane]
    for arrival in problem.arrivals:
        arrival.leaves_s = np.inf
    total = 0.0
    for n, end_s in enumerate(ends_s):
        next_end_s = ends_s[n + 1] if n + 1 < len(ends_s) else until_s
        total += _serve(problem, search, len(search.nodes) - 1, greens[n], greens[n + 1], end_s, next_end_s)
    return total


@inner
def room_for(problem: Problem) -> Search:
    rows, lanes = len(GRID_S) * len(problem.stages.max_s) + 1, len(problem.free_s)
    return Search(np.empty(rows, _NODE), np.empty((rows, lanes), np.int64), np.empty((rows, lanes)))


_NODE = Node.dtype


@kernel
def best_schedule(problem: Problem) -> tuple[Ints, Floats, float]:
    """The greens and their ends, as in `Problem` and on from there, and the cost. The last end is open."""
    count, present, search = len(problem.stages.max_s), problem.greens[-1], room_for(problem)
    nodes, times_s = search.nodes, max(problem.earliest_s.min(), 0.0) + GRID_S
    for node in nodes:
        node.rank = np.inf
    root = nodes[present]
    root.cost = follow(problem, search, problem.greens, problem.ends_s, times_s[0])
    rest, root.somebody_waits = _estimate(problem, search, present, times_s[0], np.inf)
    root.rank, root.before, root.parent = root.cost + rest, problem.greens[-2], -1
    root.start_s = problem.ends_s[-1] + problem.stages.change_s[root.before, present]
    _keep(search, present)
    best = present
    for place in range(len(times_s)):
        ranks = np.array([nodes[place * count + green].rank for green in range(count)])
        order = np.argsort(ranks)
        best = place * count + order[0] if ranks[order[0]] < np.inf else best
        for green in order[:_BEAM]:
            if ranks[green] < np.inf and place + 1 < len(times_s):
                _expand(problem, search, times_s, place, green)
    greens, ends_s = list(problem.greens), list(problem.ends_s)
    row = best
    while nodes[row].parent >= 0:
        parent = nodes[row].parent
        if parent % count != row % count:
            greens.insert(len(problem.greens), row % count)
            ends_s.insert(len(problem.ends_s), times_s[parent // count])
        row = parent
    found = np.array(greens), np.array(ends_s)
    follow(problem, search, found[0], found[1], times_s[-1])
    return found[0], found[1], nodes[best].rank
