"""What an assessment asks for: its cases, its seeds and the user's prices."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from cosim.errors import InputError
from cosim.scenario.drivers import MEASURED, SCENARIO
from cosim.simulation.plugins import CARS, setting_names
from cosim.study.definition import as_cure
from cosim.study.seeds import PRECISION_PCT

IDEAL, REALISTIC, SIGNALS = "ideal", "realistic", "signals"
DEFAULT_SHARES = (0.1, 0.3, 1.0)
MAX_SEEDS = 1000
FIRST_OTHER_SEED = 10_001  # the ranking is tested on seeds from here on


class Case(NamedTuple):
    meaning: str
    drivers: str
    has_sensors: bool  # the signals tell the cars where the queue ends
    signal_planner: str | None = None


CASES = {
    IDEAL: Case("the scenario's drivers, and sensors at the roadside", SCENARIO, True),
    REALISTIC: Case("measured drivers, and the signal's message alone", MEASURED, False),
    SIGNALS: Case("measured drivers, and new signal control with sensors", MEASURED, True, "cooperative"),
}


def case_label(case: str, share: float) -> str:
    if case == SIGNALS and not share:
        return "signals: actuation alone"
    return f"{'signals: cooperative' if case == SIGNALS else case}, {100 * share:g}% equipped"


def keys_for(case: str, broadcast: str = "all") -> dict[str, Any]:
    """Those keys of a study that make a case."""
    _, drivers, has_sensors, signal_planner = CASES[case]
    settings = {"queue": has_sensors, "broadcast": broadcast}
    return {"drivers": drivers, "settings": settings, "signal_planners": signal_planner}


def require_assessable(planner: str) -> None:
    """The cases and the ranking work by a planner's settings."""
    if lacking := sorted(keys_for(IDEAL)["settings"].keys() - set(setting_names(planner, CARS))):
        raise InputError(
            f"The planner {planner!r} has no setting {' or '.join(lacking)}, which an assessment varies. "
            "Give one that works in the traffic layer, such as glosa or ddp, or use cosim compare."
        )


# The yardstick of the case `signals`, which has it at share 0.
ACTUATION_ALONE = {"planners": "none", "signal_planners": "actuated", "drivers": CASES[SIGNALS].drivers}


class Terms(BaseModel):
    """The user's inputs beside the scenario. The default prices are round figures, and stand for no city."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    title: str = Field("", max_length=300)
    currency: str = Field("EUR", max_length=12)
    fuel_price: float = Field(1.7, ge=0, le=1e12)  # of a litre
    electricity_price: float = Field(0.3, ge=0, le=1e12)  # of a kWh
    time_price: float = Field(15.0, ge=0, le=1e12)  # of a vehicle-hour
    unit_cost: float = Field(10_000.0, ge=0, le=1e12)  # of one signal's roadside unit
    hours_per_year: float = Field(1000.0, gt=0, le=8784)  # with traffic like the scenario's
    precision_pct: float = Field(PRECISION_PCT, ge=0.01, le=100)
    budget_min: float = Field(20.0, ge=0, le=1e6)


def option_of(term: str) -> str:
    return "--" + term.removesuffix("_pct").removesuffix("_min").replace("_", "-")


def define_terms(given: Mapping[str, Any]) -> Terms:
    """None stands for a default."""
    try:
        return Terms.model_validate({key: value for key, value in given.items() if value is not None})
    except ValidationError as error:
        fault = error.errors()[0]
        key = str(fault["loc"][0])
        raise InputError(f"{option_of(key)} is {repr(given[key])[:80]}. {as_cure(fault['msg'])}.") from None
