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
    meaning: str = ""  # for the manual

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
        Metric(
            DYNO, "dyno fuel", "ml", "engine_cars", model="dynamometer model",
            meaning="fuel by the dynamometer model of a measured car, from speed, acceleration and grade",
        ),
        Metric(
            ARRB, "ARRB fuel", "ml", "engine_cars", model="ARRB model",
            meaning="fuel by the Australian Road Research Board's model, from the same trace",
        ),
        Metric(
            SUMO, "SUMO fuel", "ml", printed="unless_zero", model="SUMO's model",
            meaning="SUMO's figure for the emission class, at 742 mg/ml for petrol and 836 for diesel",
        ),
        Metric(
            CPFM, "VT-CPFM fuel", "ml", "engine_cars", model="VT-CPFM",
            meaning="fuel by Virginia Tech's power-based model, from the same trace",
        ),
        Metric(
            MOVES, "MOVES energy", "kJ", "engine_cars", model="MOVES",
            meaning="energy by the US regulatory model, from the same trace",
        ),
        Metric(
            "arrb_balanced_ml", "ARRB fuel at equal exit speed", "ml", "engine_cars", printed="never",
            meaning="ARRB fuel, plus 0.0717 ml for each kJ that would bring the car back to its speed at "
            "entry",
        ),
        Metric("co2_g", "CO2", "g", printed="unless_zero", meaning="carbon dioxide, by SUMO"),
        Metric("co_g", "CO", "g", printed="never", meaning="carbon monoxide, by SUMO"),
        Metric("hc_g", "HC", "g", printed="never", meaning="hydrocarbons, by SUMO"),
        Metric("nox_g", "NOx", "g", printed="never", meaning="nitrogen oxides, by SUMO"),
        Metric("pmx_g", "PMx", "g", printed="never", meaning="particles, by SUMO"),
        Metric(
            ELECTRICITY, "electricity", "Wh", printed="unless_zero", model="electricity",
            meaning="SUMO's figure, net of recovery; never added to fuel",
        ),
        Metric(
            "distance_m", "distance", "m", better="neither", printed="never",
            meaning="the length of the route driven",
        ),
        Metric(
            TIME, "travel time", "s",
            meaning="from the planned departure to the arrival, with any wait to enter the network",
        ),
        Metric(
            "entry_wait_s", "wait to enter", "s", printed="never", near_zero=0.1,
            meaning="the wait to enter the network",
        ),
        Metric(
            "delay_s", "delay", "s", printed="never",
            meaning="SUMO's `timeLoss` plus the wait to enter. For unfinished trips, and where SUMO's GLOSA "
            "device hides part of the loss, cosim measures it, and then counts the braking for a "
            "planned stop too",
        ),
        Metric(
            "waiting_s", "waiting", "s", printed="never", near_zero=0.1,
            meaning="time at 0.1 m/s or less, planned stops apart",
        ),
        Metric(
            "queue_m", "longest queue", "m", printed="never", near_zero=0.1,
            meaning="the longest queue at a signal that it joined, from the stop line to its own rear",
        ),
        Metric(
            "stops", "stops", "", near_zero=0.01,
            meaning="times that the speed fell to 0.1 m/s or less, planned stops apart",
        ),
        Metric(
            "distinct_stops", "distinct stops", "", near_zero=0.01,
            meaning="stops as an engineer counts them: the next one counts only once the vehicle has "
            "reached 5 m/s or passed a signal",
        ),
        Metric(
            CRAWL, "crawling", "s", near_zero=1.0,
            meaning="time spent rolling between 0.1 and 5 m/s, in spells of over 15 s",
        ),
        Metric(
            "hard_braking_s", "hard braking", "s", printed="never", near_zero=0.1,
            meaning="time spent braking harder than 3 m/s²",
        ),
    )
}  # fmt: skip
# A study also compares the number of trips behind the means.
COMPARED = METRICS | {"trips": Metric("trips", "finished trips", "", better="neither", printed="never")}
ENERGY_OF_KIND = {"petrol": SUMO, "diesel": SUMO, "electric": ELECTRICITY}  # for the cars of a fleet
