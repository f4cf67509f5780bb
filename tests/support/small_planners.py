"""Planners for studies. Each run imports its planner's file, and a file of tests is slow to import."""

import numpy as np

from planners import Commands, Switches


class Chancy:
    """Its own setting `seed` stays its own."""

    def __init__(self, seed=99):
        self.own, self.told = seed, {}

    def plan(self, traffic):
        draws = [np.random.default_rng([traffic.seed, *name.encode()]).uniform(8, 12) for name in traffic.ids]
        self.told |= dict(zip(traffic.ids, draws, strict=True)) | {"seed": traffic.seed, "own": self.own}
        return Commands(speed_cap_mps=draws)

    def counts(self):
        return self.told


class SeesSeed:
    def switch(self, junctions):
        self.seed = junctions.seed
        return Switches()

    def counts(self):
        return {"seed": self.seed}


class Crawls:
    def plan(self, traffic):
        return Commands(speed_cap_mps=np.where(traffic.odometer_m < 100, 4.0, np.nan))


class RollsOut:
    def plan(self, traffic):
        late = traffic.odometer_m > 660
        return Commands(speed_cap_mps=np.where(late, np.maximum(traffic.speed_mps - 2, 6), np.nan))


class StopsTheLongTrips:
    def plan(self, traffic):
        return Commands(speed_cap_mps=np.where(traffic.odometer_m > 600, 0.0, np.nan))
