"""`validate` on scenarios whose faults are known."""

import pytest
import scenes
from studies import quickly, shared_workers

import cosim
from cosim.cli import main

HEAD = "signal,name,movement,from_edge,to_edge,counted\n"
PHASES = [("GGgrrrGGgrrr", 27), ("yyyrrryyyrrr", 3), ("rrrGGgrrrGGg", 27), ("rrryyyrrryyy", 3)]
NAMES = {"WE": "EBT", "WS": "EBR", "NS": "SBT", "EW": "WBT"}
FLOWS = {"WE": 360, "WS": 120, "NS": 300, "EW": 240}


def junction(folder, flows=FLOWS, phases=PHASES, counted=None):
    cars = "".join(scenes.flow(way, vph, end_s=1000, route=way) for way, vph in flows.items())
    config = scenes.crossing(folder, cars, additionals=scenes.program("C", phases), options={"end": 1000})
    rows = (f"C,Elm & Oak,{NAMES[w]},{w[0]}C,C{w[1]},{vph}\n" for w, vph in (counted or flows).items())
    (folder / "counts.csv").write_text(HEAD + "".join(rows))
    return config


def validate(config, **options):
    with quickly():
        return cosim.validate(config, **{"seeds": 1, "workers": 1, "out": config.parent / "out"} | options)


def causes(result):
    return {row.movement: row.cause for row in result.movements.itertuples() if row.cause}


def test_a_model_that_carries_its_counts_holds(tmp_path, capsys):
    words = ["validate", str(junction(tmp_path)), "--seeds=2", "--workers=1", f"--out={tmp_path}/out"]
    with shared_workers(), pytest.raises(SystemExit, match=r"^0$"):
        main(words)
    assert "The model holds: GEH under 5 on 4 of 4 movements" in capsys.readouterr().out
    result = cosim.Validation(tmp_path / "out")
    asked = "signal name movement counted simulated geh delay_s level_of_service queue_95_m"
    assert list(result.movements)[:9] == asked.split()
    assert result.movements["simulated"].tolist() == pytest.approx(result.movements["counted"], rel=0.07)
    assert (result.verdict, causes(result), result.warnings) == ("holds", {}, ())
    page = result.folder / "report.html"
    first = page.read_text("utf-8")
    page.unlink()
    cosim.report(result.folder)
    assert page.read_text("utf-8") == first
    assert "Elm &amp; Oak" in first


@pytest.mark.parametrize(
    ("counted", "blamed", "cause"),
    [
        (FLOWS | {"WE": 120, "WS": 360}, {"EBT", "EBR"}, "swapped columns"),
        ({way: vph // 4 for way, vph in FLOWS.items()}, set(NAMES.values()), "that the counts are hourly"),
        (FLOWS | {"NS": 600}, {"SBT"}, "check this count"),
    ],
)
def test_other_traffic_than_was_counted_is_explained(tmp_path, counted, blamed, cause):
    result = validate(junction(tmp_path, counted=counted))
    assert (result.verdict, set(causes(result))) == ("fails", blamed)
    assert all(cause in text for text in causes(result).values())


def test_a_volume_over_capacity_is_named_and_its_queue_is_no_flow(tmp_path):
    result = validate(junction(tmp_path, {"WE": 1500, "NS": 300}))
    over = result.movements.set_index("movement").loc["EBT"]
    assert (result.verdict, list(causes(result)), over["level_of_service"]) == ("fails", ["EBT"], "F")
    assert "exceeds capacity" in over["cause"]
    assert over["volume_to_capacity"] == pytest.approx(1500 / over["simulated"], rel=0.1)
    assert "wait over a minute to enter" in result.manifest.answer


def test_a_movement_without_a_green_is_named(tmp_path):
    result = validate(junction(tmp_path, {"WE": 60, "NS": 300}, PHASES[:2]))
    assert "never green" in causes(result)["EBT"]


def test_a_counted_movement_that_the_network_lacks_is_a_misfit(tmp_path):
    config = junction(tmp_path)
    with (tmp_path / "counts.csv").open("a") as counts:
        counts.write("C,Elm & Oak,EBU,WC,CW,90\nTotal,,,,,1110\nCounted on a Tuesday\n")
    result = validate(config)
    assert (result.verdict, list(causes(result))) == ("fails", ["EBU"])
    assert "Elm & Oak EBU" in result.warnings[0]


def test_without_counts_there_are_figures_and_no_verdict(tmp_path):
    config = junction(tmp_path)
    (tmp_path / "counts.csv").unlink()
    result = validate(config)
    assert result.verdict == "unchecked"
    assert result.movements["movement"].tolist() == ["EBT", "EBR", "SBT", "WBT"]
    assert (result.movements["delay_s"] > 5).all()


def test_a_scenario_without_signals_is_held_against_its_counts(tmp_path):
    config = scenes.road(tmp_path, scenes.flow("f", 600, end_s=1000), options={"end": 1000})
    (tmp_path / "counts.csv").write_text("from_edge,to_edge,counted\nin,out,600\n")
    result = validate(config)
    assert (result.verdict, result.movements["simulated"][0]) == ("holds", pytest.approx(600, rel=0.01))


def two_signals(folder):
    """Always green, and 500 m apart at 10 m/s."""
    places = {"s": 0, "A": 100, "B": 600, "e": 700}
    nodes = "".join(
        f'<node id="{n}" x="{x}" y="0" type="{"traffic_light" if n.isupper() else "priority"}"/>'
        for n, x in places.items()
    )
    edges = "".join(f'<edge id="{a}{b}" from="{a}" to="{b}" speed="10"/>' for a, b in ("sA", "AB", "Be"))
    routes = scenes.STEADY + '<route id="through" edges="sA AB Be"/>' + scenes.flow("f", 300)
    green = "".join(scenes.program(signal, [("G", 100)]) for signal in "AB")
    return scenes.scene(folder, nodes=nodes, edges=edges, routes=routes, additionals=green)


@pytest.mark.parametrize(
    ("rows", "verdict", "cause"),
    [
        ("A;B;0:48\nA;B;52,5\nAverage;;50", "holds", ""),
        ("A;B;00:50:00", "fails", "Check the unit"),
        ("A;B;35", "fails", "Check the speed limits"),
        ("A;B;90", "fails", "look for what it lacks"),
        ("B;A;50", "fails", "Check the direction"),
    ],
)
def test_travel_times(tmp_path, rows, verdict, cause):
    (times := tmp_path / "times.csv").write_text(f"Floating car\n\nFrom;To;Travel time (s)\n{rows}\n")
    result = validate(two_signals(tmp_path), travel_times=times)
    (stretch,) = result.travel_times.itertuples()
    assert result.verdict == verdict
    assert cause in stretch.cause
    assert rows[0] == "B" or stretch.simulated_s == pytest.approx(50, abs=1)


@pytest.mark.parametrize(
    ("option", "text", "message"),
    [
        ("counts", HEAD + "C,,EBT,WC,CE,many\n", "row 2: counted is 'many'"),
        ("counts", HEAD + "C,,EBT,WC,CE,1\nC,,EBT,WC,CE,2\n", "row 3: .* comes twice"),
        ("counts", HEAD + "C,,EBT,a,b,1\n", "None of the movements"),
        ("counts", HEAD, "has no counts"),
        ("travel_times", "from,to,travel_time_s\nC,Ash,60\n", "row 2: no signals go by 'Ash'"),
        ("travel_times", "a,b\n", "has no travel times"),
    ],
)
def test_faulty_measurements_are_refused_before_anything_runs(tmp_path, option, text, message):
    (file := tmp_path / "field.csv").write_text(text)
    with pytest.raises(cosim.InputError, match=message):
        validate(junction(tmp_path), **{option: file})
    assert not (tmp_path / "out").exists()


def test_the_users_travel_times_are_not_written_over(tmp_path):
    (times := tmp_path / "travel_times.csv").write_text("from,to,travel_time_s\nA,B,50\n")
    with pytest.raises(cosim.InputError, match="would write over"):
        validate(two_signals(tmp_path / "scenario"), travel_times=times, out=tmp_path)
