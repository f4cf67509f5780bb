"""The environments keep their interfaces, and reward what a run of the same policy measures."""

from collections import Counter
from contextlib import closing
from functools import partial

import gymnasium
import numpy as np
import probes
import pytest
import scenes
import zoo
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test, parallel_seed_test

import cosim
from cosim.rl import OBSERVATIONS, as_planner, parallel_env, single_car_env


def named(observation):
    return {
        name: value * scale for (name, scale), value in zip(OBSERVATIONS.items(), observation, strict=True)
    }


def coast_to_red(observations):
    may_cross, speed = (
        observations[..., list(OBSERVATIONS).index(name)] for name in ("may_cross", "speed_mps")
    )
    return np.where((may_cross == 0) & (speed > 0.15), -0.1, 0.5)


def returns_of(env, policy, seed):
    observations, _ = env.reset(seed=seed)
    returns, ends = Counter(), {}
    while env.agents:
        actions = {agent: policy(observations[agent]) for agent in env.agents}
        observations, rewards, terminated, truncated, _ = env.step(actions)
        returns.update(rewards)
        ends |= {agent: (terminated[agent], truncated[agent]) for agent in rewards}
    return list(returns.values()), list(ends.values())


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("start_s", [(0, 0), (300, 400)])
def test_pettingzoo_accepts_the_parallel_environment(start_s):
    make = partial(
        parallel_env, "junction", cars=12, start_s=start_s, sumo_options=["--end", start_s[1] + 200]
    )
    with closing(make()) as env:
        parallel_api_test(env, num_cycles=1000)
    if start_s[0]:
        with closing(make()) as first, closing(make()) as second:
            parallel_seed_test([first, second].pop)


@pytest.mark.parametrize("start_s", [(0, 120), (300, 400)])
def test_gymnasium_accepts_the_single_car(start_s):
    options = {"scenario": "junction", "start_s": start_s, "sumo_options": ["--end", start_s[1] + 100]}
    spec = gymnasium.envs.registration.EnvSpec("cosim/Car-v0", single_car_env, kwargs=options)
    with closing(gymnasium.make(spec, render_mode=None)) as env:
        check_env(env.unwrapped)


def test_two_in_one_process_play_the_same_episode_from_the_same_seed(tmp_path):
    make = partial(parallel_env, zoo.street(tmp_path / "s"), cars=5, drivers="measured")
    with closing(make()) as first, closing(make()) as second:
        first.reset(seed=9)  # it now holds this process's SUMO
        same, other = (returns_of(second, coast_to_red, seed) for seed in (1, 2))
        assert returns_of(first, coast_to_red, 1) == same != other


def test_several_run_side_by_side_in_processes(tmp_path):
    make = partial(single_car_env, zoo.street(tmp_path / "s"), start_s=(0, 60))
    with closing(gymnasium.vector.AsyncVectorEnv([make, make], context="spawn")) as envs:
        first, _ = envs.reset(seed=[1, 2])
        trips = sum(envs.step(np.ones((2, 1), np.float32))[2].astype(int) for _ in range(300))
    assert not np.array_equal(*first)
    assert min(trips) >= 2


def test_the_rewards_are_the_fuel_and_the_lost_time_of_the_same_policy_as_a_planner(tmp_path):
    """The cars are far apart, so that there are steps without an agent."""
    cars = "".join(scenes.car(f"c{n}", depart_s, type="car") for n, depart_s in enumerate([3, 9, 130, 140]))
    config = zoo.street(tmp_path / "s", cars)
    trips = probes.run(config, as_planner(coast_to_red), seed=4).trips
    with closing(parallel_env(config, cars=4, time_weight_mlps=0)) as env:
        fuel_ml, ends = returns_of(env, coast_to_red, 4)
    with closing(parallel_env(config, cars=4, time_weight_mlps=2)) as env:
        both_ml, _ = returns_of(env, coast_to_red, 4)
    assert ends == [(True, False)] * 4
    assert (trips["advised_s"] > 10).sum() == 3  # one meets a green at full speed
    assert fuel_ml == pytest.approx(-trips["arrb_fuel_ml"], abs=0.01)
    assert np.subtract(fuel_ml, both_ml) / 2 == pytest.approx(trips["delay_s"], abs=1)


def test_an_electric_car_pays_for_its_electricity(tmp_path):
    config = zoo.street(tmp_path / "s", scenes.car("a", type="car"))
    electricity_wh = probes.run(config, seed=1, fleet="electric=1").trips["electricity_wh"][0]
    with closing(parallel_env(config, cars=1, time_weight_mlps=0, fleet="electric=1")) as env:
        (total,), _ = returns_of(env, lambda _: 1.0, 1)
    assert total == pytest.approx(-0.258 * electricity_wh, rel=0.1)


def test_a_car_sees_the_signal_and_its_leader(tmp_path):
    """The light is green for 20 s, yellow for 3 and red for 20."""
    cars = scenes.car("a", 0, departPos=105, departSpeed=0) + scenes.car("b", 0, departPos=50, departSpeed=0)
    with closing(parallel_env(zoo.street(tmp_path / "s", cars), cars=2)) as env:
        env.reset(seed=1)
        for _ in range(9):
            env.step({"car_0": 0.0, "car_1": [0.0]})
        on_green = named(env.step({"car_0": 0.0, "car_1": 0.0})[0]["car_1"])

        while (later := named(env.step({"car_0": 0.0, "car_1": 0.0})[0]["car_1"]))["may_cross"]:
            pass
    assert on_green["gap_m"] == pytest.approx(50, abs=0.01)
    assert on_green["signal_distance_m"] == pytest.approx(200, abs=0.01)
    assert (on_green["speed_mps"], on_green["green_opens_in_s"], on_green["has_forecast"]) == (0, 0, 1)
    assert on_green["next_green_opens_in_s"] - on_green["green_closes_in_s"] == pytest.approx(23, abs=0.01)
    assert 22 <= later["green_opens_in_s"] + 0.01 <= 23.02


def test_the_end_of_the_scenario_truncates_and_frees_sumo(tmp_path):
    config = zoo.street(tmp_path / "s")
    env = parallel_env(config, sumo_options=["--end", "12"])
    assert set(returns_of(env, lambda _: 1.0, 1)[1]) == {(False, True)}
    assert len(probes.run(config).trips)
    with pytest.raises(cosim.RunError, match="Call reset"):
        env.step({})
    env.close()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"seed": 1}, "Give it to reset"),
        ({"shares": 1}, "'share'"),
        ({"cars": 0}, "whole number"),
        ({"start_s": 5}, "earliest and the latest"),
        ({"start_s": (900, 900)}, "earlier start_s"),
        ({"share": 0}, "higher share"),
        ({"lead_in_s": 0}, "from 1 up"),
        ({"render_mode": "human"}, "draw nothing"),
    ],
)
def test_wrong_input_is_explained(tmp_path, options, message):
    with pytest.raises(cosim.InputError, match=message):
        parallel_env(zoo.street(tmp_path / "s"), **options).reset()


def test_a_wrong_action_is_refused_and_the_episode_goes_on(tmp_path):
    with closing(single_car_env(zoo.street(tmp_path / "s"), start_s=(0, 0))) as env:
        env.reset(seed=1)
        for action in (np.nan, [1.0, 1.0], "go"):
            with pytest.raises(ValueError, match="Give"):
                env.step(action)
        assert env.step(1.0)[1] < 0


def last_step(env, action):
    """The number of steps, and what the last one returned."""
    with closing(env):
        env.reset(seed=1)
        steps = [env.step(action)]
        while not any(steps[-1][2:4]):
            steps.append(env.step(action))
    return len(steps), *steps[-1][1:]


def test_the_step_that_reaches_the_end_time_is_the_last(tmp_path):
    """The car is first seen at 1 s."""
    config = zoo.street(tmp_path / "s", options={"end": 12})
    steps, reward, *ending = last_step(single_car_env(config, start_s=(0, 0), render_mode=None), 1.0)
    assert (steps, ending) == (11, [False, True, {"cause": "scenario_ended"}])
    assert reward < 0
    with closing(parallel_env(config, cars=1, render_mode=None)) as env:
        env.reset(seed=1)
        assert [env.step({})[3]["car_0"] for _ in range(11)] == [False] * 10 + [True]


def remove_at_9_s(traci):
    if traci.simulation.getTime() == 9:
        traci.vehicle.remove("a")


def ram_at_9_s(traci):
    if traci.simulation.getTime() == 9:
        traci.vehicle.moveTo("a", "in_0", traci.vehicle.getLanePosition("wall") - 1)


@pytest.mark.parametrize(
    ("action", "options", "cause"),
    [
        (1.0, {}, None),
        (-1.0, {"sumo_options": "--time-to-teleport 10"}, "teleported"),
        (-1.0, {"sumo_options": "--time-to-teleport 10 --time-to-teleport.remove"}, "removed"),
        (1.0, {"traci": remove_at_9_s}, "removed"),
        (1.0, {"traci": ram_at_9_s}, "collision"),
        (1.0, {"traci": ram_at_9_s, "sumo_options": "--collision.action remove"}, "collision"),
    ],
)
def test_only_a_car_that_drives_to_its_destination_has_arrived(tmp_path, action, options, cause):
    wall = '<vType id="bus" vClass="bus"/>' + scenes.car(
        "wall", 0, '<stop lane="in_0" endPos="230" duration="15"/>', type="bus", departPos=230, departSpeed=0
    )
    config = zoo.street(tmp_path / "s", wall + scenes.car("a"))
    _, _, *ending = last_step(single_car_env(config, start_s=(0, 0), **options), action)
    assert ending == ([False, True, {"cause": cause}] if cause else [True, False, {}])


@pytest.mark.parametrize("name", ["trips.csv", "trips.csv.gz", "trips.xml.gz"])
def test_a_removed_car_has_not_arrived_whatever_the_kind_of_sumos_trip_file(tmp_path, name):
    config = zoo.street(tmp_path / "s", scenes.car("a"))
    options = {"traci": remove_at_9_s, "sumo_options": ["--tripinfo-output", tmp_path / name]}
    _, _, *ending = last_step(single_car_env(config, start_s=(0, 0), **options), 1.0)
    assert ending == [False, True, {"cause": "removed"}]


def test_the_others_go_on_when_one_car_is_teleported(tmp_path):
    config = zoo.street(
        tmp_path / "s", scenes.car("a") + scenes.car("b", 5), options={"time-to-teleport": 25}
    )
    with closing(parallel_env(config, cars=2)) as env:
        env.reset(seed=1)
        ends = {}
        while env.agents:
            _, _, terminated, truncated, infos = env.step({"car_0": -1.0})
            ends |= {name: (terminated[name], truncated[name], infos[name]) for name in infos}
    assert ends == {"car_0": (False, True, {"cause": "teleported"}), "car_1": (True, False, {})}
