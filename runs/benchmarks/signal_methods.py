"""SDP against QuantEcon, DDP against IPOPT, SDP's growth, and the full cycle's DDP against its SDP."""

import tracemalloc
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import casadi
import numpy as np
import scipy.sparse
from ipopt_peer import Ipopt
from published import cases
from quantecon.markov import DiscreteDP, backward_induction
from timing import duration, print_ratio, require_same, side_by_side, timed

from planners.glosa import Approach, solve
from planners.glosa.cost import terminal_cost
from planners.glosa.ddp.active_set import pessimistic_speeds, wait_for_green
from planners.glosa.model import EFFORT, hazards, params_of, timing_of

RED, CYCLE = cases.RED, cases.CYCLE
PRECISION = 1e-6  # of the costs, on both sides


def quantecon_sdp(problem: Approach, grid: float) -> Callable[[], float]:
    """Backward induction over the same states, in sparse form. Building them and their costs is not timed."""
    params, hazard = params_of(problem, EFFORT), hazards(timing_of(problem).switch_pmf)
    places, speeds = round(2 * problem.distance_m / grid) + 1, round(params.limit_mps / grid) + 1
    start = (places - 1, round(problem.speed_mps / grid))
    place, speed = np.indices((places, speeds))
    reached = (place + speed - sum(start)) % 2 == 0  # the half of the thesis's grid that ours keeps
    number = np.cumsum(reached).reshape(reached.shape) - 1
    place, speed = place[reached], speed[reached]
    terminal = np.array(
        [terminal_cost(params, n * grid / 2, m * grid, 0.0) for n, m in zip(place, speed, strict=True)]
    )

    moves = np.arange(-round(params.decel_mps2 / grid), round(params.accel_mps2 / grid) + 1)
    to_place, to_speed = place[:, None] - 2 * speed[:, None] - moves, speed[:, None] + moves
    allowed = (to_place >= 0) & (to_speed >= 0) & (to_speed < speeds)
    doomed = ~allowed.any(axis=1)
    state, move = np.nonzero(allowed | (doomed[:, None] & (moves == 0)))
    target = np.where(doomed[state], state, number[to_place[state, move].clip(0), to_speed[state, move]])
    reward = np.where(doomed[state], -1e9, -0.5 * (moves[move] * grid) ** 2)
    transition = scipy.sparse.csr_matrix(
        (np.ones(len(state)), target, np.arange(len(state) + 1)), (len(state), len(place))
    )
    program = DiscreteDP(reward, transition, 1 - 1e-15, state, move)

    def run() -> float:
        value = np.zeros(len(place))
        for chance in hazard[:0:-1]:
            value = backward_induction(program, 1, (1 - chance) * value - chance * terminal)[0][0]
        return -value[number[start]]

    return run


def ipopt_ddp(problem: Approach) -> tuple[Ipopt, dict[str, np.ndarray]]:
    """The same problem from the same first guess. It is spared the bounds after the green, as none binds."""
    params, switch_pmf = params_of(problem, EFFORT), timing_of(problem).switch_pmf
    steps, ends = len(switch_pmf) - 1, np.flatnonzero(switch_pmf)
    speed, distance = casadi.SX.sym("v", steps + 1), casadi.SX.sym("d", steps + 1)
    final_s, accel = casadi.SX.sym("t", len(ends)), casadi.diff(speed)
    v, d, v1 = speed[ends], distance[ends] + params.exit_m, params.exit_mps
    efforts = 2 * (v**2 + v * v1 + v1**2) / final_s - 6 * d * (v + v1) / final_s**2 + 6 * d**2 / final_s**3
    still_red = np.cumsum(switch_pmf[::-1])[-2::-1]
    cost = casadi.dot(still_red, accel**2) / 2 + casadi.dot(switch_pmf[ends], efforts)
    equal = casadi.vertcat(
        casadi.diff(distance) + (speed[1:] + speed[:-1]) / 2,
        casadi.gradient(casadi.sum1(efforts), final_s) + params.time_weight,
    )
    program = {"x": casadi.vertcat(speed, distance, final_s), "f": cost, "g": casadi.vertcat(accel, equal)}

    speeds = pessimistic_speeds(params, float(problem.distance_m), float(problem.speed_mps), steps)
    distances = problem.distance_m - np.r_[0, np.cumsum(speeds[1:] + speeds[:-1]) / 2]
    guess = np.r_[speeds, distances, 2 * (distances + params.exit_m)[ends] / (speeds[ends] + v1)]
    ones, zeros = np.ones(steps), np.zeros(equal.numel())
    bounds = {
        "lbx": np.r_[speeds[0], 0 * ones, distances[0], 0 * ones, np.ones(len(ends))],
        "ubx": np.r_[speeds[0], params.limit_mps * ones, distances[0], np.full(steps + len(ends), np.inf)],
        "lbg": np.r_[-params.decel_mps2 * ones, zeros],
        "ubg": np.r_[params.accel_mps2 * ones, zeros],
    }
    return Ipopt(program), bounds | {"x0": guess}


def compare_ddp(what: str, problem: Approach) -> None:
    """Neither solver is charged for stating the problem. DDP alone is charged for the first guess."""
    ipopt, given = ipopt_ddp(problem)
    optimum = ipopt.optimum(given)
    stated = params_of(problem, EFFORT), float(problem.distance_m), float(problem.speed_mps)
    ours, whole, peer = side_by_side(
        partial(wait_for_green, *stated, timing_of(problem).switch_pmf),
        partial(solve, problem, "ddp"),
        ipopt.fastest(given, optimum, PRECISION),
    )
    for cost in (ours.result[1], whole.result.cost, peer.result):
        require_same(what, cost, optimum, PRECISION)
    remark = (
        f"cost {optimum:.6f}; all of solve: {duration(whole.seconds)}, {peer.seconds / whole.seconds:.0f}x"
    )
    print_ratio(what, ours.seconds, "IPOPT", peer.seconds, remark)


def main() -> None:
    for number, problem in cases.SCENARIOS.items():
        compare_ddp(f"DDP, scenario {number}", problem)

    for grid in (0.25, 0.125):
        ours, peer = side_by_side(
            partial(solve, RED, "sdp", grid_mps2=grid), quantecon_sdp(RED, grid), rounds=3
        )
        require_same("SDP", ours.result.cost, peer.result, PRECISION)
        print_ratio(f"SDP, grid {grid}", ours.seconds, "QuantEcon", peer.seconds, f"cost {peer.result:.6f}")

    for number, problem in cases.SCENARIOS.items():
        ours, peer = side_by_side(partial(solve, problem, "dddp"), partial(solve, problem, "sdp"))
        costs = f"costs {ours.result.cost:.4f} and {peer.result.cost:.4f}"
        print_ratio(f"DDDP, scenario {number}", ours.seconds, "SDP", peer.seconds, costs)
    print(f"PMP: {duration(timed(partial(solve, replace(RED, green_at_s=18), 'pmp')).seconds)}")

    before_s = None
    for grid in (1, 0.5, 0.25, 0.125, 0.0625, 0.03125):
        tracemalloc.start()
        cost = solve(RED, "sdp", grid_mps2=grid).cost
        peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        seconds = timed(lambda grid=grid: solve(RED, "sdp", grid_mps2=grid).cost, warm=False).seconds
        growth = f", {seconds / before_s:.1f} times the last" if before_s else ""
        print(f"SDP, grid {grid}: cost {cost:.4f}, {peak_mb:.1f} MB, {duration(seconds)}{growth}")
        before_s = seconds

    for distance_m in (150, 300, 350):
        for speed_mps in (3, 8, 12):
            problem = replace(CYCLE, distance_m=distance_m, speed_mps=speed_mps)
            ours, peer = side_by_side(
                *(partial(solve, problem, m, objective="time") for m in ("ddp", "sdp")), rounds=3
            )
            costs = f"cost {100 * (ours.result.cost / peer.result.cost - 1):+.1f}%"
            print_ratio(
                f"Full cycle, {distance_m} m, {speed_mps} m/s, DDP", ours.seconds, "SDP", peer.seconds, costs
            )


if __name__ == "__main__":
    main()
