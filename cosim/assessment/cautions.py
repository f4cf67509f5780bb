"""What a reader must know before believing an assessment."""

from collections.abc import Iterator, Mapping

from cosim.assessment.definition import case_label
from cosim.assessment.result import Outcome
from cosim.assessment.runs import Runner
from cosim.metrics.summary import jam_warning
from cosim.study.comparison import Runs
from cosim.study.result import Arm
from cosim.study.seeds import FEWEST_SEEDS, seeds_likely_needed
from cosim.study.validity import ONE_SEED, TOO_FEW_SEEDS, check_arm

NO_SIGNALS = "The scenario has no traffic lights, so there is nothing to advise on, to control or to rank."


def is_jammed(runner: Runner, arm: Arm) -> bool:
    """By the baseline alone, so that no result can sway it."""

    def shows_signs(key: str) -> bool:
        trips = {name: column.to_numpy() for name, column in runner.result(key).trips.items()}
        return bool(jam_warning(trips, runner.summary(key)["safety"]["teleports"]))

    return 2 * sum(shows_signs(pair.baseline) for pair in arm.pairs) > len(arm.pairs)


def examine(
    runner: Runner, case: str, arm: Arm, locked_up: list[bool]
) -> tuple[Outcome, list[tuple[str, str]]]:
    """The outcome, and the warnings that `compare` would give, each with what it is about."""
    checked, warnings = check_arm(Runs.of(arm, runner.summary), runner.path)
    outcome = Outcome(
        case=case,  # type: ignore[arg-type]
        share=arm.share,
        pairs=arm.pairs,
        locked_up=tuple(pair.seed for pair, locked in zip(arm.pairs, locked_up, strict=True) if locked),
        jammed=is_jammed(runner, arm),
        doubts=checked.doubts,
    )
    label = case_label(case, arm.share)
    return outcome, [
        (label if about == arm.label else f"baseline of {label}", text)
        for about, text in warnings
        if TOO_FEW_SEEDS not in text
    ]


def about_outcomes(outcomes: list[Outcome]) -> Iterator[str]:
    if jammed := list(dict.fromkeys(outcome.case for outcome in outcomes if outcome.jammed)):
        yield (
            f"The network is jammed even without advice, in these cases: {', '.join(jammed)}. In a "
            "jam a small change of capacity outweighs any advice. Check the demand, or lower it with "
            "-- --scale 0.8."
        )
    for outcome in outcomes:
        if outcome.doubts:
            yield f"The saving may not be real ({outcome.label}): {'; '.join(outcome.doubts)}."
    if locked := sum(len(outcome.locked_up) for outcome in outcomes):
        pairs = sum(len(outcome.pairs) for outcome in outcomes)
        yield (
            f"The network locked up in {locked} of {pairs} pairs of runs. The figures include those, and "
            "the report and totals.csv also give them without."
        )


def about_seeds(half_widths_pct: Mapping[Outcome, float], wanted_pct: float) -> Iterator[str]:
    """From the half-width of each outcome's leading interval, in percent of its baseline."""
    if any(len(outcome.pairs) == 1 for outcome in half_widths_pct):
        yield ONE_SEED
    needed: dict[str, int] = {}
    for outcome, half_pct in half_widths_pct.items():
        seeds = len(outcome.pairs)
        if seeds > 1 and (seeds < FEWEST_SEEDS or half_pct > wanted_pct):
            count = max(seeds + 1, seeds_likely_needed(seeds, half_pct, wanted_pct))
            needed[outcome.case] = max(needed.get(outcome.case, 0), count)
    if needed:
        counts = ", ".join(f"{count} ({case})" for case, count in needed.items())
        yield (
            f"There are too few seeds. Intervals of ±{wanted_pct:g}% that can be trusted would take about "
            f"{counts}. Raise --seeds, or leave it out and raise --budget."
        )
