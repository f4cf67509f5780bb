"""How early a driver brakes, asked of its car-following model, whichever that is."""

from typing import Any

_TOWN_MPS = 7.0


def stopping_mps2(api: Any, vehicle_id: str, decel_mps2: float, step_s: float) -> float:
    """The b for which the gap that the driver wants to a standing vehicle grows as v² / 2b.

    For SUMO's own driver that is its `decel`, and for IDM the geometric mean of `accel` and `decel`.
    """
    unit_mps = decel_mps2 * step_s  # at its multiples, braking in whole steps is exactly quadratic
    v = unit_mps * max(round(_TOWN_MPS / unit_mps), 1)
    slow_m, middle_m, fast_m = (api.getSecureGap(vehicle_id, n * v, 0.0, decel_mps2) for n in (1, 2, 3))
    bend_m = slow_m - 2 * middle_m + fast_m
    return round(v * v / bend_m, 6) if bend_m > 1.0 else decel_mps2
