"""`LineOfSightSample`: users and relays on streets, and their links."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import shapely

from spatialnet.limits import check_choice
from spatialnet.network.layers import layer
from spatialnet.network.network import Network
from spatialnet.network.roads import Roads
from spatialnet.percolation.devices import Devices
from spatialnet.shared_docs import with_shared_docs
from spatialnet.text import counted
from tessellations.support import drawing
from tessellations.support.arrays import Floats, Geometries, Ints
from tessellations.support.notebook import ShownAsTable

if TYPE_CHECKING:
    import geopandas as gpd
    import networkx as nx
    from matplotlib.axes import Axes

__all__ = ["LineOfSightSample"]


@with_shared_docs
class LineOfSightSample(ShownAsTable):
    """Users and relays on streets, and their links. `LineOfSightModel.sample` makes it.

    Devices are numbered with the users first. Geometry is in the streets' CRS, and lengths are then metres.

    Attributes
    ----------
    streets : Network
        The streets.
    connection_range : float
        The longest link.
    log_weight : float
        The natural logarithm of the `weight`.
    crs : pyproj.CRS or None
        The streets' CRS.

    Examples
    --------
    >>> import spatialnet as sn
    >>> import tessellations as ts
    >>> sample = sn.LineOfSightModel(ts.PoissonVoronoi(1), users=2).sample([10, 10], rng=1)
    >>> sample.largest_cluster_share > 0.9
    True
    """

    def __init__(self, roads: Roads, devices: Devices) -> None:
        self._projection = roads.projection
        self._devices = devices
        self.streets = Network(roads)
        self.connection_range = devices.connection_range
        self.log_weight = 0.0
        self.crs = roads.projection.crs

    @property
    def weight(self) -> float:
        """For a run of an estimate, what it adds to that; otherwise 1."""
        return math.exp(self.log_weight)

    @property
    def users(self) -> Geometries:
        """The users, as points."""
        return self._points[: self._devices.n_users]

    @property
    def relays(self) -> Geometries:
        """The relays, as points."""
        return self._points[self._devices.n_users :]

    @property
    def edges(self) -> Ints:
        """The numbers of every two devices that are linked."""
        return self._devices.stations[2][self._linked]

    @cached_property
    def links(self) -> Geometries:
        """For each of the `edges`, the stretch of street between its two devices."""
        street, along, _ = self._devices.stations
        first, last = self._linked.T
        return self._projection.export(self._devices.graph.lines(street[first], along[first], along[last]))

    @property
    def clusters(self) -> Ints:
        """Each device's cluster, numbered from that with the most users down."""
        return self._devices.clusters

    @property
    def largest_cluster_share(self) -> float:
        """The share of the users that are in the cluster with the most users; 0 if there is no user."""
        return self._devices.largest_cluster_share

    def to_networkx(self) -> nx.Graph:
        """Give the links as a graph.

        Returns
        -------
        networkx.Graph
            A node for each device, with its ``pos`` and its ``kind``, "user" or "relay". Edges have their ``length``
            along the street, and their ``geometry``.
        """
        import networkx as nx

        graph = nx.Graph(crs=self.crs)
        places = map(tuple, shapely.get_coordinates(self._points).tolist())
        graph.add_nodes_from((i, {"pos": xy, "kind": self._kinds[i]}) for i, xy in enumerate(places))
        rows = zip(self.edges.tolist(), self._lengths.tolist(), self.links, strict=True)
        graph.add_edges_from((u, v, {"length": length, "geometry": line}) for (u, v), length, line in rows)
        return graph

    def to_geodataframe(self, what: str = "devices") -> gpd.GeoDataFrame:
        """Give the devices or the links as a table.

        Parameters
        ----------
        what : {"devices", "links"}
            What the rows are.

        Returns
        -------
        geopandas.GeoDataFrame
            Devices have their ``kind`` and ``cluster``. Links have their devices ``u`` and ``v``, their ``length`` and
            their ``cluster``.
        """
        if check_choice("what", what, ("devices", "links")) == "devices":
            return layer({"kind": self._kinds, "cluster": self.clusters}, self._points, self.crs)
        u, v = self.edges.T
        return layer({"u": u, "v": v, "length": self._lengths, "cluster": self.clusters[u]}, self.links, self.crs)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the streets and the links, with users as dots and relays as squares. The largest cluster is blue.

        %(plot_sections)s
        """
        ax = drawing.map_axes(ax, self.crs)
        drawing.lines(ax, self.streets.to_geodataframe().geometry.to_numpy(), color="#c9cdd3", linewidth=0.6)
        xy = shapely.get_coordinates(self._points)
        is_user = np.arange(len(xy)) < self._devices.n_users
        for chosen, colour in ((self.clusters > 0, drawing.ORANGE), (self.clusters == 0, drawing.BLUE)):
            drawing.lines(ax, self.links[chosen[self.edges[:, 0]]], color=colour, linewidth=1.3)
            ax.plot(*xy[chosen & is_user].T, "o", color=colour, markersize=2)
            ax.plot(*xy[chosen & ~is_user].T, "s", color=colour, markersize=3)
        return ax

    def __len__(self) -> int:
        return len(self._devices)

    def __repr__(self) -> str:
        devices = f"{counted(len(self.users), 'user')} and {counted(len(self.relays), 'relay')}"
        return f"<LineOfSightSample: {devices}, {self.largest_cluster_share:.1%} of users in the largest cluster>"

    def _figures(self) -> dict[str, str]:
        return {
            "Users": f"{len(self.users):,}",
            "Relays": f"{len(self.relays):,}",
            "Users in the largest cluster": f"{self.largest_cluster_share:.1%}",
        }

    @cached_property
    def _points(self) -> Geometries:
        return self._projection.export(shapely.points(self._devices.xy))

    @cached_property
    def _kinds(self) -> list[str]:
        return ["user"] * self._devices.n_users + ["relay"] * len(self._devices.relays)

    @cached_property
    def _linked(self) -> Ints:
        """The stations at the ends of the links. Of two streets between the same relays, the shorter one counts."""
        _, along, device = self._devices.stations
        pairs = self._devices.linked_stations()
        pairs = pairs[np.argsort(np.diff(along[pairs])[:, 0], kind="stable")]
        low, high = np.sort(device[pairs], axis=1).T
        first = np.unique(low * len(self) + high, return_index=True)[1]
        return pairs[first[low[first] < high[first]]]

    @property
    def _lengths(self) -> Floats:
        return np.diff(self._devices.stations[1][self._linked])[:, 0]
