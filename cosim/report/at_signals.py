"""What an arm changes at each signal. The figures are sums over a run, so a quiet one counts for little."""

from typing import NamedTuple

import numpy as np

from cosim.metrics.catalog import ARRB, DYNO, ELECTRICITY
from cosim.report.tables import Cell, Table, total_cell, trust
from cosim.report.view import NothingToPlotError, StudyView
from cosim.study.arms import Arm
from cosim.study.change import Change
from cosim.study.zones import Zones


class Measure(NamedTuple):
    name: str
    unit: str
    column: str  # of junctions.csv
    per_unit: float  # how many of the column's units make one of `unit`


_ENERGIES = {
    DYNO: Measure("Fuel, dynamometer model", "litres", "dyno_fuel_ml", 1e3),
    ARRB: Measure("Fuel, ARRB model", "litres", "arrb_fuel_ml", 1e3),
    ELECTRICITY: Measure("Electricity", "kWh", "battery_wh", 1e3),
}
_OTHERS = Measure("Time", "minutes", "time_s", 60.0), Measure("Stops", "stops", "stops", 1.0)


class AtSignals(NamedTuple):
    """In the order of the first measure's change, the largest saving first."""

    signals: list[str]
    cars: list[float]  # that pass in a baseline run
    changes: dict[Measure, list[Change]]


def road_signals(view: StudyView, arm: Arm) -> list[str]:
    """SUMO counts railway signals and level crossings as traffic lights, and we do not."""
    railway = set(view.study.manifest.railway_signals.get(arm.scenario, ()))
    return [name for name in view.study.run(arm.pairs[0].baseline).junctions["signal"] if name not in railway]


def changes_at_signals(view: StudyView, arm: Arm) -> AtSignals:
    signals = road_signals(view, arm)
    zones = Zones(arm, view.study.run, signals)
    cars = zones.difference("passages").baseline
    if not cars.any():
        raise NothingToPlotError("No car passed a signal. Choose a scenario that has some.")
    energies = [_ENERGIES[metric] for metric in view.energy_metrics(arm) if metric in _ENERGIES]
    figures = {
        measure: np.transpose(zones.difference(measure.column)) / measure.per_unit
        for measure in (*energies, *_OTHERS)
        if measure.column in zones.columns  # older runs have no electricity
    }
    figures = {measure: rows for measure, rows in figures.items() if measure in _OTHERS or rows[:, 0].any()}
    order = np.lexsort((-cars, next(iter(figures.values()))[:, 2]))
    changes = {measure: list(map(Change._make, rows[order].tolist())) for measure, rows in figures.items()}
    return AtSignals([signals[row] for row in order], cars[order].tolist(), changes)


def table(view: StudyView, arm: Arm) -> Table:
    signals, cars, changes = changes_at_signals(view, arm)
    rows = [
        [Cell(signal), Cell(f"{count:,.0f}"), *(total_cell(total, *trust(arm)) for total in totals)]
        for signal, count, *totals in zip(signals, cars, *changes.values(), strict=True)
    ]
    head = [one.name if one.name.lower() == one.unit else f"{one.name}, {one.unit}" for one in changes]
    return Table(["signal", "cars a run", *head], rows)
