"""What a study asks for. The fields of `Study` are the keys of a study file."""

import math
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sized
from itertools import islice
from numbers import Integral, Real
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, ConfigDict, Field, ValidationError, create_model

from cosim.errors import InputError, suggest
from cosim.simulation.spec import (
    DEFAULTS,
    MAX_SEED,
    OPTIONS,
    OWN_SIGNALS,
    check_share,
    parse_share,
    values_of,
)
from planners.storage import refuse_newer

STUDY_FILE_FORMAT = 1
MAX_RUNS = 100_000
DEFAULT_SEEDS = 5


def check_size(runs: int) -> None:
    if runs > MAX_RUNS:
        raise InputError(
            f"The study takes at least {runs:,} runs, and the limit is {MAX_RUNS:,}. "
            "Use fewer seeds or values, or split it."
        )


def listed(value: Any) -> list[Any]:
    """One item stands for a list of one."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    return list(value) if isinstance(value, list | tuple | range) else [value]


def distinct(items: list[Any]) -> list[Any]:
    if not items:
        raise ValueError("The list is empty. Give at least one")
    for item, times in Counter(map(str, items)).items():
        if times > 1:
            raise ValueError(f"It has {item[:80]} twice. Keep one")
    return items


def _number(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise ValueError("Give a number")
    return float(value) if -1e300 < value < 1e300 else math.nan  # type: ignore[operator]


def _names(value: Any) -> list[Any]:
    items = (Path(item) if isinstance(item, os.PathLike) else item for item in listed(value))
    return distinct([item.strip() if isinstance(item, str) else item for item in items])


def _or_own(value: Any) -> list[Any]:
    return _names([OWN_SIGNALS if item is None else item for item in listed(value)])


def _shares(value: Any) -> list[float]:
    shares = [check_share(item if isinstance(item, str) else _number(item)) for item in listed(value)]
    return distinct([abs(round(share, 12)) for share in shares])


def _scales(value: Any) -> list[float]:
    try:
        factors = (parse_share(item) if isinstance(item, str) else _number(item) for item in listed(value))
        scales = [round(factor, 12) for factor in factors]
    except ValueError:
        scales = [math.nan]
    if not all(0 < scale <= 20 for scale in scales):
        raise ValueError("Give factors above 0 and up to 20, such as 1.2 for 20% more vehicles")
    return distinct(scales)


def _seeds(value: Any) -> list[int]:
    if isinstance(value, str) and value.strip().isdecimal() and len(value) < 20:
        value = int(value)
    if isinstance(value, Integral) and not isinstance(value, bool) and int(value) > 0:
        check_size(int(value))
        return list(range(1, int(value) + 1))
    seeds = listed(value)
    if isinstance(value, Integral) or not all(type(seed) is int and 0 <= seed <= MAX_SEED for seed in seeds):
        raise ValueError("Give a count from 1 up, such as 5 for the seeds 1 to 5, or a list of whole numbers")
    return distinct(seeds)


def _sweep(value: Any) -> Any:
    """Arrays, ranges and sets as the lists that a study file can hold. One value stays as it was written."""
    if isinstance(value, Mapping):
        return {key: _sweep(inner) for key, inner in value.items()}
    if hasattr(value, "tolist") and not isinstance(value, type):
        return value.tolist()
    if isinstance(value, set | frozenset):
        value = sorted(value, key=lambda item: (0, item) if isinstance(item, Real) else (1, str(item)))
    elif isinstance(value, Iterator):
        value = list(islice(value, MAX_RUNS + 1))
    if not isinstance(value, Iterable) or isinstance(value, str):
        return value
    check_size(len(value) if isinstance(value, Sized) else 1)
    return [item.item() if hasattr(item, "dtype") and not item.shape else item for item in value]


_COMMON: dict[str, Any] = {
    name: (Annotated[Any, BeforeValidator(OPTIONS[name].check)], default)
    for name, default in values_of(DEFAULTS).items()
}


class Study(create_model("CommonOptions", **_COMMON)):  # type: ignore[misc]
    """`settings` and `sweep` go to the planners that have them; under a planner's name, to that one alone.

    Besides these keys it has the options of `RunOptions` that all its runs have in common.

    scenarios        `.sumocfg` files or bundled names; the only key that is required
    planners         names from `cosim list`, or `file.py:Class`
    signal_planners  given in the same way. Each planner runs under each of them
    plans            files of signal programs. Each planner and signal planner runs under each of them
    shares           penetration rates, such as `0.3` or `"30%"`
    seeds            a count, for the seeds 1 to N, or a list
    scales           factors on the demand, up to 20. They multiply SUMO's `scale`
    settings         a table of the planners' settings. `"none"` stands for no value
    sweep            the same with a list of values for each. Every combination becomes an arm
    signals          a model from `cosim learn`, or a table of them by scenario
    time_limit_s     for one run, by the wall clock. The first runs after an install also compile
    trajectories_s   how much of the first seed is recorded for the report's diagrams; 0 for none
    format           the version of this layout
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    format: int = Field(STUDY_FILE_FORMAT, ge=1, strict=True)
    scenarios: Annotated[tuple[str | Path, ...], BeforeValidator(_names)]
    planners: Annotated[tuple[Any, ...], BeforeValidator(_names)] = ("glosa",)
    signal_planners: Annotated[tuple[Any, ...], BeforeValidator(_or_own)] = (OWN_SIGNALS,)
    plans: Annotated[tuple[str | Path, ...], BeforeValidator(_or_own)] = (OWN_SIGNALS,)
    shares: Annotated[tuple[float, ...], BeforeValidator(_shares)] = (1.0,)
    seeds: Annotated[tuple[int, ...], BeforeValidator(_seeds)] = tuple(range(1, DEFAULT_SEEDS + 1))
    scales: Annotated[tuple[float, ...], BeforeValidator(_scales)] = (1.0,)
    traci: str | None = None  # by name, since it has to reach other processes
    time_limit_s: float | None = Field(None, gt=0, le=1e6, strict=True)
    trajectories_s: float = Field(600.0, ge=0, strict=True)
    signals: str | Path | dict[str, str | Path] | None = None
    settings: dict[str, Any] = Field({})
    sweep: Annotated[dict[str, Any], BeforeValidator(_sweep)] = Field({})


def as_cure(complaint: str) -> str:
    """One of pydantic's, in the words of our other messages."""
    return re.sub(r"^\w+ should ", "It must ", complaint).replace("a valid ", "a ").partition(", unable")[0]


def define(keys: Mapping[str, Any]) -> Study:
    """Check the keys of a study, and word the first fault for a user."""
    refuse_newer("The study", keys.get("format"), STUDY_FILE_FORMAT, InputError)
    for key in keys:
        if key not in Study.model_fields:
            raise InputError(f"A study has no key {key!r}. {suggest(str(key).lower(), Study.model_fields)}")
    if "scenarios" not in keys:
        raise InputError('The study names no scenario. Add scenarios = ["corridor"] above any [table].')
    try:
        study = Study.model_validate(keys)
    except ValidationError as error:
        fault = error.errors()[0]
        cause = fault.get("ctx", {}).get("error", as_cure(fault["msg"]))
        if isinstance(cause, InputError):
            raise cause from None
        key = str(fault["loc"][0])
        raise InputError(f"{key} is {repr(keys[key])[:80]}. {cause}.") from None
    # Where only plans are asked about, no car is advised or equipped, so that the runs are plain SUMO's.
    has_planner = study.signal_planners != (OWN_SIGNALS,) or (
        "planners" in keys and study.planners != ("none",)
    )
    if study.plans != (OWN_SIGNALS,) and not has_planner and "shares" not in keys:
        return study.model_copy(update={"planners": ("none",), "shares": (0.0,)})
    return study
