"""Users along streets and relays at junctions, as arrays, and the links between them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from spatialnet.limits import refusing
from spatialnet.network.road_graph import RoadGraph
from tessellations.support import checks
from tessellations.support.arrays import Bools, Floats, Ints, component_labels, expand, offsets_of

BYTES_PER_USER = 200
BYTES_PER_LINK = 120


class Users(NamedTuple):
    """Places on the streets, in their order. Each user comes when the intensity reaches its ``birth``."""

    street: Ints
    along: Floats
    birth: Floats

    @classmethod
    def born_between(cls, graph: RoadGraph, low: float, high: float, rng: np.random.Generator) -> "Users":
        with refusing():
            checks.fits(high * graph.length.sum(), "users", BYTES_PER_USER)
        street = np.repeat(np.arange(len(graph.length)), rng.poisson((high - low) * graph.length))
        along = rng.random(len(street)) * graph.length[street]
        return cls(street, along, rng.uniform(low, high, len(street))).in_order()

    def in_order(self) -> "Users":
        return self.take(np.lexsort((self.along, self.street)))

    def take(self, rows: np.ndarray) -> "Users":
        return Users(*(values[rows] for values in self))

    def joined_by(self, others: "Users") -> "Users":
        return Users._make(np.concatenate(both) for both in zip(self, others, strict=True)).in_order()


class Stops(NamedTuple):
    """Street by street: its first end, its users and its last end. ``offsets`` has the place of each first end."""

    offsets: Ints
    along: Floats
    is_user: Bools

    @classmethod
    def of(cls, graph: RoadGraph, users: Users) -> "Stops":
        offsets = offsets_of(np.bincount(users.street, minlength=len(graph.length)) + 2)
        is_user = np.ones(offsets[-1], bool)
        is_user[offsets[:-1]] = False
        is_user[offsets[1:] - 1] = False
        along = np.zeros(offsets[-1])
        along[is_user] = users.along
        along[offsets[1:] - 1] = graph.length
        return cls(offsets, along, is_user)

    def widest_gaps(self) -> Floats:
        """For each street, the longest stretch without a user."""
        return np.maximum.reduceat(np.diff(self.along), self.offsets[:-1])


def junctions_of(graph: RoadGraph) -> Bools:
    """For each node, whether three streets or more meet there."""
    return np.bincount(graph.nodes.ravel(), minlength=graph.n_nodes) > 2


@dataclass(frozen=True, eq=False)
class Devices:
    """The users come first, and then the ``relays``, which are nodes of the graph."""

    graph: RoadGraph
    users: Users
    relays: Ints
    connection_range: float

    @classmethod
    def drawn(
        cls, graph: RoadGraph, users: float, relays: float, connection_range: float, rng: np.random.Generator
    ) -> "Devices":
        has_relay = junctions_of(graph) & (rng.random(graph.n_nodes) < relays)
        return cls(graph, Users.born_between(graph, 0, users, rng), np.flatnonzero(has_relay), connection_range)

    @property
    def n_users(self) -> int:
        return len(self.users.street)

    def __len__(self) -> int:
        return self.n_users + len(self.relays)

    @property
    def xy(self) -> Floats:
        return np.concatenate([self.graph.points(self.users.street, self.users.along), self.graph.node_xy[self.relays]])

    @cached_property
    def stations(self) -> tuple[Ints, Floats, Ints]:
        """Street by street, where a device stands, and which. A relay stands on each street of its junction."""
        stops = Stops.of(self.graph, self.users)
        at_node = np.full(self.graph.n_nodes, -1)
        at_node[self.relays] = self.n_users + np.arange(len(self.relays))
        device = np.empty(len(stops.along), np.int64)
        device[stops.is_user] = np.arange(self.n_users)
        device[~stops.is_user] = at_node[self.graph.nodes].ravel()
        street = expand(np.diff(stops.offsets))[0]
        return street[device >= 0], stops.along[device >= 0], device[device >= 0]

    def in_sight(self, step: int, first: Ints) -> Ints:
        """Those of these stations that are linked to the one so many steps on."""
        street, along, _ = self.stations
        first = first[first + step < len(street)]
        is_near = along[first + step] - along[first] <= self.connection_range
        return first[is_near & (street[first + step] == street[first])]

    def linked_stations(self) -> Ints:
        """Every two stations that are linked."""
        first = np.arange(len(self.stations[0]))
        found = [np.empty((0, 2), np.int64)]
        total = 0
        while len(first := self.in_sight(len(found), first)):
            total += len(first)
            with refusing():
                checks.fits(total, "links", BYTES_PER_LINK)
            found.append(np.column_stack([first, first + len(found)]))
        return np.concatenate(found)

    @cached_property
    def clusters(self) -> Ints:
        """Each device's cluster, numbered from that with the most users down. Links to the next device suffice."""
        device = self.stations[2]
        first = self.in_sight(1, np.arange(len(device)))
        label = component_labels(len(self), np.column_stack([device[first], device[first + 1]]))
        users = np.bincount(label[: self.n_users], minlength=label.max(initial=0) + 1)
        return np.argsort(np.argsort(-users, kind="stable"))[label]

    @property
    def largest_cluster_share(self) -> float:
        """The share of the users in the cluster that has the most of them; 0 without users."""
        return float((self.clusters[: self.n_users] == 0).sum() / max(self.n_users, 1))
