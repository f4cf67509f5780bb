"""What signals did in the past, as a file: the states that each controller showed, and for how long.

A model holds lengths only, never a time of day or of the simulation, so it cannot give away when anything
will happen in a run that repeats the one it was learned from.
"""

import json
import os
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from planners.kernels.arrays import Floats
from planners.signals.lights import Colour, Lights, colours
from planners.storage import refuse_newer, write_whole

__all__ = ["LinkDurations", "Recorder", "SignalModel", "Switching"]

FORMAT = "sumo-cosim signal model"
VERSION = 2  # 1 has no overlaps and arrows, and is still written for a model without them
LETTERS = "GgyYrusoO"
MAX_FILE_BYTES = 256 * 2**20
MAX_LINKS = 1024  # of one controller
MAX_LENGTH_S = 1e9
KEPT_SWITCHES = 3000  # of one program: the latest
_SINCE_VERSION_2 = ("overlaps", "arrows")


@dataclass(frozen=True, kw_only=True)
class Stretch:
    """States that followed one another without a gap, each seen from its start to its end."""

    shown: tuple[int, ...]  # indices into `Switching.states`
    lengths_s: tuple[float, ...]


@dataclass(frozen=True, kw_only=True)
class LinkDurations:
    """Every complete green and red of one link. Yellow counts as neither."""

    controller: str
    program: str | None
    link: int  # index in the controller's state
    name: str  # "phase 2", "overlap 1" or "arrow 1" in a log, "link 2" in a scenario
    adaptive: bool
    green_s: Floats
    red_s: Floats


@dataclass(frozen=True, kw_only=True)
class Switching:
    """What one controller did under one program."""

    controller: str
    program: str | None = None  # None stands for whichever program runs
    adaptive: bool = True
    states: tuple[str, ...]  # one letter for each link
    stretches: tuple[Stretch, ...]
    phases: tuple[int, ...] = ()  # from a log: the phase that each of the first letters stands for
    overlaps: tuple[int, ...] = ()  # the overlaps of the next letters
    arrows: tuple[int, ...] = ()  # and the flashing yellow arrows of the last

    def __post_init__(self) -> None:
        if not isinstance(self.controller, str) or not isinstance(self.program, str | None):
            raise ValueError("the names of a controller and its program must be text")
        where = f"controller {self.controller!r}"
        if not isinstance(self.adaptive, bool):
            raise ValueError(f"'adaptive' of {where} must be true or false")
        if not self.states or not all(isinstance(state, str) for state in self.states):
            raise ValueError(f"{where} needs its states, as text")
        if not 0 < self.links <= MAX_LINKS or any(len(state) != self.links for state in self.states):
            raise ValueError(f"the states of {where} must be equally long, 1 to {MAX_LINKS} letters")
        numbers = (*self.phases, *self.overlaps, *self.arrows)
        if len(numbers) not in (0, self.links) or any(type(number) is not int for number in numbers):
            raise ValueError(f"{where} needs one phase number for each letter, or none")
        for stretch in self.stretches:
            if len(stretch.shown) != len(stretch.lengths_s):
                raise ValueError(f"{where} needs one length for each state shown")
            if not all(type(i) is int and 0 <= i < len(self.states) for i in stretch.shown):
                raise ValueError(f"{where} shows a state that it does not list")
            if not all(type(s) in (int, float) and 0.001 <= s <= MAX_LENGTH_S for s in stretch.lengths_s):
                raise ValueError(f"{where} has a length that is not a positive number of seconds")

    @property
    def links(self) -> int:
        return len(self.states[0])

    @property
    def switches(self) -> int:
        return sum(len(stretch.shown) for stretch in self.stretches)

    @property
    def groups(self) -> tuple[str, ...]:
        """From a log: the signal group of each letter, such as "phase 2". Otherwise empty."""
        kinds = {"phase": self.phases, "overlap": self.overlaps, "arrow": self.arrows}
        return tuple(f"{kind} {number}" for kind, numbers in kinds.items() for number in numbers)

    def link_name(self, link: int) -> str:
        return self.groups[link] if self.groups else f"link {link}"

    def as_links(self, states: Iterable[str]) -> "Switching":
        """The same switching with other letters, which stand for links and no longer for signal groups."""
        return replace(self, states=tuple(states), phases=(), overlaps=(), arrows=())

    def latest(self, switches: int = KEPT_SWITCHES) -> "Switching":
        """The same with no more than this many switches, the last ones."""
        kept: list[Stretch] = []
        for stretch in reversed(self.stretches):
            if switches > 0 and stretch.shown:
                kept.append(Stretch(shown=stretch.shown[-switches:], lengths_s=stretch.lengths_s[-switches:]))
                switches -= len(stretch.shown)
        used = sorted({i for stretch in kept for i in stretch.shown}) or [0]
        number = {old: new for new, old in enumerate(used)}
        return replace(
            self,
            states=tuple(self.states[i] for i in used),
            stretches=tuple(
                Stretch(shown=tuple(number[i] for i in s.shown), lengths_s=s.lengths_s) for s in kept[::-1]
            ),
        )

    def spells_s(self, link: int, colour: Colour) -> Floats:
        """How long the link kept this colour, each time that both ends were seen. `g` counts as green."""
        shows = colours("".join(state[link] for state in self.states))
        shows = np.where(shows == Colour.GREEN_YIELD, Colour.GREEN, shows)
        spells = [np.empty(0)]
        for stretch in self.stretches:
            shown = shows[list(stretch.shown)]
            changes = np.flatnonzero(np.diff(shown))
            lengths_s = np.diff(np.cumsum(stretch.lengths_s)[changes])
            spells.append(lengths_s[shown[changes[1:]] == colour])
        return np.concatenate(spells).round(3)


@dataclass(frozen=True, kw_only=True)
class SignalModel:
    """The past switching of some controllers. An empty model leaves all learning to the run."""

    signals: tuple[Switching, ...] = ()
    seeds: tuple[int, ...] = ()  # of the SUMO runs that it was learned from; do not score these

    def __post_init__(self) -> None:
        if any(type(seed) is not int for seed in self.seeds):
            raise ValueError("seeds must be whole numbers")
        if len({(signal.controller, signal.program) for signal in self.signals}) < len(self.signals):
            raise ValueError("a controller's program is listed twice")

    def durations(self) -> list[LinkDurations]:
        """The greens and reds of every link."""
        return [
            LinkDurations(
                controller=signal.controller,
                program=signal.program,
                link=link,
                name=signal.link_name(link),
                adaptive=signal.adaptive,
                green_s=signal.spells_s(link, Colour.GREEN),
                red_s=signal.spells_s(link, Colour.RED),
            )
            for signal in self.signals
            for link in range(signal.links)
        ]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model as JSON. A file that is already there is replaced whole or not at all."""
        stored = asdict(self)
        for signal in stored["signals"]:
            for key in [key for key in _SINCE_VERSION_2 if not signal[key]]:
                del signal[key]
        version = 2 if any(signal.overlaps or signal.arrows for signal in self.signals) else 1
        text = json.dumps({"format": FORMAT, "version": version, **stored}, separators=(",", ":"))
        write_whole(Path(path), f"{text}\n".encode())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "SignalModel":
        """Read a model that `save` wrote. Nothing in the file is executed."""
        stored = _read_json(Path(path))
        if not isinstance(stored, dict) or stored.get("format") != FORMAT:
            raise ValueError(f"{path} is not a signal model. Make one with `cosim learn`.")
        version = stored.get("version")
        refuse_newer(f"{path}, made by `cosim learn`,", version, VERSION)
        try:
            if type(version) is not int or version < 1:
                raise ValueError("it has no version number")
            signals = tuple(_switching(signal) for signal in _listed(stored, "signals"))
            return cls(signals=signals, seeds=_listed(stored, "seeds"))
        except ValueError as error:
            raise ValueError(
                f"The signal model {path} is damaged: {error}. Make it again with `cosim learn`."
            ) from None


def _read_json(path: Path) -> Any:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise ValueError(
            f"Cannot read the signal model {path}: {error.strerror}. Name a file made by `cosim learn`."
        ) from None
    if len(content) > MAX_FILE_BYTES:
        raise ValueError(
            f"{path} is larger than the {MAX_FILE_BYTES >> 20} MB that a signal model may have. "
            "Learn from fewer junctions."
        )
    try:
        return json.loads(content, parse_float=_number)  # it detects UTF-16 and byte-order marks
    except (ValueError, RecursionError) as error:
        line = f" in line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        raise ValueError(
            f"{path} is not a signal model: it is not valid JSON{line}. Make one with `cosim learn`."
        ) from None


def _number(text: str) -> float:
    """Some JSON tools write 3 as 3.0."""
    number = float(text)
    return int(number) if number.is_integer() else number


def _listed(stored: Any, key: str) -> tuple[Any, ...]:
    if not isinstance(stored, dict) or not isinstance(stored.get(key), list):
        raise ValueError(f"the list {key!r} is missing")
    return tuple(stored[key])


def _switching(stored: Any) -> Switching:
    signal = Switching(
        states=_listed(stored, "states"),
        stretches=tuple(
            Stretch(shown=_listed(stretch, "shown"), lengths_s=_listed(stretch, "lengths_s"))
            for stretch in _listed(stored, "stretches")
        ),
        phases=_listed(stored, "phases"),
        controller=stored.get("controller"),
        program=stored.get("program"),
        adaptive=stored.get("adaptive"),
        **{key: _listed(stored, key) for key in _SINCE_VERSION_2 if key in stored},
    )
    if odd := set("".join(signal.states)) - set(LETTERS):
        raise ValueError(f"controller {signal.controller!r} shows {min(odd)!r}, which is none of {LETTERS}")
    return signal


class _ProgramLog:
    """The switching of one program, as it is written down."""

    def __init__(self) -> None:
        self.adaptive = False
        self.numbers: dict[str, int] = {}
        self.switches: list[tuple[int, int, float]] = []  # stretch, state, length

    def add(self, stretch: int, state: str, length_s: float) -> None:
        self.switches.append((stretch, self.numbers.setdefault(state, len(self.numbers)), round(length_s, 3)))
        if len(self.switches) > 2 * KEPT_SWITCHES:
            del self.switches[:-KEPT_SWITCHES]

    def switching(self, controller: str, program: str) -> Switching:
        stretches: dict[int, list[tuple[int, float]]] = {}
        for stretch, state, length_s in self.switches:
            stretches.setdefault(stretch, []).append((state, length_s))
        return Switching(
            controller=controller,
            program=program,
            adaptive=self.adaptive,
            states=tuple(self.numbers),
            stretches=tuple(
                Stretch(shown=tuple(i for i, _ in rows), lengths_s=tuple(s for _, s in rows))
                for rows in stretches.values()
            ),
        ).latest()


class Recorder:
    """Watches a training run, step by step, and makes a model of it. It may watch several in turn."""

    def __init__(self) -> None:
        self._logs: dict[tuple[str, str], _ProgramLog] = {}
        self._last: Lights | None = None
        self._since_s: dict[int, float] = {}  # per controller whose present state was seen to begin
        self._stretch: dict[int, int] = {}
        self._stretches = 0

    def observe(self, lights: Lights) -> None:
        last, self._last = self._last, lights
        if last is None or lights.time_s <= last.time_s:
            for c in range(len(lights.controllers)):
                self._begin(c, lights)
        elif lights.states is not last.states or lights.programs is not last.programs:
            for c, controller in enumerate(lights.controllers):
                if lights.programs[c] != last.programs[c]:
                    self._begin(c, lights)
                elif lights.states[c] != last.states[c]:
                    log = self._logs[controller, lights.programs[c]]
                    log.adaptive |= lights.plans[c] is None
                    if c in self._since_s:
                        log.add(self._stretch[c], last.states[c], float(lights.time_s - self._since_s[c]))
                    self._since_s[c] = lights.time_s

    def model(self, seeds: Iterable[int] = ()) -> SignalModel:
        return SignalModel(
            signals=tuple(log.switching(*key) for key, log in self._logs.items() if any(log.numbers)),
            seeds=tuple(int(seed) for seed in seeds),
        )

    def _begin(self, c: int, lights: Lights) -> None:
        log = self._logs.setdefault((lights.controllers[c], lights.programs[c]), _ProgramLog())
        log.adaptive |= lights.plans[c] is None
        log.numbers.setdefault(lights.states[c], len(log.numbers))
        self._since_s.pop(c, None)
        self._stretches += 1
        self._stretch[c] = self._stretches
