"""The tables of an assessment's report, as plain text for the template to escape."""

from cosim.assessment.ranking import NO_SIGNAL
from cosim.assessment.result import Outcome
from cosim.assessment.totals import ENERGY_COST, FUEL, HOURS, KWH, MONEY, SUMO_FUEL
from cosim.report.assessment.answer import years, years_span
from cosim.report.assessment.figures import ENERGY_NAMES, UNITS, Figures
from cosim.report.numbers import rounded
from cosim.report.tables import NOT_TRIED, Cell, Table, change_cell, total_cell
from cosim.study.change import Change

_LONGEST_ID = 32
_ENERGIES = {FUEL: "fuel, litres", SUMO_FUEL: "fuel, litres", KWH: "electricity, kWh"}
_MODELS = {
    FUEL: "dynamometer model for cars, SUMO's for the rest",
    SUMO_FUEL: "SUMO's model, all vehicles",
    "arrb_fuel_l": "ARRB, cars",
    "moves_energy_mj": "MOVES, cars",
}


def _trust(outcome: Outcome) -> tuple[int, bool]:
    return len(outcome.pairs), bool(outcome.doubts)


def _energy_cell(figures: Figures, outcome: Outcome) -> Cell:
    return (
        change_cell(figures.total(outcome, figures.energy), *_trust(outcome)) if outcome.tried else NOT_TRIED
    )


def _name(outcome: Outcome) -> Cell:
    seeds = len(outcome.pairs)
    remarks = [f"{seeds} seed{'s' * (seeds > 1)}"]
    remarks += [f"{len(outcome.locked_up)} locked up"] if outcome.locked_up else []
    remarks += ["jammed"] if outcome.jammed else []
    return Cell(outcome.label, ", ".join(remarks))


def _headings(figures: Figures) -> dict[str, str]:
    rest = {"co2_kg": "CO2, kg", HOURS: "vehicle-hours", MONEY: f"energy and time, {figures.terms.currency}"}
    return {name: _ENERGIES[name] for name in figures.energies} | rest


def totals(figures: Figures, suffix: str) -> Table:
    """`suffix` is none for an hour, or `_per_year`."""
    headings = _headings(figures)
    rows = []
    for one in figures.outcomes:
        cells = [total_cell(figures.total(one, name, suffix), *_trust(one)) for name in headings]
        rows.append([_name(one), _energy_cell(figures, one), *cells])
    return Table(["case", ENERGY_NAMES[figures.energy], *headings.values()], rows)


def baselines(figures: Figures) -> Table:
    """The year that the changes are counted from, in each case at the largest share."""
    headings = {"vehicles": "vehicles"} | _headings(figures)
    rows = [
        [
            Cell(one.case),
            *(Cell(rounded(figures.total(one, q, "_per_year").baseline, False)) for q in headings),
        ]
        for one in figures.outcomes
        if one.share == figures.top_share
    ]
    return Table(["case", *headings.values()], rows)


def brief_totals(figures: Figures) -> Table:
    """For a terminal."""
    rows = []
    for one in figures.outcomes:
        yearly = (
            rounded(figures.total(one, name, "_per_year").change) for name in (figures.energy, HOURS, MONEY)
        )
        rows.append([Cell(one.label), _energy_cell(figures, one), *map(Cell, yearly)])
    units = UNITS[figures.energy], "veh.-hours", figures.terms.currency
    return Table(["", ENERGY_NAMES[figures.energy], *units], rows)


def without_lockups(figures: Figures) -> Table:
    """It has no rows unless some seed locked up."""
    rows = []
    for one in (one for one in figures.tried if one.locked_up):
        seeds = {"": len(one.pairs), "_without_lockups": len(one.pairs) - len(one.locked_up)}
        cells = [
            change_cell(figures.total(one, name, suffix), count, bool(one.doubts))
            for name in (figures.energy, HOURS)
            for suffix, count in seeds.items()
        ]
        rows.append(
            [Cell(one.label, f"seeds {', '.join(map(str, one.locked_up))} of {len(one.pairs)}"), *cells]
        )
    head = [f"{what}, {seeds}" for what in ("energy", "time") for seeds in ("all seeds", "without these")]
    return Table(["locked up", *head], rows)


def fuel_models(figures: Figures) -> Table:
    """It has no rows unless some cars burn fuel."""
    models = {name: heading for name, heading in _MODELS.items() if name != FUEL or figures.fuel == FUEL}
    rows = [
        [Cell(one.label), *(change_cell(figures.total(one, name), *_trust(one)) for name in models)]
        for one in figures.tried
        if figures.total(one, "arrb_fuel_l").baseline > 0
    ]
    return Table(["case", *models.values()], rows)


def by_class(figures: Figures, outcome: Outcome) -> Table:
    headings, rows = _headings(figures), []
    for name in figures.classes:
        vehicles = figures.total(outcome, "vehicles", vehicle_class=name).baseline
        if vehicles > 0:
            cells = [
                total_cell(figures.total(outcome, q, "_per_year", name), *_trust(outcome)) for q in headings
            ]
            label = "SUMO's class ignoring, allowed on any lane" if name == "ignoring" else name
            rows.append([Cell(label, f"{rounded(vehicles, signed=False)} an hour"), *cells])
    return Table(["vehicle class", *headings.values()], rows)


def delays(figures: Figures) -> Table:
    table = figures.assessment.delays
    found = {(row["case"], row["share"], row["group"]): Change.of(row, "_s") for _, row in table.iterrows()}
    groups = sorted(dict.fromkeys(table["group"]), key=lambda group: not group.endswith(("cars", "vehicles")))
    rows = [
        [
            Cell(one.label),
            *(total_cell(found.get((one.case, one.share, g), Change()), *_trust(one)) for g in groups),
        ]
        for one in figures.tried
    ]
    return Table(["delay, s", *groups], rows if groups else [])


def _shortened(signal: str) -> str:
    """A joined signal's id lists all its junctions. ranking.csv has it whole."""
    return signal if len(signal) <= _LONGEST_ID else f"{signal[: _LONGEST_ID - 1]}…"


def ranking(figures: Figures) -> Table:
    table = figures.assessment.ranking
    ranked_by = [
        one for one in figures.advice_alone(figures.top_share) if one.case == figures.manifest.ranked_in
    ]
    seeds = len(ranked_by[0].pairs) if ranked_by else 0
    changes = zip(*(figures.at_signals(energy) for energy in figures.energies), strict=True)
    rows = [
        [
            Cell(
                f"{row.rank}. {row.name}",
                "" if row.name == row.signal else f"signal {_shortened(row.signal)}",
            ),
            Cell(f"{row.vehicles_per_hour:,.0f}"),
            *(total_cell(change, seeds) for change in found),
        ]
        for row, found in zip(table.itertuples(), changes, strict=True)
    ]
    return Table(
        ["signal", "vehicles an hour", *(f"{_ENERGIES[name]} an hour" for name in figures.energies)], rows
    )


def rollout(figures: Figures) -> Table:
    table, rows = figures.assessment.rollout, []
    for (share, stage), part in table[table["against"] == NO_SIGNAL].groupby(["share", "stage"], sort=False):
        found = part.set_index("quantity")
        units, seeds, locked = (int(found[name].iloc[0]) for name in ("units", "seeds", "locked_up_seeds"))
        remark = f"{units} unit{'s' * (units > 1)}, {100 * share:g}% of cars equipped"
        remark += f", {seeds} seed{'s' * (seeds > 1)}"
        cells = [
            total_cell(Change.of(found.loc[name], "_per_year"), seeds) for name in (*figures.energies, HOURS)
        ]
        paybacks = [
            Cell(years(row), years_span(row), total_cell(Change.of(row), seeds).tone)
            for row in (found.loc[ENERGY_COST], found.loc[MONEY])
        ]
        rows.append(
            [
                Cell(stage, remark + (f", {locked} locked up" if locked else "")),
                *cells,
                *paybacks,
            ]
        )
    amounts = [f"{_ENERGIES[name]} a year" for name in figures.energies]
    head = ["vehicle-hours a year", "payback from energy, years", "with time counted, years"]
    return Table(["signals with a unit", *amounts, *head], rows)
