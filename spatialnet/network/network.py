"""`Network`: roads as a graph that keeps its geometry."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import shapely

from spatialnet.errors import InputError
from spatialnet.limits import check_count, check_size
from spatialnet.network.building import JoiningOptions, build
from spatialnet.network.graph_import import edge_table
from spatialnet.network.road_graph import RoadGraph
from spatialnet.network.roads import Roads
from spatialnet.shared_docs import with_shared_docs
from spatialnet.text import counted, metres
from tessellations import Tessellation
from tessellations.support import drawing
from tessellations.support.arrays import Seed
from tessellations.support.notebook import ShownAsTable

if TYPE_CHECKING:
    import networkx as nx
    from matplotlib.axes import Axes
    from pyproj import CRS

__all__ = ["Network"]


@with_shared_docs
class Network(ShownAsTable):
    """Roads as an undirected graph with curved edges. Lengths are metres, whatever the CRS.

    Make one with `from_geodataframe`, `from_networkx`, `from_tessellation` or `spatialnet.read_roads`. An edge is a
    part of one input line that runs between junctions or the line's ends.

    Examples
    --------
    The side road ends 20 cm short of the through road, and joins it:

    >>> import geopandas as gpd
    >>> import spatialnet as sn
    >>> lines = gpd.GeoSeries.from_wkt(["LINESTRING (0 0, 100 0)", "LINESTRING (40 50, 40 0.2)"])
    >>> sn.Network.from_geodataframe(lines)
    <Network: 3 edges, 4 nodes, 150 m, 1 connected piece>
    """

    def __init__(self, roads: Roads) -> None:
        self._roads = roads
        self._graph = roads.graph
        self._projection = roads.projection

    @classmethod
    def from_geodataframe(
        cls,
        roads: gpd.GeoDataFrame | gpd.GeoSeries,
        *,
        tolerance: float = 0.5,
        join_crossings: bool = False,
        largest_component: bool = False,
        use_heights: bool = False,
        crs: Any = None,
        places: Any = None,
    ) -> Network:
        """Build the network from lines.

        They join at shared vertices, and a stretch that is drawn twice counts once. Columns such as ``bridge``,
        ``tunnel`` and ``layer`` put lines on different levels.

        Parameters
        ----------
        roads : geopandas.GeoDataFrame or geopandas.GeoSeries
            Lines and multi-lines. Other rows are left out.
        %(tolerance)s
        %(join_crossings)s
        %(largest_component)s
        %(use_heights)s
        crs : str, int or pyproj.CRS, optional
            The CRS, if the roads have none or only a local grid. Without any, degrees are recognised, and other
            coordinates are taken as metres.
        %(places)s

        Returns
        -------
        Network
            The roads, with the table's columns.

        Raises
        ------
        InputError
            If there is no line, or the coordinates are not possible in the CRS.

        Warns
        -----
        %(warns_of_roads)s
        """
        joining = JoiningOptions(tolerance, join_crossings, largest_component, use_heights)
        return cls(build(roads, crs, joining, places=None if places is None else lambda: [places]).roads)

    @classmethod
    def from_networkx(
        cls,
        graph: nx.Graph,
        *,
        tolerance: float = 0.5,
        join_crossings: bool = False,
        largest_component: bool = False,
        use_heights: bool = False,
        crs: Any = None,
    ) -> Network:
        """Build the network from a NetworkX graph, such as one from OSMnx.

        Parameters
        ----------
        graph : networkx.Graph
            Any kind of graph. An edge follows its ``geometry``, or runs straight between its nodes' ``x`` and ``y`` (or
            ``pos``). The CRS is ``graph.graph["crs"]``.
        %(tolerance)s
        %(join_crossings)s
        %(largest_component)s
        %(use_heights)s
        crs : str, int or pyproj.CRS, optional
            The CRS, if the roads have none. Without any, degrees are recognised, and other coordinates are taken as
            metres.

        Returns
        -------
        Network
            The roads, with the edges' attributes as columns.

        Raises
        ------
        InputError
            If there is no edge, or a node has no position.

        Warns
        -----
        %(warns_of_roads)s

        Examples
        --------
        >>> import networkx as nx
        >>> import spatialnet as sn
        >>> sn.Network.from_networkx(nx.grid_2d_graph(3, 3)).length
        12.0
        """
        if not hasattr(graph, "is_multigraph"):
            raise InputError(f"The roads must be a NetworkX graph, not {type(graph).__name__}.")
        check_size(graph.number_of_edges(), "road segments")
        joining = JoiningOptions(tolerance, join_crossings, largest_component, use_heights)
        return cls(build(edge_table(graph), crs, joining).roads)

    @classmethod
    def from_tessellation(cls, tessellation: Tessellation) -> Network:
        """Take a tessellation's edges as roads, exactly as they are joined.

        Parameters
        ----------
        tessellation : tessellations.Tessellation
            A sample. Its window's border is no road.

        Returns
        -------
        Network
            The roads, whose ``source_row`` is the position in ``tessellation.edges``.

        Raises
        ------
        InputError
            If the sample has no edge.
        """
        if not isinstance(tessellation, Tessellation):
            raise InputError(f"This needs a sample of a tessellation, from model.sample(window), not {tessellation!r}.")
        return cls(Roads.of_tessellation(tessellation))

    @property
    def crs(self) -> CRS | None:
        """The roads' own CRS, which all results are given in."""
        return self._projection.crs

    @property
    def length(self) -> float:
        """The length of all road, in metres."""
        return self._roads.length

    @property
    def components(self) -> int:
        """The number of connected pieces."""
        return int(self._graph.component.max()) + 1

    def largest_component(self) -> Network:
        """Drop the islands.

        Returns
        -------
        Network
            The connected piece with the most road.
        """
        if self.components == 1:
            return self
        graph = self._graph.rechained(self._graph.component == 0)
        return Network(replace(self._roads, graph=graph))

    def random_points(self, n: int, rng: Seed = None) -> gpd.GeoSeries:
        """Draw independent points that are uniform along the roads.

        Parameters
        ----------
        n : int
            Their number.
        %(rng)s

        Returns
        -------
        geopandas.GeoSeries
            The points, in the roads' CRS.
        """
        check_size(check_count("n", n), "customers")
        xy = self._graph.points(*self._graph.random_places(int(n), np.random.default_rng(rng)))
        return gpd.GeoSeries(shapely.points(self._projection.from_plane(xy)), crs=self.crs)

    def to_geodataframe(self) -> gpd.GeoDataFrame:
        """Give the edges as a table.

        Returns
        -------
        geopandas.GeoDataFrame
            A row for each edge, with its nodes ``u`` and ``v``, its ``length`` in metres, its ``component`` (0 is the
            longest), the label ``source_row`` of its input row, and that row's columns.
        """
        graph = self._edges
        columns = {"u": graph.nodes[:, 0], "v": graph.nodes[:, 1], "length": graph.length}
        lines = shapely.from_ragged_array(shapely.GeometryType.LINESTRING, graph.xy, (graph.offsets,))
        return self._roads.layer(columns | {"component": graph.component}, lines, graph.line[graph.offsets[:-1]])

    def to_networkx(self) -> nx.MultiGraph:
        """Give the roads as a graph.

        Returns
        -------
        networkx.MultiGraph
            Its nodes have ``x`` and ``y``, and its edges the columns of `to_geodataframe`.
        """
        import networkx as nx

        graph = nx.MultiGraph(crs=self.crs)
        positions = self._projection.from_plane(self._edges.node_xy).tolist()
        graph.add_nodes_from((v, {"x": x, "y": y}) for v, (x, y) in enumerate(positions))
        for edge in self.to_geodataframe().to_dict("records"):
            u = edge.pop("u")
            v = edge.pop("v")
            graph.edges[u, v, graph.add_edge(u, v)].update(edge)
        return graph

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the roads in their own CRS.

        %(plot_sections)s
        """
        ax = drawing.map_axes(ax, self.crs)
        drawing.lines(ax, self.to_geodataframe().geometry.to_numpy())
        return ax

    def __repr__(self) -> str:
        graph = self._edges
        sizes = f"{counted(len(graph.length), 'edge')}, {counted(graph.n_nodes, 'node')}, {metres(self.length)}"
        crs = f", {self.crs.name}" if self.crs else ""
        return f"<Network: {sizes}, {counted(self.components, 'connected piece')}{crs}>"

    @cached_property
    def _edges(self) -> RoadGraph:
        """The edges as users see them. Searches use `_graph`, whose edges run on to the next junction."""
        return self._graph.rechained(cut_at_lines=True)

    def _figures(self) -> dict[str, str]:
        return {
            "Road": metres(self.length),
            "Edges": f"{len(self._edges.length):,}",
            "Nodes": f"{self._edges.n_nodes:,}",
            "Connected pieces": f"{self.components:,}",
            "CRS": self.crs.name if self.crs else "none",
        }


def roads_of(roads: Network) -> Roads:
    """What is under a user's network. Anything else is refused."""
    if not isinstance(roads, Network):
        raise InputError(
            f"The roads must be a Network, not {type(roads).__name__}. "
            "Make one with Network.from_geodataframe, Network.from_networkx or read_roads."
        )
    return roads._roads  # noqa: SLF001
