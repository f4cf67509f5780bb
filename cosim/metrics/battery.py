"""The battery of a standard electric car, which tells where along its way a car uses electricity.

SUMO gives electricity only for a whole trip. The constants are those of its class `Energy/default`.
"""

from planners.fuel import GRAVITY_MPS2
from planners.kernels.jit import inner_leaf

_MASS_KG, _ROTATING_MASS_KG = 1830.0, 40.0
_AIR_KG_PER_M3, _DRAG_AREA_M2, _ROLLING = 1.2041, 0.35 * 2.6, 0.01
_AUXILIARIES_W = 100.0
_PROPULSION_EFFICIENCY, _RECUPERATION_EFFICIENCY = 0.98, 0.96


@inner_leaf
def battery_w(speed_mps: float, accel_mps2: float, grade: float) -> float:
    """The power drawn from the battery, less what goes into the car's speed and is still there to use.

    So a stretch of road is not credited with the speed at which a car enters it.
    """
    inertia_n = (_MASS_KG + _ROTATING_MASS_KG) * accel_mps2
    force_n = (
        inertia_n
        + _MASS_KG * GRAVITY_MPS2 * (_ROLLING + grade)
        + 0.5 * _AIR_KG_PER_M3 * _DRAG_AREA_M2 * speed_mps**2
    )
    power_w = force_n * speed_mps + _AUXILIARIES_W
    drawn_w = power_w / _PROPULSION_EFFICIENCY if power_w > 0 else power_w * _RECUPERATION_EFFICIENCY
    return drawn_w - inertia_n * speed_mps
