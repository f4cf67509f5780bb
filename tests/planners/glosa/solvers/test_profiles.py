"""The closed forms of a glide, against plain numerical integration of the ARRB model."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from planners.fuel import ARRB_IDLE_MLPS, arrb_mlps
from planners.glosa.layer import energy, pedal
from planners.glosa.sensing import CAR_FRONT_M2
from planners.glosa.solvers import profiles

ARRB_CAR = energy.vehicle_of(1600.0, CAR_FRONT_M2, False, 0.0)


def random_car(rng):
    limit_mps = rng.uniform(8, 20)
    # Coasting as steeply as at the limit, so that no part of it needs traction.
    coasting = energy.coasting_mps2(ARRB_CAR, limit_mps)
    return profiles.Car(
        ARRB_CAR, rng.uniform(0, limit_mps), limit_mps, rng.uniform(1, 6), coasting, 2.6, 4.5, 1.5, 1.0
    )


@pytest.mark.parametrize("seed", range(25))
def test_a_glide_matches_a_car_that_chases_its_reference(seed):
    rng = np.random.default_rng(seed)
    car = random_car(rng)
    p, u, accel, step_s = rng.uniform(0, 30), rng.uniform(3, car.V), rng.uniform(0.5, 2.6), 0.005
    speeds = [car.v]
    for k in range(1, 8001):
        reference = min(car.V, max(p - car.c * k * step_s, u))
        speeds.append(min(max(reference, speeds[-1] - car.join * step_s), speeds[-1] + accel * step_s))
    mean_mps = np.convolve(speeds, [0.5, 0.5], "valid")
    distance_m = np.cumsum(mean_mps) * step_s

    g = profiles.make_glide(car, p, u, accel)
    for k in (199, 1999, 7999):
        t = (k + 1) * step_s
        assert profiles.state_at(car, g, t) == pytest.approx((distance_m[k], speeds[k + 1]), abs=0.05)
        assert profiles.time_at(car, g, distance_m[k]) == pytest.approx(t, abs=0.02)


@pytest.mark.parametrize("seed", range(25))
def test_a_timed_glide_is_a_braking_distance_from_the_line_at_green(seed):
    rng = np.random.default_rng(seed)
    car = random_car(rng)
    wait_s = rng.uniform(15, 60)
    line = profiles.Obstacle(wait_s * rng.uniform(0.6, 0.75) * car.V, wait_s, 0.0)
    x, v = profiles.state_at(car, profiles.timed_glide(car, line, (0.0, 1.0), (0.0, car.V), 2.6), wait_s)
    assert x + v * v / 9 == pytest.approx(line.distance_m, abs=1.5)


@pytest.mark.parametrize(("v", "w"), [(3.0, 1.0), (7.0, 2.5), (11.0, 8.0)])
def test_the_best_acceleration_gains_speed_at_the_least_cost(v, w):
    def per_mps(a):
        cruising_mlps = (arrb_mlps(14.0, 0.0) - ARRB_IDLE_MLPS + w) / 14.0 * v
        return (arrb_mlps(v, a) - ARRB_IDLE_MLPS + w - cruising_mlps) / a

    best = minimize_scalar(per_mps, bounds=(0.1, 10), method="bounded").x
    car = profiles.Car(ARRB_CAR, v, 14.0, w, 0.3, 10.0, 4.5, 1.5, 1.0)
    assert pedal.best_accel_mps2(car, v) == pytest.approx(best, rel=1e-3)


@pytest.mark.parametrize("grade", [-0.01, 0.0, 0.04])
def test_on_a_slope_a_car_coasts_as_gravity_has_it(grade):
    sloped = energy.vehicle_of(1600.0, CAR_FRONT_M2, False, grade)
    more_mps2 = energy.coasting_mps2(sloped, 12.0) - energy.coasting_mps2(ARRB_CAR, 12.0)
    assert more_mps2 == pytest.approx(9.81 * grade, abs=1e-3)


def test_braking_gives_back_what_the_powertrain_can_take():
    """From 12 to 10 m/s in 2 s. Of the 35.2 kJ, road and air take 11.8."""
    battery = energy.vehicle_of(1600.0, CAR_FRONT_M2, True, 0.0)
    assert energy.pulling_mlps(ARRB_CAR, 11.0, -1.0) == 0
    assert 2 * energy.pulling_mlps(battery, 11.0, -1.0) == pytest.approx(-0.7 * 0.0717 * 23.4, rel=0.01)
    assert energy.pulling_mlps(battery, 11.0, -energy.coasting_mps2(battery, 11.0)) == pytest.approx(0)


def test_the_energy_of_a_car_of_1600_kg_is_the_arrb_models():
    for v, a in np.random.default_rng(0).uniform((0, -3), (25, 3), (50, 2)):
        assert energy.pulling_mlps(ARRB_CAR, v, a) + ARRB_IDLE_MLPS == pytest.approx(arrb_mlps(v, a))
