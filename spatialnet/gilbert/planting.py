"""The method for an event that needs a device of high degree: plant such a device among the others.

If the event implies that some device has k or more neighbours, then by Mecke's formula its probability is

    (mean number of devices) × P(Poisson neighbours ≥ k) × E[1{event} / (number of devices of degree ≥ k)],

where the mean is over graphs with one such device planted at a uniform place. No weight is above the first two
factors, so the relative variance is bounded however rare the event is (Karp and Luby, "Monte-Carlo algorithms for
enumeration and reliability problems"). Neighbours are planted in the whole ball, and a run fails if too few of them
are in the window. On streets the second factor depends on the place, so that is drawn where much street is in range.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import logsumexp

from spatialnet.gilbert.events import GraphEvent
from spatialnet.gilbert.graph import GilbertGraph, weighted
from spatialnet.gilbert.proposals import PointProposal
from spatialnet.gilbert.samplers import RunByRun, log_poisson, uniform_coordinates
from spatialnet.montecarlo.runner import Job
from tessellations.support.arrays import Floats

# The places for groups of up to so many sizes are mixed.
GROUP_SIZES = 4


def least_degree(event: GraphEvent) -> int | None:
    """A degree that some device has in every graph of the event, where one can be planted."""
    if not event.upper or event.surroundings.overlap_themselves:
        return None
    return event.statistic.planted_degree(event.threshold) or None


def crowded_places(event: GraphEvent, job: Job) -> PointProposal:
    """A density for the first device of a group. For k more devices, it is in proportion to the share of the window
    in range, to the power k. The event may consist of pairs or of one clump, so each such density has an equal part."""
    most = (event.statistic.least_points(event.threshold) or 2) - 1
    powers = np.unique(np.linspace(1, max(most, 1), GROUP_SIZES).round())[:, None]

    def log_target(shares: Floats, log_masses: Floats) -> Floats:
        logs = powers * np.log(shares)
        return logsumexp(logs - logsumexp(logs + log_masses, axis=1, keepdims=True), axis=0)

    return PointProposal.following(event, log_target, job)


@dataclass(frozen=True, eq=False)
class Planted(RunByRun):
    """Without ``places``, the device is uniform, and its ball is as large everywhere."""

    degree: int
    places: PointProposal | None = None

    @cached_property
    def log_most(self) -> float:
        """Without places, the logarithm of the largest weight, which bounds the probability from above."""
        return math.log(self.event.mean) + self._log_tail_anywhere[0]

    def run(self, seed: int, i: int) -> GilbertGraph:
        event = self.event
        rng = np.random.default_rng([seed % 2**64, i])
        xy = uniform_coordinates(event, rng.poisson(event.mean) + 1, seed, i)
        centre = xy[0] if self.places is None else self.places.draw(rng)
        if centre is None:
            return event.graph(xy[1:], -math.inf)
        others = xy[1:][~event.surroundings.in_range(xy[1:], centre)]

        log_tail = self._log_tail_anywhere if self.places is None else self._log_tail(centre)
        more = np.count_nonzero(log_tail[1:] > log_tail[0] - rng.exponential())
        neighbours = event.surroundings.draw(centre, self.degree + int(more), rng)
        graph = event.graph(np.vstack([centre, neighbours, others]))
        if len(neighbours) < self.degree or not event.happens_in(graph):
            return weighted(graph, -math.inf)
        rivals = max(int(np.count_nonzero(graph.degrees >= self.degree)), 1)
        density = 1.0 if self.places is None else self.places.density(centre)
        return weighted(graph, math.log(event.mean) + log_tail[0] - math.log(rivals * density))

    @cached_property
    def _log_tail_anywhere(self) -> Floats:
        return self._log_tail(np.zeros(self.event.domain.dim))

    def _log_tail(self, centre: Floats) -> Floats:
        """log P(neighbours ≥ k), from the degree on to where the rest is nothing."""
        mean = self.event.mean * self.event.surroundings.share(centre)
        last = max(self.degree, int(mean)) + int(10 * mean**0.5) + 40
        return log_poisson(mean, np.arange(self.degree, last), True)
