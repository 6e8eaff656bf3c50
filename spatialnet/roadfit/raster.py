"""A grid of pixels about one street spacing wide, on which areas are drawn and roads are counted."""

from dataclasses import dataclass

import numpy as np
import shapely

from spatialnet.network.road_graph import RoadGraph
from tessellations.support.arrays import Bools, Floats, Ints, expand

MAX_PIXELS = 4_000_000
# The built-up area closes gaps of twice this many street spacings.
REACH = 4
MAX_PIXELS_A_SIDE = 20_000
# The grid is shifted by this odd amount, so that the streets of a regular grid do not run along the pixels' sides.
ODD_SHIFT = 1.37
# A hole in the built-up area of fewer pixels than this is filled.
SMALL_HOLE = 25 * REACH**2


@dataclass(frozen=True)
class Raster:
    """``pixel``, ``length`` and ``edge`` describe short bits that the roads are cut into."""

    origin: Floats
    size: float
    shape: tuple[int, int]
    pixel: Ints
    length: Floats
    edge: Ints

    @classmethod
    def over(cls, graph: RoadGraph, size: float) -> "Raster":
        extent = graph.bounds[2:] - graph.bounds[:2]
        size = max(size, float(np.sqrt(extent.prod() / MAX_PIXELS)), float(extent.max()) / MAX_PIXELS_A_SIDE)
        origin = graph.bounds[:2] - (2 * REACH + ODD_SHIFT) * size
        columns, rows = (extent / size).astype(int) + 4 * REACH + 4
        parts = np.ceil(graph.length / size * 2).astype(np.int64)
        edge, rank = expand(parts)
        length = (graph.length / parts)[edge]
        pixel = ((graph.points(edge, (rank + 0.5) * length) - origin) // size).astype(np.int64) @ [rows, 1]
        return cls(origin, size, (int(columns), int(rows)), pixel, length, edge)

    def at(self, xy: Floats) -> Ints:
        return ((xy - self.origin) // self.size).astype(np.int64) @ np.array([self.shape[1], 1])

    def total(self, pixel: Ints, amount: np.ndarray | None = None) -> Floats:
        return np.bincount(pixel, amount, self.shape[0] * self.shape[1]).astype(float)

    def squares(self, side: int) -> Ints:
        """For each pixel, the number of its square of so many pixels a side."""
        column, row = (np.arange(pixels) // side for pixels in self.shape)
        return np.add.outer(column * (row[-1] + 1), row).ravel()

    def inside(self, area: shapely.Geometry) -> Ints:
        """The pixels whose centres are in a polygon."""
        if area.is_empty:
            return np.empty(0, np.int64)
        low, high = np.clip((np.reshape(area.bounds, (2, 2)) - self.origin) // self.size + [[0], [1]], 0, self.shape)
        cells = np.mgrid[int(low[0]) : int(high[0]), int(low[1]) : int(high[1])].reshape(2, -1).T
        shapely.prepare(area)
        return cells[shapely.contains_xy(area, *(self.origin + (cells + 0.5) * self.size).T)] @ [self.shape[1], 1]

    def within_hull(self) -> Bools:
        """The pixels that hold road or lie in the convex hull of those that do."""
        mapped = self.total(self.pixel) > 0
        centres = self.origin + (np.argwhere(mapped.reshape(self.shape)) + 0.5) * self.size
        mapped[self.inside(shapely.linestrings(np.vstack([centres, centres[0]])).convex_hull)] = True
        return mapped

    def outline(self, chosen: Bools) -> shapely.Geometry:
        column, row = np.nonzero(np.diff(chosen.reshape(self.shape), axis=1, prepend=False, append=False))
        runs = shapely.box(column[::2], row[::2], column[::2] + 1, row[1::2])
        return shapely.transform(shapely.union_all(runs).simplify(0), lambda xy: self.origin + xy * self.size)

    def built_up(self) -> tuple[Bools, Bools]:
        """The land between close streets, with small holes filled, less a margin. Taking the margin off removes lone
        country roads, and keeps the border from following the outermost streets, which would be a bias.

        The second mask has only half the margin taken off: the data certainly goes on to its border.
        """
        from scipy import ndimage

        land = ndimage.distance_transform_edt(self.total(self.pixel).reshape(self.shape) == 0) <= REACH
        gaps = ndimage.label(~land)[0]
        small = np.bincount(gaps.ravel()) < SMALL_HOLE
        small[gaps[0, 0]] = False
        depth = ndimage.distance_transform_edt(land | small[gaps]).ravel()
        if 3 * (depth > 2 * REACH).sum() < (depth > REACH + 1).sum():  # A small town cannot spare the whole margin.
            return depth > REACH + 1, depth > REACH + 1
        return depth > 2 * REACH, depth > 1.5 * REACH


def street_spacing(graph: RoadGraph) -> float:
    """1/γ where most of the road is: the median, over all road, of area per length in squares 10 spacings wide."""
    first, last = graph.segments.T
    xy = (graph.xy[first] + graph.xy[last]) / 2 - graph.bounds[:2]
    length = graph.measure[last] - graph.measure[first]
    spacing = max(float((graph.bounds[2:] - graph.bounds[:2]).prod() / length.sum()), float(np.median(length)) / 4)
    for _ in range(4):
        square = np.unique((xy // (10 * spacing)).astype(np.int64) @ [1 << 31, 1], return_inverse=True)[1]
        road = np.sort(np.bincount(square, length))
        median = road[np.searchsorted(np.cumsum(road), road.sum() / 2)]
        spacing = min(spacing, (10 * spacing) ** 2 / median)
    return spacing
