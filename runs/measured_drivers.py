"""The measured drivers against people: their figures in docs/validation.md.

python runs/measured_drivers.py fit                       starts, stops, saturation flow and left turns
python runs/measured_drivers.py baselines [SCENARIO...]   what the drivers do to runs with no planner
"""

import argparse
import os
import subprocess
import tempfile
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import sumo

import cosim

REST_MPS, CRUISE_MPS, LONGEST_S = 0.5, 12.0, 30
COLUMNS = ["mean, 10%", "median", "90%", "peak, median", *(f"{v} to {v + 2} m/s" for v in range(0, 12, 2))]
# In m/s², from 1 Hz GPS traces of 22 cars in Chicago, 2007: `cmap_subset` in github.com/NREL/fastsim.
PEOPLE = {
    "start": [0.64, 1.14, 1.73, 1.71, 0.56, 1.31, 1.47, 1.27, 1.13, 0.85],
    "stop": [0.63, 1.17, 1.80, 1.78, 0.61, 1.13, 1.29, 1.38, 1.35, 0.94],
}
PEOPLE_HARD_BRAKING_PCT = 0.02
RED_S, GREEN_S, YELLOW_S = 57, 40, 3
OPPOSING_PER_HOUR = 600
FIRST_CAR, LAST_CAR = 4, 14  # of a queue: saturation flow is that of the headways between these


def manoeuvres(speed_mps: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    """The starts and stops in a trace at 1 Hz, each as speeds that rise from rest."""
    marks = np.flatnonzero((speed_mps < REST_MPS) | (speed_mps >= CRUISE_MPS))
    for first, last in pairwise(marks):
        part = speed_mps[first : last + 1]
        if (part[0] < REST_MPS) != (part[-1] < REST_MPS) and last - first <= LONGEST_S:
            yield ("start", part) if part[0] < REST_MPS else ("stop", part[::-1])


def figures(parts: list[np.ndarray]) -> list[float]:
    """In the order of `COLUMNS`."""
    rates = [np.diff(part) for part in parts]
    every, bins = np.concatenate(rates), np.concatenate([(part[1:] + part[:-1]) // 4 for part in parts])
    return [
        *np.percentile([rate.mean() for rate in rates], [10, 50, 90]),
        np.median([rate.max() for rate in rates]),
        *(np.median(every[bins == number]) for number in range(6)),
    ]


def starts_and_stops(drivers: str, seeds: list[int], folder: Path, end_s: int = 3600) -> tuple[dict, float]:
    """The figures of each manoeuvre on the fixed corridor, and the percentage of time in hard braking."""
    found: dict[str, list[np.ndarray]] = {"start": [], "stop": []}
    changes = []
    for seed in seeds:
        options = {"seed": seed, "drivers": drivers, "sumo_options": ["--end", str(end_s)]}
        run = cosim.run("corridor-fixed", "none", share=0, trajectories=True, out=folder / "run", **options)
        for _, speeds in run.trajectories.query("time_s % 1 == 0").groupby("id")["speed_mps"]:
            changes.append(np.diff(speeds))
            for kind, part in manoeuvres(speeds.to_numpy()):
                found[kind].append(part)
    return {kind: figures(parts) for kind, parts in found.items()}, 100 * np.mean(
        np.concatenate(changes) < -3
    )


def _scenario(folder: Path, nodes: str, edges: str, additionals: str, end_s: int) -> Path:
    """Roads of one lane at 50 km/h, and the vehicle type `car`."""
    files = {
        "n.xml": f"<nodes>{nodes}</nodes>",
        "e.xml": f"<edges>{edges}</edges>",
        "a.xml": f'<additional><vType id="car" sigma="0" speedDev="0.05"/>{additionals}</additional>',
        "lane.sumocfg": '<configuration><net-file value="net.xml"/><additional-files value="a.xml"/>'
        f'<end value="{end_s}"/><step-length value="0.5"/>'
        '<step-method.ballistic value="true"/></configuration>',
    }
    for name, text in files.items():
        (folder / name).write_text(text)
    command = [Path(sumo.SUMO_HOME, "bin/netconvert"), "-n", "n.xml", "-e", "e.xml", "-o", "net.xml"]
    environment = os.environ | {"SUMO_HOME": sumo.SUMO_HOME}
    subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
    return folder / "lane.sumocfg"


def _one_lane(folder: Path, cycles: int) -> Path:
    """A signal with more demand than it can serve."""
    return _scenario(
        folder,
        '<node id="a" x="0" y="0"/><node id="b" x="400" y="0" type="traffic_light"/>'
        '<node id="c" x="700" y="0"/>',
        '<edge id="in" from="a" to="b"/><edge id="out" from="b" to="c"/>',
        f'<tlLogic id="b" programID="p" type="static"><phase state="r" duration="{RED_S}"/>'
        f'<phase state="G" duration="{GREEN_S}"/><phase state="y" duration="{YELLOW_S}"/></tlLogic>'
        '<flow id="f" type="car" from="in" to="out" period="2.5" departSpeed="max"/>',
        cycles * (RED_S + GREEN_S + YELLOW_S),
    )


def left_turns(drivers: str, folder: Path, seeds: list[int], end_s: int = 3600) -> float:
    """The cars an hour that turn left from a queue, across `OPPOSING_PER_HOUR` that come at random."""
    places = {"w": (-120, 0), "c": (0, 0), "e": (150, 0), "n": (0, 40)}
    nodes = "".join(f'<node id="{name}" x="{x}" y="{y}"/>' for name, (x, y) in places.items())
    edges = "".join(f'<edge id="{a}{b}" from="{a}" to="{b}"/>' for a, b in ("wc", "ec", "cw", "ce", "cn"))
    demand = (
        f'<flow id="across" type="car" from="ec" to="cw" period="exp({OPPOSING_PER_HOUR / 3600:g})" '
        'departSpeed="max"/><flow id="left" type="car" from="wc" to="cn" period="3.6" departSpeed="max"/>'
    )
    config = _scenario(folder, nodes, edges, demand, end_s)
    options = {"drivers": drivers, "out": folder / "run", "sumo_options": ["--max-depart-delay", "30"]}
    runs = (cosim.run(config, "none", share=0, seed=seed, **options).trips for seed in seeds)
    turned = [trips["id"][trips["finished"]].str.startswith("left").sum() for trips in runs]
    return float(np.mean(turned)) * 3600 / end_s


def discharge(drivers: str, folder: Path, cycles: int = 60) -> tuple[float, float]:
    """The saturation flow in cars per hour of green, and the start-up lost time in seconds."""
    config, cycle_s = _one_lane(folder, cycles), RED_S + GREEN_S + YELLOW_S
    run = cosim.run(config, "none", share=0, seed=1, drivers=drivers, trajectories=True, out=folder / "run")
    past = run.trajectories.query("lane != 'in_0'").groupby("id").first()
    crossed_s = np.sort(past["time_s"] - past["lane_position_m"] / past["speed_mps"]) - RED_S
    queues = [crossed_s[crossed_s // cycle_s == cycle] % cycle_s for cycle in range(2, cycles - 1)]
    first_s, last_s = (np.mean([queue[car - 1] for queue in queues]) for car in (FIRST_CAR, LAST_CAR))
    headway_s = (last_s - first_s) / (LAST_CAR - FIRST_CAR)
    return 3600 / headway_s, first_s - FIRST_CAR * headway_s


def show_fit(seeds: list[int], folder: Path) -> None:
    rows = {(kind, "people"): values for kind, values in PEOPLE.items()}
    print(f"people: {PEOPLE_HARD_BRAKING_PCT}% of the time braking over 3 m/s²; 1,800 to 1,900 cars an hour")
    for drivers in ("measured", "scenario"):
        found, hard_pct = starts_and_stops(drivers, seeds, folder)
        rows |= {(kind, drivers): values for kind, values in found.items()}
        flow, lost_s = discharge(drivers, folder)
        print(f"{drivers}: {hard_pct:.2f}%; {flow:,.0f} cars an hour, {lost_s:.1f} s lost at the start")
        print(f"{drivers}: {left_turns(drivers, folder, seeds):.0f} left turns an hour")
    print(pd.DataFrame(rows, COLUMNS).T.sort_index(level=0, sort_remaining=False).round(2).to_string())


def show_baselines(scenarios: list[str], seeds: list[int], folder: Path) -> None:
    """No driver dawdles, and every trip is driven to its end."""
    for scenario in scenarios or ["corridor-fixed", "corridor"]:
        for drivers in ("scenario", "measured"):
            options = {"drivers": drivers, "calm": True, "until_empty": True, "out": folder / "run"}
            runs = [cosim.run(scenario, "none", share=0, seed=seed, **options).summary for seed in seeds]
            means = pd.DataFrame(run["all"] | run["safety"] for run in runs).mean()
            shown = ["travel_time_s", "dyno_fuel_ml", "stops", "distinct_stops", "crawl_s"]
            shown += ["emergency_braking", "collisions", "teleports", "red_lights_run"]
            jams = sum("jammed" in text for run in runs for text in run["warnings"])
            print(Path(scenario).stem, drivers, means[shown].round(2).to_dict(), f"{jams} jammed", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("table", choices=["fit", "baselines"])
    parser.add_argument("scenarios", nargs="*")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if arguments.table == "fit":
            show_fit(arguments.seeds, Path(scratch))
        else:
            show_baselines(arguments.scenarios, arguments.seeds, Path(scratch))
