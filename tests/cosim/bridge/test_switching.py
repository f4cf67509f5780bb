"""Whatever a signal planner asks, the lights stay within their limits. SUMO's own record is the oracle."""

import math

import crossroads
import numpy as np
import probes
import pytest
import scenes
from signal_record import SignalProbe, lengths_s, recorded

import cosim
from planners import Switches
from planners.signals.timing import MOST_GREENS

NORTH, NORTH_YELLOW, EAST, EAST_YELLOW, RED = (
    "GGgrrrGGgrrr",
    "yyyrrryyyrrr",
    "rrrGGgrrrGGg",
    "rrryyyrrryyy",
    "r" * 12,
)
PLAIN = [(NORTH, 20), (NORTH_YELLOW, 3), (RED, 2), (EAST, 60), (EAST_YELLOW, 4)]
TRAFFIC = scenes.flow("we", 500, end_s=300, route="WE") + scenes.flow("ns", 300, end_s=300, route="NS")


def hurry(junctions):
    return Switches(end_s=-np.inf)


def hold(junctions):
    return None


def junction(folder, programs=None, vehicles=TRAFFIC, **rest):
    programs = scenes.program("C", PLAIN) if programs is None else programs
    return scenes.crossing(folder / "scene", vehicles, additionals=programs, options={"end": 300}, **rest)


def random_program(rng):
    """Phases as (state, duration, minDur, maxDur), and their XML."""
    phases = []
    for green, yellow in (
        ("GGgrrrGGgrrr", "yygrrryygrrr"),
        ("rrGrrrrrGrrr", "rryrrrrryrrr"),
        (EAST, EAST_YELLOW),
    ):
        low_s, yellow_s, red_s = rng.uniform([2, 2, 0.5], [9, 5, 3]).round(1)
        phases += [(green, low_s + 1, low_s, round(low_s + rng.uniform(2, 25), 1)), (yellow, *[yellow_s] * 3)]
    phases.append((RED, *[red_s] * 3))
    inside = "".join(
        '<phase state="{}" duration="{}" minDur="{}" maxDur="{}"/>'.format(*phase) for phase in phases
    )
    kind, offset_s = rng.choice(["static", "actuated", "delay_based"]), rng.integers(60)
    return phases, f'<tlLogic id="A0" programID="p" type="{kind}" offset="{offset_s}">{inside}</tlLogic>'


@pytest.mark.parametrize("seed", range(8))
def test_a_random_planner_cannot_break_the_order_the_limits_or_a_promise(tmp_path, seed):
    rng = np.random.default_rng(seed)
    step_s = [1.0, 0.5, 0.3, 0.7][seed % 4]
    phases, program = random_program(rng)
    config = crossroads.crossroads(tmp_path / "scene", program, end_s=500, step_s=step_s, demand=0.5)
    promises, forecasts = {}, []

    def erratic(junctions):
        promises[junctions.time_s] = junctions.promised_end_s[0][~np.isnan(junctions.promised_end_s[0])]
        end_s = junctions.time_s + rng.uniform(-3, 40, (1, rng.integers(1, MOST_GREENS + 1))).cumsum(axis=1)
        end_s[rng.random(end_s.shape) < 0.1] = rng.choice([np.nan, np.inf, -np.inf, 0.0, 1e300])
        return Switches(end_s=end_s, promised=rng.integers(5) * (rng.random() < 0.05 * step_s))

    def listen(traffic):
        forecast = traffic.forecast
        forecasts.append((traffic.time_s, forecast.opens_at_s.copy(), forecast.closes_at_s.copy()))

    result, shown = recorded(config, ["A0"], erratic, listen, senses={"forecast"})
    shown, states = shown["A0"], [state for state, *_ in phases]
    assert len(shown) > 40
    first = states.index(shown[0].state)
    for n, (state, _, length_s) in enumerate(shown):
        wanted, _, min_s, max_s = phases[(first + n) % len(phases)]
        assert state == wanted
        assert min_s - 1e-6 <= length_s
        assert length_s < min_s + step_s if min_s == max_s else length_s <= max_s + 1e-6
    ends_s = np.array([round(p.start_s + p.length_s, 3) for p in shown if "G" in p.state])
    kept = 0
    for time_s, promised_s in promises.items():
        following_s = ends_s[ends_s >= time_s][: len(promised_s)]
        assert promised_s[: len(following_s)].tolist() == following_s.tolist()
        kept += len(following_s)
    assert kept > 100

    # Up to the last promised end, every sample of the cars' forecast is what then happened.
    checked, last_s = 0, shown[-1].start_s
    starts_s = np.array([phase.start_s for phase in shown])
    green = np.array([[letter in "Gg" for letter in phase.state] for phase in shown])
    for time_s, opens_s, closes_s in forecasts[::7]:
        for at_s in (
            np.arange(time_s, min(promises[time_s][:3].max(initial=0) + step_s / 2, last_s), step_s) + 1e-6
        ):
            foreseen = ((opens_s <= at_s) & (at_s < closes_s)).any(axis=2)
            assert (foreseen == green[np.searchsorted(starts_s, at_s) - 1][:, None]).all()
            checked += 1
    assert checked > 100
    assert result.summary["signal_control"]["driven"] == ["A0"]


def test_a_promise_is_kept_at_the_time_that_was_asked_for(tmp_path):
    def fickle(junctions):
        return Switches(end_s=[[17, 41, 60]], promised=2) if junctions.time_s == 1 else hurry(junctions)

    _, shown = recorded(junction(tmp_path), "C", fickle)
    assert [p.start_s for p in shown["C"] if "y" in p.state][:3] == [17, 41, 41 + 4 + 5]


@pytest.mark.parametrize(
    ("planner", "settings", "north_s", "east_s"),
    [
        (hurry, {}, 5, 5),
        (hold, {}, 50, 60),
        (hurry, {"min_green_s": 30}, 20, 30),
        (hold, {"max_green_s": 25}, 25, 60),
    ],
)
def test_default_limits_hold_and_never_rule_out_the_scenarios_own_plan(
    tmp_path, planner, settings, north_s, east_s
):
    _, shown = recorded(junction(tmp_path), "C", planner, settings=settings)
    found = [lengths_s(shown["C"], state) for state, _ in PLAIN]
    assert found == [{north_s}, {3}, {2}, {east_s}, {4}]


def test_a_clearance_keeps_its_length_although_something_stays_green(tmp_path):
    clearance = "rrrrrrGGgrrr"
    phases = [(NORTH, 20), ("yyyrrrGGgrrr", 3), (clearance, 7), ("rrrrrryyyrrr", 3), *PLAIN[3:]]
    for planner in (hurry, hold):
        _, shown = recorded(junction(tmp_path, scenes.program("C", phases)), "C", planner)
        assert lengths_s(shown["C"], clearance) == {7}


def test_phases_run_in_the_order_of_their_successors(tmp_path):
    phases = [(NORTH, 2), (EAST, 3), (NORTH_YELLOW, 1), (EAST_YELLOW, 0)]
    inside = "".join(f'<phase state="{state}" duration="4" next="{n}"/>' for state, n in phases)
    program = f'<tlLogic id="C" programID="p" type="static">{inside}</tlLogic>'
    _, shown = recorded(junction(tmp_path, program), "C", hurry)
    assert [phase.state for phase in shown["C"][:5]] == [NORTH, NORTH_YELLOW, EAST, EAST_YELLOW, NORTH]


def test_pedestrians_get_time_to_cross_and_are_sensed_and_measured(tmp_path):
    walk = '<walk from="WC" to="CE" arrivalPos="9"/>'
    people = f'<personFlow id="p" begin="0" end="100" period="9" departPos="220">{walk}</personFlow>'
    config = junction(
        tmp_path, "", people + TRAFFIC, lanes=2, netconvert=["--sidewalks.guess", "--crossings.guess"]
    )
    waiting = []

    def watch(junctions):
        waiting.append(junctions.pedestrians.waiting.max())
        return hurry(junctions)

    result, shown = recorded(config, "C", watch, signal_senses={"pedestrians"})
    walks = [phase for phase in shown["C"] if "G" in phase.state[-4:]]
    assert {phase.length_s for phase in walks} == {math.ceil(4 + 4 * 3.2 / 1.2)}
    clearances = [phase for phase in shown["C"] if "g" in phase.state and phase not in walks]
    assert {phase.length_s for phase in clearances} == {5}
    assert max(waiting) > 0
    assert 0 < result.summary["road_users"]["pedestrian_delay_s"] < 60


CONDITIONAL = crossroads.staged("actuated").replace('maxDur="40"', 'maxDur="40" earliestEnd="3"')
TIMETABLE = (
    crossroads.staged("static")
    + '<WAUT id="w" refTime="0" startProg="static"><wautSwitch time="60" to="0"/></WAUT>'
    '<wautJunction wautID="w" junctionID="A0"/>'
)


@pytest.mark.parametrize(
    ("programs", "reason"),
    [
        (CONDITIONAL, "conditions"),
        (TIMETABLE, "timetable"),
        (crossroads.staged("actuated").replace('maxDur="40"', 'maxDur="40" next="1 3"'), "order"),
    ],
    ids=lambda value: value[:10],
)
def test_what_cannot_be_driven_is_left_alone_and_named(tmp_path, programs, reason):
    config = crossroads.crossroads(tmp_path / "scene", programs, end_s=150)
    trips, result = probes.our_trips(config, share=0, signal_planner=SignalProbe(hurry))
    assert trips == probes.plain_trips(config)
    assert reason in result.summary["signal_control"]["left_alone"]["A0"]
    assert any(reason in text and "A0" in text for text in result.summary["warnings"])
    assert "The signal planner drove no signal." in result.summary["warnings"]


def test_a_level_crossing_is_left_alone(tmp_path):
    nodes = "".join(
        f'<node id="{n}" x="{x}" y="{y}"/>'
        for n, x, y in (("W", -99, 0), ("E", 99, 0), ("S", 0, -99), ("N", 0, 99))
    )
    edges = "".join(
        f'<edge id="{a}{b}" from="{a}" to="{b}" allow="{kind}"/>'
        for a, b, kind in (
            ("W", "C", "passenger"),
            ("C", "E", "passenger"),
            ("S", "C", "rail"),
            ("C", "N", "rail"),
        )
    )
    config = scenes.scene(
        tmp_path / "scene", nodes=nodes + '<node id="C" x="0" y="0" type="rail_crossing"/>', edges=edges
    )
    result = probes.run(config, signal_planner="max-pressure")
    assert result.summary["signal_control"]["left_alone"] == {"C": "part of a railway"}


def test_control_can_be_limited_to_chosen_signals(tmp_path):
    def greens_s(signal):
        changes = result.lights.query("signal == @signal")
        return set(changes["time_s"].diff().shift(-1)[changes["state"].str.contains("G")].dropna()[1:])

    options = {"signal_planner": SignalProbe(hurry), "sumo_options": ["--end", 150], "out": tmp_path}
    result = cosim.run("corridor-fixed", "none", settings={"only": "A, C"}, trajectories=True, **options)
    assert [greens_s(signal) for signal in "ABC"] == [{5}, {32}, {5}]
    with pytest.raises(cosim.InputError, match=r"has no signal 'D'.*A, B, C"):
        cosim.run("corridor-fixed", "none", settings={"only": "A,D"}, **options)


@pytest.mark.parametrize("planner", [hurry, "actuated"])
def test_a_saved_state_is_taken_over_in_the_phase_that_it_shows(tmp_path, planner):
    config = junction(tmp_path)
    scenes.tool("sumo", "-c", config, "--save-state.times", 30, "--save-state.files", tmp_path / "state.xml")
    result, shown = recorded(
        config, "C", planner, sumo_options=["--load-state", tmp_path / "state.xml", "--begin", 30]
    )
    assert [phase.state for phase in shown["C"][:3]] == [EAST, EAST_YELLOW, NORTH]
    assert max(lengths_s(shown["C"], NORTH)) < 20
    assert result.summary["signal_control"]["driven"] == ["C"]


def test_actuated_by_sumo_equals_plain_sumo_with_an_actuated_program(tmp_path):
    limits = {NORTH: 'minDur="5" maxDur="50"', EAST: 'minDur="5" maxDur="60"'}
    inside = "".join(f'<phase state="{state}" duration="{s}" {limits.get(state, "")}/>' for state, s in PLAIN)
    by_hand = junction(tmp_path / "a", f'<tlLogic id="C" programID="p" type="actuated">{inside}</tlLogic>')
    config = junction(tmp_path / "b")
    trips, _ = probes.our_trips(config, signal_planner="actuated", settings={"by_sumo": True})
    assert trips == probes.plain_trips(by_hand) != probes.plain_trips(config)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda _: 3, "returned int. Return planners.Switches"),
        (lambda _: Switches(end_s=[1, 2]), r"end_s with shape \(2,\)"),
        (lambda _: Switches(end_s=np.ones((1, MOST_GREENS + 1))), "up to 12"),
        (lambda _: Switches(end_s="soon"), "not numbers"),
        (lambda _: Switches(end_s=9, promised=-1), "how many ends are binding"),
        (lambda junctions: junctions.roadside.link, "'roadside' is not sensed"),
        (lambda junctions: junctions.programs.min_s.fill(0), "read-only"),
    ],
)
def test_a_wrong_answer_is_blamed_on_the_signal_planner(tmp_path, answer, message):
    with pytest.raises(cosim.RunError, match=f"time 1 s the signal planner 'SignalProbe' .*{message}"):
        probes.run(junction(tmp_path), signal_planner=SignalProbe(answer))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"signal_planner": "actuatd"}, "Did you mean 'actuated'"),
        ({"signal_planner": "glosa"}, "give it with --planner"),
        ({"planner": "actuated"}, "give it with --signal-planner"),
        ({"signal_planner": "actuated", "settings": {"max_gap": 2}}, "Did you mean 'max_gap_s'"),
        ({"signal_planner": "actuated", "settings": {"min_green_s": 60}}, "above max_green_s"),
    ],
)
def test_wrong_input_names_its_cure(tmp_path, options, message):
    with pytest.raises(cosim.InputError, match=message):
        cosim.run("junction", **{"planner": "none"} | options, out=tmp_path)
