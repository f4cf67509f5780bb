"""What a log's events mean. The controller has a 90 s cycle: phase 2 is green for 50 s, phase 4 for 28 s."""

import json
from datetime import datetime, timedelta

import numpy as np
import pytest
from crossroads import PROGRAMS, crossroads
from switchings import events, free, log_text

import cosim
from cosim.learning.atspm import read_log
from planners.signals.model import SignalModel


def each_cycle(*steps):
    return [(90 * k + at_s, code, number) for k in range(30) for at_s, code, number in steps]


def phase(number, on_s, green_s):
    steps = ((0, 1), (green_s, 7), (green_s, 8), (green_s + 4, 9), (green_s + 4, 10), (green_s + 6, 11))
    return each_cycle(*((on_s + at_s, code, number) for at_s, code in steps))


BASE = phase(2, 0, 50) + phase(4, 56, 28)
TRUE = {"phase 2": ({50}, {36}), "phase 4": ({28}, {58})}
HELD = [(at_s + 300 * (at_s > 920), code, number) for at_s, code, number in BASE]  # in a green of phase 2
SILENT = [row for row in BASE if not 920 < row[0] < 1280]


def write(folder, rows):
    begin = datetime(2024, 5, 13, 15)
    (folder / "log.csv").write_text(log_text([(begin + timedelta(seconds=t), 7, *rest) for t, *rest in rows]))
    return folder / "log.csv"


def read(folder, rows):
    """The lengths of green and of red by signal group, the number of phase 2's greens, and the notes."""
    log = read_log(write(folder, rows))
    links = {link.name: link for link in SignalModel(signals=log.signals).durations()}
    lengths_s = {name: (set(link.green_s), set(link.red_s)) for name, link in links.items()}
    return lengths_s, len(links["phase 2"].green_s), " ".join(log.notes)


INTERRUPTED = {
    "power cut": [*SILENT, (920, 182, 1), (1280, 184, 1)],
    "power cut, with no time to log it": [*SILENT, (1280, 184, 1)],
    "clock change": [*((t + 30 * (t > 920), c, p) for t, c, p in BASE), (950, 181, 30)],
    "clock change, backwards": [*((t - 45 * (t > 940), c, p) for t, c, p in BASE), (895, 181, 45)],
    "clock change, of unknown size": [*((t + 7 * (t > 920), c, p) for t, c, p in BASE), (927, 181, 0)],
    "preemption": [*HELD, (920, 102, 1), (920, 105, 1), (920, 107, 1), (1220, 111, 1)],
    "preemption, with no exit": [*HELD, (920, 102, 4), (920, 105, 4), (1220, 104, 4)],
    "preemption, of which only the call is exported": [*HELD, (920, 102, 4), (1220, 104, 4)],
    "flashing period": [*SILENT, (920, 173, 6), (1280, 173, 2)],
    "flashing period, by plan": [*SILENT, (920, 131, 255), (1280, 131, 1)],
    "manual period": [*HELD, (920, 178, 1), (1220, 178, 0)],
    "timer stop": [*HELD, (920, 180, 1), (1220, 180, 0)],
    "marked gap": [*SILENT, (921, -1, -1)],
    "unexplained pause, as a power cut leaves it": SILENT,
    "unexplained pause, as a preemption leaves it": HELD,
}


@pytest.mark.parametrize("case", INTERRUPTED)
def test_an_interruption_is_left_out_and_named(tmp_path, case):
    lengths_s, greens, notes = read(tmp_path, INTERRUPTED[case])
    assert lengths_s == TRUE and greens >= 22
    assert f"for 1 {case.partition(',')[0]}" in notes
    assert ("pause" in notes) == ("pause" in case)


def test_the_long_greens_of_a_quiet_night_are_kept(tmp_path):
    rests_s = np.minimum(15 + np.random.default_rng(1).exponential(120, 150).round(), 590)
    spells = [spell for s in rests_s for spell in (("Gr", s), ("yr", 4), ("rG", 8), ("ry", 3))]
    (tmp_path / "log.csv").write_text(log_text(events(spells)))
    log = read_log(tmp_path / "log.csv")
    assert log.notes == () and max(log.signals[0].stretches[0].lengths_s) == rests_s.max() > 400


def test_the_switches_during_a_preemption_are_left_out_too(tmp_path):
    dwell = [(at_s + 935, code, 6) for at_s, code in ((0, 1), (200, 8), (204, 10))]
    lengths_s, _, _ = read(tmp_path, INTERRUPTED["preemption"] + dwell)
    assert lengths_s == TRUE | {"phase 6": (set(), set())}


def test_routine_events_cost_nothing(tmp_path):
    routine = each_cycle((5, 181, 0), (6, 173, 2), (7, 178, 0), (8, 131, 3), (9, -7, 0), (10, 61, 0))
    assert read(tmp_path, BASE + routine) == read(tmp_path, BASE) == (TRUE, 29, "")


@pytest.mark.parametrize("seed", range(5))
def test_the_hour_that_comes_twice_when_clocks_go_back_invents_nothing(tmp_path, seed):
    spells = [(state, 2 * length_s) for state, length_s in free(seed, 90)]
    rows = events(spells, begin=datetime(2024, 11, 3, 0))
    back = [(t - timedelta(hours=t.hour >= 2, seconds=0.1 * (t.hour >= 2)), *rest) for t, *rest in rows]
    (tmp_path / "log.csv").write_text(log_text(back))
    log = read_log(tmp_path / "log.csv")
    (signal,) = log.signals
    shown = {
        (signal.states[i], s) for part in signal.stretches for i, s in zip(*vars(part).values(), strict=True)
    }
    assert shown <= set(spells) and signal.switches > 100
    assert "disordered events" in log.notes[0]


@pytest.mark.parametrize("kept", [{1, 7, 11}, {1, 8, 11}, {1, 8}])
def test_without_the_end_of_yellow_the_greens_are_exact_and_yellow_is_red(tmp_path, kept):
    lengths_s, greens, notes = read(tmp_path, [row for row in BASE if row[1] in kept])
    assert (lengths_s, greens) == ({"phase 2": ({50}, {40}), "phase 4": ({28}, {62})}, 29)
    assert "yellow counts as red" in notes


@pytest.mark.parametrize(("kept", "until_s"), [({1, 7, 11}, 1050), ({1, 7, 9}, 1041), ({1, 8, 9, 11}, 1041)])
def test_rows_that_are_lost_for_a_cycle_make_no_long_red_or_yellow(tmp_path, kept, until_s):
    rows = [row for row in BASE if row[1] in kept]
    lengths_s, _, notes = read(tmp_path, [row for row in rows if not 951 < row[0] < until_s])
    assert lengths_s["phase 2"] == read(tmp_path, rows)[0]["phase 2"]
    assert "missing" in notes


ARROW = each_cycle((0, 1, 1), (10, 7, 1), (10, 32, 1), (16, 12, 1), (50, 33, 1))
OVERLAP = each_cycle((56, 61, 1), (84, 62, 1), (86, 63, 1), (89, 64, 1), (90, 65, 1))


def test_a_green_may_end_into_a_flashing_yellow_arrow(tmp_path):
    lengths_s, greens, notes = read(tmp_path, BASE + ARROW)
    assert lengths_s == TRUE | {"phase 1": ({10}, {80}), "arrow 1": ({40}, {50})}
    assert (greens, notes) == (29, "")


def test_an_overlap_may_go_dark_and_come_back_yellow(tmp_path):
    dark = each_cycle((3, 61, 2), (40, 66, 2), (50, 63, 2), (54, 64, 2))
    lengths_s, _, notes = read(tmp_path, BASE + OVERLAP + dark)
    assert (lengths_s["overlap 1"], lengths_s["overlap 2"][0], notes) == (({30}, {57}), {37}, "")


@pytest.mark.parametrize(("code", "name"), [(1, "phase 9"), (61, "overlap 9")])
def test_one_garbled_signal_group_does_not_cost_the_junction(tmp_path, code, name):
    lengths_s, greens, notes = read(tmp_path, BASE + each_cycle((20, code, 9)))
    assert (lengths_s, greens) == (TRUE, 29)
    assert f"leaves out {name}" in notes


def test_only_a_model_with_overlaps_or_arrows_needs_the_new_format(tmp_path):
    for rows, version in ((BASE, 1), (BASE + ARROW + OVERLAP, 2)):
        learned = cosim.learn(write(tmp_path, rows), tmp_path / "model.json")
        assert SignalModel.load(learned.path) == learned.model
        assert json.loads(learned.path.read_bytes())["version"] == version
    assert set(learned.table.link) == {"phase 1", "phase 2", "phase 4", "overlap 1", "arrow 1"}


def test_overlaps_and_arrows_are_attached_to_links(tmp_path):
    links = ["2,0-1 6-8", "1,2", "arrow 1,2", "4,4-5 9-11", "overlap A,3"]
    (tmp_path / "links.csv").write_text(
        "junction,signal,phase,links\n" + "".join(f"7,A0,{x}\n" for x in links)
    )
    scenario = crossroads(tmp_path / "city", PROGRAMS["actuated"])
    learned = cosim.learn(
        write(tmp_path, BASE + ARROW + OVERLAP), scenario=scenario, links=tmp_path / "links.csv"
    )
    assert {"GGGrrrGGGrrr", "GGgrrrGGGrrr", "rrrGyyrrryyy"} <= set(learned.model.signals[0].states)
    assert set(learned.model.durations()[3].green_s) == {30}
