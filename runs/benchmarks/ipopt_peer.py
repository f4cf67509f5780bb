"""IPOPT, through CasADi, as the peer of our solvers, with every doubt settled in its favour.

Two solvers' tolerances do not measure the same thing, so both are held to one *precision*: how far the cost
may be from the optimum, as a share of it. Our solvers run as they are shipped. For each problem IPOPT runs at
the loosest tolerance that reaches the precision, with whichever of `TUNINGS` is then fastest. It has exact,
sparse Hessians, and neither building it nor converting its arguments is timed.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import casadi
from timing import side_by_side

_LEAN = {"min_refinement_steps": 0, "fast_step_computation": "yes", "mumps_scaling": 0}
_LEAN |= {"mumps_permuting_scaling": 0, "mumps_pivot_order": 0}
_NEAR = dict.fromkeys(("bound_push", "bound_frac", "slack_bound_push", "slack_bound_frac"), 1e-4)
TUNINGS: dict[str, dict[str, Any]] = {
    "default": {},
    "lean": _LEAN,  # less care in the linear algebra
    "lean, adaptive barrier": _LEAN | {"mu_strategy": "adaptive"},
    "lean, warm start": _LEAN | _NEAR | {"mu_init": 1e-5, "bound_mult_init_method": "mu-based"},
}
TOLERANCES = (1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8)
_EXACT = 1e-9
_DERIVATIVES = {"grad_f": "nlp_grad_f", "jac_g": "nlp_jac_g", "hess_lag": "nlp_hess_l"}


class Ipopt:
    """`program` is CasADi's dictionary of x, f, g and perhaps p. `given` are the arguments of one solve."""

    def __init__(self, program: dict[str, Any]) -> None:
        self._program = program
        self._derivatives: dict[str, casadi.Function] = {}
        self._solvers: dict[tuple[str, float], casadi.Function] = {}

    def optimum(self, given: dict[str, Any]) -> float:
        """The cost at a very tight tolerance; NaN if IPOPT does not get there."""
        solver = self._solver("default", _EXACT)
        cost = float(solver(**given)["f"])
        return cost if solver.stats()["success"] else float("nan")

    def fastest(self, given: dict[str, Any], optimum: float, precision: float) -> Callable[[], float] | None:
        """The quickest call that returns a cost within `precision` of `optimum`, if there is one."""
        given, calls = {name: casadi.DM(value) for name, value in given.items()}, []
        for tuning in TUNINGS:
            for tolerance in TOLERANCES:
                call = partial(_cost, self._solver(tuning, tolerance), given)
                if abs(call() - optimum) <= precision * abs(optimum):
                    calls.append(call)
                    break
        times = side_by_side(*calls, rounds=3, batch_s=0.0)
        return min(zip(times, calls, strict=True), key=lambda pair: pair[0].seconds)[1] if calls else None

    def _solver(self, tuning: str, tolerance: float) -> casadi.Function:
        if (tuning, tolerance) not in self._solvers:
            options = {"print_level": 0, "sb": "yes", "max_iter": 1000, "tol": tolerance}
            options |= dict.fromkeys(("compl_inf_tol", "constr_viol_tol"), max(tolerance, 1e-4))
            outer = {"print_time": False, "calc_lam_p": False, "no_nlp_grad": True, **self._derivatives}
            solver = casadi.nlpsol(
                "peer", "ipopt", self._program, outer | {"ipopt": options | TUNINGS[tuning]}
            )
            self._derivatives = {option: solver.get_function(name) for option, name in _DERIVATIVES.items()}
            self._solvers[tuning, tolerance] = solver
        return self._solvers[tuning, tolerance]


def _cost(solver: casadi.Function, given: dict[str, casadi.DM]) -> float:
    return float(solver.call(given)["f"])
