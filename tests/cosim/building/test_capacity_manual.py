"""From a sheet to a delay: an isolated pretimed junction against the Highway Capacity Manual's formula."""

import math
import xml.etree.ElementTree as ET
from collections import defaultdict
from statistics import fmean

import pytest
from agency import counts_of, sumo

import cosim

CYCLE_S, LANE_VPH = 90, 1800
# By approach: the green in s, the lanes, and volume to capacity.
APPROACHES = {"EB": (46, 2, 0.85), "WB": (46, 2, 0.5), "NB": (34, 1, 0.7), "SB": (34, 1, 0.3)}


def capacity_vph(green_s, lanes):
    """The start-up loss and the use of the yellow are 2 s each, so the effective green is the one shown."""
    return LANE_VPH * lanes * green_s / CYCLE_S


def manual_delay_s(green_s, lanes, ratio):
    """Uniform and incremental delay over an hour, with k = 0.5 and I = 1."""
    share = green_s / CYCLE_S
    uniform_s = 0.5 * CYCLE_S * (1 - share) ** 2 / (1 - ratio * share)
    return uniform_s + 900 * (
        ratio - 1 + math.sqrt((ratio - 1) ** 2 + 4 * ratio / capacity_vph(green_s, lanes))
    )


def junction(folder):
    volumes = (round(ratio * capacity_vph(green_s, lanes)) for green_s, lanes, ratio in APPROACHES.values())
    sheets = {
        "counts": ["Intersection,EBT,WBT,NBT,SBT", ",".join(map(str, (1, *volumes)))],
        "timing": [
            "Intersection,Cycle,Stage,Movement,Green,Yellow,All Red",
            *(
                f"1,{CYCLE_S},{n},{a}T + {b}T,{APPROACHES[a][0]},3,2"
                for n, a, b in ((1, "EB", "WB"), (2, "NB", "SB"))
            ),
        ],
        "lanes": [
            "Intersection,Approach,Lanes,Speed (km/h),Saturation Flow",
            *(f"1,{bound},{' '.join('T' * n)},50,{n * LANE_VPH}" for bound, (_, n, _) in APPROACHES.items()),
        ],
    }
    for name, rows in sheets.items():
        (folder / f"{name}.csv").write_text("\n".join(rows))
    return cosim.build([folder / f"{name}.csv" for name in sheets], out=folder / "model")


def test_delay_is_within_15_percent_of_the_formula(tmp_path):
    """By SUMO's own time loss, which `test_movements.py` shows to be our control delay."""
    built, lost_s = junction(tmp_path), defaultdict(list)
    for seed in range(1, 9):
        sumo(built, "--seed", seed, "--tripinfo-output", tmp_path / "trips.xml")
        for trip in ET.parse(tmp_path / "trips.xml").iter("tripinfo"):
            lost_s[trip.get("departLane").rpartition("_")[0]].append(float(trip.get("timeLoss")))
    for bound, approach in APPROACHES.items():
        delay_s = fmean(lost_s[counts_of(built)["1", f"{bound}T"]["from_edge"]])
        print(f"volume to capacity {approach[2]}: {delay_s:.1f} s against {manual_delay_s(*approach):.1f} s")
        assert delay_s == pytest.approx(manual_delay_s(*approach), rel=0.15)
