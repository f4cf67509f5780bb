"""Each sense, against what SUMO itself answers when asked."""

import libsumo
import numpy as np
import probes
import pytest
import scenes

import cosim
from planners import Commands
from planners.contract.messages import Outbox
from planners.signals.lights import Colour, colours

vehicle = libsumo.vehicle


def grid(folder, routes, joined=False, options=None, additionals="", netconvert=()):
    """Three by three signalled junctions A0 to C2, with two lanes each way."""
    step_m = 40 if joined else 200
    places = {f"{x}{y}": ("ABC".index(x), y) for x in "ABC" for y in range(3)}
    nodes = "".join(
        f'<node id="{name}" x="{x * step_m}" y="{y * 200}" type="traffic_light"'
        f' tl="{name[1] if joined else name}"/>'
        for name, (x, y) in places.items()
    )
    edges = "".join(
        f'<edge id="{a}{b}" from="{a}" to="{b}" numLanes="2" speed="13.89"/>'
        for a, (ax, ay) in places.items()
        for b, (bx, by) in places.items()
        if abs(ax - bx) + abs(ay - by) == 1
    )
    options = {"end": 250, **(options or {})}
    return scenes.scene(
        folder,
        nodes=nodes,
        edges=edges,
        routes=routes,
        options=options,
        additionals=additionals,
        netconvert=netconvert,
    )


TRIPS = "".join(
    f'<flow id="{a}" from="{a}" to="{b}" end="150" period="17" departLane="random"/>'
    for a, b in [("A0B0", "B2C2"), ("A1B1", "C1C2"), ("C2B2", "A1A0"), ("B0B1", "B1A1"), ("C0C1", "B1A1")]
)
CLOSURE = (
    '<rerouter id="r" edges="A1B1">'
    '<interval begin="0" end="999"><closingReroute id="B1C1"/></interval></rerouter>'
)


@pytest.mark.parametrize(
    "variety",
    [
        {},
        {"joined": True},
        {"additionals": CLOSURE},
        {"netconvert": ["--no-internal-links"]},
        {"netconvert": ["--lefthand"]},
    ],
    ids=["plain", "joined", "rerouted", "no internal lanes", "left-hand"],
)
def test_the_next_two_signals_are_the_ones_that_sumo_names(tmp_path, variety):
    same_turn, same_link, routes = [], [], set()

    def compare(traffic):
        signals, lights = traffic.signals, traffic.lights
        for row, name in enumerate(traffic.ids):
            routes.add(vehicle.getRouteID(name))
            theirs = vehicle.getNextTLS(name)[:2]
            assert (signals.link[row] >= 0).sum() == len(theirs)
            for k, (controller, index, distance_m, state) in enumerate(theirs):
                first = lights.first_link[lights.controllers.index(controller)]
                links = libsumo.trafficlight.getControlledLinks(controller)
                turns = [
                    [lane[:-2] for lane in links[i][0][:2]] for i in (index, signals.link[row, k] - first)
                ]
                same_turn.append(turns[0] == turns[1])
                # Where several lanes would do, SUMO may expect another one, whose curve is longer or shorter.
                assert signals.distance_m[row, k] == pytest.approx(distance_m, abs=10 if k else 0.01)
                if signals.link[row, k] == first + index:
                    assert signals.colour[row, k] == colours(state)[0]
                if k == 0:
                    same_link.append(signals.link[row, k] == first + index)

    probes.run(grid(tmp_path / "s", TRIPS, **variety), compare, senses={"signals"})
    assert len(same_turn) > 2000
    assert all(same_turn)
    assert np.mean(same_link) > 0.97
    assert any("var#2" in route for route in routes) == ("additionals" in variety)


def test_a_car_in_the_wrong_lane_gets_the_link_and_the_lane_that_its_turn_needs(tmp_path):
    config = scenes.crossing(
        tmp_path / "s", scenes.car("a", route="WN", departLane=0), lanes=3, options={"end": 1}
    )
    seen = []

    def look(traffic):
        lanes, signals = libsumo.lane.getIDList(), traffic.signals
        lane_in, lane_out, _ = libsumo.trafficlight.getControlledLinks("C")[signals.link[0, 0]][0]
        seen.append((traffic.lane[0], lane_in, lane_out[:2], lanes[signals.stop_lane[0, 0]]))
        assert traffic.road.lane_ends_m[0] == pytest.approx(signals.distance_m[0, 0])
        assert (
            signals.crossing_limit_mps[0, 0]
            < signals.approach_limit_mps[0, 0]
            == signals.exit_limit_mps[0, 0]
        )
        assert (signals.link[0, 1], signals.distance_m[0, 1]) == (-1, np.inf)

    probes.run(config, look, senses={"signals", "road"})
    assert seen == [(0, "WC_2", "CN", "WC_2")]


def test_the_basics_and_the_leader_are_sumos_own_figures(tmp_path):
    led = []

    def compare(traffic):
        leader = traffic.leader
        assert (np.diff(traffic.serial) > 0).all()
        for row, name in enumerate(traffic.ids):
            assert traffic.speed_mps[row] == vehicle.getSpeed(name)
            assert traffic.accel_mps2[row] == pytest.approx(vehicle.getAcceleration(name), abs=1e-6)
            assert traffic.odometer_m[row] == pytest.approx(vehicle.getDistance(name), abs=0.5)
            assert traffic.speed_limit_mps[row] == pytest.approx(vehicle.getAllowedSpeed(name))
            assert traffic.lane[row] == vehicle.getLaneIndex(name)
            other, gap_m = vehicle.getLeader(name, 250) or ("", np.inf)
            if gap_m < 200:
                assert leader.gap_m[row] == pytest.approx(gap_m + vehicle.getMinGap(name))
                assert leader.speed_mps[row] == vehicle.getSpeed(other)
                assert leader.car[row] == (traffic.ids.index(other) if other in traffic.ids else -1)
                led.append(leader.car[row] >= 0)
            elif gap_m > 250:
                assert (leader.gap_m[row], leader.serial[row]) == (np.inf, -1)

    config = grid(
        tmp_path / "s", TRIPS, options={"step-length": 0.5, "step-method.ballistic": "true", "end": 120}
    )
    probes.run(config, compare, senses={"leader"}, share=0.6)
    assert 0.2 < np.mean(led) < 0.9


def test_the_limit_is_the_drivers_own_under_a_cap_and_follows_a_variable_sign(tmp_path):
    sign = '<variableSpeedSign id="v" lanes="in_0"><step time="10" speed="8"/></variableSpeedSign>'
    config = scenes.road(
        tmp_path / "s", scenes.car("a", speedFactor=1.1), additionals=sign, options={"end": 20}
    )
    limits = {}

    def plan(traffic):
        limits[traffic.time_s] = traffic.speed_limit_mps[0]
        return Commands(speed_cap_mps=[5.0])

    probes.run(config, plan)
    assert (limits[9], limits[12]) == pytest.approx((13.89 * 1.1, 8 * 1.1))


def test_the_queue_holds_unequipped_vehicles_too_nearest_the_line_first(tmp_path):
    bus = '<vType id="bus" vClass="bus" sigma="0"/>' + scenes.car("bus", type="bus")
    cars = "".join(scenes.car(f"car{n}", 4 + 3 * n) for n in range(3))
    seen = []
    config = scenes.road(tmp_path / "s", bus + cars, phases=[("r", 200)], options={"end": 90})
    probes.run(config, lambda traffic: seen.append(traffic.queue), senses={"queue"})
    queue = seen[-1]
    assert queue.car.tolist() == [-1, 0, 1, 2]
    assert queue.length_m.tolist() == [12, 5, 5, 5]
    assert queue.distance_m == pytest.approx([1, 15.5, 23, 30.5], abs=0.02)
    assert queue.speed_mps == pytest.approx(0, abs=0.01)


def test_the_road_sense_announces_the_turn_and_the_speed_it_takes(tmp_path):
    config = scenes.crossing(tmp_path / "s", scenes.car("a", route="WS"), kind="traffic_light_unregulated")
    rows = []

    def look(traffic):
        road = traffic.road
        rows.append(
            (traffic.odometer_m[0], road.slow_distance_m[0], road.slow_speed_mps[0], traffic.speed_mps[0])
        )
        assert road.in_junction[0] == vehicle.getLaneID("a").startswith(":")

    probes.run(config, look, senses={"road"})
    odometer_m, distance_m, slow_mps, speed_mps = np.array(rows).T
    before = np.isfinite(distance_m)
    assert np.ptp((odometer_m + distance_m)[before]) < 0.01
    assert speed_mps[~before][0] == pytest.approx(slow_mps[0], abs=0.01)
    assert slow_mps[0] < 9


def test_a_fixed_plan_is_forecast_exactly(tmp_path):
    config = scenes.road(
        tmp_path / "s", scenes.car("a"), before_m=900, phases=[("r", 17), ("G", 9), ("y", 3)]
    )
    promised, shown = {}, {}

    def look(traffic):
        shown[traffic.time_s - 1] = traffic.lights.colour[0] == Colour.GREEN
        opens, closes = traffic.forecast.opens_at_s[0, 0], traffic.forecast.closes_at_s[0, 0]
        promised[traffic.time_s + 10] = (
            (opens <= traffic.time_s + 10) & (traffic.time_s + 10 < closes)
        ).any()

    result = probes.run(config, look, senses={"signals", "forecast"})
    both = sorted(promised.keys() & shown.keys())
    assert len(both) > 50
    assert [promised[t] for t in both] == [shown[t] for t in both]
    assert "signals.json" not in result.summary["files"]


def test_adaptive_signals_are_rehearsed_with_a_seed_that_is_not_scored(tmp_path):
    known = []
    options = {"out": tmp_path / "a", "seed": 1_000_003, "sumo_options": ["--end", "300"]}
    probe = probes.Probe(lambda traffic: known.append(traffic.forecast.known.mean()), {"forecast"})
    model = cosim.run("junction", probe, **options).folder / "signals.json"
    assert np.mean(known) > 0.9
    cosim.run("junction", probe, signals=model, **options)
    with pytest.raises(cosim.InputError, match="knows that run's future"):
        cosim.run("junction", probe, signals=model, **options | {"seed": 1_000_004})


def test_a_message_reaches_the_other_cars_in_the_next_step(tmp_path):
    config = scenes.road(tmp_path / "s", scenes.car("a") + scenes.car("b", 3), options={"end": 8})
    heard = []

    def talk(traffic):
        inbox = traffic.messages
        for receiver, message in zip(inbox.receiver, inbox.message, strict=True):
            heard.append((traffic.time_s, traffic.ids[receiver], inbox.payload[message, 0]))
        if traffic.time_s == 5:
            return Commands(send=Outbox(sender=np.array([0]), payload=np.array([[42.0]])))

    probes.run(config, talk, senses={"messages"})
    assert heard == [(6, "b", 42)]


def test_a_sense_that_was_not_declared_says_how_to_get_it(tmp_path):
    with pytest.raises(cosim.RunError, match=r"senses = \{'leader'\}"):
        probes.run(scenes.road(tmp_path / "s", scenes.car("a")), lambda traffic: traffic.leader.gap_m)


def test_a_planner_that_scribbles_on_what_it_is_shown_changes_nothing(tmp_path):
    config = scenes.road(tmp_path / "s", scenes.flow("f", 600), phases=[("r", 50), ("G", 30), ("y", 3)])

    def scribble(traffic):
        for record in (traffic, traffic.signals, traffic.lights, traffic.road, traffic.queue, traffic.leader):
            for name in dir(record):
                if isinstance(array := getattr(record, name, None), np.ndarray) and array.flags.writeable:
                    array[...] = 4

    result = probes.run(config, scribble, senses={"signals", "road", "queue", "leader"})
    assert result.trips.equals(probes.run(config).trips)
