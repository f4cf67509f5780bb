"""Lane choice on top of speed advice: its figures in docs/validation.md."""

import argparse
from pathlib import Path

import pandas as pd

import cosim

METRICS = ["dyno_fuel_ml", "travel_time_s", "stops"]


def row(changes: pd.DataFrame) -> dict[str, str]:
    """The change over all vehicles in percent, with its 95% interval."""
    return {
        metric: "{change_pct:+.1f} ({low_pct:+.1f} to {high_pct:+.1f})".format(
            **changes.loc[("all", metric), :]
        )
        for metric in METRICS
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", nargs="?", default="arterial")
    parser.add_argument("--shares", type=float, nargs="+", default=[1.0, 0.3])
    parser.add_argument("--seeds", type=int, default=8)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--out", type=Path, default=Path("results/lane_choice"))
    arguments = parser.parse_args()
    study = cosim.compare(
        arguments.scenario,
        ["glosa", "glosa-lanes"],
        shares=arguments.shares,
        seeds=range(101, 101 + arguments.seeds),
        until_empty=True,
        workers=arguments.workers,
        out=arguments.out,
    )
    arms, rows = {(arm.planner, arm.share): arm for arm in study.arms}, {}
    for share in arguments.shares:
        speed, lanes = arms["glosa", share], arms["glosa-lanes", share]
        rows[share, "glosa against no advice"] = row(study.changes(speed))
        rows[share, "glosa-lanes against no advice"] = row(study.changes(lanes))
        rows[share, "glosa-lanes against glosa"] = row(study.between(speed, lanes))
    print(pd.DataFrame(rows).T.to_string())
    print(study.safety.set_index(["share", "planner", "count"])[["baseline", "value"]].to_string())


if __name__ == "__main__":
    main()
