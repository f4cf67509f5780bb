"""Random numbers from a hash of what they are about. They use none of SUMO's streams, and have no order."""

import math

import numpy as np

from planners.kernels.jit import inner


@inner
def mix(state: np.uint64, value: int) -> np.uint64:
    """One round of the SplitMix64 hash."""
    z = state + np.uint64(value) + np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inner
def uniform(state: np.uint64) -> float:
    """In [0, 1)."""
    return float(state >> np.uint64(11)) / 2.0**53


@inner
def normal(state: np.uint64) -> float:
    """With mean 0 and standard deviation 1, by the method of Box and Muller."""
    radius = math.sqrt(-2.0 * math.log(1.0 - uniform(mix(state, 1))))
    return radius * math.cos(2.0 * math.pi * uniform(mix(state, 2)))
