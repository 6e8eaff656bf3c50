"""Points near a given point, in any window. Coordinates are those of compiled code, where the range is 1."""

import threading
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from scipy.spatial import KDTree

from spatialnet.gilbert.domain import SEGMENTS, TORUS, Domain, Space
from tessellations.geometry.windows import ball_volume, polygon_of
from tessellations.processes.poisson import directions
from tessellations.support.arrays import Bools, Floats, Ints

# GEOS builds an index at its first use, which two threads must not do at once.
_INDEX_LOCK = threading.Lock()
# The part of a ball that lies in an area is judged by so many fixed points, for so many balls at a time.
PROBES = 400
BALLS_AT_A_TIME = 2000
MOST_BOX_CORNERS = 1024


@dataclass(frozen=True, eq=False)
class Surroundings:
    """Around a point lies the whole ball, also where it leaves the window; on streets, the street within the ball.
    A ball that would overlap itself on a torus stands for the whole torus."""

    domain: Domain
    space: Space
    reach: float

    @property
    def overlap_themselves(self) -> bool:
        return self.largest_radius < 1

    @property
    def largest_radius(self) -> float:
        """That of a ball that does not overlap itself."""
        return float(self._sides.min()) / 2 if self.domain.kind == TORUS else np.inf

    @property
    def corners(self) -> Floats:
        """The points at which the window's border or a street turns or ends."""
        domain = self.domain
        if domain.is_box:
            signs = np.arange(min(2**domain.dim, MOST_BOX_CORNERS))[:, None] >> np.arange(domain.dim) & 1
            return signs * self._sides
        given = domain.segments if domain.region is None else shapely.get_coordinates(polygon_of(domain.region))
        return (np.unique(np.asarray(given).reshape(-1, 2), axis=0) - domain.box.low) / self.reach

    def share(self, centre: Floats, radius: float = 1.0) -> float:
        """A ball's size over that of the window."""
        return float(self.shares(centre[None], np.array([radius]))[0])

    def shares(self, centres: Floats, radii: Floats) -> Floats:
        """The same for many balls."""
        if self.domain.kind == SEGMENTS:
            ball, _, _, lengths = self._stretches(centres, radii)
            return np.bincount(ball, lengths, len(centres)) * self.reach / self.domain.measure
        sizes = ball_volume(self.domain.dim) * (self.reach * radii) ** self.domain.dim
        return np.where(radii > self.largest_radius, 1.0, sizes / self.domain.measure)

    def shares_inside(self, centres: Floats, radii: Floats | float = 1.0) -> Floats:
        """The same for the balls' parts in the window. In an area they are right to a few per cent."""
        radii = np.broadcast_to(radii, len(centres))
        found = []
        for first in range(0, len(centres), BALLS_AT_A_TIME):
            part = slice(first, first + BALLS_AT_A_TIME)
            shares = self.shares(centres[part], radii[part])
            if self.domain.kind not in (SEGMENTS, TORUS):
                probes = centres[part, None] + radii[part, None, None] * self._probes
                inside = self._is_inside(probes.reshape(-1, self.domain.dim)).reshape(-1, PROBES).sum(axis=1)
                shares *= (inside + 0.5) / (PROBES + 0.5)  # A ball around a point of the window is never empty.
            found.append(shares)
        return np.concatenate(found)

    def draw(self, centre: Floats, count: int, rng: np.random.Generator, radius: float = 1.0) -> Floats:
        """So many uniform points of a ball, less those outside the window."""
        if self.domain.kind == SEGMENTS:
            _, starts, steps, lengths = self._stretches(centre[None], np.array([radius]))
            if not len(lengths):
                return starts
            chosen = rng.choice(len(lengths), count, p=lengths / lengths.sum())
            return starts[chosen] + steps[chosen] * rng.random((count, 1))
        dim = self.domain.dim
        if radius > self.largest_radius:
            return self._sides * rng.random((count, dim))
        return self._in_window(centre + radius * directions(count, dim, rng) * rng.random((count, 1)) ** (1 / dim))

    def draw_beyond_range(self, centre: Floats, radius: float, rng: np.random.Generator) -> Floats:
        """One uniform point of a ball's part that is out of range; or none, if it is not in the window."""
        if self.domain.kind != SEGMENTS:
            dim = self.domain.dim
            distance = (1 + rng.random() * (radius**dim - 1)) ** (1 / dim)
            return self._in_window(centre + distance * directions(1, dim, rng))
        beyond = 1 - self.share(centre) / self.share(centre, radius)
        while beyond > 1e-6:
            xy = self.draw(centre, int(3 / beyond), rng, radius)
            if len(xy := xy[~self.in_range(xy, centre)]):
                return xy[:1]
        return np.empty((0, 2))

    def steps(self, start: Floats, end: Floats) -> Floats:
        """From some points to others, the short way on a torus."""
        steps = end - start
        return steps - self._sides * np.round(steps / self._sides) if self.domain.kind == TORUS else steps

    def distances(self, start: Floats, end: Floats) -> Floats:
        steps = self.steps(start, end)
        return np.sqrt(np.einsum("...i,...i->...", steps, steps))

    def in_range(self, xy: Floats, centre: Floats) -> Bools:
        return self.distances(centre, xy) <= 1

    def tree(self, xy: Floats) -> KDTree:
        """An index of some points, which measures the short way on a torus."""
        return KDTree(xy % self._sides, boxsize=self._sides) if self.domain.kind == TORUS else KDTree(xy)

    def _in_window(self, xy: Floats) -> Floats:
        return xy % self._sides if self.domain.kind == TORUS else xy[self._is_inside(xy)]

    def _is_inside(self, xy: Floats) -> Bools:
        if self.domain.region is None:
            return np.asarray(((xy >= 0) & (xy <= self._sides)).all(axis=1))
        with _INDEX_LOCK:
            return self.domain.region.contains(self.domain.box.low + xy * self.reach)

    def _stretches(self, centres: Floats, radii: Floats) -> tuple[Ints, Floats, Floats, Floats]:
        """For each stretch of street in a ball: that ball, the start, the step to the end, and the length."""
        boxes = shapely.box(*(centres - radii[:, None]).T, *(centres + radii[:, None]).T)
        with _INDEX_LOCK:
            ball, street = self._index.query(boxes)
        order = np.lexsort((street, ball))
        ball = ball[order]
        starts = self.space.pieces[street[order], :2]
        steps = self.space.pieces[street[order], 2:4]
        squares = np.maximum(np.einsum("ij,ij->i", steps, steps), np.finfo(float).tiny)
        foot = np.einsum("ij,ij->i", centres[ball] - starts, steps) / squares
        off = starts + foot[:, None] * steps - centres[ball]
        half_chord = np.sqrt(np.maximum(radii[ball] ** 2 - np.einsum("ij,ij->i", off, off), 0) / squares)
        first = np.clip(foot - half_chord, 0, 1)
        last = np.clip(foot + half_chord, 0, 1)
        near = last > first
        part = (last - first)[near]
        starts = starts[near] + first[near, None] * steps[near]
        return ball[near], starts, part[:, None] * steps[near], part * squares[near] ** 0.5

    @cached_property
    def _index(self) -> shapely.STRtree:
        starts = self.space.pieces[:, :2]
        return shapely.STRtree(shapely.linestrings(np.stack([starts, starts + self.space.pieces[:, 2:4]], axis=1)))

    @cached_property
    def _probes(self) -> Floats:
        """Points of the unit ball, in opposite pairs and with evenly spread radii."""
        dim = self.domain.dim
        half = PROBES // 2
        probes = directions(half, dim, np.random.default_rng(0)) * ((np.arange(half)[:, None] + 0.5) / half) ** (
            1 / dim
        )
        return np.concatenate([probes, -probes])

    @property
    def _sides(self) -> Floats:
        return self.space.axes["side"][: self.domain.dim]
