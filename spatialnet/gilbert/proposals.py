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

# The radii of the balls fall by this ratio.
RADIUS_RATIO = 2
LARGEST_RADIUS = 3
# A proposal is tuned in so many rounds of so many draws, and has up to so many centres from the last.
ROUNDS = 3
DRAWS = 1500
CENTRES = 300
FITTING_STEPS = 30
# So much of a proposal stays uniform, and so much stays as it was at the start, whatever the tuning finds.
LEAST_UNIFORM = 0.1
FIRST_SHARE = 0.1
# A shell is from so many finest lengths to so many ranges thick, and this share of its draws is uniform instead.
THINNEST_SHELL = 3
THICKEST_SHELL = 8
UNIFORM_BESIDE_SHELLS = 0.03


def uniform_places(event: GraphEvent, count: int, rng: np.random.Generator) -> Floats:
    return uniform_coordinates(event, count, int(rng.integers(2**62)), 0)


def finest_length(event: GraphEvent) -> float:
    """The distance over which the chance of an empty ball can change much: it is less the more devices are in range."""
    return 1 / (1 + event.mean * event.domain.neighbourhood(event.reach))


@dataclass(frozen=True, eq=False)
class PointProposal:
    """A law of one point. With each of the ``chances``, it is uniform in the ball of one of the ``centres`` and one of
    the ``radii``. With the chance that is left, it is uniform in the window."""

    event: GraphEvent
    centres: Floats
    radii: Floats
    chances: Floats

    @classmethod
    def around(cls, event: GraphEvent, centres: Floats, weights: Floats, finest: float) -> "PointProposal":
        """Balls of all radii down to the finest, around centres with these weights."""
        largest = min(LARGEST_RADIUS, event.surroundings.largest_radius)
        count = int(np.log(largest / finest) / np.log(RADIUS_RATIO)) + 1
        return cls(
            event, centres, largest / RADIUS_RATIO ** np.arange(count), np.outer(weights, np.ones(count) / count)
        )

    @classmethod
    def following(cls, event: GraphEvent, log_target: Callable[[Floats, Floats], Floats], job: Job) -> "PointProposal":
        """A density that is roughly in proportion to a function of the share of the window that is in range.

        The function is given that share at some points, and the logarithms of their weights in an integral. The share
        is extreme at the window's corners and in the patches that have many, so all corners are tried.
        """
        around = event.surroundings
        rng = np.random.default_rng(job.pilot_seed % 2**64)
        corners = around.corners
        priority = softmax(log_target(around.shares_inside(corners), np.zeros(len(corners))))
        # Half of the first centres are the best corners, however few they are among the rest.
        best = np.argsort(-priority, kind="stable")[: CENTRES // 4]
        chosen = np.union1d(best, rng.choice(len(corners), len(best), p=priority))
        places = first = cls.around(
            event, corners[chosen], np.full(len(chosen), 0.5 / len(chosen)), finest_length(event)
        )
        for _ in range(ROUNDS):
            job.tick()
            points = np.array([point for _ in range(DRAWS) if (point := places.draw(rng)) is not None])
            log_masses = -np.log([places.density(point) for point in points])
            places = places.refitted(
                points, log_target(around.shares_inside(points), log_masses) + log_masses, first, FIRST_SHARE, rng
            )
        return places

    def draw(self, rng: np.random.Generator) -> Floats | None:
        ball = int(np.searchsorted(self._running, rng.random()))
        if ball == self.chances.size:
            return uniform_places(self.event, 1, rng)[0]
        centre, radius = divmod(ball, len(self.radii))
        points = self.event.surroundings.draw(self.centres[centre], 1, rng, self.radii[radius])
        return points[0] if len(points) else None

    def density(self, point: Floats) -> float:
        return self._uniform + float(self.parts(point).sum())

    def refitted(
        self, points: Floats, log_weights: Floats, first: "PointProposal", kept: float, rng: np.random.Generator
    ) -> "PointProposal":
        """One step of population Monte Carlo: weighted draws of this law become the centres of the next.

        The radii get the chances that give the least second moment of the weights. In that, a draw's own balls are
        left out, or the smallest would always look best. The ``first`` law has the share that is ``kept``.
        """
        weights = softmax(log_weights)
        priority = (weights + softmax(log_weights / 2)) / 2  # The root keeps a few lucky draws from taking all centres.
        marks = (rng.random() + np.arange(CENTRES)) / CENTRES
        picked, times = np.unique(np.searchsorted(np.cumsum(priority)[:-1], marks), return_counts=True)
        balls = replace(self, centres=points[picked], chances=np.outer(times / CENTRES, np.ones(len(self.radii))))

        by_radius = np.array([balls.parts(point)[picked != i].sum(axis=0) for i, point in enumerate(points)])
        parts = np.column_stack([np.ones(len(points)), by_radius])
        squares = weights**2 * [self.density(point) for point in points]
        shares = np.full(parts.shape[1], 1 / parts.shape[1])
        for _ in range(FITTING_STEPS):
            shares *= np.sqrt(squares / (parts @ shares + LEAST_UNIFORM) ** 2 @ parts)
            shares /= shares.sum()

        chances = np.outer(times / CENTRES, shares[1:]) * (1 - kept - LEAST_UNIFORM)
        centres = np.concatenate([balls.centres, first.centres])
        return replace(self, centres=centres, chances=np.concatenate([chances, kept * first.chances]))

    def parts(self, point: Floats) -> Floats:
        """What each ball adds to the density at a point."""
        return (self.event.surroundings.distances(self.centres, point)[:, None] <= self.radii) * self._heights

    @cached_property
    def _uniform(self) -> float:
        return 1 - float(self.chances.sum())

    @cached_property
    def _running(self) -> Floats:
        return np.cumsum(self.chances)

    @cached_property
    def _heights(self) -> Floats:
        """The density that each ball adds within itself."""
        shares = [self.event.surroundings.shares(self.centres, np.full(len(self.centres), r)) for r in self.radii]
        return self.chances / np.transpose(shares)


@dataclass(frozen=True, eq=False)
class JustOutOfRange:
    """A law of a point given another. It is uniform in a shell beyond the range, of a thickness on any scale."""

    event: GraphEvent

    def draw(self, centre: Floats, rng: np.random.Generator) -> Floats | None:
        if rng.random() < UNIFORM_BESIDE_SHELLS:
            return uniform_places(self.event, 1, rng)[0]
        points = self.event.surroundings.draw_beyond_range(centre, rng.choice(self._radii, p=self._chances), rng)
        return points[0] if len(points) else None

    def densities(self, centre: Floats, points: Floats) -> Floats:
        around = self.event.surroundings
        radii = np.append(1.0, self._radii)
        shares = around.shares(np.tile(centre, (len(radii), 1)), radii)
        shells = np.maximum(shares[1:] - shares[0], np.finfo(float).tiny)
        distances = around.distances(centre, points)[:, None]
        in_shells = ((distances > 1) & (distances <= self._radii)) @ (self._chances / shells)
        return UNIFORM_BESIDE_SHELLS + (1 - UNIFORM_BESIDE_SHELLS) * in_shells

    @cached_property
    def _chances(self) -> Floats:
        """A thicker shell is needed less often, since a longer gap is rarer."""
        chances = 1 / (1 + np.arange(len(self._radii))) ** 1.5
        return chances / chances.sum()

    @cached_property
    def _radii(self) -> Floats:
        thinnest = THINNEST_SHELL * finest_length(self.event)
        thicknesses = thinnest * 2.0 ** np.arange(np.log2(THICKEST_SHELL / thinnest))
        return np.unique(np.minimum(1 + thicknesses, self.event.surroundings.largest_radius))
