"""Densities on a window, to plant devices where a rare event is likeliest: in a corner, a dense patch or a neck.

A density is relative to the uniform one. A draw may fall outside the window, and is then lost, as is its run.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import softmax

from spatialnet.gilbert.events import GraphEvent
from spatialnet.gilbert.samplers import uniform_coordinates
from spatialnet.montecarlo.runner import Job
from tessellations.support.arrays import Floats

# The radii of a mixture's balls fall by this ratio.
RADIUS_RATIO = 3
LARGEST_RADIUS = 3
# A mixture is tuned in so many rounds of so many draws, and has about so many centres from each.
ROUNDS = 3
DRAWS = 600
CENTRES = 150
# So much of a proposal stays uniform, and so much stays as it was at the start, whatever the tuning finds.
LEAST_UNIFORM = 0.1
LEAST_FIRST = 0.15
# A radius keeps this share of an even part.
LEAST_RADIUS_SHARE = 0.1
# A shell reaches at most so many ranges beyond the range, and this share of its draws is uniform instead.
THICKEST_SHELL = 8
UNIFORM_BESIDE_SHELLS = 0.03


def uniform_places(event: GraphEvent, count: int, rng: np.random.Generator) -> Floats:
    return uniform_coordinates(event, count, int(rng.integers(2**62)), 0)


def finest_length(event: GraphEvent) -> float:
    """The distance over which the chance of an empty ball can change much: it is less the more devices are in range."""
    return 1 / (1 + event.mean * event.domain.neighbourhood(event.reach))


@dataclass(frozen=True, eq=False)
class BallMixture:
    """A law of one point or of a pair. It takes one of the ``centres``, which have that shape, and one of the ``radii``
    by their ``chances``. Each point is then uniform in the ball around its centre."""

    event: GraphEvent
    centres: Floats
    radii: Floats
    chances: Floats

    @classmethod
    def around(cls, event: GraphEvent, centres: Floats) -> "BallMixture":
        """With all radii that may matter, and even chances."""
        largest = min(LARGEST_RADIUS, event.surroundings.largest_radius)
        count = int(np.log(largest / finest_length(event)) / np.log(RADIUS_RATIO)) + 2
        chances = np.full((len(centres), count), 1 / max(len(centres), 1) / count)
        return cls(event, centres, largest / RADIUS_RATIO ** np.arange(count), chances)

    def draw(self, rng: np.random.Generator) -> Floats | None:
        flat = min(int(np.searchsorted(self._running, rng.random() * self._running[-1])), self.chances.size - 1)
        which, radius = divmod(flat, len(self.radii))
        around = self.event.surroundings
        points = np.concatenate([around.draw(centre, 1, rng, self.radii[radius]) for centre in self.centres[which]])
        return points if len(points) == self.centres.shape[1] else None

    def by_radius(self, points: Floats) -> Floats:
        """Each radius's part of the density."""
        farthest = self.event.surroundings.distances(self.centres, points).max(axis=1)
        return ((farthest[:, None] <= self.radii) * self._heights).sum(axis=0)

    def density(self, points: Floats) -> float:
        return float(self.by_radius(points).sum())

    def joined_by(self, other: "BallMixture", share: float) -> "BallMixture":
        """The mixture in which the other has this share."""
        chances = np.concatenate([(1 - share) * self.chances, share * other.chances])
        return replace(self, centres=np.concatenate([self.centres, other.centres]), chances=chances)

    def refitted(self, points: Floats, weights: Floats, rng: np.random.Generator) -> "BallMixture":
        """One step of population Monte Carlo: weighted draws become the centres, and give the radii their chances."""
        parts = np.array([self.by_radius(one) for one in points])
        by_radius = weights @ (parts / np.maximum(parts.sum(axis=1, keepdims=True), np.finfo(float).tiny))
        by_radius += LEAST_RADIUS_SHARE * weights.sum() / len(self.radii)
        marks = (rng.random() + np.arange(CENTRES)) / CENTRES * weights.sum()
        picked, times = np.unique(np.searchsorted(np.cumsum(weights)[:-1], marks), return_counts=True)
        return replace(self, centres=points[picked], chances=np.outer(times / CENTRES, by_radius / by_radius.sum()))

    @cached_property
    def _running(self) -> Floats:
        return np.cumsum(self.chances)

    @cached_property
    def _heights(self) -> Floats:
        """The density that each centre and radius adds within its balls."""
        points = self.centres.reshape(-1, self.centres.shape[2])
        shares = [self.event.surroundings.shares(points, np.full(len(points), radius)) for radius in self.radii]
        return self.chances / np.reshape(shares, (len(self.radii), *self.centres.shape[:2])).prod(axis=2).T


@dataclass(frozen=True, eq=False)
class Places:
    """A law of one point: uniform with the chance ``uniform``, and else from the ``balls``."""

    balls: BallMixture
    uniform: float

    @classmethod
    def following(cls, event: GraphEvent, log_target: Callable[[Floats, Floats], Floats], job: Job) -> "Places":
        """A density that is roughly in proportion to a function of the share of the window that is in range.

        It is given that share at some points, and the logarithms of their weights in an integral over the window.
        The share is extreme at the window's corners and in the patches that have many, so all corners are tried.
        """
        around = event.surroundings
        rng = np.random.default_rng(job.pilot_seed % 2**64)
        corners = around.corners
        appeal = softmax(log_target(around.shares_inside(corners), np.zeros(len(corners))))
        # Half of the first centres are the best corners, however few they are among the rest.
        best = np.argsort(-appeal, kind="stable")[: CENTRES // 2]
        first = BallMixture.around(
            event, corners[np.union1d(best, rng.choice(len(corners), len(best), p=appeal)), None]
        )
        places = cls(first, 0.5)
        for _ in range(ROUNDS):
            job.tick()
            points = np.array([point for _ in range(DRAWS) if (point := places.draw(rng)) is not None])
            densities = np.array([places.density(point) for point in points])
            weights = softmax(log_target(around.shares_inside(points), -np.log(densities)) - np.log(densities))
            uniform = np.clip(weights @ (places.uniform / densities), LEAST_UNIFORM, 1 - LEAST_FIRST)
            balls = places.balls.refitted(points[:, None], weights, rng)
            places = cls(balls.joined_by(first, LEAST_FIRST / (1 - uniform + LEAST_FIRST)), float(uniform))
        return places

    def draw(self, rng: np.random.Generator) -> Floats | None:
        if rng.random() < self.uniform:
            return uniform_places(self.balls.event, 1, rng)[0]
        points = self.balls.draw(rng)
        return None if points is None else points[0]

    def density(self, point: Floats) -> float:
        return self.uniform + (1 - self.uniform) * self.balls.density(point[None])


@dataclass(frozen=True, eq=False)
class JustOutOfRange:
    """A law of a point given another. It is uniform in a shell beyond the range, of a thickness on any scale."""

    event: GraphEvent

    def draw(self, centre: Floats, rng: np.random.Generator) -> Floats | None:
        if rng.random() < UNIFORM_BESIDE_SHELLS:
            return uniform_places(self.event, 1, rng)[0]
        points = self.event.surroundings.draw_beyond_range(centre, rng.choice(self._radii), rng)
        return points[0] if len(points) else None

    def densities(self, centre: Floats, points: Floats) -> Floats:
        around = self.event.surroundings
        radii = np.append(1.0, self._radii)
        shares = around.shares(np.tile(centre, (len(radii), 1)), radii)
        shells = np.maximum(shares[1:] - shares[0], np.finfo(float).tiny)
        distances = around.distances(centre, points)[:, None]
        in_shells = ((distances > 1) & (distances <= self._radii)) @ (1 / shells) / len(shells)
        return UNIFORM_BESIDE_SHELLS + (1 - UNIFORM_BESIDE_SHELLS) * in_shells

    @cached_property
    def _radii(self) -> Floats:
        thinnest = 2 * finest_length(self.event)
        thicknesses = thinnest * 2.0 ** np.arange(np.log2(THICKEST_SHELL / thinnest))
        return np.unique(np.minimum(1 + thicknesses, self.event.surroundings.largest_radius))
