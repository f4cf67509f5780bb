"""What a planner saves in every energy model.

python runs/energy_models.py [CITY.sumocfg...]

Every car is equipped, no driver dawdles, and every trip is driven to its end. Needs the extra `powertrains`.
"""

import argparse
from pathlib import Path

import pandas as pd

import cosim

CORRIDORS = ["corridor-fixed", "corridor"]
ROWS = {
    "dyno_fuel_ml": "Dynamometer model",
    "arrb_fuel_ml": "ARRB",
    "cpfm_fuel_ml": "VT-CPFM",
    "sumo_fuel_ml": "SUMO's fuel",
    "moves_energy_kj": "MOVES",
    "electricity_wh": "SUMO's electric car",
    "start-stop": "FASTSim, start-stop car",
    "hybrid": "FASTSim, hybrid",
    "battery": "FASTSim, battery car",
    "travel_time_s": "*Travel time*",
}
WHOLE_RUN_S = 86_400


def means(scenario: str, drivers: str, seed: int, arguments: argparse.Namespace) -> pd.DataFrame:
    """Per trip, without and with the planner. A study records only its first seed, so each is a study."""
    study = {
        "scenarios": [scenario],
        "planners": [arguments.planner],
        "seeds": [seed],
        "drivers": drivers,
        "calm": True,
        "until_empty": True,
    }
    options = {"out": arguments.out, "workers": arguments.workers}
    electric = cosim.batch(study | {"fleet": "electric", "trajectories_s": 0}, **options)
    electricity = electric.changes(electric.arms[0]).loc["all"].loc[["electricity_wh"]]
    petrol = cosim.batch(study | {"trajectories_s": WHOLE_RUN_S}, **options)
    fuels = petrol.changes(petrol.arms[0]).loc["all"].drop("electricity_wh", errors="ignore")
    cars = cosim.powertrains(petrol).set_index("powertrain")
    return pd.concat([fuels, electricity, cars]).loc[list(ROWS), ["baseline", "value"]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("cities", nargs="*", help=".sumocfg files")
    parser.add_argument("--planner", default="glosa")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    parser.add_argument("--workers", type=int)
    parser.add_argument("--out", type=Path, default=Path("results/energy-models"))
    arguments = parser.parse_args()
    columns = {}
    for drivers, who in (("measured", "measured"), ("scenario", "own")):
        for scenario in CORRIDORS + arguments.cities:
            total = sum(means(scenario, drivers, seed, arguments) for seed in arguments.seeds)
            name = f"`{Path(scenario).stem}`, {who} drivers"
            columns[name] = 100 * (total["value"] / total["baseline"] - 1)
    print("| Model |", " | ".join(columns), "|")
    print("|---" * (1 + len(columns)) + "|")
    for key, name in ROWS.items():
        print(f"| {name} |", " | ".join(f"{column[key]:+z.1f}" for column in columns.values()), "|")


if __name__ == "__main__":
    main()
