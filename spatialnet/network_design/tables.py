"""A design's layers and its bill."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from spatialnet.network.layers import layer
from spatialnet.network.places import Places
from spatialnet.network.roads import Roads
from spatialnet.network_design.layout import Layout
from spatialnet.network_design.rules import Rules
from spatialnet.network_design.shares import Shares
from spatialnet.planning.inputs import Demand
from tessellations.support.arrays import Floats, Geometries, Ints, expand, totals_by

# Why a customer is not connected.
NO_POSITION = "no position near a road"
NO_DEMAND = "no demand"
NO_ROAD = "no road that may be dug leads to a site of the top tier"
OUT_OF_REACH = "beyond the reach of the tiers"
TOO_LARGE = "more demand than a site can take"
FULL = "no room was found at the sites in reach"


@dataclass(frozen=True, eq=False)
class Tables:
    """A layout, with what the user gave: the ``homes``, the ``exchanges`` and the ``allowed`` sites."""

    layout: Layout
    rules: Rules
    homes: Demand
    exchanges: Places | None
    allowed: Places | None

    @property
    def roads(self) -> Roads:
        return self.layout.problem.digging.roads

    @cached_property
    def shares(self) -> Shares:
        return Shares(self.layout)

    @cached_property
    def rows(self) -> Ints:
        """The connected customers' positions among all."""
        return np.flatnonzero(self.homes.is_placed)[self.layout.customers]

    @cached_property
    def site_order(self) -> Ints:
        """The members that are sites: from the top tier down, the given ones as given, the others from west to east."""
        layout = self.layout
        sites = np.flatnonzero(layout.level > 0)
        place = self._xy[sites, 0]
        place[: self._n_given] = np.arange(self._n_given)
        return sites[np.lexsort((place, -layout.level[sites]))]

    @cached_property
    def names(self) -> np.ndarray:
        """Each member's label, and last None, for a missing parent. Customers' labels may repeat, but sites' do not."""
        names = np.full(self.layout.n_members + 1, None)
        names[: len(self.rows)] = list(map(str, self.homes.places.ids[self.rows]))
        given = [] if self.exchanges is None else list(map(str, self.exchanges.ids))
        names[self.site_order[: len(given)]] = given
        taken = set(given)
        placed = self.site_order[len(given) :]
        for level, tier in enumerate(self.rules.tiers, 1):
            sites = placed[self.layout.level[placed] == level]
            labels = (f"{tier.name} {k + 1:03}" for k in range(len(sites) + len(given)))
            names[sites] = [label for label in labels if label not in taken][: len(sites)]
        return names

    @cached_property
    def reasons(self) -> np.ndarray:
        """For each customer, or None if it is connected."""
        problem = self.layout.problem
        causes = {
            NO_DEMAND: problem.demand == 0,
            NO_ROAD: np.isinf(problem.distance_to_top[problem.customers]),
            OUT_OF_REACH: ~problem.is_in_reach,
            TOO_LARGE: ~problem.fits,
        }
        reasons = np.full(len(self.homes.weight), NO_POSITION, object)
        reasons[self.homes.is_placed] = np.select(list(causes.values()), list(causes), FULL)
        reasons[self.rows] = None
        return reasons

    @cached_property
    def loss(self) -> Floats:
        """In dB, for each connected customer, from the top site to the house."""
        optics = self.rules.optics
        metres = self.layout.summed_downward(self.layout.length) + self._drops
        doublings = sum(np.log2(tier.split) for tier in self.rules.tiers)
        fixed = optics.split_db_per_doubling * doublings + optics.connectors * optics.connector_db
        return optics.fibre_db_per_km * metres / 1000 + fixed

    def sites(self) -> gpd.GeoDataFrame:
        layout = self.layout
        site = self.site_order
        columns = {
            "site": _text(self.names[site]),
            "tier": self._tier_names(layout.level[site] - 1),
            "parent": _text(self.names[layout.parent[site]]),
            "customers": layout.summed_upward(np.ones(len(layout.customers)))[site].astype(np.int64),
            "demand": layout.load[site].astype(np.int64),
            "fibres": np.where(layout.parent[site] >= 0, layout.fibres[site], 0).astype(np.int64),
            "length_m": np.where(layout.parent[site] >= 0, layout.length[site], np.nan),
            "cost": layout.site_cost[site],
        }
        if self.allowed is not None:
            columns["allowed_site"] = self._allowed_names()
        return self._layer(columns, shapely.points(self._xy[site]))

    def customers(self) -> gpd.GeoDataFrame:
        places = self.homes.places
        n = len(self.rows)

        def for_all(values: np.ndarray) -> np.ndarray:
            return pd.Series(values, self.rows).reindex(range(len(places.ids))).to_numpy()

        columns = {
            "site": _text(for_all(self.names[self.layout.parent[:n]])),
            "length_m": for_all(self.layout.length[:n]),
            "drop_m": for_all(self._drops),
            "demand": self.homes.weight.astype(np.int64),
            "cost": for_all(self.shares.total),
            "loss_db": for_all(self.loss),
            "reason": _text(self.reasons),
        }
        if self.rules.optics.budget_db is not None:
            columns["over_budget"] = columns["loss_db"] > self.rules.optics.budget_db
        geometry = np.where(np.isfinite(places.distance), shapely.points(np.nan_to_num(places.xy)), np.array(None))
        projection = self.roads.projection
        return layer(columns, projection.export(geometry), projection.crs, places.attributes, places.ids)

    def trenches(self) -> gpd.GeoDataFrame:
        layout = self.layout
        problem = layout.problem
        dug = layout.dug
        columns = {
            "length_m": problem.length[dug],
            "cost": problem.price[dug],
            "existing": problem.digging.in_duct[problem.line[dug]],
            "fibres": np.bincount(layout.edge, layout.fibres[layout.owner])[dug].astype(np.int64),
        }
        return self._layer(columns, self._lines(2 * dug))

    def cables(self) -> gpd.GeoDataFrame:
        table = self._cables
        return self._layer(dict(table.drop(columns="edge")), self._lines(2 * table["edge"].to_numpy()))

    def routes(self) -> gpd.GeoDataFrame:
        """A member on the very spot of its parent has no line."""
        layout = self.layout
        member = np.flatnonzero(layout.parent >= 0)
        sizes = np.bincount(layout.owner, minlength=layout.n_members)[member]
        geometry = np.full(len(member), None)
        geometry[sizes > 0] = self._lines(layout.half_edge, sizes[sizes > 0])
        columns = {
            "start": _text(self.names[member]),
            "site": _text(self.names[layout.parent[member]]),
            "tier": self._tier_names(layout.level[member]),
            "fibres": layout.fibres[member].astype(np.int64),
            "length_m": layout.length[member],
        }
        return self._layer(columns, geometry)

    def bill(self) -> pd.DataFrame:
        """By item, by site of the first tier, and what is no part of the total."""
        parts = {"item": self._items(), "site": self._items_by_site(), "apart": self._items_apart()}
        rows = [(part, *row) for part, items in parts.items() for row in items]
        return pd.DataFrame(rows, columns=["part", "item", "quantity", "unit", "cost"])

    def _items(self) -> list[tuple[str, float, str, float]]:
        layout = self.layout
        problem = layout.problem
        line = problem.line[layout.dug]
        dug = pd.DataFrame({"length": problem.length[layout.dug], "cost": problem.price[layout.dug]})
        kinds = dug.groupby([problem.digging.in_duct[line], problem.digging.price_per_m[line]]).sum()
        items = [
            (f"{'existing duct' if in_duct else 'trench'} at {price:g} a metre", length, "m", cost)
            for (in_duct, price), length, cost in kinds.itertuples()
        ]
        for level, tier in enumerate(self.rules.tiers):
            metres = float(layout.fibres @ np.where(layout.level == level, layout.length, 0))
            items.append((f"fibre from {tier.name}", metres, "m", metres * tier.fibre_cost_per_m))
        for level, tier in enumerate(self.rules.tiers, 1):
            count = float(np.count_nonzero(layout.level == level))
            items.append((tier.name, count, "sites", count * tier.cost))
        return items

    def _items_by_site(self) -> list[tuple[str, float, str, float]]:
        layout = self.layout
        cost = totals_by(layout.parent[: len(self.rows)], self.shares.total, layout.n_members)
        lowest = self.site_order[layout.level[self.site_order] == 1]
        return [(self.names[site], layout.load[site], "homes", cost[site]) for site in lowest]

    def _items_apart(self) -> list[tuple[str, float, str, float]]:
        drops = float(self._drops.sum())
        table = self._cables
        by_size = (table["length_m"] * table["cables"]).groupby(table["size"]).sum()
        cables = [(f"cable of {size} fibres", metres, "m", np.nan) for size, metres in by_size.items()]
        return [("drops", drops, "m", drops * self.rules.drops.cost_per_m), *cables]

    @cached_property
    def _cables(self) -> pd.DataFrame:
        """For each site and edge, the smallest cable that has enough fibres, or else several of the largest."""
        layout = self.layout
        n_edges = len(layout.problem.price)
        row, keys = pd.factorize(layout.parent[layout.owner] * n_edges + layout.edge)
        site, edge = np.divmod(keys, n_edges)
        fibres = totals_by(row, layout.fibres[layout.owner], len(keys)).astype(np.int64)
        sizes = np.sort(self.rules.cables.sizes)
        size = sizes[np.minimum(np.searchsorted(sizes, fibres), len(sizes) - 1)]
        columns = {
            "site": _text(self.names[site]),
            "tier": self._tier_names(layout.level[site] - 1),
            "fibres": fibres,
            "size": size,
            "cables": np.ceil(fibres / size).astype(np.int64),
            "length_m": layout.problem.length[edge],
            "edge": edge,
        }
        return pd.DataFrame(columns)

    @property
    def _n_given(self) -> int:
        return 0 if self.exchanges is None else len(self.exchanges.ids)

    @property
    def _drops(self) -> Floats:
        return self.homes.places.distance[self.rows]

    @cached_property
    def _xy(self) -> Floats:
        """Each member's place on the roads."""
        problem = self.layout.problem
        half_edge = problem.graph.half_edge[problem.graph.offsets[self.layout.node]]
        return self.roads.graph.points(*problem.stretches.place_along(half_edge))

    def _allowed_names(self) -> Any:
        """The label of the allowed site that each site stands on. Those on one node are given out in their order."""
        assert self.allowed is not None and self.layout.problem.allowed is not None
        allowed = self.layout.problem.allowed
        by_node = np.argsort(allowed, kind="stable")
        placed = self.site_order[self._n_given :]
        node = self.layout.node[placed]
        spot = self.layout.level[placed] * self.layout.problem.n_nodes + node
        rank = np.empty(len(placed), np.int64)
        rank[np.argsort(spot, kind="stable")] = expand(np.unique(spot, return_counts=True)[1])[1]
        labels = self.allowed.ids[by_node[np.searchsorted(allowed[by_node], node) + rank]]
        return _text([None] * self._n_given + list(map(str, labels)))

    def _tier_names(self, tier: Ints) -> Any:
        return _text(np.array([each.name for each in self.rules.tiers], object)[tier])

    def _lines(self, half_edge: Ints, sizes: Ints | None = None) -> Geometries:
        stretches = self.layout.problem.stretches
        edge, start = stretches.place_along(half_edge)
        _, end = stretches.place_at_end(half_edge)
        return self.roads.graph.lines(edge, start, end, sizes)

    def _layer(self, columns: dict[str, Any], geometry: Geometries) -> gpd.GeoDataFrame:
        return layer(columns, self.roads.projection.export(geometry), self.roads.projection.crs)


def _text(values: Any) -> Any:
    return pd.array(values, dtype="string")
