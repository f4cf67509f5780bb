"""`--car`: the dynamometer model's coefficients for a user's own car, and the file that holds them."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from cosim.errors import InputError
from cosim.files import encoding_of

# The fields of `planners.fuel.PetrolCar`, each with the least and the most that a passenger car can have.
LIMITS = {
    "idle_mlps": (0.0, 5.0),
    "running_mlps": (0.0, 5.0),
    "drag_per_m": (0.0, 0.005),
    "work_ml_kg_per_j": (0.0, 2.0),
    "hurry_s2_per_m": (0.0, 5.0),
    "cut_off_mps": (0.5, 100.0),
}
_CURE = "Give the file that cosim fit-car wrote."
_MOST_BYTES = 10_000


def as_text(car: Mapping[str, float]) -> str:
    """The content of a car's file, which is TOML."""
    return "".join(f"{name} = {value!r}\n" for name, value in car.items())


def parse_car(given: object) -> dict[str, float]:
    """From a file, from `idle_mlps=0.2,...` or from a mapping. It is empty for the built-in car."""
    if given is None or given == {}:
        return {}
    if isinstance(given, Mapping):
        return _checked("The car", list(given.items()))
    if not isinstance(given, str | Path):
        raise InputError(f"The car is {given!r:.80}. {_CURE}")
    is_inline = str(given).partition("=")[0].strip() in LIMITS
    lines = str(given).split(",") if is_inline else _read(Path(given).expanduser()).splitlines()
    settings = filter(None, (line.partition("#")[0].strip() for line in lines))
    pairs = [(name.strip(), value) for name, _, value in (line.partition("=") for line in settings)]
    return _checked("The car" if is_inline else str(given), pairs)


def _read(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(_MOST_BYTES)
    except OSError as error:
        raise InputError(f"Cannot read the car {path}: {error.strerror}. {_CURE}") from None
    return raw.decode(encoding_of(raw), errors="replace").rstrip("\x1a")


def _checked(source: str, pairs: Sequence[tuple[str, object]]) -> dict[str, float]:
    if sorted(str(name) for name, _ in pairs) != sorted(LIMITS):
        raise InputError(f"{source} must give each of {', '.join(LIMITS)} once, and nothing else. {_CURE}")
    given, car = dict(pairs), {}
    for name, (least, most) in LIMITS.items():
        text = str(given[name]).strip()
        try:
            car[name] = float(text)
        except ValueError:
            raise InputError(
                f"{source} has {name} = {text:.40}. Write a number, with a decimal point."
            ) from None
        if not least <= car[name] <= most:
            raise InputError(f"{source} has {name} = {text:.40}, but it must be from {least:g} to {most:g}.")
    return car
