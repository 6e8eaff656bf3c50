"""Cells together with the graph of their borders, and how both are cut to a window so that they still agree."""

from typing import NamedTuple

import numpy as np
import shapely

from tessellations.geometry.planar import Graph, faces, framed, keeping, lines_of, midpoints, polygons
from tessellations.geometry.windows import Box, Window, polygon_of
from tessellations.support.arrays import Bools, Floats, Geometries, Ints, group_by, number_points, rounding_error

# A cell that has lost less than this share of its area has lost only rounding.
LEAST_LOSS = 1e-12


class Mosaic(NamedTuple):
    """``sides`` has the cells on both sides of each edge, or -1."""

    graph: Graph
    cells: Geometries
    sides: Ints


class Cutout(NamedTuple):
    """A mosaic in a window. The graph's first ``n_vertices`` vertices are the mosaic's own, and the others lie on
    the window's border. Its first ``n_edges`` edges are the mosaic's own, and the others are that border."""

    graph: Graph
    n_vertices: int
    n_edges: int
    cells: Geometries
    is_cut: Bools
    source: Ints

    @property
    def own_graph(self) -> Graph:
        """The graph without the window's border."""
        return Graph(self.graph.xy, self.graph.edges[: self.n_edges])

    @property
    def vertices(self) -> Floats:
        return self.graph.xy[: self.n_vertices]

    def edge_lengths(self) -> Floats:
        xy, edges = self.own_graph
        return np.hypot(*(xy.take(edges[:, 0], axis=0) - xy.take(edges[:, 1], axis=0)).T)


def frame_for(window: Window) -> Box:
    """A box just larger than the window, by margins that no grid of points or axis of symmetry will share."""
    bounds = polygon_of(window).bounds
    box = Box(bounds[:2], bounds[2:])
    margin = (box.high - box.low).min() * np.sqrt([2, 3, 5, 7]) / 300
    return Box(box.low - margin[:2], box.high + margin[2:])


def mosaic_of(graph: Graph, frame: Box | None) -> Mosaic:
    """The cells of a graph, which is first cut to the frame and closed by it."""
    if frame is not None:
        graph = framed(graph, frame)
    offsets, ring, sides = faces(graph)
    return Mosaic(graph, polygons(graph.xy, offsets, ring), sides)


def mended(cells: Geometries) -> Geometries:
    """Make cells valid that are not convex.

    A walk around one may run up a dead end and back, or pass a point twice. And a dead end that leaves the window parts
    its cell into two that touch.
    """
    cells = cells.copy()
    invalid = ~shapely.is_valid(cells)
    cells[invalid] = shapely.make_valid(cells[invalid], method="structure", keep_collapsed=False)
    return cells


def merged(mosaic: Mosaic, label: Ints) -> Mosaic:
    """Make one cell of those with the same label. Labels run from 0 without gaps."""
    offsets, members = group_by(label, label.max() + 1)
    cells = mosaic.cells[members[offsets[:-1]]]
    for k in np.flatnonzero(np.diff(offsets) > 1):
        cells[k] = shapely.union_all(mosaic.cells[members[offsets[k] : offsets[k + 1]]])
    sides = np.append(label, -1)[mosaic.sides]
    apart = sides[:, 0] != sides[:, 1]
    return Mosaic(keeping(mosaic.graph, apart), cells, sides[apart])


def whole(mosaic: Mosaic) -> Cutout:
    graph = mosaic.graph
    n = len(mosaic.cells)
    return Cutout(graph, len(graph.xy), len(graph.edges), mosaic.cells, np.zeros(n, bool), np.arange(n))


def cut(mosaic: Mosaic, window: Window) -> Cutout:
    """The part of a mosaic in a window.

    Only the cells that meet the window's border go through GEOS. They are rebuilt from the cut edges, not intersected
    one by one, so that neighbours get the very same new vertices.
    """
    xy, edges = mosaic.graph
    area = polygon_of(window)
    border = area.boundary
    shapely.prepare([area, border])
    # A cell of several parts can have some on either side of the border, and touch it with none.
    touched = shapely.intersects(border, mosaic.cells) | (shapely.get_num_geometries(mosaic.cells) > 1)
    near = np.flatnonzero(np.append(touched, False)[mosaic.sides].any(axis=1))
    lines = lines_of(Graph(xy, edges[near]))
    crossing = shapely.intersects(border, lines)
    kept = shapely.contains_xy(area, *xy.T)[edges[:, 0]]
    kept[near[crossing]] = False

    steps = _steps_of(shapely.union_all([*lines[crossing], border]))
    middle = midpoints(steps)
    on_border = shapely.dwithin(border, shapely.points(middle), rounding_error(np.array(area.bounds)))
    within = ~on_border & shapely.contains_xy(area, *middle.T)

    outlines = np.concatenate([lines[kept[near]], lines_of(steps)[within | on_border]])
    cells, is_cut, source = _with_whole_cells(mosaic, kept, touched, *_rebuilt(mosaic, touched, outlines, area))
    vertex = _numbers_of_corners(steps.xy, xy, np.unique(edges[near[crossing]]))
    own = np.concatenate([edges[kept], vertex[steps.edges[within]]])
    graph, n_vertices = _border_last(np.concatenate([xy, steps.xy]), own, vertex[steps.edges[on_border]])
    return Cutout(graph, n_vertices, len(own), cells, is_cut, source)


def _steps_of(linework: shapely.Geometry) -> Graph:
    """The straight steps of some lines."""
    corners, line = shapely.get_coordinates(shapely.get_parts(linework), return_index=True)
    first = np.flatnonzero(line[1:] == line[:-1])
    return Graph(corners, np.column_stack([first, first + 1]))


def _numbers_of_corners(corners: Floats, xy: Floats, old: Ints) -> Ints:
    """A corner at one of the ``old`` vertices keeps its number, and the others are numbered after ``xy``."""
    number, firsts = number_points(np.concatenate([xy[old], corners]))
    candidates = np.concatenate([old, len(xy) + np.arange(len(corners))])
    return candidates[firsts][number[len(old) :]]


def _border_last(xy: Floats, own: Ints, rim: Ints) -> tuple[Graph, int]:
    """The graph of a mosaic's own edges and of the border's, and the number of vertices before the border's."""
    is_on_border = np.zeros(len(xy), bool)
    is_on_border[rim] = True
    is_used = np.zeros(len(xy), bool)
    is_used[own] = True
    inner = np.flatnonzero(is_used & ~is_on_border)
    listed = np.concatenate([inner, np.flatnonzero(is_on_border)])
    rank = np.empty(len(xy), np.int64)
    rank[listed] = np.arange(len(listed))
    return Graph(xy.take(listed, axis=0), rank[np.concatenate([own, rim])]), len(inner)


def _with_whole_cells(
    mosaic: Mosaic, kept: Bools, touched: Bools, cells: Geometries, is_cut: Bools, source: Ints
) -> tuple[Geometries, Bools, Ints]:
    """Add the untouched cells beside the ``kept`` edges to those of `_rebuilt`, in the mosaic's order."""
    is_inside = np.zeros(len(touched) + 1, bool)
    is_inside[mosaic.sides[kept]] = True
    whole_cells = np.flatnonzero(is_inside[:-1] & ~touched)
    source = np.concatenate([whole_cells, source])
    order = np.argsort(source, kind="stable")
    cells = np.concatenate([mosaic.cells[whole_cells], cells])
    is_cut = np.concatenate([np.zeros(len(whole_cells), bool), is_cut])
    return cells[order], is_cut[order], source[order]


def _rebuilt(
    mosaic: Mosaic, touched: Bools, outlines: Geometries, area: shapely.Geometry
) -> tuple[Geometries, Bools, Ints]:
    """What is left of the touched cells, whether that is less than the cell, and which cells they are."""
    candidates = np.flatnonzero(touched)
    parts = shapely.get_parts(shapely.polygonize(outlines))
    inner = shapely.point_on_surface(parts)
    part, cell = shapely.STRtree(mosaic.cells[candidates]).query(inner, predicate="within")
    chosen = np.flatnonzero(shapely.contains(area, inner[part]))
    chosen = chosen[np.argsort(cell[chosen], kind="stable")]
    source, first, group, sizes = np.unique(
        candidates[cell[chosen]], return_index=True, return_inverse=True, return_counts=True
    )
    parts = parts[part[chosen]]
    cells = np.where(sizes == 1, parts[first], shapely.multipolygons(parts, indices=group) if len(parts) else parts)
    return cells, shapely.area(cells) < shapely.area(mosaic.cells[source]) * (1 - LEAST_LOSS), source
