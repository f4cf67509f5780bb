"""A user's own car, from its log to a study."""

import numpy as np
import pandas as pd
import pytest
import scenes
import studies

import cosim
from cosim.metrics.own_car import LIMITS, as_text, parse_car
from cosim.simulation.spec import as_flags
from cosim.study.studyfile import read_study
from planners.fuel import DYNO_CAR, PetrolCar, dyno_rates_mlps

VAN = PetrolCar(0.35, 0.1, 0.0004, 0.16, 0.25, 7.0)
TOML = as_text(VAN._asdict())


def drive(seconds=1200):
    """Starts and stops in the van, logged at 2 Hz with noise, in the units of a diagnostic plug."""
    random, knots = np.random.default_rng(1), [(0.0, 0.0)]
    while knots[-1][0] < seconds:
        top_mps = random.uniform(6, 25)
        spells_s = 10, top_mps / random.uniform(0.5, 2), 20, top_mps / random.uniform(0.3, 2)
        knots += zip(knots[-1][0] + np.cumsum(spells_s), (0, top_mps, top_mps, 0), strict=True)
    time_s = np.arange(0, seconds, 0.5)
    speed_mps = np.interp(time_s, *np.transpose(knots))
    fuel_mlps = dyno_rates_mlps(speed_mps, np.gradient(speed_mps, time_s), car=VAN)
    fuel_lph = 3.6 * fuel_mlps * random.normal(1, 0.05, len(time_s))
    return pd.DataFrame({"Time (s)": time_s, "Speed (km/h)": 3.6 * speed_mps, "fuel_lph": fuel_lph})


def test_the_fit_finds_the_car_that_made_the_log(tmp_path):
    drive().to_csv(tmp_path / "log.csv", index=False, sep=";", decimal=",")
    fit = cosim.fit_car(tmp_path / "log.csv", tmp_path / "van.toml")
    assert parse_car(fit.path) == fit.coefficients and tuple(LIMITS) == PetrolCar._fields
    v, a = np.transpose([(0, 0), (5, 1.5), (14, 0), (14, 0.5), (22, 0)])
    found = dyno_rates_mlps(v, a, car=PetrolCar(**fit.coefficients))
    assert found == pytest.approx(dyno_rates_mlps(v, a, car=VAN), rel=0.04)
    assert max(abs(test.error_pct) for test in fit.tests) < 2 and not fit.warnings


def test_a_log_that_the_model_cannot_follow_gets_a_warning(tmp_path):
    log = drive()
    log.loc[:800, "fuel_lph"] *= 1.4  # a cold engine
    log.to_csv(tmp_path / "log.csv", index=False)
    assert "warm engine" in cosim.fit_car(tmp_path / "log.csv", tmp_path / "van.toml").warnings[0]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda log: log[:60], "the fit needs 30 s"),
        (lambda log: log.assign(fuel_lph=log["fuel_lph"] / 1000), "Check the unit"),
        (lambda log: log.rename(columns={"Speed (km/h)": "speed"}), "no known unit"),
        (lambda log: log[::-1], "time goes back"),
    ],
)
def test_a_log_that_is_of_no_use_is_refused(tmp_path, spoil, message):
    spoil(drive()).to_csv(tmp_path / "log.csv", index=False)
    with pytest.raises(cosim.InputError, match=message):
        cosim.fit_car(tmp_path / "log.csv", tmp_path / "van.toml")
    assert not (tmp_path / "van.toml").exists()


def test_the_fit_overwrites_no_other_file(tmp_path):
    drive().to_csv(log := tmp_path / "log.csv", index=False)
    with pytest.raises(cosim.InputError, match="no car's file"):
        cosim.fit_car(log, log)
    assert len(pd.read_csv(log)) == 2400


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TOML.replace("0.35", "0,35"), "decimal point"),
        (TOML.replace("0.35", "nan"), "from 0 to 5"),
        ("", "once"),
    ],
)
def test_a_spoilt_car_is_refused(tmp_path, text, message):
    (tmp_path / "van.toml").write_text(text)
    with pytest.raises(cosim.InputError, match=message):
        cosim.run("junction", car=tmp_path / "van.toml", out=tmp_path / "out")


def test_a_study_scores_its_trips_with_the_car_and_can_be_repeated_without_its_file(tmp_path):
    scenes.road(tmp_path / "s", scenes.car("a")).rename(tmp_path / "s/road.sumocfg")
    (tmp_path / "van.toml").write_text(TOML)
    keys = 'scenarios = "s/road.sumocfg"\nplanners = "none"\nseeds = 1\ncar = "van.toml"'
    (tmp_path / "study.toml").write_text(keys)
    with studies.shared_workers():
        study = cosim.batch(tmp_path / "study.toml", out=tmp_path / "out", workers=1)
    trip = study.run(study.arms[0].pairs[0].baseline).trips.iloc[0]
    speed_mps = trip["distance_m"] / trip["travel_time_s"]
    by_van, by_default = (dyno_rates_mlps(speed_mps, 0, car=car) for car in (VAN, DYNO_CAR))
    assert trip["dyno_fuel_ml"] / trip["travel_time_s"] == pytest.approx(by_van, rel=0.05) != by_default
    assert "own car" in (study.folder / "report.html").read_text()
    (tmp_path / "van.toml").unlink()
    assert read_study(study.folder / "repeat.toml").car == VAN._asdict()
    (flag,) = as_flags({"car": VAN._asdict()})
    assert parse_car(flag.removeprefix("--car=")) == VAN._asdict()
