"""SSOP against trying every path, as its paper does, on the crossings of that paper's Table II.

The enumeration is compiled too, and is handed the same ready-made edges. Our time is the whole of `solve`.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from numba import njit
from published import cases
from timing import duration, print_ratio, require_same, side_by_side, timed

from planners.glosa.spatial import Crossing, LookUp, methods, solve
from planners.glosa.spatial.graph import Graph, graph_of
from planners.glosa.spatial.model import Cycle, standing_g_per_s, wait_s
from planners.glosa.spatial.problem import cycle_of, params_of

SPEEDS_MPS = (5, 10, 15, 20)
OFFSETS = 25


@njit
def every_path(graph: Graph, cycle: Cycle, points: int, speed: int, offset_s: float) -> float:
    """The least cost, by depth-first search through every edge, the downstream one included."""
    speeds, cost_g, time_s, best_g = len(graph.cost_g), graph.cost_g, graph.time_s, math.inf
    at, spent_g, clock_s = np.full(points + 1, speed), np.zeros(points + 1), np.full(points + 1, offset_s)
    depth, at[1] = 1, -1
    while depth > 0:
        at[depth] += 1
        v, w = at[depth - 1], at[depth]
        if w == speeds:
            depth -= 1
        elif cost_g[v, w] < math.inf and (w > 0 or depth == points):
            spent_g[depth], clock_s[depth] = (
                spent_g[depth - 1] + cost_g[v, w],
                clock_s[depth - 1] + time_s[v, w],
            )
            if depth < points:
                at[depth + 1], depth = -1, depth + 1
                continue
            red_s = wait_s(cycle, clock_s[depth])
            if w == 0 or red_s == 0.0:
                for last in range(1, speeds):
                    best_g = min(
                        best_g, spent_g[depth] + red_s * standing_g_per_s(graph.params) + cost_g[w, last]
                    )
    return best_g


def enumerated(crossings: list[Crossing]) -> list[float]:
    return [
        every_path(
            graph_of(params_of(c)), cycle_of(c), round(c.distance_m / c.spacing_m), c.speed_mps, c.offset_s
        )
        for c in crossings
    ]


def searched(crossings: list[Crossing]) -> list[float]:
    methods.bounds_of.cache_clear()
    return [solve(crossing, "ssop").cost_g for crossing in crossings]


def compare(what: str, crossings: list[Crossing]) -> None:
    ours, peer = side_by_side(partial(searched, crossings), partial(enumerated, crossings), rounds=3)
    for costs in zip(ours.result, peer.result, strict=True):
        require_same(what, *costs, 1e-9)
    remark = f"costs differ by {np.abs(np.subtract(ours.result, peer.result)).max():.0e} g at most"
    print_ratio(what, ours.seconds / len(crossings), "every path", peer.seconds / len(crossings), remark)


def main() -> None:
    table = [
        replace(signal, speed_mps=speed_mps, offset_s=(i + 0.5) / OFFSETS * signal.cycle_s)
        for signal in cases.SIGNALS.values()
        for speed_mps in SPEEDS_MPS
        for i in range(OFFSETS)
    ]
    compare(f"SSOP, mean of {len(table)} crossings that share two tables of bounds", table)
    one = replace(cases.SIGNALS[1], offset_s=40.0)
    compare("SSOP, one crossing with its table", [one])
    compare("the same from 70 m", [replace(one, distance_m=70)])

    print(f"SSSP, its tables at hand: {duration(timed(partial(solve, one, 'sssp')).seconds)}")
    print(f"TSOP: {duration(timed(partial(solve, one, 'tsop')).seconds)}")
    look_up = timed(partial(LookUp, one))
    read_s = timed(partial(look_up.result.ssop, 10, 40.0)).seconds
    print(f"look-up table: {duration(look_up.seconds)} to fill, {duration(read_s)} to read")
    for distance_m in (100, 200, 300):
        far = [replace(crossing, distance_m=distance_m) for crossing in table[OFFSETS : 2 * OFFSETS : 3]]
        ours = timed(lambda far=far: [solve(crossing).converged for crossing in far], budget_s=0.1)
        proven = f"{sum(ours.result)} of {len(far)} proven"
        print(f"SSOP from {distance_m} m: {duration(ours.seconds / len(far))}, {proven}")


if __name__ == "__main__":
    main()
