"""Points within range of a given point, in any window. Coordinates are those of compiled code, where the range is 1."""

import threading
from dataclasses import dataclass

import numpy as np

from spatialnet.gilbert.domain import SEGMENTS, TORUS, Domain, Space
from tessellations.geometry.windows import ball_volume
from tessellations.processes.poisson import directions
from tessellations.support.arrays import Bools, Floats

# GEOS builds a polygon's index at its first use, which two threads must not do at once.
_POLYGON_LOCK = threading.Lock()


@dataclass(frozen=True, eq=False)
class Surroundings:
    """Around a point lies the whole ball, also where it leaves the window; on streets, the street within the ball."""

    domain: Domain
    space: Space
    reach: float

    @property
    def overlap_themselves(self) -> bool:
        return self.domain.kind == TORUS and self.domain.sides.min() < 2 * self.reach

    def share(self, centre: Floats) -> float:
        """Their size over that of the window."""
        if self.domain.kind == SEGMENTS:
            size = self._stretches(centre)[2].sum() * self.reach
        else:
            size = ball_volume(self.domain.dim) * self.reach**self.domain.dim
        return float(size / self.domain.measure)

    def draw(self, centre: Floats, count: int, rng: np.random.Generator) -> Floats:
        """So many uniform points of them, less those outside the window."""
        if self.domain.kind == SEGMENTS:
            starts, steps, lengths = self._stretches(centre)
            chosen = rng.choice(len(lengths), count, p=lengths / lengths.sum())
            return starts[chosen] + steps[chosen] * rng.random((count, 1))
        dim = self.domain.dim
        xy = centre + directions(count, dim, rng) * rng.random((count, 1)) ** (1 / dim)
        return xy % self._sides if self.domain.kind == TORUS else xy[self._is_inside(xy)]

    def in_range(self, xy: Floats, centre: Floats) -> Bools:
        gaps = np.abs(xy - centre)
        if self.domain.kind == TORUS:
            gaps = np.minimum(gaps, self._sides - gaps)
        return np.einsum("ij,ij->i", gaps, gaps) <= 1

    def _is_inside(self, xy: Floats) -> Bools:
        if self.domain.region is None:
            return np.asarray(((xy >= 0) & (xy <= self._sides)).all(axis=1))
        with _POLYGON_LOCK:
            return self.domain.region.contains(self.domain.box.low + xy * self.reach)

    def _stretches(self, centre: Floats) -> tuple[Floats, Floats, Floats]:
        """The start, the step to the end, and the length of each stretch of street within range."""
        starts = self.space.pieces[:, :2]
        steps = self.space.pieces[:, 2:4]
        squares = np.maximum(np.einsum("ij,ij->i", steps, steps), np.finfo(float).tiny)
        foot = np.einsum("ij,ij->i", centre - starts, steps) / squares
        off = starts + foot[:, None] * steps - centre
        half_chord = np.sqrt(np.maximum(1 - np.einsum("ij,ij->i", off, off), 0) / squares)
        first = np.clip(foot - half_chord, 0, 1)
        last = np.clip(foot + half_chord, 0, 1)
        near = last > first
        part = (last - first)[near]
        return starts[near] + first[near, None] * steps[near], part[:, None] * steps[near], part * squares[near] ** 0.5

    @property
    def _sides(self) -> Floats:
        return self.space.axes[0, : self.domain.dim]
