"""Hold `cosim retime` against a grid of plans at one fixed-time junction, all scored by plain SUMO.

python runs/benchmarks/retiming.py
"""

import subprocess
import tempfile
import xml.etree.ElementTree as ET
from itertools import product
from pathlib import Path
from statistics import mean

import cosim
from cosim.retiming.terms import SHORTEST_CYCLE_S
from cosim.scenario.install import program

CONFIG = Path(__file__).parents[2] / "networks/junction/junction.sumocfg"
STATES = ("rrrGGGgrrrGGGg", "rrryyyyrrryyyy", "GGgrrrrGGgrrrr", "yyyrrrryyyrrrr")
MAIN_S, SIDE_S, YELLOW_S, SEEDS = range(11, 33, 3), range(7, 20, 3), 3, range(1, 6)


def fixed_time(folder: Path, main_s: int, side_s: int) -> Path:
    timed = zip(STATES, (main_s, YELLOW_S, side_s, YELLOW_S), strict=True)
    phases = "".join(f'<phase state="{state}" duration="{seconds}"/>' for state, seconds in timed)
    path = folder / f"{main_s}-{side_s}.add.xml"
    path.write_text(
        f'<additional><tlLogic id="J" programID="fixed" type="static">{phases}</tlLogic></additional>'
    )
    return path


def delay_s(plan: Path) -> float:
    def on(seed: int) -> float:
        trips = plan.with_name("trips.xml")
        words = [
            "-c",
            CONFIG,
            "-a",
            plan,
            "--seed",
            seed,
            "--tripinfo-output",
            trips,
            "--xml-validation",
            "never",
        ]
        subprocess.run([program("sumo"), *map(str, words)], check=True, capture_output=True)
        rows = (trip.attrib for trip in ET.parse(trips).iter("tripinfo"))
        return mean(float(row["timeLoss"]) + float(row["departDelay"]) for row in rows)

    return mean(map(on, SEEDS))


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        own = fixed_time(folder, 42, 42)
        result = cosim.retime(CONFIG, sumo_options=["-a", str(own)], workers=1, out=folder / "out")
        found_s = delay_s(result.plan)
        print(
            f"retime: {result.timing['Split'].tolist()}, {found_s:.2f} s of delay, from {delay_s(own):.2f} s"
        )
        greens_s = (pair for pair in product(MAIN_S, SIDE_S) if sum(pair) + 2 * YELLOW_S >= SHORTEST_CYCLE_S)
        grid = {pair: delay_s(fixed_time(folder, *pair)) for pair in greens_s}
        best = min(grid, key=grid.__getitem__)
        print(
            f"best of {len(grid)} on the grid: {best}, {grid[best]:.2f} s; ratio {found_s / grid[best]:.3f}"
        )


if __name__ == "__main__":
    main()
