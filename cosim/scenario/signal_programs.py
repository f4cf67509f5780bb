"""The scenario's signal programs, and the limits within which a signal planner may stretch their phases."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from cosim.errors import InputError, suggest
from cosim.scenario import options as opt
from cosim.scenario.reader import Scenario
from cosim.scenario.staging import element
from cosim.scenario.xmlfile import walk
from planners.settings import require_physical, setting

DRIVEN_PROGRAM, ACTUATED_PROGRAM = "cosim-driven", "cosim-actuated"
STEP_OFF_S = 4.0  # for people to notice their green and leave the kerb
LONGEST_CLEARANCE_S = 10.0

_DRIVABLE_TYPES = {"static", "actuated", "delay_based"}
_CONDITIONS = {"earlyTarget", "finalTarget", "earliestEnd", "latestEnd"}
_RIGHT_OF_WAY = {"G": 2, "g": 1}
_BETWEEN_GREENS = set("yYu")


@dataclass(frozen=True, kw_only=True)
class SignalLimits:
    """The settings that every signal planner takes besides its own."""

    only: str | int | list[str | int] | None = setting(None, "signals to control, as A,B; by default all")  # noqa: RUF009
    min_green_s: float = setting(5.0, "shortest green, where the scenario gives no minDur")
    max_green_s: float = setting(50.0, "longest green without a maxDur; a longer planned green is allowed")
    walking_mps: float = setting(1.2, "walking speed, which sets a crossing's shortest green")

    def __post_init__(self) -> None:
        require_physical(self, "min_green_s", "max_green_s", "walking_mps")
        if self.min_green_s > self.max_green_s:
            raise ValueError(f"min_green_s is above max_green_s, {self.max_green_s:g}. Lower it.")

    @property
    def chosen(self) -> list[str] | None:
        if self.only is None:
            return None
        names = self.only if isinstance(self.only, list) else str(self.only).split(",")
        return [str(name).strip() for name in names]


class Phase(NamedTuple):
    number: int  # in the scenario's program
    state: str
    own_s: float
    min_s: float
    max_s: float


@dataclass
class _Logic:
    """A <tlLogic> as it is written."""

    attributes: dict[str, str]
    phases: list[dict[str, str]] = field(default_factory=list)
    has_conditions: bool = False

    @property
    def kind(self) -> str:
        return self.attributes.get("type", "static")


class DrivenProgram(NamedTuple):
    replaces: str  # the id of the scenario's program
    phases: tuple[Phase, ...]  # in the order in which they run


@dataclass(frozen=True)
class SignalControl:
    """Which controllers a signal planner gets, and why it does not get the others."""

    driven: dict[str, DrivenProgram]
    left_alone: dict[str, str]
    additional: str  # the programs that SUMO must load after the scenario's own
    leaves_adaptive_signals: bool  # some controller that SUMO runs by itself reacts to traffic

    def applied_to(self, scenario: Scenario) -> Scenario:
        return replace(
            scenario, added_signal_programs=self.additional, has_adaptive_signals=self.leaves_adaptive_signals
        )


class _Reader:
    def __init__(self, scenario: Scenario) -> None:
        self.logics: dict[str, _Logic] = {}  # the last one loaded is the one that runs
        self.timetabled: set[str] = set()
        self.railway: dict[str, str] = {}
        self.crossings_m: defaultdict[str, dict[int, float]] = defaultdict(dict)  # by controller and link
        self._crossing_m: dict[str, float] = {}
        self._open = [("", dict[str, str]())]
        self._programs: dict[tuple[str, str], _Logic] = {}
        self._logic = _Logic({})
        for option in ("net-file", "additional-files"):
            for path in scenario.inputs.get(option, ()):
                self._read(path)

    def _read(self, path: Path) -> None:
        def start(tag: str, attributes: dict[str, str]) -> None:
            if tag == "include":
                self._read(opt.find_file(attributes.get("href", ""), path.parent))
            self._note(tag, attributes, *self._open[-1])
            self._open.append((tag, attributes))

        def end(tag: str) -> None:
            self._open.pop()

        walk(path, start, end)

    def _note(self, tag: str, attributes: dict[str, str], parent: str, outer: dict[str, str]) -> None:
        name = attributes.get("id", "")
        if tag == "tlLogic":
            key = name, attributes.get("programID", "")
            if key not in self._programs:
                self._programs[key] = self.logics[name] = _Logic({})
            self._logic = self._programs[key]  # one that is named again only gets a new offset or parameters
            self._logic.attributes = attributes | self._logic.attributes
            self._logic.attributes["offset"] = attributes.get(
                "offset", self._logic.attributes.get("offset", "0")
            )
        elif parent == "tlLogic" and tag == "phase":
            self._logic.phases.append(attributes)
        elif parent == "tlLogic" and tag != "param":
            self._logic.has_conditions = True
        elif tag == "wautJunction":
            self.timetabled.add(attributes.get("junctionID", ""))
        elif tag == "junction" and attributes.get("type") in {"rail_signal", "rail_crossing"}:
            self.railway[name] = attributes["type"]
        elif tag == "lane" and outer.get("function") == "crossing":
            self._crossing_m[outer["id"]] = float(attributes.get("length", 0))
        elif tag == "connection" and "tl" in attributes:
            for end in ("to", "from"):
                if length_m := self._crossing_m.get(attributes.get(end, "")):
                    self.crossings_m[attributes["tl"]][int(attributes.get("linkIndex", -1))] = length_m


def _order(logic: _Logic) -> list[int] | None:
    """The phases as they follow each other. None if there is a choice, or some run only at the start."""
    order = [0]
    while True:
        named = logic.phases[order[-1]].get("next", "").split() or [str((order[-1] + 1) % len(logic.phases))]
        if len(named) > 1 or not named[0].isdecimal() or int(named[0]) >= len(logic.phases):
            return None
        if int(named[0]) in order:
            return order if int(named[0]) == 0 else None
        order.append(int(named[0]))


def _obstacle(logic: _Logic) -> str | None:
    if logic.kind == "off" or not logic.phases:
        return "switched off"
    if logic.kind not in _DRIVABLE_TYPES:
        return f"of the type {logic.kind}"
    if logic.has_conditions or any(_CONDITIONS & phase.keys() for phase in logic.phases):
        return "switched by conditions of its own"
    return None if _order(logic) else "not run in one fixed order of phases"


def _default_limits(
    state: str, before: str, own_s: float, crossings_m: Mapping[int, float], limits: SignalLimits
) -> tuple[float, float]:
    """A phase that lets nobody new go may be clearing the junction, or holding a least length."""
    letters = list(zip(state, before, strict=False))
    longest_s = max(limits.max_green_s, own_s)
    if any(_RIGHT_OF_WAY.get(now, 0) > _RIGHT_OF_WAY.get(then, 0) for now, then in letters):
        return min(limits.min_green_s, own_s), longest_s
    clears_people = any(now != then and link in crossings_m for link, (now, then) in enumerate(letters))
    if clears_people or own_s <= LONGEST_CLEARANCE_S:
        return own_s, own_s
    return min(max(limits.min_green_s, LONGEST_CLEARANCE_S), own_s), longest_s


def _phases(logic: _Logic, crossings_m: Mapping[int, float], limits: SignalLimits) -> Iterator[Phase]:
    order = _order(logic) or []
    # In a program that SUMO stretches itself, a phase without limits is meant to keep its length.
    says_all = logic.kind != "static" and any({"minDur", "maxDur"} & phase.keys() for phase in logic.phases)
    for place, index in enumerate(order):
        written, before = logic.phases[index], logic.phases[order[place - 1]]["state"]
        state, own_s = written["state"], opt.seconds(written["duration"])
        if _BETWEEN_GREENS & set(state) or not _RIGHT_OF_WAY.keys() & set(state):
            yield Phase(index, state, own_s, own_s, own_s)
            continue
        min_s, max_s = (
            (own_s, own_s) if says_all else _default_limits(state, before, own_s, crossings_m, limits)
        )
        if "minDur" in written:
            min_s = opt.seconds(written["minDur"])
            max_s = max(limits.max_green_s, own_s, min_s)
        if "maxDur" in written:
            max_s = opt.seconds(written["maxDur"])
        walk_m = max(
            (m for link, m in crossings_m.items() if state[link : link + 1] in _RIGHT_OF_WAY), default=0
        )
        if walk_m:
            min_s = max(min_s, min(own_s, math.ceil(STEP_OFF_S + walk_m / limits.walking_mps)))
        yield Phase(index, state, own_s, min(min_s, max_s), max_s)


def _as_xml(
    name: str, logic: _Logic, phases: tuple[Phase, ...], actuation: Mapping[str, object] | None
) -> str:
    kind, program = ("static", DRIVEN_PROGRAM) if actuation is None else ("actuated", ACTUATED_PROGRAM)
    head = {"id": name, "type": kind, "programID": program, "offset": logic.attributes["offset"]}
    lines = [element("tlLogic", head) + ">"]
    lines += [element("param", {"key": k, "value": str(v)}) + "/>" for k, v in (actuation or {}).items()]
    for phase in phases:
        times = {"duration": phase.own_s, "minDur": phase.min_s, "maxDur": phase.max_s}
        lines.append(element("phase", {"state": phase.state} | {k: repr(s) for k, s in times.items()}) + "/>")
    return "\n".join([*lines, "</tlLogic>"])


def plan_control(
    scenario: Scenario, limits: SignalLimits, actuation: Mapping[str, object] | None = None
) -> SignalControl:
    """With `actuation`, the parameters of SUMO's actuated logic, the new programs are of that type."""
    try:
        return _plan_control(_Reader(scenario), scenario, limits, actuation)
    except InputError:
        raise
    except (KeyError, ValueError) as error:
        raise InputError(
            f"A signal program of {scenario.config.name} cannot be read ({error}). "
            "Mend it so that plain sumo runs it."
        ) from None


def _plan_control(
    found: _Reader, scenario: Scenario, limits: SignalLimits, actuation: Mapping[str, object] | None
) -> SignalControl:
    names, chosen = [*found.logics, *found.railway], limits.chosen
    for name in chosen or ():
        if name not in names:
            raise InputError(f"{scenario.config.name} has no signal {name!r}. {suggest(name, names)}".strip())
    driven, left_alone = {}, {}
    for name in names if chosen is None else chosen:
        if name in found.railway:
            left_alone[name] = "part of a railway"
        elif name in found.timetabled:
            left_alone[name] = "switched between programs by a timetable (WAUT)"
        elif opt.is_on(scenario.options, "tls.all-off"):
            left_alone[name] = "switched off"
        elif obstacle := _obstacle(logic := found.logics[name]):
            left_alone[name] = obstacle
        elif actuation is not None and logic.kind == "actuated" and any("minDur" in p for p in logic.phases):
            left_alone[name] = "already actuated"
        else:
            phases = tuple(_phases(logic, found.crossings_m[name], limits))
            if len(phases) > 1 and any(phase.max_s - phase.min_s >= scenario.step_s for phase in phases):
                driven[name] = DrivenProgram(logic.attributes.get("programID", ""), phases)
            else:
                left_alone[name] = "without a green that may vary"
    others = [logic.kind for name, logic in found.logics.items() if name not in driven]
    return SignalControl(
        driven=driven,
        left_alone=left_alone,
        additional="\n".join(_as_xml(n, found.logics[n], p.phases, actuation) for n, p in driven.items()),
        leaves_adaptive_signals=bool(driven and actuation is not None)
        or (
            scenario.has_adaptive_signals
            and bool(found.railway or found.timetabled or {*others} - {"static"})
        ),
    )
