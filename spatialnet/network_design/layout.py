"""`Layout`: a finished design as arrays, and what it costs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spatialnet.network_design.problem import Problem
from tessellations.support.arrays import Floats, Ints, dot, totals_by


@dataclass(frozen=True, eq=False)
class Layout:
    """The *members* are the connected ``customers``, then any given sites, and then the other sites.

    Each has a ``node``, a ``level`` that is 0 for customers and k for the k-th tier, and a ``parent`` or -1. The route
    of a member to its parent runs along those ``half_edge``s of which it is the ``owner``, in their order.
    """

    problem: Problem
    customers: Ints
    node: Ints
    level: Ints
    parent: Ints
    owner: Ints
    half_edge: Ints

    @property
    def n_members(self) -> int:
        return len(self.node)

    @cached_property
    def edge(self) -> Ints:
        return self.half_edge >> 1

    @cached_property
    def length(self) -> Floats:
        """Of each member's route."""
        return totals_by(self.owner, self.problem.length[self.edge], self.n_members)

    @cached_property
    def demand(self) -> Floats:
        """That of each connected customer."""
        return self.problem.demand[self.customers]

    @cached_property
    def load(self) -> Floats:
        """The demand behind each member."""
        return self.summed_upward(self.demand)

    @cached_property
    def fibres(self) -> Floats:
        """The fibres on each member's route."""
        return self.fibres_for(self.demand)

    @cached_property
    def dug(self) -> Ints:
        return np.flatnonzero(np.bincount(self.edge))

    @cached_property
    def site_cost(self) -> Floats:
        """For each member."""
        return np.array([0, *(tier.cost for tier in self.problem.tiers)])[self.level]

    @cached_property
    def cost_of_a_fibre(self) -> Floats:
        """Along each member's route."""
        return self.length * np.array([*(tier.fibre_cost_per_m for tier in self.problem.tiers), 0])[self.level]

    @cached_property
    def cost(self) -> dict[str, float]:
        parts = {
            "trench": float(self.problem.price[self.dug].sum()),
            "fibre": dot(self.fibres, self.cost_of_a_fibre),
            "sites": float(self.site_cost.sum()),
        }
        return {"total": sum(parts.values()), **parts}

    def summed_upward(self, of_customers: Floats) -> Floats:
        """For each member, the sum over the customers behind it."""
        return self._upward(of_customers, [1] * len(self.problem.tiers))

    def fibres_for(self, demand: Floats) -> Floats:
        """The fibres on each route if the customers had this demand."""
        return self._upward(demand, [tier.split for tier in self.problem.tiers])

    def summed_downward(self, of_members: Floats) -> Floats:
        """For each connected customer, the sum over itself and the sites above it."""
        member = np.arange(len(self.customers))
        total = of_members[member]
        for _ in self.problem.tiers:
            member = self.parent[member]
            total = total + of_members[member]
        return total

    def _upward(self, of_customers: Floats, splits: list[int]) -> Floats:
        amount = np.zeros(self.n_members)
        amount[: len(of_customers)] = of_customers
        for level, split in enumerate(splits):
            below = self.level == level
            amount += np.ceil(totals_by(self.parent[below], amount[below], self.n_members) / split)
        return amount
