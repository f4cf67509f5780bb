"""sumo-gui on a virtual display."""

import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
import scenes
import studies
from PIL import ImageGrab
from probes import Probe, run

import cosim
from cosim.bridge.gui import View
from cosim.bridge.gui_style import (
    ACTIVITY_KEY,
    ADVICE_KEY,
    CAPTION_KEY,
    LOOKS,
    RING_COLOUR,
    UNEQUIPPED,
    GuiStyle,
)
from cosim.cli import main
from cosim.simulation.demos import DEMOS, Demo
from cosim.simulation.runner import execute
from cosim.simulation.spec import RunSpec
from planners import Activity, Commands

FLAT_OUT = ["--delay", "0", "--window-size", "640,480"]


@pytest.fixture(scope="module")
def server():
    if not (shutil.which("Xvfb") and shutil.which("xdotool")):
        pytest.skip("needs Xvfb and xdotool")
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1500x900x24", "-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        yield ":" + process.stdout.readline().strip()
        process.terminate()


@pytest.fixture
def display(server, monkeypatch):
    monkeypatch.setenv("DISPLAY", server)
    return server


def pixels_of(colour):
    return int((np.asarray(ImageGrab.grab(xdisplay=os.environ["DISPLAY"])) == colour).all(axis=2).sum())


def watch(config, planner, watcher, sumo_options=FLAT_OUT, gui=True, **spec):
    spec = RunSpec(scenario=config, planner=planner, sumo_options=tuple(sumo_options), **spec)
    return execute(spec, config.parent / "out", gui=gui, watchers=[watcher])


def after_each_step(monkeypatch, look):
    paint = GuiStyle.__call__
    monkeypatch.setattr(GuiStyle, "__call__", lambda *step: (paint(*step), look(*step)))


@pytest.mark.parametrize("name", DEMOS)
def test_a_demo_gives_the_figures_of_the_headless_run_and_lists_its_colours(
    name, display, tmp_path, monkeypatch
):
    demo, options = DEMOS[name], ["--end", "70", *FLAT_OUT]
    painted, listed = set(), set()

    def note(style, bridge, lights):
        painted.update(style._shown["look"][bridge.fleet.live].tolist())
        listed.update(style._view.looks)

    after_each_step(monkeypatch, note)
    shown = cosim.demo(name, sumo_options=options, out=tmp_path / "shown")
    hidden = cosim.run(
        demo.scenario,
        demo.planner,
        signal_planner=demo.signal_planner,
        share=demo.share,
        seed=1,
        sumo_options=options,
        out=tmp_path / "hidden",
    )
    assert shown.summary["commands"]["advised_cars"] > 3
    assert shown.summary == hidden.summary
    assert painted == listed
    assert (shown.folder / "trips.csv").read_text() == (hidden.folder / "trips.csv").read_text()


def test_a_demo_rings_a_car_and_counts_down_and_against_the_baseline(display, tmp_path, monkeypatch):
    config = scenes.road(tmp_path, scenes.car("car"), before_m=400, phases=[("r", 40), ("G", 600)])
    view, captions = View(width_m=400, warm_up_s=10), {}
    demo = Demo(watch_for="", scenario=config, planner="glosa", share=1, view=view, activities=())

    def look(style, bridge, lights):
        if bridge.fleet.live_ids:
            caption = bridge.session.api.vehicle.getParameter("car", CAPTION_KEY)
            captions[lights.time_s] = list(filter(None, caption.splitlines()))
        if lights.time_s == 20:
            studies.wait_for(lambda: pixels_of(RING_COLOUR) > 20, 60)

    after_each_step(monkeypatch, look)
    result, count = demo.show(demo.spec(None, None, FLAT_OUT), tmp_path / "shown")
    advised, plain = result.trips.iloc[0], run(config, "none", share=1, seed=1).trips.iloc[0]
    assert captions[9] == []
    advice, countdown, _ = captions[20]
    assert 0 < int(advice.split()[1]) < 45 and countdown == "Next light: green in 20 s"
    assert count.trips == 1 and count.fuel_ml < 0.95 * count.baseline_fuel_ml
    fuels_ml = advised.dyno_fuel_ml, plain.dyno_fuel_ml
    assert (count.fuel_ml, count.baseline_fuel_ml) == pytest.approx(fuels_ml, abs=1e-3)
    assert count.time_s - count.baseline_time_s == pytest.approx(advised.travel_time_s - plain.travel_time_s)
    so_far_ml = re.search(r"\((\d+) ml against (\d+)\)", captions[max(captions)][-1]).groups()
    assert list(map(int, so_far_ml)) == pytest.approx(fuels_ml, abs=2)


def test_dawdling_drivers_and_a_rerouting_device_draw_the_same_numbers_in_the_window(display, tmp_path):
    config = studies.light(tmp_path / "light", **{"device.rerouting.probability": 0.5})
    shown, hidden = (
        run(config, "gentle", share=0.5, gui=gui, sumo_options=FLAT_OUT) for gui in (True, False)
    )
    assert shown.summary["unequipped"]["trips"] > 3
    assert shown.trips.equals(hidden.trips)


def test_cars_show_what_the_planner_does_and_only_changes_are_written(display, tmp_path):
    config = scenes.road(
        tmp_path, '<vType id="bus" vClass="bus"/>' + scenes.car("car") + scenes.car("bus", 3, type="bus")
    )
    seen, writes = {}, []

    def advise(traffic):
        if 10 <= traffic.time_s < 20:
            return Commands(speed_cap_mps=[10.0], activity=[Activity.SLOWING])
        return Commands(activity=[99]) if traffic.time_s == 5 else None

    def look(simulation, lights):
        api = simulation.session.api.vehicle
        if lights.time_s == 1:
            set_colour = api.setColor
            api.setColor = lambda car, colour: (writes.append(car), set_colour(car, colour))
        if lights.time_s in (8, 15, 25):
            seen[lights.time_s] = (
                api.getColor("car")[:3],
                *(api.getParameter("car", key) for key in (ACTIVITY_KEY, ADVICE_KEY)),
            )
            seen["bus"] = api.getColor("bus")[:3], api.getParameter("bus", ADVICE_KEY)

    watch(config, Probe(advise), look)
    assert seen[8] == seen[25] == (LOOKS[Activity.NONE][1], "no advice", "none")
    assert seen[15] == (LOOKS[Activity.SLOWING][1], "slowing", "36 km/h")
    assert seen["bus"] == (LOOKS[UNEQUIPPED][1], "")
    assert writes == ["car", "bus", "car", "car"]


def test_the_view_is_on_the_signal_and_shows_its_colour_and_the_queue(display, tmp_path):
    cars = scenes.flow("f", 1200, departPos=2850)
    config = scenes.road(tmp_path, cars, before_m=3000, phases=[("r", 60), ("G", 60)], options={"end": 30})
    slowing = Probe(lambda traffic: Commands(activity=np.full(len(traffic.ids), Activity.SLOWING)))
    blue, counts = LOOKS[Activity.SLOWING][1], {}

    def look(simulation, lights):
        if lights.time_s == 2:
            studies.wait_for(lambda: pixels_of(blue) > 100, 60)  # the legend
            counts["at first"] = pixels_of(blue)
        if lights.time_s == 29:
            counts["frame"] = simulation.session.api.gui.getBoundary("View #0")
            studies.wait_for(lambda: pixels_of(blue) > counts["at first"] + 150, 60)
            counts["red lamp"] = pixels_of((255, 30, 30))

    watch(config, slowing, look, sumo_options=["--delay", "20"], gui=View(width_m=400))
    (left, _), (right, _) = counts["frame"]
    assert (left, right) == pytest.approx((2800, 3200), abs=15)
    assert counts["red lamp"] > 20


def test_a_scenarios_own_viewport_is_kept(display, tmp_path):
    (tmp_path / "own.xml").write_text('<viewsettings><viewport x="50" y="0" zoom="900"/></viewsettings>')
    config = scenes.road(tmp_path, scenes.car("a"), options={"end": 5, "gui-settings-file": "own.xml"})
    centres = []
    watch(
        config,
        "gentle",
        lambda simulation, _: centres.append(simulation.session.api.gui.getOffset("View #0")),
    )
    assert centres[-1] == pytest.approx((50, 0))


def test_closing_the_window_ends_the_run_and_keeps_its_results(display, tmp_path):
    jam = scenes.flow("f", 7200, end_s=9000)  # more than can enter
    config = scenes.road(tmp_path, jam, before_m=100, after_m=50, options={"end": 9000})

    def close(simulation, lights):
        if lights.time_s == 40:
            subprocess.run(["xdotool", "mousemove", "400", "400", "key", "ctrl+q"], check=True)

    result = watch(config, "gentle", close, sumo_options=["--delay", "10", "--window-size", "640,480"])
    end_s = result.summary["time"]["end_s"]
    assert 40 <= end_s < 9000
    assert f"The window was closed at {end_s:g} s; results end there." in result.summary["warnings"]
    whole = run(config, "gentle", sumo_options=["--end", end_s], out=tmp_path / "headless")
    assert result.trips["id"].tolist() == whole.trips["id"].tolist()
    assert result.trips["depart_s"].isna().any(), "cars that still wait to enter are counted"
    finished = whole.trips["finished"]
    assert finished.sum() > 5
    assert result.trips[finished].equals(whole.trips[finished])


def test_a_fault_that_sumo_gui_finds_is_told_in_its_words(display, tmp_path):
    config = scenes.road(tmp_path, scenes.car("a", route="nowhere"))
    with pytest.raises(cosim.InputError, match="nowhere"):
        run(config, "gentle", gui=True, sumo_options=FLAT_OUT)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["demo"], "There is no display"),
        (["run", "junction", "--gui"], "There is no display"),
        (["demo", "motorwya"], "Did you mean 'motorway'?"),
    ],
)
def test_no_display_or_no_such_demo_is_one_line(words, said, tmp_path, monkeypatch, capfd):
    monkeypatch.delenv("DISPLAY", raising=False)
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit, match="2"):
        main(words)
    out, error = capfd.readouterr()
    assert (out, error.count("\n")) == ("", 1)
    assert said in error
    assert not list(tmp_path.glob("results/*"))
