"""When each car expects its next red to begin and to end: from the signal forecast, or from an upper bound.

`forecast_reds` and `RedTimer.reds` give these as two arrays. A red begins at -inf if the light shows yellow
or red, and at inf if it shows green. For a green light, the end is that of the last red; NaN: unknown.
"""

import numpy as np
from numpy.typing import NDArray

from planners.contract.traffic import Traffic
from planners.kernels.arrays import Bools, Floats, Ints
from planners.platoon.leader import OVERDUE_S
from planners.signals.lights import Colour

_REDS_REMEMBERED = 16  # of each light
_LINK = np.dtype(
    [
        ("seen_at_s", "f8"),
        ("closed", "?"),  # it showed yellow or red then
        ("changed_at_s", "f8"),  # since when it is known to have done so, or not to
        ("timed", "?"),  # a car saw that change
        ("reds_s", "f8", _REDS_REMEMBERED),  # the lengths of its last reds; NaN for none
    ]
)
_NEVER_SEEN = np.array((-np.inf, False, -np.inf, False, np.nan), dtype=_LINK)


def _begins_s(colour: Ints) -> Floats:
    return np.where(colour >= Colour.YELLOW, -np.inf, np.inf)


def forecast_reds(traffic: Traffic, quantile: float, looks_ahead: Bools) -> tuple[Floats, Floats]:
    """From the forecast. Only cars that `looks_ahead` marks look past a green light to the next red."""
    link, colour, forecast = traffic.signals.link[:, 0], traffic.signals.colour[:, 0], traffic.forecast
    begins_s, ends_s = _begins_s(colour), np.full(len(link), np.nan)
    cars = np.flatnonzero(colour != Colour.NONE)
    cars = cars[forecast.known[link[cars]]]
    rank = round(quantile * (forecast.opens_at_s.shape[1] - 1))
    ends_s[cars] = np.sort(forecast.opens_at_s[link[cars], :, 0])[:, rank]
    cars = cars[looks_ahead[cars] & (colour[cars] < Colour.YELLOW)]
    if len(cars):
        begins_s[cars] = np.sort(forecast.closes_at_s[link[cars], :, 0])[:, rank]
        ends_s[cars] = np.sort(forecast.opens_at_s[link[cars], :, 1])[:, rank]
    ends_s[np.isinf(ends_s)] = np.nan
    np.maximum(ends_s, traffic.time_s, out=ends_s, where=colour >= Colour.YELLOW)
    return begins_s, ends_s


class RedTimer:
    """For lights that send nothing. The cars time a light while it is the next one for any of them.

    A string that plans for far more red than there is hangs back, wastes green, and at an actuated signal
    ends it. Planning for too little costs no time. So with a `quantile`, the cars plan for the reds that they
    have timed at that light, and the bound only caps those. Without one they plan for the bound.
    """

    def __init__(self, red_s: float, quantile: float | None = None) -> None:
        self._red_s, self._quantile = red_s, quantile
        self._links = np.zeros(0, dtype=_LINK)

    def reds(self, traffic: Traffic) -> tuple[Floats, Floats]:
        now_s, link, colour = traffic.time_s, traffic.signals.link[:, 0], traffic.signals.colour[:, 0]
        signalled = colour != Colour.NONE
        if len(self._links) != len(traffic.lights.colour):
            self._links = np.full(len(traffic.lights.colour), _NEVER_SEEN)
        self._watch(link[signalled], colour[signalled] >= Colour.YELLOW, now_s, traffic.step_s)
        lights = self._links[link[signalled]]
        since_s = lights["changed_at_s"]
        due_s = since_s + self._expected_s(lights, now_s - traffic.step_s / 2.0 - since_s)
        due_s = np.where(now_s > due_s + traffic.step_s / 2.0, now_s + OVERDUE_S, np.maximum(due_s, now_s))
        ends_s = np.full(len(link), np.nan)
        ends_s[signalled] = np.where(lights["closed"], due_s, since_s)
        return _begins_s(colour), ends_s

    def _watch(self, link: Ints, closed: Bools, now_s: float, step_s: float) -> None:
        lights = self._links[link]
        watched = now_s - lights["seen_at_s"] < 1.5 * step_s
        changed = watched & (closed != lights["closed"])
        ended = changed & ~closed & lights["timed"]
        length_s = now_s - step_s - lights["changed_at_s"][ended]
        lights["reds_s"][ended] = np.column_stack([lights["reds_s"][ended, 1:], length_s])
        lights["changed_at_s"][changed | ~watched] = now_s - step_s
        lights["changed_at_s"][~watched & ~closed] = -np.inf
        lights["timed"] = changed | (watched & lights["timed"])
        lights["closed"], lights["seen_at_s"] = closed, now_s
        self._links[link] = lights

    def _expected_s(self, lights: NDArray, lasted_s: Floats) -> Floats:
        """How long each red is taken to last. One that cannot be matched with those timed may end at once."""
        if self._quantile is None:
            return np.full(len(lights), self._red_s)
        possible = (lights["reds_s"] >= lasted_s[:, None]) & lights["timed"][:, None]
        rank = np.floor(self._quantile * (possible.sum(axis=1) - 1)).astype(np.int64)
        length_s = np.sort(np.where(possible, lights["reds_s"], np.inf))[np.arange(len(rank)), rank]
        return np.where(possible.any(axis=1), np.minimum(length_s, self._red_s), 0.0)
