"""What a policy sees and does. The environments and `as_planner` share it, so a policy drives as taught."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from planners import Commands, Traffic
from planners.contract.senses import Leaders, SignalsAhead
from planners.kernels.arrays import Bools, Floats, Ints
from planners.kernels.jit import kernel
from planners.signals.lights import Colour

Observations = NDArray[np.float32]

SENSES = frozenset({"signals", "forecast", "leader"})
# In order. Each is divided by its figure here, and then kept between -1 and 1.
OBSERVATIONS = {
    "speed_mps": 40.0,
    "speed_limit_mps": 40.0,
    "accel_mps2": 5.0,
    "gap_m": 250.0,
    "leader_speed_mps": 40.0,
    "signal_distance_m": 500.0,
    "crossing_limit_mps": 40.0,
    "may_cross": 1.0,
    "has_forecast": 1.0,
    "green_opens_in_s": 100.0,
    "green_closes_in_s": 100.0,
    "next_green_opens_in_s": 100.0,
}
_SCALES = np.array(list(OBSERVATIONS.values()))
_YELLOW, _RED = int(Colour.YELLOW), int(Colour.RED)


@kernel
def _median(samples: Floats) -> float:
    """The upper one. There are few samples, so counting beats sorting."""
    for sample in samples:
        below = level = 0
        for other in samples:
            below, level = below + (other < sample), level + (other == sample)
        if below <= len(samples) // 2 < below + level:
            return sample
    return np.inf


@kernel
def _observe(
    own: tuple[Floats, Floats, Floats],
    leader: Leaders,
    signals: SignalsAhead,
    forecast: tuple[Floats, Floats, Bools],
    now_s: float,
) -> Observations:
    (speed_mps, limit_mps, accel_mps2), (opens_at_s, closes_at_s, known) = own, forecast
    seen = np.empty((len(speed_mps), len(_SCALES)), np.float32)
    for i in range(len(seen)):
        link, colour = signals.link[i, 0], signals.colour[i, 0]
        has_forecast = link >= 0 and known[link]
        values = (
            speed_mps[i],
            limit_mps[i],
            accel_mps2[i],
            leader.gap_m[i],
            leader.speed_mps[i] if leader.serial[i] >= 0 else limit_mps[i],
            signals.distance_m[i, 0],
            signals.crossing_limit_mps[i, 0],
            0.0 if colour in (_YELLOW, _RED) else 1.0,
            1.0 if has_forecast else 0.0,
            max(_median(opens_at_s[link, :, 0]) - now_s, 0.0) if has_forecast else 0.0,
            _median(closes_at_s[link, :, 0]) - now_s if has_forecast else np.inf,
            _median(opens_at_s[link, :, 1]) - now_s if has_forecast else np.inf,
        )
        for k in range(len(values)):
            seen[i, k] = min(max(values[k] / _SCALES[k], -1.0), 1.0)
    return seen


def observe(traffic: Traffic) -> Observations:
    """One row for each car."""
    own, forecast = (traffic.speed_mps, traffic.speed_limit_mps, traffic.accel_mps2), traffic.forecast
    windows = forecast.opens_at_s, forecast.closes_at_s, forecast.known
    return _observe(own, traffic.leader, traffic.signals, windows, float(traffic.time_s))


def as_pedals(actions: ArrayLike, cars: int) -> Floats:
    try:
        pedals = np.asarray(actions, dtype=np.float64).reshape(cars)
    except (TypeError, ValueError):
        raise ValueError(
            f"The actions are {actions!r:.60}. Give one number for each of {cars} cars."
        ) from None
    if np.isnan(pedals).any():
        raise ValueError("An action is NaN. Give a number from -1 to 1.")
    return pedals


@kernel
def _caps(pedals: Floats, rows: Ints, own: tuple[Floats, Floats, Floats], step_s: float) -> Floats:
    speed_mps, max_accel_mps2, max_decel_mps2 = own
    cap_mps = np.full(len(speed_mps), np.inf)
    for k, i in enumerate(rows):
        if i >= 0 and pedals[k] < 1:
            rate_mps2 = max_accel_mps2[i] if pedals[k] > 0 else max_decel_mps2[i]
            cap_mps[i] = max(speed_mps[i] + max(pedals[k], -1.0) * rate_mps2 * step_s, 0.0)
    return cap_mps


def commands_of(pedals: Floats, rows: Ints, traffic: Traffic) -> Commands:
    """A pedal of 1 leaves the driver alone, 0 holds its speed at most, and -1 asks for its normal braking."""
    own = traffic.speed_mps, traffic.max_accel_mps2, traffic.max_decel_mps2
    return Commands(speed_cap_mps=_caps(pedals, rows, own, float(traffic.step_s)))


class Policy:
    """A learned policy in every equipped car."""

    senses = SENSES

    def __init__(self, policy: Callable[[Observations], Any]) -> None:
        self._policy = policy

    def plan(self, traffic: Traffic) -> Commands:
        if not traffic.ids:
            return Commands()
        actions, cars = self._policy(observe(traffic)), len(traffic.ids)
        return commands_of(as_pedals(actions, cars), np.arange(cars), traffic)


def as_planner(policy: Callable[[Observations], Any]) -> Policy:
    """A planner for `cosim.run` and `cosim.compare`.

    policy  takes the observations of all cars, one row each, and returns one action for each
    """
    return Policy(policy)
