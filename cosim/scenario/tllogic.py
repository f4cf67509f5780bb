"""The one reader and the one writer of SUMO's signal programs, the element <tlLogic>."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from cosim.scenario import options as opt
from cosim.scenario.xmlfile import element
from cosim.timing.plan import Kind, Phase, Recall, Rings, Rule, TimingPlan

_TIMES = {"minDur": "min_s", "maxDur": "max_s", "vehext": "gap_s", "yellow": "yellow_s", "red": "all_red_s"}
_LINK_MIN = "linkMinDur:"
_AT_BEGIN = "begin"  # as an offset
_UNNAMED = "<unknown>"  # SUMO's name for a program without one


def name_of(logic: Rule) -> tuple[str, str]:
    """The signal, and its program."""
    return logic.attributes.get("id", ""), logic.attributes.get("programID", _UNNAMED)


def read_plan(logic: Rule, earlier: TimingPlan | None = None) -> TimingPlan:
    """A program that is named again only gets a new offset or parameters. Raises KeyError or ValueError."""
    attributes, parts = logic.attributes, logic.parts
    parameters = {p.attributes["key"]: p.attributes.get("value", "") for p in parts if p.tag == "param"}
    if earlier:
        before = _as_element(earlier)
        attributes = {**before.attributes, **{k: v for k, v in attributes.items() if k == "offset"}}
        parts = [part for part in before.parts if part.tag != "param"]
        parameters = _parameters(earlier) | parameters
    kind, offset = attributes.get("type", Kind.FIXED_TIME), attributes.get("offset", "0")
    phases = [_read_phase(dict(part.attributes)) for part in parts if part.tag == "phase"]
    rings = _take_rings(parameters) if kind == Kind.DUAL_RING else None
    if rings:
        phases = _with_recalls(phases, parameters)
    link_min_s = {
        int(key.removeprefix(_LINK_MIN)): opt.seconds(parameters.pop(key))
        for key in list(parameters)
        if key.startswith(_LINK_MIN)
    }
    signal, name = name_of(logic)
    return TimingPlan(
        signal=signal,
        name=name,
        kind=kind,
        offset_s=None if offset == _AT_BEGIN else opt.seconds(offset),
        phases=tuple(phases),
        rings=rings,
        link_min_s=link_min_s,
        parameters=parameters,
        rules=tuple(part for part in parts if part.tag not in {"phase", "param"}),
    )


def _read_phase(attributes: dict[str, str]) -> Phase:
    times: dict[str, Any] = {
        _TIMES[key]: opt.seconds(attributes.pop(key)) for key in _TIMES.keys() & attributes
    }
    return Phase(
        state=attributes.pop("state"),
        planned_s=opt.seconds(attributes.pop("duration")),
        name=attributes.pop("name", ""),
        successors=tuple(map(int, attributes.pop("next", "").split())),
        conditions=attributes,
        **times,
    )


def _numbers(text: str) -> tuple[str, ...]:
    return tuple(str(int(word)) for word in text.replace(",", " ").split())


def _take_rings(parameters: dict[str, str]) -> Rings:
    main_phases = parameters.pop("coordinatePhases", parameters.pop("barrier2Phases", ""))
    cycle = parameters.pop("total-cycle-length", parameters.pop("cycle-length", None))
    return Rings(
        orders=tuple(_numbers(parameters.pop(ring, "")) for ring in ("ring1", "ring2")),
        main_phases=_numbers(main_phases),
        side_phases=_numbers(parameters.pop("barrierPhases", "")),
        coordinated=opt.is_true(parameters.pop("coordinate-mode", "false")),
        cycle_s=None if cycle is None else opt.seconds(cycle),
    )


def _with_recalls(phases: list[Phase], parameters: dict[str, str]) -> list[Phase]:
    """Unless it is told otherwise, SUMO recalls the phases 1 to 8."""
    recalls = dict.fromkeys(_numbers(parameters.pop("minRecall", "1,2,3,4,5,6,7,8")), Recall.MIN)
    recalls |= dict.fromkeys(_numbers(parameters.pop("maxRecall", "")), Recall.MAX)
    numbered = (replace(phase, name=str(int(phase.name))) for phase in phases)
    return [replace(phase, recall=recalls.get(phase.name, Recall.NONE)) for phase in numbered]


def write_plans(plans: Iterable[TimingPlan]) -> str:
    """The elements, to go into an additional file."""
    return "\n".join(line for plan in plans for line in _lines(_as_element(plan), "    "))


def _lines(node: Rule, indent: str) -> Iterator[str]:
    yield indent + element(node.tag, node.attributes) + (">" if node.parts else "/>")
    for part in node.parts:
        yield from _lines(part, indent + "    ")
    if node.parts:
        yield f"{indent}</{node.tag}>"


def _text(seconds: float) -> str:
    """SUMO counts in milliseconds."""
    return f"{seconds:.3f}".rstrip("0").rstrip(".")


def _as_element(plan: TimingPlan) -> Rule:
    offset = _AT_BEGIN if plan.offset_s is None else _text(plan.offset_s)
    head = {"id": plan.signal, "type": str(plan.kind), "programID": plan.name, "offset": offset}
    parameters = [Rule("param", {"key": key, "value": value}, []) for key, value in _parameters(plan).items()]
    return Rule("tlLogic", head, [*parameters, *plan.rules, *map(_phase_element, plan.phases)])


def _phase_element(phase: Phase) -> Rule:
    times = {key: _text(s) for key, field in _TIMES.items() if (s := getattr(phase, field)) is not None}
    words = {"name": phase.name, "next": " ".join(map(str, phase.successors))}
    attributes = {"duration": _text(phase.planned_s), "state": phase.state} | times
    return Rule(
        "phase", attributes | {key: word for key, word in words.items() if word} | {**phase.conditions}, []
    )


def _parameters(plan: TimingPlan) -> dict[str, str]:
    parameters = {f"{_LINK_MIN}{link}": _text(seconds) for link, seconds in plan.link_min_s.items()}
    if rings := plan.rings:
        lists = {f"ring{number}": order for number, order in enumerate(rings.orders, start=1)} | {
            "barrierPhases": rings.side_phases,
            "coordinatePhases" if rings.coordinated else "barrier2Phases": rings.main_phases,
            "minRecall": tuple(phase.name for phase in plan.phases if phase.recall is Recall.MIN),
            "maxRecall": tuple(phase.name for phase in plan.phases if phase.recall is Recall.MAX),
        }
        parameters |= {key: ",".join(names) for key, names in lists.items()}
        parameters["coordinate-mode"] = str(rings.coordinated).lower()
        if rings.cycle_s is not None:
            parameters["total-cycle-length"] = _text(rings.cycle_s)
    return parameters | {**plan.parameters}
