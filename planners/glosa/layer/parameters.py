"""The chosen constants of `glosa`. docs/glosa.md gives the measured effect of removing each."""

from typing import NamedTuple


class Parameters(NamedTuple):
    # What time is worth
    follower_weight: float = 0.5  # a second of each vehicle that a car holds up, against one of its own
    platoon_gap_s: float = 3.0  # a vehicle that follows more closely is held up
    unseen_followers: float = 2.0  # assumed where no roadside sensor counts them
    late_for_green: float = 5.0  # the price of a second past a deadline for a green, in seconds
    late_for_parting: float = 2.0  # and past one of a follower that is bound elsewhere

    # What a driver accepts
    spare_braking: float = 0.2  # the part of its braking that a car keeps in hand at a lane's end
    replan_s: float = 2.0  # a glide that a car follows is kept for up to this long

    # Doubt about the signal
    green_margin_s: float = 1.0  # a car plans to cross this long before it must

    # What is measured at each stop line
    discharge_quantile: float = 0.3  # of the headways; a late car costs more than an early one
    discharge_step_s: float = 0.08  # how far one vehicle moves that estimate
    saturated_for_s: float = 120.0  # advice is held back for this long after a green that was used in full
