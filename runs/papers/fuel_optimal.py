"""Thesis chapter 2: Tables 2.1 and 2.2, the figures in the text, and the trajectories.

Where `planners.fuel_optimal` differs from the thesis, and why:

- A step's fuel rate is taken at its mean speed. Eq. 2.39 takes the speed at its start, so that starting from
  rest would cost nothing.
- Approach 2 is solved on coarser steps first; `coarse_first=False` starts from zero, as in Table 2.1. The
  thesis gives no stopping rule, so iteration counts do not compare. It uses DFP; our default is BFGS.
- The thesis does not give the stop line's weight p4 (ours: 100), the margin ε (0) or the step of Table 2.2
  (0.15 s fits). A speed limit is one more penalty.
- The stop point also works with approach 1. The parts before and after it weigh the same, whereas eq. 2.40
  halves only the first.
"""

from dataclasses import replace

import numpy as np
from cases import TRIPS
from effort import ONE_ITERATION, time_row, timed
from matplotlib.figure import Figure
from output import Explanation, Output, Row, Tolerance

from planners.fuel import arrb_rates_mlps
from planners.fuel_optimal import Solution, Trip, solve

APPROACHES = {"1": "quadratic", "1-a": "acceleration", "2": "smoothed"}

# Published iterations and computing time in s, in scenarios 1 and 2.
TABLE_2_1 = {
    "steepest-descent": ((47, 0.15), (23, 0.09)),
    "dfp": ((4, 0.01), (10, 0.04)),
    "bfgs": ((6, 0.03), (11, 0.05)),
    "fletcher-reeves": ((4, 0.03), (8, 0.04)),
    "polak-ribiere": ((3, 0.02), (6, 0.03)),
}
# What all directions share there: the fuel in ml, the miss at the end in m, and the last speed in m/s.
ENDS = {1: (42.01, -0.002, 19.998), 2: (28.76, -0.004, 14.999)}
HUNDREDTH = Tolerance(amount=0.01)
# Published fuel of approaches 2 and 1-a, by the step at which the light turns green.
TABLE_2_2 = {
    0: (41.25, 41.31),
    90: (49.18, 49.95),
    80: (45.48, 45.89),
    70: (42.67, 42.88),
    60: (41.25, 41.31),
}
# Trip, steps and published fuel by approach, from sections 2.5.3 and 2.5.4.
IN_THE_TEXT = {
    "scenario 1": (TRIPS[1], 100, {"1": 42.15, "1-a": 42.39, "2": 42.01}),
    "scenario 2": (TRIPS[2], 100, {"1": 28.77, "1-a": 28.78, "2": 28.76}),
    "scenario 1 over 38 s": (replace(TRIPS[1], duration_s=38), 200, {"1-a": 69.05, "2": 68.18}),
    "scenario 1 over 57 s": (replace(TRIPS[1], duration_s=57), 300, {"1-a": 82.18, "2": 81.34}),
}


def with_light(green_step: int) -> Trip:
    return replace(TRIPS[3], green_at_s=0.15 * green_step)


def most_fuel(trip: Trip, steps: int) -> Solution:
    return solve(replace(trip, max_accel_mps2=2.5, max_decel_mps2=2.5), "most-fuel", steps=steps)


def row(label: str, published_ml: float, solution: Solution) -> Row:
    flaws = [*solution.violations, *["not converged"] * (not solution.converged)]
    summed_ml = np.diff(solution.time_s) @ arrb_rates_mlps(solution.speed_mps[:-1], solution.accel_mps2[:-1])
    return Row(
        label,
        published_ml,
        solution.fuel_ml,
        "; ".join(flaws),
        explanation=Explanation("The thesis sums the fuel over its coarse steps.", gives=summed_ml),
        attempt=f"Summed over the thesis's coarse steps, ours is {summed_ml:.2f}. The thesis does not give "
        "this scenario's step, and nearly every pattern of full throttle and brake is a local maximum.",
    )


def directions() -> list[Row]:
    rows = []
    solve(TRIPS[1])  # loads the kernels
    for index, (number, (fuel_ml, miss_m, last_mps)) in enumerate(ENDS.items()):
        for direction, published in TABLE_2_1.items():
            trip, label, (iterations, took_s) = (
                TRIPS[number],
                f"scenario {number}, {direction}",
                published[index],
            )
            ours, ours_s = timed(solve, trip, direction=direction, coarse_first=False)
            rows += [
                row(f"{label}, fuel (ml)", fuel_ml, ours),
                Row(f"{label}, miss (m)", miss_m, ours.position_m[-1] - trip.distance_m, tolerance=HUNDREDTH),
                Row(f"{label}, last speed (m/s)", last_mps, ours.speed_mps[-1], tolerance=HUNDREDTH),
                Row(f"{label}, iterations", iterations, ours.iterations, tolerance=ONE_ITERATION),
                time_row(label, took_s, ours_s),
            ]
    return rows


def trajectories() -> Figure:
    cases = {name: (trip, steps) for name, (trip, steps, _) in IN_THE_TEXT.items() if "57" not in name}
    cases["scenario 3, green at 13.5 s"] = (with_light(90), 200)
    columns = {
        name: {f"approach {key}": solve(trip, method, steps=steps) for key, method in APPROACHES.items()}
        for name, (trip, steps) in cases.items()
    }
    columns["scenario 1, most fuel"] = {"most fuel": most_fuel(TRIPS[1], 100)}
    styles = {"approach 1": "C0-", "approach 1-a": "C1--", "approach 2": "C2-", "most fuel": "C3-"}
    quantities = {
        "accel_mps2": "acceleration (m/s²)",
        "speed_mps": "speed (m/s)",
        "position_m": "position (m)",
    }

    figure = Figure(figsize=(15, 7.5), layout="constrained")
    axes = figure.subplots(3, len(columns), sharex="col")
    for column, (name, solutions) in zip(axes.T, columns.items(), strict=True):
        for label, ours in solutions.items():
            for panel, field in zip(column, quantities, strict=True):
                panel.plot(
                    ours.time_s,
                    getattr(ours, field),
                    styles[label],
                    label=f"{label.removeprefix('approach ')}: {ours.fuel_ml:.1f} ml",
                )
        column[0].set_title(name)
        column[2].set_xlabel("time (s)")
        column[2].legend(loc="upper left", frameon=False, fontsize="small")
    axes[2, 3].hlines(85, 0, 13.5, color="red", linewidth=3)
    for panel, label in zip(axes[:, 0], quantities.values(), strict=True):
        panel.set_ylabel(label)
    return figure


def rebuild(out: Output) -> None:
    out.table(
        "table_2_1",
        "Thesis Table 2.1: approach 2 by search direction",
        directions(),
        digits=3,
        attempt="Run from the thesis's first guess. It does not give its stopping rule, which sets this.",
    )
    out.table(
        "table_2_2",
        "Thesis Table 2.2: fuel (ml) with a stop point",
        [
            row(
                f"{f'k1 = {step}' if step else 'no light'}, approach {key}",
                published_ml,
                solve(with_light(step), APPROACHES[key], steps=200, direction="dfp"),
            )
            for step, published in TABLE_2_2.items()
            for key, published_ml in zip(("2", "1-a"), published, strict=True)
        ],
        note="The thesis does not give the step. Its figures fit 0.15 s.",
    )
    rows = [
        row(
            f"{name}, approach {key}",
            published_ml,
            solve(trip, APPROACHES[key], steps=steps, direction="dfp"),
        )
        for name, (trip, steps, published) in IN_THE_TEXT.items()
        for key, published_ml in published.items()
    ]
    rows.append(row("scenario 1, most fuel", 138.89, most_fuel(TRIPS[1], 100)))
    rows.append(row("scenario 3, k1 = 70, most fuel", 145.29, most_fuel(with_light(70), 200)))
    out.table(
        "section_2_5",
        "Thesis 2.5: fuel (ml) by approach",
        rows,
        note="Ours is ARRB integrated finely; the thesis sums over its coarse steps.",
    )
    out.plot("fuel_optimal", trajectories())
