"""The figures on signal control in docs/validation.md.

python runs/signal_control.py table CITY.sumocfg...       on corridor-fixed too: the change in percent
python runs/signal_control.py benchmark CITY.sumocfg...   the mean delay, by the rules of RESCO

In the table no driver dawdles, and every trip is driven to its end.
"""

import argparse
import re
import shutil
import xml.etree.ElementTree as ET
from pathlib import Path

import pandas as pd

import cosim

METRICS = {
    "dyno_fuel_ml": "dyno fuel",
    "arrb_fuel_ml": "ARRB fuel",
    "travel_time_s": "travel time",
    "p95_delay_s": "p95",
}
PLANNERS = ["actuated", "greedy", "max-pressure", "cooperative"]
ARMS = [{"signal_planners": "actuated", "planners": "none", "shares": 0}, {"signal_planners": "cooperative"}]


def table(arguments: argparse.Namespace) -> None:
    """The studies share a folder, and so their baselines."""
    common = {"scenarios": ["corridor-fixed", *arguments.cities], "seeds": arguments.seeds or [3, 4, 5, 6, 7]}
    common |= {"drivers": "measured", "calm": True, "until_empty": True, "trajectories_s": 0}
    studies = (cosim.batch(arm | common, out=arguments.out, workers=arguments.workers) for arm in ARMS)
    rows = pd.concat(study.comparison for study in studies)
    rows = rows[(rows["group"] == "all") & rows["metric"].isin(METRICS)]
    rows = rows.assign(scenario=[Path(scenario).stem for scenario in rows["scenario"]])
    changes = rows.pivot_table("change_pct", ["signal_planner", "metric"], "scenario", margins=True)
    print(changes.round(1).to_string())
    means = rows.pivot_table("value", ["signal_planner", "metric"], "scenario")
    ahead = 100 * (means.loc["cooperative"] / means.loc["actuated"] - 1)
    print("\ncooperative with advice, against actuated alone:")
    print(ahead.assign(All=ahead.mean(axis=1)).round(1).to_string())


def mean_delay_s(config: Path, planner: str, seed: int, out: Path) -> float:
    """Time lost and time waited to enter, of all trips that were due. Nobody is teleported."""
    trips = out.resolve() / "trips.xml"
    words = ["--time-to-teleport", "-1", "--tripinfo-output", str(trips)]
    words += ["--tripinfo-output.write-unfinished", "--tripinfo-output.write-undeparted"]
    cosim.run(config, "none", share=0, seed=seed, signal_planner=planner, sumo_options=words, out=out / "run")
    records = pd.DataFrame(trip.attrib for trip in ET.parse(trips).iter("tripinfo"))
    return records[["timeLoss", "departDelay"]].astype(float).sum(axis=1).mean()


def benchmark(arguments: argparse.Namespace) -> None:
    """On a copy of each city in which every yellow lasts 3 s."""
    for city in map(Path, arguments.cities):
        folder = arguments.out / city.stem
        shutil.copytree(city.parent, folder, copy_function=shutil.copyfile, dirs_exist_ok=True)
        for net in folder.glob("*.net.xml"):
            net.write_text(re.sub(r'duration="[\d.]+"(\s+state="[^"]*y)', r'duration="3"\1', net.read_text()))
        for planner in arguments.planners:
            seeds = arguments.seeds or range(1, 6)
            delays_s = pd.Series([mean_delay_s(folder / city.name, planner, n, arguments.out) for n in seeds])
            print(f"{city.stem}, {planner}: {delays_s.mean():.1f} s, by seed {delays_s.round(1).tolist()}")


def main() -> None:
    parts = {"table": table, "benchmark": benchmark}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=parts)
    parser.add_argument("cities", nargs="*", help=".sumocfg files")
    parser.add_argument("--seeds", type=int, nargs="+")
    parser.add_argument("--planners", nargs="+", default=PLANNERS, help="of the benchmark")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--out", type=Path, default=Path("results/signal-control"))
    arguments = parser.parse_args()
    parts[arguments.part](arguments)


if __name__ == "__main__":
    main()
