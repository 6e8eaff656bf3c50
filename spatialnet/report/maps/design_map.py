"""The map of `design`, for ``templates/map/design.js``.

All routes are one forest of *steps*. A step follows a trench, and its ``up`` is the next step towards the exchange. The
first steps are the sites. So a home's route is the chain above its drop, and all that depends on a step is below it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from spatialnet.network.problems import Problems
from spatialnet.network_design.result.customers import connections_in_order
from spatialnet.network_design.result.design import Design
from spatialnet.network_design.result.named import NamedSolution
from spatialnet.network_design.result.reasons import BY_CHOICE
from spatialnet.report import legends
from spatialnet.report.design_legends import CHANGES, DesignLegends
from spatialnet.report.maps import packing
from spatialnet.report.maps.packing import Grid, legend, legend_of, numbers, texts
from tessellations.support.arrays import Bools, Floats, Geometries, Ints, bounds_of

_HOMES = (legends.LEFT_OUT, legends.CUSTOMER, legends.OVER_OPTICAL_BUDGET, legends.NOT_CONNECTED)


@dataclass(frozen=True, eq=False)
class DesignMap:
    """The customers and the edges that the page's tables list are drawn even if the map is a sample."""

    design: Design
    named: NamedSolution
    symbols: DesignLegends
    problems: Sequence[Problems]
    listed_customers: Ints
    listed_edges: Ints

    @cached_property
    def one_in(self) -> int:
        """Of so many sites of the first tier, one is drawn with its homes and their trenches."""
        return math.ceil(self.named.loads.is_connected.sum() / packing.MAX_CUSTOMERS) or 1

    @cached_property
    def customers(self) -> Ints:
        """The rows of those that are drawn."""
        is_connected = self.design.customers["site"].notna().to_numpy()
        has_a_place = np.isfinite(self.named.brief.customers.xy).all(axis=1)
        classes = np.where(has_a_place & ~is_connected, self._home_classes, -1)
        unconnected = packing.customers_to_draw(classes, self.listed_customers)
        first, _ = connections_in_order(self.named)
        sampled = self._customer_of[first[self.named.solution.site[first] % self.one_in == 0]]
        listed = self.listed_customers[is_connected[self.listed_customers]]
        return np.unique(np.concatenate([unconnected, sampled, listed]))

    @cached_property
    def edges(self) -> Ints:
        """Those of the trenches that are drawn."""
        if self.one_in == 1:
            return np.flatnonzero(self.named.loads.is_dug)
        edges = self.named.solution.routes.edge[self._is_step_drawn]
        return np.union1d(edges[edges >= 0], self.listed_edges)

    def data(self) -> dict[str, Any]:
        graph = self.named.brief.groundwork.access.graph
        roads = graph.lines(np.arange(len(graph.length)), 0 * graph.length, graph.length)
        grid = self._grid
        return grid.frame(self._bounds()) | {
            "roads": {"shapes": grid.shapes(roads[packing.sample_of(roads)]), "legend": legend("", [legends.ROAD])},
            "zones": self._zones(),
            "trenches": self._trenches(),
            "sites": self._sites(),
            "homes": self._homes(),
            "changes": self._changes(),
            "problems": packing.problem_marks(self.problems, grid),
            **self._forest(),
        }

    @cached_property
    def _grid(self) -> Grid:
        return Grid(self.named.infrastructure.lines.bounds)

    @property
    def _customer_of(self) -> Ints:
        return self.named.evaluation.problem.connections.customer

    @cached_property
    def _drops(self) -> Ints:
        """The connections of the customers that are drawn."""
        return np.flatnonzero(self.named.loads.is_connected & np.isin(self._customer_of, self.customers))

    @cached_property
    def _is_step_drawn(self) -> Bools:
        solution = self.named.solution
        is_member_drawn = solution.level > 0
        is_member_drawn[self._drops] = True
        return (solution.routes.through(is_member_drawn) > 0) | (solution.routes.edge < 0)

    @cached_property
    def _home_classes(self) -> Ints:
        customers = self.design.customers
        is_over_budget = np.zeros(len(customers), bool)
        if self.named.evaluation.catalogue.optics.budget_db is not None:
            is_over_budget = customers["over_budget"].to_numpy(bool)
        kinds = {
            legends.LEFT_OUT: customers["reason"].isin(BY_CHOICE).to_numpy(bool),
            legends.NOT_CONNECTED: customers["site"].isna().to_numpy(),
            legends.OVER_OPTICAL_BUDGET: is_over_budget,
        }
        return np.select(list(kinds.values()), list(map(_HOMES.index, kinds)), _HOMES.index(legends.CUSTOMER))

    def _bounds(self) -> Floats:
        """Of the network and its customers. One that is far from the roads does not widen the map."""
        named = self.named
        is_placed = named.brief.customers.is_placed
        nodes = named.infrastructure.node_xy[named.infrastructure.ends[self.edges].ravel()]
        return bounds_of(np.concatenate([named.site_xy, nodes, named.brief.customers.xy[is_placed]]))

    def _in_plane(self, layer: gpd.GeoDataFrame) -> Geometries:
        return shapely.transform(layer.geometry.to_numpy(), self.named.infrastructure.projection.to_plane)

    def _phases_of(self, layer: gpd.GeoDataFrame) -> list[float | None] | None:
        return numbers(layer["phase"]) if self.symbols.phases else None

    def _forest(self) -> dict[str, Any]:
        solution = self.named.solution
        routes = solution.routes
        up = routes.steps.parent.copy()
        up[: solution.n_sites] = routes.last[solution.n_connections :]
        is_drawn = self._is_step_drawn
        number = np.append(np.cumsum(is_drawn) - 1, -1)
        edge = routes.edge[is_drawn]
        return {
            "steps": {
                "up": number[up[is_drawn]].tolist(),
                "trench": np.where(edge >= 0, np.searchsorted(self.edges, edge), -1).tolist(),
            },
            "drops": {
                "home": np.searchsorted(self.customers, self._customer_of[self._drops]).tolist(),
                "step": number[routes.last[self._drops]].tolist(),
                "starts": self._grid.points(self.named.infrastructure.node_xy[self.named.loads.drop_node[self._drops]]),
                "legend": legend("", [legends.DROP]),
            },
        }

    def _trenches(self) -> dict[str, Any]:
        named = self.named
        routes = named.solution.routes
        trenches = self.design.trenches.iloc[np.searchsorted(np.flatnonzero(named.loads.is_dug), self.edges)]
        is_built = trenches["built"].to_numpy(bool)
        highest_tier = np.zeros(named.infrastructure.n_edges + 1, np.int64)
        np.maximum.at(highest_tier, routes.edge, named.solution.sites.tier[routes.steps.root])
        tier_classes = np.where(is_built, 0, highest_tier[self.edges] + 1)
        colourings = {
            "fibres": legend_of(self.symbols.fibres, trenches["fibres"].mask(is_built)),
            "tier": legend("Highest cable in the trench", [legends.BUILT, *self.symbols.cables], tier_classes),
        }
        if self.symbols.phases:
            colourings["phase"] = legend_of(self.symbols.phases, trenches["phase"].astype(float).mask(is_built))
        return {
            "shapes": self._grid.shapes(self._in_plane(trenches)),
            "colourings": colourings,
            "lengths": numbers(trenches["length_m"], 1),
            "costs": numbers(trenches["cost"]),
            "fibres": numbers(trenches["fibres"]),
            "homes": numbers(trenches["homes_at_risk"]),
            "phases": self._phases_of(trenches),
        }

    def _sites(self) -> dict[str, Any]:
        """In the order of the steps."""
        sites = self.design.sites.iloc[np.argsort(self.named.site_order)]
        tier = self.named.solution.sites.tier
        return {
            "points": self._grid.points(self.named.site_xy),
            "names": sites["site"].tolist(),
            "legend": legend("Sites", self.symbols.tiers[::-1], len(self.symbols.tiers) - 1 - tier),
            "customers": numbers(sites["customers"]),
            "homes": numbers(sites["demand"]),
            "lengths": numbers(sites["length_m"], 1),
            "costs": numbers(sites["cost"]),
            "phases": self._phases_of(sites),
        }

    def _homes(self) -> dict[str, Any]:
        customers = self.design.customers.iloc[self.customers]
        first, _ = connections_in_order(self.named)
        path_length = np.full(len(self.design.customers), np.nan)
        path_length[self._customer_of[first]] = self.named.loads.path_length[first]
        return {
            "points": self._grid.points(self.named.brief.customers.xy[self.customers]),
            "names": list(map(str, customers.index)),
            "legend": legend("Customers", _HOMES, self._home_classes[self.customers]),
            "homes": numbers(customers["demand"]),
            "lengths": numbers(path_length[self.customers], 1),
            "losses": numbers(customers["loss_db"], 1),
            "costs": numbers(customers["cost"]),
            "reasons": texts(customers["reason"]),
            "phases": self._phases_of(customers),
        }

    def _zones(self) -> dict[str, Any]:
        colours = self.symbols.zone_colours
        zones = self.design.zones[colours >= 0]
        tints = [legends.Symbol("", colour, "tint", 0.7) for colour in legends.ZONE_COLOURS]
        return {
            "shapes": self._grid.shapes(self._grid.simplified(self._in_plane(zones))),
            "legend": legend("", tints, colours[colours >= 0]),
            "phases": self._phases_of(zones),
        }

    def _changes(self) -> dict[str, Any]:
        """The sites come first among the changes, and the trenches last."""
        changes = self.design.changes.head(packing.MAX_CUSTOMERS)
        classes = changes["change"].map(list(CHANGES).index).to_numpy(np.int64)
        return {
            "shapes": self._grid.shapes(self._in_plane(changes)),
            "legend": legend("Changes", CHANGES.values(), classes),
            **{name: texts(changes[name]) for name in ("name", "before", "after")},
            "lengths": numbers(changes["length_m"], 1),
        }
