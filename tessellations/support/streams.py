"""Random numbers that are looked up by number, not drawn in turn.

A sample that is grown outward must give the same points, and an edge the same marks, in whatever order they are
asked for. So compiled code names each number by a seed and a counter, mixed as in Steele, Lea and Flood's SplitMix64.
"""

import numpy as np

from tessellations.support.arrays import Seed
from tessellations.support.compiling import compiled


def new_seed(rng: Seed) -> int:
    return int(np.random.default_rng(rng).integers(2**63))


@compiled
def derive(seed: int, k: int) -> int:
    """The seed of the k-th stream within a stream."""
    z = np.uint64(np.int64(seed)) + np.uint64(np.int64(k) + 1) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return int(np.int64(z ^ (z >> np.uint64(31))))


@compiled
def uniform(seed: int, k: int) -> float:
    """The k-th number of a stream, strictly between 0 and 1."""
    return ((derive(seed, k) >> 12) + 0.5) / 2.0**52 + 0.5


@compiled
def exponential(seed: int, k: int) -> float:
    return -np.log(uniform(seed, k))


@compiled
def half_gamma(seed: int, twice_shape: int) -> float:
    """A gamma variable whose shape is a multiple of 1/2. It uses up the stream."""
    total = 0.0
    for k in range(twice_shape // 2):
        total += exponential(seed, k)
    if twice_shape % 2:
        total += exponential(seed, twice_shape) * np.cos(2 * np.pi * uniform(seed, twice_shape + 1)) ** 2
    return total
