"""Voronoi and Laguerre diagrams of given points: who neighbours whom, who is nearest, and the cells."""

from functools import cached_property

import numpy as np
import shapely

from tessellations.geometry.chains import chains
from tessellations.geometry.planar import Graph
from tessellations.geometry.triangulation import circumcentres, insertion_order, triangulate, with_guards
from tessellations.support.arrays import (
    Floats,
    Geometries,
    Ints,
    bounds_of,
    expand,
    group_by,
    lowest_connected,
    rounding_error,
)
from tessellations.support.compiling import compiled, inlined


class PowerDiagram:
    """The diagram in which x belongs to the site with the least ``|x - site|² - radius²``.

    It is exact inside ``bounds``. Outside, the triangulation's guards close the unbounded cells.
    Of two equal sites the first gets the cell.
    """

    def __init__(self, sites: Floats, bounds: Floats, radii: Floats | None = None) -> None:
        self.n = len(sites)
        low = np.minimum(bounds_of(sites)[:2], bounds[:2])
        high = np.maximum(bounds_of(sites)[2:], bounds[2:])
        self.weight = np.zeros(self.n + 3)
        if radii is not None:
            self.weight[: self.n] = radii**2
        x, y = (low + high) / 2
        self.xy = with_guards(np.ascontiguousarray(sites), x, y, float(np.hypot(*(high - low))) or 1.0)
        self.corner, self.twin = triangulate(self.xy, self.weight, insertion_order(self.xy[: self.n]))

    @cached_property
    def _between_sites(self) -> Ints:
        """The half-edges that touch no guard."""
        return np.flatnonzero((self.corner < self.n) & (self.twin >= 0) & (self.corner[self.twin] < self.n))

    @cached_property
    def adjacent(self) -> tuple[Ints, Ints]:
        """All pairs of neighbouring sites, both ways round."""
        return self.corner[self._between_sites], self.corner[self.twin[self._between_sites]]

    @cached_property
    def neighbours(self) -> tuple[Ints, Ints]:
        """Offsets into, and the flat list of, each site's neighbours."""
        offsets, members = group_by(self.adjacent[0], self.n)
        return offsets, self.adjacent[1][members]

    @property
    def any_site(self) -> int:
        """A site that has a cell."""
        return int(self.corner.min())

    def nearest(self, points: Floats) -> Ints:
        """The site whose cell holds each point."""
        return _nearest(self.xy, self.weight, *self.neighbours, self.any_site, np.ascontiguousarray(points))

    @cached_property
    def centres(self) -> Floats:
        """The triangles' circumcentres, which are the cells' corners."""
        return circumcentres(self.xy, self.weight, self.corner)

    def triangle_sides(self) -> Graph:
        a, b = self.adjacent
        return Graph(self.xy[: self.n], np.column_stack([a[a < b], b[a < b]]))

    def cell_borders(self, label: Ints | None = None) -> Graph:
        """The edges between cells; with a label for each site, only those between different labels."""
        a, b = self.adjacent
        crossed = self._between_sites[a < b if label is None else label[a] < label[b]]
        # Four sites on a circle give two centres a rounding error apart, which are one vertex.
        vertex = lowest_connected(len(self.centres), _equal_centres(self.centres, self.twin, rounding_error(self.xy)))
        left = vertex[crossed // 3]
        right = vertex[self.twin[crossed] // 3]
        return Graph(self.centres, np.column_stack([left, right]).compress(left != right, axis=0))

    def merged_cells(self, label: Ints, n_labels: int, area: shapely.Geometry, detail: float = 0) -> Geometries:
        """For each label, the part of ``area`` in the cells of the sites that carry it.

        Borders are simplified to within ``detail``, if that is given.
        """
        centres, ends = self.cell_borders(label)
        offsets, path, _ = chains(len(centres), ends, np.zeros(len(ends), np.int64))
        borders = shapely.linestrings(centres[path], indices=expand(np.diff(offsets))[0])
        if detail:
            borders = shapely.simplify(borders, detail, preserve_topology=False)
        faces = shapely.get_parts(shapely.polygonize([shapely.union_all([*borders, area.boundary])]))
        inner = shapely.get_coordinates(shapely.point_on_surface(faces))
        inside = shapely.contains_xy(area, *inner.T)
        owner = label[self.nearest(inner[inside])]
        order = np.argsort(owner, kind="stable")
        merged = np.full(n_labels, shapely.MultiPolygon(), dtype=object)
        return shapely.multipolygons(faces[inside][order], indices=owner[order], out=merged)


@inlined
def power(xy: Floats, weight: Floats, site: int, x: float, y: float) -> float:
    """The power distance from a site to (x, y)."""
    return (xy[site, 0] - x) ** 2 + (xy[site, 1] - y) ** 2 - weight[site]


@inlined
def descend(xy: Floats, weight: Floats, offsets: Ints, neighbour: Ints, site: int, x: float, y: float) -> int:
    """Step from a site to ever nearer neighbours, which ends at the site nearest to (x, y)."""
    least = power(xy, weight, site, x, y)
    previous = -1
    while site != previous:
        previous = site
        for k in range(offsets[previous], offsets[previous + 1]):
            value = power(xy, weight, neighbour[k], x, y)
            if value < least:
                least = value
                site = neighbour[k]
    return site


@compiled
def _nearest(xy: Floats, weight: Floats, offsets: Ints, neighbour: Ints, site: int, points: Floats) -> Ints:
    found = np.empty(len(points), np.int64)
    for i in range(len(points)):
        site = descend(xy, weight, offsets, neighbour, site, points[i, 0], points[i, 1])
        found[i] = site
    return found


@compiled
def _equal_centres(centres: Floats, twin: Ints, rounding: float) -> Ints:
    pairs = np.empty((len(twin) // 2, 2), np.int64)
    count = 0
    for h in range(len(twin)):
        a = h // 3
        b = twin[h] // 3
        if a < b and abs(centres[a, 0] - centres[b, 0]) + abs(centres[a, 1] - centres[b, 1]) <= rounding:
            pairs[count, 0] = a
            pairs[count, 1] = b
            count += 1
    return pairs[:count]
