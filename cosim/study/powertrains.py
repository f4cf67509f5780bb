"""`cosim.powertrains`: a sample of a study's paired trips, scored as three of today's cars."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cosim.bridge.twins import is_passenger_car
from cosim.errors import InputError
from cosim.metrics.powertrain_models import POWERTRAINS, Trace, balanced, load_fastsim, score
from cosim.metrics.results import TRAJECTORIES_FILE, RunResult
from cosim.study.arms import Arm
from cosim.study.change import paired_change
from cosim.study.result import StudyResult

_USUAL_TRIPS = 0.99  # the rest, such as cars that park, are too long to wait for


def powertrains(study: StudyResult | str | Path, trips: int = 500) -> pd.DataFrame:
    """Score a study's recorded trips with FASTSim as a start-stop car, a hybrid and a battery car.

    study  the result of `compare` or `batch`, or its folder
    trips  at most this many passenger cars of each arm, spread evenly over the recorded departures

    There is a row for each arm and powertrain, with the mean energy of a trip without and with the planner.
    A planner that swaps its cars' driving model is held against that model. Needs the extra `powertrains`.

    start-stop  a 2026 Chrysler Pacifica, a 2.4 t petrol van whose engine stops at a standstill; in ml
    hybrid      a 2016 Toyota Prius; in ml. If its battery ends a trip emptier or fuller, that counts as the
                fuel that its engine would need for the difference at its best efficiency
    battery     a 2022 Renault Zoe; in Wh. It recovers no more than its motor's 100 kW

    Cars are chosen by their planned departure, so that quick trips are not favoured, and one that parks or is
    teleported is left out. Where a car enters or leaves more slowly in one run, its trace is lengthened to
    the other run's speed at 1 m/s², and the other trace by the same distance. So speed that is spent at the
    network's edge is no saving. A car that lacks the power for a trace falls behind it: `missed_pct` gives
    that share of the distance, and the command warns above 1%.
    """
    if isinstance(trips, bool) or not isinstance(trips, int | np.integer) or trips < 1:
        raise InputError(f"trips is {trips!r}, but must be a whole number from 1 up.")
    result = study if isinstance(study, StudyResult) else StudyResult(Path(study))
    arms = result.arms
    load_fastsim()
    return pd.DataFrame([row for arm in arms for row in _rows(result, arm, trips)])


def _rows(result: StudyResult, arm: Arm, most_trips: int) -> Iterator[dict[str, Any]]:
    pair = arm.pairs[0]
    runs = [result.run(key) for key in (pair.model_baseline or pair.baseline, pair.run)]
    recorded = all(TRAJECTORIES_FILE in run.summary["files"] for run in runs)
    pairs = paired_traces(runs[0], runs[1], most_trips) if recorded else {}
    if not pairs:
        raise InputError(
            f"{arm.label}: no passenger car's whole trip is recorded both with and without the planner. "
            f"Raise trajectories_s in {result.folder / 'repeat.toml'}, and run that with cosim batch."
        )
    sides = list(zip(*(balanced(*traces) for traces in pairs.values()), strict=True))
    time_s = [sum(traces[side].steps_s.sum() for traces in pairs.values()) for side in (0, 1)]
    for name, powertrain in POWERTRAINS.items():
        scores = [score(name, traces) for traces in sides]
        change = paired_change(*([found.energy / len(pairs)] for found in scores))
        distance_m = sum(trace.distance_m for trace in sides[0])
        yield {
            **{key: getattr(arm, key) for key in ("scenario", "planner", "share", "scale", "sweep")},
            "signal_planner": arm.signal_planner,
            "plan": arm.plan,
            "seed": pair.seed,
            "trips": len(pairs),
            "powertrain": name,
            "unit": powertrain.unit,
            "baseline": float(change.baseline),
            "value": float(change.value),
            "change_pct": float(change.pct),
            "time_change_pct": 100 * (time_s[1] / time_s[0] - 1),
            "missed_pct": 100 * max(found.missed_m for found in scores) / max(distance_m, 1.0),
            "doubts": "; ".join(arm.model_doubts if pair.model_baseline else arm.doubts),
        }


def paired_traces(baseline: RunResult, run: RunResult, most_trips: int) -> dict[str, tuple[Trace, Trace]]:
    """By id, the passenger cars whose whole trip is recorded in both runs.

    They are chosen by their wanted departure, which no planner changes. To take all that arrived before the
    recording ended would favour the quick trips.
    """
    (before, last_before_s), (after, last_after_s) = _whole_trips(baseline), _whole_trips(run)
    both = before.loc[before.index.intersection(after.index)]
    wanted_s = both["wanted_s"][both["wanted_s"] <= min(last_before_s, last_after_s)]
    ids = wanted_s.sort_values(kind="stable").index
    chosen = ids[np.linspace(0, len(ids) - 1, min(most_trips, len(ids))).round().astype(int)]
    return dict(zip(chosen, zip(_traces(baseline, chosen), _traces(run, chosen), strict=True), strict=True))


def _whole_trips(run: RunResult) -> tuple[pd.DataFrame, float]:
    """The cars that are in every step from entry to arrival, so neither parked nor were teleported.

    Also the last wanted departure that leaves a usual trip the time to end within the recording.
    """
    trips = run.trips.drop_duplicates("id", keep=False).set_index("id")
    by_class = trips["vehicle_class"].map(lambda name: is_passenger_car(name, shape="not stored"))
    is_car = by_class.astype(bool) | trips["arrb_fuel_ml"].notna() | (trips.get("fleet", "") != "")
    trips = trips[trips["finished"].astype(bool) & is_car]
    trips = trips.assign(wanted_s=trips["depart_s"] - trips["entry_wait_s"])
    arrival_s = trips["wanted_s"] + trips["travel_time_s"]
    steps = run.trajectories.groupby("id").size().reindex(trips.index)
    step_s, recorded_s = run.summary["time"]["step_s"], run.trajectories["time_s"].max()
    whole = (steps > 1) & (steps > (arrival_s - trips["depart_s"]) / step_s - 1.5)
    cut_short = arrival_s.max() > recorded_s + step_s or run.summary["all"]["unfinished"]
    return trips[whole], recorded_s - trips["travel_time_s"].quantile(_USUAL_TRIPS) if cut_short else np.inf


def _traces(run: RunResult, ids: pd.Index) -> Iterator[Trace]:
    rows = run.trajectories.groupby("id").indices
    time_s, speed_mps = (run.trajectories[name].to_numpy(float) for name in ("time_s", "speed_mps"))
    return (Trace.sampled(time_s[rows[name]], speed_mps[rows[name]]) for name in ids)
