"""`Network`: roads as a graph that keeps its geometry."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from spatialnet.errors import InputError
from spatialnet.limits import check_count, check_size
from spatialnet.network.building import Joining, build
from spatialnet.network.graph_import import edge_table
from spatialnet.network.layers import layer
from spatialnet.network.projection import Projection, parse_crs
from spatialnet.network.road_graph import RoadGraph
from spatialnet.text import counted, metres
from tessellations import Tessellation
from tessellations.support import drawing
from tessellations.support.arrays import Geometries, Ints, Seed

if TYPE_CHECKING:
    import networkx as nx
    from matplotlib.axes import Axes
    from pyproj import CRS

__all__ = ["Network"]


class Network:
    """Roads as an undirected graph with curved edges. Lengths are metres, whatever the coordinate system.

    Make one with `from_geodataframe`, `from_networkx`, `from_tessellation` or `spatialnet.read_roads`.
    An edge is a part of one input line that runs between junctions or the line's ends.

    Examples
    --------
    The side road ends 20 cm short of the through road, and joins it:

    >>> import geopandas as gpd
    >>> lines = gpd.GeoSeries.from_wkt(["LINESTRING (0 0, 100 0)", "LINESTRING (40 50, 40 0.2)"])
    >>> Network.from_geodataframe(lines)
    <Network: 3 edges, 4 nodes, 150 m, 1 connected piece>
    """

    def __init__(self, graph: RoadGraph, projection: Projection, attributes: pd.DataFrame, row_of_line: Ints) -> None:
        self._graph = graph
        self._projection = projection
        self._attributes = attributes
        self._row_of_line = row_of_line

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
    ) -> Network:
        """Build the network from lines. They join at shared vertices, and a stretch drawn twice counts once.

        Parameters
        ----------
        roads
            Lines and multi-lines. Other rows are left out with a warning.
        tolerance
            A dead end within so many metres of another line is moved onto it, unless columns such as ``bridge``,
            ``tunnel`` and ``layer`` put the two on different levels.
        join_crossings
            Join lines wherever they cross. By default a crossing without a shared vertex is a bridge.
        largest_component
            Keep only the connected piece with the most road.
        use_heights
            Keep lines apart at a shared vertex if their heights there differ by more than 2 m. By default they join,
            with a warning.
        crs
            The coordinate system, if the roads have none. Without any, degrees are recognised, and other
            coordinates are taken as they are.
        """
        joining = Joining(tolerance, join_crossings, largest_component, use_heights)
        return cls(*build(roads, crs, joining).parts)

    @classmethod
    def from_networkx(cls, graph: nx.Graph, **options: Any) -> Network:
        """Build the network from any NetworkX graph, such as one from OSMnx, with the options of
        `from_geodataframe`.

        An edge follows its ``geometry``, or runs straight between its nodes' ``x`` and ``y`` (or ``pos``).
        The coordinate system is ``graph.graph["crs"]``.
        """
        if not hasattr(graph, "is_multigraph"):
            raise InputError(f"The roads must be a NetworkX graph, not {type(graph).__name__}.")
        check_size(graph.number_of_edges(), "road segments")
        return cls.from_geodataframe(edge_table(graph), **options)

    @classmethod
    def from_tessellation(cls, tessellation: Tessellation) -> Network:
        """Take a sample's edges as roads, exactly as they are joined. The window's border is no road.

        ``source_row`` is the position in ``tessellation.edges``.
        """
        if not isinstance(tessellation, Tessellation):
            raise InputError(f"This needs a sample of a tessellation, from model.sample(window), not {tessellation!r}.")
        xy, edges = tessellation._graph
        if not len(edges):
            raise InputError("The tessellation has no edge in its window. Take a larger window.")
        projection = Projection.around(xy, parse_crs(tessellation.crs))
        rows = np.arange(len(edges))
        graph = RoadGraph.from_segments(projection.to_plane(xy), edges, rows)
        return cls(graph, projection, pd.DataFrame(index=pd.RangeIndex(len(edges))), rows)

    @property
    def crs(self) -> CRS | None:
        """The roads' own coordinate system, which all results are given in."""
        return self._projection.crs

    @property
    def length(self) -> float:
        """The length of all road."""
        return float(self._graph.length.sum())

    @property
    def components(self) -> int:
        """The number of connected pieces."""
        return int(self._graph.component.max()) + 1

    def largest_component(self) -> Network:
        """The connected piece with the most road."""
        if self.components == 1:
            return self
        graph = self._graph.rechained(self._graph.component == 0)
        return Network(graph, self._projection, self._attributes, self._row_of_line)

    def random_points(self, n: int, rng: Seed = None) -> gpd.GeoSeries:
        """``n`` independent points, uniform along the roads."""
        check_size(check_count("n", n), "customers")
        xy = self._graph.points(*self._graph.random_places(int(n), np.random.default_rng(rng)))
        return gpd.GeoSeries(shapely.points(self._projection.from_plane(xy)), crs=self.crs)

    def to_geodataframe(self) -> gpd.GeoDataFrame:
        """One row for each edge: nodes ``u`` and ``v``, ``length``, ``component`` (0 is the longest),
        ``source_row`` (the label of the input row) and that row's columns."""
        graph = self._edges
        columns = {"u": graph.nodes[:, 0], "v": graph.nodes[:, 1], "length": graph.length}
        lines = shapely.from_ragged_array(shapely.GeometryType.LINESTRING, graph.xy, (graph.offsets,))
        return self._layer(columns | {"component": graph.component}, lines, graph.line[graph.offsets[:-1]])

    def to_networkx(self) -> nx.MultiGraph:
        """A multigraph whose nodes have ``x`` and ``y``, and whose edges have the columns of `to_geodataframe`."""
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
        """Draw the roads in their own coordinates."""
        ax = drawing.map_axes(ax, self.crs)
        drawing.lines(ax, self.to_geodataframe().geometry.to_numpy())
        return ax

    def __repr__(self) -> str:
        graph = self._edges
        sizes = f"{counted(len(graph.length), 'edge')}, {counted(graph.n_nodes, 'node')}, {metres(self.length)}"
        system = f", {self.crs.name}" if self.crs else ""
        return f"<Network: {sizes}, {counted(self.components, 'connected piece')}{system}>"

    @cached_property
    def _edges(self) -> RoadGraph:
        """The edges as users see them. Searches use `_graph`, whose edges run on to the next junction."""
        return self._graph.rechained(cut_at_lines=True)

    def _layer(self, columns: dict[str, Any], lines: Geometries, line: Ints) -> gpd.GeoDataFrame:
        """A table of lines of the plane that are parts of these input lines, with the columns of their source rows."""
        source = self._attributes.take(self._row_of_line[line])
        columns = columns | {"source_row": source.index.to_flat_index()}
        return layer(columns, self._projection.export(lines), self.crs, source)


def check_network(roads: Network) -> Network:
    if not isinstance(roads, Network):
        raise InputError(
            f"The roads must be a Network, not {type(roads).__name__}. "
            "Make one with Network.from_geodataframe, Network.from_networkx or read_roads."
        )
    return roads
