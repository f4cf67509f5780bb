"""For random programs and random wishes, the lights never show a conflict or cut a safety time.

Each program is drawn from a junction whose conflicts and safety times are known, and those are the oracle.
"""

from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np
import pytest

from cosim.timing.changes import change
from cosim.timing.cycle import cycle_of
from cosim.timing.limits import SignalLimits
from cosim.timing.plan import Phase, Rings, TimingPlan
from cosim.timing.safety import signal_of
from cosim.timing.sequencer import Sequencer, Wishes
from cosim.timing.signal import Crossing, Layout
from cosim.timing.tables import tabulate


@dataclass
class Truth:
    plan: TimingPlan
    layout: Layout
    conflicts: set  # pairs of links, both ways round
    green_s: list  # this and the next three are by link
    yellow_s: list
    clearance_s: list
    red_yellow_s: list


def staged(rng):
    """Stages that share links. A crossing's clearance may last through the whole of the next stage."""
    count, cars = rng.integers(2, 6), rng.integers(4, 9)
    yellow_s, all_red_s, red_yellow_s = rng.uniform(3, 5), rng.choice([0, 1, 2.5]), rng.choice([0, 1.0])
    greens = [{*rng.choice(cars, rng.integers(1, 4)).tolist()} | {cars + n} for n in range(count)]
    walk, walk_stage, length_m = cars + count, rng.integers(count), rng.uniform(6, 26)
    links = range(walk + 1)
    runs_on = count > 2 and rng.random() < 0.5
    beside = greens[walk_stage] | (greens[(walk_stage + 1) % count] if runs_on else set())
    phases = []

    def add(seconds, **letters):
        state = "".join(next((x for x, on in letters.items() if link in on), "r") for link in links)
        phases.extend([Phase(state=state, planned_s=round(seconds, 1))] if seconds else [])

    for n, (green, following) in enumerate(pairwise([*greens, greens[0]])):
        add(rng.uniform(30, 45), G=green | ({walk} if n == walk_stage else set()))
        if n == walk_stage and not runs_on:
            add(length_m / 1.2 + 0.1, G=green)
        add(yellow_s, G=green & following, y=green)
        add(all_red_s, G=green & following)
        add(red_yellow_s, G=green & following, u=following)
    over = frozenset(set().union(*greens) - beside)
    conflicts = {(i, j) for i in range(walk) for j in range(walk) if not any({i, j} <= g for g in greens)}
    conflicts |= {pair for link in over for pair in ((walk, link), (link, walk))}
    slow, slow_s = cars + int(rng.integers(count)), rng.uniform(6, 70)
    plan = TimingPlan(signal="A", name="p", phases=tuple(phases), link_min_s={slow: slow_s})
    change_s = round(yellow_s, 1) + all_red_s + red_yellow_s
    return Truth(
        plan,
        Layout(walk + 1, {walk: Crossing(length_m, over)}),
        conflicts,
        green_s=[slow_s if link == slow else 5 for link in range(walk)] + [4],
        yellow_s=[round(yellow_s, 1)] * walk + [0],
        clearance_s=[change_s] * walk + [length_m / 1.2],
        red_yellow_s=[red_yellow_s] * walk + [0],
    )


def in_rings(rng):
    """Link n - 1 is phase n. Lefts lead or lag, and some are missing."""
    orders = [[rng.permutation([n, n + 1]).tolist() for n in (first, first + 2)] for first in (1, 5)]
    missing = {n for n in (1, 3, 5, 7) if rng.random() < 0.3}
    green_s, yellow_s, all_red_s = rng.uniform([4, 3, 0], [15, 5, 3], (8, 3)).round(1).T
    phases = tuple(
        Phase(
            state="".join("rG"[link == n] for link in range(8)),
            planned_s=99,
            name=str(n + 1),
            min_s=green_s[n],
            max_s=green_s[n] + rng.uniform(2, 30),
            yellow_s=yellow_s[n],
            all_red_s=all_red_s[n],
        )
        for n in range(8)
        if n + 1 not in missing
    )
    names = tuple(tuple("0" if n in missing else str(n) for side in ring for n in side) for ring in orders)
    rings = Rings(orders=names, main_phases=("2", "6"), side_phases=("4", "8"))
    conflicts = {(i, j) for i in range(8) for j in range(8) if i // 4 == j // 4 or i % 4 // 2 != j % 4 // 2}
    return Truth(
        TimingPlan(signal="A", name="p", kind="NEMA", phases=phases, rings=rings),
        Layout(8),
        {(i, j) for i, j in conflicts if i != j},
        green_s,
        yellow_s,
        yellow_s + all_red_s,
        [0] * 8,
    )


def played(truth, rng, step_s):
    """Each step's state, the ends of the greens with what followed, and all that was promised."""
    links = truth.layout.links
    cycle = cycle_of(truth.plan, truth.layout, SignalLimits(), step_s)
    tables = tabulate([cycle], np.array([0]), np.array([links]), links, np.zeros((0, 3), int), step_s)
    sequencer = Sequencer(tables, [rng.integers(len(cycle.intervals))], 0.0, step_s)
    timing, greens = sequencer.timing, np.array([-1, *np.flatnonzero(tables.programs.adjustable[0])])
    states, ended, promised = [], [], set()
    for step in range(round(1500 / step_s)):
        now_s, haste = round(step * step_s, 3), [0.0, 3.0, 40.0][step // 200 % 3]
        end_s = now_s + rng.uniform(-1, haste, (1, 4)).cumsum(axis=1)
        end_s[rng.random((1, 4)) < 0.05] = (np.nan, np.inf, -np.inf)[rng.integers(3)]
        binding = rng.integers(4, size=1) * (rng.random() < 0.05)
        wanted = greens[rng.integers(len(greens), size=(1, 4))]  # as `choice` draws, but quicker
        wishes = Wishes(end_s, wanted, binding, rng.random(1) < 0.2, np.zeros(1, bool))
        sequencer.accept(
            wishes, np.where(rng.random(links) < 0.1, now_s - rng.uniform(0, 150), np.inf), now_s
        )
        promised |= {(timing.end_s[0, n], timing.next_green[0, n]) for n in range(timing.promised[0])}
        sequencer.advance(now_s)
        if timing.greens_ended[0] > len(ended):
            ended.append((now_s, timing.green[0]))
        states.append(tables.states[0][timing.phase[0]])
    return states, ended, {promise for promise in promised if promise[0] <= now_s}


@pytest.mark.parametrize("draw", [staged, in_rings])
@pytest.mark.parametrize("seed", range(30))
def test_no_wish_makes_the_lights_unsafe_or_breaks_a_promise(draw, seed):
    rng = np.random.default_rng(seed)
    truth, step_s = draw(rng), [1.0, 0.5, 0.7][seed % 3]
    states, ended, promised = played(truth, rng, step_s)
    assert len(ended) > 10
    assert promised
    assert promised <= {*ended}
    for state in {*states}:
        assert not truth.conflicts & {*combinations([i for i, x in enumerate(state) if x in "Gy"], 2)}
    since_s, closed_s = {}, {}
    for step, (before, after) in enumerate(pairwise(states), start=1):
        now_s = step * step_s
        changed = [(link, a, b) for link, (a, b) in enumerate(zip(before, after, strict=True)) if a != b]
        for link, was, becomes in changed:
            least_s = {"G": truth.green_s, "y": truth.yellow_s, "u": truth.red_yellow_s}.get(was)
            assert least_s is None or now_s - since_s.get(link, -np.inf) >= least_s[link] - 1e-6
            assert was != "G" or becomes == "y" or not truth.yellow_s[link]
            assert becomes != "G" or was == "u" or not truth.red_yellow_s[link]
            since_s[link] = now_s
            closed_s |= {link: now_s} if was == "G" else {}
        for link in (link for link, _, becomes in changed if becomes == "G"):
            for other in (other for other in closed_s if (link, other) in truth.conflicts):
                assert now_s - closed_s[other] >= truth.clearance_s[other] - 1e-6


def listed(*phases):
    return TimingPlan(signal="A", name="p", phases=tuple(Phase(state=x, planned_s=s) for x, s in phases))


# Ahead and left from the north, the same from the south, and a side road.
LEADING_LEFT = listed(
    ("GGrrr", 9), ("Gyrrr", 3), ("Grrrr", 1), ("GgGgr", 30), ("yyyyr", 4), ("rrrrr", 2),
    ("rrrrG", 20), ("rrrry", 3), ("rrrrr", 2),
)  # fmt: skip


def test_a_skip_takes_the_longest_change_of_each_group_and_no_more():
    signal = signal_of(LEADING_LEFT, Layout(5), SignalLimits())
    assert change(signal, "GGrrr", "rrrrG", 1.0) == [("yyrrr", 4), ("rrrrr", 2)]
    assert change(signal, "rrrrG", "GgGgr", 1.0) == [("rrrry", 3), ("rrrrr", 2)]


def test_a_turn_that_waits_never_gets_its_yellow_while_oncoming_traffic_goes_on():
    signal = signal_of(LEADING_LEFT, Layout(5, oncoming=frozenset({(1, 2), (3, 0)})), SignalLimits())
    assert change(signal, "GgGgr", "GGrrr", 1.0) == [("ygyyr", 4), ("rgrrr", 2)]
