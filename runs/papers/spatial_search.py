"""Li and Gopalswamy: Tables II and III, and the trajectories of SSOP, SSSP, TSOP and the human model.

Where `planners.glosa.spatial` differs from the paper, and why:

- A car may stop at the line on any colour. SSSP needs this, as it commits to a stop before it knows.
- SSSP's state includes the time driven, on which eq. 20 depends. Its expectations use bins of 0.01 s, wider
  on large grids; the drive itself uses exact times.
- Any distance and start speed will do: the first stretch leads onto the grid.
- TSOP checks the light at the instant of crossing, and counts fuel only up to the end of the road.
- A plan in a `LookUp` is legal for every offset in its bin of 0.5 s, so it costs a little more than
  `solve`'s.
- The paper does not say how its human accelerates. Ours uses full throttle and full brake.
"""

from dataclasses import replace

import numpy as np
from cases import SIGNALS
from effort import time_row, timed
from matplotlib.figure import Figure
from output import Output, Row, Tolerance

from planners.glosa.spatial import solve

METHODS = ("ssop", "sssp", "tsop", "human")
TABLE_II = {
    (1, 5): (7.320, 8.588, 7.347, 20.739),
    (1, 10): (6.013, 6.792, 5.994, 17.204),
    (1, 15): (5.595, 6.491, 5.440, 14.031),
    (1, 20): (5.085, 5.796, 4.889, 13.524),
    (2, 5): (5.833, 7.022, 5.894, 19.323),
    (2, 10): (4.544, 4.942, 4.549, 14.825),
    (2, 15): (3.766, 4.130, 3.744, 12.940),
    (2, 20): (3.607, 3.833, 3.458, 11.684),
}
TABLE_III = {  # mean computing time in s, in the order of Table II
    "ssop": (9.0, 9.3, 2.3, 0.7, 8.6, 8.9, 2.2, 0.7),
    "tsop": (51.8, 36.9, 19.7, 10.0, 49.1, 35.0, 17.6, 7.9),
}
ATTEMPTS = {
    "sssp": "Run as printed, on the car's body that was fitted to SSOP. The paper does not give the body.",
    "human": "The paper does not give its human's accelerations. Ours uses full throttle and brake, "
    "and still burns about half as much.",
}
OFFSETS = 200  # evenly spread over the cycle, where the paper draws 500 at random


def mean_fuel_row(signal: int, speed_mps: float, method: str, published_g: float) -> Row:
    crossing = SIGNALS[signal]
    offsets_s = (np.arange(OFFSETS) + 0.5) / OFFSETS * crossing.cycle_s
    fuel_g = [solve(replace(crossing, speed_mps=speed_mps, offset_s=s), method).fuel_g for s in offsets_s]
    noise_pct = 196 * np.std(fuel_g) / np.sqrt(500) / np.mean(fuel_g)
    label = f"{method}, signal {signal}, {speed_mps} m/s"
    attempt = ATTEMPTS.get(
        method, "Run as printed, on a fitted body of the car, which the paper does not give."
    )
    tolerance = Tolerance(pct=round(noise_pct, 1))
    return Row(label, published_g, float(np.mean(fuel_g)), tolerance=tolerance, attempt=attempt)


def trajectories() -> Figure:
    figure = Figure(figsize=(15, 7), layout="constrained")
    axes = figure.subplots(2, len(METHODS), sharex="row", sharey=True)
    for panels, (signal, crossing), speed_mps in zip(axes, SIGNALS.items(), (10, 15), strict=True):
        red_from_s, cycle_s = crossing.green_s + crossing.yellow_s, crossing.cycle_s
        lights = {"green": (0, crossing.green_s), "gold": (crossing.green_s, red_from_s)}
        lights |= {"red": (red_from_s, cycle_s), "tab:green": (cycle_s, cycle_s + 14)}
        for panel, method in zip(panels, METHODS, strict=True):
            for colour, (begin_s, end_s) in lights.items():
                panel.hlines(
                    crossing.distance_m, begin_s, end_s, color=colour.removeprefix("tab:"), linewidth=4
                )
            for offset_s in np.arange(0, cycle_s, 4):
                plan = solve(replace(crossing, speed_mps=speed_mps, offset_s=offset_s), method)
                time_s = np.linspace(0, plan.time_s[-1], 200)
                panel.plot(offset_s + time_s, plan.position_at(time_s), color="C0", linewidth=1)
            panel.set(
                title=f"{method}, signal {signal}, from {speed_mps} m/s", xlabel="time since green began (s)"
            )
        panels[0].set_ylabel("position (m)")
    return figure


def rebuild(out: Output) -> None:
    fuels, times = [], []
    for column, method in enumerate(METHODS):
        for index, ((signal, speed_mps), published) in enumerate(TABLE_II.items()):
            row, took_s = timed(mean_fuel_row, signal, speed_mps, method, published[column])
            fuels.append(row)
            if method in TABLE_III:
                times.append(time_row(row.label, TABLE_III[method][index], took_s / OFFSETS))
    note = "The tolerance is the 95% sampling error of a mean of 500 draws, like the paper's."
    out.table("spatial_table_2", "Li and Gopalswamy, Table II: mean fuel (g)", fuels, note=note)
    out.table("spatial_table_3", "Li and Gopalswamy, Table III: computing time", times, digits=4)
    out.plot("spatial_search", trajectories())
