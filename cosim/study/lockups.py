"""Seeds under which a network locks up. The rule is the same for an arm and for its baseline."""

from collections.abc import Sequence
from statistics import median_low
from typing import Any

MOST_STUCK = 0.005  # of a run's vehicles: teleported, or never arrived although the run waited for them
SLOWEST = 1.5  # its mean travel time, over that of the same side's middle seed
RULE = (
    f"A run is locked up if its trips take over {SLOWEST:g} times as long as under the middle seed of the "
    f"same arm, or over {MOST_STUCK:.1%} of its vehicles are teleported, stand for five minutes or never "
    "arrive. The rule is the same with and without the planner, and a seed is flagged if either run is "
    "locked up."
)


def _are_locked_up(summaries: Sequence[dict[str, Any]]) -> list[bool]:
    times_s = [summary["all"]["travel_time_s"] or 0.0 for summary in summaries]
    usual_s = median_low([time_s for time_s in times_s if time_s] or [0.0])

    def is_stuck(summary: dict[str, Any]) -> bool:
        trips, unfinished = summary["all"]["trips"], summary["all"]["unfinished"]
        stuck = summary["safety"]["teleports"] + (unfinished if summary["settings"]["until_empty"] else 0)
        has_gridlock = any(one["code"] == "gridlock" for one in summary.get("findings", ()))
        return has_gridlock or bool(stuck > MOST_STUCK * (trips + unfinished))

    return [
        time_s > SLOWEST * usual_s or is_stuck(run) for time_s, run in zip(times_s, summaries, strict=True)
    ]


def locked_up(baseline: Sequence[dict[str, Any]], value: Sequence[dict[str, Any]]) -> list[bool]:
    """For each seed, from the summaries of its two runs."""
    return [a or b for a, b in zip(_are_locked_up(baseline), _are_locked_up(value), strict=True)]
