"""`--fleet`: the shares of petrol, diesel and electric cars, and the car that stands for each kind."""

import re
from collections.abc import Mapping
from numbers import Real

from cosim.errors import InputError, suggest

FleetMix = Mapping[str, float]  # by kind, in the order of `CARS`; empty for the scenario's own cars

CARS = {
    "petrol": {"emissionClass": "HBEFA4/PC_petrol_Euro-6d", "mass": "1500"},
    "diesel": {"emissionClass": "HBEFA4/PC_diesel_Euro-6d", "mass": "1500"},
    "electric": {"emissionClass": "Energy/default", "mass": "1830"},
}
# A type's <param> keys that describe its own car to SUMO's energy models.
ENERGY_PARAMETERS = {
    "airDragCoefficient", "constantPowerIntake", "frontSurfaceArea", "internalMomentOfInertia", "loading",
    "maximumPower", "propulsionEfficiency", "radialDragCoefficient", "recuperationEfficiency",
    "recuperationEfficiencyByDecel", "rollDragCoefficient", "rotatingMass", "vehicleMass",
}  # fmt: skip
_FORM = "Write it as petrol=0.6,diesel=0.1,electric=0.3, with decimal points."
_ROUNDING = 1e-6


def parse_fleet(fleet: object) -> dict[str, float]:
    """From `petrol=0.7,electric=30%`, from one kind alone, or from a mapping. None is the scenario's own."""
    if fleet is None or fleet == {} or (isinstance(fleet, str) and fleet.strip().lower() == "scenario"):
        return {}
    shares: dict[str, float] = {}
    for name, share in _pairs(fleet):
        kind = str(name).strip().lower()
        if kind not in CARS:
            raise InputError(
                f"--fleet names {str(name)[:80]!r}, which is no kind of car. {suggest(kind, CARS)}"
            )
        if kind in shares:
            raise InputError(f"The fleet names {kind} twice. Keep one.")
        shares[kind] = _share(kind, share)
    total = sum(shares.values())
    if abs(total - 1) > _ROUNDING:
        unnamed = [kind for kind in CARS if kind not in shares]
        cure = (
            f"Add the rest, such as {unnamed[0]}={1 - total:g}." if unnamed and total < 1 else "Change one."
        )
        raise InputError(f"The fleet's shares add up to {total:g}, but must add up to 1. {cure}")
    return {kind: shares[kind] for kind in CARS if shares.get(kind)}


def _pairs(fleet: object) -> list[tuple[object, object]]:
    if isinstance(fleet, Mapping):
        return list(fleet.items())
    if isinstance(fleet, str):
        if fleet.strip().isalpha():
            return [(fleet, 1.0)]
        items = [item.partition("=") for item in re.split("[,;]", fleet.strip().rstrip(",;"))]
        if all(equals for _, equals, _ in items):
            return [(name, share) for name, _, share in items]
    raise InputError(f"The fleet is {repr(fleet)[:80]}. {_FORM}")


def _share(kind: str, given: object) -> float:
    share = float("nan")
    if isinstance(given, Real) and not isinstance(given, bool) and abs(given) < 1e300:  # type: ignore[operator]
        share = float(given)
    elif isinstance(given, str) and (found := re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*(%?)\s*", given)):
        share = float(found[1]) / (100 if found[2] else 1)
    if not 0 <= share <= 1:
        cure = f"For {share:g}%, write {share / 100:g}." if 1 < share <= 100 else _FORM
        raise InputError(
            f"The fleet's share of {kind} is {repr(given)[:80]}, but must be from 0 to 1. {cure}"
        )
    return round(share, 12)


def kind_for(fleet: FleetMix, draw: float) -> str:
    """From a number in [0, 1). A larger share of electric cars holds those of a smaller one."""
    for kind, share in reversed(list(fleet.items())):
        if (draw := draw - share) < 0:
            return kind
    return next(iter(fleet))
