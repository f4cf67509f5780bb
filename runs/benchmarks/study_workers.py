"""A study of 40 runs with two workers against one: the whole command, report included, by the wall clock.

python runs/benchmarks/study_workers.py [SCENARIO [PLANNER]]

It needs two idle cores, and takes two or three minutes.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from timing import print_ratio


def compare(scenario: str, planner: str, seeds: int, workers: int, out: Path) -> float:
    words = ["compare", scenario, "--planner", planner, "--seeds", seeds, "--workers", workers, "--out", out]
    start_s = time.perf_counter()
    subprocess.run([sys.executable, "-m", "cosim", *map(str, words)], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start_s


def main(scenario: str = "corridor", planner: str = "gentle") -> None:
    with tempfile.TemporaryDirectory() as name:
        warm, one, two = (Path(name) / part for part in ("warm", "one", "two"))
        compare(scenario, planner, 1, 1, warm)  # compiles the kernels
        one_s, two_s = compare(scenario, planner, 20, 1, one), compare(scenario, planner, 20, 2, two)
        if (one / "comparison.csv").read_bytes() != (two / "comparison.csv").read_bytes():
            sys.exit("One worker and two gave different figures.")
    print_ratio(f"40 runs of {scenario}, two workers", two_s, "one", one_s, "identical comparison.csv")


if __name__ == "__main__":
    main(*sys.argv[1:])
