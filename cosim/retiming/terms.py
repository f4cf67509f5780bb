"""What the user asks of a retiming."""

from collections.abc import Sequence
from typing import Any, Literal

from pydantic import ConfigDict, Field, ValidationError

from cosim.building.corridor import HEADINGS_DEG
from cosim.errors import InputError, suggest
from cosim.retiming.signals import Signal
from cosim.study.arms import Record
from cosim.study.definition import as_cure

SHORTEST_CYCLE_S, LONGEST_CYCLE_S = 30, 150  # unless the present plan goes beyond them
FLAGS = {
    "objective": "--objective",
    "budget_min": "--budget",
    "lock": "--lock",
    "min_cycle_s": "--min-cycle",
    "max_cycle_s": "--max-cycle",
    "favour": "--favour",
}


class Terms(Record):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    objective: Literal["delay", "fuel"] = "delay"
    budget_min: float | None = Field(None, gt=0, le=1e5)
    lock: tuple[str, ...] = ()
    min_cycle_s: int | None = Field(None, ge=10, le=600)
    max_cycle_s: int | None = Field(None, ge=10, le=600)
    favour: str | None = None

    def apply(self, signals: Sequence[Signal]) -> tuple[int, int]:
        """Lock the signals. Returns the bounds of the others' cycles."""
        known = {signal.id: signal for signal in signals}
        for name in (one for text in self.lock for one in ([text] if text in known else text.split(","))):
            if (name := name.strip()) not in known:
                cure = suggest(name, known) or "Give a signal's id."
                raise InputError(f"--lock names {name!r}, which is no signal of this scenario. {cure}")
            known[name].kept = "it is locked"
        retimed = [signal for signal in signals if not signal.kept]
        own_s = [signal.splits.cycle_s(signal.splits.present) for signal in retimed]
        high_s = self.max_cycle_s or max([LONGEST_CYCLE_S, self.min_cycle_s or 0, *own_s])
        low_s = self.min_cycle_s or min([SHORTEST_CYCLE_S, high_s, *own_s])
        if low_s > high_s:
            raise InputError(f"--min-cycle is {low_s}, above --max-cycle, {high_s}. Lower it.")
        for signal in retimed:
            if (needed_s := signal.splits.shortest_cycle_s) > high_s:
                raise InputError(
                    f"The safety times of signal {signal.id!r} take {needed_s} s, more than --max-cycle. "
                    "Raise it, or lock that signal."
                )
        return low_s, high_s


def define_terms(given: dict[str, Any]) -> Terms:
    lock = given.get("lock") or ()
    given = given | {"lock": tuple(map(str, [lock] if isinstance(lock, str | int) else lock))}
    if (favour := given.get("favour")) is not None:
        given["favour"] = str(favour).strip().upper()
        if given["favour"] not in HEADINGS_DEG:
            raise InputError(
                f"--favour is {favour!r}. Give a direction of travel: {', '.join(HEADINGS_DEG)}."
            )
    try:
        return Terms.model_validate(given)
    except ValidationError as error:
        fault = error.errors()[0]
        name = str(fault["loc"][0])
        raise InputError(f"{FLAGS[name]} is {repr(given[name])[:80]}. {as_cure(fault['msg'])}.") from None
