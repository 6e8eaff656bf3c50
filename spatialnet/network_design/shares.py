"""Who causes which cost: each home's share of a design, and what it costs to connect only the cheapest homes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from spatialnet.network_design.layout import Layout
from tessellations.support.arrays import Floats, Ints, totals_by

CURVE_POINTS = 101


@dataclass(frozen=True, eq=False)
class Shares:
    """The cost of each trench, fibre and site is split evenly among the homes that use it."""

    layout: Layout

    @cached_property
    def by_item(self) -> dict[str, Floats]:
        """For each connected customer. A given site that serves nobody is paid for by all."""
        layout = self.layout
        load = np.maximum(layout.load, 1)
        users = np.bincount(layout.edge, layout.load[layout.owner])[layout.edge]
        for_a_home = {
            "trench": totals_by(layout.owner, layout.problem.price[layout.edge] / users, layout.n_members),
            "fibre": layout.fibres * layout.cost_of_a_fibre / load,
            "sites": layout.site_cost / load,
        }
        shares = {item: layout.demand * layout.summed_downward(cost) for item, cost in for_a_home.items()}
        shares["sites"] += layout.demand * layout.site_cost[layout.load == 0].sum() / layout.demand.sum()
        return shares

    @cached_property
    def total(self) -> Floats:
        return np.sum(list(self.by_item.values()), axis=0)

    def curve(self) -> pd.DataFrame:
        """The true cost of the parts of this design that the first homes need, in the order of their shares."""
        layout = self.layout
        n = len(layout.customers)
        order = np.argsort(self.total / layout.demand, kind="stable")
        rank = np.argsort(order)
        first_user = self._first_users(rank)
        of_edge = np.full(len(layout.problem.price), n)
        np.minimum.at(of_edge, layout.edge, first_user[layout.owner])
        shared = totals_by(of_edge, layout.problem.price, n + 1) + totals_by(first_user, layout.site_cost, n + 1)

        counts = np.unique(np.linspace(1, n, CURVE_POINTS).round().astype(np.int64))
        fibre = [
            layout.fibres_for(np.where(rank < count, layout.demand, 0)) @ layout.cost_of_a_fibre for count in counts
        ]
        homes = np.cumsum(layout.demand[order])[counts - 1].astype(np.int64)
        return pd.DataFrame({"homes": homes, "cost": np.cumsum(shared)[counts - 1] + fibre})

    def _first_users(self, rank: Ints) -> Ints:
        """For each member, the least rank of a customer behind it; 0 if there is none."""
        layout = self.layout
        first = np.where(layout.load > 0, len(rank), 0)
        first[: len(rank)] = rank
        for level in range(len(layout.problem.tiers)):
            below = layout.level == level
            np.minimum.at(first, layout.parent[below], first[below])
        return first
