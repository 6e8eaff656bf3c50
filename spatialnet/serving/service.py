"""`Service`: the result of `serve`, as distributions, tables and geometry that are built on demand."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import shapely

from spatialnet.limits import check_choice, check_number
from spatialnet.network.network import Network
from spatialnet.serving import tables
from spatialnet.serving.capacities import connections
from spatialnet.serving.distribution import LengthDistribution
from spatialnet.serving.path_trees import downstream
from spatialnet.serving.solution import Solution
from spatialnet.shared_docs import with_shared_docs
from spatialnet.text import counted, metres
from tessellations.support import drawing
from tessellations.support.notebook import ShownAsTable

if TYPE_CHECKING:
    import networkx as nx
    from matplotlib.axes import Axes

__all__ = ["Service"]

# A map's colours end at the length of this share of the road, and loads span this ratio.
COLOURED_SHARE = 0.99
LOAD_RATIO = 300


@with_shared_docs
class Service(ShownAsTable):
    """Which hub serves which road, and by what path. `serve` makes it.

    Tables are in the roads' CRS, lengths are metres, and a ``hub`` column holds labels from the hubs' index.

    Attributes
    ----------
    roads : Network
        The roads.
    rule : str
        The zone rule, ``"euclidean"`` or ``"network"``.

    Examples
    --------
    >>> import geopandas as gpd
    >>> import spatialnet as sn
    >>> roads = sn.Network.from_geodataframe(gpd.GeoSeries.from_wkt(["LINESTRING (0 0, 1000 0)"]))
    >>> service = sn.serve(roads, [(0, 0), (800, 0)])
    >>> service.hubs["road_length"].tolist()
    [400.0, 600.0]
    >>> service.connect([(900, 20)])[["hub", "length"]].to_numpy().tolist()
    [[1.0, 100.0]]
    """

    def __init__(self, roads: Network, solution: Solution, max_snap: float | None = None) -> None:
        self.roads = roads
        self.rule = solution.rule
        self._solution = solution
        self._max_snap = max_snap

    @cached_property
    def lengths(self) -> LengthDistribution:
        """The path length from a point drawn uniformly from all road that can reach its hub."""
        return self._solution.lengths

    @cached_property
    def lengths_by_hub(self) -> dict[Any, LengthDistribution]:
        """The same within each zone, by hub label. A hub that serves no road is absent."""
        pairs = zip(self._solution.hubs.ids, self._solution.lengths_by_hub, strict=True)
        return {hub: lengths for hub, lengths in pairs if lengths is not None}

    @cached_property
    def subtree_lengths(self) -> LengthDistribution:
        """The distribution of the length of road that lies downstream of a uniform point, within its zone."""
        forest = self._solution.forest
        load = downstream(forest.parent, forest.served_length)[forest.served]
        return LengthDistribution.from_pieces(load - forest.length[forest.served], load)

    @property
    def unreachable_length(self) -> float:
        """The metres of road that have no path to their hub."""
        return self._solution.unreachable_length

    @cached_property
    def hubs(self) -> gpd.GeoDataFrame:
        """The hubs where they meet the road, as a GeoDataFrame.

        The columns are ``hub``, ``distance_to_road``, the zone's ``road_length``, its ``mean_length``, ``q95_length``
        and ``max_length``, and then your own.
        """
        return tables.hub_table(self._solution, self._solution.roads.projection, shapely.points(self._solution.sites))

    @cached_property
    def zones(self) -> gpd.GeoDataFrame:
        """`hubs` with each one's zone as its geometry, which is empty if it has none."""
        return tables.hub_table(self._solution, self._solution.roads.projection, self._solution.polygons)

    @cached_property
    def segments(self) -> gpd.GeoDataFrame:
        """All road, cut at junctions, zone borders, hubs and distance peaks, as a GeoDataFrame.

        Each line points away from its ``hub``, and has the path lengths ``start_length`` and ``end_length`` unless it
        is not ``reachable``. ``road_length`` is its own length. ``load_length`` is the road that reaches its hub
        through it, and ``transit_length`` the road that passes through to other hubs. ``source_row`` and that row's
        columns follow.
        """
        return tables.segment_table(self._solution)

    def within(self, length: float) -> gpd.GeoDataFrame:
        """Give the road whose path is at most so long, cut exactly there.

        Parameters
        ----------
        length : float
            The longest path, in metres.

        Returns
        -------
        geopandas.GeoDataFrame
            Lines with their ``hub``, ``start_length``, ``end_length`` and ``road_length``.
        """
        check_number("length", length, zero=True)
        return tables.table_within(self._solution, length)

    def connect(
        self, customers: Any, *, routes: bool = True, capacity: Any = None, demand: Any = None
    ) -> gpd.GeoDataFrame:
        """Snap each customer to the nearest road, and follow that point's path to its hub.

        Parameters
        ----------
        %(customers)s
        routes : bool
            Give the routes as the geometry. Otherwise it is the customers' points, which is quicker.
        %(capacity)s
        %(demand)s

        Returns
        -------
        geopandas.GeoDataFrame
            The customers' index and columns, with ``hub``, ``length`` (metres along the road only),
            ``distance_to_road`` and ``route``. They are missing for a customer who cannot be connected.

        Raises
        ------
        %(raises_for_customers)s

        Warns
        -----
        SpatialnetWarning
            For customers who are far from the roads, cannot reach their hub, or are left over, with the hubs that are
            full.
        """
        found = connections(self._solution, customers, self._max_snap, capacity, demand)
        lines = found.routes() if routes else None
        return tables.customer_table(self._solution.hubs, found, self._solution.roads.projection, lines)

    def load(self, customers: Any, *, capacity: Any = None, demand: Any = None) -> gpd.GeoDataFrame:
        """Count the customers whose paths run through each piece of road.

        Parameters
        ----------
        %(customers)s
        %(capacity)s
        %(demand)s

        Returns
        -------
        geopandas.GeoDataFrame
            The `segments`, with ``load_customers`` for those of its own hub and ``transit_customers`` for others.

        Raises
        ------
        %(raises_for_customers)s
        """
        found = connections(self._solution, customers, self._max_snap, capacity, demand)
        return tables.segment_table(self._solution, found)

    def to_geodataframe(self) -> gpd.GeoDataFrame:
        """Give all road as a table.

        Returns
        -------
        geopandas.GeoDataFrame
            A copy of `segments`.
        """
        return self.segments.copy()

    def to_networkx(self) -> nx.DiGraph:
        """Give the shortest-path trees, one for each hub, pointing away from it.

        Returns
        -------
        networkx.DiGraph
            A hub is the node ``("hub", label)``, and all other nodes are numbers. Nodes have ``x``, ``y``, ``hub`` and
            ``path_length``. Edges have ``length``, ``geometry`` and ``served``, which is false in another hub's zone.
        """
        import networkx as nx

        forest = self._solution.forest
        projection = self._solution.roads.projection
        labels = list(self._solution.hubs.ids)
        lines = self._solution.pieces.branch_lines()
        tips = projection.from_plane(shapely.get_coordinates(shapely.get_point(lines, -1))).tolist()
        trees = nx.DiGraph(crs=projection.crs)
        for label, (x, y) in zip(labels, projection.from_plane(self._solution.sites).tolist(), strict=True):
            trees.add_node(("hub", label), x=x, y=y, hub=label, path_length=0.0)
        rows = zip(*(column.tolist() for column in forest[1:]), tips, projection.export(lines), strict=True)
        for i, (hub, parent, served, start, length, (x, y), line) in enumerate(rows):
            trees.add_node(i, x=x, y=y, hub=labels[hub], path_length=start + length)
            before = parent if parent >= 0 else ("hub", labels[hub])
            trees.add_edge(before, i, length=length, geometry=line, served=served)
        return trees

    def plot(self, ax: Axes | None = None, *, by: str = "length") -> Axes:
        """Draw a map of the zones, the hubs and the roads.

        Parameters
        ----------
        %(ax)s
        by : {"length", "load"}
            Colour the roads by their path length, or by the road downstream of them.

        Returns
        -------
        %(axes_drawn_on)s
        """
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
            norm = Normalize(0, self.lengths.ppf(COLOURED_SHARE))
            extend = "max"
        else:
            values = segments["load_length"] + segments["transit_length"]
            label = "Road downstream"
            norm = LogNorm(values.max() / LOAD_RATIO, values.max())
            extend = "min"
        drawn = drawing.lines(ax, lines[reached], values.to_numpy()[reached], norm=norm, linewidth=1.2)
        ax.figure.colorbar(drawn, ax=ax, label=label + (" (m)" if self.roads.crs else ""), extend=extend, shrink=0.7)
        if not reached.all():
            drawing.lines(ax, lines[~reached], color=drawing.RED, label="Unreachable")
            ax.legend(loc="upper right")
        x, y = self._solution.roads.projection.from_plane(self._solution.sites).T
        ax.scatter(x, y, s=np.clip(900 / len(x), 4, 30), color=drawing.INK, edgecolor="white", linewidth=0.5, zorder=3)
        return ax

    def __repr__(self) -> str:
        lengths = f"mean length {metres(self.lengths.mean())}, 95% within {metres(self.lengths.ppf(0.95))}"
        return f"<Service: {counted(len(self._solution.sites), 'hub')}, {self.rule} zones, {lengths}>"

    def _figures(self) -> dict[str, str]:
        return {
            "Hubs": f"{self._solution.n_hubs:,}",
            "Zones": self.rule,
            "Mean length": metres(self.lengths.mean()),
            "95% within": metres(self.lengths.ppf(0.95)),
            "Longest": metres(self.lengths.support()[1]),
            "Unreachable road": metres(self.unreachable_length),
        }


def solution_of(service: Service) -> Solution:
    """The arrays under a user's service."""
    return service._solution  # noqa: SLF001
