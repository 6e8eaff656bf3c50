"""Where a trench may run, and what a metre of it costs there."""

from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import shapely

from spatialnet.errors import InputError, warn
from spatialnet.limits import check_size
from spatialnet.network.linework import Vertices
from spatialnet.network.long_segments import densified
from spatialnet.network.network import Network, roads_of
from spatialnet.network.projection import parse_crs
from spatialnet.network.road_graph import RoadGraph
from spatialnet.network.roads import Roads
from spatialnet.network.tags import values_of
from spatialnet.network_design.rules import Trench
from spatialnet.serving.amounts import COLUMNS_NAMED
from spatialnet.serving.reach import NO_POSITIONS, RoadPositions
from spatialnet.serving.stretches import cut_edges
from spatialnet.text import first_few, literal, metres
from tessellations.support.arrays import Bools, Floats

# A piece of road runs along a duct if its shadow on the duct has this share of its length. A side street's has none.
ALONG = 0.7
# If less than this share of the ducts' length is found along roads, a warning says so.
MOSTLY_MATCHED = 0.9


class Digging(NamedTuple):
    """The usable roads, with a line for each straight piece; and for each line its price, and whether it has a duct."""

    roads: Roads
    price_per_m: Floats
    in_duct: Bools

    @classmethod
    def of(cls, roads: Roads, trench: Trench, existing: Any) -> "Digging":
        graph = roads.graph
        ducts = None if existing is None else _duct_graph(existing, roads)
        corners = RoadPositions(graph.edge_of(np.arange(len(graph.xy))), graph.measure)
        cuts = corners.then(NO_POSITIONS if ducts is None else _beside(graph, ducts, trench.existing_within_m))
        pieces, _ = cut_edges(graph.n_nodes, graph.nodes, graph.length, *cuts, graph.rounding)
        xy = np.empty((pieces.n_nodes, 2))
        xy[pieces.nodes[:, 0]] = graph.points(pieces.edge, pieces.start)
        xy[pieces.nodes[:, 1]] = graph.points(pieces.edge, pieces.end)
        row = roads.row_of_line[graph.line_at(pieces.edge, (pieces.start + pieces.end) / 2)]

        price = _prices_of_rows(roads, trench)[row]
        in_duct = np.zeros(len(row), bool)
        if ducts is not None:
            if trench.existing_cost_per_m is None:
                raise InputError("`existing` ducts need a price: put existing_cost_per_m into [trench] in the `rules`.")
            in_duct = _along(ducts, xy[pieces.nodes[:, 0]], xy[pieces.nodes[:, 1]], trench.existing_within_m)
            _warn_of_unmatched(ducts.length.sum(), (pieces.end - pieces.start)[in_duct].sum(), trench)
            in_duct &= trench.existing_cost_per_m <= price
            price[in_duct] = trench.existing_cost_per_m

        usable = np.flatnonzero(np.isfinite(price) & (pieces.nodes[:, 0] != pieces.nodes[:, 1]))
        if not len(usable):
            raise InputError("No road may be dug. Take some values out of never in [trench] of the `rules`.")
        kept = RoadGraph.from_segments(xy, pieces.nodes[usable], usable)
        return cls(Roads(kept, roads.projection, roads.attributes, row), price, in_duct)

    def changes(self) -> RoadPositions:
        """The places within edges at which the price changes, or a duct begins or ends."""
        graph = self.roads.graph
        inner = np.flatnonzero((graph.line[1:] >= 0) & (graph.line[:-1] >= 0)) + 1
        before = graph.line[inner - 1]
        after = graph.line[inner]
        differs = (self.price_per_m[before] != self.price_per_m[after]) | (self.in_duct[before] != self.in_duct[after])
        return RoadPositions(graph.edge_of(inner[differs]), graph.measure[inner[differs]])


def _prices_of_rows(roads: Roads, trench: Trench) -> Floats:
    """It is infinite for roads that may never be dug."""
    price = np.full(len(roads.attributes), trench.cost_per_m)
    if trench.column is None:
        return price
    values = np.asarray(values_of(roads.attributes, trench.column))
    if (values == "").all():
        columns = first_few(roads.attributes.columns, COLUMNS_NAMED) or "none"
        raise InputError(
            f"The roads have no values in '{literal(trench.column)}', the column in [trench] of the `rules`. "
            f"Their columns: {columns}."
        )
    unused = []
    for value, own in (trench.prices | dict.fromkeys(trench.never, np.inf)).items():
        has_it = values == value.strip().lower()
        price[has_it] = own
        if not has_it.any():
            unused.append(value)
    if unused:
        warn(f"No road has these values of '{literal(trench.column)}', which the `rules` name: {first_few(unused)}.")
    return price


def _duct_graph(existing: Any, roads: Roads) -> RoadGraph:
    if isinstance(existing, Network):
        own = roads_of(existing)
        xy = roads.projection.to_plane(own.projection.from_plane(own.graph.xy), own.projection.crs)
        ends = own.graph.segments
    elif isinstance(existing, gpd.GeoDataFrame | gpd.GeoSeries):
        parts = shapely.get_parts(existing.geometry.to_numpy())
        given, line = shapely.get_coordinates(parts[shapely.get_dimensions(parts) == 1], return_index=True)
        crs = parse_crs(existing.crs)
        drawn = Vertices(given, None, line).where(~np.isin(line, line[~np.isfinite(given).all(axis=1)]))
        given, _, line = densified(drawn, crs or roads.projection.crs, z_is_node_id=False)
        xy = roads.projection.to_plane(given, crs)
        first = np.flatnonzero(line[1:] == line[:-1])
        ends = np.column_stack([first, first + 1])
    else:
        raise InputError(f"`existing` must be a GeoDataFrame of lines or a Network, not {type(existing).__name__}.")
    check_size(len(ends), "road segments")
    ends = ends[np.isfinite(xy[ends]).all(axis=(1, 2)) & (xy[ends[:, 0]] != xy[ends[:, 1]]).any(axis=1)]
    if not len(ends):
        raise InputError("`existing` holds no lines that can be placed on the roads. Check it, and its CRS.")
    return RoadGraph.from_segments(xy, ends, np.zeros(len(ends), np.int64))


def _beside(graph: RoadGraph, ducts: RoadGraph, within: float) -> RoadPositions:
    """The places on the roads at which a duct may begin, end or turn away."""
    edge, measure, distance = graph.snap(ducts.xy)
    return RoadPositions(edge, measure).take(distance <= within)


def _along(ducts: RoadGraph, start: Floats, end: Floats, within: float) -> Bools:
    shadows = [ducts.snap(xy) for xy in (start, (start + end) / 2, end)]
    is_near = np.max([distance for *_, distance in shadows], axis=0) <= within + ducts.rounding
    shadow = ducts.points(*shadows[2][:2]) - ducts.points(*shadows[0][:2])
    return is_near & (np.linalg.norm(shadow, axis=1) >= ALONG * np.linalg.norm(end - start, axis=1))


def _warn_of_unmatched(ducts: float, roads: float, trench: Trench) -> None:
    if roads < MOSTLY_MATCHED * ducts:
        warn(
            f"The {metres(ducts)} of `existing` ducts run along only {metres(roads)} of road, and are used only there. "
            f"If they lie more than {metres(trench.existing_within_m)} off, raise existing_within_m in [trench]."
        )
