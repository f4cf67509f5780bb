"""Replay a controller log against single cars: what is a forecast of real signals worth?

    python runs/replay_log.py events.csv.gz

The model is learned from the first two thirds of the log. In the last third a lone car comes into range every
few seconds while the light is not green, whether or not it is about to open. Four drivers meet each of them:

unadvised     IDM, which knows only the colour
pessimistic   plans for the latest of the forecast's samples
sdp           plans for all of them
all-knowing   is told when the light will open

The planners minimise ARRB fuel, and plan again every few seconds. While the light is red, those who do not
know the future stay able to stop. Once it is green all four leave alike, to the same place and speed.
"""

import argparse
import math
import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from cosim.errors import InputError
from cosim.files import write_table
from cosim.learning.atspm import read_log
from cosim.learning.holdout import greens, replay, split
from planners.fuel import arrb_mlps, arrb_rates_mlps
from planners.glosa import Approach, drive_idm, solve
from planners.kernels.arrays import Floats
from planners.signals.forecast import Forecaster
from planners.signals.model import SignalModel, Switching

DRIVERS = ("unadvised", "pessimistic", "sdp", "all-knowing")
CAR = Approach(
    distance_m=200, speed_mps=14, exit_distance_m=100, exit_speed_mps=14, speed_limit_mps=14, green_at_s=0
)
GRID_MPS2 = 0.25
REPLAN_S = 5
LONGEST_PLAN_S = 90


@dataclass(frozen=True)
class Arrival:
    junction: str
    phase: int
    red: int  # which red it met; cars that meet the same one are not independent
    opens_s: int  # the first whole second at which the car sees green
    closes_s: float
    waits_s: Floats  # for each second until then, the forecast's samples of the time still to wait


def arrivals(signal: Switching, phases: list[int], every_s: int) -> Iterator[Arrival]:
    learned, tried = split(signal)
    forecaster = Forecaster(SignalModel(signals=(learned,)), adapt=False)
    reds = 0
    for stretch in tried.stretches:
        starts_s, green = greens(tried, stretch)
        moments_s = np.arange(1.0, starts_s[-1])
        opens_s = np.array(
            [
                np.where(forecast.known[:, None], forecast.opens_at_s[:, :, 0], np.inf)
                for forecast in replay(forecaster, tried, stretch, moments_s)
            ]
        )
        for link, phase in enumerate(signal.phases):
            switches = np.flatnonzero(np.diff(green[:, link])) + 1
            for closed, opened, closes in zip(switches, switches[1:], switches[2:], strict=False):
                if phase in phases and green[opened, link]:
                    reds += 1
                    red = np.flatnonzero((moments_s > starts_s[closed]) & (moments_s <= starts_s[opened]))
                    for m in red[red % every_s == 0]:
                        waits_s = opens_s[m : red[-1] + 1, link] - moments_s[m : red[-1] + 1, None]
                        left_s = starts_s[closes] - moments_s[m]
                        yield Arrival(signal.controller, phase, reds, len(waits_s), left_s, waits_s)


def planned_speeds(method: str, distance_m: float, speed_mps: float, waits_s: Floats) -> list[float]:
    """The speed after each coming second, for as long as the light may stay red."""
    counts = Counter(np.clip(np.floor(waits_s + 1e-6) + 1, 1, LONGEST_PLAN_S).tolist())
    chances = {time_s: count / len(waits_s) for time_s, count in counts.items()}
    problem = replace(CAR, distance_m=distance_m, speed_mps=speed_mps, green_at_s=chances)
    drive = solve(problem, method, objective="fuel", grid_mps2=GRID_MPS2).trajectory
    return np.interp(np.arange(1, max(chances) + 1), drive.time_s, drive.speed_mps).tolist()


def stopping_distance_m(speed_mps: float) -> float:
    """Braking as hard as the car may, in whole seconds."""
    speeds = np.r_[np.arange(speed_mps, 0, -CAR.max_decel_mps2), 0.0]
    return float(speeds.sum() - 0.5 * speed_mps)


def wait_advised(driver: str, arrival: Arrival) -> tuple[float, float, float, float]:
    """Until the green: fuel, least speed, and the distance to the line and speed at the end."""
    distance_m, speed, fuel_ml = CAR.distance_m, CAR.speed_mps, 0.0
    least, plan, knows = speed, [], driver == "all-knowing"
    for second in range(arrival.opens_s):
        if not plan:
            waits_s = np.array([arrival.opens_s - second - 1.0]) if knows else arrival.waits_s[second]
            plan = planned_speeds("sdp" if knows else driver, distance_m, speed, waits_s)
            plan = plan if knows and waits_s[0] < LONGEST_PLAN_S else plan[:REPLAN_S]
        after = min(round(plan.pop(0) / GRID_MPS2) * GRID_MPS2, CAR.speed_limit_mps)
        while not knows and after > 0 and stopping_distance_m(after) > distance_m - 0.5 * (speed + after):
            after, plan = after - GRID_MPS2, []
        fuel_ml += arrb_mlps(0.5 * (speed + after), after - speed)
        distance_m -= 0.5 * (speed + after)
        if distance_m < -1e-6 or speed - after > CAR.max_decel_mps2 + 1e-6:
            raise RuntimeError(f"{driver} ran the red light, or braked too hard, at {arrival.junction}.")
        distance_m, speed, least = max(distance_m, 0.0), after, min(least, after)
    return fuel_ml, least, distance_m, speed


def wait_unadvised(arrival: Arrival) -> tuple[float, float, float, float]:
    drive = drive_idm(replace(CAR, green_at_s=arrival.opens_s))
    red = drive.time_s <= arrival.opens_s + 1e-6
    speeds = drive.speed_mps[red]
    rates = arrb_rates_mlps(0.5 * (speeds[:-1] + speeds[1:]), drive.accel_mps2[red][:-1])
    distance_m = max(CAR.distance_m - drive.position_m[red][-1], 0.0)
    return np.diff(drive.time_s[red]) @ rates, speeds.min(), distance_m, np.clip(speeds[-1], 0, CAR.speed_mps)


def drive(driver: str, arrival: Arrival) -> dict[str, object]:
    fuel_ml, least, distance_m, speed = (
        wait_unadvised(arrival) if driver == "unadvised" else wait_advised(driver, arrival)
    )
    away = solve(replace(CAR, distance_m=distance_m, speed_mps=speed), "pmp").trajectory
    return {
        "junction": arrival.junction,
        "phase": arrival.phase,
        "red": arrival.red,
        "opens_s": arrival.opens_s,
        "driver": driver,
        "fuel_ml": fuel_ml + away.fuel_ml,
        "time_s": arrival.opens_s + away.time_s[-1],
        "stopped": least < 0.1,
        "late": arrival.opens_s + np.interp(distance_m, away.position_m, away.time_s) > arrival.closes_s,
    }


def change(cars: pd.DataFrame, driver: str, baseline: str) -> str:
    """In fuel, with a 95% interval that takes each red as one sample."""
    reds = cars.pivot_table("fuel_ml", ["junction", "red"], "driver", aggfunc="sum")
    ratio = reds[driver].sum() / reds[baseline].sum()
    spread = (reds[driver] - ratio * reds[baseline]).std() / reds[baseline].mean() / math.sqrt(len(reds))
    return f"{100 * (ratio - 1):+.1f} ± {196 * spread:.1f}%"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("log", type=Path, help="an ATSPM log, as `cosim learn` reads it")
    parser.add_argument("--phases", type=int, nargs="+", default=[2, 6], help="default: 2 6, the main road")
    parser.add_argument("--every", type=int, default=20, metavar="SECONDS", help="between cars; default: 20")
    parser.add_argument("--dates", choices=["dmy", "mdy"])
    parser.add_argument("--out", type=Path, default=Path("results/replay"), metavar="DIR")
    options = parser.parse_args()
    if options.every < 1:
        parser.error("--every must be at least 1")
    try:
        signals = read_log(options.log, options.dates).signals
    except InputError as error:
        parser.exit(2, f"Error: {error}\n")
    met = [arrival for signal in signals for arrival in arrivals(signal, options.phases, options.every)]
    if not met:
        parser.exit(2, "Error: these phases have no whole red and green in the last third. See --phases.\n")
    try:
        options.out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        parser.error(f"Cannot make the folder {options.out}: {error.strerror}. Give another --out.")
    cars = pd.DataFrame(drive(driver, arrival) for arrival in met for driver in DRIVERS)
    write_table(cars, options.out / "cars.csv")

    print(f"{len(met)} cars at {len({(a.junction, a.red) for a in met})} reds; means over 300 m")
    print(f"{'driver':12}{'fuel, ml':>9}{'against unadvised':>19}{'time, s':>9}{'stopped':>9}{'late':>6}")
    for driver in DRIVERS:
        mean = cars[cars.driver == driver].mean(numeric_only=True)
        saving = "" if driver == "unadvised" else change(cars, driver, "unadvised")
        print(
            f"{driver:12}{mean.fuel_ml:9.1f}{saving:>19}{mean.time_s:9.1f}{mean.stopped:9.0%}{mean.late:6.0%}"
        )
    print(f"sdp against pessimistic: {change(cars, 'sdp', 'pessimistic')}")
    print("late: reached the line after that green had ended, which the figures do not charge for")
    print(f"Every car: {options.out / 'cars.csv'}", file=sys.stderr)


if __name__ == "__main__":
    main()
