"""Each road that ends at a stop line gets its own vehicles and their delay."""

import re

import pandas as pd
import probes
import scenes

CARS = {"WE": 11, "EW": 4, "SN": 6}
TRAFFIC = "".join(scenes.flow(way, 36 * count, route=way) for way, count in CARS.items())


def test_roads_whose_movements_share_a_link_index_are_told_apart(tmp_path):
    def run(name, indices, phases):
        """`indices` gives the link of all movements from each arm."""
        config = scenes.crossing(
            tmp_path / name, TRAFFIC, additionals=scenes.program("C", phases), options={"end": 300}
        )
        network = config.with_name("scene.net.xml")
        text = re.sub(
            r'(<connection from="(\w)C".*linkIndex=")\d+',
            lambda found: f"{found[1]}{indices[found[2]]}",
            network.read_text("utf-8"),
        )
        network.write_text(re.sub(r'(<phase .*state=")\w+', rf"\g<1>{phases[0][0]}", text), "utf-8")
        return probes.run(config).approaches.set_index("road").sort_index()

    phases = [("Gr", 20), ("yr", 3), ("rG", 30), ("ry", 3)]
    shared = run("shared", {"W": 0, "E": 0, "S": 1, "N": 1}, phases)
    own = run("own", {"W": 0, "S": 1, "E": 2, "N": 3}, [(state * 2, s) for state, s in phases])
    assert shared["passages"].to_dict() == {"WC": 11, "EC": 4, "SC": 6, "NC": 0}
    assert (shared["delay_s"].drop("NC") > 10).all()
    pd.testing.assert_frame_equal(shared, own)
