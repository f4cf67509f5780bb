"""Motorway plans against IPOPT, on problems drawn at random from a run in dense traffic.

Both solve the same problem from the same first guess, to the same precision: see `ipopt_peer`.
"""

import tempfile
from collections import Counter
from functools import cache, partial
from typing import Any, NamedTuple
from unittest.mock import patch

import casadi
import numpy as np
from ipopt_peer import Ipopt
from numba import njit
from timing import duration, print_ratio, side_by_side

import cosim
from planners.motorway import cost, dynamics, lane_search, planner, solver
from planners.motorway.prediction import gather_obstacles
from planners.motorway.records import Scene

SEED, END_S = 2, 300
EVERY = 20  # one call in so many is kept
PROBLEMS = 100
PRECISION = 1e-4
SAME_OPTIMUM = 1e-3  # costs that differ by more belong to different local optima, or one is not found
K, T = dynamics.STEPS, dynamics.STEP_S
PER_OBSTACLE = ("ahead_m", "behind_s", "ahead_s", "reach_m", "shrink", "hold_s")
PER_STEP = ("x", "y", "v", "behind_m", "counts")
ROAD = ("desired_mps", "top_mps", "right_m", "left_m")


class Call(NamedTuple):
    """The arguments of `replan_all`."""

    due: np.ndarray
    cars: np.ndarray
    plans: np.ndarray
    seen: np.ndarray
    messages: np.ndarray
    params: np.ndarray
    metrics: solver.Metrics
    time_s: float

    def repeat(self) -> None:
        solver.replan_all(*self._replace(plans=self.plans.copy()))


def run_and_record() -> list[Call]:
    calls, count = [], 0

    def recording(*arguments: Any) -> None:
        nonlocal count
        count += 1
        if count % EVERY == 0 and arguments[-1] > END_S / 2:
            calls.append(Call(*(np.copy(array) for array in arguments[:-2]), *arguments[-2:]))
        solver.replan_all(*arguments)

    with tempfile.TemporaryDirectory() as out, patch.object(planner, "replan_all", recording):
        cosim.run("motorway-5000", "mpc", seed=SEED, sumo_options=["--end", str(END_S)], out=out)
    return calls


def safe_gap(behind: Any, ahead: Any, time_gap: Any, decel: Any) -> Any:
    above = (behind**2 - ahead**2) / (2 * decel) + (1 - cost.LEAST_SHARE) * time_gap * behind
    return cost.LEAST_SHARE * time_gap * behind + (above + casadi.sqrt(above**2 + cost.ROUNDING_M**2)) / 2


@cache
def ipopt(obstacles: int, steers: bool) -> Ipopt:
    """The same problem by multiple shooting. Like ours, it has no lateral unknowns unless the car steers."""
    symbol, rows = casadi.SX.sym, states_of(steers)
    u, s = symbol("u", (1 + steers) * K), symbol("s", len(rows), K)
    start, w, limits, road = symbol("start", 5), symbol("w", 7), symbol("limits", 2), symbol("road", K + 1, 4)
    fixed = [symbol("fixed", len(PER_OBSTACLE)) for _ in range(obstacles)]
    moving = [symbol("moving", K + 1, 5) for _ in range(obstacles)]
    path = casadi.SX(5, K + 1)
    path[rows, :] = casadi.horzcat(start[rows], s)
    total, motion, settling = 0, [], []
    for k in range(K):
        x, y, v, vy, a = casadi.vertsplit(path[:, k])
        j, ay = u[k], u[K + k] if steers else 0
        moved = x + v * T + a * T**2 / 2 + j * T**3 / 6, y + vy * T + ay * T**2 / 2
        after = casadi.vertcat(*moved, v + a * T + j * T**2 / 2, vy + ay * T, a + j * T)
        motion.append(s[:, k] - after[rows])
        settling.append(j + dynamics.K1_PER_S2 * v + dynamics.K2_PER_S * a)

        x, y, v, vy, a = casadi.vertsplit(path[:, k + 1])
        outside = casadi.fmax(road[k + 1, 2] - y, 0) + casadi.fmax(y - road[k + 1, 3], 0) if steers else 0
        total += casadi.dot(w[:6], casadi.vertcat(j, a, ay, v - road[k + 1, 0], vy, outside) ** 2)
        for own, (ox, oy, ov, behind, counts) in zip(
            fixed, (casadi.horzsplit(m[k + 1, :]) for m in moving), strict=True
        ):
            held = v + own[5] * a
            rear = behind + safe_gap(held, ov, own[1], limits[1])
            front = own[0] + safe_gap(ov, held, own[2], limits[1])
            along = own[4] * (2 * (x - ox) + rear - front) / (rear + front)
            total += w[6] * counts / (along**cost.POWER + ((y - oy) / own[3]) ** cost.POWER + 1)
    program = {
        "x": casadi.vertcat(u, casadi.vec(s)),
        "p": casadi.vertcat(start, w, limits, casadi.vec(road), *fixed, *map(casadi.vec, moving)),
        "f": total,
        "g": casadi.vertcat(*motion, *settling),
    }
    return Ipopt(program)


def states_of(steers: bool) -> list[int]:
    return list(range(dynamics.STATES)) if steers else [dynamics.X, dynamics.VX, dynamics.AX]


def ipopt_arguments(problem: np.void, obstacles: np.ndarray, guess: np.ndarray) -> dict[str, np.ndarray]:
    rows, limits = states_of(len(guess) > K), [problem["max_accel_mps2"], problem["max_decel_mps2"]]
    cost.evaluate(problem, obstacles, guess, np.empty(len(guess)), np.empty(len(guess), np.int64))  # its path
    parameters = [problem["path"][0], problem["weights"], limits, *(problem[name] for name in ROAD)]
    parameters += [[o[name] for name in PER_OBSTACLE] for o in obstacles]
    parameters += [o[name] for o in obstacles for name in PER_STEP]
    controls = np.repeat([dynamics.MAX_JERK_MPS3, dynamics.MAX_LATERAL_MPS2], K)[: len(guess)]
    highest, lowest = (np.tile(np.where(np.equal(rows, dynamics.AX), most, np.inf), K) for most in limits)
    return {
        "x0": np.r_[guess, problem["path"][1:, rows].ravel()],
        "p": np.concatenate(parameters),
        "lbx": -np.r_[controls, lowest],
        "ubx": np.r_[controls, highest],
        "lbg": np.zeros((len(rows) + 1) * K),
        "ubg": np.r_[np.zeros(len(rows) * K), dynamics.K1_PER_S2 * problem["top_mps"][:K]],
    }


@njit
def refined_cost(problems: np.ndarray, obstacles: np.ndarray, guess: np.ndarray, metric: np.ndarray) -> float:
    """A table of one problem, because numba is slow to take a single record from Python."""
    return solver.refine(problems[0], obstacles, guess, metric, solver.COST_TOLERANCE).cost


class Comparison(NamedTuple):
    verdict: str
    excess: float  # of our cost over IPOPT's optimum
    steers: bool = False
    ours_s: float = np.nan
    peer_s: float = np.nan


def compare(call: Call, row: int) -> Comparison:
    car, plan, params = call.cars[row], call.plans[row].copy(), call.params[0]
    problems = cost.Problem.table(1)
    problem, coarse = problems[0], lane_search.CoarseProblem.table(1)[0]
    solver.begin_plan(problem, car, plan, params, call.time_s)
    around = gather_obstacles(car, plan["request"], Scene(call.seen, call.messages, params, call.time_s))
    obstacles, guess, _ = solver.formulate(
        problem,
        coarse,
        car,
        plan,
        around,
        params,
        call.time_s,
        car["speed_limit_mps"],
        lane_search.SECONDS,
        0,
    )
    if not len(obstacles):
        return Comparison("on a free road", np.nan)
    steers = len(guess) > K
    peer, given = ipopt(len(obstacles), steers), ipopt_arguments(problem, obstacles, guess)
    refine = partial(refined_cost, problems, obstacles, guess, call.metrics[steers])
    optimum = peer.optimum(given)
    excess = refine() / optimum - 1
    if abs(excess) > SAME_OPTIMUM:
        return Comparison("ours is worse" if excess > 0 else "ours is better", excess)
    peer_call = peer.fastest(given, optimum, max(PRECISION, abs(excess)))  # never more precise than we were
    if peer_call is None:
        return Comparison("unsolved by IPOPT", excess)
    ours, theirs = side_by_side(refine, peer_call, rounds=5, batch_s=0.002)
    return Comparison("same optimum", excess, steers, ours.seconds, theirs.seconds)


def main() -> None:
    calls = run_and_record()
    cases = [(call, row) for call in calls for row in call.due]
    results = [compare(*cases[i]) for i in np.random.default_rng(SEED).permutation(len(cases))[:PROBLEMS]]
    print(", ".join(f"{verdict}: {n}" for verdict, n in Counter(r.verdict for r in results).most_common()))
    excess = np.array([r.excess for r in results if not np.isnan(r.excess)])
    print(
        f"our cost against the optimum: {np.mean(abs(excess) <= PRECISION):.0%} within {PRECISION:.2%}; "
        f"from {excess.min():+.3%} to {excess.max():+.3%}"
    )
    same = [r for r in results if r.verdict == "same optimum"]
    for label, rows in (("a path", same), ("a path that steers", [r for r in same if r.steers])):
        ours_s, peer_s = np.array([(r.ours_s, r.peer_s) for r in rows]).T
        ratios = ", ".join(f"{ratio:.0f}x" for ratio in np.percentile(peer_s / ours_s, (0, 50, 100)))
        remark = f"means of {len(rows)}; least, median and greatest ratio {ratios}"
        print_ratio(label, ours_s.mean(), "IPOPT", peer_s.mean(), remark)

    (whole,) = side_by_side(lambda: [call.repeat() for call in calls])
    each = duration(whole.seconds / len(cases))
    print(f"a whole plan, with prediction and lane search: {each}, mean of {len(cases)}")


if __name__ == "__main__":
    main()
