"""Fitting the dynamometer model to a car's logs, and testing it on driving that the fit has not seen."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from cosim.learning.car_log import CarLog
from planners.fuel import DYNO_CAR, PetrolCar, dyno_rates_mlps
from planners.kernels.arrays import Floats

_WINDOW_S = 5  # errors are averaged over this, since a log's fuel and speed are never quite in step
_NOISE_FLOOR_MLPS = 0.1
_LEAST = PetrolCar(0.0, 0.0, 0.0, 0.0, 0.0, 0.5)
_MOST = PetrolCar(5.0, 5.0, 0.005, 2.0, 5.0, 100.0)


class HeldOut(NamedTuple):
    """Some driving, and what a car that was fitted to the rest makes of it."""

    name: str
    measured_ml: float
    model_ml: float

    @property
    def error_pct(self) -> float:
        return 100 * (self.model_ml / self.measured_ml - 1)


def rates_mlps(car: PetrolCar, log: CarLog) -> Floats:
    return dyno_rates_mlps(log.speed_mps, log.accel_mps2, car=car)


def fitted(logs: Sequence[CarLog]) -> PetrolCar:
    """By least squares. The scatter grows with the rate, so a second pass weighs each error against that."""
    _, *columns = zip(*logs, strict=True)
    log = CarLog(logs[0].path, *map(np.concatenate, columns))

    def averaged(rates: Floats) -> Floats:
        return np.convolve(rates, np.full(_WINDOW_S, 1 / _WINDOW_S), "valid")

    def errors(coefficients: Floats, scatter: Floats) -> Floats:
        return averaged(rates_mlps(PetrolCar(*coefficients), log) - log.fuel_mlps) / scatter

    car, scatter = DYNO_CAR, np.ones(1)
    for _ in range(2):
        found = least_squares(errors, car, bounds=(_LEAST, _MOST), x_scale=DYNO_CAR, args=(scatter,))
        car = PetrolCar(*(float(f"{value:.4g}") for value in found.x.round(8)))
        scatter = np.sqrt(averaged(rates_mlps(car, log)) + _NOISE_FLOOR_MLPS)
    return car


def held_out(parts: dict[str, CarLog]) -> list[HeldOut]:
    """Each part, by the fit to all the others."""
    return [
        HeldOut(
            name,
            float(part.fuel_mlps.sum()),
            float(rates_mlps(fitted([other for other in parts.values() if other is not part]), part).sum()),
        )
        for name, part in parts.items()
    ]
