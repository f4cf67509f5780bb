"""Fit the dynamometer model, and hold every fuel model against the same car.

python runs/dyno_fit.py COLD.csv WARM.csv...

The logs are Argonne National Laboratory's tests 61811011 (which starts cold) to 61811014 of a 2018 Toyota
Camry: calibration_demo_assets/dyno_data in github.com/NREL/fastsim, at bd9111b.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from cosim.learning.car_fit import fitted, held_out, rates_mlps
from cosim.learning.car_log import CarLog, read_car_log
from planners.fuel import DYNO_CAR, PetrolCar, arrb_rates_mlps, cpfm_rates_mlps

WARMING_UP_S = 505.0  # the cold phase of the US city cycle
TOWN_MPS = 16.0


def by_manoeuvre(car: PetrolCar, logs: list[CarLog]) -> pd.DataFrame:
    """A total can be right while what advice trades, such as a glide for a stop, is wrong."""
    v, a, measured = (np.concatenate(column) for column in list(zip(*logs, strict=True))[2:])
    model, in_town = np.concatenate([rates_mlps(car, log) for log in logs]), (v > 0.1) & (v < TOWN_MPS)
    manoeuvres = {
        "standing": v <= 0.1,
        "braking": in_town & (a < -0.5),
        "gliding": in_town & (a >= -0.5) & (a < -0.15),
        "cruising": in_town & (abs(a) <= 0.15),
        "gentle start": in_town & (a > 0.15) & (a <= 1),
        "brisk start": in_town & (a > 1),
    }
    rows = {name: (at.sum(), measured[at].mean(), model[at].mean()) for name, at in manoeuvres.items()}
    return pd.DataFrame.from_dict(rows, "index", columns=["seconds", "measured, ml/s", "model, ml/s"])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("cold", type=Path)
    parser.add_argument("warm", type=Path, nargs="+")
    arguments = parser.parse_args()
    cold = read_car_log(arguments.cold)
    logs = [cold.where(cold.time_s >= WARMING_UP_S), *map(read_car_log, arguments.warm)]
    car = fitted(logs)
    print(f"Fitted:  {car}\nShipped: {DYNO_CAR}\n\nError in total fuel, %; ours is fitted to the other tests")
    errors = {
        test.name: {"measured, ml": test.measured_ml, "dyno": test.error_pct}
        | {
            name: 100 * (rates(log.speed_mps, log.accel_mps2).sum() / test.measured_ml - 1)
            for name, rates in {"ARRB": arrb_rates_mlps, "VT-CPFM": cpfm_rates_mlps}.items()
        }
        for log, test in zip(logs, held_out({log.path.stem: log for log in logs}), strict=True)
    }
    print(pd.DataFrame(errors).T.round(1), by_manoeuvre(car, logs).round(2), sep="\n\n")
