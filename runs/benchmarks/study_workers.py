"""A study of 40 runs with two workers against one: the whole command, report included, by the wall clock.

python runs/benchmarks/study_workers.py

Each run is ten minutes of `corridor`. It needs two idle cores, and takes two or three minutes.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from timing import print_ratio


def compare(seeds: int, workers: int, out: Path) -> float:
    words = ["compare", "corridor", "--planner", "gentle", "--seeds", seeds, "--workers", workers]
    words += ["--out", out, "--", "--end", 600]
    start_s = time.perf_counter()
    subprocess.run([sys.executable, "-m", "cosim", *map(str, words)], check=True, capture_output=True)
    return time.perf_counter() - start_s


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        warm, one, two = (Path(name) / part for part in ("warm", "one", "two"))
        compare(1, 1, warm)  # compiles the kernels
        one_s, two_s = compare(20, 1, one), compare(20, 2, two)
        if (one / "comparison.csv").read_bytes() != (two / "comparison.csv").read_bytes():
            sys.exit("One worker and two gave different figures.")
    print_ratio("40 runs, two workers", two_s, "one", one_s, "identical comparison.csv")


if __name__ == "__main__":
    main()
