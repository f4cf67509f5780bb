"""The energy that a fleet uses, which leads every answer about it."""

import pandas as pd

from cosim.metrics.catalog import DYNO, ELECTRICITY, SUMO
from cosim.metrics.results import RunResult


def is_mostly_electric(trips: pd.DataFrame) -> bool:
    """Of the passenger cars, or with no cars of the vehicles."""
    cars = trips[trips["vehicle_class"].isin(("passenger", "evehicle"))]
    cars = cars if len(cars) else trips
    return bool((cars[ELECTRICITY].abs() > 0).sum() > (cars[SUMO] > 0).sum())


def leading_metric(baseline: RunResult) -> str:
    """Electricity, the dynamometer model's fuel, or where no car burns fuel SUMO's."""
    means = baseline.summary["all"]
    if means[ELECTRICITY] and is_mostly_electric(baseline.trips):
        return ELECTRICITY
    return DYNO if means[DYNO] else SUMO
