"""Whatever the search does to a timing, it stays safe, and what is handed over makes the same lights."""

import csv
import io
import random
import xml.etree.ElementTree as ET
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from statistics import mode

import agency
import pytest
import scenes

import cosim
from cosim.building.plan_files import programs_of
from cosim.files import write_table
from cosim.retiming.sheets import programs_text, timing_sheet, utdf_text
from cosim.retiming.signals import DualRing, Sheet, read_signals
from cosim.retiming.start import well_started
from cosim.scenario.reader import read_scenario
from cosim.scenario.tllogic import write_plans
from cosim.timing.comparison import doubts

EXAMPLE = Path(__file__).parents[3] / "networks/example"


@pytest.fixture(scope="module")
def configs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("retiming")
    found = {
        "utdf": cosim.build(agency.written(folder), out=folder / "utdf").config,
        "sheets": cosim.build("example", out=folder / "sheets").config,
        "sumo": cosim.build("example", out=folder / "sumo").config,
        "list": scenes.crossing(folder / "list", lanes=2),
    }
    (folder / "sumo" / "source.json").unlink()  # what is left is SUMO's own dual rings
    return found


def shuffled(signal, seed):
    chance, splits = random.Random(seed), signal.splits
    setting = splits.with_cycle(splits.present, chance.randrange(30, 150))
    for _ in range(6):
        setting = splits.moved(setting, *chance.choice(splits.transfers), chance.randrange(40))
    swapped = frozenset(ring for ring in splits.may_swap if chance.random() < 0.5)
    return splits.shifted(setting, chance.randrange(150))._replace(swapped=swapped)


def retimed(config, seed):
    scenario = read_scenario(config, ())
    signals = read_signals(scenario)
    return scenario, signals, [signal.made_safe(shuffled(signal, seed)) for signal in signals]


def as_text(signals, settings):
    return write_plans(replace(s.plan(one), name="plan") for s, one in zip(signals, settings, strict=True))


@pytest.mark.parametrize("name", ["utdf", "sheets", "sumo", "list"])
def test_no_move_touches_a_safety_time_or_the_kind(name, configs):
    for signal in read_signals(read_scenario(configs[name], ())):
        assert not signal.kept
        assert isinstance(signal, {"utdf": Sheet, "sheets": Sheet, "sumo": DualRing}.get(name, object))
        settings = {signal.made_safe(shuffled(signal, seed)) for seed in range(12)}
        assert len(settings) > 2
        for setting in settings:
            plan, splits_s = signal.plan(setting), signal.splits.splits_s(setting)
            assert plan.kind == signal.own.kind
            assert list(doubts(plan, signal.own, signal.layout)) == []
            for phase, split_s in zip(signal.splits.phases, splits_s, strict=True):
                assert split_s == phase.own_s or split_s >= phase.shortest_s
            for side in signal.splits.sides:
                assert len({round(sum(splits_s[i] for i in ring), 3) for ring in side}) == 1
            for phase in signal.timing(setting).phases if name == "sheets" else ():
                assert phase.max_green_s >= max(
                    phase.min_green_s, (phase.walk_s or 0) + (phase.ped_clear_s or 0)
                )


def test_only_a_turn_that_never_goes_in_gaps_may_lag(configs):
    protected, permitted = (read_signals(read_scenario(configs[name], ())) for name in ("utdf", "sheets"))
    names = [[protected[1].splits.phases[i].name for i in ring] for ring in protected[1].splits.may_swap]
    assert names == [["2", "1"], ["5", "6"]]
    assert [signal.splits.may_swap for signal in permitted] == [()] * 4


@pytest.mark.parametrize("name", ["utdf", "sheets", "sumo", "list"])
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_sheet_given_back_makes_the_same_programs(name, seed, configs, tmp_path):
    scenario, signals, settings = retimed(configs[name], seed)
    write_table(timing_sheet(signals, settings, {signals[0].id: "=1+1"}), tmp_path / "timing.csv")
    text, oddities = programs_of(tmp_path / "timing.csv", scenario)
    assert as_text(signals, settings) in text
    assert [line for line in oddities if "column" in line or "add up" in line or "It gets" in line] == []
    assert ",'=1+1," in (tmp_path / "timing.csv").read_text()


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_utdf_file_makes_the_same_programs_and_keeps_all_else(seed, configs, tmp_path):
    scenario, signals, settings = retimed(configs["utdf"], seed)
    timings = [signal.timing(one) for signal, one in zip(signals, settings, strict=True)]
    text = utdf_text(configs["utdf"].with_name("source.utdf.csv"), timings)
    programs, oddities = programs_of(agency.written(tmp_path, text), scenario)
    assert as_text(signals, settings) in programs
    assert [line for line in oddities if "said to start" in line or "add up" in line] == []
    old, new = ([row for row in csv.reader(io.StringIO(one)) if row] for one in (agency.UTDF, text))
    changed = {a[0] for a, b in zip(old, new, strict=True) if [*filter(None, a)] != [*filter(None, b)]}
    assert (
        {"Cycle Length", "MaxGreen"}
        <= changed
        <= {"Cycle Length", "Offset", "MaxGreen", "BRP", "Start", "End", "Yield"}
    )


def lights(config, *plans):
    (log := config.with_name("log.xml")).write_text(
        '<a><timedEvent type="SaveTLSSwitchStates" dest="shown.xml"/></a>'
    )
    scenes.tool("sumo", "-c", config, "+a", ",".join(map(str, (*plans, log))), "--end", 400)
    shown = ET.parse(config.with_name("shown.xml")).iter("tlsState")
    return sorted((one.get("id"), float(one.get("time")), one.get("state")) for one in shown)


@pytest.mark.parametrize("name", ["utdf", "sheets"])
def test_a_scenario_that_is_built_from_the_new_files_shows_the_plans_lights(name, configs, tmp_path):
    _, signals, settings = retimed(configs[name], 2)
    (plan := tmp_path / "plan.xml").write_text(programs_text(signals, settings))
    if name == "utdf":
        timings = [signal.timing(one) for signal, one in zip(signals, settings, strict=True)]
        sources = [agency.written(tmp_path, utdf_text(configs[name].with_name("source.utdf.csv"), timings))]
    else:
        write_table(timing_sheet(signals, settings, {}), tmp_path / "timing.csv")
        sources = [EXAMPLE / "counts.csv", tmp_path / "timing.csv", EXAMPLE / "lanes.csv"]
    rebuilt = cosim.build(sources, out=tmp_path / "rebuilt").config
    assert lights(rebuilt) == lights(configs[name], plan) != lights(configs[name])


@pytest.mark.parametrize("name", ["sheets", "sumo"])
def test_sumo_ends_the_main_greens_when_the_model_does(name, configs, tmp_path):
    _, signals, settings = retimed(configs[name], 4)
    (tmp_path / "plan.xml").write_text(programs_text(signals, settings))
    (tmp_path / "log.xml").write_text('<a><timedEvent type="SaveTLSSwitchStates" dest="shown.xml"/></a>')
    scenes.tool("sumo", "-c", configs[name], "+a", "plan.xml,log.xml", "--end", 600, cwd=tmp_path)
    shown = list(ET.parse(tmp_path / "shown.xml").iter("tlsState"))
    for signal, setting in zip(signals, settings, strict=True):
        splits = signal.splits
        main, end_s = next(
            (splits.phases[i], end) for i, *_, end in splits.spans_s(setting) if splits.phases[i].name == "2"
        )
        own, link = [one for one in shown if one.get("id") == signal.id], main.state.index("G")
        ends_s = [
            float(b.get("time"))
            for a, b in pairwise(own)
            if a.get("state")[link] + b.get("state")[link] == "Gy"
        ]
        late_s = mode(end % splits.cycle_s(setting) for end in ends_s) - (
            splits.start_s(setting) + end_s - main.yellow_s - main.all_red_s
        )
        assert abs((late_s + 5) % splits.cycle_s(setting) - 5) <= 1


def test_no_green_is_cut_short_when_the_run_begins_near_a_main_phases_end(tmp_path):
    head, *rows = (EXAMPLE / "timing.csv").read_text().splitlines()
    rows[:4] = (row.replace(",52,10,", ",32,25,").replace(",28,", ",48,") for row in rows[:4])
    (tmp_path / "timing.csv").write_text("\n".join([head, *rows]).replace("None", "Min"))
    sources = [EXAMPLE / "counts.csv", tmp_path / "timing.csv", EXAMPLE / "lanes.csv"]
    config = cosim.build(sources, out=tmp_path / "built").config
    signals = read_signals(read_scenario(config, ()))

    def shortest_green_s(settings):
        (tmp_path / "plan.xml").write_text(programs_text(signals, settings))
        link = signals[0].own.phase("2").state.index("G")
        shown = [(s, state[link]) for name, s, state in lights(config, tmp_path / "plan.xml") if name == "1"]
        changes = [b for a, b in pairwise(shown) if a[1] != b[1]]
        return min(b[0] - a[0] for a, b in pairwise(changes) if a[1] == "G")

    plan = [one.splits.shifted(one.splits.present, -10) for one in signals]  # 16 s of green are left at first
    mended = well_started(signals, plan, 0.0)
    assert shortest_green_s(plan) < 5
    assert shortest_green_s(mended) >= 25
    assert len({(b.shift_s - a.shift_s) % 80 for a, b in zip(plan, mended, strict=True)}) == 1


def test_a_sheet_may_come_back_with_a_title_and_semicolons(configs, tmp_path):
    scenario, signals, settings = retimed(configs["list"], 1)
    head, body = timing_sheet(signals, settings, {}).to_csv(sep=";", index=False).split("\n", 1)
    sheet = agency.written(tmp_path, f"New timing\n\n{head.upper()}\n{body}")
    assert as_text(signals, settings) in programs_of(sheet, scenario)[0]


def test_a_sheet_of_another_scenario_is_refused(configs, tmp_path):
    _, signals, settings = retimed(configs["sumo"], 1)
    write_table(timing_sheet(signals, settings, {}), tmp_path / "timing.csv")
    with pytest.raises(cosim.InputError, match=r"row 2: scene\.sumocfg has no signal '1'"):
        programs_of(tmp_path / "timing.csv", read_scenario(configs["list"], ()))
