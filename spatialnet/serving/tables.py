"""A solution's hubs, road and customers as tables in the roads' CRS."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from spatialnet.network.layers import layer
from spatialnet.network.places import Places
from spatialnet.network.projection import Projection
from spatialnet.serving.customers import Connections, CustomerPaths
from spatialnet.serving.pieces import Pieces
from spatialnet.serving.solution import Solution
from spatialnet.serving.zoning import Zoning
from tessellations.support.arrays import Floats, Geometries, Ints


def hub_labels(hubs: Places, hub: Ints) -> Any:
    """Hub labels for hub numbers, missing for -1."""
    labels = pd.Series(hubs.ids.to_flat_index())
    if (hub < 0).any():
        labels = labels.convert_dtypes()
    return labels.array.take(hub, allow_fill=True)


def hub_table(zoning: Zoning, projection: Projection, geometry: Geometries) -> gpd.GeoDataFrame:
    """A row for each hub, with its label, the figures of its zone, and then the user's columns."""
    hubs = zoning.hubs
    columns = {"hub": hub_labels(hubs, np.arange(zoning.n_hubs)), "distance_to_road": hubs.distance}
    columns |= zoning.figures_by_hub
    index = hubs.ids.to_flat_index().rename(None)
    return layer(columns, projection.export(geometry), projection.crs, hubs.attributes, index)


def segment_columns(pieces: Pieces, road: Floats, customers: Connections | None) -> dict[str, Any]:
    """For each piece its hub's number, its lengths, and the ``road`` and the customers that it carries."""
    load, transit = pieces.loads(road)
    columns = {
        "hub": pieces.hub,
        "reachable": pieces.branch >= 0,
        "start_length": pieces.start,
        "end_length": pieces.start + pieces.length,
        "road_length": pieces.length,
        "load_length": load,
        "transit_length": transit,
    }
    if customers is not None:
        columns["load_customers"], columns["transit_customers"] = customers.loads()
    return columns


def segment_table(solution: Solution, customers: Connections | None = None) -> gpd.GeoDataFrame:
    """A row for each piece of road, with the customers that it carries if there are any."""
    pieces = solution.pieces
    columns = segment_columns(pieces, pieces.length, customers) | {"hub": hub_labels(solution.hubs, pieces.hub)}
    return solution.roads.layer(columns, pieces.graph.lines(pieces.edge, pieces.near, pieces.far), pieces.line)


def table_within(solution: Solution, length: float) -> gpd.GeoDataFrame:
    """The road whose path is at most this long."""
    pieces = solution.pieces
    kept = np.flatnonzero(pieces.start < length)
    start = pieces.start[kept]
    size = np.minimum(pieces.length[kept], length - start)
    near = pieces.near[kept]
    cut_short = near + np.sign(pieces.far[kept] - near) * size
    far = np.where(size < pieces.length[kept], cut_short, pieces.far[kept])
    columns = {
        "hub": hub_labels(solution.hubs, pieces.hub[kept]),
        "start_length": start,
        "end_length": start + size,
        "road_length": size,
    }
    return solution.roads.layer(columns, pieces.graph.lines(pieces.edge[kept], near, far), pieces.line[kept])


def customer_table(
    hubs: Places, customers: CustomerPaths, projection: Projection, routes: Geometries | None = None
) -> gpd.GeoDataFrame:
    """A row for each customer, with its route or else its point as the geometry."""
    places = customers.places
    known = np.isfinite(places.distance)
    columns = {
        "hub": hub_labels(hubs, customers.hub),
        "length": customers.length,
        "distance_to_road": np.where(known, places.distance, np.nan),
    }
    geometry = routes
    if geometry is None:
        geometry = np.full(len(known), None)
        geometry[known] = shapely.points(places.xy[known])
    name = "geometry" if routes is None else "route"
    return layer(columns, projection.export(geometry), projection.crs, places.attributes, places.ids, name)
