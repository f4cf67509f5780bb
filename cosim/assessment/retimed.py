"""The plans of the option to retime: the user's own, or one search for each period."""

from collections.abc import Sequence
from contextlib import suppress

from cosim.assessment.periods import Period
from cosim.errors import CosimError
from cosim.findings import finding
from cosim.retiming.procedure import run_retiming
from cosim.retiming.result import Retiming
from cosim.retiming.signals import read_signals
from cosim.retiming.terms import define_terms
from cosim.simulation.spec import values_of
from cosim.study.definition import DEFAULT_SEEDS
from cosim.study.engine import Engine
from cosim.study.keys import key_of
from cosim.study.store import Store

_ASKED_FILE = "asked.txt"


def kept_signals(periods: Sequence[Period]) -> dict[str, str]:
    """Those that no period can retime, each with the reason. The user's own plan may change any."""
    if any(period.asked.plan for period in periods):
        return {}
    each = [
        {one.id: one.kept for one in read_signals(period.staged.scenario) if one.kept} for period in periods
    ]
    return {name: why for name, why in each[0].items() if all(name in kept for kept in each)}


def find_plans(engine: Engine, periods: Sequence[Period], effort: float) -> bool:
    """Give each period its plan, unless today's is not beaten. False if a search failed."""
    for number, period in enumerate(periods, 1):
        if period.asked.plan:
            continue
        period.retiming = "retiming" if len(periods) == 1 else f"retiming-{number}"
        try:
            result = _searched(engine, period, effort)
        except CosimError as error:
            period.retiming = ""
            period.findings.append(finding("retiming_lost", text=str(error)))
            return False
        if result.improved:
            period.plan = result.plan.absolute()
    return True


def _searched(engine: Engine, period: Period, effort: float) -> Retiming:
    """An earlier search for the same traffic stands, so that other prices need no new one.

    The check of its plan and the screening share their runs.
    """
    folder = engine.folder / period.retiming
    asked = key_of(engine.plan.versions, period.staged.key, period.warm_up_s, values_of(engine.study), effort)
    engine.lenders.append(Store(folder.absolute()))
    with suppress(OSError, ValueError, CosimError):
        stored = Retiming(folder)
        if (folder / _ASKED_FILE).read_text("utf-8") == key_of(
            asked, stored.plan.read_text("utf-8")
        ) and stored.manifest:
            return stored
    engine.reporter.say(f"Searching for a better timing for {period.name}.")
    plain = {"planners": "none", "shares": 0, "seeds": DEFAULT_SEEDS, "warm_up_s": period.warm_up_s}
    with engine.sibling(scenarios=[period.staged.name], **plain) as own:
        result = run_retiming(own, define_terms({}), folder, effort, varies_demand=False)
    if own.lost:
        period.findings.append(
            finding("note", text=f"{len(own.lost)} runs of the search for a timing failed.")
        )
    if not result.failures:
        (folder / _ASKED_FILE).write_text(key_of(asked, result.plan.read_text("utf-8")), "utf-8")
    return result
