"""Fitting the dynamometer model to a car's logs, and testing it on driving that the fit has not seen."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from cosim.errors import InputError
from cosim.learning.car_log import CarLog, read_car_log
from cosim.metrics.own_car import LIMITS, as_text, parse_car
from planners.fuel import DYNO_CAR, PetrolCar, dyno_rates_mlps
from planners.kernels.arrays import Floats

_WINDOW_S = 5  # errors are averaged over this, since a log's fuel and speed are never quite in step
_NOISE_FLOOR_MLPS = 0.1
_LEAST, _MOST = zip(*(LIMITS[name] for name in PetrolCar._fields), strict=True)
_PARTS = 3  # of the driving, for the test of a user's fit
_WORST_PCT = 10.0
_LEAST_S = 30  # of each kind of driving, without which the model's term for it is a guess
_MEAN_MLPS = (0.1, 5.0)  # of any car's drive


class HeldOut(NamedTuple):
    """Some driving, and what a car that was fitted to the rest makes of it."""

    name: str
    measured_ml: float
    model_ml: float

    @property
    def error_pct(self) -> float:
        return 100 * (self.model_ml / self.measured_ml - 1)


class CarFit(NamedTuple):
    """What `fit_car` found."""

    path: Path  # the file for `car`
    coefficients: dict[str, float]
    tests: list[HeldOut]
    warnings: list[str]


def _joined(logs: Sequence[CarLog]) -> CarLog:
    _, *columns = zip(*logs, strict=True)
    return CarLog(logs[0].path, *map(np.concatenate, columns))


def rates_mlps(car: PetrolCar, log: CarLog) -> Floats:
    return dyno_rates_mlps(log.speed_mps, log.accel_mps2, car=car)


def fitted(logs: Sequence[CarLog]) -> PetrolCar:
    """By least squares. The scatter grows with the rate, so a second pass weighs each error against that."""
    log = _joined(logs)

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


def _check_driving(log: CarLog) -> None:
    v, a = log.speed_mps, log.accel_mps2
    kinds = {"standing": v < 0.1, "accelerating": a > 0.5, "braking": a < -0.5, "over 36 km/h": v > 10}
    for kind, seconds in kinds.items():
        if seconds.sum() < _LEAST_S:
            raise InputError(
                f"The car is {kind} for {seconds.sum()} s of the logs, and the fit needs {_LEAST_S} s. "
                "Log a quarter of an hour in town, and check the units in the columns' names."
            )
    if not _MEAN_MLPS[0] <= (mean_mlps := log.fuel_mlps.mean()) <= _MEAN_MLPS[1]:
        cure = "Check the unit in the column's name."
        raise InputError(f"The logs' mean fuel is {mean_mlps:.3g} ml/s, which no car's is. {cure}")


def fit_car(logs: str | Path | Sequence[str | Path], out: str | Path = "car.toml") -> CarFit:
    """Fit the dynamometer model to CSV logs of a car's time, speed and fuel, and write the file for `car`.

    Each third of the driving is also scored by a fit to the other two, which shows how far to trust it.
    """
    paths = [Path(log).expanduser() for log in ([logs] if isinstance(logs, str | Path) else logs)]
    if not paths:
        raise InputError("There is no log to fit. Name a CSV file of time, speed and fuel.")
    if (out := Path(out).expanduser()).exists():
        try:
            parse_car(out)
        except InputError:
            raise InputError(f"{out} exists, and is no car's file. Name another with --out.") from None
    log = _joined([read_car_log(path) for path in paths])
    _check_driving(log)
    part = np.arange(len(log.time_s)) * _PARTS // len(log.time_s)
    parts = {f"part {n + 1} of {_PARTS}": log.where(part == n) for n in range(_PARTS)}
    if not all(one.fuel_mlps.any() for one in parts.values()):
        raise InputError("A third of the driving has no fuel at all. Cut the rows that lack it.")
    car, tests = fitted([log])._asdict(), held_out(parts)
    try:
        out.write_text(as_text(car), encoding="utf-8")
    except OSError as error:
        raise InputError(f"Cannot write {out}: {error.strerror}. Name another file with --out.") from None
    worst_pct = max(abs(test.error_pct) for test in tests)
    doubt = (
        f"The model is up to {worst_pct:.0f}% off on driving that it was not fitted to. "
        "Log more, on flat roads with a warm engine. It does not describe a hybrid."
    )
    return CarFit(out, car, tests, [doubt] if worst_pct > _WORST_PCT else [])
