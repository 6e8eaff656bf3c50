"""The land that goes with each hub."""

from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from spatialnet.errors import InputError
from spatialnet.network.projection import Projection, parse_crs
from spatialnet.network.road_graph import RoadGraph
from spatialnet.serving.pieces import Pieces
from tessellations.geometry.power_diagram import PowerDiagram
from tessellations.support.arrays import Bools, Floats, Geometries, bounds_of, expand

# The area around the roads is their hull, widened by this share of its diagonal.
MARGIN = 0.02
# A boundary's long sides bend when they are projected, so it is first cut into at least so many steps.
BOUNDARY_STEPS = 200
# Network zones start from at least so many points along the roads, and those near a border are refined so often.
LEAST_POINTS = 5000
_REFINEMENTS = 4


def area_around(xy: Floats) -> shapely.Geometry:
    """The convex hull of the roads' vertices, with a margin."""
    low, high = bounds_of(xy).reshape(2, 2)
    return shapely.linestrings(xy).convex_hull.buffer(MARGIN * np.hypot(*(high - low)), quad_segs=4)


def boundary_area(
    boundary: Any, graph: RoadGraph | None, projection: Projection, name: str = "boundary"
) -> shapely.Geometry:
    """A user's polygons as one area of the plane, which must meet the roads if they are given. ``name`` is
    the argument that they came as."""
    if isinstance(boundary, shapely.Geometry):
        boundary = gpd.GeoSeries([boundary])
    if not isinstance(boundary, gpd.GeoDataFrame | gpd.GeoSeries):
        raise InputError(f"`{name}` must be a polygon or a GeoDataFrame, not {type(boundary).__name__}.")
    crs = parse_crs(boundary.crs)
    shapes = boundary.geometry.to_numpy()
    shapes = shapes[(shapely.get_dimensions(shapes) == 2) & ~shapely.is_empty(shapes)]
    if not len(shapes):
        raise InputError(f"`{name}` holds no polygon.")
    shapes = shapely.segmentize(shapes, shapely.length(shapes) / BOUNDARY_STEPS + 1e-12)
    shapes = shapely.transform(shapes, lambda xy: projection.to_plane(xy, crs))
    if np.isfinite(shapely.get_coordinates(shapes)).all():
        area = shapely.union_all(shapely.make_valid(shapes, method="structure", keep_collapsed=False))
        if graph is None or area.intersects(shapely.box(*graph.bounds).buffer(graph.rounding)):
            return area
    raise InputError(f"`{name}` lies away from the roads. Check its CRS.")


def straight_line_zones(sites: Floats, radii: Floats, area: shapely.Geometry) -> Geometries:
    """The hubs' Voronoi or Laguerre cells."""
    return PowerDiagram(sites, np.array(area.bounds), radii).merged_cells(np.arange(len(sites)), len(sites), area)


def road_zones(pieces: Pieces, n_hubs: int, area: shapely.Geometry, among: Bools | bool = True) -> Geometries:
    """The land nearest to each hub's roads, from the Voronoi cells of points along those ``among`` the pieces.

    Each point stands for a bit of road. Where a bit is long for its distance to another zone's point, it is cut
    in three, down to 1/81 of the mean segment length. Only the points near a border are kept for the next round.
    """
    graph = pieces.graph
    served = np.flatnonzero((pieces.hub >= 0) & among)
    spacing = pieces.length.sum() / max(len(graph.segments), LEAST_POINTS)
    parts = np.ceil(pieces.length[served] / spacing).astype(np.int64)
    group, rank = expand(parts)
    piece = served[group]
    size = (pieces.length[served] / parts)[group]
    middle = np.minimum(pieces.near, pieces.far)[piece] + (rank + 0.5) * size
    for level in range(_REFINEMENTS + 1):
        xy = graph.points(pieces.edge[piece], middle)
        hub = pieces.hub[piece]
        diagram = PowerDiagram(xy, np.array(area.bounds))
        a, b = diagram.adjacent
        across = hub[a] != hub[b]
        if level == _REFINEMENTS or not across.any():
            break
        clearance = np.full(len(piece), np.inf)
        np.minimum.at(clearance, a[across], np.hypot(*(xy.take(a[across], axis=0) - xy.take(b[across], axis=0)).T))
        kept = np.isfinite(clearance)
        kept[b[kept[a]]] = True
        parts = np.select([~kept, size > clearance / 2], [0, 3], 1)
        group, rank = expand(parts)
        piece = piece[group]
        size = size[group] / parts[group]
        middle = middle[group] + (rank - parts[group] // 2) * size
    return diagram.merged_cells(hub, n_hubs, area, detail=spacing / 3**_REFINEMENTS / 4)
