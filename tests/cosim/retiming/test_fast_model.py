"""The fast model against queueing theory."""

import numpy as np
import pytest

from cosim.retiming import queues
from cosim.retiming.queues import GIVES_WAY, MOVEMENT, PRIORITY, VISIT, WAY

HOUR_S, HEADWAY_S = 3600, 2.0


def lost(visits, greens, cycle_s, room=np.inf, yields=False):
    """Each movement has a lane and a link. With `yields` the second gives way to the first."""
    count = len(greens)
    movements = np.array([(n, n + 1, n, room, HEADWAY_S * (not yields), 4.0) for n in range(count)], MOVEMENT)
    ways = np.array([(n, n, 0, n, 0, 0, int(yields and n == 1)) for n in range(count)], WAY)
    colours = np.zeros((cycle_s, count), np.uint8)
    for n, (start_s, end_s) in enumerate(greens):
        colours[start_s:end_s, n] = GIVES_WAY if yields and n == 1 else PRIORITY
    timing = np.array([cycle_s]), np.array([0])
    return queues.drive(
        np.array(visits, VISIT), movements, ways, np.array([0]), count, colours, *timing, HOUR_S
    )


@pytest.mark.parametrize(("flow_vph", "green_s"), [(310, 30), (610, 40), (910, 60)])
def test_even_arrivals_have_websters_uniform_delay(flow_vph, green_s):
    visits = [(0, time_s, -1) for time_s in np.arange(0, HOUR_S, HOUR_S / flow_vph)]
    webster_s = (90 - green_s) ** 2 / (2 * 90 * (1 - flow_vph * HEADWAY_S / HOUR_S))
    assert lost(visits, [(0, green_s)], 90)[0, 0] / len(visits) == pytest.approx(webster_s, rel=0.05)


def test_a_turn_that_gives_way_has_adams_delay():
    """In whole seconds, it is the wait for four in a row without an oncoming car."""
    chance, rate = np.random.default_rng(1), 400 / HOUR_S
    waits_s = []
    for _ in range(20):
        visits = [(0, time_s, -1) for time_s in chance.uniform(0, HOUR_S, 400)]
        visits += [(1, time_s, -1) for time_s in np.arange(0.0, HOUR_S, 60)]
        waits_s.append(lost(visits, [(0, 60), (0, 60)], 60, yields=True)[0, 1] / 60)
    assert np.mean(waits_s) == pytest.approx((np.exp(4 * rate) - 1) / (1 - np.exp(-rate)) - 4, rel=0.15)


def test_a_full_road_moves_the_wait_to_the_signal_before():
    visits = [row for time_s in range(0, 40, 2) for row in ((0, time_s, 10), (1, -1, -1))]
    free, full = (lost(visits, [(0, 200), (100, 200)], 200, room)[0] for room in (np.inf, 5))
    assert free[0] == 0
    assert full[0] > 15 * 80
    assert full[1] < free[1] / 3
