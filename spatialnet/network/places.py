"""Hubs and customers, in whatever form a user holds them, as labelled points of the metric plane."""

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from spatialnet.errors import InputError
from spatialnet.limits import check_size
from spatialnet.network.layers import attributes_of
from spatialnet.network.projection import Projection, parse_crs
from spatialnet.network.road_graph import RoadGraph
from spatialnet.text import first_few
from tessellations import PointPattern
from tessellations.support.arrays import Floats, Geometries, Ints

# A larger coordinate is no place: its square would overflow.
LARGEST_COORDINATE = 1e100
SWAP_HINT = " They would lie on the roads with x and y (longitude and latitude) swapped: check the columns."


@dataclass(frozen=True)
class Places:
    """Points with the user's columns, and the nearest place on the roads: ``distance`` is infinite if none."""

    attributes: pd.DataFrame
    given: Floats
    crs: Any
    xy: Floats
    edge: Ints
    measure: Floats
    distance: Floats

    @classmethod
    def snap(cls, data: Any, what: str, graph: RoadGraph, projection: Projection) -> "Places":
        """Take a GeoDataFrame, a GeoSeries, geometries or coordinates; without a CRS, in the roads' own."""
        data = as_table(data, what)
        check_size(len(data), what)
        given = point_coordinates(data.geometry.to_numpy())
        crs = parse_crs(data.crs)
        xy = projection.to_plane(given, crs)
        return cls(attributes_of(data), given, crs, xy, *snap_finite(graph, xy))

    @classmethod
    def on_roads(cls, graph: RoadGraph, edge: Ints, measure: Floats) -> "Places":
        """Places that are on the roads already, numbered from 0."""
        xy = graph.points(edge, measure)
        return cls(pd.DataFrame(index=pd.RangeIndex(len(edge))), xy, None, xy, edge, measure, np.zeros(len(edge)))

    @property
    def ids(self) -> pd.Index:
        return self.attributes.index

    def take(self, rows: Ints) -> "Places":
        arrays = {name: getattr(self, name)[rows] for name in ("given", "xy", "edge", "measure", "distance")}
        return Places(attributes=self.attributes.iloc[rows], crs=self.crs, **arrays)

    def named(self, which: Any) -> str:
        """The first ids of those that a mask or a list of positions picks."""
        return first_few(self.ids[which])

    def swap_hint(self, which: Any, graph: RoadGraph, projection: Projection, near: float) -> str:
        """A sentence, if most of these points would be near a road with x and y exchanged."""
        swapped = snap_finite(graph, projection.to_plane(self.given[which, ::-1], self.crs))[2]
        if np.median(swapped) > near:
            return ""
        return SWAP_HINT


def as_table(data: Any, what: str) -> gpd.GeoDataFrame | gpd.GeoSeries:
    """Points in any of the forms that a user may hold them in."""
    if isinstance(data, PointPattern):
        return data.to_geodataframe()
    if isinstance(data, gpd.GeoDataFrame) and data.active_geometry_name not in data.columns:
        raise InputError(f"The {what} have no geometry column.")
    return data if isinstance(data, gpd.GeoDataFrame | gpd.GeoSeries) else gpd.GeoSeries(_geometries(data, what))


def point_coordinates(geometry: Geometries) -> Floats:
    """Each point's x and y; for any other shape, those of a point inside it; NaN for a missing one."""
    points = np.array(geometry, dtype=object)
    shapes = shapely.get_type_id(points) > 0
    points[shapes] = shapely.point_on_surface(shapely.make_valid(points[shapes]))
    xy = np.full((len(points), 2), np.nan)
    found, row = shapely.get_coordinates(points, return_index=True)
    xy[row] = found
    return xy


def snap_finite(graph: RoadGraph, xy: Floats) -> tuple[Ints, Floats, Floats]:
    finite = np.abs(xy).max(axis=1) < LARGEST_COORDINATE
    edge, measure, distance = graph.snap(np.where(finite[:, None], xy, graph.xy[0]))
    return edge, measure, np.where(finite, distance, np.inf)


def _geometries(data: Any, what: str) -> Geometries:
    if isinstance(data, shapely.Geometry):
        return shapely.get_parts(data)
    try:
        items = np.asarray(data)
        if not items.size:
            return np.empty(0, object)
        if items.dtype == object and items.ndim == 1 and shapely.is_valid_input(items).all():
            return items
        xy = np.atleast_2d(items.astype(float))
        if xy.ndim == 2 and xy.shape[1] in (2, 3):
            return shapely.points(xy[:, :2])
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"The {what} must be a GeoDataFrame, Shapely points or (x, y) pairs, not {type(data).__name__}. "
        "To read a file, use spatialnet.read_points."
    )
