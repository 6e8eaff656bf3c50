"""The gaps between the components of a graph, and a law for planting them.

A *gap* is a pair of devices in different components with an empty lune: no device is nearer to both than they are to
each other. The shortest pair between any two components is one. In a narrow window, the lune is the whole cut.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from spatialnet.gilbert.events import GraphEvent
from spatialnet.gilbert.graph import GilbertGraph, inner_coordinates, pairs_within
from spatialnet.gilbert.proposals import CENTRES, BallMixture, JustOutOfRange, uniform_places
from spatialnet.gilbert.voids import lunes_of, middles_of
from spatialnet.montecarlo.runner import Job
from tessellations.support.arrays import Floats, Ints

# A second gap is at most so many ranges longer than the first, and their middles are at least so far apart. That leaves
# out the longer pairs across the first gap.
SECOND_LONGER = 1.0
SECOND_APART = 0.6
# A second gap that is planted near the first starts within one of these distances, in ranges.
NEAR_RADII = np.array([1.5, 3.0, 8.0])
# Examples of gaps are sought at intensities that fall by this ratio, each with about so many devices in all, but in no
# fewer and no more samples than these. One sample gives at most so many examples.
THINNING = 0.75
PILOT_DEVICES = 100_000
LEAST_SAMPLES = 10
MOST_SAMPLES = 150
MOST_OF_A_SAMPLE = 5
EXAMPLE_LENGTH = 2.0


def first_two_gaps(event: GraphEvent, graph: GilbertGraph, longest: float) -> Ints:
    """The shortest gap, which is known to be at most so long; and the shortest elsewhere, if there is one."""
    xy = inner_coordinates(graph)
    pairs, lengths = _across(event, graph, longest + SECOND_LONGER)
    middles = middles_of(event, xy[pairs])
    is_elsewhere = event.surroundings.distances(middles[0], middles) > SECOND_APART
    is_elsewhere &= (lengths <= lengths[0] + SECOND_LONGER) & ~np.isin(pairs, pairs[0]).any(axis=1)
    for second in pairs[is_elsewhere][:1]:
        if not lunes_of(event, xy[second][None]).holds(np.delete(xy, second, axis=0)).any():
            return np.array([pairs[0], second])
    return pairs[:1]


def _across(event: GraphEvent, graph: GilbertGraph, longest: float) -> tuple[Ints, Floats]:
    """The pairs up to a length that are in different components, the shortest first, and their lengths."""
    xy = inner_coordinates(graph)
    pairs = pairs_within(graph, np.flatnonzero(graph.components), longest)
    pairs = np.unique(np.sort(pairs[np.not_equal(*graph.components[pairs.T])], axis=1), axis=0)
    lengths = event.surroundings.distances(*xy[pairs.T])
    order = np.argsort(lengths, kind="stable")
    return pairs[order], lengths[order]


def weak_places(event: GraphEvent, job: Job) -> Floats:
    """Examples of gaps, from samples with fewer and fewer devices. The weakest places are the first to show one."""
    rng = np.random.default_rng([job.pilot_seed % 2**64, 1])
    found: list[Floats] = []
    mean = event.mean
    while len(found) < 2 * CENTRES and mean > 1:
        mean *= THINNING
        for _ in range(int(np.clip(PILOT_DEVICES / mean, LEAST_SAMPLES, MOST_SAMPLES))):
            job.tick()
            graph = event.graph(uniform_places(event, rng.poisson(mean), rng))
            if graph.components.any():
                found.extend(inner_coordinates(graph)[_examples_in(event, graph)])
    return np.reshape(found, (-1, 2, event.domain.dim))


def _examples_in(event: GraphEvent, graph: GilbertGraph) -> Ints:
    """The shortest way out of each of the largest components but the first, unless it is a lone device."""
    pairs, _ = _across(event, graph, EXAMPLE_LENGTH)
    smaller = graph.components[pairs].max(axis=1)
    components, first = np.unique(smaller, return_index=True)
    return pairs[first[np.bincount(graph.components)[components] > 1][:MOST_OF_A_SAMPLE]]


@dataclass(frozen=True, eq=False)
class Gaps:
    """A law of a pair of devices, whose densities are those of the pair in either order.

    With the chance ``uniform``, one is uniform and the other just out of range. Otherwise they are from the ``balls``.
    """

    balls: BallMixture
    uniform: float

    def draw(self, rng: np.random.Generator) -> Floats | None:
        if rng.random() < self.uniform:
            return self._from(uniform_places(self.balls.event, 1, rng), rng)
        return self.balls.draw(rng)

    def draw_second(self, first: Floats, rng: np.random.Generator) -> Floats | None:
        """Half of these lie near the first gap, as where a piece of one street is cut off at both ends."""
        if rng.random() < 0.5:
            return self.draw(rng)
        event = self.balls.event
        return self._from(event.surroundings.draw(middles_of(event, first), 1, rng, rng.choice(self._radii)), rng)

    def parts(self, pair: Floats) -> Floats:
        """The density's uniform part, and that of the balls."""
        in_balls = self.balls.density(pair) + self.balls.density(pair[::-1])
        return np.array([self.uniform * self._out_of_range(pair).sum(), (1 - self.uniform) * in_balls])

    def density(self, pair: Floats) -> float:
        return float(self.parts(pair).sum())

    def density_of_second(self, first: Floats, second: Floats) -> float:
        event = self.balls.event
        middle = middles_of(event, first)
        shares = event.surroundings.shares(np.tile(middle, (len(self._radii), 1)), self._radii)
        is_in_ball = event.surroundings.distances(middle, second)[:, None] <= self._radii
        of_starts = is_in_ball @ (1 / np.maximum(shares, np.finfo(float).tiny)) / len(self._radii)
        return (self.density(second) + float(of_starts @ self._out_of_range(second))) / 2

    def refitted(self, pairs: Floats, weights: Floats, kept: BallMixture, rng: np.random.Generator) -> "Gaps":
        """From weighted draws. The ``kept`` balls and the uniform part keep a share each."""
        parts = np.array([self.parts(pair) for pair in pairs])
        uniform = float(np.clip(weights @ (parts[:, 0] / parts.sum(axis=1)) / weights.sum(), 0.2, 0.8))
        return replace(self, balls=self.balls.refitted(pairs, weights, rng).joined_by(kept, 0.3), uniform=uniform)

    def _from(self, start: Floats, rng: np.random.Generator) -> Floats | None:
        end = self._near.draw(start[0], rng) if len(start) else None
        return None if end is None else np.array([start[0], end])

    def _out_of_range(self, pair: Floats) -> Floats:
        """For each of the two, the density of the other one given it."""
        return np.array([self._near.densities(pair[k], pair[1 - k][None])[0] for k in range(2)])

    @cached_property
    def _near(self) -> JustOutOfRange:
        return JustOutOfRange(self.balls.event)

    @cached_property
    def _radii(self) -> Floats:
        return np.minimum(NEAR_RADII, self.balls.event.surroundings.largest_radius)
