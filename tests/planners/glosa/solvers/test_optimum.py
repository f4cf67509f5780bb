"""Each solver against two oracles: a general optimiser on its problem, and the optimum of a whole trip."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scenes import car, crossing, flow, program, scene
from scipy.optimize import differential_evolution

import cosim
from cosim.simulation.plugins import planner_class
from planners.fuel import arrb_mlps, arrb_rates_mlps
from planners.glosa import TrafficLayer
from planners.glosa.layer.kept_plan import Plan

SOLVERS = ["glosa", "ddp", "dddp", "sdp", "sssp", "tsop"]
SECONDS = np.arange(1.0, 61.0)


class Collector(TrafficLayer):
    def solve(self, problem):
        self.problems.append(replace(problem, _rows=tuple(row.copy() for row in problem._rows)))


@pytest.fixture(scope="module")
def problems(tmp_path_factory):
    """Problems from an actuated junction, each with the cost of driving on and the least that is found."""
    folder, collector = tmp_path_factory.mktemp("problems"), Collector()
    collector.problems = []
    flows = "".join(
        flow(way, None, end_s=400, route=way, period="exp(0.12)") for way in ("WE", "EW", "NS", "SN")
    )
    config = crossing(folder, flows, arm_m=400, netconvert=["--tls.default-type", "actuated"])
    cosim.run(config, collector, seed=1, out=folder / "out")
    far = [problem for problem in collector.problems if 100 < problem.distance_m.min() < np.inf]
    found = []
    for n in np.random.default_rng(0).choice(len(far), 24, replace=False):
        problem = far[n]
        knots_s = np.linspace(0, min(problem.clears_s.max(), SECONDS[-1]), 6)

        def cost_ml(speeds, problem=problem, knots_s=knots_s):
            return problem.cost_ml(np.interp(SECONDS, knots_s, np.r_[problem.speed_mps, speeds]))

        bounds = [(problem.lowest_mps, problem.limit_mps)] * 5
        least_ml = differential_evolution(cost_ml, bounds, seed=0, maxiter=40, popsize=8, polish=False).fun
        found.append((problem, problem.cost_ml(np.full(60, problem.limit_mps)), least_ml))
    return found


@pytest.mark.parametrize("name", SOLVERS)
def test_a_solver_gains_most_of_what_a_general_optimiser_can(problems, name):
    planner, gained_ml, possible_ml = planner_class(name)(), 0.0, 0.0
    for problem, usual_ml, least_ml in problems:
        (posed, prospects), plans = problem._rows, Plan.table(1)
        posed["row"], plans[0] = 0, Plan.default
        getattr(planner, "_layer", planner)._solve_all(posed, prospects, plans)
        knots = plans["knots"][0]
        speeds_mps = np.interp(SECONDS, plans["time_s"][0, :knots], plans["speed_mps"][0, :knots])
        gained_ml += usual_ml - problem.cost_ml(speeds_mps)
        possible_ml += usual_ml - min(least_ml, usual_ml)
    assert possible_ml > 3 * len(problems)
    assert gained_ml > 0.8 * possible_ml


LIMIT_MPS, END_M, PRICE_MLPS = 14.0, 800, TrafficLayer.time_weight_mlps
LINES = {300: 26, 480: 52}  # the place of each stop line, and when its green begins


@cache
def least_cost_ml(trip_m):
    """Of fuel and priced time, by dynamic programming. The driver keeps a braking distance from a red."""
    speeds, until_s = np.arange(0, LIMIT_MPS + 0.1, 0.25), 84
    place_m = np.arange(0, END_M + 150, 0.25)  # in steps of 2 s, a car stays on this grid
    fuel_ml = np.full((len(speeds), len(place_m)), np.inf)
    fuel_ml[-1, 0] = 0.0
    for time_s in range(2, until_s + 1, 2):
        before, fuel_ml = fuel_ml, np.full_like(fuel_ml, np.inf)
        for m, v in enumerate(speeds):
            onto = np.arange(max(m - 12, 0), min(m + 13, len(speeds)))
            step_ml = 2 * arrb_rates_mlps((v + speeds[onto]) / 2, (speeds[onto] - v) / 2)
            for n, ml in zip(onto, step_ml, strict=True):
                reached = fuel_ml[n, m + n :]
                np.minimum(reached, before[m, : len(reached)] + ml, out=reached)
        for line_m, green_s in LINES.items():
            if time_s <= green_s:
                fuel_ml[place_m + speeds[:, None] ** 2 / 9 > line_m] = np.inf
    past_s = (place_m - trip_m) / LIMIT_MPS  # spent at the limit beyond the end
    cost_ml = fuel_ml[-1] - past_s * arrb_mlps(LIMIT_MPS, 0.0) + PRICE_MLPS * (until_s - past_s)
    return cost_ml[past_s >= 0].min()


@pytest.fixture(scope="module")
def two_signals(tmp_path_factory):
    places = {"a": 0, "first": 300, "second": 480, "z": END_M}
    return scene(
        tmp_path_factory.mktemp("two"),
        nodes="".join(
            f'<node id="{name}" x="{x}" y="0" type="{"traffic_light" if x in LINES else "priority"}"/>'
            for name, x in places.items()
        ),
        edges="".join(
            f'<edge id="to_{b}" from="{a}" to="{b}" speed="{LIMIT_MPS}"/>'
            for a, b in zip(places, list(places)[1:], strict=False)
        ),
        routes='<vType id="steady" sigma="0" speedDev="0"/>'
        '<route id="through" edges="to_first to_second to_z"/>' + car("a", departPos=0),
        additionals="".join(
            program(name, [("r", LINES[places[name]]), ("G", 90)]) for name in ("first", "second")
        ),
        options={"step-length": 0.5, "step-method.ballistic": True},
    )


@pytest.mark.parametrize("name", SOLVERS)
def test_a_trip_over_two_signals_comes_near_the_optimum(two_signals, name, tmp_path):
    plain, advised = (cosim.run(two_signals, p, out=tmp_path / p).summary["all"] for p in ("none", name))
    usual_ml, own_ml = (
        trip["arrb_fuel_ml"] + PRICE_MLPS * trip["travel_time_s"] for trip in (plain, advised)
    )
    least_ml = least_cost_ml(round(plain["distance_m"]))
    assert 0.98 * least_ml < own_ml < 1.02 * least_ml < 0.85 * usual_ml
