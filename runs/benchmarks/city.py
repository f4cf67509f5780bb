"""A generated city for the benchmarks: a square grid of actuated signals, and trips that wander through it.

It has the corridor's spacing, lanes and cars, and its trips take about as long. Like most models of real
cities, it has SUMO's default step of one second.
"""

import random
import subprocess
from pathlib import Path

import sumolib

from cosim.scenario.install import program

DEMAND_S = 1800
TRIPS_PER_SIGNAL = 98
ROADS_PER_TRIP = 3
STRAIGHT_ON = 4  # times as likely as each turn


def write_city(folder: Path, side: int) -> str:
    """With a side of 32 it has 1,024 signals and 100,352 trips. Returns its .sumocfg."""
    folder.mkdir(parents=True)
    layout = f"--grid --grid.number {side} --grid.length 500 --grid.attach-length 500 --default.lanenumber 2"
    signals = (
        "--tls.guess --tls.guess.threshold 0 --tls.default-type actuated --tls.min-dur 15 --tls.max-dur 45"
    )
    command = [program("netgenerate"), *f"{layout} {signals} --no-turnarounds -o city.net.xml".split()]
    subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
    roads = sumolib.net.readNet(str(folder / "city.net.xml")).getEdges()
    draw, trips = random.Random(1), TRIPS_PER_SIGNAL * side**2
    starts = [road for road in roads if road.getOutgoing()]
    with (folder / "city.rou.xml").open("w", encoding="utf-8") as file:
        file.write('<routes>\n<vType id="car" sigma="0" speedDev="0.05"/>\n')
        for number in range(trips):
            route, depart_s = [draw.choice(starts)], number * DEMAND_S / trips
            while len(route) < ROADS_PER_TRIP and (onward := route[-1].getOutgoing()):
                odds = [STRAIGHT_ON if ways[0].getDirection() == "s" else 1 for ways in onward.values()]
                route += draw.choices(list(onward), odds)
            file.write(
                f'<vehicle id="{number}" type="car" depart="{depart_s:.2f}" departLane="best" '
                f'departSpeed="max"><route edges="{" ".join(road.getID() for road in route)}"/></vehicle>\n'
            )
        file.write("</routes>\n")
    inside = '<net-file value="city.net.xml"/><route-files value="city.rou.xml"/>'
    (folder / "city.sumocfg").write_text(f"<configuration>{inside}</configuration>", encoding="utf-8")
    return str(folder / "city.sumocfg")
