"""The intensity at which sticks or polygons first cross a box. Each grain has the intensity at which it is born.

Checkpoints of formats 1 and 2 go on with these runs, whose overlaps Shapely finds. New ones are made by `newman_ziff`.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
import shapely

from spatialnet.grains.connection import Connection
from spatialnet.grains.sample import GrainSample, as_run, in_the_plane, meet
from spatialnet.percolation.crossing_curve import Thresholds
from spatialnet.percolation.first_crossing import SIDES, first_crossing
from tessellations import PoissonProcess
from tessellations.support.arrays import Floats

# Convex grains percolate when each overlaps from 3.6 others, for sticks, to 4.5, for discs.
FIRST_OVERLAPS = 4.0
# While a run has not crossed, its intensity grows by this factor.
GROWTH = 1.25
BATCH_GRAINS = 10_000


@dataclass(frozen=True, eq=False)
class ShapeFilling:
    """Batches of runs in one box, whose sides are the ends of its link."""

    connection: Connection
    kind: type[Thresholds]

    @property
    def first_intensity(self) -> float:
        """Two convex grains overlap if one's germ is in an area of twice a grain's, plus the perimeters' over 2π."""
        law = self.connection.law
        hull = law.shape.convex_hull
        perimeter = hull.length if hull.area else 2 * hull.length
        overlapping = 2 * hull.area * law.sizes.moment(2) + (perimeter * law.sizes.moment(1)) ** 2 / (2 * np.pi)
        return FIRST_OVERLAPS / overlapping

    def grains(self) -> float:
        """About what a run needs."""
        return replace(self.connection.law, germs=PoissonProcess(self.first_intensity)).mean_germs(
            self.connection.window
        )

    @property
    def batch_size(self) -> int:
        return math.ceil(BATCH_GRAINS / (self.grains() + 100))

    def __call__(self, seed: int, first: int, count: int) -> Thresholds:
        return self.kind(np.array([[self._run(seed, i)[0]] for i in range(first, first + count)]))

    def rebuild_run(self, box: int, seed: int, i: int) -> GrainSample:
        """Run i as it first crosses, with the grains in the order in which they came."""
        threshold, xy, shapes, birth = self._run(seed, i)
        order = np.argsort(birth)[: (birth <= threshold).sum()]
        return as_run(GrainSample(xy[order], None, shapes[order], self.connection.window), self.connection.ends)

    def _run(self, seed: int, i: int) -> tuple[float, Floats, np.ndarray, Floats]:
        """The threshold, and the germ, the shape and the birth of each grain that was drawn."""
        rng = np.random.default_rng([seed, i])
        xy = np.empty((0, 2))
        shapes = np.empty(0, object)
        birth = np.empty(0)
        links = np.empty((0, 2), np.int64)
        low = 0.0
        high = self.first_intensity
        while True:
            law = replace(self.connection.law, germs=PoissonProcess(high - low))
            new_xy, new = in_the_plane(
                law.draw(self.connection.window, law.frame(self.connection.window, law), rng).sample
            )
            first_new = SIDES + len(shapes)
            xy = np.concatenate([xy, new_xy])
            shapes = np.concatenate([shapes, new])
            birth = np.append(birth, rng.uniform(low, high, len(new)))
            links = np.concatenate([links, self._links_of(new, new_xy, shapes, first_new)])
            level = np.append(np.zeros(SIDES), birth)[links].max(axis=1)
            if math.isfinite(threshold := first_crossing(len(shapes), links, level)):
                return threshold, xy, shapes, birth
            low = high
            high *= GROWTH

    def _links_of(self, new: np.ndarray, xy: Floats, shapes: np.ndarray, first_new: int) -> np.ndarray:
        """What the new grains touch, which are the last of all the shapes: earlier grains, and the sides."""
        grain, other = shapely.STRtree(shapes).query(new) + np.array([[first_new], [SIDES]])
        near = np.column_stack([grain, other])[other < grain]
        found = [near[shapely.intersects(*shapes[near.T - SIDES])]]
        for side, place in enumerate(self.connection.ends):
            touching = first_new + np.flatnonzero(meet(place, xy, None, new))
            found.append(np.column_stack([touching, np.full(len(touching), side)]))
        return np.concatenate(found)
