"""The planner on its own, fed by hand."""

from dataclasses import replace

import numpy as np
import pytest
from motorways import inbox_with, scene

from planners.fuel import arrb_rates_mlps
from planners.motorway import Mpc
from planners.motorway.dynamics import AX, STEPS, VX, X
from planners.motorway.inbox import MAX_SENDERS, MessageStore, last_from
from planners.motorway.records import Message

ONE_LANE = (0.0, np.inf, 0.0)


def cruising(time_s, others=(), **changes):
    """The car at its desired speed, with no lane to change to."""
    return scene(
        others, **{"speed_mps": 25.0, "desired_mps": 25.0, "ends_m": ONE_LANE} | changes, time_s=time_s
    )


def path_of(commands):
    return commands.send.payload.view(Message.dtype)[0, 0]["path"]


def replans(planner):
    return {name: n for name, n in planner.counts().items() if name.startswith("replans") and n}


def test_with_nothing_new_a_plan_is_driven_for_half_its_horizon():
    planner = Mpc()
    for time_s in np.arange(0, 4, 0.25):
        assert planner.plan(cruising(time_s, [(80.0, 0, 25.0)])).speed_mps == pytest.approx(25.0, abs=0.01)
    assert replans(planner) == {}
    planner.plan(cruising(4.0, [(80.0, 0, 25.0)]))
    assert replans(planner) == {"replans_half_driven": 1}


@pytest.mark.parametrize(
    ("others", "speed_mps", "event"),
    [
        ([(80.0, 0, 24.0), (40.0, 1, 25.0)], 25.0, "deviation"),
        ([(80.0, 0, 25.0), (40.0, 0, 25.0)], 25.0, "deviation"),
        ([(80.0, 0, 25.0), (40.0, 1, 25.0), (190.0, 0, 10.0)], 25.0, "newcomer"),
        ([(80.0, 0, 25.0), (40.0, 1, 25.0)], 24.5, "off_path"),
    ],
)
def test_a_surprise_brings_a_new_plan_at_once(others, speed_mps, event):
    planner = Mpc()
    planner.plan(cruising(0.0, [(80.0, 0, 25.0), (40.0, 1, 25.0)]))
    planner.plan(cruising(0.25, others, speed_mps=speed_mps))
    assert replans(planner) == {f"replans_{event}": 1}


@pytest.mark.parametrize(("connected", "expected"), [(True, {}), (False, {"replans_deviation": 1})])
def test_a_surprise_in_another_lane_concerns_only_a_car_that_changes_lane_unannounced(connected, expected):
    planner = Mpc(connected=connected)
    planner.plan(cruising(0.0, [(40.0, 1, 25.0)]))
    planner.plan(cruising(0.25, [(40.0, 1, 20.0)]))
    assert replans(planner) == expected


def test_a_connected_car_slows_for_what_its_leader_is_about_to_do():
    braking = Mpc().plan(cruising(0.0, [(150.0, 0, 8.0)]))
    assert path_of(braking)[-1, VX] < 18
    leader = [(40.0, 0, braking.speed_mps[0])]
    told = Mpc().plan(cruising(0.25, leader, inbox=inbox_with(1, braking.send.payload)))
    untold = Mpc().plan(cruising(0.25, leader))
    assert path_of(told)[-1, VX] < 21 < 24 < path_of(untold)[-1, VX]
    unconnected = Mpc(connected=False).plan(cruising(0.25, leader, inbox=inbox_with(1, braking.send.payload)))
    assert unconnected.send is None
    assert unconnected.speed_mps == untold.speed_mps


def test_a_message_is_ignored_once_its_sender_is_seen_to_do_otherwise():
    braking = Mpc().plan(cruising(0.0, [(150.0, 0, 8.0)]))
    later = Mpc().plan(cruising(5.0, [(40.0, 0, 25.0)], inbox=inbox_with(1, braking.send.payload)))
    assert path_of(later)[-1, VX] > 24


def test_an_unsafe_path_is_replaced_by_a_short_slow_one():
    planner = Mpc()
    path = path_of(planner.plan(cruising(0.0, [(60.0, 0, 5.0)])))
    assert planner.counts()["safety_overrides"] == 1
    assert path[:, AX].min() < -4
    assert (60 - 5 + 5 * 0.25 * np.arange(STEPS + 1) - path[:, 0])[: STEPS // 2].min() > -10
    assert path[STEPS // 2 + 1 :, AX] == pytest.approx(0.0)


def test_european_rules_forbid_passing_on_the_right():
    def last(rules):
        traffic = scene([(60.0, 1, 22.0)], speed_mps=25.0, ends_m=(0.0, np.inf, 0.0))
        return path_of(Mpc(rules=rules).plan(traffic))[-1]

    assert last("european")[0] < 60 + 22 * 8
    assert last("european")[VX] < 27 < last("american")[VX]


@pytest.mark.parametrize("connected", [True, False])
@pytest.mark.parametrize(("rules", "lanes"), [("european", {0, 1}), ("american", {1})])
def test_european_rules_send_a_car_back_to_the_right(connected, rules, lanes):
    planner = Mpc(rules=rules, connected=connected)
    wanted = [planner.plan(scene(speed_mps=30.0, time_s=t)).lane[0] for t in np.arange(0, 6, 0.25)]
    assert set(wanted) == lanes


def message_from_a_cruising_car(time_s, side=0):
    payload = Mpc().plan(cruising(time_s)).send.payload
    payload.view(Message.dtype)["request"] = side
    return inbox_with(1, payload)


@pytest.mark.parametrize(
    ("behind_m", "connected", "side"), [(20.0, True, 1), (20.0, False, 0), (3.0, True, 0), (60.0, False, 1)]
)
def test_a_car_requests_a_gap_that_is_nearly_there_if_the_car_behind_is_connected(behind_m, connected, side):
    planner, others = Mpc(), [(-behind_m, 1, 25.0), (33.5, 0, 25.0)]
    for time_s in (0.0, 4.0):
        inbox = message_from_a_cruising_car(time_s) if connected else None
        sent = planner.plan(scene(others, time_s=time_s, ends_m=(0.0, np.inf, np.inf), inbox=inbox)).send
    assert sent.payload.view(Message.dtype)["request"] == side


@pytest.mark.parametrize(("side", "drops_back"), [(1, True), (0, False), (-1, False)])
def test_a_car_drops_back_gently_for_one_that_requests_its_lane(side, drops_back):
    traffic = cruising(0.0, [(20.0, -1, 25.0)], inbox=message_from_a_cruising_car(0.0, side))
    path = path_of(Mpc().plan(traffic))
    assert (path[-1, X] < 25 * 8 - 5) == drops_back
    assert path[:, AX].min() > -0.7


def test_the_thesis_preset_has_the_published_weights_and_shares_paths_but_requests_no_gap():
    planner, others = Mpc(preset="thesis"), [(-20.0, 1, 25.0), (33.5, 0, 25.0)]
    assert planner._params["weights"][0].tolist() == [1.5, 1.0, 1.5, 0.05, 1.0, 15.0, 15.0]
    assert planner.plan_every_s == 0
    for time_s in (0.0, 4.0):
        inbox = message_from_a_cruising_car(time_s)
        sent = planner.plan(scene(others, time_s=time_s, ends_m=(0.0, np.inf, np.inf), inbox=inbox)).send
    assert sent.payload.view(Message.dtype)["request"] == 0
    thesis, default = (
        path_of(Mpc(preset=name).plan(cruising(0.0, speed_mps=22.0))) for name in ("thesis", "default")
    )
    assert 22.5 < thesis[STEPS // 2, VX] < default[STEPS // 2, VX] - 0.3


@pytest.mark.parametrize(("settings", "worth_mlps"), [({"preset": "eco"}, 1.2), ({"time_weight_mlps": 2}, 2)])
def test_with_a_price_on_fuel_a_car_cruises_at_the_speed_at_which_a_metre_costs_least(settings, worth_mlps):
    speeds_mps = np.arange(10, 40, 0.01)
    best_mps = speeds_mps[np.argmin((arrb_rates_mlps(speeds_mps, 0.0) + worth_mlps) / speeds_mps)]
    for desired_mps, expected_mps in ((35.0, best_mps), (20.0, 20.0)):
        path = path_of(Mpc(**settings).plan(cruising(0.0, speed_mps=expected_mps, desired_mps=desired_mps)))
        assert path[:, VX] == pytest.approx(expected_mps, abs=0.05)


@pytest.mark.parametrize(("its_mps", "lanes"), [(33.0, {0, 1}), (24.0, {1})])
def test_under_any_rules_a_slow_car_moves_right_once_it_is_passed_on_that_side(its_mps, lanes):
    planner, wanted = Mpc(rules="american"), set()
    for time_s in np.arange(0, 8, 0.25):
        others = [(-10.0 + (its_mps - 25.0) * time_s, -1, its_mps)] if time_s < 2 else []
        wanted.add(planner.plan(scene(others, desired_mps=25.0, time_s=time_s)).lane[0])
    assert wanted == lanes


@pytest.mark.parametrize(("rules", "side"), [("american", -1), ("european", 0)])
def test_a_car_requests_no_lane_in_which_the_rules_would_not_let_it_pass(rules, side):
    planner, others = Mpc(rules=rules), [(45.0, 0, 22.0), (-60.0, 0, 22.0)]
    car = {"speed_mps": 22.0, "ends_m": (np.inf, np.inf, 0.0), "leave_by_m": (1000.0, np.inf, 0.0)}
    for time_s in (0.0, 4.0):
        sent = planner.plan(scene(others, time_s=time_s, **car)).send
    assert sent.payload.view(Message.dtype)["request"] == side


@pytest.mark.parametrize(
    ("settings", "left_m", "driven"),
    [
        ({}, 250.0, True),
        ({}, 40.0, False),
        ({"connected": False}, 250.0, False),
        ({"connected": False}, 350.0, True),
        ({"preset": "thesis"}, 250.0, False),
    ],
)
def test_a_forced_merge_is_the_planners_while_it_can_be_settled_by_radio(settings, left_m, driven):
    commands = Mpc(**settings).plan(scene(ends_m=(0.0, left_m, np.inf)))
    assert np.isfinite(commands.speed_mps[0]) == driven


@pytest.mark.parametrize("heard", [True, False])
def test_a_car_beside_a_merging_vehicle_is_handed_back_unless_it_hears_from_it(heard):
    traffic = cruising(0.0, [(20.0, -1, 25.0)], inbox=message_from_a_cruising_car(0.0, 1) if heard else None)
    vehicles = replace(traffic.neighbours.vehicles, indicating=np.array([1]))
    traffic = replace(traffic, neighbours=replace(traffic.neighbours, vehicles=vehicles))
    assert np.isfinite(Mpc().plan(traffic).speed_mps[0]) == heard


def test_a_car_keeps_the_newest_message_of_each_sender_while_it_is_of_use():
    store, car = MessageStore(), np.array([0])

    def tell(time_s, sender, made_at_s):
        message = np.zeros(1, Message.dtype)
        message["made_at_s"] = made_at_s
        store.receive(time_s, car, inbox_with(sender, message.view(float)[None]))

    def last(sender):
        row = last_from(store.slots, store.dropped, 0, sender)
        return store.messages["made_at_s"][row] if row >= 0 else None

    tell(2.0, 7, 2.0)
    tell(2.1, 7, 1.0)
    assert (last(7), last(8)) == (2.0, None)
    for n in range(1000):
        tell(3 + n / 10, 10 + n % (2 * MAX_SENDERS), 3 + n / 10)
    assert (last(7), last(10 + 999 % (2 * MAX_SENDERS))) == (None, 102.9)
    assert len(store.messages) < 250


@pytest.mark.parametrize(
    "settings",
    [
        {"rules": "british"},
        {"preset": "fast"},
        {"time_weight_mlps": 0},
        {"politeness": -1},
        {"deviation_m": 0},
        {"plan_every_s": 2},
    ],
)
def test_a_bad_setting_is_named(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        Mpc(**settings)
