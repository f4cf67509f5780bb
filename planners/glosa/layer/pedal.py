"""What is best where no signal is in the way: how hard to speed up, and when to coast into a slow place."""

import math

from planners.glosa.layer import energy
from planners.glosa.layer.problem import Car
from planners.kernels.jit import inner_leaf

_LEAST_ACCEL_MPS2 = 0.4  # so that the limit is reached in a finite time


@inner_leaf
def metre_ml(car: Car) -> float:
    """The cost of a metre at the limit."""
    return car.w / car.V + energy.cruising_ml_per_m(car.vehicle, car.V)


@inner_leaf
def best_accel_mps2(car: Car, v: float) -> float:
    """The acceleration that balances the cost of a hard pedal against that of still being slow."""
    slow_mlps = max(car.w + (energy.cruising_ml_per_m(car.vehicle, v) - metre_ml(car)) * v, 1e-9)
    return min(
        max(math.sqrt(slow_mlps / (car.vehicle.inertia * max(v, 0.1))), _LEAST_ACCEL_MPS2), car.max_accel
    )


@inner_leaf
def braking_point_mps(car: Car) -> float:
    """Ahead of a slow place it pays to coast from V down to this speed, and to brake from there."""
    return car.w / (metre_ml(car) - car.vehicle.recovery * energy.cruising_ml_per_m(car.vehicle, car.V))


@inner_leaf
def slow_place_mps(car: Car, distance_m: float, slow_mps: float, step_s: float) -> float:
    """The next speed ahead of a turn or a stop: coast once that leads to the braking point."""
    v, end_mps = car.v, max(slow_mps, braking_point_mps(car), car.floor)
    coasting_m = max(distance_m - (end_mps**2 - slow_mps**2) / (2 * car.decel) - v * step_s, 0.0)
    cap_mps = math.sqrt(end_mps**2 + 2 * energy.coasting_mps2(car.vehicle, 0.5 * (v + end_mps)) * coasting_m)
    return cap_mps if cap_mps > v else v - energy.coasting_mps2(car.vehicle, v) * step_s


@inner_leaf
def regain(car: Car, v: float) -> tuple[float, float]:
    """The best steady acceleration from v back to V, and what that costs."""
    short = max(car.V - v, 1e-6)
    per_mps = max(
        metre_ml(car)
        - 2 * energy.cruising_ml_per_m(car.vehicle, car.V)
        + energy.cruising_ml_per_m(car.vehicle, 0.5 * v),
        0.01,
    )
    a = min(math.sqrt(per_mps * short / (car.vehicle.inertia * (car.V + v))), car.max_accel)
    return a, energy.speeding_up_ml(car.vehicle, v, car.V, a) + per_mps * short * short / (2 * a)


@inner_leaf
def lost_s(car: Car) -> float:
    """The time that the soft pedal costs on the way back to the limit, against the driver's own."""
    gentle = max(regain(car, car.v)[0], _LEAST_ACCEL_MPS2)
    return (car.V - car.v) ** 2 / (2 * car.V) * max(1.0 / gentle - 1.0 / car.max_accel, 0.0)
