"""Resuming a finished study of 1,000 runs in 195 arms: time, memory, and the size of its report.

python runs/benchmarks/study_resume.py

The runs are real but short. Making them takes two minutes or so on two cores.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from timing import duration, print_ratio

STUDY = f"""
scenarios = ["junction"]
planners = ["gentle"]
shares = [0.2, 0.4, 0.6, 0.8, 1.0]
seeds = 5
sumo_options = ["--end", "120"]
sweep = {{ accel_mps2 = {[round(0.6 + 0.05 * step, 2) for step in range(39)]} }}
"""


def batch(study: Path, out: Path) -> tuple[float, str]:
    """Wall time, and a remark on processor time and on the peak memory of the largest process."""
    start_s = time.perf_counter()
    command = [sys.executable, "-m", "cosim", "batch", str(study), "--out", str(out)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{' '.join(command)} failed.")
    peak_mb = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return time.perf_counter() - start_s, f"{duration(usage.ru_utime + usage.ru_stime)} CPU, {peak_mb:.0f} MB"


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        study, out = Path(name) / "study.toml", Path(name) / "out"
        study.write_text(STUDY)
        first_s, remark = batch(study, out)
        print(
            f"{len(list(out.glob('runs/*')))} runs: {duration(first_s)} (coordinator: {remark})", flush=True
        )
        again_s, remark = batch(study, out)
        print_ratio("Resuming", again_s, "running", first_s, remark)
        (out / "report.html").unlink()
        again_s, remark = batch(study, out)
        print_ratio("Resuming and drawing the report again", again_s, "running", first_s, remark)
        print(f"report.html: {(out / 'report.html').stat().st_size / 1e6:.1f} MB")


if __name__ == "__main__":
    main()
