"""The queue that a car makes of what its own radar shows."""

from types import SimpleNamespace

import numpy as np
import pytest

from planners.contract.senses import Leaders, SignalsAhead
from planners.glosa.sensing import known_queues
from planners.kernels.arrays import unfilled
from planners.signals.lights import Colour


def seen_from_100_m(colour, gap_m, its_mps, its_mps2):
    """Two cars. The first has nobody ahead, and the second has this leader."""
    signals = unfilled(SignalsAhead, (2, 2))
    signals.link[:], signals.colour[:], signals.distance_m[:], signals.crossing_limit_mps[:] = (
        7,
        colour,
        100,
        9,
    )
    own = {"speed_mps": 12, "speed_limit_mps": 14, "length_m": 5, "min_gap_m": 2.5, "time_gap_s": 1.2}
    own |= {"max_accel_mps2": 2, "stopping_mps2": 3}
    ahead = np.array([[np.inf, gap_m], [np.nan, its_mps], [np.nan, its_mps2]])
    traffic = SimpleNamespace(
        ids=("a", "b"),
        serial=np.array([4, 6]),
        signals=signals,
        leader=Leaders(*ahead, np.array([-1, 5]), np.array([-1, -1])),
        roadside=None,
        queue=None,
        **{name: np.full(2, float(value)) for name, value in own.items()},
    )
    return known_queues(traffic)


@pytest.mark.parametrize(
    ("colour", "its_mps", "its_mps2", "queue_m"),
    [
        (Colour.RED, 0, 0, 45),  # its front is 46 m from the line, and the first in a queue stops 1 m short
        (Colour.RED, 6, -1, 27),  # it takes 18 m to stop
        (Colour.RED, 12, -1, 0),  # it is braking for the line itself
        (Colour.RED, 6, 0, 0),
        (Colour.GREEN, 0, 0, 0),
    ],
)
def test_a_leader_that_stops_short_of_a_red_stands_for_the_queue_before_it(
    colour, its_mps, its_mps2, queue_m
):
    queue, lag_s, decel_mps2 = seen_from_100_m(colour, 49, its_mps, its_mps2)
    assert (queue.car.tolist(), queue.stop_lane.tolist()) == ([0, -1, 1], [0, 1, 1])
    assert queue.distance_m.tolist() == [100, 46 - queue_m, 100]
    assert queue.length_m.tolist() == [5, 5 + queue_m, 5]
    assert queue.speed_mps.tolist() == [12, its_mps, 12]
    assert lag_s == pytest.approx([1.2, 1.2, 1.2 * (1 + queue_m / 7.5)])
    assert decel_mps2.tolist() == [3, 3, 3]


def test_a_leader_beyond_the_line_is_in_no_queue():
    assert seen_from_100_m(Colour.RED, 96, 0, 0).queue.serial.tolist() == [4, 6]
