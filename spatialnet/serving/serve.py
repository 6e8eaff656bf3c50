"""`serve`: give every point of road its hub and its shortest path."""

from typing import Any, Literal

import numpy as np

from spatialnet.errors import InputError
from spatialnet.limits import check_choice, check_number
from spatialnet.network.network import Network, check_network
from spatialnet.network.places import Places
from spatialnet.network.road_graph import RoadGraph
from spatialnet.serving.borders import zone_runs
from spatialnet.serving.hubs import hub_weights, place_hubs, warn_of_twins
from spatialnet.serving.path_trees import Forest, assigned, nearest_by_road
from spatialnet.serving.service import Service
from spatialnet.serving.stretches import Stretches, cut_edges, find_interval
from spatialnet.serving.zone_polygons import boundary_area
from tessellations.geometry.power_diagram import PowerDiagram
from tessellations.support.arrays import Floats, Ints

__all__ = ["serve"]

ZoneRule = Literal["euclidean", "network"]
ZONE_RULES = ("euclidean", "network")


def serve(
    roads: Network,
    hubs: Any,
    zones: ZoneRule = "euclidean",
    *,
    weights: Any = None,
    boundary: Any = None,
    max_snap: float | None = None,
) -> Service:
    """Compute the serving zones and the exact connection lengths.

    Parameters
    ----------
    roads
        The network.
    hubs
        A GeoDataFrame or GeoSeries, whose index names the hubs; or Shapely points or (x, y) pairs in the roads'
        coordinate system. Each hub moves to the nearest point of the roads.
    zones
        ``"euclidean"``: road belongs to the hub nearest in a straight line, and its path may leave the zone.
        ``"network"``: it belongs to the hub nearest by road. A tie goes to the hub listed first.
    weights
        A length w for each hub, or the name of a column of them. Euclidean zones then compare
        ``distance² − w²`` (Laguerre zones) and network zones ``distance − w`` (a head start).
        Path lengths never include the weight.
    boundary
        Polygons to cut the zone polygons to, in place of the area around the roads. No road is left out.
    max_snap
        Refuse hubs, and leave customers unconnected, that are farther than this from any road.

    Examples
    --------
    >>> import geopandas as gpd
    >>> roads = Network.from_geodataframe(gpd.GeoSeries.from_wkt(["LINESTRING (0 0, 1000 0)"]))
    >>> service = serve(roads, [(0, 10), (800, 0)], zones="network")
    >>> service.lengths.mean(), float(service.lengths.cdf(200))
    (180.0, 0.6)
    """
    check_network(roads)
    check_choice("zones", zones, ZONE_RULES)
    if max_snap is not None:
        check_number("max_snap", max_snap, zero=True)
    graph = roads._graph
    projection = roads._projection
    placed = place_hubs(hubs, roads, max_snap)
    radii = hub_weights(weights, placed)
    area = None if boundary is None else boundary_area(boundary, graph, projection)
    service, node = solve(roads, placed, zones, radii, area, max_snap)
    warn_of_twins(placed, node)
    if not len(service._forest.hub):
        raise InputError("No road can reach the hub of its zone. Use network `zones`, or `largest_component`.")
    return service


def solve(
    roads: Network, placed: Places, zones: str, radii: Floats, area: Any = None, max_snap: float | None = None
) -> tuple[Service, Ints]:
    """`serve` without its checks and warnings. Also return each hub's node."""
    graph = roads._graph
    stretches, node = cut_edges(graph.n_nodes, graph.nodes, graph.length, placed.edge, placed.measure, graph.rounding)
    _, first, spot = np.unique(node, return_index=True, return_inverse=True)
    sites = graph.points(placed.edge, placed.measure)[first[spot]]
    if zones == "network":
        forest = nearest_by_road(stretches, node, radii.max() - radii, graph.rounding)
    else:
        stretches, forest = _in_straight_lines(graph, placed, PowerDiagram(sites, graph.bounds, radii))
    return Service(roads, placed, zones, sites, radii, area, max_snap, stretches, forest), node


def serve_at(roads: Network, edge: Ints, measure: Floats, zones: str = "network") -> Service:
    """`solve` for hubs that are given by their places on the edges."""
    return solve(roads, Places.on_roads(roads._graph, edge, measure), zones, np.zeros(len(edge)))[0]


def _in_straight_lines(graph: RoadGraph, hubs: Places, diagram: PowerDiagram) -> tuple[Stretches, Forest]:
    offsets, starts, run_hub = zone_runs(graph, diagram)
    borders = np.flatnonzero(starts)
    edge: Ints = np.concatenate([hubs.edge, np.searchsorted(offsets, borders, side="right") - 1])
    measure: Floats = np.concatenate([hubs.measure, starts[borders]])
    stretches, node = cut_edges(graph.n_nodes, graph.nodes, graph.length, edge, measure, graph.rounding)
    owner = run_hub[find_interval(offsets, starts, stretches.edge, (stretches.start + stretches.end) / 2)]
    if graph.component.any():
        owner[graph.component[stretches.edge] != graph.component[hubs.edge][owner]] = len(hubs.edge)
    return stretches, assigned(stretches, node[: len(hubs.edge)], owner, graph.rounding)
