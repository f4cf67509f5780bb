"""What the cars of a string sense and remember, in a form that kernels can take.

Positions are on each car's own odometer. A message holds no position: the car behind measures the gap.
"""

import math
from typing import NamedTuple

import numpy as np

from planners.kernels.arrays import Floats
from planners.kernels.records import Record
from planners.platoon.trajectory import MESSAGE_WIDTH, Trajectory

# Roles
SILENT = 0  # drives as usual and has no plan to tell
RELEASED = 1  # no longer has to slow, and tells the car behind so
LEADING = 2  # drives as usual, and announces the stop that it expects
QUEUEING = 3  # has a plan from ahead, but has to stop all the same
FOLLOWING = 4  # is held to its own plan

# A message is a path, the stop line that it is for, how many messages its car has sent, and how the radio has
# served that car (as in `Memory`).
LINE, NUMBER, RECEIVED, MISSED, BROKE_AT, WIDTH = range(MESSAGE_WIDTH, MESSAGE_WIDTH + 6)
NO_PLAN = -2  # in place of the line: the message only shows that the link works


class Parameters(NamedTuple):
    alpha: float
    reaction_s: float
    margin_m: float
    crawl_mps: float
    blockage_s: float
    resend_s: float
    stale_s: float


class Sensed(Record):
    """What one car knows in this step."""

    odometer_m: float
    speed_mps: float
    speed_limit_mps: float
    max_accel_mps2: float
    max_decel_mps2: float
    length_m: float
    min_gap_m: float
    time_gap_s: float
    gap_m: float
    ahead_mps: float
    ahead_serial: int
    line: int  # -1 without a signal
    line_m: float
    closes_s: float  # the last moment to cross before the red; -inf once it shows, inf if none is in sight
    opens_s: float  # the end of that red, or of the last one; NaN if unknown
    may_join: bool
    advised: bool  # slowed by GLOSA


class Memory(Record):
    """What one car remembers."""

    role: int = SILENT
    plan: Floats = np.full(len(Trajectory._fields), math.nan)
    line: int = -1  # the stop line that the plan is for,
    line_at_m: float = math.inf  # and where that is
    departure_m: float = math.nan  # of the path that the plan was made for; see `roles`
    quiet_at_s: float = -math.inf  # when a released car falls silent
    sent_at_s: float = -math.inf
    sent: int
    message: Floats = np.zeros(WIDTH)  # the newest one from ahead that held a plan
    message_from: int = -1
    message_sent_at_s: float = -math.inf
    counted_from: int = -1  # the vehicle ahead, once a message has come from it
    counted_to: float  # the number of its latest message,
    counted_sent_at_s: float
    delay_s: float  # and how long that took
    broke_at_s: float = -math.inf  # the end of the last silence in which a plan would have gone stale
    received: float = 1.0  # how many messages from ahead arrived of late,
    missed: float  # and how many did not
    blocked_since_s: float = math.inf
