"""`compare` says which movements gain and which lose."""

import itertools
import random

import numpy as np
import pytest
import scenes
from scipy.optimize import linprog

import cosim
from cosim.study.capacity import balanced
from cosim.study.movements import geh, level_of_service


def split(north_s, west_s, name):
    phases = [("GGgrrrGGgrrr", north_s), ("yyyrrryyyrrr", 3), ("rrrGGgrrrGGg", west_s), ("rrryyyrrryyy", 3)]
    return scenes.program("C", phases, name=name)


def test_green_that_is_moved_shows_as_a_gain_and_a_loss(tmp_path):
    cars = "".join(scenes.flow(way, None, end_s=600, route=way, period="exp(0.1)") for way in ("NS", "WE"))
    config = scenes.crossing(tmp_path, cars, additionals=split(27, 27, "even"), options={"end": None})
    (plan := tmp_path / "west.add.xml").write_text(f"<additional>{split(17, 37, 'west')}</additional>")
    (tmp_path / "counts.csv").write_text("name,from_edge,to_edge,counted\n<b>Elm & Oak,WC,CE,360\n")
    study = cosim.compare(config, "none", plans=plan, seeds=5, workers=1, out=tmp_path / "out")
    table = cosim.StudyResult(study.folder).movements.set_index("movement")
    assert table["name"].to_dict() == {"EBT": "<b>Elm & Oak", "SBT": "<b>Elm & Oak"}
    assert table.loc["EBT", "high_s"] < 0 < table.loc["SBT", "low_s"]
    assert table["change_s"].tolist() == pytest.approx(table["delay_s"] - table["baseline_delay_s"], abs=0.11)
    ratios = table["volume_to_capacity"] / table["baseline_volume_to_capacity"]
    assert ratios.tolist() == pytest.approx([27 / 37, 27 / 17], rel=0.1)
    page = cosim.report(study.folder).read_text("utf-8")
    assert "Delay clearly rises at &lt;b&gt;Elm &amp; Oak SBT" in page


def test_delay_that_is_only_moved_up_the_road_is_no_gain(tmp_path):
    """The cars are held back far from the light, and pass it no sooner."""
    (tmp_path / "held.py").write_text(
        "import numpy as np\nfrom planners import Commands\n\n"
        "class Held:\n    def plan(self, traffic):\n"
        "        cap_mps = 5.0 if traffic.time_s < 40 else np.inf\n"
        "        return Commands(speed_cap_mps=np.full(len(traffic.ids), cap_mps))\n"
    )
    config = scenes.road(
        tmp_path, scenes.car("a"), before_m=800, phases=[("r", 85), ("G", 60)], options={"end": None}
    )
    study = cosim.compare(config, f"{tmp_path}/held.py:Held", seeds=1, workers=1, out=tmp_path / "out")
    (arm,) = study.arms
    before, after = (study.run(key) for key in (arm.pairs[0].baseline, arm.pairs[0].run))
    assert after.movements["delay_s"][0] < before.movements["delay_s"][0] - 20
    trip_s = after.trips["travel_time_s"][0] - before.trips["travel_time_s"][0]
    assert study.movements["change_s"][0] == pytest.approx(trip_s, abs=1)


def test_the_fullest_lanes_are_as_full_as_a_linear_program_finds():
    draw = random.Random(1)
    for _ in range(40):
        lanes = [set(range(a, b + 1)) for a, b in (sorted(draw.choices(range(4), k=2)) for _ in range(3))]
        loads = [draw.uniform(0, 1.5) for _ in lanes]
        uses = list(itertools.product(range(3), range(4)))
        solved = linprog(
            [0] * len(uses) + [1],
            A_ub=[[lane == n for _, lane in uses] + [-1] for n in range(4)],
            b_ub=np.zeros(4),
            A_eq=[[one == n and lane in lanes[n] for one, lane in uses] + [0] for n in range(3)],
            b_eq=loads,
        )
        assert max(balanced(lanes, loads)) == pytest.approx(solved.fun)


def test_the_levels_of_service_end_where_the_manual_says():
    delays_s = (10, 10.1, 20, 35, 35.1, 55, 80, 80.1, np.nan)
    assert list(map(level_of_service, delays_s)) == [*"ABBCDDEF", ""]


def test_geh():
    assert geh([250, 0, 0], [150, 8, 0]).tolist() == pytest.approx([50**0.5, 4, 0])
