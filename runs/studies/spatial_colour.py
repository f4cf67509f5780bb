"""Li and Gopalswamy's comparison in SUMO: what it costs to see only a light's colour, and not its timing.

Single cars meet the paper's two fixed-time signals at offsets that are spread evenly over the cycle. Fuel is
the paper's model, VT-CPFM-1, over the whole trip.
"""

import argparse
import subprocess
from pathlib import Path
from typing import Any

import pandas as pd

import cosim
from cosim.scenario.install import program
from planners.fuel import cpfm_rates_mlps

SIGNALS = {1: (25, 5, 26), 2: (20, 3, 15)}  # green, yellow and red, in s
BEFORE_M, AFTER_M, LIMIT_MPS, STEP_S = 400, 200, 15, 0.25
SIGHTS: dict[int, dict[str, Any]] = {
    50: {
        "range_m": 50,
        "spacing_m": 10,
        "speed_step_mps": 1,
        "accel_mps2": 2.6,
        "decel_mps2": 4.5,
    },  # the paper's
    300: {},
}
METHODS: dict[str, tuple[str, dict[str, Any]]] = {
    "ssop": ("ssop", {"preset": "published"}),
    "sssp, colour only": ("sssp", {"knows": "colour"}),
    "tsop": ("tsop", {"preset": "published"}),
}


def write_scenario(folder: Path, durations_s: tuple[int, int, int], cars: int) -> Path:
    """One lane with one signal. The cars are two cycles and a little apart, so they never meet."""
    phases = "".join(f'<phase state="{c}" duration="{s}"/>' for c, s in zip("Gyr", durations_s, strict=True))
    period_s = sum(durations_s) * (2 + 1 / cars)
    files = {
        "nodes.xml": '<nodes><node id="a" x="0" y="0"/>'
        f'<node id="b" x="{BEFORE_M}" y="0" type="traffic_light"/>'
        f'<node id="c" x="{BEFORE_M + AFTER_M}" y="0"/></nodes>',
        "edges.xml": f'<edges><edge id="in" from="a" to="b" speed="{LIMIT_MPS}"/>'
        f'<edge id="out" from="b" to="c" speed="{LIMIT_MPS}"/></edges>',
        "signal.xml": '<additional><tlLogic id="b" programID="paper" type="static">'
        f"{phases}</tlLogic></additional>",
        "cars.xml": '<routes><vType id="car" sigma="0" speedDev="0"/><route id="r" edges="in out"/>'
        f'<flow id="f" type="car" route="r" number="{cars}" period="{period_s}" departSpeed="max"/></routes>',
        "road.sumocfg": '<configuration><net-file value="net.xml"/><route-files value="cars.xml"/>'
        f'<additional-files value="signal.xml"/><step-length value="{STEP_S}"/>'
        '<step-method.ballistic value="true"/></configuration>',
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
    command = [program("netconvert"), "-n", "nodes.xml", "-e", "edges.xml", "-o", "net.xml"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return folder / "road.sumocfg"


def measure(scenario: Path, planner: str, settings: dict[str, Any], out: Path) -> dict[str, float]:
    result = cosim.run(scenario, planner, settings=settings, seed=1, trajectories=True, out=out)
    steps, means = result.trajectories, result.summary["all"]
    accel_mps2 = steps.groupby("id")["speed_mps"].diff().fillna(0.0) / STEP_S
    rates_mlps = cpfm_rates_mlps(steps["speed_mps"] - accel_mps2 * STEP_S / 2, accel_mps2)
    figures = {name: means[name] for name in ("arrb_fuel_ml", "sumo_fuel_ml", "travel_time_s", "stops")}
    return {"cpfm_fuel_ml": rates_mlps.sum() * STEP_S / means["trips"], **figures}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--cars", type=int, default=40, help="how many offsets to try")
    parser.add_argument("--out", type=Path, default=Path("results/spatial_colour"))
    options = parser.parse_args()
    changes = {}
    for signal, durations_s in SIGNALS.items():
        folder = options.out / f"signal_{signal}"
        scenario = write_scenario(folder / "scenario", durations_s, options.cars)
        usual = pd.Series(measure(scenario, "none", {}, folder / "none"))
        for sight_m, grid in SIGHTS.items():
            for label, (planner, settings) in METHODS.items():
                figures = measure(scenario, planner, grid | settings, folder / f"{planner}_{sight_m}")
                changes[signal, sight_m, label] = 100 * (pd.Series(figures) / usual - 1)
    table = pd.DataFrame(changes).T.rename_axis(["signal", "sight_m", "method"])
    table.to_csv(options.out / "changes_pct.csv")
    print("Change against SUMO's driver, in percent", table.round(1).to_string(), sep="\n")


if __name__ == "__main__":
    main()
