"""The method for an event that needs a device of high degree: plant such a device among the others.

If the event implies that some device has k or more neighbours, then by Mecke's formula its probability is

    (mean number of devices) × P(Poisson neighbours ≥ k) × E[1{event} / (number of devices of degree ≥ k)],

where the mean is over graphs with one such device planted at a uniform place. No weight is above the first two
factors, so the relative variance is bounded however rare the event is (Karp and Luby, "Monte-Carlo algorithms for
enumeration and reliability problems"). Neighbours are planted in the whole ball, and a run fails if too few of them
are in the window.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spatialnet.gilbert.domain import SEGMENTS
from spatialnet.gilbert.events import GraphEvent
from spatialnet.gilbert.graph import GilbertGraph
from spatialnet.gilbert.samplers import RunByRun, log_poisson, uniform_coordinates


def least_degree(event: GraphEvent) -> int | None:
    """A degree that some device has in every graph of the event, where one can be planted."""
    if not event.upper or event.domain.kind == SEGMENTS or event.surroundings.overlap_themselves:
        return None
    return event.statistic.planted_degree(event.threshold) or None


@dataclass(frozen=True, eq=False)
class Planted(RunByRun):
    degree: int

    @cached_property
    def log_most(self) -> float:
        """The logarithm of the largest weight, which bounds the probability from above."""
        return math.log(self.event.mean) + self._log_tail[0]

    def run(self, seed: int, i: int) -> GilbertGraph:
        event = self.event
        rng = np.random.default_rng([seed % 2**64, i])
        xy = uniform_coordinates(event, rng.poisson(event.mean) + 1, seed, i)
        centre = xy[0]
        others = xy[~event.surroundings.in_range(xy, centre)]

        more = np.count_nonzero(self._log_tail[1:] > self._log_tail[0] - rng.exponential())
        neighbours = event.surroundings.draw(centre, self.degree + int(more), rng)
        xy = np.vstack([centre, neighbours, others])
        graph = event.graph(xy)
        if len(neighbours) < self.degree or not event.happens_in(graph):
            return event.graph(xy, -math.inf)
        rivals = max(int(np.count_nonzero(graph.degrees >= self.degree)), 1)
        return event.graph(xy, self.log_most - math.log(rivals))

    @cached_property
    def _log_tail(self) -> np.ndarray:
        """log P(neighbours ≥ k), from the degree on to where the rest is nothing."""
        mean = self.event.mean * self.event.surroundings.share(np.zeros(self.event.domain.dim))
        last = max(self.degree, int(mean)) + int(10 * mean**0.5) + 40
        return log_poisson(mean, np.arange(self.degree, last), True)
