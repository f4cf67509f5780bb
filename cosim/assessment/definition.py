"""What an assessment asks for: its cases, its seeds and the user's prices."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from cosim.errors import InputError
from cosim.scenario.drivers import MEASURED, SCENARIO
from cosim.simulation.plugins import CARS, setting_names
from cosim.study.definition import as_cure
from cosim.study.seeds import PRECISION_PCT

TODAY, IDEAL, REALISTIC, SIGNALS = "today", "ideal", "realistic", "signals"
DEFAULT_SHARES = (0.1, 0.3, 1.0)
MAX_SEEDS = 1000
FIRST_OTHER_SEED = 10_001  # whatever was picked on the first seeds is measured again from here on
HOURS_OF_A_YEAR = 8784
LITRES_PER_GALLON = 3.785411784
UPKEEP_PCT = 5.0  # of a price, each year, unless the user gives the upkeep
_US_DEFAULTS = {"currency": "USD", "fuel_price": 3.5, "fuel_tax_pct": 15.0, "electricity_price": 0.17}


class Case(NamedTuple):
    """Advice against the same cars with no planner at all."""

    in_short: str  # for a reader who has not met the case's name
    meaning: str
    drivers: str
    has_sensors: bool  # the signals tell the cars where the queue ends


CASES = {
    IDEAL: Case("advice with sensors", "the scenario's drivers, and sensors at the roadside", SCENARIO, True),
    REALISTIC: Case(
        "advice with measured drivers", "measured drivers, and the signal's message alone", MEASURED, False
    ),
}


def case_in_words(case: str) -> str:
    return CASES[case].in_short if case in CASES else case


def case_label(case: str, share: float) -> str:
    if case == SIGNALS and not share:
        return "actuation"
    if not share and case not in CASES:
        return "adaptive control" if case == "adaptive" else case
    return f"{'adaptive control with advice' if case == SIGNALS else case}, {100 * share:g}% equipped"


def require_assessable(planner: str) -> None:
    """What the signals' messages add is found by a planner's settings."""
    if lacking := sorted({"broadcast", "queue"} - set(setting_names(planner, CARS))):
        raise InputError(
            f"The planner {planner!r} has no setting {' or '.join(lacking)}, which an assessment varies. "
            "Give one that works in the traffic layer, such as glosa or ddp, or use cosim compare."
        )


def _price(default: float | None) -> Any:
    return Field(default, ge=0, le=1e12)


class Terms(BaseModel):
    """The user's inputs beside the scenario. docs/assess.md says where the default costs come from."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    title: str = Field("", max_length=300)
    units: Literal["metric", "us"] = "metric"
    currency: str = Field("EUR", max_length=12)
    fuel_price: float = _price(1.7)  # at the pump, of a litre, or in US units of a gallon
    fuel_tax_pct: float = Field(50.0, ge=0, le=100)  # of that price
    electricity_price: float = _price(0.3)  # of a kWh
    charging_loss_pct: float = Field(10.0, ge=0, le=90)  # of what is drawn from the grid
    time_price: float = _price(15.0)  # of a car's hour, with all who are in it
    car_occupancy: float = Field(1.2, ge=1, le=10)
    bus_occupancy: float = Field(20.0, ge=0, le=2000)
    retiming_cost: float = _price(3_000.0)  # this and the next six are for one signal
    actuation_cost: float = _price(22_000.0)
    adaptive_cost: float = _price(55_000.0)
    unit_cost: float = _price(10_000.0)  # of a roadside unit
    actuation_upkeep: float | None = _price(None)  # a year
    adaptive_upkeep: float | None = _price(None)
    unit_upkeep: float | None = _price(None)
    life_years: float = Field(10.0, ge=1, le=100)  # of equipment
    retiming_life_years: float = Field(3.0, ge=1, le=100)
    discount_rate_pct: float = Field(4.0, ge=0, le=100)
    hours_per_year: float = Field(1000.0, gt=0, le=HOURS_OF_A_YEAR)  # of all periods together
    precision_pct: float = Field(PRECISION_PCT, ge=0.01, le=100)
    budget_min: float = Field(20.0, ge=0, le=1e6)

    @property
    def litre_price(self) -> float:
        return self.fuel_price / (LITRES_PER_GALLON if self.units == "us" else 1)

    @property
    def untaxed_litre_price(self) -> float:
        """A tax only moves money from drivers to the state, so less of it is no benefit to the public."""
        return self.litre_price * (1 - self.fuel_tax_pct / 100)

    @property
    def person_hour_price(self) -> float:
        return self.time_price / self.car_occupancy


def option_of(term: str) -> str:
    name = term.removesuffix("_pct").removesuffix("_min").removesuffix("_years")
    return "--" + name.replace("_", "-")


def define_terms(given: Mapping[str, Any]) -> Terms:
    """None stands for a default. The result's `model_fields_set` holds those that were given."""
    chosen = {key: value for key, value in given.items() if value is not None}
    if isinstance(chosen.get("units"), str):
        chosen["units"] = chosen["units"].strip().lower()
    try:
        terms = Terms.model_validate((_US_DEFAULTS if chosen.get("units") == "us" else {}) | chosen)
    except ValidationError as error:
        fault = error.errors()[0]
        key = str(fault["loc"][0])
        raise InputError(f"{option_of(key)} is {repr(given[key])[:80]}. {as_cure(fault['msg'])}.") from None
    return Terms.model_construct(set(chosen), **dict(terms))
