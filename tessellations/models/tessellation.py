"""`Tessellation`: one sample, as geometry."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from tessellations.geometry.mosaic import Cutout
from tessellations.geometry.planar import lines_of
from tessellations.geometry.windows import Window, polygon_of
from tessellations.models.characteristics import Characteristics
from tessellations.support import checks, drawing
from tessellations.support.arrays import Geometries, Ints
from tessellations.support.notebook import ShownAsTable
from tessellations.support.shared_docs import with_shared_docs

if TYPE_CHECKING:
    import geopandas as gpd
    import networkx as nx
    from matplotlib.axes import Axes

__all__ = ["Tessellation"]


@with_shared_docs
class Tessellation(ShownAsTable):
    """A tessellation cut to a window, as a model's ``sample`` or a function such as `voronoi` gives it.

    The window's border is no edge, and where an edge meets it is no vertex.

    Attributes
    ----------
    cells : numpy.ndarray of Polygon
        They tile the window. A cell that the window cuts in two is one multi-polygon.
    is_cut : numpy.ndarray of bool
        For each cell, whether part of it lies outside. Small cells are the likelier to be whole.
    sites : numpy.ndarray of int, or None
        For a diagram of given points, the position in the input of each cell's point.
    window : Polygon
        The window.
    crs : pyproj.CRS or None
        The window's CRS.

    Examples
    --------
    >>> import tessellations as ts
    >>> ts.voronoi([(1, 1), (3, 1)], ts.Box([5, 2])).edges[0].length
    2.0
    """

    def __init__(self, cutout: Cutout, window: Window, sites: Ints | None = None) -> None:
        self.cells = cutout.cells
        self.is_cut = cutout.is_cut
        self.sites = None if sites is None else sites[cutout.source]
        self.window = polygon_of(window)
        self.crs = window.crs
        self._cutout = cutout
        self._n_vertices = cutout.n_vertices
        self._graph = cutout.own_graph

    @cached_property
    def edges(self) -> Geometries:
        """The straight lines between vertices, or from a vertex to the window's border."""
        return lines_of(self._graph)

    @cached_property
    def vertices(self) -> Geometries:
        """The points where edges meet."""
        return shapely.points(self._cutout.vertices)

    @cached_property
    def characteristics(self) -> Characteristics:
        """The measured intensities, free of border bias in any window.

        An edge counts one half at each of its vertices, and cells are edges less vertices (Euler's formula).
        """
        vertices = self._n_vertices
        edges = int((self._graph.edges < self._n_vertices).sum()) / 2
        totals = np.array([self._cutout.edge_lengths().sum(), vertices, edges, edges - vertices])
        return Characteristics(*(totals / self.window.area).tolist())

    def to_networkx(self, *, border: bool = False) -> nx.Graph:
        """Give the edges as a graph.

        Parameters
        ----------
        border : bool
            Add the window's border, so that the graph's faces are the cells.

        Returns
        -------
        networkx.Graph
            Node i is ``vertices[i]``, and later nodes lie on the border. Nodes have ``x``, ``y``, ``pos`` and
            ``on_border``; edges have ``length``, ``geometry`` and ``on_border``.
        """
        import networkx as nx

        graph = self._cutout.graph if border else self._graph
        result = nx.Graph(crs=self.crs)
        nodes = np.unique(graph.edges)
        lines = lines_of(graph)
        for v, (x, y) in zip(nodes.tolist(), graph.xy[nodes].tolist(), strict=True):
            result.add_node(v, x=x, y=y, pos=(x, y), on_border=v >= self._n_vertices)
        rows = zip(graph.edges.tolist(), shapely.length(lines).tolist(), lines, strict=True)
        for k, ((u, v), length, line) in enumerate(rows):
            result.add_edge(u, v, length=length, geometry=line, on_border=k >= len(self._graph.edges))
        return result

    def to_geodataframe(self, what: str = "cells") -> gpd.GeoDataFrame:
        """Give the cells, the edges or the vertices as a table.

        Parameters
        ----------
        what : {"cells", "edges", "vertices"}
            What the rows are.

        Returns
        -------
        geopandas.GeoDataFrame
            Cells have ``is_cut``, and ``site`` if there are sites. Edges have their nodes ``u`` and ``v``, and vertices
            their ``degree``.
        """
        import geopandas as gpd

        edges = self._graph.edges
        columns: dict[str, Any] = {"is_cut": self.is_cut} | ({} if self.sites is None else {"site": self.sites})
        if checks.choice("what", what, ("cells", "edges", "vertices")) == "edges":
            columns = {"u": edges[:, 0], "v": edges[:, 1]}
        elif what == "vertices":
            columns = {"degree": np.bincount(edges.ravel())[: self._n_vertices]}
        return gpd.GeoDataFrame(columns, geometry=getattr(self, what), crs=self.crs)

    def plot(self, ax: Axes | None = None, **style: Any) -> Axes:
        """Draw the edges and the window.

        %(styled_plot_sections)s
        """
        ax = drawing.map_axes(ax, self.crs)
        drawing.lines(ax, self.edges, **style)
        drawing.lines(ax, np.array([self.window]), color=drawing.GREY)
        return ax

    def __repr__(self) -> str:
        cells = f"{len(self.cells):,} cells ({self.is_cut.sum():,} cut)"
        return f"<Tessellation: {cells}, {len(self._graph.edges):,} edges, {self._n_vertices:,} vertices>"

    def _figures(self) -> dict[str, str]:
        return {
            "Cells": f"{len(self.cells):,}",
            "Cut by the window": f"{self.is_cut.sum():,}",
            "Edges": f"{len(self._graph.edges):,}",
            "Vertices": f"{self._n_vertices:,}",
            "Length intensity": f"{self.characteristics.length_intensity:.4g}",
        }


def cutout_of(tessellation: Tessellation) -> Cutout:
    """The arrays under a sample."""
    return tessellation._cutout  # noqa: SLF001
