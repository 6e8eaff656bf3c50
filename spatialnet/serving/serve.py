"""`serve`: give every point of road its hub and its shortest path."""

from typing import Any

from spatialnet.limits import check_choice, check_number
from spatialnet.network.network import Network, roads_of
from spatialnet.serving.hubs import hub_weights, place_hubs
from spatialnet.serving.service import Service
from spatialnet.serving.solution import solve
from spatialnet.serving.zone_polygons import boundary_area
from spatialnet.serving.zone_rules import ZONE_RULES, ZoneRule

__all__ = ["serve"]


def serve(
    roads: Network,
    hubs: Any,
    zones: ZoneRule = "euclidean",
    *,
    weights: Any = None,
    boundary: Any = None,
    max_snap: float | None = None,
) -> Service:
    """Compute the serving zones (service areas) of hubs, and the exact lengths of the connections.

    Parameters
    ----------
    roads : Network
        The roads.
    hubs : GeoDataFrame, GeoSeries, Shapely points or array_like
        A table's index names the hubs. Points and (x, y) pairs are in the roads' CRS. Each hub is snapped to the
        nearest point of the roads.
    zones : {"euclidean", "network"}
        Road belongs to the hub that is nearest in a straight line, and its path may leave the zone; or to the hub that
        is nearest by road. A tie goes to the hub listed first.
    weights : array_like, dict or str, optional
        A length w in metres for each hub, or the name of a column of them. Euclidean zones then compare ``distance² −
        w²`` (Laguerre zones), and network zones ``distance − w`` (a head start). Path lengths never include the weight.
    boundary : Polygon or GeoDataFrame, optional
        The area to cut the zones' polygons to, in place of that around the roads. No road is left out.
    max_snap : float, optional
        Refuse hubs, and leave customers unconnected, that are more than so many metres from any road.

    Returns
    -------
    Service
        The zones, the lengths and the loads.

    Raises
    ------
    InputError
        If there is no hub, a hub has no position or is past ``max_snap``, or no road can reach its hub.

    Warns
    -----
    SpatialnetWarning
        For hubs that are far from the roads, on an island, or on one spot.

    References
    ----------
    Voss, Gloaguen, Fleischer and Schmidt, "Density estimation of shortest path lengths in spatial stochastic networks".

    Examples
    --------
    >>> import geopandas as gpd
    >>> import spatialnet as sn
    >>> roads = sn.Network.from_geodataframe(gpd.GeoSeries.from_wkt(["LINESTRING (0 0, 1000 0)"]))
    >>> service = sn.serve(roads, [(0, 10), (800, 0)], zones="network")
    >>> service.lengths.mean(), float(service.lengths.cdf(200))
    (180.0, 0.6)
    """
    inner = roads_of(roads)
    check_choice("zones", zones, ZONE_RULES)
    if max_snap is not None:
        check_number("max_snap", max_snap, zero=True)
    placed = place_hubs(hubs, inner, max_snap)
    radii = hub_weights(weights, placed)
    area = None if boundary is None else boundary_area(boundary, inner.graph, inner.projection)
    solution = solve(inner, placed, zones, radii, area)
    solution.check()
    return Service(roads, solution, max_snap)
