"""The feasible direction algorithm against CasADi with IPOPT, on the problems of thesis chapter 2.

Both minimise the same discrete cost from zero acceleration, to the same precision: see `ipopt_peer`. IPOPT
gets the form it does best on, with the states as variables. Our time is the whole of `solve`.
"""

import math
from dataclasses import replace
from functools import partial

import casadi
import numpy as np
from ipopt_peer import Ipopt
from published import cases
from timing import print_ratio, require_same, side_by_side

from planners import fuel
from planners.fuel_optimal import Trip, numeric, rates, solve

PRECISION = 1e-4
FASTER, SLOWER, LIGHT = cases.TRIPS.values()
CASES = {
    "scenario 1": (FASTER, 100),
    "scenario 2": (SLOWER, 100),
    "scenario 3, green at 10.5 s": (LIGHT, 200),
    "scenario 3, green at 13.5 s": (replace(LIGHT, green_at_s=13.5), 200),
    "scenario 1 over 38 s": (replace(FASTER, duration_s=38), 200),
    "scenario 1 over 57 s": (replace(FASTER, duration_s=57), 300),
}


def ipopt(trip: Trip, steps: int) -> tuple[Ipopt, dict[str, np.ndarray | float]]:
    dt = trip.duration_s / steps
    a, x, v = (casadi.SX.sym(name, steps) for name in "axv")
    last_x, last_v = casadi.vertcat(0, x[:-1]), casadi.vertcat(trip.speed_mps, v[:-1])
    mean_v = (last_v + v) / 2
    force = sum(b * mean_v**power for power, b in enumerate(fuel.ARRB_DRAG_KN)) + fuel.ARRB_MASS_T * a
    inertia = fuel.ARRB_BETA2_ML_PER_KJ_MPS2 * fuel.ARRB_MASS_T * casadi.fmax(a, 0) ** 2
    scaled = rates.SHARPNESS_S_PER_ML * (fuel.ARRB_BETA1_ML_PER_KJ * force + inertia) * mean_v
    ramp = casadi.fmax(scaled, 0) + casadi.log1p(casadi.exp(-casadi.fabs(scaled)))
    cost = (
        dt * casadi.sum1(fuel.ARRB_IDLE_MLPS + ramp / rates.SHARPNESS_S_PER_ML)
        + numeric.END_POSITION_WEIGHT / 2 * (x[-1] - trip.distance_m) ** 2
        + numeric.END_SPEED_WEIGHT / 2 * (v[-1] - trip.exit_speed_mps) ** 2
        + numeric.SPEED_BOUND_WEIGHT / 2 * casadi.sumsqr(casadi.fmin(v, 0))
    )
    if trip.green_at_s:
        on_red = x[: round(trip.green_at_s / dt)]
        cost += numeric.STOP_LINE_WEIGHT * casadi.sumsqr(casadi.fmax(on_red - trip.stop_line_m, 0))
    problem = {"x": casadi.vertcat(a, x, v), "f": cost}
    problem["g"] = casadi.vertcat(x - last_x - mean_v * dt, v - last_v - a * dt)
    guess = np.r_[
        np.zeros(steps), trip.speed_mps * dt * np.arange(1, steps + 1), np.full(steps, trip.speed_mps)
    ]
    lowest = np.r_[np.full(steps, -trip.max_decel_mps2), np.full(2 * steps, -np.inf)]
    return Ipopt(problem), {"x0": guess, "lbx": lowest, "lbg": 0.0, "ubg": 0.0}


def cost_of(trip: Trip, accel_mps2: np.ndarray) -> float:
    steps = len(accel_mps2)
    scratch = np.zeros(steps), np.zeros(steps, dtype=np.int64)
    return numeric.evaluate(numeric.discretise(trip, steps), accel_mps2.copy(), *scratch)


def main() -> None:
    ratios = []
    for name, (trip, steps) in CASES.items():
        solver, given = ipopt(trip, steps)
        optimum = solver.optimum(given)
        ours, cold, peer = side_by_side(
            partial(solve, trip, steps=steps),
            partial(solve, trip, steps=steps, coarse_first=False),
            solver.fastest(given, optimum, PRECISION),
            rounds=7,
        )
        cost, cold_cost = (cost_of(trip, side.result.accel_mps2[:-1]) for side in (ours, cold))
        require_same(name, cost, optimum, PRECISION)
        remark = f"our cost {cost / optimum - 1:+.4%}; without coarse steps first "
        remark += f"{peer.seconds / cold.seconds:.1f}x at {cold_cost / optimum - 1:+.4%}"
        print_ratio(name, ours.seconds, "IPOPT", peer.seconds, remark)
        ratios.append(peer.seconds / ours.seconds)
    print(f"geometric mean {math.prod(ratios) ** (1 / len(ratios)):.1f}x, least {min(ratios):.1f}x")


if __name__ == "__main__":
    main()
