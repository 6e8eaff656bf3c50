"""Cells together with the graph of their borders, and how both are cut to a window so that they still agree."""

from typing import NamedTuple

import numpy as np
import shapely

from tessellations.geometry.planar import Graph, faces, framed, keeping, lines_of, midpoints, polygons
from tessellations.geometry.windows import Box, Window
from tessellations.support.arrays import Bools, Geometries, Ints, group_by, number_points, rounding_error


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


def frame_for(window: Window) -> Box:
    """A box just larger than the window, by margins that no grid of points or axis of symmetry will share."""
    bounds = window._polygon.bounds
    box = Box(bounds[:2], bounds[2:])
    margin = (box.high - box.low).min() * np.sqrt([2, 3, 5, 7]) / 300
    return Box(box.low - margin[:2], box.high + margin[2:])


def mosaic_of(graph: Graph, frame: Box | None) -> Mosaic:
    """The cells of a graph, which is first cut to the frame and closed by it."""
    if frame is not None:
        graph = framed(graph, frame)
    offsets, ring, sides = faces(graph)
    return Mosaic(graph, polygons(graph.xy, offsets, ring), sides)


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
    """Only the cells that meet the window's border go through GEOS. They are rebuilt from the cut edges, not
    intersected one by one, so that neighbours get the very same new vertices."""
    xy, edges = mosaic.graph
    area = window._polygon
    border = area.boundary
    rounding = rounding_error(np.array(area.bounds))
    shapely.prepare([area, border])
    touched = shapely.intersects(border, mosaic.cells)
    inside = shapely.contains_xy(area, *xy.T)
    near = np.flatnonzero(np.append(touched, False)[mosaic.sides].any(axis=1))
    lines = lines_of(Graph(xy, edges[near]))
    crossing = shapely.intersects(border, lines)
    kept = inside[edges[:, 0]]
    kept[near[crossing]] = False

    corners, line = shapely.get_coordinates(
        shapely.get_parts(shapely.union_all([*lines[crossing], border])), return_index=True
    )
    first = np.flatnonzero(line[1:] == line[:-1])
    steps = Graph(corners, np.column_stack([first, first + 1]))
    middle = midpoints(steps)
    on_border = shapely.dwithin(border, shapely.points(middle), rounding)
    within = ~on_border & shapely.contains_xy(area, *middle.T)

    outlines = np.concatenate([lines[kept[near]], lines_of(steps)[within | on_border]])
    cells, is_cut, source = _rebuilt(mosaic, touched, outlines, area)
    whole_cells = np.zeros(len(touched) + 1, bool)
    whole_cells[mosaic.sides[kept]] = True
    whole_cells = np.flatnonzero(whole_cells[:-1] & ~touched)
    source = np.concatenate([whole_cells, source])
    order = np.argsort(source, kind="stable")
    cells = np.concatenate([mosaic.cells[whole_cells], cells])[order]
    is_cut = np.concatenate([np.zeros(len(whole_cells), bool), is_cut])[order]

    # Give the new corners numbers: those that are old vertices keep theirs.
    old = np.unique(edges[near[crossing]])
    number, firsts = number_points(np.concatenate([xy[old], corners]))
    vertex = np.concatenate([old, len(xy) + np.arange(len(corners))])[firsts][number[len(old) :]]
    own = np.concatenate([edges[kept], vertex[steps.edges[within]]])
    rim = vertex[steps.edges[on_border]]
    kind = np.zeros(len(xy) + len(corners), np.int8)
    kind[own] = 1
    kind[rim] = 2
    listed = np.concatenate([np.flatnonzero(kind == 1), np.flatnonzero(kind == 2)])
    rank = np.empty(len(kind), np.int64)
    rank[listed] = np.arange(len(listed))
    graph = Graph(np.concatenate([xy, corners]).take(listed, axis=0), rank[np.concatenate([own, rim])])
    return Cutout(graph, int((kind == 1).sum()), len(own), cells, is_cut, source[order])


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
    source, first, group, sizes = np.unique(candidates[cell[chosen]], True, True, True)
    parts = parts[part[chosen]]
    cells = np.where(sizes == 1, parts[first], shapely.multipolygons(parts, indices=group) if len(parts) else parts)
    return cells, shapely.area(cells) < shapely.area(mosaic.cells[source]) * (1 - 1e-12), source
