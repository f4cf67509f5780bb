"""What advice saves on the corridors, as docs/validation.md and the README give it.

python runs/readme_table.py [CITY.sumocfg...]

For each kind of driver it does `cosim compare SCENARIO --drivers KIND --calm --until-empty` on the two
corridors and on the cities. No seed is left out. It prints every scenario with its intervals, the studies'
warnings, and then the table, in which the cities share one row.
"""

import argparse
from pathlib import Path

import numpy as np

import cosim
from cosim.metrics.catalog import ARRB, DYNO, METRICS, SUMO, TIME

CORRIDORS = {"corridor-fixed": "Corridor, fixed-time", "corridor": "Corridor, actuated"}
DRIVERS = {
    "measured": "Drivers who start and stop as measured on real roads",
    "scenario": "SUMO's brisk default drivers",
}
SHOWN = [DYNO, ARRB, SUMO, TIME]


def changes_pct(drivers: str, arguments: argparse.Namespace) -> dict[str, np.ndarray]:
    """By scenario, in the order of `SHOWN`."""
    scenarios = [*arguments.corridors, *arguments.cities]
    study = {"scenarios": scenarios, "planners": arguments.planner, "seeds": arguments.seeds}
    study |= {"drivers": drivers, "calm": True, "until_empty": True, "trajectories_s": 0}
    study |= {"sumo_options": ["--end", arguments.end] if arguments.end else []}
    result = cosim.batch(study, out=arguments.out / drivers, workers=arguments.workers)
    if result.failures:
        raise SystemExit("\n".join(failure.line(result.folder) for failure in result.failures))
    found = {}
    for scenario, arm in zip(scenarios, result.arms, strict=True):
        rows = result.changes(arm).loc["all"].loc[SHOWN]
        cells = (
            f"{METRICS[name].label} {row.change_pct:+z.1f} [{row.low_pct:+z.1f}, {row.high_pct:+z.1f}]"
            for name, row in zip(SHOWN, rows.itertuples(), strict=True)
        )
        print(f"{drivers}, {Path(scenario).stem}:", ", ".join(cells))
        found[scenario] = rows["change_pct"].to_numpy()
    print(*(f"  Warning: {text}" for text in result.warnings), "", sep="\n")
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("cities", nargs="*", help=".sumocfg files")
    parser.add_argument("--corridors", nargs="*", choices=CORRIDORS, default=list(CORRIDORS))
    parser.add_argument("--planner", default="glosa")
    parser.add_argument("--seeds", type=int, nargs="+", default=[21, 22, 23, 24, 25])
    parser.add_argument("--end", help="for a quick try: the time at which departures stop, in seconds")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--out", type=Path, default=Path("results/readme-table"))
    arguments = parser.parse_args()
    columns = [changes_pct(drivers, arguments) for drivers in DRIVERS]
    rows = {CORRIDORS[name]: [name] for name in arguments.corridors}
    if arguments.cities:
        rows[f"{len(arguments.cities)} city scenarios, mean"] = arguments.cities
    print("Each cell:", " / ".join(METRICS[name].label for name in SHOWN), "\n")
    print("| Scenario |", " | ".join(DRIVERS.values()), "|\n|---|---|---|")
    for label, names in rows.items():
        means = (np.mean([column[name] for name in names], axis=0) for column in columns)
        print(f"| {label} |", " | ".join(" / ".join(f"{x:+z.1f}" for x in cell) for cell in means), "|")


if __name__ == "__main__":
    main()
