"""Finding unknown edges, routes and types at once. SUMO reads routes in slices, and finds them late."""

import math
from pathlib import Path

from cosim.errors import InputError, suggest
from cosim.scenario import options as opt

_TRAVELLERS = {"vehicle", "trip", "flow"}
_DEFINES = {
    "edge": "edge",
    "route": "route",
    "routeDistribution": "route",
    "vType": "vehicle type",
    "vTypeDistribution": "vehicle type",
}
_SUMO_MAKES_PREFIX, _SUMO_MAKES_SUFFIX = ("DEFAULT_", "!"), ("-source", "-sink")
_MAX_SUGGESTED = 20_000  # finding the nearest of more names takes seconds


class Demand:
    """Show it every element with `note`, then `check`. Only vehicles that depart during the run count."""

    def __init__(self, options: opt.Options) -> None:
        end_s = opt.seconds(options.get("end", "-1"))
        self._begin_s, self._end_s = opt.seconds(options.get("begin", "0")), end_s if end_s >= 0 else math.inf
        self._forgiving = opt.is_on(options, "ignore-route-errors")
        self._defined: dict[str, set[str]] = {kind: set() for kind in _DEFINES.values()}
        self._used: dict[str, dict[str, tuple[str, Path]]] = {kind: {} for kind in self._defined}
        self._traveller: tuple[str, Path] | None = None

    def note(self, path: Path, tag: str, attributes: dict[str, str], parent: str) -> None:
        if tag in _DEFINES:
            self._defined[_DEFINES[tag]].add(attributes.get("id", ""))
        if tag in _TRAVELLERS:
            self._traveller = (attributes.get("id", ""), path) if self._departs(attributes) else None
            self._use("vehicle type", attributes.get("type", "").split()[:1])
            self._use("route", attributes.get("route", "").split()[:1])
            self._use("edge", " ".join(attributes.get(name, "") for name in ("from", "via", "to")).split())
        elif tag == "route" and parent in _TRAVELLERS:
            self._use("edge", attributes.get("edges", "").split())

    def _departs(self, attributes: dict[str, str]) -> bool:
        try:
            return (
                self._begin_s
                <= opt.seconds(attributes.get("depart", attributes.get("begin", "")))
                < self._end_s
            )
        except ValueError:  # "triggered", for one
            return False

    def _use(self, kind: str, names: list[str]) -> None:
        if self._traveller:
            used = self._used[kind]
            for name in names:
                used.setdefault(name, self._traveller)

    def check(self) -> None:
        if self._forgiving or not self._defined["edge"]:
            return
        for kind, used in self._used.items():
            defined = self._defined[kind]
            for name, (vehicle, path) in used.items():
                if not (
                    name in defined
                    or name.startswith(_SUMO_MAKES_PREFIX)
                    or name.endswith(_SUMO_MAKES_SUFFIX)
                ):
                    plain = sorted(n for n in defined if n and not n.startswith(":"))
                    hint = suggest(name, plain) if len(plain) <= _MAX_SUGGESTED else ""
                    raise InputError(
                        f"The {kind} {name!r} is not known, but {vehicle!r} in {path} uses it. "
                        + (hint or "Define it, or correct the name.")
                    )
