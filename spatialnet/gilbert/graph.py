"""`GilbertGraph`: one configuration of devices, with its links."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from spatialnet.gilbert.domain import TORUS, Domain
from spatialnet.gilbert.statistics import NAMES, statistic_named
from spatialnet.limits import check_choice, refusing
from spatialnet.shared_docs import with_shared_docs
from spatialnet.text import counted
from tessellations.support import checks, drawing
from tessellations.support.arrays import Floats, Geometries, Ints, component_labels, in_space
from tessellations.support.notebook import ShownAsTable

if TYPE_CHECKING:
    import geopandas as gpd
    import networkx as nx
    from matplotlib.axes import Axes

__all__ = ["GilbertGraph"]

# Above so many points, the links are first counted around a few, to see whether they fit in memory.
MANY_POINTS = 5000
PROBED_POINTS = 200
BYTES_PER_LINK = 60


@with_shared_docs
class GilbertGraph(ShownAsTable):
    """Devices, and a link between every two that are in range. `GilbertModel.sample` makes it.

    Attributes
    ----------
    weight, log_weight : float
        For a run of an estimate, what it adds to that, and its natural logarithm; otherwise 1 and 0.
    crs : pyproj.CRS or None
        The window's CRS.

    Examples
    --------
    >>> import spatialnet as sn
    >>> graph = sn.GilbertModel([0.5, 0.5], intensity=20).sample(rng=1)
    >>> graph.statistic("missing_edges")
    0
    """

    def __init__(self, xy: Floats, domain: Domain, reach: float, log_weight: float = 0.0) -> None:
        """``xy`` is measured as compiled code does."""
        self._xy = xy[:, : domain.dim]
        self._domain = domain
        self._reach = reach
        self.weight = math.exp(log_weight)
        self.log_weight = float(log_weight)
        self.crs = domain.projection.crs

    @cached_property
    def coordinates(self) -> Floats:
        """A row of coordinates for each device, in the window's CRS."""
        return self._export(self._xy)

    @cached_property
    def points(self) -> Geometries:
        """The Shapely points; on an interval they get y = 0."""
        with refusing():
            return shapely.points(in_space(self.coordinates))

    @cached_property
    def edges(self) -> Ints:
        """The numbers of the two devices of each link."""
        return self._pairs[np.lexsort(self._pairs.T[::-1])]

    @cached_property
    def _pairs(self) -> Ints:
        """The `edges` in any order."""
        period = self._period
        tree = KDTree(self._xy) if period is None else KDTree(self._xy % period, boxsize=period)
        if self.n_points > MANY_POINTS:
            degree = tree.query_ball_point(tree.data[:PROBED_POINTS], 1, return_length=True).mean()
            with refusing():
                checks.fits(self.n_points * degree / 2, "links", BYTES_PER_LINK)
        return tree.query_pairs(1.0, output_type="ndarray")

    @cached_property
    def links(self) -> Geometries:
        """The Shapely line of each of the `edges`. On a torus it takes the short way, and may leave the window."""
        ends = self._export(np.stack([self._xy[self.edges[:, 0]], self._xy[self.edges[:, 0]] + self._steps], axis=1))
        with refusing():
            return shapely.linestrings(in_space(ends))

    @property
    def n_points(self) -> int:
        """The number of devices."""
        return len(self._xy)

    @property
    def n_edges(self) -> int:
        """The number of links."""
        return len(self._pairs)

    @property
    def degrees(self) -> Ints:
        """The number of links of each device."""
        return np.bincount(self._pairs.ravel(), minlength=self.n_points)

    @cached_property
    def components(self) -> Ints:
        """Each device's connected component, numbered from the largest down."""
        return component_labels(self.n_points, self._pairs)

    def statistic(self, name: str) -> int:
        """Give the value of a built-in statistic.

        Parameters
        ----------
        name : str
            One of the statistics of `GilbertModel.probability`.

        Returns
        -------
        int or bool
            Its value for this graph.
        """
        return statistic_named(check_choice("name", name, NAMES)).value(self)

    def to_networkx(self) -> nx.Graph:
        """Give the devices and links as a graph.

        Returns
        -------
        networkx.Graph
            Its nodes have a ``pos``, and its edges a ``length``.
        """
        import networkx as nx

        graph = nx.Graph(crs=self.crs)
        graph.add_nodes_from((i, {"pos": tuple(row)}) for i, row in enumerate(self.coordinates.tolist()))
        graph.add_weighted_edges_from(zip(*self.edges.T.tolist(), self._lengths.tolist(), strict=True), "length")
        return graph

    def to_geodataframe(self, what: str = "links") -> gpd.GeoDataFrame:
        """Give the links or the devices as a table.

        Parameters
        ----------
        what : {"links", "points"}
            What the rows are.

        Returns
        -------
        geopandas.GeoDataFrame
            Links have ``u``, ``v``, ``length`` and ``component``. Points have ``degree`` and ``component``.
        """
        import geopandas as gpd

        if check_choice("what", what, ("links", "points")) == "points":
            columns: dict[str, Any] = {"degree": self.degrees, "component": self.components}
            return gpd.GeoDataFrame(columns, geometry=self.points, crs=self.crs)
        u, v = self.edges.T
        columns = {"u": u, "v": v, "length": self._lengths, "component": self.components[u]}
        return gpd.GeoDataFrame(columns, geometry=self.links, crs=self.crs)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the first two coordinates. On an interval the links are arcs.

        %(plot_sections)s
        """
        ax = drawing.map_axes(ax, self.crs)
        domain = self._domain
        u, v = self.edges.T
        drawing.lines(ax, domain.outline, color=drawing.GREY, linewidth=0.5)
        # A link that wraps around a torus is drawn from both its ends.
        wraps = (np.abs(self._xy[v] - self._xy[u] - self._steps) > 1e-6).any(axis=1)
        start = self._xy[np.append(u, v[wraps])]
        step = np.concatenate([self._steps, -self._steps[wraps]])
        paths = self._export(np.stack([start, start + step], axis=1))[..., :2]
        if domain.dim == 1:
            turn = np.linspace(0, np.pi, 17)
            middle = paths.mean(axis=1)
            half = np.abs(paths[:, 1] - paths[:, 0]) / 2
            paths = np.stack([middle + half * np.cos(turn), half * np.sin(turn)], axis=2)
            ax.yaxis.set_visible(False)
            ax.spines[["top", "left", "right"]].set_visible(False)
            ax.update_datalim([(domain.box.low[0], self._reach * y) for y in (-0.2, 0.6)])
        drawing.lines(ax, shapely.linestrings(paths), color=drawing.ORANGE, linewidth=0.9)
        x, y = np.pad(self.coordinates, [(0, 0), (0, 1)]).T[:2]
        ax.scatter(x, y, s=np.clip(3000 / (len(x) + 1), 2, 18), color=drawing.BLUE, linewidth=0, zorder=3)
        return ax

    def __len__(self) -> int:
        return self.n_points

    def __repr__(self) -> str:
        sizes = [counted(self.n_points, "point"), counted(self.n_edges, "edge")]
        sizes.append(counted(int(self.components.max(initial=-1)) + 1, "component"))
        if self.log_weight:
            sizes = [*sizes, f"weight {self.weight:.4g}"]
        return f"<GilbertGraph: {', '.join(sizes)}>"

    def _figures(self) -> dict[str, str]:
        return {
            "Devices": f"{self.n_points:,}",
            "Links": f"{self.n_edges:,}",
            "Components": f"{self.components.max(initial=-1) + 1:,}",
            "Weight": f"{self.weight:.4g}",
        }

    @property
    def _period(self) -> Floats | None:
        return self._domain.sides / self._reach if self._domain.kind == TORUS else None

    @cached_property
    def _steps(self) -> Floats:
        step = self._xy[self.edges[:, 1]] - self._xy[self.edges[:, 0]]
        period = self._period
        return step if period is None else step - period * np.round(step / period)

    @property
    def _lengths(self) -> Floats:
        return np.linalg.norm(self._steps, axis=1) * self._reach

    def _export(self, xy: Floats) -> Floats:
        plane = (self._domain.box.low + xy * self._reach).reshape(-1, self._domain.dim)
        return self._domain.projection.from_plane(plane).reshape(xy.shape)


def inner_coordinates(graph: GilbertGraph) -> Floats:
    """A graph's points as compiled code measures them: from the window's lowest corner, in units of the range."""
    return graph._xy  # noqa: SLF001


def weighted(graph: GilbertGraph, log_weight: float) -> GilbertGraph:
    """Give a graph its weight as a run."""
    graph.weight = math.exp(log_weight)
    graph.log_weight = float(log_weight)
    return graph
