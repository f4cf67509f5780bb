"""The section on where advice saves most: the map, the ranking, and whether other seeds confirm it."""

from collections.abc import Iterator

from cosim.assessment.ranking import BEST_QUARTER, WORST_QUARTER, Verdict, judge
from cosim.report.assessment import tables
from cosim.report.assessment.blocks import Block, Folded, Grid, Picture, Text, titled
from cosim.report.assessment.figures import ENERGY_NAMES, Figures
from cosim.report.numbers import bracketed, rounded
from cosim.report.tables import Table
from cosim.study.change import Change
from cosim.study.seeds import FEWEST_SEEDS

VERDICTS = {
    Verdict.CONFIRMED: "The ranking is confirmed",
    Verdict.CONTRADICTED: "The ranking is not confirmed, because its worst signals do better than its best",
    Verdict.ALIKE: "The ranking is not confirmed, because its best and worst signals do about as well",
    Verdict.OPEN: "The ranking is not confirmed, so its order may be chance",
}
_SHOWN, _MOST = 12, 5000


def verdict_on_ranking(figures: Figures) -> Verdict | None:
    """None if there is no order to test."""
    if len(figures.assessment.ranking) < 2:
        return None
    row = figures.stage(BEST_QUARTER, figures.energy, against=WORST_QUARTER)
    return Verdict.OPEN if row is None else judge(row, figures.terms.precision_pct)


def _evidence(figures: Figures, verdict: Verdict) -> str:
    energy = figures.energy
    if (row := figures.stage(BEST_QUARTER, energy, against=WORST_QUARTER)) is None:
        if figures.manifest.ranking_tested:
            return "The runs that test it failed."
        return "It was not tested, since that cannot change the answer. To test it, give or raise --budget."
    total, seeds, locked = (
        figures.shown(Change.of(row), energy),
        int(row["seeds"]),
        int(row["locked_up_seeds"]),
    )
    evidence = (
        f"On {seeds} other seed{'s' * (seeds > 1)}, units at its best quarter in place of its worst change "
        f"the network's {ENERGY_NAMES[energy]} use by {rounded(total.change)} "
        f"{figures.units[energy]} an hour{bracketed(total)}."
    )
    if 0 < locked < seeds:
        flowing = figures.shown(Change.of(row, "_without_lockups"), energy)
        evidence += (
            f" Without the {locked} that locked up it is {rounded(flowing.change)}{bracketed(flowing)}."
        )
    if verdict is Verdict.OPEN:
        cure = "raise --budget" if figures.manifest.first_stage else "raise --seeds, or leave it out"
        few = (
            f"A verdict takes at least {FEWEST_SEEDS} seeds"
            if seeds < FEWEST_SEEDS
            else "More seeds may tell"
        )
        evidence += f" {few}: {cure}."
    return evidence


def section(figures: Figures, picture: bytes) -> Iterator[Block]:
    manifest, (head, ranked) = figures.manifest, tables.ranking(figures)
    yield Text("Where speed advice saves most" if ranked else "The network", "h2")
    yield Picture(picture, "Map of the network" + ", with the change at each signal" * bool(ranked))
    if not ranked:
        return
    how = (
        " at today's signals. With four signals or more, each figure is drawn towards the mean by as much as "
        "chance could explain, since the best of many noisy figures looks better than it is"
        if manifest.decision
        else f" in the {manifest.ranked_in} case"
    )
    yield Text(
        f"What a signal's broadcast changes for the passenger cars from {figures.length(300)} before it to "
        f"{figures.length(150)} after it, with {100 * figures.top_share:g}% of them equipped{how}. A minus "
        "means less. Numbers are ranks, and larger dots have more traffic.",
        "note",
    )
    if verdict := verdict_on_ranking(figures):
        yield Text(_evidence(figures, verdict), lead=f"{VERDICTS[verdict]}.", id="verdict")
    yield Grid(Table(head, ranked[:_SHOWN]))
    if others := ranked[_SHOWN:_MOST]:
        yield Folded(f"The next {len(others)} signals", Grid(Table(head, others)))
    is_confirmed = verdict is Verdict.CONFIRMED
    note = "The change in the whole network, against the same equipped cars with no signal broadcasting."
    note += "" if is_confirmed or not verdict else " No payback is given for a ranking that is not confirmed."
    yield from titled("What the roadside units buy", note, tables.rollout(figures, is_confirmed))
