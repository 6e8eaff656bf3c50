"""Voronoi, Laguerre, Delaunay and aggregated Voronoi tessellations of given points."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from tessellations.geometry.mosaic import cut, frame_for, merged, mosaic_of, whole
from tessellations.geometry.ordering import hilbert_keys, stable_order
from tessellations.geometry.planar import keeping
from tessellations.geometry.power_diagram import PowerDiagram
from tessellations.geometry.windows import Box, PolygonWindow, Window, as_window
from tessellations.models.tessellation import Tessellation
from tessellations.models.without_border_bias import first_margin, poisson_diagram
from tessellations.support import checks
from tessellations.support.arrays import Floats, Ints, Seed, bounds_of

__all__ = ["aggregated_voronoi", "delaunay", "laguerre", "voronoi"]


def voronoi(points: Any, window: Any) -> Tessellation:
    """The cells of the land nearest to each point, in the points' order.

    Points are coordinates, Shapely points, a GeoSeries or a `PointPattern`, and may lie outside the window. One
    whose cell misses the window, or that repeats an earlier one, has no cell; ``sites`` tells which have.

    >>> [cell.area for cell in voronoi([(1, 1), (3, 1)], Box([5, 2])).cells]
    [4.0, 6.0]
    """
    return aggregated_voronoi([points], window)


def laguerre(points: Any, radii: ArrayLike, window: Any) -> Tessellation:
    """As `voronoi`, where nearest means the least ``distance² − radius²``. A point may lose its cell to others."""
    xy = _coordinates(points)
    window = _window_for([points], window)
    radii = np.asarray(radii, float)
    if radii.shape != (len(xy),) or not ((radii >= 0) & (radii < 1e100)).all():
        raise ValueError(f"`radii` must be {len(xy)} finite numbers of 0 or more, one for each point.")
    return _cells_of([_diagram(xy, frame_for(window), radii)], window)


def aggregated_voronoi(levels: Sequence[Any], window: Any, rng: Seed = None) -> Tessellation:
    """The service areas of a hierarchy (Tchoumatchenko and Zuyev's aggregated tessellation).

    Each point of a level attaches to the nearest point of the level before, and the land to the nearest point of
    the last level. A cell is all land that leads to one point of the first level; it need not be convex or connected.
    A level is a set of points, or the intensity of a Poisson process in the whole plane, which is simulated exactly.
    """
    if not len(levels):
        raise ValueError("`levels` must hold at least one set of points.")
    window = _window_for(levels, window)
    rng = np.random.default_rng(rng)
    diagrams = []
    box = frame_for(window)
    for level in reversed(levels):  # Each level must be right wherever the one below it has points.
        if isinstance(level, Real):
            intensity = checks.number("levels", level)
            checks.fits(intensity * box._widened(first_margin(intensity, box)).volume, "cells", checks.BYTES_PER_CELL)
            diagram, box = poisson_diagram(intensity, box, rng, voronoi=True)
        else:
            diagram = _diagram(xy := _coordinates(level), box)
            box = Box(np.minimum(box.low, bounds_of(xy)[:2]), np.maximum(box.high, bounds_of(xy)[2:]))
        diagrams.append(diagram)
    return _cells_of(diagrams, window, given=not isinstance(levels[0], Real))


def delaunay(points: Any, window: Any = None) -> Tessellation:
    """The Delaunay triangles of the points, which fill their convex hull; or the parts of them in a window."""
    xy = _coordinates(points)
    hull = shapely.multipoints(xy).convex_hull
    if not hull.area > 0:
        raise ValueError("`points` must hold three that are not in a line.")
    # Guards this far out hide no edge of the hull.
    graph = PowerDiagram(xy, bounds_of(xy) + 1e25 * hull.length * np.array([-1, -1, 1, 1])).triangle_sides()
    mosaic = mosaic_of(keeping(graph, np.ones(len(graph.edges), bool)), None)
    if window is None:
        return Tessellation(whole(mosaic), PolygonWindow(hull, getattr(points, "crs", None)))
    window = _window_for([points], window)
    if not (common := window._polygon & hull).area:
        raise ValueError("`window` lies outside the hull of the points.")
    return Tessellation(cut(mosaic, window), PolygonWindow(common, window.crs))


def _coordinates(points: Any) -> Floats:
    if hasattr(points, "crs") and not hasattr(points, "coordinates"):
        points = points.geometry
    try:
        xy = shapely.get_parts(points) if isinstance(points, shapely.Geometry) else np.asarray(points)
        if xy.dtype == object and xy.ndim == 1:
            xy = np.column_stack([shapely.get_x(xy), shapely.get_y(xy)])
        xy = xy.astype(float)
    except (TypeError, ValueError, shapely.errors.GEOSException):
        xy = np.empty(0)
    if xy.ndim != 2 or xy.shape[1] != 2 or not len(xy) or not (np.abs(xy) < 1e40).all():
        raise ValueError("`points` must be one or more points of the plane, with finite coordinates.")
    checks.fits(2 * len(xy), "cells", checks.BYTES_PER_CELL)
    return xy


def _window_for(levels: Sequence[Any], window: Any) -> Window:
    window = as_window(window)
    systems = [crs for crs in (getattr(item, "crs", None) for item in (window, *levels)) if crs is not None]
    if any(crs != systems[0] for crs in systems):
        raise ValueError("`points` and `window` are in different coordinate systems. Convert one with to_crs.")
    return PolygonWindow(window._polygon, systems[0] if systems else None)


def _diagram(xy: Floats, box: Box, radii: Floats | None = None) -> PowerDiagram:
    return PowerDiagram(xy, np.concatenate([box.low, box.high]), radii)


def _cells_of(diagrams: list[PowerDiagram], window: Window, given: bool = True) -> Tessellation:
    """The cells of the first diagram, merged by the sites that they lead to in the later ones."""
    mosaic = mosaic_of(diagrams[0].cell_borders(), frame_for(window))
    xy = shapely.get_coordinates(shapely.centroid(mosaic.cells))
    order = stable_order(hilbert_keys(xy))
    xy, site = xy[order], np.empty(len(xy), np.int64)
    for diagram in diagrams:
        site[order] = diagram.nearest(xy)
        xy = diagram.xy[site[order]]
    sites: Ints
    sites, label = np.unique(site, return_inverse=True)
    return Tessellation(cut(merged(mosaic, label), window), window, sites if given else None)
