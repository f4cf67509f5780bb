"""Resuming a finished study of 1,000 runs in 195 arms: time, memory, and the size of its report.

python runs/benchmarks/study_resume.py

To be quick, it makes 50 short runs and stores copies of them as the rest.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from timing import duration

from cosim.study.plan import plan_study
from cosim.study.studyfile import read_study

STUDY = """
scenarios = ["junction"]
planners = ["gentle"]
shares = [0.2, 0.4, 0.6, 0.8, 1.0]
seeds = 5
sumo_options = ["--end", "120"]
"""
SWEPT = [round(0.6 + 0.05 * step, 2) for step in range(39)]


def batch(study: Path, out: Path) -> str:
    """Wall time, processor time and peak memory of the command."""
    start_s = time.perf_counter()
    command = [sys.executable, "-m", "cosim", "batch", str(study), "--out", str(out)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{' '.join(command)} failed.")
    peak_mb = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    wall_s, cpu_s = time.perf_counter() - start_s, usage.ru_utime + usage.ru_stime
    return f"{duration(wall_s)} ({duration(cpu_s)} CPU), {peak_mb:.0f} MB"


def fill(study: Path, out: Path) -> None:
    """Run the sweep's first value, and store copies of its runs as those of the other values."""
    study.write_text(STUDY + f"sweep.accel_mps2 = {SWEPT[:1]}")
    batch(study, out)
    study.write_text(STUDY + f"sweep.accel_mps2 = {SWEPT}")
    first: dict[tuple[float, int], str] = {}
    for arm in plan_study(read_study(study), study.parent, study.parent / "scratch").arms:
        for pair in arm.pairs:
            if (real := first.setdefault((arm.share, pair.seed), pair.run)) != pair.run:
                shutil.copytree(out / "runs" / real, out / "runs" / pair.run)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        study, out = Path(name) / "study.toml", Path(name) / "out"
        fill(study, out)
        print(f"{len(list(out.glob('runs/*')))} stored runs", flush=True)
        print("Comparing them and drawing the report:", batch(study, out), flush=True)
        print("The same command again:", batch(study, out))
        print(f"report.html: {(out / 'report.html').stat().st_size / 1e6:.1f} MB")


if __name__ == "__main__":
    main()
