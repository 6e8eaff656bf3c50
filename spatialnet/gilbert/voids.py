"""The chance that a region holds no device, without bias and for any shape.

The region's share V of the window has no formula. But if N probes of a Poisson process with the mean μ fall into it,
(1 − mean / μ)ᴺ has the expectation exp(−mean × V).
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from spatialnet.gilbert.events import GraphEvent
from tessellations.support.arrays import Bools, Floats

# Probes add about this much to the relative variance of a weight, unless that takes more than so many of them.
PROBE_VARIANCE = 0.2
MOST_PROBES = 100_000
FIRST_PROBES = 100


class Void(NamedTuple):
    """The points that ``holds`` is true of. They all lie in some balls."""

    centres: Floats
    radii: Floats
    holds: Callable[[Floats], Bools]

    def rough_mean(self, event: GraphEvent, rng: np.random.Generator) -> float:
        """About how many devices it usually has."""
        shares = event.surroundings.shares(self.centres, self.radii)
        inside = self._count(event, np.full(len(shares), FIRST_PROBES), rng)
        return event.mean * float(shares @ inside) / FIRST_PROBES

    def log_chance(self, event: GraphEvent, rng: np.random.Generator) -> float:
        """The logarithm of an unbiased estimate of the chance that it is empty."""
        means = event.mean * event.surroundings.shares(self.centres, self.radii)
        wanted = (self.rough_mean(event, rng) + 1) / PROBE_VARIANCE
        for_each_device = max(min(wanted, MOST_PROBES / means.sum()), 2)
        inside = self._count(event, rng.poisson(for_each_device * means), rng)
        return int(inside.sum()) * math.log1p(-1 / for_each_device)

    def _count(self, event: GraphEvent, probes: np.ndarray, rng: np.random.Generator) -> Floats:
        """How many of so many probes in each ball are in the region, and in no ball before."""
        around = event.surroundings
        counts = np.zeros(len(probes))
        for k, (centre, radius) in enumerate(zip(self.centres, self.radii, strict=True)):
            xy = around.draw(centre, probes[k], rng, radius)
            is_own = around.distances(centre, xy) <= radius
            is_near = around.distances(centre, self.centres[:k]) < radius + self.radii[:k]
            for before in np.flatnonzero(is_near):
                is_own &= around.distances(self.centres[before], xy) > self.radii[before]
            counts[k] = np.count_nonzero(self.holds(xy[is_own]))
        return counts


def in_range_of(event: GraphEvent, devices: Floats) -> Void:
    """All that is in range of some devices."""

    def holds(xy: Floats) -> Bools:
        is_near = event.surroundings.in_range(xy, devices[0])
        for device in devices[1:]:
            rest = np.flatnonzero(~is_near)
            is_near[rest] = event.surroundings.in_range(xy[rest], device)
        return is_near

    return Void(devices, np.ones(len(devices)), holds)


def lunes_of(event: GraphEvent, pairs: Floats) -> Void:
    """All that is nearer to both devices of some pair than they are to each other."""
    around = event.surroundings
    lengths = around.distances(pairs[:, 0], pairs[:, 1])

    def holds(xy: Floats) -> Bools:
        farther = np.maximum(around.distances(pairs[:, :1], xy), around.distances(pairs[:, 1:], xy))
        return np.asarray((farther < lengths[:, None]).any(axis=0))

    # On a torus, a long lune has a second part on the far side.
    radii = np.where(2 * lengths < around.largest_radius, lengths * math.sqrt(3) / 2, lengths)
    centres = np.where((radii < lengths)[:, None], middles_of(event, pairs), pairs[:, 0])
    return Void(centres, radii, holds)


def middles_of(event: GraphEvent, pairs: Floats) -> Floats:
    return pairs[..., 0, :] + event.surroundings.steps(pairs[..., 0, :], pairs[..., 1, :]) / 2
