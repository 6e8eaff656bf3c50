"""The `Findings` of a run in tiles."""

import math
from collections.abc import Iterator
from functools import partial

import pandas as pd
import shapely

from spatialnet.io.writers import LinesInParts
from spatialnet.report.findings import CustomerFindings, Findings, RoadLengths
from spatialnet.report.map_data import MAX_VERTICES, CustomerSketch, Sketch
from spatialnet.serving import tables
from spatialnet.serving.distribution import LengthDistribution
from spatialnet.tiles.analysis import Customers, TiledRoads, TiledService
from tessellations.support.arrays import Geometries


def findings_of_tiles(roads: TiledRoads, service: TiledService, customers: Customers | None) -> Findings:
    hubs = service.hubs
    drawing = roads.drawing
    columns = tables.hub_columns(hubs.places, service.served)
    polygons = service.polygons()
    other_rule = "network" if service.rule == "euclidean" else "euclidean"
    other = service.other_rule()
    connected = None
    if customers is not None:
        labels = tables.hub_labels(hubs.places, customers.hub)
        table = tables.connection_table(customers.places, drawing, labels, customers.length)
        connected = CustomerFindings(table, customers.hub, customers.length)
    return Findings(
        projection=drawing,
        components=roads.components,
        road_length=roads.length,
        road=_road_lengths(service.rule, service.served, service.unreachable_length),
        other=_road_lengths(other_rule, *other) if other and len(other[0].hub) else None,
        hubs=tables.hub_table(hubs.places, drawing, columns, shapely.points(hubs.sites)),
        zones=tables.hub_table(hubs.places, drawing, columns, polygons),
        segments=LinesInParts(
            partial(_labelled, service), service.segments.rows, drawing.crs, drawing.seam is not None
        ),
        customers=connected,
        problems=[*roads.problems, *hubs.problems, *(customers.problems if customers else ())],
        sketch=partial(_sketch, roads, service, polygons, customers),
        tiles={"count": roads.n_tiles, "one_projection": roads.has_one_projection},
    )


def _road_lengths(rule: str, served: tables.Served, unreachable: float) -> RoadLengths:
    return RoadLengths(rule, unreachable, LengthDistribution.from_pieces(served.start, served.start + served.length))


def _labelled(service: TiledService) -> Iterator[pd.DataFrame]:
    for table in service.segments.tables():
        yield table.assign(hub=tables.hub_labels(service.hubs.places, table["hub"].to_numpy()))


def _sketch(roads: TiledRoads, service: TiledService, polygons: Geometries, customers: Customers | None) -> Sketch:
    every = math.ceil(2 * service.segments.rows / MAX_VERTICES)
    table = pd.concat(service.segments.tables(every), ignore_index=True)
    lines = shapely.transform(shapely.from_wkb(table["geometry"].to_numpy()), roads.drawing.to_plane)
    is_served = table["reachable"].to_numpy()
    marks = None
    if customers is not None:
        load = (table["load_customers"] + table["transit_customers"]).to_numpy()
        marks = CustomerSketch(customers.places, customers.hub, lines[load > 0], load[load > 0])
    return Sketch(
        bounds=roads.bounds,
        roads=lines[is_served],
        road_hub=table["hub"].to_numpy()[is_served],
        road_start=table["start_length"].to_numpy()[is_served],
        unreachable=lines[~is_served],
        polygons=polygons,
        sites=service.hubs.sites,
        customers=marks,
        is_sample=every > 1,
    )
