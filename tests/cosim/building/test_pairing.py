"""Both runs of a comparison on a built scenario must have the same traffic."""

import xml.etree.ElementTree as ET

from agency import sumo

import cosim


def test_how_people_walk_changes_no_vehicles_route_or_type(tmp_path):
    built, found = cosim.build("example", out=tmp_path / "built"), []
    for name, options in (("usual", ()), ("other", ("--pedestrian.model", "nonInteracting"))):
        file = tmp_path / f"{name}.xml"
        sumo(built, "--end", 300, "--vehroute-output", file, *options)
        trips = ET.parse(file)
        found.append({v.get("id"): (v.get("type"), v[0].get("edges")) for v in trips.iter("vehicle")})
        assert trips.find("person") is not None
    both = found[0].keys() & found[1].keys()
    assert len(both) > 50
    assert all(found[0][name] == found[1][name] for name in both)
