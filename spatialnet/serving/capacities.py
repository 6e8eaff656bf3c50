"""Customers at hubs with capacities: each goes to the hub that it is given, which need not be that of its road."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from spatialnet.errors import InputError, SpatialnetError, warn
from spatialnet.network.places import Places
from spatialnet.serving.allocation import Allocation, allocate
from spatialnet.serving.amounts import counts_for, demand_of
from spatialnet.serving.customers import Connections, place_customers
from spatialnet.serving.path_trees import Forest, assigned, downstream
from spatialnet.serving.pieces import routes_in
from spatialnet.serving.reach import RoadPositions, RoadReach
from spatialnet.serving.solution import Solution
from spatialnet.serving.stretches import Stretches, cut_edges
from spatialnet.text import counted
from tessellations.support.arrays import Bools, Floats, Geometries, Ints, dot, totals_by

# A smaller excess over the bound on the total length is not worth a warning.
LEAST_GAP = 1e-4


class _Trees(NamedTuple):
    """The hubs' paths to their customers. Each ends in a branch without length, the customer's ``leaf``."""

    stretches: Stretches
    forest: Forest
    leaf: Ints


@dataclass(frozen=True)
class AssignedConnections(Connections):
    """Each customer's hub (or -1) and length are given. Its ``demand`` counts against the hub's ``capacity``."""

    hubs: Places
    given_hub: Ints
    given_length: Floats
    demand: Floats
    capacity: Floats

    @classmethod
    def at(
        cls,
        solution: Solution,
        places: Places,
        is_placed: Bools,
        allocation: tuple[Ints, Floats],
        demand: Floats,
        capacity: Floats,
    ) -> "AssignedConnections":
        """The allocation has the hubs and the lengths of the customers who are placed."""
        piece, along = solution.pieces.locate(places.edge, places.measure)
        hub = np.full(len(piece), -1)
        length = np.full(len(piece), np.nan)
        hub[is_placed], length[is_placed] = allocation
        if (totals_by(hub, demand, len(capacity)) > capacity).any():  # Whole numbers of this size add up exactly.
            raise SpatialnetError("A hub was given more demand than its capacity. This is a fault of spatialnet.")
        piece = np.where(is_placed, piece, -1)
        return cls(
            solution.pieces,
            places,
            piece,
            along,
            solution.hubs,
            hub,
            np.where(hub >= 0, length, np.nan),
            demand,
            capacity,
        )

    @property
    def hub(self) -> Ints:
        return self.given_hub

    @property
    def length(self) -> Floats:
        return self.given_length

    @property
    def used(self) -> Floats:
        """The demand at each hub."""
        return totals_by(self.hub, self.demand, len(self.capacity))

    @property
    def is_left_over(self) -> Bools:
        """Who is on a piece of road that has hubs, and yet got none."""
        component = self.pieces.graph.component
        return (self.piece >= 0) & (self.hub < 0) & np.isin(component[self.places.edge], component[self.hubs.edge])

    def routes(self) -> Geometries:
        stretches, forest, leaf = self._trees
        routes = np.full(len(self.hub), None)
        routes[self.hub >= 0] = routes_in(self.pieces.graph, stretches, forest, leaf, np.zeros(len(leaf)))
        return routes

    def loads(self) -> tuple[Ints, Ints]:
        stretches, forest, leaf = self._trees
        stretch = forest.half_edge >> 1
        piece = self.pieces.locate(stretches.edge[stretch], (stretches.start + stretches.end)[stretch] / 2)[0]
        customers = downstream(forest.parent, np.bincount(leaf, minlength=len(piece)).astype(float))
        enters = (forest.parent < 0) | (piece[forest.parent] != piece)
        is_own = forest.hub == self.pieces.hub[piece]
        own, transit = (
            np.bincount(piece[enters & kind], customers[enters & kind], len(self.pieces.hub))
            for kind in (is_own, ~is_own)
        )
        return own.astype(int), transit.astype(int)

    @cached_property
    def _trees(self) -> _Trees:
        """The roads are also cut where the pieces end, so that each branch lies in one piece."""
        graph = self.pieces.graph
        n_hubs = len(self.capacity)
        served = np.flatnonzero(self.hub >= 0)
        homes = RoadPositions(self.places.edge[served], self.places.measure[served])
        ends = RoadPositions(self.pieces.edge, np.maximum(self.pieces.near, self.pieces.far))
        cuts = RoadPositions(self.hubs.edge, self.hubs.measure).then(homes).then(ends)
        roads, node = cut_edges(graph.n_nodes, graph.nodes, graph.length, *cuts, graph.rounding)
        leaves = np.column_stack([node[n_hubs : n_hubs + len(served)], roads.n_nodes + np.arange(len(served))])
        stretches = Stretches(
            n_nodes=roads.n_nodes + len(served),
            nodes=np.concatenate([roads.nodes, leaves]),
            edge=np.concatenate([roads.edge, homes.edge]),
            start=np.concatenate([roads.start, homes.measure]),
            end=np.concatenate([roads.end, homes.measure]),
        )
        owner = np.concatenate([np.full(len(roads.edge), n_hubs), self.hub[served]])
        forest = assigned(stretches, node[:n_hubs], owner, graph.rounding)
        leaf = np.flatnonzero(forest.served)
        return _Trees(stretches, forest, leaf[np.argsort(forest.half_edge[leaf])])


def connections(
    solution: Solution, customers: Any, max_snap: float | None, capacity: Any = None, demand: Any = None
) -> Connections:
    """Connect customers to their roads' hubs; or, with a capacity, to hubs with room at the least total length."""
    if capacity is None:
        if demand is not None:
            raise InputError("`demand` counts against a hub's `capacity`, so give that too.")
        return Connections.of(customers, solution.roads, solution.pieces, max_snap)
    hubs = solution.hubs
    room = counts_for(hubs, capacity, "capacity", "hub")
    places, left_out = place_customers(customers, solution.roads, max_snap)
    weight = demand_of(places, demand)
    reach = RoadReach.of(solution.roads.graph, RoadPositions(places.edge, places.measure).take(~left_out))
    allocation = allocate(reach, reach.starts(RoadPositions(hubs.edge, hubs.measure)), weight[~left_out], room)
    result = AssignedConnections.at(solution, places, ~left_out, allocation[:2], weight, room)
    _warn_of_the_unserved(result)
    _warn_of_a_gap(allocation, weight[~left_out])
    return result


def _warn_of_the_unserved(result: AssignedConnections) -> None:
    places = result.places
    left_over = result.is_left_over
    cut_off = (result.piece >= 0) & (result.hub < 0) & ~left_over
    if cut_off.any():
        warn(f"{counted(cut_off.sum(), 'customer')} on road that cannot reach any hub: {places.named(cut_off)}.")
    if left_over.any():
        is_full = result.used >= result.capacity
        full = f" Full are {counted(is_full.sum(), 'hub')}: {result.hubs.named(is_full)}." if is_full.any() else ""
        warn(
            f"No hub has room for {counted(left_over.sum(), 'customer')}, with a demand of "
            f"{result.demand[left_over].sum():,.0f}: {places.named(left_over)}.{full} Raise `capacity`, or add hubs."
        )


def _warn_of_a_gap(allocation: Allocation, weight: Floats) -> None:
    """Customers of unequal demand make a packing problem, which is solved exactly only if it is small."""
    is_served = allocation.hub >= 0
    more = weight[~is_served].sum() - allocation.least_left_over
    total = dot(weight[is_served], allocation.length[is_served])
    if more > 0:
        warn(
            f"No customer is split between hubs. A better assignment might find room for "
            f"{more:,.0f} more of the `demand`."
        )
    elif total > allocation.least_length * (1 + LEAST_GAP):
        gap = 1 - allocation.least_length / total
        warn(
            f"No customer is split between hubs. A better assignment might shorten the total length by up to {gap:.2%}."
        )
