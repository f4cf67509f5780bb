"""Whole runs of `cosim run` against plain SUMO, and how they grow with the network.

    python runs/benchmarks/glosa.py [--also FOLDER] [--repeats N] [--only runs|table|city] [CITY.sumocfg...]

The peer is `sumo` with its own glosa and emissions devices, and for `mpc` it is `sumo` alone. Times include
start-up, and are the medians of runs that take turns. On a busy machine, go by the CPU time. `--only runs`
leaves out the time to compile, the floor and the generated city. `--also` names a checkout of
another version, to be timed in the same run. The generated city takes up to an hour. Needs a Unix system.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from operator import sub
from pathlib import Path
from statistics import mean, median
from typing import Any, NamedTuple

from city import write_city

import cosim
from cosim.scenario.install import program
from cosim.scenario.reader import read_scenario
from cosim.scenario.staging import Stage

DEVICES = (
    "--device.glosa.probability 1 --device.glosa.range 300 --device.glosa.max-speedfactor 1 "
    "--device.emissions.probability 1"
)
QUIET = "--no-step-log --no-warnings --seed 1"
HERE = Path(__file__).parents[2]
CITY_SIDES = (10, 32)


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float  # with that of the child processes
    other: float  # the peak memory in MB of the largest process, unless a job puts something else here


Job = Callable[[], Cost]


def measure(command: list[str], **options: Any) -> Cost:
    """`options` are Popen's."""
    started_s = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, **options)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{' '.join(command)} failed.")
    memory_mb = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return Cost(time.perf_counter() - started_s, usage.ru_utime + usage.ru_stime, memory_mb)


class Version(NamedTuple):
    checkout: Path
    kernels: Path | None  # its own cache, empty at first; None for the usual one

    def cosim(self, *words: str | Path) -> Cost:
        command = [sys.executable, "-m", "cosim", *map(str, words)]
        # As after an install, Python's own byte code is kept.
        settings = {"PYTHONDONTWRITEBYTECODE": ""}
        settings |= {"NUMBA_CACHE_DIR": str(self.kernels)} if self.kernels else {}
        return measure(command, cwd=self.checkout, env=os.environ | settings)


def name_of(scenario: str) -> str:
    return "/".join(Path(scenario).parts[-2:])


def copy_of(scenario: str, folder: Path) -> Path:
    return Stage(read_scenario(scenario), Path(tempfile.mkdtemp(dir=folder), "copy")).write_configuration()


def peer(scenario: str, options: str, folder: Path) -> Job:
    return partial(
        measure, [program("sumo"), "-c", str(copy_of(scenario, folder)), *f"{options} {QUIET}".split()]
    )


class Timed(NamedTuple):
    """The medians of a job's figures, and its times in each round as multiples of the peer's."""

    cost: Cost
    wall_ratios: list[float]
    cpu_ratios: list[float]

    def against_peer(self) -> str:
        def spread(ratios: list[float]) -> str:
            return f"{median(ratios):.2f}" + (
                f" ({min(ratios):.2f} to {max(ratios):.2f})" if ratios[1:] else ""
            )

        return f"{spread(self.cpu_ratios)} times the peer's CPU time, {spread(self.wall_ratios)} by the clock"


def in_turns(jobs: list[Job], repeats: int) -> list[Timed]:
    """The first job is the peer. It runs before and after each round, since a machine's speed drifts."""
    peers, rounds = [jobs[0]()], []
    for _ in range(repeats):
        rounds.append([job() for job in jobs[1:]])
        peers.append(jobs[0]())
    units = [Cost(*map(mean, zip(*pair, strict=True))) for pair in pairwise(peers)]
    return [
        Timed(
            Cost(*map(median, zip(*runs, strict=True))),
            [run.wall_s / unit.wall_s for run, unit in zip(runs, units, strict=False)],
            [run.cpu_s / unit.cpu_s for run, unit in zip(runs, units, strict=False)],
        )
        for runs in (peers, *zip(*rounds, strict=True))
    ]


def compiling(versions: list[Version], folder: Path, repeats: int) -> None:
    """The first run of glosa less the later ones, in runs of the peer on the corridor."""

    def run(version: Version, cold: bool = False) -> Cost:
        own = Path(tempfile.mkdtemp(dir=folder))
        kernels = own / "kernels" if cold else version.kernels
        return Version(version.checkout, kernels).cosim("run", "junction", "--out", own / "run")

    for version in versions:
        run(version)
        jobs: list[Job] = [
            peer("corridor", DEVICES, folder),
            partial(run, version, cold=True),
            partial(run, version),
        ]
        _, first, later = in_turns(jobs, repeats)
        extra = Timed._make(list(map(sub, cold, warm)) for cold, warm in zip(first, later, strict=True))
        print(
            f"compiling, {version.checkout.name}: {first.cost.wall_s - later.cost.wall_s:.0f} s, "
            f"{extra.against_peer()}; a warm run of junction {later.cost.wall_s:.1f} s",
            flush=True,
        )


def side_by_side(scenario: str, planner: str, versions: list[Version], folder: Path, repeats: int) -> float:
    """Print each version's ratio to the peer, and return the first one's seconds per vehicle-step."""
    jobs = [peer(scenario, "" if planner == "mpc" else DEVICES, folder)]
    folders = [Path(tempfile.mkdtemp(dir=folder)) for _ in versions]
    for version, own in zip(versions, folders, strict=True):
        run: list[str | Path] = ["run", scenario, "--planner", planner, "--seed", "1", "--out", own / "run"]
        if planner == "glosa":
            version.cosim("learn", scenario, "--out", own / "signals.json")
            run += ["--signals", own / "signals.json"]
        version.cosim(*run, "--", "--end", str(float(read_scenario(scenario).options.get("begin", 0)) + 60))
        jobs.append(partial(version.cosim, *run))
    sumo, *ours = in_turns(jobs, repeats)
    sumo_s, steps_s = sumo.cost.cpu_s, []
    for version, own, timed in zip(versions, folders, ours, strict=True):
        _, ours_s, memory_mb = timed.cost
        result, model = cosim.RunResult(own / "run"), own / "signals.json"
        driven_s = (result.trips["travel_time_s"] - result.trips["entry_wait_s"]).sum()
        steps = driven_s / result.summary["time"]["step_s"]
        steps_s.append(ours_s / steps)
        print(
            f"{planner} on {name_of(scenario)}, {version.checkout.name}: "
            f"{ours_s:.1f} s of CPU time against {sumo_s:.1f} s, {timed.against_peer()}; "
            f"{ours_s / steps * 1e6:.1f} us a vehicle-step against {sumo_s / steps * 1e6:.1f}, "
            f"{len(result.trips)} trips, {len(result.junctions)} signals, {memory_mb:.0f} MB"
            + (f", signal model {model.stat().st_size / 1e3:.0f} kB" if model.exists() else ""),
            flush=True,
        )
    return steps_s[0]


def floor(scenario: str, options: str, folder: Path, repeats: int) -> None:
    """What is left with none of our code, and what reading between the steps does to SUMO's own."""
    config = copy_of(scenario, folder)

    def bare(*words: str) -> Cost:
        whole = measure([sys.executable, str(Path(__file__).with_name("floor.py")), str(config), *words])
        return whole._replace(other=float(config.with_name("floor-seconds.txt").read_text(encoding="utf-8")))

    jobs: list[Job] = [peer(scenario, options, folder), bare, partial(bare, "read")]
    _, blind, reading = in_turns(jobs, repeats)
    print(
        f"floor on {name_of(scenario)}: {blind.against_peer()}; with three reads a vehicle, "
        f"{reading.against_peer()}; "
        f"these make SUMO's own steps {reading.cost.other / blind.cost.other:.2f} times as long",
        flush=True,
    )


def report(scenario: str, version: Version, folder: Path) -> None:
    """Of two seeds of the first two minutes."""
    study = Path(tempfile.mkdtemp(dir=folder))
    version.cosim("compare", scenario, "--seeds", "2", "--out", study, "--", "--end", "120")
    drawing_s, _, memory_mb = version.cosim("report", study)
    size_kb = (study / "report.html").stat().st_size / 1e3
    print(f"its report: {size_kb:.0f} kB, drawn in {drawing_s:.1f} s and {memory_mb:.0f} MB", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("cities", nargs="*", help=".sumocfg files")
    parser.add_argument("--also", type=Path, action="append", default=[], metavar="FOLDER")
    parser.add_argument("--repeats", type=int, default=3, help="of each run but the generated city's")
    parser.add_argument("--only", choices=("runs", "table", "city"))
    arguments = parser.parse_args()
    repeats, only = arguments.repeats, arguments.only
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        checkouts = [path.resolve() for path in (HERE, *(arguments.also if only != "city" else ()))]
        caches = [None if only == "runs" else folder / f"kernels-{n}" for n in range(len(checkouts))]
        versions = list(map(Version, checkouts, caches))
        if only != "runs":
            compiling(versions, folder, repeats)
        small_s = side_by_side("corridor", "glosa", versions, folder, repeats)
        rows = [("corridor", "none"), ("motorway-5000", "mpc")]
        rows += [(str(Path(city).resolve()), "glosa") for city in arguments.cities]
        for scenario, planner in rows if only != "city" else ():
            side_by_side(scenario, planner, versions, folder, repeats)
            if only != "runs":
                floor(scenario, "" if planner == "mpc" else DEVICES, folder, repeats)
        for side in CITY_SIDES if only in (None, "city") else ():
            city = write_city(folder / f"city-{side}", side)
            large_s = side_by_side(city, "glosa", versions[:1], folder, 1)
            print(f"a vehicle-step there takes {large_s / small_s:.2f} times as long as on the corridor")
            report(city, versions[0], folder)


if __name__ == "__main__":
    main()
