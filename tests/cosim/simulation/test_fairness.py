"""Both arms are alike but for the planner, and with nobody equipped we are plain SUMO."""

import xml.etree.ElementTree as ET

import libsumo
import numpy as np
import probes
import pytest
import scenes

import cosim
from planners import Commands
from planners.contract.senses import SENSES

MIXED = (
    '<vTypeDistribution id="mix"><vType id="small" length="4" probability="2" tau="1.3"/>'
    '<vType id="slow" speedFactor="normc(0.8,0.1,0.5,1)" probability="1" carFollowModel="IDM"/>'
    "</vTypeDistribution>"
    '<vType id="bus" vClass="bus"/><vType id="bike" vClass="bicycle"/>'
    '<flow id="a" type="mix" route="WE" end="150" period="exp(0.2)"'
    ' departLane="random" departSpeed="random"/>'
    '<flow id="b" from="NC" to="CE" end="150" probability="0.08"/>'
    '<flow id="bus" type="bus" route="SN" end="150" period="40"/>'
    '<flow id="bike" type="bike" route="EW" end="100" period="30"/>'
)


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return scenes.crossing(tmp_path_factory.mktemp("town"), MIXED, lanes=2, options={"end": 200})


def equipped(result):
    return set(result.trips.query("equipped")["id"])


@pytest.mark.parametrize(
    "options",
    [
        [],
        ["--step-length", "0.5", "--step-method.ballistic", "--seed", "7"],
        ["--device.driverstate.probability", "0.5", "--device.rerouting.probability", "0.5"],
        ["--device.glosa.probability", "0.5", "--device.emissions.probability", "0.3"],
        ["--lateral-resolution", "0.8", "--default.action-step-length", "2"],
    ],
)
def test_with_share_0_every_trip_is_plain_sumos(town, options):
    plain = probes.plain_trips(town, *options)
    brake = probes.Probe(lambda traffic: Commands(speed_mps=traffic.speed_mps * 0), driving_model="CACC")
    ours, result = probes.our_trips(town, brake, options, share=0)
    assert len(plain) > 30
    assert ours == plain
    assert result.summary["all"]["trips"] == len(plain)


def test_a_scenario_that_records_only_some_trips_keeps_its_random_devices(town):
    options = ["--device.tripinfo.probability", "0.5", "--device.glosa.probability", "0.5"]
    plain, (ours, _) = probes.plain_trips(town, *options), probes.our_trips(town, "none", options, share=0)
    assert 10 < len(plain) < len(ours)
    assert {name: ours[name] for name in plain} == plain


@pytest.mark.parametrize("nothing", [np.nan, np.inf, 1000.0])
def test_a_planner_that_senses_all_and_commands_nothing_changes_nothing(town, nothing):
    def idle(traffic):
        cars = len(traffic.ids)
        return Commands(
            speed_cap_mps=np.full(cars, nothing), speed_mps=np.full(cars, np.nan), lane=np.full(cars, -1)
        )

    senses = set(SENSES)
    ours, result = probes.our_trips(town, idle, senses=senses, share=0.6)
    assert ours == probes.our_trips(town, "none", share=0.6)[0]
    assert any("No car was advised" in warning for warning in result.summary["warnings"])


def test_a_calm_baseline_is_plain_sumo_with_sigma_0(tmp_path):
    demand = scenes.flow("f", 900, type="t", route="WN") + scenes.flow("g", 700, type="t", route="EW")
    dawdling = scenes.crossing(tmp_path / "a", '<vType id="t"/>' + demand)
    steady = scenes.crossing(tmp_path / "b", '<vType id="t" sigma="0"/>' + demand)

    def times(trips):
        return {name: trip["arrival"] for name, trip in trips.items()}

    wanted = times(probes.plain_trips(steady))
    assert times(probes.our_trips(dawdling, share=0, calm=True)[0]) == wanted
    assert times(probes.our_trips(dawdling, share=1)[0]) == wanted
    assert times(probes.plain_trips(dawdling)) != wanted


def test_the_same_run_twice_gives_the_same_files_and_another_seed_does_not(town):
    first, second, other = (probes.run(town, "gentle", share=0.5, seed=seed) for seed in (3, 3, 4))
    for name in ("summary.json", "trips.csv", "junctions.csv"):
        assert (first.folder / name).read_bytes() == (second.folder / name).read_bytes()
    assert first.summary["all"] != other.summary["all"]


def test_shares_nest_and_take_only_passenger_cars_whatever_the_planner(town):
    few, more, every = (probes.run(town, share=share) for share in (0.2, 0.6, 1))
    assert set() < equipped(few) < equipped(more) < equipped(every)
    assert equipped(every) == set(every.trips.query("vehicle_class == 'passenger'")["id"])
    assert len(equipped(more)) / len(equipped(every)) == pytest.approx(0.6, abs=0.2)
    assert equipped(probes.run(town, "gentle", share=0.6)) == equipped(more)


@pytest.mark.parametrize(("name", "types"), [("bus", {"bus"}), ("mix", {"small", "slow"})])
def test_chosen_types_or_distributions_are_equipped_in_place_of_the_cars(town, name, types):
    trips = probes.run(town, equip_types=[name]).trips
    assert (trips["equipped"] == trips["type"].isin(types)).all()
    assert trips["equipped"].any()


def vehicles_with(device, tripinfo):
    return {trip.get("id") for trip in ET.parse(tripinfo).iter("tripinfo") if device in trip.get("devices")}


@pytest.mark.parametrize("share", [0.3, 0.7])  # libsumo remembers the first list that it was given
def test_sumos_device_goes_to_exactly_the_equipped_cars_and_changes_their_driving(town, tmp_path, share):
    options = ["--tripinfo-output", tmp_path / "trips.xml", "--tripinfo-output.write-unfinished"]
    result, baseline = (
        probes.run(town, "sumo-glosa", share=share, sumo_options=options),
        probes.run(town, share=share),
    )
    assert vehicles_with("glosa", tmp_path / "trips.xml") == equipped(result) == equipped(baseline)
    assert result.summary["equipped"]["arrb_fuel_ml"] != baseline.summary["equipped"]["arrb_fuel_ml"]
    assert not result.trips["finished"].all()  # so SUMO's rows for unfinished trips were not taken for trips


def test_a_scenarios_own_list_for_a_device_is_not_confused_with_an_earlier_runs(town, tmp_path):
    for name in ("a.0", "a.1"):
        options = ["--tripinfo-output", tmp_path / "trips.xml", "--device.driverstate.explicit", name]
        probes.run(town, share=0, sumo_options=options)
        assert vehicles_with("driverstate", tmp_path / "trips.xml") == {name}
    with pytest.raises(cosim.RunError, match="Start a new process"):
        probes.run(town, lambda traffic: None, sumo_options=options)


def test_a_swapped_driving_model_keeps_all_else_about_the_car(tmp_path):
    def scenario(name, model):
        kind = (
            f'<vType id="t" carFollowModel="{model}" sigma="0" tau="1.4" length="4.2" speedDev="0.2"'
            ' emissionClass="Energy/unknown"><param key="frontSurfaceArea" value="9"/></vType>'
        )
        return scenes.road(tmp_path / name, kind + scenes.flow("f", 400, type="t", departSpeed=0))

    seen = {}

    def look(traffic):
        for name in traffic.ids:
            seen[name] = libsumo.vehicle.getTau(name), libsumo.vehicle.getLength(name)

    soft = scenario("soft", "IDM")
    swapped = probes.run(soft, look, driving_model="Krauss")
    native, unswapped = probes.run(scenario("native", "Krauss")), probes.run(soft)
    assert set(seen.values()) == {(1.4, 4.2)}
    assert swapped.summary["settings"]["driving_model"] == "Krauss"
    assert swapped.trips.equals(native.trips)
    assert not swapped.trips.equals(unswapped.trips)
