"""The gaps between the components of a graph, and a law for planting them.

A *gap* is a pair of devices in different components with an empty lune: no device is nearer to both than they are to
each other. The shortest pair between any two components is one. In a narrow window, the lune is the whole cut.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from spatialnet.gilbert.completing import Completed, with_components
from spatialnet.gilbert.events import GraphEvent
from spatialnet.gilbert.proposals import CENTRES, JustOutOfRange, PointProposal, uniform_places
from spatialnet.gilbert.voids import lunes_of, middles_of
from spatialnet.montecarlo.runner import Job
from tessellations.support.arrays import Floats, Ints

# A second gap is at most so many ranges longer than the first, and their middles are at least so far apart. That leaves
# out the longer pairs across the first gap.
SECOND_LONGER = 1.0
SECOND_APART = 0.6
# This share of the second gaps is planted near the first, and starts within one of these distances, in ranges.
NEAR_SHARE = 0.6
NEAR_RADII = np.array([1.5, 3.0, 8.0])
# Examples of gaps are sought at intensities that fall by this ratio, each with about so many devices in all, but in no
# fewer and no more samples than these. One sample gives at most so many examples.
THINNING = 0.75
PILOT_DEVICES = 500_000
LEAST_SAMPLES = 10
MOST_SAMPLES = 300
MOST_OF_A_SAMPLE = 5
EXAMPLE_LENGTH = 2.0
# At first, this share of the planted gaps starts near an example, and the nearer the likelier.
EXAMPLES_SHARE = 0.8
# A gap can move by at least so many ranges and still cut.
FINEST_START = 0.15
# It is common to fall apart without a clique if so many of the first so many samples that fall apart do so.
COMMON_SPLITS = 6
FIRST_SPLITS = 40


def first_two_gaps(event: GraphEvent, sample: Completed, longest: float) -> Ints:
    """The shortest gap, which is known to be at most so long; and the shortest elsewhere, if there is one."""
    xy = sample.xy
    pairs, lengths = _across(event, sample, longest + SECOND_LONGER)
    middles = middles_of(event, xy[pairs])
    is_elsewhere = event.surroundings.distances(middles[0], middles) > SECOND_APART
    is_elsewhere &= (lengths <= lengths[0] + SECOND_LONGER) & ~np.isin(pairs, pairs[0]).any(axis=1)
    for second in pairs[is_elsewhere][:1]:
        if not lunes_of(event, xy[second][None]).holds(np.delete(xy, second, axis=0)).any():
            return np.array([pairs[0], second])
    return pairs[:1]


def _across(event: GraphEvent, sample: Completed, longest: float) -> tuple[Ints, Floats]:
    """The pairs up to a length that are in different components, the shortest first, and their lengths.

    The numbers of two components differ in some bit, so it takes one search for each bit.
    """
    around = event.surroundings
    numbers = np.unique(sample.labels, return_inverse=True)[1]
    found = []
    for bit in range(int(numbers.max()).bit_length()):
        ones = np.flatnonzero(numbers >> bit & 1)
        zeros = np.flatnonzero(~numbers >> bit & 1)
        near = around.tree(sample.xy[ones]).sparse_distance_matrix(
            around.tree(sample.xy[zeros]), longest, output_type="ndarray"
        )
        found.append(np.column_stack([ones[near["i"]], zeros[near["j"]]]))
    pairs = np.sort(np.concatenate(found), axis=1)
    lengths = around.distances(*sample.xy[pairs.T])
    order = np.argsort(lengths, kind="stable")
    return pairs[order], lengths[order]


class WeakPlaces(NamedTuple):
    """``places`` around examples of gaps; and whether it is ``common`` that a graph falls apart without any clique."""

    places: PointProposal
    common: bool


def weak_places(event: GraphEvent, job: Job) -> WeakPlaces:
    """From samples with fewer and fewer devices. The weakest places are the first to show a gap."""
    rng = np.random.default_rng([job.pilot_seed % 2**64, 1])
    found: list[Floats] = []
    has_no_clique = []
    mean = event.mean
    while 2 * len(found) < CENTRES and mean > 1:
        mean *= THINNING
        for _ in range(int(np.clip(PILOT_DEVICES / mean, LEAST_SAMPLES, MOST_SAMPLES))):
            job.tick()
            sample = with_components(event, uniform_places(event, rng.poisson(mean), rng))
            if sample.labels.any():
                found.extend(sample.xy[_examples_in(event, sample)])
                has_no_clique.append(not sample.cliques)
    ends = np.reshape(found, (-1, event.domain.dim))
    even = PointProposal.around(event, ends, np.ones(len(ends)), FINEST_START)
    chances = even.chances / even.radii
    places = replace(even, chances=EXAMPLES_SHARE * chances / max(chances.sum(), 1))
    return WeakPlaces(places, sum(has_no_clique[:FIRST_SPLITS]) >= COMMON_SPLITS)


def _examples_in(event: GraphEvent, sample: Completed) -> Ints:
    """The shortest ways between the components that are largest, unless one is a lone device."""
    pairs, _ = _across(event, sample, EXAMPLE_LENGTH)
    pairs = pairs[np.unique(np.sort(sample.labels[pairs], axis=1), axis=0, return_index=True)[1]]
    smaller = np.bincount(sample.labels)[sample.labels[pairs]].min(axis=1)
    largest = np.argsort(-smaller, kind="stable")[:MOST_OF_A_SAMPLE]
    return pairs[largest[smaller[largest] > 1]]


@dataclass(frozen=True, eq=False)
class GapProposal:
    """A law of a pair of devices: one is from the ``starts``, and the other is just out of its range.

    Its densities are those of the pair in either order.
    """

    starts: PointProposal

    def draw(self, rng: np.random.Generator) -> Floats | None:
        start = self.starts.draw(rng)
        return None if start is None else self._from(start[None], rng)

    def draw_second(self, first: Floats, rng: np.random.Generator) -> Floats | None:
        """Most of these lie near the first gap, as where a piece of one street is cut off at both ends."""
        if rng.random() > NEAR_SHARE:
            return self.draw(rng)
        event = self.starts.event
        return self._from(event.surroundings.draw(middles_of(event, first), 1, rng, rng.choice(self._radii)), rng)

    def density(self, pair: Floats) -> float:
        return float(self._out_of_range(pair) @ [self.starts.density(start) for start in pair])

    def density_of_second(self, first: Floats, second: Floats) -> float:
        event = self.starts.event
        middle = middles_of(event, first)
        shares = event.surroundings.shares(np.tile(middle, (len(self._radii), 1)), self._radii)
        is_in_ball = event.surroundings.distances(middle, second)[:, None] <= self._radii
        of_starts = is_in_ball @ (1 / np.maximum(shares, np.finfo(float).tiny)) / len(self._radii)
        return (1 - NEAR_SHARE) * self.density(second) + NEAR_SHARE * float(of_starts @ self._out_of_range(second))

    def _from(self, start: Floats, rng: np.random.Generator) -> Floats | None:
        end = self._near.draw(start[0], rng) if len(start) else None
        return None if end is None else np.array([start[0], end])

    def _out_of_range(self, pair: Floats) -> Floats:
        """For each of the two, the density of the other one given it."""
        return np.array([self._near.densities(pair[k], pair[1 - k][None])[0] for k in range(2)])

    @cached_property
    def _near(self) -> JustOutOfRange:
        return JustOutOfRange(self.starts.event)

    @cached_property
    def _radii(self) -> Floats:
        return np.minimum(NEAR_RADII, self.starts.event.surroundings.largest_radius)
