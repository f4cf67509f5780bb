"""What a reader must know before believing a figure, as data. Every finding is worded here."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any


class Severity(StrEnum):
    DOUBT = "doubt"  # the figure must not be quoted as it stands
    CAUTION = "caution"  # it must be read together with this
    REMARK = "remark"


# Where findings of one code differ in their numbers, the one whose first value is largest speaks for all.
_DOUBTS = {
    "one_seed": "One seed gives no interval: that takes the spread between seeds. Use 2 or more, better 5.",
    "code_changed": "sumo-cosim changed while the study ran, so figures may mix two versions.",
    "arm_lost": "Runs failed, so there are no figures.",
    "seeds_lost": "Runs failed, so {left} of {seeds} seeds are left. Those may be the easy ones.",
    "ranking_lost": "Runs failed, so figures of the ranking are missing or rest on the other, easier seeds.",
    "not_tried": "The signal planner could drive no signal, so new signal control was not tried.",
    "no_signals": "The scenario has no traffic lights, so there is nothing to advise on, control or rank.",
    "unreal_saving": "The saving{against} may not be real: {reasons}.",
}
_CAUTIONS = {
    "jammed_baseline": "The network is jammed even without advice. In a jam a small change of capacity "
    "outweighs any advice. Check the demand, or lower it with -- --scale 0.8.",
    "none_equipped": "No car was equipped, so the planner had nothing to do.",
    "none_advised": "No car was advised: the planner never changed a speed or a lane.",
    "no_effect": "No car was advised to any effect: every figure equals the baseline's.",
    "more_events": "There were more {events} than in the baseline: {count} against {baseline}.",
    "gridlock": "The network locked up: {vehicles} vehicles stood still for {still_s:g} s or more at a "
    "stretch. Watch the run with --gui to see where, and check the signals and the demand there.",
    "locked_up": "The network locked up under {count} of {seeds} seeds ({which}), in either run. "
    "The figures include those.{changes}",
    "few_seeds": "{seeds} seeds are too few to rely on. At the spread seen so far, it takes about {needed} "
    "to know {energy} to ±{wanted_pct:g}%.",
    "counts_astray": "Counted movements that the network lacks carry nothing. There are {count}: {which}.",
    "of_the_counts": "{text}",
    "short_period": "Flows are from only {period_s:.0f} s of traffic, so chance sways them, and the queues. "
    "Simulate an hour.",
    "no_movements": "The scenario has no traffic lights, so there are no delays or queues by movement.",
    "imprecise": "There are too few seeds. An interval of ±{wanted_pct:g}% that can be trusted would take "
    "about {needed}. Raise --seeds, or leave it out and raise --budget.",
}
_REMARKS = {
    "note": "{text}",  # of the scenario, or of SUMO
    "no_trips": "No trip finished, so there are no means. Check the routes and the end time.",
    "all_in_warm_up": "No trip finished, so there are no means. Check the routes and the end time, or "
    "shorten the warm-up, whose trips are left out.",
    "no_cars": "No passenger car drove, so --drivers and --fleet changed no vehicle.",
    "stranded": "The planner stranded {cars} cars: it held them below walking pace for {held_s:g} s with no "
    "red light ahead. Does it echo a car's own speed?",
    "missing_lanes": "{requests} requests for a lane that the road lacks were ignored.",
    "teleports": "SUMO teleported {vehicles} vehicles, which skips part of their trips.",
    "collisions": "SUMO reported {count} collisions; see sumo.log.",
    "stalled": "The run was ended because nothing moved towards its destination for {still_s:g} s: "
    "{vehicles} vehicles stand still or go round in circles.",
    "jammed": "With measured drivers this scenario is jammed: of {vehicles} vehicles, {waiting} waited over "
    "{wait_s:g} s to enter, {delayed} lost over {delay_s:g} s in queues and {teleports} were teleported. "
    "These drivers get fewer cars through a junction than SUMO's, and in a jam a small change of capacity "
    "outweighs any advice. Compare with --drivers scenario, or lower the demand with -- --scale 0.8.",
    "crawling": "Advice adds crawling: {crawl_s:.1f} s a trip against {baseline_s:.1f} s, in spells of over "
    "{spell_s:g} s below {speed_kmh:g} km/h. Few drivers would follow it, and a crawl can pass for an "
    "avoided stop.",
    "unequal_trips": "The arms finished different numbers of trips in {unequal} of {seeds} seeds: {trips:,} "
    "against the baseline's {baseline:,}. Unfinished trips count in no mean.{in_both}{cure}",
    "unpaired": "{unpaired:,.0f} of {cars:,.0f} vehicles are unpaired: they drove with the planner or in the "
    "baseline, but not in both. Calibrators and --max-depart-delay cause this.",
    "rerouted": "{rerouted:,.0f} of {cars:,.0f} vehicles drove another route than in the baseline, so part "
    "of the change may be routing. Fixed routes avoid this.",
    "private_values": "The planner used private values: the sense queue shows every driver's habits and "
    "route, which no real sensor could know. The sense roadside holds what one can see.",
}
_WORDING = {Severity.DOUBT: _DOUBTS, Severity.CAUTION: _CAUTIONS, Severity.REMARK: _REMARKS}
_KEPT_APART_BY = ("text", "events", "energy", "against", "reasons")  # values that make it another matter
_MOST_NAMED = 3


@dataclass(frozen=True)
class Finding:
    """It is stored with its text, so that a result keeps its words whatever later releases say."""

    code: str
    severity: Severity
    subject: str  # the label of an arm, a baseline or a scenario; empty if it is about all
    values: dict[str, Any]
    text: str

    def about(self, subject: str) -> "Finding":
        return replace(self, subject=subject)


def finding(code: str, subject: str = "", **values: Any) -> Finding:
    severity = next(severity for severity, texts in _WORDING.items() if code in texts)
    return Finding(code, severity, subject, values, _WORDING[severity][code].format(**values))


def notes(texts: Iterable[str], subject: str = "") -> list[Finding]:
    return [finding("note", subject, text=text) for text in texts]


def alike(findings: Iterable[Finding]) -> Iterator[tuple[Finding, list[Finding]]]:
    """Those that are about one matter, the most severe matter first: the worst of them, and all of them."""
    groups: dict[tuple[Any, ...], list[Finding]] = {}
    for one in sorted(findings, key=lambda one: list(Severity).index(one.severity)):
        groups.setdefault((one.code, *map(one.values.get, _KEPT_APART_BY)), []).append(one)
    for group in groups.values():
        yield max(group, key=lambda one: list(one.values.values())[:1]), group


def merged(findings: Iterable[Finding]) -> list[str]:
    """One line for each matter, however many arms it is about."""
    lines = []
    for worst, group in alike(findings):
        same = _named(one for one in group if one.text == worst.text)
        others = _named(one for one in group if one.text != worst.text)
        lines.append((f"{same}: " if same else "") + worst.text + (f" Likewise: {others}." if others else ""))
    return lines


def _named(findings: Iterable[Finding]) -> str:
    subjects = list(dict.fromkeys(one.subject for one in findings if one.subject))
    more = f" and {len(subjects) - _MOST_NAMED} more" if len(subjects) > _MOST_NAMED else ""
    return "; ".join(subjects[:_MOST_NAMED]) + more
