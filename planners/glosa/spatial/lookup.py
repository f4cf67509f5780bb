"""The paper's look-up tables: every plan worked out beforehand, so that a car only reads arrays."""

import math

import numpy as np

from planners.glosa.model import InfeasibleError
from planners.glosa.spatial import ssop, sssp
from planners.glosa.spatial.graph import count_points
from planners.glosa.spatial.methods import policy_of
from planners.glosa.spatial.model import Cycle, count_speeds
from planners.glosa.spatial.problem import Crossing, cycle_of, params_of
from planners.kernels.arrays import Floats
from planners.kernels.jit import kernel
from planners.settings import require_one_of
from planners.signals.lights import Colour

MAX_PLANS = 1_000_000
_MAX_VISITS = 2000  # of one plan
_COLOURS = (Colour.GREEN, Colour.YELLOW, Colour.RED)


class LookUp:
    """SSOP and SSSP for one road and signal, whatever the crossing's speed and offset.

    A plan is the speed to have at each point ahead, up to the stop line. Point 0 is the start, and the others
    are at `points_m`. The two arrays hold NaN where there is no plan, and at points that are not part of it:

    `ssop_mps[point, speed, offset bin, point ahead]`; each plan is legal for every offset in its bin
    `sssp_mps[green yellow or red, speed, point ahead]`; it holds until the colour changes
    """

    def __init__(self, crossing: Crossing, offset_step_s: float = 0.5) -> None:
        if not 0 < offset_step_s < crossing.green_s:
            raise ValueError(f"offset_step_s is {offset_step_s}. Give a time above 0 and shorter than green.")
        params, distance_m = params_of(crossing), float(crossing.distance_m)
        points, speeds = count_points(params, distance_m), count_speeds(params)
        if points * speeds * crossing.cycle_s / offset_step_s > MAX_PLANS or points > 50:
            raise ValueError(
                f"The table has over {MAX_PLANS:,} plans or over 50 points. "
                "Give a larger offset_step_s or spacing_m."
            )
        bins = math.ceil(crossing.cycle_s / offset_step_s)
        self._crossing, self._bin_s = crossing, crossing.cycle_s / bins
        self.points_m = np.r_[0.0, distance_m - params.spacing_m * np.arange(points)[::-1]]

        cycle = cycle_of(crossing)
        if crossing.red_s > 0:  # a red that begins one bin early makes a plan legal for its whole bin
            cycle = Cycle(cycle.red_from_s - self._bin_s, cycle.length_s)
        self.ssop_mps = _every_plan(ssop.make_bounds(params, cycle, points), distance_m - self.points_m, bins)
        self.sssp_mps = np.full((len(_COLOURS), speeds, points), np.nan)
        for plans, colour in zip(self.sssp_mps, _COLOURS, strict=True):
            policy = policy_of(crossing, colour)
            for v, plan in enumerate(plans):
                start = distance_m, v * params.speed_step_mps, policy.spread_s
                path, expected_g = sssp.path_until_change(policy, points, *start)
                if expected_g < math.inf:
                    plan[: len(path)] = path * params.speed_step_mps

    def ssop(self, speed_mps: float, offset_s: float, point: int = 0) -> Floats:
        """The plan from a point, `offset_s` after the last green began."""
        if point not in range(len(self.ssop_mps)) or not math.isfinite(offset_s):
            raise ValueError(f"Give a point from 0 to {len(self.ssop_mps) - 1}, and a finite offset_s.")
        offset_bin = int(offset_s % self._crossing.cycle_s / self._bin_s) % self.ssop_mps.shape[2]
        return _listed(self.ssop_mps[int(point), self._speed(speed_mps), offset_bin])

    def sssp(self, speed_mps: float, colour: str) -> Floats:
        """The plan from the start on "green", "yellow" or "red". After a change, ask `ssop`."""
        names = [colour.name.lower() for colour in _COLOURS]
        require_one_of("colour", colour, names)
        return _listed(self.sssp_mps[names.index(colour), self._speed(speed_mps)])

    def _speed(self, speed_mps: float) -> int:
        step_mps = self._crossing.speed_step_mps
        steps = speed_mps / step_mps
        if not (0 <= speed_mps <= self._crossing.speed_limit_mps and abs(steps - round(steps)) < 1e-6):
            raise ValueError(f"speed_mps is {speed_mps}. Give a multiple of {step_mps:g} up to the limit.")
        return round(steps)


def _listed(plan: Floats) -> Floats:
    speeds_mps = plan[~np.isnan(plan)]
    if not len(speeds_mps):
        raise InfeasibleError(
            "The table has no legal way past the light from there. Start slower or farther away."
        )
    return speeds_mps


@kernel
def _every_plan(bounds: ssop.Bounds, to_line_m: Floats, bins: int) -> Floats:
    points, speeds, step_mps = len(to_line_m) - 1, bounds.least_g.shape[1], bounds.graph.params.speed_step_mps
    plans = np.full((points, speeds, bins, points), np.nan)
    for point, v, j in np.ndindex(points, speeds, bins):
        start = float(to_line_m[point]), v * step_mps, j * bounds.cycle.length_s / bins
        path, cost_g, _ = ssop.best_path(bounds, points - point, *start, _MAX_VISITS)
        if cost_g < math.inf:
            for i, w in enumerate(path):
                plans[point, v, j, point + i] = w * step_mps
    return plans
