"""`Problem`: what a design is sought for, as a graph in which customers and possible sites are nodes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spatialnet.network.paths import Adjacency, adjacency, from_all
from spatialnet.network.places import Places
from spatialnet.network_design.digging import Digging
from spatialnet.network_design.rules import Tier
from spatialnet.planning.candidates import evenly_spaced
from spatialnet.planning.inputs import Demand, positions_of
from spatialnet.serving.reach import NO_POSITIONS, RoadPositions
from spatialnet.serving.stretches import Stretches, cut_edges
from tessellations.support.arrays import Bools, Floats, Ints

# Without allowed sites, long edges get so many places for a site in each reach of the first tier.
PLACES_PER_REACH = 8
# For a very short reach, that would be too many.
MOST_PLACES = 1_000_000
ANY_NUMBER = 2**30


@dataclass(frozen=True, eq=False)
class Problem:
    """The ``stretches`` are the graph's edges, and each has a ``price`` for its trench.

    The customers who are placed are at the nodes ``customers``. ``exchanges`` are the nodes of the top tier's sites if
    it is given, and ``allowed`` those of the only places for other sites, if there are any.
    """

    digging: Digging
    tiers: list[Tier]
    stretches: Stretches
    line: Ints
    customers: Ints
    demand: Floats
    exchanges: Ints | None
    allowed: Ints | None

    @classmethod
    def of(
        cls, digging: Digging, tiers: list[Tier], homes: Demand, exchanges: Places | None, allowed: Places | None
    ) -> "Problem":
        graph = digging.roads.graph
        given = [NO_POSITIONS if places is None else positions_of(places) for places in (exchanges, allowed)]
        loops = np.flatnonzero(graph.nodes[:, 0] == graph.nodes[:, 1])
        cuts = homes.positions.then(given[0]).then(given[1]).then(digging.changes())
        cuts = cuts.then(RoadPositions(loops, graph.length[loops] / 2))
        if allowed is None:
            step = max(tiers[0].reach_m / PLACES_PER_REACH, graph.length.sum() / MOST_PLACES)
            middles, _ = evenly_spaced(graph, step)
            cuts = cuts.then(middles.take(graph.length[middles.edge] > step))
        stretches, node = cut_edges(graph.n_nodes, graph.nodes, graph.length, *cuts, graph.rounding)
        sizes = np.cumsum([len(positions.edge) for positions in (homes.positions, *given)])
        at_customers, at_exchanges, at_allowed, _ = np.split(node, sizes)
        return cls(
            digging=digging,
            tiers=tiers,
            stretches=stretches,
            line=graph.line_at(stretches.edge, (stretches.start + stretches.end) / 2),
            customers=at_customers,
            demand=homes.weight[homes.is_placed],
            exchanges=None if exchanges is None else at_exchanges,
            allowed=None if allowed is None else at_allowed,
        )

    @property
    def n_nodes(self) -> int:
        return self.stretches.n_nodes

    @property
    def rounding(self) -> float:
        return self.digging.roads.graph.rounding

    @cached_property
    def length(self) -> Floats:
        return self.stretches.end - self.stretches.start

    @cached_property
    def price(self) -> Floats:
        return self.length * self.digging.price_per_m[self.line]

    @cached_property
    def graph(self) -> Adjacency:
        return adjacency(self.n_nodes, self.stretches.nodes, self.length)

    @cached_property
    def slots(self) -> Ints:
        """For each tier and node, how many of its sites may stand there. None may where the tier above is too far."""
        slots = np.full((len(self.tiers), self.n_nodes), ANY_NUMBER)
        if self.allowed is not None:
            slots[:] = np.bincount(self.allowed, minlength=self.n_nodes)
        if self.exchanges is not None:
            slots[-1] = np.bincount(self.exchanges, minlength=self.n_nodes)
        for tier in reversed(range(1, len(self.tiers))):
            slots[tier - 1, self.distance_to(slots[tier]) > self.tiers[tier].reach_m + self.rounding] = 0
        return slots

    @cached_property
    def distance_to_top(self) -> Floats:
        """From each node to the nearest place that the top tier may have."""
        return self.distance_to(self.slots[-1])

    @cached_property
    def is_in_reach(self) -> Bools:
        """Which customers could be connected if there were no capacities."""
        return self.distance_to(self.slots[0])[self.customers] <= self.tiers[0].reach_m + self.rounding

    @cached_property
    def fits(self) -> Bools:
        return self.demand <= min(tier.capacity for tier in self.tiers)

    @cached_property
    def customers_with_demand(self) -> Ints:
        """The customers whom the search tries to connect."""
        return np.flatnonzero(self.is_in_reach & self.fits & (self.demand > 0))

    def distance_to(self, slots: Ints) -> Floats:
        nodes = np.flatnonzero(slots)
        return from_all(self.graph, nodes, np.zeros(len(nodes))).cost
