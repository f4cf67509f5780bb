"""The energy that a vehicle uses, in ml of petrol, or in the electricity that does the same work.

    rate = idle + WORK F v + inertia a^2 v     while the engine pulls, with the force F = R(v) + m a
         = idle                                while it coasts, with F = 0
         = idle - recovery WORK |F| v          while it brakes

R(v) = r0 + r1 v + r2 v^2 is the resistance of road, slope and air. A battery takes a fixed part of the
braking work back. An engine takes none back.

For a car of 1600 kg on the flat, this is the ARRB model. Other vehicles are scaled from that
car by their mass and their front.
"""

from typing import NamedTuple

from planners.fuel import (
    ARRB_BETA1_ML_PER_KJ,
    ARRB_BETA2_ML_PER_KJ_MPS2,
    ARRB_DRAG_KN,
    ARRB_IDLE_MLPS,
    ARRB_MASS_T,
    GRAVITY_MPS2,
)
from planners.glosa.sensing import CAR_FRONT_M2
from planners.kernels.jit import inner_leaf

WORK = ARRB_BETA1_ML_PER_KJ
_ELECTRIC_IDLE_KW, _RECOVERY = 0.5, 0.7  # lights and heating; wheel to battery and back again
_SMOOTHNESS = 0.1  # a motor loses this much of what an engine does to a hard pedal
_LEAST_COASTING_MPS2 = 0.05  # downhill, where a car would not slow at all


class Vehicle(NamedTuple):
    mass_t: float
    r0_kn: float
    r1: float
    r2: float
    idle_mlps: float
    inertia: float
    recovery: float  # the share of braking work that a battery takes back


@inner_leaf
def vehicle_of(mass_kg: float, front_m2: float, electric: bool, grade: float) -> Vehicle:
    mass_t = mass_kg / 1000
    size = mass_t / ARRB_MASS_T
    r0_kn = ARRB_DRAG_KN[0] * size + mass_t * GRAVITY_MPS2 * grade
    r1, r2 = ARRB_DRAG_KN[1] * size, ARRB_DRAG_KN[2] * front_m2 / CAR_FRONT_M2
    inertia = ARRB_BETA2_ML_PER_KJ_MPS2 * mass_t
    if electric:
        idle_mlps = WORK * _ELECTRIC_IDLE_KW * size
        return Vehicle(mass_t, r0_kn, r1, r2, idle_mlps, _SMOOTHNESS * inertia, _RECOVERY)
    idle_mlps = ARRB_IDLE_MLPS * size ** (2 / 3)
    return Vehicle(mass_t, r0_kn, r1, r2, idle_mlps, inertia, 0.0)


@inner_leaf
def resistance_kn(vehicle: Vehicle, v: float) -> float:
    return max(vehicle.r0_kn + (vehicle.r1 + vehicle.r2 * v) * v, _LEAST_COASTING_MPS2 * vehicle.mass_t)


@inner_leaf
def coasting_mps2(vehicle: Vehicle, v: float) -> float:
    return resistance_kn(vehicle, v) / vehicle.mass_t


@inner_leaf
def cruising_ml_per_m(vehicle: Vehicle, v: float) -> float:
    """Above idling."""
    return WORK * resistance_kn(vehicle, v)


@inner_leaf
def speeding_up_ml(vehicle: Vehicle, from_mps: float, to_mps: float, accel_mps2: float) -> float:
    """Above idling and resistance."""
    return 0.5 * (WORK * vehicle.mass_t + vehicle.inertia * accel_mps2) * (to_mps**2 - from_mps**2)


@inner_leaf
def pulling_mlps(vehicle: Vehicle, v: float, accel_mps2: float) -> float:
    """Above idling; negative where a battery takes braking work back."""
    work_mlps = WORK * (resistance_kn(vehicle, v) + vehicle.mass_t * accel_mps2) * v
    return max(work_mlps, vehicle.recovery * work_mlps) + vehicle.inertia * max(accel_mps2, 0.0) ** 2 * v


@inner_leaf
def braked_back_ml(vehicle: Vehicle, from_mps: float, to_mps: float) -> float:
    """What a battery gets from braking that is so short that road and air take none of it."""
    return vehicle.recovery * 0.5 * WORK * vehicle.mass_t * (from_mps**2 - to_mps**2)


@inner_leaf
def grade_of(vehicle: Vehicle) -> float:
    return (vehicle.r0_kn / vehicle.mass_t - ARRB_DRAG_KN[0] / ARRB_MASS_T) / GRAVITY_MPS2
