"""What the plots draw, against the stored tables and against what the scenario was built to do."""

import numpy as np
import pandas as pd
import pytest
import scenes
import studies
from probes import run

import cosim
from cosim.report.at_signals import changes_at_signals
from cosim.report.plots import style
from cosim.report.plots.route import Route
from cosim.report.plots.timespace import light_intervals
from cosim.report.view import StudyView


def test_the_share_plot_draws_the_figures_of_the_table(study):
    for axes, metric in zip(
        cosim.report.saving_by_share(study.folder).axes,
        ("dyno_fuel_ml", "sumo_fuel_ml", "travel_time_s"),
        strict=True,
    ):
        rows = study.comparison.query(f"planner == 'glosa' and group == 'all' and metric == '{metric}'")
        line, _, (whiskers,) = axes.containers[0]
        assert list(line.get_ydata()) == pytest.approx(list(rows["change_pct"]))
        ends = [sorted(segment[:, 1]) for segment in whiskers.get_segments()]
        assert np.array(ends) == pytest.approx(rows[["low_pct", "high_pct"]].to_numpy(), abs=1e-5)


def test_equipped_and_unequipped_are_not_swapped(study):
    bars = {bar.get_label(): bar for bar in cosim.report.equipped_and_others(study).axes[0].containers}
    for group in ("equipped", "unequipped"):
        change_pct = study.changes(study.arms[0]).loc[(group, "dyno_fuel_ml"), "change_pct"]
        assert bars[group][0].get_width() == pytest.approx(change_pct, rel=1e-12)


def test_a_junctions_figure_is_the_change_per_car_times_its_cars(study):
    arm = study.arms[1]
    (signal,), (cars,), changes = changes_at_signals(StudyView(study), arm)
    tables = [[study.run(key).junctions.iloc[0] for key in (pair.baseline, pair.run)] for pair in arm.pairs]
    per_car_ml = np.array([[row["dyno_fuel_ml"] / row["passages"] for row in pair] for pair in tables])
    passages = np.array([before["passages"] for before, _ in tables])
    (fuel_l,) = next(iter(changes.values()))
    assert signal == "$\\x$"
    assert cars == passages.mean()
    assert fuel_l.change == pytest.approx(np.mean(np.diff(per_car_ml)[:, 0] * passages) / 1000)


def test_signals_are_drawn_by_saving_with_their_traffic_and_without_level_crossings(tmp_path):
    """Two streets with the same light. The quiet one comes first by id, and crosses a railway."""
    kinds = {"A": "traffic_light", "B": "traffic_light", "X": "rail_crossing"}
    places = {"a": (0, 0), "A": (400, 0), "X": (600, 0), "e": (700, 0), "s": (600, -99), "n": (600, 99)}
    places |= {"b": (0, 300), "B": (400, 300), "f": (700, 300)}
    nodes = "".join(
        f'<node id="{name}" x="{x}" y="{y}" type="{kinds.get(name, "priority")}"/>'
        for name, (x, y) in places.items()
    )
    ways = dict.fromkeys(["aA", "AX", "Xe", "bB", "Bf"], "passenger") | {"sX": "rail", "Xn": "rail"}
    edges = "".join(f'<edge id="{w}" from="{w[0]}" to="{w[1]}" allow="{who}"/>' for w, who in ways.items())
    routes = '<vType id="steady" sigma="0"/>'
    routes += '<route id="quiet" edges="aA AX Xe"/><route id="busy" edges="bB Bf"/>'
    routes += scenes.car("lone", route="quiet") + scenes.flow("f", 720, end_s=30, route="busy")
    programs = "".join(scenes.program(signal, [("r", 45), ("G", 90)]) for signal in "AB")
    config = scenes.scene(tmp_path / "s", nodes=nodes, edges=edges, routes=routes, additionals=programs)
    with studies.quickly():
        result = cosim.compare(config, "glosa", seeds=1, workers=1, out=tmp_path / "out")
    assert "X" in set(result.run(result.arms[0].pairs[0].run).junctions["signal"])
    traffic, fuel, *_ = cosim.report.saving_by_junction(result).axes
    assert [label.get_text() for label in traffic.get_yticklabels()] == ["B", "A"]
    assert [bar.get_width() for bar in traffic.containers[0]] == [6, 1]
    busy_l, quiet_l = (bar.get_width() for bar in fuel.containers[0])
    assert busy_l < quiet_l < 0


def test_a_thousand_signals_are_all_drawn_with_no_more_shapes_than_fifty(copy):
    def drawn(count):
        for file in copy.folder.glob("runs/*/junctions.csv"):
            table = (
                pd.read_csv(file).iloc[[0] * count].assign(signal=range(count), passages=range(1, count + 1))
            )
            table.to_csv(file, index=False)
        return cosim.report.saving_by_junction(copy.folder)

    few, many = drawn(50), drawn(1000)
    assert len(many.findobj()) < 1.2 * len(few.findobj())
    (outline,) = many.axes[0].collections[0].get_paths()
    assert set(outline.vertices[:, 0]) == set(range(1001))


def test_the_route_is_the_busy_one_and_its_cars_cross_at_its_own_green(tmp_path):
    flows = scenes.flow("quiet", 150, route="WE") + scenes.flow("busy", 700, route="NS")
    result = run(scenes.crossing(tmp_path / "crossing", flows, options={"end": 200}), trajectories=True)
    route = Route.busiest(result.trajectories)
    (line,) = route.stop_lines
    assert list(route.starts_m) == ["NC", "CS"]
    assert line.place_m == pytest.approx(242.8, abs=0.1)  # the arm, less half the junction
    rows = route.along(result.trajectories)
    assert rows[rows["speed_mps"] == 0]["place_m"].max() == pytest.approx(line.place_m - 1, abs=0.1)
    last_before_s = rows[rows["place_m"] < line.place_m].groupby("id")["time_s"].max() + 0.5
    spells = light_intervals(result.lights, line, 200)
    met = [
        colour for time_s in last_before_s for start_s, end_s, colour in spells if start_s <= time_s < end_s
    ]
    assert len(met) == 20
    assert style.RED in {colour for _, _, colour in spells} - set(met)


def test_a_string_is_drawn_from_the_first_car_that_stops(study):
    without, with_, fuel = cosim.report.string_of_cars(study).axes
    assert len(without.lines) == len(with_.lines) == len(fuel.containers[0]) > 2
    assert without.lines[0].get_ydata().min() < 0.4


def test_on_a_road_without_signals_the_speeds_show_the_cap(one_seed):
    without, with_ = (stairs.get_data() for stairs in cosim.report.driving_style(one_seed).axes[0].patches)
    assert with_.edges[with_.values.argmax()] == pytest.approx(36, abs=1.5)
    assert without.edges[without.values.argmax()] > 42
    assert cosim.report.time_space(one_seed).axes[-1].get_ylabel() == "Speed, km/h"


@pytest.mark.parametrize(
    ("plot", "said"),
    [
        ("switching", "no learned signal model"),
        ("saving_by_junction", "No car passed"),
        ("equipped_and_others", "0.3"),
    ],
)
def test_a_plot_that_a_study_cannot_give_says_why(plot, said, one_seed):
    with pytest.raises(cosim.InputError, match=said):
        getattr(cosim.report, plot)(one_seed)


def test_an_arm_of_another_study_is_refused(study, one_seed):
    with pytest.raises(cosim.InputError, match="not an arm of this study"):
        cosim.report.time_space(study, one_seed.arms[0])
