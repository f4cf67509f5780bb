"""A follower's plan against scipy.optimize on all three parameters, and the cost of ever longer strings."""

from dataclasses import replace
from functools import partial

import numpy as np
from published import cases
from scipy.optimize import minimize
from timing import duration, print_ratio, require_same, side_by_side, timed

from planners.platoon import Car, Case, Rules, Trajectory, follow, plan_string, stop_for_red

CAR, LEADER = cases.CAR, cases.LEADER
RULES = Rules()


def scipy_cost(ahead: Trajectory, car: Car) -> float:
    """The paper's problem (eqs. 2, 7 and 8) by SLSQP. Its constraints are plain arithmetic."""
    v, begin_s = car.speed_mps, ahead.start_s + RULES.delay_s
    go_s = ahead.go_at_s - begin_s
    room_m = float(ahead.position_at(ahead.go_at_s)) - ahead.position_m + car.gap_m - v * RULES.delay_s

    def touch(parameters: np.ndarray) -> tuple[float, float]:
        a, t1, t2 = parameters
        ahead_mps = ahead.cruise_mps + ahead.accel_mps2 * (t2 - go_s)
        ahead_m = room_m + (ahead.cruise_mps + ahead_mps) / 2 * (t2 - go_s)
        return ahead_m - (v * t2 - a * t1 * (t2 - t1 / 2)), ahead_mps - (v - a * t1)

    return minimize(
        lambda p: p[0] * (RULES.alpha + (1 - RULES.alpha) * p[1]),
        (ahead.decel_mps2 / 2, go_s / 3, go_s + 1),
        method="SLSQP",
        bounds=[(0, car.max_decel_mps2), (0, None), (go_s, None)],
        constraints=[{"type": "eq", "fun": touch}, {"type": "ineq", "fun": lambda p: p[2] - p[1]}],
    ).fun


def main() -> None:
    aheads = [LEADER, *(plan.trajectory for plan in plan_string(LEADER, [CAR] * 4))]
    # Each path holds its speed until its start, so every follower of the paper's string begins 85 m behind.
    ours, peer = side_by_side(
        lambda: [follow(ahead, CAR, RULES).cost for ahead in aheads],
        lambda: [scipy_cost(ahead, CAR) for ahead in aheads],
    )
    for costs in zip(ours.result, peer.result, strict=True):
        require_same("A follower's plan", *costs, 1e-6)
    remark = f"costs differ by at most {np.abs(np.array(ours.result) / peer.result - 1).max():.0e}"
    print_ratio("A follower's plan", ours.seconds / 5, "scipy's SLSQP", peer.seconds / 5, remark)

    close, rules = replace(CAR, gap_m=1.0), Rules(delay_s=0.0)
    long_stop = stop_for_red(replace(CAR, gap_m=100), red_s=600, decel_mps2=4.5)
    for length in (10, 100, 1000, 10000):
        string = timed(partial(plan_string, long_stop, [close] * length, rules))
        braking = sum(plan.case == Case.TOUCHING for plan in string.result)
        print(
            f"A string of {length} cars, of which {braking} brake: {duration(string.seconds / length)} a car"
        )


if __name__ == "__main__":
    main()
