"""The CPU time of `cosim assess` at its defaults, the runs that it does, and the widths of its intervals.

    python runs/benchmarks/assessment.py corridor --peer ../earlier-checkout --out side-by-side
    python runs/benchmarks/assessment.py grand-avenue.csv --out grand-avenue

An agency's file is built and validated first. `--peer` is another checkout, which assesses the same scenario.
For a quick look, shorten the runs with `--end`, and scale the defaults to match, such as `--end 200 --default
precision_pct=3 --default budget_min=3` for a ninth of `corridor`.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from cosim.scenario.bundled import BUNDLED

OURS = Path(__file__).parents[2]
# A changed default is not the same as a given option, which asks for more than the answer needs.
_COMMAND = """
import json, sys
from cosim.assessment.definition import Terms
from cosim.cli import main
for name, value in json.loads(sys.argv[1]).items():
    Terms.model_fields[name].default = value
Terms.model_rebuild(force=True)
main(sys.argv[2:])
"""


def timed(checkout: Path, words: Sequence[object], defaults: dict[str, float]) -> float:
    """One command of that checkout. Returns its CPU seconds, with those of its workers."""
    command = [sys.executable, "-P", "-c", _COMMAND, json.dumps(defaults), *map(str, words)]
    before, began_s = os.times(), time.monotonic()
    subprocess.run(command, env=os.environ | {"PYTHONPATH": str(checkout.resolve())}, check=True)
    cpu_s, minutes = sum(os.times()[2:4]) - sum(before[2:4]), (time.monotonic() - began_s) / 60
    print(f"\n{words[0]} of {checkout}: {cpu_s:.0f} CPU s, in {minutes:.1f} minutes\n", flush=True)
    return cpu_s


def runs_by_kind(folder: Path) -> Counter[str]:
    """A run that is in two folders was done once."""
    kinds = {}
    for run in (*folder.glob("*/runs/*"), *folder.glob("runs/*")):
        if not (run / "summary.json").exists():
            kinds[run.name] = "training"
        elif run.parent.parent != folder:
            kinds[run.name] = "search for a timing"
        else:
            settings = json.loads((run / "summary.json").read_bytes())["settings"]
            seeds = "fresh seeds" if settings["seed"] > 10_000 else "first seeds"
            kinds[run.name] = f"{'no advice' if settings['planner'] == 'none' else 'advice'}, {seeds}"
    return Counter(kinds.values())


def intervals(folder: Path) -> pd.DataFrame:
    options = pd.read_csv(folder / "options.csv", index_col="option").query("tried").iloc[1:]
    half = (options["high"] - options["low"]) / 2
    return options[["recommended", "seeds", "yearly_benefit"]].assign(half_width=half).round()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("source", help="a scenario, or anything that cosim build reads")
    parser.add_argument("--peer", type=Path)
    parser.add_argument("--end", type=float, help="in seconds")
    parser.add_argument("--default", action="append", default=[], metavar="TERM=NUMBER")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--out", type=Path, required=True, help="a new folder: stored runs take no time")
    given = parser.parse_args()
    if given.out.exists():
        parser.error(f"{given.out} exists. Give a new folder.")
    defaults = {name: float(value) for name, value in (one.split("=") for one in given.default)}
    scenario, workers = given.source, f"--workers={given.workers}"
    shortened = ["--", "--end", given.end] if given.end else []
    if scenario not in BUNDLED and not scenario.endswith(".sumocfg"):
        timed(OURS, ["build", scenario, "--out", given.out / "model"], {})
        scenario = given.out / "model/scenario.sumocfg"
        timed(OURS, ["validate", scenario, workers, "--out", given.out / "check", *shortened], {})
    checkouts = {"ours": OURS} | ({"peer": given.peer} if given.peer else {})
    cpu_s = {
        name: timed(path, ["assess", scenario, workers, "--out", given.out / name, *shortened], defaults)
        for name, path in checkouts.items()
    }
    runs = pd.DataFrame({name: runs_by_kind(given.out / name) for name in checkouts}).fillna(0).sort_index()
    runs.loc["all runs"], runs.loc["CPU s"] = runs.sum(), pd.Series(cpu_s).round()
    print(runs.astype(int).to_string(), end="\n\n")
    print(pd.concat({name: intervals(given.out / name) for name in checkouts}, axis=1).to_string())
    if given.peer:
        print(f"\nCPU time against the peer's: {cpu_s['ours'] / cpu_s['peer']:.2f}")


if __name__ == "__main__":
    main()
