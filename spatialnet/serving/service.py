"""`Service`: the result of `serve`, as distributions, tables and geometry that are built on demand."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from spatialnet.limits import check_choice, check_number
from spatialnet.network.layers import layer
from spatialnet.network.network import Network
from spatialnet.network.places import Places
from spatialnet.serving import zone_polygons
from spatialnet.serving.customers import Connections
from spatialnet.serving.distribution import LengthDistribution
from spatialnet.serving.path_trees import Forest, downstream
from spatialnet.serving.pieces import Pieces
from spatialnet.serving.stretches import Stretches
from spatialnet.text import counted, metres
from tessellations.support import drawing
from tessellations.support.arrays import Floats, Geometries, Ints, group_by

if TYPE_CHECKING:
    import networkx as nx
    from matplotlib.axes import Axes

__all__ = ["Service"]


class Service:
    """Which hub serves which road, and by what path. `serve` makes it.

    Tables are in the roads' coordinate system, lengths are metres, and a ``hub`` column holds labels from the
    hubs' index. docs/results.md lists all columns.

    Attributes
    ----------
    roads : Network
    rule : str
        ``"euclidean"`` or ``"network"``.
    """

    def __init__(
        self,
        roads: Network,
        hubs: Places,
        rule: str,
        sites: Floats,
        weights: Floats,
        area: shapely.Geometry | None,
        max_snap: float | None,
        stretches: Stretches,
        forest: Forest,
    ) -> None:
        self.roads = roads
        self.rule = rule
        self._hubs = hubs
        self._sites = sites
        self._weights = weights
        self._area = area
        self._max_snap = max_snap
        self._stretches = stretches
        self._forest = forest

    @cached_property
    def lengths(self) -> LengthDistribution:
        """The path length from a point drawn uniformly from all road that can reach its hub."""
        return self._lengths_of(self._forest.served)

    @cached_property
    def lengths_by_hub(self) -> dict[Any, LengthDistribution]:
        """The same within each zone, by hub label. A hub that serves no road is absent."""
        served = np.flatnonzero(self._forest.served)
        offsets, members = group_by(self._forest.hub[served], len(self._sites))
        groups = zip(self._hubs.ids, np.split(served[members], offsets[1:-1]), strict=True)
        return {hub: self._lengths_of(branches) for hub, branches in groups if len(branches)}

    @cached_property
    def subtree_lengths(self) -> LengthDistribution:
        """The length of its zone's road that lies downstream of a uniform point: equation 18 of the paper."""
        forest = self._forest
        load = downstream(forest.parent, forest.length * forest.served)[forest.served]
        return LengthDistribution.from_pieces(load - forest.length[forest.served], load)

    @property
    def unreachable_length(self) -> float:
        """The length of the road that has no path to its hub."""
        return float(self._pieces.length[self._pieces.branch < 0].sum())

    @cached_property
    def hubs(self) -> gpd.GeoDataFrame:
        """The hubs where they meet the road, with their zones' figures and the user's columns."""
        return self._hub_layer(shapely.points(self._sites))

    @cached_property
    def zones(self) -> gpd.GeoDataFrame:
        """`hubs` with each one's zone as its geometry, which is empty if it has none."""
        return self._hub_layer(self._polygons)

    @cached_property
    def segments(self) -> gpd.GeoDataFrame:
        """All road, cut at junctions, zone borders, hubs and distance peaks. Each line points away from its hub."""
        return self._segment_layer({})

    def within(self, length: float) -> gpd.GeoDataFrame:
        """The road whose path is at most this long, cut exactly there."""
        check_number("length", length, zero=True)
        pieces = self._pieces
        start = pieces.start
        kept = np.flatnonzero(start < length)
        size = np.minimum(pieces.length[kept], length - start[kept])
        near = pieces.near[kept]
        columns = {"hub": self._labels(pieces.hub[kept]), "start_length": start[kept]}
        columns |= {"end_length": start[kept] + size, "road_length": size}
        far = np.where(size < pieces.length[kept], near + np.sign(pieces.far[kept] - near) * size, pieces.far[kept])
        return self.roads._layer(columns, pieces.graph.lines(pieces.edge[kept], near, far), pieces.line[kept])

    def connect(self, customers: Any, *, routes: bool = True) -> gpd.GeoDataFrame:
        """Join each customer to the nearest point of road, and follow that point's path to its hub.

        Customers come in the same forms as hubs. The result has their index and columns, and ``hub``, ``length``
        (along the road only), ``distance_to_road`` and the geometry ``route``. These are missing for a customer
        who cannot be connected. With ``routes=False`` the geometry is the customers' points.
        """
        return self._connected(self._find(customers), routes=routes)

    def load(self, customers: Any) -> gpd.GeoDataFrame:
        """`segments`, with the customers who connect through each: ``load_customers`` and ``transit_customers``."""
        return self._loaded(self._find(customers))

    def to_geodataframe(self) -> gpd.GeoDataFrame:
        """A copy of `segments`."""
        return self.segments.copy()

    def to_networkx(self) -> nx.DiGraph:
        """The shortest-path trees, one for each hub, pointing away from it.

        A hub is the node ``("hub", label)`` and all other nodes are numbers. Nodes have ``x``, ``y``, ``hub`` and
        ``path_length``; edges have ``length``, ``geometry`` and ``served``, which is false in another's zone.
        """
        import networkx as nx

        forest = self._forest
        projection = self.roads._projection
        labels = list(self._hubs.ids)
        lines = self._pieces.branch_lines()
        tips = projection.from_plane(shapely.get_coordinates(shapely.get_point(lines, -1))).tolist()
        trees = nx.DiGraph(crs=projection.crs)
        for label, (x, y) in zip(labels, projection.from_plane(self._sites).tolist(), strict=True):
            trees.add_node(("hub", label), x=x, y=y, hub=label, path_length=0.0)
        rows = zip(*(column.tolist() for column in forest[1:]), tips, projection.export(lines), strict=True)
        for i, (hub, parent, served, start, length, (x, y), line) in enumerate(rows):
            trees.add_node(i, x=x, y=y, hub=labels[hub], path_length=start + length)
            trees.add_edge(
                parent if parent >= 0 else ("hub", labels[hub]), i, length=length, geometry=line, served=served
            )
        return trees

    def plot(self, ax: Axes | None = None, *, by: str = "length") -> Axes:
        """Draw the zones, the hubs, and the roads coloured by path ``"length"`` or by ``"load"``."""
        from matplotlib.colors import LogNorm, Normalize

        check_choice("by", by, ("length", "load"))
        ax = drawing.map_axes(ax, self.roads.crs)
        segments = self.segments
        lines = segments.geometry.to_numpy()
        reached = segments["reachable"].to_numpy()
        drawing.lines(ax, self.zones.geometry.to_numpy(), color=drawing.GREY, linewidth=0.5)
        if by == "length":
            values = (segments["start_length"] + segments["end_length"]) / 2
            label = "Path length"
            norm = Normalize(0, self.lengths.ppf(0.99))
            extend = "max"
        else:
            values = segments["load_length"] + segments["transit_length"]
            label = "Road downstream"
            norm = LogNorm(values.max() / 300, values.max())
            extend = "min"
        drawn = drawing.lines(ax, lines[reached], values.to_numpy()[reached], norm=norm, linewidth=1.2)
        ax.figure.colorbar(drawn, ax=ax, label=label + (" (m)" if self.roads.crs else ""), extend=extend, shrink=0.7)
        if not reached.all():
            drawing.lines(ax, lines[~reached], color=drawing.RED, label="Unreachable")
            ax.legend(loc="upper right")
        x, y = self.roads._projection.from_plane(self._sites).T
        ax.scatter(x, y, s=np.clip(900 / len(x), 4, 30), color=drawing.INK, edgecolor="white", linewidth=0.5, zorder=3)
        return ax

    def __repr__(self) -> str:
        lengths = f"mean length {metres(self.lengths.mean())}, 95% within {metres(self.lengths.ppf(0.95))}"
        return f"<Service: {counted(len(self._sites), 'hub')}, {self.rule} zones, {lengths}>"

    @cached_property
    def _pieces(self) -> Pieces:
        return Pieces.of(self.roads._graph, self._stretches, self._forest)

    @cached_property
    def _polygons(self) -> Geometries:
        area = zone_polygons.area_around(self.roads._graph) if self._area is None else self._area
        if self.rule == "network":
            return zone_polygons.road_zones(self._pieces, len(self._sites), area)
        return zone_polygons.straight_line_zones(self._sites, self._weights, area)

    def _lengths_of(self, branches: np.ndarray) -> LengthDistribution:
        start = self._forest.start[branches]
        return LengthDistribution.from_pieces(start, start + self._forest.length[branches])

    def _labels(self, hub: Ints) -> Any:
        """Hub labels for hub numbers, missing for -1."""
        labels = pd.Series(self._hubs.ids.to_flat_index())
        return (labels.convert_dtypes() if (hub < 0).any() else labels).array.take(hub, allow_fill=True)

    @cached_property
    def _hub_columns(self) -> dict[str, Any]:
        forest = self._forest
        n = len(self._sites)
        figures = np.full((n, 3), np.nan)
        for i, label in enumerate(self._hubs.ids):
            if (lengths := self.lengths_by_hub.get(label)) is not None:
                figures[i] = lengths.mean(), lengths.ppf(0.95), lengths.support()[1]
        return {
            "hub": self._labels(np.arange(n)),
            "distance_to_road": self._hubs.distance,
            "road_length": np.bincount(forest.hub, forest.length * forest.served, n),
            **dict(zip(("mean_length", "q95_length", "max_length"), figures.T, strict=True)),
        }

    def _hub_layer(self, geometry: Geometries) -> gpd.GeoDataFrame:
        projection = self.roads._projection
        index = self._hubs.ids.to_flat_index().rename(None)
        return layer(self._hub_columns, projection.export(geometry), projection.crs, self._hubs.attributes, index)

    def _segment_layer(self, more: dict[str, Any]) -> gpd.GeoDataFrame:
        pieces = self._pieces
        start = pieces.start
        load, transit = pieces.loads(pieces.length)
        columns = {
            "hub": self._labels(pieces.hub),
            "reachable": pieces.branch >= 0,
            "start_length": start,
            "end_length": start + pieces.length,
            "road_length": pieces.length,
            "load_length": load,
            "transit_length": transit,
        }
        return self.roads._layer(columns | more, pieces.graph.lines(pieces.edge, pieces.near, pieces.far), pieces.line)

    def _find(self, customers: Any) -> Connections:
        return Connections.of(customers, self.roads, self._pieces, self._max_snap)

    def _connected(self, customers: Connections, *, routes: bool) -> gpd.GeoDataFrame:
        places = customers.places
        projection = self.roads._projection
        known = np.isfinite(places.distance)
        columns = {
            "hub": self._labels(customers.hub),
            "length": customers.length,
            "distance_to_road": np.where(known, places.distance, np.nan),
        }
        geometry = np.full(len(known), None)
        if routes:
            reached = customers.branch >= 0
            along_branch = customers.along + self._pieces.along[customers.piece]
            geometry[reached] = self._pieces.routes(customers.branch[reached], along_branch[reached])
        else:
            geometry[known] = shapely.points(places.xy[known])
        name = "route" if routes else "geometry"
        return layer(columns, projection.export(geometry), projection.crs, places.attributes, places.ids, name)

    def _loaded(self, customers: Connections) -> gpd.GeoDataFrame:
        own, transit = customers.loads()
        return self._segment_layer({"load_customers": own, "transit_customers": transit})
