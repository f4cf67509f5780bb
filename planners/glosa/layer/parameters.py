"""The chosen constants of `glosa`. docs/validation.md gives the measured effect of removing each."""

from typing import NamedTuple


class Parameters(NamedTuple):
    follower_weight: float = 0.5  # a second of each vehicle that a car holds up, against one of its own
    unseen_followers: float = 2.0  # assumed where no roadside sensor counts them
    late_for_parting: float = 2.0  # a second that a follower who is bound elsewhere loses, in seconds
    spare_braking: float = 0.2  # the part of its braking that a car keeps in hand at a lane's end
    replan_s: float = 2.0  # a glide that a car follows is kept for up to this long
