"""Thesis chapter 5: Tables 5.2 to 5.4, on the iterations, times and costs of SDP, DDDP and DDP.

Where `planners.glosa.solve` differs from the thesis, and why:

- `sdp` keeps half of the grid, placed through the car, since a car never reaches the other half. Any start,
  on the grid or off it, lands on this one in a step.
- `dddp`'s corridor bounds distance + speed × step / 2, and is twice as long, so that it lies on that half.
- `dddp` always goes down to the finest grid, and ends with a corridor of twice the width. So it is less often
  caught in a local optimum, and its iteration counts differ. `printed_dddp` has the thesis's own rules.
- `ddp` differentiates the terminal cost in place of a LOESS fit, which makes its slopes exact. It fits a
  quadratic only where the car must still wait for the green.
- `ddp` bounds each acceleration so that the car can still stop, so every iterate is feasible.
- Active sets stall where two bounds meet, as in a stop at the line. There, and on the full cycle, the bounds
  are primal-dual barriers.
- The thesis's κ is 1 + `notice_s` / `step_s`. It gives no figures for IDM: ours has a time gap of 1.5 s, a
  standstill gap of 2 m and exponent 4.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import printed_dddp
from cases import RED, SCENARIOS
from effort import ONE_ITERATION, time_row, timed
from output import Explanation, Output, Row, Tolerance

from planners.glosa import InfeasibleError, solve

COSTS = Tolerance(pct=0.5)
TABLE_5_2 = {  # the cost after each iteration, by grid
    1: {0.5: (1.357, 1.357), 0.25: (1.223, 1.223), 0.125: (1.175, 1.175)},
    2: {0.5: (4.311, 4.231, 4.231), 0.25: (4.012, 3.988, 3.958, 3.940, 3.940), 0.125: (3.906, 3.906)},
    3: {
        0.5: (6.6218, 6.6218),
        0.25: (6.4532, 6.4346, 6.4208, 6.4091, 6.4091),
        0.125: (6.3583, 6.3582, 6.3582),
    },
}
TABLE_5_3 = {  # iterations, computing time in s and cost, by scenario
    "sdp": ((None, 631, 1.175), (None, 631, 3.906), (None, 631, 6.358)),
    "dddp": ((6, 0.692, 1.175), (10, 1.246, 3.906), (10, 1.128, 6.358)),
    "ddp": ((3, 0.0005, 1.162), (4, 0.0007, 3.892), (4, 0.0007, 6.353)),
}
OVER_MANY_STARTS_S = {"dddp": (0.2, 1.4, 6.3), "ddp": (0.0005, 0.001, 0.006)}  # least, mean and most
FIRST_GRIDS = (1.0, 0.5, 0.25, 0.125)
TABLE_5_4 = {  # by scenario and C_v: the same three figures for each first grid
    (1, 2): ((19, 0.648, 1.199), (20, 0.612, 1.193), (10, 0.326, 1.193), (5, 0.280, 1.193)),
    (1, 3): ((19, 1.296, 1.177), (8, 0.552, 1.175), (6, 0.469, 1.179), (5, 0.443, 1.179)),
    (1, 4): ((15, 1.655, 1.175), (6, 0.692, 1.175), (7, 0.867, 1.175), (5, 0.762, 1.175)),
    (1, 5): ((12, 1.839, 1.175), (6, 1.052, 1.175), (6, 1.111, 1.175), (4, 0.885, 1.175)),
    (1, 6): ((10, 2.298, 1.175), (6, 1.451, 1.175), (5, 1.291, 1.175), (3, 0.967, 1.175)),
    (2, 2): ((29, 1.212, 3.909), (18, 0.790, 3.909), (16, 0.729, 3.909), (21, 1.014, 3.909)),
    (2, 3): ((22, 1.656, 3.906), (14, 1.093, 3.906), (12, 0.966, 3.906), (18, 1.568, 3.906)),
    (2, 4): ((13, 1.578, 3.906), (10, 1.246, 3.906), (9, 1.149, 3.906), (13, 1.740, 3.906)),
    (2, 5): ((11, 1.920, 3.906), (7, 1.273, 3.906), (8, 1.514, 3.906), (11, 2.178, 3.906)),
    (2, 6): ((14, 3.324, 3.906), (10, 2.471, 3.906), (7, 1.823, 3.906), (9, 2.457, 3.906)),
    (3, 2): ((28, 1.152, 6.3583), (20, 0.868, 6.3583), (18, 0.815, 6.3583), (21, 0.998, 6.3644)),
    (3, 3): ((21, 1.543, 6.3582), (16, 1.192, 6.3582), (14, 1.098, 6.3582), (17, 1.419, 6.3639)),
    (3, 4): ((14, 1.506, 6.3582), (10, 1.128, 6.3582), (10, 1.179, 6.3582), (14, 1.834, 6.3582)),
    (3, 5): ((12, 1.777, 6.3582), (8, 1.253, 6.3582), (8, 1.400, 6.3582), (11, 2.101, 6.3582)),
    (3, 6): ((11, 2.050, 6.3582), (7, 1.368, 6.3582), (7, 1.553, 6.3582), (9, 2.328, 6.3582)),
}
FIRST_PATH = (
    "Section 5.4 was run as printed, from the bounded pessimistic path. The thesis does not say how it puts "
    "its first path on the grid, or how small a gain counts as none."
)


def table_5_2(out: Output) -> None:
    rows = []
    for number, published in TABLE_5_2.items():
        history = printed_dddp.iterations(SCENARIOS[number])
        for grid, theirs in published.items():
            ours = [step.cost for step in history if step.grid_mps2 == grid]
            for i, cost in enumerate(theirs):
                early = Explanation(
                    "Ours needs one more iteration on this grid.", gives=ours[min(i + 1, len(ours) - 1)]
                )
                label = f"scenario {number}, grid {grid}, iteration {i + 1}"
                rows.append(Row(label, cost, ours[min(i, len(ours) - 1)], explanation=early))
    title = "Thesis Table 5.2: DDDP's cost by iteration"
    out.table("table_5_2", title, rows, digits=4, tolerance=COSTS, attempt=FIRST_PATH)


def table_5_3(out: Output) -> None:
    rows = []
    for method, published in TABLE_5_3.items():
        solve(RED, method)  # loads the kernels
        for (number, problem), (iterations, took_s, cost) in zip(SCENARIOS.items(), published, strict=True):
            (ours, ours_s), label = timed(solve, problem, method), f"{method.upper()}, scenario {number}"
            rows += [Row(f"{label}, cost", cost, ours.cost, tolerance=COSTS), time_row(label, took_s, ours_s)]
            if iterations:
                rows.append(Row(f"{label}, iterations", iterations, ours.iterations, tolerance=ONE_ITERATION))
    for method, published_s in OVER_MANY_STARTS_S.items():
        times_s = []
        for distance_m in range(30, 151, 30):
            for speed_mps in range(0, 17, 4):
                with suppress(InfeasibleError):
                    times_s.append(
                        timed(solve, replace(RED, distance_m=distance_m, speed_mps=speed_mps), method)[1]
                    )
        ours_s = {"least": min(times_s), "mean": float(np.mean(times_s)), "most": max(times_s)}
        rows += [
            time_row(f"{method.upper()}, {name} over many starts", theirs, took_s)
            for theirs, (name, took_s) in zip(published_s, ours_s.items(), strict=True)
        ]
    attempt = (
        "Counted as shipped. Ours takes exact slopes for a LOESS fit, and keeps every iterate able to stop; "
        "its cost is lower than the published one."
    )
    title = "Thesis Table 5.3 and 5.6.4: SDP, DDDP and DDP"
    out.table("table_5_3", title, rows, digits=4, note="The cost counts acceleration only.", attempt=attempt)


def table_5_4(out: Output) -> None:
    rows = []
    for (number, side), published in TABLE_5_4.items():
        for grid, (iterations, took_s, cost) in zip(FIRST_GRIDS, published, strict=True):
            history, ours_s = timed(printed_dddp.iterations, SCENARIOS[number], grid, side)
            label = f"scenario {number}, C_v = {side}, first grid {grid:g}"
            rows += [
                Row(f"{label}, cost", cost, history[-1].cost, tolerance=COSTS),
                Row(f"{label}, iterations", iterations, len(history), tolerance=ONE_ITERATION),
                time_row(label, took_s, ours_s),
            ]
    title = "Thesis Table 5.4: DDDP by corridor and first grid"
    out.table("table_5_4", title, rows, digits=4, attempt=FIRST_PATH)


def rebuild(out: Output) -> None:
    table_5_2(out)
    table_5_3(out)
    table_5_4(out)
