"""From a UTDF file to a scenario that plain SUMO runs."""

import re
import xml.etree.ElementTree as ET
from collections import Counter
from itertools import pairwise

import pytest
from agency import UTDF, counts_of, greens, planned_vph, sumo, written

import cosim
from cosim.cli import main


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("utdf")
    return cosim.build(written(folder), out=folder / "out")


def build(folder, **swaps):
    return cosim.build(written(folder, **swaps), out=folder / "out")


def test_a_sound_file_has_no_oddity(built):
    assert (built.signals, built.movements, built.oddities) == (2, 24, ())
    assert counts_of(built)["1", "EBT"] == {
        "signal": "1",
        "name": "Main Street & Oak St",
        "movement": "EBT",
        "from_edge": "4_1",
        "to_edge": "1_2.1",
        "counted": "600",
        "saturation_vph": "3500",
        "lanes": "2",
    }


def test_the_routes_add_up_to_each_count_and_the_difference_is_stated(built):
    turns = planned_vph(built)
    for row in counts_of(built).values():
        assert turns[row["from_edge"], row["to_edge"]] == int(row["counted"])
    # Eastbound, 670 leave the first signal and 720 reach the second. Westbound, 560 leave and 530 arrive.
    assert (built.added_vph, built.removed_vph) == (50, 30)


def test_plain_sumo_drives_the_counts_and_each_seed_is_another_day(built, tmp_path):
    days = []
    for seed in (1, 2):
        routes = tmp_path / f"{seed}.xml"
        outputs = "--vehroute-output", routes, "--vehroute-output.write-unfinished"
        assert not re.search(
            "collision|Teleport|tlLogic", sumo(built, "--seed", seed, "--end", 1200, *outputs)
        )
        edges = (route.get("edges").split() for route in ET.parse(routes).iter("route"))
        days.append(Counter(turn for route in edges for turn in pairwise(route)))
    assert days[0] != days[1]
    for row in counts_of(built).values():
        driven, counted = 1.5 * (days[0] + days[1])[row["from_edge"], row["to_edge"]], int(row["counted"])
        assert 2 * (driven - counted) ** 2 / (driven + counted) < 25


LONG_CLEARANCE = {
    "green": ("MaxGreen,1,8,36,19.5,12,32", "MaxGreen,1,8,36,19.5,12,29"),
    "all_red": ("AllRed,1,1,2,3,1,2", "AllRed,1,1,2,3,1,5"),
    "yields": ("Yield,1,2,42,67.5,6,42", "Yield,1,2,42,67.5,6,39"),
}


@pytest.mark.parametrize("swaps", [{}, LONG_CLEARANCE], ids=["rings yield together", "one yields first"])
def test_with_every_phase_called_each_green_keeps_to_start_and_yield(swaps, tmp_path):
    shown = greens(build(tmp_path, called=("Recall,1,0,3,0,0,3,0", "Recall,1,3,3,3,3,3,3"), **swaps), 80)
    lines = (tmp_path / "city.csv").read_text().splitlines()
    rows = {tuple(row[:2]): row[2:] for row in (line.split(",") for line in lines)}
    for signal in "12":
        stated = zip(rows["Start", signal], rows["Yield", signal], strict=True)
        for movement, times in zip(("WBL", "EBT", "SBT", "EBL", "WBT", "NBT"), stated, strict=True):
            assert shown[signal, movement] == pytest.approx(tuple(map(float, times)), abs=0.5)


QUEUE = ("Volume,1,30,90,40,30,80,30", "Volume,1,30,90,40,30,900,30")
SIDE_ROADS = {
    "a ramp that leads to the same controller's red": LONG_CLEARANCE
    | {
        "queue": QUEUE,
        "joined": (UTDF[UTDF.index("Control Type,2") : UTDF.index("[Phases]")], "Node 1,1,2\n"),
        "no_bays": (",150,,,150,", ",,,,,"),
    },
    "a short passage time for a long detector": LONG_CLEARANCE
    | {
        "queue": QUEUE,
        "passage": ("VehExt,1,2,3,3,2,3,3", "VehExt,1,1,1,1,1,1,1"),
        "detectors": ("[Timeplans]", f"FirstDetect,1{',100' * 12}\n[Timeplans]"),
    },
    "a protected turn over a crossing": {
        "queue": (QUEUE[0], "Volume,1,0,0,0,900,0,0"),
        "stem": ("Dest Node,1,4,6,2,2,7,4", "Dest Node,1,,,,2,,4"),
        "lanes": ("Lanes,1,0,1,0,0,1,0", "Lanes,1,0,0,0,1,0,1"),
        "phases": ("Phase1,1,,8,,,4,", "Phase1,1,,,,4,,"),
        "permitted": ("PermPhase1,1,8,,,4,,", "PermPhase1,1,,,,,,4"),
        "people": ("[Timeplans]", "Peds,1,,,,10,,10\n[Timeplans]"),
    },
}


@pytest.mark.parametrize("swaps", SIDE_ROADS.values(), ids=SIDE_ROADS)
def test_a_queue_holds_its_green_for_the_whole_split(swaps, tmp_path):
    built = build(tmp_path, **swaps)
    watch = written(
        tmp_path, '<a><timedEvent type="SaveTLSStates" source="1" dest="s.xml"/></a>', "s.add.xml"
    )
    sumo(built, "+a", watch, "--end", 5 * 80)
    link = ET.parse(built.config.with_name("scenario.net.xml")).find("connection[@from='6_1'][@dir='l']")
    shown = [
        state.get("state")[int(link.get("linkIndex"))] for state in ET.parse(tmp_path / "s.xml").getroot()
    ]
    assert sum(0.5 for letter in shown[-3 * 160 :] if letter in "Gg") / 3 == pytest.approx(19.5, abs=0.5)


def test_with_no_traffic_an_actuated_signal_rests_on_the_main_street(built):
    assert {signal for signal, _ in greens(built, 80, "--scale", 0)} == {"2"}


def test_people_cross_a_road_at_both_of_its_ends(tmp_path):
    people = "".join(f"Peds,{signal}{',120' * 12}\n" for signal in "12")
    built = build(
        tmp_path,
        people=("[Timeplans]", f"{people}[Timeplans]"),
        no_bays=(",150,,,150,", ",,,,,"),
        pretimed=("Control Type,1,3", "Control Type,1,0"),
    )
    sumo(built, "--end", 300, "--tripinfo-output", tmp_path / "trips.xml")
    walks = [walk for person in ET.parse(tmp_path / "trips.xml").iter("personinfo") for walk in person]
    assert len(walks) == pytest.approx(8 * 120 * 250 / 3600, rel=0.4)
    assert max(float(walk.get("routeLength")) for walk in walks) < 60


def test_a_busy_crossing_closes_in_time_for_people_to_clear_it(tmp_path):
    built = build(
        tmp_path,
        people=("[Timeplans]", f"Peds,1{',120' * 12}\n[Timeplans]"),
        times=("BRP,2,", "Walk,1,,7,5,,7,5\nDontWalk,1,,15,12,,15,12\nPedCalls,1,,99,99,,99,99\nBRP,2,"),
    )
    phases = ET.parse(built.config.with_name("scenario.net.xml")).findall("tlLogic[@id='1']/phase")
    walks_s = [
        sum(float(p.get("duration")) for p in phases if p.get("state")[n] == "G") for n in range(-4, 0)
    ]
    assert sorted(walks_s) == [5, 5, 7, 7]


@pytest.mark.parametrize(("mph", "saturation_vph"), [(25, 3700), (50, 3200)])
def test_a_queue_leaves_at_the_saturation_flow(mph, saturation_vph, tmp_path):
    source = written(
        tmp_path,
        speed=("30,30,40,40", f"30,30,{mph},{mph}"),
        saturation=(",3500,", f",{saturation_vph},"),
        queue=(",50,630,40,", ",0,2400,0,"),
    )
    built = cosim.build(source, junctions=2, out=tmp_path / "out")
    counter = written(tmp_path, '<a><edgeData id="e" file="e.xml" begin="160" end="640"/></a>', "e.add.xml")
    sumo(built, "-a", counter, "--end", 640)
    left = int(ET.parse(tmp_path / "e.xml").find("*/edge[@id='1_2']").get("left"))
    assert left * 3600 / (6 * 36) == pytest.approx(saturation_vph, rel=0.1)  # six greens of 36 s


def test_lanes_bays_and_speeds_are_the_files(built):
    net = ET.parse(built.config.with_name("scenario.net.xml"))
    bay, before = (net.findall(f"edge[@id='{edge}']/lane") for edge in ("1_2", "1_2.1"))
    assert (len(bay), len(before)) == (3, 2)
    assert float(bay[0].get("length")) == pytest.approx(150 * 0.3048, abs=6)
    assert float(bay[0].get("speed")) == pytest.approx(40 * 0.44704, abs=0.01)


@pytest.mark.parametrize("cut", [{"street": "elm street"}, {"junctions": "2"}, {"junctions": [2]}])
def test_a_part_is_cut_out(cut, tmp_path):
    built = cosim.build(written(tmp_path), out=tmp_path / "out", **cut)
    assert {signal for signal, _ in counts_of(built)} == {"2"}
    assert (built.trips_vph, built.added_vph) == (1540, 0)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        (",60,600,", ",60,7600,", "city.csv, row 57, junction 1: EBT has 7,600 vehicles an hour on 2 lanes"),
        ("MaxGreen,2,10,36", "MaxGreen,2,10,30", "city.csv, row 95, junction 2: The splits do not add up"),
        ("Phase1,2,,8,,,4,,5", "Phase1,2,,8,,,4,,", "junction 2: EBL has traffic, but no phase"),
        ("Yellow,2,3", "Yellow,2,1", "junction 2: Phase 1 has a yellow of 1 s"),
    ],
)
def test_an_oddity_is_named_with_its_place(old, new, said, tmp_path):
    assert any(said in oddity for oddity in build(tmp_path, odd=(old, new)).oddities)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        (",60,600,", ",60,many,", "city.csv, row 57: Volume of EBT at junction 1 is 'many'"),
        (",60,600,", ",60,-600,", "row 57: Volume of EBT at junction 1 is -600, which cannot be"),
        ("[Lanes]", "[Other]", r"no rows under \[Lanes\]"),
        ("Control Type,1,3", "Control Type,1,9", "Control Type at junction 1 is 9"),
    ],
)
def test_a_broken_file_is_refused_and_leaves_nothing(old, new, said, tmp_path):
    with pytest.raises(cosim.InputError, match=said):
        build(tmp_path, broken=(old, new))
    assert not (tmp_path / "out").exists()


def test_the_users_files_are_never_written_over(tmp_path):
    source = written(tmp_path, name="counts.csv")
    with pytest.raises(cosim.InputError, match="write over"):
        cosim.build(source, out=tmp_path)
    assert source.read_text() == UTDF


def test_the_command_says_what_it_built(tmp_path, capsys):
    with pytest.raises(SystemExit, match=r"^0$"):
        main(["build", str(written(tmp_path)), "--out", str(tmp_path / "out")])
    assert "50 vehicles an hour join between the junctions, and 30 leave" in capsys.readouterr().out
