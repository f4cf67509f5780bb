"""What a planner can sense beyond its own cars. It gets only what it names in its `senses`.

Arrays have one row per controlled car, in the order of `Traffic.ids`, unless stated.
The records are named tuples, so they can be passed to numba kernels whole.
"""

from typing import NamedTuple

from planners.kernels.arrays import Bools, Floats, Ints

STOP_SHORT_M = 1.0  # drivers stop this far before a stop line
STANDING_MPS = 0.1  # SUMO counts a stop below this, so figures and planners that count stops do too
STALLED_MPS = 0.3  # the head of a queue is blocked under green even if it inches forward
NEARLY_STANDING_MPS = 0.5  # a slower car has no speed left to save, so a plan takes it as stopped
ROADSIDE_RANGE_M = 150.0  # upstream of a stop line, about the reach of a radar on the signal's mast

SENSES = {
    "signals": "the next two signals on the route, and the present state of all lights",
    "forecast": "when each link is expected to open and close",
    "roadside": "the place, speed, lane and length of the vehicles that sensors see, by default all within "
    f"{ROADSIDE_RANGE_M:g} m of a stop line, and what the equipped cars tell of themselves",
    "queue": "every vehicle in the network, with its route and its driver's private values, "
    "which no real sensor could know",
    "onboard": "the car's own mass and powertrain, the slope, and its next planned stop",
    "road": "the next turn, give-way line or lower speed limit on the route",
    "leader": "the vehicle ahead",
    "neighbours": "the lanes ahead and the vehicles around",
    "messages": "what other cars sent by radio",
}


class SignalsAhead(NamedTuple):
    """The next two signals on each car's route. Every array has shape (cars, 2)."""

    link: Ints  # number in `Lights` and `Forecast`; -1 where there is no signal within 1 km
    distance_m: Floats  # metres from the front bumper to the stop line; inf without a signal
    colour: Ints  # the `Colour` that this link shows now
    stop_lane: Ints  # network-wide number of the lane on which it will reach the line, or -1
    approach_limit_mps: Floats  # this car's speed limit just before the line, in m/s
    crossing_limit_mps: Floats  # its limit on the junction, which is lower for a turn, in m/s
    exit_limit_mps: Floats  # its limit after the junction, in m/s
    junction_m: Floats  # the length of its way across the junction, in metres
    entry_m: Floats  # metres from the line back to the last junction where traffic crosses, merges or parts


class Queues(NamedTuple):
    """Every vehicle on the road, equipped or not: one row each, by stop lane, nearest the line first.

    Those with no signal ahead come last, with `link` and `stop_lane` -1 and `distance_m` inf.

    The sense `roadside` has rows only for the equipped cars and for the vehicles in a sensor's range. Of such
    a vehicle `min_gap_m`, `time_gap_s` and `max_accel_mps2` are NaN, and its limits are the road's. It is
    taken to keep its lane to the nearest stop line, and to go straight on there if the lane lets it.
    The settings `sensor_miss`, `sensor_noise_m` and `sensor_range_m` make the sensors less than perfect.
    """

    car: Ints  # row in Traffic; -1 for a vehicle that is not controlled
    serial: Ints  # a number that stays with the vehicle, as in `Traffic`
    link: Ints  # its next signal's link, as numbered in `Lights`
    stop_lane: Ints  # network-wide number of the lane on which it will reach that stop line
    exit_lane: Ints  # network-wide number of the lane on which it will leave that junction, or -1
    distance_m: Floats  # metres from its front bumper to the stop line
    speed_mps: Floats  # its speed, in m/s
    speed_limit_mps: Floats  # its driver's desired speed on its present lane, in m/s
    crossing_limit_mps: Floats  # its speed limit on that junction, in m/s
    length_m: Floats  # of the vehicle, in metres
    min_gap_m: Floats  # the gap that it keeps at a standstill, in metres
    time_gap_s: Floats  # its driver's desired time gap, in seconds
    max_accel_mps2: Floats  # its highest acceleration, in m/s²
    lane: Ints  # network-wide number of the lane it is on now
    lane_position_m: Floats  # metres from the start of that lane to its front bumper
    ahead: Ints  # row of the next vehicle in its way; -1 if there is none on its next few lanes
    gap_m: Floats  # metres to that vehicle, bumper to bumper
    shared_m: Floats  # for how many metres its way stays on the same lanes as that vehicle's


class RoadAhead(NamedTuple):
    """The next place within 300 m where the road itself slows each car, signals apart."""

    slow_distance_m: Floats  # metres to that place; inf where there is none
    slow_speed_mps: Floats  # the speed to have there, in m/s; without such a place, the present limit
    in_junction: Bools  # whether the car is on a junction now
    lane_ends_m: Floats  # metres that the route can be followed without changing lane; inf if 1 km or more
    lane: Ints  # network-wide number of the lane it is on now
    lane_position_m: Floats  # metres from the start of that lane to its front bumper


class Onboard(NamedTuple):
    """What a car knows of itself, and from its map."""

    mass_kg: Floats  # the car's mass, in kg
    front_m2: Floats  # its frontal area, width times height, in m²
    electric: Bools  # whether it burns no fuel
    grade: Floats  # the road's slope, as rise over run; positive uphill
    stop_m: Floats  # metres to its next planned stop, such as a bus stop; inf if there is none


class Leaders(NamedTuple):
    """The vehicle ahead on each car's route, within 250 m."""

    gap_m: Floats  # metres from bumper to bumper; inf where there is none
    speed_mps: Floats  # its speed, in m/s; NaN where there is none
    accel_mps2: Floats  # its acceleration over the last step, in m/s²; NaN where there is none
    serial: Ints  # the number that stays with it; -1 where there is none
    car: Ints  # its row in Traffic; -1 if it is not controlled, or there is none
