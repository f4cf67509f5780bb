"""For how long a scenario's vehicles set off. Totals are given per hour of that."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from cosim.scenario import options as opt
from cosim.scenario.reader import Scenario
from cosim.scenario.xmlfile import is_xml, walk

_MOST_GAPS = 10  # a pause of more mean gaps between departures is no chance


def _flow_times_s(scenario: Scenario) -> tuple[list[float], list[float]]:
    """When the flows begin, and when they end."""
    times_s: dict[str, list[float]] = {"begin": [], "end": []}

    def start(tag: str, attributes: dict[str, str]) -> None:
        for name in times_s if tag == "flow" else ():
            with suppress(KeyError, ValueError):
                times_s[name].append(opt.seconds(attributes[name]))

    for path in scenario.files:
        if path not in scenario.inputs["net-file"] and path.is_file() and is_xml(path):
            walk(path, start)
    return times_s["begin"], times_s["end"]


def demand_period_s(
    scenario: Scenario, baselines: Sequence[pd.DataFrame], time: Mapping[str, float]
) -> tuple[float, float]:
    """From the first wanted departure to the last, in the trips of some runs. `time` is from their summary.

    Where the scenario or a flow begins or ends near to those, it is that time.
    """
    wanted_s = [(trips["depart_s"] - trips["entry_wait_s"]).dropna().to_numpy(float) for trips in baselines]
    begin_s, end_s = time["begin_s"] + time["warm_up_s"], opt.seconds(scenario.options.get("end", "-1"))
    vehicles, every_s = max(map(len, wanted_s)), np.concatenate(wanted_s).round(1).clip(min=begin_s)
    first_s, last_s = float(every_s.min()), float(every_s.max())
    gap_s = (last_s - first_s) / (vehicles - 1) if last_s > first_s and vehicles > 1 else math.inf
    begins_s, ends_s = _flow_times_s(scenario)
    near_s = _MOST_GAPS * gap_s
    before_s = [
        time_s for time_s in (begin_s, *begins_s) if max(begin_s, first_s - near_s) <= time_s <= first_s
    ]
    after_s = [
        time_s for time_s in (end_s, *ends_s) if last_s <= time_s <= last_s + near_s and time_s > first_s
    ]
    otherwise_s = last_s + (gap_s if math.isfinite(gap_s) else scenario.step_s)
    return max(before_s, default=first_s), min(after_s, default=otherwise_s)
