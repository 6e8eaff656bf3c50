"""A solution's hubs, road and customers as tables in the roads' CRS."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from spatialnet.network.layers import layer
from spatialnet.serving.customers import Connections
from spatialnet.serving.solution import Solution
from tessellations.support.arrays import Geometries, Ints


def hub_labels(solution: Solution, hub: Ints) -> Any:
    """Hub labels for hub numbers, missing for -1."""
    labels = pd.Series(solution.hubs.ids.to_flat_index())
    if (hub < 0).any():
        labels = labels.convert_dtypes()
    return labels.array.take(hub, allow_fill=True)


def hub_columns(solution: Solution) -> dict[str, Any]:
    """Each hub's label, and the figures of its zone."""
    figures = np.full((solution.n_hubs, 3), np.nan)
    for i, lengths in enumerate(solution.lengths_by_hub):
        if lengths is not None:
            figures[i] = lengths.mean(), lengths.ppf(0.95), lengths.support()[1]
    return {
        "hub": hub_labels(solution, np.arange(solution.n_hubs)),
        "distance_to_road": solution.hubs.distance,
        "road_length": np.bincount(solution.forest.hub, solution.forest.served_length, solution.n_hubs),
        **dict(zip(("mean_length", "q95_length", "max_length"), figures.T, strict=True)),
    }


def hub_table(solution: Solution, columns: dict[str, Any], geometry: Geometries) -> gpd.GeoDataFrame:
    """A row for each hub, with these columns and then the user's."""
    projection = solution.roads.projection
    index = solution.hubs.ids.to_flat_index().rename(None)
    return layer(columns, projection.export(geometry), projection.crs, solution.hubs.attributes, index)


def segment_table(solution: Solution, customers: Connections | None = None) -> gpd.GeoDataFrame:
    """A row for each piece of road, with the customers that it carries if there are any."""
    pieces = solution.pieces
    load, transit = pieces.loads(pieces.length)
    columns = {
        "hub": hub_labels(solution, pieces.hub),
        "reachable": pieces.branch >= 0,
        "start_length": pieces.start,
        "end_length": pieces.start + pieces.length,
        "road_length": pieces.length,
        "load_length": load,
        "transit_length": transit,
    }
    if customers is not None:
        columns["load_customers"], columns["transit_customers"] = customers.loads()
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
        "hub": hub_labels(solution, pieces.hub[kept]),
        "start_length": start,
        "end_length": start + size,
        "road_length": size,
    }
    return solution.roads.layer(columns, pieces.graph.lines(pieces.edge[kept], near, far), pieces.line[kept])


def customer_table(solution: Solution, customers: Connections, *, routes: bool) -> gpd.GeoDataFrame:
    """A row for each customer, with the route or else the point as its geometry."""
    places = customers.places
    projection = solution.roads.projection
    known = np.isfinite(places.distance)
    columns = {
        "hub": hub_labels(solution, customers.hub),
        "length": customers.length,
        "distance_to_road": np.where(known, places.distance, np.nan),
    }
    if routes:
        geometry = customers.routes()
    else:
        geometry = np.full(len(known), None)
        geometry[known] = shapely.points(places.xy[known])
    name = "route" if routes else "geometry"
    return layer(columns, projection.export(geometry), projection.crs, places.attributes, places.ids, name)
