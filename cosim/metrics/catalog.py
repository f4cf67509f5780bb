"""The figures of a trip. Summaries, comparisons, the terminal and the report all follow `METRICS`."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Metric:
    """A column of trips.csv, which a run sums up as the mean over its finished trips."""

    name: str  # it ends in the unit
    label: str
    unit: str
    # Whose trips the mean is over: all, with zero where there is none, or those of cars that burn fuel.
    over: Literal["vehicles", "engine_cars"] = "vehicles"
    better: Literal["less", "more", "neither"] = "less"
    printed: Literal["always", "unless_zero", "never"] = "always"  # in the terminal; the report has them all
    model: str = ""  # for a measure of energy, its name beside the others
    near_zero: float = 0.0  # for a rare event, the mean below which a change in percent says little

    @property
    def heading(self) -> str:
        return f"{self.label}, {self.unit}".removesuffix(", ")

    @property
    def by(self) -> str:
        """A fuel model's name after the word "by"."""
        if self.name == ELECTRICITY:
            return ""
        return f"the {self.model}" if self.model.endswith(" model") and self.name != SUMO else self.model

    def is_printed(self, *means: float | None) -> bool:
        return self.printed == "always" or (self.printed == "unless_zero" and any(means))


ARRB, SUMO, ELECTRICITY, TIME = "arrb_fuel_ml", "sumo_fuel_ml", "electricity_wh", "travel_time_s"
DYNO, CPFM, MOVES, CRAWL = "dyno_fuel_ml", "cpfm_fuel_ml", "moves_energy_kj", "crawl_s"
METRICS = {
    metric.name: metric
    for metric in (
        Metric(DYNO, "dyno fuel", "ml", "engine_cars", model="dynamometer model"),
        Metric(ARRB, "ARRB fuel", "ml", "engine_cars", model="ARRB model"),
        Metric(SUMO, "SUMO fuel", "ml", printed="unless_zero", model="SUMO's model"),
        Metric(CPFM, "VT-CPFM fuel", "ml", "engine_cars", model="VT-CPFM"),
        Metric(MOVES, "MOVES energy", "kJ", "engine_cars", model="MOVES"),
        Metric("arrb_balanced_ml", "ARRB fuel at equal exit speed", "ml", "engine_cars", printed="never"),
        Metric("co2_g", "CO2", "g", printed="unless_zero"),
        Metric("co_g", "CO", "g", printed="never"),
        Metric("hc_g", "HC", "g", printed="never"),
        Metric("nox_g", "NOx", "g", printed="never"),
        Metric("pmx_g", "PMx", "g", printed="never"),
        Metric(ELECTRICITY, "electricity", "Wh", printed="unless_zero", model="electricity"),
        Metric("distance_m", "distance", "m", better="neither", printed="never"),
        Metric(TIME, "travel time", "s"),
        Metric("entry_wait_s", "wait to enter", "s", printed="never", near_zero=0.1),
        Metric("delay_s", "delay", "s", printed="never"),
        Metric("waiting_s", "waiting", "s", printed="never", near_zero=0.1),
        Metric("queue_m", "longest queue", "m", printed="never", near_zero=0.1),
        Metric("stops", "stops", "", near_zero=0.01),
        Metric("distinct_stops", "distinct stops", "", near_zero=0.01),
        Metric(CRAWL, "crawling", "s", near_zero=1.0),
        Metric("hard_braking_s", "hard braking", "s", printed="never", near_zero=0.1),
    )
}
# A study also compares the number of trips behind the means.
COMPARED = METRICS | {"trips": Metric("trips", "finished trips", "", better="neither", printed="never")}
ENERGY_OF_KIND = {"petrol": SUMO, "diesel": SUMO, "electric": ELECTRICITY}  # for the cars of a fleet
