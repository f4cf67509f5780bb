"""The tests that a model is held to, and what follows from them."""

from collections.abc import Sequence

import pandas as pd

from cosim.metrics.results import RunResult
from cosim.validation.causes import GEH_LIMIT
from cosim.validation.result import Check, Verdict
from cosim.validation.travel_times import TOLERANCE_PCT

_LEAST_FITTING, _TOTAL_WITHIN = 0.85, 0.05
_LONG_WAIT_S, _MOST_WAITING, _MOST_TELEPORTED = 60.0, 0.02, 0.001
ENTRY = "Entering the network"


def _share(name: str, rule: str, what: str, fits: pd.Series, lacking: str) -> Check:
    asked = f"{rule} on {_LEAST_FITTING:.0%} of the {what}"
    if fits.empty:
        return Check(name=name, asked=asked, found=lacking, passed=None)
    found = f"{rule} on {fits.sum():,} of {len(fits):,} {what} ({100 * fits.sum() // len(fits)}%)"
    return Check(name=name, asked=asked, found=found, passed=bool(fits.mean() >= _LEAST_FITTING))


def checks_of_fit(movements: pd.DataFrame, travel_times: pd.DataFrame) -> list[Check]:
    """A movement with no traffic on either side proves nothing, and is left out."""
    counted = movements[movements["counted"] + movements["simulated"] > 0]
    total, simulated = counted["counted"].sum(), counted["simulated"].sum()
    near = travel_times["difference_pct"].abs() <= TOLERANCE_PCT
    fits = counted["geh"] < GEH_LIMIT
    return [
        _share("Flows", f"GEH under {GEH_LIMIT:g}", "movements", fits, "no counts given"),
        Check(
            name="Total flow",
            asked=f"within {_TOTAL_WITHIN:.0%} of the counts' sum",
            found=f"a total flow of {simulated:,.0f} an hour against {total:,.0f} counted "
            f"({simulated / total - 1:+.1%})" if total else "no counts given",
            passed=bool(abs(simulated - total) <= _TOTAL_WITHIN * total) if total else None,
        ),
        _share("Travel times", f"travel time within {TOLERANCE_PCT:g}%", "stretches", near, "none given"),
    ]  # fmt: skip


def checks_of_flow(runs: Sequence[RunResult]) -> list[Check]:
    """Whether the simulated traffic behaves, whatever was counted."""
    trips = sum(len(run.trips) for run in runs)
    waited = sum(int((run.trips["entry_wait_s"] > _LONG_WAIT_S).sum()) for run in runs)
    teleports, collisions, unfinished = (
        sum(run.summary["safety"][name] for run in runs) for name in ("teleports", "collisions", "unfinished")
    )
    rows = [
        (
            ENTRY,
            f"under {_MOST_WAITING:.0%} of the trips wait a minute",
            f"{waited / max(trips, 1):.1%} of the trips wait over a minute to enter",
            waited < _MOST_WAITING * trips,
        ),
        (
            "Gridlock",
            f"at most 1 in {1 / _MOST_TELEPORTED:,.0f} trips is teleported out of a jam, or never ends",
            f"{teleports:,} teleported and {unfinished:,} unfinished in {trips:,} trips",
            teleports + unfinished <= _MOST_TELEPORTED * trips,
        ),
        ("Collisions", "none", f"{collisions:,} collision{'s' * (collisions != 1)}", not collisions),
    ]
    return [
        Check(name=name, asked=asked, found=found, passed=ok if trips else None)
        for name, asked, found, ok in rows
    ]


def conclude(fit: Sequence[Check], flow: Sequence[Check]) -> tuple[Verdict, str]:
    def listed(checks: Sequence[Check], passed: bool) -> str:
        return "; ".join(check.found for check in checks if check.passed is passed)

    misfits, faults = listed(fit, False), listed(flow, False)
    trouble = f" Its traffic does not flow as it should: {faults}." if faults else ""
    if misfits:
        return "fails", f"The model does not hold: {misfits}.{trouble}"
    if not (fits := listed(fit, True)):
        return "unchecked", f"The model is not validated, as there are no counts to hold it against.{trouble}"
    if faults:
        return "doubtful", f"The model matches what was measured, but is in doubt: {faults}."
    return "holds", f"The model holds: {fits}."
