"""The result in words."""

from collections.abc import Iterator

from cosim.findings import finding
from cosim.metrics.catalog import ELECTRICITY, METRICS, SUMO, TIME
from cosim.report.numbers import in_words, is_nil, number, percent, range_over_models
from cosim.report.view import StudyView, at_largest_share, doubts
from cosim.study.arms import Arm
from cosim.study.change import Change
from cosim.study.seeds import FEWEST_SEEDS

_NAMED_PLANNERS = 3


def title(view: StudyView) -> str:
    planners, scenarios = list(dict.fromkeys(arm.planners for arm in view.study.arms)), view.scenarios
    who = ", ".join(planners) if len(planners) <= _NAMED_PLANNERS else f"{len(planners)} planners"
    where = view.short(next(iter(scenarios))) if len(scenarios) == 1 else f"{len(scenarios)} scenarios"
    return f"{who} on {where}"


def _contradict(first: Change, second: Change) -> bool:
    """They point in opposite directions, and chance does not explain it."""
    return first.pct * second.pct < 0 and not first.may_be_chance and not second.may_be_chance


def _effect(view: StudyView, arm: Arm, same_model: bool = False) -> str:
    """What follows the planner's name: a clause on energy, and a sentence on time."""
    if not arm.is_tried:
        return "was not tried."
    metrics, seeds = view.fuel_metrics(arm), len(arm.pairs)
    *fuels, time = (view.change(arm, metric, same_model=same_model) for metric in (*metrics, TIME))
    if not fuels or not fuels[0].known:
        return "has no figure for fuel or electricity, because no trip that uses any finished in both runs."
    fuel, name = fuels[0], METRICS[metrics[0]].by
    what = "electricity use" if metrics[0] == ELECTRICITY else "fuel use"
    by = f", by {name}" if name else ""
    if len(fuels) == 2 and _contradict(*fuels):
        both = f"{percent(fuel)} by {name}, but {percent(fuels[1])} by SUMO's"
        clause = f"has no established effect on {what}: {both}"
    elif found := doubts(arm, same_model):
        clause = f"has no established effect on {what}: {percent(fuel)} per finished trip{by}, but {found[0]}"
    elif is_nil(fuel):
        clause = f"makes no difference to {what}{by}"
    elif fuel.may_be_chance:
        clause = f"has no clear effect on {what}: {in_words(fuel)}{by}"
    else:
        clause = f"changes {what} by {in_words(fuel)}{by}"
        if len(fuels) == 2 and fuel.high_pct < 0 <= fuels[1].high_pct:
            clause += ", which SUMO's model does not bear out"
        if seeds < FEWEST_SEEDS:
            clause += f", but {'one seed is' if seeds == 1 else f'{seeds} seeds are'} too few to rely on"
    return f"{clause}. {_on_time(time)}"


def _on_time(change: Change) -> str:
    if not change.known:
        return "Travel time is unknown."
    if is_nil(change):
        return "Trips take just as long."
    seconds = number(change.value - change.baseline, signed=True)
    chance = ", which may be chance" if change.may_be_chance else ""
    return f"Travel time changes by {percent(change)}, or {seconds} s a trip{chance}."


def headline(view: StudyView, arm: Arm) -> str:
    where = f" on {view.short(arm.scenario_label)}" if len(view.scenarios) > 1 else ""
    who = f"{arm.share_label} of the cars" if arm.share else "no car"
    return f"With {who} equipped{where}, {arm.planner_label} {_effect(view, arm)}"


def _by_other_models(view: StudyView, arm: Arm) -> Iterator[str]:
    metrics, used = view.fuel_metrics(arm), view.energy_metrics(arm)

    def found(metric: str) -> str:
        return in_words(view.change(arm, metric))

    if metrics == [SUMO]:
        yield "The other models are for passenger cars that burn fuel."
    elif metrics != [ELECTRICITY]:
        others = {METRICS[name].by: view.change(arm, name) for name in used[1:] if name != ELECTRICITY}
        yield from range_over_models(others)
    if metrics != [ELECTRICITY] and ELECTRICITY in used:
        yield f"Electric vehicles are not in those figures. For their electricity use: {found(ELECTRICITY)}."
    elif metrics == [ELECTRICITY] and SUMO in used:
        yield f"For the vehicles that burn fuel, SUMO's emission model gives {found(SUMO)}."


def qualifications(view: StudyView, arm: Arm) -> list[str]:
    """What must be read together with the headline."""
    lines = list(_by_other_models(view, arm))
    changes = [view.change(arm, metric) for metric in view.fuel_metrics(arm)]
    if arm.driving_model and changes:
        lines.append(
            f"Equipped cars also change to the {arm.driving_model} driving model. Against cars with that "
            f"model and no planner, the planner itself {_effect(view, arm, same_model=True)}"
        )
    if len(arm.pairs) == 1:
        lines.append(finding("one_seed").text)
    elif changes and changes[0].pct and changes[0].high_pct - changes[0].low_pct < 1e-9:
        lines.append("Every seed gave the same figure, so the interval has no width.")
    return lines


def across_scenarios(view: StudyView, arm: Arm) -> Iterator[str]:
    """How the same planner and share did everywhere, so that the first scenario does not speak for all."""
    alike = [a for a in view.study.arms if (a.planner_label, a.share) == (arm.planner_label, arm.share)]
    trusted = [one for one in alike if len(one.pairs) >= FEWEST_SEEDS]
    for metric in view.fuel_metrics(arm):
        changes = [view.change(one, metric).pct for one in alike if view.is_used(one, metric)]
        if len(changes) > 1:
            least, most = (number(pick(changes), signed=True) for pick in (min, max))
            sound = sum(view.change(one, metric).high_pct < 0 and not one.doubts for one in trusted)
            line = f"Over all {len(changes)} scenarios, {METRICS[metric].label} changes by {least} to {most}%"
            yield f"{line}, with a clear saving in {sound}." if trusted else f"{line}."


def other_planners(view: StudyView, arm: Arm, most: int = 4) -> list[str]:
    """The other planners on the same scenario."""
    others = [other for other in at_largest_share(view.beside(arm)) if other.planners != arm.planners]
    return [
        f"With {other.share_label} equipped, {other.planner_label} {_effect(view, other)}"
        + (f" That includes a change to the {model} driving model." if (model := other.driving_model) else "")
        for other in others[:most]
    ]
