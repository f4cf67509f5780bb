"""What `cooperative` owes to those whom its sum of delays would overlook."""

import numpy as np
import probes
import pytest
import scenes


def divided_road(folder, end_s):
    """A street across the two carriageways of a divided road, with a signal at each and 11 m between."""
    places = {"A": (0, 0), "B": (0, 19), "S": (0, -200), "N": (0, 225)}
    places |= {"aw": (-200, 0), "ae": (200, 0), "be": (200, 19), "bw": (-200, 19)}
    nodes = "".join(
        f'<node id="{name}" x="{x}" y="{y}" type="{"traffic_light" if name in "AB" else "priority"}"/>'
        for name, (x, y) in places.items()
    )
    lanes = {"S-A": 1, "A-S": 1, "N-B": 2, "B-N": 1, "A-B": 2, "B-A": 2}
    lanes |= {"aw-A": 2, "A-ae": 2, "be-B": 2, "B-bw": 2}
    edges = "".join(
        '<edge id="{0}-{1}" from="{0}" to="{1}" numLanes="{2}" speed="13.89"/>'.format(*name.split("-"), n)
        for name, n in lanes.items()
    )
    per_hour = {"S-A B-N": 200, "S-A B-bw": 250, "N-B A-S": 200, "N-B A-ae": 350}
    per_hour |= {"aw-A A-ae": 350, "be-B B-bw": 500}
    flows = "".join(
        '<flow id="{2}" from="{0}" to="{1}" end="{3}" period="exp({4})" departSpeed="max"/>'.format(
            *ends.split(), n, end_s, flow / 3600
        )
        for n, (ends, flow) in enumerate(per_hour.items())
    )
    options = {"end": end_s + 150, "time-to-teleport": -1}
    return scenes.scene(folder, nodes=nodes, edges=edges, routes=flows, options=options)


@pytest.fixture(scope="module")
def across_a_divided_road(tmp_path_factory):
    config = divided_road(tmp_path_factory.mktemp("divided") / "scene", 400)
    return [probes.run(config, seed=seed, share=0, signal_planner="cooperative") for seed in range(1, 6)]


def test_the_left_turns_of_two_close_signals_do_not_interlock(across_a_divided_road):
    assert [run.summary["all"]["unfinished"] for run in across_a_divided_road] == [0] * 5


def test_hardly_anybody_is_held_between_two_close_signals(across_a_divided_road):
    """If they counted like all others, they would lose 4 to 7 s there."""
    for run in across_a_divided_road:
        between = run.movements.query("from_edge in ['A-B', 'B-A']")
        assert np.average(between["delay_s"], weights=between["vehicles"]) < 3


def test_a_lone_car_is_not_put_off_until_the_limit_on_waiting(tmp_path):
    """It waits no longer than for half a cycle of the junction's own plan, in the mean."""
    phases = []
    for green in ("rrrrGGGgrrrrGGGg", "GGGGrrrrrrrrrrrr", "rrrrrrrrGGGGrrrr"):
        phases += [(green, 25), (green.replace("G", "y").replace("g", "y"), 4), ("r" * 16, 4)]
    vehicles = "".join(
        scenes.flow(way, None, end_s=600, route=way, period="exp(0.25)", departLane="best")
        for way in ("WE", "EW", "NS")
    )
    vehicles += "".join(scenes.car(f"lone{n}", 100 + 150 * n, route="SN") for n in range(3))
    program = scenes.program("C", phases)
    config = scenes.crossing(tmp_path / "scene", vehicles, lanes=2, additionals=program, options={"end": 620})
    waits_s = [
        float(trip["waitingTime"])
        for seed in (1, 2, 3)
        for name, trip in probes.our_trips(config, share=0, seed=seed, signal_planner="cooperative")[
            0
        ].items()
        if name.startswith("lone")
    ]
    assert len(waits_s) == 9
    assert sum(waits_s) / 9 < 50, waits_s
