"""The savings of docs/validation.md, on the two corridors and on the scenarios that you name.

    python runs/glosa_results.py table CITY.sumocfg...       with measured drivers and with its own
    python runs/glosa_results.py constants CITY.sumocfg...   without each constant in turn

Every car is equipped, no driver dawdles, and every trip is driven to its end.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import cosim
from planners.glosa.advisor.planner import Glosa
from planners.glosa.layer.parameters import Parameters

METRICS = ["arrb_fuel_ml", "sumo_fuel_ml", "travel_time_s", "stops"]


def table(arguments: argparse.Namespace) -> pd.DataFrame:
    """Change in percent against the same traffic without advice."""
    study = {"scenarios": [*arguments.corridors, *arguments.cities], "seeds": arguments.seeds}
    study |= {"calm": True, "until_empty": True, "trajectories_s": 0}
    rows = {}
    for drivers in arguments.drivers:
        result = cosim.batch(study | {"drivers": drivers}, out=arguments.out, workers=arguments.workers)
        for arm in result.arms:
            rows[drivers, Path(arm.scenario).stem] = result.changes(arm).loc["all"].loc[METRICS, "change_pct"]
    return pd.DataFrame(rows).T


def constants(arguments: argparse.Namespace) -> pd.DataFrame:
    """Change in percent against glosa as it is."""
    options = {"drivers": arguments.drivers[0], "calm": True, "until_empty": True}

    def changes(scenario: str) -> Iterator[tuple[str, pd.Series]]:
        model = arguments.out / "signals.json"
        cosim.learn(scenario, model, **options)

        def means(queue: bool, **changed: float) -> pd.Series:
            runs = []
            for seed in arguments.seeds:
                planner = Glosa(queue=queue)
                planner.parameters = Parameters(**changed)
                run = cosim.run(
                    scenario, planner, seed=seed, signals=model, out=arguments.out / "run", **options
                )
                runs.append(run.summary["all"])
            return pd.DataFrame(runs)[METRICS].mean()

        whole = {queue: means(queue) for queue in (True, False)}
        for name in Parameters._fields:
            queue = name != "unseen_followers"
            yield name, 100 * (means(queue, **{name: 0.0}) / whole[queue] - 1)

    arguments.out.mkdir(parents=True, exist_ok=True)
    scenarios = [*arguments.corridors, *arguments.cities]
    return pd.concat({Path(name).stem: pd.DataFrame(dict(changes(name))).T for name in scenarios})


def main() -> None:
    parts = {"table": table, "constants": constants}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=parts)
    parser.add_argument("cities", nargs="*", help=".sumocfg files")
    parser.add_argument("--corridors", nargs="*", default=["corridor-fixed", "corridor"])
    parser.add_argument("--drivers", nargs="+", default=["measured", "scenario"])
    parser.add_argument("--seeds", type=int, nargs="+", default=[21, 22, 23])
    parser.add_argument("--workers", type=int)
    parser.add_argument("--out", type=Path, default=Path("results/glosa"))
    arguments = parser.parse_args()
    figures = parts[arguments.part](arguments)
    figures.round(2).to_csv(arguments.out / f"{arguments.part}.csv")
    print(figures.round(1).to_string())


if __name__ == "__main__":
    main()
